"""The multiresolution sensor's schedule: a window, read in blocks of n rows by m columns."""

from dataclasses import dataclass

from photosite.circuits.multires_sensor import MultiresSensorParameters
from photosite.circuits.sensor.periphery import address_pins
from photosite.results import Findings
from photosite.sensors.converter import clock_converters
from photosite.sensors.rig import POWER_UP
from photosite.sensors.schedule import GAP, Schedule
from photosite.sims.benches.figures import Figures
from photosite.sims.lazy import cached_property

RESET_TIME = 0.5e-6
SHOWN_OUTPUTS = 4
FIGURES = Figures(
    "model",
    frame_rate=("Hz", "The most that the schedule allows, for this window and kernel"),
    exposure=("s", "Of each frame"),
)


@dataclass(frozen=True)
class Readout:
    """Its marks are `reset` and `signal` at a row, as the pixels' exposure starts and ends,
    `reference` as their reset level is taken, and `output` at a block's first row and column."""

    p: MultiresSensorParameters

    @property
    def block_rows(self) -> range:
        p = self.p
        return _starts(p.window_top, p.window_rows or p.rows - p.window_top, p.kernel_rows)

    @property
    def block_cols(self) -> range:
        p = self.p
        return _starts(p.window_left, p.window_cols or p.cols - p.window_left, p.kernel_cols)

    def joins(self, column: int) -> bool:
        """Whether the column's `row` capacitor is shorted to the next one's."""
        return self._place(column) != self.p.kernel_cols - 1

    def merges(self, column: int) -> bool:
        return self._place(column) < self.p.kernel_rows - 1

    def stores(self, column: int, row_of_block: int) -> bool:
        return self._place(column - row_of_block) == 0

    def _place(self, column: int) -> int:
        return (column - self.p.window_left) % self.p.kernel_cols

    @cached_property
    def one_row_of_blocks(self) -> Schedule:
        """Every row of blocks takes this same time."""
        schedule = Schedule()
        self.read_blocks(schedule, self.block_rows[0])
        return schedule

    @property
    def frame_time(self) -> float:
        """Seconds to read the window once."""
        return self.one_row_of_blocks.now * len(self.block_rows)

    @property
    def _blind_time(self) -> float:
        """From a row's signal sample to the end of its reset."""
        reset, signal = (self.one_row_of_blocks.times(event)[0] for event in ("reset", "signal"))
        return float(reset - signal)

    @property
    def exposure(self) -> float:
        """Reading a row resets it, so it is exposed at least until the next frame's read."""
        return max(self.p.integration_time, self.frame_time - self._blind_time)

    def findings(self) -> Findings:
        """The rate and the timing diagram of this view."""
        schedule = self.one_row_of_blocks
        pins = ["row0", "select", "clear", "sample", "join", "store_signal", "reset", "store_reset"]
        pins += ["pointer_clock", "merge"]
        pins += ["read_signal", "clamp", "read_reset"] if self.p.output == "adc" else ["scan"]
        end = schedule.times("output")[:SHOWN_OUTPUTS][-1]
        kernel = f"{self.p.kernel_rows} x {self.p.kernel_cols}"
        address = address_pins("col", self.p.cols)[:2]
        diagram = schedule.diagram(
            f"Timing of a row of {kernel} blocks", [*pins, *address], 0, end, "Its first outputs."
        )
        metrics = FIGURES.measured(frame_rate=1 / self.frame_time, exposure=self.exposure)
        return Findings(metrics=metrics, plots=[diagram])

    def first_frame(self) -> Schedule:
        """From power-up: load the patterns, reset each row, expose, and read."""
        schedule = Schedule()
        schedule.wait(POWER_UP)
        self.load_patterns(schedule)
        rehearsal = Schedule()
        self._read_window(rehearsal)
        # The rows are reset at the pace at which they are read, so all have the same exposure.
        start = schedule.now
        for time, (row,) in zip(rehearsal.times("reset"), rehearsal.places("reset"), strict=True):
            schedule.wait(start + time - RESET_TIME - 2 * GAP - schedule.now)
            self._address_row(schedule, row)
            with schedule.high("select"):
                self._reset(schedule, row)
        schedule.wait(start + self._blind_time + self.exposure - schedule.now)
        schedule.mark("frame")
        self._read_window(schedule)
        return schedule

    def load_patterns(self, schedule: Schedule) -> None:
        for column in reversed(range(self.p.cols)):
            schedule.set("join_data", self.joins(column))
            schedule.set("merge_data", self.merges(column))
            schedule.set("pointer_data", self.stores(column, 0))
            schedule.wait(GAP)
            schedule.pulse("pattern_clock", "pointer_clock")

    def _read_window(self, schedule: Schedule) -> None:
        for top in self.block_rows:
            self.read_blocks(schedule, top)

    def read_blocks(self, schedule: Schedule, top: int) -> None:
        """Average one row of blocks, and put it out."""
        p = self.p
        schedule.set("clear", True)
        for step in range(p.kernel_cols):
            if step < p.kernel_rows:
                self._read_row(schedule, top + step)
            if p.kernel_cols > 1:
                schedule.set("pointer_data", self.stores(0, step + 1))
                schedule.wait(GAP)
                schedule.pulse("pointer_clock")
        with schedule.high("merge"):
            schedule.wait(self._sharing(p.kernel_rows))
            if p.output == "adc":
                self._convert(schedule)
            for left in self.block_cols:
                schedule.address(address_pins("col", p.cols), left)
                schedule.set("scan", p.output == "analog")
                schedule.wait(p.pixel_time)
                schedule.mark("output", top, left)
            schedule.set("scan", False)

    def _read_row(self, schedule: Schedule, row: int) -> None:
        self._address_row(schedule, row)
        with schedule.high("select"):
            self._sample(schedule, "signal", row)
            schedule.set("clear", False)
            schedule.wait(GAP)
            self._store(schedule, "store_signal")
            self._reset(schedule, row)
            self._sample(schedule, "reference", row)
        self._store(schedule, "store_reset")

    def _address_row(self, schedule: Schedule, row: int) -> None:
        schedule.address(address_pins("row", self.p.rows), row)
        schedule.wait(GAP)

    def _reset(self, schedule: Schedule, row: int) -> None:
        with schedule.high("reset"):
            schedule.wait(RESET_TIME - GAP)
            schedule.mark("reset", row)

    def _sample(self, schedule: Schedule, level: str, row: int) -> None:
        with schedule.high("sample"):
            schedule.wait(self.p.sample_time - GAP)
            schedule.mark(level, row)

    def _store(self, schedule: Schedule, pin: str) -> None:
        with schedule.high("join"):
            schedule.pulse(pin, width=self._sharing(self.p.kernel_cols))

    def _sharing(self, switches: int) -> float:
        """Charge diffuses along a chain of switches, in a time that grows with its square."""
        return self.p.share_time * (switches + 1) ** 2 / 4

    def _convert(self, schedule: Schedule) -> None:
        with schedule.high("read_signal"):
            schedule.pulse("clamp", width=self.p.sample_time)
            schedule.mark("clamped")
        with schedule.high("read_reset"):
            schedule.wait(self.p.sample_time)
            schedule.mark("convert")
            clock_converters(schedule, self.p.adc())


def _starts(first: int, length: int, kernel: int) -> range:
    return range(first, first + length - kernel + 1, kernel)
