"""Fitting the fast model to conversions in ngspice, and checking it on other codes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import NDArray

from photosite.sims.benches.sar_adc.core import Array
from photosite.sims.benches.sar_adc.decks import Rig, Words
from photosite.sims.sar_model import SarModel

Integers = NDArray[np.int64]

FIT_POINTS = 8
DEGREE = 4
FIRST_BRACKET = 1.5
"""LSB under an input within which its code's transition is sought."""
BISECTIONS = 5
RANDOM_CHECKS = 5
MARGINS = (0.05, 0.1, 0.2, 0.4, 0.8, 1.6, 3.2, 6.4)
"""LSB on either side of a predicted transition, tried in turn."""
DECKS = 2
"""Conversions are shared between this many decks, whatever the machine, so that results repeat."""


def convert(rig: Rig, name: str, inputs: Sequence[float] | Array, words: Words) -> Integers:
    """The codes that the mixed basis gives."""
    parts = [part for part in np.array_split(np.asarray(inputs), DECKS) if part.size]
    decks = [
        rig.conversions(f"{name}_{at}", "mixed", list(part), words) for at, part in enumerate(parts)
    ]
    runs = rig.run_conversions(decks, [part.size for part in parts])
    return np.concatenate([rig.codes(waves) for waves in runs])


@dataclass(frozen=True)
class Fit:
    model: SarModel
    codes: Integers
    """The codes whose transitions it was fitted to."""


def fit(rig: Rig, linear: SarModel, words: Words) -> Fit:
    """Find some transitions by bisection, and fit the curve from charge to volts through them."""
    p = rig.adc.p
    # Chebyshev's spacing keeps a polynomial honest at the ends of the range.
    high = p.input_range * (
        0.5 - 0.475 * np.cos(np.pi * (np.arange(FIT_POINTS) + 0.2) / (FIT_POINTS - 0.6))
    )
    codes = convert(rig, "fit_start", high, words)
    # The wide code under an uncorrected boundary is no guide to where its transition is.
    low = high - p.lsb * (
        FIRST_BRACKET + (0 if p.calibrates else 1) * p.boundary_step * _under_a_boundary(rig, codes)
    )
    for round_ in range(BISECTIONS):
        middle = (low + high) / 2
        reached = convert(rig, f"fit_round{round_}", middle, words) >= codes
        low, high = np.where(reached, low, middle), np.where(reached, middle, high)

    inside = (codes > 0) & (codes < (1 << p.bits) - 1)
    charges = linear.transitions(words)[0, codes[inside] - 1] / p.lsb
    if np.unique(charges).size <= DEGREE:
        return Fit(linear, codes)
    curve = Polynomial.fit(charges, ((low + high) / 2)[inside], DEGREE)
    return Fit(replace(linear, to_volts=curve), codes)


def _under_a_boundary(rig: Rig, codes: Integers) -> NDArray[np.bool_]:
    return np.asarray((codes + 1) % ((1 << rig.adc.p.bits) // rig.adc.p.pieces) == 0)


@dataclass(frozen=True)
class Agreement:
    codes: Integers
    margins: Array
    """For each code, the least of MARGINS that brackets its transition; infinite if none does."""


def check(rig: Rig, fitted: Fit, words: Words) -> Agreement:
    """Convert just under and over predicted transitions: each boundary's, and some at random."""
    p, count = rig.adc.p, 1 << rig.adc.p.bits
    boundaries = np.arange(1, p.pieces) * count // p.pieces
    others = np.setdiff1d(np.arange(count // 32, count - count // 32), [*boundaries, *fitted.codes])
    rng = np.random.default_rng(abs(rig.adc.setup.conditions.seed))
    codes = np.concatenate([boundaries, rng.choice(others, RANDOM_CHECKS, replace=False)])
    levels = fitted.model.transitions(words)[0, codes - 1]
    sides = np.array([[-1], [1]])
    margins = np.full((2, codes.size), np.inf)
    for round_, margin in enumerate(MARGINS):
        open_ = np.isinf(margins)
        if not open_.any():
            break
        found = np.zeros(margins.shape, dtype=np.int64)
        found[open_] = convert(
            rig, f"check_round{round_}", (levels + sides * margin * p.lsb)[open_], words
        )
        margins[open_ & ((found >= codes) == (sides > 0))] = margin
    return Agreement(codes, margins.max(axis=0))
