"""What benches share: source text going into a deck, and readings of what comes out.

Times are seconds and levels are volts.
"""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from photosite.results import Series
from photosite.sims.deck import Waveforms

EDGE = 1e-9
"""The rise and fall time of controls, unless a bench chooses another."""
MAX_POINTS = 1000
_CORNERS_PER_LINE = 8


def dc(net: str, level: float) -> str:
    """A steady source on `net`. Like every source here it is named v`net`."""
    return f"v{net} {net} 0 {level:.12g}"


def pwl(net: str, corners: Iterable[tuple[float, float]]) -> str:
    """A source through (time, level) corners. ngspice slows down on thousands of them."""
    pairs = [f"{time:.12g} {level:.12g}" for time, level in corners]
    rows = [pairs[at : at + _CORNERS_PER_LINE] for at in range(0, len(pairs), _CORNERS_PER_LINE)]
    return f"v{net} {net} 0 pwl(" + "\n+ ".join(" ".join(row) for row in rows) + ")"


def steps(
    net: str, initial: float, changes: Iterable[tuple[float, float]], edge: float = EDGE
) -> str:
    """A source that starts to move to each (time, level) at that time, and takes `edge`."""
    corners = [(0.0, initial)]
    for time, level in changes:
        last_time, last_level = corners[-1]
        if level != last_level:
            corners += [(time, last_level)] if time > last_time + edge / 1000 else []
            corners.append((time + edge, level))
    return pwl(net, corners) if len(corners) > 1 else dc(net, initial)


def pulses(
    net: str, windows: Iterable[tuple[float, float]], high: float, edge: float = EDGE
) -> str:
    """A control that rises at the start of each (start, end) window and falls at its end.

    It is high from the operating point on if a window starts at 0. Windows that touch are joined.
    """
    joined: list[tuple[float, float]] = []
    for start, end in sorted(windows):
        if joined and start <= joined[-1][1] + edge:
            joined[-1] = (joined[-1][0], max(end, joined[-1][1]))
        else:
            joined.append((start, end))
    changes = [change for start, end in joined for change in ((start, high), (end, 0.0))]
    return steps(net, high if joined and joined[0][0] <= 0 else 0.0, changes, edge)


def clock(
    net: str, high: float, *, delay: float, width: float, period: float, edge: float = EDGE
) -> str:
    """A source that starts to rise at `delay` and to fall `width` later, every `period`."""
    values = (0, high, delay, edge, edge, width - edge, period)
    return f"v{net} {net} 0 pulse({' '.join(f'{value:.12g}' for value in values)})"


def sample(waves: Waveforms, vector: str, times: ArrayLike) -> NDArray[np.float64]:
    """The vector at `times`, interpolated linearly; the result has the shape of `times`."""
    return np.asarray(np.interp(np.asarray(times, dtype=float), waves.axis, waves[vector]))


def window(
    waves: Waveforms, vector: str, start: float, end: float
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The times and values from `start` to `end`, both included."""
    inside = waves.axis[(waves.axis > start) & (waves.axis < end)]
    times = np.concatenate([[start], inside, [end]])
    return times, sample(waves, vector, times)


def crossings(
    waves: Waveforms, vector: str, level: float, *, rising: bool | None = None
) -> NDArray[np.float64]:
    """The times at which the vector passes `level`: upwards, downwards or (None) either way."""
    time, excess = waves.axis, waves[vector] - level
    above = excess > 0
    at = np.flatnonzero(above[:-1] != above[1:])
    if rising is not None:
        at = at[above[at + 1] == rising]
    share = excess[at] / (excess[at] - excess[at + 1])
    return np.asarray(time[at] + share * (time[at + 1] - time[at]))


def settling_time(
    waves: Waveforms,
    vector: str,
    start: float,
    end: float,
    tolerance: float,
    final: float | None = None,
) -> float:
    """How long after `start` the vector comes within `tolerance` of `final` to stay until `end`.

    `final` defaults to the value at `end`. A vector that never gets there gives `end - start`.
    """
    times, values = window(waves, vector, start, end)
    error = values - (values[-1] if final is None else final)
    outside = np.flatnonzero(np.abs(error) > tolerance)
    if outside.size == 0:
        return 0.0
    last = outside[-1]
    if last == times.size - 1:
        return end - start
    share = (error[last] - np.copysign(tolerance, error[last])) / (error[last] - error[last + 1])
    return float(times[last] + share * (times[last + 1] - times[last]) - start)


def supply_energy(waves: Waveforms, source: str, level: float, start: float, end: float) -> float:
    """The joules that a steady source of `level` delivers; the deck saves "i(`source`)"."""
    times, current = window(waves, f"i({source})", start, end)
    # SPICE counts current into the positive terminal.
    return float(-level * np.sum(np.diff(times) * (current[1:] + current[:-1]) / 2))


def series(label: str, x: Sequence[float] | NDArray[Any], y: ArrayLike) -> Series:
    """A curve of at most MAX_POINTS points. Thinning keeps the extremes of each stretch."""
    xs, ys = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
    if xs.size > MAX_POINTS:
        keep = {0, xs.size - 1}
        for stretch in np.array_split(np.arange(xs.size), MAX_POINTS // 2 - 1):
            keep |= {stretch[ys[stretch].argmin()], stretch[ys[stretch].argmax()]}
        xs, ys = xs[sorted(keep)], ys[sorted(keep)]
    return Series(label=label, x=_rounded(xs), y=_rounded(ys))


def trace(
    label: str, waves: Waveforms, vector: str, start: float = 0.0, end: float | None = None
) -> Series:
    """The vector from `start` to `end` as a curve, with time counted from `start`."""
    times, values = window(waves, vector, start, waves.axis[-1] if end is None else end)
    return series(label, times - start, values)


def _rounded(values: NDArray[np.float64]) -> list[float]:
    """Seven digits halve the size of results.json and lose nothing that a plot can show."""
    return [float(f"{value:.7g}") for value in values]
