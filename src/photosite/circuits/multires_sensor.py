"""The multiresolution sensor of Kemeny and co-authors: any window, averaged in blocks of n x m.

Under the pixels are the column loads, the averaging bank, the output stage and three shift
registers, which hold the bank's switch patterns. Both decoders give random access.
"""

from typing import Annotated, Literal, Self

from pydantic import model_validator

from photosite.circuits.averaging_bank import AveragingBankParameters, averaging_bank, check_kernel
from photosite.circuits.gates import mosfet
from photosite.circuits.netlist import Capacitor, Circuit
from photosite.circuits.parameters import drawn
from photosite.circuits.pixel import PixelParameters
from photosite.circuits.sar_adc import SarAdcParameters
from photosite.circuits.sensor import periphery
from photosite.circuits.sensor.cmos import Cmos, phases
from photosite.circuits.sensor.converters import converter_floor, converter_pins
from photosite.circuits.sensor.inputs import complete_plan
from photosite.circuits.sensor.parameters import (
    ControlSupply,
    Count,
    Illuminance,
    SensorParameters,
)
from photosite.circuits.sensor.plan import Floor, Plan, Role, Tile, off, on
from photosite.pdk.devices import NFET_5V
from photosite.schema import Range

ROW_LINES = ("reset", "select")
SWITCHES = ("join", "store_reset", "store_signal", "merge")
STORED = ("reset", "signal")
RESET_HEADROOM = 1.5
"""Volts. The reset transistor's threshold with its body effect."""
OUTPUT_COPIES = 8
"""Each analog output draws this many times a column's current."""
CLAMP_PLATE_WIDTH = 4.5
COUPLING_LENGTH, DIVIDER_LENGTH = 12.0, 14.0
"""Of the two plates that scale the difference to the ADC's 1 V."""

Size = Annotated[int, Range(1, 1024, step=1)]
Place = Annotated[int, Range(0, 1024, step=1)]


