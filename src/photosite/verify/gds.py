"""Reading anyone's GDS file."""

import gzip
import math
import zlib
from pathlib import Path

import klayout.db as db

from photosite.errors import InputError, unknown_name
from photosite.verify.spice_text import MAX_NESTING

DATABASE_UNIT = 0.001
"""Micrometres. Every layout is brought to this unit, so that coordinates are nanometres."""

_HEADER_RECORD = b"\x00\x06\x00\x02"
_GZIP_MARK = b"\x1f\x8b"
# gdsfactory keeps its settings in a cell of this name.
_SETTINGS_CELL = "$$$CONTEXT_INFO$$$"


def _bytes_of(path: Path) -> bytes:
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from error
    if data.startswith(_GZIP_MARK):
        try:
            data = gzip.decompress(data)
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(f"{path}: the gzip file is damaged or cut short: {error}") from error
    if not data:
        raise InputError(f"{path}: the file is empty. Allowed: a GDSII file")
    if not data.startswith(_HEADER_RECORD):
        raise InputError(f"{path}: not a GDS file. Allowed: GDSII, plain or gzipped")
    return data


def read_gds(path: Path) -> db.Layout:
    """Read a GDSII file, in any database unit, as a layout whose unit is 1 nm."""
    layout = db.Layout()
    options = db.LoadLayoutOptions()
    options.warn_level = 0
    try:
        layout.read_bytes(_bytes_of(path), options)
    except (RuntimeError, UnicodeDecodeError) as error:
        cause = str(error).partition(" in Layout.")[0].partition(", in file")[0]
        raise InputError(f"{path}: the GDS file is damaged or cut short: {cause}") from error
    if not 1e-6 <= layout.dbu <= 1:
        raise InputError(f"{path}: the database unit is {layout.dbu:g} um. Allowed: 1e-06 to 1 um")
    if not math.isclose(layout.dbu, DATABASE_UNIT, rel_tol=1e-6):
        layout.transform(db.ICplxTrans(layout.dbu / DATABASE_UNIT))
    layout.dbu = DATABASE_UNIT
    return layout


def _top_cell(layout: db.Layout, path: Path, top: str | None) -> db.Cell:
    tops = [cell for cell in layout.top_cells() if cell.name != _SETTINGS_CELL]
    if top is not None:
        if not layout.has_cell(top):
            names = sorted(cell.name for cell in layout.each_cell())
            known = names if len(names) <= 20 else [cell.name for cell in tops]
            raise InputError(f"{path}: {unknown_name('top cell', top, known)}")
        return layout.cell(top)
    if not tops:
        raise InputError(f"{path}: the GDS file holds no cell")
    if len(tops) > 1:
        listed = ", ".join(sorted(cell.name for cell in tops)[:20])
        raise InputError(f"{path}: has {len(tops)} top cells. Name one with --top: {listed}")
    return tops[0]


def read_top_cell(path: Path, top: str | None = None) -> tuple[db.Layout, db.Cell]:
    """The layout and the cell to work on, which lives only as long as the layout does.

    A cell that is empty, or places cells that the file lacks, would pass any check, so it is
    refused.
    """
    layout = read_gds(path)
    cell = _top_cell(layout, path, top)
    if cell.hierarchy_levels() > MAX_NESTING:
        raise InputError(f"{path}: cells nest deeper than the limit of {MAX_NESTING}")
    used = (layout.cell(index) for index in cell.called_cells())
    if missing := sorted(child.name for child in used if child.is_ghost_cell()):
        raise InputError(
            f"{path}: cell '{cell.name}' places cells that the file does not hold: "
            f"{', '.join(missing[:20])}. Write the GDS with its library cells"
        )
    if cell.bbox().empty():
        raise InputError(f"{path}: cell '{cell.name}' is empty")
    return layout, cell


def top_cell_name(path: Path, top: str | None = None) -> str:
    """The name of the file's only top cell, or `top` if the file holds such a cell."""
    _layout, cell = read_top_cell(path, top)
    return cell.name
