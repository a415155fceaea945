"""The floor of column ADCs. The controller and the ramp stand out on its left."""

from collections.abc import Iterator
from dataclasses import replace

from photosite.circuits.sar_adc import SarAdcParameters
from photosite.circuits.sensor.converters import SHARED_NAMES
from photosite.layouts import sar_adc
from photosite.layouts.column import is_supply
from photosite.layouts.drawing import Array, Cell, Pin, horizontal
from photosite.layouts.logic import RAIL_WIDTH, rails, rows_of
from photosite.layouts.macro import wires
from photosite.layouts.sar_adc.analog import shared_line
from photosite.pdk import layers
from photosite.pdk.geometry import Box, nm

HOP = 1200


def _supply_lines(column: Cell) -> Iterator[Pin]:
    """The rails and the analog supplies that cross a column."""
    (logic, _, _), (analog, _, y) = column.placements
    for net, height in rails(rows_of(logic)):
        yield Pin(net, layers.MET1, horizontal(height, RAIL_WIDTH, 0, column.boundary.right))
    for name, layer, box in analog.pins:
        if layer == layers.MET3 and is_supply(name):
            yield Pin(shared_line(name), layer, box.moved(0, y))


def _top_of(cell: Cell) -> int:
    return max(y + child.boundary.top for child, _, y in cell.placements)


def _hop(cell: Cell, line: Box) -> Box:
    """Bridge the right end of a line in metal 4, so that it is no antenna. Returns the rest."""
    end = cell.add(layers.MET3, line._replace(left=line.right - HOP))
    rest = line._replace(right=end.left - HOP)
    bridge = cell.add(layers.MET4, line.spanning(rest.right - line.height, end.left + line.height))
    for x, inward in ((bridge.left, 1), (bridge.right, -1)):
        wires.stack(cell, layers.MET3, layers.MET4, line.spanning(x, x + inward * line.height))
    return rest


def draw(p: SarAdcParameters, cols: int, every: int = 1) -> Cell:
    """The cell of `converter_floor`: `level_K` at the top and `read_K` at the bottom.

    `p.pitch` is `every` times the sensor's.
    """
    places, pitch = range(0, cols, every), nm(p.pitch)
    whole = sar_adc.draw(p, len(places))
    column, start, _ = next(each for each in whole.placements if each[0].family == "sar_column")
    whole = whole.moved(-start)
    left, right, top = -start, len(places) * pitch, _top_of(whole)
    cell = replace(
        whole,
        family="converters",
        placements=[each for each in whole.placements if each[0] is not column],
        arrays=[Array(column, 0, 0, pitch, 0, len(places))],
        pins=[],
    )

    pins, bottom = {pin.name: pin for pin in whole.pins}, 0
    level, read = pins.pop("in").box, pins.pop("read").box
    for name, layer, box in (*pins.values(), *_supply_lines(column)):
        net = "vss" if name == "busy_next" else SHARED_NAMES.get(name, name)
        if layer != layers.MET2:
            cell.add_pin(net, layer, box.spanning(right - box.height, right))
            continue
        width, space = wires.gauge(net, (SHARED_NAMES["vref"],))
        bottom -= space + width
        room = box._replace(bottom=bottom, top=bottom + width)
        cell.add(layer, box.joined(room))
        line = room._replace(left=left)
        if width == wires.SIGNAL_WIDTH:
            line = _hop(cell, line)
        cell.add_pin(net, layers.MET3, line)
        wires.stack(cell, layer, layers.MET3, room)
        bottom -= space
    for at, place in enumerate(places):
        cell.add_pin(f"level_{place}", layers.MET2, level.moved(at * pitch, 0)._replace(top=top))
        cell.add_pin(
            f"read_{place}", layers.MET2, read.moved(at * pitch, 0)._replace(bottom=bottom)
        )
    cell.add(layers.BOUNDARY, Box(left, bottom, right, top))
    return cell.moved(0, -bottom)
