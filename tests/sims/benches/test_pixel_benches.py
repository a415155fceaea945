import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import constants

from photosite.circuits.pixel import pixel_floorplan
from photosite.design import load_design
from photosite.flow.simulation import bench_setup
from photosite.pdk.settings import Optics, Process
from photosite.sims.benches.pixel import BENCHES, noise, response, transient
from photosite.sims.benches.pixel.frames import Frames
from photosite.sims.benches.stimulus import sample
from photosite.sims.deck import Conditions, Waveforms
from photosite.sims.runner import Ngspice

Q, KT = constants.e, constants.k * 300.15
HUGE_WELL = ["cplanted pd vss 300p", "breset pd vss i=max(v(reset)-3,0)*(v(pd)-2.3)*1e-2"]


@pytest.fixture(scope="module")
def pixel():
    with Ngspice(Process(), jobs=1) as simulator:

        def build(*planted, post_layout=False, temperature=27, **parameters):
            design, conditions = load_design("pixel", parameters), Conditions("tt", temperature)
            setup = bench_setup(design, conditions, simulator, post_layout=post_layout)
            text = setup.subcircuit.replace(".ends", "\n".join([*planted, ".ends"]))
            return replace(setup, subcircuit=text)

        yield build


def figures(setup, *names):
    values = {}
    for bench in BENCHES:
        if bench.name in names:
            for name, metric in bench.measure(setup).metrics.items():
                assert bench.metrics[name] == metric.unit
                values[name] = metric.value
    return values


@pytest.fixture(scope="module")
def default(pixel):
    return figures(pixel(), "transient", "response", "dark", "lag", "noise")


def diode_size(setup):
    (window,) = pixel_floorplan(setup.parameters).windows
    return window.width * window.height / 1e6, 2 * (window.width + window.height) / 1e3


def test_the_default_swings_a_volt_before_and_after_layout(pixel, default):
    extracted = figures(pixel(post_layout=True), "response")
    assert default["swing"] >= 1 and extracted["swing"] >= 1
    assert 0.7 < extracted["conversion_gain"] / default["conversion_gain"] < 1


def test_capacitance_is_the_junction_formula_and_a_little_more(pixel, default):
    area, perimeter = diode_size(pixel())
    # SKY130's n-well: 0.09 fF/µm² and 0.582 fF/µm at zero bias, here at about 2.4 V.
    depletion = 1 + 2.4 / 0.5348
    junction = 0.09e-15 * area / depletion**0.4509 + 0.5822e-15 * perimeter / depletion**0.2433
    assert 0 < default["sense_capacitance"] - junction < 1.5e-15


def test_gain_full_well_and_ktc_follow_a_planted_capacitor(pixel, default):
    found = figures(pixel("cplanted pd vss 200f"), "response", "noise")
    capacitance = 200e-15 + default["sense_capacitance"]
    gain = found["follower_gain"] * Q / capacitance
    assert found["sense_capacitance"] == pytest.approx(capacitance, rel=0.005, abs=0)
    assert found["conversion_gain"] == pytest.approx(gain, rel=0.03)
    # The slope falls to half on the way to full well, so that takes a little more charge.
    assert 1 < found["full_well"] / (found["swing"] / gain) < 1.15
    assert found["ktc_noise"] == pytest.approx(math.sqrt(KT * capacitance) / Q, rel=0.005)


def test_noise_adds_up_to_the_dynamic_range(default):
    dark_electrons = default["dark_current"] * 10e-3 / Q
    total = math.sqrt(2 * default["ktc_noise"] ** 2 + default["read_noise"] ** 2 + dark_electrons)
    assert default["temporal_noise"] == pytest.approx(total)
    assert default["dynamic_range"] == pytest.approx(20 * math.log10(default["full_well"] / total))


