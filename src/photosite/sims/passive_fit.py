"""A passive SPICE subcircuit for a measured two-port, by scikit-rf's vector fitting."""

import contextlib
import math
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
from photosite.sims.stray_points import SMALLEST_JUMP, jumps
from photosite.sims.touchstone import MIN_POINTS, read_two_port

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
_MAX_TURNS = 6
"""Wavelengths of a line that the most poles can follow."""
_MIN_PART = 16
"""Frequencies in a part of the band that is fitted alone."""


class _NoFitError(Exception):
    """Why a band has no model."""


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
    stray: NDArray[np.bool_]
    """The points that jump away from their neighbours, and are left out."""
    rest_refused: str
    """Why the file's higher frequencies are left out, if they are."""

    @property
    def misses(self) -> NDArray[np.float64]:
        """The largest error in any S parameter, by frequency."""
        return np.asarray(np.abs(self.model - self.data).max(axis=(1, 2)))

    @property
    def error(self) -> float:
        return float(self.misses[~self.stray].max())

    @property
    def series_path(self) -> tuple[float, float, float]:
        """The lowest frequency above DC, and the model's ohms and henries there with port 2
        shorted."""
        at = int(self.frequencies[0] == 0)
        (s11, s12), (s21, s22) = self.model[at]
        # B of the chain matrix.
        impedance = 50 * ((1 + s11) * (1 + s22) - s12 * s21) / (2 * s21)
        frequency = float(self.frequencies[at])
        return frequency, float(impedance.real), float(impedance.imag / (2 * np.pi * frequency))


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
    """A long file's poles come from some of its frequencies, and its residues from all."""
    picked = np.unique(np.linspace(0, len(network) - 1, _FITTED_POINTS).round().astype(int))
    best, least = None, np.inf
    for model in _fits(network[picked]):
        if picked.size < len(network):
            model = model.refitted(network.f, network.s)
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


def _fit_band(network: "Network") -> tuple[Rational, NDArray[np.bool_]]:
    """The model, and the stray points that it does not follow. Raises _NoFitError."""
    distance, suspect = jumps(network.f, network.s)
    if (~suspect).sum() < MIN_POINTS:
        suspect[:] = False
    trusted = network[np.flatnonzero(~suspect)]
    gains = np.linalg.norm(trusted.s, 2, axis=(1, 2))
    if gains.max() > 1 + MAX_ERROR:
        raise _NoFitError(
            f"not passive: it has a gain of {gains.max():.3g} at {hertz(trusted.f[gains.argmax()])}"
            f". Allowed: up to {1 + MAX_ERROR:g}. Check the analyser's calibration, and the format "
            "(RI, MA or DB) on the option line"
        )
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        model, error = _best_fit(trusted)
    if model is None:
        raise _NoFitError("poor fit: no stable model was found. The data may not be causal")
    misses = np.abs(model.at(network.f) - network.s).max(axis=(1, 2))
    if not error <= MAX_ERROR:
        misses[suspect] = 0
        raise _NoFitError(_why_poor(network, misses, distance))
    return model, misses > max(error, SMALLEST_JUMP) + 1e-9


def _why_poor(
    network: "Network", misses: NDArray[np.float64], distance: NDArray[np.float64]
) -> str:
    far = misses > MAX_ERROR
    first, last = network.f[far][[0, -1]]
    phase = np.unwrap(np.angle(network.s[:, 1, 0]))
    turns = (phase[0] - phase[-1]) / (2 * np.pi)
    if turns < -0.25 and np.abs(np.diff(phase)).max() < 1:
        cause = "The phase of S21 rises, so the data is not causal: too much was de-embedded"
    elif (scatter := np.median(distance[far])) > MAX_ERROR / 2:
        cause = (
            f"There the points lie {scatter:.2g} from the line through their neighbours, so the "
            "data is noisy or too sparse: measure with more averaging or more points"
        )
    elif turns > _MAX_TURNS:
        cause = f"The path is {turns:.0f} wavelengths long: end the file at a lower frequency"
    else:
        cause = (
            "The data is smooth there, but no passive circuit gives it: check the calibration "
            "and the de-embedding, or delete those lines"
        )
    return (
        f"poor fit: the closest passive model is {misses.max():.2g} from its S parameters at "
        f"{hertz(network.f[misses.argmax()])}. Allowed: {MAX_ERROR:g}, which {far.sum():,} of "
        f"{far.size:,} points exceed, from {hertz(first)} to {hertz(last)}. {cause}"
    )


def hertz(frequency: float) -> str:
    """A frequency with enough digits to find its line in the file."""
    power = int(np.clip(np.log10(max(frequency, 1)) // 3, 0, 3))
    return f"{frequency / 1000**power:.4g} {('', 'k', 'M', 'G')[power]}Hz"


def fit_file(path: Path, needed: float = math.inf) -> PassiveFit:
    """Fit a user's Touchstone file of a series path, or raise InputError.

    If the whole band has no passive model, the part up to `needed` hertz is fitted.
    """
    whole = read_two_port(path)
    bands, refusals = [whole], []
    if _MIN_PART <= (count := int(np.searchsorted(whole.f, needed)) + 1) < len(whole):
        bands.append(whole[:count])
    for network in bands:
        try:
            fit, stray = _fit_band(network)
            break
        except _NoFitError as error:
            refusals.append(str(error))
    else:
        raise InputError(f"{path}: {refusals[-1]}")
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
        stray=stray,
        rest_refused="".join(refusals),
    )
