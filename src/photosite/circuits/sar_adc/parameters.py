"""The SAR ADC's parameters, and the sizes that follow from them.

The DAC has two calibration bits below the converter's own, worth 1/4 and 1/2 LSB, so its bit i
weighs 2^i quarters of an LSB. A *piece* is the stretch of codes that share their top segment.
"""

import math
from typing import Annotated, Literal

from pydantic import Field, field_validator

from photosite.circuits.comparator import ComparatorParameters
from photosite.circuits.parameters import Parameters, drawn
from photosite.circuits.split_dac import SplitDacParameters
from photosite.schema import OneOf, Range

SUPPLY = 1.8
FINE_BITS = 2
WINDOW_BITS = 6
"""A calibration reading resolves this many DAC bits: 16 LSB in quarters."""
TICKS_PER_SLOT = 2
"""Periods of `clk` in one step of the sequence."""
SEGMENTS_ALLOWED = (
    "2 or 3 whole numbers that add up to 6 to 12 bits: the first 1 to 3, the others at least 5 "
    "together and at most 6 each"
)


class SarAdcParameters(Parameters):
    """Column SAR ADC with a split DAC that calibrates itself, and its shared controller."""

    pitch: Annotated[float, drawn(1, 100)] = 10.0
    """Column pitch."""
    segments: tuple[int, ...] = Field((3, 3, 4), json_schema_extra={"allowed": SEGMENTS_ALLOWED})
    """Bits per segment of the DAC, most significant first."""
    calibration: Literal["off", "arc", "per_boundary"] = "per_boundary"
    """arc measures one excess step and uses it at every boundary; per_boundary measures each."""
    averaging: Annotated[int, OneOf((1, 2, 4, 8, 16))] = 8
    """Readings of each boundary that calibration averages."""
    boundary_step: Annotated[float, Range(1, 3)] = 1.95
    """LSB of excess that the DAC keeps at each boundary, since calibration can only subtract."""
    unit_size: Annotated[float, drawn(1.8, 10)] = 2.7
    """Side of the DAC's square unit capacitor."""
    input_width: Annotated[float, drawn(0.84, 20)] = 4.0
    """Width of the comparator's input transistors, whose capacitance bends the DAC's output."""
    integrator_width: Annotated[float, drawn(0.42, 20)] = 3.0
    """Width of the comparator's integrating capacitors: wider is quieter and slower."""
    input_range: Annotated[float, Range(0.5, 1, "V")] = 1.0
    """Full scale. The benches set `vref` to give it."""
    sample_rate: Annotated[float, Range(20e3, 1e6, "Hz")] = 238e3
    """Conversions a second."""

    @field_validator("segments", mode="before")
    @classmethod
    def _check_segments(cls, value: object) -> object:
        if not (
            isinstance(value, list | tuple)
            and 2 <= len(value) <= 3
            and all(type(bits) is int and 1 <= bits <= 6 for bits in value)
            and value[0] <= 3
            and sum(value[1:]) >= WINDOW_BITS - FINE_BITS + 1
            and sum(value) <= 12
        ):
            raise ValueError(f"{value!r} is not valid. Allowed: a list of {SEGMENTS_ALLOWED}")
        return value

    @property
    def bits(self) -> int:
        return sum(self.segments)

    @property
    def lsb(self) -> float:
        """The ideal step in volts."""
        return self.input_range / (1 << self.bits)

    @property
    def dac_bits(self) -> range:
        return range(self.bits + FINE_BITS)

    @property
    def top_bits(self) -> range:
        """The DAC bits that choose the piece."""
        return self.dac_bits[-self.segments[0] :]

    @property
    def pieces(self) -> int:
        return 1 << self.segments[0]

    @property
    def calibrates(self) -> bool:
        return self.calibration != "off"

    @property
    def words(self) -> int:
        """How many boundaries are measured, and so how many words a column stores."""
        return {"off": 0, "arc": 1, "per_boundary": self.pieces - 1}[self.calibration]

    def bits_for(self, boundaries: int) -> int:
        """DAC bits that hold the sum of this many excess steps, each with 1.5 LSB to spare."""
        return math.ceil(math.log2(boundaries * (self.boundary_step + 1.5))) + FINE_BITS

    @property
    def word_bits(self) -> int:
        return max(self.bits_for(self.words), WINDOW_BITS - 1) if self.words else 0

    @property
    def correction_bits(self) -> int:
        """The low DAC bits that are held high during a reset."""
        return max(self.bits_for(self.pieces - 1), self.word_bits) if self.words else 0

    @property
    def fraction_bits(self) -> int:
        """Bits of the accumulator below the word, which averaging takes."""
        return self.averaging.bit_length() - 1

    @property
    def slots(self) -> int:
        """Steps in a conversion: two to sample, the trials, and the resets."""
        return 2 + self.bits + len(self.top_bits) + 1

    @property
    def slot_time(self) -> float:
        return 1 / (self.sample_rate * self.slots)

    def dac(self) -> SplitDacParameters:
        """The DAC, with the calibration bits as a segment of their own."""
        return SplitDacParameters.model_construct(
            pitch=self.pitch,
            segments=(*self.segments, FINE_BITS),
            unit_size=self.unit_size,
            boundary_step=self.boundary_step * (1 << FINE_BITS),
        )

    def comparator(self) -> ComparatorParameters:
        return ComparatorParameters(
            input_width=self.input_width,
            input_length=0.35,
            tail_length=3.4,
            integrator_width=self.integrator_width,
        )
