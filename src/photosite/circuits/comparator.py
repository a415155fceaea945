"""A clocked two-stage comparator that draws no static current.

While `clk` is low both outputs are low. When it rises, a low-threshold PMOS pair, which works
down to a common mode of 0 V, charges `pre_p` and `pre_n` from ground. The one that rises first
fires the latch: `outp` goes high if `inp` is above `inn`, `outn` otherwise. Either output then
cuts the pair's current, so that a decision costs only the charge that it needed.
"""

from typing import Annotated

from photosite.circuits.gates import inverter, mosfet
from photosite.circuits.netlist import Circuit, Mosfet
from photosite.circuits.parameters import Parameters, drawn
from photosite.pdk.devices import MIN_WIDTH, NFET, NFET_LVT, PFET, PFET_LVT
from photosite.schema import Range

SUPPLY = 1.8
INTEGRATOR_LENGTH = 2.0
SENSE_WIDTH, SENSE_LENGTH = 3.0, 0.5


class ComparatorParameters(Parameters):
    """Clocked, low-power comparator for inputs from 0 to 1 V."""

    pitch: Annotated[float, drawn(1, 100)] = 10.0
    """Column pitch."""
    input_width: Annotated[float, drawn(0.84, 60)] = 20.0
    """Width of each input transistor."""
    input_length: Annotated[float, drawn(0.35, 4)] = 0.6
    """Length of each input transistor: longer suits a common mode of 0 V, shorter one of 1 V."""
    tail_width: Annotated[float, drawn(0.42, 5)] = 0.42
    """Width of the transistor that sets the preamplifier's current: wider is faster and noisier."""
    tail_length: Annotated[float, drawn(0.15, 4)] = 3.0
    """Length of the transistor that sets the preamplifier's current."""
    integrator_width: Annotated[float, drawn(0.42, 20)] = 5.0
    """Width of each 2 um long integrating capacitor: wider is quieter, slower and costs energy."""
    latch_width: Annotated[float, drawn(0.42, 5)] = 1.0
    """Width of the latch's transistors."""
    common_mode: Annotated[float, Range(0, 1, "V")] = 0.5
    """Input common mode at which offset, noise, kickback and energy are measured."""
    load: Annotated[float, Range(0, 1e-12, "F")] = 5e-15
    """Capacitance that the benches put on each output."""
    source_capacitance: Annotated[float, Range(10e-15, 100e-12, "F")] = 500e-15
    """Capacitance that holds each input while kickback is measured."""


def _half(p: ComparatorParameters, side: str, other: str) -> list[Mosfet]:
    pre, latch, foot = f"pre_{side}", f"latch_{side}", f"foot_{side}"
    opposite = f"latch_{other}"
    return [
        # One stack would do; with one on each side, both outputs see the same load.
        mosfet(f"stop_{side}0", PFET, drain=f"stop_{side}", gate=f"out{side}", source="feed"),
        mosfet(f"stop_{side}1", PFET, drain="head", gate=f"out{other}", source=f"stop_{side}"),
        # Two halves, which the layout mirrors against those of the other side.
        *(
            mosfet(f"input_{side}{half}", PFET_LVT, drain=pre, gate=f"in{other}", source="tail",
                   width=p.input_width / 2, length=p.input_length)
            for half in (0, 1)
        ),
        # Hung from the supply, its channel is inverted all the way up to the decision.
        mosfet(f"integrator_{side}", PFET_LVT, drain="vdd", gate=pre, source="vdd",
               width=p.integrator_width, length=INTEGRATOR_LENGTH),
        mosfet(f"discharge_{side}", NFET, drain=pre, gate="clk_b", source="vss"),
        # A low threshold fires the latch before the pair runs out of headroom at 0 V.
        mosfet(f"sense_{side}", NFET_LVT, drain=foot, gate=pre, source="vss",
               width=SENSE_WIDTH, length=SENSE_LENGTH),
        mosfet(f"latch_{side}_n", NFET, drain=latch, gate=opposite, source=foot,
               width=p.latch_width),
        mosfet(f"latch_{side}_p", PFET, drain=latch, gate=opposite, source="vdd",
               width=p.latch_width),
        mosfet(f"precharge_{side}", PFET, drain=latch, gate="clk", source="vdd"),
        # Without it the foot would remember the last decision.
        mosfet(f"precharge_foot_{side}", PFET, drain=foot, gate="clk", source="vdd"),
        *inverter(f"output_{side}", input=latch, output=f"out{side}"),
    ]  # fmt: skip


def comparator(p: ComparatorParameters) -> Circuit:
    """The comparator's netlist."""
    return Circuit(
        ports=("inp", "inn", "clk", "outp", "outn", "vdd", "vss"),
        devices=(
            *inverter("clock", input="clk", output="clk_b"),
            # Always on, so that the clock does not have to charge its large gate.
            mosfet("limiter", PFET, drain="feed", gate="vss", source="vdd",
                   width=p.tail_width, length=p.tail_length),
            mosfet("tail", PFET, drain="tail", gate="clk_b", source="head",
                   width=2 * MIN_WIDTH, fingers=2),
            *_half(p, "p", "n"),
            *_half(p, "n", "p"),
        ),
    )  # fmt: skip
