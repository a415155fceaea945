"""From a file's values, codes or volts, to a converter's codes."""

import re
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from photosite.captured.sheet import Array

MAX_BITS = 32
_VOLTS = re.compile(r"(?<![A-Za-z])[muµμ]?V(?![a-z])|[Vv]olt")
_ON_GRID = 0.3
"""LSB: how far rounding in the file may have moved a value."""


class NoCodesError(ValueError):
    """The values do not show which code each stands for."""


@dataclass(frozen=True)
class Record:
    """A converter's output in the order of time."""

    values: Array
    name: str
    """The column's header, if it has one."""
    sample_rate: float | None
    """Hz, if the file gives it."""
    notes: list[str]
    """How the file was read."""
    has_loose_ends: bool = False
    """Whether the first value may be a header, and the first or the last a line that is cut."""


@dataclass(frozen=True)
class Codes:
    """A record as whole numbers."""

    values: NDArray[np.int64]
    bits: int
    lowest: int | None
    """The converter's first code; None if the file does not show where its range lies."""
    notes: list[str]


def to_codes(record: Record, bits: int | None, lsb: float | None) -> Codes:
    """Raises NoCodesError for values on no grid, and ValueError if `bits` or `lsb` cannot be."""
    values = record.values
    whole = bool(np.all(values == np.round(values)) and np.abs(values).max() < 2.0**MAX_BITS)
    if whole and bits and lsb is None and (width := _sign_extended(values, bits)):
        extended = np.where(values >= 2**bits, values - 2**width, values).astype(np.int64)
        note = f"The codes are read as two's complement, with the sign extended to {width} bits."
        return Codes(extended, bits, -(2 ** (bits - 1)), [note])
    if lsb is not None:
        codes, step = _on_grid(values, lsb), lsb
    elif whole and not _VOLTS.search(record.name):
        codes, step = _whole_numbers(values, bits)
    else:
        codes, step = _find_grid(values, bits)
    # Codes that stand for the middle of their step lie half a step above its multiples.
    codes = codes + int(np.floor(values.min() / step + 0.25))
    is_absolute = whole and step == 1 and lsb is None
    notes = [f"The values move in steps of {step:.6g}, taken as one LSB."] * (step != 1)

    low, high = int(codes.min()), int(codes.max())
    if bits is None:
        signed = max(-low - 1, high).bit_length() + 1
        bits = (signed if low < 0 else high.bit_length()) if is_absolute else 0
        bits = max(bits or (high - low).bit_length(), 1)
        notes.append(f"The codes fit {bits} bits; --bits gives the converter's own number.")
    lowest = -(2 ** (bits - 1)) if low < 0 else 0
    if lowest <= low and high < lowest + 2**bits:
        return Codes(codes, bits, lowest, notes)
    if high - low >= 2**bits or (is_absolute and high - low < 2**bits - 1):
        raise ValueError(
            f"{'codes' if step == 1 else f'in steps of {step:.6g}, codes'} "
            f"from {low:,} to {high:,} do not fit --bits {bits}, which allows "
            f"{lowest:,} to {lowest + 2**bits - 1:,}"
        )
    notes.append("Codes are counted from the lowest value.")
    return Codes(codes - low, bits, None, notes)


def with_sign_bit(codes: Codes) -> Codes | None:
    """The same words read as two's complement, if that changes their order."""
    half = 2 ** (codes.bits - 1)
    if codes.lowest != 0 or not codes.values.min() < half <= codes.values.max():
        return None
    note = f"The codes are read as {codes.bits}-bit two's complement."
    return Codes((codes.values ^ half) - half, codes.bits, -half, [*codes.notes, note])


def _sign_extended(values: Array, bits: int) -> int | None:
    """The width of the words, if those beyond `bits` are all negative codes saved unsigned."""
    width, half = int(values.max()).bit_length(), 2 ** (bits - 1)
    is_negative = values >= 2**width - half
    fits = np.all(is_negative | ((values >= 0) & (values < half))) and not is_negative.all()
    return width if width > bits and fits else None


def _whole_numbers(values: Array, bits: int | None) -> tuple[NDArray[np.int64], float]:
    """Codes, unless they lie on wider steps, as left-justified words and millivolts do."""
    codes = (values - values.min()).astype(np.int64)
    # With `bits` given, wide steps between values that fit are missing codes.
    if bits is None or np.abs(values).max() >= 2**bits or codes.max() >= 2**bits:
        if (step := int(np.gcd.reduce(codes))) > 1:
            return codes // step, step
        with suppress(NoCodesError):
            coarse, lsb = _find_grid(values, bits)
            if lsb > 2:
                return coarse, lsb
    return codes, 1


def _on_grid(values: Array, lsb: float) -> NDArray[np.int64]:
    """Codes from the lowest value, for a step that the user gave."""
    if np.ptp(values) / lsb > 2.0**MAX_BITS:
        raise ValueError(f"--lsb {lsb:g} makes more than {MAX_BITS} bits of these values")
    steps = (values - values.min()) / lsb
    # The grid's offset is the mean of the values' places within a step, taken round a circle.
    resultant = np.exp(2j * np.pi * np.unique(steps)).mean()
    places = steps - np.angle(resultant) / (2 * np.pi)
    codes = np.round(places).astype(np.int64)
    if np.abs(places - codes).max() > 0.45:
        raise ValueError(
            f"the values do not lie on steps of --lsb {lsb:g}. Give it in the file's unit and with "
            "all its digits, or save the values with more digits"
        )
    return np.asarray(codes - codes.min(), dtype=np.int64)


def _find_grid(values: Array, bits: int | None) -> tuple[NDArray[np.int64], float]:
    """Codes from the lowest value, and the step on which all values lie."""
    levels, which = np.unique(values, return_inverse=True)
    if levels.size < 2:
        return np.zeros(values.size, dtype=np.int64), 1.0
    gaps = np.diff(levels)
    # Rounding in the file spreads the gaps of one LSB, and missing codes add wider ones.
    lsb = gaps[gaps <= 1.6 * gaps.min()].mean()
    if np.ptp(levels) / lsb < 2.0**MAX_BITS:
        codes = np.concatenate([[0], np.cumsum(np.round(gaps / lsb))])
        line = np.polynomial.Polynomial.fit(codes, levels, 1)
        lsb = (line(codes[-1]) - line(0)) / codes[-1]
        # A handful of levels lies near some grid by chance.
        allowed = _ON_GRID if levels.size >= 16 else 0.01
        if np.abs(levels - line(codes)).max() <= allowed * lsb:
            is_last_digit = abs(np.log10(lsb) - round(np.log10(lsb))) < 1e-6
            if is_last_digit and (bits is None or codes[-1] != 2**bits - 1):
                raise NoCodesError(
                    f"ambiguous: the values move in steps of {lsb:.6g}, which may be the "
                    "converter's LSB or only the last digit saved. Give the LSB with --lsb"
                )
            return codes.astype(np.int64)[which], float(lsb)
    raise NoCodesError(
        "the values lie on no even steps that would show the codes. Give the LSB with --lsb, or "
        "save the codes"
    )
