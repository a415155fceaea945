"""The input at which the decision flips: of one sample, and over a mismatch Monte Carlo.

The deck closes a successive-approximation loop around the comparator, so one short transient
brackets the threshold between two real decisions.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from photosite.results import Findings, Plot
from photosite.sims.bench import Bench
from photosite.sims.benches.comparator.cycles import (
    EVALUATION,
    LATCH,
    OVERDRIVE,
    PERIOD,
    QUICK,
    ComparatorSetup,
    clocked,
    decision,
    latch_signal,
    rise,
    supply,
)
from photosite.sims.benches.figures import Figures
from photosite.sims.benches.sampling import histogram, sample_seeds
from photosite.sims.benches.stimulus import dc, pwl, sample
from photosite.sims.deck import Deck, Waveforms

SAMPLES = 32
DECISION_FIGURES = Figures(
    "transistor",
    offset=("V", "inp minus inn at which this sample's decision flips"),
    decision_time=("s", "Delay of the trial nearest to 0.25 mV from that, at common_mode"),
    energy=("J", "Drawn from the supply in one 1 µs cycle, load included"),
)
MONTE_CARLO_FIGURES = Figures(
    "transistor",
    offset_sigma=("V", f"Standard deviation of the offset over {SAMPLES} mismatch samples"),
    offset_worst=("V", "Largest offset among those samples"),
)
PAIR_MATCHING = 15e-3
"""Volt micrometres: about the input pair's Pelgrom coefficient. It only sizes the search."""
MISMATCH_CYCLES = 5
NOMINAL_SPAN, NOMINAL_CYCLES = 2e-3, 8
"""Without mismatch the offset is the layout's own, and small, so the search is finer."""
WIDE_SPAN, WIDE_CYCLES = 0.5, 11
"""The second search, for a threshold that lay outside the first."""
_STEP_TIME = 20e-9
_CAPACITOR = 1e-12


@dataclass(frozen=True)
class Threshold:
    """What one search found."""

    offset: float
    """`inp` minus `inn` at which the decision flips."""
    delay: float
    energy: float


def find_thresholds(
    setup: ComparatorSetup, name: str, seeds: Sequence[int], *, mismatch: bool
) -> list[Threshold | None]:
    """The threshold of each seed's sample, or None where the comparator has none."""
    p = setup.parameters
    expected = PAIR_MATCHING / math.sqrt(p.input_width * p.input_length)
    searches = {
        name: (NOMINAL_SPAN + 3.3 * expected, MISMATCH_CYCLES)
        if mismatch
        else (NOMINAL_SPAN, NOMINAL_CYCLES),
        f"{name}_wide": (WIDE_SPAN, WIDE_CYCLES),
    }
    found: dict[int, Threshold | None] = dict.fromkeys(seeds)
    for stem, (span, cycles) in searches.items():
        pending = [seed for seed in seeds if found[seed] is None]
        decks = [
            _search(setup, f"{stem}_{seed}" if len(seeds) > 1 else stem, span, cycles,
                    seed=seed, mismatch=mismatch)
            for seed in pending
        ]  # fmt: skip
        for seed, waves in zip(pending, setup.simulator.run_all(decks), strict=True):
            found[seed] = _threshold(waves, cycles, supply(setup))
        if None not in found.values():
            break
    return list(found.values())


def _search(
    setup: ComparatorSetup, name: str, span: float, cycles: int, *, seed: int, mismatch: bool
) -> Deck:
    # Late in each evaluation a pulse moves the trial input against the decision, by half as
    # much each time.
    pulses = [(0.0, 0.0)]
    for cycle in range(cycles - 1):
        end, step = rise(cycle) + EVALUATION, span / 2 ** (cycle + 1)
        pulses += [(end - 2 * _STEP_TIME, 0.0), (end - _STEP_TIME, step), (end, 0.0)]
    gain = _CAPACITOR / _STEP_TIME / supply(setup)
    # Not zero, where a perfectly matched latch would never decide.
    first = span / 2**cycles / 3
    loop = [
        pwl("step", pulses),
        f"bstep 0 trial i={gain:.9g}*v(step)*(v(outn)-v(outp))",
        f"ctrial trial 0 {_CAPACITOR:g}",
        dc("common", setup.parameters.common_mode),
        "einp inp common trial 0 0.5",
        "einn inn common trial 0 -0.5",
        # Integrated by the simulator itself, the supply's charge stays exact with long steps.
        "fdrawn drawn 0 vvdd 1",
        f"cdrawn drawn 0 {_CAPACITOR:g}",
        f".ic v(drawn)=0 v(trial)={first:.9g}",
    ]
    save = ["v(trial)", "v(drawn)", *LATCH]
    return clocked(setup, name, cycles, loop, save, QUICK, seed=seed, mismatch=mismatch)


