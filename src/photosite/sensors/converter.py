"""A sensor's column ADCs: their clock, and their transfer for the full-size model.

An image does not need the ADC's own 0.1 LSB fit, which takes minutes. Here the DAC's weights come
from ngspice, the model calibrates each column, and a few `mixed` conversions set gain and offset.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import NDArray

from photosite.circuits.sar_adc.parameters import TICKS_PER_SLOT, SarAdcParameters
from photosite.errors import InputError
from photosite.results import Findings
from photosite.sensors.schedule import Schedule
from photosite.sims.bench import Setup
from photosite.sims.benches.comparator.offset import find_thresholds
from photosite.sims.benches.figures import Figures
from photosite.sims.benches.sampling import sample_seeds
from photosite.sims.benches.sar_adc import core, fitting
from photosite.sims.benches.sar_adc.study import Study
from photosite.sims.lazy import cached_property

Array = NDArray[np.float64]

FITTED = (0.06, 0.21, 0.37, 0.52, 0.66, 0.81, 0.9, 0.97)
CHECKED = (0.13, 0.29, 0.44, 0.58, 0.73, 0.86)
"""Shares of the input range."""
OFFSET_SAMPLES = 16
FIGURES = Figures(
    "mixed",
    adc_model_error=("LSB", "The ADC's model against conversions that it was not fitted to"),
    adc_offset_sigma=("V", f"Spread (σ) of its comparator's offset, of {OFFSET_SAMPLES} samples"),
)


def clock_converters(schedule: Schedule, p: SarAdcParameters) -> None:
    """Convert each column's `level`. The clock rests with `valid` high, before and after."""
    for _ in range(p.slots * TICKS_PER_SLOT):
        for high in (True, False):
            schedule.set("adc_clk", high)
            schedule.wait(p.slot_time / TICKS_PER_SLOT / 2)


@dataclass(frozen=True)
class ConverterRow:
    """The ADCs of one chip."""

    transitions: Array
    """By ADC: the least input that gives each code from 1 up."""
    noise: float
    """Volts RMS at the input."""

    def convert(
        self, volts: Array, adcs: NDArray[np.int64], rng: np.random.Generator | None = None
    ) -> Array:
        """The codes for `volts`, whose last axis goes to the ADCs numbered `adcs`."""
        if rng:
            volts = volts + self.noise * rng.standard_normal(volts.shape)
        # A binary search in all ADCs at once, as they do it themselves.
        count = self.transitions.shape[1]
        levels, codes = self.transitions.ravel(), np.zeros(volts.shape, dtype=np.int64)
        for bit in reversed(range(count.bit_length())):
            codes |= (volts >= levels[adcs * count + (codes | 1 << bit) - 1]) << bit
        return codes.astype(float)


class Converter:
    """Each part is simulated when it is first needed, before or after layout as the sensor is."""

    def __init__(self, sensor: Setup[Any], p: SarAdcParameters) -> None:
        if sensor.part is None:
            raise TypeError("the sensor's setup must come from the flow, which can build an ADC")
        self.p, self._study = p, Study(sensor.part("sar_adc", p), "adc")
        self._study.words = self._study.expected_words()

    def _codes(self, name: str, shares: tuple[float, ...]) -> tuple[Array, NDArray[np.int64]]:
        inputs = self.p.input_range * np.array(shares)
        return inputs, fitting.convert(self._study.rig, name, inputs, self._study.words)

    @cached_property
    def _fit(self) -> fitting.Fit:
        linear, (inputs, codes) = self._study.linear, self._codes("fit", FITTED)
        edges = np.concatenate([[0], linear.transitions(self._study.words)[0] / self.p.lsb])
        middles = edges[codes] + 0.5
        fit = fitting.Fit(replace(linear, to_volts=Polynomial.fit(middles, inputs, 1)), codes)
        self._study.fit = fit
        return fit

    @cached_property
    def _offset_sigma(self) -> float:
        setup, seeds = core.comparator_setup(self._study.adc), sample_seeds(1, OFFSET_SAMPLES)
        found = find_thresholds(setup, "adc_offset", seeds, mismatch=True)
        offsets = [each.offset for each in found if each]
        if len(offsets) < len(found):
            raise InputError(
                f"the ADC's comparator has no threshold in {len(found) - len(offsets)} of "
                f"{len(found)} mismatch samples. Allowed: sizes and conditions at which it decides"
            )
        return float(np.std(offsets, ddof=1))

    def row(self, count: int, rng: np.random.Generator | None) -> ConverterRow:
        """`count` ADCs with mismatch drawn from `rng`; without it, all alike and quiet."""
        nominal = self._fit.model.transitions(self._study.words)
        if rng is None:
            return ConverterRow(nominal.repeat(count, axis=0), 0.0)
        noise, drawn = self._study.noise, self._study.mismatched(count)
        levels = drawn.transitions(drawn.calibrate(noise, int(rng.integers(2**31))))
        levels += self._offset_sigma * rng.standard_normal((count, 1))
        total = np.linalg.norm([noise.sampling, noise.reset, noise.comparator])
        return ConverterRow(levels, float(total))

    @cached_property
    def _error(self) -> float:
        inputs, codes = self._codes("check", CHECKED)
        modelled = self.row(1, None).convert(inputs, np.zeros_like(codes))
        return float(np.abs(modelled - codes).max())

    def findings(self) -> Findings:
        metrics = FIGURES.measured(adc_model_error=self._error, adc_offset_sigma=self._offset_sigma)
        return Findings(metrics=metrics)
