"""The SAR ADC's circuit in ngspice, at a small size."""

from dataclasses import replace

import numpy as np
import pytest

from photosite.circuits.netlist import Circuit
from photosite.circuits.sar_adc import SarAdcParameters, analog, sar_adc
from photosite.circuits.sar_adc.controller import controller
from photosite.circuits.sar_adc.sequence import conversion
from photosite.errors import ToolError
from photosite.pdk.settings import Process
from photosite.sims.bench import DUT, Setup
from photosite.sims.benches.sar_adc import currents, figures, fitting
from photosite.sims.benches.sar_adc.study import Study
from photosite.sims.benches.stimulus import dc, sample
from photosite.sims.deck import Conditions, Deck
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


def measured(study, name):
    """The findings of one of the model's benches, from what `study` has simulated."""
    study.adc.setup.shared["sar_adc"] = study
    (bench,) = (bench for bench in figures.BENCHES if bench.name == name)
    return bench.measure(study.adc.setup)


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
    noisy = measured(adc, "spectrum").metrics
    assert {noisy[name].basis for name in ("input_noise", "enob_with_noise", "enob")} == {"model"}
    curve = adc.fit.model.to_volts + 0.3 * adc.p.lsb
    wrong = replace(adc.fit, model=replace(adc.fit.model, to_volts=curve))
    assert fitting.check(adc.rig, wrong, adc.words).margins.min() == 0.4


def test_a_converter_that_gives_one_code_does_not_get_the_figures_of_its_model(study, monkeypatch):
    adc = study(segments=(1, 2, 3), calibration="off")
    monkeypatch.setattr(fitting, "convert", lambda _rig, _name, inputs, _words: stuck(inputs))
    found = measured(adc, "linearity") | measured(adc, "spectrum") | measured(adc, "yield")
    assert list(found.metrics) == ["reference_voltage"]
    assert {"dnl_max", "enob", "enob_with_noise", "dnl_yield", "model_error"} < {*found.unmeasured}


def stuck(inputs):
    return np.zeros(len(inputs), dtype=np.int64)


def test_the_power_after_layout_holds_the_charge_of_the_logic_s_wires(study):
    """A wire that rises n times a second adds n C V, whichever cell's net it couples to."""
    plain = study(segments=(1, 2, 3), calibration="off")
    setup, p = plain.adc.setup, plain.p
    wired = setup.subcircuit.replace(f".ends {DUT}", "C1 slot starting 5e-14\n.ends")
    found = []
    for text in (setup.subcircuit, wired):
        adc = replace(plain.adc, setup=replace(setup, subcircuit=text))
        rig = currents.metered(currents.sparse(replace(plain.rig, adc=adc)))
        assert "slot starting" not in rig.adc.setup.subcircuit
        deck = currents.with_meters(rig.conversions("power", "transistor", [0.33], ()))
        found.append(sum(currents.mean_currents(adc, setup.run(deck))[2:]))
    assert found[1] - found[0] == pytest.approx(50e-15 * 1.8 / p.slot_time, rel=0.1)


@pytest.mark.parametrize("always", [False, True])
def test_a_run_whose_clock_stops_is_repeated_once(study, monkeypatch, always):
    rig = study(segments=(1, 2, 3), calibration="off").rig
    simulator, names = rig.adc.setup.simulator, []
    run_all = simulator.run_all

    def with_a_stopped_clock(decks):
        (deck,) = decks
        names.append(deck.name)
        if always or len(names) == 1:
            deck = replace(deck, body=deck.body.replace("[e_awake ~e_clk]", "[e_awake ~e_awake]"))
        return run_all([deck])

    monkeypatch.setattr(simulator, "run_all", with_a_stopped_clock)
    if always:
        with pytest.raises(ToolError, match="`valid` rose 0 times in one_0, not 1"):
            fitting.convert(rig, "one", [0.3], ())
    else:
        assert fitting.convert(rig, "one", [0.3], ()) == pytest.approx([0.3 * 64], abs=1.5)
    assert names == ["one_0", "one_0_again"]


