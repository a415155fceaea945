"""The report of a sweep."""

from collections.abc import Iterator, Mapping
from itertools import islice
from pathlib import Path

import numpy as np

from photosite.reports.document import Document, Grid, Section, Verdict, plot_images, write_document
from photosite.reports.page import provenance_section
from photosite.reports.sweep_plots import against, histogram
from photosite.reports.sweep_results import OK, Column, SweepRecord, SweepResults, Yield
from photosite.reports.sweep_statistics import Columns, load_columns, rows_at, yield_of
from photosite.reports.units import bounds, quantity
from photosite.results import Plot

LISTED_ROWS = 50
PLOTTED_METRICS = 40


def where(record: SweepRecord, row: Mapping[str, str]) -> str:
    """A point in words, such as "ss, 85 °C, input_width = 4 µm, sample 7"."""
    parts = []
    for axis in record.axes:
        named = axis.heading not in ("corner", "temperature")
        if text := row[axis.heading]:
            parts.append(f"{axis.name} = " * named + _worded(text, axis.unit))
    return ", ".join(parts + ([f"sample {row['sample']}"] if row.get("sample") else []))


def _worded(text: str, unit: str) -> str:
    try:
        return quantity(float(text), unit)
    except ValueError:
        return text


def _percent(share: float) -> str:
    """With enough digits that one failure never rounds to 100%."""
    return (
        f"{100 * share:.1f}%" if share in (0, 1) or 0.001 < share < 0.999 else f"{100 * share:.3f}%"
    )


def _interval(found: Yield) -> str:
    return f"{_percent(found.low)} to {_percent(found.high)}"


def yield_sentence(results: SweepResults) -> str:
    found = results.yield_
    passing = "met every limit" if results.specs else "were measured; no limit was set"
    lacking = {
        "failed to give a result": results.failed,
        "left a figure unmeasured": results.incomplete,
    }
    counted = "".join(
        f" The {n:,} that {what} count against it." for what, n in lacking.items() if n
    )
    return (
        f"Yield {_percent(found.value)} (95% confidence interval {_interval(found)}): "
        f"{found.passing:,} of {found.total:,} points {passing}.{counted}"
    )


def specs_grid(results: SweepResults) -> Grid:
    units = {column.name: column.unit for column in results.sweep.metrics}
    rows: list[list[str | Verdict]] = [
        [
            spec.metric,
            bounds(spec.min, spec.max, units.get(spec.metric, "")),
            "none" if spec.worst is None else quantity(spec.worst, units[spec.metric]),
            where(results.sweep, spec.worst_row) if spec.worst_row else "",
            f"{spec.passing:,} of {results.sweep.points:,}"
            + f", {spec.unmeasured:,} unmeasured" * bool(spec.unmeasured),
            Verdict(spec.passed),
            spec.worst_row.get("deck", ""),
        ]
        for spec in results.specs
    ]
    return Grid(["Spec", "Limit", "Worst", "Worst corner", "Passing", "Result", "Deck"], rows)


def failures_grid(results: SweepResults, most: int = LISTED_ROWS) -> Grid:
    failed = islice((row for row in results.rows() if row["status"] != OK), most)
    rows = [[where(results.sweep, row), row["status"], row["cause"], row["deck"]] for row in failed]
    caption = (
        f"The first {most}; results.csv has all."
        if results.failed + results.incomplete > most
        else ""
    )
    return Grid(["Point", "Status", "Cause", "Deck"], rows, caption=caption)


def _yield_grid(results: SweepResults, columns: Columns) -> Grid:
    """The samples of one condition are neighbours in the table."""
    record, axes = results.sweep, columns.axes
    passing = columns.passed.reshape(-1, record.samples).sum(axis=1)
    rows = []
    for group in np.argsort(passing, kind="stable")[:LISTED_ROWS]:
        first = group * record.samples
        place = where(record, {name: axis.labels[axis.codes[first]] for name, axis in axes.items()})
        found = yield_of(int(passing[group]), record.samples)
        count = f"{found.passing:,} of {found.total:,}"
        rows.append([place, count, _percent(found.value), _interval(found)])
    return Grid(
        ["Condition", "Passing", "Yield", "95% interval"],
        rows,
        title="Yield at each condition, lowest first",
        caption=f"The lowest {LISTED_ROWS} of {passing.size:,}." * (passing.size > LISTED_ROWS),
        folded=bool(passing.min() == record.samples),
    )


