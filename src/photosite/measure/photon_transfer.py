"""A camera's figures from flat and dark frames, by the linear model of EMVA 1288.

Frames are in digital numbers (DN), by frame, row and column. The model: the mean above dark is
K η µp for µp photons, and the temporal variance above dark is K times that mean.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from photosite.errors import InputError

Array = NDArray[np.float64]
Stack = NDArray[Any]

QUANTIZATION_VARIANCE = 1 / 12
LEAST_DARK_VARIANCE = 0.24
"""DN². Below this the quantizer hides the dark noise, and the standard takes this instead."""
FIT_RANGE = 0.7
LINEAR_RANGE = 0.05, 0.95
"""Shares of the signal at saturation."""


@dataclass(frozen=True)
class Step:
    """Two frames at one exposure, and two in the dark."""

    photons: float
    """On each pixel, on average."""
    bright: Stack
    dark: Stack
    seconds: float = 0.0


@dataclass(frozen=True)
class Recording:
    """All the frames of one measurement."""

    steps: Sequence[Step]
    """From little light to beyond saturation."""
    half_saturated: Stack
    dark: Stack
    """Many frames each, at one exposure time, for the fixed pattern."""
    long_darks: Sequence[tuple[float, Stack]] = ()
    """Seconds and dark frames, for the dark current, if the steps have one exposure time."""


@dataclass(frozen=True)
class PhotonTransfer:
    """Charges are in electrons, and shares are not in percent."""

    photons: Array
    signal: Array
    """DN above dark, at each step."""
    variance: Array
    """Temporal DN² above dark, at each step."""
    snr: Array
    deviation: Array
    """From the linearity fit, at each of `linear_steps`."""
    linear_steps: slice
    saturation_step: int
    gain: float
    """K, in DN for an electron."""
    quantum_efficiency: float
    dark_variance: float
    """DN², as measured."""
    dsnu: float
    prnu: float
    dark_current: float | None
    """Electrons a second; None without three or more exposure times."""

    @property
    def _dark_sigma(self) -> float:
        return math.sqrt(max(self.dark_variance, LEAST_DARK_VARIANCE))

    @property
    def dark_noise(self) -> float:
        """Without the quantizer's noise."""
        return math.sqrt(self._dark_sigma**2 - QUANTIZATION_VARIANCE) / self.gain

    @property
    def saturation_capacity(self) -> float:
        return self.quantum_efficiency * float(self.photons[self.saturation_step])

    @property
    def sensitivity_threshold(self) -> float:
        """Where the SNR is 1, the quantizer's noise included."""
        return self._dark_sigma / self.gain + 0.5

    @property
    def snr_max(self) -> float:
        return math.sqrt(self.saturation_capacity)

    @property
    def dynamic_range(self) -> float:
        return self.saturation_capacity / self.sensitivity_threshold

    def model_snr(self, photons: Array, *, fixed_pattern: bool = False) -> Array:
        """The SNR that these figures give, with or without DSNU and PRNU."""
        electrons = self.quantum_efficiency * photons
        variance = (self._dark_sigma / self.gain) ** 2 + electrons
        if fixed_pattern:
            variance = variance + self.dsnu**2 + (self.prnu * electrons) ** 2
        return electrons / np.sqrt(variance)


def mean_and_variance(pair: Stack) -> tuple[float, float]:
    """The temporal variance is half that of the difference, which has no fixed pattern."""
    first, second = np.asarray(pair, dtype=float)
    return float((first + second).mean() / 2), float((first - second).var() / 2)


def photon_transfer(recording: Recording) -> PhotonTransfer:
    """The figures, or InputError if the frames do not show shot noise up to a saturation."""
    steps = sorted(recording.steps, key=lambda step: step.photons)
    if len(steps) < 4:
        raise InputError(f"photon transfer: {len(steps)} steps of light. Allowed: 4 or more")
    photons, seconds = np.array([(step.photons, step.seconds) for step in steps], dtype=float).T
    mean, total = np.array([mean_and_variance(step.bright) for step in steps]).T
    dark_mean, dark_total = np.array([mean_and_variance(step.dark) for step in steps]).T
    signal, variance = mean - dark_mean, total - dark_total
    peak = _saturation(total)
    fitted = _up_to(signal, FIT_RANGE * signal[peak])
    gain = _slope_through_zero(signal[:fitted], variance[:fitted])
    response = _slope_through_zero(photons[:fitted], signal[:fitted])
    first = int(np.argmax(signal >= LINEAR_RANGE[0] * signal[peak]))
    linear = slice(first, _up_to(signal, LINEAR_RANGE[1] * signal[peak]))
    if not (gain > 0 and response > 0 and signal[linear].size > 1 and signal[linear].min() > 0):
        raise InputError("photon transfer: the signal and its noise do not rise with the light")

    # Weighted so that the fit minimizes relative deviations.
    line = np.polyfit(photons[linear], signal[linear], 1, w=1 / signal[linear])
    darks = [(time, frames.mean()) for time, frames in recording.long_darks]
    dark_rise = _line(*np.array(darks).T) if darks else _line(seconds, dark_mean)
    dark_fit = _line(seconds, dark_total)
    (level, spread), (dark_level, dark_spread) = map(
        _fixed_pattern, (recording.half_saturated, recording.dark)
    )
    return PhotonTransfer(
        photons=photons,
        signal=signal,
        variance=variance,
        snr=signal / np.sqrt(np.maximum(total, QUANTIZATION_VARIANCE)),
        deviation=signal[linear] / np.polyval(line, photons[linear]) - 1,
        linear_steps=linear,
        saturation_step=peak,
        gain=gain,
        quantum_efficiency=response / gain,
        dark_variance=dark_fit[1] if dark_fit else float(dark_total.mean()),
        dsnu=math.sqrt(max(dark_spread, 0)) / gain,
        prnu=math.sqrt(max(spread - dark_spread, 0)) / (level - dark_level),
        dark_current=dark_rise[0] / gain if dark_rise else None,
    )


def _saturation(variance: Array) -> int:
    """The brightest step whose variance is above that of the two steps before it."""
    peaks = np.flatnonzero(variance[2:] > np.maximum(variance[1:-1], variance[:-2])) + 2
    if not peaks.size:
        raise InputError("photon transfer: the noise does not rise with the light")
    if peaks[-1] == len(variance) - 1:
        raise InputError("photon transfer: the brightest step is not beyond saturation")
    return int(peaks[-1])


def _up_to(signal: Array, limit: float) -> int:
    """How many steps there are up to the last one whose signal is within `limit`."""
    return int(np.flatnonzero(signal <= limit).max(initial=-1)) + 1


def _slope_through_zero(x: Array, y: Array) -> float:
    return float(x @ y / (x @ x)) if x.any() else 0.0


def _line(seconds: Array, values: Array) -> tuple[float, float] | None:
    """Slope and offset against the exposure time, if that was varied."""
    if len(set(seconds)) < 3:
        return None
    slope, offset = np.polyfit(seconds, values, 1)
    return float(slope), float(offset)


def _fixed_pattern(stack: Stack) -> tuple[float, float]:
    """The mean, and the spatial variance of the mean frame less the temporal noise left in it."""
    frames = np.asarray(stack, dtype=float)
    left = frames.var(axis=0, ddof=1).mean() / len(frames)
    return float(frames.mean()), float(frames.mean(axis=0).var(ddof=1) - left)
