"""Logs whose values follow a label, such as `t=12 code=512` or `ADC: 512`."""

import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from photosite.captured.numbers import UNIT, stands_for_a_number
from photosite.captured.radix import Rows, probe
from photosite.captured.sheet import LONG_ROW, shown
from photosite.errors import InputError

_CLOCK = re.compile(r"(\d{2,4}[-/.]\d\d?[-/.]\d{2,4}[T ]+)?(?<!\d)\d\d?:\d\d:\d\d([.,:]\d{1,9})?Z?")
_LABELLED = re.compile(r"(?:[A-Za-z_]\w*|[\])\"'])\s*[:=]\s*[\"']?[-+.$]?\w|^\s*\d+:\s+\S")
_FIELD = re.compile(
    # A value starts with a digit, or follows its label's colon and is no label itself.
    rf"(?<![\w.'])[-+]?\.?\d[\w.']*(?:(?<=[eE])[-+]\d+|(?:,\d[\d.]*)+)?(?: {UNIT}\b(?!\s*[:=]))?"
    r"|(?:(?<=[:=])|(?<=[:=][ \"'])|(?<=[:=] [ \"']))(?:[\da-fxz]+h?|nan|inf|ovf)\b(?!\s*[:=])",
    re.I,
)
_PUNCTUATION = " \t:=,;|{}<>\"'#-@"

Key = tuple[str, int]
"""A label, and how often it came earlier in its line."""


@dataclass(frozen=True)
class Log:
    """The fields of a log as a table."""

    names: list[str]
    rows: Rows
    lines: list[int]
    """Where each row starts."""
    used: list[int]
    """All lines that hold part of a row."""


def is_labelled(lines: list[str]) -> bool:
    judged = probe([[line] for line in lines])
    count = sum(bool(_LABELLED.search(_CLOCK.sub(" ", line[:400]))) for (line,) in judged)
    return len(lines) >= LONG_ROW // 2 and 2 * count > len(judged)


def read_log(path: Path, lines: dict[int, str], decimal: str | None) -> Log:
    """A row ends where a label comes again, so its fields may share a line or not."""
    fields = {number: _fields(line) for number, line in lines.items()}
    counts = Counter(key for found in fields.values() for key in found)
    most = max(counts.values(), default=0)
    usual = dict.fromkeys(key for key, count in counts.items() if 4 * count > most)
    # A title such as "Rate: 1000, gain 2" may share an empty label with the data.
    starts = Counter(next(iter(found)) for found in fields.values() if found)
    used = [n for n, found in fields.items() if found and 4 * starts[next(iter(found))] > most]
    if not used:
        raise InputError(f"{path}: holds no column of numbers; line {shown([*lines.values()][-1])}")
    keys = list(dict.fromkeys(key for n in used for key in fields[n] if key in usual))
    for number in sorted(set(lines) - set(used)):
        if used[0] < number < used[-1] and _may_hide_a_sample(fields[number], keys):
            raise InputError(
                f"{path}: line {number} is {shown(lines[number])}, not a reading. Leaving it out "
                f"may change the result: correct it, or if the samples start below it, use "
                f"--skip-rows {number}"
            )
    rows: list[dict[Key, str]] = []
    places = []
    for number in used:
        found = {key: cell for key, cell in fields[number].items() if key in usual}
        if not rows or found.keys() & rows[-1].keys():
            rows.append({})
            places.append(number)
        rows[-1] |= found
    # A log is cut where the user stopped it, which may be within a row.
    while len(rows) > 1 and len(rows[-1]) < len(keys):
        del rows[-1]
        used = used[: used.index(places.pop())]
    table = [[row.get(key, "") for key in keys] for row in rows]
    return _without_commas(path, Log([label for label, _ in keys], table, places, used), decimal)


def _fields(line: str) -> dict[Key, str]:
    line, end = _CLOCK.sub(" ", line), 0
    found: dict[Key, str] = {}
    seen: Counter[str] = Counter()
    for match in _FIELD.finditer(line):
        label = " ".join(line[end : match.start()].split()).strip(_PUNCTUATION)
        label = label.lstrip(")]" + _PUNCTUATION).rstrip("([" + _PUNCTUATION)
        found[label, seen[label]] = match[0].rstrip("'")
        seen[label] += 1
        end = match.end()
    return found


def _may_hide_a_sample(found: dict[Key, str], keys: list[Key]) -> bool:
    """Whether a line may be a garbled reading, and not another quantity that is logged rarely."""
    return not found or any(
        label in known or (known and known in label) for label, _ in found for known, _ in keys
    )


def _without_commas(path: Path, log: Log, decimal: str | None) -> Log:
    """Split fields such as `data: 1,2,3` into columns."""
    for index in reversed(range(len(log.names))):
        cells = [row[index] for row in probe(log.rows) if "," in row[index]]
        if 2 * len(cells) < len(probe(log.rows)) or decimal == "comma":
            continue
        if decimal is None and all(map(stands_for_a_number, cells)):
            raise InputError(
                f"{path}: ambiguous: {shown(cells[0])} can be one number or two. Use --decimal "
                "comma for one, or --decimal point for two"
            )
        count = max(row[index].count(",") for row in log.rows) + 1
        log.names[index : index + 1] = [log.names[index]] * count
        for row in log.rows:
            row[index : index + 1] = (row[index].split(",") + [""] * count)[:count]
    return log
