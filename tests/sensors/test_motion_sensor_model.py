"""The schedule, the model and the receiver with ideal parts, against the paper's rule."""

import math
from dataclasses import replace

import numpy as np
import pytest

import photosite
from photosite.circuits.motion_sensor import MotionSensorParameters
from photosite.errors import InputError
from photosite.sensors.curve import Curve
from photosite.sensors.mismatch import Spread
from photosite.sensors.motion.benches import brightest_still
from photosite.sensors.motion.camera import Camera
from photosite.sensors.motion.model import Leaks, Mismatch, Model, Noise, Pattern, Response, Trips
from photosite.sensors.motion.readout import Pace, Readout
from photosite.sensors.motion.receiver import Receiver
from photosite.sensors.motion.trials import blur
from photosite.sensors.scenes import patterns

WELL, TH_M, TH_S = 1e6, 30_500, 500_500
"""An electron is a microvolt."""
SAME = Curve.through([-2, 2], [-2, 2])
IDEAL = Model(
    Response(Curve.through([-1e5, WELL], [1.1, 0]), (SAME, SAME), SAME, SAME),
    Trips(TH_M / WELL, TH_M / WELL, 1 - TH_S / WELL),
    Leaks(0, 0, 0),
)
PACE = Pace(1e-3, 0, 0)


def run(model, light, rng=None):
    return model.run([(each, at == 0) for at, each in enumerate(light)], PACE, rng)


def steady(electrons, frames, shape=(1, 1)):
    return np.full((frames, *shape), float(electrons))


def by_the_paper(light):
    """Section II, for one pixel: the frame, I_PD and I_Cst of each output."""
    outputs, i_pd, i_cm = [], 0, math.inf
    for frame, arriving in enumerate(light):
        i_cst, i_pd = i_pd, i_pd + arriving
        i_t = i_pd - i_cst
        if abs(i_t - i_cm) > TH_M or i_pd > TH_S:
            outputs.append((frame, i_pd, i_cst))
            i_pd, i_cm = 0, i_t
    return outputs


def test_flags_and_outputs_follow_the_papers_rule():
    rng = np.random.default_rng(0)
    light = 1e3 * (rng.integers(0, 40, (120, 3, 4)) + rng.integers(0, 300, (8, 3, 4)).repeat(15, 0))
    flags, pd, cst = run(IDEAL, light)
    assert 0.2 < flags.mean() < 0.6
    for row, column in np.ndindex(3, 4):
        (frames,) = np.nonzero(flags[:, row, column])
        charges = (WELL * (1 - each[frames, row, column]) for each in (pd, cst))
        expected = np.array(by_the_paper(light[:, row, column]))
        assert np.column_stack([frames, *charges]) == pytest.approx(expected, abs=1e-3)


def test_the_receiver_rebuilds_steps_from_flagged_pixels_alone():
    light = 4e4 * np.random.default_rng(1).integers(0, 12, (6, 5, 5)).repeat(7, 0)
    readout = Readout(MotionSensorParameters(rows=5, cols=5, frame_rate=30e3))
    pace = readout.pace()
    assert pace.after_storing > 0.02
    stream = IDEAL.run(zip(light, readout.forced(len(light)), strict=True), pace)
    blanked = stream._replace(
        pd=np.where(stream.flags, stream.pd, np.nan), cst=np.where(stream.flags, stream.cst, np.nan)
    )
    image = Receiver(IDEAL.response, pace, 0, TH_M / 2).rebuild(blanked)
    assert image == pytest.approx(light, abs=1e-3)


def test_an_overflowed_pixel_is_rebuilt_from_what_it_stored():
    charges = np.linspace(0, 1.2 * WELL, 1024)
    level = Curve(charges, np.interp(charges, [0, WELL, 1.2 * WELL], [1, 0, -0.01]))
    response = replace(IDEAL.response, level=level)
    model = Model(response, IDEAL.trips._replace(darker=1, saturated=0.1), IDEAL.leaks)
    image = Receiver(response, PACE, 0, TH_M / 2).rebuild(run(model, steady(8e5, 6)))
    assert image == pytest.approx(steady(8e5, 6))


