"""What deciding early costs: offset and noise count eight times in the first step."""

import math
from dataclasses import replace

import numpy as np

from photosite.circuits.integrating_adc_sensor import FRACTIONS
from photosite.results import Findings, Plot, Table
from photosite.sensors import agreement
from photosite.sensors.integrating.blocks import Array, SensorSetup
from photosite.sensors.integrating.blur import WAYS
from photosite.sensors.integrating.camera import Camera
from photosite.sensors.integrating.model import CODES, Model, steady
from photosite.sims.bench import Bench
from photosite.sims.benches.figures import Figures
from photosite.sims.benches.stimulus import series

PROBED = (128, 96, 104, 102)
"""A code that each step decides, far from those of earlier steps."""
AROUND = np.arange(-24, 24, 1 / 128)
"""LSB from such a code."""
SMALL_OFFSET = 0.25
SAMPLES = 32
CHIP_ROWS, CHIP_COLS = 8, 64
FIGURES = Figures(
    "model",
    first_offset_gain=("", "LSB by which code 128 moves, for each LSB of offset"),
    first_step_noise=("LSB", "Spread (σ) of the light at which code 128 is reached"),
    last_step_noise=("LSB", "The same for code 102, which the last read decides"),
    offset_error=("LSB", "The largest change of a code when all reads are 1 LSB too high"),
    offset_error_after=("LSB", "The same, converted after integration"),
    rms_error=("LSB", "Of steady light, with noise, mismatch and quantization"),
    rms_error_after=("LSB", "The same, converted after integration"),
    column_offset_sigma=("LSB", "Spread (σ) of the columns' offsets, in a read"),
)
NOTE = (
    "SKY130's mismatch models vary thresholds and MiM capacitors only. Spread in junctions, and in "
    "the overlaps through which switches inject charge, will add to silicon's fixed pattern."
)


def transition(
    model: Model, code: int, rng: np.random.Generator | None = None, offset: float = 0.0
) -> tuple[float, float]:
    """The mean and the spread, in LSB, of the light at which the output reaches `code`."""
    light = np.tile((code + AROUND) * model.line()[0], (SAMPLES if rng else 1, 1))
    reached = (model.with_offset(offset).convert(steady(light), 0, rng).codes >= code).mean(axis=0)
    step = AROUND[1] - AROUND[0]
    mean = AROUND[-1] + step / 2 - step * reached.sum()
    # The second moment of a distribution, from its two tails.
    tails = np.where(mean > AROUND, reached, 1 - reached)
    return code + mean, math.sqrt(2 * step * np.abs(AROUND - mean) @ tails)


def offset_gain(model: Model, code: int) -> float:
    low, high = (transition(model, code, offset=x * SMALL_OFFSET)[0] for x in (-1, 1))
    return (low - high) / (2 * SMALL_OFFSET)


def offset_error(model: Model, *, after: bool) -> int:
    light = steady(np.arange(0, CODES, 1 / 8) * model.line()[0])
    right, wrong = (each.convert(light, 0, after=after) for each in (model, model.with_offset(1)))
    return int(np.abs(wrong.codes - right.codes).max())


def _errors(chip: Model, values: Array, rng: np.random.Generator, *, after: bool) -> Array:
    """RMS over the chip's pixels, for each value. A code stands for the middle of its range."""
    lsb, found = chip.line()[0], []
    for value in values:
        light = value + rng.uniform(0, 1, (CHIP_ROWS, CHIP_COLS))
        codes = chip.convert(steady(light * lsb), 0, rng, after=after).codes
        found.append(np.sqrt(np.mean((codes + 0.5 - light) ** 2)))
    return np.array(found)


def _budget(camera: Camera) -> Table:
    fit, model = camera.fit, camera.fit.full
    parts, lsb = fit.read_noise, model.line()[0]
    per_volt = fit.noise.read / math.hypot(*parts.values())
    rows = {name: volts * per_volt for name, volts in parts.items()}
    rows["kT/C of the diode's reset"] = fit.noise.reset / lsb
    rows["Total"] = math.hypot(*rows.values())
    return Table(
        title="Noise of a read in the dark",
        columns=["Source", "In the last step", "In the first"],
        units=["", "LSB", "LSB"],
        rows=[[name, noise, noise / FRACTIONS[0]] for name, noise in rows.items()],
        caption="From ngspice's .noise, and kT/C. The comparator counts twice with the bandwidth "
        "that it has while it is zeroed, which overstates it.",
    )


def _measure(setup: SensorSetup) -> Findings:
    camera, rng = Camera.of(setup), np.random.default_rng(abs(setup.conditions.seed))
    model, values = camera.fit.full, np.arange(CODES, dtype=float)
    gains = [offset_gain(model, code) for code in PROBED]
    noises = [transition(replace(model, noise=camera.fit.noise), code, rng)[1] for code in PROBED]
    chip = camera.chip(rng, CHIP_ROWS, CHIP_COLS)
    errors = {way: _errors(chip, values, rng, after=after) for way, after in WAYS.items()}
    during, after = (math.sqrt(np.mean(each**2)) for each in errors.values())
    metrics = FIGURES.measured(
        first_offset_gain=gains[0],
        first_step_noise=noises[0],
        last_step_noise=noises[-1],
        offset_error=offset_error(model, after=False),
        offset_error_after=offset_error(model, after=True),
        rms_error=during,
        rms_error_after=after,
        column_offset_sigma=camera.fit.spreads[0].column_offset,
    )
    table = Table(
        title="The price of each step",
        columns=["Read at", "Code", "Its move for 1 LSB of offset", "Its noise"],
        units=["", "", "LSB", "LSB"],
        rows=[
            [f"1/{1 / fraction:g}", *row]
            for fraction, *row in zip(FRACTIONS, PROBED, gains, noises, strict=True)
        ],
        caption="The light at which the output reaches a code that this step decides.",
    )
    plot = Plot(
        title="Error of steady light",
        x_label="Light",
        x_unit="LSB",
        y_label="RMS error",
        y_unit="LSB",
        series=[series(way, values, each) for way, each in errors.items()],
        caption="With noise and mismatch. It peaks at 64, 128 and 192, the first read's codes.",
    )
    found = Findings(metrics=metrics, tables=[table, _budget(camera)], plots=[plot], notes=[NOTE])
    return found | camera.agreement


BENCH = Bench("price", _measure, FIGURES.units | agreement.FIGURES.units, in_sweeps=False)
