"""The reference rail that a row of DACs shares, fed from one end."""

import math

from photosite.results import Findings
from photosite.sims.admittance import OMEGA, admittances, bare_instance, bare_subcircuit, probe
from photosite.sims.bench import Bench
from photosite.sims.benches.line_study import LineStudy, line_figures, size_plots
from photosite.sims.benches.split_dac.drive import LEVEL_OPTIONS, DacSetup, supply
from photosite.sims.benches.stimulus import dc
from photosite.sims.lines import SwitchedRail, Wire

PROBED_REACTANCE = 1e5
"""Ohms of the top bit's capacitance at the frequency where its switch is measured."""

RAIL = line_figures(
    "reference_rail",
    "columns",
    crosstalk="Deepest dip at the far end when all columns raise their top bit",
    settling="Time until that dip is within 0.5 LSB",
)


def _loads(setup: DacSetup) -> tuple[float, float, float]:
    """The farads of the devices on `vref` at code 0, and the ohms and farads of the top bit."""
    p = setup.parameters
    low = {f"d{bit}": "0" for bit in range(p.bits)} | {"reset": "0"}
    nets = {name: low | {"vref": name, "out": f"out_{name}"} for name in ("bare", "zero", "half")}
    text = [
        setup.subcircuit,
        bare_subcircuit(setup),
        bare_instance(setup, "bare", nets["bare"]),
        setup.instance("zero", nets["zero"]),
        setup.instance("half", nets["half"] | {f"d{p.bits - 1}": "vdd"}),
        dc("vdd", supply(setup)),
        *(probe(name, p.reference) for name in nets),
        LEVEL_OPTIONS,
    ]
    found = admittances(setup, "rail_loads", text, list(nets))
    idle, switched = found["bare"].imag / OMEGA, (found["half"] - found["zero"]).imag / OMEGA
    if switched <= 0:
        return idle, 0, 0
    # At a low frequency, leakage would hide the switch's resistance.
    frequency = 1 / (2 * math.pi * PROBED_REACTANCE * switched)
    found = admittances(setup, "rail_switch", text, list(nets), frequency)
    return idle, (1 / (found["half"] - found["zero"])).real, switched


def measure_rail(setup: DacSetup) -> Findings:
    p, wiring = setup.parameters, setup.surroundings
    if wiring is None:
        return Findings(notes=["The reference rail is modelled only after layout."])
    idle, resistance, switched = _loads(setup)
    if resistance <= 0:
        return Findings(unmeasured=RAIL.unmeasured("The top bit puts no load on vref"))
    wire = Wire(resistance=wiring.resistance["vref"], capacitance=wiring.capacitance["vref"] + idle)
    caption = (
        f"Each column's top bit switches {switched * 1e15:.3g} fF onto it through "
        f"{resistance / 1e3:.3g} kΩ. An ideal source feeds one end; there is no decoupling."
        " Inductance is left out, so bandwidths above a few gigahertz are too high."
    )
    rail = SwitchedRail(wire, resistance, switched)
    study = LineStudy("reference_rail", "columns", rail, 0.5 / (1 << p.bits), caption)
    return study.findings(setup, RAIL) | Findings(plots=size_plots([study], "Columns"))


RAIL_BENCH = Bench("reference_rail", measure_rail, RAIL.units, in_sweeps=False, needs_layout=True)
