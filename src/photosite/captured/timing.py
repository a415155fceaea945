"""When the samples were taken: columns of time, and rows that are not one conversion each."""

import re

import numpy as np
from numpy.typing import NDArray

from photosite.captured.bus import is_logic, threshold
from photosite.captured.numbers import PREFIX, prefix_scale
from photosite.captured.roles import Role, role_of, words
from photosite.captured.sheet import Array, Column, Sheet
from photosite.errors import InputError

Indexes = NDArray[np.intp]

_UNIT_OF_TIME = re.compile(r"[(\[][muμn]?s[)\]]", re.I)
_SPELT_UNITS = {"milli": "m", "micro": "u", "nano": "n"}
_FEWEST_PERIODS = 32


def is_axis(column: Column, sheet: Sheet) -> bool:
    """Whether a column is time, an index or a swept input: it only ever moves one way."""
    values = column.finite
    if values.size < 2:
        return False
    steps = np.diff(values)
    steps *= 1 if np.count_nonzero(steps > 0) >= np.count_nonzero(steps < 0) else -1
    alone = len(sheet.columns) == 1
    # Time that was saved with too few digits stands still between rows.
    if _is_time(column) and np.mean(steps > 0 if alone else steps >= 0) >= 0.99:
        return True
    is_coarse = not alone and np.all(steps >= 0) and np.mean(steps > 0) > 0.5
    if not (is_coarse or np.mean(steps > 0) >= 0.99) or (alone and not sheet.texts):
        return False
    # With several readings a row, every column of a ramp rises; but then they rise together.
    last = next((other for other in reversed(sheet.columns) if other is not column), None)
    return last is None or bool(np.any(np.abs(last.values - column.values) > 2 * np.median(steps)))


def _is_time(column: Column) -> bool:
    is_named = role_of(column.name) is Role.AXIS and "(t)" not in column.name
    return is_named or column.in_seconds or bool(_UNIT_OF_TIME.search(column.name))


def seconds(axis: Column) -> Array | None:
    """An axis in seconds, if the file gives its unit."""
    name = axis.name.lower()
    for word, prefix in _SPELT_UNITS.items():
        name = re.sub(rf"{word}s(econds?)?", f"{prefix}s", name)
    unit = re.search(rf"(?<![a-z]){PREFIX}s(?:ec|econds?)?[)\]]?$", name)
    if not (unit or axis.in_seconds) or not np.ptp(axis.finite):
        return None
    if np.abs(np.diff(axis.finite)).sum() > 1.01 * np.ptp(axis.finite):
        return None
    return axis.values * (prefix_scale(unit[1]) if unit and not axis.in_seconds else 1)


def rate_of(times: Array) -> float | None:
    known = np.flatnonzero(np.isfinite(times))
    duration = np.ptp(times[known]) if known.size else 0
    return float((known[-1] - known[0]) / duration) if duration else None


def check_spacing(sheet: Sheet, axis: Column, rows: Indexes, values: Array) -> list[str]:
    """Refuse an axis that skips or repeats a row, or that the signal shows to be uneven."""
    times = axis.values[rows]
    steps = np.diff(np.where(np.isfinite(times), times, np.nan))
    if not np.isfinite(steps).any() or not (usual := np.nanmedian(steps)):
        return []
    off = np.abs(steps / usual - 1)
    # A counter that wraps, or a sweep that starts again, loses nothing.
    restarts = -steps * np.sign(usual) > np.ptp(axis.finite) / 2
    jumps = np.flatnonzero((off > 0.6) & ~restarts)
    if jumps.size and np.mean(off < 0.05) >= 0.99:
        row = int(jumps[0])
        raise InputError(
            f"{sheet.path}: samples are missing or out of order: at "
            f"{sheet.place(rows[row + 1], axis)} goes from {times[row]:.12g} to "
            f"{times[row + 1]:.12g}, where it usually moves by {usual:.6g}. Keep one unbroken "
            "stretch, or if the file lists only changes, give the conversion rate with --clock"
        )
    if np.mean(off > 0.2) <= 0.01:
        return []
    # Time stamps that only jitter say nothing of how far the signal moved.
    known, moves = np.isfinite(steps) & ~restarts, np.abs(np.diff(values))
    varies = np.ptp(moves[known]) and np.ptp(steps[known])
    link = abs(np.corrcoef(steps[known], moves[known])[0, 1]) if varies else 0
    if link > max(0.2, 5 / np.sqrt(known.sum())):
        raise uneven(sheet, axis)
    return [f"Column {axis} does not move in even steps. The samples are taken as evenly spaced."]


def uneven(sheet: Sheet, axis: Column) -> InputError:
    return InputError(
        f"{sheet.path}: column {axis} moves in uneven steps, as a simulator's time or a list of "
        "changes does, so a row is not one conversion. Give --clock with the clock's column, or "
        "with the conversion rate, such as --clock 1Meg"
    )


