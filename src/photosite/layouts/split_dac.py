"""The split DAC's column: switches at the bottom, then the segments, least significant first.

In that order no low bit's wire passes a higher summing node, where a few attofarads of coupling
would count as a whole LSB.
"""

from collections.abc import Sequence
from functools import lru_cache, partial
from typing import TYPE_CHECKING

from photosite.circuits.netlist import Circuit
from photosite.circuits.split_dac import SplitDacParameters, segments, split_dac
from photosite.layouts.bridge import Bridge, Foot
from photosite.layouts.buses import Bus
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
BITS_PER_GROUP = (6, 5, 4, 3, 2, 1)
"""Switches of several bits share rows. More is shorter, but takes more tracks."""


def _switch_rows(circuit: Circuit, bits: range, half: int) -> list[Band]:
    names = [("invert{}_p",), ("invert{}_n", "ground{}"), ("pass{}_n",), ("pass{}_p",)]
    mosfets = circuit.mosfets
    ordered = [mosfets[name.format(bit)] for row in names for bit in bits for name in row]
    return [*centred_rows(ordered, half)]


def _segment_bands(
    p: SplitDacParameters, circuit: Circuit, trims: Sequence[int], half: int
) -> list[Band]:
    bands: list[Band] = []
    capacitors = circuit.capacitors
    for index, segment in enumerate(segments(p)):
        node, order = segment.node, list(capacitors)
        names = order[order.index(f"dummy_below_{node}") : order.index(f"dummy_above_{node}") + 1]
        (switch,) = centred_rows([circuit.mosfets[f"reset_{node}"]], half)
        bands.append(Foot(switch, node, on_bridge=index > 0))
        bands.append(Stack([capacitors[name] for name in names], node, half, pin=node == "out"))
        if node != "out":
            bands.append(Bridge(capacitors[f"bridge_{node}"], trims[index], half))
    return bands


def _column(p: SplitDacParameters, trims: Sequence[int]) -> Column:
    circuit = split_dac(p)
    capacitors = list(circuit.capacitors.values())
    half = min(half_width(p.pitch), closed_by(capacitors) + MAX_WIRING_WIDTH)
    guard, edge = guard_track(capacitors, half), outermost_track(half)
    fixed: dict[str, tuple[int, ...]] = {"vss": (-guard, guard)}
    fixed |= {segment.node: (0,) for segment in segments(p)}
    # The highest bits run furthest up, so they run furthest from the summing nodes.
    for place, bit in enumerate(reversed(range(p.bits))):
        fixed[f"bottom{bit}"] = ((edge - place // 2 * TRACK_PITCH) * (-1) ** place,)
    upper = _segment_bands(p, circuit, trims, half)

    def grouped(size: int) -> Column:
        groups = [range(first, min(first + size, p.bits)) for first in range(0, p.bits, size)]
        return Column(
            family="split_dac",
            pitch=p.pitch,
            half=half,
            bands=[
                *(Bus(net) for net in ("vss", "vdd", "vref", "reset")),
                *(row for bits in groups for row in _switch_rows(circuit, bits, half)),
                *upper,
            ],
            bottom_pins=[f"d{bit}" for bit in range(p.bits)],
            fixed=fixed,
        )

    for size in BITS_PER_GROUP:
        if can_route(partial(grouped, size)):
            return grouped(size)
    raise DoesNotFit("too few tracks")


def fits(p: SplitDacParameters) -> bool:
    return can_route(lambda: _column(p, [0] * len(p.segments)))


@lru_cache(maxsize=16)
def _trimmed(p: SplitDacParameters) -> Cell:
    from photosite.layouts.trim import size_trims

    return _column(p, size_trims(p, lambda trims: _column(p, trims).draw())).draw()


def component(p: SplitDacParameters) -> "Component":
    """The DAC, its bridges trimmed against its own extracted parasitics, with `out` at the top."""
    return to_component(_trimmed(p))
