"""Long resistors, which a layout folds into strips in series and in parallel."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import replace

from photosite.verify.parts import BODY_RESISTOR, RESISTOR, Part, plain_model


def _is_resistor(part: Part) -> bool:
    return part.family in (RESISTOR, BODY_RESISTOR)


def _kind(part: Part, side: str) -> tuple[object, ...]:
    """Equal for resistors of one model and body that share this side."""
    return plain_model(part.model), part.nets[2:], round(part.sizes[side], 3)


def _merged(parts: list[Part], ends: tuple[int, ...], side: str) -> Part:
    """One resistor whose `side` is the sum of theirs."""
    first = parts[0]
    return replace(
        first,
        nets=(*ends, *first.nets[2:]),
        sizes={**first.sizes, side: sum(part.sizes[side] * part.count for part in parts)},
        count=1,
        pieces=tuple(piece for part in parts for piece in part.pieces or (part,)),
    )


def _side_by_side(resistors: list[Part]) -> list[Part]:
    found: dict[object, list[Part]] = defaultdict(list)
    for part in resistors:
        found[frozenset(part.nets[:2]), _kind(part, "l")].append(part)
    return [_merged(parts, parts[0].nets[:2], "w") for parts in found.values()]


def _end_to_end(resistors: list[Part], held: set[int]) -> list[Part]:
    at_net: dict[int, list[int]] = defaultdict(list)
    for index, part in enumerate(resistors):
        for net in part.nets[:2]:
            at_net[net].append(index)
    joints = {
        net: pair
        for net, pair in at_net.items()
        if net not in held
        and len(pair) == 2
        and _kind(resistors[pair[0]], "w") == _kind(resistors[pair[1]], "w")
    }
    chains, taken = [], set()
    for start, part in enumerate(resistors):
        if start in taken:
            continue
        taken.add(start)
        chain, ends = [part], []
        for net in part.nets[:2]:
            while following := [index for index in joints.get(net, ()) if index not in taken]:
                taken.add(following[0])
                chain.append(resistors[following[0]])
                net = sum(chain[-1].nets[:2]) - net
            ends.append(net)
        chains.append(_merged(chain, tuple(ends), "l"))
    return chains


def in_series(parts: list[Part], kept: Collection[int]) -> list[Part]:
    """Resistors of one model and width as one, where nothing else meets them.

    The nets in `kept`, which are the ports, always stay.
    """
    others = [part for part in parts if not _is_resistor(part)]
    resistors = [part for part in parts if _is_resistor(part)]
    held = {
        *kept,
        *(n for p in others for n in p.nets),
        *(n for p in resistors for n in p.nets[2:]),
    }
    while True:
        before = len(resistors)
        resistors = _end_to_end(_side_by_side(resistors), held)
        if len(resistors) == before:
            return others + resistors
