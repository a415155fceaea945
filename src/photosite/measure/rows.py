"""Whether a way to read a table makes one signal of it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from photosite.measure.ramps import find_sweeps
from photosite.measure.sine_fit import Array, fit_sine
from photosite.measure.spectrum import MIN_SAMPLES
from photosite.measure.stimulus import MIN_SNDR

_JUDGED = 1 << 14
"""Samples."""


@dataclass(frozen=True)
class Signal:
    """What a test expects at the converter's input."""

    name: str
    holds: Callable[[Array], bool]
    """Whether codes are this signal."""
    continues: Callable[[Array], bool]
    """Whether a table, read row after row, is one signal and not a channel in each column."""


def is_sine(codes: Array) -> bool:
    if codes.size < MIN_SAMPLES or not np.ptp(codes):
        return False
    codes = codes[: 64 * _JUDGED]
    wave = fit_sine(codes).wave()
    return bool(np.var(wave) > 10 ** (MIN_SNDR / 10) * np.var(codes - wave))


def is_ramp(codes: Array) -> bool:
    try:
        find_sweeps(codes.astype(np.int64))
    except ValueError:
        return False
    return True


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


SINE = Signal("sine", is_sine, one_sine)
RAMP = Signal("ramp", is_ramp, one_ramp)
