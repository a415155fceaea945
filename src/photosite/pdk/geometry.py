"""Rectangles in whole nanometres."""

from typing import NamedTuple

GRID_NM = 5


def nm(micrometres: float) -> int:
    return round(micrometres * 1000)


def snap(nanometres: float) -> int:
    """Round down to the manufacturing grid."""
    return int(nanometres // GRID_NM) * GRID_NM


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

    def joined(self, other: "Box") -> "Box":
        """The smallest box that holds both."""
        return Box(*map(min, self[:2], other[:2]), *map(max, self[2:], other[2:]))
