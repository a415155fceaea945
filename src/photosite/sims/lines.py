"""A long on-chip line as a scikit-rf network: one RC section for each pitch, in cascade.

Inductance is left out: on these narrow wires it is below the resistance up to gigahertz.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from photosite.measure.response import bandwidth, step_responses
from photosite.sims.benches.stimulus import settling_time
from photosite.sims.deck import Waveforms

if TYPE_CHECKING:
    from skrf import Network

Array = NDArray[np.float64]

REFERENCE_IMPEDANCE = 50.0
_PER_DECADE = 100
_TIME_SPAN = 30
"""Elmore delays for which a step is followed."""


@dataclass(frozen=True, kw_only=True)
class Wire:
    """One conductor, in ohms and farads."""

    resistance: float
    """Per pitch."""
    capacitance: float
    """Per pitch, to everything that is quiet."""
    driver: float = 0.0
    """Resistance of the source at the near end."""
    load: float = 0.0
    """Capacitance at the far end."""


@dataclass(frozen=True)
class Response:
    """What arrives at the far end of a line of `size` pitches, per volt."""

    size: int
    bandwidth: float
    waves: Waveforms
    """The "signal" after a step at the driver, and the "crosstalk" of the line's own kind."""

    @property
    def crosstalk(self) -> float:
        return float(np.abs(self.waves["crosstalk"]).max())

    def settling_time(self, vector: str, tolerance: float) -> float:
        final = 1.0 if vector == "signal" else 0.0
        return settling_time(self.waves, vector, 0, self.waves.axis[-1], tolerance, final)


@dataclass(frozen=True)
class CoupledPair:
    """A driven wire beside a quiet one, on which the crosstalk appears."""

    driven: Wire
    quiet: Wire
    coupling: float
    """Farads per pitch."""

    @property
    def wires(self) -> tuple[Wire, ...]:
        return self.driven, self.quiet

    def shunt(self, s: NDArray[Any]) -> NDArray[Any]:
        """The admittance matrix of one tap, at each complex frequency."""
        own = np.diag([wire.capacitance for wire in self.wires])
        return np.asarray(np.multiply.outer(s, own + self.coupling * np.array([[1, -1], [-1, 1]])))

    def crosstalk(self, s: NDArray[Any], far_end: NDArray[Any]) -> NDArray[Any]:
        return far_end[:, 1]

    @property
    def extra_capacitance(self) -> float:
        return 2 * self.coupling


@dataclass(frozen=True)
class SwitchedRail:
    """A supply wire onto which every tap switches an empty capacitor at the same moment."""

    driven: Wire
    switch_resistance: float
    switched_capacitance: float

    @property
    def wires(self) -> tuple[Wire, ...]:
        return (self.driven,)

    def _branch(self, s: NDArray[Any]) -> NDArray[Any]:
        return np.asarray(1 / (self.switch_resistance + 1 / (s * self.switched_capacitance)))

    def shunt(self, s: NDArray[Any]) -> NDArray[Any]:
        return np.reshape(s * self.driven.capacitance + self._branch(s), (-1, 1, 1))

    def crosstalk(self, s: NDArray[Any], far_end: NDArray[Any]) -> NDArray[Any]:
        """Left open, the whole rail would sag as one divider; its source takes that back."""
        return np.asarray(-self._branch(s) / self.shunt(s)[:, 0, 0] * (1 - far_end[:, 0]))

    @property
    def extra_capacitance(self) -> float:
        return self.switched_capacitance


Line = CoupledPair | SwitchedRail


def time_span(line: Line, size: int) -> float:
    """Seconds after which a step has long settled, from the slowest wire's Elmore delay."""
    delays = []
    for wire in line.wires:
        tap, length = wire.capacitance + line.extra_capacitance, wire.resistance * size
        along = tap * (wire.driver * size + length * (size + 1) / 2)
        delays.append(along + (wire.driver + length) * wire.load)
    if isinstance(line, SwitchedRail):
        delays[0] += line.switch_resistance * line.switched_capacitance
    return _TIME_SPAN * max(delays)


def above_bandwidth(line: Line, size: int) -> float:
    """Hertz at which the driven wire's own RC has taken far more than 3 dB."""
    return 100 / (line.driven.resistance * line.driven.capacitance * size**2)


def networks(line: Line, frequencies: Array, sizes: Sequence[int]) -> list["Network"]:
    """The line at each of `sizes`, which are powers of two, without its drivers and loads.

    The first half of the ports are the wires' near ends, and the second half their far ends.
    """
    import skrf

    shunt = line.shunt(2j * np.pi * frequencies)
    series = np.broadcast_to(np.diag([1 / wire.resistance for wire in line.wires]), shunt.shape)
    admittance = np.block([[series, -series], [-series, series + shunt]])
    doubled = [
        skrf.Network(
            frequency=skrf.Frequency.from_f(frequencies, unit="Hz"),
            s=skrf.network.y2s(admittance, REFERENCE_IMPEDANCE),
            z0=REFERENCE_IMPEDANCE,
        )
    ]
    while 1 << len(doubled) <= max(sizes):
        doubled.append(doubled[-1] ** doubled[-1])
    return [doubled[size.bit_length() - 1] for size in sizes]


def _far_end(line: Line, network: "Network") -> NDArray[Any]:
    """Volts at each wire's far end, by frequency, for 1 V behind the first wire's driver."""
    z0, s = REFERENCE_IMPEDANCE, 2j * np.pi * network.f
    near = [np.full_like(s, (wire.driver - z0) / (wire.driver + z0)) for wire in line.wires]
    far = [(1 - s * wire.load * z0) / (1 + s * wire.load * z0) for wire in line.wires]
    reflection = np.stack(near + far, axis=1)[..., np.newaxis]
    launched = np.zeros_like(reflection)
    launched[:, 0] = z0 / (line.driven.driver + z0)
    incident = np.linalg.solve(np.eye(network.nports) - reflection * network.s, launched)
    return np.asarray((incident + network.s @ incident)[:, len(line.wires) :, 0])


def _log_grid(low: float, high: float) -> Array:
    return np.geomspace(low, high, round(_PER_DECADE * np.log10(high / low)))


def responses(line: Line, sizes: Sequence[int]) -> list[Response]:
    """The line's behaviour at each size."""
    shortest, longest = time_span(line, min(sizes)), time_span(line, max(sizes))
    if isinstance(line, SwitchedRail):
        shortest = min(shortest, _TIME_SPAN * line.switch_resistance * line.switched_capacitance)
    frequencies = _log_grid(1e-3 / longest, max(1e5 / shortest, above_bandwidth(line, min(sizes))))
    times = np.concatenate([[0], _log_grid(1e-4 * shortest, longest)])
    far_ends = [_far_end(line, network) for network in networks(line, frequencies, sizes)]
    s = 2j * np.pi * frequencies
    spectra = np.array([[far_end[:, 0], line.crosstalk(s, far_end)] for far_end in far_ends])
    return [
        Response(
            size,
            bandwidth(frequencies, spectrum[0]),
            Waveforms(times, {"signal": step[0], "crosstalk": step[1]}),
        )
        for size, spectrum, step in zip(
            sizes, spectra, step_responses(frequencies, spectra, times), strict=True
        )
    ]
