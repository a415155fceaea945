"""The resistance of wires and cuts, by KLayout's square counting.

As the PDK's extraction rules say, diffusion has none, and a gate's is counted to its centre.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from importlib import import_module
from typing import Any, NamedTuple

import klayout.db as db
import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import laplacian
from scipy.sparse.linalg import spsolve

from photosite.pdk.parasitics import CUTS, SHEET_RESISTANCE, WIRES
from photosite.verify.connectivity import DIFFUSIONS, JOINS
from photosite.verify.gds import DATABASE_UNIT
from photosite.verify.rectangles import Rectangles, rectangles_of
from photosite.verify.traced import Ints, Traced, components

CONDUCTORS = ("diff", *WIRES, "capm", "cap2m")
SHORT = 1e-3
"""Ohms. Nodes closer than this are one, which keeps ngspice's matrix well conditioned."""

# This module of KLayout comes without type information.
pex: Any = import_module("klayout.pex")

_LAYERS = (*CONDUCTORS, *JOINS)


class Spot(NamedTuple):
    """A point on one of CONDUCTORS, in nanometres."""

    conductor: str
    x: int
    y: int


def conductor_of(name: str) -> str:
    """All kinds of diffusion are one conductor here."""
    return "diff" if name in DIFFUSIONS else name


@dataclass(frozen=True)
class Network:
    """The resistors of one island. Nodes are numbered from 0."""

    spots: list[int]
    """The node of each spot that was asked for."""
    places: list[tuple[Spot, int]]
    """Where nodes lie. One node can lie in several places."""
    resistors: list[tuple[int, int, float]]
    node_count: int

    def between(self, one: int, other: int) -> float:
        """The ohms between two nodes."""
        if one == other:
            return 0.0
        first, second, ohms = map(np.array, zip(*self.resistors, strict=True))
        links = coo_array((1 / ohms, (first, second)), shape=(self.node_count,) * 2)
        free = np.flatnonzero(np.arange(self.node_count) != other)
        matrix = laplacian(links + links.T).tocsc()[free][:, free]
        return float(np.atleast_1d(spsolve(matrix, 1.0 * (free == one)))[free == one][0])


def _technology() -> Any:
    technology = pex.RExtractorTech()
    for name in CONDUCTORS:
        conductor = pex.RExtractorTechConductor()
        conductor.layer = _LAYERS.index(name)
        conductor.algorithm = pex.Algorithm.SquareCounting
        conductor.resistance = SHEET_RESISTANCE.get(name, 0.0)
        technology.add_conductor(conductor)
    for name, (above, below) in JOINS.items():
        ohms, side = CUTS[name.split()[0]]
        for lower in dict.fromkeys(map(conductor_of, below)):
            via = pex.RExtractorTechVia()
            via.cut_layer = _cut_layer(name, lower)
            via.top_conductor, via.bottom_conductor = _LAYERS.index(above), _LAYERS.index(lower)
            via.resistance = ohms * side**2
            technology.add_via(via)
    return technology


def _cut_layer(cut: str, lower: str) -> int:
    """KLayout wants a layer of its own for the licons that land on diffusion."""
    return len(_LAYERS) if lower == "diff" else _LAYERS.index(cut)


def _by_owner(shapes: Rectangles) -> Iterator[tuple[int, Ints]]:
    order = np.argsort(shapes.owners, kind="stable")
    owners, starts = np.unique(shapes.owners[order], return_index=True)
    return zip(owners.tolist(), np.split(shapes.boxes[order], starts[1:]), strict=False)


class Wiring:
    """The shapes of every island of a layout."""

    def __init__(self, layout: Traced) -> None:
        self._technology = _technology()
        self.boxes: dict[int, dict[str, Ints]] = defaultdict(dict)
        """By island, then by conductor or cut."""
        for name in _LAYERS:
            shapes = rectangles_of(layout, *(DIFFUSIONS if name == "diff" else (name,)))
            for island, boxes in _by_owner(shapes):
                self.boxes[island][name] = boxes

    def nearest(self, island: int, spot: Spot) -> Spot | None:
        """The point of an island that is closest to `spot` on its conductor, if there is one."""
        boxes = self.boxes.get(island, {}).get(spot.conductor)
        if boxes is None:
            return None
        points = np.clip(spot[1:], boxes[:, :2], boxes[:, 2:])
        x, y = points[np.abs(points - spot[1:]).sum(axis=1).argmin()].tolist()
        return Spot(spot.conductor, x, y)

    def _regions(self, island: int) -> dict[int, db.Region]:
        regions: dict[int, db.Region] = defaultdict(db.Region)
        for name, boxes in self.boxes[island].items():
            region = regions[_LAYERS.index(name)]
            for box in boxes.tolist():
                region.insert(db.Box(*box))
            region.merge()
        licon, diff = _LAYERS.index("licon"), _LAYERS.index("diff")
        regions[_cut_layer("licon", "diff")] = regions[licon].overlapping(regions[diff])
        regions[licon] = regions[licon].not_overlapping(regions[diff])
        return dict(regions)

    def network(self, island: int, spots: Sequence[Spot]) -> Network:
        """The resistors of an island, with a node at each of `spots`."""
        points: dict[int, list[db.Point]] = defaultdict(list)
        keys = {}
        for spot in dict.fromkeys(spots):
            layer = _LAYERS.index(spot.conductor)
            keys[spot] = (layer, len(points[layer]))
            # The staircase that stands for a slanted edge can leave a point just outside.
            points[layer].append(db.Point(*(self.nearest(island, spot) or spot)[1:]))
        found = pex.RNetExtractor(DATABASE_UNIT).extract(
            self._technology, self._regions(island), dict(points), {}
        )
        nodes = list(found.each_node())
        number = {node.object_id(): at for at, node in enumerate(nodes)}
        links = [
            (number[link.a().object_id()], number[link.b().object_id()], link.resistance())
            for link in found.each_element()
        ]
        merged = _merged(len(nodes), links)
        at_port = {
            (node.layer(), node.port_index()): merged[at]
            for at, node in enumerate(nodes)
            if node.type() == pex.RNodeType.VertexPort
        }
        return Network(
            [at_port[keys[spot]] for spot in spots],
            [(_place(node), merged[at]) for at, node in enumerate(nodes)],
            [(merged[a], merged[b], ohms) for a, b, ohms in links if merged[a] != merged[b]],
            max(merged, default=-1) + 1,
        )


def _place(node: Any) -> Spot:
    centre = node.location().center()
    return Spot(_LAYERS[node.layer()], round(centre.x * 1000), round(centre.y * 1000))


def _merged(count: int, links: list[tuple[int, int, float]]) -> list[int]:
    """The node that each node becomes once shorts are closed."""
    pairs = np.array([link[:2] for link in links], np.int64).reshape(-1, 2)
    shorts = pairs[np.array([link[2] < SHORT for link in links], bool)]
    # Shapes that meet only at a corner are one island, yet have no resistor between them.
    pieces = np.unique(components(count, *pairs.T), return_index=True)[1]
    shorts = np.concatenate([shorts, np.column_stack([pieces[1:], pieces[:-1]])])
    return list(components(count, *shorts.T).tolist())
