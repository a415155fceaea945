"""Hexadecimal and binary words whose radix no single cell shows: 100 is 4, 100 or 256."""

import re
from collections.abc import Mapping, Sequence
from itertools import pairwise

from photosite.captured.numbers import UNDRIVEN, to_number

Rows = list[list[str]]

RADIXES = {"binary": 2, "octal": 8, "decimal": 10, "hex": 16}
_NAMES = {2: "binary words", 8: "octal", 16: "hexadecimal"}
_WORD = {
    2: re.compile(r"(?:0?b|%)?([01][01_]{0,47})b?"),
    8: re.compile(r"([0-7]{1,16})"),
    16: re.compile(r"(?:0x|[h$#x])?(-?[\da-f][\da-f_]{0,15})h?", re.I),
}
_HEADERS = re.compile(r"adc\d?|dac\d?|dec", re.I)
"""Names of columns that are hexadecimal numbers too."""
_PROBED = 400


def probe(rows: Sequence[list[str]]) -> Sequence[list[str]]:
    """Rows, spread over a file, from which its layout is judged."""
    # An odd stride does not fall in step with a record whose period is a power of two.
    return rows[:: -(len(rows) // _PROBED | 1)]


def to_decimal(rows: Rows, stated: Mapping[int, int], radix: int | None = None) -> dict[int, str]:
    """Rewrite the columns of words as decimal numbers, and say how each was written.

    `stated` is what the file says of its columns, and `radix` what the user says of the readings.
    """
    probed = probe(rows)
    width = sorted(map(len, probed))[len(probed) // 2]
    columns = [[row[i] for row in probed if i < len(row) and row[i]] for i in range(width)]
    found = {
        index: stated.get(index)
        or (radix if radix and not (width > 1 and _is_index(cells)) else _shown_radix(cells))
        for index, cells in enumerate(columns)
    }
    found = {i: base for i, base in found.items() if base != 10 and _fit(columns[i], base)}
    for index, base in found.items():
        _rewrite(rows, index, base)
    return {index: _NAMES[base] for index, base in found.items()}


def _fit(cells: list[str], radix: int) -> bool:
    """Whether the cells are words, but for titles and the like."""
    driven = [cell for cell in cells if not UNDRIVEN.fullmatch(cell)]
    return sum(bool(_WORD[radix].fullmatch(cell)) for cell in driven) > 0.75 * len(driven)


def _is_index(cells: list[str]) -> bool:
    numbers = [int(cell) for cell in cells if cell.isdecimal() and len(cell) < 20]
    return len(numbers) > 0.9 * len(cells) and all(a > b for a, b in pairwise(numbers))


def _shown_radix(cells: list[str]) -> int:
    """A hexadecimal signal of more than ten levels shows letters, so digits alone are decimal."""
    distinct = set(cells)
    binary = {cell for cell in distinct if _WORD[2].fullmatch(cell)}
    if len(binary) > 3 and _fit(cells, 2) and 2 * len(binary) > len(distinct):
        return 2
    words = {cell for cell in distinct if _WORD[16].fullmatch(cell)}
    # 1e3 is a decimal number too, 5f is five femto, and one word with a letter is a slip.
    lettered = [cell for cell in words if re.search("[a-d]|h|x", cell, re.I)]
    return 16 if len(words) > 8 and len(lettered) >= max(3, len(words) / 20) else 10


def _rewrite(rows: Rows, index: int, radix: int) -> None:
    known: dict[str, str] = {}
    has_begun = False
    for row in rows:
        if index >= len(row) or (not has_begun and _is_header(row, index)):
            continue
        cell = row[index]
        if cell not in known:
            if word := _WORD[radix].fullmatch(cell):
                known[cell] = str(int(word[1].replace("_", ""), radix))
            else:
                is_plain = to_number(cell) is not None and cell[-1].isdigit() and "'" not in cell
                known[cell] = f"{cell} (not {_NAMES[radix]})" if is_plain else cell
        row[index] = known[cell]
        has_begun = has_begun or (row[index].isdigit() and row[0][-1:].isdigit())


def _is_header(row: list[str], index: int) -> bool:
    is_named = bool(re.fullmatch(r"[A-Za-z_ ]+", row[0])) and not _WORD[16].fullmatch(row[0])
    return bool(_HEADERS.fullmatch(row[index])) or (is_named and row[index][:1].isalpha())
