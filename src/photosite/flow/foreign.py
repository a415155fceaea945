"""Checks and extraction for a GDS file from anywhere."""

from pathlib import Path

from photosite.design import tool_name
from photosite.errors import InputError
from photosite.flow.output import REPORT_FILES, output_folder, staged
from photosite.flow.record import base_provenance, store
from photosite.results import DesignRecord, Results

LISTED_NETS = 10


def verify_gds(
    gds: str | Path,
    out: str | Path | None = None,
    *,
    top: str | None = None,
    netlist: str | Path | None = None,
    subcircuit: str | None = None,
    deck: str | Path | None = None,
    force: bool = False,
) -> Results:
    """Run DRC on a SKY130 layout, LVS if given its `netlist`, and the KLayout script `deck`."""
    from photosite.flow.physical import run_checks
    from photosite.verify.gds import top_cell_name
    from photosite.verify.lvs import run_lvs

    gds, reference = Path(gds), _netlist(netlist, subcircuit)
    top, folder = top_cell_name(gds, top), _folder(gds, out)
    markers = [f"{tool_name(top)}.{check}.lyrdb" for check in ["drc"] + ["deck"] * bool(deck)]
    with staged(folder, force, [*markers, *REPORT_FILES]) as stage:
        # LVS goes first, so that a netlist that cannot be read is refused before a long DRC.
        lvs = {}
        if reference:
            lvs["lvs"] = run_lvs(gds, reference, top, subcircuit=subcircuit, tolerant=True)
        others = run_checks(gds, top, None, Path(deck) if deck else None, stage)
        checks = {"drc": others["drc"], **lvs, **others}
        notes = [] if netlist else ["No netlist was given, so LVS did not run."]
        results = Results(
            design=_record(gds, top), checks=checks, notes=notes, provenance=base_provenance()
        )
        store(results, stage, folder)
    return results


def extract_gds(
    gds: str | Path,
    out: str | Path | None = None,
    *,
    top: str | None = None,
    netlist: str | Path | None = None,
    subcircuit: str | None = None,
    resistance: bool = False,
    force: bool = False,
) -> Results:
    """Write STEM.pex.spice for a SKY130 layout. A `netlist` lends its port order and net names."""
    from photosite.flow.physical import largest_parasitics
    from photosite.verify.extraction import extract
    from photosite.verify.gds import top_cell_name

    gds, reference = Path(gds), _netlist(netlist, subcircuit)
    top, folder = top_cell_name(gds, top), _folder(gds, out)
    extracted = f"{gds.stem}.pex.spice"
    with staged(folder, force, [extracted, *REPORT_FILES]) as stage:
        extraction = extract(
            gds, top, netlist=reference, subcircuit=subcircuit, resistance=resistance
        )
        text = extraction.spice(tool_name(top))
        (stage / extracted).write_text(text, encoding="utf-8")
        heaviest = sorted(extraction.ports, key=extraction.total, reverse=True)[:LISTED_NETS]
        results = Results(
            design=_record(gds, top),
            tables=largest_parasitics(extraction, heaviest).tables,
            notes=list(extraction.notes),
            provenance=base_provenance(),
        )
        store(results, stage, folder)
    return results


def default_name(gds: Path) -> str:
    """The output folder's name. It differs from the design's, whose results must not be lost."""
    return f"{gds.stem}_gds"


def _netlist(netlist: str | Path | None, subcircuit: str | None) -> Path | None:
    if subcircuit and not netlist:
        raise InputError("--subcircuit goes with --netlist FILE only")
    return Path(netlist) if netlist else None


def _folder(gds: Path, out: str | Path | None) -> Path:
    return output_folder(out, default_name(gds))


def _record(gds: Path, top: str) -> DesignRecord:
    return DesignRecord(kind="gds", parameters={}, name=gds.stem, summary=f"Cell {top} of {gds}")
