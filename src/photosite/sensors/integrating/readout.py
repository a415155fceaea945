"""The schedule: four passes over the rows in each exposure, the last of which also puts out."""

from dataclasses import dataclass

from photosite.circuits.integrating_adc_sensor import (
    FRACTIONS,
    MEMORY_LINES,
    STEPS,
    TRIALS,
    IntegratingAdcSensorParameters,
)
from photosite.circuits.sensor.periphery import address_pins
from photosite.results import Findings
from photosite.sensors.rig import POWER_UP
from photosite.sensors.schedule import GAP, Schedule
from photosite.sims.benches.figures import Figures
from photosite.sims.lazy import cached_property

LAST = len(STEPS) - 1
RESET_TIME = 2e-6
LINE_TIME = 4e-9
"""Seconds that a logic line needs for each row or column that it crosses."""
FIGURES = Figures(
    "model",
    exposure=("s", "Of each frame"),
    highest_frame_rate=("Hz", "At which the schedule's passes over the rows just do not meet"),
)


@dataclass(frozen=True)
class Readout:
    """Its marks are `reset` at a row, as its exposure starts; `signal` and `reference` at a row
    and a step; `decide` there and at a trial; and `output` at a row and a column."""

    p: IntegratingAdcSensorParameters

    @cached_property
    def last_read(self) -> Schedule:
        """A row's longest turn, which sets the pace of every pass."""
        schedule = Schedule()
        self._visit(schedule, 0, LAST)
        return schedule

    @property
    def _shortest_exposure(self) -> float:
        return self.p.rows * self.last_read.now / FRACTIONS[0]

    @property
    def exposure(self) -> float:
        return max(self.p.integration_time, self._shortest_exposure)

    @property
    def _blind_time(self) -> float:
        """From a row's last sample to the end of its reset."""
        return float(self.last_read.times("reset")[0] - self.last_read.times("signal")[0])

    def findings(self) -> Findings:
        pins = [STEPS[LAST], "select", "transfer", "zero", "sample", "reset", *TRIALS, "strobe"]
        pins += [*MEMORY_LINES, "scan"]
        diagram = self.last_read.diagram(
            "Timing of a row's last read",
            pins,
            -GAP,
            self.last_read.now,
            "The three earlier reads end after `write`.",
        )
        rate = 1 / (self._shortest_exposure + self._blind_time)
        metrics = FIGURES.measured(exposure=self.exposure, highest_frame_rate=rate)
        return Findings(metrics=metrics, plots=[diagram])

    def first_frame(self, rows: int) -> Schedule:
        """From power-up: reset and clear the first `rows` rows, and convert them."""
        schedule, pace = Schedule(), self.last_read.now
        for row in range(rows):
            schedule.wait(POWER_UP + row * pace - schedule.now)
            self._address(schedule, row)
            self.restart(schedule, row)
        starts, lead = schedule.times("reset"), self.last_read.times("signal")[0]
        for step, fraction in enumerate(FRACTIONS):
            for row, start in enumerate(starts):
                schedule.wait(start + fraction * self.exposure - lead - schedule.now)
                self._visit(schedule, row, step)
        return schedule

    def restart(self, schedule: Schedule, row: int) -> None:
        """`transfer` falls first, so that its charge and the reset's cancel at the next read."""
        with schedule.high("reset", "select", "clear"), schedule.high("transfer"):
            schedule.wait(RESET_TIME)
            schedule.mark("reset", row)

    def sample(self, schedule: Schedule, row: int, step: int) -> None:
        """Take the diode's level; then cut the diode off, and take the supply's level instead."""
        with schedule.high("select", "sample"):
            with schedule.high("transfer"), schedule.high("zero"):
                schedule.wait(self.p.sample_time)
                schedule.mark("signal", row, step)
            with schedule.high("reset"):
                schedule.wait(self.p.sample_time)
                schedule.mark("reference", row, step)
                schedule.set("sample", False)
                schedule.wait(GAP)

    def _address(self, schedule: Schedule, row: int) -> None:
        schedule.address(address_pins("row", self.p.rows), row)
        schedule.wait(GAP)

    def _visit(self, schedule: Schedule, row: int, step: int) -> None:
        p = self.p
        rise = p.rows * LINE_TIME
        schedule.set(STEPS[step], True)
        self._address(schedule, row)
        schedule.wait(rise)
        self.sample(schedule, row, step)
        with schedule.high("recall"):
            for place, trial in enumerate(TRIALS):
                with schedule.high(trial):
                    schedule.wait(p.compare_time)
                    schedule.mark("decide", row, step, place)
                    schedule.pulse("strobe", width=p.cols * LINE_TIME)
                schedule.wait(rise)
            schedule.wait(GAP)
            schedule.pulse("write", width=p.cols * LINE_TIME)
            schedule.set(STEPS[step], False)
            if step == LAST:
                self._scan(schedule, row)
        if step == LAST:
            self.restart(schedule, row)

    def _scan(self, schedule: Schedule, row: int) -> None:
        p = self.p
        with schedule.high("select", "reset", "scan"):
            schedule.wait(p.sample_time)
            for column in range(p.cols):
                schedule.address(address_pins("col", p.cols), column)
                schedule.wait(max(p.pixel_time, (p.rows + p.cols) * LINE_TIME))
                schedule.mark("output", row, column)
