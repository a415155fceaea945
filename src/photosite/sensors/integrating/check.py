"""The small array, whole in ngspice from light to its pins, against the model."""

import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import constants

from photosite.circuits.integrating_adc_sensor import BITS, DATA, FRACTIONS, OUTPUTS, TRIMS
from photosite.circuits.sensor.plan import column_net
from photosite.sensors.agreement import Case
from photosite.sensors.integrating.blocks import (
    Array,
    Blocks,
    Lines,
    analog_outputs,
    comparator_net,
    resolved_switches,
)
from photosite.sensors.integrating.model import CODES, SPANS, Codes, Conversion, Model
from photosite.sensors.integrating.readout import Readout
from photosite.sensors.rig import POWER_UP, light, pixel_net, thinned
from photosite.sensors.schedule import Schedule
from photosite.sims.benches.stimulus import pwl, sample
from photosite.sims.deck import Waveforms
from photosite.sims.lazy import cached_property

PLATES = tuple(f"dac_0_plate{bit}" for bit in range(BITS))
WATCHED = (pixel_net(0, 0), column_net("out", 0), column_net("dac", 0), comparator_net("above"))
WEAK_COUPLING = 2e-15
_ANALOG = re.compile(r"pixel_.*|out.*|dac_c\d|comparator_\d_(held|gained|above|mirror)")


class Trial(NamedTuple):
    """A frame of the first rows of the small array."""

    name: str
    light: tuple[tuple[tuple[float, ...], ...], ...]
    """By row and column, the LSB a frame: steady, or in the span before each read."""
    offset: float = 0.0
    """LSB that are added to every read, through the trims."""


EXAMPLE = Trial("The worked example", (((200.5,), (55.5,)),))
"""Between them, the two codes have a 0 and a 1 in every bit."""
FAULTS = Trial(
    "An offset, and light that changes",
    (((124.5,), (400.0,)), ((230.0, 0, 0, 0), (20.0, 20.0, 20.0, 240.0))),
    offset=1.0,
)


@dataclass(frozen=True)
class Frame:
    """Its run is made when it is first needed."""

    blocks: Blocks
    fitted: Model
    """Of the small array."""
    trial: Trial

    @cached_property
    def _readout(self) -> Readout:
        return Readout(self.blocks.p)

    @cached_property
    def schedule(self) -> Schedule:
        return self._readout.first_frame(len(self.trial.light))

    @cached_property
    def model(self) -> Model:
        return self.fitted.with_offset(self.trial.offset)

    @cached_property
    def _rates(self) -> Array:
        """Photoelectrons a frame, by span, row and column. The light makes up the dark current."""
        values = [[np.broadcast_to(each, len(SPANS)) for each in row] for row in self.trial.light]
        electrons = np.moveaxis(np.array(values), -1, 0) * self.fitted.line()[0]
        dark = self.fitted.dark_current * self._readout.exposure
        return np.asarray(np.maximum(electrons - dark, 0).round())

    @cached_property
    def waves(self) -> Waveforms:
        rig, exposure = self.blocks.rig, self._readout.exposure
        bench = self.blocks.loads(Lines()) + resolved_switches(len(self.trial.light))
        bench += [self.blocks.precharged(column_net("dac", at)) for at in range(self.blocks.p.cols)]
        for pin, volts in zip(TRIMS, self.model.trims, strict=True):
            bench.append(pwl(pin, [(0, 0), (POWER_UP / 2, round(volts, 4))]))
        for row, start in enumerate(self.schedule.times("reset")[: len(self.trial.light)]):
            times = start + exposure * np.array([0, *FRACTIONS[:-1]])
            for column, rates in enumerate(self._rates[:, row].T):
                changes = list(zip(times, rates * constants.e / exposure, strict=True))
                bench += light(pixel_net(row, column), changes)
        save = [f"v({net})" for net in (*DATA, *OUTPUTS, *WATCHED, *PLATES)]
        name = f"array_{len(self.trial.light)}_rows"
        elements = thinned(rig.elements, _ANALOG, WEAK_COUPLING)
        deck = rig.array_deck(name, self.schedule, bench, save, elements=elements)
        return self.blocks.setup.run(deck)

    @cached_property
    def simulated(self) -> Conversion:
        """What the pins give."""
        times, middle = self.schedule.times("output"), self.blocks.rig.level("dvdd") / 2
        bits = np.array([sample(self.waves, f"v({pin})", times) > middle for pin in DATA])
        codes: Codes = (1 << np.arange(BITS)) @ bits
        shape = self._rates.shape[1:]
        return Conversion(
            codes.reshape(shape), analog_outputs(self.waves, self.schedule).reshape(shape)
        )

    @property
    def arrivals(self) -> Array:
        return self._rates * SPANS[:, None, None]

    @cached_property
    def modelled(self) -> Conversion:
        return self.model.convert(self.arrivals, self._readout.exposure)

    def cases(self) -> list[Case]:
        model, count = self.fitted, self.simulated.codes.size
        span = np.diff(model.output([0, CODES * model.line()[0]]))[0]
        codes, volts = (
            float(np.abs(ours - theirs).max())
            for ours, theirs in zip(self.modelled, self.simulated, strict=True)
        )
        return [
            Case(f"{self.trial.name}: codes", count, codes / CODES),
            Case(f"{self.trial.name}: analog output", count, float(volts / span)),
        ]
