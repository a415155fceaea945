"""Numbers as instruments and spreadsheets write them into a cell."""

import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

_PREFIXES = {"": 1.0, "m": 1e-3, "u": 1e-6, "µ": 1e-6, "μ": 1e-6, "n": 1e-9, "p": 1e-12}
PREFIX = f"([{''.join(_PREFIXES)}]?)"
_NUMBER = re.compile(rf"([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)\s*(?:{PREFIX}[Vs])?")
_HEX = re.compile(r"0[xX][0-9a-fA-F]{1,12}")
_SPACED = re.compile(r"[+-]?\d{1,3}(?:['\u2019 \u00a0\u202f]\d{3})+")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?:[.,]\d{3})+")
_SHORT_INTEGER = re.compile(r"[+-]?\d{1,3}")
_NO_READING = re.compile(r"[+-]?(nan|inf(inity)?|n/?a|null|ovl?d|over\w*)|#[A-Z/0]{3,6}[!?]?", re.I)


def prefix_scale(prefix: str) -> float:
    return _PREFIXES[prefix]


def to_number(cell: str) -> float | None:
    """The value of a cell with a decimal point or comma, in volts or seconds if it has a unit."""
    text = cell.replace("−", "-").replace(",", ".")
    if match := _NUMBER.fullmatch(text):
        return float(match[1]) * prefix_scale(match[2] or "")
    if _HEX.fullmatch(text):
        return float(int(text, 16))
    if _SPACED.fullmatch(text) or _GROUPED.fullmatch(text):
        return float(re.sub(r"[^\d-]", "", text))
    return None


def stands_for_a_number(cell: str) -> bool:
    """Whether a cell is a number, or marks one that is missing, as NaN and #N/A do."""
    return to_number(cell) is not None or bool(_NO_READING.fullmatch(cell))


def is_mistyped(cell: str) -> bool:
    """Whether a cell is a number but for one character, as 12O3 is."""
    return bool(re.fullmatch(r"[+-]?[\d.,]+[^\d.,][\d.,]*", cell))


def column_values(cells: Sequence[str]) -> tuple[NDArray[np.float64], str]:
    """The cells' values, NaN for what is no number, and how they were read if that is unusual."""
    written = set(cells) - {""}
    if _are_binary_words(written):
        return np.array([int(cell, 2) if cell else np.nan for cell in cells], float), "binary words"
    if _have_thousands(written):
        plain = [re.sub("[.,]", "", cell) or "nan" for cell in cells]
        return np.array(plain, dtype=float), "whole numbers with thousands separators"
    with suppress(ValueError):
        return np.array(cells, dtype=float), ""
    values = {cell: to_number(cell) for cell in written}
    return np.array([values.get(cell) for cell in cells], dtype=float), ""


def _are_binary_words(written: set[str]) -> bool:
    return len(written) > 3 and all(len(cell) <= 32 and not cell.strip("01") for cell in written)


def _have_thousands(written: set[str]) -> bool:
    """1,023 beside 999 is a thousand and more: as a decimal, it would leave a gulf between them."""
    if not all(_SHORT_INTEGER.fullmatch(cell) or _GROUPED.fullmatch(cell) for cell in written):
        return False
    plain = [abs(int(cell)) for cell in written if _SHORT_INTEGER.fullmatch(cell)]
    grouped = [abs(int(re.split("[.,]", cell)[0])) for cell in written if _GROUPED.fullmatch(cell)]
    return bool(plain and grouped) and min(grouped) == 1 and max(plain) > 100
