"""The split DAC's column: switches at the bottom, then the segments, least significant first.

In that order no low bit's wire passes a higher summing node, where a few attofarads of coupling
would count as a whole LSB.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache, partial
from typing import TYPE_CHECKING

from photosite.circuits.netlist import Circuit
from photosite.circuits.split_dac import SplitDacParameters, segments, split_dac
from photosite.layouts.bridge import Bridge, Foot
from photosite.layouts.buses import Bus, Jumper, control_bus
from photosite.layouts.capacitors import Stack, closed_by, guard_track
from photosite.layouts.column import (
    TRACK_PITCH,
    Band,
    Column,
    DoesNotFit,
    can_route,
    half_width,
    outermost_track,
)
from photosite.layouts.drawing import Cell
from photosite.layouts.export import to_component
from photosite.layouts.rows import centred_rows

if TYPE_CHECKING:
    from gdsfactory import Component

MAX_WIRING_WIDTH = 5000
"""On each side of the capacitors, however wide the pitch."""
BITS_PER_GROUP = (6, 5, 4, 3, 2)
"""Switches of several bits share rows. More is shorter, but takes more tracks.

With only one, the wires of the high bits would be long enough to break the antenna rule.
"""


def _switch_rows(circuit: Circuit, bits: range, half: int) -> list[Band]:
    names = [("invert{}_p",), ("invert{}_n", "ground{}"), ("pass{}_n",), ("pass{}_p",)]
    mosfets = circuit.mosfets
    ordered = [mosfets[name.format(bit)] for row in names for bit in bits for name in row]
    return [*centred_rows(ordered, half)]


def segment_bands(
    p: SplitDacParameters, circuit: Circuit, trims: Sequence[int], half: int, *, alone: bool
) -> list[Band]:
    """`alone`, the DAC ends in a port. Otherwise each reset switch has a bus, to save a track."""
    bands: list[Band] = []
    capacitors = circuit.capacitors
    for index, segment in enumerate(segments(p)):
        node, order = segment.node, list(capacitors)
        names = order[order.index(f"dummy_below_{node}") : order.index(f"dummy_above_{node}") + 1]
        switch = circuit.mosfets[f"reset_{node}"]
        local = f"{switch.gate}_at_{node}" if alone else switch.gate
        (row,) = centred_rows([replace(switch, gate=local)], half)
        feed = Jumper(switch.gate, local) if alone else Bus(local)
        bands.append(Foot(row, node, on_bridge=index > 0, feed=feed))
        bands.append(
            Stack([capacitors[name] for name in names], node, half, alone and node == "out")
        )
        if node != "out":
            bands.append(Bridge(capacitors[f"bridge_{node}"], trims[index], half))
    return bands


def fixed_tracks(
    p: SplitDacParameters, guard: int, half: int, passing: Sequence[str] = ()
) -> dict[str, tuple[int, ...]]:
    """What runs furthest up runs furthest from the summing nodes: `passing`, then the high bits."""
    fixed: dict[str, tuple[int, ...]] = {"vss": (-guard, guard)}
    fixed |= {segment.node: (0,) for segment in segments(p)}
    for place, net in enumerate([*passing, *(f"bottom{bit}" for bit in reversed(range(p.bits)))]):
        fixed[net] = ((outermost_track(half) - place // 2 * TRACK_PITCH) * (-1) ** place,)
    return fixed


def with_switches(column: Column, circuit: Circuit, bits: int, below: int) -> Column:
    """Put the bits' switches above the first `below` bands, as densely as can be routed."""

    def grouped(size: int) -> Column:
        groups = [range(first, min(first + size, bits)) for first in range(0, bits, size)]
        rows = [row for group in groups for row in _switch_rows(circuit, group, column.half)]
        return replace(column, bands=[*column.bands[:below], *rows, *column.bands[below:]])

    for size in BITS_PER_GROUP:
        if can_route(partial(grouped, size)):
            return grouped(size)
    raise DoesNotFit("too few tracks")


def _column(p: SplitDacParameters, trims: Sequence[int]) -> Column:
    circuit = split_dac(p)
    capacitors = list(circuit.capacitors.values())
    half = min(half_width(p.pitch), closed_by(capacitors) + MAX_WIRING_WIDTH)
    # Each segment's jumper adds to the metal 3 on the reset switches, by up to the wiring's width.
    length = p.pitch + len(p.segments) * 2 * half / 1000
    reset = control_bus("reset", circuit.mosfets.values(), length)
    buses = [*(Bus(net) for net in ("vss", "vdd", "vref")), reset]
    column = Column(
        family="split_dac",
        pitch=p.pitch,
        half=half,
        bands=[*buses, *segment_bands(p, circuit, trims, half, alone=True)],
        bottom_pins=[f"d{bit}" for bit in range(p.bits)],
        fixed=fixed_tracks(p, guard_track(capacitors, half), half),
    )
    return with_switches(column, circuit, p.bits, len(buses))


def fits(p: SplitDacParameters) -> bool:
    return can_route(lambda: _column(p, [0] * len(p.segments)))


@lru_cache(maxsize=16)
def _trimmed(p: SplitDacParameters) -> Cell:
    from photosite.layouts.trim import size_trims

    return _column(p, size_trims(p, split_dac(p), lambda trims: _column(p, trims).draw())).draw()


def component(p: SplitDacParameters) -> "Component":
    """The DAC, its bridges trimmed against its own extracted parasitics, with `out` at the top."""
    return to_component(_trimmed(p))
