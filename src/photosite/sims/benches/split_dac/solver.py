"""The DAC's levels from conservation of charge, for many mismatch samples at once."""

import numpy as np

from photosite.circuits.split_dac import segments
from photosite.sims.benches.split_dac.drive import DacSetup, supply
from photosite.sims.charge import Array, ChargeNetwork
from photosite.sims.charge_netlist import read_network

SAMPLES_AT_ONCE = 50
"""Keeps the arrays of a 12-bit DAC in the processor's cache."""


def dac_network(setup: DacSetup) -> ChargeNetwork:
    """The capacitors and reset switches on the summing nodes of the subcircuit under test."""
    nodes = [segment.node for segment in segments(setup.parameters)]
    return read_network(setup, nodes, swing=setup.parameters.reference)


def moves(setup: DacSetup) -> dict[str, Array]:
    """How far each switched net is from its level at code 0, for each code."""
    p, found = setup.parameters, {}
    for bit in range(p.bits):
        high = (np.arange(1 << p.bits) >> bit & 1).astype(float)
        found[f"bottom{bit}"] = p.reference * high
        found[f"d{bit}"] = supply(setup) * high
        found[f"d{bit}_b"] = -supply(setup) * high
    return found


def solve_levels(setup: DacSetup, network: ChargeNetwork, samples: int = 0) -> Array:
    """Volts above the level after reset, by sample and code; one nominal row for 0 samples."""
    capacitances, driven = network.capacitances(samples, setup.conditions.seed), moves(setup)
    batches = np.split(capacitances, range(SAMPLES_AT_ONCE, samples, SAMPLES_AT_ONCE))
    return np.concatenate([network.solve("out", driven, batch) for batch in batches])
