"""The capacitance in one window of a layout, from the edges that face left or right.

The window is cut into horizontal strips in which nothing changes with height. Laid end to end
the strips make one line, divided into segments on which no layer changes. Lengths are
nanometres and capacitances attofarads.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from photosite.pdk.geometry import nm
from photosite.pdk.parasitics import (
    FACING,
    FRINGE_SPREAD,
    REACH,
    SIDEWALL,
    WELL_JUNCTION,
    WIRES,
    Facing,
)
from photosite.verify.rectangles import spans
from photosite.verify.traced import Floats, Ints

STACK = ("well", "diff", *WIRES)
"""The conducting layers from the bottom up."""
LAYERS = (*STACK, "capm", "cap2m", "dnwell", "gate", "photodiode")
"""The last two only mark areas whose capacitance a device model holds."""
SUBSTRATE = 0
"""Its owner in every window."""
NOTHING = -1
HALO = nm(REACH)

_TOP_PLATES = {"met3": "capm", "met4": "cap2m"}

Terms = tuple[Ints, Ints, Floats]
"""Pairs of owners, and the capacitance between each pair."""


def _table() -> Floats:
    """`Facing` by the levels of two layers, in either order."""
    table = np.zeros((len(STACK), len(STACK), len(Facing._fields)))
    for upper, lowers in FACING.items():
        for lower, facing in lowers.items():
            table[STACK.index(upper), STACK.index(lower)] = facing
    return table + table.swapaxes(0, 1)


_AREA, _FRINGE_DOWN, _FRINGE_UP = _table().transpose(2, 0, 1)


def _share(area: Floats | float, distance: Ints) -> Floats:
    """The share of an edge's fringe that lands within `distance`."""
    return 2 / np.pi * np.arctan(FRINGE_SPREAD * area * distance / 1000)


def _distinct(*positions: Ints | list[int]) -> Ints:
    """Sorted. This is several times faster than `np.unique`, which hashes."""
    ordered = np.sort(np.concatenate(positions))
    return np.asarray(ordered[np.r_[True, ordered[1:] != ordered[:-1]]])


class _View(NamedTuple):
    """For each segment, the first conductor that one layer sees above or below it."""

    level: Ints
    owner: Ints

    def behind(self, level: int, owner: Ints) -> "_View":
        present = owner != NOTHING
        return _View(np.where(present, level, self.level), np.where(present, owner, self.owner))


class _Edges(NamedTuple):
    owner: Ints
    length: Floats
    """Micrometres."""
    at: Ints
    """Position on the line."""
    start: Ints
    """With `stop`, the stretch of the line that it looks across."""
    stop: Ints
    neighbour: Ints
    """The owner of the wire on the same layer that ends that stretch."""


