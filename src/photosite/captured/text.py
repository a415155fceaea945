"""Finding the numbers in a text file, among titles, headers and comments."""

import re
from dataclasses import replace
from pathlib import Path

from photosite.captured.arrays import read_json
from photosite.captured.delimiters import SPACE, find_delimiter, numeric_columns, split
from photosite.captured.extent import table_rows
from photosite.captured.labelled import is_labelled, read_log
from photosite.captured.numbers import column_of, stands_for_a_number, text_column
from photosite.captured.preamble import column_names, stated_radixes, stated_rate
from photosite.captured.radix import Rows, probe, to_decimal
from photosite.captured.sheet import LONG_ROW, Column, Sheet, check_count, shown
from photosite.errors import InputError
from photosite.files import read_text

Lines = dict[int, str]
"""By their number in the file."""

MAX_LINES = 2**24
_COMMENT = re.compile(r"#(?![A-Z/0]{3,6}[!?]?($|[,;\t]))|%|//|;\s+[A-Za-z]|@[\dA-Fa-f]+\s*$")
_EMPTY = " \t,;\"'\u00a0\f"
_RULE = re.compile(r"[-=+|: \t]*(---|===)[-=+|: \t]*")
_WRAPPING = re.compile(
    # A terminal's time stamp or colours, what Python and plotters put round numbers, and comments.
    r"^(?:\d\d:\d\d:\d\d[.:]\d+ -?>|\[[\d/. -]*\d\d:\d\d:\d\d[\d.:]*\]) ?|\x1b\[[\d;]*m"
    r"|^b'|(?:\\r)?\\n'$|np\.\w+\((?=[-\d])|(?<=\d)\)(?=, np\.)|(?<=\S)[ \t]+//.*"
    r"|^array\(|, (?:shape|dtype)=.*\)$|^\$(?=[-\d][-\d. ]*;$)",
    re.M,
)
_WAVEFORMS = {
    r"^\s*\$(timescale|enddefinitions)\b": "a VCD file. Export the bus as CSV, or print the codes "
    "with $fdisplay",
    r"^Plotname: ": "a SPICE raw file. Write the vectors with wrdata",
}


def read_table(path: Path, *, decimal: str | None, skip_rows: int, radix: int | None) -> Sheet:
    """Read text. `decimal` is "point", "comma" or None to work it out, and so may `radix` be."""
    text = _checked_text(path)
    if sheet := read_json(path, text):
        return sheet
    lines = dict(enumerate(_WRAPPING.sub("", text).split("\n")[skip_rows:], skip_rows + 1))
    filled = {n: line for n, line in lines.items() if line.strip(_EMPTY)}
    filled = {n: line for n, line in filled.items() if not _RULE.fullmatch(line[:200])}
    content = {n: line for n, line in filled.items() if not _COMMENT.match(line.lstrip())}
    if len(content) < LONG_ROW < len(filled) - len(content) and _is_transcript(filled, content):
        content = {n: line.lstrip("# ") for n, line in filled.items() if line.strip("# ")}
    if text.startswith("LabVIEW Measurement"):
        content = _without_segment_headers(content)
    if not content:
        raise InputError(f"{path}: holds no samples")
    is_a_log = is_labelled(list(content.values()))
    if is_a_log:
        log = read_log(path, content, decimal)
        notations = to_decimal(log.rows, {}, radix)
        sheet, used = _sheet(path, log.rows, log.lines, log.names, notations), log.used
        above = [[line] for number, line in filled.items() if number < used[0]]
    else:
        sheet, above = _delimited(path, filled, content, decimal, radix)
        used = sheet.lines or []
    rate, notes = stated_rate(above)
    return replace(sheet, row_rate=rate, notes=_skipped(lines, filled, used) + notes)


