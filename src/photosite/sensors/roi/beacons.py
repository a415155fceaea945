"""What a beacon sends, and the light of a scene with beacons and a flickering lamp.

A beacon is on or off for chips of 2 ms. Half of each period of the pilot is dark. The other half
is a head, the ID in differential Manchester code with its highest bit first, and a tail.
"""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray

from photosite.circuits.roi_sensor import Beacon, RoiSensorParameters
from photosite.errors import InputError
from photosite.sensors.scenes import Scene

Array = NDArray[np.float64]
Ints = NDArray[np.int64]

PILOT_PERIOD = 0.1
CHIP = 2e-3
CHIPS = round(PILOT_PERIOD / CHIP)
HEAD, TAIL = (1, 1, 1, 1, 0), (0, 1, 1, 1)
BITS = 8
BURST = len(HEAD) + 2 * BITS + len(TAIL)
SPOT_SIGMA = 1.0
"""Pixels. A beacon's image is a Gaussian spot."""
SPOT_REACH = 5 * SPOT_SIGMA


def chips(number: int) -> list[int]:
    """One period of the pilot. The light changes in the middle of each bit, and before a 0."""
    sent = list(HEAD)
    for bit in reversed(range(BITS)):
        first = sent[-1] if number >> bit & 1 else 1 - sent[-1]
        sent += [first, 1 - first]
    return [*sent, *TAIL, *[0] * (CHIPS - BURST)]


def spot(row: float, col: float, rows: ArrayLike, cols: ArrayLike) -> Array:
    """The share of its peak that a beacon puts on these pixels."""
    squared = (np.asarray(rows) - row) ** 2 + (np.asarray(cols) - col) ** 2
    return np.asarray(np.exp(-squared / (2 * SPOT_SIGMA**2)))


def time_on(beacon: Beacon, until: Array) -> Array:
    """Seconds for which it has shone, counted from the start of one of its periods."""
    sums = np.cumsum([0, *chips(beacon.id)]) * CHIP
    periods, rest = np.divmod(until / PILOT_PERIOD - beacon.phase, 1)
    return np.asarray(periods * sums[-1] + np.interp(rest * CHIPS, np.arange(CHIPS + 1), sums))


def check_places(p: RoiSensorParameters) -> None:
    for index, beacon in enumerate(p.beacons):
        for key, place, size in (("row", beacon.row, p.rows), ("col", beacon.col, p.cols)):
            if place > size - 1:
                raise InputError(
                    f"beacons.{index}.{key}: {place:g} is outside the array. "
                    f"Allowed: 0 to {size - 1}"
                )


@dataclass
class Lighting:
    p: RoiSensorParameters
    scene: Scene
    _kept: dict[int, Array] = field(default_factory=dict, init=False)

    def exposure(self, frame: int, rows: Ints, cols: Ints, start: Array, stop: Array) -> Array:
        """Seconds of white light between two times. The scene stands still within a frame."""
        p = self.p
        if frame not in self._kept:
            self._kept = {frame: self.scene.mean(frame, frame + 1, p.rows, p.cols)}
        omega = 2 * np.pi * p.flicker_frequency
        lamp = stop - start + p.flicker * (np.sin(omega * stop) - np.sin(omega * start)) / omega
        light = self._kept[frame][rows, cols] * lamp
        rows, cols = np.broadcast_to(rows, light.shape), np.broadcast_to(cols, light.shape)
        for beacon in p.beacons:
            near = (abs(rows - beacon.row) < SPOT_REACH) & (abs(cols - beacon.col) < SPOT_REACH)
            seconds = time_on(beacon, stop[near]) - time_on(beacon, start[near])
            share = spot(beacon.row, beacon.col, rows[near], cols[near])
            light[near] += beacon.contrast * share * seconds
        return np.asarray(light)
