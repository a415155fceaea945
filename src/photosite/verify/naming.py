"""Names for extracted nets and devices that are valid in SPICE, whatever the labels hold."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace

import klayout.db as db

from photosite.verify.comparison import Comparison
from photosite.verify.connectivity import Label
from photosite.verify.groups import Group
from photosite.verify.labels import MAX_NAMED, listed
from photosite.verify.parts import Part
from photosite.verify.traced import Traced

GROUND = "0"
# ngspice reads these as its ground or as its own variables.
_RESERVED = (GROUND, "temper", "time")


def _spelt(text: str) -> str:
    """Letters, digits and underscores only: d[0] becomes d_0."""
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    return re.sub(r"\W", "_", re.sub(r"[\]>)]$", "", plain))[:200] or "net"


class Names:
    """Hands out valid names that are distinct in any case."""

    def __init__(self) -> None:
        self._taken = set(_RESERVED)
        self._asked: Counter[str] = Counter()

    def new(self, wish: str) -> str:
        """`wish` itself where that is valid and free."""
        name = stem = _spelt(wish)
        while name.lower() in self._taken:
            self._asked[stem] += 1
            name = f"{stem}_{self._asked[stem] + 1}"
        self._taken.add(name.lower())
        return name


@dataclass(frozen=True)
class Naming:
    pool: Names
    nets: list[str]
    ports: list[int]
    global_nets: list[int]
    parts: list[Part]
    """The layout's devices in their own order. The fingers of one transistor share a name."""
    turned: set[int]
    """Positions in `parts` whose source the schematic calls the drain."""
    notes: list[str]

    def rank(self, label: Label, net: int) -> tuple[bool, bool, str, db.Point]:
        """Of a net's labels, the one that it is named after comes first."""
        return (_spelt(label.text).lower() != self.nets[net].lower(), *_label_order(label))


def _label_order(label: Label) -> tuple[bool, str, db.Point]:
    """Pins first, then by text with numbers in their order, then from the bottom left."""
    text = re.sub(r"\d+", lambda digits: digits[0].zfill(12), label.text.lower())
    return not label.is_pin, text, label.point


def _all_nets(layout: Traced, pool: Names, named: dict[int, str]) -> list[str]:
    """A substrate that nothing names is the ground."""
    named.setdefault(layout.substrate, GROUND)
    return [named.get(net) or pool.new(f"net{net}") for net in range(layout.net_count)]


def _label_notes(port_labels: list[tuple[str, int]], names: dict[int, str]) -> Iterator[str]:
    """A name that is lost or doubled may be a short or an open, and it moves the later ports."""
    texts: dict[int, dict[str, str]] = defaultdict(dict)
    nets: dict[str, dict[str, str]] = defaultdict(dict)
    for text, net in port_labels:
        texts[net].setdefault(text.lower(), f"'{text}'")
        nets[text.lower()].setdefault(names[net], text)
    for net, found in texts.items():
        if len(found) > 1:
            labels = ", ".join(found.values())
            yield f"The labels {labels} are on one net, which is named {names[net]}."
    for apart in nets.values():
        if len(apart) > 1:
            text = next(iter(apart.values()))
            yield f"The label '{text}' is on nets that are not connected: {listed(list(apart))}."


def by_labels(layout: Traced) -> Naming:
    """The ports are the labelled nets; if some labels are on pins, only those."""
    labels = [(label, island) for island, found in layout.labels.items() for label in found]
    labels.sort(key=lambda entry: _label_order(entry[0]))
    pool = Names()
    named: dict[int, str] = {}
    port_labels = []
    for label, island in labels:
        net = int(layout.net_of[island])
        if net not in named:
            named[net] = pool.new(label.text)
        if label.is_pin == labels[0][0].is_pin:
            port_labels.append((label.text, net))
    ports = list(dict.fromkeys(net for _, net in port_labels))
    notes = list(_label_notes(port_labels, named))
    parts = [replace(part, name=f"X{number}") for number, part in enumerate(layout.parts)]
    return Naming(pool, _all_nets(layout, pool, named), ports, [], parts, set(), notes)


def _counterparts(drawn: Group, wanted: Group) -> Iterator[tuple[Part, Part]]:
    """Share a group's drawn devices among the schematic's, like sizes together."""

    def size(part: Part) -> tuple[float, float]:
        return part.sizes.get("l", 0), part.sizes.get("w", part.sizes.get("area", 0))

    theirs = sorted(wanted.parts, key=size)
    for rank, part in enumerate(sorted(drawn.parts, key=size)):
        yield part, theirs[rank * len(theirs) // len(drawn.parts)]


def by_schematic(comparison: Comparison) -> Naming:
    """The names and the order of ports of a schematic whose wiring the layout matches."""
    layout, schematic, pairing = comparison.layout, comparison.schematic, comparison.pairing
    drawn_net = {wanted: drawn for drawn, wanted in pairing.nets.items()}
    pool = Names()
    named = {
        drawn_net[net]: name if name == GROUND else pool.new(name)
        for net, name in enumerate(schematic.net_names)
        if net in drawn_net
    }
    position = {id(part): at for at, part in enumerate(layout.parts)}
    parts, turned = list(layout.parts), set()
    for first, second in pairing.groups.items():
        groups = comparison.drawn.groups[first], comparison.wanted.groups[second]
        for part, wanted in _counterparts(*groups):
            name = wanted.name if wanted.name[0] in "xX" else f"X{wanted.name}"
            for piece in part.pieces or (part,):
                parts[position[id(piece)]] = replace(piece, name=name)
            if not part.pieces and pairing.nets[part.nets[0]] != wanted.nets[0]:
                turned.add(position[id(part)])
    notes = [f"{note}." for note in (*schematic.notes, *comparison.notes)]
    if faults := comparison.size_faults:
        some = " ".join(faults[:MAX_NAMED])
        notes.append(f"LVS would fail on {len(faults)} of the devices, extracted as drawn. {some}")
    return Naming(
        pool,
        _all_nets(layout, pool, named),
        [drawn_net[port] for port in schematic.ports],
        [drawn_net[net] for net in schematic.global_nets if net in drawn_net],
        parts,
        turned,
        notes,
    )
