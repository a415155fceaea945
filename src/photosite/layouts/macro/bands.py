"""The bands of a tile: tiers of devices with metal 3 lines over them, and capacitors between."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from photosite.circuits.netlist import Capacitor, Diode
from photosite.circuits.sensor.plan import matches, off, on
from photosite.layouts import capacitors, rows
from photosite.layouts.buses import LINE_WIDTH, draw_hop, draw_stub
from photosite.layouts.capacitors import PLATE_ENCLOSURE, PLATE_SPACE, STRAP_WIDTH, TAB_WIDTH, WIDE
from photosite.layouts.column import Band, Canvas, Terminal
from photosite.layouts.drawing import (
    LI_OVERHANG,
    LICON,
    MCON,
    VIA3,
    VIA_PAD_LONG,
    Cell,
    horizontal,
    vertical,
)
from photosite.layouts.rows import Row
from photosite.pdk import layers
from photosite.pdk.devices import DIFFUSION_DIODE_5V
from photosite.pdk.geometry import Box, nm, snap
from photosite.pdk.layers import Layer

LINE_SPACE = 320  # m3.2
QUIET_SPACE = 1200
"""More room on each side of a quiet line."""
NUDGE = 100
WELL_GROWTH = 130
"""What a 5 V well needs around its taps beyond a row's margin (hvdifftap.17, hvdifftap.19)."""
WELL_TO_ROW = 230
"""From a 5 V well to a row of NMOS, whose margin does the rest (hvdifftap.20)."""
THIN_WELL_SPACE, THICK_WELL_SPACE = 1270, 2000  # nwell.2a, hvnwell.8
OXIDE_SPACE = 700  # hvi.2a, hvi.5
DIODE_HEADROOM = 650
"""As much as a row leaves over its diffusion."""


@dataclass(frozen=True)
class Line:
    """A signal that crosses the tile."""

    net: str
    is_used: bool
    hops: bool
    """Whether it reaches the tile through metal 4, so that it is no antenna on the gates."""
    is_quiet: bool
    closed = 0

    def terminals(self) -> Sequence[Terminal]:
        return [Terminal(self.net, ())] if self.is_used else []

    def draw(self, canvas: Canvas, bottom: int) -> int:
        line = _draw_line(canvas, self.net, bottom + QUIET_SPACE * self.is_quiet)
        top = line.top
        if self.hops:
            top = draw_hop(canvas, self.net, line, LINE_SPACE)
        elif self.is_used:
            canvas.join_metal3(self.net, canvas.tracks[self.net][0], line.y)
        return top + LINE_SPACE + QUIET_SPACE * self.is_quiet


@dataclass(frozen=True)
class AddressBit:
    """Both lines of a pin under a metal 4 link. The tile's parent puts a via on one of them."""

    pin: str
    closed = 0

    def terminals(self) -> Sequence[Terminal]:
        return [Terminal(matches(self.pin), ())]

    def draw(self, canvas: Canvas, bottom: int) -> int:
        lower = _draw_line(canvas, off(self.pin), bottom)
        stub = draw_stub(canvas, matches(self.pin), lower.top + LINE_SPACE)
        upper = _draw_line(canvas, on(self.pin), stub.top + LINE_SPACE)
        link = stub._replace(bottom=lower.bottom, top=upper.top)
        canvas.cell.add_pin(matches(self.pin), layers.MET4, link)
        return upper.top + LINE_SPACE


@dataclass(frozen=True)
class Hop:
    """Joins two tracks in metal 4, so that the wires of `net` are no antenna on `gates`."""

    net: str
    gates: str
    closed = 0

    def terminals(self) -> Sequence[Terminal]:
        return [Terminal(self.net, ()), Terminal(self.gates, ())]

    def draw(self, canvas: Canvas, bottom: int) -> int:
        lower = draw_stub(canvas, self.net, bottom)
        upper = draw_stub(canvas, self.gates, lower.top + LINE_SPACE)
        return canvas.cell.add(layers.MET4, lower.joined(upper)).top + LINE_SPACE


def _draw_line(canvas: Canvas, net: str, bottom: int) -> Box:
    line = Box(canvas.left, bottom, canvas.right, bottom + LINE_WIDTH)
    canvas.cell.add_pin(net, layers.MET3, line)
    return line


def _stacks_vias(canvas: Canvas, line: Band, bottom: int) -> bool:
    trial = Canvas(Cell("trial"), canvas.tracks, canvas.left, canvas.right)
    line.draw(trial, bottom)
    return any(
        pad.overlap(other)
        for track, pads in trial.landings.items()
        for pad in pads
        for other in canvas.landings.get(track, ())
    )


