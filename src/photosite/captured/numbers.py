"""Numbers as instruments and spreadsheets write them into a cell."""

import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from photosite.captured.sheet import Column, shown

_PREFIXES = {"": 1.0, "m": 1e-3, "u": 1e-6, "µ": 1e-6, "μ": 1e-6, "n": 1e-9, "p": 1e-12, "f": 1e-15}
PREFIX = f"([{''.join(_PREFIXES)}]?)"
UNIT = rf"(?:[{''.join(_PREFIXES)}]?[Vs]|VDC|LSB|DN|counts)"
_NUMBER = re.compile(
    rf"([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)(?:\s*{PREFIX}[Vs]|{PREFIX}|\s*(?:VDC|LSB|DN|counts))"
)
_WORDS = (
    (re.compile(r"(-?)(?:0x|\d*'s?h|16#|x\")([\da-f][\da-f_]{0,15})[#\"]?[ul]{0,2}", re.I), 16),
    (re.compile(r"(-?)(\d[\da-f]{0,12})h", re.I), 16),
    (re.compile(r"(-?)(?:0b|\d*'s?b)([01][01_]{0,47})", re.I), 2),
    (re.compile(r"(-?)\d*'s?d(\d{1,12})", re.I), 10),
)
_SPACED = re.compile(r"[+-]?\d{1,3}(?:['\u2019 \u00a0\u202f]\d{3})+")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?:[.,]\d{3})+")
_SHORT_INTEGER = re.compile(r"[+-]?\d{1,3}")
_NO_READING = re.compile(r"[+-]?(nan|inf(inity)?|n/?a|null|ovl?d|over\w*)|#[A-Z/0]{3,6}[!?]?", re.I)
UNDRIVEN = re.compile(r"(0x|\d*'[hbd])?[xzu]+h?", re.I)
"""What simulators and logic analysers write before a bus has a value."""


def prefix_scale(prefix: str) -> float:
    return _PREFIXES[prefix]


def to_number(cell: str) -> float | None:
    """The value of a cell with a decimal point or comma, in volts or seconds if it has a unit."""
    text = cell.replace("−", "-").replace(",", ".")
    if match := _NUMBER.fullmatch(text):
        return float(match[1]) * prefix_scale(match[2] or match[3] or "")
    for pattern, radix in _WORDS:
        if match := pattern.fullmatch(text):
            return float(int(match[1] + match[2].replace("_", ""), radix))
    if _SPACED.fullmatch(text) or _GROUPED.fullmatch(text):
        return float(re.sub(r"[^\d-]", "", text))
    return {"false": 0.0, "true": 1.0}.get(text.lower())


def stands_for_a_number(cell: str) -> bool:
    """Whether a cell is a number, or marks one that is missing, as NaN and #N/A do."""
    return to_number(cell) is not None or bool(_NO_READING.fullmatch(cell))


def is_mistyped(cell: str) -> bool:
    """Whether a cell is a number but for one character, as 12O3 is."""
    return bool(re.fullmatch(r"[+-]?[\d.,]+[^\d.,][\d.,]*", cell))


def column_of(number: int, name: str, cells: Sequence[str], notation: str = "") -> Column:
    """The cells' values, with NaN for what is no number."""
    written, values = set(cells) - {""}, None
    if _have_thousands(written):
        values = np.array([re.sub("[.,]", "", cell) or "nan" for cell in cells], dtype=float)
        notation = "whole numbers with thousands separators"
    else:
        with suppress(ValueError):
            values = np.array(cells, dtype=float)
    if values is None:
        known = {cell: to_number(cell) for cell in written}
        # Among whole numbers, 12m is a slip of the finger and not 0.012.
        scaled = [cell for cell in written if cell[-1] in _PREFIXES and cell[:-1].isdigit()]
        if 20 * len(scaled) < sum(map(str.isdigit, written)):
            known |= dict.fromkeys(scaled)
        values = np.array([known.get(cell) for cell in cells], dtype=float)
    faults = {k: cells[k] for k in np.flatnonzero(np.isnan(values)).tolist() if cells[k]}
    in_seconds = bool(re.search(rf"\d\s*{PREFIX}s$", cells[len(cells) // 2]))
    return Column(number, name, values, faults, notation, in_seconds)


def text_column(number: int, name: str, cell: str) -> Column:
    return Column(number, name, np.empty(0), {0: shown(cell)})


def _have_thousands(written: set[str]) -> bool:
    """1,023 beside 999 is a thousand and more: as a decimal, it would leave a gulf between them."""
    if not all(_SHORT_INTEGER.fullmatch(cell) or _GROUPED.fullmatch(cell) for cell in written):
        return False
    plain = [abs(int(cell)) for cell in written if _SHORT_INTEGER.fullmatch(cell)]
    grouped = [abs(int(re.split("[.,]", cell)[0])) for cell in written if _GROUPED.fullmatch(cell)]
    return bool(plain and grouped) and min(grouped) == 1 and max(plain) > 100
