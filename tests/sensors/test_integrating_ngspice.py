"""The smallest sensor that converts during integration: in ngspice, and as a macro."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import constants

import photosite
from photosite.flow.simulation import bench_setup
from photosite.layouts.export import gds_bytes
from photosite.sensors.integrating import example
from photosite.sensors.integrating.camera import Camera, capture
from photosite.sensors.integrating.check import EXAMPLE
from photosite.sensors.scenes import Scene
from photosite.sims.deck import Conditions
from photosite.sims.runner import Ngspice
from photosite.verify.drc import run_drc
from photosite.verify.lvs import run_lvs


@pytest.fixture(scope="module")
def design():
    return photosite.load_design("integrating_adc_sensor", {"rows": 2, "cols": 2, "noise": False})


@pytest.fixture(scope="module")
def camera(design):
    with Ngspice(design.process, jobs=1, cache=True) as ngspice:
        yield Camera.of(bench_setup(design, Conditions(), ngspice))


def test_the_whole_array_gives_the_worked_example(camera):
    frame = camera.checked(EXAMPLE)
    assert frame.simulated.codes.tolist() == [[0b11001000, 55]]
    assert example.dac_steps(frame) == pytest.approx([16, 24, 56, 52, 100, 102, 202, 201], abs=0.1)
    assert camera.agreement.metrics["model_error"].value < 0.5

    # The check can fail: a model whose reads take 2% more is told from the circuit.
    wrong = replace(frame.model, loss=frame.model.loss + 0.02)
    assert wrong.convert(frame.arrivals, camera.readout.exposure).codes[0, 0] != 200


def test_the_fit_against_hand_formulas(camera):
    model = camera.fit.small
    lsb, errors = model.line()
    # 23 x 23 um of junction at 0.85 fF/um^2 and (1 + 3 V / 0.72 V)^-0.295; a follower of 0.8.
    diode = 23 * 23 * 0.85e-15 * (1 + 3 / 0.72) ** -0.295
    assert model.drop.slope(8 * lsb) == pytest.approx(0.8 * constants.e / diode, rel=0.08)
    # Two units for a volt, over one unit for 3 V / 16.
    assert model.trim_weight == pytest.approx(2 / (3 / 16), rel=0.01)
    assert 0 < model.loss < 0.01 and np.abs(errors).max() < 1


def test_a_capture_has_codes_and_analog_values(camera):
    captured = capture(camera.setup, Scene(np.array([[0, 0.25], [0.5, 100]])))
    black, dim, grey, blinded = captured.frames.ravel()
    assert black < 5 and blinded == 255
    assert grey - dim == pytest.approx(dim - black, abs=2)
    assert (np.diff(captured.extra["analog"].ravel()) > 0.05).all()


def test_code_128_moves_with_its_trim_as_the_datasheet_says(camera, design):
    bench = next(each for each in design.kind.benches if each.name == "response")
    stated, model = bench.measure(camera.setup).metrics["trim_sensitivity"], camera.fit.full
    raised = replace(model, trims=model.trims + np.array([0.05, 0, 0, 0]))
    moved = (model.transitions() - raised.transitions())[127] / model.line()[0]
    assert stated.value == pytest.approx(moved / 0.05, rel=0.03)


def test_the_memory_holds_when_hot(camera, design):
    bench = next(each for each in design.kind.benches if each.name == "memory")
    assert bench.measure(camera.setup).metrics["memory_margin"].value > 2


def test_the_macro_is_clean(design, tmp_path):
    gds, netlist = tmp_path / "tiny.gds", tmp_path / "tiny.spice"
    gds.write_bytes(gds_bytes(design.kind.layout(design.parameters), "tiny"))
    netlist.write_text(design.circuit.spice("tiny"))
    assert run_drc(gds).violations == []
    assert run_lvs(gds, netlist).passed
