"""The dual-exposure sensor's schedule: a rolling shutter, and three phases in each row time.

    pixels  | detect |       T2       | read | reset | shutter of a later row |
    ADCs    | even columns | scan        | odd columns | scan                 |

The ADCs convert the row before, from the hold capacitors.
"""

import math
from dataclasses import dataclass

from photosite.circuits.dual_exposure_sensor import (
    COLUMN_PINS,
    PAIR,
    ROW_PINS,
    DualExposureSensorParameters,
)
from photosite.circuits.sensor.periphery import address_pins
from photosite.results import Findings
from photosite.sensors.converter import clock_converters
from photosite.sensors.rig import POWER_UP
from photosite.sensors.schedule import GAP, Schedule
from photosite.sims.benches.figures import Figures
from photosite.sims.lazy import cached_property

RESET_TIME, TRANSFER_TIME = 0.3e-6, 0.5e-6
SPILL_TIME, SHORT_SPILL_TIME = 0.6e-6, 1.2e-6
"""At `vmid`, after the long and after the short exposure. The gate conducts below its threshold,
so the second must outlast the skim before it to take most of a small charge."""
DECIDE_TIME = 0.1e-6
WORD_TIME = 0.1e-6
"""For one ADC's code, and one flag, at the pins."""
SAMPLING_SLOTS = 2
LOWEST_RATIO = 10
FIGURES = Figures(
    "model",
    frame_rate=("Hz", "From the schedule, which the small array runs at the same pace"),
    long_exposure=("s", "T1, from the shutter to the end of the first spill"),
    short_exposure=("s", "T2, from the end of the skim to the end of the second spill"),
)


