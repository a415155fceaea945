"""Columns cut out of the small array, with ideal sources where its logic would drive them.

A search for each trip point would take many reads. So the bench has a servo, which draws charge
from the DAC's output until the comparator trips, and a meter that counts that charge.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import constants

from photosite.circuits.integrating_adc_sensor import (
    BITS,
    COARSE,
    FINE,
    FRACTIONS,
    LINES,
    OUTPUTS,
    PIXEL_LINES,
    REFERENCES,
    IntegratingAdcSensorParameters,
    plan,
)
from photosite.circuits.sensor.parameters import LOGIC_LEVEL
from photosite.circuits.sensor.plan import column_net, off, on, row_net
from photosite.sensors.integrating.readout import Readout
from photosite.sensors.pacing import edges
from photosite.sensors.rig import Rig, light, pixel_net, transient
from photosite.sensors.schedule import GAP, Schedule
from photosite.sims.bench import Setup
from photosite.sims.benches.stimulus import sample, steps
from photosite.sims.deck import Deck, Waveforms
from photosite.sims.lazy import cached_property

Array = NDArray[np.float64]
SensorSetup = Setup[IntegratingAdcSensorParameters]

FLASH = 20e-6
"""A block's pixels get their charge in this time. Dark current is fitted apart."""
SERVO_GAIN = 1e-9
"""Amperes a cubic volt, for each picofarad on the DAC's output. A linear servo would ring."""
SERVO_TIME, STEADY_TIME = 150e-6, 30e-6
"""The servo is on for the first, and only makes up for leakage during the last of it."""
METER = 1e-9
"""Farads."""
BUFFERED = ("sample", "zero")
"""These keep their input buffers, since the slope at which they fall sets a column's offset."""
RADIANS_PER_VOLT = 2.0
TRIP_SHARE = 0.4
"""Of `vddh`, where the gate after the comparator switches."""


@dataclass(frozen=True)
class Lines:
    """The farads that an array has on its long lines beyond what the small one has."""

    column: float = 0.0
    output: float = 0.0


@dataclass
class Script:
    """What happens to the top pixel of each column, and to its DAC."""

    readout: Readout
    schedule: Schedule = field(default_factory=Schedule)
    photocurrent: list[tuple[float, float]] = field(default_factory=list)
    fractions: list[tuple[float, float]] = field(default_factory=list)
    """When the references change, and to what share."""

    def expose(self, electrons: float) -> None:
        """Reset the pixel and flash it."""
        schedule = self.schedule
        schedule.wait(GAP)
        self.readout.restart(schedule, 0)
        start = schedule.now
        self.photocurrent += [(start, electrons * constants.e / FLASH), (start + FLASH, 0.0)]
        schedule.wait(FLASH + GAP)

    def read(self, trials: Iterable[str | None] = (None,), columns: Iterable[int] = (0,)) -> None:
        """Sample the pixels, balance the comparators under each of `trials`, and scan `columns`.

        A trial is a bit's `one`, or `vtrim`, which the bench raises to 1 V. None is neither.
        """
        schedule, p = self.schedule, self.readout.p
        self.readout.sample(schedule, 0, 0)
        with schedule.high("recall"):
            for trial in trials:
                with schedule.high("servo", *filter(None, [trial])):
                    schedule.wait(SERVO_TIME)
                    schedule.mark("balanced")
        for column in columns:
            with schedule.high("select", "reset", f"chosen{column}"):
                schedule.wait(p.sample_time + p.pixel_time)
                schedule.mark("output")

    def use_step(self, step: int) -> None:
        self.fractions.append((self.schedule.now, FRACTIONS[step]))
        self.schedule.wait(2 * GAP)

    def drawn(self, waves: Waveforms, column: int = 0) -> Array:
        """For each trial, the coulombs that the DAC would have to draw besides, to just trip.

        The replica leaks for longer here than in a real trial, which is allowed for.
        """
        ends, reads = self.schedule.times("balanced"), self.schedule.times("reference")
        starts = reads[np.searchsorted(reads, ends) - 1]
        before, steady, after = METER * sample(
            waves, f"v(meter{column})", [starts, ends - STEADY_TIME, ends]
        )
        longer = ends - starts - self.readout.p.compare_time
        return np.asarray(after - before + (steady - after) / STEADY_TIME * longer)

    def drops(self, waves: Waveforms, column: int = 0) -> Array:
        return column_drops(waves, self.schedule, column)

    def outputs(self, waves: Waveforms) -> Array:
        return analog_outputs(waves, self.schedule)


def column_drops(waves: Waveforms, schedule: Schedule, column: int) -> Array:
    """For each read, the column's reset level minus its exposed level."""
    vector = f"v({column_net('out', column)})"
    reset, signal = (sample(waves, vector, schedule.times(at)) for at in ("reference", "signal"))
    return reset - signal


def analog_outputs(waves: Waveforms, schedule: Schedule) -> Array:
    reset, signal = (sample(waves, f"v({net})", schedule.times("output")) for net in OUTPUTS)
    return reset - signal


