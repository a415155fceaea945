"""Conversions with every gate as transistors: codes against the mixed basis, and power."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from photosite.circuits.netlist import LOGIC_SUPPLY
from photosite.circuits.sar_adc.controller import controls
from photosite.measure.spectrum import dynamics
from photosite.results import Findings, Plot, Table
from photosite.sims.bench import Bench
from photosite.sims.benches.figures import Figures
from photosite.sims.benches.sar_adc import fitting
from photosite.sims.benches.sar_adc.decks import Rig
from photosite.sims.benches.sar_adc.figures import sine_codes
from photosite.sims.benches.sar_adc.parts import AdcSetup
from photosite.sims.benches.sar_adc.study import Study
from photosite.sims.benches.stimulus import crossings, sample, trace
from photosite.sims.deck import Deck, Waveforms

CORE_SUPPLY = "core_supply"
SUPPLIES = ("vdd", "vref", LOGIC_SUPPLY, CORE_SUPPLY)
METER = 1e-12
"""Farads that collect each supply's charge, which is then exact however long the steps are."""
FIGURES = Figures(
    "transistor",
    codes_unlike_mixed=("", "Conversions whose code differs from that of the mixed basis"),
    analog_current=("A", "From vdd, per column: comparator and DAC switches"),
    reference_current=("A", "From vref, per column"),
    digital_current=("A", "From dvdd: one column's logic, and the drivers of the shared lines"),
    controller_current=("A", "From dvdd: the rest of the controller, which all columns share"),
    power=("W", "Of one column: analog, reference and digital"),
)
EXTRACTED = Figures(
    "mixed",
    analog_current=("A", "From vdd, per column: comparator and DAC switches"),
    reference_current=("A", "From vref, per column"),
    digital_wiring_current=("A", "What charging the extracted wires adds to digital_current"),
)
MERIT = Figures("model", figure_of_merit=("J", "Power over sample rate and 2^ENOB, with noise"))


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
    return replace(rig, adc=replace(rig.adc, setup=replace(setup, subcircuit="\n".join(lines))))


def _inputs(study: Study) -> list[float]:
    """The middle of a boundary's code and of one with alternating bits."""
    count = 1 << study.p.bits
    levels = study.fit.model.transitions(study.words)[0]
    return [float(levels[code - 1 : code + 1].mean()) for code in (count * 3 // 4, count // 3)]


def conversion_decks(study: Study) -> tuple[list[float], list[Deck]]:
    """The inputs, and a deck of one conversion for each."""
    inputs = _inputs(study)
    rig, watch = metered(study.rig), ("out", "hold")
    decks = [
        rig.conversions(f"transistors_{at}", "transistor", [level], study.words, watch=watch)
        for at, level in enumerate(inputs)
    ]
    return inputs, [_with_meters(deck, SUPPLIES) for deck in decks]


def _with_meters(deck: Deck, supplies: Sequence[str]) -> Deck:
    meters = [
        f"f{net} drawn_{net} 0 v{net} 1\nc{net} drawn_{net} 0 {METER:g}\n.ic v(drawn_{net})=0"
        for net in supplies
    ]
    save = (*deck.save, *(f"v(drawn_{net})" for net in supplies))
    return replace(deck, body="\n".join([deck.body, *meters]), save=save)


def _currents(study: Study, waves: Waveforms, supplies: Sequence[str] = SUPPLIES) -> list[float]:
    """The mean over the run's last whole conversion."""
    end, rate = waves.axis[-1], study.p.sample_rate
    charges = (sample(waves, f"v(drawn_{net})", [end - 1 / rate, end]) for net in supplies)
    return [float(after - before) * METER * rate for before, after in charges]


def _after_layout(study: Study) -> Findings:
    """The extracted logic is too slow to run as transistors, so its wires' charge is counted."""
    adc, shared = study.adc, set(controls(study.p))
    outputs = [(gate.name, gate.pins[-1][1]) for gate in adc.setup.circuit.gates]
    nets = [net for name, net in outputs if name.startswith("column") or net in shared]
    farads: dict[str, float] = defaultdict(float)
    for line in adc.setup.subcircuit.lower().splitlines():
        if line.startswith("c"):
            _, *ends, value = line.split()
            for net in ends:
                farads[net] += float(value)
    decks = [
        _with_meters(
            study.rig.conversions(f"currents_{at}", "mixed", [level], study.words, watch=nets),
            SUPPLIES[:2],
        )
        for at, level in enumerate(_inputs(study))
    ]
    found = []
    for waves in study.rig.run_conversions(decks, [1] * len(decks)):
        start = waves.axis[-1] - 1 / study.p.sample_rate
        rises = {net: crossings(waves, f"v({net})", adc.supply / 2, rising=True) for net in nets}
        charge = adc.supply * sum(
            farads[net] * (times > start).sum() for net, times in rises.items()
        )
        found.append([*_currents(study, waves, SUPPLIES[:2]), charge * study.p.sample_rate])
    analog, reference, wiring = np.mean(found, axis=0)
    metrics = EXTRACTED.measured(
        analog_current=analog, reference_current=reference, digital_wiring_current=wiring
    )
    return Findings(metrics=metrics)


def _measure(setup: AdcSetup) -> Findings:
    study = Study.of(setup)
    if setup.post_layout:
        return _after_layout(study)
    inputs, decks = conversion_decks(study)
    runs = setup.simulator.run_all(decks)
    codes = [int(study.rig.codes(waves)[-1]) for waves in runs]
    mixed = fitting.convert(study.rig, "same_inputs", inputs, study.words)
    analog, reference, logic, shared = np.mean([_currents(study, waves) for waves in runs], axis=0)
    power = (analog + logic) * study.adc.supply + reference * study.rig.reference
    metrics = FIGURES.measured(
        codes_unlike_mixed=int((mixed != codes).sum()),
        analog_current=analog,
        reference_current=reference,
        digital_current=logic,
        controller_current=shared,
        power=power,
    )
    enob = dynamics(sine_codes(study, study.noise)).enob
    metrics |= MERIT.measured(figure_of_merit=power / study.p.sample_rate / 2**enob)
    plot = Plot(
        title="One conversion, all in transistors",
        x_label="Time",
        x_unit="s",
        y_label="Voltage",
        y_unit="V",
        series=[
            trace(label, runs[1], f"v(xdut.{net})")
            for label, net in (("DAC", "out"), ("Held input", "hold"))
        ],
        caption="With calibration, the DAC is reset before each top bit and once after them.",
    )
    table = Table(
        title="Transistors against the mixed basis",
        columns=["Input", "Code, transistor", "Code, mixed"],
        units=["V", "", ""],
        rows=[
            [level, float(one), float(other)]
            for level, one, other in zip(inputs, codes, mixed, strict=True)
        ],
        caption="Both start with the words that the circuit stored in the mixed basis.",
    )
    return Findings(metrics=metrics | study.check().metrics, plots=[plot], tables=[table])


BENCH = Bench(
    "transistors",
    _measure,
    FIGURES.units | EXTRACTED.units | MERIT.units,
    in_sweeps=False,
    schematic_only=(FIGURES.units | MERIT.units).keys() - EXTRACTED.units.keys(),
    layout_only=EXTRACTED.units.keys() - FIGURES.units.keys(),
)
