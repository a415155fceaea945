"""The dual-exposure sensor's macro."""

from typing import TYPE_CHECKING

from photosite.circuits.dual_exposure_sensor import PAIR, DualExposureSensorParameters, plan
from photosite.layouts import converters, macro, pixel, sar_adc
from photosite.layouts.export import to_component

if TYPE_CHECKING:
    from gdsfactory import Component


def fits(p: DualExposureSensorParameters) -> bool:
    hand_drawn = ("pixel", "converters")
    return pixel.fits(p.pixel()) and sar_adc.fits(p.adc()) and macro.fits(plan(p), hand_drawn)


def component(p: DualExposureSensorParameters) -> "Component":
    """The whole sensor, with its pins along the bottom edge."""
    drawn = {"pixel": pixel.draw(p.pixel()), "converters": converters.draw(p.adc(), p.cols, PAIR)}
    return to_component(macro.draw(plan(p), drawn))
