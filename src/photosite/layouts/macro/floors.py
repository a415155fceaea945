"""The floors as arrays, from y = 0 down, with column 0 at x = 0.

Between two floors come the room that a driver's feeders take, straps across the columns'
supplies, and the join. The ends of all global lines are left for the frame to gather.
"""

import math
from collections.abc import Mapping, Sequence

from photosite.circuits.sensor.plan import SUPPLIES, Floor, Plan, Tile, off, on
from photosite.layouts.column import SIGNAL_WIDTH, VIA2_PAD_WIDTH
from photosite.layouts.drawing import VIA2, VIA3, Array, Cell, Pin, vertical
from photosite.layouts.macro import wires
from photosite.layouts.macro.cells import analog_pins, floor_cells
from photosite.layouts.macro.fill import without_fill
from photosite.layouts.macro.joins import LEVEL_PITCH, join
from photosite.layouts.macro.wires import SIGNAL_SPACE, SUPPLY_WIDTH
from photosite.pdk import layers
from photosite.pdk.geometry import Box, nm

STANDOFF = 1200
"""From a floor to a strap or a feeder (capm.11)."""
COLUMN_SUPPLY_WIDTH = 240
"""Passes the vias of a strap on the next of a pixel's column lines (m2.2)."""
VIA2_END = 85  # via2.5
SIGNAL_FEEDER, SUPPLY_FEEDER = 340, 1400

Column = tuple[str, int]
"""A column net and its column."""


def _pins(cell: Cell, net: str, side: str) -> list[Pin]:
    """The pins of `net` that reach the "left", "right", "top" or "bottom" of the cell."""
    metals = (layers.MET2,) if side in ("top", "bottom") else (layers.MET1, layers.MET3)
    edge = getattr(cell.boundary, side)
    pins = [pin for pin in cell.pins if pin.name == net and pin.layer in metals]
    if found := [pin for pin in pins if getattr(pin.box, side) == edge]:
        return found
    raise ValueError(f"{cell.family}: has no pin '{net}' at its {side}, on the metal for that side")


def _pin(cell: Cell, net: str, side: str) -> Pin:
    return _pins(cell, net, side)[0]


def _lines(tile: Tile) -> set[str]:
    return {*tile.buses, *(line(pin) for pin in tile.address for line in (on, off))}


def _moved(pin: Pin, dx: int, dy: int) -> Pin:
    return pin._replace(box=pin.box.moved(dx, dy))


def _program(parent: Cell, cell: Cell, tile: Tile, index: int, x: int, y: int) -> None:
    """The vias that give the tile at (x, y) its address."""
    boxes = {pin.name: pin.box for pin in cell.pins} if tile.address else {}
    for net, line in tile.taps(index).items():
        pair = boxes[net], boxes[line]
        lows, highs = zip(*(box[:2] for box in pair), strict=True), (box[2:] for box in pair)
        room = Box(*map(max, lows), *map(min, zip(*highs, strict=True))).moved(x, y)
        parent.add_cut(VIA3, room.x, room.y)
        parent.shapes += [(layers.MET3, room), (layers.MET4, room)]


def _head(driver: Cell, lines: Sequence[Pin], reach: int) -> Cell:
    """The driver, turned, with wires from its top pins to `lines`, which begin `reach` further."""
    width, top = driver.boundary.right, driver.boundary.top
    starts = [_pin(driver, line.name, "top").box.x for line in lines]
    lanes = join(starts, [width - line.box.y for line in lines], width)
    cell = Cell("row_head", placements=[(driver, 0, 0), (lanes, 0, top)], pins=driver.pins)
    edge = top + lanes.boundary.top
    cell = cell.turned().moved(-edge - LEVEL_PITCH - reach, width)
    for line in lines:
        landing = line.box.spanning(-reach - LEVEL_PITCH, -reach)
        cell.add(layers.MET2, Box.around(landing.x, landing.y, LEVEL_PITCH, SIGNAL_WIDTH))
        cell.add(line.layer, landing.spanning(landing.x, 0))
        wires.stack(cell, layers.MET2, line.layer, Box.around(landing.x, landing.y, 0, 0))
    cell.add(layers.BOUNDARY, Box(-edge - LEVEL_PITCH - reach, 0, 0, width))
    return cell


