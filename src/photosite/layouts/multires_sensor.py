"""The multiresolution sensor's macro."""

from typing import TYPE_CHECKING

from photosite.circuits.multires_sensor import MultiresSensorParameters, plan
from photosite.layouts import macro, pixel
from photosite.layouts.export import to_component
from photosite.results import Metric

if TYPE_CHECKING:
    from gdsfactory import Component


def fits(p: MultiresSensorParameters) -> bool:
    return pixel.fits(p.pixel()) and macro.fits(plan(p), ("pixel", "bank", "converters"))


def geometry(p: MultiresSensorParameters) -> dict[str, Metric]:
    return pixel.geometry(p.pixel())


def component(p: MultiresSensorParameters) -> "Component":
    """The whole sensor, with its pins on the boundary."""
    return to_component(macro.draw(plan(p), {"pixel": pixel.draw(p.pixel())}))
