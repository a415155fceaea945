"""The shape sensor's macro."""

from typing import TYPE_CHECKING

from photosite.circuits.shape_sensor import ShapeSensorParameters, plan
from photosite.layouts import macro, pixel, shape_pixel
from photosite.layouts.export import to_component
from photosite.results import Metric

if TYPE_CHECKING:
    from gdsfactory import Component


def fits(p: ShapeSensorParameters) -> bool:
    return shape_pixel.fits(p) and macro.fits(plan(p), ("pixel",))


def geometry(p: ShapeSensorParameters) -> dict[str, Metric]:
    """No wire of the logic or the capacitors crosses the 4T pixel's photodiode."""
    share = (p.photo_pitch / p.pitch) ** 2
    return {
        name: fill.model_copy(update={"value": fill.value * share})
        for name, fill in pixel.geometry(p.pixel()).items()
    }


def component(p: ShapeSensorParameters) -> "Component":
    """The whole sensor, with its pins along the bottom edge."""
    return to_component(macro.draw(plan(p), {"pixel": shape_pixel.draw(p)}))
