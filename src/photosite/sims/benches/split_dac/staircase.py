"""The DAC's level at every code, from an ngspice transient.

Leakage would bend one long staircase, so the codes are taken in short runs. Each run starts
from a reset, walks the low bits in Gray order (one edge a code, and no glitch) and returns to
its first code. What that level has lost meanwhile is droop, and is taken out in proportion to time.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from photosite.sims.benches.split_dac.drive import (
    HOLD,
    LEVEL_OPTIONS,
    DacSetup,
    Phase,
    Schedule,
    bench_lines,
)
from photosite.sims.benches.stimulus import sample
from photosite.sims.deck import Deck

RUN_BITS = 4
"""A run has at most 16 codes, and spans at most a 16th of the range, where leakage is steady."""
RUNS_PER_DECK = 16
"""ngspice searches a source's corners from the first at each step, so decks are kept short."""
STEPS_PER_CODE = 8
"""With fewer, each version of ngspice picks its own steps, and levels differ by 0.001 LSB."""


@dataclass(frozen=True)
class _Run:
    zero: Phase
    codes: list[Phase]
    again: Phase


def _plan(firsts: range, length: int, hold: float) -> tuple[Schedule, list[_Run]]:
    schedule, runs = Schedule(), []
    for first in firsts:
        zero = schedule.restart(hold)
        # Only the jump to the first code is a large step.
        codes = [
            schedule.hold(first + (step ^ step >> 1), hold if step else 3 * hold)
            for step in range(length)
        ]
        runs.append(_Run(zero, codes, schedule.hold(first, hold)))
    return schedule, runs


def _deck(setup: DacSetup, index: int, schedule: Schedule, hold: float) -> Deck:
    # A settled level does not depend on the path to it, so edges are slow and steps are long.
    lines = [*bench_lines(setup, schedule.phases, edge=hold / 2), f"{LEVEL_OPTIONS} trtol=1000"]
    analysis = f".tran {hold:.12g} {schedule.end:.12g} 0 {hold / STEPS_PER_CODE:.12g}"
    return setup.deck(f"dac_codes_{index}", lines, analysis, ["v(out)"])


def simulate_levels(setup: DacSetup, settled_time: float) -> NDArray[np.float64]:
    """Volts above the level after reset, for each code."""
    count, hold = 1 << setup.parameters.bits, HOLD * settled_time
    length = 1 << min(RUN_BITS, setup.parameters.bits - RUN_BITS)
    firsts = range(0, count, length)
    plans = [
        _plan(firsts[at : at + RUNS_PER_DECK], length, hold)
        for at in range(0, len(firsts), RUNS_PER_DECK)
    ]
    decks = [_deck(setup, index, schedule, hold) for index, (schedule, _) in enumerate(plans)]
    levels = np.empty(count)
    for (_, runs), waves in zip(plans, setup.simulator.run_all(decks), strict=True):
        for run in runs:
            times = np.array([phase.end for phase in (run.zero, *run.codes, run.again)])
            read = sample(waves, "v(out)", times)
            droop = (read[-1] - read[1]) / (times[-1] - times[1])
            steady = read - read[0] - droop * (times - run.codes[0].start)
            levels[[phase.code for phase in run.codes]] = steady[1:-1]
    return levels
