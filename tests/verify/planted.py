"""For each design rule, a pattern that just meets it at d = 0 and breaks it at d = 5 nm.

The figures are taken from the PDK's tables, not from the code under test. A pattern holds only
what its own rule needs, and may break others.
"""

import math
from collections.abc import Callable

import klayout.db as db
from verify.drawing import Item, box, moved, tap

Pattern = Callable[[int], list[Item]]

WIDTHS = {
    "dnwell.2": ("dnwell", 3000), "nwell.1": ("nwell", 840), "hvtp.1": ("hvtp", 380),
    "lvtn.1a": ("lvtn", 380), "difftap.1": ("diff", 150), "difftap.1 tap": ("tap", 150),
    "poly.1a": ("poly", 150), "rpm.1a": ("rpm", 1270), "npc.1": ("npc", 270),
    "n/psd.1": ("nsdm", 380), "n/psd.1 p": ("psdm", 380), "li.1": ("li", 170),
    "m1.1": ("met1", 140), "m2.1": ("met2", 140), "m3.1": ("met3", 300), "m4.1": ("met4", 300),
    "m5.1": ("met5", 1600), "capm.1": ("capm", 1000), "cap2m.1": ("cap2m", 1000),
    "hvi.1": ("hvi", 600), "hvntm.1": ("hvntm", 700),
}  # fmt: skip
SPACES = {
    "dnwell.3": ("dnwell", 6300), "nwell.2a": ("nwell", 1270), "hvtp.2": ("hvtp", 380),
    "lvtn.2": ("lvtn", 380), "difftap.3": ("diff", 270), "poly.2": ("poly", 210),
    "rpm.2": ("rpm", 840), "npc.2": ("npc", 270), "n/psd.2": ("nsdm", 380),
    "n/psd.2 p": ("psdm", 380), "licon.2": ("licon", 170), "li.3": ("li", 170),
    "ct.2": ("mcon", 190), "m1.2": ("met1", 140), "via.2": ("via", 170), "m2.2": ("met2", 140),
    "via2.2": ("via2", 200), "m3.2": ("met3", 300), "via3.2": ("via3", 200),
    "m4.2": ("met4", 300), "via4.2": ("via4", 800), "m5.2": ("met5", 1600),
    "pad.2": ("pad", 1270), "capm.2a": ("capm", 840), "cap2m.2a": ("cap2m", 840),
    "capm.2b": ("capm", 1480), "cap2m.2b": ("cap2m", 1480), "hvi.2a": ("hvi", 700),
    "hvntm.2": ("hvntm", 700),
}  # fmt: skip
AREAS = {
    "hvtp.5": ("hvtp", 265_000), "lvtn.13": ("lvtn", 265_000), "n/psd.10a": ("nsdm", 265_000),
    "n/psd.10b": ("psdm", 255_000), "li.6": ("li", 56_100), "m1.6": ("met1", 83_000),
    "m2.6": ("met2", 67_600), "m3.6": ("met3", 240_000), "m4.4a": ("met4", 240_000),
    "m5.4": ("met5", 4_000_000),
}  # fmt: skip
HOLES = {
    "hvtp.6": ("hvtp", 265_000), "lvtn.14": ("lvtn", 265_000), "n/psd.11": ("nsdm", 265_000),
    "m1.7": ("met1", 140_000), "m2.7": ("met2", 140_000), "m3.7": ("met3", 200_000),
    "m4.7": ("met4", 200_000),
}  # fmt: skip
SQUARES = {
    "licon.1": ("licon", 170), "ct.1": ("mcon", 170), "via.1a": ("via", 150),
    "via2.1a": ("via2", 200), "via3.1": ("via3", 200), "via4.1": ("via4", 800),
}  # fmt: skip

