"""Metering the ADC's supplies, before and after layout."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from photosite.circuits.netlist import LOGIC_SUPPLY
from photosite.circuits.sar_adc.controller import controls
from photosite.sims.benches.sar_adc.core import Array
from photosite.sims.benches.sar_adc.decks import Rig, Words
from photosite.sims.benches.sar_adc.parts import LOGIC_INSTANCES, Adc
from photosite.sims.benches.stimulus import crossings, sample
from photosite.sims.charge_netlist import wiring_capacitance
from photosite.sims.deck import Deck, Waveforms

CORE_SUPPLY = "core_supply"
SUPPLIES = ("vdd", "vref", LOGIC_SUPPLY, CORE_SUPPLY)
METER = 1e-12
"""Farads that collect each supply's charge, which is then exact however long the steps are."""
RAILS = {"vdd", LOGIC_SUPPLY, "vss"}


def _with_subcircuit(rig: Rig, lines: list[str]) -> Rig:
    setup = replace(rig.adc.setup, subcircuit="\n".join(lines))
    return replace(rig, adc=replace(rig.adc, setup=setup))


def sparse(rig: Rig) -> Rig:
    """The same ADC, with each coupling between nets of different logic cells moved to ground.

    Every net keeps its capacitance. Those couplings would fill the matrix, and hardly change the
    power. Within a cell they stay, since its nets switch together.
    """
    adc = rig.adc
    lines = adc.setup.subcircuit.lower().replace("\n+", " ").splitlines()
    cells: dict[str, set[str]] = defaultdict(set)
    for name, *words in (line.split() for line in lines if line.startswith(LOGIC_INSTANCES)):
        for net in set(words[:4]) - RAILS:
            cells[net].add(name.partition("_")[0])
    kept, grounded = [], defaultdict[str, float](float)
    for line in lines:
        if line.startswith("c"):
            _, one, other, farads = line.split()
            if not {one, other} <= adc.analog_nets and cells[one].isdisjoint(cells[other]):
                for net in (one, other):
                    grounded[net] += float(farads)
                continue
        if line.startswith(".ends"):
            kept += [
                f"c_{net} {net} vss {c:.6g}" for net, c in grounded.items() if net not in RAILS
            ]
        kept.append(line)
    return _with_subcircuit(rig, kept) if grounded else rig


def metered(rig: Rig) -> Rig:
    """The same ADC with the controller's core on a supply of its own."""
    setup = rig.adc.setup
    drivers = set(controls(setup.parameters))
    core = {
        f"x{gate.name}"
        for gate in setup.circuit.gates
        if gate.name.startswith("control") and gate.pins[-1][1] not in drivers
    }
    lines = [f".global {CORE_SUPPLY}", f"e{CORE_SUPPLY} copy 0 {LOGIC_SUPPLY} 0 1"]
    lines.append(f"v{CORE_SUPPLY} {CORE_SUPPLY} copy 0")
    for line in setup.subcircuit.replace("\n+", " ").splitlines():
        name, *words = line.split() or ["*"]
        if name.lower().partition("_")[0] in core:
            words = [CORE_SUPPLY if word == LOGIC_SUPPLY else word for word in words]
        lines.append(" ".join([name, *words]))
    return _with_subcircuit(rig, lines)


def with_meters(deck: Deck, supplies: Sequence[str] = SUPPLIES) -> Deck:
    meters = [
        f"f{net} drawn_{net} 0 v{net} 1\nc{net} drawn_{net} 0 {METER:g}\n.ic v(drawn_{net})=0"
        for net in supplies
    ]
    save = (*deck.save, *(f"v(drawn_{net})" for net in supplies))
    return replace(deck, body="\n".join([deck.body, *meters]), save=save)


def mean_currents(
    adc: Adc, waves: Waveforms, supplies: Sequence[str] = SUPPLIES, conversions: int = 1
) -> list[float]:
    """Amperes over the run's last whole `conversions`."""
    end, span = waves.axis[-1], conversions / adc.p.sample_rate
    charges = (sample(waves, f"v(drawn_{net})", [end - span, end]) for net in supplies)
    return [float(after - before) * METER / span for before, after in charges]


def counted_currents(rig: Rig, runs: Sequence[Sequence[float]], words: Words) -> Array:
    """For each run of inputs in the mixed basis: amperes from vdd and vref, and into wires.

    The wires are those of the column's logic and the shared lines. Each rise charges one fully.
    """
    adc, shared = rig.adc, set(controls(rig.adc.p))
    outputs = [(gate.name, gate.pins[-1][1]) for gate in adc.setup.circuit.gates]
    nets = [net for name, net in outputs if name.startswith("column") or net in shared]
    farads: dict[str, float] = defaultdict(float)
    for pair, value in wiring_capacitance(adc.setup.subcircuit).items():
        for net in pair:
            farads[net] += value
    decks = [
        with_meters(
            rig.conversions(f"currents_{at}", "mixed", inputs, words, watch=nets), SUPPLIES[:2]
        )
        for at, inputs in enumerate(runs)
    ]
    found, counts = [], [len(inputs) for inputs in runs]
    for waves, count in zip(rig.run_conversions(decks, counts), counts, strict=True):
        span = count / adc.p.sample_rate
        rises = {net: crossings(waves, f"v({net})", adc.supply / 2, rising=True) for net in nets}
        charge = adc.supply * sum(
            farads[net] * (times > waves.axis[-1] - span).sum() for net, times in rises.items()
        )
        found.append([*mean_currents(adc, waves, SUPPLIES[:2], count), charge / span])
    return np.array(found)
