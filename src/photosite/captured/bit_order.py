"""The order and the weights of a word's bits, which names alone do not fix."""

import numpy as np

from photosite.captured import timing
from photosite.captured.bus import Bus
from photosite.captured.sheet import Array, Sheet, listed
from photosite.errors import InputError
from photosite.measure.rows import Signal
from photosite.measure.sine_fit import fit_sine

_MISMATCH = 0.15
"""A weight that is further than this fraction from binary was not meant to be binary."""
_JUDGED = 1 << 16


def ordered_words(sheet: Sheet, bus: Bus, digits: Array, signal: Signal) -> tuple[Array, list[str]]:
    """D0 is the lowest bit in most designs and the highest in some, so the signal must decide."""
    notes = []
    if not bus.is_ordered and not bus.is_thermometer(digits):
        orders = [(bus, digits), (bus.reversed(), digits[:, ::-1])]
        fitting = [each for each in orders if _holds(signal, *each)]
        if len(fitting) == 2 and signal.name == "ramp":
            # Two or three bits pass for a coarse ramp either way, but a ramp moves code by code.
            fitting = [min(fitting, key=lambda each: np.abs(np.diff(each[0].join(each[1]))).sum())]
        if len(fitting) != 1:
            raise InputError(
                f"{sheet.path}: {sheet.word}s {listed(bus.parts)} are bits, which make "
                f"{'a' if fitting else 'no'} {signal.name} in either order. Check --test, name "
                "the word's bits as in --column MSB..LSB or --column MSB,...,LSB, or if a "
                "conversion fills several rows, give --clock"
            )
        bus, digits = fitting[0]
        notes.append(f"In the opposite order, the bits make no {signal.name}.")
        if signal.name == "sine" and timing.is_clock_like(digits[:, 0]):
            raise InputError(
                f"{sheet.path}: {sheet.word} {bus.parts[0]} beats as a clock does. Use --clock "
                f"{bus.parts[0].number}, or name the word's bits with --column MSB..LSB"
            )
        if signal.name == "sine":
            _require_binary(sheet, bus, digits[:_JUDGED])
    return bus.join(digits), [bus.described(digits), *notes]


def _holds(signal: Signal, bus: Bus, digits: Array) -> bool:
    """Whether the words are the signal, as unsigned numbers or in two's complement."""
    unsigned = bus.join(digits)
    return signal.holds(unsigned) or signal.holds(unsigned - digits[:, -1] * 2 ** len(bus.parts))


def _require_binary(sheet: Sheet, bus: Bus, digits: Array) -> None:
    """Redundant bits and crossed wires still make a sine, but a far worse one than the ADC's."""
    binary = 2.0 ** np.arange(len(bus.parts))
    readings = [digits @ binary, digits @ np.append(binary[:-1], -binary[-1])]
    fits = [(each, fit_sine(each).wave()) for each in readings]
    words, wave = min(fits, key=lambda fit: np.std(fit[0] - fit[1]) / np.std(fit[1]))
    centred = digits - digits.mean(axis=0)
    weights = np.linalg.lstsq(centred, wave - wave.mean())[0]
    rest = np.std(wave - centred @ weights)
    is_clear = (centred.std(axis=0) > 0) & (np.maximum(np.abs(weights), binary) > 2 * rest)
    off = np.abs(np.abs(weights) / binary - 1) * is_clear
    spoils_the_sine = off.max() > _MISMATCH and np.std(words - wave) > 2 * rest
    if spoils_the_sine or off[binary > 4 * rest].max(initial=0) > 3 * _MISMATCH:
        first, last = bus.parts[-1].number, bus.parts[0].number
        raise InputError(
            f"{sheet.path}: the bits in {sheet.word}s {first} to {last} do not have binary "
            f"weights: the sine gives them {', '.join(f'{each:.4g}' for each in weights[::-1])}. "
            "For redundant bits, save the weighted sum. Otherwise give the bits' order with "
            f"--column MSB,...,LSB or --column {first}..{last}, which takes binary weights"
        )