class MultiresSensorParameters(SensorParameters):
    """Image sensor that reads any window at any resolution, by averaging blocks of pixels."""

    pitch: Annotated[float, drawn(1, 25)] = 19.2
    """Pixel pitch in X and Y."""
    rows: Count = 128
    """Rows of pixels."""
    cols: Count = 128
    """Columns of pixels."""
    output: Literal["analog", "adc"] = "analog"
    """Two analog lines whose difference is the pixel, or a 10-bit ADC in each column."""
    diode: Literal["nwell", "diffusion"] = "diffusion"
    """The photodiode. A diffusion holds more charge; an n-well gives more volts for it."""
    transistor_width: Annotated[float, drawn(0.42, 3)] = 2.0
    """Width of the pixel's transistors."""
    follower_length: Annotated[float, drawn(0.9, 4)] = 2.0
    """Length of the pixel's native source follower."""
    capacitance: Annotated[float, Range(100e-15, 1e-12, "F")] = 1e-12
    """Each of a column's three capacitors."""
    supply: Annotated[float, Range(1.8, 3.3, "V")] = 3.3
    """`vdd`, to which the pixels are reset."""
    control_supply: ControlSupply = 5.0
    """`vddh`, the level of all switches: 1.5 V or more above `supply`, for a full reset."""
    load_current: Annotated[float, Range(0.5e-6, 10e-6, "A")] = 2e-6
    """Current into `bias`, which each column draws."""
    output_capacitance: Annotated[float, Range(0, 20e-12, "F")] = 4e-12
    """What is attached to each analog output. It also filters the output's noise."""
    sample_time: Annotated[float, Range(0.5e-6, 100e-6, "s")] = 5e-6
    """For a column to settle to each of a pixel's two levels."""
    share_time: Annotated[float, Range(0.05e-6, 10e-6, "s")] = 0.25e-6
    """For two of the bank's capacitors to share their charge. Larger blocks get longer."""
    pixel_time: Annotated[float, Range(0.2e-6, 100e-6, "s")] = 1.4e-6
    """For each value at the output."""
    integration_time: Annotated[float, Range(10e-6, 1, "s")] = 1 / 30
    """Exposure. A readout that takes longer sets it instead."""
    illuminance: Illuminance = 150.0
    """Light on the sensor where the scene is white."""
    kernel_rows: Size = 1
    """Rows n of a block. This, `kernel_cols` and the window change the schedule alone."""
    kernel_cols: Size = 1
    """Columns m of a block; at least `kernel_rows`."""
    window_top: Place = 0
    """First row that is read."""
    window_left: Place = 0
    """First column that is read."""
    window_rows: Place = 0
    """Rows that are read; 0 for all the rest. A last block that is not whole is left out."""
    window_cols: Place = 0
    """Columns that are read; 0 for all the rest."""

    @model_validator(mode="after")
    def _resets_fully(self) -> Self:
        if round(self.control_supply - self.supply, 6) < RESET_HEADROOM:
            raise ValueError(
                f"supply: controls of {self.control_supply:g} V cannot reset a pixel to "
                f"{self.supply:g} V. Allowed: up to {self.control_supply - RESET_HEADROOM:g} V"
            )
        return self

    @model_validator(mode="after")
    def _holds_a_block(self) -> Self:
        check_kernel(self.kernel_rows, self.kernel_cols)
        for axis, start in (("rows", "window_top"), ("cols", "window_left")):
            size, first = getattr(self, axis), getattr(self, start)
            if first >= size:
                raise ValueError(f"{start}: {first} is outside the array. Allowed: 0 to {size - 1}")
            length = getattr(self, f"window_{axis}") or size - first
            if first + length > size:
                raise ValueError(
                    f"window_{axis}: {length} from {first} leaves the array of {size}. "
                    f"Allowed: 0 to {size - first}"
                )
            if (kernel := getattr(self, f"kernel_{axis}")) > length:
                raise ValueError(
                    f"kernel_{axis}: {kernel} is more than the window has. Allowed: 1 to {length}"
                )
        return self

    def specimen(self) -> Self:
        small = super().specimen().viewing()
        # Each ADC takes long to extract.
        return (
            small.model_copy(update={"cols": min(self.cols, 4)}) if self.output == "adc" else small
        )

    def viewing(
        self,
        kernel: tuple[int, int] = (1, 1),
        corner: tuple[int, int] = (0, 0),
        size: tuple[int, int] = (0, 0),
    ) -> Self:
        """The same sensor with another kernel and window, each as rows and columns."""
        names = ("kernel_rows", "kernel_cols", "window_top", "window_left")
        view = zip((*names, "window_rows", "window_cols"), (*kernel, *corner, *size), strict=True)
        return self.model_copy(update=dict(view))

    def pixel(self) -> PixelParameters:
        return PixelParameters(
            pitch=self.pitch,
            diode=self.diode,
            follower="low_threshold",
            transistor_width=self.transistor_width,
            follower_length=self.follower_length,
        )

    def bank(self) -> AveragingBankParameters:
        return AveragingBankParameters(pitch=self.pitch, capacitance=self.capacitance)

    @property
    def dummy_side(self) -> float | None:
        """netgen cannot compare grounded plates of two sizes, so the bank's follow the ADC's."""
        return self.adc().unit_size if self.output == "adc" else None

    def adc(self) -> SarAdcParameters:
        return SarAdcParameters.model_validate({"pitch": self.pitch})


BANK_NAMES = {"in": "out", "sample": on("sample"), "clear": on("clear")}
"""What the sensor calls the bank's ports."""


def _bank(p: MultiresSensorParameters) -> Tile:
    return Tile(
        name="bank",
        devices=averaging_bank(p.bank(), p.dummy_side).devices,
        across=("vref", "clear", "sample"),
        top=("in",),
        bottom=(*SWITCHES, *STORED),
        chains=tuple((net, f"{net}_next") for net in ("row", *STORED)),
    ).renamed(BANK_NAMES)


def _patterns(passing: tuple[str, ...]) -> Tile:
    """A stage of each register. A switch closes where its bit is set, while its pin is high."""
    logic = Cmos()
    registers = {
        "join": ("pattern_clock", ("join",)),
        "merge": ("pattern_clock", ("merge",)),
        "pointer": ("pointer_clock", ("store_reset", "store_signal")),
    }
    for name, (clock, switches) in registers.items():
        unset = logic.shift_stage(f"{name}_bit", f"{name}_bit_next", clock)
        for switch in switches:
            logic.nor(unset, off(switch), out=switch)
    return Tile(
        name="patterns",
        devices=tuple(logic.devices),
        across=(*phases("pattern_clock"), *phases("pointer_clock"), *map(off, SWITCHES)),
        top=(*SWITCHES, *passing),
        bottom=passing,
        chains=tuple((f"{name}_bit", f"{name}_bit_next") for name in registers),
    )


