"""The motion-adaptive sensor's benches on its blocks and its small array, and its limits."""

import math
from dataclasses import replace

import numpy as np

from photosite import images
from photosite.circuits.motion_sensor import MotionSensorParameters, plan
from photosite.limits import Limit
from photosite.results import Findings, Pictures, Plot, Table
from photosite.sensors import agreement, caveats, dark, fill
from photosite.sensors.motion import readout, trials
from photosite.sensors.motion.camera import CHECK_UNITS, Study
from photosite.sensors.motion.check import STORIES, ArrayRun
from photosite.sensors.motion.fit import LEAKING
from photosite.sensors.motion.model import Model
from photosite.sensors.motion.readout import Pace, Readout
from photosite.sensors.motion.receiver import Receiver
from photosite.sensors.motion.testbed import PINS, SensorSetup
from photosite.sensors.rig import pixel_net
from photosite.sims.bench import Bench
from photosite.sims.benches.figures import Figures
from photosite.sims.benches.stimulus import series, trace

RESPONSE = Figures(
    "transistor",
    full_well=("e-", "The charge at which the slope has halved"),
    swing=("V", "Of `out_pd`, for that charge"),
    cst_droop=("V/s", "Of I_Cst as it is read, over 50 ms"),
    cm_droop=("V/s", "Of I_Cm as it is read, over 50 ms"),
    dark_current=("e-/s", "The diode's leakage"),
)
THRESHOLDS = Figures(
    "model",
    motion_threshold=("e-", "th_m for an empty pixel: the mean of a rise's and a fall's"),
    motion_asymmetry=("%", "Of th_m: how much more a rise needs, and a fall less"),
    saturation_threshold=("e-", "th_s"),
    brightest_still=("%", "Of a well a frame. Brighter steady light is at times taken for motion"),
)
SUMMED = Figures(
    "model",
    motion_threshold_sigma=("%", "Of th_m, between pixels: a comparator and two followers"),
)
SPREAD = Figures(
    "transistor",
    comparator_offset_sigma=("V", "Of a motion comparator with its amplifier, at `probe`"),
    saturation_offset_sigma=("V", "Of the saturation comparator, at `level`"),
    pixel_offset_sigma=("V", "Of a pixel with its memory, at `level`"),
)
REBUILT = Figures(
    "transistor",
    rebuilt_error=("%", "Of full well: the still, moving and saturating pixel, from the pins"),
)
POWER = Figures("model", power=("W", "At most, if every pixel is flagged. Without pads and timing"))
PAPER = {
    "Process": "1 µm, 5 V",
    "Array": "32 x 32",
    "Pixel": "85 x 85 µm, 17 transistors",
    "Memory": "85 x 46 µm, 10 transistors",
    "Transistors a column": "64",
    "Fill": "14%",
    "Fill with the memory": "9%, if the 14% is of the pixel alone",
    "Power": "150 mW, of the whole chip",
    "Processing of a row": "2 µs",
    "Frame rate": "over 1,500 Hz",
}
LIMITS = {
    "fill_factor": Limit(min=0.14),
    "power": Limit(max=0.15),
    "highest_frame_rate": Limit(min=1500),
    "flags_unlike_model": Limit(max=0),
    "turns_unlike_flags": Limit(max=0),
    **agreement.LIMITS,
}


def brightest_still(model: Model, pace: Pace) -> float:
    """The share of a well a frame up to which steady light has only the flags of saturation."""
    shares = np.linspace(0, 1, 201)
    frames = [(shares[None] * model.response.full_well, at == 0) for at in range(200)]
    model = replace(model, response=replace(model.response, borders=((1.0,),)))
    blind = replace(model, trips=model.trips._replace(brighter=math.inf, darker=math.inf))
    unlike = (model.run(frames, pace).flags != blind.run(frames, pace).flags).any(axis=(0, 1))
    return float(shares[max(unlike.argmax() - 1, 0)]) if unlike.any() else 1.0


