"""The dual-exposure sensor's benches on its model after layout: range and pattern noise."""

import math
from dataclasses import dataclass

import numpy as np

from photosite import images
from photosite.circuits.dual_exposure_sensor import PAIR
from photosite.circuits.pixel import pixel_floorplan
from photosite.results import Findings, Pictures, Plot, Table
from photosite.sensors import caveats, converter
from photosite.sensors.dual_exposure.blocks import Array, SensorSetup
from photosite.sensors.dual_exposure.camera import Camera
from photosite.sensors.dual_exposure.fit import Variant
from photosite.sensors.dual_exposure.model import Model, Pattern
from photosite.sensors.dual_exposure.readout import Readout
from photosite.sensors.dual_exposure.variation import CHECKED_LIGHT, PIXEL_SAMPLES
from photosite.sims.bench import Bench
from photosite.sims.benches.figures import Figures
from photosite.sims.benches.stimulus import series

RATIOS = (10, 32, 100)
PATCH = (32, 32)
"""The pixels whose statistics are taken, whatever the array's size."""
AT_KNEE = (0.8, 2.5)
"""In knees: where figures "at the knee" are looked for."""
RANGE = Figures(
    "model",
    dark_noise=("e-", "Temporal, in the rebuilt image, with the ADC's noise and steps"),
    dynamic_range=("dB", "Saturation over that noise"),
    gain_over_one_exposure=("dB", "The paper's gain in range: against second_exposure = false"),
    gain_over_one_exposure_10=("dB", "The paper's gain for T1/T2 = 10, where it expects 20 dB"),
    gain_over_one_exposure_100=("dB", "The paper's gain for T1/T2 = 100, where it expects 40 dB"),
    range_gain=("dB", "Saturation over the knee. One exposure alone also reaches past the knee"),
    range_gain_10=("dB", "Saturation over the knee for T1/T2 = 10; not the paper's gain"),
    range_gain_100=("dB", "Saturation over the knee for T1/T2 = 100; not the paper's gain"),
    snr_below_knee=("dB", "The best temporal SNR of a dim pixel"),
    snr_dip=("dB", "How far under that the least SNR above the knee lies"),
)
PATTERN = Figures(
    "model",
    knee_fpn=("%", "The most that transfer thresholds alone spread the rebuilt light at the knee"),
    knee_fpn_total=("%", "The same with all mismatch, less each column's black level"),
    bright_fpn=("%", "The most that all mismatch spreads it further up, to half of saturation"),
    knee_fpn_ratio=("", f"The model's spread at the knee over that of {PIXEL_SAMPLES} in ngspice"),
)
SAMPLED = Figures(
    "transistor",
    transfer_threshold_sigma=("V", "Spread (σ) of the transfer gate's threshold"),
    flag_margin=("", "The spill that sets a flag, in σ of the columns' mismatch"),
)


@dataclass(frozen=True)
class _Sweep:
    """Flat frames of one schedule."""

    model: Model
    dark_noise: float
    """NaN if the ADC's steps hide it. Lights at which they hide the noise are left out."""
    lights: Array
    snr: Array

    @classmethod
    def of(cls, camera: Camera, view: Readout) -> "_Sweep":
        model = camera.fit.inner(view)
        chip = camera.chip(model, *PATCH, mismatch=False)

        def noise(light: float) -> float:
            one, other = (chip.see(np.full(PATCH, light)).electrons for _ in range(2))
            return float(np.std(one - other) / math.sqrt(2))

        lights = np.geomspace(model.pixel.knee / 1000, 0.9 * model.saturation, 120)
        dark, noises = noise(0), np.array([noise(light) for light in lights])
        seen = noises > 0
        return cls(
            model, dark or math.nan, lights[seen], 20 * np.log10(lights[seen] / noises[seen])
        )

    @property
    def gain(self) -> float:
        return 20 * math.log10(self.model.saturation / self.model.pixel.knee)

    @property
    def range(self) -> float:
        return 20 * math.log10(self.model.saturation / self.dark_noise)

    @property
    def peak(self) -> float:
        return float(self.snr[self.lights < self.model.pixel.knee].max())

    @property
    def dip(self) -> float:
        return self.peak - float(self.snr[self.lights > self.model.pixel.knee].min())


