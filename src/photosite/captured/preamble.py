"""What the lines above a table say: the columns' names and radixes, and the sample rate."""

import re
from collections.abc import Iterable, Sequence
from itertools import pairwise
from unicodedata import normalize

from photosite.captured.delimiters import SPACE, split
from photosite.captured.numbers import PREFIX, prefix_scale, stands_for_a_number
from photosite.captured.radix import RADIXES, Rows

_NUMBER = r"(\d+(?:[.,]\d+)?(?:[eE][+-]?\d+)?)"
_RATE_UNIT = r"([kKMG]?)(?i:hz|sa?/s|sps)"
_RATE = re.compile(
    r"\W*(?i:sampl(?:e|ing)[ _]?(?:rate|freq[a-z]*)|fs)"
    rf"(?:[ _(\[]+{_RATE_UNIT}[)\]]?[\s:=]+{_NUMBER}|[\s:=]+{_NUMBER}\s*{_RATE_UNIT})\s*"
)
_INTERVAL = re.compile(
    r"\W*(?i:sampl(?:e|ing)[ _]?(?:interval|period)|delta_x|x?[ _]?increment)(?: ?\(s\))?"
    rf"[\s:=]+(?:CH\d:)?{_NUMBER}\s*(?:{PREFIX}s(?:ec\w*)?)?(?:\s+[\d.,eE+-]+)*\s*"
)
_MULTIPLES = {"": 1.0, "k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9}
_LONGEST_NAME = 200


def stated_radixes(rows: Rows) -> dict[int, int]:
    """Vivado's ILA gives each column's radix in its second line."""
    for row in rows[:3]:
        if row and row[0].startswith("Radix - "):
            words = [cell.removeprefix("Radix - ").lower() for cell in row]
            return {index: RADIXES.get(word, 10) for index, word in enumerate(words)}
    return {}


def stated_rate(rows: Rows) -> tuple[float | None, list[str]]:
    """Rows per second, and a note that quotes the source. A rate with no unit is not taken."""
    settings = [" ".join(row[:2]) for row in rows] + [" ".join(row) for row in rows]
    # Rigol puts the value under its name.
    for names, values in pairwise(rows):
        if "Increment" in names[: len(values)]:
            settings.append(f"Increment {values[names.index('Increment')]}")
    for setting in (each for each in settings if len(each) < _LONGEST_NAME):
        rate = 0.0
        if found := _RATE.fullmatch(setting):
            rate = _float(found[2] or found[3]) * _MULTIPLES[found[1] or found[4] or ""]
        elif (found := _INTERVAL.fullmatch(setting)) and _float(found[1]):
            rate = 1 / (_float(found[1]) * prefix_scale(found[2] or ""))
        if 0 < rate < 1e15:
            return rate, [f"The file gives {rate:.6g} rows a second: {setting.strip()!r}."]
    return None, []


def _float(text: str) -> float:
    return float(text.replace(",", "."))


def column_names(above: list[str], delimiter: str, width: int, numeric: list[int]) -> list[str]:
    """Each column's name from the header; a second header row, of units, joins it."""
    header: Rows = []
    for line in reversed([each for each in above if not each.startswith("Radix - ")][-3:]):
        row = _header_cells(line, delimiter, width)
        cells = [row[i] if i < len(row) else "" for i in numeric]
        fits = len(row) > numeric[-1] and not all(map(stands_for_a_number, cells))
        if not fits or (header and not (width > 1 and _are_units(header[0][i] for i in numeric))):
            break
        header.insert(0, row + [""] * width)
    names = [" ".join(row[index] for row in header) for index in range(width)]
    return _sigrok_names([normalize("NFKC", name).strip()[:_LONGEST_NAME] for name in names], above)


def _header_cells(line: str, delimiter: str, width: int) -> list[str]:
    if delimiter != SPACE:
        row = split(line, delimiter)
        # R leaves out the name of its index.
        return ["", *row] if len(row) == width - 1 and line.startswith('"') else row
    if width == 1:
        return [" ".join(line.strip().strip('"').split())]
    # Spaces part the numbers, but may lie within a name too.
    ways = [
        split(re.sub(r"(?<=\S) (?=[(\[])", "\u2009", line), SPACE),
        re.split(r"\s{2,}|\t", line.strip()),
        split(line, ","),
    ]
    for row in ways:
        if len(row) == width:
            return row
    # So do pandas and R, whose header then starts with a space or a quote.
    has_index = line[:1] in ' "' and len(ways[0]) == width - 1
    return ["", *ways[0]] if has_index else []


def _are_units(cells: Iterable[str]) -> bool:
    unit = r"[(\[]?([muµμn]?[Vs]|seconds?|volts?|lsb|dn|counts?|sequence|-|)[)\]]?"
    return all(re.fullmatch(unit, cell, re.I) for cell in cells)


def _sigrok_names(names: list[str], above: Sequence[str]) -> list[str]:
    """sigrok heads every column `logic`, and lists the channels in a comment."""
    for line in above:
        if found := re.fullmatch(r"\W*Channels \(\d+/\d+\): (.*)", line):
            channels = [each.strip() for each in found[1].split(",")]
            if len(names) - len(channels) in (0, 1):
                return names[: len(names) - len(channels)] + channels
    return names
