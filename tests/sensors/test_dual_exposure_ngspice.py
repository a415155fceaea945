"""A tiny dual-exposure sensor in ngspice, and its layout."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import constants

import photosite
from photosite.circuits.dual_exposure_sensor import plan
from photosite.circuits.sensor.converters import converter_pins
from photosite.flow.simulation import bench_setup
from photosite.layouts import macro
from photosite.layouts.dual_exposure_sensor import drawn
from photosite.layouts.export import gds_bytes, to_component
from photosite.sensors.dual_exposure import check
from photosite.sensors.dual_exposure.blocks import DIODE, SENSE
from photosite.sensors.dual_exposure.camera import Camera
from photosite.sims.benches.stimulus import sample
from photosite.sims.deck import Conditions
from photosite.sims.runner import Ngspice
from photosite.verify.drc import run_drc
from photosite.verify.lvs import run_lvs


@pytest.fixture(scope="module")
def design():
    return photosite.load_design("dual_exposure_sensor", {"rows": 2, "cols": 2})


@pytest.fixture(scope="module")
def camera(design):
    with Ngspice(design.process, jobs=1, cache=True) as ngspice:
        yield Camera.of(bench_setup(design, Conditions(), ngspice))


def test_the_whole_array_flags_its_bright_pixels_and_matches_the_model(camera):
    frame, model = camera.checked, camera.fit.quiet(camera.fit.view())
    assert frame.flags.tolist() == [[False, True], [True, False]]
    levels, flags = model.read(frame.electrons)
    assert (flags == frame.flags).all()
    assert levels == pytest.approx(frame.levels, abs=0.005 * 0.75)


def test_the_transfer_gate_has_three_levels(camera):
    frame, gate = camera.checked, f"v({check.watched(*check.DIM)['Transfer gate']})"
    times = [frame.schedule.times(event)[0] for event in ("reference", "short_end", "transferred")]
    assert sample(frame.waves, gate, times) == pytest.approx([0, 2.5, 5], abs=0.01)


def test_the_amplifier_follows_its_capacitors(camera):
    p, column = camera.p, camera.fit.column
    # Five transistors have a gain of some tens near ground, so both fall a little short.
    assert 0.9 < (column.dim[0](1) - column.dim[0](0)) / p.gain < 1
    assert 0.9 < (column.bright[1](0.5) - column.dim[1](0.5)) / p.threshold_term < 1
    # Zeroing takes some of the threshold. What is left must clear offsets of several millivolts.
    assert 0.025 < column.trip[0] * p.gain < p.flag_threshold


def test_no_flag_of_the_columns_fit_is_lost_to_a_long_step(camera):
    column, falls = camera.fit.column, np.linspace(0, 1.5, 16)
    for dim, bright in zip(column.dim, column.bright, strict=True):
        assert bright(falls) - dim(falls) == pytest.approx(camera.p.threshold_term, rel=0.15)


def test_a_slewing_amplifiers_sample_is_that_of_far_tighter_tolerances(camera):
    fit = camera.fit
    falls = fit.column_falls(np.array([1.5]), np.array([]))
    deck, schedule = fit.blocks.amplified("paced", fit.view(), fit.top, falls)
    tight = replace(deck, name="tight", body=f"{deck.body}\n.option chgtol=1e-17 reltol=3e-5")
    paced, converged = fit.blocks.levels([(deck, schedule), (tight, schedule)])
    assert (paced != converged).all()
    assert paced == pytest.approx(converged, abs=0.5e-3)


def test_gain_and_noise_match_hand_formulas(camera):
    fit, kt = camera.fit, constants.k * 300.15
    diode, sense = fit.capacitance(DIODE, 0.9), fit.capacitance(SENSE, 0.8)
    per_electron = np.diff(fit.pixel(fit.view())([0, 10_000]).rest)[0] / 10_000
    # q / C of both nodes, through a follower.
    assert 0.6 < per_electron / (constants.e / (diode + sense)) < 1
    noise = camera.variation.noise
    assert 0.5 < noise.buffer / math.sqrt(kt / 130e-15) < 3
    assert 1 < noise.amplifier / math.sqrt(kt / 200e-15) < 4


def test_the_layout_above_the_adcs_is_clean(design, tmp_path):
    # Routing and checking the ADCs takes a minute, and their own tests do it.
    p = design.parameters
    whole, theirs = plan(p), {"avdd", *converter_pins(p.adc())}
    pins = {pin: role for pin, role in whole.pins.items() if pin not in theirs}
    upper = replace(whole, floors=whole.floors[:-2], pins=pins)
    gds, netlist = tmp_path / "upper.gds", tmp_path / "upper.spice"
    gds.write_bytes(gds_bytes(to_component(macro.draw(upper, drawn(p))), "upper"))
    netlist.write_text(upper.circuit().spice("upper"))
    assert run_drc(gds).violations == []
    assert run_lvs(gds, netlist).passed
