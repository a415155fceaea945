"""Getting from a standard cell's pins up to the metal 2 tracks. Coordinates are the cell's own."""

from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cache
from itertools import product
from typing import NamedTuple

from photosite.layouts.column import TRACK_PITCH, VIA2_PAD_HEIGHT, VIA2_PAD_WIDTH
from photosite.layouts.drawing import MCON, METAL_SPACE, VIA_PAD_LONG, VIA_PAD_SHORT
from photosite.pdk.cells import ROW_HEIGHT, standard_cell
from photosite.pdk.geometry import Box

LEVELS_PER_ROW = 4
LEVEL_PITCH = ROW_HEIGHT // LEVELS_PER_ROW
"""Of the metal 3 tracks."""
SLACK = LEVEL_PITCH - METAL_SPACE - (VIA_PAD_LONG + VIA2_PAD_HEIGHT) // 2
"""How far from its level a via may be before it is in the way of the next level too."""
CHOICES, CHOICES_PER_VIA = 30, 2
MCON_PAD = 230, 290  # m1.4, m1.5
LONGEST_STUB = 600


def level_y(level: int) -> int:
    return LEVEL_PITCH // 2 + level * LEVEL_PITCH


class Access(NamedTuple):
    """An mcon on the pin, metal 1 that runs up or down and then across, and a via on a track."""

    contact_x: int
    contact_y: int
    track_x: int
    y: int

    @property
    def levels(self) -> list[int]:
        """The grid points on the track that the pin takes."""
        return [n for n in range(LEVELS_PER_ROW) if abs(level_y(n) - self.y) < LEVEL_PITCH - SLACK]

    @property
    def metal1(self) -> tuple[Box, Box]:
        stub = Box.around(self.contact_x, self.contact_y, *MCON_PAD)
        stub = stub.joined(stub._replace(bottom=self.y, top=self.y))
        pad = Box.around(self.track_x, self.y, VIA_PAD_SHORT, VIA_PAD_LONG)
        return stub, pad.spanning(pad.left, pad.right, stub.left, stub.right)

    @property
    def metal2(self) -> Box:
        box = Box.around(self.track_x, self.y, VIA2_PAD_WIDTH, VIA_PAD_LONG)
        for level in self.levels:
            box = box.joined(Box.around(self.track_x, level_y(level), box.width, VIA2_PAD_HEIGHT))
        return box


def _apart(one: Box, other: Box) -> bool:
    across = max(one.left - other.right, other.left - one.right)
    return max(across, one.bottom - other.top, other.bottom - one.top) >= METAL_SPACE


@cache
def _contacts(short_name: str, pin: str) -> list[tuple[int, int]]:
    """Places where an mcon lies wholly on the pin."""
    shapes, half = standard_cell(short_name).pins[pin], MCON.size // 2
    xs = {x for box in shapes for x in (box.left + half, box.x, box.right - half)}
    ys = {y for box in shapes for y in (box.bottom + half, box.y, box.top - half)}
    return [
        (x, y)
        for x, y in product(sorted(xs), sorted(ys))
        if sum(map(Box.around(x, y, MCON.size, MCON.size).overlap, shapes)) >= MCON.size**2
    ]


class _Choice(NamedTuple):
    access: Access
    metal1: tuple[Box, ...]
    metal2: Box


def _clear_of(ones: Iterable[Box], others: Sequence[Box]) -> bool:
    return all(_apart(one, other) for one in ones for other in others)


def _choices(short_name: str, pin: str, offset: int) -> list[_Choice]:
    """The ways to a pin, best first. Vias stay on the middle levels, away from the rails."""
    cell, costs = standard_cell(short_name), {}
    heights = [level_y(n) + shift for n in (1, 2) for shift in (-SLACK, 0, SLACK)]
    for (x, y), track in product(
        _contacts(short_name, pin), range(-offset, cell.width, TRACK_PITCH)
    ):
        for via_y in (*heights, y) if abs(track - x) <= LONGEST_STUB else ():
            access = Access(x, y, track, via_y)
            odd = len(access.levels) - 1 + 2 * (not {1, 2}.issuperset(access.levels))
            costs[access] = abs(track - x) + abs(via_y - y) // 2 + TRACK_PITCH * odd
    inside = Box(METAL_SPACE // 2, 0, cell.width - METAL_SPACE // 2, ROW_HEIGHT)
    found: list[_Choice] = []
    alike: Counter[tuple[int, int]] = Counter()
    for access in sorted(costs, key=costs.__getitem__):
        place = access.track_x, access.y
        if alike[place] < CHOICES_PER_VIA and len(found) < CHOICES:
            boxes = access.metal1
            if all(inside.joined(box) == inside for box in boxes) and _clear_of(boxes, cell.metal1):
                alike[place] += 1
                found.append(_Choice(access, boxes, access.metal2))
    return found


def _solve(open_: dict[str, list[_Choice]], share_tracks: bool) -> dict[str, Access] | None:
    """Backtracking that takes the pin with the fewest ways first."""
    if not open_:
        return {}
    pin = min(open_, key=lambda each: len(open_[each]))
    for chosen in open_[pin]:
        rest = {
            other: [
                each
                for each in choices
                if _clear_of(chosen.metal1, each.metal1)
                and (
                    chosen.access.track_x != each.access.track_x
                    or (share_tracks and _apart(chosen.metal2, each.metal2))
                )
            ]
            for other, choices in open_.items()
            if other != pin
        }
        if (found := _solve(rest, share_tracks)) is not None:
            return {pin: chosen.access, **found}
    return None


@cache
def pin_access(short_name: str, offset: int) -> dict[str, Access] | None:
    """A way to each pin of a cell whose left edge is `offset` past a track, if there is one."""
    choices = {pin: _choices(short_name, pin, offset) for pin in standard_cell(short_name).pins}
    tracks = {each.access.track_x for ways in choices.values() for each in ways}
    apart = _solve(choices, share_tracks=False) if len(tracks) >= len(choices) else None
    return apart or _solve(choices, share_tracks=True)
