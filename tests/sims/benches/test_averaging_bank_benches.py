from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from sims.benches.planted import build, figures, without

from photosite.pdk.settings import Process
from photosite.sims.bench import Surroundings
from photosite.sims.benches.averaging_bank import BENCHES, accuracy
from photosite.sims.benches.averaging_bank.kernel import Kernel, kernels
from photosite.sims.deck import Conditions
from photosite.sims.runner import Ngspice

BENCH = {bench.name: bench for bench in BENCHES}
ONE = {"kernel_rows": 1, "kernel_cols": 1}


@pytest.fixture(scope="module")
def bank():
    with Ngspice(Process(), jobs=1) as simulator:
        yield partial(build, simulator, "averaging_bank")


def test_metric_names_are_unique_and_the_limit_is_measured_in_sweeps():
    names = [name for bench in BENCHES for name in bench.metrics]
    assert len(names) == len(set(names))
    assert any(bench.in_sweeps and "mean_error" in bench.metrics for bench in BENCHES)


@pytest.mark.parametrize(
    ("rows", "cols", "expected"),
    [(4, 4, "1x1 2x2 4x4"), (3, 5, "1x1 2x2 3x4 3x5"), (1, 2, "1x1 1x2"), (1, 1, "1x1")],
)
def test_kernels_double_up_to_the_largest(bank, rows, cols, expected):
    p = bank(kernel_rows=rows, kernel_cols=cols).parameters
    assert " ".join(map(str, kernels(p))) == expected


def test_the_tested_scenes_span_the_range_and_none_was_fitted():
    blocks = accuracy.scenes(Kernel(2, 3))
    fitted, tested = blocks[: len(accuracy.FITTED)], blocks[len(accuracy.FITTED) :]
    assert not any(np.allclose(one, other) for one in fitted for other in tested)
    assert {0, 1} <= {block.mean() for block in tested}


def test_the_default_layout_is_within_a_millivolt(bank):
    found = figures(bank(post_layout=True), BENCH["accuracy"])
    assert found["mean_error"] < 1e-3
    assert -5 < found["gain_error"] < -0.5


def test_an_oblong_kernel_has_the_gain_of_charge_sharing(bank):
    found = figures(bank(kernel_rows=2, kernel_cols=3), BENCH["accuracy"])
    assert found["gain"] == pytest.approx(3 / 4, rel=3e-3)
    # At ngspice's default tolerance this is 0.36 mV, nearly all of it numerical.
    assert found["mean_error"] < 0.12e-3
    assert found["cds_residual"] < 0.05e-3


def test_a_parasitic_on_the_row_capacitor_raises_the_gain(bank):
    found = figures(bank("cfault row vss 30f", **ONE), BENCH["accuracy"])
    assert found["gain_error"] == pytest.approx(100 * (2 * 330 / 630 - 1), abs=0.2)


def test_unequal_banks_leave_a_cds_residual(bank):
    found = figures(bank("cfault reset vss 30f", **ONE), BENCH["accuracy"])
    assert found["cds_residual"] == pytest.approx(0.1 * (1 - 2 * 300 / 630), rel=0.03)


def test_columns_that_are_not_joined_do_not_give_the_mean(bank):
    found = figures(without(bank(kernel_rows=1, kernel_cols=2), "Xjoin"), BENCH["accuracy"])
    assert found["mean_error"] == pytest.approx(0.5, rel=0.02)
    assert "join step does not settle" in found["notes"]


@pytest.mark.parametrize("name", ["accuracy", "crosstalk"])
def test_a_dead_bank_has_no_error_and_no_crosstalk(bank, name):
    found = BENCH[name].measure(bank("rshort reset signal 1", **ONE))
    assert not found.metrics and found.unmeasured.keys() == BENCH[name].metrics.keys()
    assert all("does not follow" in reason for reason in found.unmeasured.values())


def test_switches_that_barely_conduct_have_no_settling_time(bank):
    setup = bank(supply=1.8, conditions=Conditions("ss", -40, supply_scale=0.9), **ONE)
    found = BENCH["settling"].measure(setup)
    assert not found.metrics and "sample step does not settle" in found.unmeasured["kernel_time"]
    (row,) = found.tables[0].rows
    assert row[1] == row[-1] == "not settled"


def test_a_capacitor_that_has_run_empty_does_not_pass_for_one_without_droop(bank):
    found = figures(bank("rfault signal vss 1e5"), BENCH["hold"])
    assert "droop" not in found and "loses most" in found["unmeasured"]["droop"]


def test_injection_and_droop_follow_planted_elements(bank):
    clean = figures(bank(), BENCH["hold"])
    found = figures(bank("cfault sample row 1f", "rfault signal vss 1e10"), BENCH["hold"])
    extra = found["charge_injection"] - clean["charge_injection"]
    # Only the part of the 3.3 V edge that comes after the switch has opened counts.
    assert 0.5 * 3.3 / 300 < extra < 3.3 / 300
    assert found["droop"] == pytest.approx(1.3 / (1e10 * 300e-15), rel=0.05)


def test_settling_grows_with_the_capacitance(bank):
    small, large = (figures(bank(capacitance=c, **ONE), BENCH["settling"]) for c in (3e-13, 9e-13))
    assert large["settling_time"] / small["settling_time"] == pytest.approx(3, rel=0.08)


def test_crosstalk_follows_a_coupling_between_cells(bank):
    wiring = Surroundings({}, {("signal", "signal_next"): 1e-15}, {})
    found = figures(replace(bank(**ONE), surroundings=wiring), BENCH["crosstalk"])
    # Two neighbours move by 0.5 V; the charge spreads over two capacitors; the gain is a half.
    assert found["crosstalk"] == pytest.approx(2 * 0.5 * 1 / 600 / 0.5, rel=0.05)
