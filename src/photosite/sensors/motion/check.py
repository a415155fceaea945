"""The small array, whole in ngspice from light to outputs and flags, against the model."""

import re
from dataclasses import dataclass

import numpy as np
from scipy import constants

from photosite.circuits.motion_sensor.analog import CAUSES
from photosite.circuits.motion_sensor.parameters import Scan
from photosite.circuits.sensor.plan import column_net
from photosite.sensors.agreement import Case
from photosite.sensors.motion.model import Array, Flags, Model, Stream
from photosite.sensors.motion.readout import Pace, Readout
from photosite.sensors.motion.testbed import PINS, Testbed
from photosite.sensors.rig import light, pixel_net, thinned
from photosite.sensors.schedule import Schedule
from photosite.sims.benches.stimulus import sample, supply_energy
from photosite.sims.deck import Waveforms
from photosite.sims.lazy import cached_property

SCANS: tuple[Scan, ...] = ("skipping", "skipping", "skipping", "normal")
FRAME_TIME = 625e-6
"""Unless the rows need longer. It is not the design's, so that a new rate needs no new run."""
STORIES = (
    "Still",
    "Moving",
    "Saturating",
    "Steps of 1.25 th_m",
    "Steps of 0.75 th_m",
    "Past full well",
)
"""What the pixels see, row by row."""
HOLDING = re.compile(r"(pixel|memory|outputs)_.*_(pd|cm|cst|updating|reset_gate)|.*_sum")
WEAK_COUPLING = 1e-15
"""Farads. Less is taken to ground, unless it touches a net that is `HOLDING` a charge."""
TRIPPED = 1.1
"""Volts. A comparator rests below this, and sets the flag a little above."""
SUPPLIES = ("vdd", "vddh", "dvdd")


def stories(well: float, th_m: float, th_s: float) -> Array:
    """Electrons for each of the `STORIES`, by frame."""
    dim = 1.5 * th_m
    return np.array(
        [
            [dim] * 4,
            [dim, dim, dim + 0.25 * well, dim],
            [th_s / 2.5] * 4,
            dim + 1.25 * th_m * np.array([0, 1, 0, 0]),
            dim + 0.75 * th_m * np.array([0, 1, -1, 0]),
            well * np.array([0.7, 1.3, 0.1, 0.9]),
        ]
    )


