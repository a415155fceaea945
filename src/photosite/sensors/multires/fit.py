"""Fitting the model to runs of the blocks: a column, the bank and the output stage."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial import Polynomial
from scipy import constants

from photosite.circuits.multires_sensor import clamp_plates
from photosite.circuits.sensor.plan import column_net, on
from photosite.sensors.curve import Curve
from photosite.sensors.dark import leakage
from photosite.sensors.mismatch import Spread
from photosite.sensors.multires.blocks import CLAMP_LEVEL, Array, Blocks, Lines
from photosite.sensors.multires.model import Bank, Column, Model, Noise
from photosite.sensors.multires.readout import Readout
from photosite.sensors.rig import pixel_net, shorted
from photosite.sensors.schedule import Schedule
from photosite.sims.benches.pixel.noise import double_sampled
from photosite.sims.benches.sampling import sample_seeds
from photosite.sims.benches.stimulus import dc, sample
from photosite.sims.deck import Waveforms
from photosite.sims.lazy import cached_property

KERNELS = ((1, 1), (1, 2), (2, 2), (1, 4), (4, 4))
"""Those that the bank is fitted to, if the small array holds them."""
CHARGES = np.concatenate([np.linspace(0, 0.6, 9)[:-1], np.linspace(0.6, 1.1, 21)])
"""Shares of the charge that empties the diode. They are closer where the curve bends."""
MISMATCH_SAMPLES = 32
LOWEST_FREQUENCY, HIGHEST_FREQUENCY = 1.0, 1e10
QUIET_BIAS = "cbias bias 0 100u"
"""The pin is decoupled, so the mirror's reference adds no noise."""
DIODE, OUT = pixel_net(0, 0), column_net("out", 0)
LEAKING = DIODE, pixel_net(0, 0, "buffered")


