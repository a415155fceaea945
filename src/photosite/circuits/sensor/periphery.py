"""The tiles that sensors share: pixels, row drivers, column loads, decoders and multiplexers."""

from collections.abc import Mapping, Sequence

from photosite.circuits.gates import mosfet
from photosite.circuits.netlist import LOGIC_SUPPLY, Mosfet
from photosite.circuits.pixel import LOAD_LENGTH, LOAD_WIDTH, PixelParameters, lines, pixel
from photosite.circuits.sensor.cmos import Cmos
from photosite.circuits.sensor.plan import Block, Tile, matches, on
from photosite.pdk.devices import NFET_5V, NFET_NATIVE

ROW_DRIVER_WIDTH = 1.0
FOLLOWER_WIDTH, FOLLOWER_LENGTH = 10.0, 0.9
SELECT_WIDTH = 2.0


def address_pins(prefix: str, count: int) -> tuple[str, ...]:
    """The pins that number `count` things, lowest bit first."""
    return tuple(f"{prefix}{bit}" for bit in range(max(1, (count - 1).bit_length())))


def pixel_tile(p: PixelParameters) -> Tile:
    columns = lines(p).columns
    return Tile(
        name="pixel", devices=pixel(p).devices, across=lines(p).rows, top=columns, bottom=columns
    )


def row_driver(address: Sequence[str], row_lines: Sequence[str]) -> Tile:
    """A decoder. Each of the addressed row's lines follows the pin of the same name."""
    logic = Cmos()
    chosen = logic.all_of(*map(matches, address))
    for line in row_lines:
        logic.inv(logic.nand(chosen, on(line)), out=line, width=ROW_DRIVER_WIDTH)
    return Tile(
        name="row_driver",
        devices=tuple(logic.devices),
        across=tuple(map(on, row_lines)),
        top=tuple(row_lines),
        address=tuple(address),
    )


def column_decoder(
    address: Sequence[str], out: str, *, for_logic: bool = False, enable: str | None = None
) -> Tile:
    """`out` is high in the addressed column, while any pin `enable` is.

    It rises to `vddh`, or to 1.8 V `for_logic`.
    """
    logic, gating = Cmos(), (on(enable),) if enable else ()
    inputs = (*map(matches, address), *gating)
    if for_logic:
        logic.inv(logic.nand(*inputs), out=out, width=1.0, high=LOGIC_SUPPLY)
    else:
        logic.all_of(*inputs, out=out)
    return Tile(
        name="column_decoder",
        devices=tuple(logic.devices),
        across=gating,
        top=(out,),
        address=tuple(address),
    )


def current_sink(name: str, net: str, copies: int = 1) -> Mosfet:
    """Draws `copies` times the current that flows into the pin `bias`."""
    return mosfet(
        name, NFET_5V, drain=net, gate="bias", source="vss",
        width=copies * LOAD_WIDTH, length=LOAD_LENGTH, fingers=copies,
    )  # fmt: skip


def column_bias(passing: Sequence[str] = ()) -> Tile:
    """The load of a column's followers. `out` and the nets in `passing` go on down."""
    nets = ("out", *passing)
    return Tile(
        name="load", devices=(current_sink("load", "out"),), across=("bias",), top=nets, bottom=nets
    )


def bias_block(outputs: Mapping[str, int]) -> Block:
    """The mirror's reference, and a load of that many copies on each output line."""
    sinks = {"bias": 1, **outputs}
    devices = tuple(current_sink(f"sink_{net}", net, copies) for net, copies in sinks.items())
    return Block(name="mirror", tile=Tile(name="mirror", devices=devices, top=tuple(sinks)))


def follower(name: str, *, gate: str, source: str) -> Mosfet:
    """A native source follower, which loses little level."""
    return mosfet(
        name, NFET_NATIVE, drain="vdd", gate=gate, source=source,
        width=FOLLOWER_WIDTH, length=FOLLOWER_LENGTH,
    )  # fmt: skip


def multiplexed(net: str, *, select: str, line: str) -> tuple[Mosfet, Mosfet]:
    """Drives `line` from `net` while `select` is high."""
    inner = f"{net}_buffered"
    return (
        follower(f"{net}_follower", gate=net, source=inner),
        mosfet(f"{net}_select", NFET_5V, drain=inner, gate=select, source=line, width=SELECT_WIDTH),
    )
