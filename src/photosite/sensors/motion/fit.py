"""Fitting the model to runs of a pixel, its memory and its column."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import constants

from photosite.circuits.motion_sensor.analog import SUMMING_CAPACITANCE
from photosite.circuits.sensor.plan import column_net, row_net
from photosite.sensors.curve import Curve
from photosite.sensors.dark import leakage
from photosite.sensors.mismatch import Spread
from photosite.sensors.motion.model import Array, Leaks, Mismatch, Model, Noise, Response, Trips
from photosite.sensors.motion.testbed import PINS, Step, Testbed
from photosite.sensors.rig import pixel_net, shorted
from photosite.sensors.schedule import Schedule
from photosite.sims.benches.sampling import sample_seeds
from photosite.sims.benches.stimulus import dc, sample
from photosite.sims.deck import Waveforms
from photosite.sims.lazy import cached_property

STAIRS = (0, 0.08, 0.18, 0.3, 0.42, 0.52, 0.6, 0.66, 0.71, 0.76, 0.82, 0.9, 1.2)
"""Shares of the charge that empties the diode. They are closer where the curve bends."""
CHANGES = (0, 0.12, 0.4, 0.7, 1.2, 0.25)
"""Those that arrive in one frame. The last is then left to droop."""
HOLD_TIME = 50e-3
MISMATCH_SAMPLES = 24
EXTENSION = 0.1
"""Volts. Noise, offsets and droop take a level past black."""
DIODE = pixel_net(0, 0)
LEAKING = DIODE, pixel_net(0, 0, "buffered")


@dataclass(frozen=True)
class Readings:
    """A column's levels in each step of a block, without the first, which only resets it."""

    before: Array
    now: Array
    recalled: Array
    probe: Array
    outputs: Array

    @classmethod
    def of(cls, waves: Waveforms, schedule: Schedule, column: int = 0) -> "Readings":
        lines = (
            sample(waves, f"v({column_net(line, column)})", schedule.times(event)[1:])
            for line in ("level", "probe")
            for event in ("recalled", "judged")
        )
        times = schedule.times("output")[schedule.places("output")[:, 0] == column][1:]
        before, now, recalled, probe = lines
        outputs = np.array([sample(waves, f"v({pin})", times) for pin in PINS])
        return cls(before, now, recalled, probe, outputs)


def _extended(x: Array, y: Array, below: float = 0.0, above: float = 0.0) -> Curve:
    """Through the points that differ in `x`, and straight on by so much at each end."""
    _, distinct = np.unique(np.round(x / np.ptp(x), 2), return_index=True)
    xs, ys = list(x[distinct]), list(y[distinct])
    slopes = np.diff(ys) / np.diff(xs)
    if below:
        xs, ys = [xs[0] - below, *xs], [ys[0] - below * slopes[0], *ys]
    if above:
        xs, ys = [*xs, xs[-1] + above], [*ys, ys[-1] + above * slopes[-1]]
    return Curve.through(xs, ys)


