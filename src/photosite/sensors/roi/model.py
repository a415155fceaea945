"""The region-of-interest sensor at full size, in NumPy. Every number in it is fitted to ngspice."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from photosite.sensors.curve import Curve
from photosite.sensors.mismatch import Chip, Spread
from photosite.sensors.roi.readout import Array, Ints, Readout

Exposure = Callable[[int, Ints, Ints, Array, Array], Array]
"""The photoelectrons in a frame, for rows and columns, from start times to stop times."""


def by_pixel(edges: Array, rows: int, cols: int) -> Array:
    """`Response.edges` over a whole array."""
    return np.repeat(np.repeat(edges, (1, rows - 2, 1), axis=0), (1, cols - 2, 1), axis=1)


@dataclass(frozen=True)
class Response:
    output: Curve
    """`video` after the reset less `video` before it, in volts, for electrons."""
    dark_current: float
    """Electrons a second."""
    edges: Array
    """What an electron counts for, by the first, an inner and the last row and column. A pixel on
    the edge lacks a neighbour's wires, and so has less capacitance."""

    @property
    def full_well(self) -> float:
        return self.output.knee()

    @property
    def black(self) -> float:
        return float(self.output(0))

    @property
    def white(self) -> float:
        return float(self.output(self.full_well))

    @property
    def gain(self) -> float:
        """Volts for an electron in a dark pixel."""
        return float(self.output.slope(self.full_well / 50))


@dataclass(frozen=True)
class Noise:
    reset: float
    """RMS electrons of one reset."""
    read: float
    """RMS volts that the followers and loads put on the difference of two samples."""
    spread: Spread

    def in_the_dark(self, response: Response, exposure: float) -> dict[str, float]:
        """RMS electrons by source."""
        return {
            "kTC of two resets": math.sqrt(2) * self.reset,
            "Followers and loads": self.read / response.gain,
            "Dark shot": math.sqrt(abs(response.dark_current) * exposure),
        }


class Camera:
    """One chip, frame after frame. It begins as the scan of `first` has reset every pixel."""

    def __init__(
        self,
        response: Response,
        exposure: Exposure,
        first: Readout,
        noise: Noise | None,
        rng: np.random.Generator,
    ) -> None:
        self._response, self._exposure, self._noise, self._rng = response, exposure, noise, rng
        self._chip = Chip.draw(noise.spread, first.p.rows, first.p.cols, rng) if noise else None
        self._reset_at = first.reset_times(first.scan_slots) - first.frame_time
        self._scale = by_pixel(response.edges, first.p.rows, first.p.cols)
        self._left = self._reset_noise(self._reset_at.shape)
        self.count = 0
        """Frames so far."""

    def frame(self, readout: Readout, *, filling: bool = False) -> tuple[Array, Array]:
        """The volts of the scan by row and column, and of the regions by read and place.

        The scan does not reset a marked pixel, so it gives nothing for it.
        """
        start = self.count * readout.frame_time
        scanned: NDArray[np.bool_] = ~readout.id_map | filling
        rows, cols = np.nonzero(scanned)
        times = start + readout.reset_times(readout.scan_slots[scanned])
        image = np.zeros(scanned.shape)
        image[scanned] = self._read(rows, cols, times[np.newaxis])[0]
        regions = np.zeros((0, len(readout.marked[0])))
        if not filling:
            regions = self._read(*readout.marked, start + readout.reset_times(readout.used_slots))
        self.count += 1
        return image, regions

    def _reset_noise(self, shape: tuple[int, ...]) -> Array:
        return self._rng.normal(0, self._noise.reset, shape) if self._noise else np.zeros(shape)

    def _read(self, rows: Ints, cols: Ints, stops: Array) -> Array:
        """Each of these pixels at each row of `stops`. A reset's noise shows in two reads."""
        response, curve = self._response, self._response.output
        starts = np.vstack([self._reset_at[rows, cols], stops[:-1]])
        left = np.vstack([self._left[rows, cols], self._reset_noise(stops.shape)])
        self._reset_at[rows, cols], self._left[rows, cols] = stops[-1], left[-1]
        charge = self._exposure(self.count, rows, cols, starts, stops)
        charge = charge + response.dark_current * (stops - starts)
        scale = self._scale[rows, cols]
        if not (self._noise and self._chip):
            return curve(scale * charge)
        # Past the curve's end a pixel is empty whatever comes, and Poisson's law has a limit.
        charge = self._rng.poisson(np.clip(charge, 0, 2 * curve.x[-1])) + left[:-1]
        volts, chip = curve(scale * charge) - response.gain * left[1:], self._chip
        volts = volts * chip.pixel_gain[rows, cols] + chip.pixel_offset[rows, cols]
        volts = volts * chip.column_gain[cols] + chip.column_offset[cols]
        return np.asarray(volts + self._rng.normal(0, self._noise.read, volts.shape))
