"""Choosing the samples among a file's columns: by the user's word or the file's, never by guess."""

import re

import numpy as np

from photosite.captured.bus import Bus, find_buses, holds_bytes, is_logic
from photosite.captured.codes import MAX_BITS
from photosite.captured.roles import Role, is_channel, role_of, words
from photosite.captured.sheet import Array, Column, Sheet, listed
from photosite.errors import InputError

ALL = "all"
Choice = Bus | list[Column]
"""A word in parts, one column, or several that hold successive readings."""

_OUTPUTS = (Role.CODE, Role.OUTPUT)
_SURELY_OUTPUT = {"adc", "dout", "out", "output", "raw"}
_MOST_STATES = 16
_NO_OUTPUTS = (Role.CLOCK, Role.STIMULUS, Role.ASIDE, Role.INPUT)


def find_column(sheet: Sheet, wanted: str) -> Column | None:
    """By whole name, then by number, then by the name without its unit, range or hierarchy."""
    key = wanted.strip().casefold()
    for label in (
        lambda each: each.name.casefold() if not key.isdecimal() else None,
        lambda each: str(each.number),
        lambda each: re.split(r"\s*[(\[]|\s", each.name.casefold())[0],
        lambda each: re.sub(r"^v\((.*)\)$|.*[|/]", r"\1", each.name.casefold()),
    ):
        found = [each for each in sheet.columns if label(each) == key]
        if len(found) == 1:
            return found[0]
    return None


def users_choice(sheet: Sheet, readings: list[Column], wanted: str, bits: int | None) -> Choice:
    if wanted.lower() == ALL and readings:
        return readings
    if column := find_column(sheet, wanted):
        return [column]
    for bus in find_buses(readings, bits):
        if wanted.casefold() in re.findall(r"[a-z_]+", bus.name.casefold())[-2:]:
            return bus
    ends = [find_column(sheet, each) for each in wanted.split("..")]
    parts = [find_column(sheet, each) for each in wanted.split(",")]
    if len(ends) == 2 and ends[0] and ends[1]:
        low, high = sorted(each.number for each in ends if each)
        parts = [each for each in readings if low <= each.number <= high]
        parts = parts if ends[0].number == low else parts[::-1]
    if len(named := [each for each in parts if each]) == len(parts) > 1:
        if not is_logic(named) and len(named) <= MAX_BITS // 8 and all(map(holds_bytes, named)):
            return Bus(named[::-1], is_ordered=True, radix=256)
        if not is_logic(named):
            raise InputError(
                f"{sheet.path}: --column {wanted} lists a word's bits, but {listed(named)} do not "
                "rest at two logic levels, nor hold bytes"
            )
        return Bus(named[::-1], is_ordered=True)
    for text in sheet.texts:
        if wanted.casefold() in (text.name.casefold(), str(text.number)):
            raise InputError(f"{sheet.path}: column {text} holds no numbers, but {text.faults[0]}")
    raise InputError(
        f"{sheet.path}: --column {wanted} names no single {sheet.word} of numbers. "
        f"Allowed: {listed(sheet.columns)}, {ALL}, or bits as MSB..LSB"
    )


def files_choice(sheet: Sheet, readings: list[Column], bits: int | None) -> Choice:
    """Several columns are returned only if their names do not tell them apart."""
    for text in sheet.texts:
        is_the_output = role_of(text.name) is Role.CODE or words(text.name) == ("adc",)
        if not readings or (is_the_output and not _named(readings, _OUTPUTS)):
            found = (
                f"Only {listed(sheet.columns)} holds numbers, and it looks like time or an index"
                if not readings
                else f"Numbers are in {listed(readings)}"
            )
            raise InputError(
                f"{sheet.path}: column {text} holds no numbers, but {text.faults[0]}. {found}. "
                "Use --radix for words of another radix, or --column if the samples are there"
            )
    if not readings:
        raise InputError(
            f"{sheet.path}: only {sheet.word} {listed(sheet.columns)} holds numbers, and it looks "
            f"like time or an index. If it holds the samples, use --column "
            f"{sheet.columns[-1].number}"
        )
    buses = find_buses(readings, bits)
    in_buses = {part for bus in buses for part in bus.parts}
    others = [each for each in readings if each not in in_buses]
    _refuse_mixed_channels(sheet, others)
    varying = [each for each in others if np.unique(each.finite).size > 1]
    if not buses and not _named(varying, _OUTPUTS):
        # A converter that is stuck is no reason to measure another column.
        varying += [each for each in _named(others, _OUTPUTS) if not is_channel(each.name)]
    candidates: list[Bus | Column] = [*buses, *varying] or [others[-1]]
    if len(candidates) == 1:
        _refuse_stimulus(sheet, candidates[0])
        return _choice(candidates[0])
    possible = [each for each in candidates if not _is_ruled_out(each)]
    for each in sorted(possible, key=lambda each: not _is_whole(each)):
        if (_is_output(each) or _is_source_of(each, possible)) and not any(
            _rivals(other, each) for other in possible
        ):
            return _choice(each)
    if not buses and len({re.sub(r"\d", "", each.name) for each in varying}) == 1:
        return varying
    if len(possible) == 1 and not _named(varying, (Role.INPUT, Role.STIMULUS)):
        return _choice(possible[0])
    raise ambiguous(sheet, candidates)


