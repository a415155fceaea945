"""The sensor of Hamamoto and co-authors, which converts a pixel while it is still integrating.

Four reads decide two bits each. Under the pixels, each column has an analog output, a
sample-and-hold with its comparator, a DAC, a two-bit store, and eight bits for every pixel.
Those last three share the column's eight `line`s, each of which is pulled low for a 1.
"""

import math
from dataclasses import replace
from typing import Annotated, Literal, Self

from pydantic import model_validator

from photosite.circuits.gates import mosfet, plate
from photosite.circuits.netlist import LOGIC_SUPPLY, Capacitor, Circuit, Diode
from photosite.circuits.parameters import drawn
from photosite.circuits.pixel import PixelParameters
from photosite.circuits.sensor import periphery
from photosite.circuits.sensor.cmos import Cmos
from photosite.circuits.sensor.inputs import complete_plan
from photosite.circuits.sensor.parameters import Count, Illuminance, SensorParameters
from photosite.circuits.sensor.plan import Block, Floor, Plan, Role, Tile, off, on
from photosite.pdk.devices import DIFFUSION_DIODE_5V, NFET_5V
from photosite.schema import Range

BITS = 8
FRACTIONS = (1 / 8, 1 / 4, 1 / 2, 1.0)
"""Of the exposure, at which each step reads the pixel."""
STEPS = tuple(f"step{step}" for step in range(len(FRACTIONS)))
TRIALS = ("trial_high", "trial_low")
PIXEL_LINES = ("reset", "select", "transfer")
MEMORY_LINES = ("recall", "write", "clear")
LINES = tuple(f"line{bit}" for bit in range(BITS))
DATA = tuple(f"b{bit}" for bit in range(BITS))
OUTPUTS = ("out_reset", "out_signal")
REFERENCES = {f"vref{divisor}": 1 / divisor for divisor in (1, 2, 4, 8, 16, 32)}
"""Each pin's share of `reference`."""
TRIMS = tuple(f"vtrim{step}" for step in range(len(FRACTIONS)))
"""Each step's black level. They differ, since each read leaves a little charge in the pixel."""
COARSE, FINE = "vref_coarse", "vref_fine"
"""The lines of the upper and the lower four bits."""

SWITCH_HEADROOM = 1.7
"""Volts. A switch's threshold with its body effect, and enough to conduct well."""
OUTPUT_COPIES = 8
"""Each analog output draws this many times a column's current."""
OUTPUT_HOLD = 1e-12
"""Farads. No trim cancels its switch's charge, so it is large."""
PULL_UP_LENGTH, KEEPER_LENGTH = 6.0, 1.5
"""Long PMOS, which three NMOS in series overcome."""
GAIN_WIDTH, GAIN_LENGTH = 3.0, 1.0
MIRROR_WIDTH, MIRROR_LENGTH = 1.0, 2.0
REFERENCE_SWITCH_WIDTH = 10.0
PLATE_WIDTH = 10.0
TRIM_UNITS = 2
REPLICA_MARGIN, REPLICA_LENGTH = 4.0, 12.0
"""The replica leaves this room for wires on each side, and has a row of taps this often."""


