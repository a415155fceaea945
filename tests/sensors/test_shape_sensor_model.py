"""The shape sensor's rules, netlist, schedule and model, against answers from elsewhere."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage

import photosite
from photosite.circuits.shape_sensor import RULES, ShapeSensorParameters, shape_sensor
from photosite.errors import InputError
from photosite.flow.simulation import bench_setup
from photosite.results import Findings
from photosite.sensors.curve import Curve
from photosite.sensors.mismatch import Chip, Spread
from photosite.sensors.scenes import open_scene
from photosite.sensors.shape import objects
from photosite.sensors.shape.camera import Camera, capture
from photosite.sensors.shape.model import Model, Noise, Pattern
from photosite.sensors.shape.readout import Readout
from photosite.sensors.shape.rules import history, ideal_thresholds, program
from photosite.sims.deck import Conditions

DEFAULT = ShapeSensorParameters()
IDEAL = ideal_thresholds(DEFAULT)
RING = np.array([[1, 1, 1], [1, 0, 1], [1, 1, 1]])


def picture(text):
    return np.array([[mark == "#" for mark in row] for row in text.split()])


def barycenter(bright, steps=64):
    return history(bright, program(ShapeSensorParameters(steps=steps)), IDEAL)[-1]


@pytest.mark.parametrize("share", [0.3, 0.6, 0.9])
def test_the_rules_are_scipys_rank_filters(share):
    bright = np.random.default_rng(1).random((13, 17)) < share

    def at_least(count):
        return ndimage.rank_filter(bright.astype(int), -count, footprint=RING, mode="constant") > 0

    def after(rule):
        return history(bright, [rule], IDEAL)[-1]

    assert (after("shrink") == bright & at_least(5)).all()
    assert (after("expand") == bright | at_least(4)).all()
    assert (after("edge") == bright & ~ndimage.binary_erosion(bright, np.ones((3, 3)))).all()


def test_a_square_shrinks_from_its_corners_and_keeps_its_last_pixels():
    square = np.ones((4, 4), dtype=bool)
    shrunk = history(square, ["shrink"] * 3, IDEAL)
    assert (shrunk[1] == picture(".##. #### #### .##.")).all()
    assert (shrunk[2] == picture(".... .##. .##. ....")).all()
    assert not shrunk[3].any()
    assert (barycenter(square) == shrunk[2]).all()


def test_objects_of_different_sizes_each_leave_their_middle():
    bright = np.zeros((30, 40), dtype=bool)
    bright[2:5, 3:6] = bright[8:29, 15:36] = True
    found = objects.spots(barycenter(bright))
    assert [spot[:2] for spot in found] == [(3, 4), (18, 25)]


def test_a_dumbbell_splits_and_a_line_stays():
    def left(name):
        return barycenter(objects.cover(objects.SHAPES[name], (48, 56), (24, 28), 14) > 0.5)

    assert len(objects.spots(left("Dumbbell"))) > 1
    assert left("Thin line").sum() >= 27


def test_covers_have_the_area_and_centroid_of_geometry():
    disc = objects.cover(objects.SHAPES["Disc"], (30, 40), (12.3, 20.6), 7, turn=1)
    assert disc.sum() == pytest.approx(np.pi * 49, rel=0.005)
    point = np.zeros((30, 40), dtype=bool)
    assert objects.position_error(point, disc) is None
    point[12, 21] = True
    assert objects.position_error(point, disc) == pytest.approx(0.5, abs=0.02)


def test_each_pixel_is_wired_to_its_eight_neighbours_or_to_the_border():
    capacitors = shape_sensor(ShapeSensorParameters(rows=3, cols=4)).flattened().capacitors

    def inputs(row, column):
        gate = f"pixel_{row}_{column}_gate"
        return sorted(each.top for each in capacitors.values() if each.bottom == gate)

    around = [f"feed_r{r}_c{c}" for r in (0, 1, 2) for c in (1, 2, 3) if (r, c) != (1, 2)]
    assert inputs(1, 2) == around + ["level_r1"] * 8
    corner = ["feed_r1_c2", "feed_r1_c3", "feed_r2_c2"]
    assert inputs(2, 3) == corner + ["level_r2"] * 8 + ["vdd"] * 5


def levels(schedule, pin, times):
    (lane,) = schedule.diagram("", [pin], 0, schedule.now).series
    return np.interp(times, lane.x, lane.y)


def test_no_pixel_is_rewritten_while_its_neighbours_can_see_it():
    frame = Readout(ShapeSensorParameters(rows=2, cols=2, steps=3)).frame
    times = np.arange(frame.times("exposed")[0], frame.now, 7e-9)
    high = {pin: levels(frame, pin, times) > 0.5 for pin in ("write", "sense", "keep", *RULES)}
    assert np.count_nonzero(np.diff(high["write"].astype(int)) == 1) == 6
    assert not (high["write"] & (high["sense"] | high["keep"])).any()
    assert not (high["keep"] & ~high["sense"]).any()
    assert sum(high[rule].astype(int) for rule in RULES).max() == 1


@pytest.mark.parametrize("mode", ["display", "edge", "barycenter"])
def test_the_exposure_and_the_frame_rate(mode):
    readout = Readout(ShapeSensorParameters(mode=mode))
    frame = readout.frame
    assert frame.times("exposed") - frame.times("exposure") == pytest.approx(0.6e-3)
    assert readout.read_time == pytest.approx(48 * (1.1e-6 + 56 * 0.35e-6))
    assert 1 / frame.now > 600


def linear_model():
    """A volt for 100,000 electrons at first, and 10% less at the last pixel."""
    curves = [Curve.through([-1e3, 2e5], [2.01 * share, 0]) for share in (1, 0.9)]
    return Model(curves, np.array([0, 1e-3]), threshold=1e4, votes=IDEAL)


def test_the_model_has_shot_noise_and_droop():
    model, rng = linear_model(), np.random.default_rng(1)
    assert model.display(np.full(2, 1e5), np.array([0, 0.5e-3])) == pytest.approx([1, 1.05])
    noisy = replace(model, noise=Noise(dark=500, reset=30, read=4e-4))
    volts = noisy.display(np.full(50_000, 1e3), np.zeros(50_000), rng)
    assert volts.mean() == pytest.approx(0.01, rel=0.01)
    assert volts.std() == pytest.approx(1e-5 * np.sqrt(1500 + 30**2 + 40**2), rel=0.02)


def test_a_pixel_with_a_large_offset_decides_wrongly():
    offset, light = np.zeros((3, 3)), np.full((3, 3), 1.1e4)
    offset[0, 1] = 0.6
    chip = Chip.draw(Spread(0, 0, 0, 0), 3, 3, np.random.default_rng(1))
    model = replace(linear_model(), pattern=Pattern(chip, np.zeros((3, 3)), offset))
    assert (model.process(light, ["shrink"])[-1] == picture("... ### .#.")).all()
    model = replace(model, pattern=Pattern(chip, 1e4 * offset, np.zeros((3, 3))))
    assert (model.process(light, [])[0] == picture("#.# ### ###")).all()


def test_a_capture_finds_the_blobs_where_the_pattern_puts_them(monkeypatch):
    monkeypatch.setattr(Camera, "model", replace(linear_model(), threshold=4e5))
    monkeypatch.setattr(Camera, "agreement", Findings())

    def captured(**overrides):
        design = photosite.load_design("shape_sensor", overrides)
        return capture(bench_setup(design, Conditions(), None), open_scene("blobs"))

    middles = np.array([(0.25, 0.22), (0.3, 0.7), (0.74, 0.3), (0.76, 0.74)]) * (48, 56) - 0.5
    assert captured().extra["barycenters"][:, 1:3] == pytest.approx(middles, abs=0.6)
    assert captured(illuminance=100).extra["barycenters"].shape == (0, 4)
    assert set(captured(mode="edge").frames.ravel()) == {0, 1}
    assert len(set(captured(mode="display", illuminance=500).frames.ravel())) > 100


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"pitch": 20}, "The smallest pitch that fits is 24"),
        ({"pitch": 1}, "The smallest pitch that fits is 24"),
        ({"shrink_below": 9}, "1 to 8"),
        ({"mode": "centroid"}, "barycenter"),
    ],
)
def test_bad_parameters_are_refused(overrides, message):
    with pytest.raises(InputError, match=message):
        photosite.load_design("shape_sensor", overrides)