class Floors:
    def __init__(self, cell: Cell, plan: Plan, drawn: Mapping[str, Cell]) -> None:
        self.cell, self._plan = cell, plan
        self.left = self.right = self.bottom = 0
        self.left_ends: list[Pin] = []
        self.right_ends: list[Pin] = []
        """Horizontal wires of global nets, which the frame extends."""
        self.boxes: list[Box] = []
        """Each floor's tiles."""
        cells = [floor_cells(plan, floor, drawn) for floor in plan.floors]
        cells[0] = without_fill(cells[0][0]), cells[0][1]
        above: dict[Column, int] = {}
        for at, (floor, (tile, driver)) in enumerate(zip(plan.floors, cells, strict=True)):
            tops = self._columns(floor, tile, "top")
            joined = {net: x for net, x in tops.items() if net in above}
            if at:
                self._join(above, joined, math.lcm(floor.span, plan.floors[at - 1].span))
            onward = self._wanted_by(plan.floors[at + 1]) if at + 1 < len(cells) else set()
            self._place(floor, tile, driver, {net for net, _ in joined}, onward)
            above = self._columns(floor, tile, "bottom")

    @staticmethod
    def _wanted_by(floor: Floor) -> set[str]:
        return {floor.column_of(port)[0] for port in floor.tile.top if port not in SUPPLIES}

    def _columns(self, floor: Floor, cell: Cell, side: str) -> dict[Column, int]:
        """Where each column's signals reach that side of the floor."""
        step, found = nm(self._plan.pitch), {}
        for port in getattr(floor.tile, side):
            if port not in SUPPLIES:
                (net, offset), x = floor.column_of(port), _pin(cell, port, side).box.x
                for first in range(0, self._plan.cols - floor.span + 1, floor.span):
                    found[net, first + offset] = first * step + x
        return found

    def _repeat(self, cell: Cell, span: int, y: int) -> None:
        step = span * nm(self._plan.pitch)
        self.cell.arrays.append(Array(cell.unlabelled(), 0, y, step, 0, self._plan.cols // span))

    def _join(self, above: Mapping[Column, int], below: Mapping[Column, int], span: int) -> None:
        span = span if self._plan.cols % span == 0 else self._plan.cols
        nets = [net for net in below if net[1] < span]
        width = span * nm(self._plan.pitch)
        cell = join([below[net] for net in nets], [above[net] for net in nets], width)
        self.bottom -= cell.boundary.top
        self._repeat(cell, span, self.bottom)

    def _place(
        self, floor: Floor, cell: Cell, driver: Cell | None, upward: set[str], onward: set[str]
    ) -> None:
        """One floor, with what lies between it and the joins above and below."""
        tile, step = floor.tile, cell.boundary.top
        # Pins matter only at the floor's edges, where no neighbour is.
        cell = cell.renamed({each.port: each.border for each in tile.neighbours})
        count, width = self._plan.cols // floor.span, floor.span * nm(self._plan.pitch)
        row = Cell(f"{tile.name}_row", arrays=[Array(cell.unlabelled(), 0, 0, width, 0, count)])
        for index in range(count):
            _program(row, cell, tile, index, index * width, 0)
        # Drawn with the floor's top at y = 0, since the room above it is not known yet.
        body = Cell("floor", arrays=[Array(row, 0, -step, 0, -step, floor.rows)])
        last = (count - 1) * width
        box = Box(cell.boundary.left, -floor.rows * step, last + cell.boundary.right, 0)
        left, right = self._ends(floor, cell, last)
        rooms = [STANDOFF, STANDOFF]
        if driver:
            left, rooms = self._drive(body, floor, cell, driver, left)
        self._strap(floor, cell, "top", upward, rooms[0])
        body = body.moved(0, self.bottom)
        self.cell.shapes += body.shapes
        self.cell.arrays += body.arrays
        self.left_ends += [_moved(end, 0, self.bottom) for end in left]
        self.right_ends += [_moved(end, 0, self.bottom) for end in right]
        self.boxes.append(box.moved(0, self.bottom))
        self.left, self.right = min(self.left, box.left), max(self.right, box.right)
        self.bottom += box.bottom
        self._strap(floor, cell, "bottom", onward, rooms[1])

    def _ends(self, floor: Floor, cell: Cell, last: int) -> tuple[list[Pin], list[Pin]]:
        """The global lines of all rows, on the left and on the right. Supplies have both."""
        driven, edges = floor.driver.top if floor.driver else (), cell.boundary
        lines = [
            pin
            for pin in cell.pins
            if pin.name in _lines(floor.tile) - {*driven} and pin.layer != layers.MET2
        ]
        left = [pin for pin in lines if pin.box.left == edges.left]
        right = [
            pin
            for pin in lines
            if pin.box.right == edges.right and (pin.name in SUPPLIES or pin not in left)
        ]
        for chain in floor.tile.chains:
            for net, side, found in zip(chain, ("left", "right"), (left, right), strict=True):
                if net in floor.ends:
                    found.append(_pin(cell, net, side)._replace(name=floor.ends[net]))
        ys = [-(row + 1) * edges.top for row in range(floor.rows)]
        return (
            [_moved(pin, 0, y) for pin in left for y in ys],
            [_moved(pin, last, y) for pin in right for y in ys],
        )

    def _drive(
        self, body: Cell, floor: Floor, cell: Cell, driver: Cell, ends: Sequence[Pin]
    ) -> tuple[list[Pin], list[int]]:
        """Place the drivers. Returns their feeders, and the room that those take at each end."""
        tile, step = floor.driver, cell.boundary.top
        assert tile is not None
        inner, edge = wires.spine(body, ends, -STANDOFF, -1, analog_pins(self._plan))
        lines = [_pin(cell, net, "left") for net in tile.top if net in floor.tile.buses]
        head = _head(driver, lines, -edge)
        body.arrays.append(Array(head.unlabelled(), 0, -step, 0, -step, floor.rows))
        for row in range(floor.rows):
            _program(body, head, tile, row, 0, -(row + 1) * step)
        self.left = min(self.left, head.boundary.left)

        foot = -floor.rows * step
        crossing = _lines(tile) | {*tile.bottom}
        buses = [pin for pin in head.pins if pin.name in crossing and pin.layer == layers.MET3]
        risers = [Pin(net, layers.MET2, wire) for net, wire in inner.items()]
        upper = [_moved(pin, 0, -step) for pin in buses if pin.name in SUPPLIES]
        lower = [_moved(pin, 0, foot) for pin in buses] + risers
        upper += [pin for pin in risers if pin.name in SUPPLIES]
        pins = {pin.name: pin for pin in head.pins if pin.layer == layers.MET3}
        for chain in tile.chains:
            for net, y, found in zip(chain, (-step, foot), (upper, lower), strict=True):
                if net in floor.ends:
                    found.append(_moved(pins[net], 0, y)._replace(name=floor.ends[net]))
        (high, above), (low, below) = _feed(body, upper, 0, 1), _feed(body, lower, foot, -1)
        return high + low, [above, below]

    def _strap(self, floor: Floor, tile: Cell, side: str, signals: set[str], room: int) -> None:
        """Take `signals` through `room`, and the columns' supplies to straps beyond it."""
        ports: tuple[str, ...] = getattr(floor.tile, side)
        supplies = [port for port in ports if port in SUPPLIES]
        step = SUPPLY_WIDTH + SIGNAL_SPACE
        if not supplies and room == STANDOFF:
            room = STANDOFF // 2
        height, width = room + len(supplies) * step, floor.span * nm(self._plan.pitch)
        self.bottom -= height
        cell = Cell("strap")
        start, outward = (0, 1) if side == "top" else (height, -1)
        for port, x in [(net, pin.box.x) for net in ports for pin in _pins(tile, net, side)]:
            if port in supplies:
                near = start + outward * (room + supplies.index(port) * step)
                pad = vertical(x, VIA2_PAD_WIDTH, near, near + outward * SUPPLY_WIDTH)
                cell.add(layers.MET2, pad)
                cell.add(layers.MET2, vertical(x, COLUMN_SUPPLY_WIDTH, start, near))
                cell.add_cuts(VIA2, pad.grown(0, -VIA2_END))
                strap = cell.add(layers.MET3, pad.spanning(0, width))
                whole = strap.spanning(0, self._plan.cols // floor.span * width)
                end = Pin(port, layers.MET3, whole.moved(0, self.bottom))
                self.left_ends.append(end)
                self.right_ends.append(end)
            elif floor.column_of(port)[0] in signals:
                cell.add(layers.MET2, vertical(x, SIGNAL_WIDTH, 0, height))
        if cell.shapes:
            self._repeat(cell, floor.span, self.bottom)


def _feed(body: Cell, risers: Sequence[Pin], edge: int, outward: int) -> tuple[list[Pin], int]:
    """Take vertical wires past `edge`, each to a horizontal feeder. Returns the room too."""
    feeders, room = [], STANDOFF
    for net, layer, box in risers:
        is_supply = net in SUPPLIES and box.width > wires.ANALOG_WIDTH
        metal, width = (layers.MET4, SUPPLY_FEEDER) if is_supply else (layers.MET1, SIGNAL_FEEDER)
        near, far = edge + outward * room, edge + outward * (room + width)
        crossing = box._replace(bottom=min(near, far), top=max(near, far))
        body.add(layer, box.joined(crossing))
        wires.stack(body, layer, metal, crossing, upright=True)
        feeders.append(Pin(net, metal, crossing))
        room += width + SIGNAL_SPACE
    return feeders, room
