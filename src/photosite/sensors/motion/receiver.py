"""Rebuilding the light from the chip's two outputs and its flags."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from photosite.sensors.motion.model import Array, Response, Stream
from photosite.sensors.motion.readout import Pace


@dataclass(frozen=True)
class Receiver:
    """It knows the design's curves and pace. Of the scene, it sees only the flagged pixels."""

    response: Response
    pace: Pace
    dark_current: float
    """Electrons a second."""
    least_change: float
    """Electrons a frame. A pixel whose last frame differs by less is taken to have been still."""
    offsets: tuple[Array | float, Array | float] = (0.0, 0.0)
    """Volts that this chip adds to each output, by pixel."""

    def calibrated(self, dark: Stream, nominal: Stream) -> Self:
        """From the same forced frames in the dark, of the chip and of the quiet model."""
        pd, cst = dark.pd - nominal.pd, dark.cst - nominal.cst
        return replace(self, offsets=(pd.mean(axis=0), cst.mean(axis=0)))

    def _charge(self, index: int, volts: Array) -> Array:
        level = self.response.outputs[index].inverse(volts - self.offsets[index])
        return self.response.electrons(level) / self.response.gains(*level.shape)

    def rebuild(self, stream: Stream) -> Array:
        """Photoelectrons in each frame. A flag settles all frames since the pixel's last one.

        With n of them, I_Cst gives the first n - 1 and I_PD - I_Cst the last. If the two agree,
        I_PD gives all n with less noise. Frames after a pixel's last flag are NaN.
        """
        flags, (seconds, after_storing, after_reset) = stream.flags, self.pace
        ages = np.ones(flags.shape)
        for frame in range(1, len(flags)):
            ages[frame] += np.where(flags[frame - 1], 0, ages[frame - 1])

        image, earlier = np.empty(flags.shape), np.full(flags.shape[1:], np.nan)
        well = self.response.full_well / self.response.gains(*flags.shape[-2:])
        for frame in reversed(range(len(flags))):
            pd, cst = self._charge(0, stream.pd[frame]), self._charge(1, stream.cst[frame])
            span, is_new, overflowed = ages[frame] - 1 + after_reset, ages[frame] == 1, pd > well
            still, last = cst / np.where(is_new, 1, span), (pd - cst) / (1 - after_storing)
            last = np.where(overflowed & ~is_new, np.maximum(last, still), last)
            moved = is_new | (np.abs(last - still) > self.least_change)
            steady = np.where(moved | overflowed, still, pd / (span + 1 - after_storing))
            image[frame] = np.where(flags[frame], np.where(moved, last, steady), earlier)
            earlier = np.where(flags[frame], steady, earlier)
        return image - self.dark_current * seconds
