"""The EMVA 1288 style datasheet of any sensor's full-size model."""

import math
from typing import Any

import numpy as np

from photosite.errors import InputError
from photosite.measure.photon_transfer import (
    FIT_RANGE,
    LEAST_DARK_VARIANCE,
    Array,
    PhotonTransfer,
    photon_transfer,
)
from photosite.reports.units import quantity
from photosite.results import Findings, Plot, Series
from photosite.sensors.emva.frames import Expose, Frames, take_frames
from photosite.sims.bench import Setup
from photosite.sims.benches.figures import Figures

__all__ = ["FIGURES", "Expose", "Frames", "datasheet", "take_frames"]

NOTED_BIAS = 0.05
FIGURES = Figures(
    "model",
    system_gain=("DN/e-", "EMVA 1288: K, the slope of temporal variance against signal"),
    quantum_efficiency=("%", "EMVA 1288: responsivity over K. Too high if the response flattens"),
    quantum_efficiency_linearized=("%", "From the same frames, with the response's own slope"),
    dark_noise=("e-", "EMVA 1288: temporal noise in the dark, without the quantizer's"),
    saturation_capacity=("e-", "EMVA 1288: the charge at which the temporal noise peaks"),
    sensitivity_threshold=("e-", "EMVA 1288: the charge that gives an SNR of 1"),
    snr_max=("dB", "EMVA 1288: the shot-noise limit at saturation"),
    dynamic_range=("dB", "EMVA 1288: saturation over the threshold, of temporal noise alone"),
    dynamic_range_dsnu=("dB", "Saturation capacity over DSNU: the range without a dark frame"),
    dsnu=("e-", "EMVA 1288: fixed pattern (σ) in the dark"),
    prnu=("%", "EMVA 1288: fixed pattern (σ) of the response, at half of saturation"),
    linearity_error_min=("%", "EMVA 1288: furthest below the line, 5% to 95% of saturation"),
    linearity_error_max=("%", "EMVA 1288: furthest above that line"),
    dark_current=("e-/s", "EMVA 1288: the rise of the dark level with exposure time"),
)
ON_ASSUMED_OPTICS = ("quantum_efficiency", "quantum_efficiency_linearized")


def datasheet(
    expose: Expose,
    setup: Setup[Any],
    *,
    unit: str = "V",
    lsb: float | None = None,
    exposure: float = 0.0,
    darken: Expose | None = None,
) -> Findings:
    """Measure `FIGURES`, and attach the frames as emva/ or emva_post_layout/.

    `unit` is that of `expose`'s values; `take_frames` explains the other options. A sensor that
    does not respond gives a note and no figures, which fails their limits.
    """
    seed = setup.conditions.seed
    try:
        frames = take_frames(expose, lsb=lsb, exposure=exposure, darken=darken, seed=seed)
        folder = "emva_post_layout" if setup.post_layout else "emva"
        for name, content in frames.files().items():
            setup.attach(f"{folder}/{name}", content)
        found = photon_transfer(frames.recording)
    except InputError as error:
        note = f"No EMVA 1288 figures. {str(error).capitalize()}."
        return Findings(notes=[note], unmeasured=dict.fromkeys(FIGURES.units, str(error)))
    optional, unmeasured = {}, {}
    if found.dark_current is None:
        unmeasured["dark_current"] = "the exposure time was not varied"
    else:
        optional["dark_current"] = found.dark_current
    if found.dsnu:
        optional["dynamic_range_dsnu"] = 20 * math.log10(found.saturation_capacity / found.dsnu)
    else:
        unmeasured["dynamic_range_dsnu"] = "the dark frames show no fixed pattern"
    metrics = FIGURES.measured(
        system_gain=found.gain,
        quantum_efficiency=100 * found.quantum_efficiency,
        quantum_efficiency_linearized=100 * _linearized_efficiency(found),
        dark_noise=found.dark_noise,
        saturation_capacity=found.saturation_capacity,
        sensitivity_threshold=found.sensitivity_threshold,
        snr_max=20 * math.log10(found.snr_max),
        dynamic_range=20 * math.log10(found.dynamic_range),
        dsnu=found.dsnu,
        prnu=100 * found.prnu,
        linearity_error_min=100 * found.deviation.min(),
        linearity_error_max=100 * found.deviation.max(),
        **optional,
    )
    for name in ON_ASSUMED_OPTICS:
        metrics[name] = metrics[name].model_copy(update={"basis": "assumed"})
    step = f"One DN is {quantity(frames.lsb, unit)}" + (
        "." if frames.lsb == lsb else ", the step of an ideal quantizer on the output."
    )
    plots = [_transfer_plot(found, step), _snr_plot(found), _linearity_plot(found)]
    return Findings(
        metrics=metrics, unmeasured=unmeasured, plots=plots, notes=_notes(frames, found)
    )


