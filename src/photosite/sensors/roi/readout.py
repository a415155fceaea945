"""The region-of-interest sensor's schedule: runs of the normal scan and of the regions in turn."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import NDArray

from photosite.circuits.roi_sensor import RoiSensorParameters
from photosite.circuits.sensor.periphery import address_pins
from photosite.sensors.rig import POWER_UP
from photosite.sensors.schedule import EDGE, Schedule
from photosite.sims.lazy import cached_property

Array = NDArray[np.float64]
Ints = NDArray[np.int64]
Corner = tuple[int, int]

SIGNAL_AT, RESET_END, WRITE_START, WRITE_END = 0.5, 0.63, 0.75, 0.9
"""Shares of an access. `reset` rises as the signal is sampled; the reference is sampled at 1."""
ERASE_TIME = 5e-6
BIAS_TIME = 2e-3
"""For the least bias current to charge its decoupling."""


class Accesses(NamedTuple):
    """The slots of a frame that are in use, in order."""

    slots: Ints
    rows: Ints
    cols: Ints
    in_region: NDArray[np.bool_]


@dataclass(frozen=True)
class Readout:
    """Its marks are `signal` and `reference` at a row and a column, as `video` is sampled."""

    p: RoiSensorParameters
    corners: tuple[Corner, ...] = ()
    """The first row and column of each region in the map."""
    bunch: int = 1
    """So many slots follow each other without a pause. It tests a small array at full speed."""

    @property
    def _places(self) -> int:
        """Slots for one read of all regions. Those of a missing region stay idle."""
        return self.p.regions * self.p.region_shape[0] * self.p.region_shape[1]

    @property
    def slots(self) -> int:
        return self.p.rows * self.p.cols + self.p.region_reads * self._places

    @property
    def slot_time(self) -> float:
        return max(1 / (self.p.frame_rate * self.slots), self.p.access_time)

    @property
    def frame_time(self) -> float:
        return self.slots * self.slot_time

    def starts(self, slots: Ints) -> Array:
        """Seconds from the frame's start to these slots'."""
        within = slots % self.bunch
        return np.asarray((slots - within) * self.slot_time + within * self.p.access_time)

    def reset_times(self, slots: Ints) -> Array:
        """When one exposure gives way to the next."""
        return self.starts(slots) + SIGNAL_AT * self.p.access_time

    @cached_property
    def region_slots(self) -> Ints:
        """By read and place. They come in runs of a region's width, evenly spread."""
        p, run = self.p, self.p.region_shape[1]
        runs = np.arange(p.region_reads * self._places // run)
        firsts = (runs + 1) * p.rows * p.cols // runs.size + runs * run
        return np.asarray(np.add.outer(firsts, np.arange(run)).reshape(p.region_reads, -1))

    @cached_property
    def scan_slots(self) -> Ints:
        """By row and column."""
        rest = np.delete(np.arange(self.slots), self.region_slots.ravel())
        return rest.reshape(self.p.rows, self.p.cols)

    def window(self, corner: Corner) -> tuple[slice, slice]:
        (top, left), (height, width) = corner, self.p.region_shape
        return np.s_[top : top + height, left : left + width]

    def around(self, row: float, col: float) -> Corner:
        """The corner of the region on this place, moved inward at the array's edge."""
        top, left = (
            min(max(round(middle - (side - 1) / 2), 0), size - side)
            for middle, side, size in zip(
                (row, col), self.p.region_shape, (self.p.rows, self.p.cols), strict=True
            )
        )
        return top, left

    @cached_property
    def id_map(self) -> NDArray[np.bool_]:
        marked = np.zeros((self.p.rows, self.p.cols), dtype=bool)
        for corner in self.corners:
            marked[self.window(corner)] = True
        return marked

    @cached_property
    def marked(self) -> tuple[Ints, Ints]:
        """The rows and columns of the places. Regions that overlap are read as one."""
        patches = scipy.ndimage.label(self.id_map)[0]
        rows, cols = np.nonzero(patches)
        order = np.argsort(patches[rows, cols], kind="stable")
        return rows[order], cols[order]

    @property
    def used_slots(self) -> Ints:
        """Those of `region_slots` that have a marked pixel."""
        return self.region_slots[:, : len(self.marked[0])]

    @cached_property
    def accesses(self) -> Accesses:
        scan, reads = np.indices(self.id_map.shape).reshape(2, -1), self.p.region_reads
        slots = np.concatenate([self.scan_slots.ravel(), self.used_slots.ravel()])
        order = np.argsort(slots)
        rows, cols = np.hstack([scan, np.tile(self.marked, reads)])[:, order]
        return Accesses(slots[order], rows, cols, order >= self.id_map.size)

    def power_up(self) -> Schedule:
        """Erase the map, and fill it during a first frame, which also resets every pixel."""
        schedule = Schedule()
        schedule.wait(POWER_UP)
        schedule.pulse("erase", width=ERASE_TIME)
        for pin, high in (("select", True), ("lookup", True), ("all_on", not self.p.power_gating)):
            schedule.set(pin, high)
        schedule.wait(BIAS_TIME)
        self.frame(schedule, filling=True)
        return schedule

    def frame(self, schedule: Schedule, *, filling: bool = False, slots: int | None = None) -> None:
        """One frame, or its first `slots`. While it is `filling` the map, regions are not read."""
        start = schedule.now
        schedule.mark("frame")
        for slot, row, col, in_region in zip(*(x[:slots] for x in self.accesses), strict=True):
            if not (filling and in_region):
                _wait_until(schedule, start + float(self.starts(slot)))
                write = filling and self.id_map[row, col]
                self.access(schedule, int(row), int(col), in_region=in_region, write=write)
        _wait_until(schedule, start + self.frame_time)

    def access(
        self, schedule: Schedule, row: int, col: int, *, in_region: bool, write: bool = False
    ) -> None:
        schedule.address(address_pins("row", self.p.rows), row)
        schedule.address(address_pins("col", self.p.cols), col)
        schedule.set("region", bool(in_region))
        schedule.set("read", True)
        schedule.wait(SIGNAL_AT * self.p.access_time)
        schedule.mark("signal", row, col)
        for pin, high, share in (
            ("reset", True, RESET_END - SIGNAL_AT),
            ("reset", False, WRITE_START - RESET_END),
            ("write", bool(write), WRITE_END - WRITE_START),
            ("write", False, 1 - WRITE_END),
        ):
            schedule.set(pin, high)
            schedule.wait(share * self.p.access_time)
        schedule.mark("reference", row, col)
        schedule.set("read", False)


def _wait_until(schedule: Schedule, time: float) -> None:
    """`read` stays high over a pause that is shorter than its own edges."""
    if time - schedule.now > 2 * EDGE:
        schedule.wait(time - schedule.now)
