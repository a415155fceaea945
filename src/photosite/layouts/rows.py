"""Rows of transistors, each of one flavour, on a rail of taps.

Sources and drains come down in local interconnect to metal 1 lines above the rail, and gates
go up to lines above the row. Wells and implants span the pitch, so that columns abut.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import count, groupby

from photosite.circuits.netlist import Mosfet
from photosite.layouts.column import Canvas, DoesNotFit, Terminal
from photosite.layouts.drawing import (
    LI_OVERHANG,
    LI_WIDTH,
    LICON,
    MCON,
    METAL_SPACE,
    VIA_PAD_LONG,
    VIA_PAD_SHORT,
    horizontal,
    vertical,
)
from photosite.pdk import layers
from photosite.pdk.devices import DIFFUSION_LENGTH
from photosite.pdk.geometry import Box, nm, off_coarse_grid, snap

CONTACTED = nm(DIFFUSION_LENGTH)
DEVICE_SPACE = 300  # hvdifftap.15a
MARGIN = 200
"""From diffusion or tap to the edge of the row (difftap.8, difftap.10, hvntm.3)."""
LINE_WIDTH = VIA_PAD_SHORT
LINE_PITCH = LINE_WIDTH + METAL_SPACE
TAP_SPACE = 400  # hvdifftap.15b
TAP_OVERHANG = 120  # licon.7
IMPLANT_ENCLOSURE = 125  # nsd.5a, psd.5a
LVTN_ENCLOSURE = 240  # lvtn.3b
HVNTM_ENCLOSURE = 185  # hvntm.3
POLY_ENDCAP = 130  # poly.8
CONTACT_INSET = 100
"""From the ends of a diffusion to its licons; keeps their li clear of the gate's (li.3)."""
GATE_CONTACT = 320
"""From diffusion up to the centre of a gate's licon (licon.9 and psd.5a)."""
POLY_PAD_WIDTH, POLY_PAD_HEIGHT = 330, 270  # licon.8a, licon.8
NPC_SIDE = 370  # licon.15
HEADROOM = 330
"""From the top gate line's centre to the next row (lvtn.10)."""


def width_of(mosfet: Mosfet) -> int:
    return mosfet.fingers * nm(mosfet.length) + (mosfet.fingers + 1) * CONTACTED


