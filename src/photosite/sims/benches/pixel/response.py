"""The output against the light collected: gain, full well, swing and linearity."""

from dataclasses import dataclass

import numpy as np
import scipy
from scipy import constants

from photosite.results import Findings, Plot, Series
from photosite.sims import optics
from photosite.sims.bench import Bench
from photosite.sims.benches.figures import Figures
from photosite.sims.benches.pixel.fixture import PixelSetup, photocurrent
from photosite.sims.benches.pixel.frames import Array, Frames
from photosite.sims.benches.stimulus import series
from photosite.sims.deck import Waveforms

FIGURES = Figures(
    "transistor",
    conversion_gain=("V/e-", "Slope at the column, fitted from 10% to 50% of the largest signal"),
    swing=("V", "Signal at the column, from dark to where the slope has halved"),
    full_well=("e-", "Electrons that give that signal"),
    nonlinearity=("%", "Largest distance from the best line, 5% to 95% of full well, over swing"),
)
OPTICAL_FIGURES = Figures(
    "assumed",
    responsivity=("V/(lux s)", "Conversion gain with the assumed quantum efficiency"),
    saturation_irradiance=("W/m^2", "Light that fills the well in one exposure"),
)
LEVELS = 24
DARK_FRAMES = 3
SMALLEST_SIGNAL = 5e-3
"""A pixel whose output moves less than this in any light does not work."""
NO_RESPONSE = (
    f"Light moves the pixel's output by less than {SMALLEST_SIGNAL * 1e3:g} mV: either dark "
    "current fills the well (shorten integration_time) or the follower has no headroom (try "
    "low_threshold, reset_boost or less load_current)"
)
NO_SATURATION = "The pixel does not saturate in the brightest light that the bench gives"
_PROBE = np.geomspace(3e7, 300, 9)
"""Electrons: from past the largest pixel's well to far below the smallest one's."""
_FINE = 400


@dataclass(frozen=True)
class Response:
    """The signal above dark, in volts at the column, against electrons collected."""

    electrons: Array
    signal: Array
    gain: float
    full_well: float
    swing: float
    frames: Frames
    waves: Waveforms
    """Of `frames`, which end in the dark."""


def characterize(setup: PixelSetup) -> Response | str:
    """The response, or the reason why none was found."""
    probe = Frames(setup, [*_PROBE, 0.0])
    signals = probe.signals(setup.run(probe.deck("response_range")))
    signals = signals[:-1] - signals[-1]
    if signals.max() < SMALLEST_SIGNAL:
        return NO_RESPONSE
    top = 1.3 * _saturating_charge(signals)
    # From bright to dark, so that every reset starts from a pixel that has seen light, as it
    # does under steady light.
    electrons = np.array([*np.linspace(0, top, LEVELS + 1), 1.5 * top, 4 * top])
    frames = Frames(setup, [*electrons[:0:-1], *[0.0] * DARK_FRAMES])
    waves = setup.run(frames.deck("response"))
    read = frames.signals(waves)
    signal = np.concatenate([[0.0], read[-DARK_FRAMES - 1 :: -1] - read[-1]])
    gain, full_well, swing = _gain_and_saturation(electrons, signal)
    if swing < SMALLEST_SIGNAL or gain <= 0:
        return NO_RESPONSE
    if full_well == electrons[-1]:
        return NO_SATURATION
    return Response(electrons, signal, gain, full_well, swing, frames, waves)


def _saturating_charge(signals: Array) -> float:
    """Roughly: where a line through the brightest unsaturated probe reaches the largest signal."""
    shares = signals / signals.max()
    dimmest_saturated = np.flatnonzero(shares > 0.8)[-1]
    candidates = slice(dimmest_saturated, dimmest_saturated + 2)
    return float(np.min(_PROBE[candidates] / np.maximum(shares[candidates], 1e-3)))


def _gain_and_saturation(electrons: Array, signal: Array) -> tuple[float, float, float]:
    curve = scipy.interpolate.PchipInterpolator(electrons, signal)
    charge = np.linspace(0, electrons[-1], 10 * _FINE)
    level = curve(charge)
    first, last = (int(np.argmax(level >= share * signal.max())) for share in (0.1, 0.5))
    gain = float(np.polyfit(charge[first : last + 2], level[first : last + 2], 1)[0])
    flat = np.flatnonzero(curve(charge[last:], nu=1) < gain / 2)
    knee = last + flat[0] if flat.size else -1
    return gain, float(charge[knee]), float(level[knee])


def measure(setup: PixelSetup) -> Findings:
    response = characterize(setup)
    if isinstance(response, str):
        return Findings(unmeasured=dict.fromkeys(BENCH.metrics, response))
    charge = np.linspace(0.05, 0.95, _FINE) * response.full_well
    level = scipy.interpolate.PchipInterpolator(response.electrons, response.signal)(charge)
    error = 100 * (level - np.polyval(np.polyfit(charge, level, 1), charge)) / response.swing
    linearity = Plot(
        title="Linearity",
        x_label="Electrons collected",
        x_unit="e-",
        y_label="Distance from the best line",
        y_unit="%",
        series=[series("Error", charge[::4], error[::4])],
        caption="As a share of the swing.",
    )
    metrics = FIGURES.measured(
        conversion_gain=response.gain,
        swing=response.swing,
        full_well=response.full_well,
        nonlinearity=np.abs(error).max(),
    )
    return _against_light(setup, response) | Findings(metrics=metrics, plots=[linearity])


def _against_light(setup: PixelSetup, response: Response) -> Findings:
    p = setup.parameters
    electrons_per_watt = photocurrent(setup, 1.0) * p.integration_time / constants.e
    efficacy = optics.luminous_efficacy(p.wavelength)
    figures: dict[str, float] = {}
    unmeasured: dict[str, str] = {}
    label, unit, scale = "Electrons collected", "e-", 1.0
    if electrons_per_watt > 0:
        figures["saturation_irradiance"] = response.full_well / electrons_per_watt
        label, unit, scale = "Irradiance", "W/m^2", 1 / electrons_per_watt
    else:
        unmeasured["saturation_irradiance"] = "The quantum efficiency is 0 at this wavelength"
    if efficacy > 0:
        exposure = efficacy * p.integration_time
        figures["responsivity"] = response.gain * electrons_per_watt / exposure
    else:
        unmeasured["responsivity"] = "Lux are defined only for visible light"
    shown = response.electrons <= 2 * response.full_well
    plot = Plot(
        title="Response over light level",
        x_label=label,
        x_unit=unit,
        y_label="Signal above dark",
        y_unit="V",
        series=[
            series("Simulated", scale * response.electrons[shown], response.signal[shown]),
            Series(
                label="Full well",
                x=[scale * response.full_well],
                y=[response.swing],
                style="points",
            ),
        ],
        caption=f"{p.integration_time * 1e3:g} ms of {p.wavelength * 1e3:g} nm light"
        + (f", of which 1 W/m² is {efficacy:.3g} lux." if efficacy else "."),
    )
    return Findings(
        metrics=OPTICAL_FIGURES.measured(**figures), unmeasured=unmeasured, plots=[plot]
    )


BENCH = Bench("response", measure, FIGURES.units | OPTICAL_FIGURES.units)
