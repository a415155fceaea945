"""Picking one row for each conversion, from a file that was sampled faster than the converter."""

from dataclasses import dataclass

import numpy as np

from photosite.captured import timing
from photosite.captured.bus import is_logic
from photosite.captured.choice import find_column
from photosite.captured.sheet import Array, Column, Sheet, listed
from photosite.errors import InputError
from photosite.quantities import parse_quantity


@dataclass(frozen=True)
class Conversions:
    """The rows that hold a conversion each."""

    rows: timing.Indexes
    """Counted among the rows that were offered."""
    rate: float | None
    """Hz."""
    notes: list[str]


def find_conversions(
    sheet: Sheet,
    axes: list[Column],
    others: list[Column],
    rows: timing.Indexes,
    values: Array,
    *,
    clock: str | None,
    is_sine: bool,
    is_bus: bool,
) -> Conversions:
    """`values` are those of the sheet's `rows`, and `others` the columns that may be a clock."""
    axis, times, second = _time_base(sheet, axes, rows)

    def on_clock(column: Column, *, low: bool = False) -> Conversions:
        beats = Column(column.number, column.name, column.values[rows])
        kept = timing.rows_on_clock(beats, values, times, low=low)
        note = (
            f"{kept.size:,} of the {rows.size:,} rows are taken as conversions, where "
            f"{sheet.word} {column} is {'low' if low else 'high'}."
        )
        rate = timing.rate_of(times[kept] * second) if second else None
        return Conversions(kept, rate, [note])

    def on_grid(period: float, scale: float | None) -> Conversions | None:
        if (found := timing.rows_on_grid(values, times, period)) is None:
            return None
        note = (
            f"The file holds each value until the next: its {rows.size:,} rows are taken as "
            f"{found[0].size:,} conversions, each read in the middle of its period."
        )
        return Conversions(found[0], 1 / (found[1] * scale) if scale else None, [note])

    if clock is not None and clock.lower() != "none":
        name = clock.removesuffix(":low")
        if column := find_column(sheet, name):
            if not is_logic([column]):
                raise InputError(f"{sheet.path}: --clock: {column} does not rest at two levels")
            return on_clock(column, low=name != clock)
        # Simulators save time in seconds, and do not say so.
        scale = second or (1.0 if axis and np.any(times != times.round()) else None)
        hertz = _clock_rate(sheet, clock, scale)
        if scale and (found := on_grid(1 / (hertz * scale), scale)):
            return found
        raise InputError(f"{sheet.path}: the samples do not change in step with --clock {clock}")

    notes = []
    if clock is None:
        clocks = timing.find_clocks(others, values)
        if len(clocks) > 1:
            raise InputError(
                f"{sheet.path}: ambiguous: {sheet.word}s {listed(clocks)} may each mark the "
                "conversions. Use --clock NAME, or --clock none if every row is one"
            )
        if clocks:
            return on_clock(clocks[0])
        lists_changes = is_bus and timing.skips_rows(values, times)
        period = timing.held_period(values, times) if is_sine else None
        if is_sine and lists_changes and not period:
            period = timing.usual_gap(np.diff(times))
        if period and (found := on_grid(period, second)):
            return found
        if axis and lists_changes:
            raise timing.uneven(sheet, axis)
        notes = [note for each in axes for note in timing.check_spacing(sheet, each, rows, values)]
    rate = timing.rate_of(times * second) if second else None
    return Conversions(np.arange(rows.size), rate, notes)


def _time_base(
    sheet: Sheet, axes: list[Column], rows: timing.Indexes
) -> tuple[Column | None, Array, float | None]:
    """The axis that tells when each row was taken, those times, and their unit in seconds."""
    usable = [each for each in axes if np.all(np.diff(each.values[rows]) >= 0)]
    usable = [each for each in usable if np.ptp(each.values[rows])]
    for axis in usable:
        if (times := timing.seconds(axis)) is not None:
            return axis, times[rows], 1.0
    if sheet.row_rate or not usable:
        return None, rows.astype(float), sheet.row_rate and 1 / sheet.row_rate
    # An index counts rows, so any other axis says more.
    axis = max(usable, key=lambda each: bool(np.ptp(np.diff(each.values[rows]))))
    return axis, axis.values[rows], None


def _clock_rate(sheet: Sheet, clock: str, second: float | None) -> float:
    try:
        rate = parse_quantity(clock, "Hz")
    except ValueError as error:
        raise InputError(
            f"{sheet.path}: --clock {clock} is neither a {sheet.word} ({listed(sheet.columns)}) "
            f"nor a rate: {error}"
        ) from None
    if rate <= 0 or not second:
        raise InputError(
            f"{sheet.path}: --clock {clock} needs a rate above 0, and a column of time in seconds"
        )
    return rate
