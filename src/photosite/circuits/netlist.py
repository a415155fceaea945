"""The circuit object that the SPICE text, the layout and the test benches all come from."""

from dataclasses import dataclass

from photosite.pdk import devices
from photosite.pdk.devices import Flavour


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


Device = Mosfet | Capacitor | Diode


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

    def spice(self, name: str) -> str:
        """The circuit as a subcircuit called `name`, for the stock SKY130 library."""
        lines = [f".subckt {name} {' '.join(self.ports)}"]
        lines += [device.spice() for device in self.devices]
        return "\n".join([*lines, f".ends {name}", ""])
