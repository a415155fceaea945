"""Numbers as people read them: three or four digits and an SI prefix."""

import math
import re

_PREFIXES = {-18: "a", -15: "f", -12: "p", -9: "n", -6: "µ", -3: "m", 0: "", 3: "k", 6: "M", 9: "G"}
_TAKES_PREFIX = re.compile(r"(V|A|s|F|J|W|Hz|ohm|C|H|S)(?![A-Za-z^])")
_SYMBOLS = {"um": "µm", "^2": "²", "ohm": "Ω", "degC": "°C", "sqrt(Hz)": "√Hz", "e-": "e⁻"}


def symbol(unit: str) -> str:
    """The typeset form of a stored unit."""
    for plain, typeset in _SYMBOLS.items():
        unit = re.sub(rf"(?<![A-Za-z]){re.escape(plain)}|(?=\^){re.escape(plain)}", typeset, unit)
    return unit


def scale_for(magnitude: float, unit: str) -> tuple[float, str]:
    """What to divide by, and the prefixed unit, so that `magnitude` reads well."""
    if not _TAKES_PREFIX.match(unit) or magnitude == 0:
        return 1.0, symbol(unit)
    # Rounded first, so that 999.96 m becomes 1, not 1000 m.
    exponent = 3 * math.floor(math.log10(float(f"{abs(magnitude):.4g}")) / 3)
    exponent = min(max(exponent, min(_PREFIXES)), max(_PREFIXES))
    return 10.0**exponent, _PREFIXES[exponent] + symbol(unit)


def quantity(value: float, unit: str = "") -> str:
    """`value` with its unit, such as "4.7 fF"."""
    scale, prefixed = scale_for(value, unit)
    scaled = value / scale
    number = f"{scaled:,.0f}" if 1e4 <= abs(scaled) < 1e9 else f"{scaled:.4g}"
    return f"{number} {prefixed}".strip()


def bounds(low: float | None, high: float | None, unit: str) -> str:
    """A spec limit in words."""
    if low is not None and high is not None:
        return f"{quantity(low, unit)} to {quantity(high, unit)}"
    if low is not None:
        return f"≥ {quantity(low, unit)}"
    return "" if high is None else f"≤ {quantity(high, unit)}"
