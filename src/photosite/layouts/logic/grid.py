"""A maze router on metals 2, 3 and 4, by negotiated congestion (PathFinder).

Metals 2 and 4 run up and metal 3 across. Metal 2 may jog sideways; metal 4 has every second track.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise, product

import numpy as np
from numpy.typing import NDArray

from photosite.layouts.column import DoesNotFit

Node = tuple[int, int, int]
"""Metal, track and level."""
Terminal = Sequence[Node]
"""Nodes that are already joined."""

ALONG = {2: 1.6, 3: 1.0, 4: 1.3}
"""The cost of one step: about its length, with long runs drawn to metal 4, where no pins are."""
VIA_COST, JOG_COST = 2.0, 2.5
FORBIDDEN = 1e9
DETOUR_LEVELS = 12
ROUNDS = 120
PATIENCE = 15
"""Rounds without progress after which the placement is given up."""
METALS = 3
ANTENNA_NODES = 85
"""The most metal 2 that may hang on the smallest gate before a via goes up (ar.met2.1)."""
METAL4_NODES, METAL4_SPARE = 305, 20
"""The most metal 4 for each of a driven net's gates (ar.met4.1), and what a detour may add."""
PORT_NODES = 60
"""What the wire beyond a port at the top counts as."""


@dataclass
class Route:
    nodes: set[Node]
    vias: set[Node]
    """The lower node of each."""
    jogs: set[Node]
    """The left node of each."""


