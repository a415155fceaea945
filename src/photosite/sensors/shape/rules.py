"""What the pulses do to a picture of bright and dark pixels."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from photosite.circuits.shape_pixel import NEIGHBOURS
from photosite.circuits.shape_sensor import RULES, Rule, ShapeSensorParameters

Array = NDArray[np.float64]
Flags = NDArray[np.bool_]
Thresholds = Mapping[Rule, float | Array]
"""Above so many bright neighbours, a pixel has *many*."""


def ideal_thresholds(p: ShapeSensorParameters) -> Thresholds:
    return {rule: p.threshold(rule) for rule in RULES}


def program(p: ShapeSensorParameters) -> tuple[Rule, ...]:
    """The pulses of a frame in the design's mode."""
    if p.mode == "barycenter":
        step: tuple[Rule, ...] = ("shrink", "restore")
        return step * p.steps
    return () if p.mode == "display" else (p.mode,) * (1 if p.mode == "edge" else p.steps)


def bright_neighbours(bright: Flags) -> NDArray[np.int64]:
    """Beyond the array, all is dark."""
    (rows, cols), padded = bright.shape, np.pad(bright, 1).astype(np.int64)
    views = [padded[1 + each.down :, 1 + each.right :][:rows, :cols] for each in NEIGHBOURS]
    return np.asarray(sum(views))


def decided(rule: Rule, bright: Flags, many: Flags, old: Flags) -> Flags:
    """The state after a pulse. `old` is the state before the last one."""
    if rule == "expand":
        return bright | many
    if rule == "restore":
        return bright | (old & ~many)
    return bright & (many if rule == "shrink" else ~many)


def history(bright: Flags, rules: Sequence[Rule], thresholds: Thresholds) -> Flags:
    """The picture at first and after each pulse. All pixels change at once."""
    states, old = [bright], bright
    for rule in rules:
        now = states[-1]
        old = old if rule == "restore" else now
        states.append(decided(rule, now, bright_neighbours(now) > thresholds[rule], old))
    return np.array(states)
