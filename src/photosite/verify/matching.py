"""Pairing the devices and nets of two circuits, as far as they are alike.

This is the partition refinement of Ebeling and Zajicek's Gemini: each node is coloured by its
neighbours' colours until a colour has one node on each side. A colour with unequal counts marks
a fault, and is kept from spreading. The pairing is a proposal, which the caller checks.
"""

from collections import Counter, defaultdict
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from photosite.verify.groups import Group
from photosite.verify.traced import Ints, components

Colours = NDArray[np.uint64]

MAX_CANDIDATES = 200
"""A net with more unpaired devices than this says too little about any of them."""


@dataclass(frozen=True)
class Side:
    groups: list[Group]
    net_count: int
    aliases: Mapping[str, str] = field(default_factory=dict)
    """Sizes, in words, that count as other sizes."""


@dataclass(frozen=True)
class Pairing:
    """From positions on the first side to positions on the second."""

    nets: dict[int, int]
    groups: dict[int, int]


def _scrambled(values: Colours) -> Colours:
    """The finishing step of SplitMix64."""
    values = (values ^ (values >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    values = (values ^ (values >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return values ^ (values >> np.uint64(31))


def _numbered(keys: Sequence[Hashable]) -> Colours:
    numbers = {key: number for number, key in enumerate(dict.fromkeys(keys), 1)}
    return np.fromiter(map(numbers.__getitem__, keys), np.uint64, len(keys))


class _Matcher:
    """Both circuits as one graph: the nets of each side, then the groups of each side."""

    def __init__(self, first: Side, second: Side) -> None:
        counts = [first.net_count, second.net_count, len(first.groups), len(second.groups)]
        self.starts = np.cumsum([0, *counts]).tolist()
        self.side = np.repeat([0, 1, 0, 1], counts)
        groups, nets = first.groups + second.groups, [None] * self.starts[2]
        self.family = _numbered([*nets, *(group.family.name for group in groups)])
        # The words of the sizes name the model, and so the family.
        sizes = (s.aliases.get(g.sizes, g.sizes) for s in (first, second) for g in s.groups)
        self.sized = _numbered([*nets, *sizes])
        device = self.starts[2] + np.repeat(np.arange(len(groups)), [len(g.nets) for g in groups])
        net = np.array([net for group in groups for net in group.nets], np.int64)
        net += self.side[device] * first.net_count
        role = _numbered([role for group in groups for role in group.family.terminals])
        self.node, self.neighbour = np.r_[device, net], np.r_[net, device]
        self.role = _scrambled(np.r_[role, role])
        self.partner = np.full(len(self.side), -1)
        self.is_wired = np.bincount(self.node, minlength=len(self.side)) > 0

    def pair(self, first: Ints, second: Ints) -> bool:
        self.partner[first], self.partner[second] = second, first
        return len(first) > 0

    def _open(self) -> Ints:
        """The unpaired nodes. Links from paired ones are dropped, since nothing asks again."""
        keep = self.partner[self.node] < 0
        self.node, self.neighbour, self.role = (
            self.node[keep],
            self.neighbour[keep],
            self.role[keep],
        )
        return np.flatnonzero((self.partner < 0) & self.is_wired)

    def _refined(self, nodes: Ints, start: Colours) -> tuple[Colours, NDArray[np.bool_]]:
        """The final colour of each unpaired node, and whether both sides have as many of it."""
        pair_number = np.minimum(np.arange(len(self.side)), self.partner) + 2**40
        colours = _scrambled(np.where(self.partner < 0, start, pair_number.astype(np.uint64)))
        # Nets are told apart by their devices before their counts are compared.
        trusted = np.ones(len(self.side), bool)
        classes, is_first = 0, True
        while True:
            heard = _scrambled(colours[self.neighbour] + self.role) * trusted[self.neighbour]
            total = np.zeros(len(self.side), np.uint64)
            np.add.at(total, self.node, heard)
            colours[nodes] = _scrambled(colours[nodes] + total[nodes])
            kinds, kind = np.unique(colours[nodes], return_inverse=True)
            balanced = np.bincount(kind, 2 * self.side[nodes] - 1)[kind] == 0
            trusted[nodes] &= balanced
            if len(kinds) == classes and not is_first:
                return colours[nodes], balanced
            classes, is_first = len(kinds), False

    def _pair_in_order(self, nodes: Ints, colours: Colours) -> bool:
        """Pair the k-th node of a colour on one side with the k-th on the other."""
        ordered = nodes[np.argsort(colours, kind="stable")]
        return self.pair(ordered[self.side[ordered] == 0], ordered[self.side[ordered] == 1])

    def _pair_unique(self, nodes: Ints, colours: Colours, balanced: NDArray[np.bool_]) -> bool:
        _, kind, count = np.unique(colours, return_inverse=True, return_counts=True)
        chosen = balanced & (count[kind] == 2)
        return self._pair_in_order(nodes[chosen], colours[chosen])

    def _break_symmetry(self, nodes: Ints, colours: Colours, balanced: NDArray[np.bool_]) -> bool:
        """Choose among nodes that nothing tells apart: one pair in each separate unpaired part."""
        inner = self.partner[self.neighbour] < 0
        part = components(len(self.side), self.node[inner], self.neighbour[inner])[nodes]
        signature = np.zeros(len(self.side), np.uint64)
        np.add.at(signature, part, colours)
        order = np.lexsort((colours, part))
        leaders = order[np.unique(part[order], return_index=True)[1]]
        marks = signature[part[leaders]]
        kind = np.unique(marks, return_inverse=True)[1]
        even = np.bincount(kind, 2 * self.side[nodes[leaders]] - 1)[kind] == 0
        if self._pair_in_order(nodes[leaders[even]], marks[even]):
            return True
        alike = nodes[balanced][colours[balanced] == colours[balanced][:1]]
        return self.pair(alike[self.side[alike] == 0][:1], alike[self.side[alike] == 1][:1])

    def _pair_similar(self, *, only_if_clear: bool) -> bool:
        """Around a fault, pair the nodes that have most paired neighbours in common."""
        known = self.partner[self.neighbour] >= 0
        node, neighbour = self.node[known], self.neighbour[known]
        anchor = np.minimum(neighbour, self.partner[neighbour])
        around: dict[Hashable, tuple[set[int], set[int]]] = defaultdict(lambda: (set(), set()))
        for at, *key in zip(
            node.tolist(), anchor, self.role[known], self.family[node], strict=True
        ):
            around[tuple(key)][self.side[at]].add(at)
        scores: dict[tuple[int, int], float] = {}
        for firsts, seconds in around.values():
            if max(len(firsts), len(seconds)) <= MAX_CANDIDATES:
                for a, b in ((a, b) for a in firsts for b in seconds):
                    scores[a, b] = scores.get((a, b), 0.5 * (self.sized[a] == self.sized[b])) + 1
        best: dict[int, float] = defaultdict(float)
        for pair, score in scores.items():
            best.update({at: max(best[at], score) for at in pair})
        rivals = Counter(at for pair, score in scores.items() for at in pair if score == best[at])
        choices = [
            (a, b)
            for (a, b), score in scores.items()
            if best[a] == score == best[b] and (rivals[a] == rivals[b] == 1 or not only_if_clear)
        ]
        highest = max((scores[pair] for pair in choices), default=0)
        for a, b in choices:
            if scores[a, b] == highest and self.partner[a] < 0 and self.partner[b] < 0:
                self.partner[a], self.partner[b] = b, a
        return bool(choices)

    def step(self) -> bool:
        """Pair more nodes by the surest means that pairs any."""
        nodes = self._open()
        if len(nodes) == 0:
            return False
        sized = self._refined(nodes, self.sized)
        if self._pair_unique(nodes, *sized):
            return True
        if sized[1].all():
            return self._break_symmetry(nodes, *sized)
        plain = self._refined(nodes, self.family)
        return (
            self._pair_unique(nodes, *plain)
            or (not plain[1].all() and self._pair_similar(only_if_clear=True))
            or self._break_symmetry(nodes, *sized)
            or self._break_symmetry(nodes, *plain)
            or self._pair_similar(only_if_clear=False)
        )


def match(first: Side, second: Side, anchors: Mapping[int, int]) -> Pairing:
    """Pair two circuits, starting from the nets that `anchors` pairs by name."""
    matcher = _Matcher(first, second)
    _, second_nets, first_groups, second_groups, _ = matcher.starts
    given = np.array(list(anchors.items()), np.int64).reshape(-1, 2)
    matcher.pair(given[:, 0], given[:, 1] + second_nets)
    while matcher.step():
        pass

    def pairs(start: int, stop: int) -> dict[int, int]:
        partners = matcher.partner[start:stop].tolist()
        return {at: partner - stop for at, partner in enumerate(partners) if partner >= 0}

    return Pairing(pairs(0, second_nets), pairs(first_groups, second_groups))
