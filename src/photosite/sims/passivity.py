"""The closest passive model that has given poles.

With the poles fixed, S(f) is linear in the residues, so its largest singular value is convex in
them. Each peak above one adds a linear constraint, and the least-squares problem is solved again
under all of them (Kelley's cutting planes). scikit-rf's own `passivity_enforce` ruins fits whose
gain exceeds one at infinite frequency, as that of a plain package trace does.
"""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

Complex = NDArray[np.complex128]

_ROUNDS = 150
_CUTS_PER_ROUND = 12
_CLOSE_ENOUGH = 1e-6
"""The excess gain that is left to scaling."""
_DC_WEIGHT = 100
_RIDGE = 1e-5
"""Keeps combinations of poles that the data hardly sees from growing without bound."""


@dataclass(frozen=True)
class Rational:
    """S(s) = constant + Σ residue / (s - pole), where a complex pole stands for its pair."""

    poles: Complex
    residues: Complex
    """By pole, then a 2 x 2 matrix."""
    constant: NDArray[np.float64]

    def _basis(self, frequencies: NDArray[Any]) -> Complex:
        """The functions that the real `_weights` multiply, by frequency; each peaks near one."""
        s, width = 2j * np.pi * frequencies[:, np.newaxis], -self.poles.real
        own, mirrored = width / (s - self.poles), width / (s - self.poles.conj())
        paired = self.poles.imag != 0
        parts = [own + mirrored * paired, (1j * (own - mirrored))[:, paired], np.ones_like(s)]
        return np.hstack(parts)

    @property
    def _weights(self) -> NDArray[np.float64]:
        scaled = self.residues / -self.poles.real[:, np.newaxis, np.newaxis]
        parts = [scaled.real, scaled.imag[self.poles.imag != 0], self.constant[np.newaxis]]
        return np.concatenate(parts).reshape(-1, 4)

    def _with_weights(self, weights: NDArray[Any]) -> Self:
        matrices, count = weights.reshape(-1, 2, 2), self.poles.size
        scaled = matrices[:count].astype(complex)
        scaled[self.poles.imag != 0] += 1j * matrices[count:-1]
        residues = scaled * -self.poles.real[:, np.newaxis, np.newaxis]
        return replace(self, residues=residues, constant=matrices[-1])

    def at(self, frequencies: NDArray[Any]) -> Complex:
        """The S matrix at each frequency."""
        return np.reshape(self._basis(frequencies) @ self._weights, (-1, 2, 2))

    def refitted(self, frequencies: NDArray[Any], s: Complex) -> Self:
        """The model with these poles that is closest to `s`, in least squares."""
        basis = self._basis(frequencies)
        misses = s.reshape(-1, 4) - basis @ self._weights
        ridge = _RIDGE * np.eye(basis.shape[1])
        change = np.linalg.lstsq(
            np.vstack([basis.real, basis.imag, ridge]),
            np.vstack([misses.real, misses.imag, np.zeros((len(ridge), 4))]),
        )[0]
        return self._with_weights(self._weights + change)

    def _everywhere(self) -> NDArray[np.float64]:
        """From DC to far beyond the poles, and finely around each resonance."""
        poles = self.poles / (2 * np.pi)
        span = np.geomspace(np.abs(poles).min() / 1e3, np.abs(poles).max() * 1e4, 1500)
        peaks = np.abs(poles.imag + np.outer(np.linspace(-6, 6, 121), poles.real))
        return np.unique(np.concatenate([[0], span, peaks.ravel()]))

    def passive(self, frequencies: NDArray[Any]) -> Self:
        """The passive model that differs least from this one at `frequencies` and at DC."""
        basis = np.vstack([self._basis(frequencies), _DC_WEIGHT * self._basis(np.zeros(1))])
        stacked = np.vstack([basis.real, basis.imag, _RIDGE * np.eye(basis.shape[1])])
        # In terms of z, where the weights change by unwhiten @ z, the error is |z|.
        unwhiten = np.linalg.inv(np.linalg.qr(stacked, mode="r"))
        watched = self._basis(self._everywhere())
        start = weights = self._weights
        cuts, room = np.empty((0, start.size)), np.empty(0)
        for _ in range(_ROUNDS):
            s = np.reshape(watched @ weights, (-1, 2, 2))
            gain = _gains(s)
            if gain.max() < 1 + _CLOSE_ENOUGH:
                break
            beside = np.pad(gain, 1)
            peaks = np.flatnonzero((gain > 1) & (gain > beside[:-2]) & (gain >= beside[2:]))
            peaks = peaks[np.argsort(gain[peaks])[-_CUTS_PER_ROUND:]]
            left, _, right = np.linalg.svd(s[peaks])
            direction = np.einsum("fi,fj->fij", left[:, :, 0], right[:, 0]).conj().reshape(-1, 4)
            slopes = np.einsum("fk,fe->fke", watched[peaks], direction).real
            room = np.concatenate([room, 1 - (slopes * start).sum(axis=(1, 2))])
            cuts = np.vstack([cuts, (unwhiten.T @ slopes).reshape(len(slopes), -1)])
            change, binding = _shortest(cuts, room)
            weights = start + unwhiten @ change.reshape(start.shape)
            cuts, room = cuts[binding], room[binding]
        excess = _gains(np.reshape(watched @ weights, (-1, 2, 2))).max()
        return self._with_weights(weights / max(1, excess + _CLOSE_ENOUGH))


def _gains(s: Complex) -> NDArray[np.float64]:
    """The largest singular value of each 2 x 2 matrix."""
    gram = s.conj().transpose(0, 2, 1) @ s
    first, second = gram[:, 0, 0].real, gram[:, 1, 1].real
    largest = (first + second) / 2 + np.hypot((first - second) / 2, np.abs(gram[:, 0, 1]))
    return np.asarray(np.sqrt(largest))


def _shortest(cuts: NDArray[Any], room: NDArray[Any]) -> tuple[NDArray[Any], NDArray[np.bool_]]:
    """The shortest z with cuts @ z <= room, and the cuts that it touches.

    This is Lawson and Hanson's least-distance programming.
    """
    from scipy.optimize import nnls

    system = -np.vstack([cuts.T, room]) / np.linalg.norm(cuts, axis=1)
    target = np.eye(len(system))[-1]
    multipliers = nnls(system, target, maxiter=10 * len(room))[0]
    residual = system @ multipliers - target
    return -residual[:-1] / residual[-1], multipliers > 0
