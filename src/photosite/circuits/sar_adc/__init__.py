"""A column SAR ADC with adaptive reset calibration, with the controller and ramp that it shares."""

from photosite.circuits.netlist import LOGIC_SUPPLY, Circuit, Device, rewired
from photosite.circuits.sar_adc import analog
from photosite.circuits.sar_adc.column import column_logic
from photosite.circuits.sar_adc.controller import controller
from photosite.circuits.sar_adc.parameters import FINE_BITS, SarAdcParameters

__all__ = ["SarAdcParameters", "analog_column", "sar_adc"]


def analog_column(p: SarAdcParameters) -> list[analog.Part]:
    """A column's transistors and capacitors."""
    parts = [
        *analog.dac(p),
        *analog.column_comparator(p),
        *analog.hold_capacitor(p),
        *analog.sampling_switches(p),
        *analog.boost_capacitors(p),
    ]
    idle = {} if p.calibrates else {f"d{bit}": "vss" for bit in range(FINE_BITS)}
    return [rewired(part, idle) for part in parts]


def sar_adc(p: SarAdcParameters) -> Circuit:
    """The netlist of one column and all that columns share."""
    ramp = analog.ramp(p) if p.calibrates else []
    devices: list[Device] = [*analog_column(p), *ramp, *column_logic(p), *controller(p)]
    return Circuit(
        ports=(
            "in",
            *(f"b{bit}" for bit in range(p.bits)),
            *("valid", "read", "clk", "init"),
            *(("calibrate", "busy_next") if p.calibrates else ()),
            *("vref", "vdd", LOGIC_SUPPLY, "vss"),
        ),
        devices=tuple(devices),
    )
