"""Between two abutting things whose pins are at different x: metal 2 lanes that change places.

A lane changes place by a metal 1 bar, once no other lane is where it has to go. Where lanes wait
for one another, one of them steps aside first.
"""

from bisect import bisect_left
from collections.abc import Iterator, Sequence

from photosite.layouts.column import SIGNAL_WIDTH, DoesNotFit
from photosite.layouts.drawing import (
    METAL_SPACE,
    VIA,
    VIA_PAD_LONG,
    VIA_PAD_SHORT,
    Cell,
    horizontal,
    vertical,
)
from photosite.pdk import layers
from photosite.pdk.geometry import Box

LANE_PITCH = VIA_PAD_SHORT + METAL_SPACE
LEVEL_PITCH = VIA_PAD_LONG + METAL_SPACE
SEARCH_STEP = 20


def _others_near(places: Sequence[int], own: int, x: int) -> bool:
    """Whether one of the sorted `places`, `own` aside, is too near to `x`."""
    near = places[bisect_left(places, x - LANE_PITCH + 1) : bisect_left(places, x + LANE_PITCH)]
    return any(place != own for place in near)


def _step_aside(now: Sequence[int], ends: Sequence[int], width: int) -> tuple[int, int]:
    """A lane that is in another's way, and the nearest place where it is in none's."""
    places, goals = sorted(now), sorted(ends)
    edge = LANE_PITCH // 2 + 30
    for lane, x in enumerate(now):
        if _others_near(goals, ends[lane], x):
            for spot in sorted(range(edge, width - edge, SEARCH_STEP), key=lambda s: abs(s - x)):
                if not (_others_near(places, x, spot) or _others_near(goals, ends[lane], spot)):
                    return lane, spot
    raise DoesNotFit("too many nets change places between two floors")


def _levels(starts: Sequence[int], ends: Sequence[int], width: int) -> Iterator[dict[int, int]]:
    """For each level, the new place of each lane that moves."""
    now = list(starts)
    while now != list(ends):
        places, moves, reached = sorted(now), {}, -LANE_PITCH
        for lane in sorted(range(len(now)), key=lambda lane: min(now[lane], ends[lane])):
            left, right = sorted((now[lane], ends[lane]))
            is_clear = not _others_near(places, now[lane], ends[lane])
            if left < right and left >= reached + LANE_PITCH and is_clear:
                moves[lane], reached = ends[lane], right
        moves = moves or dict([_step_aside(now, ends, width)])
        yield moves
        now = [moves.get(lane, x) for lane, x in enumerate(now)]


def join(starts: Sequence[int], ends: Sequence[int], width: int) -> Cell:
    """Lanes from `starts` at the bottom to `ends` at the top of a cell this wide."""
    cell, y = Cell("join"), LEVEL_PITCH
    tips = [(x, 0) for x in starts]
    for moves in _levels(starts, ends, width):
        for lane, x in moves.items():
            old, since = tips[lane]
            cell.add(layers.MET2, vertical(old, SIGNAL_WIDTH, since, y))
            bar = horizontal(y, VIA_PAD_LONG, old, x)
            if abs(x - old) < LANE_PITCH:
                cell.add(layers.MET2, bar.grown(SIGNAL_WIDTH // 2, 0))
            else:
                cell.add(layers.MET1, bar.grown(VIA_PAD_SHORT // 2, 0))
                for at in (old, x):
                    cell.add_cut(VIA, at, y)
                    cell.add(layers.MET2, Box.around(at, y, VIA_PAD_SHORT, VIA_PAD_LONG))
            tips[lane] = x, y
        y += LEVEL_PITCH
    for x, since in tips:
        cell.add(layers.MET2, vertical(x, SIGNAL_WIDTH, since, y))
    cell.add(layers.BOUNDARY, Box(0, 0, width, y))
    return cell
