"""Power at full size: the small array's energy for each event, times the schedule's events."""

import re
from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import NDArray

from photosite.circuits.sensor.cmos import MAX_INPUTS
from photosite.circuits.sensor.periphery import address_pins
from photosite.circuits.sensor.plan import column_net, on
from photosite.sensors.roi.check import REST, ArrayRun
from photosite.sensors.roi.readout import SIGNAL_AT, Array, Ints, Readout
from photosite.sensors.schedule import EDGE, GAP
from photosite.sims.benches.stimulus import dc, pulses, supply_energy
from photosite.sims.lazy import cached_property

Flags = NDArray[np.bool_]


def _changes(values: Ints) -> Ints:
    """The bits that differ from the access before."""
    return values ^ np.roll(values, 1)


def _ones(values: Ints) -> Ints:
    return np.asarray(sum((values >> bit) & 1 for bit in range(int(values.max()).bit_length() + 1)))


def _events(rows: Ints, cols: Ints, in_region: Flags, marked: Flags, pauses: Flags) -> Array:
    """What the logic spends energy on, by access and kind of event."""
    new_row, turns = _changes(rows), in_region != np.roll(in_region, 1)
    toggles = _ones(_changes(cols)), _ones(new_row)
    return np.column_stack([np.ones(len(rows)), *toggles, new_row > 0, turns, marked, pauses])


def _decoder_gates(addresses: Ints, count: int) -> float:
    """First gates that rise and fall. Each decodes three bits, so one in eight does."""
    bits, changed = len(address_pins("", count)), _changes(addresses)
    masks = [((1 << min(MAX_INPUTS, bits - at)) - 1) << at for at in range(0, bits, MAX_INPUTS)]
    return sum(np.count_nonzero(changed & mask) * count / 2 ** mask.bit_count() for mask in masks)


@dataclass(frozen=True)
class Power:
    run: ArrayRun

    def _energy(self, supply: str, start: float, end: float) -> float:
        level = self.run.bed.rig.level(supply)
        return supply_energy(self.run.waves, f"v{supply}", level, start, end)

    @cached_property
    def _windows(self) -> tuple[Array, Array, Flags]:
        """Each access's start, the time by which it has died away, and whether a pause follows."""
        access = self.run.readout.p.access_time
        starts = self.run.schedule.times("signal") - SIGNAL_AT * access
        lengths = np.diff(starts, append=np.inf)
        pauses = lengths > access + EDGE
        return starts, starts + np.where(pauses, access + GAP, access), pauses

    @cached_property
    def _logic(self) -> tuple[Array, float]:
        """Joules for each kind of event, and the fit's RMS error as a share of an access."""
        run, (starts, ends, pauses) = self.run, self._windows
        rows, cols = run.schedule.places("signal").T
        joules = np.array(
            [
                sum(self._energy(supply, start, end) for supply in ("vddh", "dvdd"))
                for start, end in zip(starts, ends, strict=True)
            ]
        )
        # The first access follows no other, and writing the map happens once.
        kept = np.arange(len(rows)) >= run.second_frame.start
        kept[1:] |= ~run.readout.id_map[rows, cols][1:]
        events, scale = _events(rows, cols, run.in_region, run.marked, pauses), joules[kept].mean()
        weights, missed = scipy.optimize.nnls(events[kept], joules[kept] / scale)
        return weights * scale, float(missed / np.sqrt(kept.sum()))

    @property
    def fit_error(self) -> float:
        return self._logic[1]

    @cached_property
    def _gate_energy(self) -> float:
        """Of a three-input gate's fall and rise, with its wiring and the current through it."""
        rig, output = self.run.bed.rig, "steering_0_granted"
        high = rig.level("vddh")
        nets = {net for each in rig.elements for net in each.nets}
        free = {output, *(net for net in nets if re.fullmatch(r"steering_0_n\d+_\d", net))}
        elements = [
            each.rewired({"vddh": "meter"}) if each.nets[0] == output else each
            for each in rig.cut(free)
        ]
        bench = [dc(net, high) for net in ("meter", "steering_0_picked", column_net("unmarked", 0))]
        bench.append(pulses(on("region"), [(GAP, 2 * GAP)], high, EDGE))
        analysis = f".tran {EDGE / 20:g} {3 * GAP:g}"
        deck = rig.block_deck("gate_energy", elements, bench, analysis, ["i(vmeter)"], free=free)
        return supply_energy(rig.setup.run(deck), "vmeter", high, 0, 3 * GAP)

    @cached_property
    def _cell_leakage(self) -> float:
        """Watts of one clear bit of the map."""
        rig, free = self.run.bed.rig, {"map_0_0_clear", "map_0_0_tap"}
        elements = rig.cut([*free, "map_0_0_mark"])
        deck = rig.block_deck("map_leakage", elements, [], ".op", ["i(vvddh)"], free=free)
        return float(-rig.setup.run(deck)["i(vvddh)"][0] * rig.level("vddh"))

    def budget(self, readout: Readout, *, gated: bool) -> dict[str, float]:
        """Watts by block, for the full-size `readout`."""
        p, run, (_, rows, cols, in_region) = readout.p, self.run, readout.accesses
        rate, small = 1 / readout.frame_time, run.readout.p
        starts, ends, _ = (each[run.second_frame] for each in self._windows)
        access = np.mean([self._energy("vdd", *each) for each in zip(starts, ends, strict=True)])
        ungated = self._energy("vdd", run.schedule.now - REST / 2, run.schedule.now) / (REST / 2)
        idle_columns = p.cols - len(rows) * p.access_time * rate

        pauses = np.full(len(rows), readout.slot_time > p.access_time + 2 * EDGE)
        events = _events(rows, cols, in_region, readout.id_map[rows, cols], pauses)
        runs = np.count_nonzero(in_region & ~np.roll(in_region, 1))
        gates = (_decoder_gates(cols, p.cols) + runs * p.cols) * (1 - small.cols / p.cols)
        gates += 2 * _decoder_gates(rows, p.rows) * (1 - small.rows / p.rows)
        return {
            "The addressed column and video": float(access) * len(rows) * rate,
            "Idle columns": 0.0 if gated else idle_columns * ungated / small.cols,
            "Bias": p.load_current * run.bed.rig.level("vdd"),
            "Input buffers, lines and steering": float(events.sum(axis=0) @ self._logic[0]) * rate,
            "Decoders of the other rows and columns": gates * self._gate_energy * rate,
            "Leakage of the map": self._cell_leakage * p.rows * p.cols,
        }
