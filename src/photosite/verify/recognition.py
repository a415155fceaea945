"""Finding devices in the geometry, once for each cell that draws them."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import klayout.db as db

from photosite.pdk import devices
from photosite.verify.parts import PREFIX

SUBSTRATE = "substrate"
"""Has no shapes. KLayout's global nets would do, but cost the square of an array's cells."""
TIE = "tie"
"""Not a device: a tap, which joins its wire to the well under it."""
MALFORMED = "malformed"
"""A shape that should be a device but has too many or too few terminals."""

_MOST_TERMINALS = 4

Shapes = Mapping[str, db.Region]


class Terminal(NamedTuple):
    conductor: str
    shape: db.Polygon


@dataclass(frozen=True)
class Drawn:
    """A device in one cell. Sizes are µm and µm², and shapes are nanometres."""

    model: str
    centre: db.Point
    terminals: tuple[Terminal, ...]
    sizes: Mapping[str, float]


Recogniser = Callable[[Shapes], Iterator[Drawn]]


def _pieces(region: db.Region) -> list[db.Polygon]:
    return sorted(region.merged().each(), key=lambda piece: piece.bbox())


def _shared_length(one: db.Polygon, other: db.Polygon) -> int:
    return (db.Edges(one) & db.Edges(other)).length()


def _sides(body: db.Polygon, ends: list[db.Polygon]) -> list[tuple[int, int]]:
    """The position in `ends` of each shape that abuts `body`, with their common length."""
    box = body.bbox()
    near = (index for index, end in enumerate(ends) if end.bbox().touches(box))
    return [(index, length) for index in near if (length := _shared_length(body, ends[index]))]


def _marked(piece: db.Polygon, shapes: Shapes, marker: str) -> bool:
    return marker in shapes and not (db.Region(piece) & shapes[marker]).is_empty()


def _mosfet_model(polarity: str, gate: db.Polygon, shapes: Shapes, width: float) -> str:
    thick, low = _marked(gate, shapes, "hvi"), _marked(gate, shapes, "lvtn")
    if thick and low and polarity == "n":
        return PREFIX + ("nfet_03v3_nvt" if _marked(gate, shapes, "areaid.le") else "nfet_05v0_nvt")
    if thick:
        return f"{PREFIX}{'esd_' * _marked(gate, shapes, 'areaid.ed')}{polarity}fet_g5v0d10v5"
    high = polarity == "p" and _marked(gate, shapes, "hvtp")
    model = f"{polarity}fet_01v8{'_lvt' if low else '_hvt' if high else ''}"
    # Standard cells go below the plain models' narrowest bin, and have models of their own.
    is_special = width < devices.MIN_WIDTH and model in ("nfet_01v8", "pfet_01v8_hvt")
    return PREFIX + "special_" * is_special + model


def mosfets(polarity: str, diffusion: str, well: str) -> Recogniser:
    """A diffusion's area and perimeter are shared among its gates by their widths."""

    def recognise(shapes: Shapes) -> Iterator[Drawn]:
        gates, ends = _pieces(shapes["body"]), _pieces(shapes.get("ends", db.Region()))
        sides = [_sides(gate, ends) for gate in gates]
        gate_length = [0] * len(ends)
        for index, length in (side for pair in sides for side in pair):
            gate_length[index] += length
        # What is marked as a diode has its junction in that device.
        junctions = [db.Region(end) - shapes.get("areaid.de", db.Region()) for end in ends]
        for gate, found in zip(gates, sides, strict=True):
            if not 1 <= len(found) <= 2:
                yield Drawn(MALFORMED, gate.bbox().center(), (Terminal("poly", gate),), {})
                continue
            width = sum(length for _, length in found) / 2000
            sizes = {"w": width, "l": gate.area() / 1e6 / width}
            for letter, (index, length) in zip("sd", (found[0], found[-1]), strict=True):
                share = length / gate_length[index] * len(found) / 2
                sizes[f"a{letter}"] = junctions[index].area() / 1e6 * share
                sizes[f"p{letter}"] = junctions[index].perimeter() / 1e3 * share
            source, drain = (Terminal(diffusion, ends[found[at][0]]) for at in (0, -1))
            terminals = (drain, Terminal("poly", gate), source, Terminal(well, gate))
            model = _mosfet_model(polarity, gate, shapes, width)
            yield Drawn(model, gate.bbox().center(), terminals, sizes)

    return recognise


def _resistor_length(body: db.Polygon, width: float) -> float:
    """Each corner of a meander counts as half a square, as in Magic."""
    centre_line = body.area() / 1e6 / width
    is_even = math.isclose(body.perimeter() / 2e3, centre_line + width)
    return centre_line - width * (body.num_points() - 4) / 4 if is_even else centre_line


def resistors(model: str, conductor: str, well: str | None = None) -> Recogniser:
    def recognise(shapes: Shapes) -> Iterator[Drawn]:
        ends = _pieces(shapes.get("ends", db.Region()))
        for body in _pieces(shapes["body"]):
            found = _sides(body, ends)
            if len(found) != 2:
                yield Drawn(MALFORMED, body.bbox().center(), (Terminal(conductor, body),), {})
                continue
            width = sum(length for _, length in found) / 2000
            terminals = [Terminal(conductor, ends[index]) for index, _ in found]
            terminals += [Terminal(well, body)] if well else []
            suffix = "__hv" if _marked(body, shapes, "hvi") else ""
            sizes = {"w": width, "l": _resistor_length(body, width)}
            yield Drawn(PREFIX + model + suffix, body.bbox().center(), tuple(terminals), sizes)

    return recognise


