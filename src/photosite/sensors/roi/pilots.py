"""The host's search for beacons: pixels of the video that blink at the pilot's frequency."""

from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import NDArray

from photosite.sensors.roi.beacons import PILOT_PERIOD, Array

THRESHOLD = 5.0
"""Times the median amplitude. Noise has a Rayleigh amplitude, and passes this once in 2^25."""
PURITY = 1.2
"""A pilot's amplitude over the RMS of all else in its pixel. A passing object gives less."""
FAINTEST = 1e-3
DIMMEST_FOR_LAMP = 0.02
CLIPPED = 0.95
"""Shares of full scale."""
LEVELS = 16
LEAST_IN_LEVEL = 300
"""Pixels that make a median which beacons do not move."""
LEAST_IN_ROW = 20


class Pilot(NamedTuple):
    row: float
    col: float
    amplitude: float


def find_pilots(frames: Array, frame_time: float, full_scale: float) -> list[Pilot]:
    """The strongest first. `frames` span a few periods of the pilot."""
    angles = 2 * np.pi * np.arange(len(frames)) * frame_time / PILOT_PERIOD
    basis = np.column_stack([np.ones_like(angles), np.cos(angles), np.sin(angles)])
    fit = np.linalg.pinv(basis)
    steady, flicker = _without_flicker(frames / full_scale, fit[1] + 1j * fit[2])
    weights = np.tensordot(fit, steady, 1)
    rest = np.linalg.norm(steady - np.tensordot(basis, weights, 1), axis=0) / np.sqrt(
        len(basis) - 3
    )
    amplitude = np.hypot(*weights[1:])
    noise = np.maximum(THRESHOLD * _usual(amplitude, steady.min(axis=0)), FAINTEST)
    least = np.maximum(noise + flicker, PURITY * rest) * full_scale
    amplitude *= full_scale

    blinking, found = amplitude > least, []
    patches = scipy.ndimage.label(scipy.ndimage.binary_fill_holes(blinking), np.ones((3, 3)))[0]
    peaks = blinking & (amplitude == scipy.ndimage.maximum_filter(amplitude, 3))
    # A spot whose middle stays clipped blinks as a ring, which has many peaks.
    clipped = np.sort(frames, axis=0)[len(frames) // 2] > CLIPPED * full_scale
    for label in np.unique(patches[clipped & (patches > 0)]):
        patch = patches == label
        row, col = scipy.ndimage.center_of_mass(patch * amplitude)
        found.append(Pilot(float(row), float(col), float(amplitude[patch].max())))
        peaks &= ~patch
    for row, col in np.argwhere(peaks):
        down, across = _top(amplitude[:, col], row), _top(amplitude[row], col)
        found.append(Pilot(down, across, float(amplitude[row, col])))
    return sorted(found, key=lambda pilot: -pilot.amplitude)


def _without_flicker(levels: Array, tone: NDArray[np.complex128]) -> tuple[Array, Array]:
    """The frames without the lamp, and the amplitude that it may still have in each pixel.

    At 30 frames a second, a lamp's 100 Hz aliases to the pilot's 10 Hz. It is told apart by being
    common to a row, whose pixels are exposed at nearly the same time.
    """
    mean = levels.mean(axis=0)
    lit = (mean > DIMMEST_FOR_LAMP) & (mean < CLIPPED)
    known = np.flatnonzero(lit.sum(axis=1) >= LEAST_IN_ROW)
    if known.size < 2:
        return levels, np.zeros_like(mean)
    gains, errors = np.ones(levels.shape[:2]), np.zeros(len(mean))
    for row in known:
        ratios = levels[:, row, lit[row]] / mean[row, lit[row]]
        gains[:, row] = np.median(ratios, axis=1)
        scatter = np.median(np.abs(ratios - gains[:, row, np.newaxis]))
        errors[row] = THRESHOLD * scatter / np.sqrt(lit[row].sum())
    flicker = tone @ gains[:, known]
    depth, drift = np.median(np.abs(flicker)), np.median(np.abs(np.diff(flicker)))
    # A row that is too dark keeps all its flicker. In the others, the lamp moves on along the
    # row, and a bright pixel flickers less than its row, since the response bends.
    left = np.full_like(mean, 1.5 * depth)
    bend = np.clip(levels.min(axis=0), 0, 1) ** 2
    left[known] = (errors[:, np.newaxis] + 0.7 * drift + depth * bend)[known]
    return levels / np.clip(gains, 0.1, None)[..., np.newaxis], left * mean


def _usual(amplitude: Array, level: Array) -> Array:
    """The median amplitude of pixels as bright as each. Past most, it grows as shot noise."""
    bins = np.clip(level * LEVELS, 0, LEVELS).astype(int)
    full = np.flatnonzero(np.bincount(bins.ravel()) >= LEAST_IN_LEVEL)
    if not full.size:
        return np.full_like(amplitude, np.median(amplitude))
    usual = np.interp(bins, full, [np.median(amplitude[bins == each]) for each in full])
    return np.asarray(usual * np.sqrt(np.maximum((bins + 1) / (full[-1] + 1), 1)))


def _top(line: Array, at: int) -> float:
    """The peak of the Gaussian through three neighbours."""
    if not 0 < at < len(line) - 1:
        return float(at)
    before, peak, after = np.log(np.maximum(line[at - 1 : at + 2], line[at] / 100))
    bend = 2 * peak - before - after
    return float(at + ((after - before) / (2 * bend) if bend > 0 else 0))
