"""Any tile as a routed column: its devices gathered into rows, and its ports on their sides.

A line that crosses the tile may do so several times, as NET#0, NET#1 and so on to the router,
which frees the track between. The macro joins them beside the array.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache

from photosite.circuits.netlist import Capacitor, Diode, Mosfet, nets_of, rewired
from photosite.circuits.sensor.plan import SUPPLIES, Tile, matches
from photosite.layouts.buses import Bus, Link
from photosite.layouts.capacitors import PLATE_SPACE, closed_by
from photosite.layouts.column import PIN_LENGTH, Band, Column, DoesNotFit, half_width, is_supply
from photosite.layouts.drawing import Cell
from photosite.layouts.macro import bands
from photosite.layouts.macro.bands import AddressBit, DiodeRow, Hop, Line, Margin, Plates, Tier
from photosite.layouts.rows import MARGIN, centred_row, length_of, width_of
from photosite.pdk.devices import DIFFUSION_DIODE, DIFFUSION_DIODE_5V
from photosite.pdk.geometry import nm

Part = Mosfet | Capacitor | Diode
Group = list[Part]
"""A row of transistors, capacitors with one top plate, or a diode."""

USUAL_HALF = 12_500
"""However wide the pitch, devices and tracks keep this near the axis unless they need more."""
BESIDE_WIDEST = 5000
EDGE = bands.THICK_WELL_SPACE // 2
"""From the lowest and the highest band to the tile's edge."""
EFFORTS = ((4, math.inf), (4, 3), (2, 3), (2, 1), (1, 1))
"""Tried in turn, each taller and with fewer tracks than the last: how many rows back a
transistor may join one, and over how many rows a crossing line may go on as a track."""
MAX_WIDTH = 200.0
GATES = "#gates"


@dataclass(frozen=True)
class Wanted:
    """A tile, and what its place asks of it."""

    tile: Tile
    width: float
    single: tuple[str, ...] = ()
    """Lines that may cross only once."""
    drives_lines: bool = False
    """Whether its top ports go on as long metal 3 lines."""


def _is_thick_pmos(part: Part) -> bool:
    return isinstance(part, Mosfet) and part.flavour.thick_oxide and part.flavour.polarity == "p"


def _row_half(part: Part, half: int) -> int:
    return half - bands.WELL_GROWTH * _is_thick_pmos(part)


def _parts(tile: Tile) -> Iterator[Part]:
    for device in tile.circuit.flattened().devices:
        is_diode = isinstance(device, Diode) and device.model in (
            DIFFUSION_DIODE,
            DIFFUSION_DIODE_5V,
        )
        if not (is_diode or isinstance(device, Mosfet | Capacitor)):
            raise ValueError(f"{tile.name}: the router cannot draw {device.name}")
        assert isinstance(device, Part)
        yield device


def _reach(part: Part) -> int:
    """How far from the axis a column must extend to hold it."""
    if isinstance(part, Capacitor):
        return closed_by([part]) + PLATE_SPACE
    width = width_of(part) if isinstance(part, Mosfet) else nm(part.width)
    return (width + 1) // 2 + MARGIN + bands.WELL_GROWTH * _is_thick_pmos(part)


