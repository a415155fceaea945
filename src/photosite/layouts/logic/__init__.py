"""Blocks of standard cells: placed in rows, routed on metals 2 to 4, and one pitch wide.

The rails and wells span the pitch, so a block takes its supply from whatever it abuts.
"""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import groupby
from statistics import median_low

from photosite.circuits.netlist import LOGIC_SUPPLY, Gate
from photosite.layouts.column import (
    SIGNAL_WIDTH,
    TRACK_PITCH,
    VIA2_PAD_HEIGHT,
    VIA2_PAD_WIDTH,
    DoesNotFit,
    half_width,
    outermost_track,
)
from photosite.layouts.drawing import (
    MCON,
    VIA,
    VIA2,
    VIA3,
    Cell,
    StandardCellUse,
    horizontal,
    vertical,
)
from photosite.layouts.logic.access import LEVEL_PITCH, LEVELS_PER_ROW, level_y
from photosite.layouts.logic.grid import Grid, Node, Route
from photosite.layouts.logic.placement import Placed, place, site_x, sites_of, tap_sites
from photosite.pdk import layers
from photosite.pdk.cells import ROW_HEIGHT, SITE_WIDTH
from photosite.pdk.geometry import Box, nm

UPPER_WIDTH = 330
"""Metal 3 or 4 around a via (m3.4, m4.3)."""
METAL3_OVERHANG = 190  # via3.5
UPPER_SPACE = 300  # m3.2, m4.2
RAIL_WIDTH = 480
WELL_HEIGHT = 2830
EDGE_CLEARANCE = 400
"""Keeps the cells' implants a whole space from the next block's (nsd.2, hvtp.2)."""
EASES = (1.0, 1.2, 1.5, 2.0, 3.0)
WIDEST_COLUMN = 19.2
"""Micrometres that a column's cells take of any wider pitch."""
WIDE_COLUMN, GATES_PER_ROW = 12.0, 2.65
"""Beyond this pitch a row holds more gates than the metal 3 between the buses can join."""
HOP_LENGTH = 1500
MARGIN_LEVELS = 1
"""Below and above the rows, for the ports."""
FLOOR = MARGIN_LEVELS * LEVEL_PITCH
METALS = {2: layers.MET2, 3: layers.MET3, 4: layers.MET4}


@dataclass(frozen=True, kw_only=True)
class LogicBlock:
    family: str
    gates: Sequence[Gate]
    pitch: float
    buses: Sequence[str] = ()
    """Cross the block on metal 3, each near the gates that use it."""
    chain: tuple[str, str] | None = None
    """A net that leaves on the left and one that enters on the right, at the same height."""
    right: Mapping[str, int] = field(default_factory=dict)
    """Nets that leave on the right on metal 3, and at which y."""
    top: Mapping[str, int] = field(default_factory=dict)
    """Nets that leave at the top on metal 2, and at which x from the axis."""
    bottom: Sequence[str] = ()
    rows: int = 0
    """At least this many. Without `buses`, exactly this many."""

    @property
    def half(self) -> int:
        """How far from the axis the cells reach."""
        return half_width(min(self.pitch, WIDEST_COLUMN) if self.buses else self.pitch)

    @property
    def sites(self) -> int:
        return 2 * (self.half - EDGE_CLEARANCE) // SITE_WIDTH

    def placed(self, ease: float = EASES[0]) -> tuple[list[Placed], int]:
        needed = len(self.buses) + 4.0
        if self.buses and self.pitch > WIDE_COLUMN:
            needed = max(needed, len(self.gates) / GATES_PER_ROW)
        least_rows = max(self.rows, math.ceil(ease * needed))
        return place(self.gates, self.sites, ease, least_rows, self.top)

    def draw(self) -> Cell:
        """The block with its lower left corner at the origin, as dense as can be routed."""
        tried = None
        for placed, rows in map(self.placed, EASES):
            if placed != tried and (self.buses or rows == self.rows):
                with suppress(DoesNotFit):
                    return _Drawing(self, placed, rows).cell
            tried = placed
        raise DoesNotFit(f"the wires of {self.family} collide in {self.pitch:g} um")


def rails(rows: int) -> list[tuple[str, int]]:
    """The net and the y of each metal 1 rail."""
    return [(LOGIC_SUPPLY if n % 2 else "vss", FLOOR + n * ROW_HEIGHT) for n in range(rows + 1)]


