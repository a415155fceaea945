"""PNG, JPEG, GIF, BMP and WebP files, through Pillow."""

import io
from functools import partial
from pathlib import Path

import numpy as np
from PIL import Image, UnidentifiedImageError

from photosite.images import srgb_to_linear
from photosite.sensors.scenes.samples import (
    MAX_PIXELS,
    Curve,
    Frame,
    Refusal,
    check_length,
    check_size,
    light_of,
    upright,
)
from photosite.sensors.scenes.scene import Light

FORMATS = ("PNG", "JPEG", "GIF", "BMP", "WEBP")
_ORIENTATION_TAG = 274
_PNG_DEPTH_AT = 24
_SRGB_GAMMA = 1 / 2.2


def picture_frames(path: Path) -> list[Frame]:
    with _opened(path) as image:
        cols, rows = image.size
        check_size(rows, cols)
        # Pillow takes the end of a file for the end of the animation.
        if image.format == "GIF" and not path.read_bytes().rstrip(b"\0\r\n").endswith(b"\0;"):
            raise ValueError("the GIF's closing mark is missing")
        # A phone's JPEG can hold previews and depth maps, which are no frames.
        count = 1 if image.format == "MPO" else getattr(image, "n_frames", 1)
        check_length(count, count * rows * cols)
    if count == 1:
        return [Frame(rows, cols, partial(_still, path))]
    # Each frame builds on the one before, so one decoder serves them all.
    animation = _opened(io.BytesIO(path.read_bytes()))
    first = 1 if animation.info.get("default_image") else 0
    return [Frame(rows, cols, partial(_frame, path, animation, i)) for i in range(first, count)]


def _opened(source: Path | io.BytesIO) -> Image.Image:
    try:
        return Image.open(source, formats=FORMATS)
    except Image.DecompressionBombError:
        raise Refusal(f"is too large. Allowed: {MAX_PIXELS:,} pixels in a frame") from None
    except UnidentifiedImageError:
        raise Refusal(
            "is not a picture, or its header is broken. "
            "Allowed: PNG, JPEG, TIFF, GIF, BMP, WebP and .npy"
        ) from None


def _still(path: Path) -> Light:
    with _opened(path) as image:
        return _frame(path, image, 0)


def _frame(path: Path, image: Image.Image, index: int) -> Light:
    image.seek(index)
    check_size(image.height, image.width)
    image.load()
    if image.format == "PNG" and _has_16_bits(path):
        # Pillow keeps only the upper 8 bits of colour and alpha.
        from imagecodecs import apng_decode, png_decode

        data, animated = path.read_bytes(), getattr(image, "is_animated", False)
        samples = apng_decode(data, index=index) if animated else png_decode(data)
    else:
        is_grey = image.mode in ("1", "L", "LA")
        mode = ("L" if is_grey else "RGB") + ("A" if image.has_transparency_data else "")
        samples = np.asarray(image if image.mode == mode else image.convert(mode))
    light = light_of(samples, curve=_curve(image))
    return upright(light, image.getexif().get(_ORIENTATION_TAG))


def _has_16_bits(path: Path) -> bool:
    with path.open("rb") as stream:
        return stream.read(_PNG_DEPTH_AT + 1)[-1] == 16


def _curve(image: Image.Image) -> Curve:
    """sRGB, unless a PNG states another gamma, as renderers do for linear data."""
    gamma = image.info.get("gamma")
    if not gamma or "srgb" in image.info or abs(gamma - _SRGB_GAMMA) < 0.01:
        return srgb_to_linear
    return lambda encoded: encoded ** (1 / gamma)
