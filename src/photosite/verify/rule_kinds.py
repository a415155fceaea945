"""The kinds of design rule. Each function here turns a row of the rule table into a check.

Values are micrometres, and distances are Euclidean. A check first looks for suspects with
boolean operations, which stay inside the cells of an array, and measures only those.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import klayout.db as db

from photosite.pdk.geometry import GRID_NM, nm
from photosite.verify.masks import Masks

Marks = db.Region | db.Edges | db.EdgePairs
Finder = Callable[[Masks], Iterable[Marks]]

PROJECTION = db.Metrics.Projection
MAY_TOUCH = db.ZeroDistanceMode.NeverIncludeZeroDistance
MAX_SPARSENESS = 3.0
"""The area of a polygon's bounding box over its own."""


@dataclass(frozen=True)
class Rule:
    id: str
    message: str
    layer: str
    """The rule cannot be broken while this layer is empty."""
    find: Finder


def width(rule: str, layer: str, least: float) -> Rule:
    message = f"{layer} is narrower than {least:g} µm"
    return Rule(rule, message, layer, lambda m: [m[layer].width_check(nm(least))])


def space(rule: str, layer: str, least: float) -> Rule:
    message = f"space or notch in {layer} is under {least:g} µm"
    return Rule(rule, message, layer, lambda m: [m[layer].space_check(nm(least))])


def area(rule: str, layer: str, least: float) -> Rule:
    message = f"area of {layer} is under {least:g} µm²"
    return Rule(rule, message, layer, lambda m: [m[layer].with_area(0, round(least * 1e6), False)])


def hole_area(rule: str, layer: str, least: float) -> Rule:
    def find(m: Masks) -> Iterator[Marks]:
        yield m[layer].holes().with_area(0, round(least * 1e6), False)

    return Rule(rule, f"a hole in {layer} is under {least:g} µm²", layer, find)


def square(rule: str, layer: str, side: float) -> Rule:
    def find(m: Masks) -> Iterator[Marks]:
        yield m[layer].non_squares()
        yield m[layer].squares().with_area(nm(side) ** 2, True)

    return Rule(rule, f"{layer} is not a square of {side:g} µm", layer, find)


def rectangular(rule: str, layer: str) -> Rule:
    return Rule(rule, f"{layer} is not a rectangle", layer, lambda m: [m[layer].non_rectangles()])


def separation(rule: str, layer: str, other: str, least: float, *, may_touch: bool = False) -> Rule:
    """Keep two layers apart. Unless they `may_touch`, abutting and overlapping break the rule."""

    def find(m: Masks) -> Iterator[Marks]:
        near = m[layer].sized(nm(least)) & m[other]
        if near.is_empty():
            return
        if may_touch:
            yield m[layer].separation_check(near, nm(least), zero_distance_mode=MAY_TOUCH)
        else:
            yield m[layer].separation_check(near, nm(least))
            yield m[layer] & near

    return Rule(rule, f"{layer} is closer than {least:g} µm to {other}", layer, find)


def enclosure(rule: str, inner: str, outer: str, least: float) -> Rule:
    """`outer` surrounds `inner`. The rule is also broken where `outer` is absent."""

    def find(m: Masks) -> Iterator[Marks]:
        bare = m[inner].sized(nm(least)) - m[outer]
        if not bare.is_empty():
            yield m[inner] & bare
            yield m[inner].separation_check(bare, nm(least))

    return Rule(rule, f"{inner} is not enclosed by {least:g} µm of {outer}", inner, find)


def end_enclosure(rule: str, cut: str, outer: str, least: float) -> Rule:
    """At each corner of a cut, one of the two sides that meet there has this enclosure."""

    def find(m: Masks) -> Iterator[Marks]:
        def short(dx: int, dy: int) -> db.Region:
            return (m[cut].sized(dx, dy, 2) - m[outer]).sized(dx, dy, 2)

        both_ways = short(nm(least), 0) & short(0, nm(least))
        if not both_ways.is_empty():
            # A corner's mark reaches beyond its cut, to where a neighbour's margin may be short.
            yield m[cut].interacting(both_ways & m[cut] & m[cut].corners(-90.0, -90.0, 1))

    message = f"{cut} is enclosed by less than {least:g} µm of {outer} on two adjacent sides"
    return Rule(rule, message, cut, find)


def covered(rule: str, layer: str, cover: str) -> Rule:
    return Rule(rule, f"{layer} is not covered by {cover}", layer, lambda m: [m[layer] - m[cover]])


def disjoint(rule: str, layer: str, other: str) -> Rule:
    return Rule(rule, f"{layer} overlaps {other}", layer, lambda m: [m[layer] & m[other]])


def holds(rule: str, layer: str, content: str, needed: Callable[[Masks], db.Region]) -> Rule:
    def find(m: Masks) -> Iterator[Marks]:
        solid, rings = m[layer].with_holes(0, False), m[layer].with_holes(0, True)
        yield solid.not_interacting(needed(m))
        if not rings.is_empty():
            # Whole, a guard ring would be tested against everything that it surrounds.
            sides = rings.dup()
            sides.break_polygons(0, MAX_SPARSENESS)
            yield rings.not_interacting(sides & needed(m))

    return Rule(rule, f"{layer} holds no {content}", layer, find)


def no_straddle(rule: str, layer: str, other: str) -> Rule:
    def find(m: Masks) -> Iterator[Marks]:
        yield (m[layer] - m[other]).interacting(m[layer] & m[other])

    return Rule(rule, f"{layer} lies partly on and partly off {other}", layer, find)


def on_grid(rule: str, layer: str) -> Rule:
    def find(m: Masks) -> Iterator[Marks]:
        # Unmerged, so that the crossing of two slanted edges is not taken for a drawn corner.
        drawn = m[layer].dup()
        drawn.merged_semantics = False
        yield drawn.grid_check(GRID_NM, GRID_NM)

    return Rule(rule, f"{layer} has a corner off the {GRID_NM} nm grid", layer, find)


def angles(rule: str, layer: str, step: int) -> Rule:
    def slanted(region: db.Region) -> db.Edges:
        edges = region.edges().with_angle(db.Edges.OrthoEdges, True)
        return edges.with_angle(db.Edges.DiagonalEdges, True) if step == 45 else edges

    def find(m: Masks) -> Iterator[Marks]:
        drawn = m[layer].dup()
        drawn.merged_semantics = False
        if not slanted(drawn).is_empty():
            yield slanted(m[layer])

    return Rule(rule, f"{layer} has an edge that is not at a multiple of {step}°", layer, find)
