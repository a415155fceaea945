"""Fitting the model to runs of a column: its pixel, sample-and-hold, comparator and DAC."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import constants

from photosite.circuits.integrating_adc_sensor import BITS, OUTPUT_HOLD, OUTPUTS, STEPS, bits_of
from photosite.circuits.sensor.plan import column_net
from photosite.sensors.curve import Curve
from photosite.sensors.dark import leakage
from photosite.sensors.integrating.blocks import Array, Blocks, Lines, comparator_net
from photosite.sensors.integrating.model import CODES, Model, Noise
from photosite.sensors.integrating.readout import LAST
from photosite.sensors.mismatch import Spread
from photosite.sensors.rig import pixel_net, shorted
from photosite.sims.benches.pixel.noise import double_sampled
from photosite.sims.benches.sampling import sample_seeds
from photosite.sims.benches.stimulus import sample
from photosite.sims.deck import Waveforms
from photosite.sims.lazy import cached_property

CONVERTED = np.array([0, 0.008, 0.025, 0.07, 0.2, 0.5, 0.85, 1.25])
"""Shares of full scale, as estimated from the capacitors. The comparator bends the first few."""
BEYOND = 4
"""Further charges, up to where the analog output has no room left."""
FOLLOWER_GAIN = 0.8
"""For choosing those charges alone."""
MISMATCH_SAMPLES = 16
LOWEST_FREQUENCY, HIGHEST_FREQUENCY = 1.0, 1e10
QUIET_BIAS = "cbias bias 0 100u"
"""The pin is decoupled, so the mirror's reference adds no noise."""
DIODE, OUT, DAC = pixel_net(0, 0), column_net("out", 0), column_net("dac", 0)
LEAKING = DIODE, pixel_net(0, 0, "fd")


class Dac(NamedTuple):
    lsb: float
    """Coulombs."""
    weights: Array
    """LSB by step and bit."""
    trim_weight: float
    """LSB for each volt."""
    black: float
    """The volts from which it steps down."""


