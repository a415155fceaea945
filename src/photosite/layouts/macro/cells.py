"""The cell of each tile of a plan: the given one, or the router's."""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace

from photosite.circuits.sensor.plan import Block, Floor, Plan, Tile
from photosite.layouts.drawing import Cell
from photosite.layouts.macro import tiles
from photosite.layouts.macro.tiles import Wanted
from photosite.pdk.geometry import nm

LEAST_BLOCK_WIDTH = 9
BLOCK_WIDTH_PER_ROOT = 1.8
"""Micrometres for the square root of a block's devices, which makes it about twice as tall."""


def analog_pins(plan: Plan) -> tuple[str, ...]:
    return tuple(pin for pin, role in plan.pins.items() if role == "analog")


def _quieted(plan: Plan, tile: Tile) -> Tile:
    lines = (net for net in analog_pins(plan) if net in tile.across)
    return replace(tile, quiet=(*tile.quiet, *lines))


def _tile(plan: Plan, floor: Floor) -> Wanted:
    tile = _quieted(plan, floor.tile)
    if floor.rows > 1:
        columns = tuple(dict.fromkeys((*tile.top, *tile.bottom)))
        tile = replace(tile, top=columns, bottom=columns)
    single = floor.driver.top if floor.driver else ()
    return Wanted(tile, round(plan.pitch * floor.span, 3), single)


def _driver(plan: Plan, driver: Tile, width: float) -> Wanted:
    """Nothing lies behind a driver, so a global net that it wants there crosses it instead."""
    across = tuple(dict.fromkeys((*driver.across, *driver.bottom)))
    tile = _quieted(plan, replace(driver, across=across, bottom=()))
    return Wanted(tile, width, drives_lines=True)


def check(plan: Plan, hand_drawn: Collection[str]) -> None:
    """Raise DoesNotFit unless all floors can be routed. Blocks are as wide as they need."""
    for floor in plan.floors:
        if floor.tile.name not in hand_drawn:
            tiles.routed(_tile(plan, floor))
        elif floor.driver and floor.driver.name not in hand_drawn:
            tiles.routed(_driver(plan, floor.driver, plan.pitch))


def floor_cells(plan: Plan, floor: Floor, drawn: Mapping[str, Cell]) -> tuple[Cell, Cell | None]:
    """The tile, and its driver before it is turned. A routed tile grows until its driver fits."""
    cell = drawn.get(floor.tile.name) or tiles.draw(_tile(plan, floor))
    if floor.driver is None:
        return cell, None
    if floor.driver.name in drawn:
        return cell, drawn[floor.driver.name]
    wanted = _driver(plan, floor.driver, cell.boundary.top / 1000)
    if floor.tile.name not in drawn:
        wanted = tiles.roomy(wanted)
        cell = tiles.draw(_tile(plan, floor), nm(wanted.width))
    return cell, tiles.draw(wanted)


def block_cell(block: Block, drawn: Mapping[str, Cell]) -> Cell:
    """A block with all its ports at the top."""
    tile = block.tile
    if tile.name in drawn:
        return drawn[tile.name]
    upright = Tile(name=tile.name, devices=tile.devices, top=tile.circuit.ports, quiet=tile.quiet)
    least = math.ceil(BLOCK_WIDTH_PER_ROOT * math.sqrt(len(tile.devices)))
    return tiles.draw(
        tiles.roomy(Wanted(upright, max(least, LEAST_BLOCK_WIDTH), drives_lines=True))
    )