def _metrics_grid(results: SweepResults, columns: Columns) -> Grid:
    record = results.sweep
    measured = {name: v for name, v in columns.metrics.items() if not np.isnan(v).all()}
    extremes = {name: (int(np.nanargmin(v)), int(np.nanargmax(v))) for name, v in measured.items()}
    at = rows_at(results.directory, record, (i for pair in extremes.values() for i in pair))
    rows = []
    for metric in record.metrics:
        values = columns.metrics[metric.name]
        found = values[~np.isnan(values)]
        count = f"{found.size:,} of {record.points:,}"
        if not found.size:
            rows.append([metric.name, count, "unmeasured", "", "", "", ""])
            continue
        spread = quantity(float(found.std(ddof=1)), metric.unit) if found.size > 1 else ""
        ends = [
            f"{quantity(float(values[index]), metric.unit)} ({where(record, at[index])})"
            for index in extremes[metric.name]
        ]
        mean = quantity(float(found.mean()), metric.unit)
        rows.append([metric.name, count, mean, spread, *ends, metric.basis or ""])
    meanings = "".join(f" {m.name}: {m.description}." for m in record.metrics if m.description)
    return Grid(
        ["Figure", "Measured", "Mean", "σ", "Lowest", "Highest", "Basis"],
        rows,
        caption=f"Over all points that gave the figure, of every condition.{meanings}",
    )


def _plotted(results: SweepResults, columns: Columns) -> list[Column]:
    """The metrics that differ between points, those with limits first."""
    limited = {spec.metric for spec in results.specs}

    def varies(metric: Column) -> bool:
        values = columns.metrics[metric.name]
        return np.unique(values[~np.isnan(values)]).size > 1

    return sorted(filter(varies, results.sweep.metrics), key=lambda m: m.name not in limited)


def _plots(results: SweepResults, columns: Columns, metric: Column) -> Iterator[Plot]:
    values = columns.metrics[metric.name]
    spec = next((spec for spec in results.specs if spec.metric == metric.name), None)
    yield histogram(metric, values, spec)
    for parameter in results.sweep.axes:
        if len((axis := columns.axes[parameter.heading]).labels) > 1:
            yield against(metric, values, parameter, axis, spec)


def write_report(directory: Path, results: SweepResults) -> None:
    """Write report.html and report.md."""
    record = results.sweep
    columns = load_columns(results.directory, record)
    metrics, notes = _plotted(results, columns), list(results.notes)
    if len(metrics) > PLOTTED_METRICS:
        notes.append(f"Only {PLOTTED_METRICS} figures are plotted; results.csv has all.")
    plots = [
        plot for metric in metrics[:PLOTTED_METRICS] for plot in _plots(results, columns, metric)
    ]
    meaning = (
        "The interval is Clopper and Pearson's. It holds for random samples of one condition; "
        "over several corners, each counts as equally likely."
        if record.samples
        else "The plan draws no samples, so this is the share of its corners that pass."
    )
    by_condition = results.specs and 1 < record.samples < record.points
    figures = _metrics_grid(results, columns)
    lacking = results.failed or results.incomplete
    sections = [
        Section("Warnings", bullets=results.warnings),
        Section("Specs", grids=[specs_grid(results)] if results.specs else []),
        Section(
            "Yield",
            paragraphs=[yield_sentence(results), meaning],
            grids=[_yield_grid(results, columns)] if by_condition else [],
        ),
        Section(
            "Failed and unmeasured points" if results.incomplete else "Failed points",
            grids=[failures_grid(results)] if lacking else [],
        ),
        Section("Figures", grids=[figures] if figures.rows else []),
        Section("Notes", bullets=notes),
        Section("Plots", images=plot_images(plots)),
        provenance_section(results.provenance),
    ]
    summary = f"A sweep of {record.subject} over {record.points:,} points."
    judged = results.passed if results.specs or lacking else None
    write_document(directory, Document(record.name, summary, judged, sections))
