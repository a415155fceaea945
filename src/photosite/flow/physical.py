"""The physical steps: a design's GDS, its checks and its parasitics."""

import tempfile
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from photosite.design import Design, tool_name
from photosite.layouts.export import gds_bytes
from photosite.layouts.picture import picture
from photosite.layouts.tiling import NEIGHBOURHOOD, outline, write_neighbourhood
from photosite.results import Check, Findings, Metric, Table
from photosite.sims.bench import Surroundings
from photosite.verify.drc import run_drc
from photosite.verify.extraction import Extraction, extract, wire_resistance
from photosite.verify.lvs import run_lvs
from photosite.verify.markers import markers
from photosite.verify.outside_deck import run_deck

LISTED_COUPLINGS = 4


@dataclass(frozen=True)
class Drawn:
    """A design whose netlist and GDS are on disk."""

    design: Design
    netlist: Path
    gds: Path

    def geometry(self) -> Findings:
        """The figures that are measured on the layout."""
        width, height = outline(self.gds)
        figures = {
            "layout_width": (width, "um", "Width of the cell"),
            "layout_height": (height, "um", "Height of the cell"),
            "layout_area": (width * height, "um^2", "Area of the cell"),
        }
        metrics = {
            name: Metric(value=value, unit=unit, basis="layout", description=description)
            for name, (value, unit, description) in figures.items()
        }
        return Findings(metrics={**self.design.kind.geometry(self.design.parameters), **metrics})

    def write_picture(self) -> str:
        """Draw the layout beside its GDS, and return the picture's file name."""
        path = self.gds.with_suffix(".png")
        path.write_bytes(picture(self.gds))
        return path.name

    def extract(self, *, resistance: bool = False) -> Extraction:
        return extract(self.gds, netlist=self.netlist, resistance=resistance)

    @cached_property
    def surroundings(self) -> Surroundings | None:
        """Extract the cell between its neighbours."""
        if not self.design.kind.is_one_tile:
            return None
        with tempfile.TemporaryDirectory() as scratch:
            array = Path(scratch, "array.gds")
            nets = write_neighbourhood(self.gds, array, self.design.kind.tiles_vertically)
            extraction = extract(array)
        own = {label: net for label, net in nets.items() if net.name in self.design.circuit.ports}
        couplings = {
            (own[one].name, nets[other].name): farads / (NEIGHBOURHOOD if own[one].line else 1)
            for pair, farads in extraction.capacitances.items()
            for one, other in (pair, pair[::-1])
            if one in own and other in nets
        }
        return Surroundings(
            capacitance={
                net.name: extraction.total(label) / (NEIGHBOURHOOD if net.line else 1)
                for label, net in own.items()
            },
            couplings=couplings,
            resistance={
                net.name: wire_resistance(self.gds, None, *net.line)
                for net in own.values()
                if net.line
            },
        )


def draw(design: Design, folder: Path) -> Drawn:
    """Write NAME.spice and NAME.gds."""
    netlist, gds = folder / f"{design.name}.spice", folder / f"{design.name}.gds"
    netlist.write_text(design.spice(), encoding="utf-8")
    gds.write_bytes(gds_bytes(design.kind.layout(design.parameters), design.cell_name))
    return Drawn(design, netlist, gds)


def run_checks(
    gds: Path, top: str, netlist: Path | None, deck: Path | None, folder: Path
) -> dict[str, Check]:
    """DRC, and LVS and an outside deck where given. Marker files for KLayout go to `folder`."""
    # LVS goes first, so that a netlist that cannot be read is refused before a long DRC.
    lvs = {"lvs": run_lvs(gds, netlist, top)} if netlist else {}
    checks = {"drc": run_drc(gds, top), **lvs}
    if deck:
        checks["deck"] = run_deck(gds, deck, top)
    for name in checks.keys() - {"lvs"}:
        path = folder / f"{tool_name(top)}.{name}.lyrdb"
        path.write_text(markers(checks[name], top), encoding="utf-8")
    return checks


def largest_parasitics(extraction: Extraction, nets: Iterable[str]) -> Findings:
    """A table of what loads each of `nets` most."""
    rows: list[list[str | float]] = []
    for net in nets:
        couplings = [
            (farads, other)
            for pair, farads in extraction.capacitances.items()
            for one, other in (pair, pair[::-1])
            if one == net
        ]
        rows += [
            [net, other, farads, extraction.total(net)]
            for farads, other in sorted(couplings, reverse=True)[:LISTED_COUPLINGS]
        ]
    table = Table(
        title="Largest parasitics",
        columns=["Net", "To", "Capacitance", "All of the net's"],
        units=["", "", "F", "F"],
        rows=rows,
        caption="Wiring only: the device models hold junction, gate and MiM capacitance.",
    )
    return Findings(tables=[table] if rows else [])
