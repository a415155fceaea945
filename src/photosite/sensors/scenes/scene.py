"""Light that changes with time, sampled on any array of pixels."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from photosite.errors import InputError

Light = NDArray[np.float64]
LightFunction = Callable[[float, int, int], NDArray[Any] | float]
FrameReader = Callable[[], Light]

KEPT_PIXELS = 2**24
"""How many pixels of resampled frames a scene keeps."""


class Scene:
    """Linear light, where 1 is white. Time is counted in frames.

    `source` is one of:

    - a function of time, rows and cols, whose `mean` takes `steps` samples in a frame's time;
    - a 2-D array, or a 3-D one by frame, row and column;
    - a list of functions that each read one frame when it is needed.

    A stored frame k lasts from time k to k + 1, and the last one for ever.
    """

    def __init__(
        self,
        source: LightFunction | NDArray[Any] | Sequence[FrameReader],
        name: str = "scene",
        *,
        frames: int = 1,
        steps: int = 16,
    ) -> None:
        self.name = name
        self._function = source if callable(source) else None
        self._readers: Sequence[FrameReader] = ()
        if isinstance(source, np.ndarray):
            if source.ndim not in (2, 3) or not source.size:
                raise InputError(f"{name}: has the shape {source.shape}. Allowed: 2 or 3 axes")
            stack = source.astype(float).reshape(-1, *source.shape[-2:])
            self._readers = [frame.view for frame in stack]
        elif not callable(source):
            self._readers = source
        self.frames = len(self._readers) or frames
        if min(self.frames, steps) < 1:
            raise InputError(f"{name}: {frames} frames of {steps} steps. Allowed: 1 or more")
        self._steps = steps
        self._kept: dict[tuple[int, int, int], Light] = {}

    def at(self, time: float, rows: int, cols: int) -> Light:
        """The light on each pixel at one instant."""
        if self._function:
            return np.broadcast_to(self._function(time, rows, cols), (rows, cols)).astype(float)
        return self._frame(self._index(time), rows, cols).copy()

    def mean(self, start: float, stop: float, rows: int, cols: int) -> Light:
        """The average of `at` from `start` to `stop`."""
        if stop <= start:
            return self.at(start, rows, cols)
        if self._function:
            edges = np.linspace(start, stop, math.ceil((stop - start) * self._steps) + 1)
        else:
            changes = range(self._index(start) + 1, self._index(math.ceil(stop) - 1) + 1)
            edges = np.array([start, *changes, stop])
        total = np.zeros((rows, cols))
        for begin, length in zip(edges, np.diff(edges), strict=False):
            total += self.at(begin + length / 2, rows, cols) * (length / (stop - start))
        return total

    def check(self, rows: int, cols: int) -> None:
        """Look at every frame, so that a bad one raises InputError now."""
        for index in range(self.frames):
            light = self.at(index, rows, cols)
            if not (np.isfinite(light).all() and light.min() >= 0):
                raise InputError(
                    f"{self.name}, frame {index}: the light is negative or not finite. "
                    "Allowed: 0 and above"
                )

    def _index(self, time: float) -> int:
        return min(max(math.floor(time), 0), self.frames - 1)

    def _frame(self, index: int, rows: int, cols: int) -> Light:
        key = (index, rows, cols)
        if (frame := self._kept.get(key)) is None:
            if len(self._kept) * rows * cols > KEPT_PIXELS:
                self._kept.clear()
            frame = self._kept[key] = resampled(self._readers[index](), rows, cols)
        return frame


def resampled(light: Light, rows: int, cols: int) -> Light:
    """The mean light on each pixel, when the picture is centred and just covers the array."""
    height, width = light.shape
    if (height, width) == (rows, cols):
        return light
    pitch = min(height / rows, width / cols)
    (used_rows, down), (used_cols, across) = (
        _shares(size, count, pitch) for size, count in ((height, rows), (width, cols))
    )
    return down @ light[used_rows, used_cols] @ across.T


def _shares(size: int, count: int, pitch: float) -> tuple[slice, Light]:
    """The picture's pixels that fall on the array, and the share of each in each array pixel."""
    edges = (size / 2 + (np.arange(count + 1) - count / 2) * pitch).clip(0, size)
    first, last = math.floor(edges[0]), math.ceil(edges[-1])
    covered = (edges[:, None] - np.arange(first, last)).clip(0, 1)
    overlap = np.diff(covered, axis=0)
    return slice(first, last), overlap / overlap.sum(axis=1, keepdims=True)
