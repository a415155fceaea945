import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import constants

from photosite.design import load_design
from photosite.flow.simulation import bench_setup
from photosite.pdk.settings import Process
from photosite.sims.benches.comparator import BENCHES, cycles, offset
from photosite.sims.deck import Conditions, Waveforms
from photosite.sims.runner import Ngspice

KT = constants.k * 300.15
BY_NAME = {bench.name: bench for bench in BENCHES}


@pytest.fixture(scope="module")
def comparator():
    with Ngspice(Process(), jobs=1) as simulator:

        def build(post_layout=False, conditions=None, **parameters):
            design = load_design("comparator", parameters)
            conditions = conditions or Conditions()
            return bench_setup(design, conditions, simulator, post_layout=post_layout)

        yield build


def figures(setup, bench):
    metrics = BY_NAME[bench].measure(setup).metrics
    assert {name: metric.unit for name, metric in metrics.items()}.items() <= dict(
        BY_NAME[bench].metrics
    ).items()
    return {name: metric.value for name, metric in metrics.items()}


def behind(setup, *lines, inp="inp", inn="inn"):
    """The comparator with its two input gates moved to other nets, and `lines` added."""
    head, *devices, end = setup.subcircuit.splitlines()
    devices = [line.replace(" inp ", f" {inp} ").replace(" inn ", f" {inn} ") for line in devices]
    return replace(setup, subcircuit="\n".join([head, *devices, *lines, end]))


def with_offset(setup, volts):
    return behind(setup, f"vfault inp gate {volts}", inp="gate")


def test_metric_names_are_unique_and_one_bench_runs_in_sweeps():
    names = [name for bench in BENCHES for name in bench.metrics]
    assert len(names) == len(set(names))
    assert [bench.name for bench in BENCHES if bench.in_sweeps] == ["decision"]


@pytest.mark.parametrize("post_layout", [False, True])
def test_the_default_decides_a_quarter_millivolt_within_100_ns(comparator, post_layout):
    assert 5e-9 < figures(comparator(post_layout), "delay")["delay"] < 100e-9


@pytest.mark.parametrize(
    "conditions", [Conditions("sf", -40, 0.9), Conditions("ff", 85, 1.1)], ids=["slow", "fast"]
)
def test_it_decides_rightly_at_the_extreme_corners(comparator, conditions):
    # At the fast corner, ngspice's default steps leave the latch hanging in balance.
    assert figures(comparator(conditions=conditions), "delay")["delay"] < 260e-9


@pytest.mark.parametrize("volts", [0.4e-3, -0.4e-3])
def test_a_wrong_decision_of_either_sign_is_no_delay(comparator, volts):
    findings = BY_NAME["delay"].measure(with_offset(comparator(), volts))
    assert not findings.metrics and "wrongly" in findings.unmeasured["delay"]


@pytest.mark.parametrize("bench", ["delay", "decision", "noise"])
def test_a_dead_comparator_gives_no_numbers_and_says_why(comparator, bench):
    findings = BY_NAME[bench].measure(behind(comparator(), inp="vdd", inn="vdd"))
    assert not findings.metrics
    assert findings.unmeasured.keys() == BY_NAME[bench].metrics.keys()


def test_one_sample_without_a_threshold_leaves_the_spread_unmeasured(comparator, monkeypatch):
    found = [None, *(offset.Threshold(n * 1e-3, 1e-8, 1e-13) for n in range(31))]
    monkeypatch.setattr(offset, "find_thresholds", lambda *_, **__: found)
    findings = BY_NAME["offset"].measure(comparator())
    assert not findings.metrics and "1 of 32" in findings.unmeasured["offset_sigma"]


