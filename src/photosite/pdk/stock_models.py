"""The whole model library, beside portable copies of the subcircuits that hold diodes."""

import re
from functools import cache

from photosite.pdk.diodes import LIBRARY_SCALE
from photosite.pdk.library import Library, Selection
from photosite.pdk.spice import Block

_SUFFIX = "__portable"


def stock_models(
    netlist: Block, library: Library, selection: Selection, scale: float = LIBRARY_SCALE
) -> tuple[list[str], dict[str, str]]:
    """The lines that load the library, and new text for the X lines that lead to a diode."""
    section = library.section(selection.section)
    own = {block.name for block in netlist.blocks()}
    copies: list[str] = []

    @cache
    def copied(name: str) -> bool:
        if name in own or name not in section.subcircuits:
            return False
        block = section.portable(section.subcircuits[name], scale)
        renamed = calls_to_copies(block)
        if block is section.subcircuits[name] and not renamed:
            return False
        # A second subcircuit of the same name would be mixed up with the first.
        renamed[block.header] = _renamed(block.header, name)
        copies.extend(renamed.get(line, line) for line in block.lines())
        return True

    def calls_to_copies(caller: Block) -> dict[str, str]:
        calls = (call for block in caller.blocks() for call in block.calls.items())
        return {line: _renamed(line, name) for line, (name, _) in calls if copied(name)}

    renamed = calls_to_copies(netlist)
    return [*library.stock_lines(selection), *copies], renamed


def _renamed(line: str, name: str) -> str:
    return re.sub(rf"(?i)(?<=\s){re.escape(name)}(?!\S)", name + _SUFFIX, line, count=1)
