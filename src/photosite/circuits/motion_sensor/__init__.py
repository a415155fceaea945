"""The motion-adaptive sensor of Hamamoto, Aizawa and Hatori: each pixel has its own exposure.

Under the pixels are the analog memory, and in each column the subtractor, three comparators, the
flag, the output stage and a stage of both shift registers. Four lines run down a column:

    out      I_PD, from the pixel
    level    I_Cst, and I_PD once that is stored in its place: both pass the same follower
    change   I_t, the fall of `level`
    probe    I_Cm, and then I_t through a copy of that cell's follower
"""

from photosite.circuits.motion_sensor import analog, control
from photosite.circuits.motion_sensor.parameters import MotionSensorParameters
from photosite.circuits.netlist import Circuit
from photosite.circuits.sensor import periphery
from photosite.circuits.sensor.inputs import complete_plan
from photosite.circuits.sensor.plan import Floor, Plan, Role, on

__all__ = ["MotionSensorParameters", "motion_sensor", "plan"]

PHASES = ("select", "recall", "zero", "store", "compare", "decide", "force", "reset", "update")
SCANNING = ("skip", "scan_start", "scan_clock", "skip_start", "skip_clock")


def plan(p: MotionSensorParameters) -> Plan:
    rows = periphery.address_pins("row", p.rows)
    pixel_driver = periphery.row_driver(rows, ("select",))
    deciding = (
        analog.subtractor(p),
        analog.motion_comparators(),
        analog.saturation_comparator(),
        control.flag(),
    )
    floors = [
        Floor(tile=periphery.pixel_tile(p.pixel()), rows=p.rows, driver=pixel_driver),
        Floor(tile=analog.loads()),
        Floor(tile=analog.memory(p), rows=p.rows, driver=control.memory_driver(rows)),
        *(Floor(tile=tile) for tile in (*deciding, analog.outputs(p))),
        Floor(
            tile=control.registers(), ends={"scanned": on("scan_start"), "token": on("skip_start")}
        ),
    ]
    outputs = (f"out_{name}" for name in analog.OUTPUTS)
    pins: dict[str, Role] = {
        **dict.fromkeys((*rows, *PHASES, *SCANNING), "input"),
        **dict.fromkeys((*outputs, "bias", "bias_p", "vmotion", "vsaturation"), "analog"),
        "flag": "output",
    }
    blocks = [periphery.bias_block({"bias_p": 1}), analog.upper_mirror(), analog.threshold_steps()]
    return complete_plan(pitch=p.pitch, cols=p.cols, floors=floors, blocks=blocks, pins=pins)


def motion_sensor(p: MotionSensorParameters) -> Circuit:
    """The netlist of the whole sensor."""
    return plan(p).circuit()