def _range(setup: SensorSetup) -> Findings:
    camera, ratio = Camera.of(setup), setup.parameters.exposure_ratio
    views = {each: camera.fit.view(exposure_ratio=each) for each in sorted({*RATIOS, ratio})}
    once = camera.fit.view(second_exposure=False)
    camera.fit.pixels(*map(Variant, (*views.values(), once)))
    sweeps = {each: _Sweep.of(camera, view) for each, view in views.items()}
    own, single = sweeps[ratio], _Sweep.of(camera, once)
    least, most = (sweeps[each].range - single.range for each in (10, 100))
    values = {
        "dark_noise": own.dark_noise,
        "dynamic_range": own.range,
        "range_gain": own.gain,
        "range_gain_10": sweeps[10].gain,
        "range_gain_100": sweeps[100].gain,
        "gain_over_one_exposure": own.range - single.range,
        "snr_below_knee": own.peak,
        "snr_dip": own.dip,
        "gain_over_one_exposure_10": least,
        "gain_over_one_exposure_100": most,
    }
    hidden = {
        name: "the ADC's steps hide the dark noise" for name in values if math.isnan(values[name])
    }
    metrics = RANGE.measured(**{name: x for name, x in values.items() if name not in hidden})
    table = Table(
        title="Dynamic range against T1/T2",
        columns=[
            "T1/T2",
            "T1",
            "Ideal gain",
            "Over the knee",
            "Over one exposure",
            "Range",
            "SNR dip",
        ],
        units=["", "s", *["dB"] * 5],
        rows=[
            [
                *(float(ratio), each.model.view.long_exposure, 20 * math.log10(ratio), each.gain),
                *("" if math.isnan(x) else x for x in (each.range - single.range, each.range)),
                each.dip,
            ]
            for ratio, each in sweeps.items()
        ],
        caption=(
            "The two exposures divide one well at the knee. The gain over the knee passes T1/T2 "
            "where T2 has the larger part. One exposure alone would have both parts."
        ),
    )
    curves = {f"T1/T2 = {ratio:g}": each for ratio, each in sweeps.items()} | {
        "One exposure": single
    }
    plot = Plot(
        title="Temporal SNR of the rebuilt image",
        x_label="Light, as electrons in T1",
        x_unit="",
        y_label="SNR",
        y_unit="dB",
        series=[series(label, each.lights, each.snr) for label, each in curves.items()],
        log_x=True,
        caption="Above the knee only the electrons of T2 count.",
    )
    tables = [table, _budget(camera, own), _beside_paper(camera, least, most)]
    notes = [*_shortfall(least, most), *caveats.NOTES, caveats.NOT_EMVA]
    found = Findings(metrics=metrics, unmeasured=hidden, plots=[plot], tables=tables, notes=notes)
    return found | camera.converter.findings()


def _shortfall(least: float, most: float) -> list[str]:
    if not (least < 20 or most < 40):
        return []
    return [
        f"The range grows by {least:.1f} to {most:.1f} dB, which misses the paper's 20 to 40 dB. "
        "The two exposures divide one well, and a single exposure has all of it. The limits on "
        "`range_gain_10` and `range_gain_100` count from the knee, and do not test that gain."
    ]


def _budget(camera: Camera, sweep: _Sweep) -> Table:
    model, noise, some = sweep.model, camera.variation.noise, sweep.model.pixel.knee / 10
    gain = np.diff(model.steady([0, some])[0])[0] / some
    adc = camera.chip(model, *PATCH, mismatch=False).adcs
    volts = {
        "Resets and transfer in the pixel": noise.dim * float(model.column.dim[0].slope(0.1)),
        "Follower, amplifier and hold": noise.amplifier,
        "Buffer": noise.buffer,
        "ADC noise": adc.noise,
        "ADC steps": camera.p.adc().lsb / math.sqrt(12),
    }
    return Table(
        title="Noise in the dark",
        columns=["Source", "At the ADC's input", "As charge"],
        units=["", "V", "e-"],
        rows=[[source, rms, float(rms / gain)] for source, rms in volts.items()],
        caption="Amplifiers' noise is from .noise, and switches' is kT/C. The model injects both.",
    )