@dataclass(frozen=True)
class ArrayRun:
    bed: Testbed
    electrons: Array
    """By frame, row and column."""
    scans: tuple[Scan, ...] = SCANS

    @classmethod
    def of(cls, bed: Testbed, model: Model) -> "ArrayRun":
        # These come from the corner pixel's runs. Rounding lets the cache find the deck.
        scales = model.response.full_well, model.motion_threshold, model.saturation_threshold
        corner, p = model.response.borders[0][0], bed.p
        lights = stories(*(float(f"{each / corner:.3g}") for each in scales))
        return cls(bed, lights[: p.rows * p.cols].T.reshape(-1, p.rows, p.cols))

    @cached_property
    def readout(self) -> Readout:
        return Readout(self.bed.p.model_copy(update={"adaptive": True, "scan": "skipping"}))

    @cached_property
    def pace(self) -> Pace:
        return self.readout.pace(max(FRAME_TIME, 4 / self.readout.highest_frame_rate))

    @cached_property
    def schedule(self) -> Schedule:
        return self.readout.from_power_up(self.bed.bias_settling, self.pace.frame_time, self.scans)

    def times(self, event: str) -> Array:
        """Of a row's event, by frame and row."""
        return self.schedule.times(event).reshape(-1, self.bed.p.rows)

    @cached_property
    def waves(self) -> Waveforms:
        bed, bench = self.bed, self.bed.biases
        amperes = self.electrons * constants.e / self.pace.frame_time
        for row, column in np.ndindex(amperes.shape[1:]):
            starts = [self.times("emptied")[0, row], *self.times("restored")[:-1, row]]
            changes = list(zip(starts, amperes[:, row, column].tolist(), strict=True))
            bench += light(pixel_net(row, column), changes)
        watched = ("out", "level", "change", "probe", "flagged", *CAUSES)
        nets = [column_net(net, column) for net in watched for column in range(bed.p.cols)]
        nets += [pixel_net(0, column) for column in range(bed.p.cols)]
        save = [*(f"v({net})" for net in (*PINS, "flag", *nets)), *(f"i(v{x})" for x in SUPPLIES)]
        elements = [*thinned(bed.rig.elements, HOLDING, WEAK_COUPLING), *bed.loads]
        return bed.setup.run(
            bed.rig.array_deck("array", self.schedule, bench, save, elements=elements)
        )

    def _at_turns(self, pin: str, event: str) -> Array:
        times = self.schedule.times(event).reshape(self.electrons.shape)
        return sample(self.waves, f"v({pin})", times)

    @cached_property
    def _flags(self) -> Flags:
        return self._at_turns("flag", "flag") > self.bed.rig.level("dvdd") / 2

    @cached_property
    def _turns(self) -> Array:
        """Both outputs at each turn of the register in use, by frame and row."""
        return np.array([self._at_turns(pin, "output") for pin in PINS])

    @cached_property
    def _read(self) -> Flags:
        is_normal = np.array([scan == "normal" for scan in self.scans])
        return np.asarray(self._flags | is_normal[:, None, None])

    @cached_property
    def _due(self) -> Flags:
        """The turns that should have a pixel: a row's first."""
        return np.asarray(np.arange(self.bed.p.cols) < self._read.sum(axis=-1, keepdims=True))

    @cached_property
    def stream(self) -> Stream:
        """From the pins alone: the flags tell whose each turn is. A skipped pixel has NaN."""
        values = np.full(self._turns.shape, np.nan)
        values[:, self._read] = self._turns[:, self._due]
        return Stream(self._flags, *values)

    @property
    def wrong_turns(self) -> int:
        """Outputs that no column drives rise to `vddh`."""
        is_driven = self._turns.max(axis=0) < 0.8 * self.bed.rig.level("vddh")
        return int(np.count_nonzero(is_driven != self._due))

    def causes(self, frame: int, row: int, column: int) -> list[str]:
        """The comparators that were high as the pixel was judged."""
        time = self.times("judged")[frame, row]
        levels = {x: sample(self.waves, f"v({column_net(x, column)})", time) for x in CAUSES}
        return [cause for cause, level in levels.items() if level > TRIPPED]

    def modelled(self, model: Model) -> Stream:
        forced = [at == 0 for at in range(len(self.electrons))]
        return model.run(zip(self.electrons, forced, strict=True), self.pace)

    def cases(self, model: Model) -> list[Case]:
        """The model's error at both outputs, for each pixel."""
        errors = np.abs(np.subtract(self.modelled(model)[1:], self.stream[1:]))
        by_pixel = errors.reshape(2 * len(self.electrons), -1).T / model.response.swing
        return [
            Case(story, int(np.isfinite(each).sum()), float(np.nanmax(each)))
            for story, each in zip(STORIES, by_pixel, strict=False)
        ]

    def power(self, full: Readout) -> dict[str, float]:
        """Watts at full size, at most: all grows with the columns, even what exists once."""
        rig, wider = self.bed.rig, full.p.cols / self.bed.p.cols

        def joules(start: float, end: float) -> float:
            return sum(
                supply_energy(self.waves, f"v{x}", rig.level(x), start, end) for x in SUPPLIES
            )

        # The top row of the forced frame, where every pixel is reset and read.
        (start, following), processed = self.times("row")[0, :2], self.times("processed")[0, 0]
        done = start + self.readout.one_row(self.bed.p.cols).now
        idle = joules((done + following) / 2, following) / ((following - done) / 2)
        rows = full.p.rows / full.frame_time
        return {
            "At rest": idle * wider,
            "Processing": (joules(start, processed) - idle * (processed - start)) * wider * rows,
            "Readout": (joules(processed, done) - idle * (done - processed)) * wider**2 * rows,
        }
