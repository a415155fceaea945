"""A tiny motion-adaptive sensor, whole in ngspice and through DRC and LVS."""

from dataclasses import replace

import numpy as np
import pytest

import photosite
from photosite.errors import InputError
from photosite.flow.simulation import bench_setup
from photosite.sensors.motion.check import ArrayRun
from photosite.sensors.motion.fit import Fit
from photosite.sensors.motion.testbed import Testbed as Bed
from photosite.sims.deck import Conditions
from photosite.sims.runner import Ngspice

TINY = photosite.load_design("motion_sensor", {"rows": 2, "cols": 2})
LIGHT = 1e3 * np.array([[[20, 20], [330, 100]], [[20, 80], [330, 40]]])
"""Electrons: still, brightening; saturating, darkening. th_m is about 18,000 and th_s 270,000."""


@pytest.fixture(scope="module")
def run():
    with Ngspice(TINY.process, jobs=1) as ngspice:
        yield ArrayRun(Bed(bench_setup(TINY, Conditions(), ngspice)), LIGHT, ("normal", "skipping"))


def test_the_chip_flags_motion_and_saturation_and_skips_the_rest(run):
    assert run.stream.flags.reshape(2, 4).astype(int).tolist() == [[1, 1, 1, 1], [0, 1, 1, 1]]
    causes = [run.causes(1, *place) for place in np.ndindex(2, 2)]
    assert causes == [[], ["brighter"], ["saturated"], ["darker"]]
    assert run.wrong_turns == 0


def test_the_fitted_model_has_the_chips_outputs_and_the_check_can_fail(run):
    model = Fit(run.bed).model
    assert (run.modelled(model).flags == run.stream.flags).all()
    # Both runs scatter by 0.3%, with where ngspice's steps fall on the end of a reset.
    assert max(case.error for case in run.cases(model)) < 0.0075
    wrong = replace(model, response=replace(model.response, borders=((1.04,),)))
    assert max(case.error for case in run.cases(wrong)) > 0.0075
    # With its line left at 0 V, I_Cst lost 4 mV in a frame.
    assert abs(model.leaks.cst_droop) * 625e-6 < 1e-4


def test_a_comparator_that_never_turns_has_no_threshold(run):
    ramps = run.bed.ramps("trips", run.bed.rig)
    stuck = replace(ramps.deck, body=f"{ramps.deck.body}\nrstuck flagged_c0 0 1")
    with pytest.raises(InputError, match="'brighter' does not turn"):
        ramps.trips(run.bed.setup.run(stuck))


def test_the_macro_is_clean(tmp_path):
    checks = photosite.verify_design(TINY, tmp_path).checks
    assert checks["drc"].passed and checks["lvs"].passed
