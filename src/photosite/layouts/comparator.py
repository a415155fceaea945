"""The comparator's column: two halves that are mirror images, wiring included."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from photosite.circuits.comparator import ComparatorParameters, comparator
from photosite.circuits.netlist import Mosfet
from photosite.layouts.buses import Bus
from photosite.layouts.column import Band, Column, can_route, half_width, outermost_track
from photosite.layouts.export import to_component
from photosite.layouts.rows import centred_rows, mirrored_rows, width_of

if TYPE_CHECKING:
    from gdsfactory import Component

STOPS = ("stop_{}0", "stop_{}1")
LATCH = (
    *("output_{}_p", "output_{}_n", "latch_{}_p", "precharge_{}", "precharge_foot_{}"),
    *("latch_{}_n", "discharge_{}", "sense_{}"),
)
INTEGRATORS = ("integrator_{}",)
INPUTS = ("input_{}0", "input_{}1")
MAX_GUARD_DISTANCE = 15_000
"""The limiter's gate is wired to both ground tracks, and more wire would be an antenna."""
MAX_SPARE_WIDTH = 5000
"""Beside the widest transistor on each side, however wide the pitch."""


def mirror_images(mosfets: Mapping[str, Mosfet]) -> dict[str, str]:
    """Each of the comparator's nets and its image, read off its two halves."""
    images = {net: net for each in mosfets.values() for net in (each.drain, each.gate, each.source)}
    for name in (*STOPS, *LATCH, *INTEGRATORS, *INPUTS):
        left, right = mosfets[name.format("p")], mosfets[name.format("n")]
        for one, other in ((left.drain, right.drain), (left.gate, right.gate)):
            images |= {one: other, other: one}
    return images


def _on_axis(mosfets: Mapping[str, Mosfet], half: int, *names: str) -> list[Band]:
    return [*centred_rows((mosfets[name] for name in names), half)]


def clock_rows(mosfets: Mapping[str, Mosfet], half: int) -> list[Band]:
    """The clock's inverter, which goes before `core_rows`."""
    return _on_axis(mosfets, half, "clock_n", "clock_p")


def core_rows(
    mosfets: Mapping[str, Mosfet], half: int, beside_tail: Sequence[str] = ()
) -> list[Band]:
    """The rest, ending with the inputs, which are thus as far as can be from all that switches."""
    twins = {net: image for net, image in mirror_images(mosfets).items() if image != net}

    def pairs(*names: str) -> list[Band]:
        both = [(mosfets[name.format("p")], mosfets[name.format("n")]) for name in names]
        return [*mirrored_rows(both, half, twins)]

    return [
        *_on_axis(mosfets, half, "limiter"),
        *pairs(*STOPS),
        *_on_axis(mosfets, half, "tail", *beside_tail),
        *pairs(*LATCH),
        *pairs(*INTEGRATORS),
        *pairs(*INPUTS),
    ]


def _column(p: ComparatorParameters) -> Column:
    mosfets = comparator(p).mosfets
    half = min(half_width(p.pitch), max(map(width_of, mosfets.values())) + MAX_SPARE_WIDTH)
    edge = outermost_track(min(half, MAX_GUARD_DISTANCE))
    return Column(
        family="comparator",
        pitch=p.pitch,
        half=half,
        bands=[
            *(Bus(net) for net in ("vss", "vdd", "clk")),
            *clock_rows(mosfets, half),
            *core_rows(mosfets, half),
        ],
        bottom_pins=("outp", "outn"),
        top_pins=("inp", "inn"),
        fixed={"vss": (-edge, edge)},
        guarded=True,
        twins=mirror_images(mosfets),
        quiet=("inp", "inn", "pre_p", "pre_n"),
    )


def fits(p: ComparatorParameters) -> bool:
    return can_route(lambda: _column(p))


def component(p: ComparatorParameters) -> "Component":
    """The comparator, with its inputs at the top and its outputs at the bottom."""
    return to_component(_column(p).draw())
