"""Sizing a split DAC's bridges from its extracted layout.

The netlist's MiM bridges null the schematic. Wiring then loads each lower node, so each bridge
needs more capacitance, which a metal trim beside it gives. Metal against metal also follows the
wiring over process corners, as more MiM would not.
"""

import tempfile
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares

from photosite.circuits.netlist import Circuit
from photosite.circuits.split_dac import (
    RESET_SWITCH_CAPACITANCE,
    SplitDacParameters,
    segments,
    split_dac,
)
from photosite.layouts.drawing import Cell
from photosite.layouts.export import gds_bytes, to_component
from photosite.pdk.geometry import GRID_NM
from photosite.verify.extraction import extract

Array = NDArray[np.float64]
Couplings = Mapping[tuple[str, str], float]

FIRST_TRIM = 2000
MAX_TRIM = 200_000
PROBE = 2000
MAX_ROUNDS = 3
GOOD_ENOUGH = 0.02
"""LSB."""


def boundary_errors(p: SplitDacParameters, wiring: Couplings) -> Array:
    """For each bridge, how far the mean step across it is from the wanted one, in LSB."""
    parts = segments(p)
    nets = [segment.node for segment in parts] + [f"bottom{bit}" for bit in range(p.bits)]
    row = {net: index for index, net in enumerate(nets)}
    # Maxwell's capacitance matrix; the last row and column stand for all steady nets.
    matrix = np.zeros((len(nets) + 1, len(nets) + 1))
    plates = [((c.top, c.bottom), c.capacitance) for c in split_dac(p).capacitors.values()]
    switches = [((segment.node, "vss"), RESET_SWITCH_CAPACITANCE) for segment in parts]
    for pair, farads in (*plates, *switches, *wiring.items()):
        if not any(net in nets[: len(parts)] for net in pair):
            continue
        one, other = (row.get(net, -1) for net in pair)
        np.add.at(
            matrix,
            ([one, other, one, other], [one, other, other, one]),
            [farads, farads, -farads, -farads],
        )
    nodes = len(parts)
    weights = -np.linalg.solve(matrix[:nodes, :nodes], matrix[:nodes, nodes:-1])[-1]

    errors = []
    for upper in parts[1:]:
        lower_steps, upper_steps = (1 << upper.bits.start) - 1, (1 << len(upper.bits)) - 1
        span = weights[: upper.bits.start].sum()
        step = weights[upper.bits].sum() / upper_steps - span
        wanted = 1 + (p.boundary_step if upper.node == "out" else 0)
        errors.append(step / (span / lower_steps) - wanted)
    return np.array(errors)


def size_trims(
    p: SplitDacParameters, circuit: Circuit, draw: Callable[[Sequence[int]], Cell]
) -> list[int]:
    """The trim lengths, in nanometres, that give the wanted boundary steps after extraction.

    `draw` lays out `circuit`, which holds the DAC.
    """
    bridges = len(p.segments) - 1
    if not bridges:
        return []

    def extracted(trims: Array) -> Couplings:
        with tempfile.TemporaryDirectory() as scratch:
            gds, netlist = Path(scratch, "trial.gds"), Path(scratch, "trial.spice")
            gds.write_bytes(gds_bytes(to_component(draw([int(each) for each in trims])), "trial"))
            netlist.write_text(circuit.spice("trial"))
            return extract(gds, netlist=netlist).capacitances

    # The wiring's capacitance is nearly linear in each trim's length, so one probe of each gives
    # a model that can be solved for all at once. Each answer is extracted and corrected again.
    trims = np.full(bridges, float(FIRST_TRIM))
    wiring = extracted(trims)
    probes = [extracted(trims + PROBE * direction) for direction in np.eye(bridges)]
    slopes = {
        pair: np.array([probe.get(pair, 0) - farads for probe in probes]) / PROBE
        for pair, farads in wiring.items()
    }
    for _ in range(MAX_ROUNDS):
        trims = GRID_NM * np.round(_solved(p, wiring, slopes, trims) / GRID_NM)
        wiring = extracted(trims)
        if abs(boundary_errors(p, wiring)).max() < GOOD_ENOUGH:
            break
    return [int(trim) for trim in trims]


def _solved(
    p: SplitDacParameters, wiring: Couplings, slopes: Mapping[tuple[str, str], Array], at: Array
) -> Array:
    def errors(trims: Array) -> Array:
        changes = {pair: float(slope @ (trims - at)) for pair, slope in slopes.items()}
        return boundary_errors(p, {pair: c + changes.get(pair, 0) for pair, c in wiring.items()})

    found = least_squares(errors, at + 1, bounds=(0, MAX_TRIM + 2), x_scale=PROBE, diff_step=1e-3)
    return np.asarray(found.x)
