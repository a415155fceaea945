"""Blocks of the small array in ngspice, with ideal sources where its logic would drive them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import constants

from photosite.circuits.multires_sensor import STORED, MultiresSensorParameters, plan
from photosite.circuits.sensor.parameters import LOGIC_LEVEL
from photosite.circuits.sensor.plan import column_net, on, row_net
from photosite.sensors.multires.readout import Readout
from photosite.sensors.rig import Element, Rig, light, pixel_net, transient
from photosite.sensors.schedule import EDGE, GAP, Schedule
from photosite.sims.bench import Setup
from photosite.sims.benches.stimulus import pulses, sample, steps
from photosite.sims.deck import Deck, Waveforms
from photosite.sims.lazy import cached_property

Array = NDArray[np.float64]
SensorSetup = Setup[MultiresSensorParameters]

FLASH = 20e-6
"""A block's pixels get their charge in this time. Dark current is fitted apart."""
REFERENCE_SHARE = 0.45
"""`vref` over `vdd`: about the middle of a column's levels."""
CLAMP_LEVEL = 0.3
"""`vclamp`, which leaves the ADC's follower just enough to keep its load on."""
FAR_END = "far_end"


@dataclass(frozen=True)
class Lines:
    """What an array has on its long lines beyond what the small one has."""

    column_capacitance: float = 0.0
    column_resistance: float = 0.0
    output_capacitance: float = 0.0


