"""EMVA 1288 figures against a camera with known answers, and against the emva1288 package."""

import logging
from dataclasses import replace

import numpy as np
import pytest

from photosite.errors import InputError
from photosite.measure.photon_transfer import Recording, Step, photon_transfer
from photosite.sensors.emva import FIGURES, datasheet, take_frames
from photosite.sims.bench import Setup
from photosite.sims.deck import Conditions

EFFICIENCY, VOLTS, WELL, NOISE, DARK_CURRENT = 0.4, 30e-6, 30_000, 25.0, 900.0


class Camera:
    def __init__(self, shape=(96, 96), bend=0.0, lsb=None, soft=False):
        rng = np.random.default_rng(7)
        self.gains, self.offsets = rng.normal(1, 0.012, shape), rng.normal(0, 40, shape)
        self.bend, self.lsb, self.soft = bend, lsb, soft

    def __call__(self, photons, rng, seconds=0.0):
        charge = rng.poisson(EFFICIENCY * photons * self.gains + DARK_CURRENT * seconds) / WELL
        held = charge / (1 + charge**12) ** (1 / 12) if self.soft else np.minimum(charge, 1)
        electrons = WELL * held * (1 - self.bend * held) + self.offsets
        volts = VOLTS * (electrons + rng.normal(0, NOISE, held.shape)) - 0.2
        return np.rint(volts / self.lsb) * self.lsb if self.lsb else volts

    def darken(self, seconds, rng):
        return self(0, rng, seconds)


def measured(camera, **options):
    setup = Setup(None, None, "", False, Conditions(), None, None)
    found = datasheet(camera, setup, **options)
    return {name: metric.value for name, metric in found.metrics.items()}, found, setup.attachments


def referee(descriptor, monkeypatch):
    # The package predates NumPy 2.
    monkeypatch.setattr(np, "asfarray", lambda a: np.asarray(a, dtype=float), raising=False)
    from emva1288 import process

    images = process.ParseEmvaDescriptorFile(str(descriptor), loglevel=logging.ERROR).images
    return process.Results1288(process.Data1288(process.LoadImageData(images).data).data)


def test_a_linear_camera_gives_its_own_figures():
    camera = Camera()
    ours, found, _ = measured(camera, darken=camera.darken)
    assert set(ours) == set(FIGURES.units) and len(found.plots) == 3
    assert "One DN is 20 µV" in found.plots[0].caption
    assert ours["system_gain"] == pytest.approx(VOLTS / 20e-6, rel=0.01)
    assert ours["quantum_efficiency"] == pytest.approx(100 * EFFICIENCY, rel=0.01)
    assert ours["dark_noise"] == pytest.approx(NOISE, rel=0.025)
    assert 0.94 * WELL < ours["saturation_capacity"] < WELL
    assert ours["dynamic_range"] == pytest.approx(20 * np.log10(WELL / NOISE), abs=0.7)
    assert ours["snr_max"] == pytest.approx(10 * np.log10(WELL), abs=0.3)
    assert ours["dsnu"] == pytest.approx(camera.offsets.std(), rel=0.015)
    assert ours["dynamic_range_dsnu"] == pytest.approx(20 * np.log10(WELL / 40), abs=0.7)
    assert not any("bends" in note for note in found.notes)
    assert ours["prnu"] == pytest.approx(100 * camera.gains.std(), rel=0.015)
    assert ours["dark_current"] == pytest.approx(DARK_CURRENT, rel=0.015)
    assert -0.05 < ours["linearity_error_min"] < 0 < ours["linearity_error_max"] < 0.05


@pytest.mark.parametrize("bend", [0.0, 0.1, -0.1])
def test_a_bend_biases_the_standards_efficiency_and_not_the_linearized_one(bend):
    """For y = x - b x² the variance over y is (1 - 2 b x)² / (1 - b x), and y / x is 1 - b x."""
    ours, found, _ = measured(Camera(bend=bend))
    x = 0.75 * 0.7  # Where a fit through zero, up to 70%, has its weight.
    biased = 100 * EFFICIENCY * ((1 - bend * x) / (1 - 2 * bend * x)) ** 2
    assert ours["quantum_efficiency"] == pytest.approx(biased, rel=0.015)
    assert ours["quantum_efficiency_linearized"] == pytest.approx(100 * EFFICIENCY, rel=0.01)
    assert any("too high" in note for note in found.notes) == (bend > 0)
    assert found.metrics["quantum_efficiency"].basis == "assumed"


