"""The memory, and a column's circuits from its loads to its comparators and outputs."""

from dataclasses import replace

from photosite.circuits.gates import mosfet, plate
from photosite.circuits.motion_sensor.parameters import MotionSensorParameters
from photosite.circuits.netlist import Capacitor, Device, Mosfet
from photosite.circuits.sensor import periphery
from photosite.circuits.sensor.plan import Block, Tile, off, on
from photosite.pdk.devices import MIN_WIDTH, NFET_5V, NFET_NATIVE, PFET_5V

OUTPUTS = ("pd", "cst")
"""`out_pd` carries I_PD, and `out_cst` I_Cst."""
CAUSES = ("brighter", "darker", "saturated")
"""A column's comparators. Each is high if it would flag the pixel."""
LINE_COPIES, MOTION_COPIES, COMPARATOR_COPIES, OUTPUT_COPIES = 3, 4, 2, 12
"""Multiples of the current into `bias`."""
PLATE_WIDTH = 9.0
SOURCE_WIDTH, SOURCE_LENGTH = 2.0, 1.5
STAGE_WIDTH, STAGE_LENGTH = 2.5, 1.0
SELECT_WIDTH, OUTPUT_FOLLOWER_WIDTH = 1.5, 10.0
SUMMING_CAPACITANCE = 200e-15
"""On the input of the subtractor and of each motion comparator."""
MOTION_GAIN = 5
THRESHOLD_SHARE = 0.1
"""Of a step of `vmotion`, as a step of `probe`."""


def _plate(name: str, top: str, bottom: str, farads: float) -> Capacitor:
    width = PLATE_WIDTH if farads >= SUMMING_CAPACITANCE / 2 else PLATE_WIDTH / 3
    return plate(name, top=top, bottom=bottom, farads=farads, width=width)


def _switch(name: str, one: str, gate: str, other: str, width: float = MIN_WIDTH) -> Mosfet:
    return mosfet(name, NFET_5V, drain=one, gate=gate, source=other, width=width)


def _source(net: str, copies: int) -> Mosfet:
    """Feeds `net` from `vddh` with `copies` times the current into `bias`."""
    device = mosfet(
        f"{net}_source", PFET_5V, drain=net, gate="bias_p", source="vddh",
        width=copies * SOURCE_WIDTH, length=SOURCE_LENGTH, fingers=copies,
    )  # fmt: skip
    return replace(device, bulk="vddh")


def _stage(net: str, out: str, copies: int) -> list[Mosfet]:
    """A common-source amplifier. All have one current density, and so one switching point."""
    device = mosfet(
        f"{out}_stage", NFET_5V, drain=out, gate=net, source="vss",
        width=copies * STAGE_WIDTH, length=STAGE_LENGTH,
    )  # fmt: skip
    return [_source(out, copies), device]


def _zeroed(out: str, copies: int) -> list[Mosfet]:
    """A stage that inverts the sum of its plates' steps since `zero` fell."""
    node = f"{out}_sum"
    return [*_stage(node, out, copies), _switch(f"{out}_zero", node, on("zero"), out)]


def _plates(out: str, **farads: float) -> list[Capacitor]:
    """From each of these nets to the input of the stage that drives `out`."""
    return [_plate(f"{out}_from_{net}", f"{out}_sum", net, each) for net, each in farads.items()]


def _reader(p: MotionSensorParameters, net: str, select: str, line: str) -> list[Mosfet]:
    inner = f"{net}_buffered"
    follower = mosfet(
        f"{net}_follower", NFET_NATIVE, drain="vdd", gate=net, source=inner,
        width=p.memory_follower_width,
    )  # fmt: skip
    return [follower, _switch(f"{net}_select", inner, select, line, SELECT_WIDTH)]


def loads() -> Tile:
    """Above the memory, while its lines are sensed below: their resistance then drops nothing.

    Between rows `out` is lifted, since I_Cst would leak through its switch to a line at 0 V.
    """
    lines = ("out", "level", "probe")
    sinks = (periphery.current_sink(net, net, LINE_COPIES) for net in lines)
    return Tile(
        name="loads",
        devices=(*sinks, _switch("lift", "out", off("select"), "vdd")),
        across=("bias", off("select")),
        top=("out", "column_reset"),
        bottom=("column_reset", *lines),
    )


def memory(p: MotionSensorParameters) -> Tile:
    """A pixel's two cells. `update` writes I_Cm where `column_reset` is high.

    The row's line ends that write, since the column's own edge would kick `change`.
    """
    devices: tuple[Device, ...] = (
        _plate("cm", "cm", "vss", p.memory_capacitance),
        *_reader(p, "cm", "recall", "probe"),
        _switch("cm_write", "cm", "updating", "change"),
        _switch("cm_gating", "updating", "column_reset", "update"),
        _switch("cst_write", "cst", "store", "out"),
        *_reader(p, "cst", "fetch", "level"),
        _plate("cst", "cst", "vss", p.memory_capacitance),
    )
    return Tile(
        name="memory",
        devices=devices,
        across=("recall", "update", "fetch", "store"),
        top=("out", "column_reset", "level", "probe"),
        bottom=("column_reset", "level", "change", "probe"),
        quiet=("change", "probe"),
    )


