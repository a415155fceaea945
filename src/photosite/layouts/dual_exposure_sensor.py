"""The dual-exposure sensor's macro."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from photosite.circuits.dual_exposure_sensor import PAIR, DualExposureSensorParameters, plan
from photosite.layouts import converters, macro, pixel, sar_adc
from photosite.layouts.column import TRACK_PITCH, Column, can_route
from photosite.layouts.drawing import Cell
from photosite.layouts.export import to_component
from photosite.layouts.macro import tiles

if TYPE_CHECKING:
    from gdsfactory import Component

TRACKS: dict[str, dict[str, tuple[int, ...]]] = {
    "amplifiers": {
        "bias_p": (-12,), "vtrip": (-11,), "vref": (-10,), "vss": (-9, -7), "vdd": (-6,),
        "sum_0": (-8,), "sum_1": (-8,), "out_1": (7,), "out_0": (10,),
    },
    "holds": {
        "bias_p": (-10,), "vdd": (-9,), "held_0": (-8,), "vss": (-7,),
        "held_1": (6,), "level_0": (10,),
    },
}  # fmt: skip
"""Counted from the tile's axis. One column's wires must pass the other's capacitors, so the nets
that hold charge run between steady ones. Side by side, 3% of a signal would cross over."""


def _shielded(p: DualExposureSensorParameters, name: str) -> Column:
    (tile,) = (floor.tile for floor in plan(p).floors if floor.tile.name == name)
    column = tiles.routed(tiles.Wanted(tile, p.adc().pitch, single=tile.buses))
    fixed = {net: tuple(TRACK_PITCH * at for at in places) for net, places in TRACKS[name].items()}
    return replace(column, fixed=fixed, guarded=True)


def drawn(p: DualExposureSensorParameters) -> dict[str, Cell]:
    """The cells above the ADCs that the macro's router does not draw alone."""
    return {"pixel": pixel.draw(p.pixel())} | {name: _shielded(p, name).draw() for name in TRACKS}


def fits(p: DualExposureSensorParameters) -> bool:
    return (
        pixel.fits(p.pixel())
        and sar_adc.fits(p.adc())
        and all(can_route(partial(_shielded, p, name)) for name in TRACKS)
        and macro.fits(plan(p), ("pixel", "converters", *TRACKS))
    )


def component(p: DualExposureSensorParameters) -> "Component":
    """The whole sensor, with its pins along the bottom edge."""
    cells = drawn(p) | {"converters": converters.draw(p.adc(), p.cols, PAIR)}
    return to_component(macro.draw(plan(p), cells))
