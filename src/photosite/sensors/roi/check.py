"""The small array, whole in ngspice from light to output, against the model."""

import re
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy import constants

from photosite.circuits.sensor.periphery import address_pins
from photosite.circuits.sensor.plan import column_net
from photosite.sensors.agreement import Case
from photosite.sensors.rig import OPTIONS, light, pixel_net, thinned
from photosite.sensors.roi.fit import Fit, difference
from photosite.sensors.roi.model import Camera, Response
from photosite.sensors.roi.readout import BIAS_TIME, RESET_END, SIGNAL_AT, Array, Readout
from photosite.sensors.roi.testbed import Testbed
from photosite.sensors.schedule import Schedule
from photosite.sims.benches.stimulus import pwl, sample
from photosite.sims.deck import Waveforms

BRIGHTEST = 1.1
"""The scene reaches past full well."""
BUNCH = 6
TICKS = np.array([0.18, 0.3, 0.4, 0.8, 0.92])
"""Shares of an access at which ngspice must take a step. Its own long ones overshoot."""
ARRAY_OPTIONS = f"{OPTIONS} reltol=1e-4 trtol=70"
"""The usual steps, each solved ten times closer: a reset would otherwise be millivolts out."""
REST = 2e-6
"""Seconds for the supplies' currents to settle."""

WEAK_COUPLING = 0.2e-15
_ANALOG = re.compile(r"(pixel|out|column_\d|mirror|video|bias).*")


def _pacing(bed: Testbed, schedule: Schedule) -> list[str]:
    """Sources beside the circuit, which shorten ngspice's steps where the output depends on them.

    The capacitor's charge swings to and fro while a `column_reset` moves above `vdd`. A long step
    there would misplace the reset transistor's charge by tens of millivolts.
    """
    ticks = np.add.outer(schedule.times("signal"), (TICKS - SIGNAL_AT) * bed.p.access_time)
    lines = "+".join(f"v({column_net('column_reset', col)})" for col in range(bed.p.cols))
    window = f"1+tanh(({lines}-{bed.rig.level('vdd'):g})/0.2)"
    return [
        pwl("ticks", ((time, 0) for time in ticks.flat)),
        f"bturning turning 0 v=sin(6*({lines}))*({window})",
        "cturning turning 0 1p",
    ]


