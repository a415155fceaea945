"""Fitting the model to runs of the blocks: a pixel on its row, and a pair of columns."""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from scipy import constants

from photosite.circuits.dual_exposure_sensor import PAIR
from photosite.circuits.sensor.plan import column_net
from photosite.errors import InputError
from photosite.sensors.curve import Curve
from photosite.sensors.dual_exposure.blocks import (
    COLUMN,
    DIODE,
    DRIVE,
    OUT,
    SENSE,
    Array,
    Blocks,
    Falls,
)
from photosite.sensors.dual_exposure.model import SETTLED, Column, Model, Pixel
from photosite.sensors.dual_exposure.readout import Readout
from photosite.sensors.schedule import GAP, Schedule
from photosite.sims.benches.stimulus import crossings, pwl, sample
from photosite.sims.deck import Deck, Waveforms
from photosite.sims.lazy import cached_property

SHIFT = 0.04
"""Volts. The pixel is run again with `vmid` lower by this, which is a threshold that is higher."""
COARSE_POINTS = 14
AROUND_KNEE = (0, 0.2, 0.4, 0.6, 0.75, 0.85, 0.9, 0.93, 0.96, 0.98, 1, 1.02, 1.04, 1.07, 1.1, 1.15)
"""In knees. The barrier rounds the curve over some kT/q, which is 2% of the knee."""
COLUMN_POINTS = 5
LAG_LIGHTS = (0, 0.5, 2, 200)
RAMP_TIME, RAMP_TRIPS, RAMP_STEPS = 60e-6, 2.5, 300
"""The comparator's trip is found on a slow ramp, up to so many times the intended one."""


class Variant(NamedTuple):
    """A pixel's schedule, the volts that its transfer threshold is higher by, and its column."""

    view: Readout
    shift: float = 0.0
    column: int = COLUMN


