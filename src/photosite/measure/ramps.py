"""Finding the whole sweeps in a record of one ramp, a sawtooth or a triangle.

A histogram is only true if every code was crossed equally often, so part of a sweep, a flyback
and the codes that noise blurs at the ends must stay out of it.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from photosite.measure.sine_fit import Array

_SHORTEST_SWEEP = 16
"""Samples in the middle half of the range."""
_FLYBACK_SPEED = 5
"""Times the speed of the slowest sweep."""
_MAX_BEND = 0.03
"""RMS distance from a line, as a share of the range. Half a cycle of a sine has 0.042."""


@dataclass(frozen=True)
class Sweeps:
    """The part of a record that a ramp histogram may count."""

    count: int
    counted: NDArray[np.bool_]
    """For each sample."""
    low: int
    high: int
    """Every sweep crosses all codes between `low` and `high`."""
    noise: float
    """LSB RMS."""
    distinct: int
    """How many sweeps are no exact copy of another."""
    distinct_samples: int
    """Their samples between `low` and `high`."""


def find_sweeps(codes: NDArray[np.int64]) -> Sweeps:
    """Raises ValueError, worded for the user, if the record holds no straight ramp."""
    from scipy.ndimage import median_filter

    if codes.size < 2 * _SHORTEST_SWEEP:
        raise ValueError(f"too few samples: {codes.size}, and a ramp needs several for each code")
    if not np.ptp(codes):
        raise ValueError(f"no ramp: every sample is {codes[0]}")
    # The median keeps a stray sample from looking like a turn.
    smooth = median_filter(codes, 5, mode="nearest")
    legs = _legs(smooth)
    noise = _noise(codes, legs)
    bottom, top = int(smooth.min()), int(smooth.max())
    if 8 * noise > top - bottom:
        raise ValueError("no ramp: it looks like noise")
    per_code = max(leg.stop - leg.start for leg in legs) / (top - bottom)
    slack = 8 * noise + np.ceil(1 / per_code) - (per_code >= 1)

    def is_whole(leg: slice) -> bool:
        return bool(smooth[leg].min() <= bottom + slack and smooth[leg].max() >= top - slack)

    # Only the record's ends cut a sweep short. Other sweeps narrow the range of codes instead.
    whole = [leg for leg in legs if is_whole(leg) or 0 < leg.start < leg.stop < codes.size]
    if not whole:
        raise ValueError("no ramp: no single sweep runs from the lowest code to the highest")
    counted = np.zeros(codes.size, dtype=bool)
    low, high = int(codes.min()), int(codes.max())
    for leg in whole:
        counted[leg] = True
        rising = codes[leg] if _rises(codes, leg) else codes[leg][::-1]
        low = max(low, _last_blurred(rising, noise, per_code))
        high = min(high, -_last_blurred(-rising[::-1], noise, per_code))
    for leg in whole:
        _require_straight(codes[leg], low, high, noise)
    distinct = {codes[leg].tobytes(): codes[leg] for leg in whole}.values()
    inside = sum(np.count_nonzero((sweep > low) & (sweep < high)) for sweep in distinct)
    return Sweeps(len(whole), counted, low, high, noise, len(distinct), int(inside))


def _rises(codes: NDArray[np.int64], leg: slice) -> bool:
    return bool(codes[leg.stop - 1] > codes[leg.start])


def _legs(smooth: NDArray[np.int64]) -> list[slice]:
    """The stretches from turn to turn that cross the middle half of the range slowly."""
    quarter = np.ptp(smooth) / 4
    side = (smooth >= smooth.max() - quarter).astype(int) - (smooth <= smooth.min() + quarter)
    outer = np.flatnonzero(side)
    changes = np.flatnonzero(np.diff(side[outer]))
    leaves, arrives = outer[changes], outer[changes + 1]
    durations = arrives - leaves
    if not durations.size or np.percentile(durations, 75) < _SHORTEST_SWEEP:
        raise ValueError(
            f"no ramp, or too few samples: it crosses its range in under {2 * _SHORTEST_SWEEP}"
        )
    slow = durations * _FLYBACK_SPEED > np.percentile(durations, 75)

    cuts = []
    for index, (start, stop) in enumerate(pairwise([0, *arrives, smooth.size])):
        height = smooth[start:stop] * side[outer[0] if index == 0 else start]
        at_the_peak = start + np.flatnonzero(height == height.max())
        # Noise puts the peak anywhere near the turn; at a jump or an end, the turn is known.
        if index < slow.size and durations[index] == 1:
            cuts.append(int(stop))
        elif index and durations[index - 1] == 1:
            cuts.append(int(start))
        else:
            cuts.append(int(at_the_peak[at_the_peak.size // 2]))
    # What precedes the first turn or follows the last is only a sweep if it goes somewhere.
    wobble = 8 * _noise(smooth, [slice(a, b) for a, b in pairwise(cuts) if b > a])
    if np.ptp(smooth[: cuts[0] + 1]) <= wobble:
        cuts[0] = 0
    if np.ptp(smooth[min(cuts[-1], smooth.size - 1) :]) <= wobble:
        cuts[-1] = smooth.size
    legs = [slice(*ends) for ends, keep in zip(pairwise(cuts), slow, strict=True) if keep]
    return [leg for leg in legs if leg.stop > leg.start]


def _noise(codes: NDArray[np.int64], legs: list[slice]) -> float:
    """From the steps against the ramp's direction, which a converter without noise never takes."""
    steps = np.concatenate(
        [np.diff(codes[leg]) * (1 if _rises(codes, leg) else -1) for leg in legs]
    )
    backward = np.minimum(steps, 0) ** 2.0
    # A stray sample is no noise.
    return float(np.sqrt(np.mean(backward.clip(max=max(1, np.percentile(backward, 99.9))))))


def _last_blurred(rising: NDArray[np.int64], noise: float, per_code: float) -> int:
    """The highest code that noise reaches from a sweep's start, or from a pause there."""
    reach = max(1, min(int(np.ceil(2 * noise * per_code)), rising.size // 20))
    level = np.median(rising[:reach])
    pause = np.count_nonzero(rising <= level) - int(per_code * (2 + 4 * noise))
    start = rising[: max(reach, pause)]
    return int(start[start <= level + 8 * noise + 1].max())


def _require_straight(sweep: NDArray[np.int64], low: int, high: int, noise: float) -> None:
    time = np.flatnonzero((sweep > low) & (sweep < high))
    if time.size < _SHORTEST_SWEEP:
        return
    values: Array = sweep[time].astype(float)
    line = np.polynomial.Polynomial.fit(time, values, 1)(time)
    cubic = np.polynomial.Polynomial.fit(time, values, 3)(time)
    span = high - low
    bend = np.std(values - line)
    # A sine that overdrives the converter bends less, but alike at both ends and toward flat.
    place = np.linspace(-1, 1, time.size) * np.sign(line[-1] - line[0])
    flattening = -np.mean((cubic - line) * (5 * place**3 - 3 * place)) * np.sqrt(7) / 2
    if bend > _MAX_BEND * span + 0.5 or flattening > _MAX_BEND / 2 * span + 0.5:
        shape = "noise" if noise > bend / 2 else "a sine" if flattening > bend / 2 else "a curve"
        raise ValueError(
            f"no ramp: it looks like {shape}, {100 * bend / span:.2g}% of its range (RMS) away "
            "from a straight line"
        )
