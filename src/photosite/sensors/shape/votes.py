"""One pixel's decisions in ngspice, between eight ideal neighbours."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from photosite.circuits.sensor.parameters import SUPPLY
from photosite.circuits.sensor.plan import row_net
from photosite.circuits.shape_pixel import NEIGHBOURS
from photosite.circuits.shape_sensor import RULES, Rule, ShapeSensorParameters
from photosite.sensors.schedule import EDGE, GAP, Schedule
from photosite.sensors.shape import readout
from photosite.sensors.shape.rules import Array, Flags, decided
from photosite.sensors.shape.testbed import COLUMN, ROW, Testbed, feed, inner
from photosite.sims.benches.stimulus import crossings, pwl, sample, supply_energy
from photosite.sims.deck import Deck, Waveforms

COUNTS = range(len(NEIGHBOURS) + 1)
RAMP_TIME, RAMP_STEPS = 4e-6, 100
RAMP_REACH = 1.0
"""`level` starts and ends this many neighbours from the count, so margins end at -0.5."""
FORCE_OHMS = 1e5
WATCHED = {net: f"v({inner(net)})" for net in ("gate", "many", "fd")} | {"feed": f"v({feed()})"}


class Trial(NamedTuple):
    rule: Rule
    neighbours: int
    bright: bool
    old: bool
    """The state before the last pulse."""
    ramp: bool = False
    """Whether `level` sweeps slowly through a long write pulse, to find where the pixel turns."""

    def expected(self, p: ShapeSensorParameters) -> bool:
        many = self.neighbours > p.threshold(self.rule)
        return bool(decided(self.rule, *map(np.array, (self.bright, many, self.old))))


def every_trial() -> list[Trial]:
    """Each rule and count, for a bright pixel, a dark one, and one that has just gone dark."""
    return [
        Trial(rule, count, bright, old)
        for rule in RULES
        for bright, old in ((True, True), (False, False), (False, True))[: 2 + (rule == "restore")]
        for count in COUNTS
    ]


def close_trials(p: ShapeSensorParameters, *, ramp: bool) -> list[Trial]:
    """For each rule, a pixel that it can change, at the counts on both sides of its threshold."""
    return [
        Trial(rule, nearest(p.threshold(rule)), rule in ("shrink", "edge"), rule != "expand", ramp)
        for rule in RULES
        for nearest in (math.floor, math.ceil)
    ]


def _reference(p: ShapeSensorParameters, rule: Rule) -> float:
    """In neighbours."""
    return p.reference_level(rule) / SUPPLY * len(NEIGHBOURS)


def _sweep(trial: Trial) -> tuple[float, float]:
    """In neighbours, from where the rule leaves the pixel alone to where it must not."""
    reach = RAMP_REACH if trial.rule in ("shrink", "restore") else -RAMP_REACH
    return trial.neighbours - reach, trial.neighbours + reach


def _force(schedule: Schedule, bright: bool) -> None:
    schedule.set("forced_dark", not bright)
    schedule.pulse("force")


@dataclass(frozen=True)
class Votes:
    """A run of trials, after one `zero`. It ends with a slow ramp on the binarizer's input."""

    bed: Testbed
    trials: Sequence[Trial]
    schedule: Schedule
    waves: Waveforms

    @property
    def _supply(self) -> float:
        return self.bed.rig.level("vdd")

    def at(self, event: str, net: str) -> Array:
        """The level of a WATCHED net in each trial."""
        return sample(self.waves, WATCHED[net], self.schedule.times(event))

    @property
    def bright(self) -> Flags:
        return self.at("state", "feed") < self._supply / 2

    @property
    def wrong(self) -> int:
        """How many of the pulses gave another state than the ideal rule."""
        pairs = zip(self.trials, self.bright, strict=True)
        return sum(bool(got) != each.expected(self.bed.p) for each, got in pairs if not each.ramp)

    def _ramped(self, net: str, start: float) -> float:
        """The share of a ramp that has passed when the net crosses half the supply."""
        times = crossings(self.waves, WATCHED[net], self._supply / 2)
        return float(np.min((times[times > start] - start) / RAMP_TIME, initial=1))

    @property
    def thresholds(self) -> dict[Rule, float]:
        """The count of neighbours, between two whole ones, at which each rule truly turns."""
        turns: dict[Rule, list[float]] = {rule: [] for rule in RULES}
        for trial, start in zip(self.trials, self.schedule.times("write"), strict=True):
            if trial.ramp:
                share = self._ramped("fd", start)
                turns[trial.rule].append(float(np.interp(share, (0, 1), _sweep(trial))))
        p = self.bed.p
        return {
            rule: math.floor(p.threshold(rule)) + (_reference(p, rule) - low) / (high - low)
            for rule, (low, high) in turns.items()
        }

    @property
    def all_turned(self) -> bool:
        """Whether each ramp turned its pixel. If not, a threshold lies beyond their reach."""
        starts = zip(self.trials, self.schedule.times("write"), strict=True)
        return all(self._ramped("fd", start) < 1 for trial, start in starts if trial.ramp)

    @property
    def margins(self) -> dict[Rule, float]:
        """Neighbours from each threshold to the nearer count: 0.5 at best, and wrong below 0."""
        p = self.bed.p
        return {rule: 0.5 - abs(at - p.threshold(rule)) for rule, at in self.thresholds.items()}

    @property
    def binarizer_trip(self) -> float:
        """Volts on `fd`."""
        return self._supply * (1 - self._ramped("feed", self.schedule.times("binarizer")[0]))

    def energy(self, rule: Rule) -> float:
        """The most joules that a pulse of this rule took from `vdd`."""
        spans = zip(self.trials, *map(self.schedule.times, ("vote", "state")), strict=True)
        return max(
            supply_energy(self.waves, "vvdd", self._supply, start, end)
            for trial, start, end in spans
            if trial.rule == rule and not trial.ramp
        )


