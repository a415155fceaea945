"""Turning what a command found into `results.json` and the report."""

import platform
import shutil
from importlib.metadata import version
from pathlib import Path
from typing import Any

from photosite.errors import InputError
from photosite.results import RESULTS_FILE, Results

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
            "checks": earlier.checks | new.checks,
            "picture": new.picture or earlier.picture,
        }
    )
