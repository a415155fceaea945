"""Files and folders as frames that are read when they are needed."""

import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from natsort import natsorted, ns
from numpy.lib import format as npy
from numpy.typing import NDArray

from photosite.errors import InputError, PhotositeError
from photosite.sensors.scenes.samples import Frame, Refusal, array_frames, check_length
from photosite.sensors.scenes.scene import FrameReader, Light

SUFFIXES = (".png", ".apng", ".jpg", ".jpeg", ".tif", ".tiff", ".gif", ".bmp", ".webp", ".npy")
MAX_FILE_BYTES = 8 * 2**30
_TIFF_MARKS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")


@contextmanager
def _blamed(name: object) -> Iterator[None]:
    """Whatever a decoder raises on a damaged file becomes one InputError."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except PhotositeError:
        raise
    except Refusal as error:
        raise InputError(f"{name}: {error}") from None
    except MemoryError:
        raise InputError(f"{name}: is too large for this machine's memory") from None
    except Exception as error:
        if isinstance(error, OSError) and error.strerror:
            raise InputError(f"{name}: cannot be read: {error.strerror}") from error
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        raise InputError(f"{name}: is broken or cut short: {cause}") from error


def _read(name: object, read: FrameReader) -> Light:
    with _blamed(name):
        return read()


def _named(name: object, frames: list[Frame]) -> list[Frame]:
    names = [f"{name}, frame {i}" for i in range(len(frames))] if frames[1:] else [name]
    return [
        replace(frame, read=partial(_read, each, frame.read))
        for each, frame in zip(names, frames, strict=True)
    ]


def frames_of_array(array: NDArray[Any]) -> list[Frame]:
    with _blamed("the scene's array"):
        return _named("the scene's array", array_frames(lambda: array))


def frames_at(path: Path) -> list[Frame]:
    """The frames of a file, or of a folder's files in natural order. Only headers are read."""
    with _blamed(path):
        frames: list[Frame] = []
        pixels = 0
        for file in _files_in(path) if path.is_dir() else [path]:
            with _blamed(file):
                own = _named(file, _file_frames(file))
            frames += own
            pixels += sum(frame.rows * frame.cols for frame in own)
            check_length(len(frames), pixels)
        return frames


def _files_in(folder: Path) -> list[Path]:
    files = [
        path
        for path in sorted(folder.iterdir())
        if path.suffix.lower() in SUFFIXES and not path.name.startswith(".") and not path.is_dir()
    ]
    if not files:
        raise Refusal(f"holds no pictures. Allowed: files that end in {', '.join(SUFFIXES)}")
    check_length(len(files), 0)
    return natsorted(files, key=lambda path: path.name, alg=ns.IGNORECASE)


def _file_frames(path: Path) -> list[Frame]:
    """The content tells the format, whatever the name says."""
    size = path.stat().st_size
    if not path.is_file():
        raise Refusal("is neither a file nor a folder")
    if not 0 < size <= MAX_FILE_BYTES:
        raise Refusal(f"is larger than {MAX_FILE_BYTES // 2**30} GiB" if size else "is empty")
    with path.open("rb") as stream:
        start = stream.read(len(npy.MAGIC_PREFIX))
    if start == npy.MAGIC_PREFIX:
        return array_frames(partial(_mapped, path))
    if start.startswith(_TIFF_MARKS):
        from photosite.sensors.scenes.tiff import tiff_frames

        return tiff_frames(path)
    from photosite.sensors.scenes.pictures import picture_frames

    return picture_frames(path)


def _mapped(path: Path) -> NDArray[Any]:
    with path.open("rb") as stream:
        is_first_version = npy.read_magic(stream) == (1, 0)
        header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
        shape, _, dtype = header(stream)
        stored = path.stat().st_size - stream.tell()
    if dtype.hasobject:
        raise Refusal("holds pickled objects. Allowed: floats, integers and booleans")
    if math.prod(shape) * dtype.itemsize > stored:
        raise ValueError(f"its header promises the shape {shape}, and {stored:,} bytes follow")
    array: NDArray[Any] = np.load(path, mmap_mode="r", allow_pickle=False)
    return array