def _analog_output() -> Tile:
    pairs = [periphery.multiplexed(net, select="chosen", line=f"out_{net}") for net in STORED]
    followers, selects = zip(*pairs, strict=True)
    return Tile(
        name="output",
        devices=(*selects, *followers),
        across=tuple(f"out_{net}" for net in STORED),
        top=(*SWITCHES, *STORED),
        bottom=(*SWITCHES, "chosen"),
        quiet=STORED,
    )


def clamp_plates() -> list[Capacitor]:
    return [
        Capacitor(name=name, top="step", bottom=bottom, width=CLAMP_PLATE_WIDTH, length=length)
        for name, bottom, length in (
            ("divider", "vss", DIVIDER_LENGTH),
            ("coupling", "either", COUPLING_LENGTH),
        )
    ]


def _adc_driver() -> Tile:
    """Clamps on the signal level and then steps to the reset level: `level` is the difference."""
    pairs = [periphery.multiplexed(net, select=on(f"read_{net}"), line="either") for net in STORED]
    followers, selects = zip(*pairs, strict=True)
    return Tile(
        name="output",
        devices=(
            periphery.current_sink("level_load", "level"),
            mosfet("clamp", NFET_5V, drain="step", gate=on("clamp"), source="vclamp"),
            periphery.follower("level_follower", gate="step", source="level"),
            *clamp_plates(),
            periphery.current_sink("either_load", "either"),
            *selects,
            *followers,
        ),
        across=("bias", "vclamp", on("clamp"), *(on(f"read_{net}") for net in STORED)),
        top=(*SWITCHES, *STORED),
        bottom=(*SWITCHES, "level"),
        quiet=(*STORED, "level"),
    )


def plan(p: MultiresSensorParameters) -> Plan:
    rows, cols = periphery.address_pins("row", p.rows), periphery.address_pins("col", p.cols)
    has_adc = p.output == "adc"
    registers = ("join", "merge", "pointer")
    floors = [
        Floor(
            tile=periphery.pixel_tile(p.pixel()),
            rows=p.rows,
            driver=periphery.row_driver(rows, ROW_LINES),
        ),
        Floor(tile=periphery.column_bias()),
        Floor(tile=_bank(p)),
        Floor(tile=_adc_driver() if has_adc else _analog_output()),
        Floor(
            tile=_patterns(("level",) if has_adc else ("chosen",)),
            ends={f"{name}_bit": on(f"{name}_data") for name in registers},
        ),
        *([converter_floor(p.adc(), p.cols)] if has_adc else []),
        Floor(
            tile=periphery.column_decoder(cols, "read", for_logic=True)
            if has_adc
            else periphery.column_decoder(cols, "chosen", enable="scan")
        ),
    ]
    inputs = [*rows, *cols, *ROW_LINES, "sample", "clear", *SWITCHES]
    inputs += ["pattern_clock", "pointer_clock", *(f"{name}_data" for name in registers)]
    inputs += ["read_reset", "read_signal", "clamp"] if has_adc else ["scan"]
    outputs = {} if has_adc else {f"out_{net}": OUTPUT_COPIES for net in STORED}
    analog = [*outputs, "bias", "vref", *(["vclamp"] if has_adc else [])]
    pins: dict[str, Role] = {
        **dict.fromkeys(inputs, "input"),
        **dict.fromkeys(analog, "analog"),
        **(converter_pins(p.adc()) if has_adc else {}),
    }
    blocks = [periphery.bias_block(outputs)]
    return complete_plan(pitch=p.pitch, cols=p.cols, floors=floors, blocks=blocks, pins=pins)


def multires_sensor(p: MultiresSensorParameters) -> Circuit:
    """The netlist of the whole sensor."""
    return plan(p).circuit()
