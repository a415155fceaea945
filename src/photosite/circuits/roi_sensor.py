"""The region-of-interest sensor of Yamamoto and co-authors: any pixel, read and reset alone.

Under the pixels are each column's switched load and output follower, its steering logic, and the
ID map: one static bit for each pixel. The addressed pixel's bit decides what an access does.

    `region`  bit   the column is   the pixel is
    low       0     powered         read and reset
    low       1     powered         left integrating for its region
    high      1     powered         read and reset
    high      0     off             left integrating for the image
"""

from dataclasses import replace
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from photosite.circuits.gates import mosfet
from photosite.circuits.netlist import Circuit, Mosfet
from photosite.circuits.parameters import drawn
from photosite.circuits.pixel import PixelParameters
from photosite.circuits.sensor import periphery
from photosite.circuits.sensor.cmos import Cmos
from photosite.circuits.sensor.inputs import complete_plan
from photosite.circuits.sensor.parameters import (
    ControlSupply,
    Count,
    Illuminance,
    SensorParameters,
)
from photosite.circuits.sensor.plan import Block, Floor, Plan, Role, Tile, matches, off, on
from photosite.pdk.devices import NFET_5V
from photosite.schema import Range, Record

CONTROLS = ("select", "lookup", "read", "region", "reset", "write", "erase", "all_on")
RESET_HEADROOM = 2.5
"""Volts. Two thresholds with their body effect: the reset transistor's and its switch's."""
OUTPUT_COPIES = 8
"""`video` draws this many times a column's current."""
SINK_WIDTH, SINK_LENGTH = 5.0, 1.0
SWITCH_WIDTH = 1.0
LINE_DRIVER_WIDTH = 1.5
RISE_WIDTH, FALL_LENGTH = 1.0, 1.0
BALLAST_SIDE = 5.0
"""Of the capacitor that keeps the reset's edges slow in a short column too."""
WEAK_LENGTH = 1.2
"""Of a PMOS that two or three NMOS in series must overcome."""
SPECIMEN_SIDE = 4


class Beacon(Record):
    """A blinking LED in the scene."""

    row: Annotated[float, Range(0, 1023)]
    col: Annotated[float, Range(0, 1023)]
    id: Annotated[int, Range(0, 255, step=1)]
    contrast: Annotated[float, Range(0, 30)] = 0.5
    """The light that it adds at its centre while it is on, where the scene's white is 1."""
    phase: Annotated[float, Range(0, 1)] = 0.0
    """The share of a pilot period by which it is late."""


class RoiSensorParameters(SensorParameters):
    """Image sensor that reads small regions at a kilohertz, between the pixels of its video."""

    pitch: Annotated[float, drawn(1, 25)] = 7.5
    """Pixel pitch in X and Y."""
    rows: Count = 240
    """Rows of pixels."""
    cols: Count = 320
    """Columns of pixels."""
    diode: Literal["nwell", "diffusion"] = "nwell"
    """The photodiode. A diffusion holds more charge; an n-well gives more volts for it."""
    transistor_width: Annotated[float, drawn(0.42, 3)] = 0.8
    """Width of the pixel's transistors."""
    follower_length: Annotated[float, drawn(0.9, 4)] = 0.9
    """Length of the pixel's native source follower."""
    supply: Annotated[float, Range(1.8, 2.5, "V")] = 2.4
    """`vdd`, to which the pixels are reset."""
    control_supply: ControlSupply = 5.0
    """`vddh`, for the logic and the map: 2.5 V or more above `supply`, for a full reset."""
    load_current: Annotated[float, Range(2e-6, 40e-6, "A")] = 14e-6
    """Current into `bias`, which a powered column draws."""
    output_capacitance: Annotated[float, Range(0, 20e-12, "F")] = 2e-12
    """What is attached to `video`."""
    access_time: Annotated[float, Range(200e-9, 10e-6, "s")] = 380e-9
    """To address, read and reset one pixel. All columns are off for the rest of a slot."""
    power_gating: bool = True
    """Whether idle columns are off. This and all below leave the circuit as it is."""
    frame_rate: Annotated[float, Range(25, 240, "Hz")] = 30.0
    """Of the video. Slots that would be shorter than `access_time` lower it."""
    regions: Annotated[int, Range(1, 64, step=1)] = 7
    """Regions that have slots."""
    region_size: Annotated[int, Range(2, 16, step=1)] = 5
    """Side of a region, in pixels."""
    region_reads: Annotated[int, Range(1, 1000, step=1)] = 36
    """Reads of each region in a frame."""
    illuminance: Illuminance = 30.0
    """Light on the sensor where the scene is white."""
    beacons: Annotated[
        tuple[Beacon, ...],
        Field(json_schema_extra={"allowed": "a list of {row, col, id, contrast, phase}"}),
    ] = ()
    """LEDs that `capture` adds to its scene."""
    flicker: Annotated[float, Range(0, 1)] = 0.0
    """Depth to which the lamp on the scene flickers."""
    flicker_frequency: Annotated[float, Range(50, 1000, "Hz")] = 100.0
    """Of that lamp."""

    @model_validator(mode="after")
    def _resets_fully(self) -> Self:
        if round(self.control_supply - self.supply, 6) < RESET_HEADROOM:
            raise ValueError(
                f"control_supply: {self.control_supply:g} V cannot reset a pixel to the supply of "
                f"{self.supply:g} V. Allowed: {self.supply + RESET_HEADROOM:g} to 5 V"
            )
        return self

    @property
    def region_shape(self) -> tuple[int, int]:
        """Rows and columns of a region, which is never larger than the array."""
        return min(self.region_size, self.rows), min(self.region_size, self.cols)

    def specimen(self) -> Self:
        size = {"rows": min(self.rows, SPECIMEN_SIDE), "cols": min(self.cols, SPECIMEN_SIDE)}
        return self.model_copy(update=size | {"regions": 1, "region_size": 2, "region_reads": 2})

    def pixel(self) -> PixelParameters:
        return PixelParameters(
            pitch=self.pitch,
            topology="3t_gated_reset",
            diode=self.diode,
            follower="low_threshold",
            transistor_width=self.transistor_width,
            follower_length=self.follower_length,
        )


