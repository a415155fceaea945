"""The devices that a layout can draw but that are not recognised."""

from photosite.verify.masks import FOREIGN, Masks
from photosite.verify.traced import place_name

_MARKS = ("vpp", "tunm", "hvtr", "uhvi", "pwbm", "pwde", "pwell resistor", "areaid.en")


def unknown_devices(m: Masks) -> dict[str, str]:
    """Each kind that is drawn, with one of its places."""
    places = {}
    for name in (*filter(m.draws, _MARKS), "gated bipolar"):
        if not m[name].is_empty():
            centre = next(m[name].each()).bbox().center()
            places[name] = place_name(centre.x, centre.y)
    return places


def unknown_options(m: Masks) -> list[str]:
    """The other drawn layers that may change a device or a connection, and are not read."""
    return [name for name in FOREIGN if name not in (*_MARKS, "pnp", "npn") and m.draws(name)]
