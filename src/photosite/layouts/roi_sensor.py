"""The region-of-interest sensor's macro."""

from typing import TYPE_CHECKING

from photosite.circuits.roi_sensor import RoiSensorParameters, plan
from photosite.layouts import macro, pixel
from photosite.layouts.export import to_component
from photosite.layouts.macro.cells import floor_cells

if TYPE_CHECKING:
    from gdsfactory import Component


def fits(p: RoiSensorParameters) -> bool:
    return pixel.fits(p.pixel()) and macro.fits(plan(p), ("pixel",))


def map_pitch(p: RoiSensorParameters) -> float:
    """Micrometres from one row of the ID map to the next."""
    sensor = plan(p)
    return floor_cells(sensor, sensor.floors[-1], {})[0].boundary.top / 1000


def component(p: RoiSensorParameters) -> "Component":
    """The whole sensor, with its pins along the bottom edge."""
    return to_component(macro.draw(plan(p), {"pixel": pixel.draw(p.pixel())}))