class IntegratingAdcSensorParameters(SensorParameters):
    """Image sensor that converts each pixel to 8 bits during its exposure, high bits first."""

    pitch: Annotated[float, drawn(16, 25)] = 25.0
    """Pixel pitch in X and Y."""
    rows: Count = 16
    """Rows of pixels."""
    cols: Count = 32
    """Columns of pixels."""
    diode: Literal["nwell", "diffusion"] = "diffusion"
    """The photodiode. An n-well is more sensitive and leaks less, but loses more at a read."""
    transistor_width: Annotated[float, drawn(0.42, 3)] = 0.42
    """Width of the pixel's transistors. Wider ones take more at each read."""
    unit_size: Annotated[float, drawn(2, 5)] = 2.0
    """Side of the DAC's unit capacitor."""
    replica_area: Annotated[float, Range(100, 5000, "um^2")] = 1500.0
    """Junction on the DAC's output, which bends its curve as the photodiode bends the pixel's."""
    hold_capacitance: Annotated[float, Range(100e-15, 1e-12, "F")] = 400e-15
    """Of the comparator's sample-and-hold."""
    supply: Annotated[float, Range(2.7, 3.3, "V")] = 3.0
    """`vdd`, to which the pixels are reset."""
    control_supply: Annotated[float, Range(4.4, 5, "V")] = 5.0
    """`vddh`, the level of all switches: 1.7 V or more above `supply` and `reference`."""
    reference: Annotated[float, Range(1, 3.3, "V")] = 3.0
    """`vref1`, which sets full scale. `vref2` to `vref32` are its binary fractions."""
    load_current: Annotated[float, Range(1e-6, 10e-6, "A")] = 2e-6
    """Current into `bias`, which each column's follower and comparator copy."""
    output_capacitance: Annotated[float, Range(0, 20e-12, "F")] = 2e-12
    """What is attached to each analog output."""
    sample_time: Annotated[float, Range(1e-6, 100e-6, "s")] = 4e-6
    """For a column to settle to each of a pixel's two levels."""
    compare_time: Annotated[float, Range(0.2e-6, 100e-6, "s")] = 2e-6
    """For each bit's trial."""
    pixel_time: Annotated[float, Range(0.2e-6, 100e-6, "s")] = 1.5e-6
    """For each pixel at the outputs."""
    integration_time: Annotated[float, Range(100e-6, 1, "s")] = 10e-3
    """Exposure. It grows if all rows cannot be read in an eighth of it."""
    illuminance: Illuminance = 75.0
    """Light on the sensor where the scene is white."""

    @model_validator(mode="after")
    def _switches_conduct(self) -> Self:
        highest = round(self.control_supply - SWITCH_HEADROOM, 6)
        for key, level in (("supply", self.supply), ("reference", self.reference)):
            if level > highest:
                raise ValueError(
                    f"{key}: controls of {self.control_supply:g} V cannot switch {level:g} V. "
                    f"Allowed: up to {highest:g} V"
                )
        return self

    def specimen(self) -> Self:
        """Each pixel costs four reads, so two rows and two columns must do."""
        return self.model_copy(update={"rows": 2, "cols": 2})

    def pixel(self) -> PixelParameters:
        return PixelParameters(
            pitch=self.pitch,
            topology="4t",
            diode=self.diode,
            transistor_width=self.transistor_width,
        )


def bits_of(step: int) -> tuple[int, int]:
    """The two bits that a step decides, the higher first."""
    return BITS - 1 - 2 * step, BITS - 2 - 2 * step


def units_of(bit: int) -> int:
    """Unit capacitors. The lower four bits repeat the upper, on a sixteenth of their reference."""
    return 1 << bit % 4


def _analog_output() -> Tile:
    """The exposed level is held. The reset level is on the column during the scan."""
    pairs = [
        periphery.multiplexed(net, select="chosen", line=line)
        for net, line in zip(("out", "signal"), OUTPUTS, strict=True)
    ]
    followers, selects = zip(*pairs, strict=True)
    switch = mosfet("sample", NFET_5V, drain="out", gate=on("zero"), source="signal")
    hold = plate("hold", top="signal", bottom="vss", farads=OUTPUT_HOLD, width=PLATE_WIDTH)
    return Tile(
        name="output",
        devices=(*selects, *followers, hold, switch),
        across=(*OUTPUTS, on("zero")),
        top=("out",),
        bottom=("out", "chosen"),
    )


