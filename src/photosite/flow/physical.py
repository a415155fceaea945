"""The physical steps: a design's GDS, its checks and its parasitics."""

import tempfile
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from photosite.design import Design, tool_name
from photosite.flow.netlists import write_spice
from photosite.layouts import macro
from photosite.layouts.export import gds_bytes
from photosite.layouts.picture import picture
from photosite.layouts.tiling import NEIGHBOURHOOD, outline, write_neighbourhood
from photosite.results import Check, Findings, Table, layout_metrics
from photosite.sims.bench import Surroundings
from photosite.verify.drc import run_drc
from photosite.verify.extraction import Extraction, extract, wire_resistance
from photosite.verify.lvs import run_lvs
from photosite.verify.markers import markers
from photosite.verify.outside_deck import run_deck

if TYPE_CHECKING:
    from gdsfactory import Component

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
        metrics = layout_metrics(
            layout_width=(width, "um", "Width of the cell"),
            layout_height=(height, "um", "Height of the cell"),
            layout_area=(width * height, "um^2", "Area of the cell"),
        )
        return Findings(metrics={**self.design.kind.geometry(self.design.parameters), **metrics})

    def write_picture(self) -> str:
        """Draw the layout beside its GDS, and return the picture's file name."""
        path = self.gds.with_suffix(".png")
        path.write_bytes(picture(self.gds))
        return path.name

    def extract(self, *, resistance: bool = False) -> Extraction:
        return extract(self.gds, netlist=self.netlist, resistance=resistance)

    def write_abstracts(self) -> None:
        """Write a macro's NAME.lef and NAME.v beside its GDS."""
        if self.design.kind.pins is None:
            return
        name, pins = self.design.cell_name, self.design.kind.pins(self.design.parameters)
        abstract = macro.lef(name, self.gds, pins, self.design.circuit)
        self.gds.with_suffix(".lef").write_text(abstract, encoding="utf-8")
        self.gds.with_suffix(".v").write_text(macro.verilog(name, pins), encoding="utf-8")

    @cached_property
    def surroundings(self) -> Surroundings | None:
        """Extract the cell between its neighbours."""
        kind = self.design.kind
        return _surroundings(self.gds, kind.tiles_vertically) if kind.is_one_tile else None


def tile_surroundings(tile: "Component") -> Surroundings:
    """Extract a pixel in the middle of an array."""
    with tempfile.TemporaryDirectory() as scratch:
        gds = Path(scratch, "tile.gds")
        gds.write_bytes(gds_bytes(tile, "tile"))
        return _surroundings(gds, vertically=True)


def _surroundings(gds: Path, vertically: bool) -> Surroundings:
    with tempfile.TemporaryDirectory() as scratch:
        array = Path(scratch, "array.gds")
        nets = write_neighbourhood(gds, array, vertically)
        extraction = extract(array)
    own = {label: net for label, net in nets.items() if "." not in net.name}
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
            net.name: wire_resistance(gds, None, *net.line) for net in own.values() if net.line
        },
    )


def draw(design: Design, folder: Path) -> Drawn:
    """Write NAME.spice and NAME.gds."""
    gds = folder / f"{design.name}.gds"
    gds.write_bytes(gds_bytes(design.kind.layout(design.parameters), design.cell_name))
    return Drawn(design, write_spice(design, folder), gds)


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
