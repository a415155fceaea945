"""A column's response and linearity, the schedule's rate, and the memory's hold."""

from dataclasses import replace

import numpy as np

from photosite.circuits.integrating_adc_sensor import (
    FRACTIONS,
    LINES,
    MEMORY_LINES,
    STEPS,
    TRIALS,
    TRIMS,
)
from photosite.circuits.sensor.plan import column_net, on, row_net
from photosite.results import Findings, Plot
from photosite.sensors import dark
from photosite.sensors.curve import Curve
from photosite.sensors.integrating import readout
from photosite.sensors.integrating.blocks import SensorSetup
from photosite.sensors.integrating.camera import Camera
from photosite.sensors.integrating.fit import LEAKING
from photosite.sensors.integrating.model import CODES, Model, approximate, steady
from photosite.sensors.rig import POWER_UP, transient
from photosite.sensors.schedule import Schedule
from photosite.sims.bench import Bench
from photosite.sims.benches.figures import Figures
from photosite.sims.benches.stimulus import sample, series

READ = Figures("transistor", read_loss=("%", "Of the diode's signal, which each read takes"))
COLUMN = Figures(
    "model",
    lsb_charge=("e-", "Electrons in a frame for each code"),
    swing=("V", "On the column, from dark to full scale"),
    pixel_nonlinearity=(
        "%",
        "By which the column's gain over full scale is below the first read's",
    ),
    dark_level=("LSB", "From the dark current in one exposure"),
    **{pin: ("V", f"The best level for the pin {pin}. Each die needs its own") for pin in TRIMS},
)
CONVERSION = Figures(
    "model",
    ideal_codes=("", "Values from 0 to 255 that the ideal rule returns as themselves"),
    transition_error=(
        "LSB",
        "Of a trial's trip point from the best line, with the four best trims",
    ),
    transition_error_one_trim=("LSB", "The same with the best single voltage on all four trims"),
    transition_error_straight=("LSB", "With four trims, if the DAC did not bend with the pixel"),
    trim_sensitivity=("LSB/V", "How far code 128 moves with an error on vtrim0"),
    missing_codes=("", "That no steady light gives, without noise or mismatch"),
)
HOLD = Figures(
    "transistor",
    memory_margin=("V", "The worst bit from half of vddh, when recalled after a frame at 125 °C"),
)
TRIMMED = (
    "Every code here is of a die whose four trims were set for it, at this corner and temperature."
)
HOT = 125.0
RAMP = np.arange(0, CODES, 1 / 32)
"""LSB."""


def _with_straight_dac(model: Model, highest_trim: float) -> Model:
    ends = np.array([0, CODES * model.line()[0]])
    slope, start = np.polyfit(model.drop(ends), model.balance(ends), 1)
    x = model.balance.x
    return replace(model, balance=Curve(x, start + slope * model.drop(x))).trimmed(highest_trim)


def _response(setup: SensorSetup) -> Findings:
    camera = Camera.of(setup)
    model, values = camera.fit.full, np.arange(CODES)
    (lsb, errors), straight = model.line(), _with_straight_dac(model, camera.p.reference).line()[1]
    first, last = model.drop(CODES * lsb * np.array([FRACTIONS[0], 1])) - model.drop(0)
    metrics = COLUMN.measured(
        lsb_charge=lsb,
        swing=last,
        pixel_nonlinearity=100 * (1 - last * FRACTIONS[0] / first),
        dark_level=model.dark_current * camera.readout.exposure / lsb,
        **dict(zip(TRIMS, model.trims, strict=True)),
    )
    metrics |= READ.measured(read_loss=100 * model.loss)
    tied = model.trimmed(camera.p.reference, tied=True)
    metrics |= CONVERSION.measured(
        ideal_codes=int((approximate(np.outer(FRACTIONS, values))[0] == values).sum()),
        transition_error=np.abs(errors).max(),
        transition_error_straight=np.abs(straight).max(),
        transition_error_one_trim=np.abs(tied.line()[1]).max(),
        trim_sensitivity=model.trim_weight / FRACTIONS[0],
        missing_codes=CODES - len(np.unique(model.convert(steady(RAMP * lsb), 0).codes)),
    )
    plot = Plot(
        title="Where each code's trial trips",
        x_label="Code",
        x_unit="",
        y_label="Distance from the best line",
        y_unit="LSB",
        series=[
            series("With a straight DAC", values[1:], straight),
            series("This design", values[1:], errors),
        ],
        caption="The spikes are the codes that earlier reads decide. Each has its best trims.",
    )
    return Findings(metrics=metrics, plots=[plot], notes=[TRIMMED])


def _memory(setup: SensorSetup) -> Findings:
    """The store writes 10101010 in one word, and holds all its lines low during the wait."""
    camera, schedule = Camera.of(setup), Schedule()
    rig, lines = camera.fit.blocks.rig, [column_net(line, 0) for line in LINES]
    schedule.wait(POWER_UP)
    schedule.pulse("clear")
    with schedule.high(*STEPS, TRIALS[0]):
        schedule.pulse("write")
        schedule.pulse(TRIALS[1], width=camera.readout.exposure)
    schedule.set("recall", True)
    schedule.wait(POWER_UP)
    high = rig.level("vddh")
    bench = [schedule.source(pin, high, row_net(pin, 0)) for pin in MEMORY_LINES]
    bench += [schedule.source(pin, high, on(pin)) for pin in (*STEPS, *TRIALS)]
    nets = {net for each in rig.elements for net in each.nets}
    free = {*lines, *(net for net in nets if net.startswith(("memory_0_0_", "store_0_pulled")))}
    analysis, save = f"{transient(schedule)} uic", [f"v({line})" for line in lines]
    deck = rig.block_deck(
        "memory", rig.cut(free), bench, analysis, save, free=free, temperature=HOT
    )
    waves = setup.run(deck)
    levels = np.array([sample(waves, vector, schedule.now) for vector in save])
    margins = (levels - high / 2) * np.resize([1, -1], len(lines))
    return Findings(metrics=HOLD.measured(memory_margin=margins.min()))


def _schedule(setup: SensorSetup) -> Findings:
    return Camera.of(setup).readout.findings()


def _exposure(setup: SensorSetup) -> dark.Exposure:
    camera = Camera.of(setup)
    full_scale = CODES * camera.fit.full.line()[0]
    return dark.Exposure(camera.fit.blocks.rig, LEAKING, camera.readout.exposure, full_scale)


BENCHES = (
    Bench("response", _response, COLUMN.units | READ.units | CONVERSION.units),
    dark.bench(_exposure),
    Bench("memory", _memory, HOLD.units),
    Bench("schedule", _schedule, readout.FIGURES.units, in_sweeps=False),
)