@dataclass(frozen=True)
class Fit:
    """Each part is simulated when it is first needed."""

    blocks: Blocks
    _pixels: dict[Variant, Pixel] = field(default_factory=dict)

    def view(self, **changes: Any) -> Readout:
        """The full size's schedule, with the second exposure unless `changes` say otherwise."""
        p = self.blocks.setup.parameters
        return Readout(p.model_copy(update={"second_exposure": True, **changes}))

    def capacitance(self, net: str, share: float) -> float:
        """Of the diode or of `fd`, at this share of the supply."""
        rig = self.blocks.rig
        name, level = f"capacitance_{net}_{share:g}", share * rig.level("vdd")
        return rig.capacitance(name, net, level, rig.cut([net]))

    @cached_property
    def capacity(self) -> float:
        """Somewhat more than the electrons that empty a diode."""
        return float(self.capacitance(DIODE, 0.35) * self.blocks.rig.level("vdd") / constants.e)

    @cached_property
    def _coarse(self) -> tuple[Array, Falls, float]:
        """Even steps of light up to `capacity`, their falls, and the column's level after reset."""
        lights = np.linspace(0, self.capacity, COARSE_POINTS)
        run = self.blocks.exposures("pixel_coarse", self.view(), lights)
        falls, top = self.blocks.falls(run)[0]
        return lights, _last(falls), top

    @property
    def top(self) -> float:
        """Volts on a column's line after a reset."""
        return self._coarse[2]

    def _knee(self, lights: Array, spilled: Array) -> float:
        trip = float(self.trip.mean())
        if not spilled[0] < trip < spilled.max():
            raise InputError(
                f"middle_level: {self.blocks.small.middle_level:g} V spills {spilled[0]:.3g} V in "
                f"the dark and at most {spilled.max():.3g} V, so a flag that trips at {trip:.3g} V "
                "tells nothing. Allowed: a level, flag_threshold and gain that put the trip between"
            )
        return float(np.interp(trip, np.maximum.accumulate(spilled), lights))

    @cached_property
    def rough_knee(self) -> float:
        """The spill rises too steeply for even steps, so a second run looks between two of them."""
        lights, falls, _ = self._coarse
        above = int(np.searchsorted(lights, self._knee(lights, falls.spilled)))
        closer = np.linspace(lights[above - 1], lights[above], 6)
        found, _ = self.blocks.falls(self.blocks.exposures("pixel_knee", self.view(), closer))[0]
        return self._knee(closer, _last(found).spilled)

    def lights(self, view: Readout) -> Array:
        """Where the pixel is simulated. The curve bends again where the T2 charge fills `fd`."""
        if not view.p.second_exposure:
            return np.linspace(0, self.capacity, 2 * COARSE_POINTS)
        knee, ratio = self.rough_knee, view.p.exposure_ratio
        most = (self.capacity - 0.8 * knee) * ratio
        near = knee * np.array([*AROUND_KNEE, *np.linspace(1.22, SETTLED, 4)])
        shares = np.geomspace(0.02, 0.3, 15)
        far = most * np.concatenate([shares, np.linspace(0.3, 1, 11)[1:]])
        return np.concatenate([near, far[far > 1.1 * near[-1]]])

    def _exposures(self, variant: Variant) -> tuple[Deck, Schedule]:
        (view, shift, column), scale = variant, self.blocks.setup.conditions.supply_scale
        kind = f"ratio_{view.p.exposure_ratio:g}" if view.p.second_exposure else "single"
        name = f"pixel_{kind}{'_shifted' * bool(shift)}{'_edge' * (column != COLUMN)}"
        levels = {"vmid": view.p.middle_level - shift / scale}
        return self.blocks.exposures(name, view, self.lights(view), column=column, levels=levels)

    def pixels(self, *variants: Variant) -> list[Pixel]:
        """Those that are new run side by side."""
        new = [each for each in dict.fromkeys(variants) if each not in self._pixels]
        for each, (found, _) in zip(
            new, self.blocks.falls(*map(self._exposures, new)), strict=True
        ):
            lights, falls = self.lights(each.view), _last(found)
            spills = each.view.p.second_exposure
            knee = self._knee(lights, falls.spilled) if spills else self.capacity
            self._pixels[each] = Pixel.through(knee, lights, falls)
        return [self._pixels[each] for each in variants]

    def pixel(self, view: Readout) -> Pixel:
        return self.pixels(Variant(view))[0]

    def ramp(self, name: str, **conditions: Any) -> Deck:
        """Both columns fall slowly while the latches listen."""
        blocks, p, schedule = self.blocks, self.blocks.small, Schedule()
        schedule.wait(GAP)
        schedule.pulse("zero", "clear", width=2 * p.settling_time)
        with schedule.high("decide"):
            schedule.mark("ramp")
            schedule.wait(RAMP_TIME)
        start, fall = schedule.times("ramp")[0], RAMP_TRIPS * p.flag_threshold / p.gain
        corners = [(0, self.top), (start, self.top), (start + RAMP_TIME, self.top - fall)]
        save = [f"v({OUT})", *(f"v(flag_{side}_bright)" for side in range(PAIR))]
        deck = blocks.pair(name, schedule, pwl(DRIVE, corners), save, **conditions)
        step = RAMP_TIME / RAMP_STEPS
        return replace(deck, analysis=f".tran {step:g} {schedule.now:.9g} 0 {step:g}")

    def trips(self, waves: Waveforms) -> Array:
        """The falls at which the flags of `ramp` rise."""
        half = self.blocks.rig.level("vddh") / 2
        rises = [crossings(waves, f"v(flag_{at}_bright)", half, rising=True) for at in range(PAIR)]
        if not all(each.size for each in rises):
            raise InputError(
                f"flag_threshold: no flag is set by {RAMP_TRIPS:g} times the fall that should set "
                "it, so there is no knee. Allowed: a threshold, gain and corner at which one is"
            )
        times = [each[-1] for each in rises]
        return self.top - sample(waves, f"v({OUT})", times)

    @cached_property
    def trip(self) -> Array:
        return self.trips(self.blocks.setup.run(self.ramp("column_trip")))

    def column_falls(self, dim: Array, bright: Array) -> Falls:
        """Rows that stay dim and fall by `dim`, then rows that are flagged and fall by `bright`."""
        most, nothing = self._coarse[1].spilled.max(), np.zeros(len(dim))
        return Falls(
            np.concatenate([nothing, np.full(len(bright), most)]),
            np.concatenate([nothing, bright]),
            np.concatenate([dim, np.maximum(bright, self._coarse[1].rest.max())]),
        )

    @cached_property
    def column(self) -> Column:
        falls = np.linspace(-0.1, min(self.top, 1.1 * self._coarse[1].spilled.max()), COLUMN_POINTS)
        run = self.blocks.amplified(
            "column", self.view(), self.top, self.column_falls(falls, falls)
        )
        dim, bright = self.blocks.levels([run])[0].reshape(2, COLUMN_POINTS, PAIR)
        curves = (tuple(Curve.through(falls, side) for side in each.T) for each in (dim, bright))
        return Column(next(curves), next(curves), self.trip)

    def residue(self, name: str, control: float) -> tuple[Array, Array]:
        """Lights, and what each leaves in a dark frame that follows, with `vddh` at `control`.

        The first pixel is dark in both frames, and a further one gives the scale.
        """
        view, lights = self.view(), self.rough_knee * np.array(LAG_LIGHTS)
        frames = [[*lights, 0], [*0 * lights, lights[1]]]
        run = self.blocks.exposures(name, view, frames, levels={"vddh": control})
        dark, *after, lit = _last(self.blocks.falls(run)[0][0]).rest
        return lights, np.array([0, *(after - dark)]) * lights[1] / (lit - dark)

    @cached_property
    def lag(self) -> tuple[Array, Array]:
        return self.residue("lag", self.blocks.small.control_supply)

    @cached_property
    def coupling(self) -> float:
        """Electrons that a pixel gains for each volt that the column on its left falls."""
        wires = (each for each in self.blocks.cut([DIODE, SENSE]) if each.name.startswith("C"))
        left = column_net("out", COLUMN - 1)
        return float(sum(float(each.rest) for each in wires if left in each.nets) / constants.e)

    def inner(self, view: Readout) -> Model:
        """Of a pixel inside the array, without mismatch or lag."""
        return Model(view, self.pixel(view), self.column, self.coupling)

    def quiet(self, view: Readout) -> Model:
        """With the first column's own curves, which only the layout sets apart."""
        if not self.blocks.setup.post_layout:
            return self.inner(view)
        _, edge = self.pixels(Variant(view), Variant(view, column=0))
        return replace(self.inner(view), edge=edge)

    def model(self, view: Readout) -> Model:
        shifted = (SHIFT, self.pixels(Variant(view, SHIFT))[0]) if view.p.second_exposure else None
        return replace(self.quiet(view), shifted=shifted, residue=self.lag)


def _last(falls: Falls) -> Falls:
    return Falls(*(each[:, -1] for each in falls))
