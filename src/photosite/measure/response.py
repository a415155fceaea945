"""Bandwidth and step response of a low-pass network, from its frequency response."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


def bandwidth(frequencies: Array, gain: NDArray[Any]) -> float:
    """Where the gain first falls 3 dB below its first value, or else the last frequency."""
    level = np.log(np.maximum(np.abs(gain / gain[0]) * np.sqrt(2), 1e-300))
    below = np.flatnonzero(level < 0)
    if not below.size:
        return float(frequencies[-1])
    around = [below[0], below[0] - 1]
    return float(np.exp(np.interp(0, level[around], np.log(frequencies[around]))))


def step_responses(frequencies: Array, gains: NDArray[Any], times: Array) -> Array:
    """The response at `times` to a unit step at 0, for each gain along the last axis.

    A causal network has s(t) = (2/π) ∫ Re H(ω) sin(ωt) / ω dω. With Re H straight between the
    rising `frequencies`, flat below them and zero above, the integral has a closed form, so
    both axes can be logarithmic.
    """
    from scipy.special import sici

    omega = 2 * np.pi * frequencies
    later = times > 0
    phase = np.multiply.outer(omega, times[later])
    sine_integral = sici(phase)[0]
    # By parts, each piece's fall in Re H weighs the mean of Si(ωt) over that piece.
    antiderivative = phase * sine_integral - 2 * np.sin(phase / 2) ** 2
    mean = np.diff(antiderivative, axis=0) / np.diff(phase, axis=0)
    real = gains.real
    steps = np.zeros((*real.shape[:-1], times.size))
    steps[..., later] = 2 / np.pi * (real[..., -1:] * sine_integral[-1] - np.diff(real) @ mean)
    return steps
