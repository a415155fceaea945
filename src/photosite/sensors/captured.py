"""What a sensor gives back for a scene."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from numpy.typing import NDArray

from photosite.images import Note
from photosite.results import Findings


@dataclass(frozen=True)
class Captured:
    """The frames of one capture, and what the report says about them."""

    frames: NDArray[Any]
    """Raw output values, by frame, row and column."""
    unit: str
    black: float
    white: float
    """The raw values that image.png shows as black and as white."""
    findings: Findings
    extra: Mapping[str, NDArray[Any]] = field(default_factory=dict)
    """Further outputs, such as flags. Each is saved as NAME.npy."""
    notes: Sequence[Note] = ()
    """Boxes that are drawn on image.png."""
