"""A sweep's plots: each metric's histogram, and each metric against each swept parameter."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from photosite.reports.sweep_results import Column, SweepSpec
from photosite.reports.sweep_statistics import Axis
from photosite.results import Plot, Series

MAX_BARS = 40
MAX_DOTS = 60
"""For each value of a parameter that is not a number."""
MAX_STEPS = 400
"""Along a numeric axis; beyond it, neighbouring values are pooled."""

Values = NDArray[np.float64]


def _limits(spec: SweepSpec | None) -> Iterator[tuple[str, float]]:
    ends = {"lower limit": spec.min, "upper limit": spec.max} if spec else {}
    return ((label, value) for label, value in ends.items() if value is not None)


def _left_out(values: Values) -> str:
    count = int(np.isnan(values).sum())
    return f"Left out, with no value: {count:,} of {values.size:,} points." if count else ""


def histogram(metric: Column, values: Values, spec: SweepSpec | None) -> Plot:
    found = values[~np.isnan(values)]
    bars = int(np.clip(np.sqrt(found.size), 5, MAX_BARS))
    # Scaled to 0..1, so that a spread of a few last digits still divides into bars.
    low, span = found.min(), np.ptp(found)
    counts, edges = np.histogram((found - low) / span, bars)
    centres = low + span * (edges[1:] + edges[:-1]) / 2
    series = [Series(label="points", x=centres.tolist(), y=counts.tolist(), style="bars")]
    # A far limit would squeeze the bars into a line.
    near = [(label, x) for label, x in _limits(spec) if low - 2 * span <= x <= low + 3 * span]
    series += [Series(label=label, x=[x, x], y=[0, counts.max()]) for label, x in near]
    return Plot(
        title=f"Histogram of {metric.name}",
        x_label=metric.name,
        x_unit=metric.unit,
        y_label="Points",
        y_unit="",
        series=series,
        caption=_left_out(values),
    )


def _groups(codes: NDArray[np.int64], values: Values) -> dict[int, Values]:
    """The values that exist, by code."""
    order = np.argsort(codes, kind="stable")
    order = order[~np.isnan(values[order])]
    present, starts = np.unique(codes[order], return_index=True)
    return dict(zip(present.tolist(), np.split(values[order], starts[1:]), strict=True))


def _trend(positions: Values, values: Values) -> list[Series]:
    distinct, codes = np.unique(positions, return_inverse=True)
    codes = codes * min(distinct.size, MAX_STEPS) // distinct.size
    groups, places = _groups(codes, values), _groups(codes, positions)
    x = [float(places[code].mean()) for code in groups]
    if all(group.size == 1 for group in groups.values()):
        return [Series(label="value", x=x, y=[float(group[0]) for group in groups.values()])]
    return [
        Series(label=label, x=x, y=[float(statistic(group)) for group in groups.values()])
        for label, statistic in (("mean", np.mean), ("highest", np.max), ("lowest", np.min))
    ]


def _strips(axis: Axis, values: Values) -> list[Series]:
    series = []
    for code, group in _groups(axis.codes, values).items():
        shown = np.quantile(group, np.linspace(0, 1, min(group.size, MAX_DOTS)), method="nearest")
        label, x = f"{code + 1}: {axis.labels[code]}", [code + 1.0] * shown.size
        series.append(Series(label=label, x=x, y=shown.tolist(), style="points"))
    return series


def against(
    metric: Column, values: Values, parameter: Column, axis: Axis, spec: SweepSpec | None
) -> Plot:
    """The metric at each value of one parameter, over all values of the others."""
    try:
        positions = np.array([float(label) for label in axis.labels])[axis.codes]
    except ValueError:
        series, label, logarithmic = _strips(axis, values), f"{parameter.name} (see legend)", False
    else:
        series, label = _trend(positions, values), parameter.name
        logarithmic = bool(0 < 50 * positions.min() < positions.max())
    ends = [min(x for s in series for x in s.x), max(x for s in series for x in s.x)]
    low, high = np.nanmin(values), np.nanmax(values)
    near = [(name, y) for name, y in _limits(spec) if 3 * low - 2 * high <= y <= 3 * high - 2 * low]
    return Plot(
        title=f"{metric.name} against {parameter.name}",
        x_label=label,
        x_unit=parameter.unit,
        y_label=metric.name,
        y_unit=metric.unit,
        series=series + [Series(label=name, x=ends, y=[y, y]) for name, y in near],
        log_x=logarithmic,
        caption=_left_out(values),
    )
