"""The SAR ADC's fast model, against hand formulas and the paper's account."""

import numpy as np
import pytest
from numpy.polynomial import Polynomial

from photosite.circuits.sar_adc import SarAdcParameters
from photosite.measure.linearity import linearity
from photosite.measure.spectrum import dynamics
from photosite.sims.sar_model import Noise, SarModel

LSB = 1 / 1024
BOUNDARIES = np.arange(127, 1000, 128) - 1
"""Indices of the codes under the boundaries, in a DNL that starts at code 1."""


def model(calibration, excess=2.0, errors=(), columns=1):
    """Binary weights, but a top unit of 128 + `excess` LSB."""
    weights = np.concatenate([2.0 ** np.arange(-2, 7), (128 + excess) * 2.0 ** np.arange(3)])
    for bit, error in errors:
        weights[bit] += error
    p = SarAdcParameters(calibration=calibration)
    return SarModel(p, np.tile(weights, (columns, 1)), Polynomial([0, LSB]))


def widths(adc):
    """Each code's width from code 1, in LSB, after a noiseless calibration."""
    return np.diff(adc.transitions(adc.calibrate(Noise(), 1))[0]) / LSB


def test_without_calibration_the_code_under_each_multiple_of_128_is_wide():
    expected = np.ones(1022)
    expected[BOUNDARIES] += 2
    assert widths(model("off")) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("calibration", "words"), [("arc", [11]), ("per_boundary", [11, 22, 33, 44, 55, 66, 77])]
)
def test_calibration_stores_the_excess_in_quarters_and_removes_it(calibration, words):
    adc = model(calibration, excess=2.75)
    assert adc.calibrate(Noise(), 1).tolist() == [words]
    assert widths(adc) == pytest.approx(1)


def test_one_excess_cannot_fit_alternating_jumps_and_per_boundary_can():
    """Half an LSB more in the 128 bit: odd boundaries gain it, and even ones lose it."""
    fault = [(9, 0.5)]
    assert widths(model("off", errors=fault))[BOUNDARIES] == pytest.approx([3.5, 2.5] * 3 + [3.5])
    assert widths(model("arc", errors=fault))[BOUNDARIES] == pytest.approx([1, 0] * 3 + [1])
    assert widths(model("per_boundary", errors=fault)) == pytest.approx(1)


def test_a_heavy_64_bit_leaves_steps_at_64_and_192_under_any_calibration():
    found = widths(model("per_boundary", errors=[(8, 0.75)]))
    assert (np.flatnonzero(found > 1.5) + 2).tolist() == list(range(64, 1024, 128))


def test_transitions_are_those_of_the_search_even_when_the_dac_is_not_monotonic():
    adc = model("off", excess=-3)
    inputs = np.random.default_rng(0).uniform(0, 0.97, 20_000)
    levels = adc.transitions([[]])[0]
    assert (adc.convert(inputs, [[]], Noise(), 1) == np.searchsorted(levels, inputs)).all()
    assert (np.diff(levels) == 0).sum() == 7 * 3


def test_noise_adds_to_quantization_in_power():
    """A SAR averages its comparator's noise a little, so only the sampled sources are used."""
    inputs = 0.5 + 0.4995 * np.sin(2 * np.pi * 345 * np.arange(8192) / 8192)
    codes = model("off", excess=0).convert(inputs, [[]], Noise(0.3 * LSB, 0.4 * LSB), 1)
    assert dynamics(codes).enob == pytest.approx(10 - np.log2(1 + 12 * 0.25) / 2, abs=0.04)


def test_averaging_shrinks_the_scatter_of_what_noisy_columns_store():
    adc = model("arc", columns=4000)
    single = SarModel(adc.p.model_copy(update={"averaging": 1}), adc.weights, adc.to_volts)
    noise = Noise(reset=0.4 * LSB)
    # Two readings, each with the reset's noise and a quarter LSB's rounding.
    expected = np.sqrt(2 * (0.4**2 + 0.25**2 / 12))
    assert single.calibrate(noise, 1).std() / 4 == pytest.approx(expected, rel=0.05)
    rounded = np.sqrt(expected**2 / 8 + 0.25**2 / 12)
    assert adc.calibrate(noise, 1).std() / 4 == pytest.approx(rounded, rel=0.05)
    assert abs(linearity(adc.transitions(adc.calibrate(Noise(), 1))).dnl).max() < 1e-9