def varactors(ground: str) -> Recogniser:
    """Poly across a tap in an n-well, which is as wide as the tap."""

    def recognise(shapes: Shapes) -> Iterator[Drawn]:
        ends = _pieces(shapes.get("ends", db.Region()))
        for gate in _pieces(shapes["body"]):
            lengths = [length for _, length in _sides(gate, ends)]
            if not lengths:
                yield Drawn(MALFORMED, gate.bbox().center(), (Terminal("poly", gate),), {})
                continue
            width = sum(lengths) / len(lengths) / 1000
            flavour = "_hvt" if _marked(gate, shapes, "hvtp") else "_lvt"
            model = f"{PREFIX}cap_var{'' if _marked(gate, shapes, 'hvi') else flavour}"
            terminals = tuple(Terminal(conductor, gate) for conductor in ("poly", "nwell", ground))
            sizes = {"w": width, "l": gate.area() / 1e6 / width}
            yield Drawn(model, gate.bbox().center(), terminals, sizes)

    return recognise


def capacitors(model: str, top: str, bottom: str) -> Recogniser:
    def recognise(shapes: Shapes) -> Iterator[Drawn]:
        for plate in _pieces(shapes["body"]):
            width = plate.bbox().width() / 1000
            sizes = {"w": width, "l": plate.area() / 1e6 / width}
            terminals = (Terminal(top, plate), Terminal(bottom, plate))
            yield Drawn(model, plate.bbox().center(), terminals, sizes)

    return recognise


def diodes(model: str, anode: str, cathode: str) -> Recogniser:
    """Implants over a diffusion diode choose among the variants of its 5.5 V `model`."""

    def variant(junction: db.Polygon, shapes: Shapes) -> str:
        low = _marked(junction, shapes, "lvtn")
        if _marked(junction, shapes, "hvi"):
            is_native = low and model == devices.DIFFUSION_DIODE
            return f"{model}_nvt" if is_native else model.replace("05v5", "11v0")
        return model + ("_lvt" if low else "_hvt" if _marked(junction, shapes, "hvtp") else "")

    def recognise(shapes: Shapes) -> Iterator[Drawn]:
        for junction in _pieces(shapes["body"]):
            sizes = {"area": junction.area() / 1e6, "perim": junction.perimeter() / 1e3}
            terminals = (Terminal(anode, junction), Terminal(cathode, junction))
            yield Drawn(variant(junction, shapes), junction.bbox().center(), terminals, sizes)

    return recognise


def bipolars(polarity: str, *conductors: str) -> Recogniser:
    """Each model is for one size of emitter, which its name gives."""

    def recognise(shapes: Shapes) -> Iterator[Drawn]:
        for emitter in _pieces(shapes["body"]):
            box = emitter.bbox()
            width, length = sorted((box.width() / 1000, box.height() / 1000))
            model = f"{PREFIX}{polarity}_05v5_W{width:.2f}L{length:.2f}".replace(".", "p")
            terminals = tuple(Terminal(conductor, emitter) for conductor in conductors)
            yield Drawn(model, box.center(), terminals, {})

    return recognise


def _one_side(ring: db.Polygon) -> db.Polygon:
    return db.Polygon(ring.decompose_trapezoids()[0])


def ties(tap: str, well: str) -> Recogniser:
    def recognise(shapes: Shapes) -> Iterator[Drawn]:
        for piece in _pieces(shapes["body"]):
            # Whole, a guard ring would be tested against every cell that it surrounds.
            part = piece if well != SUBSTRATE or not piece.holes() else _one_side(piece)
            terminals = (Terminal(tap, part), Terminal(well, part))
            yield Drawn(TIE, piece.bbox().center(), terminals, {})

    return recognise


class Extractor(db.GenericDeviceExtractor):
    """Hands each distinct cluster of shapes to a recogniser, and its devices to KLayout.

    KLayout's device holds only the terminals and a position in the shared list `drawn`.
    """

    def __init__(
        self, recognise: Recogniser, inputs: list[str], conductors: list[str], drawn: list[Drawn]
    ) -> None:
        super().__init__()
        self._recognise, self._inputs, self._conductors = recognise, inputs, conductors
        self._drawn = drawn

    def setup(self) -> None:
        self.name = f"devices{id(self)}"
        for name in (*self._inputs, *(f"to {conductor}" for conductor in self._conductors)):
            self.define_layer(name, name)
        kind = db.DeviceClass()
        for terminal in range(_MOST_TERMINALS):
            kind.add_terminal(db.DeviceTerminalDefinition(f"t{terminal}"))
        kind.add_parameter(db.DeviceParameterDefinition("drawn"))
        self.register_device_class(kind)

    def get_connectivity(self, layout: db.Layout, layers: list[int]) -> db.Connectivity:
        connectivity = db.Connectivity()
        for layer in layers[: len(self._inputs)]:
            connectivity.connect(layer)
            connectivity.connect(layers[0], layer)
        if "ends" in self._inputs:
            for layer in layers[: len(self._inputs)]:
                connectivity.connect(layers[self._inputs.index("ends")], layer)
        return connectivity

    def extract_devices(self, geometry: list[db.Region]) -> None:
        for found in self._recognise(dict(zip(self._inputs, geometry, strict=False))):
            device = self.create_device()
            device.trans = db.DCplxTrans(found.centre.x / 1000, found.centre.y / 1000)
            device.set_parameter("drawn", len(self._drawn))
            self._drawn.append(found)
            # KLayout wants every terminal connected, so one stands in for those without shapes.
            shaped = {at: end for at, end in enumerate(found.terminals) if end[0] != SUBSTRATE}
            for position in range(_MOST_TERMINALS):
                conductor, shape = shaped.get(position, shaped[min(shaped)])
                layer = len(self._inputs) + self._conductors.index(conductor)
                self.define_terminal(device, position, layer, shape)
