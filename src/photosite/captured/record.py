"""From a file to the samples of one converter."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.lib.format import MAGIC_PREFIX
from numpy.typing import NDArray

from photosite.captured import timing
from photosite.captured.arrays import read_npy, read_npz
from photosite.captured.bit_order import ordered_words
from photosite.captured.bus import Bus
from photosite.captured.choice import (
    ambiguous,
    check_width,
    files_choice,
    find_column,
    users_choice,
)
from photosite.captured.codes import Record
from photosite.captured.conversions import find_conversions
from photosite.captured.numbers import UNDRIVEN
from photosite.captured.roles import is_channel
from photosite.captured.sheet import LONG_ROW, OVERLOAD, Array, Column, Sheet, listed, shown
from photosite.captured.text import read_table
from photosite.errors import InputError
from photosite.measure.rows import Signal

_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an .xls workbook",
    b"\x1f\x8b": "compressed",
    b"MATLAB ": "a MATLAB .mat file",
    b"\x89HDF": "an HDF5 file",
    b"RIFF": "a WAV file",
    b"TDSm": "a TDMS file",
    b"<SALEAE>": "Saleae's binary export",
    b"PAR1": "a Parquet file",
}


@dataclass(frozen=True)
class Options:
    """What the user says of a file. None leaves it to the file."""

    column: str | None = None
    decimal: str | None = None
    skip_rows: int = 0
    radix: int | None = None
    clock: str | None = None
    bits: int | None = None


def read_record(path: Path, signal: Signal, options: Options) -> Record:
    """Read the samples of a text, .npy or .npz file, or raise InputError."""
    sheet = _read_sheet(path, options)
    axes = [each for each in sheet.columns if timing.is_axis(each, sheet)]
    clock = options.clock and find_column(sheet, options.clock.removesuffix(":low"))
    readings = [each for each in sheet.columns if each not in axes and each is not clock]
    if options.column is None:
        choice = files_choice(sheet, readings, options.bits)
    else:
        choice = users_choice(sheet, readings, options.column, options.bits)
    chosen = choice.parts if isinstance(choice, Bus) else choice
    axes = [each for each in axes if each not in chosen]
    notes = sheet.notes + [
        f"{sheet.word.capitalize()} {each} is read as {each.notation}."
        for each in chosen[:1]
        if each.notation
    ]
    if len(chosen) > 1 and not isinstance(choice, Bus):
        record = _row_after_row(sheet, chosen, axes, signal, options)
        return replace(record, notes=notes + record.notes)

    rows = _driven_rows(chosen)
    if left_out := chosen[0].values.size - rows.size:
        notes.append(f"Rows at the ends in which the samples are undriven (X): {left_out:,}.")
    block = np.column_stack([each.values[rows] for each in chosen])
    _check_readings(sheet, chosen, block, first_row=int(rows[0]))
    if isinstance(choice, Bus):
        block = choice.digits(block)
        check_width(sheet, choice, block, options.bits)
    values = choice.join(block) if isinstance(choice, Bus) else block[:, 0]
    found = find_conversions(
        sheet,
        axes,
        [each for each in readings if each not in chosen],
        rows,
        values,
        clock=options.clock,
        is_sine=signal.name == "sine",
        is_bus=isinstance(choice, Bus),
    )
    if isinstance(choice, Bus):
        values, said = ordered_words(sheet, choice, block[found.rows], signal)
        return Record(values, "", found.rate, notes + said + found.notes)
    if len(sheet.columns) > 1 or sheet.texts or chosen[0].name:
        notes.append(f"The samples are {sheet.word} {chosen[0]}.")
    is_bare_text = sheet.lines is not None and not axes
    return Record(values[found.rows], chosen[0].name, found.rate, notes + found.notes, is_bare_text)


def _read_sheet(path: Path, options: Options) -> Sheet:
    if path.exists() and not path.is_file():
        raise InputError(f"{path}: is not a regular file")
    try:
        with path.open("rb") as stream:
            start = stream.read(8)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from error
    for mark, what in _OTHER_FORMATS.items():
        if start.startswith(mark):
            raise InputError(f"{path}: is {what}. Save the samples as CSV, text or .npy")
    skip = options.skip_rows
    if start.startswith(MAGIC_PREFIX):
        sheet = read_npy(path)
    elif start.startswith(b"PK\x03\x04"):
        sheet = read_npz(path)
    elif path.suffix.lower() == ".npy":
        raise InputError(f"{path}: not a .npy array (pickled objects are never loaded)")
    else:
        return read_table(path, decimal=options.decimal, skip_rows=skip, radix=options.radix)
    if skip >= (len(sheet.columns) if sheet.lying else sheet.columns[0].values.size):
        raise InputError(f"{path}: --skip-rows {skip} leaves no samples")
    if sheet.lying:
        kept = enumerate(sheet.columns[skip:], 1)
        return replace(sheet, columns=[replace(each, number=number) for number, each in kept])
    return replace(sheet, columns=[replace(c, values=c.values[skip:]) for c in sheet.columns])


def _driven_rows(chosen: list[Column]) -> timing.Indexes:
    """All rows but those at either end in which a bus has no value yet, or none any more."""
    is_driven = np.ones(chosen[0].values.size, dtype=bool)
    for each in chosen:
        is_driven[[row for row, cell in each.faults.items() if UNDRIVEN.fullmatch(cell)]] = False
    rows = np.flatnonzero(is_driven)
    return np.arange(rows[0], rows[-1] + 1) if rows.size else np.arange(is_driven.size)


def _row_after_row(
    sheet: Sheet, chosen: list[Column], axes: list[Column], signal: Signal, options: Options
) -> Record:
    """Several readings a row. Only the last row may end early."""
    if options.clock is not None:
        raise InputError(f"{sheet.path}: --clock needs one column of samples, or a word's bits")
    block = np.column_stack([each.values for each in chosen])
    in_order = block.T if sheet.lying else block
    values = in_order.ravel()
    if sheet.lines:
        values = values[: int(np.flatnonzero(~np.isnan(values)).max(initial=0)) + 1]
    order = np.arange(block.size).reshape(block.shape, order="F" if sheet.lying else "C")
    _check_readings(sheet, chosen, block, may_be_empty=order >= values.size)
    if options.column is None:
        is_one_signal = values.size < block.size or signal.continues(in_order)
        if not is_one_signal or any(is_channel(each.name) for each in chosen):
            raise ambiguous(sheet, chosen)
    notes = [f"The samples are {sheet.word}s {listed(chosen)}, read row after row."]
    rows = np.arange(len(block))
    rate = None
    for axis in axes:
        notes += timing.check_spacing(sheet, axis, rows, np.zeros(rows.size))
        if not rate and (times := timing.seconds(axis)) is not None:
            rate = timing.rate_of(times)
    rate = rate * (1 if sheet.lying else len(chosen)) if rate else sheet.row_rate
    return Record(values, chosen[0].name, rate, notes)


def _check_readings(
    sheet: Sheet,
    chosen: list[Column],
    block: Array,
    *,
    first_row: int = 0,
    may_be_empty: NDArray[np.bool_] | None = None,
) -> None:
    for index, place in np.argwhere(~(np.abs(block) < OVERLOAD)):
        column, row, value = chosen[place], first_row + index, block[index, place]
        if row in column.faults or may_be_empty is None or not may_be_empty[index, place]:
            cell = "empty" if sheet.lines and np.isnan(value) else value
            cell = shown(column.faults[row]) if row in column.faults else cell
            advice = ""
            if sheet.lines and not sheet.lying and row < LONG_ROW:
                advice = f", or if the samples start below it, use --skip-rows {sheet.lines[row]}"
            raise InputError(
                f"{sheet.path}: {sheet.place(row, column)} is {cell}, not a reading. Leaving it "
                f"out would change the result: correct it{advice}"
            )
