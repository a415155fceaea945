"""The dual-exposure sensor of Hsieh's report: a bright pixel is exposed again, for a short time.

Under the pixels are the column loads, the amplifiers with their comparators, the flags, the hold
stages and one ADC for each two columns. Tiles with capacitors are two columns wide.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import model_validator

from photosite.circuits.gates import mosfet, plate
from photosite.circuits.netlist import (
    LOGIC_SUPPLY,
    Circuit,
    Device,
    Mosfet,
    nets_of,
    rewired,
)
from photosite.circuits.parameters import MAX_FINGER_WIDTH, drawn, on_grid
from photosite.circuits.pixel import PixelParameters
from photosite.circuits.sar_adc import SarAdcParameters
from photosite.circuits.sensor import periphery
from photosite.circuits.sensor.cmos import Cmos
from photosite.circuits.sensor.converters import converter_floor, converter_pins
from photosite.circuits.sensor.inputs import complete_plan
from photosite.circuits.sensor.parameters import (
    Count,
    Illuminance,
    SensorParameters,
)
from photosite.circuits.sensor.plan import (
    SUPPLIES,
    Block,
    Floor,
    Plan,
    Role,
    Tile,
    matches,
    off,
    on,
)
from photosite.pdk.devices import NFET_5V, PFET_5V
from photosite.schema import Range

PAIR = 2
"""Columns that share an ADC."""
ROW_PINS = ("select", "reset", "spill", "transfer")
COLUMN_PINS = ("zero", "clear", "decide", "add", "take_first", "take_rest", "odd")
REFERENCES = ("vmid", "vref", "vtrip", "vstep")
PLATE_WIDTH = 4.0
INPUT_WIDTH, INPUT_LENGTH = 8.0, 1.0
MIRROR_WIDTH, MIRROR_LENGTH = 4.0, 2.0
SLOW = 2.5
"""The length of a transistor that is to be weak, or a capacitor."""
SET_WIDTH = 2.0
"""The comparator rises to about 1.5 V only. With that on its gate, the NMOS that sets the flag
overcomes the PMOS that keeps it clear."""


class DualExposureSensorParameters(SensorParameters):
    """Image sensor that widens its range by exposing bright pixels again, for a short time."""

    pitch: Annotated[float, drawn(1, 25)] = 5.6
    """Pixel pitch in X and Y."""
    rows: Count = 64
    """Rows of pixels."""
    cols: Count = 64
    """Columns of pixels: an even number, since two share an ADC."""
    exposure_ratio: Annotated[float, Range(10, 100)] = 64.0
    """The long exposure T1 over the short one, T2. It changes the schedule alone."""
    second_exposure: bool = True
    """Without it the transfer gate never goes to `vmid`, and no pixel is flagged."""
    row_time: Annotated[float, Range(10e-6, 1e-3, "s")] = 15.6e-6
    """T2 takes what the three phases leave of it. A readout that takes longer sets it instead."""
    settling_time: Annotated[float, Range(0.2e-6, 20e-6, "s")] = 0.5e-6
    """For a column and its amplifier to settle to each level."""
    diode: Literal["nwell", "diffusion"] = "nwell"
    """The photodiode. A diffusion holds more charge; an n-well gives more volts for it."""
    transistor_width: Annotated[float, drawn(0.42, 3)] = 0.42
    """Width of the pixel's transistors."""
    supply: Annotated[float, Range(2.7, 3.3, "V")] = 3.0
    """`vdd`, of the amplifiers and of the pixels, which are reset to it."""
    control_supply: Annotated[float, Range(4.8, 5, "V")] = 5.0
    """`vddh`, the level of all switches. It is 1.5 V or more above `supply`, for a full reset."""
    middle_level: Annotated[float, Range(2, 3.3, "V")] = 2.5
    """`vmid`, the transfer gate's middle level. A higher one puts the knee in less light."""
    gain: Annotated[float, Range(0.15, 1)] = 0.36
    """C1/C2 and C3/C2 of the column amplifier."""
    feedback_capacitance: Annotated[float, Range(100e-15, 500e-15, "F")] = 200e-15
    """C2, and the capacitor that holds the result for the ADC."""
    black_level: Annotated[float, Range(0.1, 0.4, "V")] = 0.15
    """`vref`, from which the amplifier's output rises."""
    flag_threshold: Annotated[float, Range(0.04, 0.15, "V")] = 0.065
    """`vtrip` less `vref`. It must clear the 30 mV that zeroing leaves, and all offsets."""
    threshold_term: Annotated[float, Range(0, 0.4, "V")] = 0.24
    """What C3 adds to a bright pixel's value: `vstep` times `gain`."""
    load_current: Annotated[float, Range(0.5e-6, 10e-6, "A")] = 2e-6
    """Current into `bias`. A column draws it four times: for its load and its three amplifiers."""
    illuminance: Illuminance = 200e3
    """Light on the sensor where the scene is white."""

    @model_validator(mode="after")
    def _can_be_built(self) -> Self:
        if self.cols % PAIR:
            raise ValueError(
                f"cols: {self.cols} is odd, and two columns share each ADC. "
                f"Allowed: an even number, such as {self.cols - 1} or {self.cols + 1}"
            )
        return self

    def specimen(self) -> Self:
        return self.model_copy(update={"rows": min(self.rows, 3), "cols": min(self.cols, 4)})

    def pixel(self) -> PixelParameters:
        return PixelParameters(
            pitch=self.pitch,
            topology="4t",
            diode=self.diode,
            follower="low_threshold",
            transistor_width=self.transistor_width,
        )

    def adc(self) -> SarAdcParameters:
        return SarAdcParameters.model_validate({"pitch": on_grid(PAIR * self.pitch)})

    def references(self) -> dict[str, float]:
        """Volts on each of the `REFERENCES`."""
        trip, step = self.black_level + self.flag_threshold, self.threshold_term / self.gain
        return dict(zip(REFERENCES, (self.middle_level, self.black_level, trip, step), strict=True))


