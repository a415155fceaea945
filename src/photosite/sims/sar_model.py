"""A charge-domain model of the SAR ADC, vectorized over inputs and over columns.

Charges are in about LSB. A trial compares the held input with the charge of the bits that are
high now, less that of the bits that were high during the last reset. One polynomial, fitted to
ngspice, takes that charge to input volts: it holds the gain, the offset, the comparator's
voltage-dependent capacitance and kickback, and the sampling switch's injection.
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import ArrayLike, NDArray

from photosite.circuits.sar_adc.analog import RAMP_STEP
from photosite.circuits.sar_adc.parameters import FINE_BITS, WINDOW_BITS, SarAdcParameters
from photosite.circuits.sar_adc.sequence import LOCK_BIT

Array = NDArray[np.float64]
Integers = NDArray[np.int64]


@dataclass(frozen=True)
class Noise:
    """Volts RMS at the input."""

    sampling: float = 0.0
    reset: float = 0.0
    comparator: float = 0.0


def corrections(p: SarAdcParameters, words: ArrayLike) -> Integers:
    """The pattern that each piece holds during reset, from the stored words on the last axis."""
    stored = np.asarray(words, dtype=np.int64)
    if p.calibration == "per_boundary":
        return np.concatenate([np.zeros_like(stored[..., :1]), stored], axis=-1)
    excess = stored.sum(axis=-1, keepdims=True)
    return np.asarray(excess * np.arange(p.pieces) % (1 << p.correction_bits))


@dataclass(frozen=True)
class SarModel:
    p: SarAdcParameters
    weights: Array
    """By column and DAC bit."""
    to_volts: Polynomial

    def _charge(self, patterns: ArrayLike) -> Array:
        """By column and pattern. `patterns` is one row for all columns, or a row for each."""
        bits = np.atleast_2d(patterns)[..., None] >> np.arange(self.weights.shape[1]) & 1
        return np.asarray((bits @ self.weights[..., None])[..., 0])

    def trial_charges(self, words: ArrayLike) -> Array:
        """By column and code: what the input is compared with when that code is tried."""
        codes = np.arange(1 << self.p.bits)
        held = self._charge(corrections(self.p, words))
        return self._charge(codes << FINE_BITS) - held[:, codes * self.p.pieces >> self.p.bits]

    def transitions(self, words: ArrayLike) -> Array:
        """By column: the least input that gives each code from 1 up.

        A later trial cannot undo an earlier one, so each level is confined between its elders.
        """
        levels = self.to_volts(self.trial_charges(words))
        ends = np.full((len(levels), 1), np.inf)
        levels = np.concatenate([-ends, levels[:, 1:], ends], axis=1)
        for bit in reversed(range(self.p.bits)):
            step = 1 << bit
            elders = levels[:, :: 2 * step]
            levels[:, step :: 2 * step] = np.clip(
                levels[:, step :: 2 * step], elders[:, :-1], elders[:, 1:]
            )
        return np.asarray(levels[:, 1:-1])

    def convert(self, inputs: Array, words: ArrayLike, noise: Noise, seed: int) -> Integers:
        """The first column's codes for `inputs`."""
        draw = np.random.default_rng(seed).standard_normal
        levels = self.to_volts(self.trial_charges(words)[0])
        held = inputs + noise.sampling * draw(inputs.size)
        codes = np.zeros(inputs.size, dtype=np.int64)
        resets = len(self.p.top_bits) + 1 if self.p.calibrates else 1
        for trial, bit in enumerate(reversed(range(self.p.bits))):
            if trial < resets:
                left_by_reset = noise.reset * draw(inputs.size)
            level = levels[codes | 1 << bit] + left_by_reset + noise.comparator * draw(inputs.size)
            codes |= (held > level) << bit
        return codes

    def calibrate(self, noise: Noise, seed: int) -> Integers:
        """The words that each column stores: the controller's program, step for step."""
        p, columns, rng = self.p, len(self.weights), np.random.default_rng(seed)
        slope = float(np.diff(self.to_volts(np.array([0, 1 << p.bits])))[0]) / (1 << p.bits)
        piece_size = 1 << p.top_bits[0]

        def disturbance(volts: float) -> Array:
            return rng.standard_normal((columns, 1)) * volts / slope

        def reading(held: Array, forced: int, during_reset: int) -> Integers:
            floor = self._charge(during_reset) + disturbance(noise.reset)
            kept = np.zeros((columns, 1), dtype=np.int64)
            for bit in reversed(range(WINDOW_BITS)):
                level = self._charge(forced | kept | 1 << bit) - floor
                kept |= (held > level + disturbance(noise.comparator)) << bit
            return kept

        words = np.zeros((columns, p.words + 1), dtype=np.int64)
        for word in range(1, p.words + 1):
            above = word * piece_size
            below = above - (1 << WINDOW_BITS)
            held = self._charge(below | 1 << LOCK_BIT) + rng.uniform(0, RAMP_STEP, (columns, 1))
            total = (words[:, word - 1, None] << p.fraction_bits) + p.averaging // 2
            for _ in range(p.averaging):
                total += reading(held, below, 0) - reading(held, above, 1 << WINDOW_BITS)
            words[:, word] = (total[:, 0] >> p.fraction_bits) % (1 << p.word_bits)
        return words[:, 1:]
