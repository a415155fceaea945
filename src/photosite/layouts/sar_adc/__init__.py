"""The SAR ADC: a column that tiles to the right, with the controller and the ramp on its left.

Between them runs a spine of vertical wires, which feeds the column's rails and analog buses.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import count
from typing import TYPE_CHECKING

from photosite.circuits.netlist import LOGIC_SUPPLY
from photosite.circuits.sar_adc import SarAdcParameters
from photosite.circuits.sar_adc.column import column_logic
from photosite.circuits.sar_adc.controller import controller, controls, inputs
from photosite.layouts.buses import SPACE
from photosite.layouts.column import TRACK_PITCH, DoesNotFit, half_width, is_supply, outermost_track
from photosite.layouts.drawing import VIA, VIA2, Cell, Pin, vertical
from photosite.layouts.export import to_component
from photosite.layouts.logic import RAIL_WIDTH, LogicBlock, draw_rails, rails, rows_of
from photosite.layouts.logic.placement import pulled_into_order, sites_of
from photosite.layouts.sar_adc import analog
from photosite.pdk import layers
from photosite.pdk.cells import SITE_WIDTH
from photosite.pdk.geometry import Box, nm
from photosite.results import Metric, layout_metrics

if TYPE_CHECKING:
    from gdsfactory import Component

SUPPLY_WIDTH, SIGNAL_WIDTH = 1000, 400
SPINE = (LOGIC_SUPPLY, "vss", "vdd", "vref", "ramp")
SPINE_PITCH = 1400
CONTROLLER_DENSITY = 0.4
MIN_CONTROLLER_WIDTH = 24.0
WIDENINGS = (1, 1.25, 1.5, 2, 3)
"""Of a controller that cannot be routed. After those, the column's logic gets more rows."""
HEIGHTENINGS = 3
RAMP_CLEARANCE = 2000
VIA_INSET = 100


def _height(cell: Cell) -> int:
    return max(box.top for layer, box in cell.shapes if layer == layers.BOUNDARY)


def _column_logic(p: SarAdcParameters, top: dict[str, int]) -> LogicBlock:
    gates = column_logic(p)
    used = {net for gate in gates for _, net in gate.pins}
    return LogicBlock(
        family="sar_logic",
        gates=gates,
        pitch=p.pitch,
        buses=[*(net for net in controls(p) if net in used), *(f"b{n}" for n in range(p.bits))],
        chain=("busy", "busy_next") if p.calibrates else None,
        top=top,
        bottom=["read"],
    )


def fits(p: SarAdcParameters) -> bool:
    try:
        analog.column(p, [0] * len(p.segments)).route()
        _column_logic(p, {}).placed()
    except DoesNotFit:
        return False
    return True


@dataclass(frozen=True)
class _Tile:
    cell: Cell
    logic: Cell
    analog_pins: list[Pin]
    controller: Cell


@lru_cache(maxsize=4)
def _tile(p: SarAdcParameters) -> _Tile:
    from photosite.layouts.trim import size_trims

    trims = size_trims(
        p.dac(), analog.with_local_ports(p), lambda each: analog.column(p, each).draw()
    )
    plan = analog.column(p, trims)
    tracks, upper = plan.route(), plan.draw()
    own = [pin for pin in upper.pins if pin.name not in plan.bottom_pins]
    block = _column_logic(p, {net: tracks[net][0] for net in plan.bottom_pins})
    logic, control = _both_logics(p, block, own)
    cell, floor = Cell("sar_column"), _height(logic)
    cell.placements += [(logic, 0, 0), (upper, 0, floor)]
    cell.add(layers.BOUNDARY, Box(0, 0, nm(p.pitch), floor + _height(upper)))
    return _Tile(cell, logic, [pin._replace(box=pin.box.moved(0, floor)) for pin in own], control)


