"""Benches on the fitted model: linearity, spectrum, yield and the check with mismatch."""

from dataclasses import replace

import numpy as np

from photosite.circuits.sar_adc.parameters import FINE_BITS
from photosite.measure.converter import (
    DYNAMIC_UNITS,
    STATIC_UNITS,
    dynamic_findings,
    static_findings,
)
from photosite.measure.linearity import linearity
from photosite.measure.spectrum import dynamics
from photosite.results import Findings, Plot, Table
from photosite.sims.bench import Bench
from photosite.sims.benches.figures import Figures
from photosite.sims.benches.sampling import histogram
from photosite.sims.benches.sar_adc.parts import AdcSetup
from photosite.sims.benches.sar_adc.study import AGREEMENT, Study
from photosite.sims.benches.split_dac.linearity import TRIM_NOTE
from photosite.sims.sar_model import Noise

POINTS, CYCLES = 8192, 345
"""Coherent, and near 10 kHz at 238 kS/s."""
SAMPLES = 1000
DNL_LIMIT = 0.5

RANGE = Figures(
    "model",
    offset=("V", "Where the first transition lies, less one LSB"),
    full_scale=("V", "The input range that the codes span"),
)
SETTINGS = Figures(
    "mixed",
    reference_voltage=("V", "The vref that gives this range"),
    calibration_time=("s", "From the request until conversions resume"),
)
WITH_NOISE = Figures(
    "model",
    enob_with_noise=("bit", "ENOB with kT/C and comparator noise, which enob leaves out"),
    sndr_with_noise=("dB", "SNDR with that noise"),
    input_noise=("V", "Sampling, DAC reset and comparator noise together, RMS at the input"),
)
YIELD = Figures(
    "model",
    dnl_yield=(
        "",
        f"Share of {SAMPLES} mismatched columns within {DNL_LIMIT} LSB, calibrated in noise",
    ),
    dnl_99th_percentile=("LSB", "The largest |DNL| that 99% of those columns stay under"),
)
MISMATCH = Figures(
    "model",
    model_error_mismatch=("LSB", "The same bound for one of ngspice's own mismatch samples"),
)
NEVER_LOCKED = "Calibration did not finish: the column never locked"


def _linearity(setup: AdcSetup) -> Findings:
    study = Study.of(setup)
    settings = Findings(metrics=SETTINGS.measured(reference_voltage=study.rig.reference))
    return _static(study) | settings | _calibration(study) | study.check()


def _static(study: Study) -> Findings:
    if doubt := study.doubt():
        return Findings(unmeasured=dict.fromkeys(STATIC_UNITS | RANGE.units, doubt))
    levels = study.fit.model.transitions(study.words)[0]
    step = (levels[-1] - levels[0]) / (levels.size - 1)
    metrics = RANGE.measured(offset=levels[0] - step, full_scale=step * (levels.size + 1))
    notes = [TRIM_NOTE] if study.adc.setup.post_layout else []
    return static_findings(levels, basis="model") | Findings(metrics=metrics, notes=notes)


def _calibration(study: Study) -> Findings:
    if not study.calibration:
        return Findings()
    quarter = 1 / (1 << FINE_BITS)
    table = Table(
        title="What the column stored",
        columns=["Boundary", "Measured by the circuit", "Expected by the model"],
        units=["", "LSB", "LSB"],
        rows=[
            [float(at + 1), stored * quarter, expected * quarter]
            for at, (stored, expected) in enumerate(
                zip(study.words, study.expected_words(), strict=True)
            )
        ],
        caption="The excess of all boundaries up to this one. The figures use the circuit's.",
    )
    seconds = study.calibration.seconds
    return Findings(
        metrics=SETTINGS.measured(calibration_time=seconds) if seconds else {},
        plots=[study.calibration.plot],
        tables=[table],
        unmeasured={} if seconds else SETTINGS.unmeasured(NEVER_LOCKED, "calibration_time"),
    )


