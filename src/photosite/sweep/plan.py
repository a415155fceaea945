"""A sweep plan: its file, and the points that it spans."""

import hashlib
import itertools
import json
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, StrictBool, StrictStr, model_validator

from photosite.errors import InputError, unknown_name
from photosite.files import read_toml
from photosite.pdk.library import Library
from photosite.pdk.settings import Process
from photosite.schema import Range, Record, validate
from photosite.sims.compose import MAX_SEED
from photosite.sims.deck import ModelSet

MAX_POINTS = 100_000

_SAMPLE_STRIDE = 1_327_217_885
"""MAX_SEED over the golden ratio. MAX_SEED is prime, so a point's samples never share a seed."""


def _as_list(value: object) -> object:
    if value == []:
        raise ValueError("the list is empty. Give at least one value, or leave the key out")
    return value if isinstance(value, list) else [value]


_LIST = BeforeValidator(_as_list)


class Plan(Record):
    """The contents of a plan file."""

    format: Literal[1] = 1
    design: str | None = None
    deck: str | None = None
    process: str | None = None
    corners: Annotated[tuple[str, ...], _LIST] = ()
    temperatures: Annotated[tuple[Annotated[float, Range(-55, 150, "degC")], ...], _LIST] = ()
    supply_scales: Annotated[tuple[Annotated[float, Range(0.5, 1.5)], ...], _LIST] = ()
    samples: Annotated[int, Range(0, MAX_POINTS, step=1)] = 0
    monte_carlo: Literal["mismatch", "process", "both"] = "mismatch"
    seed: Annotated[int, Range(0, MAX_SEED, step=1)] = 1
    benches: Annotated[tuple[str, ...], _LIST] = ()
    post_layout: StrictBool = False
    models: ModelSet = "fast"
    timeout: Annotated[float, Range(0.01, 604_800, "s")] = 300.0
    vary: dict[str, Annotated[tuple[Any, ...], _LIST]] = Field(default_factory=dict)
    includes: dict[str, StrictStr] = Field(default_factory=dict)
    measure: dict[str, StrictStr] = Field(default_factory=dict)
    specs: dict[str, Any] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if (self.design is None) == (self.deck is None):
            raise ValueError('give either design = "FILE or KIND", or deck = "FILE"')
        if "monte_carlo" in self.model_fields_set and not self.samples:
            raise ValueError("monte_carlo: say how many samples to draw, as in samples = 100")
        if self.deck and self.supply_scales:
            raise ValueError(
                "supply_scales: this is for a design. For a deck, list the volts of its supply "
                "source or .param under [vary], as in vdd = [1.62, 1.8, 1.98]"
            )
        if self.deck and (self.benches or self.post_layout):
            raise ValueError(f"{'benches' if self.benches else 'post_layout'}: needs a design")
        if self.design and (self.measure or self.includes):
            raise ValueError(f"{'measure' if self.measure else 'includes'}: needs a deck")
        return self

    @property
    def mismatch(self) -> bool:
        return self.samples > 0 and self.monte_carlo != "process"

    @property
    def process_variation(self) -> bool:
        return self.samples > 0 and self.monte_carlo != "mismatch"


def read_plan(path: Path, changes: Mapping[str, Any]) -> Plan:
    """The plan in `path`, with `changes` in place of its own keys."""
    return validate(Plan, {**read_toml(path), **changes}, str(path))


def checked_size(plan: Plan, corners: int, path: Path) -> int:
    """The number of points with this many corners, or InputError if they are too many."""
    lists = (plan.temperatures, plan.supply_scales, *plan.vary.values())
    counts = (corners, plan.samples, *(len(set(map(repr, values))) for values in lists))
    if (points := math.prod(max(1, count) for count in counts)) > MAX_POINTS:
        raise InputError(
            f"{path}: the plan has {points:,} points. Allowed: at most {MAX_POINTS:,}. "
            "Split it into several plans"
        )
    return points


def expand_corners(plan: Plan, process: Process, library: Library, path: Path) -> list[str]:
    """The plan's corners, with each named set replaced by its members."""
    corners = []
    for name in plan.corners:
        for corner in process.corner_sets.get(name, (name,)):
            if corner.lower() not in library.corners:
                known = [*library.corners, *process.corner_sets]
                within = f"in the set '{name}': " if corner != name else ""
                sampled = corner.lower() in library.section_names
                hint = ". For Monte Carlo, name the plain corner and give samples" * sampled
                reason = unknown_name("corner", corner, known)
                raise InputError(f"{path}: corners: {within}{reason}{hint}")
            corners.append(corner.lower())
    return list(dict.fromkeys(corners))


def combinations(plan: Plan) -> Iterator[dict[str, Any]]:
    """Every choice of one value for each key of `[vary]`, as the plan writes them."""
    axes = ({repr(value): value for value in values}.values() for values in plan.vary.values())
    return (dict(zip(plan.vary, chosen, strict=True)) for chosen in itertools.product(*axes))


@dataclass(frozen=True)
class Point:
    """One row of the results, before it is simulated."""

    corner: str
    temperature: float
    supply_scale: float
    values: Mapping[str, Any]
    """The varied parameters."""
    sample: int | None
    seed: int
    name: str
    """The start of its decks' file names."""


def points(
    plan: Plan, corners: Sequence[str], temperature: float, values: Mapping[str, Any], seed: int
) -> Iterator[Point]:
    """The points that share one choice of `values`. `temperature` serves if the plan has none.

    A sample's seed depends on the plan's seed and on its own point alone, so it stays the same
    when the plan is widened or reordered.
    """
    temperatures = dict.fromkeys(plan.temperatures or (temperature,))
    scales = dict.fromkeys(plan.supply_scales or (1.0,))
    for corner, celsius, scale in itertools.product(corners, temperatures, scales):
        place = json.dumps([seed, corner, celsius + 0.0, scale, values], sort_keys=True)
        digest = hashlib.sha256(place.encode()).hexdigest()
        name = f"{re.sub(r'[^a-z0-9]', '_', corner)}_{digest[:12]}"
        if not plan.samples:
            yield Point(corner, celsius, scale, values, None, seed, name)
        for sample in range(1, plan.samples + 1):
            drawn = (int(digest, 16) + sample * _SAMPLE_STRIDE) % MAX_SEED + 1
            yield Point(corner, celsius, scale, values, sample, drawn, f"{name}_{sample}")
