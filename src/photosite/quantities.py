"""Quantities as designers type them: "7.5um", "7.5 µm", "150n", "4.7fF", "238k", "1meg"."""

import math
import re
import unicodedata
from decimal import Decimal

_QUANTITY = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d{1,3})?)\s*(.*)")
_PREFIXES = {"": 0, "a": -18, "f": -15, "p": -12, "n": -9, "u": -6, "m": -3, "k": 3}
_PREFIXES |= {"meg": 6, "g": 9, "t": 12}
_SPELLINGS = {
    "um": ("m",),
    "degC": ("°c", "degc", "c"),
    "Hz": ("hz", "s/s"),
    "lux": ("lux", "lx"),
    "ohm": ("ohm", "ω"),
}


def parse_quantity(value: object, unit: str) -> float:
    """Return `value` as a finite number of `unit`, or raise ValueError with the reason.

    A bare number is already in `unit`. `unit` is "um" for lengths, "degC" for temperatures,
    an SI symbol otherwise, or "" for a plain number.
    """
    if isinstance(value, bool) or not isinstance(value, int | float | str):
        raise ValueError(f"{value!r} is not a number")
    try:
        number = _parse_text(value, unit) if isinstance(value, str) else float(value)
    except OverflowError:
        number = math.inf
    if not math.isfinite(number):
        raise ValueError(f"{value!r} is not a finite number")
    return number


def _parse_text(text: str, unit: str) -> float:
    plain = unicodedata.normalize("NFKC", text).replace("μ", "u").replace("−", "-").strip()
    match = _QUANTITY.fullmatch(plain)
    if not match:
        raise ValueError(f"{text!r} is not a number")
    number, suffix = Decimal(match[1]), match[2].replace(" ", "")
    if not suffix:
        return float(number)
    if suffix[0] == ",":
        raise ValueError(f"{text!r} has a comma; write a decimal point and no separators")
    if suffix == "M" or (suffix == "m" and unit == "um"):
        advice = "'um' or 'mm'" if unit == "um" else "'meg' for mega or 'm' for milli"
        raise ValueError(f"{text!r} is ambiguous: SPICE and SI read it differently. Use {advice}")
    for spelling in (*_SPELLINGS.get(unit, (unit.lower(),)), ""):
        # A lone "f" is femto, as in SPICE, although the farad is spelt the same.
        if not suffix.lower().endswith(spelling) or suffix == spelling == "f":
            continue
        prefix = suffix[: len(suffix) - len(spelling)]
        exponent = 6 if prefix == "M" else _PREFIXES.get(prefix.lower())
        # "5A" and "5F" name a unit, not atto or femto.
        if exponent is not None and (spelling or prefix not in ("A", "F", "T")):
            return float(number.scaleb(exponent + (6 if unit == "um" else 0)))
    expected = f"a value in {unit}" if unit else "a plain number"
    raise ValueError(f"{text!r} has the wrong unit; expected {expected}")
