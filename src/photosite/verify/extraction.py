"""Parasitic extraction: a layout as stock SKY130 devices, capacitors and resistors."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from photosite.errors import InputError, unknown_name
from photosite.pdk.devices import DIODE_AREA_SCALE, DIODE_PERIMETER_SCALE
from photosite.pdk.geometry import nm
from photosite.pdk.layers import Layer
from photosite.pdk.parasitics import WIRES
from photosite.verify.capacitance import capacitances, layers_of, window_size
from photosite.verify.comparison import compare
from photosite.verify.groups import swapped
from photosite.verify.masks import MASKS
from photosite.verify.naming import GROUND, Names, Naming, by_labels, by_schematic
from photosite.verify.nodes import Nodes, whole_nets, with_resistance
from photosite.verify.parts import NFET, PFET, RECOGNISED, Part
from photosite.verify.recognition import MALFORMED
from photosite.verify.resistance import Spot, Wiring
from photosite.verify.schematic import read_schematic
from photosite.verify.traced import Traced, place_name
from photosite.verify.unknown_devices import doping_faults, unknown_devices, unknown_options

SMALLEST_CAPACITOR = 1e-21
"""Farads. Anything less is rounding."""
LEAK = 1e15
"""Ohms from a shape that touches no device or port to the substrate, so that ngspice finds an
operating point."""

_DIODE_SCALES = {"area": DIODE_AREA_SCALE, "perim": DIODE_PERIMETER_SCALE}
_OTHER_END = {"as": "ad", "ad": "as", "ps": "pd", "pd": "ps"}


@dataclass(frozen=True)
class Extraction:
    """The circuit that a layout draws."""

    ports: tuple[str, ...]
    capacitances: Mapping[tuple[str, str], float]
    """Farads of wiring between two nets, each pair once and in alphabetical order."""
    notes: Sequence[str]
    """Where the circuit is not what its labels or its netlist would lead one to expect."""
    _nets: Sequence[str] = field(repr=False)
    _global_nets: Sequence[str] = field(repr=False)
    _elements: Sequence[str] = field(repr=False)

    def total(self, net: str) -> float:
        """The farads of wiring between `net` and all other nets."""
        if net not in self._nets:
            raise InputError(unknown_name("net", net, self._nets[:200]))
        return sum((farads for pair, farads in self.capacitances.items() if net in pair), 0.0)

    def spice(self, name: str) -> str:
        """A subcircuit called `name`, for the stock SKY130 library."""
        name = Names().new(name)
        lines = [f".global {net}" for net in self._global_nets if net != GROUND]
        lines += [" ".join((".subckt", name, *self.ports)), *self._elements, f".ends {name}", ""]
        return "\n".join(lines)


def _device_lines(naming: Naming, nodes: Nodes, names: Sequence[str]) -> Iterator[str]:
    """Like fingers of one transistor that are on the same nodes make one instance."""
    instances: dict[object, list[tuple[Part, tuple[int, ...], Mapping[str, float]]]] = {}
    for at, (part, ends) in enumerate(zip(naming.parts, nodes.terminals, strict=True)):
        sizes = part.sizes
        if at in naming.turned:
            ends = swapped(part.family, ends)
            sizes = {key: sizes[_OTHER_END.get(key, key)] for key in sizes}
        is_mosfet = part.family in (NFET, PFET)
        key = (part.name, part.model, ends, sizes["w"], sizes["l"]) if is_mosfet else at
        instances.setdefault(key, []).append((part, ends, sizes))
    pool = Names()
    for fingers in instances.values():
        part, ends, sizes = fingers[0]
        values = {key: value * _DIODE_SCALES.get(key, 1) for key, value in sizes.items()}
        if len(fingers) > 1:
            values = {key: sum(finger[2][key] for finger in fingers) for key in sizes}
            values |= {"l": sizes["l"], "nf": len(fingers)}
        words = [pool.new(part.name), *(names[end] for end in ends), part.model]
        if part.model.rpartition("res_generic_")[2] in ("l1", "m1", "m2", "m3", "m4", "m5"):
            # The library has these as resistor models, not as subcircuits.
            words[0] = f"R{words[0]}"
        yield " ".join(words + [f"{key}={value:.10g}" for key, value in values.items()])


def _node_names(naming: Naming, nodes: Nodes, *, more_ports: bool) -> tuple[list[str], list[str]]:
    """The name of each node, and the ports that other labels along a wire add."""
    names: dict[int, str] = dict(enumerate(naming.nets))
    ports = [naming.nets[net] for net in naming.ports]
    seen = {(net, naming.nets[net].lower()) for net in naming.ports}
    for label, node in nodes.labels if more_ports else ():
        net = int(nodes.net_of[node])
        if node not in names and net in naming.ports and naming.rank(label, net)[0]:
            if (net, label.text.lower()) not in seen:
                names[node] = naming.pool.new(label.text)
                ports.append(names[node])
            seen.add((net, label.text.lower()))
    counts: Counter[int] = Counter()
    for node, net in enumerate(nodes.net_of.tolist()):
        if node not in names:
            counts[net] += 1
            names[node] = naming.pool.new(f"{naming.nets[net]}_n{counts[net]}")
    return [names[node] for node in range(len(names))], ports


def _held(layout: Traced, naming: Naming) -> set[int]:
    """The nets that a port or a device reaches."""
    held = {*naming.ports, *naming.global_nets, layout.substrate}
    return held.union(net for part in layout.parts for net in part.nets)


def _naming(layout: Traced, gds: Path, netlist: Path | None, subcircuit: str | None) -> Naming:
    # A finger capacitor is only wires, and comes out as their capacitance.
    unknown = [name for name in unknown_devices(layout.masks) if name != "vpp"]
    if foreign := unknown + unknown_options(layout.masks):
        raise InputError(
            f"{gds}: draws {', '.join(foreign)}, whose devices cannot be extracted. "
            f"Allowed: {RECOGNISED}"
        )
    for fault in doping_faults(layout.masks):
        raise InputError(f"{gds}: cannot be extracted. {fault}")
    for copies in layout.placed:
        if copies.drawn.model == MALFORMED:
            place = place_name(*copies.points(copies.drawn.centre)[0])
            raise InputError(f"{gds}: the gate or resistor at {place} has no two ends")
    if netlist is None:
        return by_labels(layout)
    schematic = read_schematic(netlist, layout.name, subcircuit)
    for alias, net in schematic.aliases.items():
        raise InputError(
            f"{netlist}: joins the ports '{schematic.net_names[net]}' and '{alias}', but an "
            "extracted net has one port. Allowed: a metal resistor between them, or no --netlist"
        )
    comparison = compare(layout, schematic, tolerant=True)
    if faults := comparison.wiring_faults:
        raise InputError(f"{gds}: is not wired as {netlist} says. {' '.join(faults[:3])}")
    return by_schematic(comparison)


def extract(
    gds: Path,
    top: str | None = None,
    *,
    netlist: Path | None = None,
    subcircuit: str | None = None,
    resistance: bool = False,
) -> Extraction:
    """Extract the cell `top`, or the only top cell.

    Labels of the top cell name the nets. With a `netlist`, whose wiring must match, ports, nets
    and devices take its names and order. With `resistance`, a net's name is the node at its pin.
    """
    layout = Traced(gds, top)
    naming = _naming(layout, gds, netlist, subcircuit)
    shapes = layers_of(layout)
    nodes = with_resistance(layout, shapes, naming) if resistance else whole_nets(layout, shapes)
    names, ports = _node_names(naming, nodes, more_ports=netlist is None)
    one, other, farads = capacitances(nodes.shapes, layout.substrate, window_size(layout))
    keep = (nodes.net_of[one] != nodes.net_of[other]) & (farads > SMALLEST_CAPACITOR)
    capacitors = list(zip(*(part[keep].tolist() for part in (one, other, farads)), strict=True))
    net_names = np.array(naming.nets, object)[nodes.net_of].tolist()
    between: dict[tuple[str, str], float] = defaultdict(float)
    for a, b, value in capacitors:
        between[min(net_names[a], net_names[b]), max(net_names[a], net_names[b])] += value
    floating = set(nodes.net_of[np.r_[one[keep], other[keep]]].tolist()) - _held(layout, naming)
    resistors = nodes.resistors + [(net, layout.substrate, LEAK) for net in sorted(floating)]
    elements = list(_device_lines(naming, nodes, names))
    for letter, passives in (("C", capacitors), ("R", resistors)):
        elements += [
            f"{letter}{number} {names[a]} {names[b]} {value:.6g}"
            for number, (a, b, value) in enumerate(passives)
        ]
    global_nets = [naming.nets[net] for net in naming.global_nets]
    return Extraction(tuple(ports), dict(between), naming.notes, naming.nets, global_nets, elements)


def wire_resistance(
    gds: Path,
    top: str | None,
    layer: Layer,
    point_a: tuple[float, float],
    point_b: tuple[float, float],
) -> float:
    """The ohms between two points (µm) on `layer`, through every wire and via that joins them."""
    wires = {MASKS[wire]: wire for wire in WIRES}
    if layer not in wires:
        allowed = ", ".join(f"{wire} {number}" for number, wire in wires.items())
        raise InputError(f"layer {layer} holds no wires. Allowed: {allowed}")
    wiring = Wiring(Traced(gds, top))
    spots = [Spot(wires[layer], nm(x), nm(y)) for x, y in (point_a, point_b)]
    islands = []
    for spot in spots:
        found = [island for island in wiring.boxes if wiring.nearest(island, spot) == spot]
        if not found:
            raise InputError(f"{gds}: there is no {spot.conductor} at {place_name(*spot[1:])}")
        islands.append(found[0])
    if islands[0] != islands[1]:
        raise InputError(f"{gds}: no wire joins {point_a} to {point_b}")
    network = wiring.network(islands[0], spots)
    return network.between(*network.spots)
