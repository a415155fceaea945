"""What the two things that can be swept, a design and a deck, have in common."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol

from photosite.limits import Limit
from photosite.pdk.library import Library
from photosite.pdk.settings import Process
from photosite.reports.sweep_results import Column
from photosite.sims.job import Backend
from photosite.sweep.plan import Point


@dataclass
class Reading:
    """What one point gave."""

    values: dict[str, float] = field(default_factory=dict)
    columns: dict[str, Column] = field(default_factory=dict)
    cause: str = ""
    """Why the point failed; empty if it did not."""
    deck: str = ""
    """The file name of its first deck, or of the one that failed."""
    notes: list[str] = field(default_factory=list)
    unmeasured: dict[str, str] = field(default_factory=dict)
    """Why each of these figures has no value, although the point was simulated."""


Measure = Callable[[Point, Backend, Path], Reading]
"""Simulates a point, in any thread, and writes its decks to a folder."""


class Subject(Protocol):
    description: str
    process: Process
    library: Library
    limits: dict[str, Limit]
    notes: list[str]
    corner: str
    """The corner, if the plan names none."""
    seed: int
    cacheable: bool

    def unit(self, name: str) -> str:
        """The unit of a parameter or a metric."""
        ...

    def check(self, written: Mapping[str, Any]) -> dict[str, Any]:
        """One choice of the varied values in their plain form, or InputError."""
        ...

    def prepare(self, values: Mapping[str, Any]) -> tuple[Measure, float]:
        """How to measure the points with these values, and their temperature by default."""
        ...
