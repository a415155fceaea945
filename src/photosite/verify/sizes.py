"""A netlist's device under the stock library's name, with its sizes in micrometres."""

import math
import re
from collections.abc import Mapping

from photosite.pdk.devices import DIODE_AREA_SCALE, DIODE_PERIMETER_SCALE
from photosite.pdk.expressions import Scope
from photosite.verify.parts import CAPACITOR, DIODE, PREFIX, family_of, plain_model

_FIXED_WIDTH = re.compile(r"(res_x?high_po)_(\d)p(\d\d)")
# KLayout's netlists say A and P.
_OUTLINE = {"a": "area", "area": "area", "p": "perim", "pj": "perim", "perim": "perim"}
_SCALES = {"area": DIODE_AREA_SCALE, "perim": DIODE_PERIMETER_SCALE}
_PHOTODIODE_OUTLINE = {"area": 9.0, "perim": 12.0}
"""The PDK's photodiode has one size, which KLayout's netlists leave out."""


def number(expression: str, scope: Scope) -> float:
    value = scope.evaluate(expression)
    if math.isnan(value):
        raise ValueError(
            f"cannot work out {expression}. Allowed: a number, or arithmetic on defined parameters"
        )
    return value


def _outline(values: Mapping[str, str], scope: Scope) -> dict[str, float]:
    """Area and perimeter from the stock library's multiples, from metres or from micrometres."""
    sizes = {}
    for key, name in _OUTLINE.items():
        if key in values:
            value, scale = number(values[key], scope), _SCALES[name]
            if value > scale**0.7:
                sizes[name] = value / scale
            else:
                sizes[name] = value * scale if value < scale**-0.5 else value
    return sizes


def _rectangle(outline: Mapping[str, float]) -> dict[str, float]:
    area, mean_side = outline.get("area", 0), outline.get("perim", 0) / 4
    excess = round(mean_side**2 - area, 9)
    if min(area, mean_side) <= 0 or excess < 0:
        raise ValueError("gives no rectangle. Allowed: W and L, or a plate's area and perimeter")
    return {"w": mean_side - excess**0.5, "l": mean_side + excess**0.5}


def sized(
    model: str, values: Mapping[str, str], scope: Scope, scale: float
) -> tuple[str, dict[str, float]]:
    """The model and its sizes. `scale` is the netlist's unit of length, in metres."""
    if family_of(model) is DIODE:
        fixed = _PHOTODIODE_OUTLINE if model.lower().endswith("photodiode") else {}
        return model, fixed | _outline(values, scope)
    given = {key: number(values[key], scope) for key in ("w", "l") if key in values}
    if family_of(model) is CAPACITOR and not given and (outline := _outline(values, scope)):
        return model, _rectangle(outline)
    # No device is under a nanometre, so such a value is in metres whatever the scale.
    sizes = {key: v * 1e6 * (1 if v < 1e-3 else scale) for key, v in given.items()}
    if width := _FIXED_WIDTH.fullmatch(plain_model(model)):
        model, sizes["w"] = PREFIX + width[1], float(f"{width[2]}.{width[3]}")
    # The stock subcircuits default to 1 µm.
    return model, {"w": 1.0, "l": 1.0} | sizes
