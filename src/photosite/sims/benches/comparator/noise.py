"""Input-referred noise, from the impulse sensitivity of a decision.

A transient has no device noise, and `.noise` needs a circuit that stands still. So the decision
is cut into slices of time. A transient finds how much input a small charge is worth, on each
pair of inner nodes in each slice. A `.noise` run of the circuit, clamped to that slice's
voltages, gives the currents that the devices put on those nodes, already weighted.
"""

import math
from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import NDArray
from scipy import constants

from photosite.results import Findings, Plot, Table
from photosite.sims.bench import Bench
from photosite.sims.benches.comparator.cycles import (
    EVALUATION,
    ComparatorSetup,
    clocked,
    firing_time,
    inputs,
    latch_signal,
    rise,
    supply,
)
from photosite.sims.benches.figures import Figures
from photosite.sims.benches.stimulus import EDGE, dc, pwl, sample, series
from photosite.sims.deck import Deck, Waveforms

Array = NDArray[np.float64]

FIGURES = Figures(
    "model",
    noise=("V", "RMS at the input for one decision: thermal, shot and flicker; kT/C by formula"),
)
PAIRS = ("pre", "foot", "latch")
SLICE_EDGES = np.array([0, 0.25, 0.55, 0.8, 0.92, 1])
"""Shares of the time until the latch fires. The second stage wakes up only near the end."""
LOWEST_FREQUENCY = 1.0
_PROBE_INPUT = 0.2e-3
_PROBE_CHARGES = {"pre": 50e-18, "foot": 10e-18, "latch": 10e-18}
_NODES = ["v(xdut.tail)", *(f"v(xdut.{pair}_{side})" for pair in PAIRS for side in "pn")]
_PROBE_CYCLES = 3
"""One to warm up, one with no input and one with the probe input."""


@dataclass(frozen=True)
class Slices:
    """The time from the release of the reset until the latch fires, from the clock's rise."""

    middles: Array
    widths: Array

    @classmethod
    def until(cls, firing: float) -> "Slices":
        release = min(1.5 * EDGE, 0.8 * firing)
        edges = release + SLICE_EDGES * (firing - release)
        return cls((edges[:-1] + edges[1:]) / 2, np.diff(edges))


def measure(setup: ComparatorSetup) -> Findings:
    high = supply(setup)
    course = setup.run(_transient(setup, "noise_course", _PROBE_CYCLES, []))
    firing = firing_time(course, 1, high) - rise(1)
    gain = (latch_signal(course, 2, high) - latch_signal(course, 1, high)) / _PROBE_INPUT
    if firing > 0.99 * EVALUATION or gain < 1:
        reason = "The comparator's latch did not respond to a small input"
        return Findings(unmeasured={"noise": reason})
    slices = Slices.until(firing)
    injected = setup.run(_injections(setup, slices))
    worth = {pair: _sensitivity(injected, pair, high) for pair in PAIRS}
    capacitance = {pair: _capacitance(injected, pair, slices) for pair in PAIRS}
    spectra = setup.simulator.run_all(
        [_clamped(setup, course, slices, index, worth) for index in range(slices.widths.size)]
    )
    kt = setup.conditions.thermal_energy
    white, flicker = _variances(spectra, slices)
    parts = {
        "Thermal and shot noise": float(white.sum()),
        f"Flicker noise above {LOWEST_FREQUENCY:g} Hz": flicker,
        # Each node of a pair keeps a charge variance of kTC; half their difference counts.
        "kTC of the reset": sum(kt * capacitance[p] / 2 * worth[p][0] ** 2 for p in PAIRS),
    }
    total = math.sqrt(sum(parts.values()))
    rms = {source: math.sqrt(variance) for source, variance in parts.items()} | {"Total": total}
    rms |= _by_formula(course, slices, capacitance["pre"], kt)
    table = Table(
        title="Comparator noise at the input",
        columns=["Source", "RMS"],
        units=["", "V"],
        rows=[[source, value] for source, value in rms.items()],
        caption="The formulas use the preamplifier's simulated gain A, capacitance C and rise V, "
        "and no noise model. Shot noise is the limit of weak inversion.",
    )
    plot = Plot(
        title="Where the noise of a decision arises",
        x_label="Time from the clock's rise",
        x_unit="s",
        y_label="Thermal and shot noise so far",
        y_unit="V",
        series=[series("RMS", slices.middles + slices.widths / 2, np.sqrt(np.cumsum(white)))],
        caption="Referred to the input. The curve ends as the latch fires.",
    )
    note = (
        "A transient has no device noise. The comparator's noise is ngspice's .noise at five "
        "instants of a decision, weighted by the simulated sensitivity at each, plus kT/C."
    )
    return Findings(
        metrics=FIGURES.measured(noise=total), plots=[plot], tables=[table], notes=[note]
    )


def _transient(setup: ComparatorSetup, name: str, cycles: int, lines: list[str]) -> Deck:
    differences = [_PROBE_INPUT, 0.0, _PROBE_INPUT] + [0.0] * (cycles - _PROBE_CYCLES)
    drive = inputs(setup.parameters.common_mode, differences)
    # Without mismatch, so that the latch is probed around its balance.
    return clocked(setup, name, cycles, drive + lines, _NODES, mismatch=False)


def _injection_cycles(pair: str) -> range:
    """After the probe cycles, each cycle moves a charge across one pair in one slice."""
    count = SLICE_EDGES.size - 1
    first = _PROBE_CYCLES + PAIRS.index(pair) * count
    return range(first, first + count)


