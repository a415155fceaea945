"""The conversion in NumPy: the ideal rule, and the circuit as it was fitted to ngspice.

An LSB is a 255th of what the whole DAC draws in the last step.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
import scipy
from numpy.typing import ArrayLike, NDArray

from photosite.circuits.integrating_adc_sensor import BITS, FRACTIONS, bits_of, units_of
from photosite.sensors.curve import Curve
from photosite.sensors.mismatch import Chip

Array = NDArray[np.float64]
Codes = NDArray[np.int64]

CODES = 1 << BITS
IDEAL_WEIGHTS = np.outer(FRACTIONS, 2.0 ** np.arange(BITS))
"""LSB by step and bit."""
SPANS: Array = np.diff([0, *FRACTIONS])
"""The share of the exposure between each read and the one before."""


def ones(codes: ArrayLike) -> Codes:
    """With a last axis for the bits, lowest first."""
    return np.asarray(np.asarray(codes)[..., None] >> np.arange(BITS) & 1)


def deciding_step(codes: ArrayLike) -> Codes:
    """The step in which each code is told from the one below: that of its lowest 1."""
    return np.asarray((BITS - 1 - ones(codes).argmax(axis=-1)) // 2)


def approximate(reads: ArrayLike, weights: Array = IDEAL_WEIGHTS) -> tuple[Codes, Array]:
    """The codes, and the eight thresholds, for the LSB that each step reads. A tie gives 1.

    `weights` is by step and bit, and may have a third axis for the columns.
    """
    levels = np.asarray(reads, dtype=float)
    codes, thresholds = np.zeros(levels.shape[1:], dtype=np.int64), []
    for step, level in enumerate(levels):
        decided = range(bits_of(step)[0] + 1, BITS)
        kept = sum(((codes >> bit & 1) * weights[step, bit] for bit in decided), 0 * level)
        for bit in bits_of(step):
            thresholds.append(trial := kept + weights[step, bit])
            codes |= (level >= trial) << bit
            kept = np.where(level >= trial, trial, kept)
    return codes, np.array(thresholds)


class Conversion(NamedTuple):
    codes: Codes
    volts: Array
    """At the analog output."""


@dataclass(frozen=True)
class Noise:
    """RMS values."""

    reset: float
    """Electrons."""
    read: float
    """LSB, in each read."""
    output: float
    """Volts at the analog output."""


@dataclass(frozen=True)
class Pattern:
    """The mismatch of one chip."""

    digital: Chip
    """Its offsets are LSB."""
    analog: Chip
    weights: Array
    """Each capacitor's share of its nominal value, by bit and column."""

    @staticmethod
    def draw_weights(unit_sigma: float, cols: int, rng: np.random.Generator) -> Array:
        sigmas = [[unit_sigma / math.sqrt(units_of(bit))] for bit in range(BITS)]
        return rng.normal(1, sigmas, (BITS, cols))


@dataclass(frozen=True)
class Model:
    balance: Curve
    """For the electrons in a diode, the LSB that the DAC must draw to trip the comparator."""
    drop: Curve
    """The same to volts on the column."""
    output: Curve
    """The same to volts at the analog output."""
    loss: float
    """The share of those electrons that each read takes."""
    injected: float
    """The electrons that each read adds."""
    dark_current: float
    """Electrons a second."""
    weights: Array
    """LSB by step and bit."""
    trim_weight: float
    """LSB for each volt of trim."""
    trims: Array
    """Volts by step."""
    noise: Noise | None = None
    pattern: Pattern | None = None

    def with_offset(self, lsb: float) -> Self:
        """With every read this much too high."""
        return replace(self, trims=self.trims + lsb / self.trim_weight)

    def held(self, arrivals: Array, start: ArrayLike = 0.0) -> Array:
        """The electrons that each read finds, for those that arrive since the one before."""
        charge, found = np.asarray(start), []
        for new in arrivals:
            found.append(charge := charge + new)
            charge = charge * (1 - self.loss) + self.injected
        return np.array(found)

    def convert(
        self,
        arrivals: Array,
        exposure: float,
        rng: np.random.Generator | None = None,
        *,
        after: bool = False,
    ) -> Conversion:
        """For the mean photoelectrons by step, row and column. `rng` draws the temporal noise.

        `after` converts as other sensors do: all eight bits from one read at the end.
        """
        arrivals = arrivals + self.dark_current * exposure * SPANS[:, None, None]
        arrivals = arrivals.sum(axis=0, keepdims=True) if after else arrivals
        start: ArrayLike = 0.0
        if rng and self.noise:
            # Past the curve's end a pixel is empty whatever comes, and Poisson's law has a limit.
            arrivals = rng.poisson(np.clip(arrivals, 0, 2 * self.drop.x[-1])).astype(float)
            start = self.noise.reset * rng.standard_normal(arrivals.shape[1:])
        charge = self.held(arrivals, start)
        reads, volts, weights = self.balance(charge), self.output(charge[-1]), self.weights
        trims = self.trims[: len(reads), None, None] * self.trim_weight
        if self.pattern:
            reads = _mismatched(reads, self.pattern.digital, self.balance(0))
            volts = _mismatched(volts, self.pattern.analog, self.output(0))
            weights = weights[..., None] * self.pattern.weights
        if rng and self.noise:
            reads = reads + self.noise.read * rng.standard_normal(reads.shape)
            volts = volts + self.noise.output * rng.standard_normal(volts.shape)
        reads = reads + trims
        if after:
            reads, weights = reads[[0] * len(SPANS)], weights[[-1] * len(SPANS)]
        return Conversion(approximate(reads, weights)[0], volts)

    def tripping(self, steps: ArrayLike, codes: ArrayLike) -> Array:
        """The electrons in a diode at which each code's trial just succeeds in its step."""
        at = np.asarray(steps)
        drawn = (ones(codes) * self.weights[at]).sum(axis=-1)
        return self.balance.inverse(drawn - self.trims[at] * self.trim_weight)

    def transitions(self) -> Array:
        """For codes 1 to 255, the steady electrons a frame at which the deciding trial trips."""
        codes = np.arange(1, CODES)
        steps, dark = deciding_step(codes), self.held(0 * SPANS)
        return np.asarray(
            (self.tripping(steps, codes) - dark[steps]) / (self.held(SPANS) - dark)[steps]
        )

    def line(self) -> tuple[float, Array]:
        """The electrons in an LSB, and each transition's LSB from that best line through zero."""
        codes, found = np.arange(1, CODES), self.transitions()
        lsb = float(found @ codes / (codes @ codes))
        return lsb, found / lsb - codes

    def trimmed(self, highest: float, *, tied: bool = False) -> Self:
        """With the trims, up to `highest`, that put the transitions nearest to that line.

        If they are `tied`, one voltage serves all four.
        """
        start = np.clip(-self.balance(0) / self.trim_weight, 0, highest)
        best = scipy.optimize.least_squares(
            lambda trims: replace(self, trims=np.resize(trims, len(SPANS))).line()[1],
            np.full(1 if tied else len(SPANS), start),
            bounds=(0, highest),
        )
        return replace(self, trims=np.resize(best.x.round(3), len(SPANS)))


def steady(electrons: ArrayLike) -> Array:
    """What arrives before each read, of this many electrons a frame."""
    return np.asarray(np.multiply.outer(SPANS, np.atleast_2d(electrons)))


def _mismatched(values: Array, chip: Chip, dark: Array) -> Array:
    at_column = (values - dark) * chip.pixel_gain + chip.pixel_offset
    return np.asarray(dark + at_column * chip.column_gain + chip.column_offset)
