"""The model's noise and mismatch, from ngspice.

A transient has no device noise: the amplifiers' is from .noise, and the switches' is kT/C.
"""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import constants

from photosite.circuits.sensor.plan import column_net
from photosite.sensors.dark import leakage
from photosite.sensors.dual_exposure.blocks import (
    BUFFERED,
    COLUMN,
    DIODE,
    LEVEL,
    OUT,
    ROW,
    SENSE,
    Array,
    Falls,
    copies,
    copy_of,
)
from photosite.sensors.dual_exposure.fit import Fit
from photosite.sensors.dual_exposure.model import Noise, Pattern
from photosite.sensors.rig import pixel_net, shorted
from photosite.sims.benches.pixel.noise import double_sampled, reset_capacitance
from photosite.sims.benches.sampling import sample_seeds
from photosite.sims.benches.stimulus import dc
from photosite.sims.deck import Waveforms
from photosite.sims.lazy import cached_property

GATE_SAMPLES, PIXEL_SAMPLES, PAIR_SAMPLES = 256, 32, 6
SPILL_CURRENT = 1e-9
"""Amperes: about what a transfer gate still passes as a spill ends."""
FITTED_LIGHTS, CHECKED_LIGHT = (0, 0.5, 2), 1.05
"""In knees: the frames of the mismatched pixels."""
FITTED_FALL = 0.6


