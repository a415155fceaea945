"""Choosing the samples among a file's columns."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from photosite.captured.numbers import PREFIX, prefix_scale
from photosite.captured.sheet import NPY_MARK, OVERLOAD, Column, Sheet, read_npy
from photosite.captured.text import read_table
from photosite.errors import InputError

Array = NDArray[np.float64]

ALL = "all"
_LISTED = 12
_LONG_ROW = 64
_TIME = re.compile(r"(?<![a-z(])(time\w*|t|zeit|temps|seconds?)(?![a-z])|[(\[][muμn]?s[)\]]", re.I)
_CODE = re.compile(r"(?<![a-z])(codes?|dout|counts|lsb|dn)(?![a-z])", re.I)
_CHANNEL = re.compile(r"(?<![a-z])(ch|chan|channel|kanal)(?![a-z])", re.I)
_OTHER_FORMATS = {
    b"PK\x03\x04": "an archive, such as .xlsx or .npz",
    b"\xd0\xcf\x11\xe0": "an .xls workbook",
    b"\x1f\x8b": "compressed",
}


@dataclass(frozen=True)
class Record:
    """A converter's output in the order of time."""

    values: Array
    name: str
    """The column's header, if it has one."""
    sample_rate: float | None
    """Hz, from a column of time."""
    notes: list[str]
    """How the file was read."""


