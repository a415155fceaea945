"""A user's SPICE netlist as a flat list of devices."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from photosite.errors import InputError, unknown_name
from photosite.pdk.devices import DIODE_AREA_SCALE, DIODE_PERIMETER_SCALE
from photosite.pdk.expressions import Scope
from photosite.pdk.library import wheel_folder
from photosite.verify.parts import DIODE, PREFIX, Family, Part, family_of, plain_model
from photosite.verify.spice_text import SpiceText, Statement, Subcircuit

MAX_DEVICES = 5_000_000

_STANDARD_CELL = re.compile(r"sky130_fd_sc_hd__(\w+)_\d+")
_FIXED_WIDTH = re.compile(r"(res_x?high_po)_(\d)p(\d\d)")


@dataclass(frozen=True)
class Schematic:
    """Nets are numbered. An inner net's name is its path, with a slash between levels."""

    parts: list[Part]
    net_names: list[str]
    ports: list[int]
    global_nets: list[int]


def _number(expression: str, scope: Scope) -> float:
    value = scope.evaluate(expression)
    if math.isnan(value):
        raise ValueError(
            f"cannot work out {expression}. Allowed: a number, or arithmetic on defined parameters"
        )
    return value


def _diode_size(value: float, stock_scale: float) -> float:
    """Micrometres from the stock library's multiples, from metres or from micrometres."""
    if value > stock_scale**0.7:
        return value / stock_scale
    return value * stock_scale if value < stock_scale**-0.5 else value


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
    what: _Device | _Call


class _Flattener:
    def __init__(self, text: SpiceText, path: Path) -> None:
        self.text, self._path = text, path
        self._meanings: dict[tuple[str, Scope], list[_Element]] = {}
        self._scopes: dict[object, Scope] = {}
        self._calls = 0
        self.parts: list[Part] = []
        self.net_names: list[str] = []
        self.global_nets: dict[str, int] = {}
        self.scale = 1e-6 if text.scale is None else _number(text.scale, Scope({}))

    def net(self, name: str, local: dict[str, int], path: str) -> int:
        key = name.lower()
        is_global = key in self.text.globals and key not in local
        known = self.global_nets if is_global else local
        if key not in known:
            known[key] = len(self.net_names)
            self.net_names.append(name if is_global else path + name)
        return known[key]

    def expand(
        self, cell: Subcircuit, nets: list[int], path: str, scope: Scope, callers: tuple[str, ...]
    ) -> None:
        callers = (*callers, cell.name)
        if (cell.name, scope) not in self._meanings:
            self._meanings[cell.name, scope] = [
                self._meaning(element, scope, callers) for element in cell.elements
            ]
        local = {port.lower(): net for port, net in zip(cell.ports, nets, strict=True)}
        for name, words, count, what in self._meanings[cell.name, scope]:
            nets = [self.net(word, local, path) for word in words]
            if isinstance(what, _Device):
                self.parts.append(Part(path + name, *what[:2], tuple(nets), what.sizes, count))
                continue
            for copy in range(count):
                suffix = f"_{copy}" if count > 1 else ""
                self.expand(what.cell, nets, f"{path}{name}{suffix}/", what.scope, callers)
        self._calls += 1
        if max(len(self.parts), self._calls) > MAX_DEVICES:
            raise InputError(f"{self._path}: has more than the limit of {MAX_DEVICES} devices")

    def _meaning(self, element: Statement, scope: Scope, callers: tuple[str, ...]) -> _Element:
        name, *nets = (word for word in element.words if word != "/")
        model = nets.pop() if nets else ""
        family = family_of(model)
        child = None if model.lower().startswith(PREFIX) else self._subcircuit(model)
        try:
            count = _number(element.values.get("m", "1"), scope)
            if count != int(count) or not 1 <= count <= MAX_DEVICES:
                raise ValueError(f"m={count:g} cannot be drawn. Allowed: a whole number, 1 or more")
            if child is not None and name[0] in "xX":
                _expect(len(child.ports), nets, model)
                if child.name in callers:
                    raise ValueError(f"subcircuit '{model}' contains itself")
                return _Element(name, nets, int(count), self._call(child, element.values, scope))
            if family is None:
                raise ValueError(self._not_drawable(name, model))
            _expect(len(family.terminals), nets, model)
            model, sizes = self._sizes(model, family, element.values, scope)
        except ValueError as error:
            raise InputError(f"{element.where}: {name}: {error}") from error
        return _Element(name, nets, int(count), _Device(model, family, sizes))

    def _call(self, cell: Subcircuit, values: Mapping[str, str], outer: Scope) -> _Call:
        """Calls with the same arguments share a scope, and so their elements are read once."""
        key = (cell.name, outer, *values.items())
        if key not in self._scopes:
            given = {name: outer.evaluate(value) for name, value in values.items()}
            self._scopes[key] = Scope({**cell.defaults, **given}, outer)
        return _Call(cell, self._scopes[key])

    def _subcircuit(self, name: str) -> Subcircuit | None:
        """A standard cell that the netlist does not define comes from the sky130 package."""
        key = name.lower()
        if key not in self.text.subcircuits and (cell := _STANDARD_CELL.fullmatch(key)):
            file = wheel_folder() / "sky130_fd_sc_hd/cells" / cell[1] / f"{key}.spice"
            if file.is_file():
                self.text.add(file)
        return self.text.subcircuits.get(key)

    def _sizes(
        self, model: str, family: Family, values: Mapping[str, str], scope: Scope
    ) -> tuple[str, dict[str, float]]:
        given = {
            "perim" if key == "pj" else key: _number(values[key], scope)
            for key in (("area", "perim", "pj") if family is DIODE else ("w", "l"))
            if key in values
        }
        if family is DIODE:
            scales = {"area": DIODE_AREA_SCALE, "perim": DIODE_PERIMETER_SCALE}
            return model, {key: _diode_size(value, scales[key]) for key, value in given.items()}
        # No device is under a nanometre, so such a value is in metres whatever the scale.
        sizes = {key: v * 1e6 * (1 if v < 1e-3 else self.scale) for key, v in given.items()}
        if fixed := _FIXED_WIDTH.fullmatch(plain_model(model)):
            model, sizes["w"] = PREFIX + fixed[1], float(f"{fixed[2]}.{fixed[3]}")
        # The stock subcircuits default to 1 µm.
        return model, {"w": 1.0, "l": 1.0} | sizes

    def _not_drawable(self, name: str, model: str) -> str:
        allowed = "Allowed: sky130_fd_pr transistors, MiM capacitors, diodes and resistors"
        if model.lower().startswith(PREFIX):
            return f"{model} is not recognised in layouts. {allowed}"
        if name[0] not in "xX":
            return f"an ideal element or a foreign model has no layout. {allowed}"
        missing = "".join(f". The included file {file} is missing" for file in self.text.missing)
        return unknown_name("subcircuit", model, list(self.text.subcircuits)[:20]) + missing


