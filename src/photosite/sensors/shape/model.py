"""The shape sensor at full size, in NumPy. Every number in it is fitted to ngspice."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from photosite.circuits.shape_sensor import Rule
from photosite.sensors.curve import Curve
from photosite.sensors.mismatch import Chip
from photosite.sensors.shape.rules import Array, Flags, history


class Noise(NamedTuple):
    dark: float
    """Mean electrons of dark current in an exposure."""
    reset: float
    """RMS electrons that the reset and the transfer leave."""
    read: float
    """RMS volts on `video`."""


class Pattern(NamedTuple):
    """One chip's mismatch."""

    readout: Chip
    binarizer: Array
    """Each pixel's offset, in electrons."""
    vote: Array
    """Each pixel's offset, in neighbours."""


@dataclass(frozen=True)
class Model:
    """Charges are photoelectrons. The curves and the threshold hold the mean dark current."""

    levels: Sequence[Curve]
    """Volts on `video`, after each of `waits`: `fd` leaks, and feels the lit diode."""
    waits: Array
    """Seconds from the end of the exposure, up to the last pixel's output."""
    threshold: float
    """Electrons above which a pixel is bright."""
    votes: Mapping[Rule, float]
    """Each rule's true threshold, in neighbours."""
    noise: Noise | None = None
    pattern: Pattern | None = None

    @property
    def dark_level(self) -> float:
        return float(self.levels[0](0))

    @property
    def gain(self) -> float:
        """Volts for an electron, near the dark."""
        return -float(self.levels[0].slope(self.full_well / 20))

    @property
    def full_well(self) -> float:
        return self.levels[0].knee()

    @property
    def swing(self) -> float:
        return self.dark_level - float(self.levels[0](self.full_well))

    def _collected(self, electrons: Array, rng: np.random.Generator | None) -> Array:
        if not (rng and self.noise):
            return electrons
        # More than twice a full well changes nothing, and keeps within Poisson's range.
        mean = np.minimum(electrons, 2 * self.levels[0].x[-1]) + self.noise.dark
        return np.asarray(rng.normal(rng.poisson(mean) - self.noise.dark, self.noise.reset))

    def display(
        self, electrons: Array, waits: Array, rng: np.random.Generator | None = None
    ) -> Array:
        """Volts by which `video` is below its dark level, `waits` seconds after the exposure."""
        charge = self._collected(electrons, rng)
        shares = [np.interp(waits, self.waits, one) for one in np.eye(len(self.waits))]
        parts = [share * level(charge) for share, level in zip(shares, self.levels, strict=True)]
        drop: Array = self.dark_level - np.sum(parts, axis=0)
        if self.pattern:
            chip = self.pattern.readout
            drop = (drop * chip.pixel_gain + chip.pixel_offset) * chip.column_gain
            drop += chip.column_offset
        return rng.normal(drop, self.noise.read) if rng and self.noise else drop

    def process(
        self, electrons: Array, rules: Sequence[Rule], rng: np.random.Generator | None = None
    ) -> Flags:
        """The binarized picture, and that after each pulse."""
        binarizer, vote = self.pattern[1:] if self.pattern else (0.0, 0.0)
        bright = self._collected(electrons, rng) > self.threshold + binarizer
        return history(bright, rules, {rule: at + vote for rule, at in self.votes.items()})
