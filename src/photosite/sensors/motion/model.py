"""The motion-adaptive sensor at full size, in NumPy. Every number in it is fitted to ngspice."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from photosite.sensors.curve import Curve
from photosite.sensors.mismatch import Chip, Spread
from photosite.sensors.motion.readout import Pace

Array = NDArray[np.float64]
Flags = NDArray[np.bool_]


@dataclass(frozen=True)
class Response:
    level: Curve
    """Volts on `level`, for an inner pixel's electrons."""
    outputs: tuple[Curve, Curve]
    """`out_pd` and `out_cst`, for `level`."""
    probe: Curve
    """For a fall of `level`: `probe` as that fall is compared."""
    recalled: Curve
    """The same, once it has been stored as I_Cm."""
    borders: tuple[tuple[float, ...], ...] = ((1.0,),)
    """How much more an electron counts in each pixel of the small array than in an inner one.

    A diode on the border has fewer wires beside it.
    """

    def gains(self, rows: int, cols: int) -> Array:
        """`borders`, stretched to an array of this size."""
        small = np.array(self.borders)
        down, across = (np.arange(count).clip(0, 1) for count in (rows, cols))
        across[-1] = 2 if cols > 1 else 0
        return small.take(down, axis=0, mode="clip").take(across, axis=1, mode="clip")

    @property
    def black(self) -> float:
        return float(self.level(0))

    @property
    def full_well(self) -> float:
        return self.level.knee()

    @property
    def swing(self) -> float:
        """Volts that `out_pd` falls from black to full well."""
        return float(np.ptp(self.outputs[0](self.level([0, self.full_well]))))

    def electrons(self, level: ArrayLike) -> Array:
        return np.asarray(np.interp(np.negative(level), -self.level.y, self.level.x))


class Trips(NamedTuple):
    """Volts at which a column sets its flag."""

    brighter: float
    darker: float
    """How far `probe` must rise or fall from I_Cm."""
    saturated: float
    """The `level` to fall below."""


class Leaks(NamedTuple):
    dark_current: float
    """Electrons a second."""
    cst_droop: float
    cm_droop: float
    """Volts a second by which what a memory reads falls."""


class Noise(NamedTuple):
    """RMS values: of a reset in electrons, and in volts of each later step."""

    reset: float
    storing: float
    output: float
    decision: float


class Mismatch(NamedTuple):
    """Standard deviations."""

    signal: Spread
    """A pixel's part includes its memory, and a column's is that of one output."""
    follower: float
    """Volts, of the follower of an I_Cm or of the column's copy."""
    comparators: Trips


@dataclass(frozen=True)
class Pattern:
    """One chip's sample of the mismatch."""

    signals: tuple[Chip, Chip]
    """For each output. The first has the pixels'."""
    motion: Array
    """Volts that each pixel adds to I_t - I_Cm."""
    trips: Array
    """What each column adds to each of the `Trips`."""

    @classmethod
    def draw(cls, sigma: Mismatch, rows: int, cols: int, rng: np.random.Generator) -> Self:
        pd, cst = (Chip.draw(sigma.signal, rows, cols, rng) for _ in range(2))
        copies, cells = (rng.normal(0, sigma.follower, shape) for shape in (cols, (rows, cols)))
        trips = rng.normal(0, np.array(sigma.comparators)[:, None], (len(Trips._fields), cols))
        return cls((pd, cst), copies - cells, trips)


class Stream(NamedTuple):
    """What leaves the chip, by frame, row and column."""

    flags: Flags
    pd: Array
    cst: Array
    """Volts that the outputs show if the pixel is read."""


@dataclass(frozen=True)
class Model:
    response: Response
    trips: Trips
    leaks: Leaks
    noise: Noise | None = None
    pattern: Pattern | None = None

    def run(
        self,
        frames: Iterable[tuple[Array, bool]],
        pace: Pace,
        rng: np.random.Generator | None = None,
        *,
        adaptive: bool = True,
    ) -> Stream:
        """From a reset of all pixels, through frames of mean photoelectrons that may be forced.

        I_Cm is unknown until a pixel's first flag, so force the first. `rng` draws the noise.
        """
        response, leaks, seconds = self.response, self.leaks, pace.frame_time
        noise = self.noise if rng and self.noise else Noise(0, 0, 0, 0)

        def noisy(values: Array, sigma: float) -> Array:
            return values + sigma * rng.standard_normal(values.shape) if rng and sigma else values

        def restored(arriving: Array) -> Array:
            return noisy(arriving * pace.after_reset, noise.reset)

        stream: list[tuple[Flags, Array, Array]] = []
        for electrons, forced in frames:
            arriving = electrons + leaks.dark_current * seconds
            if not stream:
                charge, usual = restored(arriving), np.zeros(arriving.shape)
            before = noisy(self._level(charge), noise.storing) - leaks.cst_droop * seconds
            usual = usual - leaks.cm_droop * seconds
            # Past the curve's end a pixel is empty whatever comes, and Poisson's law has a limit.
            gathered = np.minimum(arriving * (1 - pace.after_storing), 2 * response.level.x[-1])
            if rng and self.noise:
                gathered = rng.poisson(gathered.clip(0)) + gathered.clip(None, 0)
            now = noisy(self._level(charge + gathered), noise.storing)

            motion = noisy(response.probe(before - now) - usual, noise.decision)
            flags = forced | (adaptive & self._detects(motion, now))
            pd, cst = (
                noisy(self._output(at, x), noise.output) for at, x in enumerate((now, before))
            )
            stream.append((flags, pd, cst))

            usual = np.where(flags, response.recalled(before - now), usual)
            kept = charge + gathered + arriving * pace.after_storing
            charge = np.where(flags, restored(arriving), kept)
        return Stream(*(np.array(each) for each in zip(*stream, strict=True)))

    def _level(self, charge: Array) -> Array:
        response = self.response
        level, black = response.level(charge * response.gains(*charge.shape)), response.black
        if not self.pattern:
            return level
        chip = self.pattern.signals[0]
        return black - (black - level) * chip.pixel_gain - chip.pixel_offset

    def _detects(self, motion: Array, level: Array) -> Flags:
        trips = np.array(self.trips)[:, None]
        if self.pattern:
            motion, trips = motion + self.pattern.motion, trips + self.pattern.trips
        return np.asarray((motion > trips[0]) | (-motion > trips[1]) | (level < trips[2]))

    def _output(self, index: int, level: Array) -> Array:
        curve = self.response.outputs[index]
        if not self.pattern:
            return curve(level)
        chip, black = self.pattern.signals[index], curve(self.response.black)
        return black - (black - curve(level)) * chip.column_gain - chip.column_offset

    @property
    def motion_threshold(self) -> float:
        """th_m in electrons a frame, for an empty pixel: the mean of a rise's and a fall's."""
        probe, trips = self.response.probe, self.trips
        fall = probe.inverse(probe(0) + (trips.brighter + trips.darker) / 2)
        return float(self.response.electrons(self.response.black - fall))

    @property
    def saturation_threshold(self) -> float:
        """th_s in electrons."""
        return float(self.response.electrons(self.trips.saturated))