@dataclass(frozen=True)
class Fit:
    """Each part is simulated when it is first needed."""

    blocks: Blocks

    def _view(self, rows: int = 1, cols: int = 1, blocks: int = 1) -> Readout:
        return Readout(self.blocks.p.viewing((rows, cols), size=(rows, cols * blocks)))

    def _diode_capacitance(self, share: float) -> float:
        rig = self.blocks.rig
        name, level = f"diode_capacitance_{share:g}", share * rig.level("vdd")
        return rig.capacitance(name, DIODE, level, rig.cut([DIODE]))

    @cached_property
    def _capacity(self) -> float:
        return float(self._diode_capacitance(0.4) * self.blocks.rig.level("vdd") / constants.e)

    @cached_property
    def _output_capacitance(self) -> float:
        rig, line = self.blocks.rig, self.blocks.buffered("signal")
        return rig.capacitance("output_capacitance", line, rig.level("vref"), rig.cut([line]))

    @cached_property
    def full_lines(self) -> Lines:
        """An output line grows as a whole, which overstates it; a column, pixel by pixel."""
        rig, small, setup = self.blocks.rig, self.blocks.p, self.blocks.setup
        select = [each for each in rig.elements if each.name == f"X{pixel_net(0, 0, 'select')}"]
        farads = rig.capacitance("select_capacitance", OUT, rig.level("vref"), select)
        ohms, more = 0.0, setup.parameters.rows - small.rows
        if wiring := setup.surroundings:
            farads, ohms = farads + wiring.capacitance["out"], wiring.resistance["out"]
        wider = setup.parameters.cols / small.cols - 1
        return Lines(more * farads, more * ohms, wider * self._output_capacitance)

    def levels(self, name: str, view: Readout, charges: Array, lines: Lines) -> Array:
        """The signal and reference levels of the first column, for each charge."""
        deck, schedule = self.blocks.flashes(name, view, list(charges), lines)
        return _levels(self.blocks.setup.run(deck), schedule, 0)

    def column(self, lines: Lines) -> Column:
        charges, p = CHARGES * self._capacity, self.blocks.p
        name = "column" if lines == Lines() else "column_full_size"
        signal, reference = self.levels(name, self._view(), charges, lines)
        # Reset noise can leave a pixel with less than no charge.
        below = charges[1] / 10, signal[0] - (signal[1] - signal[0]) / 10
        curve = Curve.through([-below[0], *charges], [below[1], *signal])
        load = p.output_capacitance + self._output_capacitance + lines.output_capacitance
        slew = self._follower[1] * p.pixel_time / load
        return Column(curve, float(reference.mean()), self._dark_current, slew)

    def settling_error(self, lines: Lines) -> float:
        """How far the levels' difference is from that after four times as long, over its range."""
        view, charges = self._view(), np.array([0, 0.4, 0.8]) * self._capacity
        slow = Readout(view.p.model_copy(update={"sample_time": 4 * view.p.sample_time}))
        quick, settled = (
            np.diff(self.levels(f"settling_{name}", each, charges, lines), axis=0)
            for name, each in (("quick", view), ("slow", slow))
        )
        return float(np.abs(quick - settled).max() / settled.max())

    @cached_property
    def _dark_current(self) -> float:
        return leakage(self.blocks.rig, LEAKING, self.blocks.rig.level("vdd"))

    def _read_out(self, level: float) -> tuple[list[str], set[str]]:
        """The bench and the free nets of the first column's signal follower, switched on."""
        blocks, rig = self.blocks, self.blocks.rig
        select = column_net("chosen", 0) if blocks.p.output == "analog" else on("read_signal")
        bench = [f"vstored {column_net('signal', 0)} 0 {level:.9g} ac 1"]
        bench += [dc(select, rig.level("vddh")), QUIET_BIAS, *blocks.loads(Lines())]
        return bench, {"bias", blocks.buffered("signal"), "output_0_signal_buffered"}

    @cached_property
    def _follower(self) -> tuple[Curve, float]:
        """Its curve, and its load's current."""
        rig, line = self.blocks.rig, f"v({self.blocks.buffered('signal')})"
        (bench, free), top = self._read_out(0), rig.level("vdd")
        analysis = f".dc vstored 0 {top:.9g} {top / 100:.9g}"
        deck = rig.block_deck(
            "follower", rig.cut(free), bench, analysis, [line, "i(vvdd)"], free=free
        )
        waves = self.blocks.setup.run(deck)
        return Curve.through(waves.axis, waves[line]), float(-np.median(waves["i(vvdd)"]))

    @property
    def kernels(self) -> list[tuple[int, int]]:
        p = self.blocks.p
        return [(rows, cols) for rows, cols in KERNELS if rows <= p.rows and cols <= p.cols]

    def model(self, lines: Lines) -> Model:
        return replace(self._small, column=self.column(lines)) if lines != Lines() else self._small

    @cached_property
    def _small(self) -> Model:
        column, follower, blocks = self.column(Lines()), self._follower[0], self.blocks
        pairs = column.reference * np.array([(1, 1), (1, 0.5), (1, 0.1), (0.9, 0.7)])
        bank = Bank(blocks.rig.level("vref"), np.zeros(0))
        views = [self._view(*kernel) for kernel in self.kernels]
        runs = [
            blocks.flat_fields(f"bank_{rows}x{cols}", view, pairs.tolist())
            for (rows, cols), view in zip(self.kernels, views, strict=True)
        ]
        found = blocks.setup.simulator.run_all([deck for deck, _ in runs])
        outputs = np.hstack(
            [
                blocks.outputs(waves, schedule, view)[..., 0]
                for waves, (_, schedule), view in zip(found, runs, views, strict=True)
            ]
        )
        errors = []
        for side in (0, 1):
            shared = [bank.shared(pairs[:, side], cols) for _, cols in self.kernels]
            terms = [Bank.terms(x, *kernel) for x, kernel in zip(shared, self.kernels, strict=True)]
            missed = follower.inverse(outputs[side]) - bank.vref - np.concatenate(shared)
            errors.append(np.linalg.lstsq(np.hstack(terms).T, missed, rcond=1e-6)[0])
        scaled = Polynomial([0, 1])
        if blocks.p.output == "adc":
            scaled = Polynomial.fit(outputs[0] - outputs[1], outputs[2], 3)
        return Model(column, replace(bank, errors=np.array(errors)), follower, scaled)

    @cached_property
    def noise(self) -> Noise:
        """A transient has no device noise: followers' is from .noise, and switches' is kT/C."""
        blocks, rig, model = self.blocks, self.blocks.rig, self._small
        kt = blocks.setup.conditions.thermal_energy
        dark = float(model.bank.stored(1, model.column.reference, 1, 1))
        line, (bench, free) = blocks.buffered("signal"), self._read_out(dark)
        follower = self._spectrum("output_noise", line, bench, free, ["output_0_signal_select"])
        output = math.sqrt(2) * float(follower["onoise_total"][0])
        if blocks.p.output == "adc":
            output = math.hypot(output * model.scaled.deriv()(0), self._clamp_noise(kt))
        return Noise(
            reset=math.sqrt(kt * self._diode_capacitance(1)) / constants.e,
            column=self._column_noise(kt, rig.level("vdd")),
            capacitor=math.sqrt(kt / blocks.p.capacitance),
            output=output,
        )

    def _column_noise(self, kt: float, level: float) -> float:
        rig, schedule = self.blocks.rig, self._view().one_row_of_blocks
        more = self.full_lines.column_capacitance
        free = {"bias", OUT, column_net("row", 0), pixel_net(0, 0, "buffered")}
        bench = [f"vstored {DIODE} 0 {level:.9g} ac 1", f"cline {OUT} 0 {more:.6g}", QUIET_BIAS]
        switches = [pixel_net(0, 0, "select"), "bank_0_sample"]
        spectrum = self._spectrum(
            "column_noise", OUT, [*bench, *self.blocks.loads(Lines())], free, switches
        )
        interval = float(schedule.times("reference")[0] - schedule.times("signal")[0])
        # The sampling switch also shares kT between the line and the capacitor, in each sample.
        line = more + rig.capacitance("line_capacitance", OUT, rig.level("vref"), rig.cut([OUT]))
        held = self.blocks.p.capacitance
        return math.sqrt(
            double_sampled(spectrum, interval) ** 2 + 2 * kt / held * line / (line + held)
        )

    def _clamp_noise(self, kt: float) -> float:
        level, adc = column_net("level", 0), "converters_0_column0"
        bench = [f"vstored output_0_step 0 {CLAMP_LEVEL:g} ac 1", QUIET_BIAS]
        bench += self.blocks.loads(Lines())
        free = {"bias", level, f"{adc}_hold"}
        driver = self._spectrum("driver_noise", level, bench, free, [f"{adc}_switch_in"])
        plates = sum(plate.capacitance for plate in clamp_plates())
        return math.hypot(driver["onoise_total"][0], math.sqrt(kt / plates))

    def _spectrum(
        self, name: str, net: str, bench: list[str], free: set[str], switches: list[str]
    ) -> Waveforms:
        rig = self.blocks.rig
        elements = shorted(rig.cut(free), switches, net)
        analysis = f".noise v({net}) vstored dec 10 {LOWEST_FREQUENCY:g} {HIGHEST_FREQUENCY:g}"
        save = ["onoise_spectrum", "onoise_total"]
        deck = rig.block_deck(name, elements, bench, analysis, save, free=free)
        return self.blocks.setup.run(deck)

    @cached_property
    def spread(self) -> Spread:
        """From a row of pixels and their columns, dark and half full, in mismatch samples."""
        blocks, cols = self.blocks, self.blocks.p.cols
        view, charges = self._view(blocks=cols), [0.0, self._small.full_well / 2]
        runs = [
            blocks.flashes(f"mismatch_{seed}", view, charges, Lines(), mismatch=True, seed=seed)
            for seed in sample_seeds(1, math.ceil(MISMATCH_SAMPLES / cols))
        ]
        found, schedule = blocks.setup.simulator.run_all([deck for deck, _ in runs]), runs[0][1]
        # By light, deck and column.
        levels = np.array([[_levels(waves, schedule, at) for at in range(cols)] for waves in found])
        drops = np.moveaxis(levels[:, :, 1] - levels[:, :, 0], -1, 0)
        outputs = np.stack([blocks.outputs(waves, schedule, view)[2, 1:] for waves in found], 1)
        return Spread.of(drops, outputs)


def _levels(waves: Waveforms, schedule: Schedule, column: int) -> Array:
    """The first read only resets the pixel."""
    vector = f"v({column_net('out', column)})"
    return np.array([sample(waves, vector, schedule.times(e)[1:]) for e in ("signal", "reference")])