@dataclass(frozen=True)
class Fit:
    """Each part is simulated when it is first needed."""

    bed: Testbed

    def _diode_capacitance(self, share: float) -> float:
        rig = self.bed.block_rig
        name, level = f"diode_capacitance_{share:g}", share * rig.level("vdd")
        return rig.capacitance(name, DIODE, level, rig.cut([DIODE]))

    @cached_property
    def _capacity(self) -> float:
        farads = self._diode_capacitance(0.5)
        return float(f"{farads * self.bed.rig.level('vdd') / constants.e:.3g}")

    @cached_property
    def _borders(self) -> tuple[tuple[float, ...], ...]:
        """From each diode's capacitance, half full. Its follower's source moves with the gate."""
        rig, p = self.bed.block_rig, self.bed.p

        def farads(row: int, column: int) -> float:
            diode, follower = pixel_net(row, column), f"X{pixel_net(row, column, 'follower')}"
            elements = [each for each in rig.cut([diode]) if each.name != follower]
            return rig.capacitance(f"capacitance_{diode}", diode, 0.7 * rig.level("vdd"), elements)

        found = np.array([[farads(row, at) for at in range(p.cols)] for row in range(p.rows)])
        return tuple(map(tuple, (found[1, 1] / found).tolist()))

    def _played(self, name: str, steps: list[Step]) -> Readings:
        deck, schedule = self.bed.column(name, steps)
        return Readings.of(self.bed.setup.run(deck), schedule)

    @cached_property
    def _changes(self) -> Readings:
        steps = [Step(share * self._capacity, forced=True) for share in CHANGES]
        steps += [Step(0, forced=False), Step(0, forced=False, pause=HOLD_TIME)]
        return self._played("changes", steps)

    @cached_property
    def response(self) -> Response:
        charges, changes, count = np.array(STAIRS) * self._capacity, self._changes, len(CHANGES)
        stairs = self._played("stairs", [Step(q, False) for q in np.diff(charges, prepend=0)])
        inner = charges * self._borders[0][0]
        falls = (changes.before - changes.now)[:count]
        pd, cst = (
            _extended(levels, outputs, above=EXTENSION)
            for levels, outputs in zip((stairs.now, stairs.before), stairs.outputs, strict=True)
        )
        return Response(
            level=_extended(inner, stairs.now, below=inner[1]),
            outputs=(pd, cst),
            probe=_extended(falls, changes.probe[:count], below=EXTENSION),
            recalled=_extended(falls, changes.recalled[1 : count + 1], below=EXTENSION),
            borders=self._borders,
        )

    @cached_property
    def trips(self) -> Trips:
        ramps = self.bed.ramps("trips", self.bed.rig)
        return Trips(*ramps.trips(self.bed.setup.run(ramps.deck)))

    @cached_property
    def leaks(self) -> Leaks:
        """The diode's is taken a quarter full. The memories' lines rest as between rows."""
        rig, held = self.bed.block_rig, self._changes
        return Leaks(
            dark_current=leakage(rig, LEAKING, 0.8 * rig.level("vdd")),
            cst_droop=float(held.before[-2] - held.before[-1]) / HOLD_TIME,
            cm_droop=float(held.recalled[-2] - held.recalled[-1]) / HOLD_TIME,
        )

    @cached_property
    def model(self) -> Model:
        return Model(self.response, self.trips, self.leaks)

    def _line_noise(self, gate: str, level: float, line: str, select: str, switch: str) -> float:
        """Volts RMS of the follower of `gate`, with the capacitor that `switch` samples it on."""
        rig = self.bed.block_rig
        free = {line, "bias", "bias_p", f"{gate.removesuffix('_pd')}_buffered", f"{gate}_buffered"}
        free |= {each.nets[0] for each in rig.elements if each.name == f"X{switch}"}
        elements = shorted(self.bed.cut(free), [switch], line)
        bench = [f"vgate {gate} 0 {level:.6g} ac 1", dc(select, rig.level("vddh"))]
        analysis = f".noise v({line}) vgate dec 10 1 1e10"
        deck = rig.block_deck(
            f"noise_{line}", elements, [*bench, *self.bed.biases], analysis, ["onoise_total"],
            free=free,
        )  # fmt: skip
        return float(self.bed.setup.run(deck)["onoise_total"][0])

    @cached_property
    def noise(self) -> Noise:
        """A transient has no device noise: followers' is from .noise, and switches' is kT/C.

        Each is counted as if the stages after it had a gain of one, which they do not reach.
        """
        bed, black = self.bed, self.response.black
        kt = bed.setup.conditions.thermal_energy
        memory, summing = kt / bed.p.memory_capacitance, kt / SUMMING_CAPACITANCE
        pixel, cell, output = (
            self._line_noise(*each)
            for each in (
                (DIODE, bed.rig.level("vdd"), "out_c0", "select_r0", "memory_0_0_cst_write"),
                ("memory_0_0_cst", black, "level_c0", row_net("fetch", 0), "outputs_0_pd_sample"),
                ("outputs_0_pd", black, "out_pd", "chosen_c0", ""),
            )
        )
        return Noise(
            reset=math.sqrt(kt * self._diode_capacitance(1)) / constants.e,
            storing=math.sqrt(pixel**2 + memory),
            output=math.sqrt(cell**2 + memory + output**2),
            # I_t and I_Cm each took two reads and a zeroing, and `probe` is read twice.
            decision=math.sqrt(6 * cell**2 + 5 * summing + memory),
        )

    @cached_property
    def mismatch(self) -> Mismatch:
        """From a row of columns in mismatch samples: dark, half full, and ramped."""
        bed, cols = self.bed, self.bed.p.cols
        steps = [Step(0, forced=True), Step(0.35 * self._capacity, forced=False)]
        seeds = sample_seeds(1, math.ceil(MISMATCH_SAMPLES / cols))
        runs = [bed.column(f"mismatch_{s}", steps, cols, mismatch=True, seed=s) for s in seeds]
        ramps = [bed.ramps(f"trips_{s}", bed.block_rig, cols, mismatch=True, seed=s) for s in seeds]
        found = bed.setup.simulator.run_all([deck for deck, _ in runs] + [x.deck for x in ramps])
        read = [
            [Readings.of(waves, runs[0][1], at) for at in range(cols)]
            for waves in found[: len(seeds)]
        ]
        # By deck, column and step.
        levels = np.array([[each.now for each in row] for row in read])
        outputs = np.array([[each.outputs[0] for each in row] for row in read])
        pairs = np.array([[each.probe[0] - each.recalled[1] for each in row] for row in read])
        trips = [[ramps[0].trips(waves, at) for at in range(cols)] for waves in found[len(seeds) :]]
        drops, signals = (np.moveaxis(x[..., 0].mean() - x, -1, 0) for x in (levels, outputs))
        return Mismatch(
            signal=Spread.of(drops, signals),
            follower=float(pairs.std(ddof=1)) / math.sqrt(2),
            comparators=Trips(*np.std(trips, axis=(0, 1), ddof=1).tolist()),
        )