def _response(setup: SensorSetup) -> Findings:
    model = Study.of(setup).fit.model
    response, trips = model.response, model.trips
    stored = float(response.probe(0) - response.recalled(0))
    rise, fall = trips.brighter - stored, trips.darker + stored
    metrics = RESPONSE.measured(
        full_well=response.full_well, swing=response.swing, **model.leaks._asdict()
    )
    metrics |= THRESHOLDS.measured(
        motion_threshold=model.motion_threshold,
        motion_asymmetry=100 * (rise - fall) / (rise + fall),
        saturation_threshold=model.saturation_threshold,
        brightest_still=100 * brightest_still(model, Readout(setup.parameters).pace()),
    )
    unmeasured = {}
    if not response.level.y.min() < trips.saturated < response.black:
        unmeasured["saturation_threshold"] = "`saturation_level` is outside the pixel's swing"
    charges = np.linspace(0, response.level.x[-1], 100)
    levels = response.level(charges)
    falls = response.black - levels
    curves = {
        "out_pd": response.outputs[0](levels),
        "level": levels,
        "probe, as I_t": response.probe(falls),
        "probe, as I_Cm": response.recalled(falls),
    }
    plot = Plot(
        title="Response to the charge of one frame",
        x_label="Charge",
        x_unit="e-",
        y_label="Voltage",
        y_unit="V",
        series=[series(label, charges, volts) for label, volts in curves.items()],
    )
    return Findings(metrics=metrics, plots=[plot]) | Findings(unmeasured=unmeasured)


def _mismatch(setup: SensorSetup) -> Findings:
    fit = Study.of(setup).fit
    sigma, trips = fit.mismatch, fit.trips
    comparator = math.hypot(*sigma.comparators[:2]) / math.sqrt(2)
    total = math.hypot(comparator, sigma.follower, sigma.follower)
    return Findings(
        metrics=SUMMED.measured(
            motion_threshold_sigma=200 * total / (trips.brighter + trips.darker)
        )
        | SPREAD.measured(
            comparator_offset_sigma=comparator,
            saturation_offset_sigma=sigma.comparators.saturated,
            pixel_offset_sigma=sigma.signal.pixel_offset,
        )
    )


def _decisions(run: ArrayRun) -> Table:
    flags = run.stream.flags

    def entry(frame: int, row: int, column: int) -> str:
        return " and ".join(run.causes(frame, row, column)) if flags[frame, row, column] else "-"

    later = range(1, len(flags))
    return Table(
        title="Flags of the small array in ngspice",
        columns=["Pixel", *(f"Frame {frame}" for frame in later)],
        units=[""] * len(flags),
        rows=[
            [story, *(entry(frame, *place) for frame in later)]
            for story, place in zip(STORIES, np.ndindex(flags.shape[1:]), strict=False)
        ],
        caption="Each flag at the pin, with the comparators that set it. Frame 0 is forced.",
    )


def _waveforms(run: ArrayRun) -> list[Plot]:
    rows, cols = run.times("row"), run.bed.p.cols

    def plot(title: str, nets: dict[str, str], start: float, end: float, caption: str) -> Plot:
        curves = [trace(label, run.waves, f"v({net})", start, end) for label, net in nets.items()]
        return Plot(
            title=title,
            series=curves,
            caption=caption,
            x_label="Time",
            x_unit="s",
            y_label="Voltage",
            y_unit="V",
        )

    diodes = {STORIES[column]: pixel_net(0, column) for column in range(cols)}
    lines = {net: f"{net}_c1" for net in ("out", "level", "change", "probe", "flagged")}
    scanned = rows[2, 0] + run.readout.one_row(cols).now
    return [
        plot(
            "Photodiodes in ngspice", diodes, run.times("emptied")[0, 0], run.schedule.now,
            "All are reset after the first frame. The moving pixel is bright in the third alone.",
        ),
        plot(
            "The moving pixel's column, as it brightens", lines, rows[2, 0],
            run.times("processed")[2, 0],
            "`level` falls by I_t as I_PD replaces I_Cst, and `probe` steps from I_Cm to I_t.",
        ),
        plot(
            "Skipping the still pixel", {pin: pin for pin in (*PINS, "flag")},
            run.times("processed")[2, 0], scanned,
            "The top row's flags in the third frame, then a turn for each flagged pixel.",
        ),
    ]  # fmt: skip


