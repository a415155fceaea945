"""The shape sensor's schedule: expose all pixels, process them in place, and read them in turn."""

from collections.abc import Sequence
from dataclasses import dataclass

from photosite.circuits.sensor.periphery import address_pins
from photosite.circuits.shape_sensor import Rule, ShapeSensorParameters
from photosite.results import Findings
from photosite.sensors.schedule import GAP, Schedule
from photosite.sensors.shape.rules import Array, program
from photosite.sims.benches.figures import Figures
from photosite.sims.lazy import cached_property

RESET_TIME, TRANSFER_TIME, ZERO_TIME, BINARIZE_TIME = 2e-6, 1e-6, 0.5e-6, 0.3e-6
VOTE_TIME, WRITE_TIME = 0.2e-6, 0.1e-6
"""For `level` and the floating gates to settle, and for a pulse to rewrite the pixels."""
SHOWN_PULSES, SHOWN_OUTPUTS = 4, 4
FIGURES = Figures(
    "model",
    frame_rate=("Hz", "From the schedule: exposure, processing and readout in this mode"),
    processing_time=("s", "Of all the pulses of a frame"),
)


def zero(schedule: Schedule) -> None:
    """With all pixels dark, put each floating gate at the trip point of its two transistors."""
    schedule.set("park", False)
    schedule.pulse("zero", width=ZERO_TIME)


def vote(schedule: Schedule, rule: Rule) -> None:
    """Count the neighbours, and then hold every `feed`, so that no change can ripple on."""
    # `keep` also stores the state, and a restore needs the one from before the last pulse.
    schedule.set("keep", rule != "restore")
    schedule.set(rule, True)
    schedule.mark("vote")
    schedule.wait(VOTE_TIME - GAP)
    schedule.set("keep", False)
    schedule.wait(GAP)
    schedule.set("sense", False)
    schedule.wait(GAP)


def write(schedule: Schedule, rule: Rule, seconds: float = WRITE_TIME) -> None:
    schedule.mark("write")
    schedule.pulse("write", width=seconds)
    schedule.set(rule, False)
    schedule.set("sense", True)
    schedule.wait(GAP)
    schedule.mark("state")


@dataclass(frozen=True)
class Readout:
    """Its marks are `frame`, `exposure` and `exposed` as the light starts and stops to count,
    `state` once a binary picture stands, `read`, and `output`."""

    p: ShapeSensorParameters

    def expose(self, schedule: Schedule, rules: Sequence[Rule] | None) -> None:
        """A frame up to its readout. Without `rules` it stays analog."""
        schedule.mark("frame")
        for pin, high in (("keep", False), ("sense", True), ("park", True)):
            schedule.set(pin, high)
        schedule.wait(GAP)
        with schedule.high("reset"):
            with schedule.high("transfer"):
                schedule.wait(RESET_TIME)
                # The binarizer is off until it must decide, since a grey level makes it draw
                # current. Its line couples to the next row's diodes, so it falls before they float.
                schedule.set("sense", False)
                schedule.wait(GAP)
            end = schedule.now + self.p.integration_time - TRANSFER_TIME - 2 * GAP
            schedule.mark("exposure")
            if rules is not None:
                schedule.wait(end - ZERO_TIME - 3 * GAP - schedule.now)
                with schedule.high("sense"):
                    zero(schedule)
            schedule.wait(end - schedule.now)
        schedule.pulse("transfer", width=TRANSFER_TIME)
        schedule.mark("exposed")
        if rules is None:
            return
        schedule.set("sense", True)
        schedule.wait(BINARIZE_TIME)
        schedule.set("keep", True)
        schedule.wait(GAP)
        schedule.mark("state")
        for rule in rules:
            vote(schedule, rule)
            write(schedule, rule)
        schedule.set("keep", True)
        schedule.set("park", True)

    def read(self, schedule: Schedule) -> None:
        p, cols = self.p, address_pins("col", self.p.cols)
        schedule.mark("read")
        for row in range(p.rows):
            schedule.address(address_pins("row", p.rows), row)
            schedule.address(cols, 0)
            schedule.wait(GAP)
            with schedule.high("select"):
                schedule.wait(p.row_time - GAP)
                for column in range(p.cols):
                    schedule.address(cols, column)
                    schedule.wait(p.pixel_time)
                    schedule.mark("output", row, column)

    def _frame(self, rules: Sequence[Rule]) -> Schedule:
        schedule = Schedule()
        self.expose(schedule, None if self.p.mode == "display" else rules)
        self.read(schedule)
        return schedule

    @cached_property
    def frame(self) -> Schedule:
        """One frame in the design's mode."""
        return self._frame(program(self.p))

    @property
    def read_time(self) -> float:
        return self.frame.now - float(self.frame.times("read")[0])

    @property
    def waits(self) -> Array:
        """Seconds from the end of the exposure to each pixel's output."""
        seconds: Array = self.frame.times("output") - self.frame.times("exposed")[0]
        return seconds.reshape(self.p.rows, self.p.cols)

    def findings(self) -> Findings:
        """The rate and the timing diagram of this mode."""
        rules = program(self.p)
        short = self._frame(rules[:SHOWN_PULSES])
        start = short.times("exposed")[0] - TRANSFER_TIME - 2 * ZERO_TIME
        pins = ["park", "zero", "reset", "transfer", "sense", "keep", *dict.fromkeys(rules)]
        diagram = short.diagram(
            f"Timing of the {self.p.mode} mode",
            [*pins, "write", "select", "col0"],
            start,
            short.times("output")[:SHOWN_OUTPUTS][-1],
            f"The end of the exposure, up to {SHOWN_PULSES} pulses, and the first outputs.",
        )
        pulses = self.frame.times("state")[-1] - self.frame.times("state")[0] if rules else 0.0
        metrics = FIGURES.measured(frame_rate=1 / self.frame.now, processing_time=pulses)
        return Findings(metrics=metrics, plots=[diagram])
