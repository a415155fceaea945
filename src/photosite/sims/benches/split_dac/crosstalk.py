"""What the DACs in the two neighbouring columns do to this one's output."""

from dataclasses import replace

import numpy as np

from photosite.circuits.split_dac import segments
from photosite.results import Findings, Table
from photosite.sims.bench import Bench, Surroundings
from photosite.sims.benches.figures import Figures
from photosite.sims.benches.split_dac.drive import DacSetup, supply
from photosite.sims.benches.split_dac.solver import dac_network
from photosite.sims.charge import Branch
from photosite.sims.charge_netlist import wiring_capacitance

NEXT = "next."
UNNAMED = "inner nets, at most"
SHARED = ("reset", "vref", "vdd", "vss")

CROSSTALK = Figures(
    "model", crosstalk=("LSB", "Shift of out when all nets of both neighbouring DACs swing fully")
)


def _couplings(setup: DacSetup, wiring: Surroundings) -> dict[tuple[str, str], float]:
    """Farads from a summing node to a net of the neighbours, left and right together."""
    nodes = {segment.node for segment in segments(setup.parameters)}
    found: dict[tuple[str, str], float] = {}
    for (own, other), farads in wiring.couplings.items():
        theirs = other.removeprefix(NEXT)
        # What this column does to the next, the one before does to this one.
        for pair in ((own, theirs), (theirs, own)) if other.startswith(NEXT) else ():
            if pair[0] in nodes and pair[1] not in SHARED:
                found[pair] = found.get(pair, 0) + farads
    # The array names only ports. What `out` gains there beyond them goes to inner nets.
    named = {other for own, other in wiring.couplings if own == "out"}
    inside = wiring_capacitance(setup.subcircuit)
    known = sum(farads for pair, farads in inside.items() if "out" in pair and not pair & named)
    known += sum(wiring.couplings["out", other] for other in named if not other.startswith(NEXT))
    known += sum(farads for (node, _), farads in found.items() if node == "out")
    return found | {("out", UNNAMED): max(0, wiring.capacitance["out"] - known)}


def measure_crosstalk(setup: DacSetup) -> Findings:
    p, wiring = setup.parameters, setup.surroundings
    if wiring is None:
        return Findings(notes=["Crosstalk between columns is known only after layout."])
    couplings, alone = _couplings(setup, wiring), dac_network(setup)
    added = [Branch((node, NEXT + net), farads) for (node, net), farads in couplings.items()]
    network = replace(alone, branches=[*alone.branches, *added])
    nets = list(dict.fromkeys(net for _, net in couplings))
    swings = [supply(setup) if net.startswith("d") else p.reference for net in nets]
    moves = dict(zip((NEXT + net for net in nets), np.diag(swings), strict=True))
    shifts = np.abs(network.solve("out", moves, network.capacitances())[0]) / p.lsb
    table = Table(
        title="Crosstalk from the neighbouring columns",
        columns=["Their net", "Coupling", "Swing", "Shift of out"],
        units=["", "F", "V", "LSB"],
        rows=[
            [net, sum(c for pair, c in couplings.items() if pair[1] == net), swing, shift]
            for net, swing, shift in zip(nets, swings, shifts, strict=True)
        ],
        caption="From three abutted columns and the charge solver. A net that is not listed has "
        "no extracted coupling to out.",
    )
    return Findings(metrics=CROSSTALK.measured(crosstalk=shifts.sum()), tables=[table])


CROSSTALK_BENCH = Bench(
    "crosstalk", measure_crosstalk, CROSSTALK.units, in_sweeps=False, needs_layout=True
)
