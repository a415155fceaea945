"""SKY130 devices as other releases of the PDK write them, and calls with the wrong pins."""

import re
from collections.abc import Mapping
from pathlib import Path

from photosite.errors import InputError
from photosite.pdk.expressions import literal
from photosite.pdk.library import Section
from photosite.pdk.spice import Block, split

_DEVICE = re.compile(r"(?<=\s)sky130_fd_pr__\w+", re.IGNORECASE)
_NARROW = {
    "sky130_fd_pr__nfet_01v8": "sky130_fd_pr__special_nfet_01v8",
    "sky130_fd_pr__pfet_01v8_hvt": "sky130_fd_pr__special_pfet_01v8_hvt",
}


def in_library_form(netlist: Block, section: Section, notes: list[str]) -> Block:
    """Write each device as this library defines it. `notes` gains what was changed.

    Diodes and resistors are subcircuits in one release and models in another, the pnp has
    lost its substrate pin, and the standard cells' narrowest transistors have names of their own.
    """
    cards = (re.match(r"\.model\s+(\w+)", line.lower()) for line in netlist.lines())
    own = {block.name for block in netlist.blocks()} | {card[1] for card in cards if card}

    def adapted(block: Block) -> Block:
        items = (adapted(i) if isinstance(i, Block) else line_for(i) for i in block.items)
        return Block(block.header, tuple(items))

    def line_for(line: str) -> str:
        device = _DEVICE.search(line) if line[0].lower() in "xdr" else None
        if device is None or device[0].lower() in own:
            return line
        changed, note = _adapted(line, device[0].lower(), section)
        notes.extend([note] if note and note not in notes else [])
        return changed

    return adapted(netlist)


def _adapted(line: str, device: str, section: Section) -> tuple[str, str]:
    letter, (words, arguments) = line[0].lower(), split(line)
    if words[-1] != device:
        return line, ""
    name, nodes = words[0], words[1:-1]
    subcircuit, models = section.subcircuits.get(device), section.cards.get(device)

    def written(name: str, nodes: list[str], renamed: Mapping[str, str]) -> str:
        given = (f"{renamed.get(key, key)}={value}" for key, value in arguments.items())
        return " ".join([name, *nodes, device, *given])

    if letter != "x" and subcircuit and not models:
        note = f"This library has {device} as a subcircuit: its instances' names gained an x."
        return written(f"x{name}", nodes, {"pj": "perim"}), note
    kind = re.match(r"\.model\s+\S+\s+([dr])\b", models[0].lower()) if models else None
    if letter == "x" and kind and not subcircuit:
        note = f"This library has {device} as a model: its instances' names gained '{kind[1]}'."
        return written(f"{kind[1]}{name}", nodes, {"perim": "pj"}), note
    narrow = _NARROW.get(device, "")
    width, length = (round(literal(arguments.get(key, "")), 6) for key in "wl")
    if narrow in section.subcircuits and 0.36 <= width < 0.42 and length == 0.15:
        note = f"This library has the standard cells' narrow {device} as {narrow}, which was used."
        return _DEVICE.sub(narrow, line), note
    three_pins = subcircuit and "__pnp_" in device and len(_pins(subcircuit)) == 3
    # Its model has no junction to the substrate (cjs and iss are 0), so that pin did nothing.
    if three_pins and len(nodes) == 4:
        note = f"This library's {device} has 3 pins, so the fourth, the substrate, was dropped."
        return written(name, nodes[:3], {}), note
    return line, ""


def _pins(subcircuit: Block) -> list[str]:
    return split(subcircuit.header)[0][2:]


def check_pins(call: str, subcircuit: Block, path: Path) -> None:
    """Raise InputError if the call has more or fewer nodes than the subcircuit has pins."""
    nodes, pins = split(call)[0][1:-1], _pins(subcircuit)
    # Where brackets or commas group the nodes, only ngspice can count them.
    if len(nodes) != len(pins) and not re.search(r"[(){},:]", " ".join([*nodes, *pins])):
        listed = " ".join(pins) if len(pins) <= 12 else f"{' '.join(pins[:12])} ..."
        raise InputError(
            f"{path}: {call.split()[0]} connects {len(nodes)} pins, but {subcircuit.name} "
            f"has {len(pins)} pins: {listed}"
        )