@dataclass(frozen=True)
class Readout:
    """Its marks, each at a row, are in order: `start` and `long_end` of T1, `decided`,
    `short_start` and `short_end` of T2, and `transferred`. The amplifier samples the column at
    `before_spill`, `spilled`, `reference`, `first` and `rest`. At a row and a column, an ADC takes
    its input at `convert`, and the pins hold the result at `code` and at `flag`."""

    p: DualExposureSensorParameters

    @cached_property
    def _hurried(self) -> dict[str, float]:
        """The time of each mark in a row time that has no waits, and of its `end`."""
        schedule = Schedule()
        self._detect(schedule, 0)
        self._spill_again(schedule, 0)
        self._take(schedule, 0)
        self._shutter(schedule, 0)
        events = ("long_end", "decided", "short_start", "short_end", "transferred", "start")
        return {event: float(schedule.times(event)[0]) for event in events} | {"end": schedule.now}

    def _between(self, earlier: str, later: str) -> float:
        return self._hurried[later] - self._hurried[earlier]

    @cached_property
    def _sampling(self) -> float:
        return SAMPLING_SLOTS * self.p.adc().slot_time

    @cached_property
    def _scan_start(self) -> float:
        """In a half of the row time: the codes and the flags must both be ready."""
        return max(1 / self.p.adc().sample_rate, self._hurried["decided"]) + GAP

    @cached_property
    def row_time(self) -> float:
        """Long enough for the phases with room to trim T2, and for two conversions and scans."""
        scan = self._scan_start + self.p.cols // PAIR * WORD_TIME + GAP
        taking = self._sampling + self._between("short_end", "end")
        phases = self._hurried["end"] / (1 - 1 / LOWEST_RATIO)
        return max(self.p.row_time, phases, 2 * scan, 2 * taking)

    @cached_property
    def _lead(self) -> float:
        """T1, if the shutter comes in the row time before the read."""
        return self._between("start", "end") + self._hurried["long_end"]

    @cached_property
    def rows_ahead(self) -> int:
        """Row times from a row's shutter to its read: the most that leaves room for T2."""
        room = self.row_time - self._hurried["end"] + self._between("short_start", "short_end")
        return 1 + math.floor((self.p.exposure_ratio * room - self._lead) / self.row_time)

    @property
    def long_exposure(self) -> float:
        return (self.rows_ahead - 1) * self.row_time + self._lead

    @property
    def short_exposure(self) -> float:
        return self.long_exposure / self.p.exposure_ratio

    @cached_property
    def whole_exposure(self) -> float:
        """A dim pixel gathers light until its last transfer."""
        schedule = self.one_row()
        return float(schedule.times("transferred")[0] - schedule.times("start")[0])

    @property
    def frame_time(self) -> float:
        """With fewer rows than T1 has row times, the rest are idle."""
        return max(self.p.rows, self.rows_ahead) * self.row_time

    def findings(self) -> Findings:
        """The rates, and the timing diagram of a row time."""
        schedule = self.first_frame(self.rows_ahead + 2, self.p.cols)
        start, pins = schedule.times("row")[1], (*ROW_PINS, *COLUMN_PINS, "adc_clk", "pair0")
        caption = "The ADCs convert the row before, and their clock rests while the codes are read."
        metrics = FIGURES.measured(
            frame_rate=1 / self.frame_time,
            long_exposure=self.long_exposure,
            short_exposure=self.short_exposure,
        )
        diagram = schedule.diagram("A row time", pins, start, start + self.row_time, caption)
        return Findings(metrics=metrics, plots=[diagram])

    def first_frame(self, rows: int, cols: int) -> Schedule:
        """From power-up, an array of this size at the full one's pace, to its last code."""
        schedule, pins = Schedule(), address_pins("row", rows)
        for slot in range(self.rows_ahead + rows + 1):
            start, row = POWER_UP + slot * self.row_time, slot - self.rows_ahead
            if 0 <= row < rows:
                schedule.now = start
                schedule.address(pins, row)
                self.read_row(schedule, row)
            if slot < rows:
                schedule.now = start + self.row_time - self._shutter_time
                schedule.address(pins, slot)
                self._shutter(schedule, slot)
            if row >= 0:
                self._convert(schedule, start, row, (rows, cols))
        schedule.now = start + self.row_time
        return schedule

    def one_row(self, frames: int = 1) -> Schedule:
        """One row's pins through whole exposures, each straight after the last."""
        schedule = Schedule()
        schedule.wait(2 * GAP)
        for _ in range(frames):
            self._shutter(schedule, 0)
            schedule.wait((self.rows_ahead - 1) * self.row_time)
            self.read_row(schedule, 0)
        return schedule

    def read_row(self, schedule: Schedule, row: int) -> None:
        """The three phases, from the start of a row time."""
        schedule.mark("row", row)
        free = schedule.now + self.row_time / 2 + self._sampling
        self._detect(schedule, row)
        schedule.wait(self.short_exposure - self._between("short_start", "short_end"))
        self._spill_again(schedule, row)
        # The odd ADC input of the row before stays on its hold capacitor until then.
        schedule.now = max(schedule.now, free)
        self._take(schedule, row)

    def _detect(self, schedule: Schedule, row: int) -> None:
        schedule.wait(GAP)
        schedule.set("select", True)
        with schedule.high("clear"):
            self._zero(schedule, "before_spill", row)
        self._spill(schedule, SPILL_TIME, "long_end", row)
        schedule.wait(self.p.settling_time)
        schedule.mark("spilled", row)
        schedule.pulse("decide", width=DECIDE_TIME)
        schedule.mark("decided", row)
        # `fd` is too small for all that a bright diode holds above the barrier, so it is drained.
        with schedule.high("reset"):
            self._spill(schedule, SPILL_TIME, "short_start", row)

    def _spill_again(self, schedule: Schedule, row: int) -> None:
        self._zero(schedule, "reference", row)
        self._spill(schedule, SHORT_SPILL_TIME, "short_end", row)

    def _take(self, schedule: Schedule, row: int) -> None:
        with schedule.high("add"):
            self._sample(schedule, "take_first", "first", row)
            self._transfer(schedule, "transferred", row)
            self._sample(schedule, "take_rest", "rest", row)
        with schedule.high("reset"):
            self._transfer(schedule, "emptied", row)
        schedule.set("select", False)
        schedule.wait(GAP)

    def _shutter(self, schedule: Schedule, row: int) -> None:
        schedule.wait(GAP)
        with schedule.high("reset"):
            self._transfer(schedule, "start", row)

    @cached_property
    def _shutter_time(self) -> float:
        schedule = Schedule()
        self._shutter(schedule, 0)
        return schedule.now

    def _zero(self, schedule: Schedule, event: str, row: int) -> None:
        with schedule.high("zero"):
            schedule.pulse("reset", width=RESET_TIME)
            schedule.wait(self.p.settling_time)
            schedule.mark(event, row)

    def _spill(self, schedule: Schedule, seconds: float, event: str, row: int) -> None:
        schedule.mark("spill_start", row)
        with schedule.high(*["spill"] * self.p.second_exposure):
            schedule.wait(seconds - GAP)
            schedule.mark(event, row)
        schedule.mark("spill_end", row)

    def _transfer(self, schedule: Schedule, event: str, row: int) -> None:
        with schedule.high("transfer"):
            schedule.wait(TRANSFER_TIME - GAP)
            schedule.mark(event, row)

    def _sample(self, schedule: Schedule, pin: str, event: str, row: int) -> None:
        with schedule.high(pin):
            schedule.wait(self.p.settling_time - GAP)
            schedule.mark(event, row)

    def _convert(self, schedule: Schedule, start: float, row: int, size: tuple[int, int]) -> None:
        """The codes of the row before come out, each beside a flag of this row's other column."""
        rows, pairs = size[0], size[1] // PAIR
        for side in range(PAIR):
            half = schedule.now = start + side * self.row_time / PAIR
            for pair in range(pairs if row else 0):
                schedule.mark("convert", row - 1, PAIR * pair + side)
            clock_converters(schedule, self.p.adc())
            schedule.now = half + self._scan_start
            schedule.set("odd", not side)
            for pair in range(pairs):
                schedule.address(address_pins("pair", pairs), pair)
                schedule.wait(WORD_TIME)
                if row:
                    schedule.mark("code", row - 1, PAIR * pair + side)
                if row < rows:
                    schedule.mark("flag", row, PAIR * pair + 1 - side)
