"""Turning what a command found into `results.json` and the report."""

import hashlib
import platform
from collections.abc import Mapping, Sequence
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any

from photosite.errors import InputError, PhotositeError
from photosite.flow.output import DECKS
from photosite.limits import Limit, judge, warnings_on
from photosite.results import RESULTS_FILE, Check, Findings, Results, Spec

if TYPE_CHECKING:
    from photosite.design import Design
    from photosite.sims.bench import Bench

PACKAGES = ("photosite", "sky130", "gdsfactory", "klayout", "PySpice", "scikit-rf", "numpy")
SIMULATED = "corner"
"""The provenance key that only a simulation sets."""
_SKIPPED = "These limits need other steps: "


def base_provenance() -> dict[str, Any]:
    versions = {package: version(package) for package in PACKAGES}
    return {"versions": versions | {"python": platform.python_version()}}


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

    def with_absent(found: Findings, ran: Sequence["Bench[Any]"], late: bool) -> Findings:
        promised = {name for bench in ran for name in bench.promises(post_layout=late)}
        absent = promised - found.metrics.keys() - found.unmeasured.keys()
        limited = [name for name in _limits(design, facts) if name in absent]
        return found | Findings(unmeasured=dict.fromkeys(limited, "Its bench gave no value"))

    first = [bench for bench in benches if after is None or not bench.needs_layout]
    results = Results(
        **dict(with_absent(findings, first, facts.get("post_layout", False))),
        design=design.record(),
        post_layout=after and with_absent(after, benches, True),
        picture=picture,
        checks=checks or {},
        provenance=base_provenance() | {"input_hash": _input_hash(design)} | facts,
    )
    return _judged(design, results)


def store(results: Results, stage: Path, out: Path, design: "Design | None" = None) -> None:
    """Write results and report, keeping what other commands found for the very same `design`."""
    from photosite.reports.datasheet import write_datasheet

    earlier = _still_true_in(out, results, design) if design else None
    if not earlier or SIMULATED in results.provenance:
        (stage / DECKS).mkdir(exist_ok=True)  # Earlier decks go with the results that they gave.
    if design and earlier:
        results = _combined(design, earlier, results)
    source = stage if results.picture and (stage / results.picture).exists() else out
    if results.picture and not (source / results.picture).is_file():
        results = results.model_copy(update={"picture": None})
    (stage / RESULTS_FILE).write_text(results.to_json(), encoding="utf-8")
    write_datasheet(stage, results, source)


def _input_hash(design: "Design") -> str:
    """Of what figures depend on besides the parameters: the process settings and named files."""
    digest = hashlib.sha256(design.process.model_dump_json(exclude={"corner_sets"}).encode())
    for _, value in design.parameters:
        if isinstance(value, Path):
            with suppress(OSError), value.open("rb") as stream:
                digest.update(hashlib.file_digest(stream, "sha256").digest())
    return digest.hexdigest()[:16]


def _limits(design: "Design", facts: dict[str, Any]) -> Mapping[str, Limit]:
    nominal = facts.get("corner", "tt") == "tt" and facts.get("temperature", 27) == 27
    return design.limits if nominal else design.specs


def _judged(design: "Design", results: Results, known: Sequence[Spec] = ()) -> Results:
    """The results under the design's limits. The outcomes that are `known` stand."""
    limits, units = _limits(design, results.provenance), design.kind.metric_units()
    stages = ((results, results.provenance.get("post_layout", False)), (results.post_layout, True))
    specs = [*known] + [
        spec.model_copy(update={"unit": units.get(spec.metric, "")})
        for found, late in stages
        if found
        for spec in judge(limits, found.metrics, unmeasured=found.unmeasured, post_layout=late)
        if all(spec.metric != each.metric for each in known)
    ]
    notes = [note for note in results.notes if not note.startswith(_SKIPPED)]
    skipped = [name for name in limits if all(spec.metric != name for spec in specs)]
    if SIMULATED in results.provenance and skipped:
        notes.append(f"{_SKIPPED}{', '.join(skipped)}.")
    changes = {"specs": specs, "notes": notes, "warnings": warnings_on(limits)}
    return results.model_copy(update=changes)


def _still_true_in(out: Path, new: Results, design: "Design") -> Results | None:
    """The results in `out`, if they were made from the same inputs by the same tools."""
    try:
        earlier = Results.load(out)
    except InputError:
        return None
    if earlier.design != new.design:
        return None
    if any(
        earlier.provenance.get(key) != new.provenance[key] for key in ("versions", "input_hash")
    ):
        return None
    keeps_simulation = SIMULATED in earlier.provenance and SIMULATED not in new.provenance
    return None if keeps_simulation and _models_changed(design, earlier) else earlier


def _models_changed(design: "Design", earlier: Results) -> bool:
    from photosite.pdk.library import find_library

    try:
        return bool(find_library(design.process).digest != earlier.provenance.get("model_hash"))
    except PhotositeError:
        return True


def _combined(design: "Design", earlier: Results, new: Results) -> Results:
    """A new simulation or verification replaces the last one. Limits are always judged anew."""
    from photosite.catalog.kind import OUTLINE_METRICS

    if SIMULATED in new.provenance:
        geometry = {*design.kind.geometry_units, *OUTLINE_METRICS}
        drawn = {name: metric for name, metric in earlier.metrics.items() if name in geometry}
        merged = new.model_copy(update={"metrics": drawn | new.metrics})
    else:
        tables = {table.title: table for table in (*earlier.tables, *new.tables)}
        merged = earlier.model_copy(update=dict(earlier | new) | {"tables": list(tables.values())})
    kept = {"checks": new.checks or earlier.checks, "picture": new.picture or earlier.picture}
    return _judged(design, merged.model_copy(update=kept), new.specs)