def _both_logics(
    p: SarAdcParameters, column: LogicBlock, analog_pins: list[Pin]
) -> tuple[Cell, Cell]:
    """The column's logic and the controller, which share their rails and so their height."""
    for _ in range(HEIGHTENINGS):
        logic = column.draw()
        for block in _controllers(p, logic, analog_pins):
            with suppress(DoesNotFit):
                return logic, block.draw()
        column = replace(column, rows=3 * rows_of(logic) // 2)
    raise DoesNotFit("the controller's wires collide beside the column's logic")


def _controller_ports(p: SarAdcParameters) -> list[str]:
    return [*inputs(p), "valid"]


def _controllers(p: SarAdcParameters, logic: Cell, analog_pins: list[Pin]) -> Iterator[LogicBlock]:
    """Ever wider ones."""
    gates, rows = controller(p), rows_of(logic)
    nets = {net for gate in gates for _, net in gate.pins}
    upward = {analog.shared_line(pin.name) for pin in analog_pins}
    upward |= {"erase", "fill_b", "spill_b"}
    right = {pin.name: pin.box.y for pin in logic.pins if pin.name in nets}
    bottom = _controller_ports(p)
    anchors = {net: 1 - y / _height(logic) for net, y in right.items()}
    gates = pulled_into_order(gates, anchors | dict.fromkeys(upward, 0) | dict.fromkeys(bottom, 1))
    gates.sort(key=lambda gate: gate.pins[0][1] in inputs(p))
    needed = sum(map(sites_of, gates)) * SITE_WIDTH / 1000 / rows / CONTROLLER_DENSITY
    narrowest = math.ceil(max(needed, MIN_CONTROLLER_WIDTH))
    for width in (int(narrowest * factor) for factor in WIDENINGS):
        last = outermost_track(half_width(width)) - TRACK_PITCH
        yield LogicBlock(
            family="sar_controller",
            gates=gates,
            pitch=width,
            right=right,
            top={net: last - 2 * TRACK_PITCH * at for at, net in enumerate(sorted(upward & nets))},
            bottom=bottom,
            rows=rows,
        )


def draw(p: SarAdcParameters, columns: int = 1) -> Cell:
    """The macro. With more `columns`, only the first one's own ports are labelled."""
    tile, cell = _tile(p), Cell("sar_adc")
    control = tile.controller
    rows, edge = rows_of(control), control.boundary.right
    start = edge + SPINE_PITCH * len(SPINE) + SPACE
    cell.placements += [
        (control, 0, 0),
        *((tile.cell, start + n * nm(p.pitch), 0) for n in range(columns)),
    ]
    draw_rails(cell, rows, edge, start)

    wires = {
        net: vertical(edge + SPINE_PITCH * n + SPINE_PITCH // 2, SUPPLY_WIDTH, 0, 0)
        for n, net in enumerate(SPINE)
    }
    reach: dict[str, list[int]] = defaultdict(list)
    for net, y in rails(rows):
        cell.add_cuts(VIA, Box.around(wires[net].x, y, SUPPLY_WIDTH - 2 * VIA_INSET, VIA.size))
        reach[net] += [y - RAIL_WIDTH // 2, y + RAIL_WIDTH // 2]
    for pin in control.pins:
        if pin.layer == layers.MET3:
            cell.add(layers.MET3, pin.box.spanning(edge, start))
        elif pin.name in _controller_ports(p) and pin.box.bottom == 0:
            cell.add_pin(*pin)
        else:
            wires[pin.name] = vertical(pin.box.x, SIGNAL_WIDTH, 0, 0)
            cell.add(layers.MET2, pin.box._replace(top=pin.box.top + SIGNAL_WIDTH))
            reach[pin.name].append(pin.box.top + SIGNAL_WIDTH)

    buses = [(pin, start) for pin in tile.analog_pins if pin.layer == layers.MET3]
    if p.calibrates:
        right = min(wire.left for wire in wires.values()) - RAMP_CLEARANCE
        buses += _place_ramp(cell, p, right, _height(control), [pin.box for pin, _ in buses])
    for pin, x in buses:
        net = analog.shared_line(pin.name)
        wire = wires[net]._replace(bottom=pin.box.bottom, top=pin.box.top)
        cell.add(layers.MET3, wire.spanning(wire.left, wire.right, x))
        cell.add_cuts(VIA2, wire.grown(-VIA_INSET))
        reach[net] += [wire.bottom, wire.top]
    for net, ys in reach.items():
        wire = wires[net]._replace(bottom=min(ys), top=max(ys))
        if is_supply(net) or net == LOGIC_SUPPLY:
            wire = wire._replace(bottom=0)
            cell.add_pin(net, layers.MET2, wire._replace(top=SUPPLY_WIDTH))
        cell.add(layers.MET2, wire)

    own = {"in", "read", *(f"b{bit}" for bit in range(p.bits))}
    for pin in (*tile.logic.pins, *tile.analog_pins):
        if pin.name in own or pin.name == "busy_next":
            x = start + (0 if pin.name in own else (columns - 1) * nm(p.pitch))
            cell.add_pin(pin.name, pin.layer, pin.box.moved(x, 0))
    return cell.moved(-min(0, *(x for _, x, _ in cell.placements)))


def _place_ramp(
    cell: Cell, p: SarAdcParameters, right: int, floor: int, taken: list[Box]
) -> list[tuple[Pin, int]]:
    """Put the ramp where its buses are clear of the column's. Returns them, and their right end."""
    ramp = analog.ramp(p).draw()
    low, high = ramp.pins[0].box.bottom - SPACE, ramp.pins[-1].box.top + SPACE
    y = next(
        y
        for y in count(floor + RAMP_CLEARANCE, RAMP_CLEARANCE)
        if all(box.top < y + low or box.bottom > y + high for box in taken)
    )
    cell.placements.append((ramp, right - nm(analog.RAMP_PITCH), y))
    return [(pin._replace(box=pin.box.moved(0, y)), right) for pin in ramp.pins]


def geometry(p: SarAdcParameters) -> dict[str, Metric]:
    height = _height(_tile(p).cell) / 1000
    return layout_metrics(
        column_height=(height, "um", "Height of one column, logic included"),
        column_area=(height * p.pitch, "um^2", "Area of one column, logic included"),
    )


def component(p: SarAdcParameters) -> "Component":
    """One column with the controller and the ramp. More columns abut on its right."""
    return to_component(draw(p))
