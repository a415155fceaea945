"""The design rules that need geometry of their own. Values are micrometres."""

from collections.abc import Iterator

import klayout.db as db

from photosite.pdk.geometry import nm
from photosite.verify.masks import Masks
from photosite.verify.rule_kinds import MAY_TOUCH, PROJECTION, Marks, Rule

HALF_LICON = 85
"""Nanometres. The distance to a tap counts from the centre of its contact."""


def _channel_sides(m: Masks, gate: str) -> db.Edges:
    """Where gates meet source and drain: as long as the transistor is wide."""
    return m[gate].edges() - m["diff"].edges()


def _channel_ends(m: Masks, gate: str) -> db.Edges:
    """Where poly leaves the diffusion: as long as the channel."""
    return m[gate].edges() & m["diff"].edges()


def _butting_edges(m: Masks, tap: str = "tap") -> db.Edges:
    return m[tap].edges() & m["diff"].edges()


def channel_width(rule: str, gate: str, least: float) -> Rule:
    def find(m: Masks) -> Iterator[Marks]:
        yield _channel_sides(m, gate).with_length(0, nm(least), False)

    return Rule(rule, f"transistor is narrower than {least:g} µm", gate, find)


def channel_length(rule: str, gate: str, least: float) -> Rule:
    def find(m: Masks) -> Iterator[Marks]:
        yield _channel_sides(m, gate).width_check(nm(least))

    return Rule(rule, f"{gate} is shorter than {least:g} µm", gate, find)


def drain_extension(rule: str, least: float) -> Rule:
    def find(m: Masks) -> Iterator[Marks]:
        yield _channel_sides(m, "gate").extended_out(nm(least)) - m["diff"]

    return Rule(rule, f"diff extends less than {least:g} µm beyond a gate", "gate", find)


def end_cap(rule: str, least: float) -> Rule:
    def find(m: Masks) -> Iterator[Marks]:
        yield _channel_ends(m, "gate").extended_out(nm(least)) - m["poly"]

    return Rule(rule, f"poly extends less than {least:g} µm beyond diff", "gate", find)


def along_channel(rule: str, gate: str, other: str, least: float) -> Rule:
    def find(m: Masks) -> Iterator[Marks]:
        yield _channel_sides(m, gate).extended_out(nm(least)) & m[other]

    message = f"{other} is closer than {least:g} µm to a {gate}, towards source or drain"
    return Rule(rule, message, gate, find)


def field_poly_space(rule: str, least: float) -> Rule:
    def find(m: Masks) -> Iterator[Marks]:
        yield m["diff"].separation_check(
            m["field poly"], nm(least), metrics=PROJECTION, zero_distance_mode=MAY_TOUCH
        )
        yield (m["diff"].edges() - m["gate"].edges()) & m["poly"]

    return Rule(rule, f"poly on field is closer than {least:g} µm to diff", "poly", find)


def inner_corner(rule: str) -> Rule:
    def find(m: Masks) -> Iterator[Marks]:
        yield m["diff"].corners(90.0, 90.0, 1) & m["poly"]

    return Rule(rule, "poly overlaps an inner corner of diff", "gate", find)


def gate_bend(rule: str) -> Rule:
    def find(m: Masks) -> Iterator[Marks]:
        yield m["gate"].non_rectangles()
        yield m["gate"].corners(-90.0, -90.0, 1).inside(m["diff"])

    return Rule(rule, "poly turns or ends on diff", "gate", find)


def butting_tap_length(rule: str, tap: str, least: float) -> Rule:
    def find(m: Masks) -> Iterator[Marks]:
        yield _butting_edges(m, tap).extended_in(nm(least)) - m["tap"]

    return Rule(rule, f"{tap} that abuts diff is shorter than {least:g} µm", tap, find)


def tap_between_diffs(rule: str, least: float) -> Rule:
    message = f"tap between two diffs is shorter than {least:g} µm"
    return Rule(rule, message, "tap", lambda m: [_butting_edges(m).width_check(nm(least))])


def flush_butting(rule: str) -> Rule:
    def find(m: Masks) -> Iterator[Marks]:
        edges = _butting_edges(m)
        yield (edges.extended(1, 1, 1, 1, False) - edges.extended(0, 0, 1, 1, False)) & m[
            "diff or tap"
        ]

    return Rule(rule, "diff or tap extends beyond the edge where they abut", "tap", find)


def implant_enclosure(rule: str, inner: str, implant: str, butting: str, least: float) -> Rule:
    """An implant surrounds `inner`, except across an edge where `butting` abuts it."""

    def find(m: Masks) -> Iterator[Marks]:
        bare = m[inner].sized(nm(least)) - m[inner] - m[implant]
        if not bare.is_empty():
            seam = m[inner].edges() & m[butting].edges()
            bare -= seam.extended(nm(least), nm(least), nm(least), 0, False)
            yield (m[inner].edges() - seam).separation_check(bare.edges(), nm(least))

    return Rule(rule, f"{inner} is not enclosed by {least:g} µm of {implant}", inner, find)