@dataclass(frozen=True)
class Placed:
    mosfet: Mosfet
    left: int
    flipped: bool = False
    """Whether the first source is on the right."""

    @property
    def right(self) -> int:
        return self.left + width_of(self.mosfet)

    def _x(self, offset: int) -> int:
        return self.right - offset if self.flipped else self.left + offset

    def contacts(self) -> list[tuple[str, int]]:
        """The net and the centre of each source and drain."""
        step, nets = CONTACTED + nm(self.mosfet.length), (self.mosfet.source, self.mosfet.drain)
        return [
            (nets[index % 2], self._x(CONTACTED // 2 + index * step))
            for index in range(self.mosfet.fingers + 1)
        ]

    @property
    def gate_x(self) -> int:
        return self._x(snap(width_of(self.mosfet) / 2))


@dataclass(frozen=True)
class Row:
    placed: Sequence[Placed]
    half: int
    twins: Mapping[str, str] = field(default_factory=dict)
    """Mirror-image nets. With any, no metal 1 runs over the gates."""
    swap_twins: bool = False
    """Where twins cross, one must take the outer line; rows take turns in which."""
    closed = 0

    @property
    def _bulk(self) -> str:
        return self.placed[0].mosfet.bulk

    def _stubs(self) -> tuple[dict[str, list[int]], dict[str, list[int]]]:
        """Where each net comes out below the row, and above it."""
        below, above = defaultdict(list), defaultdict(list)
        for device in self.placed:
            above[device.mosfet.gate].append(device.gate_x)
            for net, x in device.contacts():
                if net != self._bulk:
                    below[net].append(x)
        return below, above

    def terminals(self) -> Sequence[Terminal]:
        lines = [Terminal(net, tuple(xs)) for side in self._stubs() for net, xs in side.items()]
        return [Terminal(self._bulk, (-self.half, self.half)), *lines]

    def draw(self, canvas: Canvas, bottom: int) -> int:
        below, above = self._stubs()
        rail = draw_rail(canvas, self._bulk, self.half, bottom)
        lower = self._draw_lines(canvas, below, rail.y + LINE_PITCH)
        lines_top = max([rail.y, *lower.values()]) + VIA_PAD_LONG // 2
        tallest = max(nm(device.mosfet.finger_width) for device in self.placed)
        floor = lines_top if self.twins else rail.top
        top = off_coarse_grid(max(floor + TAP_SPACE + tallest, lines_top))
        upper = self._draw_lines(canvas, above, top + GATE_CONTACT)
        for device in self.placed:
            _draw_transistor(canvas, device, top, {**lower, self._bulk: rail.y}, upper)
        gates = [device.gate_x + side * NPC_SIDE // 2 for device in self.placed for side in (-1, 1)]
        canvas.cell.add(layers.NPC, horizontal(top + GATE_CONTACT, NPC_SIDE, *gates))
        whole = Box(canvas.left, bottom, canvas.right, max(upper.values()) + HEADROOM)
        self._draw_implants(canvas, whole, rail, whole._replace(bottom=top - tallest, top=top))
        return whole.top

    def _draw_lines(
        self, canvas: Canvas, stubs: Mapping[str, list[int]], first: int
    ) -> dict[str, int]:
        """Draw each net's metal 1 line on the lowest level with room, and return its y."""
        overhang = VIA_PAD_LONG // 2
        lines = {
            net: horizontal(first, LINE_WIDTH, *xs, *canvas.tracks.get(net, ())).grown(overhang, 0)
            for net, xs in stubs.items()
        }
        levels: dict[str, int] = {}

        def lowest_level(nets: Iterable[str]) -> int:
            taken = {
                level
                for other, level in levels.items()
                if any(_too_close(lines[net], lines[other]) for net in nets)
            }
            return next(level for level in count() if level not in taken)

        for net in sorted(lines, key=lambda net: lines[net].left):
            twin = self.twins.get(net)
            if net in levels:
                continue
            if twin not in lines:
                levels[net] = lowest_level([net])
            elif _too_close(lines[net], lines[twin]):
                for each in sorted((net, twin), reverse=self.swap_twins):
                    levels[each] = lowest_level([net, twin])
            else:
                levels[net] = levels[twin] = lowest_level([net, twin])

        heights = {}
        for net, level in levels.items():
            y = heights[net] = canvas.cell.add(
                layers.MET1, lines[net].moved(0, level * LINE_PITCH)
            ).y
            canvas.join_metal1(net, y)
            for x in stubs[net]:
                canvas.cell.add_cut(MCON, x, y)
        return heights

    def _draw_implants(self, canvas: Canvas, whole: Box, rail: Box, active: Box) -> None:
        cell, flavour = canvas.cell, self.placed[0].mosfet.flavour
        own, opposite = layers.NSDM, layers.PSDM
        if flavour.polarity == "p":
            own, opposite = opposite, own
            cell.add(layers.NWELL, whole)
        border = rail.top + IMPLANT_ENCLOSURE
        cell.add(opposite, whole._replace(top=border))
        cell.add(own, whole._replace(bottom=border + 10, top=active.top + IMPLANT_ENCLOSURE))
        if flavour.low_threshold:
            cell.add(layers.LVTN, active.grown(0, LVTN_ENCLOSURE))
        if flavour.thick_oxide:
            cell.add(layers.HVI, whole)
        if flavour.thick_oxide and flavour.polarity == "n":
            cell.add(layers.HVNTM, active.grown(0, HVNTM_ENCLOSURE))


def draw_rail(canvas: Canvas, net: str, half: int, bottom: int) -> Box:
    """Draw the taps of a row that starts at `bottom`, without their implant."""
    cell, reach, y = canvas.cell, half - MARGIN, bottom + MARGIN + LINE_WIDTH // 2
    tap = cell.add(layers.TAP, horizontal(y, LINE_WIDTH, -reach, reach))
    cell.add(layers.LI, tap)
    cell.add(layers.MET1, tap.grown(MARGIN - METAL_SPACE // 2, 0))
    cell.add_cuts(LICON, tap.grown(-TAP_OVERHANG, 0))
    cell.add_cuts(MCON, tap.grown(-TAP_OVERHANG, 0))
    canvas.join_metal1(net, y)
    return tap


def _too_close(one: Box, other: Box) -> bool:
    return max(one.left, other.left) - min(one.right, other.right) < METAL_SPACE


def _draw_transistor(
    canvas: Canvas, device: Placed, top: int, lower: Mapping[str, int], upper: Mapping[str, int]
) -> None:
    cell, mosfet, length = canvas.cell, device.mosfet, nm(device.mosfet.length)
    active = cell.add(
        layers.DIFF, Box(device.left, top - nm(mosfet.finger_width), device.right, top)
    )
    for net, x in device.contacts():
        room = vertical(x, LICON.size, active.bottom + CONTACT_INSET, top - CONTACT_INSET)
        strap = cell.add_cuts(LICON, room).grown(0, LI_OVERHANG)
        cell.add(layers.LI, strap.joined(Box.around(x, lower[net], LI_WIDTH, MCON.size)))

    x, y = device.gate_x, top + GATE_CONTACT
    pad = Box.around(x, y, POLY_PAD_WIDTH, POLY_PAD_HEIGHT)
    gates = Box(active.left + CONTACTED, pad.bottom, active.right - CONTACTED, pad.top)
    cell.add(layers.POLY, pad.joined(gates))
    for left in range(gates.left, gates.right, length + CONTACTED):
        cell.add(layers.POLY, Box(left, active.bottom - POLY_ENDCAP, left + length, pad.top))
    strap = cell.add_cut(LICON, x, y).grown(0, LI_OVERHANG)
    cell.add(layers.LI, strap.joined(Box.around(x, upper[mosfet.gate], LI_WIDTH, MCON.size)))


def _filled(mosfets: Iterable[Mosfet], room: int) -> list[list[Mosfet]]:
    """Split into runs of one flavour that each fit in `room`."""
    runs: list[list[Mosfet]] = []
    for flavour, alike in groupby(mosfets, key=lambda mosfet: mosfet.flavour):
        if flavour.thick_oxide and flavour.polarity == "p":
            raise NotImplementedError("only a macro's tiles keep the well spacings of a 5 V PMOS")
        used = room
        for mosfet in alike:
            if width_of(mosfet) > room:
                raise DoesNotFit(f"{mosfet.name} is wider than the column")
            used += DEVICE_SPACE + width_of(mosfet)
            if used > room:
                runs.append([])
                used = width_of(mosfet)
            runs[-1].append(mosfet)
    return runs


def _side_by_side(mosfets: Iterable[Mosfet], left: int) -> list[Placed]:
    placed = []
    for mosfet in mosfets:
        placed.append(Placed(mosfet, left))
        left = placed[-1].right + DEVICE_SPACE
    return placed


def length_of(run: Sequence[Mosfet]) -> int:
    return sum(map(width_of, run)) + (len(run) - 1) * DEVICE_SPACE


def centred_row(run: Sequence[Mosfet], half: int) -> Row:
    return Row(_side_by_side(run, -snap(length_of(run) / 2)), half)


def centred_rows(mosfets: Iterable[Mosfet], half: int) -> list[Row]:
    """Place the transistors in order, in as few centred rows as their flavours allow."""
    return [centred_row(run, half) for run in _filled(mosfets, 2 * (half - MARGIN))]


def mirrored_rows(
    pairs: Sequence[tuple[Mosfet, Mosfet]], half: int, twins: Mapping[str, str]
) -> list[Row]:
    """Place the second of each pair right of the axis, and the first as its mirror image."""
    image = {right.name: left for left, right in pairs}
    rows = []
    for run in _filled((right for _, right in pairs), half - MARGIN - DEVICE_SPACE // 2):
        right = _side_by_side(run, DEVICE_SPACE // 2)
        left = [Placed(image[each.mosfet.name], -each.right, flipped=True) for each in right]
        rows.append(Row([*left, *right], half, twins, run[0].flavour.polarity == "p"))
    return rows
