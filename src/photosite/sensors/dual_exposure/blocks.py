"""Blocks of the small array in ngspice, with ideal sources where its logic would drive them.

A *fall* is how far a column's line lies under the level at which its amplifier was zeroed.
"""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import constants

from photosite.circuits.dual_exposure_sensor import (
    COLUMN_PINS,
    PAIR,
    ROW_PINS,
    DualExposureSensorParameters,
    plan,
)
from photosite.circuits.sensor.parameters import LOGIC_LEVEL
from photosite.circuits.sensor.periphery import address_pins
from photosite.circuits.sensor.plan import column_net, off, on, row_net
from photosite.sensors.dual_exposure import pacing
from photosite.sensors.dual_exposure.readout import Readout
from photosite.sensors.rig import Element, Rig, light, pixel_net, transient
from photosite.sensors.schedule import GAP, Schedule
from photosite.sims.bench import Setup
from photosite.sims.benches.stimulus import dc, sample, steps
from photosite.sims.deck import Deck
from photosite.sims.lazy import cached_property

Array = NDArray[np.float64]
SensorSetup = Setup[DualExposureSensorParameters]

ROW = COLUMN = 1
"""Of the pixel that stands for all. It has neighbours on each side."""


def pixel_nets(column: int) -> tuple[str, ...]:
    inner = (pixel_net(ROW, column, net) for net in ("pd", "fd", "buffered"))
    return (*inner, column_net("out", column))


DIODE, SENSE, BUFFERED, OUT = pixel_nets(COLUMN)
LEVEL = column_net("level", 0)
DRIVE, SETTLED_IN, SHORT_LINE = "drive", 20, 200e-15
"""A driven column has this many time constants to settle in, with C1 and so many farads."""
SLIGHT, SLIGHT_ON_PIXEL = 10e-18, 0.2e-18
"""Farads through which a 5 V edge moves the ADC's input by under 0.3 mV."""
ROW_LINES = ("select", "reset", "transfer")
_ROW_NETS = re.compile(rf"bias|out_c\d+|(pixel|row_driver)_{ROW}_.*|\w+_r{ROW}")
_COLUMN_NETS = re.compile(
    r"bias(_p)?|zero_on|input_zero_.*|(amplifiers|holds)_0_.*|(amplified|step|above|held|level)_c[01]"
    r"|flag_[01]_(dim|bright|setting|adding|track|late|n\d+_\d)|converters_0_column0_hold"
)


class Falls(NamedTuple):
    """Volts after each of a row time's three transfers. The last two have one reference."""

    spilled: Array
    first: Array
    rest: Array


SAMPLED = (("before_spill", "spilled"), ("reference", "first"), ("reference", "rest"))
"""The marks between which each of the `Falls` is taken."""


def copy_of(net: str, index: int) -> str:
    return f"{net}_copy{index}"


def copies(elements: Sequence[Element], own: Collection[str], count: int) -> list[Element]:
    """`count` of the same block, each with its `own` nets. Under mismatch they all differ."""
    return [
        each.rewired({net: copy_of(net, at) for net in own})._replace(name=copy_of(each.name, at))
        for at in range(count)
        for each in elements
    ]


def _merged(elements: Sequence[Element]) -> list[Element]:
    """With one capacitor for each pair of nets, and none so slight that it only costs time."""
    wiring: dict[tuple[str, ...], float] = defaultdict(float)
    for each in elements:
        if each.name.startswith("C") and len(set(each.nets)) > 1:
            wiring[tuple(sorted(each.nets))] += float(each.rest)
    return [
        *(each for each in elements if not each.name.startswith("C")),
        *(
            Element(f"C{at}", nets, f"{farads:.5g}")
            for at, (nets, farads) in enumerate(sorted(wiring.items()))
            if farads > (SLIGHT_ON_PIXEL if "pixel_" in "".join(nets) else SLIGHT)
        ),
    ]


