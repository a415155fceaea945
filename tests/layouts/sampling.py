"""Seeded designs from all over each kind's declared ranges, with the ends favoured."""

import math
import random
import re
from typing import Literal, get_args, get_origin

import photosite
from photosite.schema import OneOf, Range

SMALL_ARRAY = Range(2, 5, step=1)
MOST_REFUSALS = 200


def _number(allowed, rng):
    low, high = allowed.low, allowed.high
    # Some ranges span decades, and a layout changes most at their low end.
    by_ratio = math.exp(rng.uniform(math.log(low), math.log(high))) if low > 0 else low
    value = rng.choice([low, high, rng.uniform(low, high), by_ratio])
    return round(round(value / allowed.step) * allowed.step, 3) if allowed.step else value


def _value(name, field, rng):
    if name in ("rows", "cols"):
        return _number(SMALL_ARRAY, rng)
    if get_origin(field.annotation) is Literal:
        return rng.choice(get_args(field.annotation))
    if field.annotation is bool:
        return rng.choice([False, True])
    if field.annotation == tuple[int, ...]:
        count = rng.randint(1, 3)
        return [rng.randint(1, 12 // count + count - 1) for _ in range(count)]
    for allowed in field.metadata:
        if isinstance(allowed, OneOf):
            return rng.choice(allowed.values)
        if isinstance(allowed, Range):
            return field.default if rng.random() < 0.2 else _number(allowed, rng)
    return field.default


def suggested_pitch(refusal):
    found = re.search(r"smallest pitch that fits is ([\d.]+) um", str(refusal))
    return found and float(found[1])


def accepted_values(kind, seed):
    """Parameters that load. As a user would, it changes those that a refusal names."""
    rng, fields = random.Random(f"{kind.name} {seed}"), kind.parameters.model_fields
    values = {name: _value(name, field, rng) for name, field in fields.items()}
    for _ in range(MOST_REFUSALS):
        try:
            photosite.load_design(kind.name, values)
        except photosite.InputError as refusal:
            named = [name for name in fields if re.search(rf"\b{name}\b", str(refusal))]
            assert named, f"the refusal names no parameter: {refusal}"
            if pitch := suggested_pitch(refusal):
                values["pitch"] = pitch
                photosite.load_design(kind.name, values)
            else:
                # The cause may be a parameter that limits the named one.
                for name in (named[0], rng.choice(list(fields))):
                    values[name] = _value(name, fields[name], rng)
        else:
            return values
    raise AssertionError(f"nothing is accepted near {values}")
