"""From the samples that a file stores to linear light, and the limits on their number."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from photosite.images import srgb_to_linear
from photosite.sensors.scenes.scene import FrameReader, Light

MAX_PIXELS = 80_000_000
"""In one frame."""
MAX_FRAMES = 10_000
MAX_TOTAL_PIXELS = 10**9
MAX_LIGHT = 1e9
"""Times white."""
LUMINANCE = np.array([0.2126, 0.7152, 0.0722])
"""Of linear red, green and blue (ITU-R BT.709)."""
_STRIP_PIXELS = 2**20

Curve = Callable[[Light], Light]
Alpha = Literal["straight", "multiplied"]


class Refusal(Exception):
    """Why a scene cannot be used; the caller adds the file's name."""


@dataclass(frozen=True)
class Frame:
    """A frame whose size is known, and whose samples are not yet read."""

    rows: int
    cols: int
    read: FrameReader

    def __post_init__(self) -> None:
        check_size(self.rows, self.cols)


def check_size(rows: int, cols: int) -> None:
    if not 0 < rows * cols <= MAX_PIXELS:
        raise Refusal(
            f"has {cols:,} x {rows:,} pixels. Allowed: 1 to {MAX_PIXELS:,} pixels in a frame"
        )


def check_length(frames: int, pixels: int) -> None:
    """`pixels` is the total of all frames."""
    if frames > MAX_FRAMES or pixels > MAX_TOTAL_PIXELS:
        raise Refusal(
            f"is too long a sequence. Allowed: {MAX_FRAMES:,} frames, "
            f"and {MAX_TOTAL_PIXELS:,} pixels in all"
        )


def light_of(
    samples: NDArray[Any],
    white: float | None = None,
    *,
    curve: Curve = srgb_to_linear,
    alpha: Alpha = "straight",
) -> Light:
    """The luminance of grey or RGB samples, over black if the last channel is alpha.

    Floats are linear. Integers are encoded by `curve`, up to `white` or their type's largest.
    """
    samples = np.atleast_3d(samples)
    is_float = samples.dtype.kind == "f"
    white = white or (1 if samples.dtype.kind in "fb" else np.iinfo(samples.dtype).max)
    table = None if is_float or white > 2**16 else curve(np.arange(white + 1) / white)
    colours, has_alpha = (3 if samples.shape[2] > 2 else 1), samples.shape[2] in (2, 4)
    light = np.empty(samples.shape[:2])
    step = max(1, _STRIP_PIXELS // samples.shape[1])
    for top in range(0, len(samples), step):
        strip = samples[top : top + step]
        _check_values(strip)
        opacity = (strip[..., -1:] / white).clip(0, 1) if has_alpha else None
        colour = strip[..., :colours]
        if opacity is not None and alpha == "multiplied":
            colour = colour / np.where(opacity > 0, opacity, 1)
            linear = colour if is_float else curve(colour / white)
        elif table is not None:
            linear = table[colour.astype(np.intp)]
        else:
            linear = colour if is_float else curve(colour / white)
        linear = linear if opacity is None else linear * opacity
        light[top : top + step] = linear @ LUMINANCE if colours == 3 else linear[..., 0]
    return light


def _check_values(samples: NDArray[Any]) -> None:
    low, high = float(samples.min()), float(samples.max())
    limit = MAX_LIGHT if samples.dtype.kind == "f" else np.inf
    if not (low >= 0 and high <= limit):
        found = "NaN" if np.isnan(low) else f"{low if low < 0 else high:g}"
        raise Refusal(f"holds the value {found}. Allowed: 0 to {MAX_LIGHT:g} times white")


def upright(light: Light, orientation: object) -> Light:
    """The picture as its EXIF or TIFF orientation tag, 1 to 8, says to show it."""
    turned = light.T if orientation in (5, 6, 7, 8) else light
    rows = -1 if orientation in (3, 4, 7, 8) else 1
    cols = -1 if orientation in (2, 3, 6, 7) else 1
    return turned[::rows, ::cols]


def array_frames(load: Callable[[], NDArray[Any]]) -> list[Frame]:
    """The frames of an array: [frames,] rows, columns [, 1, 3 or 4 channels]."""
    array = load()
    if array.dtype.kind not in "buif":
        raise Refusal(f"holds {array.dtype.name} values. Allowed: floats, integers and booleans")
    has_channels = array.ndim == 4 or (array.ndim == 3 and array.shape[2] in (1, 3, 4))
    if not array.size or array.ndim not in (2, 3, 4) or (has_channels and array.shape[-1] > 4):
        raise Refusal(
            f"has the shape {array.shape}. Allowed: (rows, cols) or (frames, rows, cols), "
            "with or without a last axis of 1, 3 or 4 channels"
        )
    *counted, rows, cols = array.shape[:-1] if has_channels else array.shape
    count = counted[0] if counted else 1
    check_size(rows, cols)
    check_length(count, count * rows * cols)
    white = integer_white(array)

    def read(index: int) -> Light:
        return light_of(load()[index] if counted else load(), white)

    return [Frame(rows, cols, partial(read, index)) for index in range(count)]


def integer_white(array: NDArray[Any]) -> int | None:
    """Integer types other than uint8 and uint16 do not tell their range, so the values do."""
    if array.dtype.kind in "fb" or (array.dtype.kind == "u" and array.itemsize <= 2):
        return None
    if (largest := int(array.max())) >= 2**16:
        raise Refusal(f"holds the integer {largest}. Allowed: 8 or 16 bits, or floats with white 1")
    return 255 if largest <= 255 else 2**16 - 1
