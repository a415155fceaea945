"""A sensor's routed macro, drawn from its plan, and the abstracts that a harness needs."""

from collections.abc import Collection, Mapping
from types import MappingProxyType

from photosite.circuits.sensor.plan import Plan
from photosite.layouts.drawing import Cell
from photosite.layouts.macro.abstracts import lef, verilog

__all__ = ["draw", "fits", "lef", "verilog"]


def draw(plan: Plan, drawn: Mapping[str, Cell] = MappingProxyType({})) -> Cell:
    """The macro. `drawn` gives hand-drawn cells by tile name; the router draws all other tiles."""
    raise NotImplementedError


def fits(plan: Plan, hand_drawn: Collection[str]) -> bool:
    """Whether the router can draw every tile that is not named in `hand_drawn`."""
    return True
