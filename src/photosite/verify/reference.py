"""Which subcircuit of a netlist a cell is compared with."""

import re
from pathlib import Path

from photosite.errors import InputError, unknown_name
from photosite.verify.parts import family_of
from photosite.verify.spice_text import SpiceText, Statement, Subcircuit

MAX_CHOICES = 20

_LIBRARY_CELL = re.compile(r"sky130_(fd_|ef_(sc|io)_)")


def _drop_title(text: SpiceText, path: Path) -> None:
    """SPICE takes a deck's first line for its title, but a bare netlist may start with a device."""

    def is_title(line: Statement) -> bool:
        is_device = family_of(line.words[-1]) or line.words[-1].lower() in text.subcircuits
        return line.where == f"{path}: line 1" and not is_device

    text.outside.elements = [line for line in text.outside.elements if not is_title(line)]


def choices(text: SpiceText) -> list[str]:
    """The names that --subcircuit takes, in the file's order and without library cells."""
    names = [text.outside.name, *(cell.name for cell in text.subcircuits.values())]
    own = [name for name in names if name and not _LIBRARY_CELL.match(name.lower())]
    return (own or list(filter(None, names)))[:MAX_CHOICES]


def _named(text: SpiceText, name: str) -> Subcircuit | None:
    is_sheet = bool(name) and text.outside.name.lower() == name.lower()
    return text.subcircuits.get(name.lower()) or (text.outside if is_sheet else None)


def reference(text: SpiceText, path: Path, cell: str, subcircuit: str | None) -> Subcircuit:
    """`subcircuit`, or else the one named `cell`, or else the only top that the file has.

    Devices outside every subcircuit are a top, so a child of theirs is never taken for it.
    """
    _drop_title(text, path)
    if named := _named(text, subcircuit or cell):
        return named
    if subcircuit:
        raise InputError(f"{path}: {unknown_name('subcircuit', subcircuit, choices(text))}")
    every = [text.outside, *text.subcircuits.values()]
    used = {element.words[-1].lower() for each in every for element in each.elements}
    tops = [
        each
        for name, each in text.subcircuits.items()
        if name not in used and not _LIBRARY_CELL.match(name)
    ]
    sheet = text.outside.elements
    is_drawable = all(line.words[0][0] in "xX" or family_of(line.words[-1]) for line in sheet)
    # A missing file may hold the subcircuit that has the cell's name.
    if len(tops) == 1 and not sheet and not text.outside.gaps:
        return tops[0]
    if sheet and not tops and (is_drawable or not text.subcircuits):
        return text.outside
    gaps = "".join(f" {gap}." for gap in text.outside.gaps[:3])
    if not text.subcircuits:
        raise InputError(f"{path}: holds no .subckt. Allowed: a SPICE netlist of '{cell}'.{gaps}")
    raise InputError(
        f"{path}: {unknown_name('subcircuit', cell, choices(text))}. "
        f"Name the one that the layout draws with --subcircuit.{gaps}"
    )
