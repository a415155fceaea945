"""What a plan asks of a user's deck."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path


@dataclass(frozen=True)
class Request:
    """It holds for every point. Where it is silent, the deck decides."""

    plan: str = ""
    """The plan's file, for messages."""
    sets_corner: bool = False
    sets_temperature: bool = False
    samples: bool = False
    mismatch: bool | None = None
    process_variation: bool | None = None
    stock: bool = False
    includes: Mapping[str, Path] = field(default_factory=dict)
    """Where files are that the deck names, by their written path or their name alone."""
    measures: Mapping[str, str] = field(default_factory=dict)
