"""A cell among copies of itself, as it sits in an array."""

from pathlib import Path
from typing import NamedTuple

from klayout import db

from photosite.pdk import layers
from photosite.pdk.layers import Layer, label_of, pin_of

NEIGHBOURHOOD = 3
"""Cells along each side of the array."""
CONDUCTORS = (layers.LI, layers.MET1, layers.MET2, layers.MET3, layers.MET4, layers.MET5)

Point = tuple[float, float]


class ArrayNet(NamedTuple):
    name: str
    """The port, after "next." or "above." if it is a neighbour's."""
    line: tuple[Layer, Point, Point] | None
    """If it crosses the cell: its layer and its two ends, in micrometres."""


def outline(gds: Path) -> tuple[float, float]:
    """The width and height of the top cell, in micrometres."""
    layout = db.Layout()
    layout.read(str(gds))
    box = layout.top_cell().dbbox()
    return round(box.width(), 3), round(box.height(), 3)


def write_neighbourhood(gds: Path, target: Path, vertically: bool) -> dict[str, ArrayNet]:
    """Tile the top cell of `gds`, and label the ports of the middle cell and its neighbours.

    Returns what each label stands for.
    """
    layout = db.Layout()
    layout.read(str(gds))
    cell = layout.top_cell()
    box, array = cell.dbbox(), layout.create_cell(f"{cell.name}_array")
    across, up = db.DVector(box.width(), 0), db.DVector(0, box.height())
    corner = -across - up if vertically else -across
    rows = NEIGHBOURHOOD if vertically else 1
    array.insert(
        db.DCellInstArray(cell.cell_index(), db.DTrans(corner), across, up, NEIGHBOURHOOD, rows)
    )

    nets: dict[str, ArrayNet] = {}
    for conductor in CONDUCTORS:
        texts = layout.layer(*label_of(conductor))
        pins = [shape.dbbox() for shape in cell.shapes(layout.layer(*pin_of(conductor))).each()]
        for text in [shape.dtext for shape in cell.shapes(texts).each() if shape.is_text()]:
            at = text.position()
            pin = next((pin for pin in pins if pin.contains(at)), db.DBox(at, at))
            line = None
            if pin.width() == box.width():
                line = conductor, (pin.left, at.y), (pin.right, at.y)
            elif vertically and pin.height() == box.height():
                line = conductor, (at.x, pin.bottom), (at.x, pin.top)
            places = [(ArrayNet(text.string, line), at)]
            # Supplies may also meet through wells and shields, and a net takes one label.
            if text.string != "vss" and pin.left > box.left:
                places.append((ArrayNet(f"next.{text.string}", None), at + across))
            if text.string != "vss" and vertically and pin.bottom > box.bottom:
                places.append((ArrayNet(f"above.{text.string}", None), at + up))
            for net, point in places:
                label = net.name.replace(".", "__")
                nets[label] = net
                array.shapes(texts).insert(db.DText(label, point.x, point.y))
        cell.shapes(texts).clear()
    layout.write(str(target))
    return nets
