"""Which shapes conduct, what joins them, and where devices sit between them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import klayout.db as db

from photosite.pdk import devices, layers
from photosite.pdk.parasitics import WIRES
from photosite.verify import recognition
from photosite.verify.masks import MASKS, METALS, Masks
from photosite.verify.parts import PHOTODIODE, PREFIX
from photosite.verify.recognition import SUBSTRATE, Drawn, Extractor, Recogniser

WELLS = (SUBSTRATE, "cut substrate", "pwell", "nwell", "dnwell")
DIFFUSIONS = ("ndiff", "pdiff", "ntap", "ptap")

JOINS: dict[str, tuple[str, tuple[str, ...]]] = {
    "licon": ("li", ("poly", *DIFFUSIONS)),
    "mcon": ("met1", ("li",)),
    "via": ("met2", ("met1",)),
    "via2": ("met3", ("met2",)),
    "via3 off capm": ("met4", ("met3",)),
    "via3 on capm": ("met4", ("capm",)),
    "via4 off cap2m": ("met5", ("met4",)),
    "via4 on cap2m": ("met5", ("cap2m",)),
}
"""For each cut, the conductor above it and those that can lie below."""

_PWELL_PIN = (122, 16)
_LABELLED = {
    **{
        layer: (wire,)
        for wire in WIRES
        for layer in (layers.label_of(MASKS[wire]), layers.pin_of(MASKS[wire]), MASKS[wire])
    },
    **dict.fromkeys(((64, 5), (64, 16)), ("nwell",)),
    **dict.fromkeys(((64, 59), _PWELL_PIN), ("pwell",)),
    **dict.fromkeys(((65, 5), (65, 6), (65, 16)), DIFFUSIONS),
}


class Label(NamedTuple):
    """A text of the top cell. Those of other cells name nothing."""

    text: str
    point: db.Point
    conductors: tuple[str, ...]
    """Those that its layer can name."""
    is_pin: bool


@dataclass(frozen=True)
class Connectivity:
    """KLayout's hierarchical nets. A top net's name lists positions in `labels`."""

    nets: db.LayoutToNetlist
    conductors: dict[str, db.Region]
    drawn: list[Drawn]
    labels: list[Label]


def _conductors(m: Masks) -> dict[str, db.Region]:
    return {
        "dnwell": m["dnwell"],
        "nwell": m["nwell"],
        "pwell": m["isolated pwell"],
        "cut substrate": m["substrate cut"] - m["plain dnwell"],
        "ndiff": m["n+ diff"] - m["poly"] - m["diff.res"],
        "pdiff": m["p+ diff"] - m["poly"] - m["diff.res"],
        "ntap": m["n+ tap"],
        "ptap": m["p+ tap"],
        **{wire: m[wire] - m[f"{wire}.res"] - m[f"{wire}.short"] for wire in WIRES},
        **{name: m[name] for name in ("capm", "cap2m", *JOINS)},
    }


Search = tuple[Recogniser, db.Region, dict[str, db.Region]]
"""A recogniser, the bodies of its devices, and the other shapes that it looks at."""


def _searches(m: Masks, conductors: dict[str, db.Region]) -> Iterator[Search]:
    def marks(body: db.Region, *markers: str) -> dict[str, db.Region]:
        return {marker: body & m[marker] for marker in markers}

    deep, cut = m["plain dnwell"], m["substrate cut"]
    wells: dict[str, Callable[[db.Region], db.Region]] = {
        SUBSTRATE: lambda shapes: shapes - m["nwell"] - deep - cut,
        "cut substrate": lambda shapes: (shapes & cut) - m["nwell"] - deep,
        "pwell": lambda shapes: (shapes & deep) - m["nwell"],
        "nwell": lambda shapes: shapes & m["nwell"],
    }
    for well, within in wells.items():
        doping, tap = ("p", "ntap") if well == "nwell" else ("n", "ptap")
        diffusion = f"{doping}diff"
        ends = {"ends": within(conductors[diffusion])}
        gates = within(m["gate"])
        junctions = ends["ends"] & m["areaid.de"]
        flavours = marks(gates, "hvi", "lvtn", "hvtp", "areaid.le", "areaid.ed")
        seen = ends | flavours | {"areaid.de": junctions}
        yield recognition.mosfets(doping, diffusion, well), gates, seen
        yield recognition.ties(tap, well), within(m["tap"]), {}
        diode = (
            recognition.diodes(f"{PREFIX}diode_pd2nw_05v5", diffusion, well)
            if doping == "p"
            else recognition.diodes(devices.DIFFUSION_DIODE, well, diffusion)
        )
        yield diode, junctions, marks(junctions, "hvi", "lvtn", "hvtp")
        body = within(m["diff resistor"])
        model = f"res_generic_{doping}d"
        yield recognition.resistors(model, diffusion, well), body, ends | marks(body, "hvi")
        for implant, model in (("rpm", "res_high_po"), ("urpm", "res_xhigh_po")):
            body = within(m["poly resistor"] & m[implant])
            yield recognition.resistors(model, "poly", well), body, {"ends": conductors["poly"]}
    photodiodes = (m["areaid.de"] & m["nwell"]).not_interacting(m["p+ diff"])
    pnp, npn = m["p+ diff"] & m["pnp"], m["n+ diff"] & m["npn"] & deep
    for ground, on in ((SUBSTRATE, db.Region.__sub__), ("cut substrate", db.Region.__and__)):
        yield recognition.diodes(devices.NWELL_DIODE, ground, "nwell"), on(photodiodes, cut), {}
        yield recognition.diodes(PHOTODIODE, ground, "dnwell"), on(m["photodiode"], cut), {}
        yield recognition.bipolars("pnp", ground, "nwell", "pdiff"), on(pnp, cut), {}
        if not (gates := on(m["varactor"], cut)).is_empty():
            seen = {"ends": m["n+ tap"] - m["poly"]} | marks(gates, "hvi", "hvtp")
            yield recognition.varactors(ground), gates, seen
    yield recognition.bipolars("npn", "dnwell", "pwell", "ndiff", SUBSTRATE), npn, {}
    yield recognition.capacitors(devices.MIM, "capm", "met3"), m["capm"] & m["met3"], {}
    upper_mim = f"{PREFIX}cap_mim_m3_2"
    yield recognition.capacitors(upper_mim, "cap2m", "met4"), m["cap2m"] & m["met4"], {}
    for wire, suffix in zip(WIRES, ("po", "l1", "m1", "m2", "m3", "m4", "m5"), strict=True):
        body = m[f"{wire} resistor"]
        if wire == "poly":
            body = body - m["precision implant"]
        if m.draws(f"{wire}.short"):
            body = body + (m[f"{wire}.short"] & m[wire])
        yield recognition.resistors(f"res_generic_{suffix}", wire), body, {"ends": conductors[wire]}


def _named_points(m: Masks, wire: str, point: db.Point, pin: list[db.Polygon]) -> list[db.Point]:
    """A label on the part of a pin that overhangs its wire still names that wire."""
    if not pin or wire not in WIRES:
        return [point]
    layer, shape = m.layout.layer(*MASKS[wire]), db.Region(pin)
    under = db.Region(m.cell.begin_shapes_rec_touching(layer, db.Box(point, point)))
    if any(polygon.inside(point) for polygon in under.each()):
        return [point]
    overlap = db.Region(m.cell.begin_shapes_rec_touching(layer, shape.bbox())) & shape
    return [piece.decompose_trapezoids()[0].bbox().center() for piece in overlap.merged().each()]


def _labels(m: Masks) -> Iterator[Label]:
    for layer, conductors in _LABELLED.items():
        pin_layer = _PWELL_PIN if conductors == ("pwell",) else layers.pin_of(layer)
        pins = m.cell.shapes(m.layout.layer(*pin_layer))
        for shape in m.cell.shapes(m.layout.layer(*layer)).each(db.Shapes.STexts):
            point = db.Point(shape.text.x, shape.text.y)
            pin = [s.polygon for s in pins.each_touching(db.Shapes.SRegions, db.Box(point, point))]
            try:
                text = shape.text_string.strip()
            except (UnicodeDecodeError, RuntimeError):
                text = f"unreadable_{point.x}_{point.y}"
            spot = db.Region(db.Box(point, point).enlarged(1, 1))
            named = conductors
            if conductors == ("pwell",) and (m["plain dnwell"] & spot).is_empty():
                named = (SUBSTRATE if (m["substrate cut"] & spot).is_empty() else "cut substrate",)
            for at in _named_points(m, conductors[0], point, pin) if text else ():
                yield Label(text, at, named, bool(pin))


def _attach_labels(
    m: Masks, nets: db.LayoutToNetlist, conductors: dict[str, db.Region], labels: list[Label]
) -> None:
    """Each label goes in under its number, so that equal texts join nothing."""
    texts: dict[tuple[str, ...], int] = {}
    for number, label in enumerate(labels):
        names = label.conductors
        if names not in texts:
            texts[names] = m.layout.layer()
        m.cell.shapes(texts[names]).insert(db.Text(str(number), label.point.x, label.point.y))
    for names, layer in texts.items():
        placed = db.Texts(m.cell.begin_shapes_rec(layer), m.store)
        nets.register(placed)
        for name in names:
            if name in conductors:
                nets.connect(conductors[name], placed)


def connect(m: Masks) -> Connectivity:
    """Trace the nets of a cell. A well and the wires on its taps are left as separate nets."""
    every = _conductors(m)
    searches = [search for search in _searches(m, every) if not search[1].is_empty()]
    nets = db.LayoutToNetlist(m.store)
    nets.include_floating_subcircuits = True
    conductors = {name: region for name, region in every.items() if not region.is_empty()}
    for name in ("poly", "li", *METALS, "ndiff", "pdiff"):
        if name not in conductors:
            conductors[name] = db.Region(m.cell.begin_shapes_rec(m.layout.layer()), m.store)
    for name, region in conductors.items():
        nets.register(region, name)
    drawn: list[Drawn] = []
    outputs = {f"to {name}": region for name, region in conductors.items()}
    extractors = []
    for recognise, body, others in searches:
        inputs = {"body": body} | {name: r for name, r in others.items() if not r.is_empty()}
        extractors.append(Extractor(recognise, list(inputs), list(conductors), drawn))
        nets.extract_devices(extractors[-1], {**inputs, **outputs})
    for region in conductors.values():
        nets.connect(region)
    joined = [(cut, end) for cut, (above, below) in JOINS.items() for end in (above, *below)]
    for one, other in (*joined, ("dnwell", "nwell")):
        if one in conductors and other in conductors:
            nets.connect(conductors[one], conductors[other])
    labels = list(_labels(m))
    _attach_labels(m, nets, conductors, labels)
    nets.extract_netlist()
    return Connectivity(nets, conductors, drawn, labels)
