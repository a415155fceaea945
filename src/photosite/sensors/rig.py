"""Decks of a sensor's small array: the whole of it, or a block that is cut out of it.

Nets have their flat names, such as `out_c3` and `pixel_2_3_pd`, before and after layout.
"""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

from photosite.circuits.sensor.plan import Role
from photosite.sensors.schedule import EDGE, Schedule
from photosite.sims.admittance import FREQUENCY, OMEGA, probe
from photosite.sims.bench import DUT, Setup
from photosite.sims.benches.stimulus import dc, pwl, steps
from photosite.sims.deck import Conditions, Deck
from photosite.sims.lazy import cached_property

POWER_UP = 2e-6
"""A schedule waits this long before its first step. Latches have no operating point to start
from, so the supplies ramp up from nothing."""
OPTIONS = "method=gear gmin=1e-18 abstol=1e-13 chgtol=1e-13"
"""The default gmin leaks more than a pixel's dark current. A larger chgtol lets one step pass
both phases of a clock, and latches then fall either way. `bypass` loses charge in an exposure."""
_CONVERTER = "Xconverters_"
_CONVERTER_NET = re.compile(r"X?converters_.*|adc_.*|avdd|b\d+")
_LIGHT_SCALE = 1e-12
_FLOOR = 25e-3
"""Volts over which photocurrent stops as a diode empties, where ngspice's model would stall."""


class Element(NamedTuple):
    """A device or a parasitic."""

    name: str
    nets: tuple[str, ...]
    rest: str

    def spice(self) -> str:
        return " ".join(
            (self.name, *("0" if net == "vss" else net for net in self.nets), self.rest)
        )

    def rewired(self, nets: Mapping[str, str]) -> "Element":
        return self._replace(nets=tuple(nets.get(net, net) for net in self.nets))


def pixel_net(row: int, column: int, net: str = "pd") -> str:
    return f"pixel_{row}_{column}_{net}"


def light(net: str, amperes: float | Sequence[tuple[float, float]]) -> list[str]:
    """Photocurrent out of `net`: steady, or changing to each (time, amperes) from none."""
    fading = f"tanh(v({net})/{_FLOOR:g})"
    if isinstance(amperes, int | float):
        return [f"blight_{net} {net} 0 i={amperes:.9g}*{fading}"]
    shape = steps(f"light_{net}", 0.0, ((at, now / _LIGHT_SCALE) for at, now in amperes), EDGE)
    return [shape, f"blight_{net} {net} 0 i={_LIGHT_SCALE:g}*v(light_{net})*{fading}"]


