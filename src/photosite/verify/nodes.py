"""The nodes of an extracted circuit: one for each net, or with resistance many."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from photosite.verify.connectivity import WELLS, Label
from photosite.verify.naming import Naming
from photosite.verify.recognition import TIE
from photosite.verify.rectangles import Rectangles, inner_point, spans
from photosite.verify.resistance import CONDUCTORS, Spot, Wiring, conductor_of
from photosite.verify.traced import Ints, Placed, Traced

PIECE = 2000
"""Nanometres. A wire's capacitance goes to the nearest node in pieces of this length."""


@dataclass(frozen=True)
class Nodes:
    """The first nodes are the nets themselves, each at its pin."""

    net_of: Ints
    terminals: list[tuple[int, ...]]
    """The nodes of each of the layout's parts."""
    shapes: dict[str, Rectangles]
    """By layer, owned by nodes."""
    resistors: list[tuple[int, int, float]]
    labels: list[tuple[Label, int]]
    """The labels that lie on other nodes than their net's own."""


def whole_nets(layout: Traced, shapes: dict[str, Rectangles]) -> Nodes:
    """No resistance."""
    return Nodes(
        np.arange(layout.net_count),
        [part.nets for part in layout.parts],
        {layer: Rectangles(boxes, layout.net_of[at]) for layer, (boxes, at) in shapes.items()},
        [],
        [],
    )


def _terminal_spots(copies: Placed) -> Iterator[list[tuple[int, Spot]]]:
    """For each copy of a device, the island and spot of each terminal."""
    terminals = copies.drawn.terminals
    points = np.rint([copies.points(inner_point(terminal.shape)) for terminal in terminals])
    conductors = [conductor_of(terminal.conductor) for terminal in terminals]
    for islands, where in zip(copies.islands.tolist(), points.swapaxes(0, 1), strict=True):
        spots = (Spot(on, int(x), int(y)) for on, (x, y) in zip(conductors, where, strict=True))
        yield list(zip(islands, spots, strict=True))


def _label_spot(label: Label) -> Spot:
    return Spot(conductor_of(label.conductors[0]), label.point.x, label.point.y)


def _in_pieces(shapes: Rectangles) -> Rectangles:
    boxes, owners = shapes
    for low, high in ((0, 2), (1, 3)):
        which, step = spans(boxes[:, low] // PIECE, (boxes[:, high] - 1) // PIECE + 1)
        boxes, owners = boxes[which], owners[which]
        boxes[:, low] = np.maximum(boxes[:, low], step * PIECE)
        boxes[:, high] = np.minimum(boxes[:, high], (step + 1) * PIECE)
    return Rectangles(boxes, owners)


def _on_nodes(
    layout: Traced, shapes: dict[str, Rectangles], places: list[tuple[int, Spot, int]]
) -> dict[str, Rectangles]:
    """Give each piece of wire to the nearest node of its island, on its own layer if it can."""
    island_apart, layer_apart = 1e12, 1e8
    owned = whole_nets(layout, shapes).shapes
    if not places:
        return owned
    tree = KDTree(
        [
            (island * island_apart, CONDUCTORS.index(spot.conductor) * layer_apart, *spot[1:])
            for island, spot, _ in places
        ]
    )
    node_islands, nodes = np.array([(island, node) for island, _, node in places]).T
    for level, layer in enumerate(CONDUCTORS):
        boxes, islands = _in_pieces(shapes[layer])
        centres = (boxes[:, :2] + boxes[:, 2:]) / 2
        levels = np.full(len(islands), level * layer_apart)
        closest = tree.query(np.column_stack([islands * island_apart, levels, centres]))[1]
        has_nodes = node_islands[closest] == islands
        owned[layer] = Rectangles(
            boxes, np.where(has_nodes, nodes[closest], layout.net_of[islands])
        )
    return owned


def with_resistance(layout: Traced, shapes: dict[str, Rectangles], naming: Naming) -> Nodes:
    """Wells have no resistance, and hang on their net's own node."""
    terminals = [spots for copies in layout.devices for spots in _terminal_spots(copies)]
    taps = [t[0] for c in layout.placed if c.drawn.model == TIE for t in _terminal_spots(c)]
    labels = [(island, label) for island, found in layout.labels.items() for label in found]
    labels.sort(key=lambda entry: naming.rank(entry[1], int(layout.net_of[entry[0]])))
    labelled = [(island, _label_spot(label)) for island, label in labels]
    # An island's first spot is the net's own node: its pin, or else a tap.
    wanted: dict[int, list[Spot]] = defaultdict(list)
    for island, spot in (*labelled, *taps, *(end for ends in terminals for end in ends)):
        if spot.conductor not in WELLS:
            wanted[island].append(spot)
    wiring = Wiring(layout)
    net_of = list(range(layout.net_count))
    node_at: dict[tuple[int, Spot], int] = {}
    places: list[tuple[int, Spot, int]] = []
    resistors: list[tuple[int, int, float]] = []
    for island, spots in wanted.items():
        net, network = int(layout.net_of[island]), wiring.network(island, spots)
        number = list(range(len(net_of), len(net_of) + network.node_count - 1))
        number.insert(network.spots[0], net)
        net_of += [net] * (network.node_count - 1)
        node_at |= {(island, s): number[at] for s, at in zip(spots, network.spots, strict=True)}
        places += [(island, spot, number[at]) for spot, at in network.places]
        resistors += [(number[a], number[b], ohms) for a, b, ohms in network.resistors]

    def node(end: tuple[int, Spot]) -> int:
        return node_at.get(end, int(layout.net_of[end[0]]))

    return Nodes(
        np.array(net_of),
        [tuple(map(node, ends)) for ends in terminals],
        _on_nodes(layout, shapes, places),
        resistors,
        [
            (label, node(end))
            for (_, label), end in zip(labels, labelled, strict=True)
            if node(end) >= layout.net_count
        ],
    )
