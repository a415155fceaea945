"""The analog part of a SAR column, from the DAC's switches up to the input, and the shared ramp.

A shared line that a column needs at several heights is a port at each, named LINE_PLACE.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from photosite.circuits.netlist import Capacitor, Circuit, Mosfet, rewired
from photosite.circuits.sar_adc import SarAdcParameters, analog, analog_column
from photosite.circuits.sar_adc.column import register_bits
from photosite.layouts import comparator, split_dac
from photosite.layouts.buses import Break, Bus, Jumper
from photosite.layouts.capacitors import PLATE_SPACE, Drop, Stack, closed_by, guard_track
from photosite.layouts.column import TRACK_PITCH, Band, Column, half_width, outermost_track
from photosite.layouts.rows import centred_rows, width_of
from photosite.pdk.geometry import nm

RAMP_PITCH = 20.0
MAX_WIRING_WIDTH = 6000
SENSITIVE_PAIRS = ("latch", "foot", "pre")
TALL_DAC = 230_000
"""Beside more plates than this, `outp` would be an antenna on the gates at its ends (ar.met2.1)."""


def shared_line(port: str) -> str:
    """The line that a port of the analog column or the ramp belongs to."""
    return port if port.endswith("_b") else port.partition("_")[0]


def with_local_ports(p: SarAdcParameters) -> Circuit:
    """The analog column with the ports that its layout has."""
    in_dac = {part.name for part in analog.dac(p)}
    parts: list[analog.Part] = []
    for part in analog_column(p):
        if isinstance(part, Mosfet) and part.gate == "drain":
            part = replace(part, gate=f"drain_{part.drain}")
        parts.append(part if part.name in in_dac else rewired(part, {"vdd": "vdd_upper"}))
    drains = [f"drain_sum{index}" for index in range(len(p.segments))]
    shared = ["vss", "vdd", "vdd_upper", "vref", "reset", *drains, "strobe", "sample", "boost"]
    ports = ("in", *_own_controls(p), *shared, *["ramp"] * p.calibrates)
    return Circuit(ports, tuple(parts))


def _own_controls(p: SarAdcParameters) -> list[str]:
    return ["outp", *["track"] * p.calibrates, *(f"d{bit}" for bit in register_bits(p))]


def column(p: SarAdcParameters, trims: Sequence[int]) -> Column:
    circuit, dac = with_local_ports(p), p.dac()
    capacitors = list(circuit.capacitors.values())
    plates = [each for each in analog.dac(p) if isinstance(each, Capacitor)]
    is_tall = sum(nm(each.length) + PLATE_SPACE for each in plates) > TALL_DAC
    decision = ("outp", "outp_long", "outp_upper") if is_tall else ("outp",)
    breaks = [[Break(lower, True), Break(upper, False)] for lower, upper in pairwise(decision)]
    below_dac, above_dac = breaks or ([], [])
    # To the router, the comparator's side of `out` is another net: it has another track.
    compare = {
        each.name: rewired(circuit.mosfets[each.name], {"out": "out_upper", "outp": decision[-1]})
        for each in analog.column_comparator(p)
    }
    widest = max(closed_by(capacitors), *map(width_of, compare.values()))
    half = min(half_width(p.pitch), widest + MAX_WIRING_WIDTH)
    guard = max(guard_track(capacitors, half), (len(SENSITIVE_PAIRS) + 1) * TRACK_PITCH)
    fixed = split_dac.fixed_tracks(dac, guard, half, passing=("outp", *["track"] * p.calibrates))
    fixed |= dict.fromkeys(decision, fixed["outp"])
    if p.calibrates:
        # `track` passes the comparator, where the mirror image of the `outp` track is taken.
        highest = f"bottom{dac.bits - 1}"
        fixed["track"], fixed[highest] = fixed[highest], fixed["track"]
    # The comparator's sensitive nets run inside the ground tracks, and its inputs between those
    # and a second pair, out of reach of the supply, the clocks and the next column.
    for place, net in enumerate(SENSITIVE_PAIRS, 1):
        fixed |= {f"{net}_p": (-place * TRACK_PITCH,), f"{net}_n": (place * TRACK_PITCH,)}
    inputs, outer = guard + TRACK_PITCH, guard + 2 * TRACK_PITCH
    fixed |= {"out_upper": (-inputs,), "hold": (inputs,), "vss_outer": (-outer, outer)}
    fixed |= {"tail": (0,), "outn": (-outermost_track(half),), "in": (-inputs,)}
    switches = [circuit.mosfets[each.name] for each in analog.sampling_switches(p)]
    buses = [Bus(net) for net in ("vss", "vdd", "vref")]
    bands: list[Band] = [
        *buses,
        *below_dac,
        *split_dac.segment_bands(dac, circuit, trims, half, alone=False),
        Drop("out_upper"),
        Jumper("vss", "vss_outer"),
        *above_dac,
        *reversed(comparator.core_rows(compare, half, beside_tail=["forget"])),
        Bus("strobe"),
        Bus("vdd_upper"),
        *reversed(comparator.clock_rows(compare, half)),
        Stack(analog.hold_capacitor(p), "vss", half),
        # A row each, so that no source runs beside `hold`.
        *(
            row
            for switch in reversed(switches[: len(switches) // 2])
            for row in centred_rows([switch], half)
        ),
        Jumper("vss", "vss_outer"),
        *centred_rows(switches[len(switches) // 2 :], half),
        *(Bus(net) for net in ("sample", *["ramp"] * p.calibrates, "boost")),
        Drop("boost", upward=True),
        Stack(analog.boost_capacitors(p), "boost", half),
    ]
    whole = Column(
        family="sar_analog",
        pitch=p.pitch,
        half=half,
        bands=bands,
        bottom_pins=_own_controls(p),
        top_pins=("in",),
        fixed=fixed,
        twins={
            net: image for net, image in comparator.mirror_images(compare).items() if net != "vss"
        },
        quiet=("hold", "out_upper", "pre_p", "pre_n"),
    )
    return split_dac.with_switches(whole, circuit, dac.bits, len(buses) + len(below_dac))


def ramp(p: SarAdcParameters) -> Column:
    parts, half = analog.ramp(p), half_width(RAMP_PITCH)
    capacitors = [part for part in parts if isinstance(part, Capacitor)]
    guard = guard_track(capacitors, half)
    return Column(
        family="sar_ramp",
        pitch=RAMP_PITCH,
        half=half,
        bands=[
            *(Bus(net) for net in ("vss", "vdd", "erase", "fill_b", "spill_b", "ramp")),
            *centred_rows((part for part in parts if isinstance(part, Mosfet)), half),
            Stack(capacitors, "vss", half),
        ],
        fixed={"vss": (-guard, guard)},
    )
