"""Finding the table of numbers in a text file, among titles, headers and comments."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path
from unicodedata import normalize

import numpy as np

from photosite.captured.numbers import column_values, is_mistyped, stands_for_a_number, to_number
from photosite.captured.sheet import Column, Sheet
from photosite.errors import InputError
from photosite.files import read_text

_PROBED = 400
"""Lines, spread over the file, from which its layout is judged."""
_MAX_FOOTER = 20
_SHOWN = 60
"""Characters of a user's text in a message."""
_COMMENT = re.compile(r"(#(?![A-Z/0]{3,6}[!?]?($|[,;\t]))|%|//)")
_SPACE = " "
_NONE = "\0"
"""The delimiter of a file with one column."""


def read_table(path: Path, *, decimal: str | None, skip_rows: int) -> Sheet:
    """Read delimited text. `decimal` is "point", "comma" or None to work it out."""
    text = read_text(path, fallback_encoding="cp1252").rstrip("\x1a\0")
    if "\0" in text:
        raise InputError(f"{path}: is binary. Save the samples as CSV, text or .npy")
    lines = dict(enumerate(text.split("\n")[skip_rows:], skip_rows + 1))
    filled = {number: line for number, line in lines.items() if line.strip(" \t,;\"'\u00a0")}
    content = [number for number, line in filled.items() if not _COMMENT.match(line.lstrip())]
    if not content:
        raise InputError(f"{path}: holds no samples")
    delimiter = _delimiter(path, [lines[number] for number in content], decimal)
    rows = [_split(lines[number], delimiter) for number in content]
    numeric = _numeric_columns(_probe(rows))
    if not numeric:
        raise InputError(
            f"{path}: holds no column of numbers; line {content[len(rows) // 2]} is "
            f"{_shown(lines[content[len(rows) // 2]])}"
        )
    first, stop = _extent(rows, numeric)
    _refuse_damaged_start(path, rows[max(first - 2, 0) : first], numeric, content[first - 1])
    above = [line.lstrip("#%/") for number, line in filled.items() if number < content[first]]
    names = _names([_split(line, delimiter) for line in above[-3:]], rows[first], numeric)
    # An export in pages repeats its header.
    headers = [row for row in rows[:first] if not any(map(stands_for_a_number, row))]
    kept = [index for index in range(first, stop) if rows[index] not in headers]
    places = [content[index] for index in kept]
    body = [rows[index] for index in kept]
    _refuse_extra_cells(path, body, places)

    columns, notes = [], _skipped(lines, filled, places)
    for index in numeric:
        cells = [row[index] if index < len(row) else "" for row in body]
        values, reading = column_values(cells)
        faults = {int(k): _shown(cells[k]) for k in np.flatnonzero(np.isnan(values)) if cells[k]}
        columns.append(Column(index + 1, names.get(index, ""), values, faults))
        notes += [f"Column {columns[-1]} is read as {reading}."] if reading else []
    other_columns = sum(map(bool, body[len(body) // 2])) > len(numeric)
    return Sheet(path, columns, places, notes, other_columns)


def _shown(text: str) -> str:
    return repr(text if len(text) <= _SHOWN else f"{text[:_SHOWN]}...")


def _probe(rows: Sequence[list[str]]) -> Sequence[list[str]]:
    return rows[:: -max(1, len(rows) // _PROBED)]


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == _SPACE:
        cells = re.findall(r'"[^"]*"|[^ \t]+', line.strip("[]"))
        # A unit belongs to the number before it.
        cells = re.sub(r"(?<=\d)\0(?=[muµμn]?[Vs](\0|$))", "", "\0".join(cells)).split("\0")
    elif '"' in line and len(line) < csv.field_size_limit() and delimiter != _NONE:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    else:
        cells = line.strip("[]").split(delimiter)
    cells = [cell.strip(" \t\u00a0\"'") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _numeric_columns(rows: Sequence[list[str]]) -> list[int]:
    """The columns that hold numbers in a good part of the rows."""
    counts = Counter(i for row in rows for i, cell in enumerate(row) if stands_for_a_number(cell))
    return sorted(index for index, count in counts.items() if 4 * count > len(rows))


def _delimiter(path: Path, lines: list[str], decimal: str | None) -> str:
    probe = lines[:: -max(1, len(lines) // _PROBED)]
    for delimiter in "\t;|":
        if 2 * sum(delimiter in line for line in probe) > len(probe):
            rows = [_split(line, delimiter) for line in probe]
            if _numeric_columns(rows) and not _commas_part(rows, decimal):
                return delimiter
    spaced = [_split(line, _SPACE) for line in probe]
    if not _commas_part(spaced, decimal) and _numeric_columns(spaced):
        if 2 * sum(len(row) == 1 for row in spaced) <= len(spaced):
            return _SPACE
        if not any("," in line and '"' not in line for line in probe if line[-1:].isdigit()):
            return _SPACE
        if decimal == "comma" or _is_one_column(path, lines):
            return _NONE
    return ","


def _commas_part(rows: Sequence[list[str]], decimal: str | None) -> bool:
    """Whether most rows have a comma that can be no part of a number."""

    def parts(cell: str) -> bool:
        return "," in cell and (decimal == "point" or to_number(cell) is None)

    return 2 * sum(any(map(parts, row)) for row in rows) > len(rows)


def _is_one_column(path: Path, lines: list[str]) -> bool:
    """Whether lines such as 1,25 are one number or two; raises InputError if they could be both."""
    data = [line.strip() for line in lines if to_number(line.strip()) is not None]
    pairs = [line.split(",") for line in data if "," in line]
    if any(len(pair) > 2 for pair in pairs):
        return len(pairs) < len(data) - 1
    if not pairs or any(re.match(r"0\d", right) or left == "-0" for left, right in pairs):
        return True
    above = lines[: [line.strip() for line in lines].index(data[0])]
    if above and len(_split(above[-1], ",")) == 2 and to_number(above[-1].split(",")[1]) is None:
        return False
    steps = np.diff([to_number(left) or 0.0 for left, _ in pairs])
    if len(pairs) < 3 or np.mean(steps > 0) > 0.99:
        return False
    raise InputError(
        f"{path}: ambiguous: {_shown(','.join(pairs[0]))} can be one number or two. Use "
        "--decimal comma for one, or --decimal point for two"
    )


def _shape(cell: str) -> str:
    return re.sub(r"\d+", "0", cell)


def _extent(rows: list[list[str]], numeric: list[int]) -> tuple[int, int]:
    """The first row of data, and the row after the last.

    A damaged row at either end counts as data, so that it is reported and not dropped.
    """
    probe = _probe(rows[len(rows) // 2 :] if len(rows) < 2 * _PROBED else rows[_PROBED // 2 :])
    # A title such as "Rate,1000" differs from "12:00:01,512" only in the look of its first cell.
    labels = {_shape(row[0]) for row in probe} if numeric[0] else set()
    width = int(np.median([len(row) for row in probe]))

    def is_data(row: list[str], *, whole: bool) -> bool:
        if numeric[0]:
            readings = any(map(stands_for_a_number, row[numeric[0] :]))
            return readings and (_shape(row[0]) in labels or "" in labels)
        if whole and len(numeric) > 1:
            return stands_for_a_number(row[0]) and len(row) > 1 + (width > 2)
        return stands_for_a_number(row[0]) or (len(row) == width and is_mistyped(row[0]))

    first = next((i for i, row in enumerate(rows) if is_data(row, whole=True)), 0)
    if first and is_data(rows[first - 1], whole=False):
        first -= 1
    stop = len(rows)
    while stop > max(first + 1, len(rows) - _MAX_FOOTER) and not is_data(
        rows[stop - 1], whole=False
    ):
        stop -= 1
    return first, stop


def _names(above: list[list[str]], first: list[str], numeric: list[int]) -> dict[int, str]:
    """Each column's name from the header; a second header row, of units, joins it."""
    header: list[list[str]] = []
    for row in reversed(above):
        cells = [row[i] if i < len(row) else "" for i in numeric]
        fits = len(row) > numeric[-1] and not all(map(stands_for_a_number, cells))
        is_units = header and all(len(cell) <= 8 for cell in header[0]) and len(first) > 1
        if not fits or (header and not (is_units and _are_units(header[0]))):
            break
        header.insert(0, cells)
    return {
        index: normalize("NFKC", " ".join(row[place] for row in header)).strip()[:_SHOWN]
        for place, index in enumerate(numeric)
    }


def _are_units(cells: Iterable[str]) -> bool:
    unit = r"[(\[]?([muµμn]?[Vs]|seconds?|volts?|lsb|dn|sequence|-|)[)\]]?"
    return all(re.fullmatch(unit, cell, re.I) for cell in cells)


def _refuse_damaged_start(
    path: Path, above: list[list[str]], numeric: list[int], place: int
) -> None:
    """Below a header, readings after a damaged time or index may be data as well as a title."""
    if len(above) < 2 or len(numeric) < 2 or min(map(len, above)) <= numeric[-1]:
        return
    header, row = above
    has_readings = all(to_number(row[index]) is not None for index in numeric[1:])
    is_a_label = re.fullmatch(r"\D+", row[0])
    if has_readings and not is_a_label and not any(map(stands_for_a_number, header)):
        raise InputError(
            f"{path}: line {place} is neither a title nor a whole row of numbers. Correct it, or "
            f"use --skip-rows {place}"
        )


def _refuse_extra_cells(path: Path, body: list[list[str]], places: list[int]) -> None:
    """A number beyond the table's last column would be lost."""
    width = Counter(map(len, body if len(body) > 2 else body[:1])).most_common(1)[0][0]
    for row, place in zip(body, places, strict=True):
        if len(row) > width and stands_for_a_number(row[width]):
            raise InputError(
                f"{path}: line {place} has {len(row)} values, but most lines have {width}. "
                f"Correct it, or if the samples start below it, use --skip-rows {place}"
            )


def _skipped(lines: dict[int, str], filled: dict[int, str], places: list[int]) -> list[str]:
    notes = []
    for where, numbers in (
        ("above", [number for number in filled if number < places[0]]),
        ("among", sorted(set(range(places[0], places[-1])) - set(places))),
        ("below", [number for number in filled if number > places[-1]]),
    ):
        if numbers:
            nearest = numbers[-1 if where == "above" else 0]
            text = _shown(lines[nearest]) if nearest in filled else "empty"
            more = f", and {len(numbers) - 1} more" if len(numbers) > 1 else ""
            notes.append(f"Skipped {where} the samples: line {nearest} ({text}){more}.")
    return notes