def read_record(
    path: Path,
    *,
    column: str | None = None,
    decimal: str | None = None,
    skip_rows: int = 0,
    continues: Callable[[Array], bool],
) -> Record:
    """Read the samples of a CSV, text or .npy file, or raise InputError.

    `continues` tells whether an array, read row after row, is one signal and not several.
    """
    sheet = _read_sheet(path, decimal, skip_rows)
    notes = list(sheet.notes)
    rows, width = sheet.columns[0].values.size, len(sheet.columns)
    lying = rows < _LONG_ROW <= width
    if lying:
        sheet = _rows_as_columns(sheet)
    word = "row" if lying else "column"
    axes = [each for each in sheet.columns if _is_axis(each, sheet)]
    readings = [each for each in sheet.columns if each.number not in {a.number for a in axes}]
    if column is not None and column.lower() != ALL:
        chosen = [_named(sheet, column, word)]
    elif not readings:
        raise InputError(
            f"{path}: only {word} {axes[0]} holds numbers, and it looks like time or an index. "
            f"If it holds the samples, use --column {axes[0].number}"
        )
    else:
        chosen = readings if column else _likeliest(readings)
    block = np.column_stack([each.values for each in chosen])
    values = _checked(sheet, chosen, block, lying=lying)
    if len(chosen) > 1 and column is None:
        whole = (
            block.T[: values.size // len(block)] if lying else block[: values.size // len(chosen)]
        )
        is_ragged = values.size < block.size
        if any(_CHANNEL.search(each.name) for each in chosen) or not (
            is_ragged or continues(whole)
        ):
            raise InputError(
                f"{path}: ambiguous: {word}s {_listed(chosen)} all hold numbers. Use --column "
                f"NAME or --column NUMBER for one {word}, or --column all if they are "
                "successive readings of one signal"
            )
    if len(chosen) > 1:
        notes.append(f"The samples are {word}s {_listed(chosen)}, read row after row.")
    elif len(sheet.columns) > 1 or sheet.other_columns:
        notes.append(f"The samples are {word} {chosen[0]}.")
    rate = None
    for axis in axes:
        if all(axis is not each for each in chosen):
            notes += _spacing(sheet, axis)
            rate = rate or _row_rate(axis)
    return Record(values, chosen[0].name, rate and rate * (1 if lying else len(chosen)), notes)


def _read_sheet(path: Path, decimal: str | None, skip_rows: int) -> Sheet:
    if path.exists() and not path.is_file():
        raise InputError(f"{path}: is not a regular file")
    try:
        with path.open("rb") as stream:
            start = stream.read(len(NPY_MARK))
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from error
    for mark, what in _OTHER_FORMATS.items():
        if start.startswith(mark):
            raise InputError(f"{path}: is {what}. Save the samples as CSV, text or .npy")
    if start != NPY_MARK and path.suffix.lower() != ".npy":
        return read_table(path, decimal=decimal, skip_rows=skip_rows)
    if start != NPY_MARK:
        raise InputError(f"{path}: not a .npy array (pickled objects are never loaded)")
    sheet = read_npy(path)
    if skip_rows >= sheet.columns[0].values.size:
        raise InputError(f"{path}: --skip-rows {skip_rows} leaves no samples")
    return replace(sheet, columns=[replace(c, values=c.values[skip_rows:]) for c in sheet.columns])


def _rows_as_columns(sheet: Sheet) -> Sheet:
    """A few long rows: each is a record, as a column is in other files."""
    block = np.array([each.values for each in sheet.columns]).T
    faults = [(row, i, cell) for i, c in enumerate(sheet.columns) for row, cell in c.faults.items()]
    columns = [
        Column(row + 1, "", values, {i: cell for at, i, cell in faults if at == row})
        for row, values in enumerate(block)
    ]
    return replace(sheet, columns=columns)


def _listed(columns: list[Column]) -> str:
    if len(columns) > _LISTED:
        return f"{columns[0]} to {columns[-1]}"
    return ", ".join(map(str, columns))


def _named(sheet: Sheet, wanted: str, word: str) -> Column:
    """By whole name, then by number, then by the name without its unit."""
    key = wanted.strip().casefold()
    for label in (
        lambda each: each.name.casefold() if not key.isdecimal() else None,
        lambda each: str(each.number),
        lambda each: re.split(r"\s*[(\[]|\s", each.name.casefold())[0],
    ):
        found = [each for each in sheet.columns if label(each) == key]
        if len(found) == 1:
            return found[0]
    raise InputError(
        f"{sheet.path}: --column {wanted} names no single {word} of numbers. "
        f"Allowed: {_listed(sheet.columns)}, or {ALL}"
    )


def _is_axis(column: Column, sheet: Sheet) -> bool:
    """Whether a column is time, an index or a swept input: it only ever moves one way."""
    values = column.values[np.isfinite(column.values)]
    if values.size < 2:
        return False
    steps = np.diff(values)
    steps *= 1 if np.count_nonzero(steps > 0) >= np.count_nonzero(steps < 0) else -1
    alone = len(sheet.columns) == 1
    # Time that was saved with too few digits stands still between rows.
    if _TIME.search(column.name) and np.mean(steps > 0 if alone else steps >= 0) >= 0.99:
        return True
    if np.mean(steps > 0) < 0.99 or (alone and not sheet.other_columns):
        return False
    # With several readings a row, every column of a ramp rises; but then they rise together.
    return not any(
        not np.any(np.abs(other.values - column.values) > 2 * np.median(steps))
        for other in sheet.columns[:3]
        if other is not column
    )


def _likeliest(readings: list[Column]) -> list[Column]:
    """Leave out what never changes, such as a channel's number, and prefer what is called code."""
    varying = [each for each in readings if np.unique(each.values).size > 1] or readings[-1:]
    codes = [each for each in varying if _CODE.search(each.name)]
    return codes if len(codes) == 1 else varying


def _checked(sheet: Sheet, chosen: list[Column], block: Array, *, lying: bool) -> Array:
    """The readings in order. Only the last row may end early."""
    values = (block.T if lying else block).ravel()
    stop = values.size
    if sheet.lines and len(chosen) > 1:
        stop = int(np.flatnonzero(~np.isnan(values)).max(initial=0)) + 1
    bad = ~(np.abs(block) < OVERLOAD)
    order = np.arange(block.size).reshape(block.shape, order="F" if lying else "C")
    for row, place in np.argwhere(bad):
        column = chosen[place]
        if order[row, place] < stop or row in column.faults:
            value = block[row, place]
            cell = column.faults.get(row, "empty" if sheet.lines and np.isnan(value) else value)
            where = (
                f"{sheet.place(column.number - 1)}, value {row + 1}"
                if lying
                else f"{sheet.place(row)}, column {column}"
            )
            at_the_top = sheet.lines and not lying and row < _LONG_ROW
            advice = (
                f", or if the samples start below it, use --skip-rows {sheet.lines[row]}"
                if sheet.lines and at_the_top
                else ""
            )
            raise InputError(
                f"{sheet.path}: {where} is {cell}, not a reading. Leaving it out would change "
                f"the result: correct it{advice}"
            )
    return values[:stop]


def _spacing(sheet: Sheet, axis: Column) -> list[str]:
    """Refuse an even axis that skips or repeats a row, and remark on uneven time."""
    steps = np.diff(np.where(np.isfinite(axis.values), axis.values, np.nan))
    usual = np.nanmedian(steps)
    if not usual:
        return []
    off = np.abs(steps / usual - 1)
    # A counter that wraps, or a sweep that starts again, loses nothing.
    restarts = -steps * np.sign(usual) > np.ptp(axis.values[np.isfinite(axis.values)]) / 2
    jumps = np.flatnonzero((off > 0.6) & ~restarts)
    if jumps.size and np.mean(off < 0.05) >= 0.99:
        row = int(jumps[0])
        is_a_row = sheet.lines is None or len(sheet.lines) == axis.values.size
        raise InputError(
            f"{sheet.path}: samples are missing or out of order: at "
            f"{sheet.place(row + 1) if is_a_row else f'value {row + 2}'}, column {axis} goes from "
            f"{axis.values[row]:.12g} to {axis.values[row + 1]:.12g}, where it usually moves by "
            f"{usual:.6g}. Keep one unbroken stretch"
        )
    uneven = f"Column {axis} does not move in even steps. The samples are taken as evenly spaced."
    return [uneven] if np.mean(off > 0.2) > 0.01 else []


def _row_rate(axis: Column) -> float | None:
    """Rows per second, if the header gives the unit of time."""
    unit = re.search(rf"(?<![a-z]){PREFIX}s(?:ec|econds?)?[)\]]?$", axis.name.lower())
    rows = np.flatnonzero(np.isfinite(axis.values))
    duration = np.ptp(axis.values[rows])
    if not unit or not duration or np.abs(np.diff(axis.values[rows])).sum() > 1.01 * duration:
        return None
    return float((rows[-1] - rows[0]) / (duration * prefix_scale(unit[1])))
