"""The smallest shape sensor: its layout, one extracted pixel, and the whole array in ngspice."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import constants

import photosite
from photosite.flow.physical import draw
from photosite.flow.simulation import bench_setup
from photosite.sensors.rig import POWER_UP, light, pixel_net
from photosite.sensors.schedule import GAP, Schedule
from photosite.sensors.shape.camera import Camera
from photosite.sensors.shape.fit import CHARGES
from photosite.sensors.shape.readout import Readout
from photosite.sensors.shape.testbed import feed, inner
from photosite.sensors.shape.votes import close_trials, every_trial, run_votes
from photosite.sims.benches.stimulus import sample
from photosite.sims.deck import Conditions
from photosite.sims.runner import Ngspice
from photosite.verify.drc import run_drc
from photosite.verify.lvs import run_lvs

TINY = {"rows": 3, "cols": 3, "noise": False}


@pytest.fixture(scope="module")
def simulator():
    with Ngspice(photosite.load_design("pixel").process, jobs=1, cache=True) as ngspice:
        yield ngspice


def camera_of(simulator, *, post_layout=False, **overrides):
    design = photosite.load_design("shape_sensor", TINY | overrides)
    return Camera(bench_setup(design, Conditions(), simulator, post_layout=post_layout))


@pytest.fixture(scope="module")
def extracted(simulator):
    return camera_of(simulator, post_layout=True).bed


def test_the_macro_is_clean_with_its_border_on_all_sides(tmp_path):
    overrides = {"rows": 2, "cols": 3, "pitch": 24.5, "vote_length": 1.4, "unit_width": 2.505}
    drawn = draw(photosite.load_design("shape_sensor", overrides), tmp_path)
    assert run_drc(drawn.gds).violations == []
    assert run_lvs(drawn.gds, drawn.netlist).mismatches == []


def test_an_extracted_pixel_decides_as_the_paper_says(extracted):
    (votes,) = run_votes(every_trial(), {"decisions": (extracted, {})})
    rows = [
        "".join("#" if bright else "." for bright in row) for row in votes.bright.reshape(-1, 9)
    ]
    assert rows == [
        *(".....####", "........."),  # shrink, of a bright and of a dark pixel
        *("#########", "....#####"),  # expand
        *("########.", "........."),  # edge
        *("#########", ".........", "#........"),  # restore, also of one that has just gone dark
    ]
    assert votes.wrong == 0
    # One of sixteen like capacitors, less what the wiring takes.
    step = -np.diff(votes.at("write", "gate")[:9]).mean()
    assert 0.75 < step / (3.3 / 16) < 1


def test_the_margin_is_there_when_hot_and_goes_with_a_wrong_reference(extracted):
    trials = [*close_trials(extracted.p, ramp=False), *close_trials(extracted.p, ramp=True)]
    hot = {"corner": "ff", "temperature": 85}
    (votes,) = run_votes(trials, {"hot": (extracted.at_supply(1.1), hot)})
    assert votes.wrong == 0 and min(votes.margins.values()) > 0.35 and votes.all_turned

    # With half of the capacitors from `level` gone, the thresholds halve.
    rig = extracted.rig
    kept = [x for x in rig.setup.subcircuit.splitlines() if not ("against" in x and "th_" in x)]
    broken = replace(extracted, setup=replace(extracted.setup, subcircuit="\n".join(kept)))
    (votes,) = run_votes(trials, {"broken": (broken, {})})
    assert votes.wrong == 3 and votes.margins["shrink"] < 0 and not votes.all_turned


def test_the_whole_array_steps_at_once_from_its_light(simulator):
    camera = camera_of(simulator, integration_time="20u")
    rig, schedule, lines = camera.bed.rig, Schedule(), ["ibias 0 bias 2u"]
    schedule.wait(POWER_UP)
    Readout(camera.p).expose(schedule, ["expand", "expand", "shrink"])
    for place in ((0, 1), (0, 2), (1, 0), (2, 1)):
        lines += light(pixel_net(*place), 8e-9)
    vectors = [f"v({feed(*place)})" for place in np.ndindex(3, 3)]
    waves = rig.setup.run(rig.array_deck("steps", schedule, lines, vectors))
    bright = np.array([sample(waves, each, schedule.times("state")) < 1.65 for each in vectors])
    states = ["".join("#" if each else "." for each in state) for state in bright.T]
    # The right pixel gets its fourth neighbour from the first pulse, and must wait for the second.
    assert states == [".###...#.", ".####..#.", ".#####.#.", "....#...."]


def test_the_floating_diffusion_is_that_of_far_tighter_tolerances(simulator):
    """Steps that pass over the transfer gate's fall left 45 mV in the default sensor."""
    fit = camera_of(simulator, rows=48, cols=56).fit
    deck, schedule = fit._displays("paced", [3e5], [1], [GAP])
    tight = replace(deck, name="tight", body=f"{deck.body}\n.option chgtol=1e-17 reltol=1e-4")
    paced, converged = (
        sample(waves, f"v({inner('fd')})", schedule.times("exposed"))
        for waves in simulator.run_all([deck, tight])
    )
    assert paced != converged and paced == pytest.approx(converged, abs=2e-3)


def test_the_model_follows_a_diode_that_empties_during_the_readout(simulator, monkeypatch):
    """With its charges twice as far apart, the model misses this bend by 7 mV."""
    near_the_bend = CHARGES[(CHARGES > 0.3) & (CHARGES < 0.58)]
    monkeypatch.setattr("photosite.sensors.shape.fit.CHARGES", near_the_bend)
    fit = camera_of(simulator, rows=48, cols=56).fit
    charges = np.array([0.43, 0.45]) * fit._capacity
    deck, schedule = fit._displays("late", list(charges), [1], [0.8 * fit._hold])
    times = schedule.times("output")
    simulated = sample(simulator.run_all([deck])[0], "v(video)", times)
    modelled = fit.model.dark_level - fit.model.display(charges, times - schedule.times("exposed"))
    assert modelled == pytest.approx(simulated, abs=3e-3)


def test_a_stronger_binarizer_nmos_needs_more_light(simulator):
    weak, strong = (camera_of(simulator, binarizer_length=x) for x in (1.2, 0.5))
    rig, nets = weak.bed.rig, (inner("pd"), inner("fd"))
    farads = sum(rig.capacitance(net, net, 2.5, rig.cut([net])) for net in nets)
    # Q = C V, to an inverter that trips near half of the supply.
    assert weak.fit.threshold == pytest.approx(farads * 1.65 / constants.e, rel=0.2)
    assert strong.fit.threshold > 1.05 * weak.fit.threshold
