"""What collects a pixel's light, and the substrate taps beside it."""

from collections.abc import Mapping
from functools import reduce

from photosite.circuits.pixel import PixelParameters
from photosite.circuits.pixel_floorplan import (
    EDGE_MARGIN,
    PHOTOGATE_END,
    PHOTOGATE_STRAP,
    Floorplan,
)
from photosite.layouts.drawing import (
    LI_OVERHANG,
    LI_WIDTH,
    LICON,
    MCON,
    METAL_SPACE,
    VIA_PAD_LONG,
    VIA_PAD_SHORT,
    Cell,
    horizontal,
    vertical,
)
from photosite.layouts.rows import (
    CONTACT_INSET,
    CONTACTED,
    HVNTM_ENCLOSURE,
    IMPLANT_ENCLOSURE,
    NPC_SIDE,
    POLY_ENDCAP,
    POLY_PAD_HEIGHT,
    TAP_OVERHANG,
)
from photosite.pdk import layers
from photosite.pdk.geometry import Box
from photosite.pdk.layers import Layer

WELL_TAP_INSET = 330  # hvdifftap.19
TAP_WIDTH = 300
GATE_CONTACT = 190 + LICON.size // 2
"""From diffusion to the centre of a poly licon (licon.14)."""


def n_implants(p: PixelParameters) -> tuple[Layer, ...]:
    """The layers that every n-type diffusion of this pixel needs."""
    return (layers.NSDM, layers.HVNTM) if p.thick_oxide else (layers.NSDM,)


def leftmost_contact(p: PixelParameters, plan: Floorplan) -> int:
    """The least x at which a wire from below can contact the collector."""
    left = plan.windows[0].left
    if p.topology == "photogate":
        return left - PHOTOGATE_STRAP + CONTACTED // 2
    return left + (WELL_TAP_INSET + TAP_WIDTH // 2 if p.diode == "nwell" else CONTACTED // 2)


def draw(cell: Cell, p: PixelParameters, plan: Floorplan, x: int, tracks: Mapping[str, int]) -> int:
    """Draw the collector, and return how far up the local interconnect at `x` must reach."""
    window = reduce(Box.joined, plan.windows)
    if p.topology != "photogate" and p.diode == "nwell":
        return _draw_well_diode(cell, window, x)
    implant = window.grown(HVNTM_ENCLOSURE, 0)._replace(bottom=0, top=plan.pitch)
    for layer in n_implants(p):
        cell.add(layer, implant)
    if p.topology == "photogate":
        _draw_gate_contact(cell, window, tracks["photogate"])
        return _draw_photogate(cell, plan, leftmost_contact(p, plan))
    cell.add(layers.DIFF, window)
    cell.add(layers.DIODE_ID, window)
    licon = cell.add_cut(LICON, x, window.bottom + CONTACT_INSET + LICON.size // 2)
    return licon.top + LI_OVERHANG


def _draw_well_diode(cell: Cell, window: Box, x: int) -> int:
    cell.add(layers.NWELL, window)
    cell.add(layers.DIODE_ID, window)
    bottom = window.bottom + WELL_TAP_INSET
    tap = cell.add(
        layers.TAP, vertical(x, TAP_WIDTH, bottom, bottom + LICON.size + 2 * TAP_OVERHANG)
    )
    cell.add(layers.NSDM, tap.grown(IMPLANT_ENCLOSURE)._replace(bottom=0))
    return cell.add_cut(LICON, x, tap.y).top + LI_OVERHANG


def _draw_photogate(cell: Cell, plan: Floorplan, strap_x: int) -> int:
    """Strips under one plate of poly, with both ends of every strip joined."""
    first, last = plan.windows[0], plan.windows[-1]
    ends = first.bottom - PHOTOGATE_END // 2, first.top + PHOTOGATE_END // 2
    for window in plan.windows:
        cell.add(layers.DIFF, window.grown(0, PHOTOGATE_END))
        inner = window.grown(-CONTACT_INSET)
        for y in ends:
            cell.add_cuts(LICON, horizontal(y, LICON.size, inner.left, inner.right))
    cell.add(layers.POLY, first.joined(last).grown(POLY_ENDCAP, 0))
    for y in ends:
        cell.add(layers.LI, horizontal(y, LI_WIDTH, strap_x, last.right))
    cell.add(layers.LI, vertical(strap_x, LI_WIDTH, *ends).grown(0, LI_WIDTH // 2))
    return ends[0]


def _draw_gate_contact(cell: Cell, gate: Box, track: int) -> None:
    x = gate.right + GATE_CONTACT
    licon = cell.add_cut(LICON, x, gate.y)
    cell.add(
        layers.POLY, horizontal(gate.y, POLY_PAD_HEIGHT, gate.right, licon.right + 80)
    )  # licon.8a
    cell.add(layers.NPC, Box.around(x, gate.y, NPC_SIDE, NPC_SIDE))
    cell.add(layers.LI, licon.grown(0, LI_OVERHANG))
    cell.add_cut(MCON, x, gate.y)
    cell.add(layers.MET1, vertical(x, VIA_PAD_SHORT, track, gate.y + VIA_PAD_LONG // 2))


def draw_substrate_taps(cell: Cell, plan: Floorplan, ground_x: int) -> None:
    """A tap under the ground column; a wide pixel has another on its left, tied along the top."""
    bottom = plan.strip_top + CONTACT_INSET
    top = plan.pitch - EDGE_MARGIN
    xs = [ground_x, *([EDGE_MARGIN + TAP_WIDTH // 2] if plan.side_tap else [])]
    for x in xs:
        tap = cell.add(layers.TAP, vertical(x, TAP_WIDTH, bottom, top))
        cell.add(layers.PSDM, tap.grown(IMPLANT_ENCLOSURE))
        cell.add(layers.LI, tap)
        cell.add(layers.MET1, vertical(x, VIA_PAD_LONG, bottom, top))
        for cut in (LICON, MCON):
            cell.add_cuts(cut, tap.grown(0, -TAP_OVERHANG))
    cell.add_via(ground_x, tap.y)
    if plan.side_tap:
        tie = Box(min(xs), top, max(xs), top + METAL_SPACE)
        cell.add(layers.MET1, tie.grown(VIA_PAD_LONG // 2, 0))
