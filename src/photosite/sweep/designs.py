"""Sweeping a design: each point runs the kind's benches."""

import re
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from photosite.catalog import kinds
from photosite.circuits.netlist import Instance
from photosite.design import Design, load_design
from photosite.errors import InputError, PhotositeError, ToolError
from photosite.flow.netlists import specimen_of
from photosite.flow.simulation import bench_setup, choose_benches
from photosite.limits import binding, read_limits
from photosite.pdk.fast_models import check_sizes
from photosite.pdk.library import Library, Selection, find_library
from photosite.pdk.settings import find_process, load_process
from photosite.pdk.spice import nest, statements
from photosite.reports.sweep_results import Column
from photosite.sims.bench import Bench, Setup
from photosite.sims.deck import Conditions, Deck, Waveforms
from photosite.sims.job import Backend
from photosite.sims.runner import DeckError, deck_file, run_deck
from photosite.sweep.plan import Plan, Point
from photosite.sweep.subject import Measure, Reading


@dataclass
class _PointSimulator:
    """The `Simulator` of one point."""

    library: Library
    backend: Backend
    stem: Path
    timeout: float
    first_deck: str = ""
    breakdown: ToolError | None = None
    """A fault of the machine or the cluster, which no later point would escape."""

    def run_all(self, decks: Sequence[Deck]) -> list[Waveforms]:
        if decks and not self.first_deck:
            self.first_deck = self._path(decks[0]).name
        if len(decks) < 2:
            return list(map(self._run, decks))
        with ThreadPoolExecutor(min(len(decks), self.backend.slots)) as threads:
            return list(threads.map(self._run, decks))

    def _path(self, deck: Deck) -> Path:
        return self.stem.with_name(f"{self.stem.name}_{deck_file(deck)}")

    def _run(self, deck: Deck) -> Waveforms:
        try:
            return run_deck(deck, self.library, self.backend, self._path(deck), self.timeout)
        except ToolError as error:
            if not isinstance(error, DeckError):
                self.breakdown = error
            raise


class _NoSimulator:
    """Holds the place of each point's own simulator in a setup that points share."""

    def run_all(self, decks: Sequence[Deck]) -> list[Waveforms]:
        raise NotImplementedError


class DesignSubject:
    corner = "tt"
    cacheable = True

    def __init__(self, plan: Plan, path: Path, overrides: Mapping[str, Any]) -> None:
        self._plan, self._path = plan, path
        self._design = design = _load(plan, path, overrides)
        self.process, self.library = design.process, find_library(design.process)
        self.seed = plan.seed
        stage = "extracted layout" if plan.post_layout else "schematic"
        self.description = f"the {stage} of {design.name}"
        measurable = choose_benches(design, plan.benches) if plan.benches else design.kind.benches
        if not plan.post_layout:
            for bench in measurable:
                if bench.needs_layout and plan.benches:
                    raise InputError(f"{path}: benches: '{bench.name}' needs post_layout = true")
            measurable = [bench for bench in measurable if not bench.needs_layout]
        units = {name: unit for bench in measurable for name, unit in bench.metrics.items()}
        stated = read_limits(plan.specs, units, str(path))
        self._benches = [b for b in measurable if plan.benches or b.in_sweeps]
        # A design file's limits are for a circuit without mismatch, and their benches are slow.
        inherited = [] if plan.samples else [name for name in design.specs if name in units]
        for name in (*stated, *inherited):
            if all(name not in bench.metrics for bench in self._benches):
                self._benches.append(next(bench for bench in measurable if name in bench.metrics))
        if not self._benches:
            raise InputError(
                f"{path}: benches: name those to run; {design.kind.name} has no default"
            )
        late = plan.post_layout
        measured = {name for bench in self._benches for name in bench.promises(post_layout=late)}
        limits = {name: x for name, x in design.specs.items() if name in measured} | stated
        self.limits = binding(limits, post_layout=late)
        self._units = units | design.record().units
        self.notes = [f"Benches: {', '.join(bench.name for bench in self._benches)}."]
        if unjudged := [name for name in design.specs if name not in measured]:
            self.notes.append(f"Not measured here, so not judged: {', '.join(unjudged)}.")
        if later := [name for name in limits if name not in self.limits]:
            self.notes.append(f"Limited only after layout, so not judged: {', '.join(later)}.")

    def unit(self, name: str) -> str:
        return self._units.get(name, "")

    def _with(self, values: Mapping[str, Any]) -> Design:
        return self._design.with_parameters(values, f"{self._path}: vary")

    def check(self, written: Mapping[str, Any]) -> dict[str, Any]:
        design = self._with(written)
        choose_benches(design, [bench.name for bench in self._benches])
        devices = specimen_of(design).circuit.flattened().devices
        lines = (device.spice() for device in devices if not isinstance(device, Instance))
        netlist = nest(statements("\n".join(lines)))
        try:
            check_sizes(netlist, self.library, Selection(self.corner))
        except InputError as error:
            raise InputError(f"{self._path}: {error}") from None
        plain = design.parameters.model_dump(mode="json")
        return {name: plain[name] for name in written}

    def prepare(self, values: Mapping[str, Any]) -> tuple[Measure, float]:
        nominal = Conditions()
        design, late = self._with(values), self._plan.post_layout
        setup = bench_setup(design, nominal, _NoSimulator(), post_layout=late, cache=False)
        return partial(self._measure, setup), nominal.temperature

    def _measure(self, shared: Setup[Any], point: Point, backend: Backend, decks: Path) -> Reading:
        plan = self._plan
        conditions = Conditions(
            corner=point.corner,
            temperature=point.temperature,
            supply_scale=point.supply_scale,
            mismatch=plan.mismatch,
            process_variation=plan.process_variation,
            seed=point.seed,
            models=plan.models,
        )
        simulator = _PointSimulator(self.library, backend, decks / point.name, plan.timeout)
        setup = shared.at(conditions, simulator)
        reading = Reading()
        for bench in self._benches:
            _run_bench(bench, setup, reading)
            if simulator.breakdown:
                raise simulator.breakdown
        reading.deck = reading.deck or simulator.first_deck
        return reading


def _run_bench(bench: Bench[Any], setup: Setup[Any], reading: Reading) -> None:
    try:
        findings = bench.run(setup)
    except Exception as error:
        # At a far corner a circuit can do what its bench never foresaw: that is one failed row.
        if reading.cause:
            return
        if isinstance(error, DeckError):
            reading.cause, reading.deck = error.cause, error.deck.name
        else:
            kind = "" if isinstance(error, PhotositeError) else f"{type(error).__name__}: "
            reading.cause = f"bench {bench.name}: {kind}{' '.join(str(error).split())}"
        return
    for name, metric in findings.metrics.items():
        reading.values[name] = metric.value
        reading.columns[name] = Column(
            name=name, unit=metric.unit, basis=metric.basis, description=metric.description
        )
    reading.unmeasured |= findings.unmeasured
    for name in findings.unmeasured:
        reading.columns[name] = Column(name=name, unit=bench.metrics.get(name, ""))


def _load(plan: Plan, path: Path, overrides: Mapping[str, Any]) -> Design:
    written = str(plan.design)
    file = path.parent / Path(written).expanduser()
    if written in kinds() or not (re.search(r"[./\\]", written) or file.is_file()):
        try:
            design = replace(load_design(written, overrides), process=find_process(path.parent))
        except InputError as error:
            raise InputError(f"{path}: design: {error}") from None
    else:
        design = load_design(file, overrides)
    if plan.process:
        return replace(design, process=load_process(path.parent / plan.process))
    return design
