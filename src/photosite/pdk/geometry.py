"""Rectangles in whole nanometres."""

from typing import NamedTuple

GRID_NM = 5


def nm(micrometres: float) -> int:
    return round(micrometres * 1000)


def snap(nanometres: float) -> int:
    """Round down to the manufacturing grid."""
    return int(nanometres // GRID_NM) * GRID_NM


def off_coarse_grid(nanometres: int) -> int:
    """The first odd grid step from `nanometres` up. Every cell needs a diffusion edge on one.

    Magic reads GDS on a 10 nm grid until a shape that is not a contact needs the finer one. Until
    then it moves contacts by 5 nm, and reports their enclosures as too small.
    """
    return nanometres // (2 * GRID_NM) * 2 * GRID_NM + GRID_NM


class Box(NamedTuple):
    left: int
    bottom: int
    right: int
    top: int

    @classmethod
    def around(cls, x: int, y: int, width: int, height: int) -> "Box":
        """The box of this size centred on (x, y), to within a grid step."""
        left, bottom = snap(x - width / 2), snap(y - height / 2)
        return cls(left, bottom, left + width, bottom + height)

    @property
    def width(self) -> int:
        return self.right - self.left

    @property
    def height(self) -> int:
        return self.top - self.bottom

    @property
    def x(self) -> int:
        return snap((self.left + self.right) / 2)

    @property
    def y(self) -> int:
        return snap((self.bottom + self.top) / 2)

    def grown(self, by: int, vertically: int | None = None) -> "Box":
        dy = by if vertically is None else vertically
        return Box(self.left - by, self.bottom - dy, self.right + by, self.top + dy)

    def moved(self, dx: int, dy: int) -> "Box":
        return Box(self.left + dx, self.bottom + dy, self.right + dx, self.top + dy)

    def spanning(self, *xs: int) -> "Box":
        """This box's heights, from the least of `xs` to the greatest."""
        return Box(min(xs), self.bottom, max(xs), self.top)

    def joined(self, other: "Box") -> "Box":
        """The smallest box that holds both."""
        return Box(*map(min, self[:2], other[:2]), *map(max, self[2:], other[2:]))

    def overlap(self, other: "Box") -> int:
        """The area that both cover."""
        width = min(self.right, other.right) - max(self.left, other.left)
        height = min(self.top, other.top) - max(self.bottom, other.bottom)
        return max(width, 0) * max(height, 0)
