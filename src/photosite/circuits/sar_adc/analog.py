"""The SAR ADC's transistors and capacitors: a column's DAC, comparator and hold, and the ramp."""

import math
from dataclasses import replace

from photosite.circuits.comparator import comparator
from photosite.circuits.gates import mosfet
from photosite.circuits.netlist import Capacitor, Circuit, Mosfet, rewired
from photosite.circuits.parameters import on_grid
from photosite.circuits.sar_adc.parameters import SarAdcParameters
from photosite.circuits.split_dac import split_dac
from photosite.pdk.devices import MIM_DENSITY, NFET, NFET_5V, NFET_NATIVE, PFET

Part = Mosfet | Capacitor

RAMP_PACKET = 4e-15
"""Coulombs that each stroke of the ramp's pump delivers, typically."""
RAMP_STEP = 3
"""LSB. Lock overshoots by up to a step, and the readings' window leaves room for 8."""
RAMP_PLATE = 14.0
SWITCH_LENGTH = 1.0
"""Of the 5 V switches. At their least length they leak ten times more: 0.4 LSB a slot when hot."""


def dac(p: SarAdcParameters) -> list[Part]:
    """The split DAC. `reset` empties `out` alone and `drain` the lower summing nodes.

    Were a lower node reset with its bits high, it would fall below ground as they were released.
    """
    circuit = split_dac(p.dac())
    mosfets = [
        # A thin-oxide switch would leak whole LSB off a summing node when hot.
        replace(
            each,
            flavour=NFET_5V,
            length=SWITCH_LENGTH,
            gate="reset" if each.drain == "out" else "drain",
        )
        if each.gate == "reset"
        else each
        for each in circuit.mosfets.values()
    ]
    return [*mosfets, *circuit.capacitors.values()]


def lone_comparator(p: SarAdcParameters) -> Circuit:
    """The comparator, with a switch that empties its tail between decisions.

    A floating tail would remember the lowest input so far, and pass that on to the DAC's reset.
    """
    circuit = comparator(p.comparator())
    switch = mosfet("forget", NFET, drain="tail", gate="clk_b", source="vss")
    return replace(circuit, devices=(*circuit.devices, switch))


def column_comparator(p: SarAdcParameters) -> list[Mosfet]:
    """`outp` fires if `hold` is above the DAC's `out`."""
    nets = {"inp": "hold", "inn": "out", "clk": "strobe"}
    return [rewired(each, nets) for each in lone_comparator(p).mosfets.values()]


def _unit(p: SarAdcParameters, name: str, top: str, bottom: str) -> Capacitor:
    return Capacitor(name=name, top=top, bottom=bottom, width=p.unit_size, length=p.unit_size)


def hold_capacitor(p: SarAdcParameters) -> list[Capacitor]:
    """As large as the DAC, so that the comparator kicks both of its inputs alike."""
    units = [_unit(p, f"hold_unit{index}", "vss", "hold") for index in range(p.pieces)]
    return [_unit(p, "dummy_below_hold", "vss", "vss"), *units]


def _sources(p: SarAdcParameters) -> dict[str, str]:
    """What the hold capacitor can sample, and the control that chooses each."""
    return {"in": "sample", **({"ramp": "track"} if p.calibrates else {})}


def sampling_switches(p: SarAdcParameters) -> list[Mosfet]:
    """5 V switches, whose gates are charged nearly to the supply and then lifted by `boost`.

    That passes 1 V at the slow corner, leaks little, and injects a charge that is linear in it.
    """
    sources = _sources(p).items()
    return [
        *(
            mosfet(
                f"switch_{net}",
                NFET_5V,
                drain="hold",
                gate=f"lift_{net}",
                source=net,
                length=SWITCH_LENGTH,
            )
            for net, _ in sources
        ),
        *(
            mosfet(f"charge_{net}", NFET_NATIVE, drain=f"lift_{net}", gate="vdd", source=control)
            for net, control in sources
        ),
    ]


def boost_capacitors(p: SarAdcParameters) -> list[Capacitor]:
    lifts = [_unit(p, f"boost_{net}", "boost", f"lift_{net}") for net in _sources(p)]
    return [*lifts, _unit(p, "dummy_above_boost", "vss", "vss")]


def ramp(p: SarAdcParameters) -> list[Part]:
    """A staircase: `bucket` is filled from the supply and spills, down to a threshold, on `ramp`.

    It needs no bias. More columns only load it, which makes the steps smaller.
    """
    area = RAMP_PACKET / (RAMP_STEP * p.lsb) / MIM_DENSITY
    count = math.ceil(area / RAMP_PLATE**2)
    side = on_grid((area / count) ** 0.5)
    return [
        mosfet("ramp_empty", NFET, drain="ramp", gate="erase", source="vss", width=2, length=0.5),
        mosfet("ramp_bucket", NFET, drain="vss", gate="bucket", source="vss", length=1),
        mosfet("ramp_fill", PFET, drain="bucket", gate="fill_b", source="vdd"),
        # A low-threshold one would leak ten steps' worth while the bucket fills, when hot.
        mosfet("ramp_spill", PFET, drain="ramp", gate="spill_b", source="bucket", length=0.5),
        # netgen cannot compare dummies of different sizes across cells.
        _unit(p, "dummy_ramp", "vss", "vss"),
        *(
            Capacitor(name=f"ramp_plate{index}", top="vss", bottom="ramp", width=side, length=side)
            for index in range(count)
        ),
    ]
