"""A tiny region-of-interest sensor, whole in ngspice and through DRC and LVS."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import constants

import photosite
from photosite.flow.simulation import bench_setup
from photosite.sensors.curve import Curve
from photosite.sensors.roi import BENCHES
from photosite.sensors.roi.fit import DIODE, LEAKING
from photosite.sensors.roi.power import Power
from photosite.sensors.roi.readout import Readout
from photosite.sensors.roi.study import Study
from photosite.sims.benches.stimulus import dc
from photosite.sims.deck import Conditions
from photosite.sims.runner import Ngspice

TINY = {"rows": 2, "cols": 3}


@pytest.fixture(scope="module")
def study():
    design = photosite.load_design("roi_sensor", TINY)
    with Ngspice(design.process, jobs=1) as ngspice:
        yield Study.of(bench_setup(design, Conditions(), ngspice))


def bench_of(name):
    return next(each for each in BENCHES if each.name == name)


def test_the_whole_array_does_what_the_model_says(study):
    metrics = study.checked.metrics
    assert metrics["wrong_decisions"].value == 0
    assert metrics["model_error"].value < 0.5


def test_the_check_tells_a_wrong_gain_and_a_wrong_map(study):
    run, response = study.array, study.fit.response
    wrong = replace(response, output=Curve(response.output.x, 1.02 * response.output.y))
    assert max(case.error for case in run.cases(wrong)) > 0.005
    other = replace(run.readout, corners=((0, 1 - run.readout.corners[0][1]),))
    assert replace(run, readout=other).wrong_decisions > 0


def test_the_gain_is_q_over_c_through_two_followers(study):
    assert 0.6 < study.fit.response.gain / (constants.e / study.fit.capacitance(1)) < 0.9


def test_noise_by_formula_is_not_called_transistor(study):
    metrics = bench_of("response").measure(study.setup).metrics
    assert metrics["temporal_noise"].basis == metrics["dynamic_range"].basis == "model"
    assert metrics["swing"].basis == "transistor"


def test_the_hot_dark_signal_is_the_fall_of_a_floating_diode(study):
    found, rig, seconds = bench_of("dark").measure(study.setup), study.fit.bed.rig, 1e-4
    lines, vector = [f".ic v({DIODE})=2.4", dc(LEAKING[1], 2.4)], f"v({DIODE})"
    analysis = f".tran {seconds / 50} {seconds}"
    deck = rig.block_deck(
        "floating", rig.cut([DIODE]), lines, analysis, [vector], free=[DIODE], temperature=85
    )
    fallen = np.ptp(study.setup.run(deck)[vector]) * study.fit.capacitance(1) / constants.e
    share = fallen / seconds / 30 / study.fit.response.full_well
    assert found.metrics["hot_dark_signal"].value == pytest.approx(100 * share, rel=0.1)
    assert bool(found.notes) == (share > 1)


def test_power_follows_the_bias_currents(study):
    p = study.setup.parameters
    watts = Power(study.array).budget(Readout(p), gated=False)
    assert watts["Idle columns"] == pytest.approx(3 * 14e-6 * 2.4, rel=0.15)
    # One column and the eight copies on video, for 6 x 30 accesses a second.
    wanted = 9 * 14e-6 * 2.4 * 380e-9 * 180
    assert watts["The addressed column and video"] == pytest.approx(wanted, rel=0.25)
    assert np.all(np.array(list(watts.values())) >= 0)


def test_the_macro_is_clean(tmp_path):
    results = photosite.verify_design(photosite.load_design("roi_sensor", TINY), tmp_path)
    assert results.checks["drc"].passed and results.checks["lvs"].passed