def test_read_noise_is_near_kt_over_c_of_the_column(default):
    # Two samples of a follower and a load that each give about kT/C, and flicker on top.
    floor = math.sqrt(2 * KT / 1e-12)
    assert floor < default["read_noise"] * default["conversion_gain"] < 4 * floor


@pytest.mark.parametrize("interval", [0.1e-6, 10e-6])
def test_double_sampling_of_an_rc_filter(interval):
    ohms, farads, frequency = 1e6, 1e-12, np.geomspace(100, 1e10, 81)
    density = np.sqrt(4 * KT * ohms / (1 + (2 * np.pi * frequency * ohms * farads) ** 2))
    found = noise.double_sampled(Waveforms(frequency, {"onoise_spectrum": density}), interval)
    expected = math.sqrt(2 * KT / farads * (1 - math.exp(-interval / (ohms * farads))))
    assert found == pytest.approx(expected, rel=0.01)


def test_the_4t_reset_formula_matches_random_charges():
    diode, sense = 10.0, 1.0
    variances = [diode, sense, diode * sense / (diode + sense)]
    on_diode, on_sense, split = np.random.default_rng(1).normal(0, np.sqrt(variances), (10**5, 3)).T
    after = (on_diode + on_sense) / (diode + sense) + split / sense
    charge = (after - on_sense / sense) * (diode + sense)
    assert noise.reset_capacitance("4t", diode, sense) == pytest.approx(charge.var(), rel=0.02)


def test_light_in_lux_gives_the_photon_count(pixel):
    setup = pixel(illuminance="50 lux")
    found = figures(setup, "transient", "response")
    photons = 4091 * 50 * diode_size(setup)[0]
    assert found["photocurrent"] / Q == pytest.approx(0.4475 * photons, rel=1e-3)
    assert found["signal"] == pytest.approx(found["responsivity"] * 50 * 10e-3, rel=0.04)


def test_dark_current_is_the_junction_s_and_not_gmin(pixel, default):
    area, perimeter = diode_size(pixel())
    # The model's saturation currents are given at 30 °C, and the transistor adds its own.
    junction = 4.21e-18 * area + 4.94e-18 * perimeter
    assert junction / 2 < default["dark_current"] < 2 * junction


def test_dark_current_matches_the_droop_in_a_transient(pixel):
    setup = pixel(temperature=60)
    found = figures(setup, "dark", "noise")
    frames = Frames(setup, [0.0])
    early, late = sample(setup.run(frames.deck("droop")), "v(xdut.pd)", [2e-3, 8e-3])
    current = (early - late) / 6e-3 * found["sense_capacitance"]
    assert found["dark_current"] == pytest.approx(current, rel=0.05, abs=0)


def test_a_planted_leak_shows_as_dark_signal(pixel, default):
    found = figures(pixel("ileak pd vss 10f"), "dark")
    rate = 10e-15 / Q * default["conversion_gain"]
    assert found["dark_signal"] - default["dark_signal"] == pytest.approx(rate, rel=0.02)


def test_a_soft_reset_lags_and_a_hard_one_does_not(pixel, default):
    # A second equal pulse in weak inversion adds about (kT/q) ln 2 to the reset level.
    step = default["follower_gain"] * KT / Q * math.log(2)
    assert default["lag"] / 100 * default["swing"] / 2 == pytest.approx(step, rel=0.4)
    hard = figures(pixel(reset_boost=1.2), "lag")
    assert max(hard.values()) < 0.2


def test_fixed_pattern_follows_pelgrom_and_cds_removes_it(pixel, default):
    found = figures(pixel(), "fixed_pattern")
    # 8.2 mV µm, on the reset and the follower transistor.
    thresholds = 8.2e-3 * math.hypot(1 / math.sqrt(0.42 * 0.5), 1 / math.sqrt(0.42 * 0.9))
    expected = default["follower_gain"] * thresholds
    assert found["fpn_without_cds"] == pytest.approx(expected, rel=0.3)
    assert 0 < found["fpn_with_cds"] < found["fpn_without_cds"] / 100


