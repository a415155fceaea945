"""The small array in ngspice, with lines that are as heavily loaded as the full sensor's."""

from dataclasses import dataclass

from photosite.circuits.roi_sensor import RoiSensorParameters, plan
from photosite.circuits.sensor.parameters import LOGIC_LEVEL
from photosite.circuits.sensor.periphery import address_pins
from photosite.circuits.sensor.plan import column_net, off, on, row_net
from photosite.layouts.roi_sensor import map_pitch
from photosite.sensors.rig import Element, Rig
from photosite.sims.bench import Setup
from photosite.sims.lazy import cached_property

SensorSetup = Setup[RoiSensorParameters]

BLOCK_OPTIONS = "method=gear gmin=1e-18 abstol=1e-13 reltol=1e-4 chgtol=1e-14"
"""The usual tolerances take steps of a quarter of an access, which overshoot by millivolts."""
DECOUPLING = 1e-9
"""Farads outside the chip on `bias`, which each switched load kicks."""
ANALOG_LINES = ("out", "video")
ANALOG_LEVEL = 1.0
"""Volts at which their capacitance is taken. Logic lines' is taken at half of `vddh`."""


@dataclass(frozen=True)
class Testbed:
    setup: SensorSetup

    @cached_property
    def p(self) -> RoiSensorParameters:
        """Of the small array."""
        return self.setup.parameters.specimen()

    @cached_property
    def rig(self) -> Rig:
        levels = {"vdd": self.p.supply, "vddh": self.p.control_supply, "dvdd": LOGIC_LEVEL}
        return Rig.of(self.setup, plan(self.p).pins, levels, BLOCK_OPTIONS)

    @property
    def bias(self) -> str:
        return f"ibias 0 bias {self.p.load_current:.9g}"

    @cached_property
    def loads(self) -> list[Element]:
        """What `video` drives, and on each long line the rows or columns that are left out."""
        full, small = self.setup.parameters, self.p
        rows, cols = range(small.rows), range(small.cols)
        taller, wider = full.rows / small.rows - 1, full.cols / small.cols - 1
        across, down = small.cols * small.pitch, small.rows * map_pitch(full)
        steering = [*map(on, ("read", "write", "reset", "region")), off("region")]
        steering += [line(pin) for pin in address_pins("col", small.cols) for line in (on, off)]
        decoding = [line(pin) for pin in address_pins("row", small.rows) for line in (on, off)]
        pixels = small.rows * small.pitch
        loads = [Element("cload", ("video", "vss"), f"{full.output_capacitance:.6g}")]
        loads.append(Element("cdecoupling", ("bias", "vss"), f"{DECOUPLING:g}"))
        for name, nets, tiles, length, more in (
            *(
                (net, [column_net(net, col) for col in cols], (tile,), length, taller)
                for tile, length, pair in (
                    ("pixel", pixels, ("out", "column_reset")),
                    ("map", down, ("unmarked", "set")),
                )
                for net in pair
            ),
            ("select", [row_net("select", row) for row in rows], ("pixel",), across, wider),
            ("lookup", [row_net("lookup", row) for row in rows], ("map",), across, wider),
            ("video", ["video"], ("column",), across, wider),
            *((net, [net], ("steering",), across, wider) for net in steering),
            ("rows", decoding, ("row_driver", "lookup_driver"), pixels + down, taller),
        ):
            farads = more * (self._devices(name, nets[0], tiles) + length * self._wire(name))
            loads += [Element(f"crest_{net}", (net, "vss"), f"{farads:.4g}") for net in nets]
        return loads

    def _devices(self, line: str, net: str, tiles: tuple[str, ...]) -> float:
        rig, names = self.rig, tuple(f"X{tile}_" for tile in tiles)
        devices = [each for each in rig.cut([net]) if each.name.startswith(names)]
        level = ANALOG_LEVEL if line in ANALOG_LINES else rig.level("vddh") / 2
        return rig.capacitance(f"capacitance_{line}", net, level, devices)

    def _wire(self, line: str) -> float:
        """Farads a micrometre. A line outside the pixels is taken to be like `select`."""
        wiring = self.setup.surroundings
        if wiring is None:
            return 0.0
        return wiring.capacitance.get(line, wiring.capacitance["select"]) / self.p.pitch

    def cut(self, free: set[str]) -> list[Element]:
        """All that touches these nets, with their loads."""
        return [*self.rig.cut(free), *(each for each in self.loads if each.nets[0] in free)]