def _gentle_fall(line: str, gate: str) -> list[Mosfet]:
    """Takes nanoseconds to pull down a row of any length.

    A switch that opens faster leaves half of its channel's charge on `fd`, some tenths of a volt.
    """
    nodes = ("vss", f"{line}_falling", line)
    return [
        *(
            mosfet(f"{drain}_pull", NFET_5V, drain=drain, gate=gate, source=source, length=SLOW)
            for source, drain in pairwise(nodes)
        ),
        mosfet(f"{line}_ballast", NFET_5V, drain="vss", gate=line, source="vss",
               width=MAX_FINGER_WIDTH, length=SLOW),
    ]  # fmt: skip


def _row_driver(address: Sequence[str]) -> Tile:
    """`transfer` goes to `vddh` with its pin, or else to `vmid` with the pin `spill`."""
    logic, width = Cmos(), periphery.ROW_DRIVER_WIDTH
    chosen = logic.all_of(*map(matches, address))
    logic.inv(logic.nand(chosen, on("select")), out="select", width=width)
    not_reset = logic.nand(chosen, on("reset"))
    logic.pmos("reset", not_reset, "vddh")
    logic.devices += _gentle_fall("reset", not_reset)
    not_full = logic.nand(chosen, on("transfer"))
    not_middle = logic.nand(chosen, on("spill"), not_full)
    logic.switch("transfer", "vmid", (logic.inv(not_middle), not_middle), width)
    logic.pmos("transfer", not_full, "vddh")
    logic.devices += _gentle_fall("transfer", logic.all_of(not_full, not_middle))
    return Tile(
        name="row_driver",
        devices=tuple(logic.devices),
        across=(*map(on, ROW_PINS), "vmid"),
        top=("reset", "select", "transfer"),
        address=tuple(address),
    )


def _current_source(name: str, net: str) -> Mosfet:
    return mosfet(
        name, PFET_5V, drain=net, gate="bias_p", source="vdd",
        width=MIRROR_WIDTH, length=MIRROR_LENGTH,
    )  # fmt: skip


def _transconductor(name: str, *, plus: str, minus: str, out: str) -> list[Mosfet]:
    """A five-transistor amplifier. Its PMOS inputs work down to ground, as the ADC's range does."""
    tail, mirror = f"{name}_tail", f"{name}_mirror"
    sides = (("plus", plus, mirror), ("minus", minus, out))
    loads = [
        mosfet(f"{name}_load_{side}", NFET_5V, drain=drain, gate=mirror, source="vss",
               width=MIRROR_WIDTH, length=MIRROR_LENGTH)
        for side, _, drain in sides
    ]  # fmt: skip
    inputs = [
        mosfet(f"{name}_{side}", PFET_5V, drain=drain, gate=gate, source=tail,
               width=INPUT_WIDTH, length=INPUT_LENGTH)
        for side, gate, drain in sides
    ]  # fmt: skip
    return [*loads, *inputs, _current_source(f"{name}_source", tail)]


def _of_both(*nets: str) -> tuple[str, ...]:
    return tuple(f"{net}_{side}" for side in range(PAIR) for net in nets)


def _side_by_side(columns: Sequence[Sequence[Device]], shared: Sequence[str]) -> list[Device]:
    """The K-th column's names, and its nets that are not `shared`, get the ending _K."""
    both = []
    for side, devices in enumerate(columns):
        for device in devices:
            own = set(nets_of(device)).difference(shared, SUPPLIES)
            wired = rewired(device, {net: f"{net}_{side}" for net in own})
            both.append(replace(wired, name=f"{device.name}_{side}"))
    return both


