"""The sine test and the ramp test of a record. Both raise ValueError, worded for the user."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from photosite.captured.codes import Codes, NoCodesError, Record, to_codes, with_sign_bit
from photosite.measure import stimulus
from photosite.measure.converter import STATIC_UNITS, dynamic_findings, static_findings
from photosite.measure.histogram import Transitions, ramp_transitions, sine_transitions
from photosite.measure.ramps import find_sweeps
from photosite.measure.sine_fit import Array
from photosite.measure.spectrum import Dynamics, dynamics
from photosite.results import Findings, Metric

Found = TypeVar("Found")

ROUGH_DNL = 0.05
"""LSB. A larger uncertainty gets a note."""
SHORT_RECORD = 1024


@dataclass(frozen=True)
class Coding:
    """What the user says of the codes. None leaves it to the record."""

    bits: int | None
    lsb: float | None
    signed: bool | None


def _either_sign(
    codes: Codes, signed: bool | None, measure: Callable[[Codes], Found]
) -> list[tuple[Codes, Found]]:
    """The codes as they are, and as two's complement saved unsigned: each that can be measured."""
    if signed is False and codes.values.min() < 0:
        raise ValueError("--unsigned, but some codes are negative")
    other = with_sign_bit(codes)
    readings = (
        [codes] if other is None or signed is False else [other] if signed else [codes, other]
    )
    found, errors = [], []
    for each in readings:
        try:
            found.append((each, measure(each)))
        except ValueError as error:
            errors.append(error)
    if not found:
        raise errors[0]
    return found


def ramp_test(record: Record, coding: Coding) -> Findings:
    (codes, sweeps), *others = _either_sign(
        to_codes(record, coding.bits, coding.lsb),
        coding.signed,
        lambda each: find_sweeps(each.values),
    )
    # A sawtooth is one in both readings. In the wrong one, its sweeps start at mid-scale, and an
    # overdriven converter rests there.
    if others and others[0][1].counted.sum() > sweeps.counted.sum():
        raise ValueError(
            "ambiguous: the codes make a sawtooth as unsigned numbers and as two's complement. "
            "Use --unsigned or --signed"
        )
    found = ramp_transitions(codes.values, sweeps)
    left_out = codes.values.size - found.samples
    source = f"From the histogram of {found.samples:,} samples in {sweeps.count:,} sweep"
    notes = [f"Samples in no whole sweep, and not counted: {left_out:,}."] * bool(left_out)
    if others and left_out:
        notes.append("The codes are read as unsigned. For two's complement, use --signed.")
    findings = _histogram_findings(found, codes, "ramp", f"{source}{'s' * (sweeps.count > 1)}.")
    return findings | Findings(notes=notes + codes.notes)


def _checked_dynamics(values: Array) -> Dynamics:
    found = dynamics(values)
    stimulus.require_sine(values, found)
    return found


def _without_histogram(cause: ValueError) -> Findings:
    unmeasured = dict.fromkeys([*STATIC_UNITS, "dnl_uncertainty"], str(cause).partition(". ")[0])
    return Findings(notes=[f"No DNL or INL: {cause}."], unmeasured=unmeasured)


def sine_test(record: Record, coding: Coding, rate: float | None) -> Findings:
    try:
        codes = to_codes(record, coding.bits, coding.lsb)
    except NoCodesError as error:
        found = _checked_dynamics(record.values)
        findings = _spectrum_findings(record.values, found, None, rate) | _without_histogram(error)
        against_full_scale = ("tone_level", "enob_full_scale") if coding.bits else ()
        cause = "the values do not show the LSB, nor so the full scale"
        findings |= Findings(unmeasured=dict.fromkeys(against_full_scale, cause))
    else:
        readings = _either_sign(
            codes, coding.signed, lambda each: _checked_dynamics(each.values.astype(float))
        )
        # The wrong reading jumps by the whole range wherever the sine crosses mid-scale.
        codes, found = max(readings, key=lambda each: each[1].sndr)
        findings = _spectrum_findings(codes.values.astype(float), found, coding.bits, rate)
        findings |= _sine_histogram(codes, found) | Findings(notes=codes.notes)
    far, last = set(stimulus.outliers(found.fit).tolist()), record.values.size - 1
    if record.has_loose_ends and far and far <= {0, last}:
        ends = " and ".join(f"{record.values[index]:g}" for index in sorted(far))
        note = (
            f"Left out at an end of the file: {ends}, far from the sine, as a header or a line "
            "that is cut would be."
        )
        inner = replace(record, values=np.delete(record.values, list(far)), has_loose_ends=False)
        return sine_test(inner, coding, rate) | Findings(notes=[note])
    return findings


def _sine_histogram(codes: Codes, found: Dynamics) -> Findings:
    try:
        transitions = sine_transitions(codes.values, found.fit)
    except ValueError as error:
        return _without_histogram(error)
    source = f"From the histogram of {transitions.samples:,} samples of a sine."
    return _histogram_findings(transitions, codes, "sine", source)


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
    hidden = {"thd": "every harmonic aliases onto DC or the sine"} if found.thd is None else {}
    return Findings(notes=notes, unmeasured=hidden) | findings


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
