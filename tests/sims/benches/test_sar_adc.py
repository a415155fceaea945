"""The SAR ADC's circuit in ngspice, at a small size."""

from dataclasses import replace

import numpy as np
import pytest

from photosite.circuits.sar_adc import SarAdcParameters, sar_adc
from photosite.circuits.sar_adc.sequence import conversion
from photosite.pdk.settings import Process
from photosite.sims.bench import DUT, Setup
from photosite.sims.benches.sar_adc import fitting
from photosite.sims.benches.sar_adc.study import Study
from photosite.sims.deck import Conditions
from photosite.sims.runner import Ngspice


@pytest.fixture
def study():
    with Ngspice(Process(), jobs=1) as simulator:

        def make(heavier=None, **values):
            """`heavier` names a plate, and the factor that is planted on its length."""
            p = SarAdcParameters(**{"segments": (2, 2, 3), "averaging": 2} | values)
            circuit = sar_adc(p)
            devices = [
                replace(each, length=each.length * heavier[1])
                if heavier and each.name == heavier[0]
                else each
                for each in circuit.devices
            ]
            text = replace(circuit, devices=tuple(devices)).spice(DUT)
            return Study(Setup(p, circuit, text, False, Conditions(), Process(), simulator))

        yield make


def test_calibration_resets_before_each_top_trial_and_once_after():
    def resets(calibration):
        steps = conversion(SarAdcParameters(calibration=calibration))
        return sum("reset" in step.on for step in steps)

    assert (resets("off"), resets("arc")) == (1, 5)


@pytest.mark.parametrize(("calibration", "words"), [("arc", (10,)), ("per_boundary", (10, 16, 26))])
def test_the_circuit_measures_a_planted_error_through_its_own_comparator(study, calibration, words):
    """The top unit weighs 34 LSB, so 1.55% more plate is 0.5 LSB: boundaries of 2.5, 1.5, 2.5."""
    adc = study(("bit7_unit2", 1.0155), calibration=calibration, boundary_step=2.03)
    assert adc.calibration.seconds
    assert adc.words == pytest.approx(words, abs=1)
    if calibration == "per_boundary":
        first, second, third = np.diff([0, *adc.words])
        assert min(first, third) - second >= 3


def test_the_stored_words_move_the_codes_by_what_they_hold(study):
    """The correction lowers the DAC, so the same input gives a code that much higher."""
    rig = study().rig
    inputs = [0.1, 0.4, 0.62, 0.9]
    plain = fitting.convert(rig, "plain", inputs, (0, 0, 0))
    corrected = fitting.convert(rig, "corrected", inputs, (4, 12, 20))
    assert (corrected - plain).tolist() == [0, 1, 3, 5]


def test_the_model_agrees_with_codes_that_it_was_not_fitted_to_and_a_wrong_one_does_not(study):
    adc = study(segments=(1, 2, 3), calibration="off")
    assert adc.agreement.margins.max() <= 0.1
    curve = adc.fit.model.to_volts + 0.3 * adc.p.lsb
    wrong = replace(adc.fit, model=replace(adc.fit.model, to_volts=curve))
    assert fitting.check(adc.rig, wrong, adc.words).margins.min() == 0.4


def test_transistors_and_events_agree_to_one_code(study):
    rig = study(segments=(1, 2, 3), calibration="off").rig
    inputs = np.linspace(0.32, 0.36, 11)
    middle = inputs[fitting.convert(rig, "events", inputs, ()) == 21].mean()
    deck = rig.conversions("whole", "transistor", [middle], ())
    assert "event_" not in deck.body
    assert rig.codes(rig.adc.setup.run(deck)).tolist() in ([21], [22])
