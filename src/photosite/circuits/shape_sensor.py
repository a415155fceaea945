"""A sensor whose pixels shrink, expand and outline the bright shapes that they see.

All controls but `select` act on the whole array at once, through a buffer in each row. The
picture leaves on the one analog line `video`: grey in the display mode, and else at two levels.
"""

from typing import Annotated, Literal, Self

from photosite.circuits import shape_pixel
from photosite.circuits.netlist import Circuit
from photosite.circuits.parameters import drawn
from photosite.circuits.pixel import PixelParameters, lines, pixel
from photosite.circuits.sensor import periphery
from photosite.circuits.sensor.cmos import Cmos
from photosite.circuits.sensor.inputs import complete_plan
from photosite.circuits.sensor.parameters import SUPPLY, Count, Illuminance, SensorParameters
from photosite.circuits.sensor.plan import Floor, Plan, Role, Tile, matches, off, on
from photosite.pdk.devices import mim_capacitance
from photosite.schema import Range

Rule = Literal["shrink", "expand", "edge", "restore"]
Mode = Literal["display", "edge", "barycenter", "shrink", "expand"]

RULES: tuple[Rule, ...] = ("shrink", "expand", "edge", "restore")
PHASES = ("reset", "transfer", "sense", "keep", "zero", "park")
"""Pins that every row's line of the same name follows."""
OUTPUT_COPIES = 32
"""`video` draws this many times a column's current."""
LEVEL_SWITCH_WIDTH = 2.0
ZERO_CHARGE = 3e-15
"""Coulombs that the `zero` switch takes from the floating gate, which the references make good."""
SPECIMEN_SIDES = 3, 4
"""The fewest rows and columns in which a pixel has eight neighbours, and the most to simulate."""

Neighbours = Annotated[int, Range(1, 8, step=1)]


def reference(rule: Rule) -> str:
    """The pin whose voltage sets the rule's threshold."""
    return f"ref_{rule}"


class ShapeSensorParameters(SensorParameters):
    """Image sensor whose pixels find the outlines and barycenters of bright objects."""

    pitch: Annotated[float, drawn(1, 25)] = 25.0
    """Pixel pitch in X and Y."""
    rows: Count = 48
    """Rows of pixels."""
    cols: Count = 56
    """Columns of pixels."""
    illuminance: Illuminance = 4400.0
    """Light on the sensor where the scene is white."""
    control_supply: Annotated[float, Range(4.8, 5, "V")] = 5.0
    """`vddh`, at which NMOS switches pass the pixel's 3.3 V."""
    unit_width: Annotated[float, drawn(1.2, 3)] = 2.0
    """Of each coupling capacitor, which is 1 um long. The photodiode takes what is left."""
    binarizer_length: Annotated[float, drawn(0.5, 1.2)] = 1.0
    """Of the binarizer's NMOS. With a longer one, less light makes a pixel bright."""
    vote_length: Annotated[float, drawn(1, 1.8)] = 1.8
    """Of the NMOS and the PMOS on the floating gate. Shorter ones draw more current."""
    load_current: Annotated[float, Range(0.5e-6, 10e-6, "A")] = 2e-6
    """Current into `bias`, which each column draws."""
    output_capacitance: Annotated[float, Range(0, 20e-12, "F")] = 2e-12
    """What is attached to `video`."""
    integration_time: Annotated[float, Range(10e-6, 1, "s")] = 0.6e-3
    """Exposure of all pixels at once. Processing and readout follow it."""
    row_time: Annotated[float, Range(0.2e-6, 100e-6, "s")] = 1e-6
    """For the columns to settle to a row."""
    pixel_time: Annotated[float, Range(0.1e-6, 100e-6, "s")] = 0.35e-6
    """For each value on `video`."""
    mode: Mode = "barycenter"
    """What leaves the chip. This and the parameters below change only schedule and references."""
    steps: Annotated[int, Range(0, 2048, step=1)] = 64
    """Pulses in the barycenter, shrink and expand modes. 0 gives the binarized image."""
    shrink_below: Neighbours = 5
    """A shrink pulse darkens a pixel that has fewer bright neighbours than this."""
    expand_above: Annotated[int, Range(0, 7, step=1)] = 3
    """An expand pulse brightens a pixel that has more bright neighbours than this."""
    edge_below: Neighbours = 8
    """The edge pulse keeps a bright pixel that has fewer bright neighbours than this."""

    def specimen(self) -> Self:
        least, most = SPECIMEN_SIDES
        sides = {key: min(max(getattr(self, key), least), most) for key in ("rows", "cols")}
        return self.model_copy(update=sides)

    def threshold(self, rule: Rule) -> float:
        """Half way between the two counts of bright neighbours that the rule tells apart."""
        many = {"shrink": self.shrink_below, "expand": self.expand_above + 1}
        return (many | {"edge": self.edge_below, "restore": 1})[rule] - 0.5

    def reference_level(self, rule: Rule) -> float:
        """Volts for the rule's pin: its threshold's share of the supply, and a trim."""
        unit = mim_capacitance(self.unit_width, shape_pixel.UNIT_LENGTH)
        return (self.threshold(rule) * SUPPLY + ZERO_CHARGE / unit) / len(shape_pixel.NEIGHBOURS)

    @property
    def photo_pitch(self) -> float:
        """The side of the square that is left for the 4T pixel."""
        return round(self.pitch - shape_pixel.BESIDE_PLATES - 2 * self.unit_width, 3)

    def pixel(self) -> PixelParameters:
        return PixelParameters(pitch=self.photo_pitch, topology="4t", follower="low_threshold")