def _threshold(waves: Waveforms, cycles: int, high: float) -> Threshold | None:
    trials = sample(waves, "v(trial)", [rise(cycle) for cycle in range(cycles)])
    outcomes = [decision(waves, cycle, high) for cycle in range(cycles)]
    below = [cycle for cycle in range(cycles) if outcomes[cycle].sign < 0]
    above = [cycle for cycle in range(cycles) if outcomes[cycle].sign > 0]
    if not below or not above:
        return None
    bracket = [max(below, key=lambda c: trials[c]), min(above, key=lambda c: trials[c])]
    # Between the two closest opposite decisions, the latch's imbalance says where zero lies.
    signals = [latch_signal(waves, cycle, high) for cycle in bracket]
    offset = float(np.interp(0.0, signals, trials[bracket]))
    # Delay and energy grow towards balance, so take them at a like overdrive in every search.
    delays = {cycle: each.delay for cycle, each in enumerate(outcomes) if cycle and each.delay}
    typical = min(
        delays, key=lambda cycle: abs(math.log((abs(trials[cycle] - offset) + 1e-9) / OVERDRIVE))
    )
    before, after = sample(waves, "v(drawn)", [typical * PERIOD, (typical + 1) * PERIOD])
    return Threshold(offset, delays[typical], high * _CAPACITOR * (after - before))


def measure_decision(setup: ComparatorSetup) -> Findings:
    conditions = setup.conditions
    (found,) = find_thresholds(setup, "decision", [conditions.seed], mismatch=conditions.mismatch)
    if found is None:
        reason = f"No input within ±{WIDE_SPAN:g} V flipped the comparator's decision in time"
        return Findings(unmeasured=dict.fromkeys(DECISION_FIGURES.units, reason))
    return Findings(
        metrics=DECISION_FIGURES.measured(
            offset=found.offset, decision_time=found.delay, energy=found.energy
        )
    )


def measure_monte_carlo(setup: ComparatorSetup) -> Findings:
    seeds = sample_seeds(setup.conditions.seed, SAMPLES)
    found = find_thresholds(setup, "offset", seeds, mismatch=True)
    if None in found:
        # Those may be the worst samples, so the spread of the others would flatter the circuit.
        reason = (
            f"In {found.count(None)} of {SAMPLES} mismatch samples, no input within "
            f"±{WIDE_SPAN:g} V flipped the decision in time"
        )
        return Findings(unmeasured=dict.fromkeys(MONTE_CARLO_FIGURES.units, reason))
    offsets = np.array([threshold.offset for threshold in found if threshold])
    sigma = float(offsets.std(ddof=1))
    metrics = MONTE_CARLO_FIGURES.measured(offset_sigma=sigma, offset_worst=np.abs(offsets).max())
    low, high = sigma * np.sqrt((SAMPLES - 1) / scipy.stats.chi2.ppf([0.975, 0.025], SAMPLES - 1))
    plot = Plot(
        title="Input offset under mismatch",
        x_label="Offset",
        x_unit="V",
        y_label="Samples",
        y_unit="",
        series=[histogram("Samples", offsets)],
        caption=f"σ lies between {low * 1e3:.2f} and {high * 1e3:.2f} mV with 95% confidence.",
    )
    return Findings(metrics=metrics, plots=[plot])


DECISION_BENCH = Bench("decision", measure_decision, DECISION_FIGURES.units)
MONTE_CARLO_BENCH = Bench("offset", measure_monte_carlo, MONTE_CARLO_FIGURES.units, in_sweeps=False)
