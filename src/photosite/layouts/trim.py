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

Couplings = Mapping[tuple[str, str], float]

FIRST_TRIM = 2000
MAX_TRIM = 200_000
MAX_ROUNDS = 6
GOOD_ENOUGH = 0.01
"""LSB."""


def boundary_errors(p: SplitDacParameters, wiring: Couplings) -> NDArray[np.float64]:
    """For each bridge, how far the mean step across it is from the wanted one, in LSB."""
    parts = segments(p)
    nets = [segment.node for segment in parts] + [f"bottom{bit}" for bit in range(p.bits)]
    row = {net: index for index, net in enumerate(nets)}
    # Maxwell's capacitance matrix; the last row and column stand for all steady nets.
    matrix = np.zeros((len(nets) + 1, len(nets) + 1))
    plates = [((c.top, c.bottom), c.capacitance) for c in split_dac(p).capacitors.values()]
    switches = [((segment.node, "vss"), RESET_SWITCH_CAPACITANCE) for segment in parts]
    for pair, farads in (*plates, *switches, *wiring.items()):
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

    def extracted(trims: NDArray[np.int64]) -> Couplings:
        with tempfile.TemporaryDirectory() as scratch:
            gds, netlist = Path(scratch, "trial.gds"), Path(scratch, "trial.spice")
            gds.write_bytes(gds_bytes(to_component(draw(trims.tolist())), "trial"))
            netlist.write_text(circuit.spice("trial"))
            return extract(gds, netlist=netlist).capacitances

    trims = np.full(bridges, FIRST_TRIM)
    errors = boundary_errors(p, extracted(trims))
    # A trim changes only its own bridge's error, or nearly, so each takes secant steps by itself.
    following = np.where(errors > 0, 2 * FIRST_TRIM, FIRST_TRIM // 2)
    slopes = np.ones(bridges)
    for _ in range(MAX_ROUNDS):
        new_errors = boundary_errors(p, extracted(following))
        moved = following - trims
        # Over a short move the other trim's effect and rounding would swamp the slope.
        trusted = abs(moved) > 20 * GRID_NM
        slopes[trusted] = (new_errors - errors)[trusted] / moved[trusted]
        trims, errors = following, new_errors
        steps = np.where(abs(errors) > GOOD_ENOUGH, -errors / slopes, 0)
        following = np.clip(trims + GRID_NM * np.round(steps / GRID_NM), 0, MAX_TRIM).astype(int)
        if (following == trims).all():
            break
    return [int(trim) for trim in following]
