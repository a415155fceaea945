"""A cell of rectangles in whole nanometres.

Generators draw on this, not on a gdsfactory component, so that asking whether a design fits
its pitch does not pay for importing gdsfactory.
"""

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from photosite.pdk import layers
from photosite.pdk.geometry import Box, snap
from photosite.pdk.layers import Layer


class Pin(NamedTuple):
    name: str
    layer: Layer
    box: Box


class StandardCellUse(NamedTuple):
    cell: str
    left: int
    bottom: int
    flipped: bool
    """Upside down, as in every second row."""


class Array(NamedTuple):
    """Copies of a cell, the first at (x, y), in steps of either `dx` or `dy`."""

    cell: "Cell"
    x: int
    y: int
    dx: int
    dy: int
    copies: int


class Cut(NamedTuple):
    """A kind of contact or via."""

    layer: Layer
    size: int
    space: int


LICON = Cut(layers.LICON, 170, 170)  # licon.1, licon.2
MCON = Cut(layers.MCON, 170, 190)  # ct.1, ct.2
VIA = Cut(layers.VIA, 150, 170)  # via.1a, via.2
VIA2 = Cut(layers.VIA2, 200, 200)  # via2.1a, via2.2
VIA3 = Cut(layers.VIA3, 200, 200)  # via3.1, via3.2
VIA4 = Cut(layers.VIA4, 800, 800)  # via4.1, via4.2

LI_WIDTH = 170  # li.1
LI_OVERHANG = 80
"""How far local interconnect runs on past a licon (li.5)."""
VIA_PAD_SHORT, VIA_PAD_LONG = 260, 320
"""Metal 1 or 2 around a via (via.4a, via.5a), which also lands an mcon."""
METAL_SPACE = 140  # m1.2, m2.2


@dataclass
class Cell:
    family: str
    shapes: list[tuple[Layer, Box]] = field(default_factory=list)
    placements: list[tuple["Cell", int, int]] = field(default_factory=list)
    pins: list[Pin] = field(default_factory=list)
    standard_cells: list[StandardCellUse] = field(default_factory=list)
    arrays: list[Array] = field(default_factory=list)

    @property
    def children(self) -> dict[int, "Cell"]:
        """The cells that this one places, by their `id`."""
        cells = [each[0] for each in self.placements] + [each[0] for each in self.arrays]
        return {id(cell): cell for cell in cells}

    @property
    def boundary(self) -> Box:
        return next(box for layer, box in reversed(self.shapes) if layer == layers.BOUNDARY)

    @property
    def name(self) -> str:
        """The family and a hash of the contents, so that different cells never share a name."""
        names = {key: cell.name for key, cell in self.children.items()}
        placed = [(names[id(cell)], *rest) for cell, *rest in (*self.placements, *self.arrays)]
        contents = repr((self.shapes, placed, self.pins, self.standard_cells))
        digest = hashlib.sha256(contents.encode()).hexdigest()
        return f"{self.family}_{digest[:12]}"

    def add(self, layer: Layer, box: Box) -> Box:
        self.shapes.append((layer, box))
        return box

    def add_pin(self, name: str, layer: Layer, box: Box) -> None:
        """Draw `box` and mark it as the port `name`."""
        self.pins.append(Pin(name, layer, self.add(layer, box)))

    def add_cut(self, cut: Cut, x: int, y: int) -> Box:
        return self.add(cut.layer, Box.around(x, y, cut.size, cut.size))

    def add_cuts(self, cut: Cut, room: Box) -> Box:
        """Fill `room` with as many cuts as fit, centred, and return the box around them."""
        step = cut.size + cut.space
        columns, rows = ((side + cut.space) // step for side in (room.width, room.height))
        block = Box.around(room.x, room.y, columns * step - cut.space, rows * step - cut.space)
        for x in range(block.left, block.right, step):
            for y in range(block.bottom, block.top, step):
                self.add(cut.layer, Box(x, y, x + cut.size, y + cut.size))
        return block

    def add_via(self, x: int, y: int) -> Box:
        """A via from horizontal metal 1 to vertical metal 2. Returns its upper pad."""
        self.add_cut(VIA, x, y)
        self.add(layers.MET1, Box.around(x, y, VIA_PAD_LONG, VIA_PAD_SHORT))
        return self.add(layers.MET2, Box.around(x, y, VIA_PAD_SHORT, VIA_PAD_LONG))

    def moved(self, dx: int, dy: int = 0) -> "Cell":
        return Cell(
            self.family,
            [(layer, box.moved(dx, dy)) for layer, box in self.shapes],
            [(cell, x + dx, y + dy) for cell, x, y in self.placements],
            [pin._replace(box=pin.box.moved(dx, dy)) for pin in self.pins],
            [
                use._replace(left=use.left + dx, bottom=use.bottom + dy)
                for use in self.standard_cells
            ],
            [each._replace(x=each.x + dx, y=each.y + dy) for each in self.arrays],
        )

    def _with_children(self, change: Callable[["Cell"], "Cell"]) -> "Cell":
        new = {key: change(cell) for key, cell in self.children.items()}
        return replace(
            self,
            placements=[(new[id(cell)], x, y) for cell, x, y in self.placements],
            arrays=[each._replace(cell=new[id(each.cell)]) for each in self.arrays],
        )

    def turned(self) -> "Cell":
        """A quarter turn clockwise about the origin. It may hold no standard cells or arrays."""

        def turn(box: Box) -> Box:
            return Box(box.bottom, -box.right, box.top, -box.left)

        return Cell(
            self.family,
            [(layer, turn(box)) for layer, box in self.shapes],
            [(cell, y, -x) for cell, x, y in self._with_children(Cell.turned).placements],
            [pin._replace(box=turn(pin.box)) for pin in self.pins],
        )

    def renamed(self, names: Mapping[str, str]) -> "Cell":
        pins = [pin._replace(name=names.get(pin.name, pin.name)) for pin in self.pins]
        return replace(self, pins=pins)

    def unlabelled(self) -> "Cell":
        """Without pins, here and in the cells below."""
        return replace(self._with_children(Cell.unlabelled), pins=[])


def horizontal(y: int, width: int, *xs: int) -> Box:
    """A wire of `width` centred on `y` that reaches all of `xs`."""
    bottom = snap(y - width / 2)
    return Box(min(xs), bottom, max(xs), bottom + width)


def vertical(x: int, width: int, *ys: int) -> Box:
    """A wire of `width` centred on `x` that reaches all of `ys`."""
    left = snap(x - width / 2)
    return Box(left, min(ys), left + width, max(ys))
