"""Decision time against overdrive and common mode."""

import math
from dataclasses import replace

from photosite.results import Findings, Plot, Series
from photosite.sims.bench import Bench
from photosite.sims.benches.comparator.cycles import (
    EVALUATION,
    LATCH,
    OUTPUTS,
    OVERDRIVE,
    ComparatorSetup,
    clocked,
    decision,
    inputs,
    rise,
    supply,
)
from photosite.sims.benches.figures import Figures
from photosite.sims.benches.stimulus import trace
from photosite.sims.deck import Deck, Waveforms

FIGURES = Figures(
    "transistor", delay=("s", "Worst decision time at ±0.25 mV, over 0 to 1 V of common mode")
)
COMMON_MODES = (0.0, 0.25, 0.5, 0.75, 1.0)
LARGE = 0.1
# The small input comes first after a long rest, then with each sign after a large opposite one.
HISTORY = (OVERDRIVE, LARGE, -OVERDRIVE, -LARGE, OVERDRIVE)
FURTHER = (-1e-3, 5e-3, -25e-3)
"""Overdrives that are only plotted, at every other common mode."""
_TRACES = {
    "clk": "v(clk)",
    "pre_p": "v(xdut.pre_p)",
    "latch_p": LATCH[0],
    "latch_n": LATCH[1],
    "outp": OUTPUTS[0],
    "outn": OUTPUTS[1],
}


def measure(setup: ComparatorSetup) -> Findings:
    high = supply(setup)
    plans = {
        common_mode: HISTORY if index % 2 else HISTORY + FURTHER
        for index, common_mode in enumerate(COMMON_MODES)
    }
    decks = [_deck(setup, common_mode, plan) for common_mode, plan in plans.items()]
    runs = dict(zip(plans, setup.simulator.run_all(decks), strict=True))
    delays = {mode: _worst_delays(runs[mode], plan, high) for mode, plan in plans.items()}
    smallest = {mode: by_overdrive[OVERDRIVE] for mode, by_overdrive in delays.items()}
    slowest = max(smallest, key=lambda mode: smallest[mode])
    plots = [_waveform_plot(runs[slowest], slowest, high), *_delay_plots(delays)]
    failed = ", ".join(f"{mode:g}" for mode, delay in smallest.items() if math.isinf(delay))
    if not failed:
        return Findings(metrics=FIGURES.measured(delay=smallest[slowest]), plots=plots)
    reason = (
        f"The comparator decided 0.25 mV wrongly, or not within {EVALUATION * 1e9:.0f} ns, at a "
        f"common mode of {failed} V. An offset above 0.25 mV has this effect"
    )
    return Findings(unmeasured={"delay": reason}, plots=plots)


def _deck(setup: ComparatorSetup, common_mode: float, plan: tuple[float, ...]) -> Deck:
    name = f"delay_{common_mode * 1e3:.0f}mv"
    deck = clocked(setup, name, len(plan), inputs(common_mode, plan))
    return replace(deck, save=tuple(_TRACES.values()))


def _worst_delays(waves: Waveforms, plan: tuple[float, ...], high: float) -> dict[float, float]:
    """The longest delay at each size of overdrive: infinite if a right decision never came."""
    worst: dict[float, float] = {}
    for cycle, difference in enumerate(plan):
        outcome = decision(waves, cycle, high)
        delay = outcome.delay if outcome.delay and outcome.sign * difference > 0 else math.inf
        worst[abs(difference)] = max(delay, worst.get(abs(difference), 0.0))
    return worst


def _waveform_plot(waves: Waveforms, common_mode: float, high: float) -> Plot:
    shown = min(1.4 * (decision(waves, 0, high).delay or EVALUATION) + 2e-9, EVALUATION)
    return Plot(
        title="One decision",
        x_label="Time",
        x_unit="s",
        y_label="Voltage",
        y_unit="V",
        series=[
            trace(label, waves, vector, rise(0) - shown / 20, rise(0) + shown)
            for label, vector in _TRACES.items()
        ],
        caption=f"inp is 0.25 mV above inn, at the slowest common mode, {common_mode:g} V.",
    )


def _curve(label: str, delays: dict[float, float]) -> Series:
    decided = sorted(key for key, delay in delays.items() if math.isfinite(delay))
    return Series(label=label, x=decided, y=[delays[key] for key in decided])


def _delay_plots(delays: dict[float, dict[float, float]]) -> list[Plot]:
    caption = "Wrong and missing decisions are left out."
    return [
        Plot(
            title="Delay against overdrive",
            x_label="Overdrive",
            x_unit="V",
            y_label="Delay",
            y_unit="s",
            series=[_curve(f"Common mode {mode:g} V", delays[mode]) for mode in COMMON_MODES[::2]],
            log_x=True,
            caption=caption,
        ),
        Plot(
            title="Delay against common mode",
            x_label="Input common mode",
            x_unit="V",
            y_label="Delay",
            y_unit="s",
            series=[
                _curve(f"Overdrive {size * 1e3:g} mV", {m: delays[m][size] for m in COMMON_MODES})
                for size in (OVERDRIVE, LARGE)
            ],
            caption=caption,
        ),
    ]


BENCH = Bench("delay", measure, FIGURES.units, in_sweeps=False)