def _in_pieces(part: Part, half: int) -> list[Part]:
    """A transistor with too many fingers for the column becomes several in parallel."""
    if _reach(part) <= half:
        return [part]
    if not isinstance(part, Mosfet) or part.fingers == 1:
        raise DoesNotFit(f"{part.name} is wider than the column")
    counts = (part.fingers // 2, (part.fingers + 1) // 2)
    halves = (replace(part, fingers=count, width=count * part.finger_width) for count in counts)
    return [piece for each in halves for piece in _in_pieces(each, half)]


def _gates_apart(parts: Sequence[Part], ports: Iterable[str]) -> list[Part]:
    """Give the gates on each port a net of their own, unless a diode protects them."""
    exposed = {*ports} - {*SUPPLIES, *(part.cathode for part in parts if isinstance(part, Diode))}
    return [
        replace(part, gate=part.gate + GATES)
        if isinstance(part, Mosfet) and part.gate in exposed
        else part
        for part in parts
    ]


def _mosfets(group: Iterable[Part]) -> list[Mosfet]:
    return [part for part in group if isinstance(part, Mosfet)]


def _takes(group: Group, part: Part, half: int) -> bool:
    first = group[0]
    if isinstance(first, Mosfet) and isinstance(part, Mosfet):
        alike = (first.flavour, first.bulk) == (part.flavour, part.bulk)
        return alike and length_of(_mosfets([*group, part])) <= 2 * (_row_half(part, half) - MARGIN)
    return isinstance(first, Capacitor) and isinstance(part, Capacitor) and first.top == part.top


def _gathered(parts: Iterable[Part], half: int, back: int) -> list[Group]:
    """Each part joins one of the last groups that takes it, but never across a capacitor."""
    groups: list[Group] = []
    for part in parts:
        home = None
        for group in groups[: -(1 if isinstance(part, Capacitor) else back) - 1 : -1]:
            home = group if _takes(group, part, half) else home
            if isinstance(group[0], Capacitor):
                break
        if home is None:
            groups.append(home := [])
        home.append(part)
    return groups


def _uses(groups: Sequence[Group]) -> dict[str, list[int]]:
    uses = defaultdict(list)
    for at, group in enumerate(groups):
        for net in dict.fromkeys(net for part in group for net in nets_of(part)):
            uses[net].append(at)
    return dict(uses)


def _split(groups: Sequence[Group], nets: Iterable[str], reach: float) -> list[Group]:
    """Rename each of `nets` anew after a long way without a use, or after a capacitor."""
    uses = _uses(groups)
    names: list[dict[str, str]] = [{} for _ in groups]
    for net in nets:
        piece, last = 0, uses[net][0]
        for at in uses[net]:
            passes = any(isinstance(each[0], Capacitor) for each in groups[last + 1 : at])
            piece += at - last > (0 if passes and reach < math.inf else reach)
            names[at][net], last = f"{net}#{piece}", at
    return [
        [rewired(part, new) for part in group] for group, new in zip(groups, names, strict=True)
    ]


def _port(net: str) -> str:
    return net.partition("#")[0]


def _band(group: Group, below: Group, half: int) -> Tier | Plates:
    first = group[0]
    if isinstance(first, Diode):
        return Tier(DiodeRow(first, half))
    if isinstance(first, Capacitor):
        return Plates([part for part in group if isinstance(part, Capacitor)])
    wells = [
        (each.flavour.polarity, each.flavour.thick_oxide, _port(each.bulk))
        for each in _mosfets([first, *below[:1]])
    ]
    shares_well = first.flavour.polarity == "p" and wells[:1] == wells[1:]
    return Tier(centred_row(_mosfets(group), _row_half(first, half)), shares_well)


def _crossings(tile: Tile, groups: Sequence[Group]) -> Iterator[tuple[Band, str]]:
    """Everything in metal 3, and the net whose devices it should lie over."""
    uses, mosfets = _uses(groups), _mosfets(part for group in groups for part in group)
    gates = {each.gate for each in mosfets}
    for net, onward in tile.chains:
        yield Link(net, onward), net if net in uses else onward
    for net in (net for net in uses if net.endswith(GATES)):
        yield Hop(_port(net), net), net
    for pin in tile.address:
        yield AddressBit(pin), matches(pin)
    for port in tile.buses:
        for net in [net for net in uses if _port(net) == port] or [port]:
            is_used = net in uses or net in (*tile.top, *tile.bottom)
            if is_used and is_supply(net) and (port in SUPPLIES or net not in gates):
                yield Bus(net), net
            else:
                yield Line(net, is_used, hops=net in gates, is_quiet=port in tile.quiet), net


def _stacked(tile: Tile, groups: Sequence[Group], half: int) -> list[Band]:
    stack: list[Band] = [Margin(tile.bottom, EDGE - PIN_LENGTH)]
    # The tier for each group's lines. A capacitor has no room for them, so one follows it.
    tiers = []
    for at, group in enumerate(groups):
        stack.append(band := _band(group, groups[at - 1] if at else [], half))
        if isinstance(band, Plates):
            stack.append(band := Tier())
        tiers.append(band)
    if not tiers:
        tiers.append(Tier())
        stack += tiers
    uses = _uses(groups)
    for line, net in _crossings(tile, groups):
        over = tiers[uses[net][0] : uses[net][-1] + 1] if net in uses else tiers
        min(over, key=lambda tier: len(tier.lines) + 2 * (tier.row is None)).lines.append(line)
    return [*stack, Margin(tile.top, EDGE - PIN_LENGTH * bool(tile.top))]


def _attempts(wanted: Wanted) -> Iterator[Column]:
    tile, whole = wanted.tile, list(_parts(wanted.tile))
    if wanted.drives_lines:
        whole = _gates_apart(whole, {*tile.top} - {*tile.buses})
    widest = max(map(_reach, whole), default=0) + BESIDE_WIDEST
    full = half_width(wanted.width)
    held = [net for part in whole if isinstance(part, Capacitor) for net in nets_of(part)]
    uses = _uses([whole])
    fixed = {*tile.top, *tile.bottom, *wanted.single}
    free = [net for net in tile.buses if net in uses and net not in fixed]
    for half in sorted({min(full, max(USUAL_HALF, widest // 10 * 10)), full}):
        parts = [piece for part in whole for piece in _in_pieces(part, half)]
        for back, reach in EFFORTS:
            groups = _split(_gathered(parts, half, back), free, reach)
            column = Column(
                family=tile.name,
                pitch=wanted.width,
                half=half,
                bands=_stacked(tile, groups, half),
                bottom_pins=tile.bottom,
                top_pins=tile.top,
                quiet=[net for net in (*tile.quiet, *held) if net not in tile.buses],
            )
            yield column
            yield replace(column, crowded=True)


@lru_cache(maxsize=256)
def routed(wanted: Wanted) -> Column:
    """The most compact column that can be routed, or DoesNotFit."""
    cause = None
    for column in _attempts(wanted):
        try:
            column.route()
        except DoesNotFit as error:
            cause = error.args[0]
        else:
            return column
    raise DoesNotFit(f"in {wanted.width:g} um of {wanted.tile.name}, {cause}")


def roomy(wanted: Wanted) -> Wanted:
    """The tile, widened until it can be routed."""
    while wanted.width < MAX_WIDTH:
        with suppress(DoesNotFit):
            routed(wanted)
            break
        wanted = replace(wanted, width=math.ceil(1.2 * wanted.width))
    return wanted


def draw(wanted: Wanted, height: int = 0) -> Cell:
    """The cell, at least `height` tall."""
    column = routed(wanted)
    cell = column.draw()
    if (short := height - cell.boundary.top) > 0:
        cell = replace(column, bands=[*column.bands, Margin((), short)]).draw()
    names: Mapping[str, str] = {pin.name: _port(pin.name) for pin in cell.pins}
    return cell.renamed(names)
