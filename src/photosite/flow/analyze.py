"""The figures of a converter from its captured output."""

from collections.abc import Callable
from hashlib import file_digest
from pathlib import Path
from typing import Literal, TypeVar

import numpy as np

from photosite.captured.codes import MAX_BITS, Codes, NoCodesError, to_codes, with_sign_bit
from photosite.captured.record import Record, read_record
from photosite.errors import InputError, unknown_name
from photosite.flow.output import output_folder, staged
from photosite.flow.record import base_provenance, store
from photosite.measure import stimulus
from photosite.measure.converter import dynamic_findings, static_findings
from photosite.measure.histogram import Transitions, ramp_transitions, sine_transitions
from photosite.measure.ramps import find_sweeps
from photosite.measure.rows import one_ramp, one_sine
from photosite.measure.sine_fit import Array
from photosite.measure.spectrum import Dynamics, dynamics
from photosite.quantities import parse_quantity
from photosite.results import DesignRecord, Findings, Metric, Results

Found = TypeVar("Found")

ROUGH_DNL = 0.05
"""LSB. A larger uncertainty gets a note."""
SHORT_RECORD = 1024


def analyze(
    file: str | Path,
    out: str | Path | None = None,
    *,
    test: Literal["sine", "ramp"],
    bits: int | None = None,
    column: str | int | None = None,
    decimal: Literal["point", "comma"] | None = None,
    skip_rows: int = 0,
    lsb: float | str | None = None,
    sample_rate: float | str | None = None,
    force: bool = False,
) -> Results:
    """Measure an ADC from a CSV, text or .npy file of its output, and write the report.

    A ramp gives DNL and INL. A sine gives SNDR, ENOB, SFDR, THD and SNR, and DNL and INL too if
    the record is long enough. `column` is a name, a number from 1, or "all" for several readings
    a row. `lsb` is the step of one code in the file's unit, and `sample_rate` is in Hz. The
    notes of the results say how the file was read; an ambiguous file raises InputError.
    """
    path = Path(file)
    _check_options(test, bits, decimal, skip_rows)
    step, rate = _positive("--lsb", lsb, "V"), _positive("--sample-rate", sample_rate, "Hz")
    record = read_record(
        path,
        column=None if column is None else str(column),
        decimal=decimal,
        skip_rows=skip_rows,
        continues=one_sine if test == "sine" else one_ramp,
    )
    try:
        if test == "sine":
            findings = _sine_test(record, bits, step, rate or record.sample_rate)
        else:
            findings = _ramp_test(to_codes(record, bits, step))
    except ValueError as error:
        raise InputError(f"{path}: {error}{_other_test(str(error))}") from error

    with path.open("rb") as stream:
        digest = file_digest(stream, "sha256").hexdigest()
    options = {"bits": bits, "column": column, "decimal": decimal, "lsb": step}
    options |= {"skip_rows": skip_rows or None, "sample_rate": rate}
    capture = {"file": path.name, "sha256": digest, "test": test, "samples": record.values.size}
    capture |= {name: value for name, value in options.items() if value is not None}
    summary = f"A {test} test of {record.values.size:,} samples from {path.name}."
    results = Results(
        design=DesignRecord(kind="capture", parameters={}, name=path.stem, summary=summary),
        provenance=base_provenance() | {"capture": capture},
        **dict(findings | Findings(notes=record.notes)),
    )
    folder = output_folder(out, default_name(path, test))
    with staged(folder, force) as stage:
        store(results, stage, folder)
    return results


def default_name(file: Path, test: str) -> str:
    """The output folder's name. It differs from that of a design with the same stem."""
    return f"{file.stem}_{test}"


def _check_options(test: str, bits: int | None, decimal: str | None, skip_rows: int) -> None:
    if test not in ("sine", "ramp"):
        raise InputError(f"--test: {unknown_name('test', test, ('sine', 'ramp'))}")
    if decimal not in (None, "point", "comma"):
        raise InputError(f"--decimal: {unknown_name('mark', str(decimal), ('point', 'comma'))}")
    if bits is not None and bits not in range(2, MAX_BITS + 1):
        raise InputError(f"--bits {bits}: allowed are whole numbers from 2 to {MAX_BITS}")
    if skip_rows < 0:
        raise InputError(f"--skip-rows {skip_rows}: must be 0 or more")


def _positive(option: str, value: float | str | None, unit: str) -> float | None:
    if value is None:
        return None
    try:
        number = parse_quantity(value, unit)
    except ValueError as error:
        raise InputError(f"{option}: {error}") from error
    if number <= 0:
        raise InputError(f"{option} {value}: must be more than 0")
    return number


def _other_test(refusal: str) -> str:
    for test, other in (("sine", "ramp"), ("ramp", "sine")):
        if refusal.startswith(f"no {test}"):
            return f". Check --column, or for a {other} use --test {other}"
    return ""


