"""Clocking the comparator, and reading what it decided in each cycle."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from photosite.circuits.comparator import SUPPLY, ComparatorParameters
from photosite.sims.bench import Setup
from photosite.sims.benches.stimulus import EDGE, clock, crossings, dc, sample, steps, window
from photosite.sims.deck import Deck, Waveforms

ComparatorSetup = Setup[ComparatorParameters]

PERIOD = 1e-6
RESET = 100e-9
"""Each cycle starts with the clock low for this long."""
EVALUATION = PERIOD - RESET - 20e-9
"""The clock is then high for this long, which leaves the reset time to finish in the cycle."""
OVERDRIVE = 0.25e-3
LATCH_DROP = 0.2
"""How far the latch nodes have fallen, on average, when their difference is read as a signal."""

ACCURATE = ".option method=gear reltol=3e-4 chgtol=1e-16"
QUICK = ".option method=gear"
"""Half the steps. Decisions are the same, and delays a few percent short."""
# ngspice sizes its steps by the charge on capacitors, and would not notice the latch's tiny
# imbalance growing. Steps longer than its time constant hold it in balance or tip it the wrong
# way, so a copy of the imbalance is put on a large capacitor.
_STEP_CONTROL = ["ewatch watch 0 xdut.latch_p xdut.latch_n 1", "cwatch watch 0 10p"]
OUTPUTS = ("v(outp)", "v(outn)")
LATCH = ("v(xdut.latch_p)", "v(xdut.latch_n)")


@dataclass(frozen=True)
class Decision:
    """The outcome of one clock cycle."""

    sign: int
    """+1 if `outp` alone went high, -1 if `outn` alone did, and otherwise 0."""
    delay: float | None
    """From the clock's rise to the output's, at half the supply; None if `sign` is 0."""


def supply(setup: ComparatorSetup) -> float:
    return SUPPLY * setup.conditions.supply_scale


def rise(cycle: int) -> float:
    """When the clock starts to rise in this cycle."""
    return cycle * PERIOD + RESET


def inputs(common_mode: float, differences: Sequence[float]) -> list[str]:
    """Sources that hold `inp` above `inn` by each of `differences` for one cycle."""
    sources = []
    for net, share in (("inp", 0.5), ("inn", -0.5)):
        levels = [common_mode + share * difference for difference in differences]
        changes = [(cycle * PERIOD, level) for cycle, level in enumerate(levels)]
        sources.append(steps(net, levels[0], changes[1:], edge=RESET / 2))
    return sources


def clocked(
    setup: ComparatorSetup,
    name: str,
    cycles: int,
    lines: Sequence[str],
    save: Sequence[str] = (),
    tolerances: str = ACCURATE,
    **conditions: Any,
) -> Deck:
    """A deck of the supplied, loaded and clocked comparator; `lines` drive its inputs."""
    fixture = [
        setup.instance(),
        dc("vdd", supply(setup)),
        clock("clk", supply(setup), delay=RESET, width=EVALUATION, period=PERIOD),
        *(f"c{net} {net} 0 {setup.parameters.load:.9g}" for net in ("outp", "outn")),
        tolerances,
        *_STEP_CONTROL,
    ]
    analysis = f".tran {EDGE:g} {cycles * PERIOD:.9g} 0 {PERIOD / 4:g}"
    return setup.deck(name, [*fixture, *lines], analysis, [*OUTPUTS, *save], **conditions)


def decision(waves: Waveforms, cycle: int, high: float) -> Decision:
    """Read one cycle. A glitch on the losing output, or one left from before, spoils it."""
    start, end = rise(cycle), rise(cycle) + EVALUATION
    for sign, (winner, loser) in ((1, OUTPUTS), (-1, OUTPUTS[::-1])):
        times = crossings(waves, winner, high / 2)
        times = times[(times > start) & (times < end)]
        held = sample(waves, winner, end) > 0.9 * high
        if times.size == 1 and held and window(waves, loser, start, end)[1].max() < high / 2:
            return Decision(sign, float(times[0]) - start - EDGE / 2)
    return Decision(0, None)


def firing_time(waves: Waveforms, cycle: int, high: float) -> float:
    """When the latch has fallen by LATCH_DROP, or the end of the evaluation if it never does."""
    mean = Waveforms(waves.axis, {"mean": (waves[LATCH[0]] + waves[LATCH[1]]) / 2})
    times = crossings(mean, "mean", high - LATCH_DROP, rising=False)
    return float(np.min(times[times > rise(cycle)], initial=rise(cycle) + EVALUATION))


def latch_signal(waves: Waveforms, cycle: int, high: float) -> float:
    """The latch's imbalance as it fires: the amplified input, before regeneration clips it."""
    time = firing_time(waves, cycle, high)
    return float(sample(waves, LATCH[1], time) - sample(waves, LATCH[0], time))
