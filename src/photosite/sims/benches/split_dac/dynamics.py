"""Settling, droop and energy of the DAC."""

import numpy as np

from photosite.results import Findings, Plot, Table
from photosite.sims.bench import Bench
from photosite.sims.benches.figures import Figures
from photosite.sims.benches.split_dac.drive import (
    DEAD,
    EDGE,
    HOLD,
    LEVEL_OPTIONS,
    WAVEFORM_OPTIONS,
    DacSetup,
    Schedule,
    bench_lines,
    settled_time,
    supply,
)
from photosite.sims.benches.stimulus import sample, series, settling_time, trace

DROOP_TIME = 1e-6
CONVERSIONS = 8
METER = 1e-12
"""Farads of the capacitor on which a source's charge is counted."""
SLOW_SWITCHES = "The DAC's switches do not settle"

SETTLING = Figures(
    "transistor",
    settling_time=("s", "Slowest full-scale or mid-scale step to within 0.5 LSB, with no load"),
    droop=("V/s", "Drift of the output at the highest code"),
    reset_offset=("V", "Output at code 0 once the reset switches have opened"),
)
ENERGY = Figures(
    "transistor",
    energy=("J", "Mean energy of a reset and a binary search, from vref and vdd"),
    reference_energy=("J", "The part of that energy that vref delivers"),
)


def measure_settling(setup: DacSetup) -> Findings:
    p, (time, notes) = setup.parameters, settled_time(setup)
    if notes:
        return Findings(unmeasured=SETTLING.unmeasured(SLOW_SWITCHES), notes=notes)
    half, hold = 1 << (p.bits - 1), HOLD * time
    schedule = Schedule()
    zero = schedule.restart(hold)
    codes = (2 * half - 1, 0, half - 1, half, half - 1, 2 * half - 1)
    phases = [schedule.hold(code, hold) for code in codes]
    held = schedule.hold(codes[-1], DROOP_TIME)
    lines = [*bench_lines(setup, schedule.phases), f"{WAVEFORM_OPTIONS} trtol=0.5"]
    analysis = f".tran {EDGE:g} {schedule.end:.12g} 0 {max(hold, DROOP_TIME) / 20:g}"
    waves = setup.run(setup.deck("dac_settling", lines, analysis, ["v(out)"]))
    offset, full_scale = sample(waves, "v(out)", [zero.end, phases[0].end])
    peak = waves["v(out)"].max() - offset
    if peak < p.lsb:
        return Findings(unmeasured=SETTLING.unmeasured(DEAD))

    steps = {
        f"{before.code} to {phase.code}": phase
        for before, phase in zip([zero, *phases], phases[:-1], strict=False)
    }
    times = {
        label: settling_time(waves, "v(out)", phase.start, phase.end, p.lsb / 2)
        for label, phase in steps.items()
    }
    first, last = sample(waves, "v(out)", [held.start + DROOP_TIME / 2, held.end])
    shown = min(hold, 1.5 * max(EDGE, *times.values()))
    plot = Plot(
        title="Settling",
        x_label="Time from the start of the bits' edge",
        x_unit="s",
        y_label="Output",
        y_unit="V",
        series=[
            trace(label, waves, "v(out)", at.start, at.start + shown) for label, at in steps.items()
        ],
        caption=f"Steps between codes. The bits switch in {EDGE * 1e9:g} ns.",
    )
    table = Table(
        title="Settling to 0.5 LSB",
        columns=["Codes", "Time"],
        units=["", "s"],
        rows=[[label, at if at < hold / 2 else "not settled"] for label, at in times.items()],
    )
    metrics = SETTLING.measured(
        settling_time=max(times.values()),
        droop=abs(last - first) / (DROOP_TIME / 2),
        reset_offset=offset,
    )
    unmeasured = {}
    # The last level of a step is its final one only if the output has long been there.
    if max(times.values()) >= hold / 2:
        unmeasured["settling_time"] = f"The output still moves after {hold / 2 * 1e9:.3g} ns"
    if full_scale - offset < peak / 2:
        unmeasured["settling_time"] = "The output leaks away before it is read"
    if last - offset < peak / 2:
        unmeasured["droop"] = f"The output loses most of its level within {DROOP_TIME * 1e6:g} µs"
    return Findings(metrics=metrics, plots=[plot], tables=[table]) | Findings(unmeasured=unmeasured)


def binary_search(target: int, bits: int) -> list[int]:
    """The codes that a successive-approximation converter tries, and then its result."""
    trials = [target >> (bit + 1) << (bit + 1) | 1 << bit for bit in reversed(range(bits))]
    return [*trials, target]


def _meter(source: str) -> list[str]:
    """Counts the source's charge with the simulator's own integration, which conserves it."""
    net = f"charge_{source}"
    return [f"f{net} {net} 0 v{source} 1", f"c{net} {net} 0 {METER:g}", f".ic v({net})=0"]


def measure_energy(setup: DacSetup) -> Findings:
    p, (time, notes) = setup.parameters, settled_time(setup)
    if notes:
        return Findings(unmeasured=ENERGY.unmeasured(SLOW_SWITCHES), notes=notes)
    count = 1 << p.bits
    # Evenly over the range, and with each of the low bits high in half of them.
    targets = [
        index * count // CONVERSIONS + (0x555 << index % 2) % (count // CONVERSIONS)
        for index in range(CONVERSIONS)
    ]
    schedule = Schedule()
    marks = [schedule.restart(time).end]
    for target in targets:
        for code in binary_search(target, p.bits):
            schedule.hold(code, time)
        marks.append(schedule.restart(time).end)
    lines = [*bench_lines(setup, schedule.phases), *_meter("vref"), *_meter("vdd")]
    lines.append(LEVEL_OPTIONS)
    save = ["v(out)", "v(charge_vref)", "v(charge_vdd)"]
    analysis = f".tran {time / 5:g} {schedule.end:.12g}"
    waves = setup.run(setup.deck("dac_energy", lines, analysis, save))
    reference, logic = (
        level * METER * np.diff(sample(waves, f"v(charge_{source})", marks))
        for source, level in (("vref", p.reference), ("vdd", supply(setup)))
    )
    shown = CONVERSIONS * 5 // 8
    plots = [
        Plot(
            title="One binary search",
            x_label="Time",
            x_unit="s",
            y_label="Output",
            y_unit="V",
            series=[trace("out", waves, "v(out)", marks[shown], marks[shown + 1])],
            caption=f"The trials that lead to code {targets[shown]}, and the reset after them.",
        ),
        Plot(
            title="Energy of a conversion",
            x_label="Final code",
            x_unit="",
            y_label="Energy",
            y_unit="J",
            series=[series("vref", targets, reference), series("vdd", targets, logic)],
            caption="The drivers of the bits and of reset are outside the DAC and not counted.",
        ),
    ]
    metrics = ENERGY.measured(energy=(reference + logic).mean(), reference_energy=reference.mean())
    return Findings(metrics=metrics, plots=plots)


SETTLING_BENCH = Bench("settling", measure_settling, SETTLING.units)
ENERGY_BENCH = Bench("energy", measure_energy, ENERGY.units, in_sweeps=False)