def implant_space(rule: str, inner: str, implant: str, butting: str, least: float) -> Rule:
    """An implant stays away from `inner`, except across an edge where `butting` abuts it."""

    def find(m: Masks) -> Iterator[Marks]:
        near = (m[inner].sized(nm(least)) & m[implant]) - m[inner]
        if not near.is_empty():
            seam = m[inner].edges() & m[butting].edges()
            near -= seam.extended(nm(least), nm(least), nm(least), 0, False)
            yield (m[inner].edges() - seam).separation_check(near.edges(), nm(least))

    return Rule(rule, f"{implant} is closer than {least:g} µm to {inner}", inner, find)


def well_edge_enclosure(rule: str, inner: str, least: float) -> Rule:
    """The n-well surrounds `inner`, except where their edges coincide."""

    def find(m: Masks) -> Iterator[Marks]:
        yield m[inner].enclosed_check(m["nwell"], nm(least), zero_distance_mode=MAY_TOUCH)

    return Rule(rule, f"{inner} is closer than {least:g} µm to the edge of nwell", inner, find)


def deep_well_rim(rule: str, least: float) -> Rule:
    def find(m: Masks) -> Iterator[Marks]:
        yield m["plain dnwell"].sized(nm(least)) - m["dnwell"] - m["nwell"]

    return Rule(rule, f"dnwell is not enclosed by {least:g} µm of nwell", "dnwell", find)


def resistor_width(rule: str, wire: str, least: float) -> Rule:
    body = f"{wire} resistor"

    def find(m: Masks) -> Iterator[Marks]:
        yield (m[body].edges() & m[wire].edges()).width_check(nm(least))

    return Rule(rule, f"{body} is narrower than {least:g} µm", body, find)


def slot(rule: str, layer: str, side: float, *, longer: bool) -> Rule:
    def find(m: Masks) -> Iterator[Marks]:
        select = m[layer].with_bbox_max if longer else m[layer].with_bbox_min
        yield select(nm(side), True)

    return Rule(rule, f"{layer} is not {side:g} µm {'long' if longer else 'wide'}", layer, find)


def huge_metal_space(rule: str, metal: str, least: float, *, attached: bool) -> Rule:
    """Space to metal wider than 3 µm, or to what is `attached` to it within the same distance."""
    huge = f"huge {metal}"

    def find(m: Masks) -> Iterator[Marks]:
        rim = m[metal].edges()
        if attached:
            branches = ((m[huge].sized(nm(least)) & m[metal]) - m[huge]).interacting(m[huge])
            sides = branches.edges() & rim
            # Only face to face, as in the foundry's own cells: a branch has no real end.
            yield sides.separation_check(rim, nm(least), metrics=PROJECTION)
            yield sides.space_check(nm(least))
        else:
            yield (m[huge].edges() & rim).separation_check(rim, nm(least))

    what = f"{metal} wider than 3 µm"
    what = f"a branch of {what}" if attached else what
    return Rule(rule, f"{metal} is closer than {least:g} µm to {what}", huge, find)


def bottom_plate_space(rule: str, plate: str, metal: str, margin: float, least: float) -> Rule:
    """Bottom plates, which reach `margin` beyond the top plate, are apart or one piece."""

    def find(m: Masks) -> Iterator[Marks]:
        yield m[plate].sized(nm(margin)).isolated_check(nm(least)).polygons() - m[metal]

    return Rule(rule, f"bottom plates of {plate} are closer than {least:g} µm", plate, find)


def unrelated_metal_space(rule: str, plate: str, metal: str, least: float) -> Rule:
    """No edge of `metal` faces a top plate from closer than this."""

    def find(m: Masks) -> Iterator[Marks]:
        plates, rims = m[plate].edges(), m[metal].edges()
        if (close := plates.separation_check(rims, nm(least))).is_empty():
            return
        yield plates.separation_check(rims, nm(least), metrics=PROJECTION)
        # Corner to corner, a jog in the bottom plate's own outline is no other metal.
        others = m[metal].isolated_check(nm(least), shielded=False).edges()
        yield close.second_edges() & others

    return Rule(rule, f"{plate} is closer than {least:g} µm to other {metal}", plate, find)


def tap_distance(rule: str, diff: str, tap: str, most: float) -> Rule:
    """Diffusion is within reach of a contacted tap, by a path that stays in their own well."""

    def find(m: Masks) -> Iterator[Marks]:
        in_nwell = tap == "n+ tap"
        reach, far = m["tap licon"] & m[tap], m[diff]
        # A step is too short to jump the narrowest well (nwell.1) or gap (nwell.2a).
        step, left = 1270 if in_nwell else 840, nm(most) - HALF_LICON
        while left > 0 and not far.is_empty():
            reach = reach.sized(min(step, left))
            reach = reach & m["nwell"] if in_nwell else reach - m["nwell"]
            far, left = far - reach, left - step
        yield far

    return Rule(rule, f"{diff} is farther than {most:g} µm from a contacted {tap}", diff, find)
