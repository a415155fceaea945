"""Input-referred noise, from the impulse sensitivity of a decision.

A transient has no device noise, and `.noise` needs a circuit that stands still. So the decision
is cut into slices of time. A transient finds how much input a small charge is worth, on each
pair of inner nodes in each slice. A `.noise` run of the circuit, clamped to that slice's
voltages, gives the currents that the devices put on those nodes, already weighted.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import constants, integrate

from photosite.results import Findings, Plot, Table
from photosite.sims.bench import Bench
from photosite.sims.benches.comparator.cycles import (
    EVALUATION,
    PERIOD,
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
    "transistor", noise=("V", "RMS at the input for one decision: thermal, shot, flicker and kTC")
)
PAIRS = ("pre", "foot", "latch")
SLICE_EDGES = np.array([0, 0.15, 0.35, 0.55, 0.7, 0.8, 0.88, 0.94, 1])
"""Shares of the time until the latch fires. The second stage wakes up only near the end."""
LOWEST_FREQUENCY = 1.0
NO_GAIN = 1.0
"""The volts reported when the latch does not respond, so that it passes no limit."""
_PROBE_INPUT = 0.2e-3
_PROBE_CHARGES = {"pre": 50e-18, "foot": 10e-18, "latch": 10e-18}
_TOLERANCES = ".option method=gear reltol=3e-5 chgtol=1e-17"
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
        note = f"The latch did not respond to a small input, so noise reads {NO_GAIN:g} V."
        return Findings(metrics=FIGURES.measured(noise=NO_GAIN), notes=[note])
    slices = Slices.until(firing)
    runs = setup.simulator.run_all([_injections(setup, pair, slices) for pair in PAIRS])
    injected = dict(zip(PAIRS, runs, strict=True))
    worth = {pair: _sensitivity(injected[pair], pair, slices, high) for pair in PAIRS}
    capacitance = {pair: _capacitance(injected[pair], pair, slices) for pair in PAIRS}
    spectra = setup.simulator.run_all(
        [_clamped(setup, course, slices, index, worth) for index in range(slices.widths.size)]
    )
    kt = constants.k * (setup.conditions.temperature + constants.zero_Celsius)
    white, flicker = _variances(spectra, slices)
    parts = {
        "Thermal and shot noise": float(white.sum()),
        f"Flicker noise above {LOWEST_FREQUENCY:g} Hz": flicker,
        # Each node of a pair keeps a charge variance of kTC; half their difference counts.
        "kTC of the reset": sum(kt * capacitance[p] / 2 * worth[p][0] ** 2 for p in PAIRS),
    }
    total = math.sqrt(sum(parts.values()))
    estimate = _shot_estimate(course, slices, capacitance["pre"])
    table = Table(
        title="Comparator noise at the input",
        columns=["Source", "RMS"],
        units=["", "V"],
        rows=[
            *([source, math.sqrt(variance)] for source, variance in parts.items()),
            ["Total", total],
            ["Check: shot noise of the input pair, by formula", estimate],
        ],
        caption="The check is √(2qV/C) over the preamplifier's gain, and uses no noise model.",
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
        "A transient has no device noise. The comparator's noise is ngspice's .noise at eight "
        "instants of a decision, weighted by the simulated sensitivity at each, plus kT/C."
    )
    return Findings(
        metrics=FIGURES.measured(noise=total), plots=[plot], tables=[table], notes=[note]
    )


def _transient(setup: ComparatorSetup, name: str, cycles: int, lines: list[str]) -> Deck:
    differences = [_PROBE_INPUT, 0.0, _PROBE_INPUT] + [0.0] * (cycles - _PROBE_CYCLES)
    drive = inputs(setup.parameters.common_mode, differences)
    # Without mismatch, so that the latch is probed around its balance.
    return clocked(setup, name, cycles, drive + lines, _NODES, _TOLERANCES, mismatch=False)


def _injections(setup: ComparatorSetup, pair: str, slices: Slices) -> Deck:
    """After the probe cycles, each cycle moves a charge across the pair in one slice."""
    corners = [(0.0, 0.0)]
    for index, (middle, width) in enumerate(zip(slices.middles, slices.widths, strict=True)):
        time, half = rise(_PROBE_CYCLES + index) + middle, width / 2
        corners += [(time - half, 0.0), (time, _PROBE_CHARGES[pair] / half), (time + half, 0.0)]
    lines = [pwl("probe", corners), f"gprobe xdut.{pair}_n xdut.{pair}_p probe 0 1"]
    return _transient(setup, f"noise_{pair}", _PROBE_CYCLES + slices.widths.size, lines)


def _sensitivity(waves: Waveforms, pair: str, slices: Slices, high: float) -> Array:
    """The input volts that a coulomb moved across the pair is worth, in each slice."""
    cycles = range(1, _PROBE_CYCLES + slices.widths.size)
    rest, probed, *injected = (latch_signal(waves, cycle, high) for cycle in cycles)
    return (np.array(injected) - rest) / (probed - rest) * _PROBE_INPUT / _PROBE_CHARGES[pair]


def _difference(waves: Waveforms, pair: str, time: float) -> float:
    return float(
        sample(waves, f"v(xdut.{pair}_p)", time) - sample(waves, f"v(xdut.{pair}_n)", time)
    )


def _level(waves: Waveforms, pair: str, time: float) -> float:
    return float(sample(waves, f"v(xdut.{pair}_p)", time)) - _difference(waves, pair, time) / 2


def _capacitance(waves: Waveforms, pair: str, slices: Slices) -> float:
    """Of one node of the pair, from the step that the first slice's charge leaves on it."""
    after = rise(_PROBE_CYCLES) + slices.middles[0] + slices.widths[0] / 2
    step = _difference(waves, pair, after) - _difference(waves, pair, after - 2 * PERIOD)
    return 2 * _PROBE_CHARGES[pair] / abs(step)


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
    flicker = integrate.trapezoid(np.abs(amplitude) ** 2, np.log(frequency))
    # The mean of white noise over a time T has the bandwidth 1 / 2T.
    return floors / (2 * slices.widths), float(flicker)


def _shot_estimate(course: Waveforms, slices: Slices, capacitance: float) -> float:
    """Each side collects Q = CV with the variance qQ of independent electrons."""
    time = slices.middles[-2]
    rest, probed = (_difference(course, "pre", rise(cycle) + time) for cycle in (1, 2))
    spread = math.sqrt(2 * constants.e * abs(_level(course, "pre", rise(1) + time)) / capacitance)
    return spread * _PROBE_INPUT / abs(probed - rest)


BENCH = Bench("noise", measure, FIGURES.units, in_sweeps=False)
