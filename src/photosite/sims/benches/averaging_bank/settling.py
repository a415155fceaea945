"""How long each of the bank's switches must be closed."""

from dataclasses import asdict, astuple, dataclass

import numpy as np

from photosite.results import Findings, Plot, Series, Table
from photosite.sims.bench import Bench
from photosite.sims.benches.averaging_bank.kernel import (
    OPTIONS,
    RANGE,
    STORES,
    Array,
    BankSetup,
    Kernel,
    Sequencer,
    Timing,
    Window,
    dark_level,
    kernels,
)
from photosite.sims.benches.figures import Figures
from photosite.sims.benches.stimulus import EDGE, series, settling_time, window
from photosite.sims.deck import Deck, Waveforms

TOLERANCE = 1e-4
"""Volts left across a closed switch that count as settled."""
SLOWEST_SWITCH = 1e7
"""Seconds per farad after which a switch has failed: ten time constants of 1 MΩ."""
MARGIN = 1.5

SETTLING = Figures(
    "transistor",
    settling_time=("s", "Slowest switching step of the largest kernel, to 0.1 mV"),
    kernel_time=("s", "Time to average the largest kernel, each step given 1.5 times its need"),
)


@dataclass(frozen=True)
class Settled:
    """The slowest step of each kind in one kernel."""

    times: Timing
    curves: list[Series]
    notes: list[str]
    unsettled: list[str]
    """The kinds of step that never settle. Their `times` are how long they were watched."""

    @property
    def timing(self) -> Timing:
        """What the other benches switch with."""
        return Timing(*(MARGIN * max(time, 2 * EDGE) for time in astuple(self.times)))


def _worst_case(setup: BankSetup, kernel: Kernel, precise: bool) -> tuple[Deck, list[Window]]:
    """One block whose halves are dark and bright, so that charge has to cross the whole kernel."""
    patience = SLOWEST_SWITCH * setup.parameters.capacitance
    # A chain of n switches and capacitors is (n / π)² times slower than one.
    along = [patience * max(1, (count / np.pi) ** 2) for count in (kernel.cols, kernel.rows)]
    sequencer = Sequencer(setup, kernel, Timing(patience, along[0], along[0], along[1]))
    dark = np.full((kernel.rows, kernel.cols), dark_level(setup.parameters))
    bright = np.zeros_like(dark)
    bright[: kernel.rows // 2] = RANGE
    bright[:, : (kernel.cols + 1) // 2] = RANGE
    # Ending dark and starting bright gives the slow step up, towards the gate's level.
    sequencer.average(dark - bright, dark)
    save = [f"v({net}{col})" for net in ("in", "row", *STORES) for col in range(kernel.cols)]
    lines = [*sequencer.lines(), f"{OPTIONS} trtol={0.3 if precise else 10}"]
    analysis = f".tran {EDGE:g} {sequencer.now:.12g} 0 {max(along) / 10:g}"
    name = "settling" if precise else "timing"
    return setup.deck(f"bank_{name}_{kernel}", lines, analysis, save), sequencer.windows


def _gap(waves: Waveforms, kernel: Kernel, kind: str, count: int) -> Array:
    """The largest voltage between capacitors that the `count`-th step of a kind should equalize.

    Unlike a level, this ends at zero however much the capacitors leak.
    """

    def nets(net: str, columns: int) -> Array:
        return np.array([waves[f"v({net}{col})"] for col in range(columns)])

    rows = nets("row", kernel.cols)
    if kind == "sample":
        return np.asarray(np.abs(rows - nets("in", kernel.cols)).max(axis=0))
    if kind == "store":
        rows = np.vstack([rows, waves[f"v({STORES[count % 2]}{count // 2})"]])
    groups = [nets(store, kernel.rows) for store in STORES] if kind == "merge" else [rows]
    return np.asarray(np.max([np.ptp(group, axis=0) for group in groups], axis=0))


def _settled(kernel: Kernel, waves: Waveforms, windows: list[Window]) -> Settled:
    times, curves, notes, unsettled = {}, [], [], []
    for kind in ("sample", "join", "store", "merge"):
        steps = []
        for count, at in enumerate(at for at in windows if at.kind == kind):
            gap = Waveforms(waves.axis, {"gap": _gap(waves, kernel, kind, count)})
            steps.append((settling_time(gap, "gap", at.start, at.end, TOLERANCE, 0), at, gap))
        times[kind], at, gap = max(steps, key=lambda step: step[0])
        if times[kind] > 0.99 * (at.end - at.start):
            unsettled.append(kind)
            notes.append(
                f"The bank's {kind} step does not settle within {times[kind] * 1e6:.3g} µs in "
                f"the {kernel} kernel at these conditions; it is given no more than that."
            )
        if times[kind]:
            time, volts = window(gap, "gap", at.start, at.start + times[kind])
            curves.append(series(kind, time - at.start, np.maximum(volts, TOLERANCE)))
    return Settled(Timing(**times), curves, notes, unsettled)


def settle(setup: BankSetup, sizes: list[Kernel], *, precise: bool = False) -> list[Settled]:
    """Simulate the slowest case of each kernel: `precise`ly, or well enough to time others."""
    cases = [_worst_case(setup, kernel, precise) for kernel in sizes]
    results = setup.simulator.run_all([deck for deck, _ in cases])
    return [
        _settled(kernel, waves, windows)
        for kernel, waves, (_, windows) in zip(sizes, results, cases, strict=True)
    ]


def _kernel_time(setup: BankSetup, kernel: Kernel, timing: Timing) -> float:
    sequencer, block = Sequencer(setup, kernel, timing), np.zeros((kernel.rows, kernel.cols))
    start = sequencer.now
    return sequencer.average(block, block) - start


def _row(kernel: Kernel, found: Settled, total: float) -> list[str | float]:
    times = asdict(found.times) | dict.fromkeys(found.unsettled, "not settled")
    return [str(kernel), *times.values(), "not settled" if found.unsettled else total]


def measure_settling(setup: BankSetup) -> Findings:
    sizes = kernels(setup.parameters)
    found = settle(setup, sizes, precise=True)
    totals = [_kernel_time(setup, k, each.timing) for k, each in zip(sizes, found, strict=True)]
    table = Table(
        title="Settling of each step to 0.1 mV",
        columns=["Kernel", "Sample", "Join", "Store", "Merge", "Whole kernel"],
        units=["", "s", "s", "s", "s", "s"],
        rows=[_row(*each) for each in zip(sizes, found, totals, strict=True)],
        caption="From ideal sources. A pixel's source follower is slower than these switches.",
    )
    plot = Plot(
        title=f"Settling of the {sizes[-1]} kernel",
        x_label="Time from the control's edge",
        x_unit="s",
        y_label="Voltage still across the switches",
        y_unit="V",
        series=found[-1].curves,
        log_y=True,
    )
    findings = Findings(
        plots=[plot] if plot.series else [],
        tables=[table],
        notes=[note for each in found for note in each.notes],
    )
    if steps := found[-1].unsettled:
        reason = f"The {steps[0]} step does not settle in the {sizes[-1]} kernel"
        return findings | Findings(unmeasured=SETTLING.unmeasured(reason))
    slowest = max(astuple(found[-1].times))
    metrics = SETTLING.measured(settling_time=slowest, kernel_time=totals[-1])
    return findings | Findings(metrics=metrics)


SETTLING_BENCH = Bench("settling", measure_settling, SETTLING.units, in_sweeps=False)
