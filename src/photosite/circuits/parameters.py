"""What the parameter classes of all kinds share."""

from photosite.pdk.devices import GRID
from photosite.schema import Range, Record

MAX_FINGER_WIDTH = 5.0
"""Micrometres. Keeps every source and drain within licon.12's 5.7 µm."""


class Parameters(Record):
    """The base of a kind's parameters. Each field's docstring describes it to users."""

    pitch: float


def drawn(low: float, high: float) -> Range:
    """The range of a length that is drawn, and so must lie on the manufacturing grid."""
    return Range(low, high, "um", step=GRID)


def on_grid(length: float) -> float:
    """The nearest length on the manufacturing grid."""
    return round(round(length / GRID) * GRID, 3)
