"""Spec limits on metrics."""

import math
from collections.abc import Mapping
from typing import Self

from pydantic import PrivateAttr, model_validator

from photosite.errors import InputError, unknown_name
from photosite.percentages import doubt, parse_bound
from photosite.results import Metric, Spec
from photosite.schema import Record, validate


class Limit(Record):
    """The lowest and highest value that pass, in the metric's own unit."""

    min: float | None = None
    max: float | None = None
    post_layout: "Limit | None" = None
    """The limit after layout, where that is another. Alone, it leaves the schematic free."""
    _doubts: tuple[str, ...] = PrivateAttr(())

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
        limits[metric] = _read_limit(bounds, metric, units[metric], f"{source}: specs.{metric}")
    return limits


def _read_limit(bounds: object, metric: str, unit: str, where: str) -> Limit:
    if not isinstance(bounds, Mapping):
        raise InputError(f"{where}: write the limit as {{ min = ... }} or {{ max = ... }}")
    try:
        values = {
            key: _read_limit(value, metric, unit, f"{where}.{key}")
            if key == "post_layout"
            else parse_bound(value, metric, unit)
            for key, value in bounds.items()
        }
    except ValueError as error:
        raise InputError(f"{where}: {error}") from None
    limit = validate(Limit, values, where)
    limit._doubts = tuple(
        f"{where}.{end}: {why}."
        for end in ("min", "max")
        if end in bounds
        and (why := doubt(bounds[end], metric, unit, only_floor="max" not in bounds))
    )
    return limit


def warnings_on(limits: Mapping[str, Limit]) -> list[str]:
    """A sentence for each bound that was typed as a bare number, and probably misread."""
    stages = (each for limit in limits.values() for each in (limit, limit.post_layout) if each)
    return [sentence for each in stages for sentence in each._doubts]


def judge(
    limits: Mapping[str, Limit],
    metrics: Mapping[str, Metric],
    *,
    unmeasured: Mapping[str, str] | None = None,
    post_layout: bool = False,
) -> list[Spec]:
    """The outcome of each limit on one of `metrics`. One on an `unmeasured` metric fails."""
    reasons = unmeasured or {}
    return [
        Spec(
            metric=name,
            min=limit.min,
            max=limit.max,
            value=metrics[name].value if name in metrics else None,
            passed=name in metrics and limit.admits(metrics[name].value),
            post_layout=post_layout,
            reason=reasons.get(name, ""),
        )
        for name, limit in binding(limits, post_layout=post_layout).items()
        if name in metrics or name in reasons
    ]