def sine_codes(study: Study, noise: Noise) -> np.typing.NDArray[np.int64]:
    """The codes of a sine that reaches the first and the last code without clipping."""
    levels = study.fit.model.transitions(study.words)[0]
    amplitude = (levels[-1] - levels[0]) / 2 * (1 + 1 / levels.size)
    phases = 2 * np.pi * CYCLES * (np.arange(POINTS) + 0.25) / POINTS
    inputs = (levels[0] + levels[-1]) / 2 + amplitude * np.sin(phases)
    return study.fit.model.convert(inputs, study.words, noise, study.seed)


def _spectrum(setup: AdcSetup) -> Findings:
    study = Study.of(setup)
    return _noiseless(study) | _noisy(study) | study.check()


def _noiseless(study: Study) -> Findings:
    if doubt := study.doubt():
        return Findings(unmeasured=dict.fromkeys(DYNAMIC_UNITS, doubt))
    return dynamic_findings(
        sine_codes(study, Noise()),
        bits=study.p.bits,
        basis="model",
        sample_rate=study.p.sample_rate,
        source="Without device noise.",
    )


def _noisy(study: Study) -> Findings:
    if doubt := study.doubt(with_noise=True):
        return Findings(unmeasured=WITH_NOISE.unmeasured(doubt))
    noise = study.noise
    noisy = dynamics(sine_codes(study, noise))
    parts = {
        "Sampling kT/C": noise.sampling,
        "DAC reset kT/C": noise.reset,
        "Comparator": noise.comparator,
    }
    budget = Table(
        title="Noise",
        columns=["Source", "RMS at the input"],
        units=["", "V"],
        rows=[[name, volts] for name, volts in parts.items()],
        caption="A transient has no device noise. These are kT/C of simulated capacitances and the "
        "comparator's small-signal noise, and the model injects them.",
    )
    metrics = WITH_NOISE.measured(
        enob_with_noise=noisy.enob,
        sndr_with_noise=noisy.sndr,
        input_noise=float(np.linalg.norm(list(parts.values()))),
    )
    return Findings(metrics=metrics, tables=[budget])


def _yield(setup: AdcSetup) -> Findings:
    study = Study.of(setup)
    if doubt := study.doubt(with_noise=True):
        return Findings(unmeasured=YIELD.unmeasured(doubt)) | study.check()
    columns = study.mismatched(SAMPLES)
    levels = columns.transitions(columns.calibrate(study.noise, study.seed))
    worst = abs(linearity(levels).dnl).max(axis=1)
    metrics = YIELD.measured(
        dnl_yield=float(np.mean(worst <= DNL_LIMIT)),
        dnl_99th_percentile=float(np.quantile(worst, 0.99)),
    )
    plot = Plot(
        title="Worst DNL of mismatched columns",
        x_label="Largest |DNL|",
        x_unit="LSB",
        y_label="Columns",
        y_unit="",
        series=[histogram("Columns", worst)],
        caption="Each column calibrates itself in the model, with reset and comparator noise.",
    )
    return Findings(metrics=metrics, plots=[plot]) | study.check()


def _mismatch(setup: AdcSetup) -> Findings:
    """The stored words are only the state for this check, so the model supplies them."""
    study = Study(replace(setup, conditions=replace(setup.conditions, mismatch=True)), "mismatch")
    study.words = study.expected_words()
    found = study.check("The model against ngspice, with mismatch")
    if doubt := study.doubt():
        return Findings(unmeasured=MISMATCH.unmeasured(doubt), tables=found.tables)
    error = found.metrics["model_error"].value
    return Findings(metrics=MISMATCH.measured(model_error_mismatch=error), tables=found.tables)


BENCHES = (
    Bench("linearity", _linearity, STATIC_UNITS | RANGE.units | SETTINGS.units | AGREEMENT.units),
    Bench("spectrum", _spectrum, DYNAMIC_UNITS | WITH_NOISE.units, in_sweeps=False),
    Bench("yield", _yield, YIELD.units, in_sweeps=False),
    Bench("mismatch", _mismatch, MISMATCH.units, in_sweeps=False),
)