def pixel_tile(p: ShapeSensorParameters) -> Tile:
    photo = lines(p.pixel())
    return Tile(
        name="pixel",
        devices=(
            *pixel(p.pixel()).devices,
            *shape_pixel.transistors(p.binarizer_length, p.vote_length),
            *shape_pixel.capacitors(p.unit_width),
        ),
        across=("vss", "vdd", *photo.rows, *shape_pixel.LINES),
        top=photo.columns,
        bottom=photo.columns,
        neighbours=shape_pixel.NEIGHBOURS,
    )


def _row_driver(address: tuple[str, ...]) -> Tile:
    """A rule's pin puts its reference on `level`, and `write` then applies the rule."""
    logic, width = Cmos(), periphery.ROW_DRIVER_WIDTH
    chosen = logic.all_of(*map(matches, address))
    logic.inv(logic.nand(chosen, on("select")), out="select", width=width)
    for line in PHASES:
        logic.inv(off(line), out=line, width=width)
    logic.nmos("level", "zero", "vss", LEVEL_SWITCH_WIDTH)
    for rule in RULES:
        logic.switch("level", reference(rule), (on(rule), off(rule)), LEVEL_SWITCH_WIDTH)
        if rule in shape_pixel.LINES:
            logic.inv(logic.nand(on(rule), on("write")), out=rule, width=width)
        else:
            logic.nand(on(rule), on("write"), out=f"{rule}_b")
    switched = (net for rule in RULES for net in (reference(rule), on(rule), off(rule)))
    return Tile(
        name="row_driver",
        devices=tuple(logic.devices),
        across=(on("select"), on("write"), *map(off, PHASES), *switched),
        top=("reset", "select", "transfer", *shape_pixel.LINES),
        address=address,
    )


def _output() -> Tile:
    follower, select = periphery.multiplexed("out", select="chosen", line="video")
    return Tile(
        name="output",
        devices=(select, follower),
        across=("video",),
        top=("out",),
        bottom=("chosen",),
    )


def plan(p: ShapeSensorParameters) -> Plan:
    rows, cols = periphery.address_pins("row", p.rows), periphery.address_pins("col", p.cols)
    floors = [
        Floor(tile=pixel_tile(p), rows=p.rows, driver=_row_driver(rows)),
        Floor(tile=periphery.column_bias()),
        Floor(tile=_output()),
        Floor(tile=periphery.column_decoder(cols, "chosen")),
    ]
    pins: dict[str, Role] = {
        **dict.fromkeys([*rows, *cols, "select", *PHASES, *RULES, "write"], "input"),
        **dict.fromkeys(["video", "bias", *map(reference, RULES)], "analog"),
    }
    blocks = [periphery.bias_block({"video": OUTPUT_COPIES})]
    return complete_plan(pitch=p.pitch, cols=p.cols, floors=floors, blocks=blocks, pins=pins)


def shape_sensor(p: ShapeSensorParameters) -> Circuit:
    """The netlist of the whole sensor."""
    return plan(p).circuit()
