"""Turning what a command found into `results.json` and the report."""

import platform
import shutil
from collections.abc import Mapping, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any

from photosite.errors import InputError
from photosite.limits import Limit, judge
from photosite.results import RESULTS_FILE, Check, Findings, Results, Spec

if TYPE_CHECKING:
    from photosite.design import Design
    from photosite.sims.bench import Bench

PACKAGES = ("photosite", "sky130", "gdsfactory", "klayout", "PySpice", "scikit-rf", "numpy")
SIMULATED = "corner"
"""The provenance key that only a simulation sets."""


def base_provenance() -> dict[str, Any]:
    versions = {package: version(package) for package in PACKAGES}
    return {"versions": versions | {"python": platform.python_version()}}


def store(results: Results, stage: Path, out: Path) -> None:
    """Write results and report, keeping what other commands found for the very same design."""
    from photosite.reports.datasheet import write_datasheet

    earlier = _same_design_in(out, results)
    if earlier:
        results = _combined(earlier, results)
    if results.picture and not (stage / results.picture).exists():
        if (out / results.picture).is_file():
            shutil.copyfile(out / results.picture, stage / results.picture)
        else:
            results = results.model_copy(update={"picture": None})
    (stage / RESULTS_FILE).write_text(results.to_json(), encoding="utf-8")
    write_datasheet(stage, results)


def _same_design_in(out: Path, results: Results) -> Results | None:
    try:
        earlier = Results.load(out)
    except InputError:
        return None
    same_tools = earlier.provenance.get("versions") == results.provenance["versions"]
    is_a_design = bool(results.design.parameters)
    return earlier if is_a_design and same_tools and earlier.design == results.design else None


def _combined(earlier: Results, new: Results) -> Results:
    """One report holds one simulation: a new one replaces the old, and other steps keep it."""
    base = new if SIMULATED in new.provenance else earlier
    drawn = {name: metric for name, metric in earlier.metrics.items() if metric.basis == "layout"}
    metrics = (drawn if base is new else earlier.metrics) | new.metrics
    kept_specs = [
        spec
        for spec in earlier.specs
        if spec.metric not in new.metrics and (base is earlier or spec.metric in drawn)
    ]
    tables = {table.title: table for table in (*base.tables, *new.tables)}
    return base.model_copy(
        update={
            "metrics": metrics,
            "specs": new.specs + kept_specs,
            "tables": base.tables if base is new else list(tables.values()),
            "notes": base.notes if base is new else list(dict.fromkeys(base.notes + new.notes)),
            "checks": earlier.checks | new.checks,
            "picture": new.picture or earlier.picture,
        }
    )


def _judged(
    limits: Mapping[str, Limit],
    found: Findings,
    benches: Sequence["Bench[Any]"],
    *,
    post_layout: bool,
) -> list[Spec]:
    promised = {name for bench in benches for name in bench.promises(post_layout=post_layout)}
    expected = promised | found.unmeasured.keys()
    return judge(limits, found.metrics, expected=expected, post_layout=post_layout)


def judged_results(
    design: "Design",
    findings: Findings,
    *,
    benches: Sequence["Bench[Any]"] = (),
    after: Findings | None = None,
    checks: dict[str, Check] | None = None,
    picture: str | None = None,
    simulation: dict[str, Any] | None = None,
) -> Results:
    """The findings with the design's limits judged. `simulation` is that one's provenance."""
    facts = simulation or {}
    nominal = facts.get("corner", "tt") == "tt" and facts.get("temperature", 27) == 27
    limits = design.limits if nominal else design.specs
    on_layout = facts.get("post_layout", False)
    first = [bench for bench in benches if after is None or not bench.needs_layout]
    specs = _judged(limits, findings, first, post_layout=on_layout)
    if after is not None:
        specs += _judged(limits, after, benches, post_layout=True)
    skipped = [name for name in limits if all(spec.metric != name for spec in specs)]
    if simulation and skipped:
        findings |= Findings(notes=[f"These limits need other steps: {', '.join(skipped)}."])
    return Results(
        **dict(findings),
        design=design.record(),
        post_layout=after,
        picture=picture,
        specs=specs,
        checks=checks or {},
        provenance=base_provenance() | facts,
    )
