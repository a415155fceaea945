"""The comparator's column: two halves that are mirror images, wiring included."""

from typing import TYPE_CHECKING

from photosite.circuits.comparator import ComparatorParameters, comparator
from photosite.layouts.buses import Bus
from photosite.layouts.column import Band, Column, can_route, half_width, outermost_track
from photosite.layouts.export import to_component
from photosite.layouts.rows import centred_rows, mirrored_rows, width_of

if TYPE_CHECKING:
    from gdsfactory import Component

MAX_SPARE_WIDTH = 5000
"""Beside the widest transistor on each side, however wide the pitch."""


def _column(p: ComparatorParameters) -> Column:
    mosfets = comparator(p).mosfets
    half = min(half_width(p.pitch), max(map(width_of, mosfets.values())) + MAX_SPARE_WIDTH)
    twins = {f"{net}p": f"{net}n" for net in ("in", "out", "pre_", "foot_", "latch_", "stop_")}
    twins |= {second: first for first, second in twins.items()}

    def pairs(*names: str) -> list[Band]:
        both = [(mosfets[name.format("p")], mosfets[name.format("n")]) for name in names]
        return [*mirrored_rows(both, half, twins)]

    def on_axis(*names: str) -> list[Band]:
        return [*centred_rows((mosfets[name] for name in names), half)]

    # The inputs are at the top, as far as can be from the clock and the outputs.
    bands = [
        *(Bus(net) for net in ("vss", "vdd", "clk")),
        *on_axis("clock_n", "clock_p"),
        *on_axis("limiter"),
        *pairs("stop_{}0", "stop_{}1"),
        *on_axis("tail"),
        *pairs("output_{}_p", "output_{}_n"),
        *pairs("latch_{}_p", "precharge_{}", "precharge_foot_{}"),
        *pairs("latch_{}_n", "discharge_{}", "sense_{}"),
        *pairs("integrator_{}"),
        *pairs("input_{}0", "input_{}1"),
    ]
    edge = outermost_track(half)
    return Column(
        family="comparator",
        pitch=p.pitch,
        half=half,
        bands=bands,
        bottom_pins=("outp", "outn"),
        top_pins=("inp", "inn"),
        fixed={"vss": (-edge, edge)},
        guarded=True,
        twins=twins,
        quiet=("inp", "inn", "pre_p", "pre_n"),
    )


def fits(p: ComparatorParameters) -> bool:
    return can_route(lambda: _column(p))


def component(p: ComparatorParameters) -> "Component":
    """The comparator, with its inputs at the top and its outputs at the bottom."""
    return to_component(_column(p).draw())
