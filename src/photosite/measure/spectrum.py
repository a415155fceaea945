"""Noise, distortion and spectrum of a sampled sine, coherent or not.

The sine and its harmonics are fitted and taken out in the time domain, and only the rest goes
through an FFT. Nothing leaks, at any resolution, and no bins around the tone are lost.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from photosite.measure.sine_fit import Array, SineFit, alias, fit_at, fit_sine

MIN_SAMPLES = 64
_COHERENT_WITHIN = 0.01
"""Cycles per record."""
_PADDING = 4
_CLEAR_OF_NOISE = 30
"""A bin of white noise exceeds this multiple of the mean once in 10^13."""
_FLOOR = 1e-30
"""Of the sine's power: keeps the ratios of a perfect record finite."""


@dataclass(frozen=True)
class Tone:
    """One line of the spectrum."""

    frequency: float
    """Cycles per sample, after aliasing."""
    power: float
    """Relative to the sine."""


@dataclass(frozen=True)
class Dynamics:
    """The figures of a sine test. Ratios are in dB against the sine, not against full scale."""

    fit: SineFit
    sndr: float
    snr: float
    thd: float | None
    """Negative. None if every harmonic aliases onto DC or onto the sine."""
    harmonics: dict[int, Tone]
    spur: Tone
    """The largest line beside DC and the sine, harmonic or not."""
    coherent: bool
    spectrum: Array
    """dB in each bin from DC to half the sample rate."""

    @property
    def sfdr(self) -> float:
        return -decibels(self.spur.power)

    @property
    def enob(self) -> float:
        return effective_bits(self.sndr)


def decibels(power_ratio: float) -> float:
    return float(10 * np.log10(max(power_ratio, _FLOOR)))


def effective_bits(sndr: float) -> float:
    """The bits of the ideal quantizer that has this SNDR, in dB, with a full-scale sine."""
    return (sndr - decibels(1.5)) / decibels(4)


def dynamics(samples: ArrayLike) -> Dynamics:
    """Measure evenly spaced samples of one sine, in any unit.

    Raises ValueError if they are too few, not finite or all the same.
    """
    values = np.asarray(samples, dtype=float)
    if values.ndim != 1 or not np.isfinite(values).all():
        raise ValueError("a sine test needs one row of finite samples")
    count = values.size
    if count < MIN_SAMPLES:
        raise ValueError(f"too few samples: {count}, and a sine test needs {MIN_SAMPLES} or more")
    if not np.ptp(values):
        raise ValueError(f"no sine: every sample is {values[0]:g}")

    fit = fit_sine(values)
    signal = fit.amplitude**2 / 2
    harmonics = {order: _tone(fit, order, signal) for order in fit.phasors if order > 1}
    distortion = sum(tone.power for tone in harmonics.values())
    rest = float(np.mean(fit.residual**2)) / signal
    # Each fitted harmonic took two degrees of freedom of the noise with it.
    noise = min(rest * (count - 4) / (count - 4 - 2 * len(harmonics)), rest + distortion)

    coherent = abs(fit.cycles - round(fit.cycles)) < _COHERENT_WITHIN
    other = _largest_line(fit.residual, coherent, signal)
    lines = [*harmonics.values(), _tone(other, 1, signal)]
    spectrum = _bin_powers(other.residual, windowed=not coherent) / signal
    for line in (*lines, Tone(fit.frequency, 1.0)):
        index = min(round(line.frequency * count), spectrum.size - 1)
        spectrum[index] = max(spectrum[index], line.power)
    return Dynamics(
        fit=fit,
        sndr=-decibels(rest + distortion),
        snr=-decibels(noise),
        thd=decibels(distortion) if harmonics else None,
        harmonics=harmonics,
        spur=max(lines, key=lambda line: line.power),
        coherent=coherent,
        spectrum=10 * np.log10(np.maximum(spectrum, _FLOOR)),
    )


def _tone(fit: SineFit, order: int, signal: float) -> Tone:
    place = alias(order * fit.frequency)
    # Within a bin of either end, the record shows a tone's power but not its amplitude.
    at_an_end = min(place, 0.5 - place) * fit.residual.size < 0.9
    power = np.var(fit.wave(order)) if at_an_end else abs(fit.phasors[order]) ** 2 / 2
    return Tone(place, float(power) / signal)


def _bin_powers(samples: Array, *, windowed: bool) -> Array:
    """One-sided, and scaled so that a tone on a bin reads its own power."""
    window = np.hanning(samples.size + 1)[:-1] if windowed else np.ones(samples.size)
    powers = np.abs(np.fft.rfft(samples * window) / window.sum()) ** 2
    powers[1 : (samples.size + 1) // 2] *= 2
    return np.asarray(powers, dtype=float)


def _largest_line(residual: Array, coherent: bool, signal: float) -> SineFit:
    """Fit the strongest tone in `residual`, wherever between two bins it lies."""
    count = residual.size
    fine = np.abs(np.fft.rfft(residual, _PADDING * count))
    peak = _PADDING + int(fine[_PADDING:-_PADDING].argmax())
    if coherent and fine[peak] ** 2 <= _CLEAR_OF_NOISE * np.mean(fine**2):
        # The highest noise between bins is no spur, and a plain FFT would not count it.
        return fit_at(
            residual, (1 + int(_bin_powers(residual, windowed=False)[1:].argmax())) / count
        )
    left, top, right = fine[peak - 1 : peak + 2]
    shift = (right - left) / (4 * top - 2 * left - 2 * right) if top > max(left, right) else 0.0
    near_the_end = fine.size - _PADDING + int(fine[-_PADDING:].argmax())
    fits = [fit_at(residual, place / (_PADDING * count)) for place in (peak + shift, near_the_end)]
    return max(fits, key=lambda fit: _tone(fit, 1, signal).power)