def test_a_still_pixel_gains_the_noise_of_its_whole_integration():
    model = replace(IDEAL, noise=Noise(reset=100, storing=0, output=0, decision=0))
    readout = Readout(MotionSensorParameters(longest_integration=16))
    seen = Camera(model, (64, 64)).see(
        steady(1000, 17, (64, 64)), 17, readout, np.random.default_rng(0)
    )
    assert seen.stream.flags.sum(axis=(1, 2)).tolist() == [4096, *[0] * 15, 4096]
    assert seen.image[5].std() == pytest.approx(math.sqrt(16_000 + 100**2) / 16, rel=0.04)


def test_a_drooping_memory_flags_a_still_pixel():
    cm = replace(IDEAL, leaks=Leaks(0, 0, cm_droop=3.0))
    assert np.flatnonzero(run(cm, steady(1e3, 25)).flags).tolist() == [0, 11, 22]
    cst = run(replace(IDEAL, leaks=Leaks(0, 3.0, 0)), steady(0, 2))
    assert (cst.pd - cst.cst)[1] == pytest.approx(3e-3)


def test_comparator_offsets_move_each_columns_threshold():
    sigma = Mismatch(Spread(0, 0, 0, 0), 0, Trips(5e-3, 0, 0))
    chip = replace(IDEAL, pattern=Pattern.draw(sigma, 2, 4000, np.random.default_rng(0)))
    light = np.array([0, TH_M + 5e3])[:, None, None] * np.ones((2, 4000))
    flags = run(chip, light).flags[1]
    assert (flags[0] == flags[1]).all()
    assert flags.mean() == pytest.approx(0.8413, abs=0.02)


def test_a_dark_frame_takes_a_chips_offsets_out():
    sigma = Mismatch(Spread(5e-3, 0, 5e-3, 0), 0, Trips(0, 0, 0))
    chip = replace(IDEAL, pattern=Pattern.draw(sigma, 4, 4, np.random.default_rng(0)))
    light = steady(1e5, 9, (4, 4))
    seen = Camera(chip, (4, 4)).see(light, 9, Readout(MotionSensorParameters()), None)
    assert seen.stream.pd[0].std() > 3e-3
    assert seen.image == pytest.approx(light)


def test_a_bent_response_makes_bright_still_pixels_look_moved():
    charges = np.linspace(-1e5, WELL, 12)
    bent = Curve.through(charges, 1 - charges / WELL + 0.1 * (charges / WELL) ** 2)
    model = replace(IDEAL, response=replace(IDEAL.response, level=bent))
    assert brightest_still(IDEAL, PACE) == 1
    # Three frames of x differ by 0.4 x², which passes th_m at 0.276; but two then saturate.
    assert brightest_still(model, PACE) == pytest.approx(math.sqrt(TH_M / WELL / 0.2), abs=0.01)


def test_blur_is_eight_tenths_of_the_travel():
    frames = np.array([patterns.moving_t().mean(at, at + 8, 32, 32) for at in (0, 11, 23)])
    assert blur(frames) == pytest.approx(0.8 * 8, abs=0.3)


@pytest.mark.parametrize(("scan", "row_time"), [("normal", 14.95e-6), ("skipping", 18.3e-6)])
def test_the_frame_rate_counts_processing_and_readout(scan, row_time):
    readout = Readout(MotionSensorParameters(scan=scan, frame_rate=1e5))
    assert readout.one_row(0).times("processed") == pytest.approx([2e-6])
    assert readout.frame_time == pytest.approx(32 * row_time)
    turns = len(readout.one_row(5).times("output"))
    assert turns == {"normal": 32, "skipping": 5}[scan]


def test_a_supply_that_the_flag_cannot_reset_to_is_refused():
    with pytest.raises(InputError, match=r"supply: .* Allowed: up to 2 V"):
        photosite.load_design("motion_sensor", {"control_supply": 4.5})
