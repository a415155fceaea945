"""Changes to a user's netlist: parameter values, options, and the subcircuits in use."""

import re
from collections.abc import Mapping
from pathlib import Path

from photosite.errors import InputError, unknown_name
from photosite.pdk.library import Library
from photosite.pdk.spice import Block, keyword, split

_STEADY_SOURCE = re.compile(
    r"([vi]\S*\s+\S+\s+\S+\s+(?:dc\s*=?\s*)?)(\{[^}]*\}|'[^']*'|[-+.\d]\S*)(\s+ac\b.*)?", re.I
)


def steady_sources(netlist: Block) -> list[str]:
    """The names of the top-level sources that have one DC value."""
    return [keyword(line) for line in netlist.own if _STEADY_SOURCE.fullmatch(line)]


def with_values(netlist: Block, values: Mapping[str, float]) -> Block:
    """Set top-level parameters, and steady sources where no parameter has that name."""

    def changed(line: str) -> str:
        name = keyword(line)
        if name.startswith(".para") and values.keys() & (given := split(line)[1]).keys():
            given |= {key: repr(values[key]) for key in given if key in values}
            return parameter_line(given)
        steady = name in values and name not in netlist.parameters
        if steady and (source := _STEADY_SOURCE.fullmatch(line)):
            return f"{source[1]}{values[name]!r}{source[3] or ''}"
        return line

    return Block("", tuple(changed(i) if isinstance(i, str) else i for i in netlist.items))


def parameter_line(parameters: Mapping[str, str]) -> str:
    return ".param " + " ".join(f"{name}={value}" for name, value in parameters.items())


def option(netlist: Block, name: str) -> str | None:
    """The last value that an `.option` line gives `name`."""
    lines = (line for line in netlist.lines() if keyword(line).startswith(".opt"))
    values = [match[1] for line in lines for match in _option_pattern(name).finditer(line)]
    return values[-1].lower() if values else None


def without_option(line: str, name: str) -> str:
    return _option_pattern(name).sub("", line) if keyword(line).startswith(".opt") else line


def _option_pattern(name: str) -> re.Pattern[str]:
    return re.compile(rf"\s{name}\s*=\s*(\{{[^}}]*\}}|'[^']*'|\S+)", re.IGNORECASE)


def linked(netlist: Block, library: Library, section: str, path: Path) -> Block:
    """Without the subcircuits that nothing calls, and with the standard cells that it lacks."""
    used: dict[str, Block] = {}
    queue = [Block("", tuple(netlist.own))]
    for block in queue:
        nested = {inner.name for inner in block.blocks()}
        for line, (name, _) in (call for inner in block.blocks() for call in inner.calls.items()):
            if name in used or (name in nested and name != block.name):
                continue
            if found := netlist.subcircuits.get(name) or library.standard_cell(name):
                used[name] = found
                queue.append(found)
            elif name not in (stock := library.section(section).subcircuits):
                known = [*netlist.subcircuits, *stock]
                reason = unknown_name("subcircuit", name, known).partition(" Allowed:")[0]
                raise InputError(f"{path}: {line.split()[0]}: {reason}")
    kept = (item for item in netlist.items if isinstance(item, str) or used.get(item.name) is item)
    cells = (block for name, block in used.items() if name not in netlist.subcircuits)
    return Block("", (*kept, *cells))


def nests_multipliers(netlist: Block) -> bool:
    """Whether a subcircuit that is called with `m=` holds an element with its own `m=`.

    Only in HSPICE mode does ngspice multiply the two, and it does so as it reads the file.
    """

    def multiplied(block: Block) -> bool:
        return any(split(line)[1].get("m", "1") != "1" for line in block.own if line[0] != ".")

    blocks = list(netlist.blocks())
    own = {block.name for block in blocks}
    calls = (call for block in blocks for call in block.calls.values())
    return any(name in own and "m" in arguments for name, arguments in calls) and any(
        map(multiplied, blocks[1:])
    )
