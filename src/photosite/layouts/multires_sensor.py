"""The multiresolution sensor's macro."""

from dataclasses import replace
from typing import TYPE_CHECKING

from photosite.circuits.multires_sensor import BANK_NAMES, STORED, MultiresSensorParameters, plan
from photosite.layouts import averaging_bank, converters, macro, pixel, sar_adc
from photosite.layouts.column import Column, can_route
from photosite.layouts.export import to_component

if TYPE_CHECKING:
    from gdsfactory import Component


def _bank(p: MultiresSensorParameters) -> Column:
    """The stored levels go on down between the bank's ground tracks."""
    column = averaging_bank.column(p.bank(), p.dummy_side)
    return replace(column, bottom_pins=(*column.bottom_pins, *STORED))


def fits(p: MultiresSensorParameters) -> bool:
    return (
        pixel.fits(p.pixel())
        and can_route(lambda: _bank(p))
        and (p.output != "adc" or sar_adc.fits(p.adc()))
        and macro.fits(plan(p), ("pixel", "bank", "converters"))
    )


def component(p: MultiresSensorParameters) -> "Component":
    """The whole sensor, with its pins along the bottom edge."""
    drawn = {"pixel": pixel.draw(p.pixel()), "bank": _bank(p).draw().renamed(BANK_NAMES)}
    if p.output == "adc":
        drawn["converters"] = converters.draw(p.adc(), p.cols)
    return to_component(macro.draw(plan(p), drawn))
