"""A user's SPICE netlist as a flat list of devices."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from photosite.errors import InputError, unknown_name
from photosite.pdk.expressions import Scope, literal
from photosite.pdk.library import wheel_folder
from photosite.verify.parts import (
    PNP,
    PREFIX,
    RECOGNISED,
    Family,
    Part,
    family_of,
    is_stock,
)
from photosite.verify.reference import choices, reference
from photosite.verify.sizes import number, sized
from photosite.verify.spice_text import MAX_NESTING, SpiceText, Statement, Subcircuit
from photosite.verify.traced import components

MAX_DEVICES = 5_000_000

_STANDARD_CELL = re.compile(r"sky130_fd_sc_hd__(\w+)_\d+")

_Callers = tuple[Subcircuit, ...]


@dataclass(frozen=True)
class Schematic:
    """Nets are numbered. An inner net's name is its path, with a slash between levels."""

    parts: list[Part]
    net_names: list[str]
    ports: list[int]
    global_nets: list[int]
    notes: list[str]
    """What the user should know of how the file was read."""
    aliases: Mapping[str, int] = field(default_factory=dict)
    """The ports that a wire joins to an earlier port, with that port's net."""


class _Device(NamedTuple):
    model: str
    family: Family
    sizes: Mapping[str, float]


class _Call(NamedTuple):
    cell: Subcircuit
    scope: Scope


class _Element(NamedTuple):
    name: str
    nets: list[str]
    copies: int
    what: _Device | _Call | None
    """None for a wire."""


def _is_wire(element: Statement) -> bool:
    """An ammeter of 0 V or a link of 0 Ω, which no layout draws."""
    value = [word for word in element.words[3:] if word.lower() != "dc"]
    return element.words[0][0] in "vVrR" and len(value) == 1 and literal(value[0]) == 0


class _Flattener:
    def __init__(self, text: SpiceText, path: Path) -> None:
        self.text, self._path = text, path
        self._meanings: dict[tuple[Subcircuit, Scope], list[_Element]] = {}
        self._scopes: dict[object, Scope] = {}
        self._calls = 0
        self.parts: list[Part] = []
        self.net_names: list[str] = []
        self.global_nets: dict[str, int] = {}
        self.wires: list[list[int]] = []
        self.notes: dict[str, None] = {}
        self.scale = 1e-6 if text.scale is None else number(text.scale, Scope({}))

    def net(self, name: str, local: dict[str, int], path: str) -> int:
        key = name.lower()
        is_global = key in self.text.globals and key not in local
        known = self.global_nets if is_global else local
        if key not in known:
            known[key] = len(self.net_names)
            self.net_names.append(name if is_global else path + name)
        return known[key]

    def expand(
        self, cell: Subcircuit, nets: list[int], path: str, scope: Scope, callers: _Callers
    ) -> None:
        callers = (*callers, cell)
        if len(callers) > MAX_NESTING:
            raise InputError(
                f"{cell.where}: subcircuits nest deeper than the limit of {MAX_NESTING}"
            )
        if (cell, scope) not in self._meanings:
            self._vet(cell)
            self._meanings[cell, scope] = [
                self._meaning(element, scope, callers) for element in cell.elements
            ]
        local = {port.lower(): net for port, net in zip(cell.ports, nets, strict=True)}
        for name, words, count, what in self._meanings[cell, scope]:
            nets = [self.net(word, local, path) for word in words]
            if isinstance(what, _Device):
                self.parts.append(Part(path + name, *what[:2], tuple(nets), what.sizes, count))
                continue
            if what is None:
                self.wires.append(nets)
                continue
            for copy in range(count):
                suffix = f"_{copy}" if count > 1 else ""
                self.expand(what.cell, nets, f"{path}{name}{suffix}/", what.scope, callers)
        self._calls += 1
        if max(len(self.parts), self._calls) > MAX_DEVICES:
            raise InputError(f"{self._path}: has more than the limit of {MAX_DEVICES} devices")

    def _vet(self, cell: Subcircuit) -> None:
        if cell.gaps:
            raise InputError(f"{cell.gaps[0]}. Allowed: a netlist that shows all of its devices")
        for rival in cell.rivals:
            if (rival.ports, rival.elements) != (cell.ports, cell.elements):
                self.notes[f"{rival.where}: this second '{cell.name}' is ignored"] = None

    def _meaning(self, element: Statement, scope: Scope, callers: _Callers) -> _Element:
        if _is_wire(element):
            return _Element(element.words[0], element.words[1:3], 1, None)
        name, *nets = (word for word in element.words if word != "/")
        model = nets.pop() if nets else ""
        family = family_of(model)
        child = None if is_stock(model) else self._subcircuit(model, callers[-1])
        try:
            # As in ngspice, m makes no copies of a subcircuit that has a parameter of that name.
            is_parameter = child is not None and name[0] in "xX" and "m" in child.defaults
            count = 1 if is_parameter else number(element.values.get("m", "1"), scope)
            if count != int(count) or not 1 <= count <= MAX_DEVICES:
                raise ValueError(f"m={count:g} cannot be drawn. Allowed: a whole number, 1 or more")
            if child is not None and name[0] in "xX":
                _expect(len(child.ports), nets, model)
                if child in callers:
                    raise ValueError(f"subcircuit '{model}' contains itself")
                return _Element(name, nets, int(count), self._call(child, element.values, scope))
            if family is None:
                raise ValueError(self._not_drawable(name, model))
            # Older symbols give a pnp a fourth pin, for the substrate that is its collector.
            if family is PNP and nets and [net.lower() for net in nets[3:]] == [nets[0].lower()]:
                nets.pop()
            _expect(len(family.terminals), nets, model)
            model, sizes = sized(model, element.values, scope, self.scale)
        except ValueError as error:
            raise InputError(f"{element.where}: {name}: {error}") from error
        return _Element(name, nets, int(count), _Device(model, family, sizes))

    def _call(self, cell: Subcircuit, values: Mapping[str, str], outer: Scope) -> _Call:
        """Calls with the same arguments share a scope, and so their elements are read once."""
        key = (cell, outer, *values.items())
        if key not in self._scopes:
            given = {name: outer.evaluate(value) for name, value in values.items()}
            self._scopes[key] = Scope({**cell.defaults, **given}, outer)
        return _Call(cell, self._scopes[key])

    def _subcircuit(self, name: str, caller: Subcircuit) -> Subcircuit | None:
        """A standard cell that the netlist does not define comes from the sky130 package."""
        key = name.lower()
        if key not in self.text.subcircuits and (cell := _STANDARD_CELL.fullmatch(key)):
            file = wheel_folder() / "sky130_fd_sc_hd/cells" / cell[1] / f"{key}.spice"
            if file.is_file():
                self.text.add(file)
        return self.text.find(key, caller)

    def _not_drawable(self, name: str, model: str) -> str:
        allowed = f"Allowed: sky130_fd_pr {RECOGNISED}"
        if model.lower().startswith(PREFIX):
            return f"{model} is not recognised in layouts. {allowed}"
        if name[0] not in "xX":
            return f"an ideal element or a foreign model has no layout. {allowed}"
        missing = "".join(f". The included file {file} is missing" for file in self.text.missing)
        if model.lower().startswith("sky130_fd_sc_"):
            return (
                f"the standard cell {model} is not defined. Only sky130_fd_sc_hd is built in: "
                f".include the SPICE file of its library{missing}"
            )
        return unknown_name("subcircuit", model, choices(self.text)) + missing