def subtractor(p: MotionSensorParameters) -> Tile:
    """Forms I_t on `change`, and I_t - I_Cm, inverted and amplified, on `motion`.

    The charge that the amplifier's zeroing switch injects offsets that of I_Cm's write switch.
    Here and in the comparators the transistors lie between the plates, so that no control line
    runs beside a summing node.
    """
    full = SUMMING_CAPACITANCE
    devices: tuple[Device, ...] = (
        *_plates("motion", motion=full / MOTION_GAIN, probe=full),
        *_zeroed("motion", MOTION_COPIES),
        *_reader(p, "change", on("compare"), "probe"),
        *_zeroed("change", MOTION_COPIES),
        *_plates("change", change=full, level=full),
    )
    return Tile(
        name="subtractor",
        devices=devices,
        across=("bias_p", on("zero"), on("compare")),
        top=("column_reset", "level", "change", "probe"),
        bottom=("column_reset", "level", "motion"),
    )


def motion_comparators() -> Tile:
    full = SUMMING_CAPACITANCE
    share = THRESHOLD_SHARE * MOTION_GAIN * full
    devices: tuple[Device, ...] = (
        *_plates("brighter", rising=share, motion=full),
        *_zeroed("brighter", COMPARATOR_COPIES),
        *_stage("not_darker", "darker", COMPARATOR_COPIES),
        *_zeroed("not_darker", COMPARATOR_COPIES),
        *_plates("not_darker", motion=full, falling=share),
    )
    return Tile(
        name="comparators",
        devices=devices,
        across=("bias_p", "rising", "falling", on("zero")),
        top=("column_reset", "level", "motion"),
        bottom=("column_reset", "level", "brighter", "darker"),
    )


def saturation_comparator() -> Tile:
    devices: tuple[Device, ...] = (
        *_zeroed("saturated", COMPARATOR_COPIES),
        *_plates("saturated", tested=SUMMING_CAPACITANCE / 2),
        _switch("take_limit", "tested", off("compare"), "vsaturation"),
        _switch("take_level", "tested", on("compare"), "level"),
    )
    passing = ("column_reset", "level", "brighter", "darker")
    return Tile(
        name="saturation",
        devices=devices,
        across=("bias_p", "vsaturation", on("zero"), on("compare"), off("compare")),
        top=passing,
        bottom=(*passing, "saturated"),
    )


def threshold_steps() -> Block:
    """As `compare` rises, `rising` steps up by `vmotion` and `falling` down."""
    lines = (("rising", on("compare"), off("compare")), ("falling", off("compare"), on("compare")))
    devices = [
        _switch(f"{line}_to_{net}", line, gate, net, SELECT_WIDTH)
        for line, *gates in lines
        for net, gate in zip(("vmotion", "vss"), gates, strict=True)
    ]
    ports = ("rising", "falling", "vmotion", on("compare"), off("compare"))
    return Block(name="steps", tile=Tile(name="steps", devices=tuple(devices), top=ports))


def outputs(p: MotionSensorParameters) -> Tile:
    """Holds `level` before and after I_PD is stored. It is too low for another NMOS follower.

    An idle follower is emptied, so that what it couples to its hold is always the same.
    """
    devices: list[Device] = []
    for name, phase in zip(OUTPUTS, ("compare", "zero"), strict=True):
        inner = f"{name}_buffered"
        follower = mosfet(
            f"{name}_follower", PFET_5V, drain="vss", gate=name, source=inner,
            width=OUTPUT_FOLLOWER_WIDTH,
        )  # fmt: skip
        devices += [
            _switch(f"{name}_select", inner, "chosen", f"out_{name}", OUTPUT_FOLLOWER_WIDTH / 2),
            _switch(f"{name}_empty", inner, "unchosen", "vss"),
            replace(follower, bulk="vddh"),
            _switch(f"{name}_sample", name, on(phase), "level"),
        ]
    first, second = (_plate(f"{name}_hold", name, "vss", p.memory_capacitance) for name in OUTPUTS)
    return Tile(
        name="outputs",
        devices=(first, *devices, second),
        across=(*(f"out_{name}" for name in OUTPUTS), on("compare"), on("zero")),
        top=("level", "flagged", "still"),
        bottom=("flagged", "still", "chosen", "unchosen"),
    )


def upper_mirror() -> Block:
    copies = {"bias_p": 1, **{f"out_{name}": OUTPUT_COPIES for name in OUTPUTS}}
    devices = tuple(_source(net, count) for net, count in copies.items())
    return Block(name="sources", tile=Tile(name="sources", devices=devices, top=tuple(copies)))
