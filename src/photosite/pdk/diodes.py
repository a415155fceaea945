"""SKY130's diodes, restated so that every version of ngspice reads them alike.

The library's diodes are level 3. Up to version 43, ngspice multiplies such a diode's `area` and
`pj` by the `scale` option, and does so again for each analysis. From 44 on it never does. A level-1
diode has the same equations and is never scaled, so each one is written as level 1 with the scale
worked into its size. Only the breakdown current differs, which level 3 takes per unit of area.
"""

import math
import re
from collections.abc import Mapping

from photosite.pdk.expressions import Scope, literal
from photosite.pdk.spice import Block, split, tag

LIBRARY_SCALE = 1e-6
"""The library's `.option scale`: its lengths are micrometres."""

Card = dict[str, str]
"""The parameters of a `.model` statement."""

_DIODE_CARD = re.compile(r"\.model\s+(\S+)\s+d\b\s*(.*)", re.IGNORECASE)
_SKY130_DIODE = re.compile(r"[dx].*\ssky130_fd_pr__\w*diode", re.IGNORECASE)
_LEAST_AREA = 1e9
"""A thousandth of a square micrometre: no junction can be drawn so small."""
_PLATES = ("lm", "wm", "lp", "wp")
"""Sizes of a diode's metal and poly capacitors, which level 1 lacks."""
_BREAKDOWN_CURRENT = "1e-3"
"""ngspice's default `ibv`."""


def diode_cards(lines: list[str]) -> dict[str, Card]:
    """The diode models that these statements define, by name."""
    found = (_DIODE_CARD.match(line) for line in reversed(lines))
    return {
        card[1].lower(): split(re.sub(r"^\((.*)\)$", r"\1", card[2]))[1] for card in found if card
    }


def restated(block: Block, cards: Mapping[str, Card], scale: float = LIBRARY_SCALE) -> Block:
    """The block with its level-3 diodes as level 1; `cards` are the models defined outside it."""
    cards = {**cards, **diode_cards(block.own)}
    items: list[str | Block] = []
    # ngspice hands a subcircuit's `m` to its diodes, and up to version 43 applies it again for each
    # analysis. A subcircuit that declares `m` keeps it.
    elements = [line for line in block.own if line[0] != "."]
    takes_m = bool(block.header) and len(elements) == 1 and "m" not in block.parameters
    added: dict[str, None] = {}
    for item in block.items:
        if isinstance(item, Block):
            items.append(restated(item, cards, scale))
        elif item[0] in "dD" and (pair := _level_one(item, cards, scale, takes_m)):
            items.append(pair[0])
            added[pair[1]] = None
        else:
            items.append(item)
    if not added and tuple(items) == block.items:
        return block
    if not block.header:
        return Block("", (*items, *added))
    # A subcircuit's own level-3 cards would only lengthen the deck.
    named = {word for item in items if _is_diode(item) for word in split(str(item))[0]}
    unused = diode_cards(block.own).keys() - named if not block.subcircuits else set()
    kept = (item for item in items if _card_name(item) not in unused)
    return Block(block.header + (" m=1" if takes_m and added else ""), (*kept, *added))


def _is_diode(item: str | Block) -> bool:
    return isinstance(item, str) and item[0] in "dD"


def _card_name(item: str | Block) -> str:
    card = _DIODE_CARD.match(item) if isinstance(item, str) else None
    return card[1].lower() if card else ""


def _level_one(
    line: str, cards: Mapping[str, Card], scale: float, takes_m: bool
) -> tuple[str, str] | None:
    """A diode's statement and its model card; None if every version reads it alike as it is."""
    words, given = split(line)
    card = cards.get(words[3]) if len(words) > 3 else None
    if card is None or Scope({}).evaluate(card.get("level", "1")) != 3 or "w" in given:
        return None
    if any(Scope({}).evaluate((card | given).get(name, "0")) != 0 for name in _PLATES):
        return None
    flags = [word for word in words[4:] if word in ("off", "thermal")]
    unnamed_area = " ".join(word for word in words[4:] if word not in flags)
    times = [given.pop("m", "1"), *(["m"] if takes_m else [])]
    area = _product(given.get("area") or unnamed_area or card.get("area", "1"), scale**2, *times)
    given |= {"area": area, "pj": _product(given.get("pj") or card.get("pj", "0"), scale, *times)}
    values = {name: value for name, value in card.items() if name not in ("area", "pj")}
    values |= {"level": "1", "ibv": _product(card.get("ibv", _BREAKDOWN_CURRENT), 1.0, area)}
    text = _assignments(values)
    model = f"diode_{tag(text)}"
    statement = " ".join([*line.split()[:3], model, *flags, _assignments(given)])
    return statement, f".model {model} d {text}"


def _product(first: str, number: float, *others: str) -> str:
    unknown = []
    for factor in (first, *others):
        bare = re.sub(r"^[{'](.*)[}']$", r"\1", factor)
        if not math.isnan(value := literal(bare)):
            number *= value
        else:
            unknown.append(f"({bare})")
    return f"{{{'*'.join(unknown)}*{number:.12g}}}" if unknown else f"{number:.12g}"


def _assignments(values: Mapping[str, str]) -> str:
    return " ".join(f"{name}={value}" for name, value in values.items())


def notes(netlist: Block) -> list[str]:
    """Warnings of the SKY130 diodes whose size, as it is written, is surely not what was meant."""
    tiny, edgeless = [], []
    outer = Scope(netlist.parameters)
    for block in netlist.blocks():
        for line in filter(_SKY130_DIODE.match, block.own):
            given = split(line)[1]
            if Scope(block.parameters, outer).evaluate(given.get("area", "")) < _LEAST_AREA:
                tiny.append(line.split()[0])
            if not _is_diode(line) and "pj" in given and "perim" not in given:
                edgeless.append(line.split()[0])
    warnings = (
        (tiny, "almost no area: for 25 µm² and 20 µm, write area=25e12 perim=20e6"),
        (edgeless, "no perimeter: the library's diode subcircuits take perim, and ignore pj"),
    )
    return [f"The diode {names[0]} has {lack}." for names, lack in warnings if names]