def _injections(setup: ComparatorSetup, slices: Slices) -> Deck:
    lines = []
    for pair in PAIRS:
        corners = [(0.0, 0.0)]
        for cycle, middle, half in zip(
            _injection_cycles(pair), slices.middles, slices.widths / 2, strict=True
        ):
            time, peak = rise(cycle) + middle, _PROBE_CHARGES[pair] / half
            corners += [(time - half, 0.0), (time, peak), (time + half, 0.0)]
        lines.append(pwl(f"into_{pair}", corners))
        lines.append(f"g{pair} xdut.{pair}_n xdut.{pair}_p into_{pair} 0 1")
    return _transient(setup, "noise_sensitivity", _injection_cycles(PAIRS[-1]).stop, lines)


def _sensitivity(waves: Waveforms, pair: str, high: float) -> Array:
    """The input volts that a coulomb moved across the pair is worth, in each slice."""
    cycles = (1, 2, *_injection_cycles(pair))
    rest, probed, *injected = (latch_signal(waves, cycle, high) for cycle in cycles)
    scale = _PROBE_INPUT / (probed - rest) / _PROBE_CHARGES[pair]
    return np.array([scale * (signal - rest) for signal in injected])


def _difference(waves: Waveforms, pair: str, time: float) -> float:
    return float(
        sample(waves, f"v(xdut.{pair}_p)", time) - sample(waves, f"v(xdut.{pair}_n)", time)
    )


def _level(waves: Waveforms, pair: str, time: float) -> float:
    return float(sample(waves, f"v(xdut.{pair}_p)", time)) - _difference(waves, pair, time) / 2


def _capacitance(waves: Waveforms, pair: str, slices: Slices) -> float:
    """Of one node of the pair, from the step that the first slice's charge leaves on it."""
    after = slices.middles[0] + slices.widths[0] / 2
    rest, moved = (
        _difference(waves, pair, rise(cycle) + after) for cycle in (1, _injection_cycles(pair)[0])
    )
    return 2 * _PROBE_CHARGES[pair] / abs(moved - rest)


def _clamped(
    setup: ComparatorSetup, course: Waveforms, slices: Slices, index: int, worth: dict[str, Array]
) -> Deck:
    """The circuit frozen in one slice. Its output is the input error that the slice collects."""
    time, high = rise(1) + slices.middles[index], supply(setup)
    common_mode = setup.parameters.common_mode
    lines = [
        setup.instance(),
        dc("vdd", high),
        dc("clk", high),
        f"{dc('inp', common_mode)} ac 1",
        dc("inn", common_mode),
        f"vtail xdut.tail 0 {float(sample(course, 'v(xdut.tail)', time)):.9g}",
        "rerror error 0 1 noisy=0",
    ]
    for pair in PAIRS:
        for side, sign in (("p", 0.5), ("n", -0.5)):
            node, weight = f"{pair}_{side}", sign * worth[pair][index] * slices.widths[index]
            lines.append(f"v{node} xdut.{node} 0 {_level(course, pair, time):.9g}")
            lines.append(f"f{node} 0 error v{node} {weight:.9g}")
    analysis = f".noise v(error) vinp dec 4 {LOWEST_FREQUENCY:g} {10 / slices.widths.sum():.4g}"
    return setup.deck(f"noise_slice{index}", lines, analysis, ["onoise_spectrum"], mismatch=False)


def _variances(spectra: list[Waveforms], slices: Slices) -> tuple[Array, float]:
    """The white noise of each slice, and the flicker noise of all, in volts squared."""
    densities = np.array([waves["onoise_spectrum"] ** 2 for waves in spectra])
    floors = densities.min(axis=1)
    # Slow noise is the same in every slice, so the slices add in amplitude, with their phases.
    coarse = spectra[0].axis
    frequency = np.geomspace(coarse[0], coarse[-1], 1000)
    amplitude = np.zeros(frequency.size, dtype=complex)
    for density, floor, middle, width in zip(
        densities, floors, slices.middles, slices.widths, strict=True
    ):
        excess = np.interp(np.log(frequency), np.log(coarse), (density - floor) * coarse)
        average = np.sinc(frequency * width) * np.exp(-2j * np.pi * frequency * middle)
        amplitude += np.sqrt(excess) * average
    flicker = scipy.integrate.trapezoid(np.abs(amplitude) ** 2, np.log(frequency))
    # The mean of white noise over a time T has the bandwidth 1 / 2T.
    return floors / (2 * slices.widths), float(flicker)


def _by_formula(
    course: Waveforms, slices: Slices, capacitance: float, kt: float
) -> dict[str, float]:
    """The input pair's noise, integrated on its capacitors until the second stage takes over."""
    time = slices.middles[-2]
    rest, probed = (_difference(course, "pre", rise(cycle) + time) for cycle in (1, 2))
    gain = abs(probed - rest) / _PROBE_INPUT
    level = abs(_level(course, "pre", rise(1) + time))
    return {
        "Check: the pair's thermal noise, √(8kT/3AC)": math.sqrt(8 * kt / (3 * gain * capacitance)),
        "Check: its shot noise, √(2qV/C)/A": math.sqrt(2 * constants.e * level / capacitance)
        / gain,
    }


BENCH = Bench("noise", measure, FIGURES.units, in_sweeps=False)
