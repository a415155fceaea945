"""The model and the rebuilding, on the paper's ideal pixel, whose answers are known."""

import math
from types import SimpleNamespace

import numpy as np
import pytest

from photosite.circuits.dual_exposure_sensor import DualExposureSensorParameters
from photosite.results import Findings, Table
from photosite.sensors.converter import ConverterRow
from photosite.sensors.curve import Curve
from photosite.sensors.dual_exposure import datasheet
from photosite.sensors.dual_exposure.blocks import Falls
from photosite.sensors.dual_exposure.camera import Chip
from photosite.sensors.dual_exposure.model import Column, Model, Noise, Pattern, Pixel
from photosite.sensors.dual_exposure.readout import Readout

KNEE, VOLTS = 40_000, 0.4
"""Electrons that each exposure can hold, and the fall that they give."""
BLACK = 0.1
SILENT = Noise(0, 0, 0, 0, 0)


def ideal_pixel(ratio, knee=KNEE):
    light = np.unique([*np.linspace(0, 2 * knee, 401), *np.linspace(0, 1.2 * ratio * KNEE, 601)])
    spilled, first = np.clip(light - knee, 0, KNEE), np.minimum(light / ratio, KNEE)
    falls = (spilled, first, np.minimum(light, knee))
    return Pixel.through(knee, light, Falls(*(each * VOLTS / KNEE for each in falls)))


def ideal(ratio, **more):
    """The paper's output with C1 = C2 = C3: VR + Vph if dim, and VR + Vph,T2 + Vth if bright."""
    dim, bright = (Curve.through([-1, 1], [at - 1, at + 1]) for at in (BLACK, BLACK + VOLTS))
    column = Column((dim, dim), (bright, bright), np.full(2, 1e-3))
    view = Readout(DualExposureSensorParameters(exposure_ratio=ratio))
    return Model(view, ideal_pixel(ratio), column, **more)


def flat(knees):
    return np.full((100, 100), knees * KNEE, dtype=float)


def test_the_levels_follow_the_papers_formulas():
    levels, flags = ideal(50).steady(KNEE * np.array([0, 0.5, 2, 25, 1e9]))
    assert list(flags) == [False, False, True, True, True]
    assert levels == pytest.approx([0.1, 0.3, 0.516, 0.7, 0.9], abs=1e-4)


@pytest.mark.parametrize(("ratio", "decibels"), [(10, 20), (100, 40)])
def test_the_range_grows_by_the_ratio(ratio, decibels):
    assert 20 * math.log10(ideal(ratio).saturation / KNEE) == pytest.approx(decibels, abs=0.4)


def test_rebuilding_gives_the_light_back_over_five_decades():
    model, light = ideal(100), np.geomspace(9e-4, 90, 200).reshape(-1, 2) * KNEE
    assert model.rebuild(*model.read(light)) == pytest.approx(light, rel=0.002)


def test_shot_noise_makes_the_snr_dip_by_the_root_of_the_ratio():
    model, rng = ideal(64), np.random.default_rng(0)
    for knees, counted in ((0.8, 0.8 * KNEE), (2, 2 * KNEE / 64)):
        rebuilt = model.rebuild(*model.read(flat(knees), noise=(SILENT, rng)))
        assert rebuilt.mean() / rebuilt.std() == pytest.approx(math.sqrt(counted), rel=0.03)


def test_a_bright_pixel_shows_the_light_of_the_short_exposure():
    model = ideal(64)
    assert model.rebuild(*model.read(flat(10), flat(30))) == pytest.approx(flat(30), rel=0.002)


def test_thresholds_move_the_knee_and_nothing_far_from_it():
    model = ideal(64, shifted=(0.04, ideal_pixel(64, 1.04 * KNEE)))
    chip = Pattern(threshold=0.02).drawn(100, 100, np.random.default_rng(0))
    # One sigma over the knee, and the 0.25% that the comparator needs.
    assert model.read(flat(1.0225), chip=chip)[1].mean() == pytest.approx(0.841, abs=0.02)
    assert model.rebuild(*model.read(flat(0.5), chip=chip)).std() < 0.001 * KNEE


def test_lag_adds_what_the_frame_before_left():
    model = ideal(64, residue=(np.array([0, KNEE]), np.array([0, 0.1 * KNEE])))
    levels, _ = model.read(flat(0), before=flat(0.5))
    assert levels == pytest.approx(BLACK + 0.05 * VOLTS, abs=1e-4)


def test_dark_frames_remove_the_columns_offsets():
    rng, steps = np.random.default_rng(0), np.arange(1, 1024) / 1024
    adcs = ConverterRow(steps + rng.normal(0, 5e-3, (50, 1)), 0.5e-3)
    pattern = Pattern(column_offset=5e-3).drawn(100, 100, rng)
    frame = Chip(ideal(64), pattern, adcs, steps, (100, 100), (SILENT, rng)).see(flat(0.1))
    assert frame.codes.mean(axis=0).std() > 5
    assert frame.electrons.mean(axis=0) == pytest.approx(0.1 * KNEE, rel=0.01)


def range_of(monkeypatch, *, well, noise):
    """The `range` bench on the paper's ideal pixel, whose one exposure holds `well` knees."""

    def sweep(_, view):
        model = SimpleNamespace(saturation=well * KNEE, pixel=SimpleNamespace(knee=KNEE))
        if view.get("second_exposure", True):
            model = ideal(view["exposure_ratio"])
        return datasheet._Sweep(model, noise, KNEE * np.array([0.5, 2]), np.array([40.0, 30.0]))

    fit = SimpleNamespace(view=dict, pixels=lambda *_: None)
    camera = SimpleNamespace(fit=fit, converter=SimpleNamespace(findings=Findings))
    table = Table(title="", columns=[], units=[], rows=[])
    monkeypatch.setattr(datasheet.Camera, "of", lambda _: camera)
    monkeypatch.setattr(datasheet._Sweep, "of", sweep)
    for name in ("_budget", "_beside_paper"):
        monkeypatch.setattr(datasheet, name, lambda *_: table)
    parameters = DualExposureSensorParameters()
    return datasheet._range(SimpleNamespace(parameters=parameters))


@pytest.mark.parametrize(("well", "lost"), [(0.9, -0.92), (2, 6.02)])
def test_the_papers_gain_is_over_one_exposure_with_the_whole_well(monkeypatch, well, lost):
    found = range_of(monkeypatch, well=well, noise=100.0)
    for ratio, decibels in ((10, 20), (100, 40)):
        gain = found.metrics[f"gain_over_one_exposure_{ratio}"].value
        assert gain == pytest.approx(decibels - lost, abs=0.4)
        assert found.metrics[f"range_gain_{ratio}"].value == pytest.approx(decibels, abs=0.4)
    assert any("misses the paper's" in note for note in found.notes) == (lost > 0)


def test_a_range_whose_noise_the_adc_hides_has_no_number(monkeypatch):
    found = range_of(monkeypatch, well=2, noise=math.nan)
    assert {"dark_noise", "dynamic_range", "gain_over_one_exposure"} <= set(found.unmeasured)
    assert "range_gain" in found.metrics