def resolved_switches(rows: int) -> list[str]:
    """Makes ngspice follow the switches that leave charge on a pixel or a comparator's input."""
    lines = [row_net(line, row) for row in range(rows) for line in ("reset", "transfer")]
    return [
        *edges("rows", lines, RADIANS_PER_VOLT),
        *edges("columns", map(on, BUFFERED), 3 * RADIANS_PER_VOLT),
    ]


def comparator_net(net: str, column: int = 0) -> str:
    return f"comparator_{column}_{net}"


@dataclass(frozen=True)
class Blocks:
    setup: SensorSetup

    @cached_property
    def p(self) -> IntegratingAdcSensorParameters:
        return self.setup.parameters.specimen()

    @cached_property
    def rig(self) -> Rig:
        p = self.p
        levels = {"vdd": p.supply, "vddh": p.control_supply, "dvdd": LOGIC_LEVEL}
        levels |= {pin: share * p.reference for pin, share in REFERENCES.items()}
        return Rig.of(self.setup, plan(p).pins, levels)

    def script(self) -> Script:
        return Script(Readout(self.p))

    def loads(self, lines: Lines) -> list[str]:
        """The bias current, and what the outputs drive."""
        farads = self.p.output_capacitance + lines.output
        outputs = (f"cload_{net} {net} 0 {farads:.6g}" for net in OUTPUTS)
        return [f"ibias 0 bias {self.p.load_current:.9g}", *outputs]

    def precharged(self, *nets: str) -> str:
        """The model of a large junction can stall at 0 V, so these do not start from there."""
        return ".ic " + " ".join(f"v({net})={self.p.supply / 2:g}" for net in nets)

    def deck(
        self, name: str, script: Script, lines: Lines, columns: Sequence[int], **conditions: Any
    ) -> Deck:
        rig, schedule, high = self.rig, script.schedule, self.rig.level("vddh")
        top = rig.level("vref1")
        fine = [(at, top / (16 if share == 1 else 32)) for at, share in script.fractions]
        bench = [
            *self.loads(lines),
            *resolved_switches(rows=1),
            *(schedule.source(pin, high, row_net(pin, 0)) for pin in PIXEL_LINES),
            *(schedule.source(x, high, on(x)) for x in ("reset", "recall")),
            *(schedule.source(pin, rig.level("dvdd")) for pin in BUFFERED),
            f"erecall {off('recall')} 0 vddh {on('recall')} 1",
            *(schedule.source(f"chosen{at}", high, column_net("chosen", at)) for at in columns),
            *(schedule.source(pin, 1.0) for pin in ("servo", "vtrim")),
            steps(COARSE, top, [(at, top * share) for at, share in script.fractions], GAP),
            steps(FINE, top / 16, fine, GAP),
        ]
        free, save = {"bias", *OUTPUTS}, [f"v({net})" for net in OUTPUTS]
        free |= {net for pin in BUFFERED for net in (on(pin), *rig.buffer_nets(pin))}
        for column in columns:
            out, diode = column_net("out", column), pixel_net(0, column)
            bench += [
                *light(diode, script.photocurrent),
                self.precharged(diode, column_net("dac", column)),
            ]
            bench += [f"cline{column} {out} 0 {lines.column:.6g}", *self._servo(column)]
            for bit, line in enumerate(LINES):
                one = f"dac_{column}_one{bit}"
                bench.append(schedule.source(f"one{bit}", high, one))
                bench.append(f"e{one} {column_net(line, column)} 0 vddh {one} 1")
            free |= self.analog_nets(column)
            save += [f"v({out})", f"v(meter{column})"]
        analysis = transient(schedule)
        return rig.block_deck(name, rig.cut(free), bench, analysis, save, free=free, **conditions)

    @staticmethod
    def analog_nets(column: int) -> set[str]:
        """From the top pixel to the comparator, and to the analog output's switches."""
        return {
            *(pixel_net(0, column, net) for net in ("pd", "fd", "buffered")),
            *(column_net(net, column) for net in ("out", "dac")),
            *(f"output_{column}_{net}" for net in ("signal", "signal_buffered", "out_buffered")),
            *(comparator_net(net, column) for net in ("held", "gained", "above", "mirror")),
            *(f"dac_{column}_plate{bit}" for bit in range(BITS)),
            f"dac_{column}_trim",
        }

    @cached_property
    def dac_capacitance(self) -> float:
        """With the comparator's input held still."""
        net, rig = column_net("dac", 0), self.rig
        return rig.capacitance("dac_capacitance", net, rig.level("vdd") / 2, rig.cut([net]))

    def _servo(self, column: int) -> list[str]:
        gain = SERVO_GAIN * (self.dac_capacitance - self.p.hold_capacitance) / 1e-12
        excess = f"(v({comparator_net('above', column)})-{TRIP_SHARE:g}*v(vddh))"
        current = f"i={gain:.2g}*v(servo)*{excess}*(0.3+{excess}*{excess})"
        meter = f"meter{column}"
        return [
            f"bservo{column} {column_net('dac', column)} {meter} {current}",
            f"c{meter} {meter} 0 {METER:g}",
            f".ic v({meter})=0 v({comparator_net('held', column)})=1",
        ]
