"""An ADC's transition levels from how often each code appears (IEEE Std 1241, histogram tests).

The functions raise ValueError, worded for the user, for a record that cannot give them.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from photosite.measure.ramps import Sweeps
from photosite.measure.sine_fit import Array, SineFit

Codes = NDArray[np.int64]

MIN_HITS = 4
"""Samples per code. With fewer, a narrow code cannot be told from a missing one."""
_WIDEST_GAP = 0.9
"""LSB. A wider gap between a sine's samples could pass for a missing code."""
_NOISE_MARGIN = 4
"""Standard deviations. Nearer to a sine's peak, noise moves a DNL by more than 0.02 LSB."""


@dataclass(frozen=True)
class Transitions:
    """The input levels at which an ADC's output changes."""

    levels: Array
    """In proportion to the input. Entry i leads into code `first_code + i`."""
    first_code: int
    samples: int
    """How many went into the histogram."""
    dnl_uncertainty: float
    """LSB: the standard deviation that counting leaves in one code's DNL, where it is largest."""


def ramp_transitions(codes: Codes, sweeps: Sweeps) -> Transitions:
    """Under a straight ramp, a code's width is in proportion to its count."""
    low, high = sweeps.low, sweeps.high
    _require_codes(high - low)
    hits = sweeps.distinct_samples / (high - low - 1)
    if hits < 0.99 * MIN_HITS:
        raise ValueError(
            f"too few samples: {hits:.2g} for each code (a sweep that repeats exactly counts "
            f"once). DNL and INL need {MIN_HITS} or more, {MIN_HITS * (high - low + 1):,} in all"
        )
    counted = codes[sweeps.counted]
    # Each sweep rounds each code's count anew, but never worse than random samples would.
    resolution = np.sqrt(min(sweeps.distinct, 6 * hits)) / hits
    uncertainty = _uncertainty(resolution, hits, _analog(sweeps.noise, 1 / np.sqrt(np.pi)))
    return Transitions(_below(counted, low, high).astype(float), low + 1, counted.size, uncertainty)


def sine_transitions(codes: Codes, fit: SineFit) -> Transitions:
    """If n samples lie below a code, its transition is just above the nth lowest input.

    The inputs are those of the fitted sine. For whole cycles this is the standard's
    -cos(π n / N), and it stays right when a record ends in mid-cycle.
    """
    low, high = int(codes.min()), int(codes.max())
    _require_codes(high - low)
    hits = codes.size / (np.pi * fit.amplitude)
    if hits < MIN_HITS:
        raise ValueError(
            f"too few samples: {hits:.2g} for each code at mid-scale. A histogram needs "
            f"{MIN_HITS} or more, {np.ceil(MIN_HITS * np.pi * fit.amplitude):,.0f} in all"
        )
    wave = fit.wave()
    order = np.argsort(wave, kind="stable")
    inputs = wave[order]
    below = _below(codes, low, high)
    levels = (inputs[below - 1] + inputs[below]) / 2
    lsb = (levels[-1] - levels[0]) / (levels.size - 1)
    # Without noise the codes would rise with the input, whatever the INL.
    disorder = (codes[order] - np.sort(codes))[below[0] : below[-1]]
    noise = _analog(np.sqrt(np.mean(disorder**2.0)), np.sqrt(2 / np.pi))
    gap = float(np.diff(inputs).max() / lsb) if lsb else np.inf
    if gap > max(_WIDEST_GAP, noise):
        raise ValueError(
            f"too few different phases: the samples leave gaps of {gap:.2g} LSB in the input. "
            "Choose a whole number of cycles that shares no factor with the number of samples"
        )
    margin = min(_NOISE_MARGIN * noise * lsb, 0.1 * fit.amplitude)
    kept = np.flatnonzero(np.abs(levels) <= fit.amplitude - margin)
    _require_codes(kept.size)
    uncertainty = _uncertainty(gap / np.sqrt(1 + (2 * noise / gap) ** 2), hits, noise)
    return Transitions(levels[kept], low + 1 + int(kept[0]), codes.size, uncertainty)


def _require_codes(transitions: int) -> None:
    if transitions < 3:
        raise ValueError("too few codes: DNL and INL need a signal that crosses four or more")


def _below(codes: Codes, low: int, high: int) -> Codes:
    """For each code from `low + 1` to `high`, how many samples are less."""
    return np.cumsum(np.bincount(codes.clip(low, high) - low, minlength=high - low + 1))[:-1]


def _analog(rms: float, flips: float) -> float:
    """The noise before the quantizer, in LSB, from an RMS of whole codes.

    Noise well under an LSB only flips a share `flips` × σ of the samples, by one code each.
    """
    return float(min(rms, rms**2 / flips))


def _uncertainty(resolution: float, hits: float, noise: float) -> float:
    """Both edges of a code are rounded to `resolution`, and noise moves samples across them.

    With p the chance that an input falls into the code, the variance of its count is `hits`
    times the integral of p (1 - p): 2σ/√π for little noise, and 1 for much.
    """
    return float(np.sqrt(resolution**2 / 6 + np.tanh(2 * noise / np.sqrt(np.pi)) / hits))
