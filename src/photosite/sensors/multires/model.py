"""The multiresolution sensor at full size, in NumPy. Every number in it is fitted to ngspice."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import ArrayLike, NDArray

from photosite.measure.image import block_means
from photosite.sensors.curve import Curve
from photosite.sensors.mismatch import Chip
from photosite.sensors.multires.readout import Readout

Array = NDArray[np.float64]


@dataclass(frozen=True)
class Column:
    """From a pixel's charge to the level that the bank samples."""

    signal: Curve
    """Volts for electrons."""
    reference: float
    """Volts after a reset."""
    dark_current: float
    """Electrons a second."""
    slew: float
    """Volts that an output line can fall from one value to the next."""


@dataclass(frozen=True)
class Bank:
    """From a block's mean level to the level that is stored."""

    vref: float
    errors: Array
    """The weights of `terms`, for the reset and the signal bank."""

    @staticmethod
    def terms(shared: ArrayLike, rows: int, cols: int) -> Array:
        """Wiring and injected charge each spread over the capacitors that are joined."""
        x, one = np.asarray(shared, dtype=float), np.ones(np.shape(shared))
        return np.array([x, x / (cols + 1), x / rows, x * x, one, one / (cols + 1), one / rows])

    def shared(self, mean: ArrayLike, cols: int) -> Array:
        """Ideally m capacitors at `mean` share with one at `vref`. This is the rise above it."""
        return np.asarray((np.asarray(mean) - self.vref) * cols / (cols + 1))

    def stored(self, side: int, mean: ArrayLike, rows: int, cols: int) -> Array:
        shared = self.shared(mean, cols)
        error = np.tensordot(self.errors[side], self.terms(shared, rows, cols), 1)
        return np.asarray(self.vref + shared + error)


@dataclass(frozen=True)
class Noise:
    """RMS values."""

    reset: float
    """Electrons, of one reset."""
    column: float
    """Volts, of the difference of a pixel's two samples."""
    capacitor: float
    """√(kT/C) of one of the bank's capacitors."""
    output: float
    """Volts that the output stage adds."""


@dataclass(frozen=True)
class Model:
    column: Column
    bank: Bank
    follower: Curve
    scaled: Polynomial
    """From the difference of the two followers to the output. It is that, but for an ADC."""
    noise: Noise | None = None
    chip: Chip | None = None

    def of_chip(self, noise: Noise, chip: Chip) -> Self:
        return replace(self, noise=noise, chip=chip)

    def read(
        self,
        electrons: Array,
        view: Readout,
        rng: np.random.Generator | None = None,
        exposure: float | None = None,
    ) -> Array:
        """Output volts by block, for the mean photoelectrons of every pixel of the array.

        `rng` draws the temporal noise. The dark current flows for the view's own `exposure`.
        """
        rows, cols = view.p.kernel_rows, view.p.kernel_cols
        tops, lefts = view.block_rows, view.block_cols
        window = np.s_[tops[0] : tops[-1] + rows, lefts[0] : lefts[-1] + cols]
        seconds = view.exposure if exposure is None else exposure
        charge = electrons[window] + self.column.dark_current * seconds
        if rng and self.noise:
            # Past the curve's end a pixel is empty whatever comes, and Poisson's law has a limit.
            counted = rng.poisson(np.clip(charge, 0, 2 * self.column.signal.x[-1]))
            charge = counted + self.noise.reset * rng.standard_normal(charge.shape)
        drop = self.column.reference - self.column.signal(charge)
        if self.chip:
            drop = drop * self.chip.pixel_gain[window] + self.chip.pixel_offset[window]
        reset, signal = self._buffered(block_means(drop, rows, cols), rows, cols)
        if view.p.output == "analog":
            fallen = self.column.slew * np.arange(len(lefts))
            signal = np.maximum.accumulate(signal + fallen, axis=1) - fallen
        volts = np.asarray(self.scaled(reset - signal))
        if self.chip:
            volts = volts * self.chip.column_gain[lefts] + self.chip.column_offset[lefts]
        if rng and self.noise:
            after_pixel = list(self.budget(self.noise, rows, cols).values())[1:]
            volts += math.hypot(*after_pixel) * rng.standard_normal(volts.shape)
        return volts

    def _buffered(self, drop: ArrayLike, rows: int, cols: int) -> tuple[Array, Array]:
        means = self.column.reference, self.column.reference - np.asarray(drop)
        reset, signal = (self.bank.stored(side, means[side], rows, cols) for side in (0, 1))
        return self.follower(reset), self.follower(signal)

    def flat(self, electrons: ArrayLike, rows: int = 1, cols: int = 1) -> Array:
        """The output for blocks whose pixels all hold this charge, without noise or mismatch."""
        drop = self.column.reference - self.column.signal(electrons)
        reset, signal = self._buffered(drop, rows, cols)
        return np.asarray(self.scaled(reset - signal))

    @property
    def full_well(self) -> float:
        return self.column.signal.knee()

    def gain(self, rows: int = 1, cols: int = 1) -> float:
        """Output volts for an electron in each pixel of a dark block."""
        some = self.column.signal.x[-1] / 50
        return float(np.diff(self.flat([0, some], rows, cols))[0] / some)

    def budget(self, noise: Noise, rows: int = 1, cols: int = 1) -> dict[str, float]:
        """Volts RMS at the output in the dark. The first arises before the pixel's curve."""
        per_electron, pixels = self.gain(rows, cols), math.sqrt(rows * cols)
        per_volt = per_electron / -float(self.column.signal.slope(self.column.signal.x[-1] / 100))
        per_stored_volt = per_volt * (cols + 1) / cols
        # Each row: what is left of the clearing's kT/C, and the sharing's own. Then the merge's.
        each_row = 1 / (cols + 1) ** 2 + cols / (cols + 1)
        variance = (each_row + rows - 1) / rows
        return {
            "Reset before the exposure": noise.reset * per_electron / pixels,
            "Reset after it": noise.reset * per_electron / pixels,
            "Pixel follower, load and sampling": noise.column * per_volt / pixels,
            "kT/C of the second banks": noise.capacitor * math.sqrt(2 * variance) * per_stored_volt,
            "Output stage": noise.output,
        }
