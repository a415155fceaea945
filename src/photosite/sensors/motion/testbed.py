"""The small array in ngspice with the full sensor's loads, and one column cut out of it."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import constants

from photosite.circuits.motion_sensor import MotionSensorParameters, plan
from photosite.circuits.motion_sensor.analog import CAUSES, OUTPUTS, THRESHOLD_SHARE
from photosite.circuits.sensor.parameters import LOGIC_LEVEL
from photosite.circuits.sensor.plan import column_net, off, on, row_net
from photosite.errors import InputError
from photosite.layouts.motion_sensor import memory_pitch
from photosite.sensors.motion.readout import Readout
from photosite.sensors.rig import Element, Rig, light, pixel_net, transient
from photosite.sensors.schedule import EDGE, GAP, Schedule
from photosite.sims.bench import Setup
from photosite.sims.benches.stimulus import pwl, sample, steps, window
from photosite.sims.deck import Deck, Waveforms
from photosite.sims.lazy import cached_property

SensorSetup = Setup[MotionSensorParameters]

OPTIONS = "method=gear gmin=1e-18 abstol=1e-13 reltol=3e-4 chgtol=1e-13"
"""The default reltol scatters a stored level by 5 mV."""
DECOUPLING = 1e-9
"""Farads outside the chip on `bias` and `bias_p`, which the columns' swings kick."""
FLASH = 5e-6
"""A block's pixels get their charge in this time. Dark current is fitted apart."""
LINES = ("out", "level", "change", "probe", "column_reset")
PINS = tuple(f"out_{name}" for name in OUTPUTS)
LINE_LEVEL = 1.0
"""Volts at which a line's capacitance is taken."""
RAMP_TIME, RAMP_MARGIN = 10e-6, 0.04
"""Seconds, and volts beyond a threshold's nominal value. A comparator's delay adds under 1 mV."""
_LEVEL_RAMPS = (0, 0, -2 * RAMP_MARGIN)
_DECIDING = re.compile(
    r"(comparators|saturation|flag)_.*|subtractor_\d+_motion_sum|bias|bias_p|rising|falling|"
    rf"(motion|{'|'.join(CAUSES)}|flagged|still)_c\d+"
)
_INNER = "pixel_0|memory_0|subtractor|comparators|saturation|flag|outputs"
_OWN_LINES = "|".join((*LINES, "motion", *CAUSES, "flagged", "still"))


def _inverse(net: str, other: str, high: float) -> str:
    return f"b{net} {net} 0 v={high:.9g}-v({other})"


class Step(NamedTuple):
    """One row's time in a block."""

    electrons: float
    """That arrive before it."""
    forced: bool
    pause: float = 0.0
    """Seconds before it."""


class Ramps(NamedTuple):
    deck: Deck
    starts: NDArray[np.float64]
    half_supply: float

    def trips(self, waves: Waveforms, column: int = 0) -> list[float]:
        """The rise and the fall of `probe` that set the flag, and the `level` that does."""
        found = []
        for start, cause, line in zip(
            self.starts, CAUSES, ("probe", "probe", "level"), strict=True
        ):
            times, flag = window(waves, f"v(flagged_c{column})", start, start + RAMP_TIME)
            if not flag[0] < self.half_supply < flag.max():
                raise InputError(
                    f"motion_level, saturation_level: the comparator for '{cause}' does not turn "
                    f"within {RAMP_MARGIN:g} V of its level, so it has no threshold to measure. "
                    "Allowed: levels, supplies and a corner at which it does"
                )
            when = np.interp(self.half_supply, np.maximum.accumulate(flag), times)
            found.append(float(sample(waves, f"v({line}_c0)", when)))
        return [found[0] - LINE_LEVEL, LINE_LEVEL - found[1], found[2]]


