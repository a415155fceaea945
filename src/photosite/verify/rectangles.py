"""A traced layout's conductors as arrays of rectangles in the top cell."""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import klayout.db as db
import numpy as np

from photosite.verify.traced import Floats, Ints, Placements, Traced

STAIR_STEP = 100
"""Nanometres. A slanted edge becomes a staircase of such steps."""


class Rectangles(NamedTuple):
    boxes: Ints
    """Rows of left, bottom, right and top, in nanometres. They may overlap."""
    owners: Ints
    """The island, net or node of each."""


def joined(parts: Iterable[Rectangles]) -> Rectangles:
    """All the rectangles of `parts` in one."""
    none = Rectangles(np.empty((0, 4), np.int64), np.empty(0, np.int64))
    return Rectangles(*map(np.concatenate, zip(none, *parts, strict=True)))


def spans(first: Ints, stop: Ints) -> tuple[Ints, Ints]:
    """Every number of each range from `first` up to `stop`, after the position of its range."""
    counts = np.maximum(stop - first, 0)
    which = np.repeat(np.arange(len(counts)), counts)
    return which, np.arange(len(which)) + (first - np.cumsum(counts) + counts)[which]


def _boxes(polygon: db.Polygon) -> Iterator[tuple[int, int, int, int]]:
    for piece in polygon.decompose_trapezoids():
        box = piece.bbox()
        if piece.is_box():
            yield box.left, box.bottom, box.right, box.top
            continue
        steps = math.ceil(box.height() / STAIR_STEP)
        points = list(piece.each_point())
        low, high = ([p.x for p in points if p.y == y] for y in (box.bottom, box.top))
        for step in range(steps):
            middle = (step + 0.5) / steps
            left, right = (round(end(low) + middle * (end(high) - end(low))) for end in (min, max))
            bottom, top = (box.bottom + box.height() * at // steps for at in (step, step + 1))
            yield left, bottom, right, top


def inner_point(polygon: db.Polygon) -> db.Point:
    """The centre of a polygon's largest rectangle."""
    return max((db.Box(*box) for box in _boxes(polygon)), key=db.Box.area).center()


def placed(polygons: list[db.Polygon], transforms: Floats, owners: Ints) -> Rectangles:
    """Copies of `polygons`. `owners` has a row for each transform and a column for each polygon."""
    upright = (np.abs(transforms[:, 0, 0] * transforms[:, 0, 1]) < 1e-9).all()
    if not upright:
        return joined(
            placed([_moved(polygon, matrix) for polygon in polygons], np.eye(3)[None], row[None])
            for matrix, row in zip(transforms, owners, strict=True)
        )
    rows = [(*box, index) for index, polygon in enumerate(polygons) for box in _boxes(polygon)]
    local = np.array(rows, np.int64).reshape(-1, 5)
    one, other = (
        np.rint(corner @ transforms[:, :2, :2].swapaxes(1, 2) + transforms[:, None, :2, 2])
        for corner in (local[:, 0:2], local[:, 2:4])
    )
    boxes = np.concatenate([np.minimum(one, other), np.maximum(one, other)], axis=2)
    return Rectangles(boxes.reshape(-1, 4).astype(np.int64), owners[:, local[:, 4]].ravel())


def _moved(polygon: db.Polygon, matrix: Floats) -> db.Polygon:
    (a, b, x), (c, d, y) = matrix[:2].tolist()
    return (db.IMatrix2d(a, b, c, d) * polygon).moved(round(x), round(y))


def _of_cell(layout: Traced, cell: Placements, conductor: db.Region) -> Rectangles:
    polygons: list[db.Polygon] = []
    columns: list[int] = []
    for net in cell.circuit.each_net():
        shapes = layout.connectivity.nets.shapes_of_net(net, conductor, False)
        polygons += [polygon.dup() for polygon in shapes.each_merged()]
        columns += [cell.columns[net.cluster_id]] * (len(polygons) - len(columns))
    return placed(polygons, cell.transforms, cell.islands[:, columns])


def rectangles_of(layout: Traced, *conductors: str) -> Rectangles:
    """The shapes of these conductors, owned by islands. Each cell is read once."""
    regions = layout.connectivity.conductors
    return joined(
        _of_cell(layout, cell, regions[name])
        for name in conductors
        if name in regions and not regions[name].is_empty()
        for cell in layout.placements
    )
