"""Horizontal metal 3 lines that join a column to its neighbours by abutment."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from photosite.circuits.netlist import Mosfet
from photosite.layouts.column import Canvas, Terminal, is_supply
from photosite.layouts.drawing import VIA2, VIA3, horizontal, vertical
from photosite.pdk import layers
from photosite.pdk.geometry import Box

SIGNAL_WIDTH = 400
SUPPLY_WIDTH = 1200
SPACE = 400  # m3.3c
VIA2_REACH = 165
"""From the centre of a via2 to the end of its metal 3 (m3.4)."""
LEAD = 600
"""The shortest piece of a line (m3.6)."""
LINE_WIDTH = 340
"""Metal 3 or 4 around a via (m3.4, m4.3)."""
STUB_END = 190  # via3.5, m3.6
LENGTH_PER_GATE_AREA = 400 / (2 * 0.8)
"""Micrometres of metal 3, which is 0.8 thick, that may hang on each µm² of gate (ar.met3.1)."""


def draw_stub(canvas: Canvas, net: str, bottom: int) -> Box:
    """Take a track up to metal 4, and return the box in which it must land there.

    The two vias are not stacked, since Magic's antenna check sees through stacked ones.
    """
    (x,), y = canvas.tracks[net], bottom + LINE_WIDTH // 2
    inner = x + (-LINE_WIDTH if x > 0 else LINE_WIDTH)
    canvas.cell.add(layers.MET3, horizontal(y, LINE_WIDTH, x, inner).grown(STUB_END, 0))
    canvas.join_metal3(net, x, y)
    canvas.cell.add_cut(VIA3, inner, y)
    return Box.around(inner, y, LINE_WIDTH, LINE_WIDTH)


def draw_hop(canvas: Canvas, net: str, line: Box, space: int) -> int:
    """Join a line to its track through metal 4, so that it is no antenna. Returns the top."""
    stub = draw_stub(canvas, net, line.top + space)
    canvas.cell.add(layers.MET4, stub._replace(bottom=line.bottom))
    canvas.cell.add_cut(VIA3, stub.x, line.y)
    return stub.top


@dataclass(frozen=True)
class Bus:
    """A line that all columns share."""

    net: str
    hops: bool = False
    closed = 0

    def terminals(self) -> Sequence[Terminal]:
        return [Terminal(self.net, ())]

    def draw(self, canvas: Canvas, bottom: int) -> int:
        width = SUPPLY_WIDTH if is_supply(self.net) else SIGNAL_WIDTH
        line = horizontal(bottom + width // 2, width, canvas.left, canvas.right)
        canvas.cell.add_pin(self.net, layers.MET3, line)
        if self.hops:
            return draw_hop(canvas, self.net, line, SPACE) + SPACE
        step = VIA2.size + VIA2.space
        for x in canvas.tracks[self.net]:
            for y in range(bottom + step // 2, line.top, step):
                canvas.join_metal3(self.net, x, y)
        return line.top + SPACE


def control_bus(net: str, mosfets: Iterable[Mosfet], length: float) -> Bus:
    """A bus to gates alone. It hops if `length` micrometres of metal 3 are too many for them."""
    area = sum(each.width * each.length for each in mosfets if each.gate == net)
    return Bus(net, hops=length + SIGNAL_WIDTH / 1000 > LENGTH_PER_GATE_AREA * area)


@dataclass(frozen=True)
class Link:
    """Takes `net` to the left edge and `onward` to the right, where it meets the next `net`.

    The two may cross, so `onward` runs above `net` and steps down near the edge.
    """

    net: str
    onward: str
    closed = 0

    def terminals(self) -> Sequence[Terminal]:
        return [Terminal(self.net, ()), Terminal(self.onward, ())]

    def draw(self, canvas: Canvas, bottom: int) -> int:
        cell, y = canvas.cell, bottom + SIGNAL_WIDTH // 2
        (x,), (onward_x,) = canvas.tracks[self.net], canvas.tracks[self.onward]
        end = max(x + VIA2_REACH, canvas.left + LEAD)
        cell.add_pin(self.net, layers.MET3, horizontal(y, SIGNAL_WIDTH, canvas.left, end))
        canvas.join_metal3(self.net, x, y)
        start = min(onward_x - VIA2_REACH, canvas.right - LEAD)
        pin = horizontal(y, SIGNAL_WIDTH, canvas.right - SIGNAL_WIDTH, canvas.right)
        cell.add_pin(self.onward, layers.MET3, pin)
        if start - end < SPACE:
            y += SIGNAL_WIDTH + SPACE
            cell.add(layers.MET3, pin.joined(pin.moved(0, SIGNAL_WIDTH + SPACE)))
        line = cell.add(layers.MET3, horizontal(y, SIGNAL_WIDTH, start, canvas.right))
        canvas.join_metal3(self.onward, onward_x, y)
        return line.top + SPACE


@dataclass(frozen=True)
class Jumper:
    """Joins two nets' tracks in metal 3. A long track is then no antenna on the other's gate."""

    long: str
    short: str
    closed = 0

    def terminals(self) -> Sequence[Terminal]:
        return [Terminal(self.long, ()), Terminal(self.short, ())]

    def draw(self, canvas: Canvas, bottom: int) -> int:
        y = bottom + SIGNAL_WIDTH // 2
        ends = [(net, x) for net in (self.long, self.short) for x in canvas.tracks[net]]
        for net, x in ends:
            canvas.join_metal3(net, x, y)
        wire = horizontal(y, SIGNAL_WIDTH, *(x for _, x in ends)).grown(VIA2_REACH, 0)
        return canvas.cell.add(layers.MET3, wire).top + SPACE


@dataclass(frozen=True)
class Break:
    """One end of a gap in a track, which metal 3 spans. Two nets can so share the track."""

    net: str
    is_lower: bool
    closed = 0

    def terminals(self) -> Sequence[Terminal]:
        return [Terminal(self.net, ())]

    def draw(self, canvas: Canvas, bottom: int) -> int:
        (x,) = canvas.tracks[self.net]
        canvas.join_metal3(self.net, x, bottom + SIGNAL_WIDTH // 2)
        top = bottom + SIGNAL_WIDTH + SPACE
        if self.is_lower:
            canvas.cell.add(layers.MET3, vertical(x, SIGNAL_WIDTH, bottom, top + SIGNAL_WIDTH))
        return top