@dataclass(frozen=True)
class Blocks:
    setup: SensorSetup

    @cached_property
    def small(self) -> DualExposureSensorParameters:
        return self.setup.parameters.specimen()

    @cached_property
    def rig(self) -> Rig:
        p = self.small
        supplies = {"vdd": p.supply, "vddh": p.control_supply, "dvdd": LOGIC_LEVEL}
        return Rig.of(self.setup, plan(p).pins, supplies | p.references())

    @property
    def bias(self) -> str:
        return f"ibias 0 bias {self.small.load_current:.9g}"

    @cached_property
    def _absent(self) -> dict[str, float]:
        """Farads that the full array has on each kind of line, beyond what the small one has."""
        rig, full, wiring = self.rig, self.setup.parameters, self.setup.surroundings
        found = {}
        for line in (*ROW_LINES, "out"):
            is_column = line == "out"
            device = f"X{pixel_net(ROW, COLUMN, 'select' if is_column else line)}"
            elements = [each for each in rig.elements if each.name == device]
            # The switches pass levels near `vdd`, so their gates see little but overlap.
            raised = [each.rewired({DIODE: "vdd", SENSE: "vdd"}) for each in elements]
            net = OUT if is_column else row_net(line, ROW)
            farads = rig.capacitance(f"{line}_capacitance", net, rig.level("vdd") / 2, raised)
            more = full.rows - self.small.rows if is_column else full.cols - self.small.cols
            found[line] = more * (farads + (wiring.capacitance[line] if wiring else 0))
        return found

    @cached_property
    def lengthened(self) -> list[Element]:
        """The small array with the load of the absent pixels on its lines.

        It sets how fast a column settles, and a row's edges, and so the charge that they inject.
        """
        nets = {column_net("out", at): "out" for at in range(self.small.cols)}
        nets |= {row_net(line, at): line for line in ROW_LINES for at in range(self.small.rows)}
        loads = [
            Element(f"cabsent_{net}", (net, "vss"), f"{self._absent[line]:.4g}")
            for net, line in nets.items()
            if self._absent[line]
        ]
        return [*_merged(self.rig.elements), *loads]

    def cut(self, free: Collection[str]) -> list[Element]:
        wanted = set(free)
        return [each for each in self.lengthened if not wanted.isdisjoint(each.nets)]

    def _nets(self, pattern: re.Pattern[str]) -> set[str]:
        return {net for each in self.lengthened for net in each.nets if pattern.fullmatch(net)}

    def exposures(
        self,
        name: str,
        view: Readout,
        electrons: ArrayLike,
        *,
        column: int = COLUMN,
        levels: Mapping[str, float] = MappingProxyType({}),
        **conditions: Any,
    ) -> tuple[Deck, Schedule]:
        """Copies of one pixel with its load and C1, on buffered copies of its row's real lines.

        `electrons` in T1 are by frame and copy. `levels` replace those of supplies and references.
        """
        rig = replace(self.rig, nominal={**self.rig.nominal, **levels})
        counts = np.atleast_2d(np.asarray(electrons, dtype=float))
        schedule, count, high = view.one_row(len(counts)), counts.shape[1], rig.level("vddh")
        driven = {row_net(line, ROW): f"{line}_copied" for line in ROW_LINES}
        bench = [self.bias, *pacing.pixels(schedule, [ROW])]
        bench += [schedule.source(pin, high, on(pin)) for pin in ROW_PINS]
        address = address_pins("row", self.small.rows)
        bench += [dc((on if ROW >> at & 1 else off)(pin), high) for at, pin in enumerate(address)]
        bench += [f"e{copy} {copy} 0 {net} 0 1" for net, copy in driven.items()]
        diode, *_, out = own = pixel_nets(column)
        changes = [GAP, *schedule.times("emptied")[:-1] + 2 * GAP]
        for at, amperes in enumerate(counts.T * constants.e / view.long_exposure):
            bench += light(copy_of(diode, at), list(zip(changes, amperes, strict=True)))
        pixel = [each.rewired(driven) for each in self.cut(own)]
        # A copy must not move the real row's nets, so they are ground to it.
        free = self._nets(_ROW_NETS)
        apart = dict.fromkeys(free.difference(own, ["bias"]), "vss")
        elements = self.cut(free) + copies([e.rewired(apart) for e in pixel], own, count)
        free |= {copy_of(net, at) for net in own for at in range(count)}
        bench += [f".ic v({net})=1" for net in sorted(free) if re.search("_[pf]d", net)]
        save, analysis = [f"v({copy_of(out, at)})" for at in range(count)], transient(schedule)
        deck = rig.block_deck(name, elements, bench, analysis, save, free=free, **conditions)
        return deck, schedule

    def falls(self, *runs: tuple[Deck, Schedule]) -> list[tuple[Falls, float]]:
        """Run `exposures`. Each gives its falls by copy and frame, and its level after a reset."""
        found = []
        for waves, (deck, schedule) in zip(
            self.setup.simulator.run_all([deck for deck, _ in runs]), runs, strict=True
        ):
            times = [[schedule.times(event) for event in events] for events in SAMPLED]
            levels = np.stack([sample(waves, vector, times) for vector in deck.save], axis=2)
            found.append((Falls(*(levels[:, 0] - levels[:, 1])), float(levels[1, 0, 0, 0])))
        return found

    @cached_property
    def column_nets(self) -> set[str]:
        """The first pair of columns, from their amplifiers to their ADC's hold capacitor."""
        return self._nets(_COLUMN_NETS)

    def pair(
        self, name: str, schedule: Schedule, source: str, save: Iterable[str], **conditions: Any
    ) -> Deck:
        """Both columns through `schedule`. Their lines follow the `source` of the net `DRIVE`.

        They do so through a resistance, since the edge of `zero` kicks them as it samples them.
        """
        high, free = self.rig.level("vddh"), self.column_nets
        outs = [column_net("out", side) for side in range(PAIR)]
        ohms = self.small.settling_time / SETTLED_IN / (self._absent["out"] + SHORT_LINE)
        # At the rig's chgtol, one long step can leave a flag's latch in its other state.
        bench = [".option chgtol=1e-14", self.bias, source, *pacing.columns(PAIR)]
        bench += [f"r{out} {DRIVE} {out} {ohms:.4g}" for out in outs]
        bench += [f".ic v(flag_{side}_bright)=0" for side in range(PAIR)]
        # The edge of `zero` sets the charge that its switch injects, so it has its real buffer.
        bench.append(schedule.source("zero", self.rig.level("dvdd")))
        for pin in (pin for pin in COLUMN_PINS if pin != "zero"):
            bench.append(schedule.source(pin, high, on(pin)))
            bench.append(f"b{off(pin)} {off(pin)} 0 v={high:.9g}-v({on(pin)})")
        wiring = (each for each in self.cut(outs) if each.name[0] in "Cc")
        # The loads are left out, since their current would drop in the resistance.
        devices = (each for each in self.cut(free) if not each.name.startswith("Xload_"))
        elements, analysis = list(dict.fromkeys([*devices, *wiring])), transient(schedule)
        return self.rig.block_deck(name, elements, bench, analysis, save, free=free, **conditions)

    def amplified(
        self, name: str, view: Readout, top: float, falls: Falls, **conditions: Any
    ) -> tuple[Deck, Schedule]:
        """Both columns fall alike from `top` volts, in a row time for each of the `falls`."""
        schedule, changes = Schedule(), []
        for row in range(len(falls.first)):
            schedule.wait(GAP)
            view.read_row(schedule, row)
            for side in range(PAIR):
                schedule.set("odd", bool(side))
                schedule.wait(view.row_time / 8)
                schedule.mark("convert", row, side)
            schedule.set("odd", False)
        for event, fall in zip(("long_end", "short_end", "transferred"), falls, strict=True):
            changes += list(zip(schedule.times(event), top - fall, strict=True))
        changes += [(time, top) for e in ("short_start", "emptied") for time in schedule.times(e)]
        source = steps(DRIVE, top, sorted(changes), GAP)
        return self.pair(name, schedule, source, [f"v({LEVEL})"], **conditions), schedule

    def levels(self, runs: Sequence[tuple[Deck, Schedule]]) -> Array:
        """The ADC's input in each of `amplified`, by run, row time and column."""
        found = self.setup.simulator.run_all([deck for deck, _ in runs])
        return np.array(
            [
                sample(waves, f"v({LEVEL})", schedule.times("convert").reshape(-1, PAIR))
                for waves, (_, schedule) in zip(found, runs, strict=True)
            ]
        )