def test_a_half_selected_pixel_shares_charge_with_the_node_between(pixel):
    assert figures(pixel(), "half_select") == {}
    plain, loaded = (
        figures(pixel(*planted, topology="3t_column_reset"), "half_select")["half_select_loss"]
        for planted in ((), ["cplanted between vss 1f"])
    )
    # 1 fF more against about 11 fF of photodiode.
    assert 1 < plain < 10
    assert loaded - plain == pytest.approx(100 / 12, rel=0.4)


def test_a_gated_reset_leaves_a_half_selected_pixel_alone(pixel):
    found = figures(pixel(topology="3t_gated_reset", reset_boost=1.5), "half_select")
    assert abs(found["half_select_loss"]) < 0.1


def test_a_4t_shares_charge_and_a_photogate_transfers_it(pixel, default):
    shared = figures(pixel(topology="4t", reset_boost=1.2), "response")
    assert shared["conversion_gain"] == pytest.approx(default["conversion_gain"], rel=0.15)
    gate = figures(pixel(topology="photogate"), "response", "noise")
    complete = gate["follower_gain"] * Q / gate["sense_capacitance"]
    assert 0.6 < gate["conversion_gain"] / complete < 1
    # The same follower as the 3T's, so about the same volts of noise.
    volts = [found["read_noise"] * found["conversion_gain"] for found in (gate, default)]
    assert volts[0] < 2 * volts[1]


@pytest.mark.parametrize(
    "parameters",
    [
        {"topology": "3t_column_reset", "diode": "diffusion", "pitch": 25, "integration_time": 1},
        {"topology": "4t", "supply": 1.8, "follower": "low_threshold", "transistor_width": 2},
        {"pitch": 4, "load_current": "100n", "column_capacitance": "10p", "wavelength": 0.9},
    ],
)
def test_far_from_the_defaults_the_response_holds_together(pixel, parameters):
    found = figures(pixel(**parameters), "response")
    assert found["swing"] > 0.2
    assert found["conversion_gain"] * found["full_well"] == pytest.approx(found["swing"], rel=0.25)


@pytest.mark.parametrize(
    ("planted", "settings", "cause"),
    [
        (["rshort pd vss 1k"], {}, "by less than 5 mV"),
        ([], {"temperature": 150, "integration_time": 1}, "dark current fills the well"),
        (HUGE_WELL, {"integration_time": 1}, "does not saturate"),
    ],
)
def test_a_pixel_without_a_response_has_reasons_and_no_numbers(pixel, planted, settings, cause):
    setup = pixel(*planted, topology="3t_column_reset", **settings)
    for bench in BENCHES[1:]:
        found = bench.measure(setup)
        assert not found.metrics and found.unmeasured.keys() == bench.metrics.keys()
        assert all(cause in reason for reason in found.unmeasured.values())


def test_infrared_light_has_no_responsivity_in_lux(pixel):
    found = response.measure(pixel(wavelength=0.85))
    assert list(found.unmeasured) == ["responsivity"] and "saturation_irradiance" in found.metrics


def test_figures_with_ktc_or_assumed_optics_in_them_say_so(pixel):
    setup, bases = pixel(), {}
    for bench in (transient.BENCH, response.BENCH, noise.BENCH):
        for name, metric in bench.measure(setup).metrics.items():
            bases.setdefault(metric.basis, set()).add(name)
    assert bases["model"] == {"ktc_noise", "temporal_noise", "dynamic_range"}
    assert bases["assumed"] == {"photocurrent", "signal", "responsivity", "saturation_irradiance"}


def test_no_quantum_efficiency_gives_no_signal_and_no_error(pixel):
    blind = Process(optics=Optics(wavelengths=(0.5,), quantum_efficiency=(0,)))
    found = figures(replace(pixel(), process=blind), "transient", "response")
    assert found["photocurrent"] == found["responsivity"] == 0
    assert "saturation_irradiance" not in found
