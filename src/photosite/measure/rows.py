"""Whether a table holds successive readings of one signal, or a channel in each column."""

import numpy as np

from photosite.measure.sine_fit import Array, fit_sine
from photosite.measure.spectrum import MIN_SAMPLES

_JUDGED = 1 << 14
"""Samples."""


def one_sine(block: Array) -> bool:
    """A sine must fit all rows, end to end, as well as it fits one column or one long row."""
    block = block[: max(_JUDGED // block.shape[1], 2)]
    if block.size < MIN_SAMPLES or not np.ptp(block):
        return True
    fit = fit_sine(block.ravel())
    error = (block.ravel() - fit.offset - fit.wave()).reshape(block.shape)
    parts = (block.T if len(block) >= block.shape[1] else block)[:4]
    alone = min(_misfit(part) for part in parts)
    # A short column's fit takes up much of its noise.
    allowance = 1.05 + 8 / np.sqrt(parts.shape[1])
    return bool(error.std() <= allowance * alone + 1e-9 * fit.amplitude)


def _misfit(samples: Array) -> float:
    fit = fit_sine(samples)
    return float(np.std(samples - fit.wave()))


def one_ramp(block: Array) -> bool:
    """A ramp advances within a row as it does between rows; channels stand still or jump."""
    steps = np.diff(block.ravel())
    ordinary = steps[np.abs(steps) < np.ptp(block) / 2]
    is_monotonic = bool(np.all(ordinary >= 0) or np.all(ordinary <= 0))
    if is_monotonic and ordinary.size > 0.99 * steps.size:
        return True
    if len(block) < 8:
        return False
    # Signed by the direction of the ramp, so that a triangle's two slopes do not cancel.
    level, reach = block.mean(axis=1), max(1, len(block) // 100)
    rise = level[2 * reach :] - level[: -2 * reach]
    direction = np.sign(rise)[:, None]
    inner = np.diff(block[reach:-reach]) * direction
    usable = np.abs(inner).max(axis=1) < np.ptp(block) / 2
    usable &= np.abs(rise) < np.ptp(block) / 2
    if not usable.any():
        return False
    expected = np.abs(rise[usable]).mean() / (2 * reach * block.shape[1])
    across = inner[usable].sum(axis=1).mean() / (block.shape[1] - 1)
    doubt = 4 * inner[usable].std() / np.sqrt(usable.sum())
    is_even = np.abs(inner[usable].mean(axis=0) - expected).max() <= expected + doubt
    return bool(is_even and abs(across - expected) < expected / 2)
