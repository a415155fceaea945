"""The full-size sensor as a camera: EMVA 1288, the noise behind it, and the paper's figures."""

import math

import numpy as np

from photosite.circuits.pixel import pixel_floorplan
from photosite.results import Findings, Table
from photosite.sensors import agreement, caveats, emva
from photosite.sensors.multires.blocks import Array, SensorSetup
from photosite.sensors.multires.camera import Camera
from photosite.sensors.multires.readout import Readout
from photosite.sims.bench import Bench
from photosite.sims.benches.figures import Figures

FIGURES = Figures(
    "model",
    conversion_gain=("V/e-", "At the output in the dark, at full resolution"),
    output_noise=("V", "Temporal noise there: the total of the noise budget"),
    output_dynamic_range=("dB", "The output at full well over that temporal noise"),
    column_offset_sigma=("V", "Spread (σ) of the columns' dark outputs"),
)
OPTICS = Figures(
    "assumed",
    quantum_efficiency_assumed=("%", "What the model is given: the assumed optics times the fill"),
)
NOTE = (
    "SKY130's mismatch models vary thresholds and MiM capacitors only. Spread in diode area, dark "
    "current and quantum efficiency is missing, so silicon's PRNU and DSNU will be larger."
)


def _budget(camera: Camera, view: Readout) -> Findings:
    model, gain = camera.quiet, camera.quiet.gain()
    parts = model.budget(camera.fit.noise)
    parts["Shot noise of the dark current"] = gain * math.sqrt(
        abs(model.column.dark_current) * view.exposure
    )
    total = math.hypot(*parts.values())
    table = Table(
        title="Noise budget in the dark",
        columns=["Source", "At the output", "As charge"],
        units=["", "V", "e-"],
        rows=[[name, volts, volts / gain] for name, volts in (parts | {"Total": total}).items()],
        caption="At full resolution, before any ADC. Followers are from ngspice's .noise, and "
        "switches are kT/C. A 3T pixel's two samples follow different resets, so both count.",
    )
    swing = float(np.diff(model.flat([0, model.full_well]))[0])
    metrics = FIGURES.measured(
        conversion_gain=gain,
        output_noise=total,
        output_dynamic_range=20 * math.log10(swing / total),
        column_offset_sigma=camera.fit.spread.column_offset,
    )
    return Findings(metrics=metrics, tables=[table], notes=[NOTE])


def _beside_the_paper(camera: Camera, found: Findings) -> Table:
    def decibels(name: str) -> str:
        return f"{found.metrics[name].value:.1f} dB" if name in found.metrics else "Not measured"

    p = camera.p
    rates = [1 / Readout(p.viewing((side, side))).frame_time for side in (1, 2)]
    fill = pixel_floorplan(p.pixel()).area / p.pitch**2
    return Table(
        title="Beside the paper",
        columns=["Figure", "Kemeny and co-authors", "photosite"],
        units=["", "", ""],
        rows=[
            ["Process", "1.2 µm", "SKY130"],
            ["Array", "128 x 128", f"{p.rows} x {p.cols}"],
            ["Pixel", "Photogate, 19.2 µm", f"3T, {p.pitch:g} µm"],
            ["Fill", "30%", f"{fill:.0%}"],
            ["Frame rate in full", "30 Hz", f"{rates[0]:.1f} Hz"],
            ["In blocks of 2 x 2", "119.7 Hz", f"{rates[1]:.1f} Hz"],
            ["Range over temporal noise", "75 dB, projected", decibels("dynamic_range")],
            ["Range over dark non-uniformity", "Not given", decibels("dynamic_range_dsnu")],
        ],
        caption="The paper does not say which noise its range counts. Ours reaches the first "
        "figure only once a dark frame has removed the columns' offsets.",
    )


def _measure(setup: SensorSetup) -> Findings:
    camera, p = Camera.of(setup), setup.parameters
    view, shape = Readout(p.viewing()), (p.rows, p.cols)

    def expose(photons: float, rng: np.random.Generator) -> Array:
        return camera.read(np.full(shape, photons * camera.light.efficiency), view, rng)

    def darken(seconds: float, rng: np.random.Generator) -> Array:
        return camera.read(np.zeros(shape), view, rng, seconds)

    lsb = 1.0 if camera.converter else None
    found = emva.datasheet(
        expose, setup, unit=camera.unit, lsb=lsb, exposure=view.exposure, darken=darken
    )
    paper = Findings(tables=[_beside_the_paper(camera, found)], notes=caveats.NOTES)
    given = OPTICS.measured(quantum_efficiency_assumed=100 * camera.light.efficiency)
    return paper | Findings(metrics=given) | found | _budget(camera, view) | camera.agreement


BENCH = Bench(
    "emva",
    _measure,
    emva.FIGURES.units | OPTICS.units | FIGURES.units | agreement.FIGURES.units,
    in_sweeps=False,
)
