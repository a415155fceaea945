"""What a layout can draw that would be misread: unknown devices, and doping against the wells."""

from collections.abc import Iterator

import klayout.db as db

from photosite.verify.masks import FOREIGN, Masks
from photosite.verify.traced import place_name

_MARKS = ("vpp", "tunm", "hvtr", "uhvi", "pwbm", "pwde", "pwell resistor", "areaid.en")
_DOPING = (
    ("n+ diff", "psdm", "nsdm", "diff outside nwell", "Draw a pfet's nwell, or a tap on layer tap"),
    ("p+ diff", "nsdm", "psdm", "diff in nwell", "Draw a tap on layer tap"),
    ("p+ tap", "nsdm", "psdm", "tap outside nwell", "Draw its nwell, or a diode on layer diff"),
    ("n+ tap", "psdm", "nsdm", "tap in nwell", "Draw a diode on layer diff"),
)
"""A layer, the implant that it must not have, its own, its name in words, and the likely cure."""


def _place(region: db.Region) -> str:
    centre = next(region.each()).bbox().center()
    return place_name(centre.x, centre.y)


def unknown_devices(m: Masks) -> dict[str, str]:
    """Each kind that is drawn, with one of its places."""
    names = (*filter(m.draws, _MARKS), "gated bipolar", "resistor under both rpm and urpm")
    return {name: _place(m[name]) for name in names if not m[name].is_empty()}


def unknown_options(m: Masks) -> list[str]:
    """The other drawn layers that may change a device or a connection, and are not read."""
    return [name for name in FOREIGN if name not in (*_MARKS, "pnp", "npn") and m.draws(name)]


def doping_faults(m: Masks) -> Iterator[str]:
    """Devices and taps are told by their wells, so the opposite implant makes them something else.

    Only contacts and gates count. An implant that is absent or grazes an edge is left to DRC.
    """
    for layer, opposite, own, words, cure in _DOPING:
        wrong = (m[layer] & m[opposite]) - m[own]
        if not wrong.is_empty() and not (used := wrong & (m["licon"] + m["poly"])).is_empty():
            yield f"The {words} at {_place(used)} is under {opposite}, not {own}. {cure}."
