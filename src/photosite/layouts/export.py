"""From a drawn cell to a gdsfactory component, and from a component to GDS."""

import tempfile
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from photosite.layouts.drawing import Cell
from photosite.pdk.cells import ROW_HEIGHT, standard_cell
from photosite.pdk.layers import label_of, pin_of

if TYPE_CHECKING:
    from gdsfactory import Component


def to_component(cell: Cell) -> "Component":
    """The cell as a component with labelled pins and electrical ports."""
    import gdsfactory as gf
    from klayout import db

    name = cell.name
    if gf.kcl.layout.has_cell(name):
        return gf.Component(base=gf.kcl[name].base)
    component = gf.Component(name)
    regions: dict[tuple[int, int], db.Region] = {}
    for layer, box in cell.shapes:
        regions.setdefault(layer, db.Region()).insert(db.Box(*box))
    for layer, region in regions.items():
        component.shapes(gf.kcl.layer(*layer)).insert(region)
    components = {key: to_component(child) for key, child in cell.children.items()}
    for child, x, y in cell.placements:
        component.add_ref(components[id(child)]).move((x / 1000, y / 1000))
    for child, x, y, dx, dy, copies in cell.arrays:
        # Readers of GDS expect columns along x and rows along y, and no step of zero.
        steps = db.Vector(abs(dx) or 1000, 0), db.Vector(0, abs(dy) or 1000)
        corner = db.Trans(min(x, x + (copies - 1) * dx), min(y, y + (copies - 1) * dy))
        counts = (copies, 1) if dx else (1, copies)
        index = components[id(child)].cell_index()
        component.kdb_cell.insert(db.CellInstArray(index, corner, *steps, *counts))
    for use in cell.standard_cells:
        place = db.Trans(0, use.flipped, use.left, use.bottom + ROW_HEIGHT * use.flipped)
        component.kdb_cell.insert(db.CellInstArray(_library_cell(use.cell), place))
    for pin in cell.pins:
        box = pin.box
        component.shapes(gf.kcl.layer(*pin_of(pin.layer))).insert(db.Box(*box))
        component.shapes(gf.kcl.layer(*label_of(pin.layer))).insert(db.Text(pin.name, box.x, box.y))
        component.create_port(
            name=pin.name,
            trans=db.Trans(0 if box.width > box.height else 1, False, box.x, box.y),
            width=min(box.width, box.height) / 1000,
            layer_info=db.LayerInfo(*pin.layer),
            port_type="electrical",
        )
    return component


@cache
def _library_cell(short_name: str) -> int:
    """The index of a standard cell in gdsfactory's layout."""
    import gdsfactory as gf
    from klayout import db

    cell, source = standard_cell(short_name), db.Layout()
    if gf.kcl.layout.has_cell(cell.name):
        return gf.kcl.layout.cell(cell.name).cell_index()
    source.read(str(cell.gds))
    component = gf.Component(cell.name)
    component.kdb_cell.copy_tree(source.cell(cell.name))
    return component.cell_index()


def gds_bytes(component: "Component", top: str) -> bytes:
    """The component as GDS with the top cell `top`. The same drawing gives the same bytes."""
    from klayout import db

    source, layout = component.kdb_cell, db.Layout()
    layout.dbu = source.layout().dbu
    # Cells and layers go in by name, not in the order in which this process first met them.
    for info in sorted(source.layout().layer_infos(), key=lambda each: (each.layer, each.datatype)):
        layout.layer(info.layer, info.datatype)
    below = sorted(map(source.layout().cell, source.called_cells()), key=lambda cell: cell.name)
    copies = {cell.cell_index(): layout.create_cell(cell.name) for cell in below}
    copies[source.cell_index()] = layout.create_cell(top)
    for original in (*below, source):
        copy = copies[original.cell_index()]
        copy.copy_shapes(original)
        placements = [instance.cell_inst.dup() for instance in original.each_inst()]
        for placement in placements:
            placement.cell_index = copies[placement.cell_index].cell_index()
        for placement in sorted(placements, key=str):
            copy.insert(placement)
    options = db.SaveLayoutOptions()
    options.gds2_write_timestamps = False
    options.write_context_info = False
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "layout.gds")
        layout.write(str(path), options)
        return path.read_bytes()
