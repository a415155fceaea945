"""The pixel, drawn by hand around its floorplan. It tiles in X and Y.

The transistors are one strip of diffusion along the bottom. Each contact and gate has a vertical
piece of local interconnect that meets its net's horizontal metal 1 track.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from photosite.circuits.pixel import PixelParameters, chain, lines, pixel_floorplan, reset_switch
from photosite.circuits.pixel_floorplan import CHAIN_BOTTOM, EDGE_MARGIN, TRACK_PITCH, Floorplan
from photosite.layouts import collectors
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
from photosite.layouts.export import to_component
from photosite.layouts.rows import (
    CONTACT_INSET,
    CONTACTED,
    DEVICE_SPACE,
    HVNTM_ENCLOSURE,
    NPC_SIDE,
    POLY_ENDCAP,
    POLY_PAD_HEIGHT,
    width_of,
)
from photosite.pdk import layers
from photosite.pdk.geometry import Box, nm
from photosite.results import Metric

if TYPE_CHECKING:
    from gdsfactory import Component

ROW_LINE_WIDTH = 230
"""Metal 1 around an mcon (m1.4)."""
SHIELDED_WIDTH = 140
"""Between two supplies, the output is as narrow as m2.1 allows, for less capacitance."""
LVTN_ENCLOSURE = 180  # lvtn.4b
BESIDE_LOW_THRESHOLD = 420
"""Diffusion between a low-threshold gate and a standard one (lvtn.4b and lvtn.3b)."""
GATE_CONTACT_Y = CHAIN_BOTTOM - 190 - LICON.size // 2  # licon.14
COLUMN_RESET_SHIFT = 80
"""Moves that gate's contact left, so that its via clears the supply's track (m1.2)."""
OPAQUE = (layers.LI, layers.MET1, layers.MET2)


@dataclass(frozen=True)
class _Strip:
    """The chain of transistors, placed."""

    active: Box
    """Around all the `islands` of diffusion."""
    islands: list[Box]
    gates: list[Box]
    contacts: dict[str, int]
    """The x of each contacted diffusion."""


def _place(p: PixelParameters, plan: Floorplan) -> _Strip:
    transistors = chain(p)
    low = [False, *(mosfet.flavour.low_threshold for mosfet in transistors), False]
    gaps = [BESIDE_LOW_THRESHOLD if any(low[i : i + 2]) else CONTACTED for i in range(len(low) - 1)]
    chained = sum(gaps) + sum(nm(mosfet.length) for mosfet in transistors)
    length = chained + sum(DEVICE_SPACE + width_of(mosfet) for mosfet in reset_switch(p))
    # As near the column lines and the substrate tap as the collector's contact allows.
    left = max(collectors.leftmost_contact(p, plan) - CONTACTED // 2, plan.channel_left - length)
    active = Box(left, CHAIN_BOTTOM, left + length, CHAIN_BOTTOM + nm(p.transistor_width))
    gates, contacts, x = [], {"pd": left + CONTACTED // 2}, left + CONTACTED
    for mosfet, gap in zip(transistors, gaps[1:], strict=True):
        gates.append(active._replace(left=x, right=x + nm(mosfet.length)))
        x = gates[-1].right + gap
        if mosfet.drain in ("fd", "vdd", "out"):
            contacts[mosfet.drain] = x - gap // 2
    islands = [active._replace(right=left + chained)]
    for mosfet in reset_switch(p):
        island = active._replace(left=active.right - width_of(mosfet))
        islands.append(island)
        gates.append(island.grown(-CONTACTED, 0))
        contacts[mosfet.source] = island.left + CONTACTED // 2
        contacts[mosfet.drain] = island.right - CONTACTED // 2
    return _Strip(active, islands, gates, contacts)


def _track_heights(p: PixelParameters) -> dict[str, int]:
    """The steady supply lies between the sense node's track and the moving row lines."""
    rows = [net for net in lines(p).rows if net != "photogate"]
    rows += [mosfet.source for mosfet in reset_switch(p)]
    order = [*rows, "vdd", p.sense_node, *(net for net in lines(p).rows if net not in rows)]
    heights = {net: TRACK_PITCH // 2 + index * TRACK_PITCH for index, net in enumerate(order)}
    column_reset = heights.get("reset_gate", heights["vdd"])
    return heights | {"out": heights[p.sense_node], "column_reset": column_reset}


def _draw_transistors(cell: Cell, p: PixelParameters, strip: _Strip) -> list[tuple[str, Box]]:
    """Draw the chain, and return each terminal's net and local interconnect."""
    for island in strip.islands:
        cell.add(layers.DIFF, island)
    terminals = []
    for net, x in strip.contacts.items():
        room = vertical(x, LICON.size, strip.active.bottom, strip.active.top)
        terminals.append((net, cell.add_cuts(LICON, room.grown(0, -CONTACT_INSET))))
    for mosfet, gate in zip((*chain(p), *reset_switch(p)), strip.gates, strict=True):
        bottom = GATE_CONTACT_Y - POLY_PAD_HEIGHT // 2
        cell.add(layers.POLY, gate._replace(bottom=bottom, top=gate.top + POLY_ENDCAP))
        x = gate.x - (COLUMN_RESET_SHIFT if mosfet.gate == "column_reset" else 0)
        terminals.append((mosfet.gate, cell.add_cut(LICON, x, GATE_CONTACT_Y)))
        if mosfet.flavour.low_threshold:
            cell.add(layers.LVTN, gate.grown(LVTN_ENCLOSURE))
    ends = strip.gates[0].left, strip.gates[-1].right
    cell.add(layers.NPC, horizontal(GATE_CONTACT_Y, NPC_SIDE, *ends))
    return [(net, cuts.grown(0, LI_OVERHANG)) for net, cuts in terminals]


def _draw_wiring(cell: Cell, p: PixelParameters, terminals: list[tuple[str, Box]]) -> None:
    size, heights, columns = nm(p.pitch), _track_heights(p), _column_positions(p)
    stubs: dict[str, list[int]] = {}
    for net, strap in terminals:
        if net in heights:
            strap = strap.joined(cell.add_cut(MCON, strap.x, heights[net]))
            stubs.setdefault(net, []).append(strap.x)
        cell.add(layers.LI, strap)
    for net in lines(p).rows:
        cell.add_pin(net, layers.MET1, horizontal(heights[net], ROW_LINE_WIDTH, 0, size))
    for net, x in columns.items():
        width = SHIELDED_WIDTH if net == "out" and reset_switch(p) else VIA_PAD_SHORT
        cell.add_pin(net, layers.MET2, vertical(x, width, 0, size))
    switched = (net for mosfet in reset_switch(p) for net in (mosfet.source, mosfet.drain))
    for net in (p.sense_node, "vdd", "out", *switched):
        xs = stubs[net] + ([columns[net]] if net in columns else [])
        wire = horizontal(heights[net], VIA_PAD_SHORT, *xs)
        cell.add(layers.MET1, wire.grown(VIA_PAD_LONG // 2, 0))
        if net in columns:
            cell.add_via(columns[net], heights[net])
    if p.topology == "3t_column_reset":
        # The supply has this track further right, so the line comes over in metal 2.
        pad = cell.add_via(stubs["column_reset"][0], heights["column_reset"])
        cell.add(layers.MET2, horizontal(pad.y, pad.height, pad.x, columns["column_reset"]))


def _column_positions(p: PixelParameters) -> dict[str, int]:
    first = nm(p.pitch) - TRACK_PITCH // 2
    return {net: first - i * TRACK_PITCH for i, net in enumerate(reversed(lines(p).columns))}


def draw(p: PixelParameters) -> Cell:
    plan, cell = pixel_floorplan(p), Cell("pixel")
    strip, whole = _place(p, plan), Box(0, 0, plan.pitch, plan.pitch)
    _draw_wiring(cell, p, _draw_transistors(cell, p, strip))
    x = strip.contacts["pd"]
    contact_y = collectors.draw(cell, p, plan, x, _track_heights(p))
    cell.add(layers.LI, vertical(x, LI_WIDTH, strip.active.y, contact_y))
    collectors.draw_substrate_taps(cell, plan, _column_positions(p)["vss"])
    # Implants span the pitch, so that neighbours' merge and leave no narrow gap.
    implant = whole._replace(top=strip.active.top + HVNTM_ENCLOSURE)
    for layer in collectors.n_implants(p):
        cell.add(layer, implant)
    if p.thick_oxide:
        cell.add(layers.HVI, whole)
    cell.add(layers.BOUNDARY, whole)
    return cell


def sense_point(p: PixelParameters) -> tuple[int, int]:
    """Where a via may land on the sense node's metal 1."""
    return _place(p, pixel_floorplan(p)).contacts[p.sense_node], _track_heights(p)[p.sense_node]


def fits(p: PixelParameters) -> bool:
    plan = pixel_floorplan(p)
    if not plan.fits:
        return False
    strip = _place(p, plan)
    if reset_switch(p):
        # `reset_gate` shares its track with `column_reset`, and must end before that line's via.
        room = _column_positions(p)["column_reset"] - strip.contacts["reset_gate"]
        if room < VIA_PAD_LONG + METAL_SPACE:
            return False
    return strip.active.right <= plan.pitch - EDGE_MARGIN


def geometry(p: PixelParameters) -> dict[str, Metric]:
    """The fill factor, less whatever wiring covers."""
    plan, shapes = pixel_floorplan(p), draw(p).shapes
    shaded = sum(
        window.overlap(box) for window in plan.windows for layer, box in shapes if layer in OPAQUE
    )
    return {
        "fill_factor": Metric(
            value=(plan.area - shaded / 1e6) / p.pitch**2,
            unit="",
            basis="layout",
            description="Share of the pixel that is uncovered junction or photogate",
        )
    }


def component(p: PixelParameters) -> "Component":
    """One pixel, with row lines in metal 1 and column lines in metal 2."""
    return to_component(draw(p))
