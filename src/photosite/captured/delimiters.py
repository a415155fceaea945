"""What parts the cells of a line."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from photosite.captured.numbers import UNIT, stands_for_a_number, to_number
from photosite.captured.radix import probe, to_decimal
from photosite.captured.sheet import LONG_ROW, shown
from photosite.errors import InputError

SPACE = " "
NONE = "\0"
"""The delimiter of a file with one column."""
_BRACKETS = "[](){}"
_JUDGED = 4000
"""Characters of a line."""


def split(line: str, delimiter: str) -> list[str]:
    if line[:1] in "[({" or line[-1:] in ";]})":
        line = _unwrapped(line)
    if delimiter == SPACE:
        cells = re.findall(r'(?:"[^"]*"|[^ \t])+', line)
        # A unit belongs to the number before it.
        cells = re.sub(rf"(?<=\d)\0(?={UNIT}(\0|$))", "", "\0".join(cells)).split("\0")
    elif '"' in line and len(line) < csv.field_size_limit() and delimiter != NONE:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    else:
        cells = line.split(delimiter)
    cells = [cell.strip(" \t\u00a0\"'") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _unwrapped(line: str) -> str:
    """A line of a list or a tuple as a program prints it. `Time (s)` keeps its brackets."""
    line = re.sub(r"^[\[({]+(?=\s*['\"]?[-+.\d])", "", line)
    return line if re.search(r"[\[({]", line) else line.rstrip(_BRACKETS + ";")


def numeric_columns(rows: Sequence[list[str]]) -> list[int]:
    """The columns that hold numbers in a good part of the rows."""
    counts = Counter(i for row in rows for i, cell in enumerate(row) if stands_for_a_number(cell))
    return sorted(index for index, count in counts.items() if 4 * count > len(rows))


def find_delimiter(path: Path, lines: list[str], decimal: str | None) -> str:
    judged = [row[0][:_JUDGED] for row in probe([[line] for line in lines])]
    if len(lines) < LONG_ROW:
        judged = [line for line in judged if len(line) >= 2 * LONG_ROW] or judged

    def has_numbers(delimiter: str) -> bool:
        rows = [split(line, delimiter) for line in judged]
        if _commas_part(rows, decimal):
            return False
        is_long = len(rows) < LONG_ROW <= len(rows[0])
        rows = [[cell] for cell in rows[0]] if is_long else rows
        to_decimal(rows, {})
        return bool(numeric_columns(rows))

    for delimiter in "\t;|":
        if 2 * sum(delimiter in line for line in judged) > len(judged) and has_numbers(delimiter):
            return delimiter
    if has_numbers(SPACE):
        if 2 * sum(len(split(line, SPACE)) == 1 for line in judged) <= len(judged):
            return SPACE
        if not any("," in line and '"' not in line for line in judged if line[-1:].isdigit()):
            return SPACE
        if decimal == "comma" or _is_one_column(path, lines):
            return NONE
    return ","


def _commas_part(rows: Sequence[list[str]], decimal: str | None) -> bool:
    """Whether most rows have a comma that can be no part of a number."""

    def parts(cell: str) -> bool:
        if re.fullmatch(r"[\d:]+:\d\d,\d+", cell) and len(rows[0]) > 1:
            return False
        return "," in cell and (decimal == "point" or to_number(cell) is None)

    return 2 * sum(any(map(parts, row)) for row in rows) > len(rows)


def _is_one_column(path: Path, lines: list[str]) -> bool:
    """Whether lines such as 1,25 are one number or two; raises InputError if they could be both."""
    data = [line.strip() for line in lines if to_number(line.strip()) is not None]
    pairs = [line.split(",") for line in data if "," in line]
    if any(len(pair) > 2 for pair in pairs):
        return len(pairs) < len(data) - 1
    if not pairs:
        return True
    above = lines[: [line.strip() for line in lines].index(data[0])]
    if above and len(split(above[-1], ",")) == 2 and to_number(above[-1].split(",")[1]) is None:
        has_zeros = any(re.match(r"0\d", right) or left == "-0" for left, right in pairs)
        return has_zeros and len({left for left, _ in pairs}) <= 10
    steps = np.diff([to_number(left) or 0.0 for left, _ in pairs])
    if len(pairs) >= 3 and np.mean(steps > 0) > 0.99:
        return False
    if any(re.match(r"0\d", right) or left == "-0" for left, right in pairs):
        return True
    if len(pairs) < 3:
        return False
    raise InputError(
        f"{path}: ambiguous: {shown(','.join(pairs[0]))} can be one number or two. Use "
        "--decimal comma for one, or --decimal point for two"
    )