def _array(setup: SensorSetup) -> Findings:
    study = Study.of(setup)
    run, model = study.array, study.fit.model
    receiver = Receiver(
        model.response, run.pace, model.leaks.dark_current, model.motion_threshold / 2
    )
    # The normal register read all of the last frame, which ends every pixel's record.
    image = receiver.rebuild(run.stream._replace(flags=~np.isnan(run.stream.pd)))
    well, errors = model.response.full_well, np.abs(image - run.electrons)
    metrics = REBUILT.measured(
        rebuilt_error=100 * errors.reshape(len(image), -1)[:, :3].max() / well
    )
    pictures = Pictures(
        title="The small array in ngspice, from light to rebuilt light",
        panels=[
            images.panel("Light", run.electrons, white=well),
            images.panel("Flags", run.stream.flags),
            images.panel("Rebuilt", image, white=well),
        ],
    )
    own = Findings(
        metrics=metrics, tables=[_decisions(run)], plots=_waveforms(run), pictures=[pictures]
    )
    return study.checked | own


def _beside_the_paper(p: MotionSensorParameters, watts: float) -> Table:
    counts = {floor.tile.name: len(floor.tile.circuit.mosfets) for floor in plan(p).floors}
    pixel, memory = counts.pop("pixel"), counts.pop("memory")
    ours = (
        f"SKY130, {p.control_supply:g} V",
        f"{p.rows} x {p.cols}",
        f"{p.pitch:g} x {p.pitch:g} µm, {pixel} transistors",
        f"{p.pitch:g} x {fill.memory_pitch(plan(p)):.0f} µm, {memory} transistors",
        f"{sum(counts.values())}, of which {counts['registers']} in the registers",
        *(f"{each.value:.0%}" for each in fill.geometry(plan, p).values()),
        f"at most {1e3 * watts:.1f} mW, without pads and timing",
        f"{1e6 * p.processing_time:g} µs",
        f"up to {Readout(p).highest_frame_rate:,.0f} Hz",
    )
    return Table(
        title="Beside the paper",
        columns=["Figure", "Hamamoto, Aizawa and Hatori", "photosite"],
        units=["", "", ""],
        rows=[[*theirs, own] for theirs, own in zip(PAPER.items(), ours, strict=True)],
    )


def _power(setup: SensorSetup) -> Findings:
    parts = Study.of(setup).array.power(Readout(setup.parameters))
    total = sum(parts.values())
    table = Table(
        title="Power",
        columns=["Part", "Power"],
        units=["", "W"],
        rows=[[name, watts] for name, watts in (parts | {"Total": total}).items()],
        caption="The small array's supply currents, scaled to the full size. All of them are "
        "taken to grow with the columns, even those of the input buffers and the outputs.",
    )
    tables = [_beside_the_paper(setup.parameters, total), table]
    notes = [*caveats.NOTES, caveats.NOT_EMVA]
    return Findings(metrics=POWER.measured(power=total), tables=tables, notes=notes)


def _exposure(setup: SensorSetup) -> dark.Exposure:
    """One frame, since a pixel that fills over several is flagged and reset in time."""
    fit, seconds = Study.of(setup).fit, Readout(setup.parameters).frame_time
    return dark.Exposure(fit.bed.block_rig, LEAKING, seconds, fit.response.full_well)


def _schedule(setup: SensorSetup) -> Findings:
    return Readout(setup.parameters).findings()


BENCHES = (
    Bench("power", _power, POWER.units, in_sweeps=False),
    Bench("response", _response, RESPONSE.units | THRESHOLDS.units),
    Bench("mismatch", _mismatch, SUMMED.units | SPREAD.units, in_sweeps=False),
    Bench("schedule", _schedule, readout.FIGURES.units, in_sweeps=False),
    Bench("array", _array, CHECK_UNITS | REBUILT.units, in_sweeps=False),
    dark.bench(_exposure),
    *trials.BENCHES,
)
