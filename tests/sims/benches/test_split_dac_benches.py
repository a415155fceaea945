from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from sims.benches.planted import build, figures, without

from photosite.pdk.devices import mim_capacitance
from photosite.pdk.settings import Process
from photosite.sims.bench import Surroundings
from photosite.sims.benches.split_dac import BENCHES, dynamics
from photosite.sims.benches.split_dac.solver import dac_network, solve_levels
from photosite.sims.benches.split_dac.staircase import simulate_levels
from photosite.sims.charge import Branch, ChargeNetwork, Switches
from photosite.sims.deck import Conditions
from photosite.sims.runner import Ngspice

BENCH = {bench.name: bench for bench in BENCHES}
UNIT = mim_capacitance(2, 2)


@pytest.fixture(scope="module")
def dac():
    with Ngspice(Process(), jobs=1) as simulator:
        yield partial(build, simulator, "split_dac")


def test_metric_names_are_unique_and_the_limit_is_measured_in_sweeps():
    names = [name for bench in BENCHES for name in bench.metrics]
    assert len(names) == len(set(names))
    assert any(b.in_sweeps and "dnl_within_segments" in b.metrics for b in BENCHES)


def test_the_default_layout_is_linear_and_the_solver_agrees_at_every_code(dac):
    setup = dac(post_layout=True)
    found = figures(setup, BENCH["linearity"])
    assert found["dnl_within_segments"] < 0.5
    assert found["solver_error"] < 0.05
    assert "trimmed with the same extractor" in found["notes"]
    assert abs(found["boundary_step_max"]) < 0.5
    assert figures(setup, BENCH["crosstalk"])["crosstalk"] < 0.1


def test_a_heavy_top_bit_gives_the_dnl_and_inl_of_the_hand_formula(dac):
    found = figures(dac(f"cfault out bottom3 {UNIT / 2}", segments=[4]), BENCH["linearity"])
    lsb = 15.5 / 15
    assert found["dnl_max"] == pytest.approx(1.5 / lsb - 1, abs=2e-3)
    assert found["dnl_min"] == pytest.approx(1 / lsb - 1, abs=2e-3)
    assert found["inl_max"] == pytest.approx(8.5 / lsb - 8, abs=2e-3)
    assert found["dnl_within_segments"] == found["dnl_max"]
    assert "boundary_step_max" not in found


def test_a_load_on_the_lower_node_shows_at_the_boundaries_only(dac):
    setup = dac(f"cfault sum0 vss {UNIT}", segments=[3, 3])
    found = figures(setup, BENCH["linearity"])
    # A top step is (lower node's total) / bridge times as large as a low one: 8 when nulled.
    excess = UNIT / setup.circuit.capacitors["bridge_sum0"].capacitance
    assert found["boundary_step_min"] == pytest.approx(excess, abs=0.02)
    assert found["boundary_step_max"] == pytest.approx(excess, abs=0.02)
    assert found["dnl_within_segments"] < 0.15 < 0.6 < found["dnl_max"]


def test_a_deliberate_step_is_measured(dac):
    found = figures(dac(segments=[2, 2, 3], boundary_step=3), BENCH["linearity"])
    assert found["boundary_step_min"] == pytest.approx(3, abs=0.1)


def test_the_solver_follows_the_corner_the_logic_lines_and_loose_metal(dac):
    planted = ["ca d0 out 0.2f", "cb d5_b sum0 0.3f", "cc bottom1 loose 2f", "cd loose out 1f"]
    conditions = Conditions("hh", 85, supply_scale=0.9)
    setup = dac(*planted, "rleak loose vss 1e+15", segments=[3, 3], conditions=conditions)
    found = figures(setup, BENCH["linearity"])
    assert found["solver_error"] < 0.005 and found["dnl_max"] > 0.2


def test_leakage_is_reported_as_droop_and_kept_out_of_the_dnl(dac):
    setup = dac("gleak out vss out vss 2n", segments=[4, 4])
    found = figures(setup, BENCH["settling"])
    assert found["droop"] == pytest.approx(2e-9 / (16 * UNIT), rel=0.03)
    clean = dac(segments=[4, 4])
    leaky, tight = (simulate_levels(each, 2e-9) for each in (setup, clean))
    # Uncorrected, a run of 16 codes would lose a whole LSB.
    assert np.abs(leaky - tight).max() < 0.05 * setup.parameters.lsb


@pytest.mark.parametrize("name", ["linearity", "settling"])
def test_a_dead_dac_has_no_dnl_and_no_settling_time(dac, name):
    found = BENCH[name].measure(dac("rshort out vss 1", segments=[2, 2]))
    assert not found.metrics and found.unmeasured.keys() == BENCH[name].metrics.keys()
    assert all("does not rise" in reason for reason in found.unmeasured.values())


@pytest.mark.parametrize("name", ["settling", "energy"])
def test_switches_that_barely_conduct_give_no_time_and_no_energy(dac, name):
    starved = Conditions("ss", -40, supply_scale=0.3)
    found = BENCH[name].measure(dac(segments=[2, 2], reference=0.25, conditions=starved))
    assert not found.metrics and found.unmeasured.keys() == BENCH[name].metrics.keys()
    assert all("do not settle" in reason for reason in found.unmeasured.values())


def test_leakage_through_hot_switches_is_not_taken_for_slow_settling(dac):
    setup = dac(segments=[4, 4, 4], conditions=Conditions("ff", 150, supply_scale=1.1))
    found = figures(setup, BENCH["settling"])
    assert found["settling_time"] < 10e-9 and not found["notes"]


