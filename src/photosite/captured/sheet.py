"""The numbers of a file, as rows and columns."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from photosite.errors import InputError

NPY_MARK = b"\x93NUMPY"
OVERLOAD = 1e30
"""Instruments write 9.9E37 for a reading that they could not take."""


@dataclass(frozen=True)
class Column:
    """One column of numbers."""

    number: int
    """Its place in the file, from 1."""
    name: str
    values: NDArray[np.float64]
    """One for each row; NaN where `faults` has an entry or the cell is empty."""
    faults: dict[int, str] = field(default_factory=dict)
    """The cells that are no number, by row."""

    def __str__(self) -> str:
        return f"{self.number} ({self.name!r})" if self.name else str(self.number)


@dataclass(frozen=True)
class Sheet:
    """The columns of numbers in a file, and what else was in it."""

    path: Path
    columns: list[Column]
    lines: list[int] | None = None
    """The line of each row, for text."""
    notes: list[str] = field(default_factory=list)
    other_columns: bool = False
    """Whether there are columns of text too."""

    def place(self, row: int) -> str:
        return f"line {self.lines[row]}" if self.lines else f"row {row + 1}"


def read_npy(path: Path) -> Sheet:
    """Read a NumPy array of numbers. One of Python objects is refused: loading it runs code."""
    try:
        # Mapping checks the header's shape against the file's size before anything is allocated.
        array = np.load(path, allow_pickle=False, mmap_mode="r")
    except (OSError, ValueError, EOFError) as error:
        raise InputError(
            f"{path}: not a whole .npy array of numbers (pickled objects are never loaded): {error}"
        ) from error
    array = np.atleast_1d(array.squeeze())
    if array.dtype.names:
        parts = [(name, array[name]) for name in array.dtype.names]
    else:
        parts = [("", part) for part in (array.T if array.ndim == 2 else [array])]
    columns = [
        Column(number, name, np.array(part, dtype=float))
        for number, (name, part) in enumerate(parts, 1)
        if part.ndim == 1 and part.size and part.dtype.kind in "iuf"
    ]
    if not columns:
        raise InputError(
            f"{path}: holds {array.dtype} of shape {array.shape}; "
            "expected real numbers in one or two dimensions"
        )
    return Sheet(path, columns, other_columns=len(columns) < len(parts))
