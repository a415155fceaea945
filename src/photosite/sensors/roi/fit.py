"""Fitting the model to one block: the top row's pixels, their columns and the video line."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
from scipy import constants

from photosite.circuits.roi_sensor import OUTPUT_COPIES
from photosite.circuits.sensor.plan import column_net, on, row_net
from photosite.sensors.curve import Curve
from photosite.sensors.dark import leakage
from photosite.sensors.mismatch import Spread
from photosite.sensors.rig import Element, light, pixel_net, transient
from photosite.sensors.roi.model import Noise, Response, by_pixel
from photosite.sensors.roi.readout import SIGNAL_AT, Array, Readout
from photosite.sensors.roi.testbed import Testbed
from photosite.sensors.schedule import GAP, Schedule
from photosite.sims.benches.pixel.noise import double_sampled
from photosite.sims.benches.sampling import sample_seeds
from photosite.sims.benches.stimulus import dc, sample
from photosite.sims.deck import Deck, Waveforms
from photosite.sims.lazy import cached_property

FLASH = 5e-6
"""The block's pixels get their charge in this time. Dark current is fitted apart."""
CHARGES = np.linspace(0, 1, 26)
"""Shares of the charge that empties the diode."""
MISMATCH_SAMPLES = 32
DIODE = pixel_net(0, 0)
LEAKING = DIODE, pixel_net(0, 0, "buffered")
POWERING = ("active", "powered")


def column_nets(cols: int) -> set[str]:
    """The analog nets from the top row's first pixels to `video`."""
    nets = {"bias", "video", "mirror_video_tail"}
    for col in range(cols):
        nets |= {pixel_net(0, col, net) for net in ("pd", "buffered", "reset_gate")}
        nets |= {column_net("out", col), f"column_{col}_out_tail", f"column_{col}_out_buffered"}
    return nets


def difference(waves: Waveforms, schedule: Schedule, net: str = "video") -> Array:
    """The host's double sampling of each access."""
    reference, signal = (
        sample(waves, f"v({net})", schedule.times(event)) for event in ("reference", "signal")
    )
    return reference - signal


