"""Placing standard cells in rows, from the top down, in the order of their netlist."""

import math
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean

from photosite.circuits.netlist import Gate
from photosite.layouts.column import TRACK_PITCH, DoesNotFit
from photosite.layouts.logic.access import Access, pin_access
from photosite.pdk.cells import SITE_WIDTH, standard_cell

SITES_PER_TAP = 28
"""Keeps every transistor within 15 µm of a tap, with room to spare."""
TRACKS_PER_SITE = 1.5 * SITE_WIDTH / TRACK_PITCH
"""Of metals 2 and 4 together."""
PULLS = 60
LEAST_DENSITY, MOST_DENSITY = 0.3, 0.8


@dataclass(frozen=True)
class Placed:
    gate: Gate
    row: int
    site: int
    access: dict[str, Access]


def sites_of(gate: Gate) -> int:
    return standard_cell(gate.cell).width // SITE_WIDTH


def site_x(site: int, sites: int) -> int:
    """The left edge of a site, from the axis."""
    return (2 * site - sites) * SITE_WIDTH // 2


def tap_sites(sites: int) -> range:
    return range(0, sites, SITES_PER_TAP)


def pulled_into_order(gates: Sequence[Gate], anchors: Mapping[str, float]) -> list[Gate]:
    """An order with shorter wires. `anchors` are ports, from 0 at the top to 1 at the bottom.

    Each gate moves to the mean of its nets' centres, and then all are spread evenly again.
    """
    members: dict[str, list[int]] = defaultdict(list)
    for index, gate in enumerate(gates):
        for _, net in gate.pins:
            members[net].append(index)
    order = list(range(len(gates)))
    for _ in range(PULLS):
        depth = {index: rank / len(gates) for rank, index in enumerate(order)}
        places = {
            net: [*(depth[index] for index in found), *([anchors[net]] if net in anchors else [])]
            for net, found in members.items()
        }
        # A net with many pins spans the block whatever one gate does, so it pulls little.
        pulls = {net: (fmean(found), 1 / len(found) ** 2) for net, found in places.items()}
        wanted = [fmean(*zip(*(pulls[net] for _, net in gate.pins), strict=True)) for gate in gates]
        order.sort(key=wanted.__getitem__)
    return [gates[index] for index in order]


def _room_for(gates: Sequence[Gate], sites: int, leaving_on_top: Collection[str]) -> list[float]:
    """The sites that each gate should have to itself: more where many wires must pass its pins."""
    first, last = dict.fromkeys(leaving_on_top, 0), {}
    for index, gate in enumerate(gates):
        for _, net in gate.pins:
            first.setdefault(net, index)
            last[net] = index
    capacity = TRACKS_PER_SITE * sites
    room = []
    for index, gate in enumerate(gates):
        passing = sum(first[net] <= index < last[net] for net in last)
        room.append(
            sites_of(gate) / min(max(1.1 - passing / capacity, LEAST_DENSITY), MOST_DENSITY)
        )
    return room


def place(
    gates: Sequence[Gate], sites: int, ease: float, least_rows: int, leaving_on_top: Collection[str]
) -> tuple[list[Placed], int]:
    """The placed gates and the number of rows, which is even so that both outer rails are ground.

    `ease` above 1 spreads them further than wiring seems to need.
    """
    room = _room_for(gates, sites, leaving_on_top)
    # Rows never fill exactly, so aim a little under the height that was asked for.
    share = min(sites / ease, sum(room) / (0.85 * least_rows))
    rows: list[list[tuple[Gate, int, dict[str, Access]]]] = []
    waiting, owed = list(gates), 0.0
    while waiting:
        if owed < -share:
            rows.append([])
            owed += share
            continue
        count, owed = 1, min(owed, share / 4) + share
        while count < len(waiting) and sum(room[: count + 1]) <= owed:
            count += 1
        while not (row := _spread(waiting[:count], sites)):
            count -= 1
            if not count:
                raise DoesNotFit(f"{waiting[0].cell} is wider than the column")
        rows.append(row)
        owed -= sum(room[:count])
        del waiting[:count], room[:count]
    height = 2 * math.ceil(max(len(rows), least_rows) / 2)
    # Spare rows are shared out, so that the first and the last gates stay beside their ports.
    stretch = (height - 1) / max(len(rows) - 1, 1)
    return [
        Placed(gate, height - 1 - round(index * stretch), site, access)
        for index, row in enumerate(rows)
        for gate, site, access in row
    ], height


def _spread(gates: Sequence[Gate], sites: int) -> list[tuple[Gate, int, dict[str, Access]]]:
    """Each gate's site and pin access; empty if they do not fit."""
    taps = set(tap_sites(sites))
    for gap in reversed(
        range((sites - len(taps) - sum(map(sites_of, gates))) // (len(gates) + 1) + 1)
    ):
        row, site = [], 1
        for gate in gates:
            width = sites_of(gate)
            options = (
                (at, pin_access(gate.cell, site_x(at, sites) % TRACK_PITCH))
                for at in range(site + gap, sites - width + 1)
                if taps.isdisjoint(range(at, at + width))
            )
            site, access = next(((at, found) for at, found in options if found), (0, None))
            if not access:
                break
            row.append((gate, site, access))
            site += width
        else:
            return row
    return []