class Grid:
    """Nodes are numbered by level, track and metal, so that a band of levels is a range."""

    def __init__(
        self,
        tracks: range,
        levels: int,
        nets: Mapping[str, Sequence[Terminal]],
        below_metal4: Collection[str],
        only_metal2: Collection[int] = (),
    ) -> None:
        """On the tracks `only_metal2`, the other metals are for terminals alone."""
        self._tracks, self._levels, self._below_metal4 = tracks, levels, below_metal4
        # A spare track takes the claims of the last one.
        self._stride = (len(tracks) + 1) * METALS
        self._nets = {
            net: [[self._number(node) for node in terminal] for terminal in terminals]
            for net, terminals in nets.items()
        }
        size = levels * self._stride
        self._owners, self._users, self._history = np.full(size, -1), np.zeros(size), np.zeros(size)
        self._pressure = 1.0
        self._barred: dict[str, list[int]] = {net: [] for net in nets}
        self._closed = np.zeros(size, dtype=bool)
        for metal, track in product((3, 4), only_metal2):
            self._closed[self._number((metal, track, 0)) :: self._stride] = True
        for owner, terminals in enumerate(self._nets.values()):
            self._owners[self._claims({n for terminal in terminals for n in terminal})] = owner
        self._link()

    def _number(self, node: Node) -> int:
        metal, track, level = node
        return level * self._stride + (track - self._tracks.start) * METALS + metal - 2

    def _node(self, number: int) -> Node:
        level, rest = divmod(int(number), self._stride)
        return rest % METALS + 2, rest // METALS + self._tracks.start, level

    def _claims(self, nodes: set[int]) -> list[int]:
        """Two nets on a metal 3 line need a free node between them (m3.2), so each claims two."""
        return list(nodes.union(number + METALS for number in nodes if number % METALS == 1))

    def _link(self) -> None:
        """The edges, in compressed rows. They repeat on every level."""
        edges = []
        for number in range(self._stride - METALS):
            metal, track, _ = self._node(number)
            steps = (-METALS, METALS) if metal == 3 else (-self._stride, self._stride)
            for side, step in zip((-1, 1), steps, strict=True):
                if metal != 3 or track + side in self._tracks:
                    edges.append((number, number + step, ALONG[metal]))
                if metal == 2 and track + side in self._tracks:
                    edges.append((number, number + side * METALS, JOG_COST))
            vias = {2: [1], 3: [-1, 1] if track % 2 == 0 else [-1], 4: [-1]}[metal]
            edges += [(number, number + step, VIA_COST) for step in vias]
        starts, ends, costs = (np.array(column) for column in zip(*edges, strict=True))
        self._ends = (ends + self._stride * np.arange(self._levels)[:, None]).ravel()
        # Without ties, the routes do not depend on how a version of SciPy breaks them.
        self._costs = np.tile(costs, self._levels) + np.arange(self._ends.size) * 0.618034 % 1 / 100
        counts = np.tile(np.bincount(starts, minlength=self._stride), self._levels)
        self._first_edge = np.concatenate([[0], np.cumsum(counts)])

    def route(self) -> dict[str, Route]:
        """Route every net, or raise DoesNotFit."""
        routes: dict[str, tuple[set[int], ...]] = {}
        claimed: dict[str, list[int]] = {net: [] for net in self._nets}
        pending, collisions = set(self._nets), list[int]()
        for _ in range(ROUNDS):
            for owner, net in enumerate(self._nets):
                if net in pending:
                    self._users[claimed[net]] -= 1
                    routes[net] = self._connect(net, owner)
                    claimed[net] = self._claims(routes[net][0])
                    self._users[claimed[net]] += 1
            contested = self._users > 1
            for net in pending:
                contested[self._antennas(net, routes[net][0])] = True
            if not contested.any():
                for net in self._nets:
                    contested[self._bar_excess_metal4(net, routes[net][0])] = True
            collisions.append(int(contested.sum()))
            if not collisions[-1]:
                return {
                    net: Route(*({self._node(n) for n in part} for part in parts))
                    for net, parts in routes.items()
                }
            if (
                len(collisions) > PATIENCE
                and min(collisions[-PATIENCE:]) > 0.6 * collisions[-PATIENCE - 1] + 10
            ):
                break
            self._history[contested] += self._pressure / 2
            self._pressure *= 1.1
            pending = {net for net in self._nets if contested[claimed[net]].any()}
        raise DoesNotFit(f"{len(pending)} nets still collide")

    def _antennas(self, net: str, nodes: set[int]) -> list[int]:
        """A few nodes of each piece of metal 2 that is too long for the pin that it starts on."""
        left, found = {number for number in nodes if number % METALS == 0}, []
        for start in (terminal[0] for terminal in self._nets[net]):
            piece = [start] if start in left else []
            left -= {start}
            for number in piece:
                steps = (-METALS, METALS, -self._stride, self._stride)
                beside = sorted(left.intersection(number + step for step in steps))
                left.difference_update(beside)
                piece += beside
            leaves = bool(piece) and max(piece) // self._stride == self._levels - 1
            if len(piece) + PORT_NODES * leaves > ANTENNA_NODES:
                found += piece[4::8]
        return found

    def _bar_excess_metal4(self, net: str, nodes: set[int]) -> list[int]:
        """If the net has too much metal 4, close some levels of it, and return a node there."""
        upper = sorted(number for number in nodes if number % METALS == 2)
        excess = len(upper) - METAL4_NODES * max(len(self._nets[net]) - 1, 1)
        if excess <= 0:
            return []
        middle = upper[len(upper) // 2 :][: excess + METAL4_SPARE]
        first, last = (number - number % self._stride for number in (middle[0], middle[-1]))
        self._barred[net] += range(first + 2, last + self._stride, METALS)
        return middle[:1]

    def _connect(self, net: str, owner: int) -> tuple[set[int], ...]:
        foreign = (self._owners >= 0) & (self._owners != owner)
        tolls = self._history + self._pressure * self._users + FORBIDDEN * foreign
        tolls[2::METALS] += FORBIDDEN * (net in self._below_metal4)
        tolls[self._barred[net]] += FORBIDDEN
        tolls[1:-METALS:METALS] += tolls[1 + METALS :: METALS].copy()
        tolls[self._closed & (self._owners != owner)] += FORBIDDEN
        first, *others = self._nets[net]
        nodes, vias, jogs = set(first), set(), set()
        for terminal in sorted(others, key=lambda each: abs(each[0] - first[0])):
            path = self._search(net, terminal, nodes, tolls)
            nodes |= {*path, *terminal}
            steps = [(min(pair), abs(pair[0] - pair[1])) for pair in pairwise(path)]
            vias |= {number for number, step in steps if step == 1}
            jogs |= {number for number, step in steps if step == METALS and number % METALS == 0}
        for number in sorted(nodes):
            beside = (number - METALS, number + METALS)
            if number % METALS == 1 and nodes.isdisjoint(beside):
                # One node of metal 3 is less than its least area (m3.6).
                inside = [each for each in beside if self._node(each)[1] in self._tracks]
                nodes.add(min(inside, key=lambda each: (self._closed[each], tolls[each])))
        return nodes, vias, jogs

    def _search(
        self, net: str, start: list[int], goal: set[int], tolls: NDArray[np.float64]
    ) -> list[int]:
        """The cheapest path from a terminal to the net's tree, within a band of levels."""
        from scipy.sparse import csr_matrix
        from scipy.sparse.csgraph import dijkstra

        tree = np.array(sorted(goal))
        ends = start[0] // self._stride, tree[abs(tree - start[0]).argmin()] // self._stride
        low = max(min(ends) - DETOUR_LEVELS, 0) * self._stride
        high = min(max(ends) + DETOUR_LEVELS + 1, self._levels) * self._stride
        edges = slice(self._first_edge[low], self._first_edge[high])
        targets = self._ends[edges].clip(low, high - 1)
        costs = self._costs[edges] + tolls[targets] + FORBIDDEN * (targets != self._ends[edges])
        rows = self._first_edge[low : high + 1] - edges.start
        graph = csr_matrix((costs, targets - low, rows), shape=(high - low, high - low))
        distances, before, _ = dijkstra(
            graph,
            indices=np.array(start) - low,
            min_only=True,
            return_predecessors=True,
            limit=FORBIDDEN,
        )
        tree = tree[(low <= tree) & (tree < high)] - low
        path = [int(tree[distances[tree].argmin()])]
        if np.isinf(distances[path[0]]):
            raise DoesNotFit(f"a pin of {net} is walled in")
        while before[path[-1]] >= 0:
            path.append(int(before[path[-1]]))
        return [number + low for number in path]
