"""The shape sensor's pixel, drawn by hand. It wires itself to its eight neighbours by abutment.

    4T pixel | capacitors | links      The links pass three `feed`s up and down: the pixel's own,
    logic, under metal 1 tracks        and those that it gets from the left and from the right.

The logic is one strip of NMOS and one of PMOS, side by side. Each contact and gate has a vertical
piece of local interconnect that meets its net's tracks.
"""

from collections import defaultdict
from collections.abc import Sequence

from photosite.circuits import shape_pixel
from photosite.circuits.netlist import Mosfet
from photosite.circuits.pixel_floorplan import TRACK_PITCH
from photosite.circuits.shape_pixel import LINES, NEIGHBOURS
from photosite.circuits.shape_sensor import ShapeSensorParameters
from photosite.layouts import pixel, rows
from photosite.layouts.capacitors import PLATE_ENCLOSURE, PLATE_SPACE, STRAP_WIDTH
from photosite.layouts.collectors import TAP_WIDTH, WELL_TAP_INSET
from photosite.layouts.column import SIGNAL_WIDTH, VIA2_PAD_HEIGHT, VIA2_PAD_WIDTH
from photosite.layouts.drawing import (
    LI_OVERHANG,
    LICON,
    MCON,
    VIA2,
    VIA3,
    VIA_PAD_LONG,
    VIA_PAD_SHORT,
    Cell,
    horizontal,
    vertical,
)
from photosite.pdk import layers
from photosite.pdk.devices import MIN_WIDTH
from photosite.pdk.geometry import Box, nm, off_coarse_grid

TRACKS = (
    *("sense", "keep", "expand", "restore", "shrink_b", "edge_b", "level", "few", "west", "feed"),
    *("many", "park", "bright", "zero", "old lift", "vdd", "fd", "vss", "gate", "vdd"),
)
"""From the bottom up. Each net that holds charge lies between two that are still while it does."""
BAND_TOP = nm(shape_pixel.BAND_HEIGHT)
STRIP = Box(400, 0, 400, nm(MIN_WIDTH)).moved(0, off_coarse_grid(5200))
"""Where the NMOS begin: the moving nets' stubs go down from here, and the quiet ones' go up."""
WELL_TO_NMOS = 430  # hvdifftap.18
TAP_GAP = 450
"""From a strip to its tap (hvdifftap.15b, with room for both implants)."""
TOP_PLATE_SPACE = 840  # capm.2a
LEVEL_X, PLATES_X = 300, 900
"""From the 4T pixel's right edge to the wire of `level`, and to the first top plate."""
PLATES_Y = BAND_TOP + 2100
"""Above the 4T pixel's row lines (capm.10), and the via of the bottom plate."""
GATE_VIA_Y = PLATES_Y - 450
LINK_PITCH = 440
METAL3_PAD_LENGTH = 750  # m3.6

Stubs = dict[str, list[int]]
"""The x at which each net's tracks must be met."""


