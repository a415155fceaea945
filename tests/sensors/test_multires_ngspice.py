"""A tiny sensor, from its extracted layout through ngspice to a captured image."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import constants

import photosite
from photosite.flow.simulation import bench_setup
from photosite.sensors.multires import check
from photosite.sensors.multires.blocks import Lines
from photosite.sensors.multires.camera import Camera, capture
from photosite.sensors.multires.readout import Readout
from photosite.sensors.scenes import Scene
from photosite.sims.deck import Conditions
from photosite.sims.runner import Ngspice

TINY = {"rows": 2, "cols": 2, "noise": False}


@pytest.fixture(scope="module")
def simulator():
    with Ngspice(photosite.load_design("pixel").process, jobs=1, cache=True) as ngspice:
        yield ngspice


def camera_of(simulator, *, post_layout=False, **overrides):
    design = photosite.load_design("multires_sensor", TINY | overrides)
    return Camera.of(bench_setup(design, Conditions(), simulator, post_layout=post_layout))


def test_the_whole_array_after_layout_matches_the_model_and_hand_formulas(simulator):
    camera = camera_of(simulator, post_layout=True)
    captured = capture(camera.setup, Scene(np.array([[0, 0.25], [0.5, 100]])))
    assert captured.findings.metrics["model_error"].value < 0.5
    views = check.quick_views(camera.p)
    assert [frame.simulated.shape for frame in camera.checked(views)] == [(1, 2), (1, 1)]

    black, dim, grey, blinded = captured.frames.ravel()
    assert black == pytest.approx(captured.black)
    assert black < dim < grey < captured.white <= blinded

    # q / C, through two followers of gain 0.8 to 0.95 and the bank's half.
    noise, kt = camera.fit.noise, constants.k * 300.15
    farads = (noise.reset * constants.e) ** 2 / kt
    assert 0.32 < camera.quiet.gain() / (constants.e / farads) < 0.45
    assert noise.capacitor == pytest.approx(math.sqrt(kt / 1e-12))

    # The check can fail: a model with a bank that loses 2% is told from the circuit.
    model = camera.fit.model(Lines())
    errors = model.bank.errors - np.eye(7)[0] * 0.02
    wrong = replace(model, bank=replace(model.bank, errors=errors))
    assert max(frame.error for frame in check.frames(camera.fit.blocks, wrong, views)) > 0.005


def test_a_column_cannot_fall_faster_than_its_load_pulls(simulator):
    fit = camera_of(simulator, rows=1024, load_current="0.5u", sample_time="1u").fit
    assert fit.full_lines.column_capacitance > 0.3e-12
    # 0.5 uA moves 1 pF by 0.5 V in that time, of the 2.4 V that a bright pixel needs.
    assert fit.settling_error(fit.full_lines) > 0.1


def test_a_smaller_diode_gives_more_volts(simulator):
    def drop(**overrides):
        fit = camera_of(simulator, **overrides).fit
        view = Readout(fit.blocks.p.viewing(size=(1, 1)))
        return np.diff(fit.levels("flash", view, np.array([1e5]), Lines()), axis=0)[0, 0]

    assert drop(pitch=12) / drop() == pytest.approx((19.2 / 12) ** 2, rel=0.2)