class Window:
    """Rectangles whose core runs from 0 to `width`, with the HALO on either side of it."""

    def __init__(self, layers: Ints, boxes: Ints, owners: Ints, width: int) -> None:
        left, bottom, right, top = boxes.T
        heights = _distinct(bottom, top)
        # Strips are laid so far apart that no edge sees into the next.
        period = width + 4 * HALO
        box, strip = spans(np.searchsorted(heights, bottom), np.searchsorted(heights, top))
        origins = np.arange(len(heights) - 1) * period + 2 * HALO
        starts, stops = origins[strip] + left[box], origins[strip] + right[box]
        self.cuts = _distinct(starts, stops, origins, origins + width, [0, len(origins) * period])
        segment_strip, x = np.divmod(self.cuts[:-1], period)
        self.in_core = (x >= 2 * HALO) & (x < 2 * HALO + width)
        self.height = np.diff(heights)[segment_strip] / 1000
        self.area = np.diff(self.cuts) / 1000 * self.height * self.in_core
        self.paint = np.full((len(LAYERS), len(x)), NOTHING)
        span, segment = spans(np.searchsorted(self.cuts, starts), np.searchsorted(self.cuts, stops))
        self.paint[layers[box][span], segment] = owners[box][span]

    def _owners(self, layer: str) -> Ints:
        return np.asarray(self.paint[LAYERS.index(layer)])

    def _wire(self, layer: str) -> Ints:
        """The part of a layer whose capacitance no model holds."""
        is_gate = (self._owners("gate") != NOTHING) & (layer == "poly")
        return np.where(is_gate, NOTHING, self._owners(layer))

    def _edges(self, layer: str) -> Iterator[_Edges]:
        """Those that face right, then those that face left."""
        wire, empty = self._wire(layer), self._owners(layer) == NOTHING
        filled = np.flatnonzero(wire != NOTHING)
        for step in (1, -1):
            rank = np.flatnonzero(self.in_core[filled] & empty[filled + step])
            segment = filled[rank]
            at = self.cuts[segment + (step > 0)]
            following = filled[np.clip(rank + step, 0, len(filled) - 1)]
            gap = (self.cuts[following + (step < 0)] - at) * step
            is_near = (gap > 0) & (gap < HALO)
            end = at + step * np.where(is_near, gap, HALO)
            neighbour = np.where(is_near, wire[following], NOTHING)
            start, stop = np.minimum(at, end), np.maximum(at, end)
            yield _Edges(wire[segment], self.height[segment], at, start, stop, neighbour)

    def _seen(self, edges: _Edges, view: _View) -> tuple[Ints, _View, Ints, Ints]:
        """Each conductor that each edge sees, with its nearest and farthest distance."""
        changes = (np.diff(view.level) != 0) | (np.diff(view.owner) != 0)
        firsts = np.r_[0, np.flatnonzero(changes) + 1]
        bounds = np.r_[self.cuts[firsts], self.cuts[-1]]
        edge, run = spans(
            np.searchsorted(bounds, edges.start, "right") - 1, np.searchsorted(bounds, edges.stop)
        )
        one = np.abs(np.maximum(bounds[run], edges.start[edge]) - edges.at[edge])
        other = np.abs(np.minimum(bounds[run + 1], edges.stop[edge]) - edges.at[edge])
        seen = _View(view.level[firsts][run], view.owner[firsts][run])
        return edge, seen, np.minimum(one, other), np.maximum(one, other)

    def _fringe(self, level: int, edges: _Edges, view: _View, table: Floats) -> Terms:
        edge, seen, near, far = self._seen(edges, view)
        area = _AREA[level, seen.level]
        per_length = table[level, seen.level] * (_share(area, far) - _share(area, near))
        return edges.owner[edge], seen.owner, per_length * edges.length[edge]

    def _beside(self, level: int, edges: _Edges) -> Terms:
        """To the neighbour, of which each edge counts half; or to the substrate past the halo."""
        strength, offset = SIDEWALL[STACK[level]]
        gap = edges.stop - edges.start
        alone = edges.neighbour == NOTHING
        per_length = np.where(
            alone,
            _FRINGE_DOWN[level, 0] * (1 - _share(_AREA[level, 0], gap)),
            strength / 2 / (gap / 1000 + offset),
        )
        return edges.owner, np.where(alone, SUBSTRATE, edges.neighbour), per_length * edges.length

    def _junctions(self) -> Iterator[Terms]:
        well, deep = self._owners("well"), self._owners("dnwell")
        plain = self._owners("photodiode") == NOTHING
        yield well, np.where(deep == NOTHING, SUBSTRATE, deep), WELL_JUNCTION * self.area * plain
        yield deep, np.full_like(deep, SUBSTRATE), WELL_JUNCTION * self.area * plain

    def terms(self, *, with_areas: bool) -> Iterator[Terms]:
        """The capacitance of the core's edges and, if asked, of its area."""
        present = [layer for layer in WIRES if (self._wire(layer) != NOTHING).any()]
        edges = {layer: list(self._edges(layer)) for layer in present}
        ground = _View(np.zeros_like(self.cuts[1:]), np.maximum(self._owners("well"), SUBSTRATE))
        below = ground.behind(STACK.index("diff"), self._owners("diff"))
        for layer in WIRES:
            level = STACK.index(layer)
            # Poly lies beside diffusion, not above it.
            view = ground if layer == "poly" else below
            if with_areas and layer in present:
                yield self._wire(layer), view.owner, _AREA[level, view.level] * self.area
            for side in edges.get(layer, ()):
                yield self._fringe(level, side, view, _FRINGE_DOWN)
                yield self._beside(level, side)
            below = below.behind(level, self._owners(layer))
            if layer in _TOP_PLATES:
                # From above, a MiM's top plate hides its bottom plate.
                below = below.behind(level, self._owners(_TOP_PLATES[layer]))
        above = _View(ground.level, np.full_like(ground.owner, NOTHING))
        for layer in reversed(WIRES):
            for side in edges.get(layer, ()):
                yield self._fringe(STACK.index(layer), side, above, _FRINGE_UP)
            above = above.behind(STACK.index(layer), self._owners(layer))
        if with_areas:
            yield from self._junctions()
