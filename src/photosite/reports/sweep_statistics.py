"""Yield and worst cases, from the rows of a sweep."""

import math
from array import array
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from photosite.errors import InputError
from photosite.limits import Limit
from photosite.reports.sweep_results import (
    OK,
    TABLE_FILE,
    UNMEASURED,
    SweepRecord,
    SweepResults,
    SweepSpec,
    Yield,
    read_rows,
)

CONFIDENCE = 0.95


def yield_of(passing: int, total: int) -> Yield:
    """The exact binomial interval of Clopper and Pearson (Biometrika 26, 1934)."""
    from scipy.special import betaincinv

    tail, missing = (1 - CONFIDENCE) / 2, total - passing
    low = float(betaincinv(passing, missing + 1, tail)) if passing else 0.0
    high = float(betaincinv(passing + 1, missing, 1 - tail)) if missing else 1.0
    return Yield(passing=passing, total=total, value=passing / total, low=low, high=high)


@dataclass(frozen=True)
class Axis:
    """A swept column: its distinct values as text, and which of them each row has."""

    labels: list[str]
    codes: NDArray[np.int64]


@dataclass(frozen=True)
class Columns:
    """`results.csv` in a few bytes for each row. A metric is NaN where a row has none."""

    axes: dict[str, Axis]
    metrics: dict[str, NDArray[np.float64]]
    statuses: Counter[str]
    passed: NDArray[np.bool_]


def load_columns(directory: Path, record: SweepRecord) -> Columns:
    labels: dict[str, dict[str, int]] = {column.heading: {} for column in record.axes}
    codes = {heading: array("q") for heading in labels}
    values = {column.heading: array("d") for column in record.metrics}
    statuses, passed = Counter[str](), bytearray()
    for line, row in enumerate(read_rows(directory, record), 2):
        for heading, known in labels.items():
            codes[heading].append(known.setdefault(row[heading], len(known)))
        try:
            for heading, column in values.items():
                column.append(float(row[heading] or math.nan))
        except ValueError as error:
            raise InputError(f"{directory / TABLE_FILE}: line {line}: {error}") from None
        statuses[row["status"]] += 1
        passed.append(row["passed"].lower() == "true")
    return Columns(
        axes={heading: Axis(list(labels[heading]), np.array(codes[heading])) for heading in labels},
        metrics={column.name: np.array(values[column.heading]) for column in record.metrics},
        statuses=statuses,
        passed=np.array(passed, dtype=bool),
    )


def rows_at(
    directory: Path, record: SweepRecord, indices: Iterable[int]
) -> dict[int, dict[str, str]]:
    wanted = set(indices)
    rows = enumerate(read_rows(directory, record)) if wanted else ()
    return {index: row for index, row in rows if index in wanted}


def _margins(values: NDArray[np.float64], limit: Limit) -> NDArray[np.float64]:
    low = -math.inf if limit.min is None else limit.min
    high = math.inf if limit.max is None else limit.max
    return np.minimum(values - low, high - values)


def summarise(
    directory: Path,
    record: SweepRecord,
    limits: Mapping[str, Limit],
    notes: list[str],
    warnings: list[str],
    provenance: dict[str, Any],
) -> SweepResults:
    """Judge the `results.csv` in `directory`."""
    columns = load_columns(directory, record)
    values = {name: columns.metrics.get(name, np.full(record.points, np.nan)) for name in limits}
    margins = {name: _margins(values[name], limit) for name, limit in limits.items()}
    worst = {name: int(np.nanargmin(m)) for name, m in margins.items() if not np.isnan(m).all()}
    rows = rows_at(directory, record, worst.values())
    missing = {name: int(np.isnan(v).sum()) for name, v in (columns.metrics | values).items()}
    specs = [
        SweepSpec(
            metric=name,
            min=limit.min,
            max=limit.max,
            passed=bool(np.all(margins[name] >= 0)),
            passing=int(np.sum(margins[name] >= 0)),
            worst=float(values[name][worst[name]]) if name in worst else None,
            worst_row=rows[worst[name]] if name in worst else {},
            unmeasured=missing[name],
        )
        for name, limit in limits.items()
    ]
    return SweepResults(
        sweep=record,
        failed=record.points - columns.statuses[OK] - columns.statuses[UNMEASURED],
        incomplete=columns.statuses[UNMEASURED],
        unmeasured={name: count for name, count in missing.items() if count},
        warnings=warnings,
        specs=specs,
        notes=notes,
        provenance=provenance,
        directory=directory,
        yield_=yield_of(int(columns.passed.sum()), record.points),
    )
