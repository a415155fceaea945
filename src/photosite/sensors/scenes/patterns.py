"""Built-in scenes. Each fits any array; speeds are in pixels a frame, to the right.

What leaves the array on one side comes back on the other.
"""

import math
from collections.abc import Callable
from pathlib import Path

import numpy as np

from photosite.sensors.scenes.files import frames_at
from photosite.sensors.scenes.scene import Light, LightFunction, Scene

BRIGHT, DIM = 0.9, 0.05
"""The light of objects, and of their background."""
FRAMES = 16
"""The length of a moving pattern. It goes on moving after that."""
DECADES = 5
_STEPS_PER_PIXEL = 4
_BLOBS = ((0.25, 0.22, 0.13), (0.3, 0.7, 0.17), (0.74, 0.3, 0.09), (0.76, 0.74, 0.12))
"""Centre down and across, and radius, as shares of the array."""


def _still(name: str, light: Callable[[int, int], Light | float]) -> Scene:
    return Scene(lambda _, rows, cols: light(rows, cols), name, steps=1)


def _moving(name: str, cover: LightFunction, speed: float, frames: int) -> Scene:
    """`cover` is the share of each pixel that the object covers, once it has moved so far."""

    def light(time: float, rows: int, cols: int) -> Light | float:
        return DIM + (BRIGHT - DIM) * cover(speed * time, rows, cols)

    steps = max(16, math.ceil(_STEPS_PER_PIXEL * abs(speed)))
    return Scene(light, name, frames=frames, steps=steps)


def _span(start: float, length: float, count: int) -> Light:
    """How much of each of `count` pixels lies in a span that wraps around."""
    turns, rest = np.divmod(np.arange(count + 1.0) - start, count)
    return np.diff(turns * length + np.minimum(rest, length))


def _disc(row: float, col: float, radius: float, rows: int, cols: int) -> Light:
    down = np.arange(rows)[:, None] + 0.5 - row
    across = (np.arange(cols) + 0.5 - col + cols / 2) % cols - cols / 2
    cover: Light = (radius + 0.5 - np.hypot(down, across)).clip(0, 1)
    return cover


def flat(level: float = 0.5) -> Scene:
    """The same light everywhere."""
    return _still("flat", lambda rows, cols: level)


def dark() -> Scene:
    """No light."""
    return _still("dark", lambda rows, cols: 0.0)


def gradient() -> Scene:
    """Black in the first column, rising in equal steps of light to white in the last."""
    return _still("gradient", lambda rows, cols: np.linspace(0, 1, cols))


def zone_plate() -> Scene:
    """Rings whose frequency rises to half a cycle a pixel at the middle of the farther edges."""

    def light(rows: int, cols: int) -> Light:
        down, across = (np.arange(count) - (count - 1) / 2 for count in (rows, cols))
        phase = np.pi * np.add.outer(down**2, across**2) / max(rows, cols)
        return 0.5 + 0.5 * np.cos(phase)

    return _still("zone_plate", light)


def high_contrast() -> Scene:
    """Five bands, each a decade brighter than the one on its left, from 1e-5 to 1.

    A band darkens downward through its decade, except for two discs that do the opposite.
    """

    def light(rows: int, cols: int) -> Light:
        band = np.rint(np.linspace(-0.499, DECADES - 0.501, cols))
        ramp = np.linspace(1, 0, rows)[:, None]
        radius = min(0.35 * cols / DECADES, rows / 10)
        across = np.arange(cols) + 0.5 - (band + 0.5) * cols / DECADES
        inside = np.hypot((abs(ramp - 0.5) - 0.3) * (rows - 1), across) < radius
        return np.asarray(10.0 ** (band - DECADES + np.where(inside, 1 - ramp, ramp)))

    return _still("high_contrast", light)


def blobs() -> Scene:
    """Four bright discs of different sizes, which do not touch."""

    def light(rows: int, cols: int) -> Light:
        side = min(rows, cols)
        discs = [_disc(y * rows, x * cols, r * side, rows, cols) for y, x, r in _BLOBS]
        return np.asarray(DIM + (BRIGHT - DIM) * np.maximum.reduce(discs))

    return _still("blobs", light)


def moving_bar(speed: float = 2.0, frames: int = FRAMES) -> Scene:
    """An upright bar, a quarter of the array wide, that starts an eighth from the left."""

    def cover(moved: float, rows: int, cols: int) -> Light:
        return _span(cols / 8 + moved, cols / 4, cols)

    return _moving("moving_bar", cover, speed, frames)


def moving_ball(speed: float = 2.0, frames: int = FRAMES) -> Scene:
    """A disc at half height, that starts a quarter from the left."""

    def cover(moved: float, rows: int, cols: int) -> Light:
        return _disc(rows / 2, cols / 4 + moved, min(rows, cols) / 6, rows, cols)

    return _moving("moving_ball", cover, speed, frames)


def moving_t(speed: float = 1.0, frames: int = FRAMES) -> Scene:
    """A letter T, half as large as the array's shorter side, that starts near the left."""

    def cover(moved: float, rows: int, cols: int) -> Light:
        size = min(rows, cols) / 2
        top, left, stroke = (rows - size) / 2, cols / 16 + moved, size / 4
        beam = np.outer(_span(top, stroke, rows), _span(left, size, cols))
        stem_across = _span(left + (size - stroke) / 2, stroke, cols)
        return beam + np.outer(_span(top + stroke, size - stroke, rows), stem_across)

    return _moving("moving_t", cover, speed, frames)


def portrait() -> Scene:
    """The US Navy's public-domain photograph of Grace Hopper, from Matplotlib's sample data."""
    from matplotlib import get_data_path

    frames = frames_at(Path(get_data_path(), "sample_data", "grace_hopper.jpg"))
    return Scene([frame.read for frame in frames], "portrait")


PATTERNS: dict[str, Callable[[], Scene]] = {
    pattern.__name__: pattern
    for pattern in (
        *(flat, dark, gradient, zone_plate, high_contrast, blobs),
        *(moving_bar, moving_ball, moving_t, portrait),
    )
}