@dataclass(frozen=True)
class Blocks:
    setup: SensorSetup

    @cached_property
    def p(self) -> MultiresSensorParameters:
        return self.setup.parameters.specimen()

    @cached_property
    def rig(self) -> Rig:
        p = self.p
        levels = {"vdd": p.supply, "vddh": p.control_supply, "dvdd": LOGIC_LEVEL}
        levels["vref"] = REFERENCE_SHARE * p.supply
        levels |= {"vclamp": CLAMP_LEVEL} if p.output == "adc" else {}
        return Rig.of(self.setup, plan(p).pins, levels)

    def loads(self, lines: Lines) -> list[str]:
        """The bias current, and what the outputs drive."""
        farads = self.p.output_capacitance + lines.output_capacitance
        outputs = STORED if self.p.output == "analog" else ()
        return [
            f"ibias 0 bias {self.p.load_current:.9g}",
            *(f"cload_{net} out_{net} 0 {farads:.6g}" for net in outputs),
        ]

    def buffered(self, net: str, column: int = 0) -> str:
        """The line that a stored level's follower drives."""
        return f"out_{net}" if self.p.output == "analog" else f"output_{column}_either"

    def output_nets(self, columns: Iterable[int]) -> set[str]:
        """All that follows the bank."""
        nets = {"bias"}
        for column in columns:
            nets |= {f"output_{column}_{net}_buffered" for net in STORED}
            nets |= {self.buffered(net, column) for net in STORED}
            if self.p.output == "adc":
                nets |= {f"output_{column}_step", column_net("level", column)}
                nets |= {f"converters_0_column{column}_hold"}
        return nets

    def saved(self, columns: Iterable[int]) -> list[str]:
        """The vectors that `outputs` needs."""
        nets = [self.buffered(net, column) for column in columns for net in STORED]
        nets += [column_net("level", column) for column in columns if self.p.output == "adc"]
        return [f"v({net})" for net in dict.fromkeys(nets)]

    def outputs(self, waves: Waveforms, schedule: Schedule, view: Readout) -> Array:
        """The buffered reset and signal levels and the output, by row of blocks and block."""
        columns = view.block_cols
        if self.p.output == "analog":
            times = schedule.times("output").reshape(-1, len(columns))
            reset, signal = (sample(waves, f"v(out_{net})", times) for net in STORED)
            return np.array([reset, signal, reset - signal])
        readings = [
            [
                sample(waves, f"v({net})", schedule.times(event))
                for net, event in (
                    (self.buffered("reset", column), "convert"),
                    (self.buffered("signal", column), "clamped"),
                    (column_net("level", column), "convert"),
                )
            ]
            for column in columns
        ]
        return np.moveaxis(np.array(readings), 0, -1)

    def flashes(
        self, name: str, view: Readout, electrons: Sequence[float], lines: Lines, **conditions: Any
    ) -> tuple[Deck, Schedule]:
        """The top row's pixels and their columns: a read to reset them, and one for each flash."""
        schedule, changes = Schedule(), []
        schedule.wait(GAP)
        view.read_blocks(schedule, 0)
        for count in electrons:
            changes += [(schedule.now, count * constants.e / FLASH), (schedule.now + FLASH, 0.0)]
            schedule.wait(FLASH + GAP)
            view.read_blocks(schedule, 0)
        high = self.rig.level("vddh")
        bench = [schedule.source(pin, high, row_net(pin, 0)) for pin in ("reset", "select")]
        free, save = set(), []
        for column in view.block_cols:
            out, diode = column_net("out", column), pixel_net(0, column)
            free |= {out, diode, pixel_net(0, column, "buffered")}
            bench += [*light(diode, changes), f".ic v({diode})=0"]
            save.append(f"v({out})")
        elements, bench, free = self._with_bank(view, schedule, lines, bench, free)
        elements = self.lengthened(elements, lines)
        save += self.saved(view.block_cols)
        analysis, free = transient(schedule), free | {FAR_END}
        deck = self.rig.block_deck(name, elements, bench, analysis, save, free=free, **conditions)
        return deck, schedule

    def lengthened(self, elements: Sequence[Element], lines: Lines) -> list[Element]:
        """With the first column's top pixel at the far end of a longer line."""
        if not lines.column_capacitance:
            return list(elements)
        out, half = column_net("out", 0), f"{lines.column_capacitance / 2:.6g}"
        select = f"X{pixel_net(0, 0, 'select')}"
        return [
            *(each.rewired({out: FAR_END}) if each.name == select else each for each in elements),
            Element("rline", (FAR_END, out), f"{max(lines.column_resistance, 1):.6g}"),
            *(Element(f"cline_{net}", (net, "vss"), half) for net in (FAR_END, out)),
        ]

    def flat_fields(
        self, name: str, view: Readout, levels: Sequence[tuple[float, float]]
    ) -> tuple[Deck, Schedule]:
        """One block of the bank, whose inputs all have each (reset, signal) pair in turn."""
        schedule, changes = Schedule(), []
        schedule.wait(GAP)
        for _ in levels:
            view.read_blocks(schedule, 0)
        for side, event in enumerate(("reference", "signal")):
            starts = schedule.times(event) - view.p.sample_time
            values = np.repeat([pair[side] for pair in levels], view.p.kernel_rows)
            changes += list(zip(starts, values, strict=True))
        bench = [
            steps(column_net("out", column), 0.0, sorted(changes), EDGE)
            for column in range(view.p.kernel_cols)
        ]
        elements, bench, free = self._with_bank(view, schedule, Lines(), bench, set())
        save, analysis = self.saved([0]), transient(schedule)
        return self.rig.block_deck(name, elements, bench, analysis, save, free=free), schedule

    def _with_bank(
        self, view: Readout, schedule: Schedule, lines: Lines, bench: list[str], free: set[str]
    ) -> tuple[list[Element], list[str], set[str]]:
        """Add the window's bank and outputs to a block, and cut it out."""
        p, high = view.p, self.rig.level("vddh")
        columns = range(p.window_cols)
        free = free | self.output_nets(columns)
        free |= {column_net(net, column) for net in ("row", *STORED) for column in columns}
        pins = ("sample", "clear", *(("read_reset", "read_signal", "clamp") * (p.output == "adc")))
        bench = [*bench, *self.loads(lines), *(schedule.source(x, high, on(x)) for x in pins)]
        for column in columns:
            row_of_block = column % p.kernel_cols
            chosen = {"join": view.joins(column), "merge": view.merges(column)}
            for pin in (pin for pin in chosen if chosen[pin]):
                bench.append(schedule.source(pin, high, column_net(pin, column)))
            for pin in ("store_reset", "store_signal") * (row_of_block < p.kernel_rows):
                only = slice(row_of_block, None, p.kernel_rows)
                bench.append(schedule.source(pin, high, column_net(pin, column), only))
            ends = schedule.times("output")[schedule.places("output")[:, 1] == column]
            if p.output == "analog":
                windows = [(end - p.pixel_time, end) for end in ends]
                bench.append(pulses(column_net("chosen", column), windows, high, EDGE))
        return self.rig.cut(free), bench, free