@dataclass(frozen=True)
class DiodeRow:
    """An n-type diffusion in the substrate, over a rail of taps."""

    diode: Diode
    half: int
    closed = 0

    def terminals(self) -> Sequence[Terminal]:
        rail = Terminal(self.diode.anode, (-self.half, self.half))
        return [rail, Terminal(self.diode.cathode, (0,))]

    def draw(self, canvas: Canvas, bottom: int) -> int:
        cell, diode = canvas.cell, self.diode
        rail = rows.draw_rail(canvas, diode.anode, self.half, bottom)
        left, floor = snap(-nm(diode.width) / 2), rail.top + rows.TAP_SPACE
        active = Box(left, floor, left + nm(diode.width), floor + nm(diode.length))
        cell.add(layers.DIFF, active)
        cell.add(layers.DIODE_ID, active)
        cell.add(layers.LI, cell.add_cut(LICON, 0, active.y).grown(LI_OVERHANG))
        cell.add_cut(MCON, 0, active.y)
        wire = horizontal(active.y, rows.LINE_WIDTH, 0, *canvas.tracks.get(diode.cathode, ()))
        cell.add(layers.MET1, wire.grown(VIA_PAD_LONG // 2, 0))
        canvas.join_metal1(diode.cathode, active.y)
        whole = Box(canvas.left, bottom, canvas.right, active.top + DIODE_HEADROOM)
        cell.add(layers.PSDM, whole._replace(top=rail.top + rows.IMPLANT_ENCLOSURE))
        implant = active.spanning(whole.left, whole.right).grown(0, rows.HVNTM_ENCLOSURE)
        cell.add(layers.NSDM, implant)
        if diode.model == DIFFUSION_DIODE_5V:
            cell.add(layers.HVI, whole)
            cell.add(layers.HVNTM, implant)
        return whole.top


@dataclass(frozen=True)
class Tier:
    """A row of devices, or none, at a legal distance from those below, under metal 3 lines."""

    row: Row | DiodeRow | None = None
    shares_well: bool = False
    """Whether the row below is in the same n-well."""
    lines: list[Band] = field(default_factory=list)
    closed = 0

    def terminals(self) -> Sequence[Terminal]:
        parts = [self.row, *self.lines] if self.row else self.lines
        return [terminal for part in parts for terminal in part.terminals()]

    def draw(self, canvas: Canvas, bottom: int) -> int:
        row = self.row
        top = row.draw(canvas, self._make_room(canvas, row, bottom)) if row else bottom
        for line in self.lines:
            while _stacks_vias(canvas, line, bottom):
                bottom += NUDGE
            bottom = line.draw(canvas, bottom)
        return max(top, bottom)

    def _make_room(self, canvas: Canvas, row: Row | DiodeRow, bottom: int) -> int:
        """Fill the gaps in well and thick oxide under the row, and return where it starts."""
        if isinstance(row, Row):
            flavour = row.placed[0].mosfet.flavour
            thick, in_well = flavour.thick_oxide, flavour.polarity == "p"
        else:
            thick, in_well = row.diode.model == DIFFUSION_DIODE_5V, False
        well, oxide = (_top_of(canvas, layer) for layer in (layers.NWELL, layers.HVI))
        start = bottom
        if self.shares_well:
            edge = well
        elif in_well:
            space = THICK_WELL_SPACE if thick or oxide > 0 else THIN_WELL_SPACE
            edge = max(bottom, well + space, 0 if thick else oxide + OXIDE_SPACE)
            start = edge + WELL_GROWTH * thick
        else:
            after_thin_well = thick and well > oxide
            edge = start = max(bottom, well + (OXIDE_SPACE if after_thin_well else WELL_TO_ROW))
        under = Box(canvas.left, edge, canvas.right, start + rows.MARGIN)
        if in_well:
            canvas.cell.add(layers.NWELL, under)
        if thick:
            merges = edge - oxide < OXIDE_SPACE
            canvas.cell.add(layers.HVI, under._replace(bottom=oxide) if merges else under)
        return start


def _top_of(canvas: Canvas, layer: Layer) -> int:
    tops = (box.top for drawn, box in canvas.cell.shapes if drawn == layer)
    return max(tops, default=-THICK_WELL_SPACE)


@dataclass(frozen=True)
class Margin:
    """An end of the tile, which keeps its wells from the next tile's."""

    pins: Sequence[str]
    height: int
    closed = 0

    def terminals(self) -> Sequence[Terminal]:
        return [Terminal(net, ()) for net in self.pins]

    def draw(self, canvas: Canvas, bottom: int) -> int:
        return bottom + self.height


@dataclass(frozen=True)
class Plates:
    """Capacitors whose top plates are one net. Its strap comes down to metal 2 above them."""

    capacitors: Sequence[Capacitor]

    @property
    def closed(self) -> int:
        return capacitors.closed_by(self.capacitors)

    def terminals(self) -> Sequence[Terminal]:
        nets = (self.capacitors[0].top, *(each.bottom for each in self.capacitors))
        return [Terminal(net, ()) for net in nets]

    def draw(self, canvas: Canvas, bottom: int) -> int:
        cell, top = canvas.cell, bottom + PLATE_SPACE // 2
        first = top + PLATE_SPACE // 2 + PLATE_ENCLOSURE
        for capacitor in self.capacitors:
            lower = capacitors.place(canvas, capacitor, top).grown(PLATE_ENCLOSURE)
            is_wide = min(lower.width, lower.height) >= WIDE
            (x,), height = canvas.tracks[capacitor.bottom], min(WIDE + 10, lower.height)
            tab = horizontal(lower.y, height if is_wide else TAB_WIDTH, 0, x)
            cell.add(layers.MET3, tab.grown(TAB_WIDTH // 2, 0))
            canvas.join_metal3(capacitor.bottom, x, lower.y)
            top = lower.top + PLATE_SPACE // 2
        net, y = self.capacitors[0].top, top + (PLATE_SPACE + TAB_WIDTH) // 2
        (x,) = canvas.tracks[net]
        wire = cell.add(layers.MET3, horizontal(y, TAB_WIDTH, 0, x).grown(TAB_WIDTH // 2, 0))
        canvas.join_metal3(net, x, y)
        cell.add_cut(VIA3, 0, y)
        cell.add(layers.MET4, vertical(0, STRAP_WIDTH, first, wire.top))
        return wire.top + LINE_SPACE