def _sink(name: str, net: str, copies: int = 1) -> Mosfet:
    """Wider than the usual column load, so that it stays saturated at this current."""
    return mosfet(
        name, NFET_5V, drain=net, gate="bias", source="vss",
        width=copies * SINK_WIDTH, length=SINK_LENGTH,
    )  # fmt: skip


def _switched_sink(net: str, gate: str, copies: int = 1) -> tuple[Mosfet, Mosfet]:
    width, tail = copies * SWITCH_WIDTH, f"{net}_tail"
    switch = mosfet(f"{net}_switch", NFET_5V, drain=net, gate=gate, source=tail, width=width)
    return _sink(f"{net}_sink", tail, copies), switch


def _column() -> Tile:
    follower, select = periphery.multiplexed("out", select="active", line="video")
    return Tile(
        name="column",
        devices=(select, *_switched_sink("out", "powered"), follower),
        across=("bias", "video"),
        top=("out", "column_reset"),
        bottom=("column_reset", "active", "powered"),
        quiet=("out",),
    )


def _steering(address: tuple[str, ...]) -> Tile:
    """`unmarked` floats in the other columns, so each gate that reads it also needs `picked`."""
    logic = Cmos()
    unpicked = logic.nand(logic.all_of(*map(matches, address)), on("read"))
    picked = logic.inv(unpicked, out="picked")
    logic.pmos("unmarked", unpicked, "vddh", length=WEAK_LENGTH)
    logic.inv(logic.nand(picked, on("write")), out="set", width=LINE_DRIVER_WIDTH)
    logic.nmos("unmarked", "set", "vss", LINE_DRIVER_WIDTH)
    idle = logic.nand(picked, logic.nand(picked, "unmarked", on("region"), out="granted"))
    logic.inv(idle, out="active")
    logic.nand(idle, off("all_on"), out="powered")
    unprotected = logic.nand(logic.nand(picked, "unmarked"), off("region"))
    resting = logic.nand("active", unprotected, on("reset"), out="resting")
    logic.pmos("column_reset", resting, "vddh", RISE_WIDTH)
    # Slow edges let the reset transistor's channel charge go back to `vdd`, not into the diode.
    slow_fall = (
        mosfet(
            "fall", NFET_5V, drain="column_reset", gate=resting, source="vss", length=FALL_LENGTH
        ),
        mosfet(
            "ballast",
            NFET_5V,
            drain="vss",
            gate="column_reset",
            source="vss",
            width=BALLAST_SIDE,
            length=BALLAST_SIDE,
        ),
    )
    return Tile(
        name="steering",
        devices=(*logic.devices, *slow_fall),
        across=(*map(on, ("read", "write", "region", "reset")), off("region"), off("all_on")),
        top=("column_reset", "active", "powered"),
        bottom=("unmarked", "set"),
        address=address,
    )


def _map_cell() -> Tile:
    """Reading loads no node of the latch. `set` lets the column pull `clear` low."""
    logic = Cmos()
    for node, other in (("mark", "clear"), ("clear", "mark")):
        logic.nmos(node, other, "vss")
        logic.pmos(node, other, "vddh", length=WEAK_LENGTH)
    logic.nmos("mark", on("erase"), "vss")
    logic.nmos("tap", "mark", "vss")
    logic.nmos("tap", "set", "clear")
    logic.nmos("tap", "lookup", "unmarked")
    columns = ("unmarked", "set")
    return Tile(
        name="map",
        devices=tuple(logic.devices),
        across=("lookup", on("erase")),
        top=columns,
        bottom=columns,
    )


def _mirror() -> Block:
    devices = (_sink("reference", "bias"), *_switched_sink("video", on("read"), OUTPUT_COPIES))
    tile = Tile(name="mirror", devices=devices, top=("bias", "video", on("read")))
    return Block(name="mirror", tile=tile)


def plan(p: RoiSensorParameters) -> Plan:
    rows, cols = periphery.address_pins("row", p.rows), periphery.address_pins("col", p.cols)
    pixel_driver = periphery.row_driver(rows, ("select",))
    map_driver = replace(periphery.row_driver(rows, ("lookup",)), name="lookup_driver")
    floors = [
        Floor(tile=periphery.pixel_tile(p.pixel()), rows=p.rows, driver=pixel_driver),
        Floor(tile=_column()),
        Floor(tile=_steering(cols)),
        Floor(tile=_map_cell(), rows=p.rows, driver=map_driver),
    ]
    pins: dict[str, Role] = {
        **dict.fromkeys((*rows, *cols, *CONTROLS), "input"),
        **dict.fromkeys(("video", "bias"), "analog"),
    }
    return complete_plan(pitch=p.pitch, cols=p.cols, floors=floors, blocks=[_mirror()], pins=pins)


def roi_sensor(p: RoiSensorParameters) -> Circuit:
    """The netlist of the whole sensor."""
    return plan(p).circuit()