@dataclass(frozen=True)
class Fit:
    """Each part is simulated when it is first needed."""

    bed: Testbed

    def capacitance(self, share: float, row: int = 1, col: int = 1) -> float:
        """Of a diode, at this share of `vdd`."""
        rig, diode = self.bed.rig, pixel_net(row, col)
        name, level = f"capacitance_{diode}_{share:g}", share * rig.level("vdd")
        return rig.capacitance(name, diode, level, rig.cut([diode]))

    @cached_property
    def _edges(self) -> Array:
        rows, cols = ((0, 1, size - 1) for size in (self.bed.p.rows, self.bed.p.cols))
        farads = {at: self.capacitance(0.8, *at) for at in set(product(rows, cols))}
        return np.array([[farads[1, 1] / farads[row, col] for col in cols] for row in rows])

    def flashes(
        self, name: str, electrons: Sequence[float], cols: int = 1, slower: int = 1, **changes: Any
    ) -> tuple[Deck, Schedule]:
        """One access to reset each pixel, and one after each flash.

        The row stays selected, so each access finds its column at the highest level there is.
        Each pixel gets the charge that acts as `electrons` do in an inner one.
        """
        bed, schedule, currents = self.bed, Schedule(), []
        readout = Readout(bed.p.model_copy(update={"access_time": slower * bed.p.access_time}))
        for count in (0, *electrons):
            schedule.wait(GAP)
            currents += [(schedule.now, count * constants.e / FLASH), (schedule.now + FLASH, 0.0)]
            schedule.wait(FLASH)
            for col in range(cols):
                schedule.wait(GAP)
                readout.access(schedule, 0, col, in_region=False)
        schedule.wait(GAP)
        high, free = bed.rig.level("vddh"), column_nets(cols)
        bench = [
            bed.bias,
            dc(row_net("select", 0), high),
            schedule.source("read", high, on("read")),
        ]
        save = ["v(video)", f"v({DIODE})"]
        for col, scale in enumerate(by_pixel(self._edges, bed.p.rows, bed.p.cols)[0, :cols]):
            only, diode, out = slice(col, None, cols), pixel_net(0, col), column_net("out", col)
            bench += [schedule.source("read", high, column_net(x, col), only) for x in POWERING]
            # The line's own driver sets how the reset ends. Its input is made as steep as a gate's.
            resting, pulse = f"steering_{col}_resting", column_net("pulse", col)
            bench += [schedule.source("reset", 1, pulse, only)]
            bench += [f"b{resting} {resting} 0 v={high / 2:g}*(1-tanh(20*v({pulse})-10))"]
            free.add(column_net("column_reset", col))
            bench += [
                *light(diode, [(time, amperes / scale) for time, amperes in currents]),
                f".ic v({diode})=0 v({out})=0 v(video)=0",
            ]
            save.append(f"v({out})")
        analysis = transient(schedule)
        deck = bed.rig.block_deck(name, bed.cut(free), bench, analysis, save, free=free, **changes)
        return deck, schedule

    @cached_property
    def _ramp(self) -> tuple[Array, Waveforms, Schedule]:
        charges = CHARGES * self.capacitance(0.4) * self.bed.rig.level("vdd") / constants.e
        deck, schedule = self.flashes("response", list(charges))
        return charges, self.bed.setup.run(deck), schedule

    @cached_property
    def reset_level(self) -> float:
        """Volts on the diode as the reference is sampled."""
        _, waves, schedule = self._ramp
        return float(sample(waves, f"v({DIODE})", schedule.times("reference")[1]))

    @cached_property
    def response(self) -> Response:
        charges, waves, schedule = self._ramp
        volts = difference(waves, schedule)[1:]
        # Reset noise can leave a pixel with less than no charge.
        below = charges[1] / 4, volts[0] - (volts[1] - volts[0]) / 4
        dark = leakage(self.bed.rig, LEAKING, self.reset_level)
        return Response(Curve.through([-below[0], *charges], [below[1], *volts]), dark, self._edges)

    @cached_property
    def settling_error(self) -> float:
        """How far the output is from that of an access four times as long, over full scale."""
        response = self.response
        charges = response.full_well * np.array([0, 0.5, 0.9])
        deck, schedule = self.flashes("settled", list(charges), slower=4)
        settled = difference(self.bed.setup.run(deck), schedule)[1:]
        return float(np.abs(response.output(charges) - settled).max() / response.white)

    @cached_property
    def noise(self) -> Noise:
        """A transient has no device noise: the followers' is from .noise, the reset's is kT/C."""
        kt = self.bed.setup.conditions.thermal_energy
        read = double_sampled(self._spectrum(), (1 - SIGNAL_AT) * self.bed.p.access_time)
        return Noise(math.sqrt(kt * self.capacitance(1)) / constants.e, read, self._spread())

    def _spectrum(self) -> Waveforms:
        """SKY130's 5 V NMOS has a negative noise power at full drive, so each closed switch is a
        resistor of its own voltage over its current."""
        bed, free = self.bed, column_nets(1) - {pixel_net(0, 0, "reset_gate")}
        lines = [
            row_net("select", 0),
            on("read"),
            *(column_net(x, 0) for x in POWERING),
        ]
        bench = [bed.bias, *(dc(net, bed.rig.level("vddh")) for net in lines)]
        # The link sets the diode's level, but leaves it floating for the noise.
        bench += [
            f"vheld held 0 {self.reset_level:.9g} ac 1",
            f"rlink held {DIODE} 1k ac=1e15 noisy=0",
        ]
        elements, save = bed.cut(free), ["i(vvdd)", *(f"v({net})" for net in sorted(free))]
        point = bed.setup.run(bed.rig.block_deck("read", elements, bench, ".op", save, free=free))
        column = -point["i(vvdd)"][0] / (1 + OUTPUT_COPIES)

        def as_resistor(switch: Element) -> Element:
            ends = switch.nets[0], switch.nets[2]
            volts = abs(point[f"v({ends[0]})"][0] - point[f"v({ends[1]})"][0])
            amperes = column * (OUTPUT_COPIES if "video" in ends else 1)
            return Element(f"r{switch.name}", ends, f"{max(volts / amperes, 1):.4g}")

        elements = [
            as_resistor(each) if each.name.startswith("X") and each.nets[1] in lines else each
            for each in elements
        ]
        analysis, save = ".noise v(video) vheld dec 10 1k 10g", ["onoise_spectrum"]
        deck = bed.rig.block_deck("read_noise", elements, bench, analysis, save, free=free)
        return bed.setup.run(deck)

    def _spread(self) -> Spread:
        """Dark and half full. A deck's columns share a bias and `video`, as a chip's do."""
        cols, charges = self.bed.p.cols, [0.0, self.response.full_well / 2]
        runs = [
            self.flashes(f"mismatch_{seed}", charges, cols, mismatch=True, seed=seed)
            for seed in sample_seeds(1, math.ceil(MISMATCH_SAMPLES / cols))
        ]
        found, schedule = self.bed.setup.simulator.run_all([x for x, _ in runs]), runs[0][1]
        # By light, deck and column.
        lines = [
            [difference(waves, schedule, column_net("out", col))[col::cols] for col in range(cols)]
            for waves in found
        ]
        drops = np.moveaxis(np.array(lines), -1, 0)[1:]
        outputs = np.stack([difference(x, schedule).reshape(-1, cols)[1:] for x in found], 1)
        return Spread.of(drops, outputs)