def _linearized_efficiency(found: PhotonTransfer) -> float:
    """Shot noise gives a variance of slope² µp / η whatever the curve, the slope being dµy/dµp."""
    photons, signal = np.append(0, found.photons), np.append(0, found.signal)
    fitted = found.signal <= FIT_RANGE * found.signal[found.saturation_step]
    ideal = (np.gradient(signal, photons) ** 2 * photons)[1:][fitted]
    return float(ideal @ ideal / (ideal @ found.variance[fitted]))


def _notes(frames: Frames, found: PhotonTransfer) -> list[str]:
    notes = [
        "The EMVA 1288 frames are in the folder emva/, or emva_post_layout/ after layout, "
        "with a descriptor file for other tools."
    ]
    if abs(bias := found.quantum_efficiency / _linearized_efficiency(found) - 1) > NOTED_BIAS:
        notes.append(
            "The response bends, and EMVA 1288's linear model takes it to be straight. Its quantum "
            f"efficiency is about {abs(bias):.0%} too {'high' if bias > 0 else 'low'}, and its "
            "figures in electrons are off by as much or more."
        )
    if frames.copies > 1:
        notes.append(
            f"The array is small, so each EMVA 1288 frame joins {frames.copies} exposures. "
            "DSNU and PRNU are those of its few pixels."
        )
    if found.dark_variance < LEAST_DARK_VARIANCE:
        notes.append(
            "The quantizer hides the dark noise. Dark noise, threshold and dynamic range rest "
            f"on EMVA 1288's floor of {LEAST_DARK_VARIANCE} DN²."
        )
    return notes


def _points(label: str, x: Array, y: Array) -> Series:
    return Series(label=label, x=x.tolist(), y=y.tolist(), style="points")


def _transfer_plot(found: PhotonTransfer, step: str) -> Plot:
    top = float(found.signal[found.saturation_step])
    return Plot(
        title="Photon transfer",
        x_label="Signal above dark",
        x_unit="DN",
        y_label="Temporal variance above dark",
        y_unit="DN^2",
        series=[
            _points("Pairs of frames", found.signal, found.variance),
            Series(label="K, fitted to 70% of saturation", x=[0, top], y=[0, found.gain * top]),
        ],
        caption=f"{step} A response that bends also bends this curve, and so biases K.",
    )


def _snr_plot(found: PhotonTransfer) -> Plot:
    electrons = np.geomspace(found.sensitivity_threshold, found.saturation_capacity, 40)
    photons = electrons / found.quantum_efficiency
    curves = {
        "Linear model": found.model_snr(photons),
        "With DSNU and PRNU": found.model_snr(photons, fixed_pattern=True),
        "Ideal sensor": np.sqrt(photons),
    }
    shown = slice(found.saturation_step + 1)
    return Plot(
        title="Signal-to-noise ratio",
        x_label="Photons on a pixel",
        x_unit="",
        y_label="SNR",
        y_unit="",
        series=[
            _points("Pairs of frames", found.photons[shown], found.snr[shown]),
            *(Series(label=name, x=photons.tolist(), y=y.tolist()) for name, y in curves.items()),
        ],
        log_x=True,
        log_y=True,
        caption="From the sensitivity threshold to saturation.",
    )


def _linearity_plot(found: PhotonTransfer) -> Plot:
    return Plot(
        title="Linearity error",
        x_label="Photons on a pixel",
        x_unit="",
        y_label="Deviation from the line",
        y_unit="%",
        series=[_points("Mean", found.photons[found.linear_steps], 100 * found.deviation)],
        caption="As a share of the signal, from 5% to 95% of saturation.",
    )
