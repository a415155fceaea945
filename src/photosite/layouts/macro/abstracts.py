"""What a harness needs to know of a macro: a LEF abstract and a Verilog black box."""

import re
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path

from photosite.circuits.sensor.plan import Role
from photosite.pdk import layers
from photosite.pdk.geometry import Box
from photosite.pdk.layers import label_of, pin_of

_LAYERS = {
    "li1": layers.LI,
    "met1": layers.MET1,
    "met2": layers.MET2,
    "met3": layers.MET3,
    "met4": layers.MET4,
    "met5": layers.MET5,
}
_USES = {"power": "POWER", "ground": "GROUND"}


def _direction(role: Role) -> str:
    return role if role in ("input", "output") else "inout"


def _rectangle(box: Box) -> str:
    return f"RECT {' '.join(f'{side / 1000:.3f}' for side in box)} ;"


def lef(name: str, gds: Path, pins: Mapping[str, Role]) -> str:
    """The abstract of the top cell of `gds`. Nothing may be routed over it."""
    from klayout import db

    layout = db.Layout()
    layout.read(str(gds))
    cell = layout.top_cell()
    whole = cell.bbox()
    ports: dict[str, list[str]] = defaultdict(list)
    blocked = []
    for layer_name, layer in _LAYERS.items():
        shapes = [shape.bbox() for shape in cell.shapes(layout.layer(*pin_of(layer))).each()]
        for label in cell.shapes(layout.layer(*label_of(layer))).each(db.Shapes.STexts):
            for box in (each for each in shapes if each.contains(db.Point() + label.text_pos)):
                found = _rectangle(Box(box.left, box.bottom, box.right, box.top))
                ports[label.text_string] += [f"LAYER {layer_name} ;", found]
        blocked += [f"LAYER {layer_name} ;", _rectangle(Box(0, 0, whole.right, whole.top))]
    lines = ["VERSION 5.7 ;", f"MACRO {name}", "  CLASS BLOCK ;"]
    lines += [f"  SIZE {whole.right / 1000:.3f} BY {whole.top / 1000:.3f} ;"]
    for pin, role in pins.items():
        lines += [f"  PIN {pin}", f"    DIRECTION {_direction(role).upper()} ;"]
        lines += [f"    USE {_USES.get(role, 'SIGNAL')} ;", "    PORT"]
        lines += [*(f"      {line}" for line in ports[pin]), "    END", f"  END {pin}"]
    lines += ["  OBS", *(f"    {line}" for line in blocked), "  END"]
    return "\n".join([*lines, f"END {name}", "END LIBRARY", ""])


def _identifier(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]*", name) else f"\\{name} "


def verilog(name: str, pins: Mapping[str, Role]) -> str:
    """An empty module with the macro's ports."""
    declared = {
        pin: f"    {_direction(role)} wire {_identifier(pin)}" for pin, role in pins.items()
    }
    supplies = [f"{declared.pop(pin)}," for pin, role in pins.items() if role in _USES]
    lines = ["(* blackbox *)", f"module {_identifier(name)} (", "`ifdef USE_POWER_PINS", *supplies]
    return "\n".join([*lines, "`endif", ",\n".join(declared.values()), ");", "endmodule", ""])