def _comparator(p: IntegratingAdcSensorParameters) -> Tile:
    """While `zero` is high, the capacitor takes the exposed level less the amplifier's offset.

    `dac` then follows the column to the reset level, from where the DAC pulls it down. `above`
    is high if that leaves it above the exposed level. It leaves the tile only during `strobe`,
    so that it cannot disturb the DAC that it passes. `reset` parks the amplifier, whose swing
    would otherwise put a charge on `dac` that depends on the pixel.
    """
    logic = Cmos()
    # The inverter keeps the strobe's kick from the amplifier.
    logic.nor(logic.inv("above"), off("strobe"), out="decision")
    logic.pmos("above", "vss", "vddh", length=PULL_UP_LENGTH)
    for drain in ("mirror", "gained"):
        logic.pmos(drain, "mirror", "vddh", MIRROR_WIDTH, length=MIRROR_LENGTH)
    stages = (
        mosfet(name, NFET_5V, drain=drain, gate=gate, source="vss",
               width=GAIN_WIDTH, length=GAIN_LENGTH)
        for name, gate, drain in (("second", "gained", "above"), ("first", "held", "gained"))
    )  # fmt: skip
    return Tile(
        name="comparator",
        devices=(
            *logic.devices,
            periphery.current_sink("sink", "mirror"),
            *stages,
            mosfet("park", NFET_5V, drain="gained", gate=on("reset"), source="vss"),
            mosfet("zero", NFET_5V, drain="gained", gate=on("zero"), source="held"),
            plate("hold", top="held", bottom="dac", farads=p.hold_capacitance, width=PLATE_WIDTH),
            mosfet("sample", NFET_5V, drain="out", gate=on("sample"), source="dac"),
        ),
        across=("bias", off("strobe"), on("reset"), on("zero"), on("sample")),
        top=("out", "chosen"),
        bottom=("dac", "decision", "chosen"),
        quiet=("gained", on("zero"), on("sample")),
    )


def _replica(p: IntegratingAdcSensorParameters) -> list[Diode]:
    width = round(p.pitch - 2 * REPLICA_MARGIN, 1)
    count = math.ceil(p.replica_area / (width * REPLICA_LENGTH))
    length = round(p.replica_area / (width * count), 2)
    return [
        Diode(name=f"replica{at}", model=DIFFUSION_DIODE_5V, anode="vss", cathode="dac",
              width=width, length=length)
        for at in range(count)
    ]  # fmt: skip


