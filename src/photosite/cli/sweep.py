"""The command that runs a sweep plan."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from photosite.cli.display import LISTED_FAULTS, print_table, print_warnings, shown_progress
from photosite.cli.options import Force, Json, NoCache, Settings, overrides

if TYPE_CHECKING:
    from photosite.reports.sweep_results import SweepResults


def sweep(
    plan: Annotated[Path, Argument(metavar="PLAN", help="A sweep plan.", readable=False)],
    jobs: Annotated[
        int | None,
        Option(metavar="N", help="Simulations at once.", show_default="one for each core"),
    ] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
    ] = None,
    no_cache: NoCache = False,
    post_layout: Annotated[
        bool, Option("--post-layout", help="Simulate the design's extracted layout.")
    ] = False,
    settings: Settings = None,
    out: Annotated[
        Path | None,
        Option(metavar="DIR", help="The output folder.", show_default="build/PLAN_sweep"),
    ] = None,
    force: Force = False,
    seed: Annotated[
        int | None, Option(metavar="N", help="Seed of all samples.", show_default="the plan's")
    ] = None,
    as_json: Json = False,
) -> None:
    """Run corners and Monte Carlo on a design, or on your own ngspice deck."""
    from photosite.sweep import sweep as run_plan

    with shown_progress() as progress:
        results = run_plan(
            plan,
            out,
            jobs=jobs,
            scheduler=scheduler,
            cache=not no_cache,
            seed=seed,
            overrides=overrides(settings),
            post_layout=post_layout or None,
            progress=progress,
            force=force,
        )
    print_warnings(results.warnings)
    if as_json:
        print(results.to_json(), end="")
    else:
        _print_summary(results)
    raise Exit(results.exit_status)


def _print_summary(results: "SweepResults") -> None:
    from photosite.reports.sweep import failures_grid, specs_grid, yield_sentence

    record = results.sweep
    for note in results.notes:
        print(f"note: {note}")
    if results.specs:
        grid = specs_grid(results)
        print_table(grid.columns[:-1], (row[:-1] for row in grid.rows))
    if results.failed or results.incomplete:
        for place, status, cause, deck in failures_grid(results, LISTED_FAULTS).rows:
            print(f"{status} at {place}: {cause} ({results.directory / str(deck)})")
    for name, count in results.unmeasured.items():
        print(f"{name}: unmeasured at {count:,} of {record.points:,} points")
    incomplete = f", {results.incomplete:,} unmeasured" if results.incomplete else ""
    print(yield_sentence(results))
    print(
        f"{record.name}: {'done' if results.passed else 'FAIL'}. {record.simulated:,} simulated, "
        f"{record.points - record.simulated:,} from the cache, {results.failed:,} failed"
        f"{incomplete}. Report: {results.directory / 'report.html'}"
    )
