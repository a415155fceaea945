"""Stacks of MiM capacitors on a column's axis, between grounded shields.

Top plates share a metal 4 strap. Each bottom plate reaches its track by a metal 3 tab. The
ground tracks run right beside the plates, with the metal 4 shields above them.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache

from photosite.circuits.netlist import Capacitor
from photosite.layouts.column import Canvas, DoesNotFit, Terminal, first_track_beyond
from photosite.layouts.drawing import VIA3, Cell, horizontal, vertical
from photosite.pdk import layers
from photosite.pdk.geometry import Box, nm, snap

PLATE_ENCLOSURE = 140  # capm.3, capm.4, capm.5
PLATE_SPACE = 1200  # capm.2b; with the enclosure, also capm.11
STRAP_WIDTH = 340
"""Metal 4 around a via3 (m4.3)."""
METAL4_SPACE = 300  # m4.2
TAB_WIDTH = 400
"""Metal 3 around a via2 or via3 (m3.4, via3.5)."""
WIDE = 3000
"""Metal wider than this has rules of its own, and some decks refuse a narrow branch on it.

So no metal 4 is as wide, and a wide plate's tab is wide too.
"""
SHIELD_WIDTH = WIDE - 100


def closed_by(capacitors: Iterable[Capacitor]) -> int:
    """How far from the axis the widest bottom plate reaches."""
    return max(-plate_box(each, 0).left for each in capacitors) + PLATE_ENCLOSURE


def guard_track(capacitors: Sequence[Capacitor], half: int) -> int:
    """Where the ground tracks run on both sides of these capacitors."""
    closed = closed_by(capacitors)
    if half < closed + PLATE_SPACE + TAB_WIDTH // 2:
        raise DoesNotFit("the capacitors are too near to the next column's")
    return first_track_beyond(closed)


def plate_box(capacitor: Capacitor, bottom: int) -> Box:
    """The top plate, centred on the axis."""
    left = snap(-nm(capacitor.width) / 2)
    return Box(left, bottom, left + nm(capacitor.width), bottom + nm(capacitor.length))


@cache
def _unit(plate: Box, strap_xs: tuple[int, ...]) -> Cell:
    cell = Cell("mim")
    cell.add(layers.CAPM, plate)
    cell.add(layers.MET3, plate.grown(PLATE_ENCLOSURE))
    inner = plate.grown(-2 * PLATE_ENCLOSURE)
    for x in strap_xs:
        cell.add_cuts(VIA3, vertical(x, VIA3.size, inner.bottom, inner.top))
        cell.add(layers.MET4, vertical(x, STRAP_WIDTH, plate.bottom, plate.top))
    return cell


def place(
    canvas: Canvas, capacitor: Capacitor, bottom: int, strap_xs: tuple[int, ...] = (0,)
) -> Box:
    """Place a capacitor in a slot that starts at `bottom`, and return its top plate."""
    y = bottom + PLATE_SPACE // 2 + PLATE_ENCLOSURE
    canvas.cell.placements.append((_unit(plate_box(capacitor, 0), strap_xs), 0, y))
    return plate_box(capacitor, y)


def _guard(canvas: Canvas) -> int:
    return min(map(abs, canvas.tracks["vss"]))


def draw_shields(canvas: Canvas, half: int, bottom: int, top: int) -> None:
    """Grounded metal 4 over the tracks on both sides."""
    inner = _guard(canvas) - TAB_WIDTH // 2
    outer = min(inner + SHIELD_WIDTH, half - METAL4_SPACE // 2)
    for side in (-1, 1):
        canvas.cell.add(layers.MET4, Box(0, bottom, 0, top).spanning(side * inner, side * outer))


@dataclass(frozen=True)
class Stack:
    """Capacitors from the bottom up. The strap runs the band's whole height."""

    capacitors: Sequence[Capacitor]
    strap: str
    """The net of all top plates but the grounded dummies'."""
    half: int
    pin: bool = False
    """Whether the strap ends in a port at the top."""

    @property
    def closed(self) -> int:
        return closed_by(self.capacitors)

    def terminals(self) -> Sequence[Terminal]:
        return [Terminal(capacitor.bottom, (0,)) for capacitor in self.capacitors]

    def draw(self, canvas: Canvas, bottom: int) -> int:
        top = bottom
        for capacitor in self.capacitors:
            top = self._draw_capacitor(canvas, capacitor, top)
        top += PLATE_SPACE // 2 if self.pin else 0
        strap = canvas.cell.add(layers.MET4, vertical(0, STRAP_WIDTH, bottom, top))
        if self.pin:
            canvas.cell.add_pin(self.strap, layers.MET4, strap._replace(bottom=top - PLATE_SPACE))
        draw_shields(canvas, self.half, bottom, top)
        return top

    def _draw_capacitor(self, canvas: Canvas, capacitor: Capacitor, bottom: int) -> int:
        cell, guard = canvas.cell, _guard(canvas)
        # A dummy's own vias stand on both sides of the strap that passes over it.
        offset = 0 if capacitor.top == self.strap else STRAP_WIDTH + METAL4_SPACE
        plate = place(canvas, capacitor, bottom, tuple(sorted({-offset, offset})))
        lower = plate.grown(PLATE_ENCLOSURE)
        is_wide = min(lower.width, lower.height) >= WIDE
        tab = Box.around(0, plate.y, 0, min(WIDE + 10, lower.height) if is_wide else TAB_WIDTH)
        grounded = capacitor.bottom == "vss"
        for x in (-guard, guard) if grounded else canvas.tracks[capacitor.bottom]:
            cell.add(layers.MET3, tab.spanning(0, x).grown(TAB_WIDTH // 2, 0))
            canvas.join_metal3(capacitor.bottom, x, plate.y)
            if grounded:
                cell.add_cut(VIA3, x, plate.y)
        if capacitor.top == "vss":
            # A gap to the shield that would be too narrow is filled.
            gap = guard - TAB_WIDTH // 2 - offset - STRAP_WIDTH // 2
            width = TAB_WIDTH if gap >= METAL4_SPACE else plate.height
            for side in (-1, 1):
                tie = horizontal(plate.y, width, side * offset, side * guard)
                cell.add(layers.MET4, tie)
        return lower.top + PLATE_SPACE // 2


@dataclass(frozen=True)
class Drop:
    """Joins the strap of the stack below, or `upward` of the one above, to the track of `net`."""

    net: str
    upward: bool = False
    closed = 0

    def terminals(self) -> Sequence[Terminal]:
        return [Terminal(self.net, ())]

    def draw(self, canvas: Canvas, bottom: int) -> int:
        (x,), y = canvas.tracks[self.net], bottom + (PLATE_SPACE + TAB_WIDTH) // 2
        wire = canvas.cell.add(layers.MET3, horizontal(y, TAB_WIDTH, 0, x).grown(TAB_WIDTH, 0))
        canvas.join_metal3(self.net, x, y)
        canvas.cell.add_cut(VIA3, 0, y)
        top = wire.top + PLATE_SPACE // 2
        ends = (wire.bottom, top) if self.upward else (bottom, wire.top)
        canvas.cell.add(layers.MET4, vertical(0, STRAP_WIDTH, *ends))
        return top