# Layers joined by "+" are stacked on the same square. Those after "|" cover the whole pattern.
ENCLOSURES = {
    "hvtp.3": ("diff+poly", "hvtp|nwell", 180), "lvtn.4b": ("diff+poly", "lvtn", 180),
    "lvtn.10": ("lvtn", "nwell", 380), "difftap.8": ("diff", "nwell", 180),
    "difftap.10": ("tap", "nwell", 180), "n/psd.5a": ("diff", "nsdm", 125),
    "n/psd.5a p": ("diff", "psdm|nwell", 125), "n/psd.5b": ("tap", "psdm", 125),
    "n/psd.5b n": ("tap", "nsdm|nwell", 125), "n/psd.9": ("diff", "nsdm", 0),
    "licon.4": ("licon", "li|poly", 0), "licon.4 below": ("licon", "poly|li", 0),
    "licon.5a": ("licon", "diff", 40), "licon.5c": ("licon", "diff", 60),
    "licon.6": ("licon", "tap", 0), "licon.7": ("licon", "tap", 120),
    "licon.8": ("licon", "poly", 50), "licon.8a": ("licon", "poly", 80),
    "licon.15": ("licon+poly", "npc", 100), "licon.18": ("licon+poly", "npc", 0),
    "li.5": ("licon", "li", 80), "ct.4": ("mcon", "li", 0), "m1.4": ("mcon", "met1", 30),
    "m1.5": ("mcon", "met1", 60), "via.4a": ("via", "met1", 55), "via.5a": ("via", "met1", 85),
    "m2.4": ("via", "met2", 55), "m2.5": ("via", "met2", 85), "via2.4": ("via2", "met2", 40),
    "via2.5": ("via2", "met2", 85), "m3.4": ("via2", "met3", 65), "via3.4": ("via3", "met3", 60),
    "via3.5": ("via3", "met3", 90), "m4.3": ("via3", "met4", 65), "via4.4": ("via4", "met4", 190),
    "m5.3": ("via4", "met5", 310), "capm.3": ("capm", "met3", 140),
    "capm.4": ("via3", "capm", 140), "cap2m.3": ("cap2m", "met4", 140),
    "cap2m.4": ("via4", "cap2m", 200), "capm.10": ("capm", "met1", 0),
    "hvnwell.9": ("nwell", "hvi", 0), "hvdifftap.17": ("diff", "nwell|hvi", 330),
    "hvdifftap.19": ("tap", "nwell|hvi", 330), "hvdifftap.21": ("diff", "hvi", 0),
    "hvdifftap.22": ("diff", "hvi", 180), "hvpoly.14": ("diff+poly", "hvi", 0),
    "hvntm.3": ("diff", "hvntm|hvi", 185), "x.5": ("met1.pin", "met1", 0),
    "nwell.5": ("dnwell", "nwell", 400), "dnwell.5": ("diff", "dnwell|nwell", 0),
}  # fmt: skip
SEPARATIONS = {
    "x.10": ("diff+diff.res", "licon", 0), "nwell.7": ("dnwell", "nwell", 4500),
    "hvtp.4": ("diff+poly", "hvtp|nwell", 180), "lvtn.3a": ("diff+poly", "lvtn", 180),
    "lvtn.9": ("lvtn", "hvtp", 380), "difftap.3 tap": ("diff", "tap", 270),
    "difftap.9": ("diff", "nwell", 340), "difftap.11": ("tap", "nwell", 130),
    "poly.4": ("poly", "diff", 75), "poly.5": ("poly", "tap", 55),
    "poly.9": ("poly+poly.res", "diff", 480), "poly.9 poly": ("poly+poly.res", "poly", 480),
    "poly.12": ("poly", "tap", 0), "poly.15": ("diff+diff.res", "poly", 0),
    "npc.4": ("diff+poly", "npc", 90), "n/psd.7": ("diff", "psdm", 130),
    "n/psd.7 tap": ("tap", "nsdm", 130), "n/psd.8": ("diff", "psdm", 0),
    "licon.5b": ("licon+tap", "diff", 60), "licon.9": ("licon+poly", "psdm", 110),
    "licon.11": ("licon+diff", "diff+poly", 55), "licon.11a": ("licon+diff", "diff+poly|sc", 50),
    "licon.13": ("licon+diff", "npc", 90), "licon.14": ("licon+poly", "diff", 190),
    "licon.17": ("licon+poly", "diff", 0), "capm.5": ("capm", "via3", 140),
    "capm.8": ("capm", "via2", 140), "capm.11": ("capm", "met3", 1340),
    "cap2m.5": ("cap2m", "via4", 200), "cap2m.8": ("cap2m", "via3", 140),
    "cap2m.11": ("cap2m", "met4", 1340), "hvi.5": ("hvi", "nwell", 700),
    "hvnwell.8": ("nwell", "nwell|hvi", 2000), "hvnwell.8 lv": ("nwell+hvi", "nwell", 2000),
    "hvdifftap.15a": ("diff", "diff|hvi", 300), "hvdifftap.15b": ("diff", "tap|hvi", 370),
    "hvdifftap.18": ("diff", "nwell+hvi", 430), "hvdifftap.20": ("tap", "nwell+hvi", 430),
    "hvdifftap.23": ("diff", "hvi", 180), "hvdifftap.24": ("diff+hvi", "nwell", 430),
    "hvntm.4": ("diff", "hvntm", 185), "hvntm.5": ("diff+nwell", "hvntm", 185),
    "hvntm.6a": ("tap", "hvntm", 185), "hvntm.6b": ("tap", "hvntm", 0),
}  # fmt: skip
HUGE = {
    ("m1.3a", "m1.3b"): ("met1", 280), ("m2.3a", "m2.3b"): ("met2", 280),
    ("m3.3c", "m3.3d"): ("met3", 400), ("m4.5a", "m4.5b"): ("met4", 400),
}  # fmt: skip
STACK = "poly licon li mcon met1 via met2 via2 met3 via3 met4 via4 met5"
ANTENNAS = {
    "poly": 50 / 0.18, "licon": 3, "li": 75 / 0.1, "mcon": 3, "met1": 400 / 0.35, "via": 6,
    "met2": 400 / 0.35, "via2": 6, "met3": 400 / 0.8, "via3": 6, "met4": 400 / 0.8, "via4": 6,
    "met5": 400 / 2.0,
}  # fmt: skip
"""Perimeter of a wire or area of a cut, per gate area, in µm."""


