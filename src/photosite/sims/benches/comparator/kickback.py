"""What a decision does to inputs that are held on capacitors, and the current at rest."""

import numpy as np

from photosite.results import Findings, Plot
from photosite.sims.bench import Bench
from photosite.sims.benches.comparator.cycles import (
    EVALUATION,
    OVERDRIVE,
    PERIOD,
    ComparatorSetup,
    clocked,
    decision,
    rise,
    supply,
)
from photosite.sims.benches.figures import Figures
from photosite.sims.benches.stimulus import dc, series, window

HOLD_TIME_CONSTANT = 1.0
"""Seconds. The resistors that set the held levels do nothing within a cycle."""
FIGURES = Figures(
    "transistor",
    kickback=("V", "Peak disturbance of an input held on source_capacitance"),
    kickback_differential=("V", "Peak change of the 0.25 mV between the held inputs"),
    kickback_charge=("C", "Peak charge pushed into each input's capacitor"),
    standby_current=("A", "Supply current with the clock low"),
)


def measure(setup: ComparatorSetup) -> Findings:
    p = setup.parameters
    held = []
    for net, share in (("inp", 0.5), ("inn", -0.5)):
        held += [
            dc(f"{net}_level", p.common_mode + share * OVERDRIVE),
            f"r{net} {net}_level {net} {HOLD_TIME_CONSTANT / p.source_capacitance:.9g}",
            f"c{net} {net}_level {net} {p.source_capacitance:.9g}",
        ]
    waves = setup.run(clocked(setup, "kickback", 1, held, ["v(inp)", "v(inn)", "i(vvdd)"]))
    times, positive = window(waves, "v(inp)", rise(0), PERIOD)
    negative = window(waves, "v(inn)", rise(0), PERIOD)[1]
    kicks = {"inp": positive - positive[0], "inn": negative - negative[0]}
    peak = float(max(np.abs(kick).max() for kick in kicks.values()))
    differential = kicks["inp"] - kicks["inn"]
    metrics = FIGURES.measured(
        kickback=peak,
        kickback_differential=np.abs(differential).max(),
        kickback_charge=peak * p.source_capacitance,
        standby_current=-waves["i(vvdd)"][0],
    )
    delay = decision(waves, 0, supply(setup)).delay
    shown = times - times[0] <= min(2 * (delay or EVALUATION), EVALUATION)
    plot = Plot(
        title="Kickback",
        x_label="Time from the clock's rise",
        x_unit="s",
        y_label="Change of the input",
        y_unit="V",
        series=[
            series(label, times[shown] - times[0], kick[shown])
            for label, kick in (("inp", kicks["inp"]), ("inp − inn", differential))
        ],
        caption=f"Each input floats on {p.source_capacitance * 1e15:g} fF.",
    )
    note = "The comparator made no decision in the cycle in which its kickback was measured."
    return Findings(metrics=metrics, plots=[plot], notes=[] if delay else [note])


BENCH = Bench("kickback", measure, FIGURES.units, in_sweeps=False)