def _expect(terminals: int, nets: list[str], model: str) -> None:
    if len(nets) != terminals:
        raise ValueError(f"{model} has {terminals} terminals, but {len(nets)} nets are given")


def _top_of(text: SpiceText, path: Path, name: str) -> Subcircuit:
    if name.lower() in text.subcircuits:
        return text.subcircuits[name.lower()]
    cells = text.subcircuits.values()
    used = {element.words[-1].lower() for cell in cells for element in cell.elements}
    unused = [key for key in text.subcircuits if key not in used and not key.startswith("sky130_")]
    if len(unused) == 1:
        return text.subcircuits[unused[0]]
    if not unused and any(family_of(element.words[-1]) for element in text.outside.elements):
        return text.outside
    if not text.subcircuits:
        raise InputError(f"{path}: holds no .subckt. Allowed: a SPICE netlist of cell '{name}'")
    known = (unused or list(text.subcircuits))[:20]
    raise InputError(f"{path}: {unknown_name('subcircuit', name, known)}")


def read_schematic(path: Path, name: str) -> Schematic:
    """Flatten the subcircuit called `name`, or else the only one that no other uses."""
    text = SpiceText(path)
    top = _top_of(text, path, name)
    try:
        flattener = _Flattener(text, path)
    except ValueError as error:
        raise InputError(f"{path}: .option scale: {error}") from error
    local: dict[str, int] = {}
    ports = [flattener.net(port, local, "") for port in top.ports]
    scope = Scope(top.defaults, Scope(text.outside.defaults))
    flattener.expand(top, ports, "", scope, ())
    global_nets = list(flattener.global_nets.values())
    return Schematic(flattener.parts, flattener.net_names, list(dict.fromkeys(ports)), global_nets)
