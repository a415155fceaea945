"""One column of the passive averaging bank of Kemeny and co-authors' multiresolution sensor.

A column has one capacitor of each of the three banks, and a switch from each to the next
column: `X_next` abuts the neighbour's `X`. To average n rows of m columns:

1. `clear` sets the `reset` and `signal` capacitors to `vref`, during the first `sample`.
2. `sample` takes a row's reset levels on the `row` capacitors, and `join` shorts m of them.
3. `store_reset` of the kernel's i-th column shares that mean with its `reset` capacitor.
4. Steps 2 and 3 repeat for the row's signal levels, with `store_signal`; then for each row.
5. `merge` shorts the n capacitors of both second banks, and `reset` - `signal` is the result.
"""

import math
from typing import Annotated, Self

from pydantic import model_validator

from photosite.circuits.gates import mosfet
from photosite.circuits.netlist import Capacitor, Circuit
from photosite.circuits.parameters import Parameters, drawn, on_grid
from photosite.pdk.devices import MIM_BIAS, MIM_DENSITY, NFET_5V, NFET_LVT
from photosite.schema import OneOf, Range

SWITCH_LENGTH = 0.5
WIRING_WIDTH = 5.3
"""Micrometres of the pitch that the capacitors leave to wires and shields."""
MAX_UNIT_SIDE = 20.0
MIN_UNIT_SIDE = 2.0

# From bottom to top; None is a dummy. The two second banks share a centroid, and a dummy keeps
# each net from coupling to the next.
UNIT_ORDER = (None, "row", "row", None, "reset", None, "signal", "signal", None, "reset", None)


class AveragingBankParameters(Parameters):
    """One column of a switched-capacitor bank that averages blocks of pixels, with CDS."""

    pitch: Annotated[float, drawn(1, 100)] = 10.0
    """Column pitch."""
    supply: Annotated[float, OneOf((1.8, 3.3), "V")] = 3.3
    """High level of the controls. 3.3 V uses 5 V switches, 1.8 V low-threshold ones."""
    capacitance: Annotated[float, Range(50e-15, 1e-12, "F")] = 300e-15
    """Capacitance of each of the column's three capacitors."""
    switch_width: Annotated[float, drawn(0.42, 5)] = 0.5
    """Width of every switch."""
    kernel_rows: Annotated[int, Range(1, 32, step=1)] = 4
    """Rows n of the largest kernel that the benches average."""
    kernel_cols: Annotated[int, Range(1, 32, step=1)] = 4
    """Columns m of the largest kernel that the benches average; at least `kernel_rows`."""

    @model_validator(mode="after")
    def _has_a_capacitor_per_row(self) -> Self:
        check_kernel(self.kernel_rows, self.kernel_cols)
        return self


def check_kernel(rows: int, cols: int) -> None:
    if rows > cols:
        raise ValueError(
            f"kernel_rows: {rows} is more than kernel_cols, and each row is held "
            f"by one of the kernel's columns. Allowed: 1 to {cols}"
        )


def _units(p: AveragingBankParameters) -> tuple[int, float, float]:
    """Count, width and length of the plates of half a capacitor, as square as the pitch allows."""
    area = p.capacitance / 2 / MIM_DENSITY
    width = on_grid(max(min(area**0.5 - MIM_BIAS, p.pitch - WIRING_WIDTH), MIN_UNIT_SIDE))
    length = area / (width + MIM_BIAS)
    count = math.ceil(length / MAX_UNIT_SIDE)
    return count, width, on_grid(length / count - MIM_BIAS)


def averaging_bank(p: AveragingBankParameters, dummy_side: float | None = None) -> Circuit:
    """The netlist of one column. Its dummies are as wide as its plates, or squares of this side."""
    flavour = NFET_5V if p.supply > 1.8 else NFET_LVT
    connections = {
        "sample": ("in", "sample", "row"),
        "join": ("row", "join", "row_next"),
        "store_reset": ("row", "store_reset", "reset"),
        "store_signal": ("row", "store_signal", "signal"),
        "clear_reset": ("vref", "clear", "reset"),
        "clear_signal": ("vref", "clear", "signal"),
        "merge_reset": ("reset", "merge", "reset_next"),
        "merge_signal": ("signal", "merge", "signal_next"),
    }
    switches = [
        mosfet(name, flavour, source=source, gate=gate, drain=drain,
               width=p.switch_width, length=SWITCH_LENGTH)
        for name, (source, gate, drain) in connections.items()
    ]  # fmt: skip
    count, width, length = _units(p)
    order = [net for net in UNIT_ORDER for _ in range(count if net else 1)]
    dummy = (dummy_side, dummy_side) if dummy_side else (width, MIN_UNIT_SIDE)
    # The grounded top plates shield the stored levels from light and from wiring above.
    units = [
        Capacitor(name=f"{net or 'dummy'}_unit{position}", top="vss", bottom=net or "vss",
                  width=width if net else dummy[0], length=length if net else dummy[1])
        for position, net in enumerate(order)
    ]  # fmt: skip
    return Circuit(
        ports=(
            *("in", "row", "row_next", "reset", "reset_next", "signal", "signal_next"),
            *("sample", "join", "store_reset", "store_signal", "merge", "clear", "vref", "vss"),
        ),
        devices=(*switches, *units),
    )
