"""A passive SPICE subcircuit for a measured two-port, by scikit-rf's vector fitting."""

import contextlib
import tempfile
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from photosite.errors import InputError
from photosite.sims.passivity import Rational
from photosite.sims.touchstone import read_two_port

if TYPE_CHECKING:
    from skrf import Network

SUBCIRCUIT = "reference_package"
MAX_ERROR = 0.02
"""The largest error in any S parameter, at any of the file's frequencies, that is accepted."""
GOOD_ERROR = 1e-4
"""No more poles are tried once a fit is this close."""
MIN_DC_GAIN = 0.9

_POLES = ((1, 0), (1, 1), (2, 1), (3, 2), (2, 4), (5, 4), (3, 7), (3, 11), (4, 16))
"""Real poles and complex pairs to start from, in the order in which they are tried."""
_FITTED_POINTS = 300
_WORTH_MORE_POLES = 0.7


@dataclass(frozen=True)
class PassiveFit:
    """A rational model of a two-port whose gain is below one at every frequency."""

    subcircuit: str
    """SPICE text of `SUBCIRCUIT`, with a pin for each port."""
    order: int
    frequencies: NDArray[np.float64]
    data: NDArray[np.complex128]
    """The file's S parameters, by frequency."""
    model: NDArray[np.complex128]
    dc_gain: float
    """Port 2's voltage, with no load, for 1 V on port 1."""

    @property
    def error(self) -> float:
        return float(np.abs(self.model - self.data).max())


def _error(model: Rational, network: "Network") -> float:
    return float(np.abs(model.at(network.f) - network.s).max())


def _fits(network: "Network") -> Iterator[Rational]:
    """Stable fits with more and more poles, up to half as many as there are frequencies."""
    from skrf.vectorFitting import VectorFitting

    for real, pairs in _POLES:
        if 2 * (real + 2 * pairs) <= len(network):
            fit = VectorFitting(network)
            fit.max_iterations = 30
            with contextlib.suppress(ValueError, np.linalg.LinAlgError):
                fit.vector_fit(real, pairs)
                if (fit.poles.real < 0).all():
                    residues = fit.residues.T.reshape(-1, 2, 2)
                    yield Rational(fit.poles, residues, fit.constant_coeff.real.reshape(2, 2))


def _best_fit(network: "Network") -> tuple[Rational | None, float]:
    """A long file is fitted at some of its frequencies, and judged at all of them."""
    picked = np.unique(np.linspace(0, len(network) - 1, _FITTED_POINTS).round().astype(int))
    best, least = None, np.inf
    for model in _fits(network[picked]):
        # Making a fit passive is slow, and cannot save one that is already too far off.
        if _error(model, network) > _WORTH_MORE_POLES * least:
            continue
        try:
            if _error(model, network) <= MAX_ERROR:
                model = model.passive(network.f[picked])
        except (RuntimeError, ValueError):
            continue
        error = _error(model, network)
        if error < least * (_WORTH_MORE_POLES if least <= MAX_ERROR else 1):
            best, least = model, error
        if least < GOOD_ERROR:
            break
    return best, least


def _spice(model: Rational, network: "Network") -> str:
    from skrf.vectorFitting import VectorFitting

    fit = VectorFitting(network)
    fit.poles, fit.residues = model.poles, model.residues.reshape(-1, 4).T
    fit.constant_coeff, fit.proportional_coeff = model.constant.ravel(), np.zeros(4)
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "fit.spice")
        fit.write_spice_subcircuit_s(str(path), fitted_model_name=SUBCIRCUIT)
        return path.read_text()


def fit_file(path: Path) -> PassiveFit:
    """Fit a user's Touchstone file of a series path, or raise InputError."""
    network = read_two_port(path)
    gains = np.linalg.norm(network.s, 2, axis=(1, 2))
    if gains.max() > 1 + MAX_ERROR:
        raise InputError(
            f"{path}: not passive: it has a gain of {gains.max():.3g} at "
            f"{network.f[gains.argmax()]:g} Hz. Allowed: up to {1 + MAX_ERROR:g}. Check the "
            "format (RI, MA or DB) on its option line"
        )
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        fit, error = _best_fit(network)
    if fit is None or not error <= MAX_ERROR:
        raise InputError(
            f"{path}: poor fit: the closest passive model is {error:.2g} from its S parameters. "
            f"Allowed: {MAX_ERROR:g}. The data may be noisy, not causal or too sparse; try more "
            "points or a lower top frequency"
        )
    (s11, s12), (s21, s22) = fit.at(np.zeros(1))[0].real
    # 1 / A of the chain matrix.
    dc_gain = 2 * s21 / max((1 + s11) * (1 - s22) + s12 * s21, 1e-12)
    if s21 < 0.01 or dc_gain < MIN_DC_GAIN:
        raise InputError(
            f"{path}: passes no DC from port 1 to port 2, or too little to carry a reference: "
            f"its fit has S21 = {s21:.2g} at 0 Hz. Allowed: a series path that loses under "
            f"{1 - MIN_DC_GAIN:.0%} of the voltage"
        )
    return PassiveFit(
        subcircuit=_spice(fit, network),
        order=fit.poles.size + int(np.count_nonzero(fit.poles.imag)),
        frequencies=network.f,
        data=network.s,
        model=fit.at(network.f),
        dc_gain=float(dc_gain),
    )