def _heights(net: str) -> list[int]:
    return [at * TRACK_PITCH + TRACK_PITCH // 2 for at, n in enumerate(TRACKS) if net in n.split()]


def _draw_stub(cell: Cell, stubs: Stubs, net: str, x: int, *licon_ys: int) -> None:
    if not _heights(net):
        return
    stubs[net].append(x)
    cuts = [cell.add_cut(LICON, x, y).grown(0, LI_OVERHANG) for y in licon_ys]
    cuts += [cell.add_cut(MCON, x, y) for y in _heights(net)]
    cell.add(layers.LI, cuts[0].joined(min(cuts)).joined(max(cuts)))


def _draw_strip(cell: Cell, stubs: Stubs, mosfets: Sequence[Mosfet], left: int) -> Box:
    """Transistors of one polarity, and their tap. Returns the box around both."""
    bulk, x, last = mosfets[0].bulk, left - rows.DEVICE_SPACE, None
    gate_y, tap_y = STRIP.bottom - rows.GATE_CONTACT, STRIP.top + TAP_GAP + TAP_WIDTH // 2

    def contact(net: str) -> None:
        ys = (STRIP.y, tap_y) if net == bulk else (STRIP.y,)
        _draw_stub(cell, stubs, net, x - rows.CONTACTED // 2, *ys)

    for mosfet in mosfets:
        if mosfet.source != last:
            x += rows.DEVICE_SPACE + rows.CONTACTED
            contact(mosfet.source)
        gate = STRIP.spanning(x, x + nm(mosfet.length))
        cell.add(layers.DIFF, gate.grown(rows.CONTACTED, 0))
        pad = gate._replace(bottom=gate_y - rows.POLY_PAD_HEIGHT // 2)
        cell.add(layers.POLY, pad._replace(top=gate.top + rows.POLY_ENDCAP))
        _draw_stub(cell, stubs, mosfet.gate, gate.x, gate_y)
        x, last = gate.right + rows.CONTACTED, mosfet.drain
        contact(last)
    active = STRIP.spanning(left, x)
    cell.add(layers.NPC, horizontal(gate_y, rows.NPC_SIDE, left, x))
    ties = [tie for tie in stubs[bulk] if tie > left]
    tap = horizontal(tap_y, TAP_WIDTH, *ties).grown(LICON.size // 2 + rows.TAP_OVERHANG, 0)
    cell.add(layers.TAP, tap)
    own, other = (layers.NSDM, layers.PSDM) if bulk == "vss" else (layers.PSDM, layers.NSDM)
    cell.add(own, active.grown(rows.IMPLANT_ENCLOSURE))
    cell.add(other, tap.grown(rows.IMPLANT_ENCLOSURE))
    if bulk == "vss":
        cell.add(layers.HVNTM, active.grown(rows.HVNTM_ENCLOSURE))
    return active._replace(top=tap.top)


def _draw_logic(cell: Cell, stubs: Stubs, p: ShapeSensorParameters) -> int:
    """Returns the right edge of the PMOS' well."""
    mosfets = shape_pixel.transistors(p.binarizer_length, p.vote_length)
    nmos = _draw_strip(cell, stubs, [each for each in mosfets if each.bulk == "vss"], STRIP.left)
    left = nmos.right + WELL_TO_NMOS + WELL_TAP_INSET
    pmos = _draw_strip(cell, stubs, [each for each in mosfets if each.bulk == "vdd"], left)
    return cell.add(layers.NWELL, pmos.grown(WELL_TAP_INSET)).right


def _draw_photo(cell: Cell, stubs: Stubs, p: ShapeSensorParameters) -> None:
    """The 4T pixel, with its lines taken across the whole pitch."""
    photo, size = pixel.draw(p.pixel()).moved(0, BAND_TOP), nm(p.pitch)
    cell.shapes += [shape for shape in photo.shapes if shape[0] != layers.BOUNDARY]
    for net, layer, box in photo.pins:
        is_row = layer == layers.MET1
        cell.add_pin(
            net, layer, box.spanning(0, size) if is_row else box._replace(bottom=0, top=size)
        )
        for y in _heights(net):
            cell.add_via(box.x, y)
    x, y = pixel.sense_point(p.pixel())
    cell.add(layers.MET2, cell.add_via(x, BAND_TOP + y).joined(_draw_riser(cell, stubs, "fd", x)))


def _draw_riser(cell: Cell, stubs: Stubs, net: str, x: int) -> Box:
    """From the net's track up to metal 2."""
    stubs[net].append(x)
    return cell.add_via(x, _heights(net)[0])


def _draw_via2(cell: Cell, x: int, y: int) -> Box:
    cell.add_cut(VIA2, x, y)
    return cell.add(layers.MET2, Box.around(x, y, VIA2_PAD_WIDTH, VIA2_PAD_HEIGHT))


def _draw_lift(cell: Cell, x: int, y: int) -> Box:
    """From metal 2 up to metal 4. Returns the pad there."""
    _draw_via2(cell, x, y)
    cell.add(layers.MET3, Box.around(x, y, STRAP_WIDTH, METAL3_PAD_LENGTH))
    cell.add_cut(VIA3, x, y)
    return cell.add(layers.MET4, Box.around(x, y, STRAP_WIDTH, STRAP_WIDTH))


def _plates(p: ShapeSensorParameters, column: int) -> list[Box]:
    """The top plates of `level` (column 0) or of the neighbours (1), from the bottom up."""
    width, length = nm(p.unit_width), nm(shape_pixel.UNIT_LENGTH)
    left = nm(p.photo_pitch) + PLATES_X + column * (width + TOP_PLATE_SPACE)
    first = Box(left, PLATES_Y, left + width, PLATES_Y + length)
    return [first.moved(0, at * (length + TOP_PLATE_SPACE)) for at in range(len(NEIGHBOURS))]


def _draw_plate(cell: Cell, plate: Box, x: int) -> None:
    """A top plate and its wire to `x`. Each crosses as much of the bottom plate as the others."""
    cell.add(layers.CAPM, plate)
    cell.add_cut(VIA3, plate.x, plate.y)
    cell.add(layers.MET4, horizontal(plate.y, STRAP_WIDTH, plate.x, x).grown(STRAP_WIDTH // 2, 0))


def _draw_floating_gate(cell: Cell, stubs: Stubs, p: ShapeSensorParameters) -> None:
    """The bottom plate that all capacitors share, and the top plates of `level`."""
    plates = _plates(p, 0)
    whole = plates[0].joined(_plates(p, 1)[-1]).grown(PLATE_ENCLOSURE)
    cell.add(layers.MET3, whole._replace(bottom=GATE_VIA_Y - VIA2.size))
    pad = _draw_via2(cell, whole.x, GATE_VIA_Y)
    cell.add(layers.MET2, pad.joined(_draw_riser(cell, stubs, "gate", whole.x)))
    x = nm(p.photo_pitch) + LEVEL_X
    foot = _draw_lift(cell, x, _draw_riser(cell, stubs, "level", x).y)
    cell.add(layers.MET4, foot._replace(top=plates[-1].y))
    for plate in plates:
        _draw_plate(cell, plate, x)


def _draw_links(cell: Cell, stubs: Stubs, p: ShapeSensorParameters) -> None:
    """A `feed` changes lanes in mid pixel, so it meets another port in the pixel on each side."""
    size = nm(p.pitch)
    plates = {each.port: plate for each, plate in zip(NEIGHBOURS, _plates(p, 1), strict=True)}
    first = plates["west"].right + PLATE_ENCLOSURE + PLATE_SPACE + STRAP_WIDTH // 2
    lanes = [first + 2 * at * LINK_PITCH for at in range(3)]
    ports = list(plates)
    for net, lane, below, above in zip(
        ("west", "feed", "east"), lanes, ports[:3], ports[-3:], strict=True
    ):
        turn, other = plates.get(net, plates["west"]).y, lane + LINK_PITCH
        cell.add(layers.MET2, vertical(lane, SIGNAL_WIDTH, 0, turn))
        jog = horizontal(turn, SIGNAL_WIDTH, lane, other)
        cell.add(layers.MET2, jog.grown(SIGNAL_WIDTH // 2, 0))
        cell.add(layers.MET2, vertical(other, SIGNAL_WIDTH, turn, size))
        cell.add_pin(below, layers.MET2, vertical(other, SIGNAL_WIDTH, 0, plates[below].y))
        cell.add_pin(above, layers.MET2, vertical(lane, SIGNAL_WIDTH, plates[above].y, size))
        for port, x in ((below, other), (above, lane), (net, lane)):
            if port in plates:
                _draw_plate(cell, plates[port], _draw_lift(cell, x, plates[port].y).x)
    (lower,), (upper,), (west, own, east) = _heights("west"), _heights("feed"), lanes
    for port, y, x, edge in (("west", lower, west, 0), ("east", upper, east, size)):
        cell.add_via(x, y)
        cell.add_pin(port, layers.MET1, horizontal(y, VIA_PAD_SHORT, x, edge))
    cell.add(layers.MET2, cell.add_via(own, lower).joined(cell.add_via(own, upper)))
    cell.add(layers.MET1, horizontal(lower, VIA_PAD_SHORT, own, size))
    cell.add(layers.MET1, horizontal(upper, VIA_PAD_SHORT, 0, own))
    del stubs["feed"]


def draw(p: ShapeSensorParameters) -> Cell:
    cell, size = Cell("shape_pixel"), nm(p.pitch)
    stubs: Stubs = defaultdict(list)
    _draw_logic(cell, stubs, p)
    for draw_part in (_draw_photo, _draw_floating_gate, _draw_links):
        draw_part(cell, stubs, p)
    for net, xs in stubs.items():
        for y in _heights(net):
            if net in ("vdd", "vss", *LINES):
                cell.add_pin(net, layers.MET1, horizontal(y, VIA_PAD_SHORT, 0, size))
            else:
                cell.add(layers.MET1, horizontal(y, VIA_PAD_SHORT, *xs).grown(VIA_PAD_LONG // 2, 0))
    for layer in (layers.HVI, layers.BOUNDARY):
        cell.add(layer, Box(0, 0, size, size))
    return cell


def fits(p: ShapeSensorParameters) -> bool:
    size, well = nm(p.pitch), _draw_logic(Cell("logic"), defaultdict(list), p)
    return (
        _plates(p, 0)[-1].top + PLATE_ENCLOSURE <= size
        and BAND_TOP + nm(p.photo_pitch) <= size
        and well + WELL_TO_NMOS <= size + STRIP.left
        and pixel.fits(p.pixel())
    )