def test_an_output_that_leaks_away_has_no_settling_time_and_no_droop(dac):
    found = figures(dac("rleak out vss 1e6", segments=[4]), BENCH["settling"])
    assert found["unmeasured"].keys() == {"settling_time", "droop"}
    assert "reset_offset" in found and "droop" not in found


def test_a_missing_switch_is_noted(dac):
    found = figures(without(dac(segments=[2, 2]), "Xpass3"), BENCH["linearity"])
    assert "do not settle" in found["notes"] and found["dnl_min"] < -1


def test_the_mismatch_spread_of_a_binary_array_is_the_textbook_one(dac):
    found = figures(dac(segments=[6]), BENCH["linearity"])
    unit_sigma = 4.7e-3 / 2.15
    assert found["mismatch_dnl_sigma"] == pytest.approx(63**0.5 * unit_sigma, rel=0.08)
    assert found["mismatch_inl_sigma"] == pytest.approx(64**0.5 / 2 * unit_sigma, rel=0.08)


def test_the_solver_draws_the_same_spread_as_the_pdk(dac):
    setup = dac(segments=[4], conditions=Conditions(mismatch=True))
    plates = range(400)
    lines = [
        f"v{at} p{at} 0 0 ac 1\nx{at} p{at} 0 sky130_fd_pr__cap_mim_m3_1 w=2 l=2" for at in plates
    ]
    save = [f"i(v{at})" for at in plates]
    waves = setup.run(setup.deck("plates", lines, ".ac lin 1 1e6 1e6", save))
    drawn = np.array([waves[name][0].imag for name in save])
    ours = dac_network(setup).capacitances(400)[:, 0]
    assert ours.std() / ours.mean() == pytest.approx(drawn.std() / -drawn.mean(), rel=0.15)
    assert "solver_error" not in figures(setup, BENCH["linearity"])


def test_all_decks_of_a_staircase_see_the_same_mismatch_sample(dac, monkeypatch):
    setup = dac(segments=[4], conditions=Conditions(mismatch=True, seed=5))
    whole = simulate_levels(setup, 5e-9)
    monkeypatch.setattr("photosite.sims.benches.split_dac.staircase.RUNS_PER_DECK", 4)
    assert simulate_levels(setup, 5e-9) == pytest.approx(whole, abs=5e-6)
    assert np.abs(whole - simulate_levels(dac(segments=[4]), 5e-9)).max() > 5e-5


def test_samples_repeat_with_their_seed(dac):
    setup = dac(segments=[2, 2])
    network, other = dac_network(setup), replace(setup, conditions=Conditions(seed=2))
    first = solve_levels(setup, network, 120)
    assert first.shape == (120, 16) and (first == solve_levels(setup, network, 120)).all()
    assert (first != solve_levels(other, network, 120)).any()


def test_a_nonlinear_switch_takes_its_charge():
    volts = np.linspace(0, 1, 5)
    switch = Switches(volts, 0.02 * volts)
    network = ChargeNetwork([Branch(("top", "in"), 1.0)], ["top"], {"top": switch})
    rise = network.solve("top", {"in": np.array([1.0])}, network.capacitances())
    # 1 - v = 0.01 v²
    assert rise[0, 0] == pytest.approx((1.04**0.5 - 1) / 0.02, abs=1e-7)


def test_settling_follows_a_planted_time_constant(dac):
    setup = dac("rslow bottom3 plate 1meg", "cslow plate out 20f", segments=[4])
    series = 1 / (1 / 20e-15 + 1 / (16 * UNIT))
    tail = 20e-15 / (16 * UNIT + 20e-15)
    expected = 1e6 * series * np.log(tail * 32)
    assert figures(setup, BENCH["settling"])["settling_time"] == pytest.approx(expected, rel=0.05)


def test_reference_energy_is_that_of_the_switched_capacitors(dac):
    unit, total = mim_capacitance(10, 10), 0.0
    assert dynamics.binary_search(0b1010, 4) == [8, 12, 10, 11, 10]
    targets = [1, 2, 5, 6, 9, 10, 13, 14]
    for target in targets:
        before = 0
        for code in dynamics.binary_search(target, 4):
            # Each unit that ends on vref draws its change of charge from it.
            rising = (code & ~before) * unit
            total += rising - code * unit * (code - before) / 16
            before = code
    found = figures(dac(segments=[4], unit_size=10, pitch=40), BENCH["energy"])
    assert found["reference_energy"] == pytest.approx(total / len(targets), rel=0.05)
    assert found["energy"] > found["reference_energy"]


def test_area_counts_the_plates(dac):
    assert figures(dac(segments=[6]), BENCH["area"])["area_ratio"] == 1
    found = figures(dac(), BENCH["area"])
    assert found["binary_array_area"] == 1026 * 4
    assert found["capacitor_area"] == pytest.approx((16 + 7 + 7 + 6 + 2.2) * 4, rel=0.01)


def test_crosstalk_counts_both_neighbours_and_what_has_no_name(dac):
    couplings = {("out", "next.out"): 1e-16, ("d2", "next.out"): 5e-17, ("out", "vss"): 1e-15}
    wiring = Surroundings({"out": 2e-16 + 5e-17 + 1e-15 + 3e-17}, couplings, {})
    found = figures(replace(dac(segments=[4]), surroundings=wiring), BENCH["crosstalk"])
    assert found["crosstalk"] == pytest.approx((2e-16 + 1.8 * 5e-17 + 3e-17) / UNIT, rel=0.01)
