"""Devices in parallel, which a layout may draw in any number of pieces."""

import math
from collections import defaultdict
from collections.abc import Callable
from functools import cache
from operator import itemgetter
from typing import NamedTuple

from photosite.verify.parts import (
    CAPACITOR,
    DIODE,
    NFET,
    NPN,
    PFET,
    PNP,
    VARACTOR,
    Family,
    Part,
    plain_model,
)

LENGTH_TOLERANCE = 0.002
"""Micrometres: less than half a grid step."""
DIODE_TOLERANCE = 1e-3
"""A share: netlists give areas to few digits."""

Variant = tuple[str, tuple[float, ...]]
"""A model, with the sizes that do not add up in parallel."""


Totals = dict[Variant, tuple[float, ...]]
"""Of each variant: a transistor's width, a diode's area and perimeter, or the count."""


class Group(NamedTuple):
    """All the devices of one family between the same nets."""

    family: Family
    nets: tuple[int, ...]
    parts: list[Part]
    totals: Totals
    sizes: str
    """The totals in words. Equal for groups of the same devices, unless rounding parts them."""

    def same_sizes(self, other: "Group") -> bool:
        """Whether flavours and sizes agree. A size that the netlist leaves out agrees."""
        mine, theirs = self.totals, other.totals
        share, slack = (DIODE_TOLERANCE, 0) if self.family is DIODE else (0, LENGTH_TOLERANCE)
        return mine.keys() == theirs.keys() and all(
            math.isnan(a + b) or math.isclose(a, b, rel_tol=share, abs_tol=slack)
            for variant in mine
            for a, b in zip(mine[variant], theirs[variant], strict=True)
        )


def _split_sizes(part: Part) -> tuple[tuple[float, ...], tuple[float, ...]]:
    sizes = part.sizes
    if part.family is DIODE:
        return (), (sizes.get("area", 0.0), sizes.get("perim", math.nan))
    if part.family in (PNP, NPN):
        return (), (1.0,)
    if part.family in (NFET, PFET, VARACTOR):
        return (sizes["l"],), (sizes["w"],)
    sides = (sizes["w"], sizes["l"])
    return tuple(sorted(sides)) if part.family is CAPACITOR else sides, (1.0,)


def _totals(parts: list[Part]) -> Totals:
    totals: Totals = {}
    for part in parts:
        fixed, adding = _split_sizes(part)
        key = (plain_model(part.model), tuple(round(size, 3) for size in fixed))
        before = totals.get(key, (0.0,) * len(adding))
        totals[key] = tuple(a + b * part.count for a, b in zip(before, adding, strict=True))
    return totals


def _in_words(family: Family, variant: Variant, total: tuple[float, ...]) -> str:
    model, fixed = variant
    if family is DIODE:
        perimeter = "" if math.isnan(total[1]) else f" and perimeter {total[1]:.5g} µm"
        area = f"of area {total[0]:.5g} µm²" if total[0] else "with no area"
        return f"{model} {area}{perimeter}"
    if family in (NFET, PFET, VARACTOR):
        return f"{model} W={round(total[0], 3):g} L={fixed[0]:g}"
    times = f"{total[0]:g} × " if total[0] > 1 else ""
    return f"{times}{model} W={fixed[0]:g} L={fixed[1]:g}" if fixed else f"{times}{model}"


def swapped(family: Family, nets: tuple[int, ...]) -> tuple[int, ...]:
    """The same connection with the two like terminals, if there are any, exchanged."""
    return _swapper(family)(nets)


@cache
def _swapper(family: Family) -> Callable[[tuple[int, ...]], tuple[int, ...]]:
    order = list(range(len(family.terminals)))
    twin = max(at for at in order if family.terminals[at] == family.terminals[0])
    order[0], order[twin] = twin, 0
    return itemgetter(*order)


def in_parallel(parts: list[Part]) -> list[Group]:
    """Sort devices into groups."""
    found: dict[tuple[Family, tuple[int, ...]], list[Part]] = defaultdict(list)
    for part in parts:
        found[part.family, min(part.nets, swapped(part.family, part.nets))].append(part)
    groups = []
    # Copies of a device share one mapping of sizes, so an array is added up once.
    known: dict[object, tuple[Totals, str]] = {}
    for (family, nets), members in found.items():
        key = tuple([(part.model, id(part.sizes), part.count) for part in members])
        if key not in known:
            totals = _totals(members)
            words = (_in_words(family, *entry) for entry in sorted(totals.items()))
            known[key] = totals, ", ".join(words)
        groups.append(Group(family, nets, members, *known[key]))
    return groups
