"""A sensor as floors of repeated tiles. Its netlist and its layout both follow from this plan.

    driver | tile tile tile     a floor of several rows, such as the pixels
    driver | tile tile tile
           | tile tile tile     a floor of one row, such as the column loads
    blocks                      what exists once, such as input buffers and the bias

Row 0 is at the top and column 0 on the left. A net that is not one column's or one row's is
*global*: all uses of its name are joined.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, NamedTuple

from photosite.circuits.netlist import Circuit, Device, Instance, nets_of, rewired

SUPPLIES = ("vss", "vdd", "vddh", "dvdd", "avdd")
"""Ground; the pixels' and columns' supply; the controls'; the 1.8 V logic's; the ADC's."""

Role = Literal["input", "output", "analog", "power", "ground"]
"""What a pin is. Inputs and outputs are 1.8 V logic."""


def on(pin: str) -> str:
    """The global line that is at `vddh` while the input `pin` is high."""
    return f"{pin}_on"


def off(pin: str) -> str:
    """The global line that is at `vddh` while the input `pin` is low."""
    return f"{pin}_off"


def matches(pin: str) -> str:
    """A tile's net that is high while the address bit `pin` equals that bit of its own index."""
    return f"{pin}_matches"


def column_net(net: str, column: int) -> str:
    return f"{net}_c{column}"


def row_net(net: str, row: int) -> str:
    return f"{net}_r{row}"


def site_net(net: str, row: int, column: int) -> str:
    """A net that the tile at this place shows to its neighbours."""
    return column_net(row_net(net, row), column)


class Neighbour(NamedTuple):
    """A port that is on `net` of the tile so many rows down and columns to the right."""

    port: str
    net: str
    down: int
    right: int
    border: str
    """The supply that it is on where the floor has no such tile."""


@dataclass(frozen=True, kw_only=True)
class Tile:
    """A circuit, and the side on which each of its ports lies."""

    name: str
    devices: tuple[Device, ...]
    """In the order of their placement, from the bottom up."""
    across: tuple[str, ...] = ()
    """Lines that cross it from left to right. Supplies that no other side names are added."""
    top: tuple[str, ...] = ()
    bottom: tuple[str, ...] = ()
    """A net on both `top` and `bottom` passes through, with or without a device on it."""
    chains: tuple[tuple[str, str], ...] = ()
    """Pairs of a net on the left and one on the right, which meets the next tile's first."""
    address: tuple[str, ...] = ()
    """Address pins, lowest bit first. Both lines of each cross it, and it uses `matches(pin)`."""
    quiet: tuple[str, ...] = ()
    """Nets that hold charge. The layout keeps other signals' wires away from them."""
    neighbours: tuple[Neighbour, ...] = ()
    """Links by abutment in any direction. Only a hand-drawn cell can have them."""

    @cached_property
    def buses(self) -> tuple[str, ...]:
        """`across`, after the supplies that the devices need."""
        used = {net for device in self.devices for net in nets_of(device)}
        named = {*self.across, *self.top, *self.bottom}
        return (*(net for net in SUPPLIES if net in used - named), *self.across)

    @cached_property
    def circuit(self) -> Circuit:
        links = [net for pair in self.chains for net in pair]
        links += [net for each in self.neighbours for net in (each.net, each.port)]
        ports = (*self.top, *self.bottom, *links, *map(matches, self.address), *self.buses)
        return Circuit(tuple(dict.fromkeys(ports)), self.devices)

    def renamed(self, nets: Mapping[str, str]) -> "Tile":
        def new(names: tuple[str, ...]) -> tuple[str, ...]:
            return tuple(nets.get(net, net) for net in names)

        return replace(
            self,
            devices=tuple(rewired(device, nets) for device in self.devices),
            across=new(self.across),
            top=new(self.top),
            bottom=new(self.bottom),
            quiet=new(self.quiet),
            chains=tuple((nets.get(a, a), nets.get(b, b)) for a, b in self.chains),
        )

    def taps(self, index: int) -> dict[str, str]:
        """The global line that each `matches` net is on, in the tile of this index."""
        return {
            matches(pin): on(pin) if index >> bit & 1 else off(pin)
            for bit, pin in enumerate(self.address)
        }


