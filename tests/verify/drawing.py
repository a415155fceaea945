"""Small layouts for tests. Lengths are nanometres."""

from collections.abc import Iterable
from importlib.util import find_spec
from pathlib import Path

import klayout.db as db

LAYERS = {
    "dnwell": (64, 18), "nwell": (64, 20), "diff": (65, 20), "tap": (65, 44), "poly": (66, 20),
    "licon": (66, 44), "li": (67, 20), "mcon": (67, 44), "met1": (68, 20), "via": (68, 44),
    "met2": (69, 20), "via2": (69, 44), "met3": (70, 20), "via3": (70, 44), "met4": (71, 20),
    "via4": (71, 44), "met5": (72, 20), "hvi": (75, 20), "hvtp": (78, 44), "capm": (89, 44),
    "cap2m": (97, 44), "nsdm": (93, 44), "psdm": (94, 20), "npc": (95, 20), "hvntm": (125, 20),
    "lvtn": (125, 44), "rpm": (86, 20), "pad": (76, 20), "sc": (81, 4), "diode": (81, 23),
    "met1.pin": (68, 16), "diff.res": (65, 13), "poly.res": (66, 13), "li.res": (67, 13),
    "met1.res": (68, 13), "pnp": (82, 44), "npn": (82, 20), "photo": (81, 81),
    "li.pin": (67, 16), "met1.short": (68, 15), "poly.short": (66, 15), "subcut": (81, 53),
    "esd": (81, 19), "vpp": (82, 64), "urpm": (79, 20), "pwell.res": (64, 13),
}  # fmt: skip

Item = tuple[str, db.Box | db.Polygon | db.Text]


def box(layer: str, left: int, bottom: int, width: int, height: int, grow: int = 0) -> Item:
    return layer, db.Box(left, bottom, left + width, bottom + height).enlarged(grow, grow)


def label(layer: str, text: str, x: int, y: int) -> Item:
    return layer, db.Text(text, x, y)


def wire(layer: str, net: str, left: int, bottom: int, width: int, height: int) -> list[Item]:
    """A labelled rectangle."""
    centre = (left + width // 2, bottom + height // 2)
    return [box(layer, left, bottom, width, height), label(layer, net, *centre)]


def moved(items: Iterable[Item], dx: int, dy: int = 0) -> list[Item]:
    return [(layer, shape.moved(dx, dy)) for layer, shape in items]


def add_cell(layout: db.Layout, name: str, items: Iterable[Item]) -> db.Cell:
    cell = layout.create_cell(name)
    for layer, shape in items:
        number, datatype = LAYERS[layer]
        cell.shapes(layout.layer(number, 5 if isinstance(shape, db.Text) else datatype)).insert(
            shape
        )
    return cell


def write(path: Path, items: Iterable[Item]) -> Path:
    """A GDS with the one cell "top"."""
    layout = db.Layout()
    add_cell(layout, "top", items)
    layout.write(str(path))
    return path


def transistor(
    drain: str, gate: str, source: str, width: int = 1000, length: int = 500
) -> list[Item]:
    """Diffusion from the origin, the source on the left, with labelled li on its terminals."""
    right = 400 + length
    return [
        box("diff", 0, 0, right + 400, width),
        box("poly", 400, -600, length, width + 730),
        box("licon", 60, 100, 170, 170),
        box("licon", right + 170, 100, 170, 170),
        box("licon", 400, -500, 170, 170),
        *wire("li", source, 60, 0, 170, 400),
        *wire("li", drain, right + 170, 0, 170, 400),
        *wire("li", gate, 400, -600, 170, 400),
    ]


def tap(net: str, left: int, bottom: int) -> list[Item]:
    return [
        box("tap", left, bottom, 410, 410),
        box("licon", left + 120, bottom + 120, 170, 170),
        *wire("li", net, left, bottom, 410, 410),
    ]


def mim(top: str, bottom: str, width: int = 2000, length: int = 2000) -> list[Item]:
    """The top plate from the origin, under a strap of met4 that is 0.4 µm wide."""
    return [
        box("capm", 0, 0, width, length),
        box("via3", 900, 900, 200, 200),
        *wire("met3", bottom, -140, -140, width + 280, length + 280),
        *wire("met4", top, 800, -1000, 400, length + 2000),
    ]


def resistor(one: str, other: str, length: int = 20_000, width: int = 350) -> list[Item]:
    """A precision poly resistor whose mark runs up from the origin, with li on its ends."""
    return [
        box("poly", 0, -2160, width, length + 4320),
        box("poly.res", 0, 0, width, length),
        box("rpm", -460, -2360, width + 920, length + 4720),
        box("psdm", 0, -2160, width, length + 4320, 110),
        box("npc", 0, -2160, width, length + 4320, 95),
        box("licon", 80, -2080, 190, 2000),
        box("licon", 80, length + 80, 190, 2000),
        *wire("li", one, 0, -2160, width, 2160),
        *wire("li", other, 0, length, width, 2160),
    ]


def standard_cell(name: str) -> Path:
    """The GDS of a sky130_fd_sc_hd cell, beside which lie its .spice and .cdl."""
    cells = Path(find_spec("sky130").origin).parent / "src/sky130_fd_sc_hd/cells"
    return cells / name.rpartition("_")[0] / f"sky130_fd_sc_hd__{name}.gds"


def standard_cell_row(layout: db.Layout, names: Iterable[str]) -> db.Cell:
    """The cell "row", with the named cells side by side."""
    options = db.LoadLayoutOptions()
    options.cell_conflict_resolution = db.LoadLayoutOptions.SkipNewCell
    row, x = layout.create_cell("row"), 0
    for name in names:
        layout.read(str(standard_cell(name)), options)
        cell = layout.cell(standard_cell(name).stem)
        row.insert(db.CellInstArray(cell.cell_index(), db.Trans(x, 0)))
        x += cell.bbox(layout.layer(*LAYERS["sc"])).width()
    return row