def _stack(layers: str, left: int, grow: int = 0) -> list[Item]:
    stacked, _, cover = layers.partition("|")
    items = [box(layer, left, 0, 1000, 1000, grow) for layer in stacked.split("+")]
    return items + ([box(cover, 0, 0, 1000, 1000, 6000)] if cover else [])


def _width(layer: str, least: int) -> Pattern:
    return lambda d: [box(layer, 0, 0, least - d, 5000)]


def _area(layer: str, least: int) -> Pattern:
    return lambda d: [box(layer, 0, 0, 200, 5 * math.ceil(least / 1000) - d)]


def _hole(layer: str, least: int) -> Pattern:
    def draw(d: int) -> list[Item]:
        ring = db.Polygon(db.Box(-1000, -1000, 3000, 3000))
        ring.insert_hole(db.Box(0, 0, 200, least // 200 - d))
        return [(layer, ring)]

    return draw


def _square(layer: str, side: int) -> Pattern:
    return lambda d: [box(layer, 0, 0, side + d, side + d)]


def _enclosure(inner: str, outer: str, least: int) -> Pattern:
    return lambda d: _stack(inner, 0) + _stack(outer, 0, least - d)


def _separation(one: str, other: str, least: int) -> Pattern:
    return lambda d: _stack(one, 0) + _stack(other, 1000 + least - d)


def _beside_huge(layer: str, least: int, branch: int) -> Pattern:
    return lambda d: [
        box(layer, -3005, 0, 3005, 4000),
        box(layer, 0, 0, branch, 500) if branch else box(layer, -500, 0, 500, 500),
        box(layer, branch + least - d, 0, 500, 500),
    ]


def fet(width: int = 1000, length: int = 500, drain: int = 500, cap: int = 200) -> list[Item]:
    """A gate from the origin."""
    return [
        box("diff", -drain, 0, length + 2 * drain, width),
        box("poly", 0, -cap, length, width + 2 * cap),
    ]


def antenna(layer: str, limit: float, d: int) -> list[Item]:
    """A gate of 0.063 µm² on a stack of squares that ends in a long shape on `layer`."""
    below = STACK.split()[: STACK.split().index(layer)]
    items = fet(420, 150) + [box(name, 0, 500, 150, 150) for name in below]
    if layer == "poly":
        return [*items, box(layer, 0, -200, 150, int(limit * 31.5) - 150 + d)]
    is_wire = STACK.split().index(layer) % 2 == 0
    length = int(limit * 31.5) - 150 if is_wire else int(limit * 63_000 / 150)
    return [*items, box(layer, 0, 500, 150, length + d - 1)]


def _slanted(layer: str, rise: int) -> list[Item]:
    corners = [(0, 0), (0, 1000), (1000, 1000 + rise), (1000, 0)]
    return [(layer, db.Polygon([db.Point(*corner) for corner in corners]))]


def _ring(hole: int) -> list[Item]:
    ring = db.Polygon(db.Box(-400, -400, 5400, 5400))
    ring.insert_hole(db.Box(hole, hole, 5000 - hole, 5000 - hole))
    return [("nwell", ring), box("dnwell", 0, 0, 5000, 5000)]


def _everywhere(layer: str) -> Item:
    return box(layer, 0, 0, 1000, 1000, 17_000)


def photodiode(deep: int = 0, well: int = 0, tap: int = 0) -> list[Item]:
    """The PDK's, from the origin, with its layers grown by these amounts."""
    return [
        *(box(layer, 0, 0, 3000, 3000, deep) for layer in ("dnwell", "photo")),
        box("nwell", 1080, 1080, 840, 840, well),
        box("tap", 1295, 1295, 410, 410, tap),
    ]


_PRECISION = [_everywhere("rpm"), _everywhere("poly"), box("poly.res", 0, 3000, 500, 500)]
_LEFT_DIFF = box("diff", -1000, 0, 1000, 1000)
_OTHERS: dict[str, Pattern] = {
    "x.1b": lambda d: [box("met1", 0, 0, 1000 + d // 5, 1000)],
    "x.2": lambda d: _slanted("poly", 200 * d),
    "x.3a": lambda d: _slanted("met2", 1000 - d),
    "nwell.4": lambda d: [box("nwell", 0, 0, 1000, 1000), *tap("well", 200 + 400 * d, 200)],
    "nwell.6": lambda d: _ring(1030 - d),
    "nwell.5 beside a photodiode": lambda d: [
        *moved(photodiode(), -9000),
        *_enclosure("dnwell", "nwell", 400)(d),
    ],
    "photo.2": lambda d: photodiode(deep=d),
    "photo.3": lambda d: [*photodiode(), *moved(photodiode(), 8000 - d)],
    "photo.4": lambda d: [*photodiode(), box("dnwell", 8300 - d, 0, 3000, 3000)],
    "photo.5": lambda d: [*photodiode(), box("photo", 0, 0, 3000 + d, 3000)],
    "photo.5 short": lambda d: [photodiode()[0], box("photo", 0, 0, 3000 - d, 3000)],
    "photo.8": lambda d: photodiode(well=-d),
    "photo.8 absent": lambda d: photodiode()[: 4 - 2 * bool(d)],
    "photo.9": lambda d: [*photodiode()[:2], *moved(photodiode()[2:], d)],
    "photo.10": lambda d: photodiode(tap=-d),
    "photo.11": lambda d: [*photodiode()[:3], *moved(photodiode()[3:], d)],
    "rpm.2 urpm": lambda d: [
        *_separation("urpm", "urpm", 840)(d),
        box("rpm", 0, 1300, 1300, 1300),
    ],
    "licon.1 on a tap under rpm": lambda d: [
        *_square("licon", 170)(d),
        *(_everywhere(layer) for layer in ("tap", "rpm")),
    ],
    "licon.7 at a junction": lambda d: [
        box("tap", -1000, 0, 2170, 230),
        box("tap", 0, 230, 170, 460 - d),
        *(box("licon", x, y, 170, 170) for x, y in ((-170, 30), (170, 30), (0, 400))),
    ],
    "capm.11 past a jog": lambda d: [
        box("capm", 0, 0, 2000, 2000),
        box("met3", 0, 0, 2000, 2000, 200),
        box("met3", -1000, -205, 800, 500),
        box("met3", 2950 - d, 2950 - d, 500, 500),
    ],
    "LU.2": lambda d: [*tap("vss", -205, 0), box("diff", 14_000, 0, 1000 + d, 410)],
    "LU.2 round a well": lambda d: [
        *tap("vss", 0, 0),
        box("diff", 5000, 0, 1000, 410),
        box("nwell", 2000, -16_000, 840, 32_000 if d else 17_000),
    ],
    "LU.3": lambda d: [*_OTHERS["LU.2"](d), _everywhere("nwell")],
    "lvtn.3b": lambda d: [*fet(), box("lvtn", 735 - d, 0, 500, 500), _everywhere("nwell")],
    "lvtn.3b nfets": lambda d: [
        *fet(drain=1500),
        *(box(layer, 915 - d, -200, 200, 1400) for layer in ("poly", "lvtn")),
    ],
    "n/psd.10b tap": lambda d: [box("tap", 0, 0, 170, 415 - d)],
    "lvtn.10 across": lambda d: _enclosure("lvtn", "nwell", 0)(d),
    "difftap.2": lambda d: fet(width=420 - d),
    "difftap.2b": lambda d: [*fet(width=360 - d), _everywhere("sc")],
    "difftap.4": lambda d: [_LEFT_DIFF, box("tap", 0, 0, 290 - d, 1000)],
    "difftap.5": lambda d: [
        _LEFT_DIFF,
        box("tap", 0, 0, 400 - d, 1000),
        *moved([_LEFT_DIFF], 1400 - d),
    ],
    "difftap.6": lambda d: [_LEFT_DIFF, box("tap", 0, 0, 500, 1000 + d)],
    "hvdifftap.14": lambda d: [box("diff", 0, 0, 290 - d, 1000), _everywhere("hvi")],
    "hvdifftap.16": lambda d: [_LEFT_DIFF, box("tap", 0, 0, 700 - d, 1000), _everywhere("hvi")],
    "hvpoly.13": lambda d: [*fet(length=500 - d), _everywhere("hvi")],
    "hvntm.10": lambda d: _stack("hvntm", 0) + _stack("hvi", 400 * d),
    "poly.1b": lambda d: [*fet(length=350 - d), _everywhere("nwell"), _everywhere("lvtn")],
    "poly.3": lambda d: [box("poly", 0, 0, 330 - d, 900), box("poly.res", 0, 400, 330, 100)],
    "li.7": lambda d: [box("li", 0, 0, 290 - d, 900), box("li.res", 0, 400, 290, 100)],
    "poly.6": lambda d: [*fet(drain=300 - d), box("tap", 800 - d, 0, 500, 1000)],
    "poly.7": lambda d: fet(drain=250 - d),
    "poly.8": lambda d: fet(cap=130 - d),
    "poly.10": lambda d: [*fet(), box("diff", 505 - 2 * d, 0, 500, 2000)],
    "poly.11": lambda d: [*fet(), box("poly", 0, 400, 500 + d, 200)],
    "poly.11 ends on diff": lambda d: [fet()[0], box("poly", 0, -200, 500, 1400 - 100 * d)],
    "licon.1b": lambda d: [box("licon", 0, 0, 190 - d, 2000), *_PRECISION],
    "licon.1c": lambda d: [box("licon", 0, 0, 190, 2000 - d), *_PRECISION],
    "licon.16": lambda d: [box("tap", 0, 0, 410, 410), box("licon", 120 + 200 * d, 120, 170, 170)],
    "licon.16 ring": lambda d: [
        *(box("tap", at, 0, 410, 9000) for at in (0, 8590)),
        *(box("tap", 0, at, 9000, 410) for at in (0, 8590)),
        box("tap", 4000, 4000, 410, 410),
        box("licon", 4120, 4120, 170, 170),
        box("licon", 120 + 200 * d, 4000, 170, 170),
    ],
    "capm.7": lambda d: [box("capm", 0, 0, 2000, 2000), box("capm", 0, 0, 2000 + d, 1000)],
    "cap2m.7": lambda d: [box("cap2m", 0, 0, 2000, 2000), box("cap2m", 0, 0, 2000 + d, 1000)],
    "m1.2 notch": lambda d: [*_separation("met1", "met1", 140)(d), box("met1", 0, 0, 2000, 200)],
    "m1.2 corner": lambda d: [
        box("met1", -500, -500, 500, 500),
        box("met1", 100, 100 - d, 500, 500),
    ],
    "m1.4 absent": lambda d: _stack("mcon", 0) + _stack("met1", 400 * d, 100),
    "n/psd.9 absent": lambda d: _stack("diff", 0) + _stack("nsdm", 400 * d, 200),
    "ar_q.met1.1 with a diode": lambda d: [
        *antenna("met1", (400 + 2200 + 400) / 0.35, d),
        box("diff", 0, 5000, 1000, 1000),
        *(box(layer, 0, 5000, 150, 150) for layer in ("licon", "li", "mcon")),
    ],
}

PLANTED: dict[str, Pattern] = {
    **{rule: _width(*row) for rule, row in WIDTHS.items()},
    **{rule: _separation(layer, layer, least) for rule, (layer, least) in SPACES.items()},
    **{rule: _area(*row) for rule, row in AREAS.items()},
    **{rule: _hole(*row) for rule, row in HOLES.items()},
    **{rule: _square(*row) for rule, row in SQUARES.items()},
    **{rule: _enclosure(*row) for rule, row in ENCLOSURES.items()},
    **{rule: _separation(*row) for rule, row in SEPARATIONS.items()},
    **{attached: _beside_huge(*row, branch=row[1]) for (attached, _), row in HUGE.items()},
    **{direct: _beside_huge(*row, branch=0) for (_, direct), row in HUGE.items()},
    **{
        f"ar_q.{layer}.1": lambda d, layer=layer, limit=limit: antenna(layer, limit, d)
        for layer, limit in ANTENNAS.items()
    },
    **_OTHERS,
}
"""By the rule's id, which a space parts from the name of a further case."""
