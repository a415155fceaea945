"""A clocked two-stage comparator that draws no static current.

While `clk` is low both outputs are low. When it rises, a low-threshold PMOS pair, which works
down to a common mode of 0 V, charges `pre_p` and `pre_n` from ground. The one that rises first
fires the latch: `outp` goes high if `inp` is above `inn`, `outn` otherwise.
"""

from typing import Annotated

from photosite.circuits.gates import inverter, mosfet
from photosite.circuits.netlist import Circuit, Mosfet
from photosite.circuits.parameters import Parameters, drawn
from photosite.pdk.devices import NFET, PFET, PFET_LVT
from photosite.schema import Range

SUPPLY = 1.8


class ComparatorParameters(Parameters):
    """Clocked, low-power comparator for inputs from 0 to 1 V."""

    pitch: Annotated[float, drawn(1, 100)] = 10.0
    """Column pitch."""
    input_width: Annotated[float, drawn(0.84, 60)] = 16.0
    """Width of each input transistor."""
    input_length: Annotated[float, drawn(0.35, 4)] = 0.35
    """Length of each input transistor."""
    tail_width: Annotated[float, drawn(0.84, 10)] = 0.84
    """Width of the preamplifier's tail transistor: wider is faster and noisier."""
    tail_length: Annotated[float, drawn(0.15, 4)] = 0.5
    """Length of the preamplifier's tail transistor."""
    latch_width: Annotated[float, drawn(0.42, 5)] = 2.0
    """Width of the latch's transistors."""
    common_mode: Annotated[float, Range(0, 1, "V")] = 0.5
    """Input common mode at which offset, noise, kickback and energy are measured."""
    load: Annotated[float, Range(0, 1e-12, "F")] = 5e-15
    """Capacitance that the benches put on each output."""


def _half(p: ComparatorParameters, side: str, other: str) -> list[Mosfet]:
    pre, latch, foot = f"pre_{side}", f"latch_{side}", f"foot_{side}"
    opposite = f"latch_{other}"
    return [
        # Two halves, so that the layout can cross them around a common centroid.
        *(
            mosfet(f"input_{side}{half}", PFET_LVT, drain=pre, gate=f"in{other}", source="tail",
                   width=p.input_width / 2, length=p.input_length)
            for half in (0, 1)
        ),
        mosfet(f"discharge_{side}", NFET, drain=pre, gate="clk_b", source="vss"),
        mosfet(f"sense_{side}", NFET, drain=foot, gate=pre, source="vss",
               width=p.latch_width, length=0.5),
        mosfet(f"latch_{side}_n", NFET, drain=latch, gate=opposite, source=foot,
               width=p.latch_width),
        mosfet(f"latch_{side}_p", PFET, drain=latch, gate=opposite, source="vdd",
               width=p.latch_width),
        mosfet(f"precharge_{side}", PFET, drain=latch, gate=pre, source="vdd"),
        # Without it the foot would remember the last decision.
        mosfet(f"precharge_foot_{side}", PFET, drain=foot, gate=pre, source="vdd"),
        *inverter(f"output_{side}", input=latch, output=f"out{side}"),
    ]  # fmt: skip


def comparator(p: ComparatorParameters) -> Circuit:
    """The comparator's netlist."""
    tail = mosfet(
        "tail", PFET, drain="tail", gate="clk_b", source="vdd",
        width=p.tail_width, length=p.tail_length, fingers=2,
    )  # fmt: skip
    return Circuit(
        ports=("inp", "inn", "clk", "outp", "outn", "vdd", "vss"),
        devices=(
            *inverter("clock", input="clk", output="clk_b"),
            tail,
            *_half(p, "p", "n"),
            *_half(p, "n", "p"),
        ),
    )
