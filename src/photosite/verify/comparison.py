"""How a traced layout differs from a schematic, in sentences."""

from collections import defaultdict
from collections.abc import Iterator

from photosite.verify.groups import Group, in_parallel, swapped
from photosite.verify.matching import Pairing, Side, match
from photosite.verify.recognition import MALFORMED
from photosite.verify.schematic import Schematic
from photosite.verify.traced import Traced, place_name

MAX_NAMED = 4
"""Items that one sentence lists."""


def _listed(items: list[str]) -> str:
    if len(items) > MAX_NAMED:
        items = [*items[: MAX_NAMED - 1], f"{len(items) - MAX_NAMED + 1} more"]
    return " and ".join(filter(None, (", ".join(items[:-1]), items[-1])))


def _names(group: Group) -> str:
    return _listed([part.name for part in group.parts])


class Comparison:
    """The pairing of a layout with a schematic, and all that speaks against it."""

    def __init__(self, layout: Traced, schematic: Schematic) -> None:
        self.layout, self.schematic = layout, schematic
        self.drawn = Side(in_parallel(layout.parts), layout.net_count)
        self.wanted = Side(in_parallel(schematic.parts), len(schematic.net_names))
        self._by_name = {name.lower(): net for net, name in enumerate(schematic.net_names)}
        self._labelled: dict[str, dict[int, str]] = defaultdict(dict)
        """For each label's text, the nets that carry it and where."""
        for island, labels in layout.labels.items():
            for label in labels:
                place = place_name(label.point.x, label.point.y)
                self._labelled[label.text.lower()][int(layout.net_of[island])] = place
        self.pairing, miswired = self._pair()
        faults = (
            *self._label_faults(),
            *self._layout_faults(),
            *miswired,
            *self._unpaired_devices(),
        )
        self.wiring_faults = list(dict.fromkeys(faults))
        self.size_faults = list(self._size_faults())

    def _anchors(self) -> dict[int, int]:
        """The nets that a port's label names beyond doubt."""
        claims: dict[int, list[int]] = defaultdict(list)
        for port in (*self.schematic.ports, *self.schematic.global_nets):
            nets = self._labelled.get(self.schematic.net_names[port].lower(), {})
            if len(nets) == 1:
                claims[next(iter(nets))].append(port)
        return {net: ports[0] for net, ports in claims.items()}

    def _pair(self) -> tuple[Pairing, list[str]]:
        """The pairing and its wiring faults.

        If all fits once the pins in doubt are let go, then only their labels are wrong.
        """
        anchors = self._anchors()
        pairing = match(self.drawn, self.wanted, anchors)
        faults = list(self._wiring_faults(pairing))
        doubted = {net for _, nets in faults for net in nets}
        if doubted & set(anchors.values()):
            sure = {net: port for net, port in anchors.items() if port not in doubted}
            freed = match(self.drawn, self.wanted, sure)
            complete = len(freed.groups) == len(self.drawn.groups) == len(self.wanted.groups)
            if complete and not any(self._wiring_faults(freed)):
                return freed, [
                    f"Pin {self._wanted_net(port)} is on the wrong net: its label is on "
                    + (
                        f"what the netlist calls {self._wanted_net(freed.nets[net])}."
                        if net in freed.nets
                        else "a shape that reaches no device."
                    )
                    for net, port in anchors.items()
                    if freed.nets.get(net) != port
                ]
        return pairing, [sentence for sentence, _ in faults]

    def _wanted_net(self, net: int) -> str:
        return f"'{self.schematic.net_names[net]}'"

    def _label_faults(self) -> Iterator[str]:
        names = self.schematic.net_names
        outside = (*self.schematic.ports, *self.schematic.global_nets)
        # Devices outside any subcircuit have no ports, so any of their nets may be a pin.
        known = {names[net].lower() for net in outside} if self.schematic.ports else self._by_name
        for port in self.schematic.ports:
            if names[port].lower() not in self._labelled:
                yield f"Port '{names[port]}' of the netlist has no label in the top cell."
        for labels in self.layout.labels.values():
            for label in labels:
                if label.is_pin and label.text.lower() not in known:
                    yield f"Pin '{label.text}' of the layout is not a port of the netlist."
        on_net: dict[int, list[str]] = defaultdict(list)
        for text, nets in self._labelled.items():
            if len(nets) > 1:
                yield (
                    f"Open: label '{text}' is on {len(nets)} shapes that are not connected, "
                    f"at {_listed(list(nets.values()))}."
                )
            for net in nets if text in self._by_name else ():
                on_net[net].append(self._wanted_net(self._by_name[text]))
        for texts in on_net.values():
            if len(texts) > 1:
                yield f"Short: {_listed(sorted(texts))} are one net in the layout."

    def _layout_faults(self) -> Iterator[str]:
        for copies in self.layout.placed:
            if copies.drawn.model == MALFORMED:
                place = place_name(*copies.points(copies.drawn.centre)[0])
                yield f"The gate or resistor at {place} does not lie between two terminals."
        places: dict[int, list[str]] = defaultdict(list)
        for island, place in self.layout.wired_islands().items():
            places[int(self.layout.net_of[island])].append(place)
        for net, apart in places.items():
            if len(apart) > 1:
                name = self._wanted_net(self.pairing.nets[net]) if net in self.pairing.nets else ""
                yield (
                    f"Open: the wires of {name or 'a net'} at {_listed(apart)} are joined only "
                    "through a well or the substrate."
                )

    def _wiring_faults(self, pairing: Pairing) -> Iterator[tuple[str, tuple[int, ...]]]:
        """Each wrongly wired terminal, with the schematic's nets that it puts in doubt."""
        taken = set(pairing.nets.values())
        for first, second in pairing.groups.items():
            drawn, wanted = self.drawn.groups[first], self.wanted.groups[second]
            found = tuple([pairing.nets.get(net, -1) for net in drawn.nets])
            options = (wanted.nets, swapped(wanted.family, wanted.nets))
            if found in options:
                continue
            closest = max(options, key=lambda nets: sum(map(int.__eq__, nets, found)))
            for role, has, needs in zip(drawn.family.terminals, found, closest, strict=True):
                if has == needs:
                    continue
                terminal = f"the {role} of {_names(wanted)}, at {drawn.parts[0].name},"
                net = self._wanted_net(needs)
                if has < 0:
                    yield f"Open: {terminal} does not reach the rest of {net}.", (needs,)
                elif needs not in taken:
                    both = _listed(sorted((net, self._wanted_net(has))))
                    yield f"Short: {both} are one net in the layout.", (needs, has)
                else:
                    wrong = self._wanted_net(has)
                    yield f"In the layout {terminal} is on {wrong}, not {net}.", (needs, has)

    def _unpaired_devices(self) -> Iterator[str]:
        names, paired = self.schematic.net_names, set(self.pairing.groups.values())
        for index, wanted in enumerate(self.wanted.groups):
            if index not in paired:
                nets = " ".join(names[net] for net in wanted.parts[0].nets)
                yield f"The layout lacks {_names(wanted)}: {wanted.sizes} on {nets}."
        for index, drawn in enumerate(self.drawn.groups):
            if index not in self.pairing.groups:
                found = (self.pairing.nets.get(net) for net in drawn.nets)
                nets = " ".join("?" if net is None else names[net] for net in found)
                yield f"The netlist lacks the {drawn.sizes} at {_names(drawn)}, on {nets}."

    def _size_faults(self) -> Iterator[str]:
        # The groups of an array share their totals, so each pair of those is compared once.
        agree: dict[tuple[int, int], bool] = {}
        for first, second in self.pairing.groups.items():
            drawn, wanted = self.drawn.groups[first], self.wanted.groups[second]
            if (key := (id(drawn.totals), id(wanted.totals))) not in agree:
                agree[key] = drawn.same_sizes(wanted)
            if not agree[key]:
                yield (
                    f"{_names(wanted)}: the netlist has {wanted.sizes}, but the layout has "
                    f"{drawn.sizes} at {_names(drawn)}."
                )
