"""Least-squares fits of a sine and its harmonics, after IEEE Std 1241's four-parameter fit.

Frequencies are in cycles per sample. A bin is one cycle per record.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

HIGHEST_HARMONIC = 10
RESOLUTION = 0.5
"""Bins. Tones that are closer than this cannot be told apart."""
_BLOCK = 1 << 15
_MAX_STEPS = 30


@dataclass(frozen=True)
class SineFit:
    """A record as an offset, a sine, that sine's harmonics and the rest."""

    frequency: float
    offset: float
    phasors: dict[int, complex]
    """Peak amplitude and phase at mid-record, by order; 1 is the sine itself. A harmonic that
    aliases onto DC or onto a lower order is absent."""
    residual: Array

    @property
    def amplitude(self) -> float:
        return abs(self.phasors[1])

    @property
    def cycles(self) -> float:
        return self.frequency * self.residual.size

    def wave(self, order: int = 1) -> Array:
        """One fitted component at every sample."""
        phasor, time = self.phasors[order], _time(self.residual.size)
        return abs(phasor) * np.cos(2 * np.pi * order * self.frequency * time + np.angle(phasor))


def alias(frequency: float) -> float:
    """Where `frequency` appears between DC and half the sample rate."""
    return abs(frequency - round(frequency))


def fit_sine(samples: Array) -> SineFit:
    """Fit the strongest tone, its frequency included, together with its harmonics.

    Fitted together, they do not disturb each other in a record that ends in mid-cycle.
    """
    frequency = _refined(samples, _strongest_tone(samples), [1])
    orders = _distinct_orders(frequency, samples.size)
    return fit_at(samples, _refined(samples, frequency, orders), orders)


def fit_at(samples: Array, frequency: float, orders: Sequence[int] = (1,)) -> SineFit:
    """Fit an offset and the given multiples of a known frequency."""
    weights = _solve(samples, frequency, orders)
    model = [weights @ basis for _, basis in _blocks(samples.size, frequency, orders)]
    phasors = {k: complex(weights[2 * i + 1], -weights[2 * i + 2]) for i, k in enumerate(orders)}
    return SineFit(frequency, float(weights[0]), phasors, samples - np.concatenate(model))


def _time(count: int) -> Array:
    return np.arange(count, dtype=float) - (count - 1) / 2


def _blocks(
    count: int, frequency: float, orders: Sequence[int], slope_of: Array | None = None
) -> Iterator[tuple[slice, Array]]:
    """The fit's basis, a block of samples at a time so that long records need little memory.

    With `slope_of`, a last row holds the change of that model per bin of frequency.
    """
    time = _time(count)
    for start in range(0, count, _BLOCK):
        part = slice(start, start + _BLOCK)
        turn = np.exp(2j * np.pi * frequency * time[part])
        rows, power = [np.ones(turn.size)], np.ones_like(turn)
        for order in range(1, max(orders) + 1):
            power = power * turn
            if order in orders:
                rows += [power.real, power.imag]
        if slope_of is not None:
            slope = sum(
                k * (slope_of[2 * i + 2] * rows[2 * i + 1] - slope_of[2 * i + 1] * rows[2 * i + 2])
                for i, k in enumerate(orders)
            )
            rows.append(2 * np.pi * time[part] / count * slope / np.abs(slope_of[1:]).max())
        yield part, np.array(rows)


def _solve(
    samples: Array, frequency: float, orders: Sequence[int], slope_of: Array | None = None
) -> Array:
    size = 1 + 2 * len(orders) + (slope_of is not None)
    gram, moments = np.zeros((size, size)), np.zeros(size)
    for part, basis in _blocks(samples.size, frequency, orders, slope_of):
        gram += basis @ basis.T
        moments += basis @ samples[part]
    # At half the sample rate a cosine or a sine vanishes; the cut-off leaves its weight at zero.
    return np.asarray(np.linalg.lstsq(gram, moments, rcond=1e-10)[0], dtype=float)


def _strongest_tone(samples: Array) -> float:
    """The frequency to within a fraction of a bin."""
    count = samples.size
    peak = np.abs(np.fft.rfft(samples - samples.mean(), 2 * count)).argmax() / 2
    if 4 < peak < count / 2 - 4:
        return float(peak / count)
    # Near DC and half the sample rate, the tone's mirror image pulls the peak aside.
    trials = np.unique(np.clip(peak + np.arange(-1, 1.1, 0.2), 0.1, count / 2 - 0.1)) / count
    return float(min(trials, key=lambda trial: fit_at(samples, trial).residual.std()))


def _refined(samples: Array, frequency: float, orders: Sequence[int]) -> float:
    """Gauss-Newton steps on the frequency."""
    count = samples.size
    weights = _solve(samples, frequency, orders)
    for _ in range(_MAX_STEPS):
        scale = np.abs(weights[1:]).max()
        if not scale:
            break
        solution = _solve(samples, frequency, orders, weights)
        weights, step = solution[:-1], float(np.clip(solution[-1] / scale, -0.25, 0.25))
        frequency = min(max(frequency + step / count, 0.05 / count), 0.5 - 0.05 / count)
        if abs(step) < 1e-8:
            break
    return frequency


def _distinct_orders(frequency: float, count: int) -> list[int]:
    orders, taken = [1], [0.0, frequency]
    # In less than a cycle, harmonics can add up to any shape, the sine's own included.
    for order in range(2, HIGHEST_HARMONIC + 1 if frequency * count > 0.95 else 0):
        place = alias(order * frequency)
        if min(abs(place - other) for other in taken) * count >= RESOLUTION:
            orders.append(order)
            taken.append(place)
    return orders
