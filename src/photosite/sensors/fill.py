"""The fill of a sensor that keeps each pixel's memory in an array of its own."""

from collections.abc import Callable
from typing import Any

from photosite.circuits.sensor.plan import Plan
from photosite.layouts import pixel
from photosite.layouts.macro.cells import floor_cells
from photosite.results import Metric, layout_metrics

UNITS = {"fill_factor": "", "fill_factor_with_memory": ""}


def memory_pitch(plan: Plan) -> float:
    """Micrometres from one row of the memory to the next. It is the last floor that has rows."""
    memory = [floor for floor in plan.floors if floor.driver][-1]
    return floor_cells(plan, memory, {})[0].boundary.top / 1000


def geometry(plan: Callable[[Any], Plan], p: Any) -> dict[str, Metric]:
    alone = pixel.geometry(p.pixel())
    fill = alone["fill_factor"].value * p.pitch / (p.pitch + memory_pitch(plan(p)))
    meaning = "The same junction over the pixel and its memory cell together"
    return alone | layout_metrics(fill_factor_with_memory=(fill, "", meaning))
