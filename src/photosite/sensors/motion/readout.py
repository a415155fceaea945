"""The motion-adaptive sensor's schedule: each row is judged, and then put out."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from photosite.circuits.motion_sensor import PHASES, MotionSensorParameters
from photosite.circuits.motion_sensor.parameters import Scan
from photosite.circuits.sensor.periphery import address_pins
from photosite.results import Findings
from photosite.sensors.schedule import GAP, Schedule
from photosite.sims.benches.figures import Figures
from photosite.sims.lazy import cached_property

SHARES = {"zero": 0.26, "store": 0.17, "compare": 0.21, "update": 0.18, "restore": 0.18}
"""Of what the gaps leave of `processing_time`."""
GAPS = 8
FIGURES = Figures(
    "model",
    row_processing_time=("s", "From the schedule: to read, judge, reset and store a row"),
    highest_frame_rate=("Hz", "From the schedule, with the readout, if every pixel is flagged"),
    frame_time=("s", "From one judgement of a pixel to the next, in a capture"),
)


class Pace(NamedTuple):
    """What the model and the receiver need of the schedule."""

    frame_time: float
    after_storing: float
    after_reset: float
    """The shares of a frame from those moments to the row's second write of I_Cst."""


@dataclass(frozen=True)
class Readout:
    """Its marks are `recalled` as I_Cst and I_Cm are taken, `stored` as I_PD is, `judged` as the
    flags are set, `reset` and `restored` as a reset ends and its level is stored, and `flag` and
    `output` as those pins are to be sampled. Each has its row, and the last two their turn."""

    p: MotionSensorParameters

    def process(self, schedule: Schedule, row: int, *, forced: bool) -> None:
        def settle(phase: str, event: str | None = None) -> None:
            schedule.wait(SHARES[phase] * (self.p.processing_time - GAPS * GAP))
            if event:
                schedule.mark(event, row)

        def pulse(pin: str, phase: str, event: str | None = None) -> None:
            schedule.set(pin, True)
            settle(phase, event)
            schedule.set(pin, False)

        def compare(now: bool) -> None:
            schedule.wait(GAP)
            schedule.set("compare", now)
            schedule.set("recall", not now)

        schedule.mark("row", row)
        schedule.address(address_pins("row", self.p.rows), row)
        schedule.wait(GAP)
        schedule.set("select", True)
        schedule.set("recall", True)
        pulse("zero", "zero", "recalled")
        compare(True)
        pulse("store", "store", "stored")
        settle("compare")
        schedule.set("decide", self.p.adaptive)
        schedule.set("force", forced)
        schedule.wait(GAP)
        schedule.mark("judged", row)
        schedule.set("decide", False)
        schedule.set("force", False)
        compare(False)
        schedule.wait(GAP)
        schedule.set("reset", True)
        pulse("update", "update")
        schedule.wait(GAP)
        schedule.mark("reset", row)
        schedule.set("reset", False)
        schedule.wait(GAP)
        pulse("store", "restore", "restored")
        schedule.wait(GAP)
        schedule.set("select", False)
        schedule.set("recall", False)
        schedule.mark("processed", row)

    def put_out(self, schedule: Schedule, row: int, flagged: int) -> None:
        """The normal register gives all flags. The skipping one then has `flagged` turns."""
        p = self.p
        schedule.set("skip", p.scan == "skipping")
        if p.scan == "normal":
            _scan(schedule, "scan", p.cols, p.pixel_time, ("flag", "output"), row)
            return
        _scan(schedule, "scan", p.cols, 2 * GAP, ("flag",), row)
        if flagged:
            _scan(schedule, "skip", flagged, p.pixel_time, ("output",), row)

    def one_row(self, flagged: int) -> Schedule:
        schedule = Schedule()
        self.process(schedule, 0, forced=False)
        self.put_out(schedule, 0, flagged)
        return schedule

    @cached_property
    def _fullest_row(self) -> Schedule:
        return self.one_row(self.p.cols)

    @property
    def highest_frame_rate(self) -> float:
        return 1 / (self.p.rows * self._fullest_row.now)

    @property
    def frame_time(self) -> float:
        """Rows come at an even pace whatever their flags, or I_t would depend on other pixels."""
        return 1 / min(self.p.frame_rate, self.highest_frame_rate)

    def pace(self, frame_time: float | None = None) -> Pace:
        seconds = frame_time or self.frame_time
        stored, reset, restored = (
            float(self._fullest_row.times(event)[0]) for event in ("stored", "reset", "restored")
        )
        return Pace(seconds, (restored - stored) / seconds, (restored - reset) / seconds)

    def forced(self, count: int) -> list[bool]:
        """Which of a capture's frames flag every pixel. The first gives each its I_Cm."""
        return [at % self.p.longest_integration == 0 or at == count - 1 for at in range(count)]

    def from_power_up(self, wait: float, frame_time: float, scans: Sequence[Scan]) -> Schedule:
        """Empty the registers, reset all pixels, and run a frame for each of `scans`.

        The first is forced. Every column has a turn at the outputs, whatever the flags.
        """
        schedule, p = Schedule(), self.p
        schedule.wait(wait)
        for _ in range(p.cols):
            schedule.pulse("scan_clock", "skip_clock")
        start, row_time = schedule.now, frame_time / p.rows
        for row in range(p.rows):
            schedule.wait(start + row * row_time - schedule.now)
            self._empty(schedule, row)
        for frame, scan in enumerate(scans):
            for row in range(p.rows):
                schedule.wait(start + (frame + 1) * frame_time + row * row_time - schedule.now)
                self.process(schedule, row, forced=frame == 0)
                Readout(p.model_copy(update={"scan": scan})).put_out(schedule, row, p.cols)
        return schedule

    def _empty(self, schedule: Schedule, row: int) -> None:
        """Reset a row and store that, when `process` would, with fewer edges."""
        reset, restored = (self._fullest_row.times(event)[0] for event in ("reset", "restored"))
        schedule.address(address_pins("row", self.p.rows), row)
        schedule.wait(GAP)
        with schedule.high("select"), schedule.high("store"):
            schedule.pulse("force", "reset", width=reset - 3 * GAP)
            schedule.wait(restored - reset - GAP)
            schedule.mark("emptied", row)

    def findings(self) -> Findings:
        """The rates, and the timing diagram of a row."""
        schedule = self.one_row(min(3, self.p.cols))
        processed = float(schedule.times("processed")[0])
        pins = ["scan_start", "scan_clock"]
        pins += ["skip_start", "skip_clock"] if self.p.scan == "skipping" else []
        phases = [pin for pin in PHASES if pin != "force"]
        diagram = schedule.diagram(
            "Timing of a row", [*phases, *pins], 0, schedule.now, "With up to three flagged pixels."
        )
        metrics = FIGURES.measured(
            row_processing_time=round(processed, 12),
            highest_frame_rate=self.highest_frame_rate,
            frame_time=self.frame_time,
        )
        return Findings(metrics=metrics, plots=[diagram])


def _scan(
    schedule: Schedule, register: str, turns: int, period: float, events: Sequence[str], row: int
) -> None:
    """One more clock than there are turns takes the token out of the register."""
    start, clock = f"{register}_start", f"{register}_clock"
    schedule.set(start, True)
    schedule.wait(GAP)
    for turn in range(turns):
        schedule.set(clock, True)
        schedule.wait(GAP)
        schedule.set(clock, False)
        schedule.set(start, False)
        schedule.wait(period - GAP)
        for event in events:
            schedule.mark(event, row, turn)
    schedule.pulse(clock)
