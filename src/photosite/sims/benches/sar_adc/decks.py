"""Decks that run the ADC, with its logic event-driven (`mixed`) or as transistors."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from photosite.circuits.netlist import LOGIC_SUPPLY, Circuit
from photosite.circuits.sar_adc.column import register_bits, stored_bit
from photosite.circuits.sar_adc.parameters import TICKS_PER_SLOT
from photosite.errors import ToolError
from photosite.sims.benches.sar_adc.parts import SWITCH_LINES, Adc
from photosite.sims.benches.stimulus import EDGE, clock, crossings, dc, pwl, sample, steps
from photosite.sims.deck import Deck, Waveforms
from photosite.sims.events import event_clock, event_logic, sampled_bridge

Basis = Literal["mixed", "transistor"]
Words = tuple[int, ...]
"""What a column has stored, in quarters of an LSB, from the first boundary up."""

INIT_SLOTS = 2.4
"""`init` spans two edges of the slot clock, whichever way its divider starts."""
INPUT_MOVES = 1.83
"""In slots, and each conversion later: between the last strobe and `valid`, in the mixed basis."""
STROBE_MARGIN = 3e-9
"""The mixed basis reads the comparator this long before its strobe ends."""
POWER_UP = 20e-9
LOAD_OHMS = 500
"""Through which the bench sets the stored words while `init` is high."""
_SOLVER = ".option method=gear gmin=1e-15 bypass=1 chgtol=1e-9 abstol=1e-8"
# Charge is conserved at any step size, so a large chgtol leaves the steps to the pacers.
# With the default pivrel, the logic's matrix fills in and takes three times as long to factor.
OPTIONS = {
    "mixed": f"{_SOLVER} reltol=2e-5 trtol=150 xtrtol=150",
    "transistor": f"{_SOLVER} reltol=2e-5 trtol=100 vntol=1e-5 pivrel=1e-8",
}
OTHER_STEPS = f"{_SOLVER} reltol=2e-5 trtol=110 xtrtol=110"
TICKING = 2e8
"""Radians a second of the pacer that gives steps of about 2 ns."""


def pacers(basis: Basis) -> list[str]:
    """Capacitors on copies of voltages, which keep the steps short where long ones do harm.

    As the comparator decides, a long step can reverse it, or let a trial solution flip the
    register's latch. As a switch opens, Gear's rule carries the current of its last step on through
    the doubling steps that follow, which leaves millivolts on the held node. The sine of a voltage
    makes the steps follow all of its edge.
    """
    inside = "xdut." if basis == "transistor" else ""
    deciding = f"v({inside}strobe)*(v(vdd)-v({inside}outp)-v({inside}outn))"
    copies = {
        "split": (f"v({inside}latch_p)-v({inside}latch_n)", 20e-9),
        "fall": (f"v(vdd)-v({inside}latch_p)", 5e-9),
        "tick": (f"{deciding}*sin({TICKING:g}*time)", 0.3e-9),
        "lift": (f"sin(4*v({inside}lift_in))*(v(vdd)-v({inside}sample))", 1e-9),
    }
    if inside:
        copies["reset"] = "sin(4*v(xdut.reset))", 1e-9
        copies["slot"] = "v(xdut.slot)", 0.3e-9
        # After long steps, ngspice underrates the error of one that spans a gate's whole edge.
        copies["resetting"] = f"v(xdut.reset)*sin({TICKING:g}*time)", 0.3e-9
    else:
        copies["reset"] = "v(reset)", 1e-9
        copies["sample"] = "sin(12*v(sample))", 1e-9
    # Current sources, since the current of a voltage source on such a load would never converge.
    return [
        f"bpace_{name} 0 pace_{name} i=1e4*({volts})\nrpace_{name} pace_{name} 0 1e-4\n"
        f"cpace_{name} pace_{name} 0 {farads:g}"
        for name, (volts, farads) in copies.items()
    ]


@dataclass(frozen=True)
class Rig:
    """The ADC on its supplies and reference."""

    adc: Adc
    reference: float

    def stored_nets(self) -> list[list[str]]:
        p = self.adc.p
        return [
            [stored_bit(word + 1, bit) for bit in range(p.word_bits)] for word in range(p.words)
        ]

    def _initial(self, words: Words) -> dict[str, bool]:
        nets = zip(self.stored_nets(), words, strict=True)
        return {net: bool(word >> bit & 1) for row, word in nets for bit, net in enumerate(row)}

    def deck(
        self,
        name: str,
        basis: Basis,
        *,
        source: str,
        words: Words,
        slots: float,
        watch: Sequence[str],
        calibrate: bool = False,
    ) -> Deck:
        """A run of `slots` after `init`, that starts with `words` stored and saves `watch`."""
        adc, p = self.adc, self.adc.p
        tick, high = p.slot_time / TICKS_PER_SLOT, adc.supply
        # Supplies that rise leave no flip-flop balanced on its edge, as an operating point would.
        rise = [(0, 0.0), (POWER_UP, high)] if basis == "transistor" else [(0, high)]
        end_of_init = INIT_SLOTS * p.slot_time
        levels = {"init": [*rise, (end_of_init, high), (end_of_init + EDGE, 0)], "read": rise}
        if p.calibrates:
            asked = end_of_init + 1.5 / p.sample_rate
            request = [*rise, (asked, high), (asked + EDGE, 0)]
            levels["calibrate"] = request if calibrate else [(0, 0)]
            levels["busy_next"] = [(0, 0)]
        lines = [OPTIONS[basis], source, pwl("vdd", rise), dc("vref", self.reference)]
        lines += [pwl(net, corners) for net, corners in levels.items()]
        analysis = f".tran {p.slot_time / 2:.6g} {(INIT_SLOTS + slots) * p.slot_time:.9g}"
        stored = self._initial(words)
        if basis == "transistor":
            lines += [
                adc.setup.instance(),
                *pacers(basis),
                pwl(LOGIC_SUPPLY, rise),
                clock("clk", high, delay=tick / 2, width=tick / 2, period=tick),
                *(
                    f"bload_{net} xdut.{net} 0 i=(v(xdut.{net})-{on:d}*v(vdd))*v(init)/{LOAD_OHMS}"
                    for net, on in stored.items()
                ),
            ]
            inner = [net for net in watch if net not in adc.setup.circuit.ports]
            save = [f"v(xdut.{net})" if net in inner else f"v({net})" for net in watch]
            return adc.deck(name, lines, analysis, save, whole=True)
        latches = [f"kept{bit}" for bit in register_bits(p)] + ["locked"] * p.calibrates
        if calibrate:
            # How long the ramp takes is not known beforehand, so the bench stops the clock.
            lines.append("awritten e_awake e_write null null e_written null event_dff")
            lines.append("afinished e_written e_valid null null e_finished null event_dff")
        lines += pacers(basis) + event_clock("clk", tick, "finished" if calibrate else None)
        lines += sampled_bridge("outp", "strobe", p.slot_time / 2 - STROBE_MARGIN, high)
        feeds = list(dict.fromkeys(net for gate in adc.drivers for _, net in gate.pins[:-1]))
        bridged = [net for net in adc.controls if net not in SWITCH_LINES] + feeds
        ports = (*feeds, *SWITCH_LINES, LOGIC_SUPPLY)
        lines += [
            Circuit((*ports, "vss"), tuple(adc.drivers)).spice("drivers"),
            f"xdrivers {' '.join(ports)} 0 drivers",
            dc(LOGIC_SUPPLY, high),
        ]
        lines += event_logic(
            adc.setup.circuit.gates,
            supply=high,
            from_analog=list(levels),
            to_analog=[*bridged, *(net for net in watch if net not in adc.analog_nets)],
            sharp=feeds,
            initial=dict.fromkeys(latches, False) | stored,
        )
        lines += [f".ic v({net})=0" for net in self._floating()]
        return adc.deck(name, lines, analysis, [f"v({net})" for net in watch], whole=False)

    def _floating(self) -> list[str]:
        """Nets that only leakage holds at the operating point."""
        sums = [f"sum{index}" for index in range(len(self.adc.p.segments))]
        return ["out", *sums, *["ramp"] * self.adc.p.calibrates]

    def conversions(
        self,
        name: str,
        basis: Basis,
        inputs: Sequence[float],
        words: Words,
        *,
        watch: Sequence[str] = (),
    ) -> Deck:
        """Convert each of `inputs` once. The source moves as the last conversion ends."""
        p = self.adc.p
        moves = [
            (at / p.sample_rate + INPUT_MOVES * p.slot_time, level)
            for at, level in enumerate(inputs)
        ]
        source = steps("in", inputs[0], moves[1:], edge=p.slot_time / 8)
        outputs = list(dict.fromkeys(["valid", *(f"b{bit}" for bit in range(p.bits)), *watch]))
        slots = len(inputs) * p.slots + 1.5
        return self.deck(name, basis, source=source, words=words, slots=slots, watch=outputs)

    def run_mixed(self, decks: Sequence[Deck], ends: Sequence[int]) -> list[Waveforms]:
        """Run the decks, and once more with other time steps any that has too few `ends`.

        ngspice 39 can lose an event when it shortens a step twice, and that may stop the logic.
        """
        setup = self.adc.setup
        runs = setup.simulator.run_all(decks)
        for at, (deck, wanted) in enumerate(zip(decks, ends, strict=True)):
            if self.ends(runs[at]).size < wanted:
                body = deck.body.replace(OPTIONS["mixed"], OTHER_STEPS)
                runs[at] = setup.run(replace(deck, name=f"{deck.name}_again", body=body))
        return runs

    def run_conversions(self, decks: Sequence[Deck], counts: Sequence[int]) -> list[Waveforms]:
        """Run mixed decks of so many conversions each; raise ToolError if they do not all end."""
        runs = self.run_mixed(decks, counts)
        for deck, waves, count in zip(decks, runs, counts, strict=True):
            if (found := self.ends(waves).size) != count:
                raise ToolError(f"`valid` rose {found} times in {deck.name}, not {count}")
        return runs

    def ends(self, waves: Waveforms) -> NDArray[np.float64]:
        """The times at which conversions end."""
        rises = crossings(waves, "v(valid)", self.adc.supply / 2, rising=True)
        return rises[rises > (INIT_SLOTS + 2) * self.adc.p.slot_time]

    def number(self, waves: Waveforms, nets: Sequence[str], times: Any) -> NDArray[np.int64]:
        """The binary number on `nets`, least bit first, at `times`."""
        bits = [sample(waves, f"v({net})", times) > self.adc.supply / 2 for net in nets]
        return np.asarray(sum(bit.astype(np.int64) << place for place, bit in enumerate(bits)))

    def codes(self, waves: Waveforms) -> NDArray[np.int64]:
        p = self.adc.p
        nets = [f"b{bit}" for bit in range(p.bits)]
        return self.number(waves, nets, self.ends(waves) + p.slot_time / 4)
