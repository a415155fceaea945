"""Static linearity of a converter from its levels, as in IEEE Std 1658.

Levels lie along the last axis in code order, so that many samples are measured at once.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray


@dataclass(frozen=True)
class Linearity:
    """How far a converter's levels are from a straight line."""

    lsb: NDArray[np.float64]
    """The slope of that line, in the levels' unit per code."""
    dnl: NDArray[np.float64]
    """LSB. Entry k belongs to the step from code k to code k + 1."""
    inl: NDArray[np.float64]
    """LSB, for each code."""


def linearity(levels: ArrayLike, line: Literal["end_point", "best_fit"] = "end_point") -> Linearity:
    """DNL and INL against the line through the first and last level, or the least-squares line.

    Raises ValueError if the levels are not finite or the line is flat.
    """
    values = np.asarray(levels, dtype=float)
    if values.ndim == 0 or values.shape[-1] < 2 or not np.isfinite(values).all():
        raise ValueError("linearity needs two or more finite levels")
    codes = np.arange(values.shape[-1], dtype=float)
    if line == "end_point":
        rise = values - values[..., :1]
        lsb = rise[..., -1:] / codes[-1]
    else:
        codes -= codes.mean()
        rise = values - values.mean(axis=-1, keepdims=True)
        lsb = (rise * codes).sum(axis=-1, keepdims=True) / (codes**2).sum()
    if not lsb.all():
        raise ValueError("the levels do not change with the code")
    return Linearity(lsb=lsb[..., 0], dnl=np.diff(values) / lsb - 1, inl=rise / lsb - codes)


def segment_boundaries(bits: int, top_bits: int) -> NDArray[np.bool_]:
    """Which entries of `dnl` change one of the `top_bits` most significant bits."""
    return np.asarray(np.arange(1, 1 << bits) % (1 << (bits - top_bits)) == 0)
