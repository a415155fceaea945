"""Taking the flat and dark frames of an EMVA 1288 measurement, and storing them."""

import io
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from photosite.errors import InputError
from photosite.measure.photon_transfer import Array, Recording, Step, mean_and_variance

Expose = Callable[[float, np.random.Generator], NDArray[Any]]
"""One frame of a flat field, from the mean photons on a pixel, or of darkness, from seconds.

The fixed pattern must be the same in every call, and the generator draws the temporal noise.
"""

STEPS = 64
"""Up to twice the light that gives half of the output's range."""
STACK_FRAMES = 32
LARGEST_SIDE = 256
"""Of a larger array, only so many rows and columns in the middle are used."""
FEWEST_PIXELS, MOST_COPIES = 4096, 32
"""A frame of a small array is several exposures, one below the other."""
FINE_LEVELS = 60_000
"""The most steps of our own quantizer over the output's range, which leaves room in 16 bits."""
_SEARCH = 2.0 ** np.arange(31)
"""Photons on a pixel."""
_NEAR_PEAK, _STEPS_BEYOND = 2, 2
_DARK_TIMES = np.linspace(1 / 6, 1, 6)


@dataclass(frozen=True)
class Frames:
    """A recording in 16-bit digital numbers."""

    recording: Recording
    lsb: float
    """One DN, in the output's unit."""
    half_photons: float
    """On a pixel of the half-saturated frames."""
    copies: int
    """Exposures in each frame."""

    def files(self) -> dict[str, bytes]:
        """descriptor.txt in the standard's exchange format, and the PNG files that it lists."""
        steps = self.recording.steps
        files: dict[str, bytes] = {}
        rows, cols = steps[0].dark.shape[1:]
        time = f"{steps[0].seconds * 1e9:.1f}"
        series = [(f"b {time} {step.photons!r}", step.bright) for step in steps]
        series += [
            (f"d {time}", steps[0].dark),
            (f"b {time} {self.half_photons!r}", self.recording.half_saturated),
            (f"d {time}", self.recording.dark),
        ]
        lines = ["v 3.1", f"n 16 {cols} {rows}"]
        for heading, frames in series:
            lines.append(heading)
            for frame in frames:
                name = f"{len(files):04}.png"
                files[name] = _png(frame)
                lines.append(f"i {name}")
        return files | {"descriptor.txt": "\n".join([*lines, ""]).encode()}


def _png(frame: NDArray[Any]) -> bytes:
    from PIL import Image

    stream = io.BytesIO()
    Image.fromarray(frame).save(stream, "PNG", compress_level=1)
    return stream.getvalue()


def take_frames(
    expose: Expose,
    *,
    lsb: float | None = None,
    exposure: float = 0.0,
    darken: Expose | None = None,
    seed: int = 1,
) -> Frames:
    """Find saturation, and vary the light in equal steps to just beyond it.

    `lsb` is the step of a digital output; an analog one goes through a fine quantizer.
    `exposure` is the seconds that `expose` integrates. `darken` gives the dark current.
    """
    rng = np.random.default_rng(seed)
    copies = min(MOST_COPIES, math.ceil(FEWEST_PIXELS / _middle(expose(0.0, rng)).size))

    def take(level: float, count: int = 2, source: Expose = expose) -> Array:
        exposures = np.array([_middle(source(float(level), rng)) for _ in range(count * copies)])
        return exposures.reshape(count, -1, exposures.shape[-1])

    dark = take(0)
    rises = np.array([take(photons, 1).mean() for photons in _SEARCH]) - dark.mean()
    if not (np.isfinite(rises).all() and rises.max() > dark.std()):
        raise InputError("photon transfer: the output does not rise with the light")
    full, above = rises.max(), int(np.argmax(rises >= rises.max() / 2))
    around = slice(max(above - 1, 0), above + 1)
    half = float(np.interp(full / 2, rises[around], _SEARCH[around]))
    bright, peak = _thinned(dict(_to_saturation(take, dark, 2 * half / STEPS)))
    stacks = take(peak / 2, STACK_FRAMES), take(0, STACK_FRAMES)
    long_darks = {}
    if darken:
        # Up to ten seconds, but not so long that the response bends.
        tries = (10 / 4**k for k in range(12))
        longest = next((t for t in tries if take(t, 1, darken).mean() < dark.mean() + full / 10), 0)
        long_darks = {float(t): take(t, 2, darken) for t in longest * _DARK_TIMES}

    everything = [dark, *bright.values(), *stacks, *long_darks.values()]
    low, high = min(map(np.min, everything)), max(map(np.max, everything))
    step = lsb if lsb and high - low < lsb * FINE_LEVELS else _round_up((high - low) / FINE_LEVELS)

    def quantized(values: Array) -> NDArray[np.uint16]:
        return np.rint((values - low) / step).astype(np.uint16)

    recording = Recording(
        [Step(level, quantized(pair), quantized(dark), exposure) for level, pair in bright.items()],
        half_saturated=quantized(stacks[0]),
        dark=quantized(stacks[1]),
        long_darks=[(seconds, quantized(pair)) for seconds, pair in long_darks.items()],
    )
    return Frames(recording, step, peak / 2, copies)


def _middle(frame: NDArray[Any]) -> Array:
    top, left = (max(0, size - LARGEST_SIDE) // 2 for size in frame.shape)
    return frame[top : top + LARGEST_SIDE, left : left + LARGEST_SIDE].astype(float)


def _to_saturation(
    take: Callable[[float], Array], dark: Array, spacing: float
) -> Iterator[tuple[float, Array]]:
    """Ends once the shot noise has clearly collapsed."""
    floor, excess = mean_and_variance(dark)[1], []
    for number in range(1, 4 * STEPS):
        pair = take(number * spacing)
        yield number * spacing, pair
        excess.append(mean_and_variance(pair)[1] - floor)
        if number > STEPS / 2 and max(excess[-2:]) <= max(excess) / 2:
            return


def _thinned(pairs: dict[float, Array]) -> tuple[dict[float, Array], float]:
    """The steps with only a few beyond the noise's peak, and that peak's photons.

    The standard takes the brightest local peak as saturation. Close steps on a slow decline
    would give it one by chance, and so overstate the capacity and the dynamic range.
    """
    levels, variances = list(pairs), [mean_and_variance(pair)[1] for pair in pairs.values()]
    peak = int(np.convolve(variances, np.ones(2 * _NEAR_PEAK + 1), "same").argmax())
    close, beyond = levels[: peak + _NEAR_PEAK + 1], levels[peak + _NEAR_PEAK + 1 :]
    sparse = beyond[:: -max(1, math.ceil(len(beyond) / _STEPS_BEYOND))][::-1]
    return {level: pairs[level] for level in close + sparse}, levels[peak]


def _round_up(value: float) -> float:
    """To 1, 2 or 5 times a power of ten."""
    decade = 10.0 ** math.floor(math.log10(value))
    return next(factor * decade for factor in (1, 2, 5, 10) if factor * decade >= value)
