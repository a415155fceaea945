"""What the top cell's labels say of the nets of a schematic."""

from collections import defaultdict
from collections.abc import Iterator

from photosite.verify.schematic import Schematic
from photosite.verify.traced import Traced, place_name

MAX_NAMED = 4
"""Items that one sentence lists."""


def listed(items: list[str]) -> str:
    if len(items) > MAX_NAMED:
        items = [*items[: MAX_NAMED - 1], f"{len(items) - MAX_NAMED + 1} more"]
    return " and ".join(filter(None, (", ".join(items[:-1]), items[-1])))


def _key(name: str) -> str:
    """Case does not tell nets apart, nor do the brackets round a bus's index, escaped or not."""
    return name.lower().replace("\\", "").replace("<", "[").replace(">", "]")


class Labels:
    """If `tolerant`, a label that changes no connection and names no port is no fault."""

    def __init__(self, layout: Traced, schematic: Schematic, *, tolerant: bool) -> None:
        self._schematic, self._tolerant = schematic, tolerant
        names = schematic.net_names
        self._by_name = {_key(name): net for net, name in enumerate(names)}
        # A sheet without ports can only be reached by the names of its nets.
        outside = (*schematic.ports, *schematic.global_nets)
        self._ports = {_key(names[n]): n for n in outside} if schematic.ports else self._by_name
        first_name = {_key(alias): _key(names[net]) for alias, net in schematic.aliases.items()}
        self._places: dict[str, dict[int, str]] = defaultdict(dict)
        """For each label's text, the nets that carry it and where."""
        self._texts: set[str] = set()
        self.port_islands: set[int] = set()
        pins: dict[str, set[int]] = defaultdict(set)
        for island, labels in layout.labels.items():
            net = int(layout.net_of[island])
            for label in labels:
                self._texts.add(key := _key(label.text))
                key = first_name.get(key, key)
                self._places[key][net] = place_name(label.point.x, label.point.y)
                if key in self._ports:
                    self.port_islands.add(island)
                elif label.is_pin:
                    pins[label.text].add(net)
        labelled = [name for name in self._ports if name in self._places]
        self.drawn_ports = {net for name in labelled for net in self._places[name]}
        self.wanted_ports = {*schematic.ports, *(self._ports[name] for name in labelled)}
        inner = {n for part in layout.parts for n in part.nets} - self.drawn_ports if pins else ()
        self.spare_pins = [t for t, nets in pins.items() if tolerant and nets.isdisjoint(inner)]
        """Pins that the netlist lacks, on a port's net or on no device."""
        self._extra_pins = [text for text in pins if text not in self.spare_pins]

    def anchors(self) -> dict[int, int]:
        """The nets that a port's label names beyond doubt."""
        claims: dict[int, int] = {}
        for name, port in self._ports.items():
            if len(nets := self._places.get(name, {})) == 1:
                claims.setdefault(next(iter(nets)), port)
        return claims

    def faults(self) -> Iterator[str]:
        names = self._schematic.net_names
        for name in (*(names[port] for port in self._schematic.ports), *self._schematic.aliases):
            if _key(name) not in self._texts:
                yield f"Port '{name}' of the netlist has no label in the top cell."
        for text in self._extra_pins:
            yield f"Pin '{text}' of the layout is not a port of the netlist."
        on_net: dict[int, list[str]] = defaultdict(list)
        for text, nets in self._places.items():
            if self._tolerant and text not in self._ports:
                continue
            if len(nets) > 1:
                yield (
                    f"Open: label '{text}' is on {len(nets)} shapes that are not connected, "
                    f"at {listed(list(nets.values()))}."
                )
            for net in nets if text in self._by_name else ():
                on_net[net].append(f"'{names[self._by_name[text]]}'")
        for texts in on_net.values():
            if len(texts) > 1:
                yield f"Short: {listed(sorted(texts))} are one net in the layout."