def _dac(p: IntegratingAdcSensorParameters) -> Tile:
    """A 1 takes its plates from their reference to ground, which draws charge as light does.

    Two more plates rise to `vtrim`, to cancel what the switches inject.
    """
    logic, plates = Cmos(), ["trim"] * TRIM_UNITS
    ones = [logic.inv(line, out=f"one{bit}") for bit, line in enumerate(LINES)]
    for bit, line in enumerate(LINES):
        logic.nmos(f"plate{bit}", line, FINE if bit < BITS // 2 else COARSE)
        logic.nmos(f"plate{bit}", ones[bit], "vss")
        plates += [f"plate{bit}"] * units_of(bit)
    logic.nmos("trim", on("recall"), "vtrim")
    logic.nmos("trim", off("recall"), "vss")
    units = (
        Capacitor(name=f"unit{at}", top="dac", bottom=net, width=p.unit_size, length=p.unit_size)
        for at, net in enumerate(plates)
    )
    return Tile(
        name="dac",
        devices=(*logic.devices, *units, *_replica(p)),
        across=(COARSE, FINE, "vtrim", on("recall"), off("recall")),
        top=("dac", "decision", "chosen"),
        bottom=(*LINES, "decision", "chosen"),
    )


def _latch(logic: Cmos, name: str, clear: str) -> str:
    """A static bit, which is set by pulling the returned inverse low."""
    inverse = f"{name}_b"
    for out, other in ((name, inverse), (inverse, name)):
        logic.nmos(out, other, "vss")
        logic.pmos(out, other, "vddh", length=KEEPER_LENGTH)
    logic.nmos(name, clear, "vss")
    return inverse


def _store() -> Tile:
    """A bit of the step is 1 during its trial, and stays so if the comparator agrees."""
    logic = Cmos()
    for line in LINES:
        logic.pmos(line, "vss", "vddh", length=PULL_UP_LENGTH)
    for place, trial in enumerate(TRIALS):
        kept, pulled = f"kept{place}", f"pulled{place}"
        for step, pin in enumerate(STEPS):
            logic.nmos(LINES[bits_of(step)[place]], on(pin), pulled, 1.0)
        for gate in (on(trial), kept):
            logic.nmos(pulled, gate, "vss", 1.0)
        logic.nmos(_latch(logic, kept, on("sample")), on(trial), f"setting{place}")
        logic.nmos(f"setting{place}", "decision", "vss")
    return Tile(
        name="store",
        devices=tuple(logic.devices),
        across=tuple(map(on, (*STEPS, *TRIALS, "sample"))),
        top=(*LINES, "decision", "chosen"),
        bottom=(*LINES, "chosen"),
    )


def _memory() -> Tile:
    """`write` sets the bits whose lines are low. A port of its own reads without disturbing."""
    logic = Cmos()
    for bit, line in enumerate(LINES):
        logic.nmos(_latch(logic, f"bit{bit}", "clear"), "write", line)
        logic.nmos(line, "recall", f"reading{bit}")
        logic.nmos(f"reading{bit}", f"bit{bit}", "vss")
    nets = (*LINES, "chosen")
    return Tile(
        name="memory", devices=tuple(logic.devices), across=MEMORY_LINES, top=nets, bottom=nets
    )


def _data_multiplexer() -> Tile:
    logic = Cmos()
    for line in LINES:
        logic.nmos(f"chosen_{line}", "chosen", line)
    return Tile(
        name="data",
        devices=tuple(logic.devices),
        across=tuple(f"chosen_{line}" for line in LINES),
        top=(*LINES, "chosen"),
        bottom=("chosen",),
    )


def _data_buffers() -> list[Block]:
    logic = Cmos()
    logic.pmos("line", "vss", "vddh", length=PULL_UP_LENGTH)
    logic.inv("line", out="pin", width=1.0, high=LOGIC_SUPPLY)
    tile = Tile(name="data_buffer", devices=tuple(logic.devices), top=("line", "pin"))
    return [
        Block(name=f"buffer_{pin}", tile=tile, nets={"line": f"chosen_{line}", "pin": pin})
        for line, pin in zip(LINES, DATA, strict=True)
    ]


def _references() -> Block:
    """Scales every column's DAC by the step's fraction. The first two steps need no low bits."""
    logic = Cmos()
    switches = [
        (COARSE, on(pin), f"vref{1 / fraction:g}")
        for pin, fraction in zip(STEPS, FRACTIONS, strict=True)
    ]
    switches += [(FINE, off(STEPS[-1]), "vref32"), (FINE, on(STEPS[-1]), "vref16")]
    switches += [("vtrim", on(pin), trim) for pin, trim in zip(STEPS, TRIMS, strict=True)]
    for line, gate, pin in switches:
        logic.nmos(line, gate, pin, REFERENCE_SWITCH_WIDTH)
    nets = tuple(dict.fromkeys(net for switch in switches for net in switch))
    return Block(
        name="references", tile=Tile(name="references", devices=tuple(logic.devices), top=nets)
    )


def plan(p: IntegratingAdcSensorParameters) -> Plan:
    rows, cols = periphery.address_pins("row", p.rows), periphery.address_pins("col", p.cols)
    memory_driver = replace(periphery.row_driver(rows, MEMORY_LINES), name="memory_driver")
    floors = [
        Floor(
            tile=periphery.pixel_tile(p.pixel()),
            rows=p.rows,
            driver=periphery.row_driver(rows, PIXEL_LINES),
        ),
        Floor(tile=periphery.column_bias()),
        *(Floor(tile=tile) for tile in (_analog_output(), _comparator(p), _dac(p), _store())),
        Floor(tile=_memory(), rows=p.rows, driver=memory_driver),
        Floor(tile=_data_multiplexer()),
        Floor(tile=periphery.column_decoder(cols, "chosen", enable="scan")),
    ]
    inputs = [*rows, *cols, *PIXEL_LINES, "sample", "zero", *STEPS, *TRIALS, "strobe"]
    pins: dict[str, Role] = {
        **dict.fromkeys([*inputs, *MEMORY_LINES, "scan"], "input"),
        **dict.fromkeys(DATA, "output"),
        **dict.fromkeys([*OUTPUTS, "bias", *REFERENCES, *TRIMS], "analog"),
    }
    mirror = periphery.bias_block(dict.fromkeys(OUTPUTS, OUTPUT_COPIES))
    blocks = [mirror, _references(), *_data_buffers()]
    return complete_plan(pitch=p.pitch, cols=p.cols, floors=floors, blocks=blocks, pins=pins)


def integrating_adc_sensor(p: IntegratingAdcSensorParameters) -> Circuit:
    """The netlist of the whole sensor."""
    return plan(p).circuit()
