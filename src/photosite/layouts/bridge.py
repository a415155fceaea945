"""The bands between two segments of a split DAC: the bridge, its trim and the reset switch."""

from collections.abc import Sequence
from dataclasses import dataclass

from photosite.circuits.netlist import Capacitor
from photosite.layouts.capacitors import (
    METAL4_SPACE,
    PLATE_ENCLOSURE,
    PLATE_SPACE,
    SHIELD_WIDTH,
    STRAP_WIDTH,
    TAB_WIDTH,
    closed_by,
    draw_shields,
    place,
)
from photosite.layouts.column import Band, Canvas, Terminal
from photosite.layouts.drawing import VIA3, vertical
from photosite.layouts.rows import Row
from photosite.pdk import layers
from photosite.pdk.geometry import Box

SIDE_SHIELD_WIDTH = 1600
DROP_LENGTH = 620
"""Of the metal 3 between a strap and a track (m3.6)."""


@dataclass(frozen=True)
class Bridge:
    """A MiM capacitor in parallel with a trim: `trim` nanometres of metal 4 over metal 3.

    The strap of the segment below ends on its top plate. The next one starts on its bottom plate.
    """

    capacitor: Capacitor
    trim: int
    half: int

    @property
    def closed(self) -> int:
        return closed_by([self.capacitor])

    def terminals(self) -> Sequence[Terminal]:
        return []

    def draw(self, canvas: Canvas, bottom: int) -> int:
        cell = canvas.cell
        plate = place(canvas, self.capacitor, bottom)
        reach = min(plate.right - METAL4_SPACE, SHIELD_WIDTH // 2)
        start = plate.top + METAL4_SPACE
        trim = cell.add(layers.MET4, Box(-reach, start, reach, start + METAL4_SPACE + self.trim))
        cell.add(layers.MET4, vertical(0, STRAP_WIDTH, bottom, trim.top))
        top = trim.top + METAL4_SPACE + TAB_WIDTH
        lower = cell.add(layers.MET3, plate.grown(PLATE_ENCLOSURE)._replace(top=top))
        cell.add_cut(VIA3, 0, top - TAB_WIDTH // 2)
        cell.add(layers.MET4, vertical(0, STRAP_WIDTH, top - TAB_WIDTH, top))
        self._draw_side_shields(canvas, lower)
        draw_shields(canvas, self.half, bottom, top)
        return top

    def _draw_side_shields(self, canvas: Canvas, lower: Box) -> None:
        """Grounded metal 3 between the bottom plate, which is a summing node, and the tracks."""
        inner = max(self.closed + PLATE_SPACE, *canvas.tracks["vss"])
        outer = min(inner + SIDE_SHIELD_WIDTH, self.half - METAL4_SPACE)
        if outer - inner >= TAB_WIDTH:
            for side in (-1, 1):
                canvas.cell.add(layers.MET3, lower.spanning(side * inner, side * outer))
                canvas.cell.add_cut(VIA3, side * (inner + TAB_WIDTH // 2), lower.y)


@dataclass(frozen=True)
class Foot:
    """The start of a segment: its reset switch, and the vias from there up to its strap."""

    switch: Row
    node: str
    on_bridge: bool
    """Whether the strap comes in from a bridge below."""
    feed: Band
    """Brings the switch its control."""
    closed = 0

    def terminals(self) -> Sequence[Terminal]:
        return [*self.switch.terminals(), *self.feed.terminals(), Terminal(self.node, ())]

    def draw(self, canvas: Canvas, bottom: int) -> int:
        floor = self.feed.draw(canvas, bottom + TAB_WIDTH)
        cell, end = canvas.cell, self.switch.draw(canvas, floor)
        y, top = end - TAB_WIDTH // 2, end + PLATE_SPACE // 2
        cell.add(layers.MET3, vertical(0, TAB_WIDTH, end - DROP_LENGTH, end))
        canvas.join_metal3(self.node, 0, y)
        cell.add_cut(VIA3, 0, y)
        start = bottom if self.on_bridge else end - TAB_WIDTH
        cell.add(layers.MET4, vertical(0, STRAP_WIDTH, start, top))
        draw_shields(canvas, self.switch.half, bottom, top)
        return top
