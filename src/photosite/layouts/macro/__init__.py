"""A sensor's routed macro, drawn from its plan, and the abstracts that a harness needs."""

from collections.abc import Collection, Mapping
from types import MappingProxyType

from photosite.circuits.netlist import Instance
from photosite.circuits.sensor.plan import SUPPLIES, Plan
from photosite.layouts.column import DoesNotFit
from photosite.layouts.drawing import Cell
from photosite.layouts.macro import cells, wires
from photosite.layouts.macro.abstracts import lef, verilog
from photosite.layouts.macro.channel import Channel
from photosite.layouts.macro.floors import Floors
from photosite.layouts.macro.frame import Frame, reaches_ring
from photosite.layouts.macro.wires import CLEARANCE
from photosite.pdk import layers
from photosite.pdk.geometry import Box

__all__ = ["draw", "fits", "lef", "verilog"]


def draw(plan: Plan, drawn: Mapping[str, Cell] = MappingProxyType({})) -> Cell:
    """The macro. `drawn` gives hand-drawn cells by tile name; the router draws all other tiles.

    Such a cell has a boundary from the origin, and a pin for each of the tile's ports that
    reaches its side: in metal 2 at the top and the bottom, and in metal 1 or 3 left and right.
    """
    cell, analog = Cell("macro"), cells.analog_pins(plan)
    supplies = [net for net in SUPPLIES if net in plan.pins]
    floors = Floors(cell, plan, drawn)
    sides = floors.left_ends, floors.right_ends
    left_ends, right_ends = ([e for e in ends if not reaches_ring(e, supplies)] for ends in sides)

    left_spine, left = wires.spine(cell, left_ends, floors.left - CLEARANCE, -1, analog)
    channel = Channel(plan, drawn, floors.left)
    start = max(floors.right, channel.right) + CLEARANCE
    right_spine, right = wires.spine(cell, right_ends, start, 1, analog)
    lines, drops, bottom = channel.draw(cell, [left_spine, right_spine], floors.bottom - CLEARANCE)

    frame = Frame(cell, Box(left, bottom, right, 0).grown(CLEARANCE), supplies)
    for side, ends in enumerate(sides):
        frame.feed([*(end for end in ends if reaches_ring(end, supplies)), *lines], side)
    frame.add_pins(drops)
    # The converters' capacitors are trimmed for what lies over them, so they stay uncovered.
    frame.add_shield(
        [
            box
            for floor, box in zip(plan.floors, floors.boxes, strict=True)
            if floor is plan.floors[0] or any(isinstance(d, Instance) for d in floor.tile.devices)
        ]
    )
    cell.shapes += [(layer, floors.boxes[0]) for layer in layers.FILL_BLOCKS[layers.MET5]]
    cell.add(layers.BOUNDARY, frame.boundary)
    return cell.moved(-frame.boundary.left, -frame.boundary.bottom)


def fits(plan: Plan, hand_drawn: Collection[str]) -> bool:
    """Whether the router can draw every tile that is not named in `hand_drawn`."""
    try:
        cells.check(plan, hand_drawn)
    except DoesNotFit:
        return False
    return True