def test_transistors_and_events_give_the_same_code_from_the_same_levels(study):
    """0.3 mV on this small DAC and hold is the charge of 0.08 LSB in the default converter."""
    rig = study(segments=(1, 2, 3), calibration="off").rig
    found = {}
    for basis in ("mixed", "transistor"):
        deck = rig.conversions(basis, basis, [0.3291], (), watch=("hold", "out"))
        assert ("event_" in deck.body) == (basis == "mixed")
        waves = rig.adc.setup.run(deck)
        last_trial = rig.ends(waves)[-1] - 0.8 * rig.adc.p.slot_time
        hold, out = (sample(waves, name, last_trial) for name in deck.save[-2:])
        found[basis] = rig.codes(waves).tolist(), float(hold - out)
    codes, difference = found["mixed"]
    assert found["transistor"] == (codes, pytest.approx(difference, abs=0.3e-3))


def simulated(devices, lines, stop, net, conditions):
    """`net` of a few of the ADC's devices, whose supplies and ground are provided."""
    supply = 1.8 * conditions.supply_scale
    ports = tuple(line.split()[1] for line in lines if line.startswith("v"))
    ports += (net, "vdd", "dvdd", "vss")
    body = [
        Circuit(ports, tuple(devices)).spice(DUT),
        f"xdut {' '.join(ports)} {DUT}",
        *(dc("vdd", supply), dc("dvdd", supply), dc("vss", 0)),
        ".option method=gear gmin=1e-15",
        *lines,
    ]
    deck = Deck("part", "\n".join(body), f".tran {stop / 2000} {stop}", (f"v({net})",), conditions)
    with Ngspice(Process(), jobs=1) as simulator:
        return simulator.run_all([deck])[0]


@pytest.mark.parametrize("level", [0.1, 0.87])
@pytest.mark.parametrize(
    "conditions", [Conditions("ff", 85, 1.1), Conditions("fs", 85, 1.1), Conditions("sf", -40, 0.9)]
)
def test_the_ramps_step_fits_the_readings_window(conditions, level):
    p, high = SarAdcParameters(), 1.8 * conditions.supply_scale
    slot = p.slot_time
    lines = [dc("erase", 0), f".ic v(ramp)={level}"] + [
        f"v{net} {net} 0 pulse({high} 0 {at * slot} 0.1n 0.1n {slot / 2} {3 * slot})"
        for net, at in (("fill_b", 0.25), ("spill_b", 1.25))
    ]
    waves = simulated(analog.ramp(p), lines, 6 * slot, "ramp", conditions)
    before, after = sample(waves, "v(ramp)", [3 * slot, 6 * slot])
    assert 1 < (after - before) / p.lsb < 5


def test_the_held_input_droops_little_in_a_conversion_at_the_leakiest_corner():
    p = SarAdcParameters()
    lines = [dc(net, 0) for net in ("in", "ramp", "sample", "track")] + [".ic v(hold)=1"]
    parts = [*analog.hold_capacitor(p), *analog.sampling_switches(p)]
    waves = simulated(parts, lines, 1 / p.sample_rate, "hold", Conditions("sf", 85, 1.1))
    # Both switches leak here. In use the input is seldom a whole range away.
    assert 1 - waves["v(hold)"][-1] < 2 * p.lsb


def test_boost_leaves_the_level_of_a_waiting_column_alone():
    """A locked column sees a pulse of `boost` for each step that the ramp takes for the others."""
    p = SarAdcParameters()
    (driver,) = (gate for gate in controller(p) if gate.pins[-1][1] == "boost")
    off, *enables = dict.fromkeys(net for _, net in driver.pins[:-1])
    lines = [
        f"v{off} {off} 0 pulse(1.98 0 1n 0.1n 0.1n 10n 1)",
        *(dc(net, 0 if net == "starting" else 1.98) for net in enables),
        *(dc("in", 0), dc("sample", 0), dc("track", 0), dc("ramp", 0.88), ".ic v(hold)=0.87"),
    ]
    parts = [*analog.hold_capacitor(p), *analog.sampling_switches(p), *analog.boost_capacitors(p)]
    waves = simulated([driver, *parts], lines, 20e-9, "hold", Conditions("sf", 85, 1.1))
    assert waves["v(hold)"][-1] == pytest.approx(0.87, abs=0.2 * p.lsb)
