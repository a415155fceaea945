"""Settled levels of a switched-capacitor circuit from conservation of charge.

A floating node keeps its charge, so C_ff ΔV_f + q(V_f) = -C_fd ΔV_d, where C is the Maxwell
capacitance matrix over floating (f) and driven (d) nodes and q is the charge that open
switches take up. The linear part is solved exactly and q, which is small, by iteration.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

_ITERATIONS = 3
"""Each gains the ratio of a node's capacitance to its nonlinear part, which is over 100."""


@dataclass(frozen=True)
class Branch:
    """A linear capacitor."""

    nets: tuple[str, str]
    capacitance: float
    mismatch: float = 0.0
    """Relative standard deviation."""


@dataclass(frozen=True)
class Switches:
    """The capacitance to ground of the open switches on a node, against the node's rise."""

    volts: Array
    """Rising from 0."""
    capacitance: Array

    def charge(self) -> np.polynomial.Polynomial:
        """Coulombs taken up at a given rise."""
        degree = min(3, self.volts.size - 1)
        fit = np.polynomial.Polynomial.fit(self.volts, self.capacitance, degree).convert()
        return fit.integ()


@dataclass(frozen=True)
class ChargeNetwork:
    """Capacitors between nets. Nets that are not `floating` are held by sources."""

    branches: Sequence[Branch]
    floating: Sequence[str]
    switches: Mapping[str, Switches]

    def capacitances(self, samples: int = 0, seed: int = 1) -> Array:
        """Farads by sample and branch: mismatch samples or, for 0, one row of nominal values."""
        nominal = np.array([branch.capacitance for branch in self.branches])
        if not samples:
            return nominal[np.newaxis]
        spread = np.array([branch.mismatch for branch in self.branches])
        draws = np.random.default_rng(seed).standard_normal((samples, nominal.size))
        return np.asarray(nominal * (1 + spread * draws))

    def solve(self, net: str, moves: Mapping[str, Array], capacitances: Array) -> Array:
        """The rise of the floating `net`, by sample and state.

        `moves` gives the rise of driven nets in each state; the others stay where they were.
        """
        floating = self._incidence(self.floating)
        count = len(self.floating)

        def matrix(columns: Array) -> Array:
            stamps = np.einsum("bf,bc->bfc", floating, columns).reshape(len(self.branches), -1)
            return np.asarray(capacitances @ stamps).reshape(len(capacitances), count, -1)

        own = matrix(floating)
        excess = {}
        for name, switches in self.switches.items():
            at, charge = self.floating.index(name), switches.charge()
            mean = float(switches.capacitance.mean())
            own[:, at, at] += mean
            excess[at] = charge - np.polynomial.Polynomial([0, mean])
        # Only the wanted net and those with switches need a voltage in every state.
        rows = list(dict.fromkeys([self.floating.index(net), *excess]))
        elastance = np.linalg.inv(own)[:, rows]
        linear = -(elastance @ matrix(self._incidence(list(moves)))) @ np.array([*moves.values()])
        rise = linear
        for _ in range(_ITERATIONS if excess else 0):
            charges = np.stack([q(rise[:, rows.index(at)]) for at, q in excess.items()], axis=1)
            rise = linear - elastance[:, :, list(excess)] @ charges
        return np.asarray(rise[:, 0])

    def _incidence(self, nets: Sequence[str]) -> Array:
        """+1 where a branch starts on a net and -1 where it ends on it."""
        ends = np.array([branch.nets for branch in self.branches])
        names = np.array(nets)
        return np.asarray((ends[:, :1] == names).astype(float) - (ends[:, 1:] == names))
