"""Resampling, time, and the built-in patterns."""

import numpy as np
import pytest
from scipy import ndimage

from photosite.errors import InputError
from photosite.measure.image import centroid, edge_width
from photosite.sensors.scenes import Scene, open_scene, patterns

PICTURE = np.random.default_rng(5).random((12, 18))


def test_a_scene_of_the_arrays_size_is_untouched_and_cannot_be_spoilt():
    scene = open_scene(PICTURE)
    scene.at(0, 12, 18)[:] = 0
    assert (scene.at(0, 12, 18) == PICTURE).all()


@pytest.mark.parametrize("shape", [(4, 6), (10, 15), (30, 45)])
def test_resampling_weighs_by_area(shape):
    rows, cols = shape
    fine = PICTURE.repeat(rows, 0).repeat(cols, 1)
    expected = fine.reshape(rows, 12, cols, 18).mean(axis=(1, 3))
    np.testing.assert_allclose(Scene(PICTURE).at(0, rows, cols), expected)


def test_another_aspect_ratio_is_cropped_to_the_middle():
    np.testing.assert_allclose(Scene(PICTURE).at(0, 12, 12), PICTURE[:, 3:15])
    np.testing.assert_allclose(Scene(PICTURE).at(0, 2, 18), PICTURE[5:7])
    np.testing.assert_allclose(Scene(np.array([[0.3]])).at(0, 5, 7), 0.3)


def test_light_is_averaged_after_it_is_linearized():
    assert open_scene(np.uint8([[0, 255], [255, 0]])).at(0, 1, 1) == 0.5


def test_the_mean_of_frames_weighs_each_by_its_time():
    scene = Scene(np.array([1.0, 10, 100]).reshape(3, 1, 1))
    assert scene.mean(0.5, 2.25, 1, 1) == pytest.approx((0.5 + 10 + 25) / 1.75)
    assert scene.mean(-1, 5, 1, 1) == pytest.approx((2 + 10 + 300) / 6)
    assert scene.mean(1, 2, 1, 1) == scene.mean(1, 1, 1, 1) == 10


def test_the_mean_of_a_function():
    scene = Scene(lambda time, rows, cols: time**2, frames=4)
    assert scene.frames == 4
    np.testing.assert_allclose(scene.mean(1, 2, 2, 3), np.full((2, 3), 7 / 3), rtol=2e-4)


@pytest.mark.parametrize("name", patterns.PATTERNS)
@pytest.mark.parametrize("shape", [(2, 3), (33, 16)])
def test_every_pattern_fits_any_array(name, shape):
    scene = open_scene(name)
    light = scene.mean(0.5, 1.5, *shape)
    assert (scene.name, light.shape, light.dtype) == (name, shape, np.float64)
    assert light.min() >= 0 and light.max() <= 1 + 1e-12
    assert (scene.frames > 1) == name.startswith("moving")


@pytest.mark.parametrize("pattern", [patterns.moving_bar, patterns.moving_ball, patterns.moving_t])
def test_objects_move_at_their_speed_and_come_round(pattern):
    scene = pattern(speed=3)
    start, later = (scene.at(time, 64, 64) - patterns.DIM for time in (0, 1.25))
    assert np.subtract(centroid(later), centroid(start)) == pytest.approx((0, 3.75), abs=0.02)
    np.testing.assert_allclose(scene.at(17, 64, 64), np.roll(start, 51, 1) + patterns.DIM)


def test_motion_blurs_an_edge_by_the_distance_moved():
    blurred = patterns.moving_bar(speed=20).mean(0, 1, 2, 128)
    assert edge_width(blurred[:, 8:44]) == pytest.approx(16, abs=0.05)


def test_contrast_and_blobs():
    decades = np.log10(open_scene("high_contrast").at(0, 64, 64))
    assert (decades.min(), decades.max()) == pytest.approx((-5, 0))
    assert np.histogram(decades, 10)[0].min() > 300
    assert ndimage.label(open_scene("blobs").at(0, 48, 56) > 0.5)[1] == 4


def test_what_is_no_scene():
    with pytest.raises(InputError, match="Did you mean 'portrait'"):
        open_scene("portait")
    with pytest.raises(InputError, match="a list is no scene"):
        open_scene([[1, 2]])
    with pytest.raises(InputError, match="frame 2: the light is negative"):
        Scene(lambda time, rows, cols: 1 - time, frames=3).check(2, 2)
    with pytest.raises(InputError, match="2 or 3 axes"):
        Scene(np.ones(3))
    with pytest.raises(InputError, match="0 frames"):
        patterns.moving_t(frames=0)
