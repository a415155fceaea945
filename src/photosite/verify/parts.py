"""The flat list of devices that a layout and a netlist are both brought to."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

PREFIX = "sky130_fd_pr__"


class Family(NamedTuple):
    """Devices whose terminals mean the same."""

    name: str
    terminals: tuple[str, ...]
    """In the order of the stock subcircuit. Terminals of the same name may be swapped."""


_MOSFET = ("source or drain", "gate", "source or drain", "bulk")
NFET = Family("nfet", _MOSFET)
PFET = Family("pfet", _MOSFET)
CAPACITOR = Family("capacitor", ("top plate", "bottom plate"))
DIODE = Family("diode", ("anode", "cathode"))
RESISTOR = Family("resistor", ("end", "end"))
BODY_RESISTOR = Family("resistor with a body", ("end", "end", "body"))

_FAMILIES = (
    ("nfet_", NFET),
    ("pfet_", PFET),
    ("cap_mim_", CAPACITOR),
    ("diode_", DIODE),
    ("model__parasitic__diode_", DIODE),
    ("res_generic_nd", BODY_RESISTOR),
    ("res_generic_pd", BODY_RESISTOR),
    ("res_generic_", RESISTOR),
    ("res_high_po", BODY_RESISTOR),
    ("res_xhigh_po", BODY_RESISTOR),
)


@cache
def plain_model(model: str) -> str:
    """A model's name without the library's prefix.

    The "special" transistors of the standard cells are the plain ones, drawn narrower.
    """
    return model.lower().removeprefix(PREFIX).removeprefix("special_")


@cache
def family_of(model: str) -> Family | None:
    """The family of a SKY130 model, or None for a model that is not recognised in layouts."""
    return next((kind for start, kind in _FAMILIES if plain_model(model).startswith(start)), None)


@dataclass(frozen=True, slots=True)
class Part:
    """One device. Sizes are µm and µm², under the stock subcircuit's parameter names."""

    name: str
    """The instance's path in a netlist, or its position in a layout."""
    model: str
    family: Family
    nets: tuple[int, ...]
    sizes: Mapping[str, float]
    count: int = 1
    """How many lie in parallel."""