def ambiguous(sheet: Sheet, candidates: list[Bus | Column] | list[Column]) -> InputError:
    return InputError(
        f"{sheet.path}: ambiguous: {sheet.word}s {listed(candidates)} all hold numbers. Use "
        f"--column NAME or --column NUMBER for one {sheet.word}, --column all if they are "
        "successive readings of one signal, or --column MSB..LSB if they are a word's bits or bytes"
    )


def check_width(sheet: Sheet, bus: Bus, digits: Array, bits: int | None) -> None:
    count = len(bus.parts)
    is_wrong = count > MAX_BITS or (count != (bits or count) and not bus.is_ordered)
    if is_wrong and not bus.is_thermometer(digits):
        raise InputError(
            f"{sheet.path}: {sheet.word}s {listed(bus.parts)} are {count} bits, and "
            f"{f'--bits is {bits}' if bits else f'a word has up to {MAX_BITS}'}. Name the "
            "word's bits, as in --column MSB..LSB or --column MSB,...,LSB"
        )


def _choice(chosen: Bus | Column) -> Choice:
    return chosen if isinstance(chosen, Bus) else [chosen]


def _named(columns: list[Column], roles: tuple[Role, ...]) -> list[Column]:
    return [each for each in columns if role_of(each.name) in roles]


def _is_ruled_out(each: Bus | Column) -> bool:
    if isinstance(each, Bus):
        return role_of(each.name) in (Role.STIMULUS, Role.ASIDE)
    is_a_flag = np.unique(each.finite).size == 2
    return is_a_flag or role_of(each.name) in _NO_OUTPUTS


def _is_output(each: Bus | Column) -> bool:
    return isinstance(each, Bus) or role_of(each.name) in _OUTPUTS


def _is_whole(each: Bus | Column) -> bool:
    values = each.values[np.isfinite(each.values)]
    return bool(np.all(values == values.round())) and not {"v", "mv"} & set(words(each.name)[1:])


def _is_source_of(chosen: Bus | Column, columns: list[Bus | Column]) -> bool:
    """Whether the others only repeat these whole numbers in volts."""
    others = [each for each in columns if each is not chosen]
    are_volts = (not _is_whole(e) and _are_one_signal(e.values, chosen.values) for e in others)
    return bool(others) and _is_whole(chosen) and all(are_volts)


def _rivals(other: Bus | Column, chosen: Bus | Column) -> bool:
    """Whether `other` may be the converter's output as well as `chosen`, and differs from it."""
    if other is chosen or _are_one_signal(other.values, chosen.values):
        return False
    if _is_output(other) or not _is_whole(chosen):
        return True
    theirs, ours = (np.unique(each.values).size for each in (other, chosen))
    if _is_whole(other):
        return theirs > min(_MOST_STATES, ours // 8)
    # A voltage beside a converter's codes is their input. Beside a bare `code`, which may be a
    # DAC's, it may be the reading: then it has few levels, or the codes are an even staircase.
    if isinstance(chosen, Bus) or _SURELY_OUTPUT & set(words(chosen.name)):
        return False
    runs = np.diff(np.flatnonzero(np.diff(chosen.values)))
    return theirs <= 1.5 * ours or bool(runs.size and runs.min() == runs.max() > 1)


def _are_one_signal(first: Array, second: Array) -> bool:
    """Whether they differ only in unit, offset and rounding, as codes and their volts do."""
    both = np.isfinite(first) & np.isfinite(second)
    levels, ranks = zip(
        *(np.unique(each[both], return_inverse=True) for each in (first, second)), strict=True
    )
    if levels[0].size < 3 or not np.array_equal(*ranks):
        return False
    line = np.polynomial.Polynomial.fit(levels[0], levels[1], 1)
    return bool(np.abs(line(levels[0]) - levels[1]).max() < 0.3 * np.diff(levels[1]).min())


def _refuse_stimulus(sheet: Sheet, only: Bus | Column) -> None:
    """Where the readings are missing, their stimulus would pass for a perfect converter."""
    is_digital = {"code", "codes", "ideal", "expected", "stimulus"} & set(words(only.name))
    if is_digital and role_of(only.name) is Role.STIMULUS:
        raise InputError(
            f"{sheet.path}: only {sheet.word} {only} holds a signal, and by its name it is the "
            "stimulus. If it is the converter's output, name it with --column"
        )


def _refuse_mixed_channels(sheet: Sheet, columns: list[Column]) -> None:
    for each in columns:
        count = np.unique(each.finite).size
        is_a_tag = is_channel(each.name) and not re.search(r"\d", each.name)
        if is_a_tag and 1 < count <= 16 and len(columns) > 1 and _is_whole(each):
            raise InputError(
                f"{sheet.path}: ambiguous: by column {each}, the rows belong to {count} channels. "
                "Keep one channel's rows, or if all are one converter's, name the samples with "
                f"--column: {listed([other for other in columns if other is not each])}"
            )
