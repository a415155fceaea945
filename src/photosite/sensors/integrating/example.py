"""The paper's worked example on the small array in ngspice, and frames that go wrong there."""

import numpy as np

from photosite.circuits.integrating_adc_sensor import BITS, FRACTIONS, units_of
from photosite.results import Findings, Plot, Table
from photosite.sensors import agreement
from photosite.sensors.integrating.blocks import Array, SensorSetup, column_drops
from photosite.sensors.integrating.camera import Camera
from photosite.sensors.integrating.check import EXAMPLE, FAULTS, PLATES, WATCHED, Frame
from photosite.sensors.integrating.model import SPANS
from photosite.sims.bench import Bench
from photosite.sims.benches.figures import Figures
from photosite.sims.benches.stimulus import sample, series, trace

PAPER_CODE = 0b11001000
PAPER_THRESHOLDS = np.array([16, 24, 56, 52, 100, 102, 202, 201])
FIGURES = Figures(
    "transistor",
    example_code=("", "On the pins, for a pixel at 200.5"),
    codes_unlike_model=("", "Of the six that the small array converts"),
    offset_code=("", "For a pixel at 124.5, when every read is 1 LSB too high"),
)
THRESHOLDS = Figures(
    "model",
    example_threshold_error=("LSB", "Largest distance of its thresholds from the paper's"),
)
TRIAL_STEPS = np.arange(BITS) // 2


def dac_steps(frame: Frame) -> Array:
    """For each trial, how far the DAC's plates have fallen, in units of the finest."""
    before = frame.schedule.times("reference")[TRIAL_STEPS]
    times = np.array([before, frame.schedule.times("decide")])
    falls = [-np.diff(sample(frame.waves, f"v({net})", times), axis=0)[0] for net in PLATES]
    units = np.array([units_of(bit) for bit in range(BITS)])
    return np.asarray(units @ falls / frame.blocks.rig.level("vref16"))


def _example(frame: Frame) -> Findings:
    code, fractions = int(frame.simulated.codes[0, 0]), np.array(FRACTIONS)[TRIAL_STEPS]
    bits = np.arange(BITS)[::-1]
    tried, drawn = (code >> bits | 1) << bits, dac_steps(frame)
    trips = (tried + frame.model.line()[1][tried - 1]) * fractions
    drops = column_drops(frame.waves, frame.schedule, 0)[TRIAL_STEPS]
    columns = {
        ("Read at", ""): [f"1/{1 / fraction:g}" for fraction in fractions],
        ("Paper's read", ""): (PAPER_CODE * fractions).tolist(),
        ("On the column", "V"): drops.tolist(),
        ("Paper's threshold", ""): PAPER_THRESHOLDS.tolist(),
        ("DAC", "LSB"): drawn.tolist(),
        ("Trips at", "LSB"): trips.tolist(),
        ("Paper's bit", ""): list(f"{PAPER_CODE:08b}"),
        ("Bit", ""): list(f"{code:08b}"),
    }
    table = Table(
        title="The worked example in ngspice",
        columns=[name for name, _ in columns],
        units=[unit for _, unit in columns],
        rows=[list(row) for row in zip(*columns.values(), strict=True)],
        caption="The pixel is at 200.5, since 200 holds a tie. The column, the DAC's plates and "
        "the bits on the pins are from the whole small array. The light at which each trial would "
        "just trip is from the runs of one column.",
    )
    error = np.abs(np.array([drawn, trips]) - PAPER_THRESHOLDS).max()
    metrics = FIGURES.measured(example_code=code) | THRESHOLDS.measured(
        example_threshold_error=error
    )
    return Findings(metrics=metrics, tables=[table], plots=_plots(frame))


def _plots(frame: Frame) -> list[Plot]:
    waves, schedule, p = frame.waves, frame.schedule, frame.blocks.p
    diode, _, dac, _ = (f"v({net})" for net in WATCHED)
    start, reads = schedule.times("reset")[0], schedule.times("signal")
    at_reads = series("Reads", reads - start, sample(waves, diode, reads))
    exposure = Plot(
        title="The photodiode in the worked example",
        x_label="Time",
        x_unit="s",
        y_label="Voltage",
        y_unit="V",
        series=[
            trace("Diode", waves, diode, start),
            at_reads.model_copy(update={"style": "points"}),
        ],
        caption="It goes on integrating through the reads, and is reset after the last.",
    )
    ends = schedule.times("decide")[1::2]
    trials = Plot(
        title="The DAC's output in the worked example",
        x_label="Time",
        x_unit="s",
        y_label="Voltage",
        y_unit="V",
        series=[
            trace(f"Read at 1/{1 / fraction:g}", waves, dac, read - p.sample_time / 2, end)
            for fraction, read, end in zip(FRACTIONS, reads, ends, strict=True)
        ],
        caption="The exposed level, the reset level, and two trials. A trial that leaves it above "
        "the exposed level gives a 1.",
    )
    return [exposure, trials]


def _pixels(frames: list[Frame]) -> Table:
    rows: list[list[str | float]] = []
    for frame in frames:
        for place, code in np.ndenumerate(frame.simulated.codes):
            light = frame.trial.light[place[0]][place[1]]
            rows.append(
                [
                    ", ".join(f"{each:g}" for each in light),
                    float((SPANS * light).sum()),
                    frame.trial.offset,
                    *(float(code), float(frame.modelled.codes[place])),
                    *(float(each.volts[place]) for each in (frame.simulated, frame.modelled)),
                ]
            )
    return Table(
        title="A wrong high bit is never undone",
        columns=["Light", "Its mean", "Offset", "Code", "Model's code", "Analog", "Model's analog"],
        units=["", "LSB", "LSB", "", "", "V", "V"],
        rows=rows,
        caption="The small array in ngspice. Four values of light are those before each read. "
        "Later reads can only push a code to the end of the range that earlier ones chose. The "
        "analog output has the whole exposure.",
    )


def _measure(setup: SensorSetup) -> Findings:
    camera = Camera.of(setup)
    frames = [camera.checked(trial) for trial in (EXAMPLE, FAULTS)]
    metrics = FIGURES.measured(
        codes_unlike_model=sum((x.simulated.codes != x.modelled.codes).sum() for x in frames),
        offset_code=frames[1].simulated.codes[0, 0],
    )
    return (
        _example(frames[0]) | Findings(metrics=metrics, tables=[_pixels(frames)]) | camera.agreement
    )


BENCH = Bench(
    "array", _measure, FIGURES.units | THRESHOLDS.units | agreement.FIGURES.units, in_sweeps=False
)