@dataclass(frozen=True)
class Fit:
    """Each part is simulated when it is first needed."""

    blocks: Blocks

    @cached_property
    def _diode_capacitance(self) -> float:
        rig = self.blocks.rig
        return rig.capacitance("diode_capacitance", DIODE, rig.level("vdd"), rig.cut([DIODE]))

    def _electrons(self, drop: float) -> float:
        """About as many as lower the column by this many volts, or a little less."""
        return float(f"{drop / FOLLOWER_GAIN * self._diode_capacitance / constants.e:.2g}")

    @cached_property
    def _estimate(self) -> float:
        """Of the electrons at full scale."""
        farads = self.blocks.dac_capacitance - self.blocks.p.hold_capacitance
        return self._electrons(min(CODES * self._dac.lsb / farads, 0.7 * self._dac.black))

    @cached_property
    def _dac(self) -> Dac:
        script = self.blocks.script()
        script.expose(0)
        used = [range(bits_of(step)[1], BITS) for step in range(len(STEPS))]
        for step, bits in enumerate(used):
            script.use_step(step)
            trim = ["vtrim"] if step == LAST else []
            script.read([None, *(f"one{bit}" for bit in bits), *trim], columns=())
        waves = self.blocks.setup.run(self.blocks.deck("dac", script, Lines(), [0]))
        drawn, weights = iter(script.drawn(waves)), np.zeros((len(STEPS), BITS))
        for step, bits in enumerate(used):
            idle = next(drawn)
            weights[step, bits] = [idle - next(drawn) for _ in bits]
        lsb = float(weights[LAST].sum() / (CODES - 1))
        black = sample(waves, f"v({OUT})", script.schedule.times("reference")[0])
        return Dac(lsb, weights / lsb, (next(drawn) - idle) / lsb, float(black))

    @cached_property
    def full_lines(self) -> Lines:
        """An output line grows as a whole, which overstates it; a column, pixel by pixel."""
        rig, small, setup = self.blocks.rig, self.blocks.p, self.blocks.setup
        level, line = rig.level("vdd") / 2, OUTPUTS[0]
        select = [each for each in rig.elements if each.name == f"X{pixel_net(0, 0, 'select')}"]
        pixel = rig.capacitance("select_capacitance", OUT, level, select)
        pixel += setup.surroundings.capacitance["out"] if setup.surroundings else 0
        output = rig.capacitance("output_capacitance", line, level, rig.cut([line]))
        more_rows, wider = setup.parameters.rows - small.rows, setup.parameters.cols / small.cols
        return Lines(more_rows * pixel, (wider - 1) * output)

    @cached_property
    def _dark_current(self) -> float:
        return leakage(self.blocks.rig, LEAKING, self.blocks.rig.level("vdd"))

    @cached_property
    def small(self) -> Model:
        return self._model("column", Lines())

    @cached_property
    def full(self) -> Model:
        lines = self.full_lines
        return self.small if lines == Lines() else self._model("column_full_size", lines)

    def _model(self, name: str, lines: Lines) -> Model:
        blocks, dac = self.blocks, self._dac
        converted = CONVERTED * self._estimate
        beyond = np.linspace(converted[-1], self._electrons(dac.black), BEYOND + 1)[1:]
        charges = np.concatenate([converted, beyond])
        script, repeated = blocks.script(), [3, len(converted) - 2]
        for at, electrons in enumerate(charges):
            script.expose(electrons)
            script.read([None] if at < len(converted) else [])
        # A read's loss shows in the next. The first has no trial, in which the diode would leak.
        for at in repeated:
            script.expose(charges[at])
            script.readout.sample(script.schedule, 0, 0)
            script.read(columns=())
        waves = blocks.setup.run(blocks.deck(name, script, lines, [0]))
        reads = script.drawn(waves) / dac.lsb
        balance = _curve(converted, reads[: len(converted)])
        kept, injected = np.polyfit(charges[repeated], balance.inverse(reads[len(converted) :]), 1)
        model = Model(
            balance=balance,
            drop=_curve(charges, script.drops(waves)[: len(charges)]),
            output=_curve(charges, script.outputs(waves)[: len(charges)]),
            loss=1 - kept,
            injected=injected,
            dark_current=self._dark_current,
            weights=dac.weights,
            trim_weight=dac.trim_weight,
            trims=np.zeros(len(STEPS)),
        )
        return model.trimmed(blocks.rig.level("vref1"))

    @cached_property
    def _kt(self) -> float:
        return float(self.blocks.setup.conditions.thermal_energy)

    @cached_property
    def read_noise(self) -> dict[str, float]:
        """Volts on the column. A transient has no device noise, so these are .noise and kT/C."""
        blocks, rig, p = self.blocks, self.blocks.rig, self.blocks.p
        floating, held = pixel_net(0, 0, "fd"), comparator_net("held")
        bench = [f"vstored {floating} 0 {rig.level('vdd'):.9g} ac 1"]
        bench.append(f"cline {OUT} 0 {self.full_lines.column:.6g}")
        switches = [pixel_net(0, 0, "select"), comparator_net("sample")]
        free = {OUT, DAC, pixel_net(0, 0, "buffered")}
        follower = self._spectrum("column_noise", OUT, bench, free, switches)
        bench = [f"vstored {DAC} 0 {rig.level('vdd') / 2:.9g} ac 1"]
        free = {held, *map(comparator_net, ("gained", "mirror"))}
        amplifier = self._spectrum("amplifier_noise", held, bench, free, [comparator_net("zero")])
        return {
            "Pixel follower and load": double_sampled(follower, p.sample_time),
            "Comparator": double_sampled(amplifier, p.sample_time + p.compare_time),
            "kT/C of the sample-and-hold": math.sqrt(self._kt / p.hold_capacitance),
            "kT/C of the DAC": math.sqrt(self._kt / (blocks.dac_capacitance - p.hold_capacitance)),
        }

    @cached_property
    def noise(self) -> Noise:
        model, parts, rig = self.small, self.read_noise, self.blocks.rig
        some = model.balance.x[-1] / 10
        per_volt, gain = (
            c.slope(some) / model.drop.slope(some) for c in (model.balance, model.output)
        )
        line = OUTPUTS[1]
        bench = [f"vstored output_0_signal 0 {rig.level('vdd') / 2:.9g} ac 1"]
        free = {line, "output_0_signal_buffered"}
        driver = self._spectrum("output_noise", line, bench, free, ["output_0_signal_select"])
        sampled = math.hypot(parts["Pixel follower and load"], math.sqrt(self._kt / OUTPUT_HOLD))
        return Noise(
            reset=math.sqrt(self._kt * self._diode_capacitance) / constants.e,
            read=float(per_volt * math.hypot(*parts.values())),
            output=math.hypot(gain * sampled, math.sqrt(2) * driver["onoise_total"][0]),
        )

    def _spectrum(
        self, name: str, net: str, bench: list[str], free: set[str], switches: list[str]
    ) -> Waveforms:
        rig, free = self.blocks.rig, free | {"bias"}
        elements = shorted(rig.cut(free), switches, net)
        analysis = f".noise v({net}) vstored dec 10 {LOWEST_FREQUENCY:g} {HIGHEST_FREQUENCY:g}"
        bench = [*bench, QUIET_BIAS, *self.blocks.loads(self.full_lines)]
        save = ["onoise_spectrum", "onoise_total"]
        return self.blocks.setup.run(
            rig.block_deck(name, elements, bench, analysis, save, free=free)
        )

    @cached_property
    def spreads(self) -> tuple[Spread, Spread]:
        """Of the reads in LSB, and of the analog output, from both columns dark and half full."""
        blocks, script = self.blocks, self.blocks.script()
        columns = range(blocks.p.cols)
        for electrons in (0, self._estimate / 2):
            script.expose(electrons)
            script.read(columns=columns)
        decks = [
            blocks.deck(f"mismatch_{seed}", script, Lines(), columns, mismatch=True, seed=seed)
            for seed in sample_seeds(1, MISMATCH_SAMPLES // len(columns))
        ]
        found = blocks.setup.simulator.run_all(decks)
        # By light, deck and column.
        drops, drawn = (
            np.array([[measure(waves, at) for at in columns] for waves in found]).transpose(2, 0, 1)
            for measure in (script.drops, script.drawn)
        )
        outputs = np.stack([script.outputs(waves).reshape(2, -1) for waves in found], 1)
        reads = drawn / self._dac.lsb
        per_volt = np.diff(reads, axis=0).mean() / np.diff(drops, axis=0).mean()
        return Spread.of(drops * per_volt, reads), Spread.of(drops, outputs)


def _curve(charges: Array, values: Array) -> Curve:
    """Reset noise and injection can leave a diode with less than no charge."""
    below = values[0] - (values[1] - values[0])
    return Curve.through([-charges[1], *charges], [below, *values])
