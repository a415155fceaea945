"""Whether a record is the sine that a sine test assumes."""

from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from photosite.measure.sine_fit import Array, SineFit
from photosite.measure.spectrum import Dynamics

MIN_SNDR = 10.0
"""dB. A square wave has 6.3 and a sawtooth 1.9; a 2-bit quantizer has 13."""
_SHORTEST_PATTERN = 16
_OUTLIER = 10
"""Standard deviations."""


def require_sine(samples: Array, found: Dynamics) -> None:
    """Raise ValueError, worded for the user, unless `samples` are one steady sine."""
    fit = found.fit
    if fit.cycles < 0.99:
        raise ValueError("no sine, or less than one cycle of it")
    if found.sndr < MIN_SNDR:
        share = 100 / (1 + 10 ** (-found.sndr / 10))
        raise ValueError(f"no sine: the strongest tone holds only {share:.2g}% of the power")
    if samples.size / 2 - fit.cycles < 0.25:
        raise ValueError("the tone is at half the sample rate, where its amplitude is unknown")
    if (count := independent_samples(samples, fit)) < _SHORTEST_PATTERN:
        raise ValueError(
            f"too few different samples: the same {count} repeat, which hides the converter's "
            "errors. Choose a tone that is no simple fraction of the sample rate"
        )
    wave = fit.wave()
    triangle = np.arcsin((wave / fit.amplitude).clip(-1, 1))
    misfits = [1 - np.corrcoef(shape, samples)[0, 1] ** 2 for shape in (wave, triangle)]
    if misfits[1] < misfits[0] / 2 and misfits[0] > 1e-3:
        raise ValueError("no sine: it is a triangle")


def independent_samples(samples: Array, fit: SineFit) -> int:
    """The record's length or, if it repeats exactly, the length of its pattern."""
    period = Fraction(fit.frequency).limit_denominator(samples.size // 2).denominator
    repeats = np.abs(samples[period:] - samples[:-period]) <= 1e-9 * fit.amplitude
    return period if repeats.all() else samples.size


def clipped(samples: Array, fit: SineFit) -> int:
    """How many samples rest at an end value that covers more than two steps of the input."""
    inputs = np.sort(fit.wave())
    step = max(np.diff(np.unique(samples)).min(), 1e-6 * fit.amplitude)
    at_bottom, at_top = (np.count_nonzero(samples == end) for end in (samples.min(), samples.max()))
    depths = inputs[at_bottom - 1] - inputs[0], inputs[-1] - inputs[-at_top]
    ends = zip((at_bottom, at_top), depths, strict=True)
    return int(sum(hits for hits, depth in ends if hits > 2 and depth > 2 * step))


def outliers(fit: SineFit) -> NDArray[np.intp]:
    """The samples that lie far from the fit, the farthest first."""
    distance = np.abs(fit.residual)
    # For Gaussian noise, nine distances in ten are under 1.645 σ.
    sigma = max(np.percentile(distance, 90) / 1.645, 1e-9 * fit.amplitude)
    far = np.flatnonzero(distance > _OUTLIER * sigma)
    return far[np.argsort(-distance[far])]


def wanders(fit: SineFit) -> bool:
    """Whether a changing phase or amplitude makes most of the noise, as after lost samples."""
    power = np.abs(np.fft.rfft(fit.residual)) ** 2
    centre = round(fit.cycles)
    skirt = power[max(centre - 8, 0) : centre + 9]
    is_there = fit.residual.std() > 1e-9 * fit.amplitude
    return bool(is_there and 8 * skirt.size < power.size and skirt.sum() > power.sum() / 2)
