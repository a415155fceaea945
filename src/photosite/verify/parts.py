"""The flat list of devices that a layout and a netlist are both brought to."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

PREFIX = "sky130_fd_pr__"
PHOTODIODE = f"{PREFIX}model__parasitic__diode_ps2dn"
"""The PDK's own: deep n-well under areaid.po."""
RECOGNISED = "transistors up to 5 V, bipolars, MiM capacitors, varactors, diodes and resistors"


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
VARACTOR = Family("varactor", ("gate", "well", "substrate"))
PNP = Family("pnp", ("collector", "base", "emitter"))
NPN = Family("npn", ("collector", "base", "emitter", "substrate"))

_FAMILIES = (
    ("nfet_", NFET),
    ("pfet_", PFET),
    ("esd_nfet_g5", NFET),
    ("esd_pfet_g5", PFET),
    ("pnp_05v5", PNP),
    ("npn_05v5", NPN),
    ("cap_var", VARACTOR),
    ("cap_mim_", CAPACITOR),
    ("diode_", DIODE),
    ("model__parasitic__diode_", DIODE),
    ("res_generic_nd", BODY_RESISTOR),
    ("res_generic_pd", BODY_RESISTOR),
    ("res_generic_", RESISTOR),
    ("res_high_po", BODY_RESISTOR),
    ("res_xhigh_po", BODY_RESISTOR),
)

_STOCK = re.compile(
    r"(esd_)?[np]fet_(\d\dv\d|g5v0d10v5)(_[lhnm]vt)?|cap_mim_m3_[12]|[np][np][np]_05v5(_w.p..l.p..)?"
    r"|(model__parasitic__)?diode_p[wds]2[nd][dwn](_\d\dv\d)?(_[lhn]vt)?"
    r"|cap_var(_[lh]vt)?|res_generic_\w\w(__hv)?|res_x?high_po(_\dp\d\d)?"
)

_KLAYOUT_NAMES = {
    "model__cap_mim": "cap_mim_m3_1",
    "model__cap_mim_m4": "cap_mim_m3_2",
    "photodiode": PHOTODIODE.removeprefix(PREFIX),
    "res_generic_nd_hv": "res_generic_nd__hv",
    "res_generic_pd_hv": "res_generic_pd__hv",
}
"""What netlists for the PDK's KLayout LVS call the stock models."""


@cache
def plain_model(model: str) -> str:
    """A model's name without the library's prefix.

    The "special" transistors of the standard cells are the plain ones, drawn narrower.
    """
    name = model.lower().removeprefix(PREFIX).removeprefix("special_")
    # Bare, "photodiode" is more likely a subcircuit of the user's.
    return _KLAYOUT_NAMES.get(name, name) if model.lower().startswith(PREFIX) else name


@cache
def family_of(model: str) -> Family | None:
    """The family of a SKY130 model, or None for a model that is not recognised in layouts."""
    return next((kind for start, kind in _FAMILIES if plain_model(model).startswith(start)), None)


def is_stock(model: str) -> bool:
    """Whether this is a device of the library, whatever a netlist defines under its name.

    Magic names a generated cell after its device, as in sky130_fd_pr__nfet_01v8_648S5X.
    """
    return model.lower().startswith(PREFIX) and bool(_STOCK.fullmatch(plain_model(model)))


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
    pieces: tuple["Part", ...] = ()
    """The resistors that this one stands for, if it was merged from them."""