@dataclass(frozen=True)
class Rig:
    setup: Setup[Any]
    pins: Mapping[str, Role]
    """Of the small array."""
    nominal: Mapping[str, float]
    """Volts on each supply and reference pin."""
    options: str = OPTIONS

    @classmethod
    def of(
        cls,
        setup: Setup[Any],
        pins: Mapping[str, Role],
        nominal: Mapping[str, float],
        options: str = OPTIONS,
    ) -> Self:
        """With one seed for all users' seeds, so that they share the fit in the cache."""
        unseeded = replace(setup.conditions, seed=Conditions.seed)
        return cls(replace(setup, conditions=unseeded), pins, nominal, options)

    def level(self, pin: str) -> float:
        return self.nominal[pin] * self.setup.conditions.supply_scale

    @cached_property
    def _parsed(self) -> tuple[str, list[Element]]:
        cells, body = re.split(rf"^\.subckt {DUT} .*\n", self.setup.subcircuit, flags=re.MULTILINE)
        elements = []
        for line in body.splitlines()[:-1]:
            name, *words = line.split()
            count = sum("=" not in word for word in words) - 1
            elements.append(Element(name, tuple(words[:count]), " ".join(words[count:])))
        return cells, _without_converters(elements)

    @property
    def elements(self) -> list[Element]:
        return self._parsed[1]

    def cut(self, free: Collection[str]) -> list[Element]:
        """All that touches the `free` nets, wiring included."""
        wanted = set(free)
        return [each for each in self.elements if not wanted.isdisjoint(each.nets)]

    def buffer_nets(self, pin: str) -> set[str]:
        """The nets inside a logic input's buffer."""
        nets = (net for each in self.elements for net in each.nets)
        return {net for net in nets if net.startswith(f"input_{pin}_")}

    def array_deck(
        self,
        name: str,
        schedule: Schedule,
        lines: Iterable[str],
        save: Iterable[str],
        *,
        elements: Sequence[Element] | None = None,
        **conditions: Any,
    ) -> Deck:
        """The whole array through `schedule`, with the light, bias and loads in `lines`."""
        used = {net for each in self.elements for net in each.nets}
        inputs = (pin for pin, role in self.pins.items() if role == "input" and pin in used)
        bench = [
            *(pwl(pin, [(0, 0), (POWER_UP / 2, self.level(pin))]) for pin in self.nominal),
            *(schedule.source(pin, self.level("dvdd")) for pin in inputs),
            *lines,
        ]
        analysis = f"{transient(schedule)} uic"
        deck = self._deck(name, elements or self.elements, bench, analysis, save, conditions)
        return replace(deck, patience=4)

    def block_deck(
        self,
        name: str,
        elements: Sequence[Element],
        lines: Sequence[str],
        analysis: str,
        save: Iterable[str],
        *,
        free: Collection[str],
        **conditions: Any,
    ) -> Deck:
        """A cut, on steady supplies. Nets that are neither `free` nor in `lines` are grounded."""
        kept = {*free, *self.nominal, *(word for line in lines for word in line.split()[1:3])}
        others = {net: "vss" for each in elements for net in each.nets if net not in kept}
        grounded = [each.rewired(others) for each in elements]
        bench = [*(dc(pin, self.level(pin)) for pin in self.nominal), *lines]
        return self._deck(name, grounded, bench, analysis, save, conditions)

    def capacitance(self, name: str, net: str, level: float, elements: Sequence[Element]) -> float:
        """The farads that `elements` put on `net` at `level`, with other nets held still."""
        analysis, current = f".ac lin 1 {FREQUENCY:g} {FREQUENCY:g}", f"i(v{net})"
        deck = self.block_deck(name, elements, [probe(net, level)], analysis, [current], free=())
        return float(-self.setup.run(deck)[current][0].imag / OMEGA)

    def _deck(
        self,
        name: str,
        elements: Sequence[Element],
        bench: Sequence[str],
        analysis: str,
        save: Iterable[str],
        conditions: Mapping[str, Any],
    ) -> Deck:
        devices = [each.spice() for each in elements if len(set(each.nets)) > 1]
        deck = self.setup.deck(name, [], analysis, list(save), **conditions)
        body = [self._parsed[0], f".option {self.options}", *devices, *bench]
        return replace(deck, body="\n".join(body))


def shorted(elements: Sequence[Element], switches: Collection[str], net: str) -> list[Element]:
    """With wires for these closed switches, which all lead to `net`.

    Noise decks need this: the models' channel noise goes negative where no current flows.
    """
    names = {f"X{name}" for name in switches}
    ends = {each.nets[end]: net for each in elements if each.name in names for end in (0, 2)}
    return [each.rewired(ends) for each in elements if each.name not in names]


def thinned(elements: Iterable[Element], analog: re.Pattern[str], weak: float) -> list[Element]:
    """With each coupling under `weak` farads taken to ground, unless it touches an `analog` net.

    Couplings among logic fill ngspice's matrix, and are most of an extracted array's time.
    """
    kept, grounded = [], defaultdict[str, float](float)
    for each in elements:
        is_weak = each.name.startswith("C") and float(each.rest) < weak
        if is_weak and not any(map(analog.fullmatch, each.nets)):
            for net in each.nets:
                grounded[net] += float(each.rest)
        else:
            kept.append(each)
    return kept + [Element(f"cweak_{x}", (x, "vss"), f"{grounded[x]:.6g}") for x in grounded]


def _without_converters(elements: Sequence[Element]) -> list[Element]:
    """One conversion takes minutes, so only each ADC's hold capacitor stays, with its switch on."""

    def stand_in(net: str) -> str:
        if not _CONVERTER_NET.fullmatch(net) or net.endswith("_hold"):
            return net
        return "vddh" if net.endswith("_lift_in") else "vss"

    if not any(each.name.startswith(_CONVERTER) for each in elements):
        return list(elements)
    return [
        each.rewired({net: stand_in(net) for net in each.nets})
        for each in elements
        if not each.name.startswith(_CONVERTER) or re.search("_switch_in|_hold_unit", each.name)
    ]


def transient(schedule: Schedule) -> str:
    """The analysis that runs to the end of `schedule`."""
    return f".tran {EDGE:g} {schedule.now:.12g} 0 {schedule.now / 50:.4g}"
