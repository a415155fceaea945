"""The rule, the schedule and the model of conversion during integration, without ngspice."""

from dataclasses import replace

import numpy as np
import pytest

import photosite
from photosite.circuits.integrating_adc_sensor import FRACTIONS, IntegratingAdcSensorParameters
from photosite.sensors.curve import Curve
from photosite.sensors.integrating import blur, price
from photosite.sensors.integrating.model import IDEAL_WEIGHTS, Model, Noise, approximate, steady
from photosite.sensors.integrating.readout import Readout

LSB = 1e7
"""Electrons: so many that shot noise is nothing."""
LINE = Curve.through([-8 * LSB, 512 * LSB], [-8, 512])
IDEAL = Model(
    balance=LINE,
    drop=LINE,
    output=LINE,
    loss=0,
    injected=0,
    dark_current=0,
    weights=IDEAL_WEIGHTS,
    trim_weight=10,
    trims=np.zeros(4),
)


def test_the_papers_worked_example():
    code, thresholds = approximate([25, 50, 100, 200])
    assert f"{code:08b}" == "11001000"
    assert thresholds.tolist() == [16, 24, 56, 52, 100, 102, 202, 201]


def test_the_ideal_rule_returns_every_value():
    values = np.arange(256)
    for above in (0, 0.999):
        assert (approximate(np.outer(FRACTIONS, values + above))[0] == values).all()
    assert approximate(np.outer(FRACTIONS, [-3, 1000]))[0].tolist() == [0, 255]


@pytest.mark.parametrize("after", [False, True])
def test_a_perfect_circuit_follows_the_rule(after):
    values = np.arange(256)
    found = IDEAL.convert(steady((values + 0.5) * LSB), 0, after=after)
    assert (found.codes == values).all()
    assert found.volts[0] == pytest.approx(values + 0.5)


def test_offset_and_noise_count_eight_times_in_the_first_step():
    gains = [price.offset_gain(IDEAL, code) for code in price.PROBED]
    assert gains == pytest.approx([8, 4, 2, 1], abs=0.03)
    noisy, rng = replace(IDEAL, noise=Noise(reset=0, read=0.2, output=0)), np.random.default_rng(1)
    spreads = [price.transition(noisy, code, rng)[1] for code in price.PROBED]
    assert spreads == pytest.approx([1.6, 0.8, 0.4, 0.2], rel=0.08)


def test_a_wrong_high_bit_is_never_undone():
    assert approximate([16, 30, 60, 120])[0] == 128
    assert approximate([15, 34, 68, 136])[0] == 127
    assert price.offset_error(IDEAL.with_offset(0.01), after=False) == 8
    assert price.offset_error(IDEAL.with_offset(0.01), after=True) == 1


def test_trims_cancel_an_offset_and_what_each_read_leaves():
    low = Curve(LINE.x, LINE.y - 12)
    trimmed = replace(IDEAL, balance=low, injected=-0.5 * LSB).trimmed(3)
    assert trimmed.trims == pytest.approx([1.2, 1.25, 1.3, 1.35], abs=0.002)

    # One voltage cannot cancel 0, 0.5, 1 and 1.5 LSB, of which the first counts eight times.
    tied = trimmed.trimmed(3, tied=True)
    assert np.ptp(tied.trims) == 0
    assert np.abs(tied.line()[1]).max() > 1 > 10 * np.abs(trimmed.line()[1]).max()
    assert np.abs(trimmed.line()[1]).max() < 0.1


def test_reads_that_take_charge():
    held = replace(IDEAL, loss=0.1).held(np.array([10.0, 10, 20, 40]))
    assert held == pytest.approx([10, 19, 37.1, 73.39])


def test_blur_against_hand_formulas():
    """An edge that moves n pixels spans 0.8 n. During integration the first two reads decide
    all but the last sixteenth, so it spans between an eighth and a quarter of the travel."""
    during, after = map(blur.blur, blur.bar_profiles(IDEAL, 120).values())
    assert after == pytest.approx(96, rel=0.02)
    assert 120 / 8 < during < 120 / 4


@pytest.mark.parametrize("exposure", [100e-6, 20e-3])
def test_every_row_is_read_at_its_own_fractions(exposure):
    readout = Readout(IntegratingAdcSensorParameters(rows=5, cols=3, integration_time=exposure))
    schedule = readout.first_frame(5)
    reads = schedule.times("signal").reshape(4, 5) - schedule.times("reset")[:5]
    assert reads / readout.exposure == pytest.approx(np.outer([1 / 8, 1 / 4, 1 / 2, 1], [1] * 5))
    assert readout.exposure >= exposure and len(schedule.times("reset")) == 10
    # Each read is over before the next begins.
    assert (schedule.times("decide")[1:-1:2] < schedule.times("signal")[1:] - 4e-6).all()
    assert schedule.places("output").tolist() == [[r, c] for r in range(5) for c in range(3)]


def test_switches_that_would_not_conduct_are_refused():
    with pytest.raises(photosite.InputError, match=r"supply: controls of 4\.5 V .* up to 2\.8 V"):
        photosite.load_design("integrating_adc_sensor", {"control_supply": 4.5})