def _checked_text(path: Path) -> str:
    text = read_text(path, fallback_encoding="cp1252").rstrip("\x1a\0")
    for mark, what in _WAVEFORMS.items():
        if re.search(mark, text[:2000], re.M):
            raise InputError(f"{path}: is {what}")
    if "\0" in text:
        raise InputError(f"{path}: is binary. Save the samples as CSV, text or .npy")
    if (count := text.count("\n")) > MAX_LINES:
        raise InputError(
            f"{path}: has {count:,} lines, and the limit is {MAX_LINES:,}. Save a part of the "
            "record, or save it as .npy"
        )
    # Counting the cells of a huge file would take as long as reading them.
    piece = text[len(text) // 2 :][: 1 << 16]
    cells = len(re.findall(r"[^\s,;|]+", piece))
    check_count(path, cells * len(text) // max(len(piece), 1), "about ")
    return text


def _is_transcript(filled: Lines, content: Lines) -> bool:
    """A Verilog simulator's transcript starts each line with #, as a comment does."""
    has_long_rows = any(len(line) > 2 * LONG_ROW for line in content.values())
    return not has_long_rows and 2 * sum(line[0] == "#" for line in filled.values()) > len(filled)


def _without_segment_headers(content: Lines) -> Lines:
    """LabVIEW heads each segment with settings that look like rows of data."""
    kept, is_header = {}, False
    for number, line in content.items():
        is_header |= line.startswith(("LabVIEW Measurement", "Channels"))
        if not is_header:
            kept[number] = line
        is_header &= not line.startswith("***End_of_Header***")
    return kept


def _delimited(
    path: Path, filled: Lines, content: Lines, decimal: str | None, radix: int | None
) -> tuple[Sheet, Rows]:
    """The table, and the cells of the lines above it or to its left."""
    delimiter = find_delimiter(path, list(content.values()), decimal)
    places, rows = list(content), [split(line, delimiter) for line in content.values()]
    if len(rows) < LONG_ROW <= max(map(len, rows)):
        return _long_rows(path, rows, places, radix), []
    notations = to_decimal(rows, stated_radixes(rows), radix)
    numeric = numeric_columns(probe(rows))
    if not numeric:
        middle = places[len(rows) // 2]
        raise InputError(
            f"{path}: holds no column of numbers; line {middle} is {shown(content[middle])}"
        )
    kept = table_rows(path, rows, places, numeric, spaced=delimiter == SPACE)
    body = [rows[index] for index in kept]
    above = [line.lstrip("#%/") for number, line in filled.items() if number < places[kept[0]]]
    width = max(len(body[len(body) // 2]), numeric[-1] + 1)
    names = column_names(above, delimiter, width, numeric)
    settings = [split(line, delimiter) for line in above] + [row[:2] for row in body[:20]]
    return _sheet(path, body, [places[index] for index in kept], names, notations), settings


def _sheet(
    path: Path, body: Rows, places: list[int], names: list[str], notations: dict[int, str]
) -> Sheet:
    numeric, middle = numeric_columns(probe(body)), body[len(body) // 2]
    columns, texts = [], []
    for index, name in enumerate(names):
        if index in numeric:
            cells = [row[index] if index < len(row) else "" for row in body]
            columns.append(column_of(index + 1, name, cells, notations.get(index, "")))
        elif index < len(middle) and middle[index]:
            texts.append(text_column(index + 1, name, middle[index]))
    if not columns:
        raise InputError(f"{path}: holds no column of numbers; see line {places[len(body) // 2]}")
    return Sheet(path, columns, places, texts=texts)


def _long_rows(path: Path, rows: Rows, places: list[int], radix: int | None) -> Sheet:
    """A few long rows: each is a record, as a column is in other files."""
    rows = [["".join(row[:3]), *row[3:]] if row[1:2] == ["="] else row for row in rows]
    length = max(map(len, rows))
    columns: list[Column] = []
    used = []
    for row, place in zip(rows, places, strict=True):
        if len(row) < LONG_ROW and not (columns and row and all(map(stands_for_a_number, row))):
            continue
        # A row may start with its name, as in `code,512,` or `codes = [512,`.
        name, _, start = re.sub(r"[\[({]", "", row[0].replace(":", "=")).rpartition("=")
        cells = [[cell] for cell in [start.strip(), *row[1:-1], row[-1].rstrip("])};")][: len(row)]]
        notation = to_decimal(cells, {}, radix).get(0, "")
        values = [cell for (cell,) in cells] + [""] * (length - len(row))
        if not name and not re.match(r"[-+.\d]", values[0]) and not stands_for_a_number(values[0]):
            name, values = row[0], values[1:]
        if numeric_columns(probe(cells)):
            used.append(place)
            columns.append(column_of(len(used), name.strip(), values, notation))
    if not columns or len({each.values.size for each in columns}) > 1:
        raise InputError(f"{path}: holds no rows of numbers that are alike in length")
    return Sheet(path, columns, used, lying=True)


def _skipped(lines: Lines, filled: Lines, places: list[int]) -> list[str]:
    notes = []
    for where, numbers in (
        ("above", [number for number in filled if number < places[0]]),
        ("among", sorted(set(range(places[0], places[-1])) - set(places))),
        ("below", [number for number in filled if number > places[-1]]),
    ):
        if numbers:
            nearest = numbers[-1 if where == "above" else 0]
            text = shown(lines[nearest]) if nearest in filled else "empty"
            more = f", and {len(numbers) - 1} more" if len(numbers) > 1 else ""
            notes.append(f"Skipped {where} the samples: line {nearest} ({text}){more}.")
    return notes
