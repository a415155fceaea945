"""Which rows of a delimited file are its table, and not titles, headers or a footer."""

import re
from collections import Counter
from pathlib import Path

from photosite.captured.numbers import UNDRIVEN, is_mistyped, stands_for_a_number, to_number
from photosite.captured.radix import Rows, probe
from photosite.errors import InputError

_MAX_FOOTER = 200
_LONG_PREAMBLE = 200


def table_rows(
    path: Path, rows: Rows, places: list[int], numeric: list[int], *, spaced: bool
) -> list[int]:
    """The indexes of the rows of data. `places` has each row's line."""
    first, stop = _extent(rows, numeric, spaced=spaced)
    _refuse_damaged_start(path, rows[max(first - 2, 0) : first], numeric, places[first - 1])
    first += _is_numbered_header(rows[first:stop])
    # An export in pages or in segments repeats its header.
    headers = [row for row in rows[:first] if not any(map(stands_for_a_number, row))]
    kept = [index for index in range(first, stop) if rows[index] and rows[index] not in headers]
    if not kept:
        raise InputError(f"{path}: holds no samples")
    _refuse_extra_cells(path, [rows[i] for i in kept], [places[i] for i in kept])
    return kept


def _shape(cell: str) -> str:
    return re.sub(r"\b[a-f]*\d[\da-f]*\b|\d+", "0", cell, flags=re.I)


def _extent(rows: Rows, numeric: list[int], *, spaced: bool) -> tuple[int, int]:
    """The first row of data, and the row after the last.

    A damaged row at either end counts as data, so that it is reported and not dropped.
    """
    probed = [row for row in probe(rows[min(len(rows) // 2, _LONG_PREAMBLE) :]) if row] or [[""]]
    # A title such as "Rate,1000" differs from "12:00:01,512" only in the look of its first cell.
    shapes = Counter(_shape(row[0]) for row in probed)
    labels = {shape for shape, count in shapes.items() if 50 * count > len(probed)}
    has_free_labels = sum(shapes[shape] for shape in labels) < 0.8 * len(probed)
    # Tektronix puts its settings to the left of the first rows.
    has_side_notes = "" in labels and numeric[0] > 1
    width = sorted(map(len, probed))[len(probed) // 2]

    def is_data(row: list[str], *, whole: bool) -> bool:
        if not row or (
            spaced and len(row) > width and not all(map(stands_for_a_number, row[numeric[0] :]))
        ):
            return False
        if numeric[0]:
            readings = any(map(stands_for_a_number, row[numeric[0] :]))
            return readings and (_shape(row[0]) in labels or has_side_notes or has_free_labels)
        if whole and len(numeric) > 1:
            return stands_for_a_number(row[0]) and len(row) > 1 + (width > 2)
        return stands_for_a_number(row[0]) or (len(row) == width and is_mistyped(row[0]))

    first = next((i for i, row in enumerate(rows) if is_data(row, whole=True)), 0)
    if first and is_data(rows[first - 1], whole=False):
        first -= 1
    stop = len(rows)
    # A memory that was not filled ends in any number of undriven words.
    while stop > first + 1 and all(map(UNDRIVEN.fullmatch, rows[stop - 1])):
        stop -= 1
    earliest = max(first + 1, stop - _MAX_FOOTER)
    while stop > earliest and not is_data(rows[stop - 1], whole=False):
        stop -= 1
    return first, stop


def _is_numbered_header(rows: Rows) -> bool:
    """Whether the first row is pandas' 0,1,2 for columns without names, or a count of the rest."""
    if len(rows) < 3:
        return False
    if rows[0] == [str(len(rows) - 1)]:
        return all((to_number(row[0]) or 0) < len(rows) - 1 for row in rows[1:] if row)
    if rows[0] != [str(index) for index in range(len(rows[1]))]:
        return False
    are_floats = all("." in "".join(row) and row[0] != "0" for row in probe(rows[1:]))
    are_bits = len(rows[0]) > 2 and set(rows[1] + rows[2]) <= {"0", "1"}
    repeats_index = len(rows[0]) > 1 and [row[:1] for row in rows[1:3]] == [["0"], ["1"]]
    return are_bits or repeats_index or (are_floats and not rows[1][0].isdigit())


def _refuse_damaged_start(path: Path, above: Rows, numeric: list[int], place: int) -> None:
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


def _refuse_extra_cells(path: Path, body: Rows, places: list[int]) -> None:
    """A number beyond the table's last column would be lost."""
    width = Counter(map(len, body if len(body) > 2 else body[:1])).most_common(1)[0][0]
    for row, place in zip(body, places, strict=True):
        if len(row) > width and stands_for_a_number(row[width]):
            raise InputError(
                f"{path}: line {place} has {len(row)} values, but most lines have {width}. "
                f"Correct it, or if the samples start below it, use --skip-rows {place}"
            )