def _amplifiers(p: DualExposureSensorParameters) -> Tile:
    """After `zero`, `amplified` rises from `vref` by the falls of `out` and `step`, times the gain.

    `above` is high while it exceeds `vtrip`.
    """
    across, small = ("bias_p", "vref", "vtrip", on("zero")), p.gain * p.feedback_capacitance
    column: list[Device] = [
        *_transconductor("comparator", plus="amplified", minus="vtrip", out="above"),
        *_transconductor("amplifier", plus="vref", minus="sum", out="amplified"),
        mosfet("zero", NFET_5V, drain="sum", gate=on("zero"), source="amplified"),
        plate("c3", top="sum", bottom="step", farads=small, width=PLATE_WIDTH),
        plate(
            "c2", top="sum", bottom="amplified", farads=p.feedback_capacitance, width=PLATE_WIDTH
        ),
        plate("c1", top="sum", bottom="out", farads=small, width=PLATE_WIDTH),
    ]
    return Tile(
        name="amplifiers",
        devices=tuple(_side_by_side([column] * PAIR, across)),
        across=across,
        top=_of_both("out"),
        bottom=_of_both("amplified", "step", "above"),
    )


def _flag(address: Sequence[str]) -> Tile:
    """The latch, what it decides, and its output. A bright column ignores `take_rest`."""
    logic = Cmos()
    # The switch comes first, at the bottom, so that `held` passes no logic.
    logic.nmos("held", "track", "amplified")
    logic.nand(off("take_first"), logic.nand(on("take_rest"), "dim", out="late"), out="track")

    # NMOS alone make the 1.8 V output, which spares a well at that supply.
    logic.nmos("flag", logic.all_of(*map(matches, address)), "stored")
    logic.nmos("stored", "bright", LOGIC_SUPPLY)
    logic.nmos("stored", "dim", "vss")

    logic.nor("dim", on("clear"), out="bright")
    logic.pmos("dim", "bright", "vddh", length=SLOW)
    logic.nmos("dim", "bright", "vss")
    logic.nmos("dim", on("decide"), "setting")
    logic.nmos("setting", "above", "vss", SET_WIDTH)

    for resting in ("dim", off("add")):
        logic.nmos("step", resting, "vstep")
    logic.nmos("step", on("add"), "adding")
    logic.nmos("adding", "bright", "vss")
    lines = (*map(on, ("take_rest", "clear", "decide", "add")), *map(off, ("take_first", "add")))
    return Tile(
        name="flag",
        devices=tuple(logic.devices),
        across=("flag", *lines, "vstep"),
        top=("amplified", "step", "above"),
        bottom=("held",),
        quiet=("held",),
        address=tuple(address),
    )


def _holds(p: DualExposureSensorParameters) -> Tile:
    """Keeps both results while the next row is detected. `odd` chooses one for the ADC."""
    across = ("bias_p", off("odd"), on("odd"))
    columns: list[list[Device]] = [
        [
            mosfet("choose", NFET_5V, drain="level_0", gate=chosen, source="buffered"),
            *_transconductor("buffer", plus="held", minus="buffered", out="buffered"),
            plate(
                "keep", top="held", bottom="vss", farads=p.feedback_capacitance, width=PLATE_WIDTH
            ),
        ]
        for chosen in across[1:]
    ]
    return Tile(
        name="holds",
        devices=tuple(_side_by_side(columns, (*across, "level_0"))),
        across=across,
        top=_of_both("held"),
        bottom=("level_0",),
    )


def plan(p: DualExposureSensorParameters) -> Plan:
    rows = periphery.address_pins("row", p.rows)
    pairs = periphery.address_pins("pair", p.cols // PAIR)
    floors = [
        Floor(tile=periphery.pixel_tile(p.pixel()), rows=p.rows, driver=_row_driver(rows)),
        Floor(tile=periphery.column_bias()),
        Floor(tile=_amplifiers(p), span=PAIR),
        Floor(tile=_flag(("odd", *pairs))),
        Floor(tile=_holds(p), span=PAIR),
        converter_floor(p.adc(), p.cols, every=PAIR),
        Floor(tile=periphery.column_decoder(pairs, "read_0", for_logic=True), span=PAIR),
    ]
    pins: dict[str, Role] = {
        **dict.fromkeys((*rows, *pairs, *ROW_PINS, *COLUMN_PINS), "input"),
        **dict.fromkeys(("bias", *REFERENCES), "analog"),
        "flag": "output",
        **converter_pins(p.adc()),
    }
    upper = Tile(
        name="upper_mirror", devices=(_current_source("diode", "bias_p"),), top=("bias_p",)
    )
    blocks = [periphery.bias_block({"bias_p": 1}), Block(name=upper.name, tile=upper)]
    return complete_plan(pitch=p.pitch, cols=p.cols, floors=floors, blocks=blocks, pins=pins)


def dual_exposure_sensor(p: DualExposureSensorParameters) -> Circuit:
    """The netlist of the whole sensor."""
    return plan(p).circuit()
