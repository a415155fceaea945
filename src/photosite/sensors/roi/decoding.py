"""The host's decoder: from the reads of a region to a beacon's ID."""

from collections.abc import Sequence

import numpy as np
import scipy

from photosite.sensors.roi.beacons import BITS, BURST, CHIP, CHIPS, HEAD, TAIL, Array

PHASES_PER_CHIP = 8
SMOOTHING = 20e-3
DARK_SHARE = 0.3
"""Smoothed over so many seconds, this share of the reads lies well in the pilot's dark half."""
STEADY = 1e-2
"""A background that varies by less than this share of the reads' range has no shape to find."""
LEAST_LEVEL, LEAST_BIT = 3.0, 1.0
"""For a burst's level and its weakest bit, in RMS noises of a bit."""
LEAST_BIT_SHARE = 0.2
"""For its weakest bit, of its level."""


def brightness(times: Array, reads: Array, spots: Sequence[Array]) -> Array:
    """The light of the first of `spots` in each read, by least squares over the region's pixels.

    The other spots are its neighbours. The background is fitted too, which takes the lamp out:
    its shape is how each pixel follows the lamp while the beacon is dark.
    """

    def fitted(background: Array) -> Array:
        return np.asarray(np.linalg.pinv(np.array([*spots, background]), 1e-3).T @ reads.T)

    rough, *_, lamp = fitted(np.ones(reads.shape[1]))
    smooth = scipy.ndimage.uniform_filter1d(rough, max(1, round(SMOOTHING / np.diff(times).mean())))
    dark = smooth <= np.quantile(smooth, DARK_SHARE)
    shape = (lamp[dark] - lamp[dark].mean()) @ (reads[dark] - reads[dark].mean(axis=0))
    if np.ptp(lamp[dark]) <= STEADY * np.ptp(reads):
        return np.asarray(rough)
    return np.asarray(fitted(shape / np.abs(shape).max())[0])


def decode(times: Array, light: Array) -> int | None:
    """The ID, or None if it is too faint. `light[i]` gathered from `times[i]` to `times[i + 1]`.

    Every phase of the pilot is tried, and the likeliest burst wins.
    """
    periods = int((times[-1] - times[0]) / CHIP - 1) // CHIPS
    if not periods or np.diff(times).max() > CHIP:
        return None
    # By phase within a chip, then chip; the periods are averaged.
    offsets = np.arange(PHASES_PER_CHIP) / PHASES_PER_CHIP
    edges = times[0] + CHIP * np.add.outer(offsets, np.arange(periods * CHIPS + 1))
    gathered = np.diff(np.interp(edges, times, np.concatenate([[0], np.cumsum(light)])))
    folded = gathered.reshape(PHASES_PER_CHIP, periods, CHIPS).mean(axis=1)
    tried = np.vstack([np.roll(folded, -first, axis=1) for first in range(CHIPS)])

    data = np.s_[len(HEAD) : BURST - len(TAIL)]
    always_on = np.flatnonzero([*HEAD, *[0] * (2 * BITS), *TAIL])
    pairs = tried[:, data].reshape(-1, BITS, 2)
    best = np.argmax(tried[:, always_on].sum(axis=1) + pairs.max(axis=2).sum(axis=1))

    dark, steps = tried[best, BURST + 1 : -1], pairs[best, :, 0] - pairs[best, :, 1]
    level, noise = tried[best, always_on].mean() - dark.mean(), np.sqrt(2) * dark.std()
    weakest = max(LEAST_BIT * noise, LEAST_BIT_SHARE * level)
    if level <= LEAST_LEVEL * noise or np.abs(steps).min() <= weakest:
        return None
    firsts = steps > 0
    before = np.concatenate([[HEAD[-1]], ~firsts[:-1]])
    return int(np.packbits(firsts == before)[0])
