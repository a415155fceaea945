"""The macro of the sensor that converts during integration."""

from typing import TYPE_CHECKING

from photosite.circuits.integrating_adc_sensor import IntegratingAdcSensorParameters, plan
from photosite.layouts import macro, pixel
from photosite.layouts.export import to_component

if TYPE_CHECKING:
    from gdsfactory import Component


def fits(p: IntegratingAdcSensorParameters) -> bool:
    return pixel.fits(p.pixel()) and macro.fits(plan(p), ("pixel",))


def component(p: IntegratingAdcSensorParameters) -> "Component":
    """The whole sensor, with its pins along the bottom edge."""
    return to_component(macro.draw(plan(p), {"pixel": pixel.draw(p.pixel())}))
