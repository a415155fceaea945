"""A picture of a layout, with its pins, a key to the layers and a scale bar."""

import io
import math
from pathlib import Path

import numpy as np
from klayout import db
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgb, to_rgba
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar
from numpy.typing import NDArray
from PIL import Image

from photosite.layouts.tiling import CONDUCTORS
from photosite.pdk import layers
from photosite.pdk.layers import Layer, label_of

# From the bottom up: name, colour and opacity.
STYLES: dict[Layer, tuple[str, str, float]] = {
    layers.NWELL: ("n-well", "#e6c229", 0.30),
    layers.DIFF: ("diffusion", "#2ca02c", 0.60),
    layers.TAP: ("tap", "#8c6d31", 0.60),
    layers.POLY: ("poly", "#d62728", 0.55),
    layers.LI: ("local interconnect", "#7f7f7f", 0.45),
    layers.MET1: ("metal 1", "#1f5fd6", 0.40),
    layers.MET2: ("metal 2", "#d633b5", 0.40),
    layers.MET3: ("metal 3", "#0bb5c4", 0.30),
    layers.CAPM: ("MiM plate", "#ff7f0e", 0.60),
    layers.MET4: ("metal 4", "#5e3c99", 0.16),
    layers.MET5: ("metal 5", "#999900", 0.16),
}
CUTS = (layers.LICON, layers.MCON, layers.VIA, layers.VIA2, layers.VIA3, layers.VIA4)
INCHES = 10.0, 8.0
GUTTER = 0.25
"""Between the slices of a tall cell, as a share of its width."""
DPI = 130
MACRO_INCHES = 14.0
CLOSE_UP = 80.0
"""Micrometres of a macro around the corner of its array."""
FAR_DOT = 2000
"""Nanometres. With larger dots, only the layers below are drawn."""
FROM_AFAR = (layers.NWELL, layers.DIFF, layers.MET3, layers.CAPM, layers.MET4, layers.MET5)


def picture(gds: Path) -> bytes:
    """The top cell as a PNG."""
    layout = db.Layout()
    layout.read(str(gds))
    cell = layout.top_cell()
    diodes = cell.dbbox(layout.layer(*layers.FILL_BLOCKS[layers.MET5][0]))
    return _png(_block(cell) if diodes.empty() else _macro(cell, diodes))


def _macro(cell: db.Cell, diodes: db.DBox) -> Figure:
    """The whole, the corner with the periphery, and the corner of the array."""
    whole = cell.dbbox()
    top = min(diodes.bottom + CLOSE_UP, whole.top)
    right = min(max(diodes.left + CLOSE_UP, 0.6 * top), whole.right)
    x, y = diodes.left, diodes.bottom
    views = {
        f"{whole.width():.0f} × {whole.height():.0f} µm": whole,
        "Periphery": db.DBox(whole.left, whole.bottom, right, top),
        "Corner of the array": db.DBox(x - CLOSE_UP / 2, y - CLOSE_UP, x + CLOSE_UP / 2, y + 40),
    }
    shares = [window.width() / window.height() for window in views.values()]
    height = MACRO_INCHES / sum(shares)
    figure = Figure(figsize=(MACRO_INCHES + 1.5, height + 1), layout="constrained")
    panels = figure.subplots(1, len(views), width_ratios=shares)
    for axes, (title, window), inset in zip(
        panels, views.items(), [*views.values(), None][1:], strict=True
    ):
        extent = window.left, window.right, window.bottom, window.top
        axes.imshow(_raster(cell, window, round(height * DPI)), origin="lower", extent=extent)
        axes.set(title=title, xlabel="µm")
        if inset:
            corner = inset.left, inset.bottom
            axes.add_patch(Rectangle(corner, inset.width(), inset.height(), fill=False))
    key = [Patch(color=colour, alpha=alpha, label=name) for name, colour, alpha in STYLES.values()]
    figure.legend(handles=key, loc="outside lower center", ncols=len(key), frameon=False)
    return figure


