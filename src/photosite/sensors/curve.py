"""A response that was simulated at some points, made quick to look up."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]

POINTS = 1024


@dataclass(frozen=True)
class Curve:
    """Values on an even grid. Beyond its ends, it keeps the last."""

    x: Array
    y: Array

    @classmethod
    def through(cls, x: ArrayLike, y: ArrayLike) -> Self:
        """The smooth curve, without overshoot, through points of rising `x`."""
        smooth = scipy.interpolate.PchipInterpolator(x, y)
        grid = np.linspace(smooth.x[0], smooth.x[-1], POINTS)
        return cls(grid, smooth(grid))

    def __call__(self, x: ArrayLike) -> Array:
        # np.interp searches for each value, which is most of a frame's time.
        place = np.clip((np.asarray(x) - self.x[0]) / (self.x[1] - self.x[0]), 0, POINTS - 1)
        below = np.minimum(place.astype(np.intp), POINTS - 2)
        return np.asarray(self.y[below] + (place - below) * np.diff(self.y)[below])

    def inverse(self, y: ArrayLike) -> Array:
        """For a rising curve."""
        return np.asarray(np.interp(np.asarray(y, dtype=float), self.y, self.x))

    def slope(self, x: ArrayLike) -> Array:
        slopes = np.gradient(self.y, self.x)
        return np.asarray(np.interp(np.asarray(x, dtype=float), self.x, slopes))

    def knee(self) -> float:
        """Where the slope has fallen to half of what it is in the first third: full well."""
        slopes = np.abs(np.gradient(self.y, self.x))
        steep = np.flatnonzero(slopes >= np.median(slopes[: POINTS // 3]) / 2)
        return float(self.x[steep[-1]])
