"""How a traced layout differs from a schematic, in sentences."""

from collections import defaultdict
from collections.abc import Iterator

from photosite.verify.groups import Group, in_parallel, swapped
from photosite.verify.labels import Labels, listed
from photosite.verify.matching import Pairing, Side, match
from photosite.verify.recognition import MALFORMED
from photosite.verify.schematic import Schematic
from photosite.verify.series import in_series
from photosite.verify.tolerances import difference, nearest_sizes
from photosite.verify.traced import Traced, place_name


def _names(group: Group) -> str:
    return listed([part.name for part in group.parts])


class Comparison:
    """The pairing of a layout with a schematic, and all that speaks against it.

    A `tolerant` one allows the sizes that the PDK's netgen set-up does, and heeds only the labels
    of ports. A `folded` one takes resistors in series as one.
    """

    def __init__(
        self, layout: Traced, schematic: Schematic, *, tolerant: bool, folded: bool = False
    ) -> None:
        self.layout, self.schematic = layout, schematic
        self._tolerant, self.folded = tolerant, folded
        self.labels = Labels(layout, schematic, tolerant=tolerant)
        self.notes: list[str] = []
        """What is no fault, but the user should know."""
        self.drawn, self.wanted = self._sides()
        self.pairing, miswired = self._pair()
        faults = (
            *self.labels.faults(),
            *self._layout_faults(),
            *miswired,
            *self._unpaired_devices(),
        )
        self.wiring_faults = list(dict.fromkeys(faults))
        self.size_faults, self.tolerated = self._size_faults()

    def _sides(self) -> tuple[Side, Side]:
        mine, theirs = self.layout.parts, self.schematic.parts
        if self.folded:
            mine = in_series(mine, self.labels.drawn_ports)
            theirs = in_series(theirs, self.labels.wanted_ports)
        drawn, wanted = in_parallel(mine), in_parallel(theirs)
        aliases = nearest_sizes(drawn, wanted) if self._tolerant else {}
        return (
            Side(drawn, self.layout.net_count, aliases),
            Side(wanted, len(self.schematic.net_names)),
        )

    def _pair(self) -> tuple[Pairing, list[str]]:
        """The pairing and its wiring faults.

        If all fits once the pins in doubt are let go, then only their labels are wrong.
        """
        anchors = self.labels.anchors()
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

    def _layout_faults(self) -> Iterator[str]:
        for copies in self.layout.placed:
            if copies.drawn.model == MALFORMED:
                place = place_name(*copies.points(copies.drawn.centre)[0])
                yield f"The gate or resistor at {place} does not lie between two terminals."
        places: dict[int, dict[int, str]] = defaultdict(dict)
        for island, place in self.layout.wired_islands().items():
            places[int(self.layout.net_of[island])][island] = place
        for net, apart in places.items():
            if len(apart) == 1:
                continue
            name = self._wanted_net(self.pairing.nets[net]) if net in self.pairing.nets else "a net"
            fact = (
                f"wires of {name} at {listed(list(apart.values()))} are joined only through a "
                "well or the substrate"
            )
            if self._tolerant and apart.keys() <= self.labels.port_islands:
                self.notes.append(f"The {fact}. Each has the port's label: join them from outside")
            else:
                yield f"Open: the {fact}."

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
                    both = listed(sorted((net, self._wanted_net(has))))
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

    def _size_faults(self) -> tuple[list[str], list[str]]:
        """The sizes that differ too much, and the others that differ, the largest first."""
        # The groups of an array share their totals, so each pair of those is compared once.
        agree: dict[tuple[int, int], bool] = {}
        faults, tolerated = [], []
        for first, second in self.pairing.groups.items():
            drawn, wanted = self.drawn.groups[first], self.wanted.groups[second]
            if (key := (id(drawn.totals), id(wanted.totals))) not in agree:
                agree[key] = drawn.same_sizes(wanted)
            if not agree[key]:
                sentence = (
                    f"{_names(wanted)}: the netlist has {wanted.sizes}, but the layout has "
                    f"{drawn.sizes} at {_names(drawn)}."
                )
                gap = difference(drawn, wanted) if self._tolerant else None
                if gap is None:
                    faults.append(sentence)
                else:
                    tolerated.append((-gap, sentence))
        return faults, [sentence for _, sentence in sorted(tolerated)]


def compare(layout: Traced, schematic: Schematic, *, tolerant: bool) -> Comparison:
    """Device by device if that fits. Else a tolerant comparison folds the resistors."""
    plain = Comparison(layout, schematic, tolerant=tolerant)
    faults = len(plain.wiring_faults), len(plain.size_faults)
    if not (tolerant and any(faults) and any("res_" in part.model for part in layout.parts)):
        return plain
    folded = Comparison(layout, schematic, tolerant=True, folded=True)
    return folded if (len(folded.wiring_faults), len(folded.size_faults)) < faults else plain