def rows_of(block: Cell) -> int:
    return 1 + max(use.bottom for use in block.standard_cells) // ROW_HEIGHT


def draw_rails(cell: Cell, rows: int, left: int, right: int) -> None:
    for net, y in rails(rows):
        cell.add(layers.MET1, horizontal(y, RAIL_WIDTH, left, right))
        if net == LOGIC_SUPPLY:
            cell.add(layers.NWELL, horizontal(y, WELL_HEIGHT, left, right))


class _Drawing:
    def __init__(self, block: LogicBlock, placed: list[Placed], rows: int) -> None:
        self._block, self._cell = block, Cell(block.family)
        self._left = -half_width(block.pitch)
        self._right = self._left + nm(block.pitch)
        last = max([outermost_track(block.half), *map(abs, block.top.values())]) // TRACK_PITCH
        self._tracks, self._levels = (
            range(-last, last + 1),
            rows * LEVELS_PER_ROW + 2 * MARGIN_LEVELS,
        )
        self._terminals: dict[str, list[list[Node]]] = defaultdict(list)
        for each in placed:
            self._place(each)
        self._fill(placed, rows)
        draw_rails(self._cell, rows, self._left, self._right)
        self._add_ports()
        # A driver must reach its shared line by metal 3, or that line would be an antenna.
        shared = [*block.right, *block.top] if block.right else []
        shared += block.chain[:1] if block.chain and block.pitch > WIDEST_COLUMN else []
        grid = Grid(self._tracks, self._levels, self._terminals, shared, self._too_near_the_next())
        for route in grid.route().values():
            self._draw_route(route)
        self._cell.add(layers.BOUNDARY, Box(self._left, 0, self._right, self._levels * LEVEL_PITCH))
        self.cell = self._cell.moved(-self._left)

    def _too_near_the_next(self) -> list[int]:
        """The tracks on which metals 3 and 4 would crowd those of an abutting copy."""
        reach = -self._left - METAL3_OVERHANG - UPPER_SPACE // 2
        tiles = bool(self._block.buses)
        return [track for track in self._tracks if tiles and abs(track) * TRACK_PITCH > reach]

    def _use(self, cell: str, row: int, site: int) -> StandardCellUse:
        use = StandardCellUse(
            cell, site_x(site, self._block.sites), FLOOR + row * ROW_HEIGHT, row % 2 == 1
        )
        self._cell.standard_cells.append(use)
        return use

    def _place(self, placed: Placed) -> None:
        use = self._use(placed.gate.cell, placed.row, placed.site)

        def moved(box: Box) -> Box:
            if use.flipped:
                box = box._replace(bottom=ROW_HEIGHT - box.top, top=ROW_HEIGHT - box.bottom)
            return box.moved(use.left, use.bottom)

        for pin, net in placed.gate.pins:
            access = placed.access[pin]
            for box in access.metal1:
                self._cell.add(layers.MET1, moved(box))
            self._cell.add(layers.MET2, moved(access.metal2))
            contact = Box.around(access.contact_x, access.contact_y, MCON.size, MCON.size)
            self._cell.add(MCON.layer, moved(contact))
            via = moved(Box.around(access.track_x, access.y, VIA.size, VIA.size))
            x = self._cell.add(VIA.layer, via).x
            first = MARGIN_LEVELS + placed.row * LEVELS_PER_ROW
            levels = [LEVELS_PER_ROW - 1 - n if use.flipped else n for n in access.levels]
            self._terminals[net].append([(2, x // TRACK_PITCH, first + n) for n in levels])

    def _fill(self, placed: list[Placed], rows: int) -> None:
        """Taps, and fillers that carry the implants across the gaps."""
        taken = {(p.row, p.site + n) for p in placed for n in range(sites_of(p.gate))}
        for row in range(rows):
            for site in range(self._block.sites):
                if (row, site) not in taken:
                    self._use(
                        "tapvpwrvgnd_1" if site in tap_sites(self._block.sites) else "fill_1",
                        row,
                        site,
                    )

    def _add_ports(self) -> None:
        block, first, last = self._block, self._tracks[0], self._tracks[-1]
        # One line for each rail, beside it and over no pin, leaves the rows their other levels.
        pinned = {n[2] for found in self._terminals.values() for nodes in found for n in nodes}
        beside_rails = (
            [level for level in (above, above - 1) if level not in pinned]
            for above in range(
                MARGIN_LEVELS + LEVELS_PER_ROW, self._levels - MARGIN_LEVELS, LEVELS_PER_ROW
            )
        )
        free = [levels[0] for levels in beside_rails if levels]

        def level_near(net: str) -> int:
            if not free:
                raise DoesNotFit("too few rows for the buses")
            wanted = median_low(nodes[0][2] for nodes in self._terminals[net])
            level = min(free, key=lambda each: abs(each - wanted))
            free.remove(level)
            return level

        def across(net: str, level: int, tracks: range) -> None:
            left = self._left if tracks[0] == first else tracks[0] * TRACK_PITCH
            right = self._right if tracks[-1] == last else tracks[-1] * TRACK_PITCH
            line = horizontal(level_y(level), UPPER_WIDTH, left, right)
            if block.chain and net == block.chain[1]:
                line = self._hop(line)
            self._cell.add_pin(net, layers.MET3, line)
            self._terminals[net].insert(0, [(3, track, level) for track in tracks])

        def upright(net: str, track: int, level: int) -> None:
            box = Box.around(track * TRACK_PITCH, level_y(level), SIGNAL_WIDTH, LEVEL_PITCH)
            self._cell.add_pin(net, layers.MET2, box)
            self._terminals[net].append([(2, track, level)])

        for net in block.buses:
            across(net, level_near(net), self._tracks)
        if block.chain:
            level = level_near(block.chain[0])
            across(block.chain[0], level, self._tracks[:2])
            across(block.chain[1], level, self._tracks[-2:])
        for net, y in block.right.items():
            across(net, y // LEVEL_PITCH, self._tracks[-2:])
        for net, x in block.top.items():
            upright(net, x // TRACK_PITCH, self._levels - 1)
        for index, net in enumerate(block.bottom):
            upright(net, last - 1 - 2 * index, 0)

    def _hop(self, line: Box) -> Box:
        """Take a long input through metal 4, so that it is no antenna. Returns its outer part."""
        near = (self._tracks[-1] + 2) * TRACK_PITCH
        far = near + HOP_LENGTH
        if line.right < far + HOP_LENGTH:
            return line
        self._cell.add(layers.MET3, line._replace(right=near + METAL3_OVERHANG))
        self._cell.add(layers.MET4, line.spanning(near, far).grown(METAL3_OVERHANG, 0))
        for x in (near, far):
            self._cell.add_cut(VIA3, x, line.y)
        return line._replace(left=far - METAL3_OVERHANG)

    def _draw_route(self, route: Route) -> None:
        for metal, layer in METALS.items():
            # As (line, place along it): a metal 3 line is a level, and the others are tracks.
            places = sorted(
                (n[2], n[1]) if metal == 3 else n[1:] for n in route.nodes if n[0] == metal
            )
            for (line, _), run in groupby(enumerate(places), lambda e: (e[1][0], e[1][1] - e[0])):
                along = [place for _, (_, place) in run]
                if metal == 3:
                    wire = horizontal(level_y(line), UPPER_WIDTH, *(n * TRACK_PITCH for n in along))
                    self._cell.add(layer, wire.grown(METAL3_OVERHANG, 0))
                else:
                    width = SIGNAL_WIDTH if metal == 2 else UPPER_WIDTH
                    wire = vertical(line * TRACK_PITCH, width, *map(level_y, along))
                    self._cell.add(layer, wire.grown(0, width // 2))
        for _, track, level in sorted(route.jogs):
            if (2, track, level - 1) in route.jogs:
                continue  # The one below joins the same wires, and both would leave a hole (m2.7).
            jog = horizontal(
                level_y(level), SIGNAL_WIDTH, track * TRACK_PITCH, (track + 1) * TRACK_PITCH
            )
            self._cell.add(layers.MET2, jog.grown(SIGNAL_WIDTH // 2, 0))
        for metal, track, level in sorted(route.vias):
            x, y = track * TRACK_PITCH, level_y(level)
            self._cell.add_cut(VIA2 if metal == 2 else VIA3, x, y)
            if metal == 2:
                self._cell.add(layers.MET2, Box.around(x, y, VIA2_PAD_WIDTH, VIA2_PAD_HEIGHT))