@dataclass(frozen=True, kw_only=True)
class Floor:
    """Copies of one tile under all columns. Its `top` meets the `bottom` of the floor above."""

    tile: Tile
    rows: int = 1
    driver: Tile | None = None
    """One for each row, turned so that its `top` faces the row and its chains run downward.

    Its `top` nets drive the tile's `across` lines of the same names.
    """
    span: int = 1
    """Columns under one tile. Above 1, each column net's name ends in _K for the tile's K-th."""
    ends: Mapping[str, str] = field(default_factory=dict)
    """The global net on the free end of a chain. The others are left open."""

    @property
    def row_lines(self) -> tuple[str, ...]:
        """The lines that each row has for itself."""
        top = self.driver.top if self.driver else ()
        return tuple(net for net in top if self.driver and net not in self.driver.buses)

    def column_of(self, port: str) -> tuple[str, int]:
        """The column net on a `top` or `bottom` port, and which of the tile's columns has it."""
        if self.span == 1:
            return port, 0
        net, _, offset = port.rpartition("_")
        return net, int(offset)


@dataclass(frozen=True, kw_only=True)
class Block:
    """A tile that is placed once. Its `top` ports and its supplies are global nets."""

    name: str
    tile: Tile
    nets: Mapping[str, str] = field(default_factory=dict)
    """The global net on each port that does not keep its name."""


@dataclass(frozen=True, kw_only=True)
class Plan:
    pitch: float
    cols: int
    floors: tuple[Floor, ...]
    """From the top down. The first holds the pixels."""
    blocks: tuple[Block, ...]
    pins: Mapping[str, Role]

    def circuit(self) -> Circuit:
        instances = [each for floor in self.floors for each in self._instances(floor)]
        instances += [_instance(block.name, block.tile, block.nets) for block in self.blocks]
        return Circuit(tuple(self.pins), tuple(instances))

    def _instances(self, floor: Floor) -> Iterator[Instance]:
        tile, count = floor.tile, self.cols // floor.span
        sides = (net for net in (*tile.top, *tile.bottom) if net not in SUPPLIES)
        columns = {port: floor.column_of(port) for port in sides}
        for row in range(floor.rows):
            lines = {net: row_net(net, row) for net in floor.row_lines}
            if driver := floor.driver:
                links = _links(driver, row, floor.rows, floor.ends, "_r")
                yield _instance(f"{driver.name}_{row}", driver, lines | links | driver.taps(row))
            for index in range(count):
                nets = {
                    port: column_net(net, index * floor.span + offset)
                    for port, (net, offset) in columns.items()
                }
                of_row = f"_r{row}" if floor.driver else ""
                nets |= _links(tile, index, count, floor.ends, f"{of_row}_c")
                for port, net, down, right, border in tile.neighbours:
                    is_inside = 0 <= row + down < floor.rows and 0 <= index + right < count
                    nets[port] = site_net(net, row + down, index + right) if is_inside else border
                    nets[net] = site_net(net, row, index)
                name = f"{tile.name}_{row}_{index}" if floor.driver else f"{tile.name}_{index}"
                yield _instance(name, tile, lines | nets | tile.taps(index))


def _links(
    tile: Tile, index: int, count: int, ends: Mapping[str, str], suffix: str
) -> dict[str, str]:
    """A chain's nets take the name and the index of the port on the left."""
    nets = {}
    for net, onward in tile.chains:
        own, beyond = f"{net}{suffix}{index}", f"{net}{suffix}{index + 1}"
        nets[net] = ends.get(net, own) if index == 0 else own
        nets[onward] = ends.get(onward, beyond) if index == count - 1 else beyond
    return nets


def _instance(name: str, tile: Tile, nets: Mapping[str, str]) -> Instance:
    wiring = tuple(nets.get(port, port) for port in tile.circuit.ports)
    return Instance(name=name, cell=tile.name, circuit=tile.circuit, nets=wiring)
