"""Reading what users saved, and writing so that an interruption loses nothing."""

import codecs
import json
import os
import re
import tomllib
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any

from photosite.errors import InputError

MAX_TEXT_BYTES = 256 * 2**20
MAX_DEPTH = 64
"""Of tables and lists in one another, in TOML and JSON."""

# tomllib takes time and memory as the square of a dotted key's length, so it must not see one.
_LONG_KEY = re.compile(
    rf"""(?:^|[\[{{,])(?:[ \t]*+(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+\.){{{MAX_DEPTH}}}""",
    re.MULTILINE,
)

# UTF-32 comes first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def _encoding_of(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # UTF-16 without a mark: the first character of all our formats is ASCII.
    if data[1:2] == b"\0":
        return "utf-16-le"
    if data[:1] == b"\0":
        return "utf-16-be"
    return "utf-8-sig"


def read_text(path: Path, *, fallback_encoding: str | None = None) -> str:
    """Read UTF-8, UTF-16 or UTF-32 text, with any line ending, as text with LF endings.

    `fallback_encoding` is for formats whose meaning is all ASCII, such as SPICE, where a
    legacy code page can only turn up in a comment.
    """
    try:
        with path.open("rb") as stream:
            data = stream.read(MAX_TEXT_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from error
    if len(data) > MAX_TEXT_BYTES:
        raise InputError(f"{path}: larger than the limit of {MAX_TEXT_BYTES // 2**20} MiB")
    try:
        text = data.decode(_encoding_of(data))
    except UnicodeDecodeError as error:
        if fallback_encoding is None:
            line = data.count(b"\n", 0, error.start) + 1
            raise InputError(
                f"{path}: line {line} is not UTF-8 or UTF-16 text. Save the file as UTF-8"
            ) from error
        text = data.decode(fallback_encoding, errors="replace")
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def _too_deep(source: str) -> InputError:
    return InputError(f"{source}: tables and lists nest deeper than the limit of {MAX_DEPTH}")


def _parsed(parse: Callable[[str], Any], text: str, source: str) -> Any:
    try:
        data = parse(text)
    except RecursionError:
        raise _too_deep(source) from None
    level = [data] if isinstance(data, dict | list) else []
    for _ in range(MAX_DEPTH):
        members = (each.values() if isinstance(each, dict) else each for each in level)
        level = [each for group in members for each in group if isinstance(each, dict | list)]
    if level:
        raise _too_deep(source)
    return data


def parse_toml(text: str, source: str) -> dict[str, Any]:
    """ValueError if it is not TOML, and an InputError that names `source` if it is too deep."""
    if _LONG_KEY.search(text):
        raise _too_deep(source)
    table: dict[str, Any] = _parsed(tomllib.loads, text, source)
    return table


def read_json(path: Path) -> Any:
    """Read a JSON file in any of the encodings that `read_text` knows."""
    try:
        return _parsed(json.loads, read_text(path), str(path))
    except ValueError as error:
        raise InputError(f"{path}: not valid JSON: {error}") from error


def read_toml(path: Path) -> dict[str, Any]:
    """Read a TOML file in any of the encodings that `read_text` knows."""
    text = read_text(path)
    try:
        return parse_toml(text, str(path))
    except ValueError as error:
        advice = 'Text and quantities with a unit need straight quotes, as in pitch = "7.5um"'
        if "\N{NO-BREAK SPACE}" in text:
            advice = "The file holds a no-break space: retype it as a plain one"
        raise InputError(f"{path}: not valid TOML: {error}. {advice}") from error


def write_atomically(path: Path, content: str | bytes) -> None:
    """Replace `path` in one step, so that a reader sees the old file or the new one."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        with partial.open("wb") as stream:
            stream.write(content.encode() if isinstance(content, str) else content)
            stream.flush()
            os.fsync(stream.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
