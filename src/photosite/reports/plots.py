"""Drawing stored plots as SVG."""

import io
import textwrap
import warnings
from collections.abc import Iterable

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter

from photosite.reports.units import scale_for
from photosite.results import Plot, Series

# Okabe and Ito's palette, which stays distinct with any colour vision.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#999999")
DASHES = ("-", "--", ":", "-.")
LEGEND_WIDTH = 78
"""Characters across a legend."""
LANE_INCHES = 0.24
LANE_FILL = 0.66
"""The share of its lane that a series swings through."""


def svg(plot: Plot) -> str:
    """The plot as an SVG document. The same data gives the same text."""
    style = {
        "svg.fonttype": "none",
        "svg.hashsalt": "photosite",
        "text.parse_math": False,
        "font.size": 9,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.formatter.useoffset": False,
    }
    with rc_context(style), warnings.catch_warnings():  # type: ignore[arg-type, unused-ignore]
        # The browser, not Matplotlib's font, draws the text.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        height = max(2.0, 0.9 + LANE_INCHES * len(plot.series)) if plot.lanes else 3.6
        figure = Figure(figsize=(5.6, height), layout="constrained")
        _draw(figure, figure.subplots(), plot)
        text = io.StringIO()
        figure.savefig(text, format="svg", metadata={"Date": None, "Creator": None, "Type": None})
    return text.getvalue()


def _scale(values: Iterable[float], unit: str, logarithmic: bool) -> tuple[float, str]:
    largest = max(map(abs, values), default=0.0)
    return scale_for(largest / 10 if logarithmic else largest, unit)


def _draw(figure: Figure, axes: Axes, plot: Plot) -> None:
    x_scale, x_unit = _scale((x for s in plot.series for x in s.x), plot.x_unit, plot.log_x)
    y_scale, y_unit = _scale((y for s in plot.series for y in s.y), plot.y_unit, plot.log_y)
    for index, series in enumerate(plot.series):
        if plot.lanes:
            _draw_lane(axes, series, index, x_scale)
        else:
            _draw_series(axes, series, index, x_scale, y_scale)
    if plot.log_x and any(x > 0 for series in plot.series for x in series.x):
        axes.set_xscale("log", nonpositive="mask")
    if plot.log_y and not plot.lanes and any(y > 0 for series in plot.series for y in series.y):
        axes.set_yscale("log", nonpositive="mask")
    for axis, label, unit in (
        (axes.xaxis, plot.x_label, x_unit),
        (axes.yaxis, plot.y_label, y_unit),
    ):
        axis.set_label_text(f"{label} ({unit})" if unit else label)
        if axis.get_scale() == "log":
            plain = FuncFormatter(lambda value, _: f"{value:g}")
            low, high = axis.get_view_interval()
            axis.set_major_formatter(plain)
            axis.set_minor_formatter(plain if high < 8 * low else NullFormatter())
    axes.set_title(textwrap.fill(plot.title, 62), loc="left", fontweight="bold", fontsize=10)
    axes.grid(color="#e4e4e4", linewidth=0.6)
    axes.set_axisbelow(True)
    if plot.lanes:
        _label_lanes(axes, plot)
    elif len(plot.series) > 1:
        widest = max(len(series.label) for series in plot.series) + 7
        columns = max(1, min(len(plot.series), LEGEND_WIDTH // widest))
        figure.legend(loc="outside lower center", ncols=columns, frameon=False, fontsize=8)


def _draw_series(axes: Axes, series: Series, index: int, x_scale: float, y_scale: float) -> None:
    x, y = np.array(series.x) / x_scale, np.array(series.y) / y_scale
    colour, dash = COLOURS[index % len(COLOURS)], DASHES[index // len(COLOURS) % len(DASHES)]
    # Matplotlib leaves a label that starts with an underscore out of the legend.
    label = f" {series.label}" if series.label.startswith("_") else series.label
    if series.style == "bars":
        gaps = np.diff(np.unique(x))
        width = 0.9 * (gaps.min() if gaps.size else max(abs(x).max(initial=0) / 10, 1e-3))
        axes.bar(x, y, width=width, color=colour, alpha=0.75, label=label)
    elif series.style == "points" or x.size == 1:
        axes.plot(x, y, "o", markersize=3.5, color=colour, label=label)
    else:
        steps = "steps-mid" if series.style == "steps" else "default"
        axes.plot(x, y, dash, drawstyle=steps, linewidth=1.2, color=colour, label=label)


def _draw_lane(axes: Axes, series: Series, index: int, x_scale: float) -> None:
    x, y = np.array(series.x) / x_scale, np.array(series.y)
    swing = np.ptp(y) if y.size else 0
    # A level that never changes is drawn high unless it is zero.
    level = (y - y.min()) / swing if swing else (y > 0).astype(float)
    floor = -index - LANE_FILL / 2
    top, is_logic = floor + LANE_FILL * level, series.style == "steps"
    if series.style == "points":
        axes.plot(x, top, "o", markersize=2.5, color=COLOURS[0])
        return
    steps = "steps-post" if is_logic else "default"
    axes.plot(x, top, drawstyle=steps, linewidth=0.9, color=COLOURS[0])
    if is_logic:
        axes.fill_between(x, floor, top, step="post", color=COLOURS[0], alpha=0.15, linewidth=0)


def _label_lanes(axes: Axes, plot: Plot) -> None:
    count = len(plot.series)
    axes.set_yticks(-np.arange(count), [series.label for series in plot.series], fontsize=8)
    axes.set(ylim=(0.4 - count, 0.6), ylabel="")
    axes.tick_params(axis="y", length=0)
    axes.grid(False, axis="y")
    axes.spines["left"].set_visible(False)
    axes.margins(x=0)
