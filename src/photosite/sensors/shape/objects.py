"""Scenes of known shapes, and what a host makes of a binary frame."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy

from photosite.images import Note
from photosite.measure.image import block_means, centroid
from photosite.sensors.scenes.patterns import BRIGHT, DIM
from photosite.sensors.shape.rules import Array, Flags

Outline = Callable[[Array, Array], Flags]
"""Whether the points (y, x) are in a shape, which reaches about 1 from the origin. y is down."""

SAMPLES = 8
"""Along each side of a pixel."""
SHAPES: dict[str, Outline] = {
    "Disc": lambda y, x: np.hypot(y, x) < 1,
    "Square": lambda y, x: np.maximum(abs(y), abs(x)) < 0.8,
    "Rectangle": lambda y, x: (abs(y) < 0.35) & (abs(x) < 1),
    "Slanted ellipse": lambda y, x: np.hypot((x + y) / 1.4, (x - y) / 0.7) < 1,
    "Triangle": lambda y, x: (y < 0.8) & (abs(x) < (y + 1) / 2),
    "L": lambda y, x: (np.maximum(abs(y), abs(x)) < 0.9) & ((x < -0.3) | (y > 0.3)),
    "Crescent": lambda y, x: (np.hypot(y, x) < 1) & (np.hypot(y, x - 0.5) > 0.8),
    "Dumbbell": lambda y, x: (np.hypot(y, abs(x) - 0.6) < 0.4) | (abs(y) < 0.06) & (abs(x) < 0.6),
    "Ring": lambda y, x: abs(np.hypot(y, x) - 0.8) < 0.2,
    "Thin line": lambda y, x: (abs(y) < 0.04) & (abs(x) < 1),
    "Whole array": lambda y, x: np.isfinite(y),
}


class Spot(NamedTuple):
    """Bright pixels that touch. Pixel 0's middle is at 0."""

    row: float
    column: float
    pixels: int

    def note(self) -> Note:
        return self.row - 1, self.column - 1, 3, 3, ""


def spots(bright: Flags) -> list[Spot]:
    labels, count = scipy.ndimage.label(bright, np.ones((3, 3)))
    masks = (labels == label for label in range(1, count + 1))
    return [Spot(*centroid(mask), int(mask.sum())) for mask in masks]


def cover(
    outline: Outline, size: tuple[int, int], at: tuple[float, float], radius: float, turn: float = 0
) -> Array:
    """The share of each pixel that a shape covers. `turn` is in radians."""
    fine = np.indices([SAMPLES * side for side in size]) + 0.5
    y, x = ((fine[axis] / SAMPLES - 0.5 - at[axis]) / radius for axis in (0, 1))
    cos, sin = math.cos(turn), math.sin(turn)
    return block_means(outline(y * cos - x * sin, x * cos + y * sin), SAMPLES, SAMPLES)


def lit(covered: Array) -> Array:
    return DIM + (BRIGHT - DIM) * covered


def scattered(size: tuple[int, int], rng: np.random.Generator) -> list[Array]:
    """The covers of four convex, symmetric objects, one in each quarter, of any size and turn."""
    covers, room = [], min(size) / 4
    for quarter in np.ndindex(2, 2):
        radius = room * rng.uniform(0.35, 0.7)
        row, column = (np.add(quarter, 0.5) * size / 2 - 0.5) + rng.uniform(-1, 1, 2) * room / 10
        outline = SHAPES[rng.choice(["Disc", "Square", "Rectangle", "Slanted ellipse"])]
        covers.append(cover(outline, size, (row, column), radius, rng.uniform(0, math.pi)))
    return covers


def position_error(remains: Flags, covered: Array) -> float | None:
    """Pixels from the middle of what remains of an object to its true centroid, if any does."""
    own = remains & (covered > 0)
    return math.dist(centroid(own), centroid(covered)) if own.any() else None
