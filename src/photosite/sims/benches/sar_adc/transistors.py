"""Conversions with every gate as transistors: codes against the mixed basis, and power."""

import numpy as np

from photosite.measure.spectrum import dynamics
from photosite.results import Findings, Plot, Table
from photosite.sims.bench import Bench
from photosite.sims.benches.figures import Figures
from photosite.sims.benches.sar_adc import currents, fitting
from photosite.sims.benches.sar_adc.figures import sine_codes
from photosite.sims.benches.sar_adc.parts import AdcSetup
from photosite.sims.benches.sar_adc.study import Study
from photosite.sims.benches.stimulus import trace
from photosite.sims.deck import Deck, Waveforms

SWEPT_INPUTS = 16
POWER = Figures(
    "transistor",
    analog_current=("A", "From vdd, per column: comparator and DAC switches"),
    reference_current=("A", "From vref, per column"),
    digital_current=("A", "From dvdd: one column's logic, and the drivers of the shared lines"),
    controller_current=("A", "From dvdd: the rest of the controller, which all columns share"),
    power=("W", "Of one column: analog, reference and digital, without the shared controller"),
    power_with_controller=("W", "Of the whole converter: one column and the controller"),
)
CODES = Figures(
    "mixed", codes_unlike_mixed=("", "Conversions whose code differs from that of the mixed basis")
)
WIRING = Figures(
    "mixed",
    digital_wiring_current=(
        "A",
        "What charging the extracted wires adds to the schematic's digital_current",
    ),
)
MERIT = Figures(
    "model", figure_of_merit=("J", "One column's power over sample rate and 2^ENOB, with noise")
)
PAPER_SUPPLY = 1.8
PAPER_CURRENTS = {"before": (2e-6, 7.3e-6), "after": (1.9e-6, 15.5e-6)}
"""The bounds that Hsieh's report gives for its analog and digital current, by layout stage."""


def _inputs(study: Study) -> list[float]:
    """The middle of a boundary's code and of one with alternating bits."""
    count = 1 << study.p.bits
    levels = study.fit.model.transitions(study.words)[0]
    return [float(levels[code - 1 : code + 1].mean()) for code in (count * 3 // 4, count // 3)]


def conversion_decks(study: Study) -> tuple[list[float], list[Deck]]:
    """The inputs, and a deck of one conversion for each."""
    inputs = _inputs(study)
    rig, watch = currents.metered(currents.sparse(study.rig)), ("out", "hold")
    decks = [
        rig.conversions(f"transistors_{at}", "transistor", [level], study.words, watch=watch)
        for at, level in enumerate(inputs)
    ]
    return inputs, [currents.with_meters(deck) for deck in decks]


def _power(study: Study, runs: list[Waveforms]) -> Findings:
    adc = study.adc
    found = np.mean([currents.mean_currents(adc, waves) for waves in runs], axis=0)
    analog, reference, logic, shared = map(float, found)
    power = (analog + logic) * adc.supply + reference * study.rig.reference
    whole = power + shared * adc.supply
    metrics = POWER.measured(
        analog_current=analog,
        reference_current=reference,
        digital_current=logic,
        controller_current=shared,
        power=power,
        power_with_controller=whole,
    )
    stage = "after" if adc.setup.post_layout else "before"
    published = PAPER_CURRENTS[stage]
    table = Table(
        title="Power beside the published converter's",
        columns=["Converter", "Analog, with vref", "Digital", "Power"],
        units=["", "A", "A", "W"],
        rows=[
            [f"Published, {stage} layout: less than", *published, PAPER_SUPPLY * sum(published)],
            ["Ours, one column", analog + reference, logic, power],
            ["Ours, with the controller", analog + reference, logic + shared, whole],
        ],
        caption=f"The report simulates 10 bits at 238 kS/s in 0.18 µm, and gives bounds on its two "
        f"currents at {PAPER_SUPPLY:g} V. It does not say whether they include a controller or the "
        "reference. Ours leave out the sources of vref, the clock and the input.",
    )
    findings = Findings(metrics=metrics, tables=[table])
    if doubt := study.doubt(with_noise=True):
        return findings | Findings(unmeasured=MERIT.unmeasured(doubt))
    merit = power / study.p.sample_rate / 2 ** dynamics(sine_codes(study, study.noise)).enob
    return findings | Findings(metrics=MERIT.measured(figure_of_merit=merit))


def _wiring(study: Study, inputs: list[float]) -> Findings:
    """The mixed basis is quick enough to show whether those inputs stand for all."""
    swept = np.random.default_rng(0).permutation(SWEPT_INPUTS) + 0.5
    runs = [*([level] for level in inputs), list(swept / SWEPT_INPUTS * study.p.input_range)]
    *single, spread = currents.counted_currents(study.rig, runs, study.words)
    chosen = np.mean(single, axis=0)
    table = Table(
        title="Currents against the input",
        columns=["Mean of", "From vdd", "From vref", "Into the logic's wires"],
        units=["", "A", "A", "A"],
        rows=[
            ["The two inputs that give the power", *chosen],
            [f"{SWEPT_INPUTS} inputs over the range", *spread],
        ],
        caption="In the mixed basis, where each rise of a net charges its extracted capacitance.",
    )
    note = (
        "After layout, the currents are those of the whole extracted converter in transistors. "
        "Couplings between nets of different logic cells are taken to ground."
    )
    metrics = WIRING.measured(digital_wiring_current=chosen[-1])
    return Findings(metrics=metrics, tables=[table], notes=[note])


def _codes(study: Study, inputs: list[float], runs: list[Waveforms]) -> Findings:
    """A conversion that never ends in transistors differs too."""
    mixed = fitting.convert(study.rig, "same_inputs", inputs, study.words)
    codes = [study.rig.codes(waves)[-1:].tolist() for waves in runs]
    unlike = sum(found != [code] for found, code in zip(codes, mixed, strict=True))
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
            [level, float(one[0]) if one else "none", float(other)]
            for level, one, other in zip(inputs, codes, mixed, strict=True)
        ],
        caption="Both start with the words that the circuit stored in the mixed basis.",
    )
    return Findings(metrics=CODES.measured(codes_unlike_mixed=unlike), plots=[plot], tables=[table])


def _measure(setup: AdcSetup) -> Findings:
    study = Study.of(setup)
    inputs, decks = conversion_decks(study)
    runs = setup.simulator.run_all(decks)
    findings = _codes(study, inputs, runs) | study.check()
    if all(study.rig.ends(waves).size for waves in runs):
        findings |= _power(study, runs)
    else:
        stalled = "A conversion in transistors did not end"
        findings |= Findings(unmeasured=POWER.unmeasured(stalled) | MERIT.unmeasured(stalled))
    return findings | _wiring(study, inputs) if setup.post_layout else findings


BENCH = Bench(
    "transistors",
    _measure,
    CODES.units | POWER.units | WIRING.units | MERIT.units,
    in_sweeps=False,
    layout_only=WIRING.units.keys(),
)
