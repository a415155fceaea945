"""Around everything: a metal 5 ring for each supply, the substrate's guard ring, and the pins."""

from collections.abc import Iterable, Sequence
from itertools import pairwise

from photosite.layouts.drawing import LICON, MCON, Array, Cell, Pin
from photosite.layouts.macro import wires
from photosite.layouts.rows import IMPLANT_ENCLOSURE
from photosite.pdk import layers
from photosite.pdk.geometry import Box

RING_SPACE = 1600  # m5.2
RING_WIDTHS = 3200, 12_800
RING_SQUARES = 250
"""Along the longer side, between those widths: 7 ohms."""
VIA4_INSET = 120
"""Metal 5 encloses a via by this much more than metal 4 does (m5.3)."""
GUARD_WIDTH, GUARD_SEGMENT = 1000, 10_000
GUARD_INSET = 160
"""From the guard's edge to its contacts (licon.7)."""
GUARD_MARGIN = 1000
"""Outside the guard, so that the rules between wells and taps hold against any neighbour."""
SUPPLY_PIN_WIDTH, SUPPLY_PIN_PITCH = 2900, 6000
PIN_LENGTH = 2000
WINDOW_MARGIN = 2000


def reaches_ring(end: Pin, supplies: Sequence[str]) -> bool:
    """Whether the wire is wide enough for vias to metal 5. Others go by way of a spine."""
    is_upper = end.layer in (layers.MET3, layers.MET4)
    return end.name in supplies and is_upper and end.box.height > wires.ANALOG_WIDTH


def _sides(inner: Box, width: int) -> tuple[Box, Box, Box, Box]:
    """The left, right, bottom and top of a ring around `inner`."""
    outer = inner.grown(width)
    return (
        outer._replace(right=inner.left),
        outer._replace(left=inner.right),
        outer._replace(top=inner.bottom),
        outer._replace(bottom=inner.top),
    )


def _draw_tap(cell: Cell, box: Box) -> None:
    for layer in (layers.TAP, layers.LI, layers.MET1):
        cell.add(layer, box)
    cell.add(layers.PSDM, box.grown(IMPLANT_ENCLOSURE))


class Frame:
    """The first of `supplies` is the ground, and its ring is the innermost."""

    def __init__(self, cell: Cell, core: Box, supplies: Sequence[str]) -> None:
        self._cell, self._core, self._ground = cell, core, supplies[0]
        narrowest, widest = RING_WIDTHS
        wanted = max(core.width, core.height) // RING_SQUARES // RING_SPACE * RING_SPACE
        width = min(max(wanted, narrowest), widest)
        step = width + RING_SPACE
        self._rings = {net: _sides(core.grown(n * step), width) for n, net in enumerate(supplies)}
        cell.shapes += [(layers.MET5, side) for ring in self._rings.values() for side in ring]
        inner = core.grown(len(supplies) * step)
        self._guard = _sides(inner, GUARD_WIDTH)
        self.boundary = inner.grown(GUARD_WIDTH + GUARD_MARGIN)
        self._draw_guard()

    def _draw_guard(self) -> None:
        for side in self._guard:
            _draw_tap(self._cell, side)
            upright = side.height > side.width
            dx, dy = (0, GUARD_SEGMENT) if upright else (GUARD_SEGMENT, 0)
            segment, box = Cell("guard"), Box(0, 0, dx or GUARD_WIDTH, dy or GUARD_WIDTH)
            _draw_tap(segment, box)
            for cut in (LICON, MCON):
                segment.add_cuts(cut, box.grown(-GUARD_INSET))
            # The corners have no contacts, so that those of two sides never meet.
            straight = side.grown(0, -GUARD_WIDTH) if upright else side.grown(-GUARD_WIDTH, 0)
            copies = max(straight.width, straight.height) // GUARD_SEGMENT
            self._cell.arrays.append(Array(segment, *straight[:2], dx, dy, copies))

    def feed(self, ends: Iterable[Pin], side: int) -> None:
        """Extend supply wires to their rings on the left (`side` 0) or on the right (1)."""
        for net, layer, box in ends:
            ring, guard = self._rings[net][side], self._guard[side]
            room = box.spanning(ring.left, ring.right).grown(-VIA4_INSET, 0)
            self._cell.add(layer, box.joined(room))
            wires.stack(self._cell, layer, layers.MET5, room)
            if net == self._ground and layer == layers.MET3:
                room = box.spanning(guard.left, guard.right)
                self._cell.add(layer, box.joined(room))
                wires.stack(self._cell, layers.MET1, layer, room)

    def add_pins(self, drops: Iterable[Pin]) -> None:
        """Signals come down to the bottom edge in metal 2, and supplies in metal 4."""
        edge, pins = self.boundary.bottom, list(drops)
        for at, (net, (_, _, bottom, _)) in enumerate(self._rings.items()):
            left = self._core.left + at * SUPPLY_PIN_PITCH
            room = bottom.spanning(left, left + SUPPLY_PIN_WIDTH).grown(0, -VIA4_INSET)
            wires.stack(self._cell, layers.MET4, layers.MET5, room, upright=True)
            pins.append(Pin(net, layers.MET4, room))
        for net, layer, box in pins:
            self._cell.add(layer, box._replace(bottom=edge))
            self._cell.add_pin(net, layer, box._replace(bottom=edge, top=edge + PIN_LENGTH))

    def add_shield(self, windows: Sequence[Box]) -> None:
        """Grounded metal 5 over all but `windows`, which come from the top down."""
        core = self._core
        windows = [window.grown(WINDOW_MARGIN) for window in windows]
        edges = [core.top, *(y for each in windows for y in (each.top, each.bottom)), core.bottom]
        plates = [core._replace(top=a, bottom=b) for a, b in list(pairwise(edges))[::2]]
        for window in windows:
            plates += [window.spanning(core.left, window.left)]
            plates += [window.spanning(window.right, core.right)]
        self._cell.shapes += [
            (layers.MET5, box) for box in plates if min(box.width, box.height) > 0
        ]