def _either_sign(codes: Codes, measure: Callable[[Codes], Found]) -> tuple[Codes, Found]:
    """Measure the codes as they are or, if that fails, as two's complement saved unsigned."""
    try:
        return codes, measure(codes)
    except ValueError as error:
        signed = with_sign_bit(codes)
        if signed is None:
            raise
        try:
            return signed, measure(signed)
        except ValueError:
            raise error from None


def _ramp_test(codes: Codes) -> Findings:
    codes, sweeps = _either_sign(codes, lambda each: find_sweeps(each.values))
    found = ramp_transitions(codes.values, sweeps)
    left_out = codes.values.size - found.samples
    source = f"From the histogram of {found.samples:,} samples in {sweeps.count:,} sweep"
    notes = [f"Samples in no whole sweep, and not counted: {left_out:,}."] * bool(left_out)
    findings = _histogram_findings(found, codes, "ramp", f"{source}{'s' * (sweeps.count > 1)}.")
    return findings | Findings(notes=notes + codes.notes)


def _checked_dynamics(values: Array) -> Dynamics:
    found = dynamics(values)
    stimulus.require_sine(values, found)
    return found


def _sine_test(record: Record, bits: int | None, lsb: float | None, rate: float | None) -> Findings:
    def without_histogram(cause: ValueError) -> Findings:
        return Findings(notes=[f"No DNL or INL: {cause}."])

    try:
        codes = to_codes(record, bits, lsb)
    except NoCodesError as error:
        found = _checked_dynamics(record.values)
        return _spectrum_findings(record.values, found, None, rate) | without_histogram(error)
    codes, found = _either_sign(codes, lambda each: _checked_dynamics(each.values.astype(float)))
    findings = _spectrum_findings(codes.values.astype(float), found, bits, rate)
    try:
        transitions = sine_transitions(codes.values, found.fit)
    except ValueError as error:
        findings |= without_histogram(error)
    else:
        source = f"From the histogram of {transitions.samples:,} samples of a sine."
        findings |= _histogram_findings(transitions, codes, "sine", source)
    return findings | Findings(notes=codes.notes)


def _spectrum_findings(
    values: Array, found: Dynamics, bits: int | None, rate: float | None
) -> Findings:
    notes = []
    if clipped := stimulus.clipped(values, found.fit):
        notes.append(
            f"The sine clips: {clipped:,} samples ({100 * clipped / values.size:.2g}%) rest at an "
            "end of the range. That suits DNL and INL, but SNDR, ENOB, SFDR and THD count it as "
            "distortion: measure those with a smaller sine."
        )
    elif stimulus.wanders(found.fit):
        notes.append(
            "The sine's phase or amplitude changes during the record, and that makes most of the "
            "noise. Samples may be missing, or the source may drift."
        )
    elif (far := stimulus.outliers(found.fit)).size:
        notes.append(
            f"Samples far from the sine: {far.size:,}, the farthest being number {far[0] + 1:,}. "
            "They count as noise."
            + (" If the first is a header, use --skip-rows." if 0 in far else "")
        )
    if (count := stimulus.independent_samples(values, found.fit)) < SHORT_RECORD:
        # The power of N Gaussian samples has a relative standard deviation of √(2/N).
        spread = np.sqrt(2 / count) / np.log(4)
        few = f"the same {count} repeat" if count < values.size else f"there are {count}"
        notes.append(f"Few samples: {few}, so ENOB is uncertain by {spread:.2g} bit (σ).")
    findings = dynamic_findings(found, bits=bits, basis="measured", sample_rate=rate)
    return Findings(notes=notes) | findings


def _histogram_findings(found: Transitions, codes: Codes, signal: str, source: str) -> Findings:
    first, last = found.first_code, found.first_code + found.levels.size - 2
    notes = []
    if found.levels.size < 2**codes.bits - 1:
        notes.append(
            f"The {signal} does not reach all codes, or not clear of its noise: DNL and INL cover "
            f"codes {first:,} to {last:,}, {last - first + 1:,} of the {2**codes.bits - 2:,} "
            "between the end codes. Overdrive the converter a little to cover all."
        )
    if found.dnl_uncertainty > ROUGH_DNL:
        notes.append(
            f"Few samples: each code's DNL is uncertain by {found.dnl_uncertainty:.2g} LSB (σ), "
            "and the extremes over all codes can be three times that too large."
        )
    uncertainty = Metric(
        value=found.dnl_uncertainty,
        unit="LSB",
        basis="measured",
        description="Standard deviation that the record's length and noise leave in one code's DNL",
    )
    findings = static_findings(found.levels, basis="measured", first_code=first, source=source)
    return findings | Findings(metrics={"dnl_uncertainty": uncertainty}, notes=notes)
