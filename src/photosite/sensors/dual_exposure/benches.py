"""The dual-exposure sensor's benches in ngspice: the three phases, the response and lag."""

from dataclasses import replace

import numpy as np

from photosite.circuits.pixel import pixel_floorplan
from photosite.results import Findings, Plot, Series, Table
from photosite.sensors import agreement, dark
from photosite.sensors.dual_exposure import camera as cameras
from photosite.sensors.dual_exposure import check, readout
from photosite.sensors.dual_exposure.blocks import DIODE, SENSE, SensorSetup
from photosite.sensors.dual_exposure.camera import Camera
from photosite.sensors.dual_exposure.readout import Readout
from photosite.sensors.illumination import Illumination
from photosite.sims.bench import Bench
from photosite.sims.benches.figures import Figures
from photosite.sims.benches.stimulus import series, trace

RESPONSE = Figures(
    "model",
    knee=("e-", "The charge of the long exposure that sets the flag"),
    saturation=("e-", "The light that takes a bright pixel 98% to its end, as electrons in T1"),
    conversion_gain=("V/e-", "Of a dim pixel, at the ADC's input"),
)
LIGHT = Figures(
    "assumed",
    knee_illuminance=("lux", "The knee, with the assumed quantum efficiency"),
    saturation_illuminance=("lux", "Saturation, likewise"),
)
LAG = Figures(
    "transistor",
    lag=("%", "The most that a dark frame shows of the frame before, over that or the knee"),
    soft_reset_lag=("%", "The same if the controls rose only 0.6 V above the supply"),
)
SOFT_HEADROOM = 0.6


def _schedule(setup: SensorSetup) -> Findings:
    return Readout(setup.parameters).findings()


def _phases(setup: SensorSetup) -> Findings:
    camera = Camera.of(setup)
    frame, view = camera.checked, camera.fit.view()
    start, knee = frame.schedule.times("row")[0], camera.fit.pixel(view).knee
    detected, read, emptied = (
        1e6 * (frame.schedule.times(event)[0] - start)
        for event in ("short_start", "rest", "emptied")
    )
    plots = [
        Plot(
            title=f"The three phases of a {kind} pixel in ngspice",
            x_label="Time",
            x_unit="s",
            y_label="Voltage",
            y_unit="V",
            series=[
                trace(label, frame.waves, f"v({net})", start, start + view.row_time)
                for label, net in check.watched(*place).items()
            ],
            caption=(
                f"The light is {frame.electrons[place] / knee:.2g} times the knee. Detection ends "
                f"at {detected:.1f} µs, the read at {read:.1f} and the reset at {emptied:.1f}."
            ),
        )
        for kind, place in (("dim", check.DIM), ("bright", check.BRIGHT))
    ]
    model = camera.fit.inner(view)
    lights = np.geomspace(model.saturation / 10**5.2, model.pixel.grid[-1], 600)
    levels, flags = model.steady(lights)
    black = model.steady([0])[0][0]
    simulated = frame.electrons.ravel().tolist(), frame.levels.ravel().tolist()
    curve = Plot(
        title="Response over five decades of light",
        x_label="Light, as electrons in T1",
        x_unit="",
        y_label="At the ADC's input",
        y_unit="V",
        series=[
            series("Blocks, flag clear", lights[~flags], levels[~flags]),
            series("Blocks, flag set", lights[flags], levels[flags]),
            Series(label="Whole array", x=simulated[0], y=simulated[1], style="points"),
        ],
        log_x=True,
        caption=f"All from ngspice. Black is {black:.3f} V. A bright pixel starts at C3's term.",
    )
    return camera.agreement | Findings(plots=[*plots, curve])


def _response(setup: SensorSetup) -> Findings:
    fit, p = Camera.of(setup).fit, setup.parameters
    view = fit.view()
    model = fit.inner(view)
    knee, most = model.pixel.knee, model.saturation
    one_lux = replace(setup, parameters=p.model_copy(update={"illuminance": 1.0}))
    per_lux = (
        Illumination.of(one_lux, pixel_floorplan(p.pixel()).area).electrons * view.long_exposure
    )
    gain = np.diff(model.steady([0, knee / 2])[0])[0] / (knee / 2)
    metrics = RESPONSE.measured(
        knee=knee, saturation=most, conversion_gain=gain * view.long_exposure / view.whole_exposure
    )
    unmeasured = (
        {} if per_lux else dict.fromkeys(LIGHT.units, "the assumed optics collect no light")
    )
    if per_lux:
        lux = {"knee_illuminance": knee / per_lux, "saturation_illuminance": most / per_lux}
        metrics |= LIGHT.measured(**lux)
    lights = model.pixel.grid[model.pixel.grid > knee / 10]
    labels = ("Spill after T1", "Spill after T2", "That and the full transfer")
    plot = Plot(
        title="A pixel's three transfers",
        x_label="Light, as electrons in T1",
        x_unit="",
        y_label="Fall of the column",
        y_unit="V",
        series=[series(x, lights, y) for x, y in zip(labels, model.pixel(lights), strict=True)],
        log_x=True,
        caption=(
            "The T2 charge has the floating diffusion to itself until that falls to the barrier. "
            "From there on it shares with the diode, and the curve bends again."
        ),
    )
    return Findings(metrics=metrics, unmeasured=unmeasured, plots=[plot])


def _lag(setup: SensorSetup) -> Findings:
    fit, p = Camera.of(setup).fit, setup.parameters
    lights, hard = fit.lag
    soft = fit.residue("lag_soft", p.supply + SOFT_HEADROOM)[1]
    table = Table(
        title="Lag",
        columns=["Frame before", "Left in a dark frame", "With a soft reset"],
        units=["e-"] * 3,
        rows=np.column_stack([lights, hard, soft])[1:].tolist(),
        caption="A pixel is reset twice between two exposures: after its read, and by the shutter.",
    )
    held = np.minimum(lights[1:], fit.rough_knee)
    lag, soft_lag = (100 * float(np.abs(each[1:] / held).max()) for each in (hard, soft))
    return Findings(metrics=LAG.measured(lag=lag, soft_reset_lag=soft_lag), tables=[table])


def _exposure(setup: SensorSetup) -> dark.Exposure:
    """The long one, whose range ends at the knee."""
    fit = Camera.of(setup).fit
    view = fit.view()
    return dark.Exposure(fit.blocks.rig, (DIODE, SENSE), view.long_exposure, fit.pixel(view).knee)


CHECK_UNITS = agreement.FIGURES.units | cameras.FIGURES.units
BENCHES = (
    Bench("schedule", _schedule, readout.FIGURES.units),
    Bench("phases", _phases, CHECK_UNITS, in_sweeps=False),
    Bench("response", _response, RESPONSE.units | LIGHT.units),
    Bench("lag", _lag, LAG.units, in_sweeps=False),
    dark.bench(_exposure),
)
