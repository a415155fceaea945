"""Typical resistance and capacitance of SKY130's wiring.

The figures between wiring layers, and the resistances, are those of the PDK's extraction
tables. The tables have none for the substrate, diffusion or neighbours on one layer; those are
the figures of open_pdks' sky130A technology file.
"""

from typing import NamedTuple

WIRES = ("poly", "li", "met1", "met2", "met3", "met4", "met5")
"""From the bottom up."""


class Facing(NamedTuple):
    """Between a wire and a conductor below it."""

    area: float
    """aF/µm² of overlap."""
    fringe_down: float
    """aF/µm from the wire's edge, to a lower conductor without end."""
    fringe_up: float = 0.0
    """aF/µm from the lower conductor's edge, to a wire without end."""


FACING: dict[str, dict[str, Facing]] = {
    "poly": {"well": Facing(106.13, 55.27)},
    "li": {
        "well": Facing(36.99, 40.70),
        "diff": Facing(55.3, 44.27),
        "poly": Facing(94.1644, 51.846, 25.138),
    },
    "met1": {
        "well": Facing(25.78, 40.57),
        "diff": Facing(33.6, 43.10),
        "poly": Facing(44.8056, 46.724, 16.691),
        "li": Facing(114.1970, 59.496, 34.7),
    },
    "met2": {
        "well": Facing(17.5, 37.76),
        "diff": Facing(20.8, 39.54),
        "poly": Facing(24.4968, 41.222, 11.166),
        "li": Facing(37.5647, 46.277, 21.739),
        "met1": Facing(133.8610, 67.045, 48.193),
    },
    "met3": {
        "well": Facing(12.37, 40.99),
        "diff": Facing(14.2, 42.25),
        "poly": Facing(16.0552, 43.531, 9.18),
        "li": Facing(20.7915, 46.708, 15.078),
        "met1": Facing(34.5350, 54.814, 26.676),
        "met2": Facing(86.1861, 69.846, 44.432),
    },
    "met4": {
        "well": Facing(8.42, 36.68),
        "diff": Facing(9.41, 37.57),
        "poly": Facing(10.0131, 38.105, 6.3505),
        "li": Facing(11.6705, 39.709, 10.141),
        "met1": Facing(15.0275, 42.563, 16.421),
        "met2": Facing(20.3321, 46.382, 22.332),
        "met3": Facing(84.0346, 70.522, 42.643),
    },
    "met5": {
        "well": Facing(6.32, 38.85),
        "diff": Facing(6.88, 39.52),
        "poly": Facing(7.2085, 39.908, 6.4903),
        "li": Facing(8.0265, 41.147, 7.6366),
        "met1": Facing(9.4789, 43.188, 12.017),
        "met2": Facing(11.3410, 45.592, 15.693),
        "met3": Facing(19.6269, 54.152, 27.836),
        "met4": Facing(68.3252, 82.819, 46.976),
    },
}
"""By the upper layer, then the lower. "well" is the substrate too, and "diff" is tap too."""


class Sidewall(NamedTuple):
    """Two wires on one layer, s µm apart, share `strength` / (s + `offset`) aF/µm."""

    strength: float
    offset: float


SIDEWALL = {
    "poly": Sidewall(16.0, 0.0),
    "li": Sidewall(25.5, 0.14),
    "met1": Sidewall(44.0, 0.25),
    "met2": Sidewall(50.0, 0.3),
    "met3": Sidewall(74.0, 0.4),
    "met4": Sidewall(94.0, 0.57),
    "met5": Sidewall(155.0, 0.5),
}

FRINGE_SPREAD = 0.02
"""Within x µm of an edge lies the share (2/π) atan(FRINGE_SPREAD × area × x) of its fringe."""
REACH = 8.0
"""Micrometres from an edge within which other conductors count."""
WELL_JUNCTION = 120.0
"""aF/µm² between a well and what lies under it."""

SHEET_RESISTANCE = {
    "poly": 48.2,
    "li": 12.8,
    "met1": 0.125,
    "met2": 0.125,
    "met3": 0.047,
    "met4": 0.047,
    "met5": 0.029,
}
"""Ohms per square."""


class Cut(NamedTuple):
    """One contact or via."""

    ohms: float
    side: float
    """Micrometres."""


CUTS = {
    "licon": Cut(15.0, 0.17),
    "mcon": Cut(152.0, 0.17),
    "via": Cut(4.5, 0.15),
    "via2": Cut(3.41, 0.2),
    "via3": Cut(3.41, 0.2),
    "via4": Cut(0.38, 0.8),
}
"""From the bottom up: each joins the wire of its own position in WIRES to the next."""
