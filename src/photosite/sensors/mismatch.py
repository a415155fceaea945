"""A sensor's fixed pattern: its size from mismatch runs, and one chip's sample of it."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


@dataclass(frozen=True)
class Spread:
    """Standard deviations under mismatch: offsets in volts, gains as shares."""

    pixel_offset: float
    pixel_gain: float
    column_offset: float
    column_gain: float

    @classmethod
    def of(cls, drops: Array, outputs: Array) -> Self:
        """From the signals on the columns and at the output: dark and lit, by deck and column."""
        lit, gains = drops[1] - drops[0], (outputs[1] - outputs[0]) / (drops[1] - drops[0])
        return cls(
            pixel_offset=_spread(drops[0]),
            pixel_gain=_spread(lit) / lit.mean(),
            column_offset=_spread(outputs[0] - gains.mean() * drops[0]),
            column_gain=_spread(gains) / gains.mean(),
        )


@dataclass(frozen=True)
class Chip:
    """The fixed pattern of one chip."""

    pixel_offset: Array
    pixel_gain: Array
    column_offset: Array
    column_gain: Array

    @classmethod
    def draw(cls, spread: Spread, rows: int, cols: int, rng: np.random.Generator) -> Self:
        return cls(
            rng.normal(0, spread.pixel_offset, (rows, cols)),
            rng.normal(1, spread.pixel_gain, (rows, cols)),
            rng.normal(0, spread.column_offset, cols),
            rng.normal(1, spread.column_gain, cols),
        )


def _spread(by_deck: Array) -> float:
    """The columns of a deck share a bias and their output loads, as those of a chip do."""
    return float(np.sqrt(by_deck.var(axis=1, ddof=1).mean()))
