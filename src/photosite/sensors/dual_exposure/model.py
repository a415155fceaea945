"""The dual-exposure sensor at full size, in NumPy. Every number in it is fitted to ngspice.

Light is counted in the electrons that it frees in the long exposure T1.
"""

from dataclasses import dataclass, field, fields, replace
from typing import Self

import numpy as np
import scipy
from numpy.typing import ArrayLike, NDArray

from photosite.circuits.dual_exposure_sensor import PAIR
from photosite.sensors.curve import POINTS, Curve
from photosite.sensors.dual_exposure.blocks import Array, Falls
from photosite.sensors.dual_exposure.readout import Readout
from photosite.sims.lazy import cached_property

Flags = NDArray[np.bool_]

BELOW_DARK = -0.05
SETTLED = 1.5
"""In knees: how far noise takes a pixel under black, and from where a bright pixel's value no
longer depends on how much it spilled."""
SATURATED = 0.98
"""Of the way from black to the highest level."""


@dataclass(frozen=True)
class Pixel:
    """A column's falls against the light. They are tabulated finely at the knee."""

    knee: float
    """The light that just sets the flag."""
    curves: tuple[Curve, ...]
    """Each of the `Falls`, against ln(1 + light / knee)."""

    @classmethod
    def through(cls, knee: float, electrons: Array, falls: Falls) -> Self:
        axis = np.linspace(np.log1p(BELOW_DARK), np.log1p(electrons[-1] / knee), POINTS)
        smooth = (scipy.interpolate.PchipInterpolator(electrons, fall) for fall in falls)
        return cls(knee, tuple(Curve(axis, each(knee * np.expm1(axis))) for each in smooth))

    @property
    def grid(self) -> Array:
        return np.asarray(self.knee * np.expm1(self.curves[0].x))

    def __call__(self, electrons: ArrayLike) -> Falls:
        place = np.log1p(np.maximum(np.asarray(electrons) / self.knee, BELOW_DARK))
        return Falls(*(curve(place) for curve in self.curves))

    def short(self, electrons: Array) -> Array:
        """The first fall of a pixel that spilled in full, for this light during T2 alone."""
        start = SETTLED * self.knee
        slope = np.diff(self([start, 1.05 * start]).first)[0] / (0.05 * start)
        under = np.minimum(electrons - start, 0)
        return np.asarray(self(electrons - under).first + slope * under)


@dataclass(frozen=True)
class Column:
    """From the falls to the ADC's input. Each is for the even and for the odd columns."""

    dim: tuple[Curve, ...]
    bright: tuple[Curve, ...]
    trip: Array
    """The least spill that sets the flag."""

    def __call__(self, falls: Array, flags: Flags) -> Array:
        """The last axis runs over the columns."""
        levels = np.empty(falls.shape)
        for side in range(PAIR):
            own = np.s_[..., side::PAIR]
            dim, bright = self.dim[side](falls[own]), self.bright[side](falls[own])
            levels[own] = np.where(flags[own], bright, dim)
        return levels


@dataclass(frozen=True)
class Noise:
    """Volts RMS."""

    dim: float
    bright: float
    """On the column's line: the pixel's kT/C in either kind of read."""
    amplifier: float
    buffer: float
    """At the ADC's input. The first includes the pixel's follower and its load."""
    dark_current: float
    """Electrons a second, for their shot noise. Their mean is in the pixel's curves."""


@dataclass(frozen=True)
class Pattern:
    """Mismatch: its standard deviations, or one chip's errors. Gains are shares, the rest volts."""

    threshold: Array | float = 0.0
    """Of the transfer gate."""
    pixel_gain: Array | float = 0.0
    pixel_dim: Array | float = 0.0
    pixel_bright: Array | float = 0.0
    column_gain: Array | float = field(default=0.0, metadata={"by_column": True})
    column_offset: Array | float = field(default=0.0, metadata={"by_column": True})
    column_step: Array | float = field(default=0.0, metadata={"by_column": True})
    column_trip: Array | float = field(default=0.0, metadata={"by_column": True})

    def drawn(self, rows: int, cols: int, rng: np.random.Generator) -> Self:
        sizes = {each.name: cols if each.metadata else (rows, cols) for each in fields(self)}
        return type(self)(**{k: rng.normal(0, getattr(self, k), size) for k, size in sizes.items()})


