"""The motion-adaptive sensor's macro."""

from typing import TYPE_CHECKING

from photosite.circuits.motion_sensor import MotionSensorParameters, plan
from photosite.layouts import macro, pixel
from photosite.layouts.export import to_component
from photosite.layouts.macro.cells import floor_cells

if TYPE_CHECKING:
    from gdsfactory import Component


def fits(p: MotionSensorParameters) -> bool:
    return pixel.fits(p.pixel()) and macro.fits(plan(p), ("pixel",))


def memory_pitch(p: MotionSensorParameters) -> float:
    """Micrometres from one row of the memory to the next."""
    sensor = plan(p)
    (memory,) = (floor for floor in sensor.floors if floor.tile.name == "memory")
    return floor_cells(sensor, memory, {})[0].boundary.top / 1000


def component(p: MotionSensorParameters) -> "Component":
    """The whole sensor, with its pins along the bottom edge."""
    return to_component(macro.draw(plan(p), {"pixel": pixel.draw(p.pixel())}))