@dataclass(frozen=True)
class Testbed:
    setup: SensorSetup

    @cached_property
    def p(self) -> MotionSensorParameters:
        """Of the small array."""
        return self.setup.parameters.specimen()

    @cached_property
    def rig(self) -> Rig:
        p = self.p
        levels = {"vdd": p.supply, "vddh": p.control_supply, "dvdd": LOGIC_LEVEL}
        levels |= {"vmotion": p.motion_level, "vsaturation": p.saturation_level}
        return Rig.of(self.setup, plan(p).pins, levels, OPTIONS)

    @cached_property
    def block_rig(self) -> Rig:
        """With the thresholds at fixed levels, so that the user's do not call for a new fit."""
        return replace(self.rig, nominal={**self.rig.nominal, "vmotion": 0.3, "vsaturation": 0.8})

    @property
    def biases(self) -> list[str]:
        return [
            f"ibias 0 bias {self.p.load_current:.9g}",
            f"cbias bias 0 {DECOUPLING:g}",
            f"cbias_p bias_p vddh {DECOUPLING:g}",
        ]

    @property
    def bias_settling(self) -> float:
        """Seconds for the bias current to charge both capacitors in turn, and for the tail."""
        return DECOUPLING * self.p.control_supply / self.p.load_current

    @cached_property
    def loads(self) -> list[Element]:
        """What the outputs drive, and on each long line the rows or columns that are left out."""
        full, small, wiring = self.setup.parameters, self.p, self.setup.surroundings
        per_length = wiring.capacitance["out"] / small.pitch if wiring else 0.0

        def of_one(net: str, tile: str, length: float) -> float:
            devices = [each for each in self.rig.cut([net]) if each.name.startswith(f"X{tile}_")]
            name = f"capacitance_{net}_{tile}"
            return self.block_rig.capacitance(name, net, LINE_LEVEL, devices) + length * per_length

        farads: dict[str, float] = {}
        cell = memory_pitch(full)
        for line in LINES:
            net = column_net(line, 0)
            each_row = of_one(net, "memory_0_0", cell)
            if line in ("out", "column_reset"):
                each_row += of_one(net, "pixel_0_0", small.pitch)
            more = each_row * (full.rows - small.rows)
            farads |= {column_net(line, column): more for column in range(small.cols)}
        for pin, tile in (*((pin, "outputs_0") for pin in PINS), ("flag", "registers_0")):
            more = of_one(pin, tile, small.pitch) * (full.cols - small.cols)
            farads[pin] = full.output_capacitance + more
        grounded = [Element(f"crest_{net}", (net, "vss"), f"{c:.4g}") for net, c in farads.items()]
        return [*grounded, *self._kicks()]

    def _kicks(self) -> Iterator[Element]:
        """`column_reset` swings by volts beside the other lines. All that it couples to them in
        the small array is taken to arise in its rows, which overstates it."""
        more = self.setup.parameters.rows / self.p.rows - 1
        for column in range(self.p.cols):
            *lines, reset = (column_net(line, column) for line in LINES)
            for each in self.rig.cut([reset]):
                if each.name.startswith("C") and not set(each.nets).isdisjoint(lines):
                    yield Element(f"{each.name}_rest", each.nets, f"{more * float(each.rest):.4g}")

    def cut(self, free: set[str]) -> list[Element]:
        """All that touches these nets, with their loads."""
        return [*self.rig.cut(free), *(each for each in self.loads if free.intersection(each.nets))]

    def nets_of_columns(self, columns: Iterable[int]) -> set[str]:
        """The top pixel of each, its memory, and all that the column does with them."""
        numbers = "|".join(map(str, columns))
        own = re.compile(rf"({_INNER})_({numbers})_.*|({_OWN_LINES})_c({numbers})")
        nets = {net for each in self.rig.elements for net in each.nets if own.fullmatch(net)}
        return nets | {"bias", "bias_p", "rising", "falling", *PINS}

    def phases(self, schedule: Schedule) -> list[str]:
        """Ideal sources for the logic's lines. `compare`'s two do not overlap, as on the chip."""
        high = self.rig.level("vddh")
        rows = {"fetch": "select"} | {pin: pin for pin in ("select", "recall", "store", "update")}
        changes = [(time + GAP - 2 * EDGE, 0.0) for time in schedule.times("recalled")]
        changes += [(time + GAP + 2 * EDGE, high) for time in schedule.times("judged")]
        return [
            *(schedule.source(pin, high, row_net(line, 0)) for line, pin in rows.items()),
            *(
                schedule.source(pin, high, on(pin))
                for pin in ("zero", "compare", "decide", "force", "reset")
            ),
            steps(off("compare"), high, sorted(changes), EDGE),
            _inverse(off("select"), row_net("select", 0), high),
        ]

    def column(
        self, name: str, plays: Sequence[Step], columns: int = 1, **conditions: Any
    ) -> tuple[Deck, Schedule]:
        """Columns whose pixels are reset, and then go through `plays` without being judged."""
        schedule, changes = Schedule(), []
        readout = Readout(self.p.model_copy(update={"adaptive": False}))
        for step in (Step(0, forced=True), *plays):
            schedule.wait(GAP + step.pause)
            changes += [(schedule.now, step.electrons * constants.e / FLASH)]
            changes += [(schedule.now + FLASH, 0.0)]
            schedule.wait(FLASH)
            readout.process(schedule, 0, forced=step.forced)
            for column in range(columns):
                schedule.set(f"chosen{column}", True)
                schedule.wait(self.p.pixel_time)
                schedule.mark("output", column)
                schedule.set(f"chosen{column}", False)
        high, free = self.rig.level("vddh"), self.nets_of_columns(range(columns))
        bench = [*self.biases, *self.phases(schedule)]
        save = [f"v({pin})" for pin in PINS]
        for column in range(columns):
            chosen, unchosen = (column_net(net, column) for net in ("chosen", "unchosen"))
            bench += [
                schedule.source(f"chosen{column}", high, chosen),
                _inverse(unchosen, chosen, high),
                *light(pixel_net(0, column), changes),
            ]
            save += [f"v({column_net(line, column)})" for line in ("level", "probe")]
        bench += self.at_rest(free)
        deck = self.block_rig.block_deck(
            name, self.cut(free), bench, transient(schedule), save, free=free, **conditions
        )
        return deck, schedule

    def ramps(self, name: str, rig: Rig, columns: int = 1, **conditions: Any) -> Ramps:
        """The comparators and flags alone. Each one's input is ramped in turn until it flags."""
        schedule, vsaturation = Schedule(), rig.level("vsaturation")
        reach = RAMP_MARGIN + THRESHOLD_SHARE * rig.level("vmotion")
        for _ in CAUSES:
            schedule.wait(GAP)
            with schedule.high("zero"):
                schedule.wait(self.p.processing_time / 2)
                schedule.mark("recalled")
            with schedule.high("compare"):
                schedule.wait(self.p.processing_time / 2)
                with schedule.high("decide"):
                    schedule.mark("ramp")
                    schedule.wait(RAMP_TIME)
                    schedule.mark("judged")

        def ramp(net: str, rest: float, rises: Sequence[float]) -> str:
            corners = [(0.0, rest)]
            for start, rise in zip(schedule.times("ramp"), rises, strict=True):
                end = start + RAMP_TIME
                corners += [(start, rest), (end, rest + rise), (end + GAP, rest)]
            return pwl(net, corners)

        nets = self.nets_of_columns(range(columns))
        free = {net for net in nets if _DECIDING.fullmatch(net)}
        bench = [*self.biases, *self.phases(schedule), *self.at_rest(free)]
        for column in range(columns):
            bench += [
                ramp(column_net("probe", column), LINE_LEVEL, (reach, -reach, 0)),
                ramp(column_net("level", column), vsaturation + RAMP_MARGIN, _LEVEL_RAMPS),
            ]
        save = [f"v({column_net('flagged', column)})" for column in range(columns)]
        save += ["v(probe_c0)", "v(level_c0)"]
        analysis = f".tran {EDGE:g} {schedule.now:.12g} 0 {RAMP_TIME / 100:g}"
        deck = rig.block_deck(name, rig.cut(free), bench, analysis, save, free=free, **conditions)
        return Ramps(deck, schedule.times("ramp"), rig.level("vddh") / 2)

    @staticmethod
    def at_rest(free: set[str]) -> list[str]:
        """Starting levels for the nets that only capacitors and open switches touch."""
        floating = re.compile(r".*_(pd|cm|cst|sum|updating|reset_gate)|flagged_c\d+")
        return [f".ic v({net})=0" for net in sorted(free - {*PINS}) if floating.fullmatch(net)]