@dataclass(frozen=True)
class Model:
    view: Readout
    pixel: Pixel
    column: Column
    coupling: float = 0.0
    """Electrons for each volt that the column on the left falls. They count beside those of T2."""
    edge: Pixel | None = None
    """The first column's pixel, which has no neighbour on its left."""
    shifted: tuple[float, Pixel] | None = None
    """The pixel again, with its transfer gate's threshold higher by so many volts."""
    residue: tuple[Array, Array] | None = None
    """Lag: the light of one frame, and what it adds to the next."""

    def falls(self, electrons: Array, threshold: Array | float = 0.0) -> Falls:
        """A threshold moves the knee, and what else it does is small and linear."""
        if self.shifted is None or not np.any(threshold):
            return self.pixel(electrons)
        volts, other = self.shifted
        share, stretch = threshold / volts, other.knee / self.pixel.knee
        aligned = electrons / (1 + share * (stretch - 1))
        pairs = zip(self.pixel(aligned), other(aligned * stretch), strict=True)
        return Falls(*(own + share * (moved - own) for own, moved in pairs))

    def read(
        self,
        long: Array,
        short: Array | None = None,
        *,
        before: Array | None = None,
        chip: Pattern = Pattern(),
        noise: tuple[Noise, np.random.Generator] | None = None,
    ) -> tuple[Array, Flags]:
        """The ADCs' inputs and the flags, by row and column.

        The light is `long` during T1, `short` during T2 and `before` in the frame before.
        """
        view, most = self.view, 2 * self.pixel.grid[-1]
        short = np.minimum(long if short is None else short, most)
        long = np.minimum(long, most)
        if before is not None and self.residue:
            long = long + np.interp(before, *self.residue)
        if noise:
            long = _counted(long, view.whole_exposure, view, *noise)
            short = _counted(short, view.short_exposure, view, *noise)
        spilled, first, rest = three = self.falls(long, chip.threshold)
        if self.edge:
            leftmost = long[..., 0]
            for fall, own, usual in zip(
                three, self.edge(leftmost), self.pixel(leftmost), strict=True
            ):
                fall[..., 0] += own - usual
        short[..., 1:] += self._crosstalk(first[..., :-1])
        flags = spilled > np.resize(self.column.trip, long.shape[-1]) + chip.column_trip
        first = first + self.pixel.short(short) - self.pixel.short(long)
        falls = np.where(flags, first, rest) * (1 + chip.pixel_gain) * (1 + chip.column_gain)
        falls += np.where(flags, chip.pixel_bright, chip.pixel_dim)
        if noise:
            falls += noise[1].normal(0, np.where(flags, noise[0].bright, noise[0].dim))
        levels = self.column(falls, flags) + chip.column_offset + flags * chip.column_step
        if noise:
            levels += noise[1].normal(0, np.hypot(noise[0].amplifier, noise[0].buffer), long.shape)
        return levels, flags

    def _crosstalk(self, falls: Array) -> Array:
        return self.coupling * self.view.p.exposure_ratio * falls

    def steady(self, electrons: ArrayLike) -> tuple[Array, Flags]:
        """An inner pixel's level and flag for each light, with no neighbour, noise or mismatch."""
        light = np.asarray(electrons, dtype=float)[:, None].repeat(PAIR, axis=1)
        levels, flags = replace(self, edge=None).read(light)
        return levels[:, 0], flags[:, 0]

    @cached_property
    def saturation(self) -> float:
        """The light that takes the level `SATURATED` of the way to its end, or to the ADC's."""
        levels = self.steady(self.pixel.grid)[0]
        end = levels[0] + SATURATED * (levels.max() - levels[0])
        level = min(end, self.view.p.adc().input_range)
        return float(np.interp(level, np.maximum.accumulate(levels), self.pixel.grid))

    @cached_property
    def _inverse(self) -> list[list[tuple[Array, Array]]]:
        """By side, the levels and the lights of the dim and then of the bright branch."""
        grid, knee = self.pixel.grid, self.pixel.knee
        if not self.view.p.second_exposure:
            lights = grid[grid <= self.saturation]
            return [[(dim(self.pixel(lights).rest), lights)] * 2 for dim in self.column.dim]
        # A pixel with a higher threshold stays dim beyond the knee, along the straight line.
        under, over = grid[grid < knee], grid[(grid > knee) & (grid <= self.saturation)]
        rest = self.pixel(under).rest
        further = rest[-1] + (rest[-1] - self.pixel(0).rest) / 2
        rest, under = np.append(rest, further), np.append(under, 1.5 * knee)
        over = np.insert(over, 0, knee)
        first = self.pixel(over).first
        first += self.pixel.short(over + self._crosstalk(first)) - self.pixel.short(over)
        first = np.maximum.accumulate(first)
        sides = zip(self.column.dim, self.column.bright, strict=True)
        return [[(dim(rest), under), (bright(first), over)] for dim, bright in sides]

    def rebuild(self, levels: Array, flags: Flags) -> Array:
        """The light that gives each level and flag in a flat field without noise or mismatch."""
        electrons = np.empty(levels.shape)
        for side, branches in enumerate(self._inverse):
            own = np.s_[..., side::PAIR]
            dim, bright = (np.interp(levels[own], *branch) for branch in branches)
            electrons[own] = np.where(flags[own], bright, dim)
        if leftmost := self._leftmost:
            electrons[..., 0] = leftmost.rebuild(levels[..., :1], flags[..., :1])[..., 0]
        return electrons

    @cached_property
    def _leftmost(self) -> "Model | None":
        return Model(self.view, self.edge, self.column) if self.edge else None


def _counted(
    light: Array, seconds: float, view: Readout, noise: Noise, rng: np.random.Generator
) -> Array:
    """`light` with the shot noise of the electrons that arrive in `seconds`."""
    share, dark = seconds / view.long_exposure, abs(noise.dark_current) * seconds
    return np.asarray((rng.poisson(np.maximum(light, 0) * share + dark) - dark) / share)
