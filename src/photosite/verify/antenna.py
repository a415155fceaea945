"""The antenna rules, with the ratios of the PDK's table for five metals.

While a layer is etched, only the layers below it conduct. The charge that it collects, by the
area of its sides or of its cuts, must be small against the gates that it reaches.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import klayout.db as db

from photosite.verify.masks import Masks
from photosite.verify.rule_kinds import Marks, Rule


class _Limit(NamedTuple):
    ratio: float
    per_diode_area: float = 0.0
    """Added for each µm² of diffusion on the net."""
    diode_bonus: float = 0.0
    """Added if the net has any diffusion."""
    thickness: float = 0.0
    """Micrometres, for a layer that counts by its sides."""


_LIMITS = {
    "poly": _Limit(50, thickness=0.18),
    "licon": _Limit(3),
    "li": _Limit(75, 450, thickness=0.1),
    "mcon": _Limit(3, 18),
    "met1": _Limit(400, 400, 2200, thickness=0.35),
    "via": _Limit(6, 36),
    "met2": _Limit(400, 400, 2200, thickness=0.35),
    "via2": _Limit(6, 36),
    "met3": _Limit(400, 400, 2200, thickness=0.8),
    "via3": _Limit(6, 36),
    "met4": _Limit(400, 400, 2200, thickness=0.8),
    "via4": _Limit(6, 36),
    "met5": _Limit(400, 400, 2200, thickness=2.0),
}
_ORDER = list(_LIMITS)
# A cut onto a MiM's top plate does not reach the metal under it.
_CONDUCTING = {"via3": "via3 off capm", "via4": "via4 off cap2m"}


def _exposed(m: Masks, layer: str, limit: _Limit) -> Iterator[Marks]:
    chain = [m["gate"], *(m[_CONDUCTING.get(name, name)] for name in _ORDER)]
    chain = chain[: _ORDER.index(layer) + 2]
    if any(region.is_empty() for region in chain):
        return
    nets = db.LayoutToNetlist(m.store)
    junctions = m["junction"]
    diodes = [junctions] if limit.per_diode_area and not junctions.is_empty() else []
    for region in (*chain, *diodes):
        nets.register(region)
        nets.connect(region)
    for lower, upper in pairwise(chain):
        nets.connect(lower, upper)
    for region in diodes:
        nets.connect(region, m["licon"])
    nets.extract_netlist()

    def over(ratio: float, relief: list[object]) -> db.Region:
        by_area = 0.0 if limit.thickness else 1.0
        return nets.antenna_check(
            chain[0], 1, 0, chain[-1], by_area, limit.thickness, ratio, relief
        )

    # Diodes only raise a limit, and adding up their area on an array's supplies takes long.
    suspects = over(limit.ratio, [])
    if suspects.is_empty() or not diodes:
        yield suspects
        return
    # A bare layer in the list lets off every net that touches it.
    yield over(limit.ratio, list(diodes))
    if not over(limit.ratio + limit.diode_bonus, []).is_empty():
        yield over(limit.ratio + limit.diode_bonus, [[junctions, limit.per_diode_area]])


def _rule(layer: str, limit: _Limit) -> Rule:
    measure = "side area" if limit.thickness else "area"
    message = (
        f"antenna: the {measure} of {layer} is over {limit.ratio:g} times that of the gates on it"
        + (". Add a diode, or hop to a higher metal near the gates" if limit.per_diode_area else "")
    )
    return Rule(f"ar_q.{layer}.1", message, layer, lambda m: _exposed(m, layer, limit))


ANTENNA_RULES = tuple(_rule(layer, limit) for layer, limit in _LIMITS.items())
