"""Changes to a user's netlist: parameter values, options, and the subcircuits in use."""

import re
from collections.abc import Mapping

from photosite.errors import InputError, unknown_name
from photosite.pdk.spice import Block, keyword, split
from photosite.sims.user_deck.devices import check_pins, in_library_form
from photosite.sims.user_deck.model_files import is_cell_library
from photosite.sims.user_deck.reader import Source, includes_hint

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


def linked(netlist: Block, source: Source) -> Block:
    """Without the subcircuits that nothing calls, and with the standard cells that it lacks."""
    used: dict[str, Block] = {}
    queue = [Block("", tuple(netlist.own))]
    # A call that `.if` leaves out may be anything.
    conditional = any(line[:3].lower() == ".if" for line in netlist.lines())
    for block in queue:
        nested = {inner.name for inner in block.blocks()}
        for line, (name, _) in (call for inner in block.blocks() for call in inner.calls.items()):
            if name in nested and name != block.name:
                continue
            found = used.get(name) or netlist.subcircuits.get(name)
            if (found := found or _standard_cell(name, source)) and name not in used:
                used[name] = found
                queue.append(found)
            found = found or _device(line, name, netlist, source)
            if not conditional:
                check_pins(line, found, source.path)
    kept = (item for item in netlist.items if isinstance(item, str) or used.get(item.name) is item)
    cells = (block for name, block in used.items() if name not in netlist.subcircuits)
    return Block("", (*kept, *cells))


def _standard_cell(name: str, source: Source) -> Block | None:
    cell = source.library.standard_cell(name)
    return cell and in_library_form(cell, source.library.section(source.section or "tt"), [])


def _device(call: str, name: str, netlist: Block, source: Source) -> Block:
    stock = source.library.section(source.section or "tt").subcircuits
    if name in stock:
        return stock[name]
    reason = unknown_name("subcircuit", name, [*netlist.subcircuits, *stock])
    reason = reason.partition(" Allowed:")[0]
    family = name.partition("__")[0]
    lacking = [file for file in source.absent if name in file.lower()]
    if is_cell_library(family) and family != "sky130_fd_sc_hd":
        lacking += [file for file in source.absent if family in file.lower()]
        reason = f"{name} is not among the installed cells, which are those of sky130_fd_sc_hd."
    if lacking:
        reason += f" {lacking[0]} is not on this machine. {includes_hint(lacking[0])}"
    raise InputError(f"{source.path}: {call.split()[0]}: {reason}")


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
