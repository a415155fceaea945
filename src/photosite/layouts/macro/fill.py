"""Marks that keep a shuttle's density fill off the photodiodes.

Magic and OpenRAM's deck hold such a mark to the spacing rules of its metal, so each keeps its
distance from the pixel's own wires. No fill fits between the two.
"""

from collections.abc import Iterator
from dataclasses import replace

from photosite.layouts.drawing import Cell
from photosite.pdk import layers
from photosite.pdk.geometry import Box
from photosite.pdk.layers import Layer

MIN_PHOTODIODE_SIDE = 1000
INSET = 300
"""open_pdks keeps its finest fill this far from a mark."""
SPACES: dict[Layer, dict[Layer, int]] = {
    layers.DIFF: {layers.TAP: 300},  # hvdifftap.15a
    layers.LI: {layers.LI: 170},  # li.3
    layers.MET1: {layers.MET1: 280},  # m1.3b
    layers.MET2: {layers.MET2: 280},  # m2.3b
    layers.MET3: {layers.MET3: 400, layers.CAPM: 1340},  # m3.3d, capm.11
    layers.MET4: {layers.MET4: 400},  # m4.5b
}
"""For the mark of each layer, what it keeps away from. Metal 5 has one mark for all pixels."""


def _flat(cell: Cell) -> Iterator[tuple[Layer, Box]]:
    yield from cell.shapes
    for child, x, y in cell.placements:
        yield from ((layer, box.moved(x, y)) for layer, box in _flat(child))


def _beside(box: Box, obstacle: Box) -> Box:
    """The largest part of `box` that is clear of the obstacle."""
    if not box.overlap(obstacle):
        return box
    parts = (
        box._replace(right=obstacle.left),
        box._replace(left=obstacle.right),
        box._replace(top=obstacle.bottom),
        box._replace(bottom=obstacle.top),
    )
    return max(parts, key=box.overlap)


def _marks(cell: Cell) -> Iterator[tuple[Layer, Box]]:
    shapes = list(_flat(cell))
    for diode in (box for layer, box in shapes if layer == layers.DIODE_ID):
        if min(diode.width, diode.height) < MIN_PHOTODIODE_SIDE:
            continue
        for filled, spaces in SPACES.items():
            mark = diode.grown(-INSET)
            for layer, box in shapes:
                mark = _beside(mark, box.grown(spaces[layer])) if layer in spaces else mark
            if diode.overlap(mark):
                yield from ((layer, mark) for layer in layers.FILL_BLOCKS[filled])


def without_fill(pixel: Cell) -> Cell:
    return replace(pixel, shapes=[*_marks(pixel), *pixel.shapes])
