"""A kernel of abutted columns, and the switching that averages a block of pixels in it."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from photosite.circuits.averaging_bank import AveragingBankParameters
from photosite.sims.bench import Setup
from photosite.sims.benches.stimulus import EDGE, dc, pulses, steps

BankSetup = Setup[AveragingBankParameters]
Array = NDArray[np.float64]

RANGE = 1.0
"""Volts from a dark pixel to a bright one."""
GAP = 3 * EDGE
"""From one control's fall to the next one's rise."""
STORES = ("reset", "signal")
# The default gmin leaks more than a 5 V switch. Gear's method does not ring on settled nodes.
# At the default reltol, what Newton's method leaves undone adds up to 0.3 mV in a kernel.
OPTIONS = ".option method=gear gmin=1e-15 reltol=1e-5"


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
    """Seconds for which each kind of switch is closed. Clearing is timed like sampling."""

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

    Column k has its own nets in<k>, row<k>, reset<k> and signal<k>. The last column abuts the
    first, which stands for an endless row of kernels that all see the same pixels.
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

    def close(self, kind: str, control: str, duration: float) -> Window:
        window = Window(kind, self.now, self.now + duration)
        self._closed[control].append((window.start, window.end))
        self.windows.append(window)
        self.now = window.end + GAP
        return window

    def apply(self, levels: Array) -> None:
        """Move the columns' inputs now."""
        self._inputs.append((self.now, levels))

    def average(self, reset_levels: Array, signal_levels: Array) -> float:
        """Average one block, given by row and column; return when the result can be read."""
        timing = self._timing
        self.close("clear", "clear", timing.sample)
        for row, both in enumerate(zip(reset_levels, signal_levels, strict=True)):
            for store, levels in zip(STORES, both, strict=True):
                self.apply(levels)
                self.close("sample", "sample", timing.sample)
                joined = self.now
                self.close("join", "join", timing.join)
                stored = self.close("store", f"store_{store}{row}", timing.store)
                self._closed["join"].append((joined, stored.end + GAP))
                self.now += GAP
        # Read while merged: opening the switches first would only add their charge.
        return self.close("merge", "merge", timing.merge).end

    def lines(self) -> list[str]:
        """The columns and all their sources."""
        p, kernel = self._setup.parameters, self._kernel
        high, dark = p.supply * self._setup.conditions.supply_scale, dark_level(p)
        lines = [dc("vref", dark - RANGE / 2)]
        controls = {"sample", "clear"}
        for col in range(kernel.cols):
            wiring = {"in": f"in{col}"}
            for net in ("row", *STORES):
                wiring |= {net: f"{net}{col}", f"{net}_next": f"{net}{(col + 1) % kernel.cols}"}
            switched = {
                "join": "join" if col < kernel.cols - 1 else "0",
                "merge": "merge" if col < kernel.rows - 1 else "0",
                **{f"store_{s}": f"store_{s}{col}" if col < kernel.rows else "0" for s in STORES},
            }
            controls |= set(switched.values()) - {"0"}
            changes = [(time, float(levels[col])) for time, levels in self._inputs]
            lines += [
                self._setup.instance(f"col{col}", wiring | switched),
                steps(f"in{col}", dark, changes),
            ]
        return lines + [pulses(net, self._closed[net], high) for net in sorted(controls)]
