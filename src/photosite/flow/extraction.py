"""A design after layout, as benches see it. For a sensor that is its specimen."""

import hashlib
import tempfile
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path

from pydantic import BaseModel

from photosite import pdk, verify
from photosite.design import Design
from photosite.flow.netlists import specimen_of
from photosite.flow.physical import Drawn, draw, largest_parasitics, tile_surroundings
from photosite.results import Findings
from photosite.sims.bench import DUT, Surroundings
from photosite.sims.cache import read_entry, write_entry


class Extracted(BaseModel):
    subcircuit: str
    """The SPICE text of subcircuit `DUT`."""
    pex: str
    """The text of NAME.pex.spice."""
    findings: Findings

    def write(self, design: Design, folder: Path) -> None:
        (folder / f"{design.name}.pex.spice").write_text(self.pex, encoding="utf-8")


def extracted(
    design: Design, drawn: Drawn | None, *, cache: Path | None = None, resistance: bool = False
) -> Extracted:
    """Extract `drawn`, or a sensor's specimen, which is drawn here and may be in the `cache`."""
    if drawn and not design.kind.specimen:
        return _extract(drawn, resistance)
    with tempfile.TemporaryDirectory() as scratch:
        small = draw(specimen_of(design), Path(scratch))
        found = _through(cache, small, resistance)
    changes = [f"{k} = {v}" for k, v in small.design.parameters if (k, v) not in design.parameters]
    if not changes:
        return found
    what = f"the specimen of this design: a small array with {', '.join(changes)}"
    note = f"The extraction and the .pex.spice file are of {what}."
    return Extracted(
        subcircuit=found.subcircuit,
        pex=f"* Not the full size, but {what}\n{found.pex}",
        findings=found.findings | Findings(notes=[note]),
    )


def surroundings(design: Design, drawn: Drawn | None) -> Surroundings | None:
    """Those of a sensor's pixel, or of a cell that an array repeats."""
    if design.kind.tile:
        return tile_surroundings(design.kind.tile(design.parameters))
    return drawn.surroundings if drawn and not design.kind.specimen else None


def _nets(drawn: Drawn) -> tuple[str, ...]:
    return drawn.design.kind.sensitive_nets(drawn.design.parameters)


def _extract(drawn: Drawn, resistance: bool) -> Extracted:
    extraction = drawn.extract(resistance=resistance)
    return Extracted(
        subcircuit=extraction.spice(DUT),
        pex=extraction.spice(drawn.design.cell_name),
        findings=largest_parasitics(extraction, _nets(drawn)),
    )


def _through(cache: Path | None, drawn: Drawn, resistance: bool) -> Extracted:
    if cache is None:
        return _extract(drawn, resistance)
    # The extractor's own source is part of the key, so a changed coefficient is never missed.
    folders = [Path(package.__path__[0]) for package in (pdk, verify)]
    sources = [Path(__file__), *(path for each in folders for path in sorted(each.glob("*.py")))]
    tools = [version(package) for package in ("photosite", "klayout", "sky130")]
    digest = hashlib.sha256(repr((tools, resistance, _nets(drawn))).encode())
    for path in (drawn.gds, drawn.netlist, *sources):
        digest.update(hashlib.sha256(path.read_bytes()).digest())
    if stored := read_entry(cache, digest.hexdigest()):
        return Extracted.model_validate_json(stored)
    found = _extract(drawn, resistance)
    with suppress(OSError):
        write_entry(cache, digest.hexdigest(), found.model_dump_json().encode())
    return found
