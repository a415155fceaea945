"""Measurements on the analog column alone, under ideal controls."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from photosite.circuits.sar_adc.analog import lone_comparator
from photosite.sims.admittance import FREQUENCY, OMEGA, probe
from photosite.sims.bench import DUT, Setup
from photosite.sims.benches.comparator import noise
from photosite.sims.benches.sar_adc.parts import Adc
from photosite.sims.benches.stimulus import dc, pulses, sample
from photosite.sims.charge_netlist import wiring_capacitance
from photosite.sims.deck import Deck

Array = NDArray[np.float64]

METER = 100e-15
"""Farads on which the charge that reaches the DAC's output is collected."""
PATTERNS = 24
OPTIONS = ".option method=gear gmin=1e-15 reltol=1e-5 chgtol=1e-12 trtol=100"


def _deck(
    adc: Adc, name: str, drives: Mapping[str, str], lines: list[str], analysis: str, save: list[str]
) -> Deck:
    """Controls that `drives` leaves out are at rest."""
    resting = {net: dc(net, adc.supply if net.endswith("_b") else 0) for net in adc.controls}
    sources = resting | {"vdd": dc("vdd", adc.supply), "in": dc("in", 0)} | dict(drives)
    return adc.deck(name, [OPTIONS, *sources.values(), *lines], analysis, save, whole=False)


def _stepped(
    adc: Adc, name: str, patterns: NDArray[np.int64], reference: float, lines: list[str], net: str
) -> Array:
    """How far `net` moves as the DAC goes from zero, just reset, to each pattern in turn."""
    slot = adc.p.slot_time
    drives = {each: pulses(each, [(0, slot / 2)], adc.supply) for each in ("reset", "drain")}
    drives["vref"] = dc("vref", reference)
    for bit in adc.p.dac_bits:
        if f"d{bit}" in adc.controls:
            high = np.flatnonzero(patterns >> bit & 1)
            windows = [((at + 1) * slot, (at + 2) * slot) for at in high]
            drives[f"d{bit}"] = pulses(f"d{bit}", windows, adc.supply, edge=2e-9)
    times = (np.arange(patterns.size + 1) + 0.9) * slot
    analysis = f".tran {slot / 4:.6g} {times[-1] + slot / 20:.6g}"
    levels = sample(
        adc.setup.run(_deck(adc, name, drives, lines, analysis, [f"v({net})"])), f"v({net})", times
    )
    return np.asarray(levels[1:] - levels[0])


def reference_for_range(adc: Adc) -> float:
    """The `vref` that makes the corrected DAC span the input range."""
    p = adc.p
    top = np.array([(1 << len(p.dac_bits)) - 1])
    (gain,) = _stepped(adc, "range", top, p.input_range, [], "out") / p.input_range
    excess = (p.pieces - 1) * p.boundary_step / (1 << p.bits) if p.calibrates else 0
    return round(float(p.input_range * (1 + excess) / gain), 3)


def bit_weights(adc: Adc, reference: float) -> Array:
    """The charge that each DAC bit brings to `out` while that is held still, in about LSB.

    This is the linear part of the DAC. A fit over many patterns averages what the reset
    switches' junctions add.
    """
    count = len(adc.p.dac_bits)
    drawn = np.random.default_rng(0).integers(1 << count, size=PATTERNS)
    patterns = np.concatenate([1 << np.arange(count), (2 << np.arange(count)) - 1, drawn])
    meter = ["vclamp out 0 0", "fmeter 0 meter vclamp 1", f"cmeter meter 0 {METER:g}"]
    charges = _stepped(
        adc,
        "weights",
        patterns,
        reference,
        [*meter, "rmeter meter 0 1e15", ".ic v(meter)=0"],
        "meter",
    )
    bits = patterns[:, None] >> np.arange(count) & 1
    weights = np.linalg.lstsq(bits, charges, rcond=None)[0]
    return np.asarray(weights * (1 << adc.p.bits) / weights.sum())


def input_capacitances(adc: Adc, reference: float) -> tuple[float, float]:
    """Farads on the hold node and on the DAC's output, at mid range."""
    nets = ("hold", "out")
    drives = {net: probe(net, adc.p.input_range / 2) for net in nets} | {
        "vref": dc("vref", reference)
    }
    analysis = f".ac lin 1 {FREQUENCY:g} {FREQUENCY:g}"
    waves = adc.setup.run(
        _deck(adc, "capacitances", drives, [], analysis, [f"i(v{net})" for net in nets])
    )
    hold, out = (float(-waves[f"i(v{net})"][0].imag / OMEGA) for net in nets)
    return hold, out


def comparator_setup(adc: Adc) -> Setup[Any]:
    """For the comparator's own benches, with any wiring on its inner nets."""
    circuit = lone_comparator(adc.p)
    inner = {each.drain for each in circuit.mosfets.values()} - set(circuit.ports)
    wiring = [
        f"c{at} {' '.join(net if net in inner else 'vss' for net in sorted(pair))} {farads:.6g}\n"
        for at, (pair, farads) in enumerate(wiring_capacitance("\n".join(adc.analog_lines)).items())
        if pair & inner
    ]
    alone: Setup[Any] = replace(
        adc.setup,
        circuit=circuit,
        subcircuit=circuit.spice(DUT).replace(".ends", "".join(wiring) + ".ends"),
        conditions=replace(adc.setup.conditions, mismatch=False),
    )
    return replace(alone, parameters=adc.p.comparator())


def comparator_noise(adc: Adc) -> float | None:
    """Volts RMS, or None if the comparator does not decide in its own bench."""
    found = noise.measure(comparator_setup(adc)).metrics.get("noise")
    return found.value if found else None
