"""The small array's rig, the loads of the full size, and a pixel that is cut out of it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from photosite.circuits.sensor.parameters import LOGIC_LEVEL, SUPPLY
from photosite.circuits.sensor.plan import column_net, off, row_net, site_net
from photosite.circuits.shape_pixel import LINES
from photosite.circuits.shape_sensor import PHASES, RULES, ShapeSensorParameters, plan, reference
from photosite.sensors.pacing import edges
from photosite.sensors.rig import Rig, pixel_net
from photosite.sensors.schedule import EDGE, Schedule
from photosite.sims.bench import Setup
from photosite.sims.deck import Deck
from photosite.sims.lazy import cached_property

SensorSetup = Setup[ShapeSensorParameters]

ROW = COLUMN = 1
"""The first pixel that has eight neighbours."""
DECOUPLING = 10e-12
"""Farads on `bias`, without which each step on `video` disturbs the mirror."""
RADIANS_PER_VOLT = 8.0
"""With 3, `fd` is 9 mV from a run with far tighter tolerances."""
SHORT_STEPS = ".option trtol=1"
"""The default of 7 leaves up to 9 mV on `fd` on ngspice 46, and 17 mV where the diode empties."""


def resolved_slopes(rows: Sequence[int]) -> list[str]:
    """Makes ngspice follow `reset` and `transfer`, which all rows share, as they leave `fd`."""
    lines = [row_net(line, row) for row in rows for line in ("reset", "transfer")]
    return [SHORT_STEPS, *edges("rows", lines, RADIANS_PER_VOLT / len(rows))]


def inner(net: str, column: int = COLUMN) -> str:
    return pixel_net(ROW, column, net)


def feed(row: int = ROW, column: int = COLUMN) -> str:
    return site_net("feed", row, column)


@dataclass(frozen=True)
class Testbed:
    setup: SensorSetup

    @cached_property
    def p(self) -> ShapeSensorParameters:
        return self.setup.parameters.specimen()

    @cached_property
    def rig(self) -> Rig:
        p = self.p
        levels = {"vdd": SUPPLY, "vddh": p.control_supply, "dvdd": LOGIC_LEVEL}
        levels |= {reference(rule): p.reference_level(rule) for rule in RULES}
        return Rig.of(self.setup, plan(p).pins, levels)

    @property
    def bias_time(self) -> float:
        """Seconds for `bias` to charge its capacitor from nothing, with room to spare."""
        return SUPPLY * DECOUPLING / self.p.load_current

    def at_supply(self, scale: float) -> "Testbed":
        conditions = replace(self.setup.conditions, supply_scale=scale)
        return Testbed(replace(self.setup, conditions=conditions))

    def _missing(self, net: str, axis: str) -> float:
        """The farads that a line has in the full array's further `axis`, a little overstated."""
        rig, more = self.rig, getattr(self.setup.parameters, axis) / getattr(self.p, axis) - 1
        if more <= 0:
            return 0.0
        own = [each for each in rig.cut([net]) if not each.name.startswith(("Xrow_", "Xmirror"))]
        return float(more * rig.capacitance(f"capacitance_{net}", net, SUPPLY / 2, own))

    @cached_property
    def output_loads(self) -> list[str]:
        """The bias current and its capacitor, what `video` drives, and the rest of each column."""
        column = self._missing(column_net("out", COLUMN), "rows")
        video = self.p.output_capacitance + self._missing("video", "cols")
        outs = [column_net("out", at) for at in range(self.p.cols)]
        return [
            f"ibias 0 bias {self.p.load_current:.9g}",
            f"cdecouple bias 0 {DECOUPLING:g}",
            f"cload video 0 {video:.4g}",
            *(f"crest_{net} {net} 0 {column:.4g}" for net in outs),
        ]

    @cached_property
    def _row_farads(self) -> dict[str, float]:
        return {}

    def row_loads(self, line: str, rows: Iterable[int]) -> list[str]:
        """The rest of this line in each of the rows."""
        if line not in self._row_farads:
            self._row_farads[line] = self._missing(row_net(line, ROW), "cols")
        farads = self._row_farads[line]
        return [f"crest_{line}_{row} {row_net(line, row)} 0 {farads:.4g}" for row in rows]

    def pixel_nets(self, columns: Iterable[int]) -> set[str]:
        """All that these pixels of ROW have for themselves."""
        own = tuple(inner("", column) for column in columns)
        nets = {net for each in self.rig.elements for net in each.nets if net.startswith(own)}
        return nets | {feed(ROW, column) for column in columns}

    def _row_lines(self, schedule: Schedule, buffered: Sequence[str]) -> list[str]:
        """Sources in place of the row's driver, but for `level` and the `buffered` lines."""
        high, plain = self.rig.level("vddh"), [pin for pin in PHASES if pin not in buffered]
        lines = [schedule.source(pin, high, row_net(pin, ROW)) for pin in (*plain, "select")]
        lines += [schedule.source(pin, 1) for pin in (*RULES, "write")]
        for pin in buffered:
            lines += [schedule.source(pin, self.rig.level("dvdd")), *self.row_loads(pin, [ROW])]
        for rule in RULES:
            both, is_high = f"v({rule})*v(write)", rule in LINES
            net = row_net(rule if is_high else f"{rule}_b", ROW)
            lines.append(f"b{net} {net} 0 v={high:.9g}*({both if is_high else f'1-{both}'})")
        return lines

    def deck(
        self,
        name: str,
        schedule: Schedule,
        free: set[str],
        lines: Sequence[str],
        save: Iterable[str],
        longest_step: float,
        buffered: Sequence[str],
        **conditions: Any,
    ) -> Deck:
        """A block of ROW through `schedule`, with no operating point: its nets float.

        The `buffered` lines keep their input buffer, their driver and their load, since the slope
        at which a switch opens sets the charge that it leaves.
        """
        bench = [*self._row_lines(schedule, buffered), *lines]
        analysis = f".tran {EDGE:g} {schedule.now:.12g} 0 {longest_step:.4g} uic"
        free = free | {net for pin in buffered for net in (row_net(pin, ROW), off(pin))}
        free |= {net for pin in buffered for net in self.rig.buffer_nets(pin)}
        cut = self.rig.cut(free)
        return self.rig.block_deck(name, cut, bench, analysis, save, free=free, **conditions)
