"""A kernel of abutted columns, and the switching that averages a block of pixels in it."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import NDArray

from photosite.circuits.averaging_bank import AveragingBankParameters
from photosite.sims.bench import Setup
from photosite.sims.benches.stimulus import EDGE, dc, pulses, sample, steps
from photosite.sims.charge_netlist import wiring_capacitance
from photosite.sims.deck import Deck, Waveforms

BankSetup = Setup[AveragingBankParameters]
Array = NDArray[np.float64]

RANGE = 1.0
"""Volts from a dark pixel to a bright one."""
GAP = 3 * EDGE
"""From one control's fall to the next one's rise."""
LEAST_GAIN = 1e-3
DEAD = "The bank's output does not follow its inputs"
STORES = ("reset", "signal")
# The default gmin leaks more than a 5 V switch. Gear's method does not ring on settled nodes.
# At the default reltol, what Newton's method leaves undone adds up to 0.3 mV in a kernel.
_SOLVER = ".option method=gear gmin=1e-15"
OPTIONS = f"{_SOLVER} reltol=1e-5"
# The errors sought are microvolts of injected charge, so the steps must follow each switch's edge.
LEVEL_OPTIONS = f"{_SOLVER} reltol=1e-6 chgtol=1e-16 trtol=1"


@dataclass(frozen=True)
class Kernel:
    rows: int
    cols: int

    def __str__(self) -> str:
        return f"{self.rows}x{self.cols}"

    @property
    def ideal_gain(self) -> float:
        """The joined row capacitors share their charge with one more of the same size."""
        return self.cols / (self.cols + 1)


def largest_kernel(p: AveragingBankParameters) -> Kernel:
    return Kernel(p.kernel_rows, p.kernel_cols)


def kernels(p: AveragingBankParameters) -> list[Kernel]:
    """1x1, 2x2, 4x4 and so on, up to the largest."""
    sides = (1 << power for power in range(p.kernel_cols.bit_length() + 1))
    return list(dict.fromkeys(Kernel(min(n, p.kernel_rows), min(n, p.kernel_cols)) for n in sides))


def dark_level(p: AveragingBankParameters) -> float:
    """The input of a pixel in reset: the top of the range, which an NMOS switch must still pass."""
    return RANGE + (0.3 if p.supply > 1.8 else 0.05)


@dataclass(frozen=True)
class Timing:
    """Seconds for which each kind of switch is closed. Clearing overlaps the first sample."""

    sample: float
    join: float
    store: float
    merge: float


@dataclass(frozen=True)
class Window:
    """When one switch, or one set of them, is closed."""

    kind: str
    start: float
    end: float


class Sequencer:
    """Collects the controls and inputs for one block of pixels after another.

    Column k has its own nets in<k>, row<k>, reset<k> and signal<k>. A block may be several
    kernels wide. The last column abuts the first, which stands for an endless row of such blocks.
    """

    def __init__(self, setup: BankSetup, kernel: Kernel, timing: Timing) -> None:
        self._setup, self._kernel, self._timing = setup, kernel, timing
        self._closed: dict[str, list[tuple[float, float]]] = defaultdict(list)
        self._inputs: list[tuple[float, Array]] = []
        self.windows: list[Window] = []
        # Every capacitor needs a path to a source in the operating point.
        self._closed["sample"].append((0, GAP))
        self._closed["clear"].append((0, GAP))
        self.now = 2 * GAP

    def _close(self, kind: str, control: str, duration: float) -> Window:
        window = Window(kind, self.now, self.now + duration)
        self._closed[control].append((window.start, window.end))
        self.windows.append(window)
        self.now = window.end + GAP
        return window

    def average(self, reset_levels: Array, signal_levels: Array) -> float:
        """Average one block, given by row and column; return when the result can be read."""
        timing = self._timing
        # Cleared any earlier, the second banks would pick up the last block from `row`.
        self._closed["clear"].append((self.now, self.now + timing.sample + GAP / 2))
        for row, both in enumerate(zip(reset_levels, signal_levels, strict=True)):
            for store, levels in zip(STORES, both, strict=True):
                self._inputs.append((self.now, levels))
                self._close("sample", "sample", timing.sample)
                joined = self.now
                self._close("join", "join", timing.join)
                stored = self._close("store", f"store_{store}{row}", timing.store)
                self._closed["join"].append((joined, stored.end + GAP))
                self.now += GAP
        # Read while merged: opening the switches first would only add their charge.
        return self._close("merge", "merge", timing.merge).end

    def lines(self) -> list[str]:
        """The columns and all their sources."""
        p, kernel = self._setup.parameters, self._kernel
        high, dark = p.supply * self._setup.conditions.supply_scale, dark_level(p)
        lines, controls = [dc("vref", dark - RANGE / 2)], {"sample", "clear"}
        count, between = self._inputs[0][1].size, _between_cells(self._setup)
        for col in range(count):
            place, right = col % kernel.cols, (col + 1) % count
            wiring = {"in": f"in{col}"}
            for net in ("row", *STORES):
                wiring |= {net: f"{net}{col}", f"{net}_next": f"{net}{right}"}
            switched = {
                "join": "join" if place < kernel.cols - 1 else "0",
                "merge": "merge" if place < kernel.rows - 1 else "0",
            }
            for store in STORES:
                switched[f"store_{store}"] = f"store_{store}{place}" if place < kernel.rows else "0"
            controls |= set(switched.values()) - {"0"}
            changes = [(time, float(levels[col])) for time, levels in self._inputs]
            lines.append(self._setup.instance(f"col{col}", wiring | switched))
            lines.append(steps(f"in{col}", dark, changes))
            lines += [
                f"c{own}{col}_{other} {own}{col} {other}{right} {farads:.6g}"
                for (own, other), farads in between.items()
            ]
        return lines + [pulses(net, self._closed[net], high) for net in sorted(controls)]

    def deck(self, name: str) -> Deck:
        """A deck for the first kernel's levels."""
        timing = self._timing
        step = max(timing.sample, timing.join, timing.store) / 6
        lines, save = [*self.lines(), LEVEL_OPTIONS], ["v(row0)", "v(reset0)", "v(signal0)"]
        return self._setup.deck(name, lines, f".tran {step:g} {self.now:.12g}", save)


def results(waves: Waveforms, times: Sequence[float]) -> Array:
    """The first kernel's output at the times that `Sequencer.average` gave."""
    return sample(waves, "v(reset0)", times) - sample(waves, "v(signal0)", times)


def _between_cells(setup: BankSetup) -> dict[tuple[str, str], float]:
    """Farads from a column's analog nets to the next column's, beyond those in its subcircuit."""
    if setup.surroundings is None:
        return {}
    inside, found = wiring_capacitance(setup.subcircuit), {}
    for own, other in product(("in", "row", *STORES), repeat=2):
        pair = own, "next.in" if other == "in" else f"{other}_next"
        farads = setup.surroundings.couplings.get(pair, 0) - inside.get(frozenset(pair), 0)
        if farads > 0:
            found[own, other] = farads
    return found