def _raster(cell: db.Cell, window: db.DBox, rows: int) -> NDArray[np.float64]:
    """Each layer tints a dot by the share that it covers. From afar, thin wires are left out."""
    layout = cell.layout()
    box = window.to_itype(layout.dbu)
    dot = box.height() // rows
    image = np.ones((rows, box.width() // dot, 3))
    for layer in STYLES if dot < FAR_DOT else FROM_AFAR:
        shapes = db.Region(cell.begin_shapes_rec_overlapping(layout.layer(*layer), box))
        shapes.merged_semantics = False
        areas = shapes.rasterize(box.p1, db.Vector(dot, dot), image.shape[1], rows)
        _, colour, opacity = STYLES[layer]
        cover = opacity * np.minimum(np.array(areas) / dot**2, 1)[..., None]
        image += cover * (np.array(to_rgb(colour)) - image)
    return image


def _block(cell: db.Cell) -> Figure:
    """A tall column is cut into slices that stand side by side."""
    box = cell.dbbox()
    step = box.width() * (1 + GUTTER)
    slices = max(1, round(math.sqrt(box.height() / step * INCHES[0] / INCHES[1])))
    width, height = slices * step - box.width() * GUTTER, box.height() / slices
    scale = min(INCHES[0] / width, INCHES[1] / height)

    figure = Figure(figsize=(width * scale, height * scale))
    axes = figure.add_axes((0, 0, 1, 1))
    axes.set(xlim=(0, width), ylim=(0, height))
    axes.set_axis_off()
    windows = [
        db.DBox(box.left, box.bottom + i * height, box.right, box.bottom + (i + 1) * height)
        for i in range(slices)
    ]
    shifts = [db.DVector(i * step - box.left, -each.bottom) for i, each in enumerate(windows)]
    key = []
    for layer in (*STYLES, *CUTS):
        name, colour, opacity = STYLES.get(layer, ("", "#000000", 0.6))
        outlines = _outlines(cell, layer, windows, shifts)
        face, edge = to_rgba(colour, opacity), colour if name else "none"
        axes.add_collection(PolyCollection(outlines, facecolor=face, edgecolor=edge, linewidth=0.4))
        key += [Patch(facecolor=face, edgecolor=edge, label=name)] if outlines and name else []
    _name_pins(axes, cell, windows, shifts)

    size = f"{box.width():g} × {box.height():g} µm"
    title = size + (f"\nin {slices} slices, lowest first" if slices > 1 else "")
    axes.legend(handles=key, title=title, loc="upper left", bbox_to_anchor=(1.02, 1), frameon=False)
    bar = 10 ** math.floor(math.log10(max(width, height) / 4))
    axes.add_artist(
        AnchoredSizeBar(
            axes.transData, bar, f"{bar:g} µm", "lower left", frameon=False, sep=4,
            size_vertical=0.05 / scale, bbox_to_anchor=(1.03, 0), bbox_transform=axes.transAxes,
        )
    )  # fmt: skip
    return figure


def _outlines(
    cell: db.Cell, layer: Layer, windows: list[db.DBox], shifts: list[db.DVector]
) -> list[list[tuple[float, float]]]:
    layout, outlines = cell.layout(), []
    for window, shift in zip(windows, shifts, strict=True):
        shapes = db.Region(cell.begin_shapes_rec_overlapping(layout.layer(*layer), window))
        for polygon in (shapes & db.Region(window.to_itype(layout.dbu))).each_merged():
            points = polygon.resolved_holes().to_dtype(layout.dbu).moved(shift).each_point_hull()
            outlines.append([(point.x, point.y) for point in points])
    return outlines


def _name_pins(axes: Axes, cell: db.Cell, windows: list[db.DBox], shifts: list[db.DVector]) -> None:
    for conductor in CONDUCTORS:
        for shape in cell.shapes(cell.layout().layer(*label_of(conductor))).each(db.Shapes.STexts):
            at = shape.dtext.position()
            index = next((i for i, each in enumerate(windows) if each.contains(at)), 0)
            at += shifts[index]
            upright = conductor in (layers.MET2, layers.MET4)
            height = at.y / windows[0].height()
            align = "top" if height < 0.03 else "bottom" if height > 0.97 else "center"
            axes.text(
                at.x, at.y, shape.text_string, rotation=90 * upright, parse_math=False,
                ha="center", va=align if upright else "center", size=9 if len(windows) < 3 else 5,
                bbox={"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 0.3},
            )  # fmt: skip


def _png(figure: Figure) -> bytes:
    """A palette makes the file a third of the size."""
    full, small = io.BytesIO(), io.BytesIO()
    figure.savefig(full, format="png", dpi=DPI, bbox_inches="tight", pad_inches=0.15)
    Image.open(full).convert("RGB").quantize(256).save(small, format="png")
    return small.getvalue()