def _expect(terminals: int, nets: list[str], model: str) -> None:
    if len(nets) != terminals:
        raise ValueError(f"{model} has {terminals} terminals, but {len(nets)} nets are given")


def _joined(found: Schematic, wires: list[list[int]]) -> Schematic:
    """The nets at the two ends of each wire as one, which a port or global net names."""
    named = {*found.ports, *found.global_nets}
    links = np.array(wires).T
    joined = components(len(found.net_names), *links).tolist()
    names: dict[int, str] = {}
    aliases = {}
    for net in sorted(range(len(joined)), key=lambda net: net not in named):
        if joined[net] in names and net in named:
            aliases[found.net_names[net]] = joined[net]
        names.setdefault(joined[net], found.net_names[net])
    return replace(
        found,
        parts=[replace(p, nets=tuple(joined[net] for net in p.nets)) for p in found.parts],
        net_names=[names[net] for net in range(len(names))],
        ports=list(dict.fromkeys(joined[net] for net in found.ports)),
        aliases=aliases,
        global_nets=[joined[net] for net in found.global_nets],
    )


def read_schematic(path: Path, cell: str, subcircuit: str | None = None) -> Schematic:
    """Flatten the subcircuit that `cell` draws, which is `subcircuit` if that is given."""
    text = SpiceText(path)
    top = reference(text, path, cell, subcircuit)
    try:
        flattener = _Flattener(text, path)
    except ValueError as error:
        raise InputError(f"{path}: .option scale: {error}") from error
    local: dict[str, int] = {}
    ports = [flattener.net(port, local, "") for port in top.ports]
    scope = Scope(top.defaults, Scope(text.outside.defaults))
    flattener.expand(top, ports, "", scope, ())
    notes = [*flattener.notes, *text.outside.gaps]
    if top.name.lower() != cell.lower():
        what = f"subcircuit '{top.name}'" if top.name else "what stands outside every subcircuit"
        notes.insert(0, f"The reference is {what}")
    found = Schematic(
        flattener.parts,
        flattener.net_names,
        list(dict.fromkeys(ports)),
        list(flattener.global_nets.values()),
        notes,
    )
    return _joined(found, flattener.wires) if flattener.wires else found
