"""The circuit object that the SPICE text, the layout and the test benches all come from."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from photosite.pdk import devices
from photosite.pdk.cells import GROUND_PINS, POWER_PINS, standard_cell
from photosite.pdk.devices import Flavour

LOGIC_SUPPLY = "dvdd"


def _number(value: float) -> str:
    return f"{value:.10g}"


@dataclass(frozen=True, kw_only=True)
class Mosfet:
    """A transistor. `width` is the total of all fingers; the outer diffusion is the source."""

    name: str
    flavour: Flavour
    drain: str
    gate: str
    source: str
    bulk: str
    width: float
    length: float
    fingers: int = 1

    @property
    def finger_width(self) -> float:
        return self.width / self.fingers

    def spice(self) -> str:
        """The instance line, with the junction sizes of a plainly drawn transistor."""
        drains, sources = (self.fingers + 1) // 2, self.fingers // 2 + 1
        area = self.finger_width * devices.DIFFUSION_LENGTH
        perimeter = 2 * (self.finger_width + devices.DIFFUSION_LENGTH)
        sizes = {
            "w": self.width,
            "l": self.length,
            "nf": self.fingers,
            "ad": drains * area,
            "as": sources * area,
            "pd": drains * perimeter,
            "ps": sources * perimeter,
        }
        return (
            f"X{self.name} {self.drain} {self.gate} {self.source} {self.bulk} {self.flavour.model} "
            + " ".join(f"{key}={_number(value)}" for key, value in sizes.items())
        )


@dataclass(frozen=True, kw_only=True)
class Capacitor:
    """A MiM capacitor between metal 3 (`bottom`) and metal 4 (`top`)."""

    name: str
    top: str
    bottom: str
    width: float
    length: float

    @property
    def capacitance(self) -> float:
        """Typical value in farads."""
        return devices.mim_capacitance(self.width, self.length)

    def spice(self) -> str:
        return (
            f"X{self.name} {self.top} {self.bottom} {devices.MIM} "
            f"w={_number(self.width)} l={_number(self.length)}"
        )


@dataclass(frozen=True, kw_only=True)
class Diode:
    """A rectangular junction."""

    name: str
    model: str
    anode: str
    cathode: str
    width: float
    length: float

    def spice(self) -> str:
        area = self.width * self.length * devices.DIODE_AREA_SCALE
        perimeter = 2 * (self.width + self.length) * devices.DIODE_PERIMETER_SCALE
        return (
            f"X{self.name} {self.anode} {self.cathode} {self.model} "
            f"area={_number(area)} perim={_number(perimeter)}"
        )


@dataclass(frozen=True, kw_only=True)
class Gate:
    """A `sky130_fd_sc_hd` standard cell between the logic's supply and ground."""

    name: str
    cell: str
    """Without the library's prefix, such as "nand2_1"."""
    pins: tuple[tuple[str, str], ...]
    """Each signal pin and its net."""

    def spice(self) -> str:
        cell, nets = standard_cell(self.cell), dict(self.pins)
        nets |= dict.fromkeys(GROUND_PINS, "vss") | dict.fromkeys(POWER_PINS, LOGIC_SUPPLY)
        return f"X{self.name} {' '.join(nets[port] for port in cell.ports)} {cell.name}"


@dataclass(frozen=True, kw_only=True)
class Instance:
    """A copy of another circuit."""

    name: str
    cell: str
    """Names the subcircuit. Instances with the same `cell` have the same `circuit`."""
    circuit: "Circuit"
    nets: tuple[str, ...]
    """The net on each of that circuit's ports."""


Device = Mosfet | Capacitor | Diode | Gate | Instance
DeviceT = TypeVar("DeviceT", bound=Device)
_TERMINALS = ("drain", "gate", "source", "bulk", "top", "bottom", "anode", "cathode")


def nets_of(device: Device) -> tuple[str, ...]:
    """The net on each terminal."""
    if isinstance(device, Instance):
        return device.nets
    if isinstance(device, Gate):
        return (*(net for _, net in device.pins), LOGIC_SUPPLY, "vss")
    return tuple(getattr(device, name) for name in _TERMINALS if hasattr(device, name))


def rewired(device: DeviceT, nets: Mapping[str, str]) -> DeviceT:
    """The device with the nets in `nets` renamed. A gate keeps its supplies."""
    old = {name: getattr(device, name) for name in _TERMINALS if hasattr(device, name)}
    changes: dict[str, Any] = {name: nets.get(net, net) for name, net in old.items()}
    if isinstance(device, Gate):
        changes["pins"] = tuple((pin, nets.get(net, net)) for pin, net in device.pins)
    if isinstance(device, Instance):
        changes["nets"] = tuple(nets.get(net, net) for net in device.nets)
    return replace(device, **changes)


@dataclass(frozen=True)
class Circuit:
    """Named ports and SKY130 devices."""

    ports: tuple[str, ...]
    devices: tuple[Device, ...]

    @property
    def mosfets(self) -> dict[str, Mosfet]:
        return {device.name: device for device in self.devices if isinstance(device, Mosfet)}

    @property
    def capacitors(self) -> dict[str, Capacitor]:
        return {device.name: device for device in self.devices if isinstance(device, Capacitor)}

    @property
    def gates(self) -> list[Gate]:
        return [device for device in self.devices if isinstance(device, Gate)]

    def flattened(self) -> "Circuit":
        """Without instances. Their devices and inner nets are named INSTANCE_NAME."""
        return Circuit(self.ports, tuple(self._leaves()))

    def _leaves(self) -> Iterator[Device]:
        for device in self.devices:
            if not isinstance(device, Instance):
                yield device
                continue
            outer = dict(zip(device.circuit.ports, device.nets, strict=True))
            for leaf in device.circuit._leaves():
                nets = {net: outer.get(net, f"{device.name}_{net}") for net in nets_of(leaf)}
                yield replace(rewired(leaf, nets), name=f"{device.name}_{leaf.name}")

    def _cells(self) -> dict[str, "Circuit"]:
        """The circuits below this one, each after those that it uses."""
        own = {each.cell: each.circuit for each in self.devices if isinstance(each, Instance)}
        return {name: cell for each in own.values() for name, cell in each._cells().items()} | own

    def _definition(self, name: str, top: str) -> Iterator[str]:
        yield f".subckt {name} {' '.join(self.ports)}"
        for device in self.devices:
            if isinstance(device, Instance):
                yield f"X{device.name} {' '.join(device.nets)} {top}_{device.cell}"
            else:
                yield device.spice()
        yield f".ends {name}"

    def spice(self, name: str) -> str:
        """A subcircuit `name` for the stock SKY130 library, after the cells that it uses."""
        cells = self._cells()
        gates = {gate.cell for circuit in (self, *cells.values()) for gate in circuit.gates}
        lines = [standard_cell(cell).spice for cell in sorted(gates)]
        for cell, circuit in cells.items():
            lines += circuit._definition(f"{name}_{cell}", name)
        return "\n".join([*lines, *self._definition(name, name), ""])
