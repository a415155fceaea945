"""Limits on fractions and percentages, which are easily typed a hundred times off.

A fraction, a ratio and a count all have the unit "", so the words of a metric's name tell them
apart.
"""

from decimal import Decimal

from photosite.quantities import parse_quantity

_COUNTS = {"code", "codes", "count", "wrong", "unlike", "reads", "beacons", "ids", "shapes"}
_OTHER_UNITS = {"blur", "margin"}
"""Pixels and σ."""
_FRACTIONS = {"yield", "fill", "fraction", "share", "contrast", "error"}
"""With the unit "", these stay at 1 or below."""
_RATIOS = _FRACTIONS | {"ratio"}
_LARGE_PERCENTAGES = {"yield", "fill", "monotonic", "efficiency", "found", "clipped", "brightest"}
"""With the unit "%", these are far above 1."""


def _words(metric: str) -> set[str]:
    return set(metric.lower().split("_"))


def has_percent_sign(value: object) -> bool:
    return isinstance(value, str) and value.rstrip().endswith(("%", "\N{FULLWIDTH PERCENT SIGN}"))


def parse_bound(value: object, metric: str, unit: str) -> float:
    """A limit in the metric's own `unit`, or ValueError. "99%" is 0.99 of a plain number."""
    if unit or not has_percent_sign(value):
        return parse_quantity(value, unit)
    words = _words(metric)
    if words & (_COUNTS | _OTHER_UNITS) and not words & _RATIOS:
        raise ValueError(f"{value!r} has the wrong unit; {metric} is not a fraction")
    # In decimal, so that "99.3%" is the very number 0.993, and a yield of 993 in 1000 meets it.
    return float(Decimal(repr(parse_quantity(value, "%"))) / 100)


def doubt(value: object, metric: str, unit: str, *, only_floor: bool) -> str:
    """Why a bare number is almost surely meant a hundred times larger or smaller; or nothing.

    `only_floor` says that it is a `min` with no `max`. An error may well be held below 1%, but
    nobody asks only that a figure exceed 1%.
    """
    if unit not in ("", "%") or has_percent_sign(value):
        return ""
    number, words = parse_quantity(value, unit), _words(metric)
    is_large = bool(words & _LARGE_PERCENTAGES) or {"share", "read"} <= words
    if unit == "%" and 0 < number <= 1 and (only_floor or is_large):
        meant, asked = 100 * number, number
    elif not unit and number > 1 and words & _FRACTIONS and not words & (_COUNTS | {"ratio"}):
        meant, asked = number, 100 * number
    else:
        return ""
    return (
        f"{number:g} asks for {asked:g}%, since {metric} is "
        f'{"in percent" if unit else "a fraction"}. Write "{meant:g}%" if you mean that, or '
        f'"{asked:g}%" to keep it'
    )
