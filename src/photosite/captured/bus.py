"""Words that are saved in parts: a column for each bit, or for each byte."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from photosite.captured.codes import MAX_BITS
from photosite.captured.roles import Role, role_of, words
from photosite.captured.sheet import Array, Column, listed

_INDEXED = re.compile(r"(.*?)(\d{1,3})(\D*)")
_NEAR_A_RAIL = 0.1
"""Of the swing. A sine spends 41% of its time so near its peaks."""
_AT_THE_RAILS = 0.7
_FEWEST_BITS = 3


@dataclass(frozen=True, eq=False)
class Bus:
    """Columns that make one word."""

    parts: list[Column]
    """From the least significant."""
    is_ordered: bool
    """Whether the user or the names fix that order."""
    radix: int = 2

    @property
    def name(self) -> str:
        return self.parts[0].name

    def __str__(self) -> str:
        return f"{self.parts[-1].number}..{self.parts[0].number} (the bits {listed(self.parts)})"

    def reversed(self) -> "Bus":
        return Bus(self.parts[::-1], self.is_ordered)

    def digits(self, block: Array) -> Array:
        """Rows of the parts' values, with logic levels as 0 and 1."""
        return block if self.radix > 2 else (block > threshold(self.parts)).astype(float)

    def join(self, digits: Array) -> Array:
        if self.is_thermometer(digits):
            return np.asarray(digits.sum(axis=1))
        return np.asarray(digits @ float(self.radix) ** np.arange(len(self.parts)))

    def is_thermometer(self, digits: Array) -> bool:
        steps = np.diff(digits)
        in_order = max(np.mean((steps <= 0).all(axis=1)), np.mean((steps >= 0).all(axis=1)))
        return bool(self.radix == 2 and len(self.parts) > 2 and in_order > 0.95)

    @property
    def values(self) -> Array:
        block = np.column_stack([each.values for each in self.parts])
        return self.join(self.digits(np.nan_to_num(block)))

    def described(self, digits: Array) -> str:
        if self.is_thermometer(digits):
            return f"The samples are the sum of the thermometer code in {listed(self.parts)}."
        unit, level = "byte" if self.radix > 2 else "bit", threshold(self.parts)
        cut = f" A bit is 1 above {level:.3g}." * (self.radix == 2 and level != 0.5)
        return (
            f"The samples are words of {len(self.parts)} {unit}s with binary weights: the most "
            f"significant is {self.parts[-1]}, and the least {self.parts[0]}.{cut}"
        )


def _rails(columns: Sequence[Column]) -> tuple[float, float, float]:
    """The low and the high level, and the fraction of the values that are near one."""
    values = np.concatenate([each.finite[:: each.values.size >> 14 | 1] for each in columns])
    if not values.size or not np.ptp(values):
        return 0.0, 0.0, 0.0
    is_high = values > (values.min() + values.max()) / 2
    if is_high.all():
        return 0.0, 0.0, 0.0
    low, high = float(np.median(values[~is_high])), float(np.median(values[is_high]))
    near = np.abs(values - np.where(is_high, high, low)) < _NEAR_A_RAIL / 2 * (high - low)
    # Codes are whole numbers, and a few of them are no logic levels.
    is_codes = np.all(values == values.round()) and np.unique(values).size > 2
    return low, high, 0.0 if is_codes else float(near.mean())


def threshold(columns: Sequence[Column]) -> float:
    low, high, _ = _rails(columns)
    return (low + high) / 2


def is_logic(columns: Sequence[Column]) -> bool:
    """Whether all of them rest at the same two levels, as 0 and 1 or as voltages."""
    return _rails(columns)[2] > _AT_THE_RAILS


def find_buses(columns: list[Column], bits: int | None) -> list[Bus]:
    """The words among columns that are neither time nor an index."""
    if len(columns) > 4 * MAX_BITS:
        return []
    groups: dict[tuple[str, str], dict[int, Column]] = defaultdict(dict)
    for each in columns:
        if found := _INDEXED.fullmatch(each.name):
            groups[found[1].casefold(), found[3]].setdefault(int(found[2]), each)
    ends = [each for each in columns if {"msb", "lsb"} & set(words(each.name))]
    named = [[group[index] for index in sorted(group)] for group in groups.values()]
    named = [parts for parts in named if len(parts) >= min(bits or 3, _FEWEST_BITS)]
    named = [parts for parts in named if is_logic(parts)]
    if named and not any(is_logic([each]) and each not in named[0] for each in ends):
        return [_trimmed(parts, bits) for parts in named]
    loose = [
        each
        for each in columns
        if role_of(each.name) not in (Role.CLOCK, Role.ASIDE)
        and (is_logic([each]) or set(np.unique(each.finite)) <= {0, 1})
    ]
    if len(loose) >= min(bits or 3, _FEWEST_BITS) and is_logic(loose):
        return [_trimmed(loose, bits)]
    return _bytes(columns)


def _trimmed(parts: list[Column], bits: int | None) -> Bus:
    """Without the idle channels that a logic analyser saves beyond a word's ends."""
    level = threshold(parts)

    def is_idle(column: Column) -> bool:
        return np.unique(column.finite > level).size < 2

    for end in (-1, 0):
        while len(parts) > (bits or 2) and is_idle(parts[end]):
            parts = parts[:-1] if end else parts[1:]
    return Bus(parts, is_ordered=False)


def _bytes(columns: list[Column]) -> list[Bus]:
    halves = [
        [each for each in columns if names & set(words(each.name)) and holds_bytes(each)]
        for names in ({"lsb", "low", "lo", "adcl"}, {"msb", "high", "hi", "adch"})
    ]
    if [len(half) for half in halves] != [1, 1]:
        return []
    return [Bus([half[0] for half in halves], is_ordered=True, radix=256)]


def holds_bytes(column: Column) -> bool:
    return bool(np.isin(column.finite, np.arange(256)).all())
