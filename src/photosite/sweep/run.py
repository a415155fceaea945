"""A sweep from its plan to its results and report."""

import json
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing
from pathlib import Path
from typing import Any

from photosite.errors import InputError
from photosite.limits import warnings_on
from photosite.progress import Progress, silent
from photosite.reports.sweep_results import (
    TABLE_FILE,
    Column,
    SweepRecord,
    SweepResults,
    write_rows,
)
from photosite.reports.sweep_statistics import summarise
from photosite.results import RESULTS_FILE
from photosite.sims.cache import Cache, cache_folder
from photosite.sims.job import Backend
from photosite.sims.pool import LocalPool
from photosite.sims.runner import model_provenance
from photosite.sweep import plan as plans
from photosite.sweep.dispatch import dispatch
from photosite.sweep.plan import Plan, Point
from photosite.sweep.subject import Measure, Subject
from photosite.sweep.table import Spool

PROCESS_NOTE = (
    "Process variation is the library's own. In the combined library it moves line widths and "
    "sheet values but not the thresholds of ordinary transistors, and ngspice draws it anew for "
    "each device. Use corners for die-to-die limits."
)


def sweep(
    plan: str | Path,
    out: str | Path | None = None,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    cache: bool | str | Path = True,
    seed: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    post_layout: bool | None = None,
    progress: Progress = silent,
    force: bool = False,
) -> SweepResults:
    """Run a plan file, and write results.csv, results.json, decks/ and the report to `out`.

    `out` is build/PLAN_sweep by default, so that a design of the same name keeps its results.
    `jobs` simulations run at once: by default one for each core, or for each thread of the Dask
    cluster at `scheduler`. `cache` is a folder, or whether to use the default one. `seed` and
    `post_layout` replace the plan's; `overrides` set parameters that it does not vary.
    A point that fails is a row of the results, not an exception. With `force`, files that
    photosite did not write may be replaced.
    """
    path = Path(plan)
    changes = {"seed": seed, "post_layout": post_layout}
    checked = plans.read_plan(path, {k: value for k, value in changes.items() if value is not None})
    size = plans.checked_size(checked, len(set(checked.corners)), path)
    with closing(LocalPool(jobs)) as pool:
        if scheduler is None:
            pool.start(size)

        def connect() -> Backend:
            return pool if scheduler is None else _cluster(scheduler, jobs, progress)

        return _run(checked, path, out, overrides or {}, connect, cache, progress, force)


def _run(
    checked: Plan,
    path: Path,
    out: str | Path | None,
    overrides: Mapping[str, Any],
    connect: Callable[[], Backend],
    cache: bool | str | Path,
    progress: Progress,
    force: bool,
) -> SweepResults:
    # The flow takes a second to import, and the workers are starting meanwhile.
    from photosite.flow.output import DECKS, REPORT_FILES, output_folder, staged
    from photosite.flow.record import base_provenance

    subject = _subject(checked, path, overrides)
    corners = plans.expand_corners(checked, subject.process, subject.library, path)
    plans.checked_size(checked, len(corners), path)
    corners = corners or [subject.corner]
    # Two spellings of one value, such as 2 and "2um", are one point.
    choices = dict.fromkeys(json.dumps(subject.check(c)) for c in plans.combinations(checked))
    size = len(choices) * sum(1 for _ in plans.points(checked, corners, 0.0, {}, 0))

    def work() -> Iterator[tuple[Measure, Point]]:
        for values in map(json.loads, choices):
            measure, temperature = subject.prepare(values)
            for point in plans.points(checked, corners, temperature, values, subject.seed):
                yield measure, point

    folder, label = output_folder(out, f"{path.stem}_sweep"), f"Sweeping {path.stem}"
    with (
        staged(folder, force, [TABLE_FILE, *REPORT_FILES]) as stage,
        closing(Spool(stage / DECKS, size, subject.limits)) as spool,
        closing(connect()) as backend,
    ):
        version = backend.version()
        kept = cache_folder(cache)
        store = Cache(kept, version) if kept and subject.cacheable else None
        simulated = 0
        progress(label, 0, size)
        with closing(dispatch(work(), backend, store, stage / DECKS)) as finished:
            for done, each in enumerate(finished, 1):
                spool.add(each.index, each.point, each.reading)
                simulated += each.simulated
                progress(label, done, size)
        record = SweepRecord.with_columns(
            name=path.stem,
            subject=subject.description,
            points=size,
            simulated=simulated,
            samples=checked.samples,
            varies_supply=bool(checked.supply_scales),
            parameters=[Column(name=name, unit=subject.unit(name)) for name in checked.vary],
            metrics=spool.metrics,
        )
        write_rows(stage, record, spool.rows())
        provenance = base_provenance() | {"ngspice": version}
        provenance |= model_provenance(subject.process, subject.library)
        provenance["plan"] = checked.model_dump(mode="json", exclude_unset=True, exclude={"specs"})
        provenance |= {"seed": subject.seed, **({"set": dict(overrides)} if overrides else {})}
        notes = [*subject.notes, *spool.notes, *_notes(checked, store)]
        # Only the deck's author knows whether one of its numbers is a fraction.
        warnings = warnings_on(subject.limits) if checked.design else []
        results = summarise(stage, record, subject.limits, notes, warnings, provenance)
        (stage / RESULTS_FILE).write_text(results.to_json(), encoding="utf-8")
        (stage / DECKS).mkdir(exist_ok=True)
        _draw(stage, SweepResults.load(stage))
    return SweepResults.load(folder)


def redraw(directory: str | Path, *, force: bool = False) -> None:
    """Write a sweep's report again from the results.json and results.csv in `directory`."""
    from photosite.flow.output import PAGES, staged

    results = SweepResults.load(directory)
    with staged(Path(directory), force, PAGES) as stage:
        _draw(stage, results)


def _draw(folder: Path, results: SweepResults) -> None:
    from photosite.reports.sweep import write_report

    write_report(folder, results)


def _subject(plan: Plan, path: Path, overrides: Mapping[str, Any]) -> Subject:
    if both := {name.lower() for name in overrides} & {name.lower() for name in plan.vary}:
        raise InputError(f"{path}: vary: '{min(both)}' is varied, so it cannot also be set")
    if plan.deck is not None:
        from photosite.sweep.decks import DeckSubject

        return DeckSubject(plan, path, overrides)
    from photosite.sweep.designs import DesignSubject

    return DesignSubject(plan, path, overrides)


def _cluster(scheduler: str, jobs: int | None, progress: Progress) -> Backend:
    from photosite.sims.cluster import Cluster

    progress(f"Waiting for a worker of {scheduler}", 0, 1)
    return Cluster(scheduler, jobs)


def _notes(plan: Plan, cache: Cache | None) -> Iterator[str]:
    if plan.process_variation:
        yield PROCESS_NOTE
    if cache and cache.write_error:
        yield (
            f"The cache {cache.folder} could not be written ({cache.write_error}), so the next "
            "run will simulate those points again."
        )
