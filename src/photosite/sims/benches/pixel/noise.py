"""Temporal noise in the dark, and dynamic range.

A transient has no device noise. The follower's and the load's come from `.noise`; reset noise
is kT/C of the capacitances that an AC analysis finds.
"""

import math

import numpy as np
import scipy
from scipy import constants

from photosite.results import Findings, Plot, Table
from photosite.sims.bench import Bench
from photosite.sims.benches.figures import Figures
from photosite.sims.benches.pixel.dark import dark_current
from photosite.sims.benches.pixel.fixture import PixelSetup, columns, held_controls
from photosite.sims.benches.pixel.frames import EDGE
from photosite.sims.benches.pixel.response import Response, characterize
from photosite.sims.benches.stimulus import sample, series
from photosite.sims.deck import Deck, Waveforms

FIGURES = Figures(
    "transistor",
    sense_capacitance=("F", "Of the node that the follower reads, at its reset level"),
    follower_gain=("V/V", "From that node to the column, at the reset level"),
    read_noise=("e-", "Follower, select and load after double sampling, from .noise"),
)
BY_FORMULA = Figures(
    "model",
    ktc_noise=("e-", "√(kTC)/q of one reset of the sense node"),
    temporal_noise=("e-", "In the dark: read noise, dark shot noise and the kTC that is left"),
    dynamic_range=("dB", "Full well over temporal noise; fixed-pattern noise is left out"),
)
NOTE = (
    "A transient has no device noise. Read noise is from ngspice's .noise, and reset noise is kT/C "
    "of the simulated capacitance. That is an upper bound: a soft reset can halve the variance."
)
_PROBE_FREQUENCY = 1e3
_HIGHEST_FREQUENCY = 1e10


def measure(setup: PixelSetup) -> Findings:
    response = characterize(setup)
    if isinstance(response, str):
        return Findings(unmeasured=dict.fromkeys(BENCH.metrics, response))
    p, read = setup.parameters, response.frames.read
    interval = abs(read.reference_at - read.level_at)
    nodes = list(dict.fromkeys(["pd", p.sense_node]))
    spectrum, *probes = setup.simulator.run_all(
        [_spectrum(setup, response, interval), *(_probe(setup, response, net) for net in nodes)]
    )
    collector, sense = (_capacitance(waves) for waves in (probes[0], probes[-1]))
    kt = setup.conditions.thermal_energy
    reset = math.sqrt(kt * reset_capacitance(p.topology, collector, sense)) / constants.e
    readout = double_sampled(spectrum, interval) / response.gain
    shot = math.sqrt(abs(dark_current(setup, response)) * p.integration_time / constants.e)
    total = math.hypot(reset, readout, shot)
    parts = {"kTC after double sampling": reset, "Read": readout, "Dark shot": shot, "Total": total}
    metrics = FIGURES.measured(
        sense_capacitance=sense,
        follower_gain=abs(probes[-1]["v(out)"][0]),
        read_noise=readout,
    )
    metrics |= BY_FORMULA.measured(
        ktc_noise=math.sqrt(kt * sense) / constants.e,
        temporal_noise=total,
        dynamic_range=20 * math.log10(response.full_well / total),
    )
    table = Table(
        title="Pixel noise in the dark",
        columns=["Source", "RMS charge", "At the column"],
        units=["", "e-", "V"],
        rows=[[source, count, count * response.gain] for source, count in parts.items()],
    )
    plot = Plot(
        title="Noise at the column",
        x_label="Frequency",
        x_unit="Hz",
        y_label="Density",
        y_unit="V/sqrt(Hz)",
        series=[series("Density", spectrum.axis, spectrum["onoise_spectrum"])],
        log_x=True,
        log_y=True,
        caption=f"Before double sampling, whose two samples are {interval * 1e6:.3g} µs apart.",
    )
    return Findings(metrics=metrics, plots=[plot], tables=[table], notes=[NOTE])


def reset_capacitance(topology: str, collector: float, sense: float) -> float:
    """The C for which kTC is the variance of charge that double sampling leaves."""
    if topology == "4t":
        # The two nodes share charge, so neither's reset cancels, and the transfer adds its own.
        return 2 * collector * (collector + sense) / sense
    # A 3T's two samples follow different resets. A photogate's sense node cancels, but its
    # diffusion is set through the transfer gate once before and once after the exposure.
    return 2 * collector


def double_sampled(spectrum: Waveforms, interval: float) -> float:
    """The RMS difference of two samples `interval` apart: the density times 4 sin²(π f t)."""
    frequency = np.geomspace(spectrum.axis[0], spectrum.axis[-1], 4000)
    power = np.interp(np.log(frequency), np.log(spectrum.axis), spectrum["onoise_spectrum"] ** 2)
    turns = frequency * interval
    # Past ten turns the grid cannot follow the ripple, and its mean is as good.
    weight = np.where(turns < 10, 4 * np.sin(np.pi * turns) ** 2, 2.0)
    return math.sqrt(scipy.integrate.trapezoid(power * weight, frequency))


def _selected(setup: PixelSetup, response: Response, driven: str, link: str) -> list[str]:
    """The pixel as it is read in the dark. `link` joins the source `vdrive` to `driven`."""
    frames, p = response.frames, setup.parameters
    times = dict.fromkeys(("pd", p.sense_node), frames.read.reference_at)
    active = ["select"]
    if p.topology == "photogate" and driven == "pd":
        # Its noise is set at the end of the transfer, with the gate low and the channel gone.
        times["pd"] = frames.read.windows["photogate"][0][1] - EDGE
        active.append("photogate")
    lines = [*columns(setup, {"dut": "out"}), *held_controls(setup, *active)]
    # The bias is shared by all columns and decoupled, so its noise is not the pixel's.
    lines += ["cbias bias 0 1u", f"rlink drive xdut.{driven} {link}"]
    for net, time in times.items():
        level = float(sample(response.waves, f"v(xdut.{net})", frames.read_starts[-1] + time))
        is_driven = net == driven
        lines.append(
            f"vdrive drive 0 {level:.9g} ac 1" if is_driven else f"v{net} xdut.{net} 0 {level:.9g}"
        )
    return lines


def _probe(setup: PixelSetup, response: Response, net: str) -> Deck:
    analysis = f".ac lin 1 {_PROBE_FREQUENCY:g} {_PROBE_FREQUENCY:g}"
    lines = _selected(setup, response, net, "1k")
    return setup.deck(f"capacitance_{net}", lines, analysis, ["i(vdrive)", "v(out)"])


def _capacitance(probe: Waveforms) -> float:
    return float(-probe["i(vdrive)"][0].imag / (2 * math.pi * _PROBE_FREQUENCY))


def _spectrum(setup: PixelSetup, response: Response, interval: float) -> Deck:
    # The link sets the sense node's level but leaves it floating for the noise, which the
    # follower's own capacitance feeds back.
    lines = _selected(setup, response, setup.parameters.sense_node, "1k ac=1e15 noisy=0")
    analysis = f".noise v(out) vdrive dec 10 {0.01 / interval:.4g} {_HIGHEST_FREQUENCY:g}"
    return setup.deck("read_noise", lines, analysis, ["onoise_spectrum"])


BENCH = Bench("noise", measure, FIGURES.units | BY_FORMULA.units, in_sweeps=False)
