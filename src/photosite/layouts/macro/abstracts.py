"""What a harness needs to know of a macro: a LEF abstract and a Verilog black box."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path

from photosite.circuits.netlist import Circuit, Diode, Instance, Mosfet
from photosite.circuits.sensor.plan import Role
from photosite.pdk import layers
from photosite.pdk.devices import DIFFUSION_LENGTH
from photosite.pdk.geometry import Box
from photosite.pdk.layers import label_of, pin_of

PIN_CLEARANCE = 400
"""From a pin to the obstruction on its layer (m4.5b)."""
_LAYERS = {
    "li1": layers.LI,
    "met1": layers.MET1,
    "met2": layers.MET2,
    "met3": layers.MET3,
    "met4": layers.MET4,
    "met5": layers.MET5,
}
_USES = {"power": "POWER", "ground": "GROUND"}
_KEYWORDS = re.compile(
    r"""accept_on|alias|always(_comb|_ff|_latch)?|and|assert|assign|assume|automatic|before|begin
    |bind|bins|binsof|bit|break|buf(if[01])?|byte|case[xz]?|cell|chandle|checker|class|clocking
    |r?[cnp]mos|config|const|constraint|context|continue|cover(group|point)?|cross|deassign|default
    |defparam|design|disable|dist|do|edge|else|end[a-z]*|enum|event|eventually|expect|export|extends
    |extern|final|first_match|for(ce|each|ever|k|kjoin)?|function|generate|genvar|global|highz[01]
    |iff?|ifnone|(ignore|illegal)_bins|implements|implies|import|incdir|include|initial|inout|input
    |inside|instance|int|integer|interconnect|interface|intersect|join(_any|_none)?|large|let
    |liblist|library|local|localparam|logic|longint|(macro)?module|matches|medium|modport|nand
    |negedge|nettype|new|nexttime|nor|(no)?showcancelled|not(if[01])?|null|or|output|package|packed
    |parameter|posedge|primitive|priority|program|property|protected|pull([01]|down|up)
    |pulsestyle_on(detect|event)|pure|rand(c|case|sequence)?|real(time)?|ref|reg|reject_on|release
    |repeat|restrict|return|r?tran(if[01])?|s_(always|eventually|nexttime|until|until_with)|scalared
    |sequence|short(int|real)|(un)?signed|small|soft|solve|specify|specparam|static|string
    |strong[01]?|struct|super|supply[01]|sync_(accept|reject)_on|table|tagged|task|this|throughout
    |time(precision|unit)?|tri([01]|and|or|reg)?|type(def)?|union|unique0?|until(_with)?|untyped|use
    |u?wire|var|vectored|virtual|void|wait(_order)?|wand|weak[01]?|while|wildcard|with(in)?|wor
    |xn?or""",
    re.VERBOSE,
)
"""Of Verilog and SystemVerilog."""

Areas = Counter[tuple[str, str]]
"""Square nanometres by net and by LEF's keyword."""


def _direction(role: Role) -> str:
    return role if role in ("input", "output") else "inout"


def _on_layer(layer: str, box: Box) -> list[str]:
    return [f"LAYER {layer} ;", f"  RECT {' '.join(f'{side / 1000:.3f}' for side in box)} ;"]


def _antenna_areas(circuit: Circuit, known: dict[str, Areas]) -> Areas:
    """The gates and the diffusion on each port, standard cells aside."""
    areas, ports = Areas(), set(circuit.ports)
    for device in circuit.devices:
        if isinstance(device, Mosfet):
            areas[device.gate, "GATE"] += round(device.width * device.length * 1e6)
            for net in (device.source, device.drain):
                areas[net, "DIFF"] += round(device.width * DIFFUSION_LENGTH / 2 * 1e6)
        elif isinstance(device, Diode):
            areas[device.cathode, "DIFF"] += round(device.width * device.length * 1e6)
        elif isinstance(device, Instance):
            if device.cell not in known:
                known[device.cell] = _antenna_areas(device.circuit, known)
            outer = dict(zip(device.circuit.ports, device.nets, strict=True))
            for (net, kind), area in known[device.cell].items():
                areas[outer[net], kind] += area
    return Areas({key: area for key, area in areas.items() if key[0] in ports})


def _pin(name: str, role: Role, shapes: list[str], areas: Areas) -> Iterator[str]:
    yield f"PIN {name}"
    yield f"  DIRECTION {_direction(role).upper()} ;"
    yield f"  USE {_USES.get(role, 'SIGNAL')} ;"
    for kind in () if role in _USES else ("GATE", "DIFF"):
        if area := areas[name, kind]:
            yield f"  ANTENNA{kind}AREA {area / 1e6:.4f} ;"
    yield from ("  PORT", *(f"    {line}" for line in shapes), "  END", f"END {name}")


def lef(name: str, gds: Path, pins: Mapping[str, Role], circuit: Circuit) -> str:
    """The abstract of the macro in `gds`, whose pins are at the bottom. No wire may cross it."""
    from klayout import db

    layout = db.Layout()
    layout.read(str(gds))
    cell = layout.top_cell()
    width, height = cell.bbox().right, cell.bbox().top
    shapes: dict[str, list[str]] = defaultdict(list)
    blocked = []
    for layer_name, layer in _LAYERS.items():
        boxes = [shape.bbox() for shape in cell.shapes(layout.layer(*pin_of(layer))).each()]
        for label in cell.shapes(layout.layer(*label_of(layer))).each(db.Shapes.STexts):
            at = next(box for box in boxes if box.contains(label.bbox().center()))
            shapes[label.text_string] += _on_layer(
                layer_name, Box(at.left, at.bottom, at.right, at.top)
            )
        bottom = max((box.top + PIN_CLEARANCE for box in boxes), default=0)
        blocked += _on_layer(layer_name, Box(0, bottom, width, height))
    areas = _antenna_areas(circuit, {})
    body = [
        *("CLASS BLOCK ;", f"FOREIGN {name} ;", "ORIGIN 0 0 ;"),
        f"SIZE {width / 1000:.3f} BY {height / 1000:.3f} ;",
        *(line for pin, role in pins.items() for line in _pin(pin, role, shapes[pin], areas)),
        *("OBS", *(f"  {line}" for line in blocked), "END"),
    ]
    header = ("VERSION 5.7 ;", 'BUSBITCHARS "[]" ;', 'DIVIDERCHAR "/" ;', f"MACRO {name}")
    return "\n".join([*header, *(f"  {line}" for line in body), f"END {name}", "END LIBRARY", ""])


def _identifier(name: str) -> str:
    is_plain = re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]*", name) and not _KEYWORDS.fullmatch(name)
    return name if is_plain else f"\\{name} "


def verilog(name: str, pins: Mapping[str, Role]) -> str:
    """An empty module with the macro's ports. Names that Verilog would misread are escaped."""
    ports = {pin: f"    {_direction(role)} wire {_identifier(pin)}" for pin, role in pins.items()}
    supplies = [f"{ports.pop(pin)}," for pin, role in pins.items() if role in _USES]
    lines = ["(* blackbox *)", f"module {_identifier(name)} (", "`ifdef USE_POWER_PINS", *supplies]
    return "\n".join([*lines, "`endif", ",\n".join(ports.values()), ");", "endmodule", ""])
