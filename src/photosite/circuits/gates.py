"""Shorthand for the transistors and gates that circuits are written with."""

import math

from photosite.circuits.netlist import Capacitor, Mosfet
from photosite.circuits.parameters import MAX_FINGER_WIDTH, on_grid
from photosite.pdk.devices import MIM_BIAS, MIM_DENSITY, MIN_WIDTH, NFET, PFET, Flavour


def mosfet(
    name: str,
    flavour: Flavour,
    *,
    drain: str,
    gate: str,
    source: str,
    width: float = MIN_WIDTH,
    length: float | None = None,
    fingers: int | None = None,
) -> Mosfet:
    """A transistor with its bulk on `vss` or `vdd`, of minimum size unless told.

    A wide one is folded into equal fingers, each on the grid.
    """
    fingers = fingers or math.ceil(width / MAX_FINGER_WIDTH)
    return Mosfet(
        name=name,
        flavour=flavour,
        drain=drain,
        gate=gate,
        source=source,
        bulk="vss" if flavour.polarity == "n" else "vdd",
        width=round(on_grid(width / fingers) * fingers, 3),
        length=length or flavour.min_length,
        fingers=fingers,
    )


def inverter(name: str, *, input: str, output: str) -> tuple[Mosfet, Mosfet]:
    """A small 1.8 V inverter; its transistors are `name`_n and `name`_p."""
    return (
        mosfet(f"{name}_n", NFET, drain=output, gate=input, source="vss"),
        mosfet(f"{name}_p", PFET, drain=output, gate=input, source="vdd", width=2 * MIN_WIDTH),
    )


def plate(name: str, *, top: str, bottom: str, farads: float, width: float) -> Capacitor:
    """A MiM capacitor of this width, and as long as `farads` need."""
    length = on_grid(farads / MIM_DENSITY / (width + MIM_BIAS) - MIM_BIAS)
    return Capacitor(name=name, top=top, bottom=bottom, width=width, length=length)