def _beside_paper(camera: Camera, least: float, most: float) -> Table:
    p, view = camera.p, camera.fit.view()
    fill = 100 * pixel_floorplan(p.pixel()).area / p.pitch**2
    return Table(
        title="Beside the paper",
        columns=["Figure", "photosite", "Paper"],
        units=["", "", ""],
        rows=[
            ["Array", f"{p.rows} x {p.cols} at {p.pitch:g} µm", "64 x 64 at 5.6 µm"],
            ["Pixel", f"4T, a plain junction on {fill:.0f}% of it", "4T"],
            ["Frame rate", f"{1 / view.frame_time:,.0f} Hz", "500 to 1,000 Hz, as an aim"],
            [
                "Gain over one exposure, for T1/T2 of 10 to 100",
                "Not measured" if math.isnan(least + most) else f"{least:.1f} to {most:.1f} dB",
                "20 to 40 dB, in theory",
            ],
            ["T2", f"{1e6 * view.short_exposure:.3g} µs of a row time", "A row time"],
            ["ADCs", f"{p.cols // PAIR}, each for two columns", "In the columns"],
        ],
        caption="The paper gives no measurement of this sensor.",
    )


def _pattern(setup: SensorSetup) -> Findings:
    camera = Camera.of(setup)
    model, variation = camera.fit.model(camera.fit.view()), camera.variation
    knee, chip = model.pixel.knee, camera.chip(model, *PATCH).pattern
    lights = np.geomspace(knee / 10, model.saturation / 2, 300)

    def rebuilt(light: float, pattern: Pattern) -> Array:
        levels, flags = model.read(np.full(PATCH, light), chip=pattern)
        return model.rebuild(levels - pattern.column_offset, flags) / light

    causes = {"Transfer thresholds": Pattern(threshold=chip.threshold), "All mismatch": chip}
    gates, total = (
        np.array([100 * rebuilt(light, pattern).std() for light in lights])
        for pattern in causes.values()
    )
    near = (lights > AT_KNEE[0] * knee) & (lights < AT_KNEE[1] * knee)
    metrics = PATTERN.measured(
        knee_fpn=gates[near].max(),
        knee_fpn_total=total[near].max(),
        bright_fpn=total[lights >= min(AT_KNEE[1] * knee, lights[-1])].max(),
    )
    light = np.full(PATCH, CHECKED_LIGHT * camera.fit.rough_knee)
    modelled = model.falls(light, chip.threshold).first + chip.pixel_bright
    metrics |= SAMPLED.measured(
        transfer_threshold_sigma=variation.threshold,
        flag_margin=float(model.column.trip.min() / variation.spread.column_trip),
    )
    metrics |= PATTERN.measured(
        knee_fpn_ratio=modelled.std() / variation.pixels.first[:, -1].std(ddof=1)
    )
    plot = Plot(
        title="Fixed pattern of the rebuilt image",
        x_label="Light, in knees",
        x_unit="",
        y_label="Spread (σ) over the light",
        y_unit="%",
        series=[series(x, lights / knee, y) for x, y in zip(causes, (gates, total), strict=True)],
        log_x=True,
        caption=(
            "A threshold moves a pixel's knee. It also moves the bend at which the T2 charge has "
            "filled the floating diffusion, which gives the second rise."
        ),
    )
    around = np.linspace(0.9, 1.1, 2 * PATCH[1]) * knee * np.ones((2 * PATCH[0], 1))
    frame = camera.chip(model, *around.shape).see(around)
    pictures = Pictures(
        title="A ramp from 0.9 to 1.1 knees",
        panels=[
            images.panel("Flags", frame.flags),
            images.panel(
                "Error, ±10%", frame.electrons / around, black=0.9, white=1.1, gamma=False
            ),
        ],
    )
    return Findings(metrics=metrics, plots=[plot], pictures=[pictures])


BENCHES = (
    Bench(
        "range", _range, RANGE.units | converter.FIGURES.units, in_sweeps=False, needs_layout=True
    ),
    Bench("pattern", _pattern, PATTERN.units | SAMPLED.units, in_sweeps=False, needs_layout=True),
)
