"""A row of column ADCs with their one controller and ramp, as a floor of a sensor."""

from photosite.circuits.netlist import Circuit, Device, Instance, nets_of
from photosite.circuits.sar_adc import SarAdcParameters, analog, analog_column
from photosite.circuits.sar_adc.column import column_logic
from photosite.circuits.sar_adc.controller import controller
from photosite.circuits.sensor.plan import SUPPLIES, Floor, Role, Tile

SHARED_NAMES = {
    "vdd": "avdd",
    **{net: f"adc_{net}" for net in ("vref", "clk", "init", "calibrate", "valid")},
}


def converter_pins(p: SarAdcParameters) -> dict[str, Role]:
    inputs = ("adc_clk", "adc_init", *(("adc_calibrate",) if p.calibrates else ()))
    outputs = ("adc_valid", *(f"b{bit}" for bit in range(p.bits)))
    roles: dict[Role, tuple[str, ...]] = {
        "input": inputs,
        "output": outputs,
        "analog": ("adc_vref",),
    }
    return {pin: role for role, pins in roles.items() for pin in pins}


def converter_floor(p: SarAdcParameters, cols: int, every: int = 1) -> Floor:
    """An ADC for each `every` columns, on the first one's nets `level` and `read`."""
    own: list[Device] = [*analog_column(p), *column_logic(p)]
    once: list[Device] = [*(analog.ramp(p) if p.calibrates else ()), *controller(p)]
    own_nets, once_nets = (
        dict.fromkeys(net for device in devices for net in nets_of(device))
        for devices in (own, once)
    )
    outer = {"in", "read", "busy", "busy_next", *SUPPLIES, *SHARED_NAMES, *converter_pins(p)}
    column = Circuit(tuple(n for n in own_nets if n in outer or n in once_nets), tuple(own))
    shared = Circuit(tuple(n for n in once_nets if n in outer or n in own_nets), tuple(once))

    def instance(name: str, cell: str, circuit: Circuit, nets: dict[str, str]) -> Instance:
        wiring = tuple((SHARED_NAMES | nets).get(port, port) for port in circuit.ports)
        return Instance(name=name, cell=cell, circuit=circuit, nets=wiring)

    places = range(0, cols, every)
    devices = [instance("shared", "adc_shared", shared, {"busy": "busy_0"})]
    for at in places:
        nets = {"in": f"level_{at}", "read": f"read_{at}", "busy": f"busy_{at}"}
        nets["busy_next"] = f"busy_{at + every}" if at != places[-1] else "vss"
        devices.append(instance(f"column{at}", "adc_column", column, nets))
    tile = Tile(
        name="converters",
        devices=tuple(devices),
        across=tuple(converter_pins(p)),
        top=tuple(f"level_{at}" for at in places),
        bottom=tuple(f"read_{at}" for at in places),
    )
    return Floor(tile=tile, span=cols)
