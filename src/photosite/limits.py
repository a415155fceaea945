"""Spec limits on metrics."""

import math
from collections.abc import Collection, Mapping
from typing import Self

from pydantic import model_validator

from photosite.errors import InputError, unknown_name
from photosite.quantities import parse_quantity
from photosite.results import Metric, Spec
from photosite.schema import Record, validate


class Limit(Record):
    """The lowest and highest value that pass, in the metric's own unit."""

    min: float | None = None
    max: float | None = None
    post_layout: "Limit | None" = None
    """The limit after layout, where that is another. Alone, it leaves the schematic free."""

    @model_validator(mode="after")
    def _can_be_met_and_missed(self) -> Self:
        bounding = self.post_layout or self
        if bounding.min is None and bounding.max is None:
            raise ValueError("give min, max or both")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError(f"min {self.min:g} is above max {self.max:g}")
        return self

    def admits(self, value: float) -> bool:
        low = -math.inf if self.min is None else self.min
        high = math.inf if self.max is None else self.max
        return low <= value <= high


def binding(limits: Mapping[str, Limit], *, post_layout: bool) -> dict[str, Limit]:
    """The limits that hold for the schematic, or those that hold after layout."""
    staged = {
        name: limit.post_layout if post_layout and limit.post_layout else limit
        for name, limit in limits.items()
    }
    return {name: each for name, each in staged.items() if (each.min, each.max) != (None, None)}


def read_limits(
    table: Mapping[str, object], units: Mapping[str, str], source: str
) -> dict[str, Limit]:
    """Read a `[specs]` table, given the unit of each metric that may be limited."""
    limits = {}
    for metric, bounds in table.items():
        if metric not in units:
            raise InputError(f"{source}: specs: {unknown_name('metric', metric, units)}")
        limits[metric] = _read_limit(bounds, units[metric], f"{source}: specs.{metric}")
    return limits


def _read_limit(bounds: object, unit: str, where: str) -> Limit:
    if not isinstance(bounds, Mapping):
        raise InputError(f"{where}: write the limit as {{ min = ... }} or {{ max = ... }}")
    try:
        values = {
            key: _read_limit(value, unit, f"{where}.{key}")
            if key == "post_layout"
            else parse_quantity(value, unit)
            for key, value in bounds.items()
        }
    except ValueError as error:
        raise InputError(f"{where}: {error}") from None
    return validate(Limit, values, where)


def judge(
    limits: Mapping[str, Limit],
    metrics: Mapping[str, Metric],
    *,
    expected: Collection[str] = (),
    post_layout: bool = False,
) -> list[Spec]:
    """The outcome of each limit on one of `metrics`. One that is `expected` and absent fails."""
    return [
        Spec(
            metric=name,
            min=limit.min,
            max=limit.max,
            value=metrics[name].value if name in metrics else None,
            passed=name in metrics and limit.admits(metrics[name].value),
            post_layout=post_layout,
        )
        for name, limit in binding(limits, post_layout=post_layout).items()
        if name in metrics or name in expected
    ]
