"""The numbers of a file, as rows and columns."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from photosite.errors import InputError

Array = NDArray[np.float64]

MAX_VALUES = 2**25
"""In one file, in all its columns."""
LONG_ROW = 64
"""Fewer rows than this, each of at least this many values, are read as columns."""
OVERLOAD = 1e30
"""Instruments write 9.9E37 for a reading that they could not take."""
_SHOWN = 60
"""Characters of a user's text in a message."""
_LISTED = 12


@dataclass(frozen=True, eq=False)
class Column:
    """One column of numbers."""

    number: int
    """Its place in the file, from 1."""
    name: str
    values: Array
    """One for each row; NaN where `faults` has an entry or the cell is empty."""
    faults: dict[int, str] = field(default_factory=dict)
    """The cells that are no number, by row."""
    notation: str = ""
    """How the cells are written, if that is unusual."""
    in_seconds: bool = False
    """Whether the cells carry a unit of time."""

    @property
    def finite(self) -> Array:
        return self.values[np.isfinite(self.values)]

    def __str__(self) -> str:
        return f"{self.number} ({shown(self.name)})" if self.name else str(self.number)


@dataclass(frozen=True)
class Sheet:
    """The columns of numbers in a file, and what else was in it."""

    path: Path
    columns: list[Column]
    lines: list[int] | None = None
    """The line of each row, for text."""
    notes: list[str] = field(default_factory=list)
    texts: list[Column] = field(default_factory=list)
    """The columns that hold no numbers. Each has one of its cells as a fault."""
    lying: bool = False
    """Whether each of `columns` is a long row of the file."""
    row_rate: float | None = None
    """Hz, if the lines above the table give it."""

    @property
    def word(self) -> str:
        return "row" if self.lying else "column"

    def place(self, row: int, column: Column) -> str:
        if self.lying:
            row, rest = column.number - 1, f"value {row + 1}"
        else:
            rest = f"column {column}"
        return f"line {self.lines[row]}, {rest}" if self.lines else f"row {row + 1}, {rest}"


def shown(text: str) -> str:
    return repr(text if len(text) <= _SHOWN else f"{text[:_SHOWN]}...")


def listed(columns: Sequence[object]) -> str:
    if len(columns) > _LISTED:
        return f"{columns[0]} to {columns[-1]}"
    return ", ".join(map(str, columns))


def check_count(path: Path, count: int, about: str = "") -> None:
    if count > MAX_VALUES:
        raise InputError(
            f"{path}: holds {about}{count:,} values, and the limit is {MAX_VALUES:,}. Save a part "
            "of the record: a few hundred samples for each code are plenty"
        )
