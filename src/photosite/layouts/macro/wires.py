"""Long wires beside the array: via stacks, and spines that gather the ends of the floors' lines."""

from collections.abc import Collection, Sequence

from photosite.circuits.sensor.plan import SUPPLIES
from photosite.layouts.drawing import VIA, VIA2, VIA3, VIA4, Cell, Pin
from photosite.pdk import layers
from photosite.pdk.geometry import Box
from photosite.pdk.layers import Layer

METALS = (layers.MET1, layers.MET2, layers.MET3, layers.MET4, layers.MET5)
CUTS = ((VIA, 55), (VIA2, 65), (VIA3, 65), (VIA4, 190))
"""Above each metal, with the enclosure on all sides (via.4a, m3.4, m4.3, via4.4)."""
OVERHANG = 30
"""More enclosure on two sides (via.5a, via2.5, via3.5)."""
SIGNAL_WIDTH, ANALOG_WIDTH, SUPPLY_WIDTH = 400, 1000, 2400
SIGNAL_SPACE, ANALOG_SPACE = 400, 1600
CLEARANCE = 2000
"""Around a floor or a block, for wells and capacitors."""


def stack(cell: Cell, one: Layer, other: Layer, room: Box, *, upright: bool = False) -> None:
    """Fill the crossing of two wires with vias. The pads are longer in x, or if `upright` in y."""
    low, high = sorted(map(METALS.index, (one, other)))
    for level in range(low, high):
        cut, enclosure = CUTS[level]
        least = cut.size + 2 * enclosure
        pad = Box.around(room.x, room.y, max(room.width, least), max(room.height, least))
        cell.add_cuts(cut, pad.grown(-enclosure))
        for metal in METALS[level : level + 2]:
            if metal != layers.MET5:
                cell.add(metal, pad.grown(0, OVERHANG) if upright else pad.grown(OVERHANG, 0))


def gauge(net: str, analog: Collection[str]) -> tuple[int, int]:
    """The width of a global net's wire, and the space that it wants on each side."""
    if net in SUPPLIES:
        return SUPPLY_WIDTH, SIGNAL_SPACE
    return (ANALOG_WIDTH, ANALOG_SPACE) if net in analog else (SIGNAL_WIDTH, SIGNAL_SPACE)


def spine(
    cell: Cell, ends: Sequence[Pin], x: int, outward: int, analog: Collection[str]
) -> tuple[dict[str, Box], int]:
    """Extend horizontal wires to a vertical metal 2 wire for each net, from `x` outward.

    Returns those wires and the outer edge of all.
    """
    wires, space = {}, 0
    for net in sorted(dict.fromkeys(end.name for end in ends), key=lambda net: net in analog):
        width, wanted = gauge(net, analog)
        x += outward * max(space, wanted)
        wire = None
        for end in (end for end in ends if end.name == net):
            room = end.box.spanning(x, x + outward * width)
            cell.add(end.layer, end.box.joined(room))
            stack(cell, end.layer, layers.MET2, room)
            wire = room.joined(wire or room)
        assert wire is not None
        wires[net] = wire
        cell.add(layers.MET2, wire.grown(OVERHANG, 0))
        x, space = x + outward * width, wanted
    return wires, x + outward * space
