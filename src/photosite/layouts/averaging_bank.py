"""One column of the averaging bank: switches at the bottom, shielded capacitors above."""

from typing import TYPE_CHECKING

from photosite.circuits.averaging_bank import AveragingBankParameters, averaging_bank
from photosite.layouts.buses import Bus, Link, control_bus
from photosite.layouts.capacitors import Stack, closed_by, guard_track
from photosite.layouts.column import TRACK_PITCH, Band, Column, can_route, half_width
from photosite.layouts.export import to_component
from photosite.layouts.rows import centred_rows

if TYPE_CHECKING:
    from gdsfactory import Component

STORED = ("row", "reset", "signal")
MAX_WIRING_WIDTH = 4000
"""On each side of the capacitors, however wide the pitch."""


def column(p: AveragingBankParameters, dummy_side: float | None = None) -> Column:
    circuit = averaging_bank(p, dummy_side)
    switches, capacitors = circuit.mosfets, list(circuit.capacitors.values())
    half = min(half_width(p.pitch), closed_by(capacitors) + MAX_WIRING_WIDTH)
    guard = guard_track(capacitors, half)
    # Beside the capacitors every signal runs between two ground tracks, and `row`, which ends
    # first, runs inside `reset`, so that no tab crosses another signal.
    x = [guard + index * TRACK_PITCH for index in range(5)]
    fixed = {"row": (-x[1],), "reset": (-x[3],), "signal": (x[1],), "in": (x[3],)}
    grounds = tuple(side * each for each in x[::2] for side in (-1, 1))

    def rows(*names: str) -> list[Band]:
        return [*centred_rows((switches[name] for name in names), half)]

    bands = [
        *(Bus(net) for net in ("vss", "vref")),
        *(control_bus(net, switches.values(), p.pitch) for net in ("clear", "sample")),
        *rows("clear_reset", "clear_signal"),
        Link("reset", "reset_next"),
        Link("signal", "signal_next"),
        *rows("merge_reset", "merge_signal"),
        *rows("store_reset", "store_signal"),
        Link("row", "row_next"),
        *rows("sample", "join"),
        Stack(capacitors, "vss", half),
    ]
    return Column(
        family="averaging_bank",
        pitch=p.pitch,
        half=half,
        bands=bands,
        bottom_pins=("join", "store_reset", "store_signal", "merge"),
        top_pins=("in",),
        fixed={"vss": grounds, **fixed},
        guarded=True,
        quiet=(*STORED, *(f"{net}_next" for net in STORED)),
    )


def fits(p: AveragingBankParameters) -> bool:
    return can_route(lambda: column(p))


def component(p: AveragingBankParameters) -> "Component":
    """The column, with `in` at the top and its own four controls at the bottom."""
    return to_component(column(p).draw())
