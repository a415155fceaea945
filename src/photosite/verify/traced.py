"""A layout's devices and nets, numbered across its whole hierarchy."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import klayout.db as db
import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from photosite.verify.connectivity import WELLS, Label, connect
from photosite.verify.gds import read_top_cell
from photosite.verify.masks import Masks
from photosite.verify.parts import Part, family_of
from photosite.verify.recognition import MALFORMED, SUBSTRATE, TIE, Drawn

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]

SUBSTRATE_ISLAND = 0


def components(count: int, first: Ints, second: Ints) -> Ints:
    """For each of `count` nodes, the number of the group that these links put it in."""
    links = coo_array((np.ones(len(first), bool), (first, second)), shape=(count, count))
    return np.asarray(connected_components(links, directed=False)[1], np.int64)


@dataclass(frozen=True)
class Placements:
    """Every place where one cell stands in the top cell."""

    circuit: db.Circuit
    columns: dict[int, int]
    """The column of `islands` for each of KLayout's net clusters."""
    transforms: Floats
    """A 3 x 3 matrix for each place, in nanometres."""
    islands: Ints
    """For each place, the island of each of the cell's nets."""


@dataclass(frozen=True)
class Placed:
    """Every copy of one drawn device."""

    drawn: Drawn
    transforms: Floats
    """From the coordinates of its shapes to the top cell's."""
    islands: Ints
    """For each copy, the island of each terminal."""

    def points(self, point: db.Point) -> Floats:
        """Where a point of the device lies in each copy."""
        return np.asarray(self.transforms[:, :2] @ np.array([point.x, point.y, 1.0]))


def _matrix(trans: db.DCplxTrans) -> list[list[float]]:
    x, y, shift = trans * db.DVector(1, 0), trans * db.DVector(0, 1), trans.disp * 1000
    return [[x.x, y.x, shift.x], [x.y, y.y, shift.y], [0, 0, 1]]


def _columns(circuit: db.Circuit) -> dict[int, int]:
    return {net.cluster_id: column for column, net in enumerate(circuit.each_net())}


def _placements(netlist: db.Netlist, top: str) -> Iterator[Placements]:
    """Walk down the hierarchy, treating all the copies of a cell at once."""
    arriving: dict[str, list[tuple[Floats, Ints]]] = defaultdict(list)
    used = SUBSTRATE_ISLAND + 1
    for circuit in netlist.each_circuit_top_down():
        columns = _columns(circuit)
        if circuit.name == top:
            arriving[top].append((np.eye(3)[None], np.full((1, circuit.pin_count()), -1)))
        if circuit.name not in arriving:
            continue
        transforms, at_pins = map(np.concatenate, zip(*arriving.pop(circuit.name), strict=True))
        islands = np.full((len(transforms), len(columns)), -1)
        for pin in circuit.each_pin():
            islands[:, columns[circuit.net_for_pin(pin).cluster_id]] = at_pins[:, pin.id()]
        fresh = islands < 0
        islands[fresh] = used + np.arange(fresh.sum())
        used += int(fresh.sum())
        yield Placements(circuit, columns, transforms, islands)
        calls: dict[str, list[tuple[list[list[float]], list[int]]]] = defaultdict(list)
        for call in circuit.each_subcircuit():
            child = call.circuit_ref()
            nets = (call.net_for_pin(pin) for pin in range(child.pin_count()))
            wired = [columns[net.cluster_id] if net else -1 for net in nets]
            calls[child.name].append((_matrix(call.trans), wired))
        # The last column stands for a pin that is not connected.
        padded = np.pad(islands, ((0, 0), (0, 1)), constant_values=-1)
        for name, entries in calls.items():
            local, wiring = zip(*entries, strict=True)
            combined = (transforms[:, None] @ np.array(local)[None]).reshape(-1, 3, 3)
            pins = padded[:, np.array(wiring, np.int64)].reshape(len(combined), len(wiring[0]))
            arriving[name].append((combined, pins))


def place_name(x: float, y: float) -> str:
    """A position in nanometres, as messages give it."""
    return f"({round(x) / 1000:g}, {round(y) / 1000:g})"


class Traced:
    """The circuit that a cell draws.

    An island is a set of shapes joined by wires and cuts. A net is the islands that taps join
    to one well, with that well.
    """

    def __init__(self, gds: Path, top: str | None) -> None:
        self.masks = Masks(*read_top_cell(gds, top))
        self.name = self.masks.cell.name
        self.connectivity = connect(self.masks)
        netlist = self.connectivity.nets.netlist()
        self.placements = list(_placements(netlist, self.name))
        self.placed = list(self._placed())
        self.labels = self._labels()
        """By island."""
        count = 1 + max((int(cell.islands.max(initial=0)) for cell in self.placements), default=0)
        ties = [copies.islands for copies in self.placed if copies.drawn.model == TIE]
        self.net_of = components(count, *np.concatenate([np.empty((0, 2), np.int64), *ties]).T)
        """The net of each island."""
        self.net_count = int(self.net_of.max()) + 1
        self.substrate = int(self.net_of[SUBSTRATE_ISLAND])
        """Its net."""
        self.devices = [c for c in self.placed if c.drawn.model not in (TIE, MALFORMED)]
        self.parts = [part for copies in self.devices for part in self._parts(copies)]

    def _placed(self) -> Iterator[Placed]:
        for cell in self.placements:
            for device in cell.circuit.each_device():
                drawn = self.connectivity.drawn[round(device.parameter("drawn"))]
                nets = (device.net_for_terminal(at) for at in range(len(drawn.terminals)))
                columns = [cell.columns[net.cluster_id] for net in nets]
                to_cell = device.trans * db.DCplxTrans(-db.DVector(drawn.centre.to_v()) * 0.001)
                islands = cell.islands[:, columns]
                islands[:, [end.conductor == SUBSTRATE for end in drawn.terminals]] = (
                    SUBSTRATE_ISLAND
                )
                yield Placed(drawn, cell.transforms @ _matrix(to_cell), islands)

    def _labels(self) -> dict[int, list[Label]]:
        every, found = self.connectivity.labels, defaultdict(list)
        for top in self.placements[:1]:
            for net in top.circuit.each_net():
                island = int(top.islands[0, top.columns[net.cluster_id]])
                for number in filter(str.isdigit, net.name.split(",")):
                    found[island].append(every[int(number)])
        for label in every:
            if label.conductors == (SUBSTRATE,):
                found[SUBSTRATE_ISLAND].append(label)
        return dict(found)

    def _parts(self, copies: Placed) -> Iterator[Part]:
        drawn = copies.drawn
        family = family_of(drawn.model)
        assert family is not None
        centres = copies.points(drawn.centre).tolist()
        for centre, nets in zip(centres, self.net_of[copies.islands].tolist(), strict=True):
            yield Part(place_name(*centre), drawn.model, family, tuple(nets), drawn.sizes)

    def wired_islands(self) -> dict[int, str]:
        """A place on each island, wells aside, that has a device's terminal or a label."""
        places = {
            island: place_name(labels[0].point.x, labels[0].point.y)
            for island, labels in self.labels.items()
            if labels[0].conductors[0] not in WELLS
        }
        for copies in self.devices:
            centres = copies.points(copies.drawn.centre)
            for position, terminal in enumerate(copies.drawn.terminals):
                if terminal.conductor not in WELLS:
                    islands, first = np.unique(copies.islands[:, position], return_index=True)
                    for island, copy in zip(islands.tolist(), first, strict=True):
                        if island not in places:
                            places[island] = place_name(*centres[copy])
        return places
