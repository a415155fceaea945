"""Arrays of linear light as PNG pictures, and the sRGB curve (IEC 61966-2-1)."""

import base64
import io
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from photosite.results import Panel

if TYPE_CHECKING:
    from PIL.Image import Image

Note = tuple[float, float, float, float, str]
"""A box's row, column, height and width in pixels, and its text. Pixel 0 spans 0 to 1."""

PANEL_SIDE = 256
"""A panel's pixels are repeated until its longer side is about this."""
ANNOTATED_SIDE = 640
"""The same for a picture with notes; also the side above which a panel is reduced."""
FEWEST_FRAMES, MOST_FRAMES = 4, 48
PANEL_PIXELS = 400_000
"""An animated panel leaves frames out to keep near this, since reports are kept in git."""
FRAME_MILLISECONDS = 100
_GREYS = 255
"""An annotated picture has this many greys, and its last colour for the notes."""
_NOTE_COLOUR = (255, 176, 0)


def srgb_to_linear(encoded: NDArray[Any]) -> NDArray[np.float64]:
    curved = ((encoded + 0.055) / 1.055) ** 2.4
    return np.asarray(np.where(encoded <= 0.04045, encoded / 12.92, curved))


def linear_to_srgb(linear: NDArray[Any]) -> NDArray[np.float64]:
    curved = 1.055 * linear ** (1 / 2.4) - 0.055
    return np.asarray(np.where(linear <= 0.0031308, 12.92 * linear, curved))


def png(
    values: ArrayLike,
    *,
    black: float = 0.0,
    white: float = 1.0,
    gamma: bool = True,
    notes: Sequence[Note] = (),
    side: int = 0,
) -> bytes:
    """A picture of a 2-D array, or an animation of a 3-D one, clipped to `black` and `white`.

    `gamma` encodes it as sRGB, as viewers expect of light. Pixels are repeated a whole number of
    times, up to a longer side of `side`, or of 640 if there are `notes`.
    """
    from PIL import Image

    frames = _as_frames(values)
    zoom = max(1, (ANNOTATED_SIDE if notes else side) // max(frames.shape[1:]))
    pictures = []
    for frame in frames:
        level = np.nan_to_num((frame.astype(float) - black) / ((white - black) or 1)).clip(0, 1)
        shown = linear_to_srgb(level) if gamma else level
        grey = np.rint(shown * (_GREYS - 1 if notes else 255)).astype(np.uint8)
        picture = Image.fromarray(grey.repeat(zoom, 0).repeat(zoom, 1))
        pictures.append(_annotated(picture, notes, zoom) if notes else picture)
    stream = io.BytesIO()
    animation = {"save_all": True, "append_images": pictures[1:], "duration": FRAME_MILLISECONDS}
    pictures[0].save(stream, "PNG", **(animation if pictures[1:] else {}))
    return stream.getvalue()


def panel(
    label: str,
    values: ArrayLike,
    *,
    black: float = 0.0,
    white: float = 1.0,
    gamma: bool = True,
    notes: Sequence[Note] = (),
) -> Panel:
    """`png` for a report. The label tells if pixels were averaged or frames left out."""
    frames = _as_frames(values)
    count, rows, cols = frames.shape
    block = min(math.ceil(max(rows, cols) / ANNOTATED_SIDE), rows, cols)
    rows, cols = rows // block, cols // block
    stride = frame_stride(count, rows, cols)
    kept = frames[::stride, : rows * block, : cols * block]
    reduced = kept.reshape(-1, rows, block, cols, block).mean(axis=(2, 4))
    boxes = [(r / block, c / block, h / block, w / block, text) for r, c, h, w, text in notes]
    data = png(reduced, black=black, white=white, gamma=gamma, notes=boxes, side=PANEL_SIDE)
    label += f", shown at 1/{block} size" if block > 1 else ""
    label += f", one frame in {stride}" if stride > 1 else ""
    return Panel(label=label, png=base64.b64encode(data).decode())


def frame_stride(count: int, rows: int, cols: int) -> int:
    """A panel shows one frame in so many."""
    return math.ceil(count / min(MOST_FRAMES, max(FEWEST_FRAMES, PANEL_PIXELS // (rows * cols))))


def _as_frames(values: ArrayLike) -> NDArray[Any]:
    array = np.asarray(values)
    if array.ndim not in (2, 3) or not array.size:
        raise ValueError(f"an array of shape {array.shape} is neither a picture nor a sequence")
    return array.reshape(-1, *array.shape[-2:])


def _annotated(picture: "Image", notes: Sequence[Note], zoom: int) -> "Image":
    """With a palette, the file is hardly larger than the grey one."""
    from PIL import ImageDraw, ImageFont

    greys = np.rint(np.linspace(0, 255, _GREYS)).astype(int).repeat(3)
    picture.putpalette([*greys.tolist(), *_NOTE_COLOUR])
    draw, font = ImageDraw.Draw(picture), ImageFont.load_default(15)
    labels: list[tuple[float, float, float, float]] = []
    for row, col, height, width, text in notes:
        left, top = round(col * zoom), round(row * zoom)
        right, bottom = left + max(1, round(width * zoom)), top + max(1, round(height * zoom))
        draw.rectangle((left - 1, top - 1, right, bottom), outline=_GREYS, width=2)
        if text:
            _, _, across, down = draw.textbbox((0, 0), text, font)
            x = max(0, min(left - 1, picture.width - across - 4))
            y = top - down - 4 if top >= down + 4 else min(bottom + 1, picture.height - down - 3)
            if any(x <= c and a <= x + across + 3 and abs(y - b) <= d - b for a, b, c, d in labels):
                y = bottom + 1
            labels.append((x, y, x + across + 3, y + down + 2))
            draw.rectangle(labels[-1], fill=_GREYS)
            draw.text((x + 2, y), text, fill=0, font=font)
    return picture