def find_clocks(columns: list[Column], values: Array) -> list[Column]:
    """The columns that are named as a clock or a strobe, if rows hold a value between its beats."""
    if np.count_nonzero(np.diff(values)) > 0.6 * values.size:
        return [each for each in columns if _is_valid_flag(each) and is_logic([each])]
    named = [each for each in columns if role_of(each.name) is Role.CLOCK and is_logic([each])]
    beating = [each for each in named if _pulses(each)[0].size >= _FEWEST_PERIODS]
    strobes = [each for each in beating if not {"clk", "clock", "sclk"} & set(words(each.name))]
    return strobes or beating


def _is_valid_flag(column: Column) -> bool:
    return bool({"valid", "tvalid", "vld", "dv"} & set(words(column.name)))


def _pulses(clock: Column, *, low: bool = False) -> tuple[Indexes, Indexes]:
    """The first row of each pulse, and the row after its last."""
    level = threshold([clock])
    active = clock.values < level if low else clock.values > level
    edges = np.flatnonzero(np.diff(active, prepend=False, append=False))
    return edges[::2], edges[1::2]


def rows_on_clock(clock: Column, values: Array, times: Array, *, low: bool) -> Indexes:
    """The row at the middle of each pulse, which is clear of data that changes on either edge."""
    starts, stops = _pulses(clock, low=low)
    if _is_valid_flag(clock) and not low:
        active = clock.values > threshold([clock])
        if np.any((np.diff(values) != 0) & active[1:] & active[:-1]) and np.ptp(stops - starts) > 1:
            return np.flatnonzero(active)
    middles = (times[starts] + times[stops.clip(max=times.size - 1)]) / 2
    return np.asarray((np.searchsorted(times, middles, "right") - 1).clip(starts, stops - 1))


def skips_rows(values: Array, times: Array) -> bool:
    """Whether time moves in uneven steps, and not only because a row or two were lost."""
    steps, moves = np.diff(times), np.abs(np.diff(values))
    if steps.size < 2:
        return False
    is_odd = np.abs(steps - np.median(steps)) > 0.6 * np.median(steps)
    # A list of changes leaves out a repeated code, which a fast sine has only at its peaks.
    at_peaks = is_odd.any() and moves.all() and np.all(moves[is_odd] < 0.6 * np.median(moves))
    return bool(is_odd.sum() > 2 or at_peaks)


def held_period(values: Array, times: Array) -> float | None:
    """About how long a sine's samples are held, if each fills several rows.

    A slow sine repeats values too, but then it moves by one step at a time.
    """
    steps = np.diff(values)
    changes = np.flatnonzero(steps) + 1
    if changes.size < _FEWEST_PERIODS or changes.size > 0.75 * steps.size:
        return None
    gaps = np.diff(times[changes])
    # Bits that change a moment apart make one change.
    period = usual_gap(gaps)
    settled = values[changes[:-1][gaps > period / 2]]
    if settled.size < _FEWEST_PERIODS:
        return None
    smallest = np.diff(np.unique(settled)).min(initial=np.inf)
    is_steady = np.sum(gaps[np.abs(gaps / period - 1) < 0.45]) > 0.6 * gaps.sum()
    return period if is_steady and np.median(np.abs(np.diff(settled))) > 1.5 * smallest else None


def usual_gap(gaps: Array) -> float:
    """The gap in which most of the time is spent."""
    ordered = np.sort(gaps)
    middle = ordered[np.searchsorted(np.cumsum(ordered), ordered.sum() / 2)]
    return float(gaps[np.abs(gaps - middle) <= 0.51 * middle].mean())


def rows_on_grid(values: Array, times: Array, period: float) -> tuple[Indexes, float] | None:
    """The row at the middle of each period, and the period as the changes show it.

    None if the changes keep to no such grid. Two clocks always differ a little, so `period`
    only counts the periods between changes.
    """
    changes = times[np.flatnonzero(np.diff(values)) + 1]
    changes = changes[np.diff(changes, prepend=-np.inf) > period / 2]
    if changes.size < 3 or not np.ptp(times) / period < 64 * times.size + 2**20:
        return None
    counts = np.concatenate([[0], np.cumsum(np.round(np.diff(changes) / period))])
    slope, start = np.polyfit(counts, changes - changes[0], 1)
    if np.percentile(np.abs(changes - changes[0] - start - slope * counts), 99) > 0.35 * slope:
        return None
    first = changes[0] + start + slope / 2
    first -= np.floor((first - times[0]) / slope) * slope
    middles = np.arange(first, times[-1] + 0.51 * slope, slope)
    return np.asarray(np.searchsorted(times, middles, "right") - 1), float(slope)


def is_clock_like(bit: Array) -> bool:
    """A sine's least significant bit is as good as random; a clock's pulses are all alike."""
    runs = np.diff(np.flatnonzero(np.diff(bit)))
    return runs.size > _FEWEST_PERIODS and max(np.ptp(runs[::2]), np.ptp(runs[1::2])) <= 1
