"""Running a design's benches, on its schematic or on its extracted layout."""

import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from photosite.design import Design
from photosite.errors import InputError, unknown_name
from photosite.progress import Progress
from photosite.results import Findings
from photosite.sims.bench import DUT, Bench, Setup, Surroundings
from photosite.sims.deck import Conditions, Simulator

if TYPE_CHECKING:
    from photosite.verify.extraction import Extraction


def choose_benches(design: Design, names: Sequence[str] = ()) -> list[Bench[Any]]:
    """The named benches, or all, once each has accepted the design's parameters."""
    known = {bench.name: bench for bench in design.kind.benches}
    for name in names:
        if name not in known:
            raise InputError(f"{design.name}: {unknown_name('bench', name, known)}")
    chosen = [known[name] for name in dict.fromkeys(names) or known]
    for bench in chosen:
        if bench.check:
            bench.check(design.parameters)
    return chosen


def make_setup(
    design: Design,
    conditions: Conditions,
    simulator: Simulator,
    layout: tuple["Extraction", Surroundings | None] | None = None,
) -> Setup[Any]:
    """What benches need: the schematic, or the extracted `layout`."""
    return Setup(
        parameters=design.parameters,
        circuit=design.circuit,
        subcircuit=(layout[0] if layout else design.circuit).spice(DUT),
        post_layout=layout is not None,
        conditions=conditions,
        process=design.process,
        simulator=simulator,
        surroundings=layout[1] if layout else None,
    )


def bench_setup(
    design: Design, conditions: Conditions, simulator: Simulator, *, post_layout: bool = False
) -> Setup[Any]:
    """Like `make_setup`, but draws and extracts the layout itself, leaving no files."""
    if not post_layout:
        return make_setup(design, conditions, simulator)
    from photosite.flow.physical import draw

    with tempfile.TemporaryDirectory() as scratch:
        drawn = draw(design, Path(scratch))
        return make_setup(design, conditions, simulator, (drawn.extract(), drawn.surroundings))


def measure(
    setup: Setup[Any], benches: Sequence[Bench[Any]], folder: Path, label: str, progress: Progress
) -> Findings:
    """Run `benches`, and write the files that they attach to `folder`."""
    findings = Findings()
    for done, bench in enumerate(benches):
        progress(f"{label}: {bench.name}", done, len(benches))
        findings |= bench.measure(setup)
    for filename, text in setup.attachments.items():
        (folder / filename).write_text(text, encoding="utf-8")
    return findings
