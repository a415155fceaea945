"""The beacons' code, the camera's model and the host, on a made-up linear response."""

import numpy as np
import pytest

from photosite.circuits.roi_sensor import Beacon, RoiSensorParameters
from photosite.errors import InputError
from photosite.sensors.curve import Curve
from photosite.sensors.mismatch import Spread
from photosite.sensors.roi.beacons import Lighting, check_places, chips
from photosite.sensors.roi.captures import reported
from photosite.sensors.roi.decoding import decode
from photosite.sensors.roi.host import survey
from photosite.sensors.roi.model import Camera, Noise, Response
from photosite.sensors.roi.readout import Readout
from photosite.sensors.scenes import open_scene, patterns

GAIN, WHITE = 1e-5, 1.5e6
"""Volts for an electron, and electrons a second."""
CHARGES = np.linspace(-2e3, 1.5e5, 77)
RESPONSE = Response(Curve.through(CHARGES, GAIN * np.minimum(CHARGES, 9e4)), 0, np.ones((3, 3)))
NOISE = Noise(45, 30 * GAIN, Spread(1e-4, 2e-3, 1e-4, 1e-3))


def camera_on(scene, **values):
    p = RoiSensorParameters.model_validate({"rows": 48, "cols": 64, **values})
    lighting, noise = Lighting(p, scene), NOISE if p.noise else None
    rng = np.random.default_rng(5)
    return Camera(RESPONSE, lambda *x: WHITE * lighting.exposure(*x), Readout(p), noise, rng), p


def surveyed(scene="portrait", **values):
    camera, p = camera_on(open_scene(scene), **values)
    return survey(camera, Readout(p), RESPONSE)


def beacon(row, col, number, contrast=0.5, phase=0.0):
    return {"row": row, "col": col, "id": number, "contrast": contrast, "phase": phase}


def test_the_code_is_differential_manchester():
    # After a low chip, a 1 repeats the last level and a 0 leaves it.
    sent = "".join(map(str, chips(0b10100111)))
    assert sent == "11110 01 01 10 10 10 01 10 01 0111".replace(" ", "") + "0" * 25


def test_every_id_is_decoded_at_any_phase():
    rng, times = np.random.default_rng(1), np.arange(230) / 1080
    fine = (np.arange(229 * 20) + 0.5) / 20 / 1080
    for number in range(256):
        light = np.array(chips(number))[((fine + rng.uniform(0, 0.1)) // 2e-3).astype(int) % 50]
        assert decode(times, light.reshape(-1, 20).mean(axis=1)) == number


def test_noise_a_bare_pilot_and_slow_reads_give_no_id():
    rng, times = np.random.default_rng(1), np.arange(230) / 1080
    assert all(decode(times, rng.normal(size=229)) is None for _ in range(100))
    assert decode(times, 1.0 * (times[1:] % 0.1 < 0.05)) is None
    assert decode(times[::3], np.ones(76)) is None


def test_each_read_holds_the_light_since_the_last():
    camera, p = camera_on(patterns.flat(0.5), noise=False)
    readout = Readout(p, ((3, 3),))
    camera.frame(readout, filling=True)
    camera.frame(readout)
    image, reads = camera.frame(readout)
    frame = GAIN * WHITE * 0.5 / 30
    assert image[~readout.id_map] == pytest.approx(frame)
    assert not image[readout.id_map].any()
    assert reads == pytest.approx(frame / 36, rel=0.005)


def test_noise_is_shot_two_resets_and_the_read():
    camera, p = camera_on(patterns.flat(0.1))
    frames = np.array([camera.frame(Readout(p))[0] for _ in range(40)]) / GAIN
    expected = WHITE * 0.1 / 30 + 2 * 45**2 + 30**2
    assert frames.var(axis=0, ddof=1).mean() == pytest.approx(expected, rel=0.03)


@pytest.mark.parametrize(
    "values",
    [
        {},
        {"noise": False},
        {"flicker": 0.8},
        {"flicker": 0.5, "flicker_frequency": 120, "frame_rate": 25, "region_reads": 44},
        {"frame_rate": 60, "region_reads": 18},
    ],
)
def test_beacons_on_edges_and_in_overlapping_regions_are_read(values):
    places = [(0, 0), (47, 63), (20, 63), (30, 10), (32, 13), (10.4, 30.6), (40, 50)]
    numbers = [0, 255, 1, 128, 170, 85, 201]
    beacons = [beacon(*at, x, phase=x * 0.37 % 1) for at, x in zip(places, numbers, strict=True)]
    heard = {each.id: each.pilot[:2] for each in surveyed(beacons=beacons, **values).heard}
    assert heard.keys() == set(numbers)
    assert np.array([heard[x] for x in numbers]) == pytest.approx(np.array(places), abs=0.5)


def test_a_beacon_that_clips_the_video_is_one_beacon():
    for phase in (0, 0.1, 0.2):
        found = surveyed(beacons=[beacon(20, 30, 77, contrast=30, phase=phase)])
        assert [each.id for each in found.heard] == [77]


@pytest.mark.parametrize("scene", ["portrait", "dark", "high_contrast", "moving_ball", "moving_t"])
@pytest.mark.parametrize("flicker", [0, 1])
def test_flicker_and_motion_are_no_pilots(scene, flicker):
    found = surveyed(scene, flicker=flicker)
    assert not found.heard
    assert "No pilot" in reported(found).notes[0]


def test_more_beacons_than_regions_are_reported():
    beacons = [beacon(10, 10 + 12 * k, k, contrast=1 - k / 5) for k in range(4)]
    found = surveyed("flat", beacons=beacons, regions=3)
    assert [note[-1] for note in found.notes] == ["ID 0", "ID 1", "ID 2", "no region"]
    findings = reported(found)
    assert findings.metrics["beacons_without_region"].value == 1
    assert "more beacons than regions" in findings.notes[0]


def test_a_beacon_outside_the_array_is_refused():
    with pytest.raises(InputError, match=r"beacons\.0\.row: 240 is outside.*0 to 239"):
        check_places(RoiSensorParameters(beacons=(Beacon(row=240, col=0, id=1),)))