@dataclass(frozen=True)
class Variation:
    fit: Fit

    def _spectrum(
        self, name: str, nets: Collection[str], bench: Sequence[str], switches: dict[str, str]
    ) -> Waveforms:
        """At the net that the last of the closed `switches` leads to, with a quiet bias."""
        blocks, free = self.fit.blocks, {*nets, "bias", "bias_p"}
        elements = blocks.cut(free)
        for switch, net in switches.items():
            elements = shorted(elements, [switch], net)
        *_, output = switches.values()
        lines = [*bench, blocks.bias, "cbias bias 0 1", "cbias_p bias_p 0 1"]
        analysis = f".noise v({output}) vdrive dec 10 1 1e10"
        save = ["onoise_spectrum", "onoise_total"]
        deck = blocks.rig.block_deck(name, elements, lines, analysis, save, free=free)
        return blocks.setup.run(deck)

    def _amplifier_noise(self) -> float:
        """Follower, load and amplifier, between the zeroing and the last sample."""
        rig, schedule = self.fit.blocks.rig, self.fit.view().one_row()
        summing, output = f"amplifiers_0_sum_{COLUMN}", column_net("amplified", COLUMN)
        inner = (f"amplifiers_0_amplifier_{net}_{COLUMN}" for net in ("tail", "mirror"))
        bench = [f"vdrive {SENSE} 0 {0.8 * rig.level('vdd'):.9g} ac 1"]
        bench.append(f"rzero {summing} {output} 1k ac=1e15 noisy=0")
        nets = {BUFFERED, OUT, summing, output, column_net("held", COLUMN), *inner}
        track = next(
            each.name.removeprefix("X")
            for each in rig.cut([f"flag_{COLUMN}_track"])
            if each.name.startswith("X") and output in each.nets
        )
        switches = {pixel_net(ROW, COLUMN, "select"): OUT, track: output}
        interval = float(schedule.times("rest")[0] - schedule.times("reference")[0])
        return double_sampled(self._spectrum("amplifier_noise", nets, bench, switches), interval)

    def _buffer_noise(self) -> float:
        blocks = self.fit.blocks
        nets = {f"holds_0_{net}_0" for net in ("buffer_tail", "buffer_mirror", "buffered")}
        bench = [f"vdrive {column_net('held', 0)} 0 {blocks.rig.level('vtrip'):.9g} ac 1"]
        switches = {"holds_0_choose_0": LEVEL, "converters_0_column0_switch_in": LEVEL}
        nets |= {LEVEL, "converters_0_column0_hold"}
        return float(self._spectrum("buffer_noise", nets, bench, switches)["onoise_total"][0])

    @cached_property
    def noise(self) -> Noise:
        fit, p = self.fit, self.fit.blocks.small
        kt = fit.blocks.setup.conditions.thermal_energy
        view = fit.view()
        pixel, diode, sense = (
            fit.pixel(view),
            fit.capacitance(DIODE, 1),
            fit.capacitance(SENSE, 0.8),
        )
        some = pixel.knee / 5
        dim_gain = (
            np.diff(pixel([0, some]).rest)[0] / some * view.long_exposure / view.whole_exposure
        )
        bright_gain = -np.diff(pixel.short(np.array([some, 0])))[0] / some * p.exposure_ratio
        # Each of the two spills leaves kTC/2 on the diode. The amplifier cancels the reset of `fd`.
        charges = (reset_capacitance("4t", diode, sense), fit.capacitance(DIODE, 0.5))
        dim, bright = (math.sqrt(kt * farads) / constants.e for farads in charges)
        # The zeroing leaves kTC of C1, C2 and C3 on C2, and the hold capacitor has its own.
        switched = math.sqrt(kt / p.feedback_capacitance * (2 + 2 * p.gain))
        return Noise(
            dim=dim * dim_gain,
            bright=bright * bright_gain,
            amplifier=math.hypot(self._amplifier_noise(), switched),
            buffer=self._buffer_noise(),
            dark_current=leakage(fit.blocks.rig, (DIODE, SENSE), fit.blocks.rig.level("vdd")),
        )

    @cached_property
    def threshold(self) -> float:
        """The spread of the gate voltage at which transfer gates pass a spill's current."""
        rig, gate = self.fit.blocks.rig, "gate"
        (device,) = (e for e in rig.elements if e.name == f"X{pixel_net(ROW, COLUMN, 'transfer')}")
        wired = device._replace(nets=(gate, gate, DIODE, "vss"))
        gates = [copy_of(gate, at) for at in range(GATE_SAMPLES)]
        bench = [
            dc(DIODE, rig.level("vmid") / 2),
            *(f"i{g} 0 {g} {SPILL_CURRENT:g}" for g in gates),
        ]
        elements, save = copies([wired], [gate], GATE_SAMPLES), [f"v({net})" for net in gates]
        deck = rig.block_deck("thresholds", elements, bench, ".op", save, free=(), mismatch=True)
        return float(np.std(list(rig.setup.run(deck).vectors.values()), ddof=1))

    @cached_property
    def pixels(self) -> Falls:
        """Mismatched pixels, by copy and frame: the `FITTED_LIGHTS`, then the `CHECKED_LIGHT`."""
        fit = self.fit
        frames = np.outer([*FITTED_LIGHTS, CHECKED_LIGHT], np.full(PIXEL_SAMPLES, fit.rough_knee))
        run = fit.blocks.exposures("pixel_mismatch", fit.view(), frames, mismatch=True)
        return fit.blocks.falls(run)[0][0]

    def _of_pixels(self) -> Pattern:
        """The offsets are what the threshold and the gain leave unexplained."""
        model, sigma = self.fit.model(self.fit.view()), self.threshold
        lights = self.fit.rough_knee * np.array(FITTED_LIGHTS)
        up, down = (model.falls(lights, sign * sigma) for sign in (1, -1))
        rest, first = self.pixels.rest.T, self.pixels.first.T

        def unexplained(values: Array, *causes: float) -> float:
            return math.sqrt(max(values.var(ddof=1) - sum(cause**2 for cause in causes), 0))

        by_rest, by_first = (up.rest - down.rest) / 2, (up.first - down.first) / 2
        lit = rest[1] - rest[0]
        gain = unexplained(lit, by_rest[1] - by_rest[0]) / lit.mean()
        return Pattern(
            threshold=sigma,
            pixel_gain=gain,
            pixel_dim=unexplained(rest[0], by_rest[0]),
            pixel_bright=unexplained(first[2], by_first[2], gain * first[2].mean()),
        )

    @cached_property
    def spread(self) -> Pattern:
        fit, blocks, seeds = self.fit, self.fit.blocks, sample_seeds(1, PAIR_SAMPLES)
        falls = fit.column_falls(np.array([0, FITTED_FALL]), np.array([FITTED_FALL]))
        runs = [
            blocks.amplified(f"column_{seed}", fit.view(), fit.top, falls, mismatch=True, seed=seed)
            for seed in seeds
        ]
        dark, lit, flagged = np.moveaxis(blocks.levels(runs), 1, 0)
        ramps = [fit.ramp(f"column_trip_{seed}", mismatch=True, seed=seed) for seed in seeds]
        trips = np.array([fit.trips(each) for each in blocks.setup.simulator.run_all(ramps)])

        def sigma(by_seed: Array) -> float:
            """Odd and even columns differ by their wiring, which the model has already."""
            return float(np.sqrt(by_seed.var(axis=0, ddof=1).mean()))

        return replace(
            self._of_pixels(),
            column_gain=sigma(lit - dark) / (lit - dark).mean(),
            column_offset=sigma(dark),
            column_step=sigma(flagged - lit),
            column_trip=sigma(trips),
        )