@dataclass(frozen=True)
class ArrayRun:
    """A frame that fills the map, a frame with its region, and a region access outside the map.

    At its end, `all_on` is high from the mark `ungated` on.
    """

    bed: Testbed
    readout: Readout
    schedule: Schedule
    waves: Waveforms
    rates: Array
    """Photoelectrons a second in each pixel."""

    @classmethod
    def of(cls, fit: Fit) -> Self:
        bed, response = fit.bed, fit.response
        p = bed.p.model_copy(update={"power_gating": True})
        readout = Readout(p, (Readout(p).around((p.rows - 1) / 2, (p.cols - 1) / 2),), BUNCH)
        schedule = readout.power_up()
        readout.frame(schedule)
        for row, col in np.argwhere(~readout.id_map)[:1]:
            readout.access(schedule, row, col, in_region=True)
        schedule.address(address_pins("row", p.rows), 0)
        schedule.wait(REST)
        schedule.mark("ungated")
        schedule.set("all_on", True)
        schedule.wait(REST)

        scene = np.random.default_rng(1).uniform(0, BRIGHTEST, (p.rows, p.cols))
        scene[0] /= 2  # A pixel that is full gives its column no current.
        # The scale comes from the circuit, so it is rounded to let the cache find this deck.
        rates = scene * float(f"{response.full_well:.2g}") / readout.frame_time
        bench, nets = [bed.bias, *_pacing(bed, schedule)], ["video"]
        # Diodes couple, so each is set during `erase` as if an earlier frame had reset it.
        before = readout.frame_time - readout.starts(readout.scan_slots) - BIAS_TIME
        levels = fit.reset_level - rates * before * constants.e / fit.capacitance(0.8)
        for (row, col), rate in np.ndenumerate(rates):
            diode, level = pixel_net(row, col), max(levels[row, col], 0)
            bench.append(f"bstart_{diode} {diode} 0 i=1e-7*v(erase)*(v({diode})-{level:.2f})")
            bench += light(diode, float(rate * constants.e))
            nets += [diode, f"map_{row}_{col}_mark"]
        for net in ("out", "powered", "column_reset"):
            nets += [column_net(net, col) for col in range(p.cols)]
        save = [*(f"v({net})" for net in nets), *(f"i(v{supply})" for supply in bed.rig.nominal)]
        rig, elements = (
            replace(bed.rig, options=ARRAY_OPTIONS),
            [*thinned(bed.rig.elements, _ANALOG, WEAK_COUPLING), *bed.loads],
        )
        deck = rig.array_deck("array", schedule, bench, save, elements=elements)
        return cls(bed, readout, schedule, bed.setup.run(deck), rates)

    @property
    def second_frame(self) -> slice:
        """Its accesses among the schedule's."""
        first = self.readout.id_map.size
        return slice(first, first + len(self.readout.accesses.slots))

    @property
    def in_region(self) -> NDArray[np.bool_]:
        """The pin `region` in each access."""
        found = np.ones(len(self.schedule.times("signal")), dtype=bool)
        found[: self.second_frame.start] = False
        found[self.second_frame] = self.readout.accesses.in_region
        return found

    @property
    def marked(self) -> NDArray[np.bool_]:
        """The addressed pixel's bit in each access."""
        rows, cols = self.schedule.places("signal").T
        found = np.asarray(self.readout.id_map[rows, cols])
        found[: self.second_frame.start] = False
        return found

    @property
    def simulated(self) -> Array:
        """The output in each slot of the second frame."""
        return difference(self.waves, self.schedule)[self.second_frame]

    def modelled(self, response: Response) -> Array:
        readout, volts = self.readout, np.zeros(self.readout.slots)
        camera = Camera(
            response,
            lambda _, rows, cols, start, stop: self.rates[rows, cols] * (stop - start),
            readout,
            None,
            np.random.default_rng(1),
        )
        volts[readout.scan_slots], volts[readout.used_slots] = camera.frame(readout)
        return volts[readout.accesses.slots]

    def cases(self, response: Response) -> list[Case]:
        errors = np.abs(self.modelled(response) - self.simulated) / response.white
        id_map, (_, rows, cols, in_region) = self.readout.id_map, self.readout.accesses
        its_rows, its_cols = self.readout.marked
        marked, in_line = id_map[rows, cols], np.isin(rows, its_rows) | np.isin(cols, its_cols)
        groups = {
            "Reads of the region": in_region,
            "The scan passing through the region": marked & ~in_region,
            "Other pixels of the region's rows and columns": in_line & ~marked,
            "All other pixels": ~in_line,
        }
        return [Case(name, int(x.sum()), errors[x].max()) for name, x in groups.items() if x.any()]

    def _is_high(self, net: str, times: Array | float) -> NDArray[np.bool_]:
        return sample(self.waves, f"v({net})", times) > self.bed.rig.level("vddh") / 2

    @property
    def wrong_decisions(self) -> int:
        """Bits of the map, and each column's power and reset in each access."""
        p, times = self.readout.p, self.schedule.times("signal")
        wrong = sum(
            int(self._is_high(f"map_{row}_{col}_mark", self.schedule.now) != bit)
            for (row, col), bit in np.ndenumerate(self.readout.id_map)
        )
        resetting = times + 0.9 * (RESET_END - SIGNAL_AT) * p.access_time
        for col in range(p.cols):
            addressed = self.schedule.places("signal")[:, 1] == col
            for net, at, wanted in (
                ("powered", times, self.marked | ~self.in_region),
                ("column_reset", resetting, self.marked == self.in_region),
            ):
                found = self._is_high(column_net(net, col), at)
                wrong += int((found != (addressed & wanted)).sum())
        return wrong
