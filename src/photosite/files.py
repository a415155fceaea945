"""Reading what users saved, and writing so that an interruption loses nothing."""

import codecs
import json
import os
import tomllib
import uuid
from pathlib import Path
from typing import Any

from photosite.errors import InputError

MAX_TEXT_BYTES = 256 * 2**20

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


def read_json(path: Path) -> Any:
    """Read a JSON file in any of the encodings that `read_text` knows."""
    try:
        return json.loads(read_text(path))
    except json.JSONDecodeError as error:
        raise InputError(f"{path}: not valid JSON: {error}") from error


def read_toml(path: Path) -> dict[str, Any]:
    """Read a TOML file in any of the encodings that `read_text` knows."""
    text = read_text(path)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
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
