"""NumPy's .npy and .npz, and JSON. Arrays of Python objects are refused: loading one runs code."""

import json
import math
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from tokenize import TokenError
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from photosite.captured.preamble import stated_rate
from photosite.captured.sheet import LONG_ROW, Column, Sheet, check_count
from photosite.errors import InputError

_DAMAGE = (OSError, ValueError, EOFError, TokenError, RuntimeError, zipfile.BadZipFile, zlib.error)
_WIDEST_VALUE = 16
"""Bytes."""
_MAX_COLUMNS = 1 << 16


def read_npy(path: Path) -> Sheet:
    try:
        with path.open("rb") as stream:
            check_count(path, _announced(stream))
        # Mapping checks the header's shape against the file's size before anything is allocated.
        array = np.load(path, allow_pickle=False, mmap_mode="r")
    except _DAMAGE as error:
        raise InputError(
            f"{path}: not a whole .npy array of numbers (pickled objects are never loaded): {error}"
        ) from error
    return _sheet(path, {"": array})


def read_npz(path: Path) -> Sheet:
    try:
        with zipfile.ZipFile(path) as archive:
            names = archive.namelist()
            if not names or not all(name.endswith(".npy") for name in names):
                raise InputError(
                    f"{path}: is an archive, such as an .xlsx workbook or a logic analyser's "
                    "session. Export the samples as CSV or text"
                )
            check_count(path, sum(_announced(archive.open(name)) for name in names))
            arrays = {name[:-4]: npy.read_array(archive.open(name)) for name in names}
    except _DAMAGE as error:
        raise InputError(
            f"{path}: not a whole .npz of numbers (pickled objects are never loaded): {error}"
        ) from error
    return _sheet(path, arrays)


def read_json(path: Path, text: str) -> Sheet | None:
    """Lists of numbers, alone or in an object, or a list of objects. None for any other text."""
    if not text.lstrip().startswith(("{", "[")):
        return None
    try:
        data = json.loads(text)
        if isinstance(data, list) and not isinstance(data[0], dict):
            data = {"": np.array(data, dtype=float)}
        elif isinstance(data, list):
            data = {key: [each.get(key) for each in data] for key in data[0]}
        return _sheet(path, {key: _from_json(value) for key, value in data.items()})
    except (ValueError, TypeError, IndexError, AttributeError, OverflowError, RecursionError):
        return None


def _from_json(value: object) -> NDArray[Any]:
    try:
        return np.array([*value.values()] if isinstance(value, dict) else value, dtype=float)
    except (ValueError, TypeError, OverflowError):
        return np.array("")


def _announced(stream: IO[bytes]) -> int:
    """How many values an array's header promises."""
    is_first_version = npy.read_magic(stream) == (1, 0)
    header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
    shape, _, dtype = header(stream)
    return math.prod(shape) * max(len(dtype.names or ()), -(-dtype.itemsize // _WIDEST_VALUE))


def _parts(name: str, array: NDArray[Any]) -> Iterator[tuple[str, NDArray[Any]]]:
    if array.dtype.names:
        yield from ((field, array[field]) for field in array.dtype.names)
    elif array.ndim == 2:
        rows = array if _lies(array) else array.T
        yield from ((name, row) for row in rows)
    else:
        yield name, array


def _lies(array: NDArray[Any]) -> bool:
    return array.ndim == 2 and array.shape[0] < LONG_ROW <= array.shape[1]


def _sheet(path: Path, saved: dict[str, NDArray[Any]]) -> Sheet:
    """The longest arrays are the columns. A single number may be the sample rate."""
    arrays = {name: np.atleast_1d(array.squeeze()) for name, array in saved.items()}
    for array in arrays.values():
        if array.ndim == 2 and not _lies(array) and array.shape[1] > _MAX_COLUMNS:
            raise InputError(f"{path}: has {array.shape[1]:,} columns. Allowed: {_MAX_COLUMNS:,}")
    parts = [part for name, array in arrays.items() for part in _parts(name, array)]
    numeric = {
        number: (name, part)
        for number, (name, part) in enumerate(parts, 1)
        if part.ndim == 1 and part.size and part.dtype.kind in "biuf"
    }
    if not numeric:
        held = ", ".join(f"{a.dtype} of shape {a.shape}" for a in list(arrays.values())[:3])
        raise InputError(f"{path}: holds {held}; expected real numbers in one or two dimensions")
    length = max(part.size for _, part in numeric.values())
    if shorter := [(n, p.size) for n, p in numeric.values() if LONG_ROW <= p.size < length]:
        raise InputError(
            f"{path}: its arrays differ in length: {shorter[0][0]!r} has {shorter[0][1]:,} values, "
            f"and another {length:,}. Save the samples alone"
        )
    columns = [
        Column(number, name, np.array(part, dtype=float))
        for number, (name, part) in numeric.items()
        if part.size == length
    ]
    settings = [[name, str(part[0])] for name, part in numeric.values() if part.size == 1]
    rate, notes = stated_rate(settings)
    lying = len(arrays) == 1 and any(map(_lies, arrays.values()))
    return Sheet(path, columns, notes=notes, lying=lying, row_rate=rate)