def _deck(
    bed: Testbed, name: str, trials: Sequence[Trial], conditions: dict[str, Any]
) -> tuple[Deck, Schedule]:
    schedule, rng, supply = Schedule(), np.random.default_rng(1), bed.rig.level("vdd")
    level, per_neighbour = [(0.0, 0.0)], supply / len(NEIGHBOURS)
    schedule.wait(GAP)
    schedule.set("sense", True)
    for each in NEIGHBOURS:
        schedule.set(each.port, True)
    _force(schedule, bright=False)
    readout.zero(schedule)
    for trial in trials:
        for each, rank in zip(NEIGHBOURS, rng.permutation(len(NEIGHBOURS)), strict=True):
            schedule.set(each.port, bool(rank >= trial.neighbours))
        first, last = _sweep(trial) if trial.ramp else [_reference(bed.p, trial.rule)] * 2
        if trial.rule == "restore":
            _force(schedule, trial.old)
            schedule.pulse("keep")
        _force(schedule, trial.bright)
        level += [(schedule.now, level[-1][1]), (schedule.now + EDGE, first * per_neighbour)]
        readout.vote(schedule, trial.rule)
        if trial.ramp:
            level += [(schedule.now, level[-1][1])]
            level += [(schedule.now + RAMP_TIME, last * per_neighbour)]
        readout.write(schedule, trial.rule, RAMP_TIME if trial.ramp else readout.WRITE_TIME)
    _force(schedule, bright=False)
    with schedule.high("force"):
        schedule.mark("binarizer")
        share = [(0, 1), (schedule.now, 1), (schedule.now + RAMP_TIME, 0)]
        schedule.wait(RAMP_TIME)
    fd = inner("fd")
    lines = [
        *(
            schedule.source(x.port, supply, feed(ROW + x.down, COLUMN + x.right))
            for x in NEIGHBOURS
        ),
        pwl(row_net("level", ROW), level),
        schedule.source("force", 1 / FORCE_OHMS),
        schedule.source("forced_dark", supply),
        pwl("share", share),
        f"bforce {fd} 0 i=v(force)*(v({fd})-v(forced_dark)*v(share))",
    ]
    save, free = [*WATCHED.values(), "i(vvdd)"], bed.pixel_nets([COLUMN])
    step = RAMP_TIME / RAMP_STEPS
    return bed.deck(name, schedule, free, lines, save, step, ["zero"], **conditions), schedule


def run_votes(
    trials: Sequence[Trial], runs: dict[str, tuple[Testbed, dict[str, Any]]]
) -> list[Votes]:
    """The trials on each testbed and its conditions, by the name of its deck."""
    beds = [bed for bed, _ in runs.values()]
    built = [_deck(bed, name, trials, conditions) for name, (bed, conditions) in runs.items()]
    found = beds[0].setup.simulator.run_all([deck for deck, _ in built])
    return [
        Votes(bed, trials, schedule, waves)
        for bed, (_, schedule), waves in zip(beds, built, found, strict=True)
    ]
