"""Fitting the model to runs of one pixel, alone and with its column and the output."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import constants

from photosite.circuits.sensor.plan import column_net, row_net
from photosite.circuits.shape_sensor import RULES
from photosite.errors import InputError
from photosite.sensors.curve import Curve
from photosite.sensors.mismatch import Chip, Spread
from photosite.sensors.rig import light, shorted
from photosite.sensors.schedule import EDGE, GAP, Schedule
from photosite.sensors.shape.model import Model, Noise, Pattern
from photosite.sensors.shape.readout import Readout
from photosite.sensors.shape.rules import Array
from photosite.sensors.shape.testbed import COLUMN, ROW, Testbed, feed, inner, resolved_slopes
from photosite.sensors.shape.votes import Votes, close_trials, run_votes
from photosite.sims.benches.sampling import sample_seeds
from photosite.sims.benches.stimulus import dc, pulses, sample, supply_energy
from photosite.sims.deck import Deck, Waveforms
from photosite.sims.lazy import cached_property

CHARGES = np.linspace(0, 1.2, 31)
"""Fractions of about what empties the diode. The later a read, the lower its curve bends."""
SEARCH_ROUNDS, SEARCH_PARTS = 3, 7
BUFFERED = ("reset", "transfer")
READS = 13
"""Between them the model is straight, but `fd` starts to fall abruptly as a lit diode empties."""
MISMATCH_SAMPLES = 24
STEPS_PER_EXPOSURE = 8
NOISE_BAND = "dec 10 1 1e10"


class Response(NamedTuple):
    """By charge."""

    electrons: Array
    fd: Array
    video: Array
    """A row for each of READS, which span the time that the full array takes to read."""


def _readout_nets(column: int) -> set[str]:
    return {"bias", "video", column_net("out", column), f"output_{column}_out_buffered"}


@dataclass(frozen=True)
class Fit:
    """Each part is simulated when it is first needed."""

    bed: Testbed

    @cached_property
    def _hold(self) -> float:
        return float(f"{Readout(self.bed.setup.parameters).read_time:.6g}")

    def _capacitance(self, net: str, share: float) -> float:
        rig, name = self.bed.rig, f"capacitance_{net}_{share:g}"
        return rig.capacitance(name, inner(net), share * rig.level("vdd"), rig.cut([inner(net)]))

    @cached_property
    def _capacity(self) -> float:
        return float(self._capacitance("pd", 0.4) * self.bed.rig.level("vdd") / constants.e)

    def _frames(
        self,
        name: str,
        schedule: Schedule,
        electrons: Sequence[float],
        columns: Sequence[int],
        lines: list[str],
        free: set[str],
        save: list[str],
        buffered: Sequence[str] = BUFFERED,
        **conditions: Any,
    ) -> Deck:
        """These pixels through the schedule's frames, with a charge for each."""
        seconds = self.bed.p.integration_time
        amperes = np.array(electrons) * constants.e / seconds
        changes = list(zip(schedule.times("frame"), amperes, strict=True))
        lit = [line for column in columns for line in light(inner("pd", column), changes)]
        free, step = free | self.bed.pixel_nets(columns), seconds / STEPS_PER_EXPOSURE
        step = max(step, self._hold / STEPS_PER_EXPOSURE)
        lines = [*lit, *lines, *resolved_slopes([ROW])]
        return self.bed.deck(name, schedule, free, lines, save, step, buffered, **conditions)

    def _displays(
        self,
        name: str,
        electrons: Sequence[float],
        columns: Sequence[int],
        waits: Sequence[float],
        **conditions: Any,
    ) -> tuple[Deck, Schedule]:
        """A frame in the display mode for each charge, which is read after each of `waits`."""
        p, schedule = self.bed.p, Schedule()
        schedule.wait(self.bed.bias_time)
        for _ in electrons:
            Readout(p).expose(schedule, None)
            for wait in waits:
                schedule.wait(wait)
                with schedule.high("select"):
                    schedule.wait(p.row_time)
                    for column in columns:
                        # The output is given time here: whether it needs more is for the check.
                        schedule.wait(p.row_time)
                        schedule.mark("output", column)
        lines, high = list(self.bed.output_loads), self.bed.rig.level("vddh")
        for column in columns:
            ends = schedule.times("output")[schedule.places("output")[:, 0] == column]
            windows = [(end - p.row_time, end) for end in ends]
            lines.append(pulses(column_net("chosen", column), windows, high, EDGE))
        free = {net for column in columns for net in _readout_nets(column)}
        nets = ["video", inner("fd"), inner("pd"), *(column_net("out", at) for at in columns)]
        save = [f"v({net})" for net in nets]
        deck = self._frames(name, schedule, electrons, columns, lines, free, save, **conditions)
        return deck, schedule

    @cached_property
    def _swept(self) -> tuple[Waveforms, Schedule]:
        charges = list(CHARGES * self._capacity)
        waits = [GAP, *[self._hold / (READS - 1)] * (READS - 1)]
        deck, schedule = self._displays("response", charges, [COLUMN], waits)
        return self.bed.setup.run(deck), schedule

    @cached_property
    def response(self) -> Response:
        waves, schedule = self._swept
        video = sample(waves, "v(video)", schedule.times("output")).reshape(-1, READS)
        fd = sample(waves, f"v({inner('fd')})", schedule.times("exposed"))
        return Response(CHARGES * self._capacity, fd, video.T)

    def _binarized(
        self, name: str, electrons: Sequence[float], buffered: Sequence[str]
    ) -> tuple[Waveforms, Schedule]:
        """A whole frame without pulses, for each charge."""
        schedule = Schedule()
        schedule.wait(GAP)
        for _ in electrons:
            Readout(self.bed.p).expose(schedule, ())
            schedule.wait(self._hold)
        lines, save = [dc(row_net("level", ROW), 0)], [f"v({feed()})", "i(vvdd)"]
        deck = self._frames(name, schedule, electrons, [COLUMN], lines, set(), save, buffered)
        return self.bed.setup.run(deck), schedule

    @cached_property
    def threshold(self) -> float:
        """Electrons above which a pixel is bright."""
        low, high = 0.0, CHARGES[-1] * self._capacity
        for round_ in range(SEARCH_ROUNDS):
            charges = np.linspace(low, high, SEARCH_PARTS + 1)
            waves, schedule = self._binarized(f"binarizer_{round_}", list(charges[1:-1]), BUFFERED)
            feeds = sample(waves, f"v({feed()})", schedule.times("state"))
            dark = np.count_nonzero(feeds > self.bed.rig.level("vdd") / 2)
            low, high = charges[dark : dark + 2]
        if low == 0 or high == CHARGES[-1] * self._capacity:
            raise InputError(
                f"the binarizer takes every pixel for {'bright' if low == 0 else 'dark'}, so it "
                "has no threshold. Allowed: sizes and conditions at which light turns it"
            )
        return float(low + high) / 2

    @property
    def frame_energy(self) -> float:
        """Joules from `vdd` in a frame without pulses, at the light that costs most."""
        # A buffered `reset` would bring the row's other reset switches, which are shorted.
        waves, schedule = self._binarized("frame_energy", [self.threshold] * 2, ())
        start = schedule.times("frame")[1]
        return supply_energy(waves, "vvdd", self.bed.rig.level("vdd"), start, schedule.now)

    @cached_property
    def votes(self) -> Votes:
        return run_votes(close_trials(self.bed.p, ramp=True), {"thresholds": (self.bed, {})})[0]

    @cached_property
    def model(self) -> Model:
        (electrons, _, video), schedule = self.response, self._swept[1]
        # One more point below the dark, where reset noise can leave a pixel.
        charges = np.append(-electrons[1] / 10, electrons)
        return Model(
            levels=[
                Curve.through(charges, [row[0] + (row[0] - row[1]) / 10, *row]) for row in video
            ],
            waits=schedule.times("output")[:READS] - schedule.times("exposed")[0],
            threshold=self.threshold,
            votes=self.votes.thresholds,
        )

    @cached_property
    def noise(self) -> Noise:
        """A transient has no device noise: the followers' is from .noise, and the rest is kT/C."""
        (waves, schedule), (electrons, fd, _) = self._swept, self.response
        kt = self.bed.setup.conditions.thermal_energy
        diode, sense = (self._capacitance(net, 1) for net in ("pd", "fd"))
        # The middle half of the dark exposure, which no switch disturbs.
        times = schedule.times("exposure")[0] + np.array([0.25, 0.75]) * self.bed.p.integration_time
        leaked = 2 * abs(np.diff(sample(waves, f"v({inner('pd')})", times))[0]) * diode
        # The two resets and the transfer leave kT/C of `fd` alone, in volts.
        reset = math.sqrt(kt / sense) * electrons[1] / (fd[0] - fd[1])
        return Noise(float(leaked / constants.e), float(reset), self._read_noise(fd[0]))

    def _read_noise(self, level: float) -> float:
        rig, free = self.bed.rig, _readout_nets(COLUMN) | {inner("buffered")}
        elements = shorted(rig.cut(free), [inner("select")], column_net("out", COLUMN))
        elements = shorted(elements, [f"output_{COLUMN}_out_select"], "video")
        # The pin `bias` is decoupled, so the mirror's reference adds no noise.
        bench = [f"vstored {inner('fd')} 0 {level:.9g} ac 1", "cquiet bias 0 100u"]
        bench += self.bed.output_loads
        analysis = f".noise v(video) vstored {NOISE_BAND}"
        deck = rig.block_deck("read_noise", elements, bench, analysis, ["onoise_total"], free=free)
        return float(rig.setup.run(deck)["onoise_total"][0])

    @cached_property
    def mismatched(self) -> list[Votes]:
        seeds = sample_seeds(1, MISMATCH_SAMPLES)
        runs = {f"mismatch_{seed}": (self.bed, {"mismatch": True, "seed": seed}) for seed in seeds}
        return run_votes(close_trials(self.bed.p, ramp=True), runs)

    @property
    def vote_sigma(self) -> float:
        """Neighbours, for the rule whose threshold spreads most."""
        found = [[each.thresholds[rule] for rule in RULES] for each in self.mismatched]
        return float(np.std(found, axis=0, ddof=1).max())

    @property
    def binarizer_sigma(self) -> float:
        """Electrons."""
        volts = np.std([each.binarizer_trip for each in self.mismatched], ddof=1)
        electrons, fd, _ = self.response
        return float(
            volts / -np.interp(self.model.threshold, electrons, np.gradient(fd, electrons))
        )

    @cached_property
    def spread(self) -> Spread:
        """From a row of pixels and their columns, dark and half full, in mismatch samples."""
        columns, charges = range(self.bed.p.cols), [0.0, self._capacity / 2]
        runs = [
            self._displays(f"pattern_{seed}", charges, columns, [GAP], mismatch=True, seed=seed)
            for seed in sample_seeds(1, math.ceil(MISMATCH_SAMPLES / len(columns)))
        ]
        found = self.bed.setup.simulator.run_all([deck for deck, _ in runs])
        times = runs[0][1].times("output").reshape(len(charges), -1)
        # By light, deck and column.
        lines = [
            [sample(waves, f"v({column_net('out', at)})", times[:, at]) for at in columns]
            for waves in found
        ]
        video = np.stack([sample(waves, "v(video)", times) for waves in found], axis=1)
        return Spread.of(-np.moveaxis(np.array(lines), -1, 0), -video)

    def pattern(self, rng: np.random.Generator) -> Pattern:
        """One chip of the full size."""
        p = self.bed.setup.parameters
        sigmas = self.binarizer_sigma, self.vote_sigma
        offsets = (rng.normal(0, sigma, (p.rows, p.cols)) for sigma in sigmas)
        return Pattern(Chip.draw(self.spread, p.rows, p.cols, rng), *offsets)
