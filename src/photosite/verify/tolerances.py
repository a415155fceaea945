"""How far a user's layout may differ from its netlist: as far as the PDK's netgen set-up allows."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from photosite.verify.groups import Group
from photosite.verify.parts import BODY_RESISTOR, DIODE, NFET, PFET, RESISTOR, VARACTOR, Family

SIDE = 0.01
"""Of a width or length. Like the others, a fraction of the mean of the two values."""
ESD_WIDTH = 0.07
JUNCTION = 0.02
"""Of a diode's area or perimeter."""
NOT_COMPARED = math.inf
"""The sides of a resistor of li or metal, which only parts two nets."""
LINK = 0.5
"""Micrometres. The tie cells' netlists give their poly links of 0.045 µm this length. For their
sake the set-up ignores every plain poly resistor's length; here only a link's is ignored."""


class _Sizes(NamedTuple):
    model: str
    fixed: tuple[float, ...]
    adding: tuple[float, ...]
    """Those that add up in parallel."""


def _limits(family: Family, model: str) -> tuple[float, float]:
    """The tolerance of the fixed sizes, and of those that add up."""
    if family is DIODE:
        return 0, JUNCTION
    if family is RESISTOR and model != "res_generic_po":
        return NOT_COMPARED, NOT_COMPARED
    if family in (NFET, PFET, VARACTOR, RESISTOR, BODY_RESISTOR):
        return SIDE, ESD_WIDTH if model.startswith("esd_") else SIDE
    return SIDE, 0


def _sizes(group: Group) -> Iterator[_Sizes]:
    for (model, fixed), adding in sorted(group.totals.items()):
        if group.family in (RESISTOR, BODY_RESISTOR):
            yield _Sizes(
                model,
                (max(fixed[1], LINK if model == "res_generic_po" else 0),),
                (fixed[0] * adding[0],),
            )
        else:
            yield _Sizes(model, fixed, adding)


def _apart(ones: tuple[float, ...], others: tuple[float, ...]) -> float:
    """The largest difference. A size that the netlist leaves out has none."""
    pairs = zip(ones, others, strict=True)
    # Rounded, so that a difference of just the tolerance is not decided by the last bit.
    return round(max((2 * abs(a - b) / (a + b) for a, b in pairs if a + b > 0), default=0), 9)


def _add(one: _Sizes, other: _Sizes) -> _Sizes:
    return one._replace(adding=tuple(map(sum, zip(one.adding, other.adding, strict=True))))


def difference(drawn: Group, wanted: Group) -> float | None:
    """The largest relative difference of a size, or None if one is beyond its tolerance."""
    if drawn.family is not wanted.family:
        return None
    worst = 0.0
    kinds: list[list[_Sizes]] = []
    """Devices that count as one: their sum in the netlist, then in the layout."""
    for side, group in enumerate((wanted, drawn)):
        for sizes in _sizes(group):
            near = [
                (_apart(kind[0].fixed, sizes.fixed), at)
                for at, kind in enumerate(kinds)
                if kind[0].model == sizes.model
            ]
            gap, at = min(near, default=(None, 0))
            if gap is None or gap > _limits(group.family, sizes.model)[0]:
                nothing = sizes._replace(adding=(0.0,) * len(sizes.adding))
                gap, at = 0.0, len(kinds)
                kinds.append([nothing, nothing])
            kinds[at][side], worst = _add(kinds[at][side], sizes), max(worst, gap)
    for theirs, mine in kinds:
        gap = _apart(theirs.adding, mine.adding)
        if not (theirs.adding[0] and mine.adding[0]) or gap > _limits(drawn.family, mine.model)[1]:
            return None
        worst = max(worst, gap)
    return worst


def nearest_sizes(drawn: list[Group], wanted: list[Group]) -> dict[str, str]:
    """For sizes that only the layout has, the netlist's nearest that they may stand for."""
    theirs = {group.sizes: group for group in wanted}
    nearest = {}
    for words, group in {g.sizes: g for g in drawn if g.sizes not in theirs}.items():
        gaps = ((difference(group, other), other.sizes) for other in theirs.values())
        nearest[words] = min((gap for gap in gaps if gap[0] is not None), default=(0, words))[1]
    return nearest
