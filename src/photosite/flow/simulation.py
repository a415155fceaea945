"""Running a design's benches, on its schematic or on its extracted layout."""

import functools
import tempfile
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from photosite.catalog import find_kind
from photosite.circuits.parameters import Parameters
from photosite.design import Design
from photosite.errors import InputError, unknown_name
from photosite.flow.manifest import files_in
from photosite.flow.netlists import specimen_of
from photosite.flow.output import DECKS, check_output, staged
from photosite.progress import Progress
from photosite.results import Findings
from photosite.schema import Range
from photosite.sims.bench import DUT, Bench, Setup
from photosite.sims.cache import cache_folder
from photosite.sims.deck import Conditions, ModelSet, Simulator

if TYPE_CHECKING:
    from photosite.flow.extraction import Extracted
    from photosite.flow.physical import Drawn
    from photosite.sims.runner import Ngspice

TEMPERATURES = Range(-55, 150, "degC")
SEEDS = Range(0, 2**31 - 1, step=1)
_DRAWING = threading.RLock()
"""A sweep's points ask for parts from several threads, and gdsfactory has one layout for all."""


def checked_conditions(
    design: Design, corner: str, temperature: float | str, models: ModelSet, seed: int
) -> Conditions:
    from photosite.pdk.library import check_corner

    def checked(option: str, allowed: Range, value: object) -> float:
        try:
            return allowed.check(value)
        except ValueError as error:
            raise InputError(f"{option}: {error}") from None

    check_corner(corner, design.process)
    if models not in ("fast", "stock"):
        raise InputError(f"models: {models!r} is not offered. Allowed: fast, stock")
    return Conditions(
        corner=corner,
        temperature=checked("temperature", TEMPERATURES, temperature),
        seed=int(checked("seed", SEEDS, seed)),
        models=models,
    )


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


def _after_layout(
    setup: Setup[Any], design: Design, drawn: "Drawn | None", cache: Path | None
) -> tuple[Setup[Any], "Extracted"]:
    from photosite.flow.extraction import extracted, surroundings

    found, around = extracted(design, drawn, cache=cache), surroundings(design, drawn)
    after = replace(setup, subcircuit=found.subcircuit, post_layout=True, surroundings=around)
    return _with_parts(after), found


def _with_parts(setup: Setup[Any]) -> Setup[Any]:
    conditions, simulator, late = setup.conditions, setup.simulator, setup.post_layout

    @functools.cache
    def built(kind: str, parameters: Parameters) -> Setup[Any]:
        design = Design(kind, find_kind(kind), parameters, setup.process)
        return bench_setup(design, conditions, simulator, post_layout=late)

    def part(kind: str, parameters: Parameters) -> Setup[Any]:
        with _DRAWING:
            return built(kind, parameters)

    return replace(setup, part=part).at(conditions, simulator)


def bench_setup(
    design: Design,
    conditions: Conditions,
    simulator: Simulator,
    *,
    post_layout: bool = False,
    cache: bool | str | Path = True,
) -> Setup[Any]:
    """What benches need: the schematic, or the layout, which is drawn and extracted here.

    For a sensor both are those of its specimen, whose extraction is kept in the `cache`.
    """
    circuit = specimen_of(design).circuit
    setup = Setup(
        parameters=design.parameters,
        circuit=circuit,
        subcircuit=circuit.spice(DUT),
        post_layout=False,
        conditions=conditions,
        process=design.process,
        simulator=simulator,
    )
    if not post_layout:
        return _with_parts(setup)
    from photosite.flow.physical import draw

    with _DRAWING, tempfile.TemporaryDirectory() as scratch:
        drawn = None if design.kind.specimen else draw(design, Path(scratch))
        return _after_layout(setup, design, drawn, cache_folder(cache))[0]


@dataclass(frozen=True)
class Simulation:
    """One command's simulator, and the folder that its files go to."""

    design: Design
    conditions: Conditions
    simulator: "Ngspice"
    stage: Path
    cache: Path | None
    progress: Progress
    check: Callable[[list[str]], None]
    """Refuses files that may not be written, so that a clash ends a long run early."""

    def schematic(self) -> Setup[Any]:
        return bench_setup(self.design, self.conditions, self.simulator)

    def layout(self, drawn: "Drawn | None") -> tuple[Setup[Any], Findings]:
        """Write NAME.pex.spice; return its setup, and what the report says of the extraction."""
        self.progress(f"{self.design.name}: extraction", 0, 1)
        setup, found = _after_layout(self.schematic(), self.design, drawn, self.cache)
        found.write(self.design, self.stage)
        return setup, found.findings

    def on_schematic(self, benches: Sequence[Bench[Any]]) -> Findings:
        return self._measure(self.schematic(), benches, self.design.name)

    def on_layout(self, benches: Sequence[Bench[Any]], drawn: "Drawn | None") -> Findings:
        setup, parasitics = self.layout(drawn)
        return self._measure(setup, benches, f"{self.design.name} after layout") | parasitics

    def write_attachments(self, setup: Setup[Any]) -> None:
        for filename, content in setup.attachments.items():
            path = self.stage / filename
            path.parent.mkdir(exist_ok=True)
            path.write_bytes(content.encode() if isinstance(content, str) else content)

    def provenance(self) -> dict[str, Any]:
        return self.simulator.provenance() | asdict(self.conditions)

    def _measure(self, setup: Setup[Any], benches: Sequence[Bench[Any]], label: str) -> Findings:
        findings = Findings()
        for done, bench in enumerate(benches):
            self.progress(f"{label}: {bench.name}", done, len(benches))
            findings |= bench.run(setup)
            self.check([*files_in(self.stage), *setup.attachments])
        self.write_attachments(setup)
        return findings


@contextmanager
def simulation(
    design: Design,
    conditions: Conditions,
    out: Path,
    writes: Sequence[str],
    *,
    force: bool,
    cache: bool | str | Path,
    progress: Progress,
) -> Iterator[Simulation]:
    """A simulator and a stage for `out`, which `staged` explains.

    Only a sensor uses the `cache`: each of its commands starts with the same long fit.
    """
    from photosite.sims.runner import Ngspice

    folder = cache_folder(cache) if design.kind.specimen else None
    check = functools.partial(check_output, out, force=force)
    with (
        staged(out, force, writes) as stage,
        Ngspice(
            design.process, decks=stage / DECKS, progress=progress, cache=folder or False
        ) as ngspice,
    ):
        yield Simulation(design, conditions, ngspice, stage, folder, progress, check)
