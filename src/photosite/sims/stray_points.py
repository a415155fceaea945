"""Points of a measured sweep that jump away from their neighbours.

A network analyser leaves them where it changes band, and at the bottom of its range.
"""

from itertools import combinations

import numpy as np
from numpy.typing import NDArray

SMALLEST_JUMP = 0.003
_LARGE_JUMP = 0.01
MAX_STRAY = 0.02
"""The fraction of the points that may be left out. More than that is noise, and not a slip."""
_NEIGHBOURS = 10
_SPREADS = 8


def jumps(
    frequencies: NDArray[np.float64], s: NDArray[np.complex128]
) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    """How far each point lies from where its neighbours put it, and whether it is suspect.

    Each pair of neighbours predicts the point along a line. The median prediction survives a few
    bad neighbours, and the spread of the predictions allows for noise and curvature.
    """
    count = frequencies.size
    width = min(_NEIGHBOURS + 1, count)
    points = np.arange(count)[:, np.newaxis]
    window = (points - width // 2).clip(0, count - width) + np.arange(width)
    neighbours = window[window != points].reshape(count, -1)
    left, right = (neighbours[:, side] for side in np.array([*combinations(range(width - 1), 2)]).T)
    along = (frequencies[points] - frequencies[left]) / (frequencies[right] - frequencies[left])
    distance, stands_out = np.zeros(count), np.zeros(count, dtype=bool)
    for values in s.reshape(count, -1).T:
        predicted = values[left] + along * (values[right] - values[left])
        middle = np.median(predicted.real, axis=1) + 1j * np.median(predicted.imag, axis=1)
        spread = np.median(np.abs(predicted - middle[:, np.newaxis]), axis=1)
        jump = np.abs(values - middle)
        distance = np.maximum(distance, jump)
        stands_out |= jump > np.maximum(_SPREADS * spread, SMALLEST_JUMP)
    # In a cluster of bad points the predictions spread, so only the whole sweep shows them up.
    clustered = distance > max(_SPREADS * np.median(distance), _LARGE_JUMP)
    for suspect in (stands_out | clustered, stands_out):
        if suspect.sum() <= max(2, MAX_STRAY * count):
            return distance, suspect
    return distance, np.zeros(count, dtype=bool)