@pytest.mark.parametrize(
    ("outp", "outn", "sign"),
    [
        ([0, 0, 1.8, 1.8], [0, 0, 0, 0], 1),
        ([0, 0, 0, 0], [0, 0, 1.8, 1.8], -1),
        ([0, 0, 1.8, 1.8], [0, 0, 1.2, 0], 0),  # the loser glitches
        ([1.8, 1.8, 1.8, 1.8], [0, 0, 0, 0], 0),  # stuck since the cycle before
        ([0, 0, 1.8, 1.0], [0, 0, 0, 0], 0),  # not held
    ],
)
def test_only_a_clean_edge_counts_as_a_decision(outp, outn, sign):
    times = cycles.rise(0) + np.array([0, 10e-9, 11e-9, cycles.EVALUATION])
    waves = Waveforms(times, {"v(outp)": np.array(outp), "v(outn)": np.array(outn)})
    outcome = cycles.decision(waves, 0, 1.8)
    assert outcome.sign == sign
    assert outcome.delay == (pytest.approx(10e-9) if sign else None)


@pytest.mark.parametrize(("volts", "tolerance"), [(0.7e-3, 30e-6), (-1.3e-3, 30e-6), (0.06, 3e-4)])
def test_the_search_finds_a_planted_offset(comparator, volts, tolerance):
    found = figures(with_offset(comparator(), volts), "decision")["offset"]
    assert found == pytest.approx(volts, abs=tolerance)


def test_the_short_search_agrees_with_a_long_one(comparator, monkeypatch):
    def offsets():
        found = offset.find_thresholds(comparator(), "search", [1, 2, 3, 4], mismatch=True)
        return [threshold.offset for threshold in found]

    short = offsets()
    monkeypatch.setattr(offset, "MISMATCH_CYCLES", 10)
    assert short == pytest.approx(offsets(), abs=0.25e-3)
    assert len(set(short)) == 4


def test_offset_follows_pelgrom(comparator):
    # The PDK gives 10.89 mV µm for one low-threshold PMOS.
    pair = math.sqrt(2) * 10.89e-3 / math.sqrt(8 * 0.5)
    found = figures(comparator(input_width=8, input_length=0.5), "offset")
    assert found["offset_sigma"] == pytest.approx(pair, rel=0.3)
    assert found["offset_sigma"] < found["offset_worst"] < 4 * pair


def test_a_load_costs_c_v_squared(comparator):
    light, heavy = (figures(comparator(load=load), "decision")["energy"] for load in (0, 100e-15))
    # The slower output also stops the preamplifier a little later.
    assert heavy - light == pytest.approx(100e-15 * 1.8**2, rel=0.1, abs=0)
    # Ten decisions at 238 kS/s take less than a third of the column converter's 1.9 µA.
    assert 10 * 238e3 * light / 1.8 < 1.9e-6 / 3


def test_noise_agrees_with_the_formulas_and_with_a_planted_resistor(comparator):
    setup = comparator()
    findings = BY_NAME["noise"].measure(setup)
    white, _, _, total, thermal, shot = (row[1] for row in findings.tables[0].rows)
    assert total == findings.metrics["noise"].value < 0.2e-3
    assert white == pytest.approx(thermal, rel=0.2)
    assert white < shot
    assert findings.metrics["noise"].basis == "model"

    # Two resistors add 8kTR in the bandwidth 1/2T of an integration that lasts T.
    ohms, integration = 20e3, findings.plots[0].series[0].x[-1]
    noisy = behind(setup, f"rp inp gp {ohms}", f"rn inn gn {ohms}", inp="gp", inn="gn")
    added = figures(noisy, "noise")["noise"] ** 2 - total**2
    assert math.sqrt(added) == pytest.approx(math.sqrt(4 * KT * ohms / integration), rel=0.15)


def test_kickback_sees_a_planted_coupling_from_the_clock(comparator):
    plain = figures(comparator(), "kickback")
    coupled = figures(behind(comparator(), "cfault clk inp 5f"), "kickback")
    assert plain["kickback_differential"] < 50e-6
    assert coupled["kickback_differential"] == pytest.approx(1.8 * 5 / 505, rel=0.1)
    assert 0 < plain["standby_current"] < 10e-9
