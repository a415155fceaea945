"""From a sensor's 1.8 V input pins to the lines at `vddh` that cross it."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from functools import cache

from photosite.circuits.gates import inverter
from photosite.circuits.netlist import LOGIC_SUPPLY, Device, Diode, rewired
from photosite.circuits.sensor.cmos import Cmos, keeping, moving, phases
from photosite.circuits.sensor.plan import SUPPLIES, Block, Floor, Plan, Role, Tile, off, on
from photosite.pdk.devices import DIFFUSION_DIODE

PIN = "pin"
SHIFTER_WIDTH = 3.0
"""At 1.8 V on its gate, this NMOS overcomes the shifter's long PMOS at 5.5 V."""
SHIFTER_LOAD_LENGTH = 1.5
DRIVER_WIDTH = 2.0
ANTENNA_DIODE_SIDE = 0.5


def _antenna_diode() -> Diode:
    side = ANTENNA_DIODE_SIDE
    return Diode(
        name="antenna", model=DIFFUSION_DIODE, anode="vss", cathode=PIN, width=side, length=side
    )


def _shifter(logic: Cmos) -> list[Device]:
    """Makes `high` and `low` at `vddh` from the pin. Returns the devices on the 1.8 V side."""
    for output, other, gate in (("low", "high", PIN), ("high", "low", "inverse")):
        logic.nmos(output, gate, "vss", SHIFTER_WIDTH)
        logic.pmos(output, other, "vddh", length=SHIFTER_LOAD_LENGTH)
    thin = inverter("inverse", input=PIN, output="inverse")
    return [_antenna_diode(), *(rewired(device, {"vdd": LOGIC_SUPPLY}) for device in thin)]


@cache
def _buffer(outputs: tuple[str, ...]) -> Tile:
    logic = Cmos()
    thin = _shifter(logic)
    for output in outputs:
        source = logic.inv("high" if output == on(PIN) else "low")
        logic.inv(source, out=output, width=DRIVER_WIDTH)
    name = "_".join(["input", *(output.removeprefix(f"{PIN}_") for output in outputs)])
    return Tile(name=name, devices=(*thin, *logic.devices), top=(PIN, *outputs))


@cache
def _clock() -> Tile:
    """Each phase waits for the last line of the other, so that no load can make them overlap."""
    logic = Cmos()
    thin = _shifter(logic)
    for wanted, own, other in (("high", moving, keeping), ("low", keeping, moving)):
        line, inverse = own(PIN)
        logic.inv(logic.nand(wanted, other(PIN)[1]), out=line, width=DRIVER_WIDTH)
        logic.inv(line, out=inverse, width=DRIVER_WIDTH)
    return Tile(name="input_clock", devices=(*thin, *logic.devices), top=(PIN, *phases(PIN)))


def _input_blocks(pins: Iterable[str], used: Collection[str]) -> Iterator[Block]:
    for pin in pins:
        outputs = tuple(line(PIN) for line in (on, off) if line(pin) in used)
        is_clock = any(line in used for line in phases(pin))
        if is_clock or outputs:
            tile = _clock() if is_clock else _buffer(outputs)
            nets = {port: pin + port.removeprefix(PIN) for port in tile.top}
            yield Block(name=f"input_{pin}", tile=tile, nets=nets)
        elif pin in used:
            tile = Tile(name="input_diode", devices=(_antenna_diode(),), top=(PIN,))
            yield Block(name=f"input_{pin}", tile=tile, nets={PIN: pin})


def complete_plan(
    *,
    pitch: float,
    cols: int,
    floors: Sequence[Floor],
    blocks: Sequence[Block],
    pins: Mapping[str, Role],
) -> Plan:
    """Add the supply pins, and a buffer for each input whose `on`, `off` or `phases` are used."""
    tiles = [tile for floor in floors for tile in (floor.tile, floor.driver) if tile]
    used = {net for tile in tiles for net in tile.circuit.ports}
    used |= {line(pin) for tile in tiles for pin in tile.address for line in (on, off)}
    used |= {net for floor in floors for net in floor.ends.values()}
    used |= {each.nets.get(port, port) for each in blocks for port in each.tile.circuit.ports}
    inputs = list(_input_blocks((pin for pin, role in pins.items() if role == "input"), used))
    used |= {net for block in inputs for net in block.tile.buses}
    supplies: dict[str, Role] = {net: "power" for net in SUPPLIES[1:] if net in used}
    return Plan(
        pitch=pitch,
        cols=cols,
        floors=tuple(floors),
        blocks=(*inputs, *blocks),
        pins={**pins, **supplies, "vss": "ground"},
    )
