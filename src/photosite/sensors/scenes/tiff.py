"""TIFF files, through tifffile."""

import logging
import math
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path

import numpy as np
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC, TiffFile, TiffPage

from photosite.sensors.scenes.samples import (
    MAX_PIXELS,
    Alpha,
    Frame,
    Refusal,
    check_length,
    integer_white,
    light_of,
    upright,
)
from photosite.sensors.scenes.scene import Light

_COLOURS = {
    PHOTOMETRIC.MINISBLACK: 1,
    PHOTOMETRIC.MINISWHITE: 1,
    PHOTOMETRIC.PALETTE: 1,
    PHOTOMETRIC.RGB: 3,
    PHOTOMETRIC.SEPARATED: 4,
}
_ALPHAS: dict[int, Alpha] = {
    EXTRASAMPLE.ASSOCALPHA: "multiplied",
    EXTRASAMPLE.UNASSALPHA: "straight",
}
_MAX_SAMPLES = 5


@contextmanager
def _errors_raised() -> Iterator[None]:
    """tifffile logs a broken chain of pages, and goes on with the pages that it has."""
    errors: list[str] = []

    def keep(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.ERROR or "offset" in record.getMessage():
            errors.append(record.getMessage().rpartition("> ")[2])
        return False

    logger = logging.getLogger("tifffile")
    logger.addFilter(keep)
    try:
        yield
    finally:
        logger.removeFilter(keep)
    if errors:
        raise ValueError(errors[0])


def tiff_frames(path: Path) -> list[Frame]:
    frames: list[Frame] = []
    with _errors_raised(), TiffFile(path) as file:
        for number, found in enumerate(file.pages, 1):
            check_length(number, 0)
            page = found.aspage()
            if number == 1 or not (page.is_reduced or page.is_mask):
                _check(page)
                frames.append(Frame(page.imagelength, page.imagewidth, partial(_read, page)))
    return frames


def _colours(page: TiffPage) -> int:
    """Samples in a pixel, without alpha. The JPEG decoder turns YCbCr into RGB."""
    is_jpeg = page.photometric == PHOTOMETRIC.YCBCR and page.compression == COMPRESSION.JPEG
    return 3 if is_jpeg else _COLOURS.get(page.photometric, 0)  # type: ignore[call-overload]


def _check(page: TiffPage) -> None:
    is_real = page.dtype is not None and page.dtype.kind in "buif"
    is_flat = page.imagedepth == 1
    if not (is_real and is_flat and 0 < _colours(page) <= page.samplesperpixel <= _MAX_SAMPLES):
        space = getattr(page.photometric, "name", page.photometric)
        raise Refusal(
            f"holds {space} samples of type {page.dtype} and shape {page.shape}. "
            "Allowed: grey, palette, RGB or CMYK pages, with or without alpha"
        )
    if page.is_tiled and math.prod(page.chunks) > MAX_PIXELS:
        raise Refusal(f"has too large tiles. Allowed: {MAX_PIXELS:,} samples in a tile")
    ends = map(sum, zip(page.dataoffsets, page.databytecounts, strict=True))
    if max(ends) > page.parent.filehandle.size:
        raise ValueError("it ends before its pixels do")


def _read(page: TiffPage) -> Light:
    page.parent.filehandle.open()
    with _errors_raised(), closing(page.parent.filehandle):
        planes = page.asarray(squeeze=False, maxworkers=1)[:, 0]
    samples = np.moveaxis(planes, 0, -1).reshape(page.imagelength, page.imagewidth, -1)
    is_float, count = samples.dtype.kind == "f", _colours(page)
    white = 1 if is_float else integer_white(samples) or 2**page.bitspersample - 1
    colour = samples[..., :count] if is_float else samples[..., :count].astype(np.int32)
    alpha = _ALPHAS.get(page.extrasamples[0]) if page.extrasamples else None
    opacity = samples[..., count : count + 1 if alpha else count]
    if page.photometric == PHOTOMETRIC.MINISWHITE:
        colour = white - colour
    elif page.photometric == PHOTOMETRIC.SEPARATED:
        colour = (white - colour[..., :3]) * (1 - colour[..., 3:] / white)
        colour = colour if is_float else np.rint(colour).astype(np.int32)
    elif page.photometric == PHOTOMETRIC.PALETTE:
        palette = np.asarray(page.colormap).T
        # Some writers put a palette's 8 bits in the lower byte alone, and some in the upper.
        top = 0xFF if palette.max() <= 0xFF else 0xFFFF if (palette & 0xFF).any() else 0xFF00
        colour, opacity, white = palette[colour[..., 0]], opacity * np.int32(top // white), top
    samples = np.concatenate([colour, opacity], axis=2) if alpha else colour
    light = light_of(samples, white, alpha=alpha or "straight")
    return upright(light, page.tags.valueof("Orientation"))
