"""How large a pixel's light-sensitive area can be. Lengths are nanometres.

The netlist needs this as much as the layout does, since the diode's size is a device parameter.
Transistors and row lines take a strip along the bottom; column lines and the substrate tap
take a channel on the right.
"""

import math
from dataclasses import dataclass
from typing import Literal

from photosite.pdk.geometry import Box, nm, off_coarse_grid, snap

Collector = Literal["nwell", "diffusion", "photogate"]

TRACK_PITCH = 400
"""A via's landing (via.1a + 2 via.4a) and the space to the next (m1.2, m2.2)."""
EDGE_MARGIN = 200
"""Keeps implants and thick oxide around the collector inside the pixel (hvntm.3)."""
CHAIN_BOTTOM = off_coarse_grid(560)
"""Room under the transistors for their gate contacts (licon.8, licon.1, licon.14)."""
SIDE_TAP_WIDTH = 800
"""A second tap on the left, with its clearances."""
TAP_REACH = 13_000
"""Diffusion wider than this needs that second tap to stay within 15 µm of one."""
PHOTOGATE_END = 400
"""The contacted diffusion at each end of a photogate."""
PHOTOGATE_STRAP = 400
"""Room on the left of a photogate for the wire that joins its two ends."""
MAX_PHOTOGATE_WIDTH = 5600
"""Of one strip (licon.12)."""
MAX_PHOTOGATE_LENGTH = 20_000
"""The longest transistor in the models."""
PHOTOGATE_STRIP_SPACE = 300
"""hvdifftap.15a"""
MIN_WINDOW = 1200
"""Room for a well tap inside the smallest n-well (hvdifftap.19)."""


@dataclass(frozen=True)
class Floorplan:
    pitch: int
    windows: tuple[Box, ...]
    """The junction, or the gate area of each strip of a photogate."""
    channel_left: int
    """Where the column lines' channel begins."""
    strip_top: int
    """Where the strip of transistors and row lines ends."""
    side_tap: bool

    @property
    def area(self) -> float:
        """The light-sensitive area in square micrometres."""
        return sum(window.width * window.height for window in self.windows) / 1e6

    @property
    def fits(self) -> bool:
        return all(min(window.width, window.height) >= MIN_WINDOW for window in self.windows)


def floorplan(
    *,
    pitch: float,
    collector: Collector,
    thick_oxide: bool,
    transistor_width: float,
    row_lines: int,
    column_lines: int,
) -> Floorplan:
    """Give the collector all the room that rules and wires leave."""
    size = nm(pitch)
    # Two more tracks in the strip carry the supply, and the sense node and output.
    strip = max(
        (row_lines + 2) * TRACK_PITCH,
        CHAIN_BOTTOM + nm(transistor_width) + 430,  # hvdifftap.18
    )
    channel = max(column_lines * TRACK_PITCH, 1300)  # a tap and twice hvdifftap.20
    if collector == "nwell":
        well_space = 2000 if thick_oxide else 1270  # hvnwell.8, nwell.2a
        strip = max(strip, well_space - EDGE_MARGIN)
        channel = max(channel, well_space - EDGE_MARGIN)
    side_tap = collector != "nwell" and size - channel > TAP_REACH
    left = EDGE_MARGIN + (SIDE_TAP_WIDTH if side_tap else 0)
    room = Box(left, strip, size - channel, size - EDGE_MARGIN)
    windows = _photogate_strips(room) if collector == "photogate" else (room,)
    return Floorplan(size, windows, room.right, strip, side_tap)


def _photogate_strips(room: Box) -> tuple[Box, ...]:
    # The gate's own contact takes as much room on the right as the strap does on the left.
    gates = room.grown(-PHOTOGATE_STRAP, -PHOTOGATE_END)
    count = max(1, math.ceil(gates.width / MAX_PHOTOGATE_WIDTH))
    step = snap((gates.width + PHOTOGATE_STRIP_SPACE) / count)
    top = min(gates.top, gates.bottom + MAX_PHOTOGATE_LENGTH)
    first = Box(gates.left, gates.bottom, gates.left + step - PHOTOGATE_STRIP_SPACE, top)
    return tuple(first.moved(index * step, 0) for index in range(count))
