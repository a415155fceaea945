"""A charge-redistribution DAC whose binary array is split by bridge capacitors.

While `reset` is high the summing nodes are at `vss`. Once it is low, raising bit `d<k>` moves
that bit's bottom plates from `vss` to `vref`, and `out` rises by 2^k LSB. `d0` is the least
significant bit. Bits that are high during reset count negatively when they fall.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Self

from pydantic import Field, field_validator, model_validator

from photosite.circuits.gates import inverter, mosfet
from photosite.circuits.netlist import Capacitor, Circuit, Device
from photosite.circuits.parameters import Parameters, drawn, on_grid
from photosite.pdk.devices import GRID, MIM_BIAS, MIM_DENSITY, NFET, NFET_LVT, PFET_LVT
from photosite.pdk.devices import mim_capacitance as mim
from photosite.schema import Range

SUPPLY = 1.8
SEGMENTS_ALLOWED = "1 to 3 whole numbers, each 1 or more, that add up to 4 to 12 bits"
RESET_SWITCH_CAPACITANCE = 0.36e-15
"""Farads: junction and overlap of the reset switch's drain, averaged over 0 to 1 V."""


class SplitDacParameters(Parameters):
    """Capacitor DAC split into segments by bridge capacitors, with its switches."""

    pitch: Annotated[float, drawn(1, 100)] = 10.0
    """Column pitch."""
    segments: tuple[int, ...] = Field((3, 3, 4), json_schema_extra={"allowed": SEGMENTS_ALLOWED})
    """Bits per segment, most significant first."""
    unit_size: Annotated[float, drawn(1.8, 10)] = 2.0
    """Side of the square unit capacitor."""
    switch_width: Annotated[float, drawn(0.42, 5)] = 0.84
    """Width of the reference and ground switches."""
    reference: Annotated[float, Range(0.2, 1.8, "V")] = 1.0
    """Voltage on `vref`, which is the full scale."""
    boundary_step: Annotated[float, Range(0, 16)] = 0.0
    """LSB by which each step of the top segment exceeds 1 LSB. 0 nulls it."""
    reference_package: Path | None = Field(None, json_schema_extra={"allowed": "a file's path"})
    """Two-port Touchstone file of a package or bond wire: the source on port 1, `vref` on 2."""

    @field_validator("segments", mode="before")
    @classmethod
    def _check_segments(cls, value: object) -> object:
        if not (
            isinstance(value, list | tuple)
            and 1 <= len(value) <= 3
            and all(type(bits) is int and bits >= 1 for bits in value)
            and 4 <= sum(value) <= 12
        ):
            raise ValueError(f"{value!r} is not valid. Allowed: a list of {SEGMENTS_ALLOWED}")
        return value

    @model_validator(mode="after")
    def _can_make_the_step(self) -> Self:
        # Beyond a quarter of a top step the bridge would be too small to draw.
        most = (1 << self.bits - self.segments[0]) / 4 if len(self.segments) > 1 else 0
        if self.boundary_step > most:
            raise ValueError(
                f"boundary_step: {self.boundary_step:g} is too large for segments "
                f"{list(self.segments)}. Allowed: 0 to {most:g}"
            )
        return self

    @property
    def bits(self) -> int:
        return sum(self.segments)

    @property
    def lsb(self) -> float:
        """The ideal step in volts."""
        return self.reference / (1 << self.bits)


@dataclass(frozen=True)
class Segment:
    """One binary array and the node on which it sums."""

    node: str
    bits: range


def segments(p: SplitDacParameters) -> list[Segment]:
    """The segments, least significant first. The last one sums on `out`."""
    found: list[Segment] = []
    for index, size in enumerate(reversed(p.segments)):
        first = found[-1].bits.stop if found else 0
        node = "out" if index == len(p.segments) - 1 else f"sum{index}"
        found.append(Segment(node, range(first, first + size)))
    return found


def _plate_for(capacitance: float, widest: float) -> tuple[float, float]:
    """The plate on the grid, nearly square or `widest` wide, that is closest to `capacitance`.

    One grid step in one side is a quarter of an LSB at 10 bits, so both sides are searched.
    """
    area = capacitance / MIM_DENSITY
    widths = [on_grid(min(area**0.5 - MIM_BIAS, widest) - step * GRID) for step in range(40)]
    plates = [(width, on_grid(area / (width + MIM_BIAS) - MIM_BIAS)) for width in widths]
    return min(plates, key=lambda plate: abs(mim(*plate) - capacitance))


def _bridge(p: SplitDacParameters, lower: Segment, upper: Segment) -> Capacitor:
    """In series with all that hangs on the lower node, the bridge must look like one unit.

    A smaller one shrinks all lower steps, which leaves an excess at the upper segment's steps.
    """
    steps = 1 << len(lower.bits)
    load = steps * mim(p.unit_size, p.unit_size) + RESET_SWITCH_CAPACITANCE
    excess = p.boundary_step / (1 << upper.bits.start) if upper.node == "out" else 0
    width, length = _plate_for(load / (steps * (1 + excess) - 1), p.unit_size)
    # The bottom plate's capacitance to the substrate does least harm on the upper node.
    return Capacitor(
        name=f"bridge_{lower.node}", top=lower.node, bottom=upper.node, width=width, length=length
    )


def _array(p: SplitDacParameters, segment: Segment) -> list[Capacitor]:
    """A segment's capacitors in their order in the layout, with a dummy at each end.

    Position i holds a unit of the bit that its trailing zeros count down to, which spreads
    each bit evenly and centres all of them on the same point.
    """

    def unit(name: str, top: str, bottom: str) -> Capacitor:
        return Capacitor(name=name, top=top, bottom=bottom, width=p.unit_size, length=p.unit_size)

    units = []
    for position in range(1, 1 << len(segment.bits)):
        bit = segment.bits[-(position & -position).bit_length()]
        units.append(unit(f"bit{bit}_unit{position}", segment.node, f"bottom{bit}"))
    if segment.bits.start == 0:
        units.insert(0, unit("terminator", segment.node, "vss"))
    return [
        unit(f"dummy_below_{segment.node}", "vss", "vss"),
        *units,
        unit(f"dummy_above_{segment.node}", "vss", "vss"),
    ]


def _bit_switch(p: SplitDacParameters, bit: int) -> list[Device]:
    on, off, plate = f"d{bit}", f"d{bit}_b", f"bottom{bit}"
    width = p.switch_width
    return [
        *inverter(f"invert{bit}", input=on, output=off),
        mosfet(f"ground{bit}", NFET, drain=plate, gate=off, source="vss", width=width),
        # Low thresholds: near 1 V neither standard transistor would conduct.
        mosfet(f"pass{bit}_n", NFET_LVT, drain=plate, gate=on, source="vref", width=width),
        mosfet(f"pass{bit}_p", PFET_LVT, drain=plate, gate=off, source="vref", width=width),
    ]


def split_dac(p: SplitDacParameters) -> Circuit:
    """The DAC's netlist."""
    devices: list[Device] = []
    parts = segments(p)
    for index, segment in enumerate(parts):
        devices.append(
            mosfet(f"reset_{segment.node}", NFET, drain=segment.node, gate="reset", source="vss")
        )
        devices += _array(p, segment)
        if segment.node != "out":
            devices.append(_bridge(p, segment, parts[index + 1]))
    for bit in range(p.bits):
        devices += _bit_switch(p, bit)
    inputs = [f"d{bit}" for bit in range(p.bits)]
    return Circuit(ports=("out", *inputs, "reset", "vref", "vdd", "vss"), devices=tuple(devices))