@pytest.mark.parametrize("shape", [(2, 3), (8, 8), (32, 16)])
def test_a_small_array_joins_exposures(shape):
    ours, found, _ = measured(Camera(shape))
    assert ours["quantum_efficiency"] == pytest.approx(100 * EFFICIENCY, rel=0.06)
    assert ours["saturation_capacity"] == pytest.approx(WELL, rel=0.15)
    assert any("array is small" in note for note in found.notes)


@pytest.mark.parametrize(
    "camera",
    [Camera((64, 80), bend=0.06, soft=True), Camera((8, 8)), Camera((64, 64), lsb=4e-3)],
    ids=["nonlinear", "small", "coarse_adc"],
)
def test_the_emva1288_package_reads_our_frames_and_agrees(camera, tmp_path, monkeypatch):
    ours, found, files = measured(camera, lsb=camera.lsb, exposure=0.01)
    (tmp_path / "emva").mkdir()
    for name, content in files.items():
        (tmp_path / name).write_bytes(content)
    theirs = referee(tmp_path / "emva/descriptor.txt", monkeypatch)
    del ours["quantum_efficiency_linearized"]
    against_dsnu = 20 * np.log10(theirs.u_e_sat / theirs.DSNU1288)
    assert set(found.unmeasured) == {"dark_current"}
    assert ours == pytest.approx(
        {
            "dynamic_range_dsnu": against_dsnu,
            "system_gain": theirs.K,
            "quantum_efficiency": theirs.QE,
            "dark_noise": theirs.sigma_d,
            "saturation_capacity": theirs.u_e_sat,
            "sensitivity_threshold": theirs.u_e_min,
            "snr_max": theirs.SNR_max_dB(),
            "dynamic_range": theirs.DR_dB(),
            "dsnu": theirs.DSNU1288,
            "prnu": theirs.PRNU1288,
            "linearity_error_min": theirs.LE_min,
            "linearity_error_max": theirs.LE_max,
        },
        rel=1e-5,
    )
    assert (ours["linearity_error_min"] < -1) == bool(camera.bend)
    assert any("hides the dark noise" in note for note in found.notes) == bool(camera.lsb)


def test_varied_exposure_times_give_the_dark_current_and_the_noise_without_it():
    camera, rng = Camera(), np.random.default_rng(1)

    def frames(photons, seconds, count=2):
        return np.rint([camera(photons, rng, seconds) / 20e-6 for _ in range(count)])

    times = np.linspace(0.02, 1, 40)
    steps = [Step(8e4 * t, frames(8e4 * t, t), frames(0, t), t) for t in times]
    found = photon_transfer(Recording(steps, frames(4e4, 0.5, 4), frames(0, 0.5, 4)))
    assert found.dark_current == pytest.approx(DARK_CURRENT, rel=0.015)
    assert found.dark_noise == pytest.approx(NOISE, rel=0.02)


@pytest.mark.parametrize("seed", range(4))
def test_a_slow_decline_of_the_noise_does_not_move_saturation_outward(seed):
    """For y = 1 - exp(-x) the variance x exp(-2x) peaks at x = 1/2, and has halved at 1.34."""

    def expose(photons, rng):
        return 1 - np.exp(-rng.poisson(photons, (32, 64)) / WELL) + rng.normal(0, 1e-4, (32, 64))

    found = photon_transfer(take_frames(expose, seed=seed).recording)
    assert found.photons[found.saturation_step] == pytest.approx(WELL / 2, rel=0.25)


def test_frames_that_stop_before_saturation_are_refused():
    recording = take_frames(Camera((64, 64))).recording
    with pytest.raises(InputError, match="not beyond saturation"):
        photon_transfer(replace(recording, steps=recording.steps[:20]))


@pytest.mark.parametrize(
    "expose",
    [
        lambda photons, rng: rng.normal(0, 1, (64, 64)),
        lambda photons, rng: np.zeros((64, 64)),
        lambda photons, rng: np.full((64, 64), min(photons, 1e4)),
    ],
    ids=["blind", "dead", "noiseless"],
)
def test_a_sensor_without_shot_noise_gives_no_figures(expose):
    ours, found, _ = measured(expose)
    assert ours == {} and "No EMVA 1288 figures" in found.notes[0]
    assert set(found.unmeasured) == set(FIGURES.units)
