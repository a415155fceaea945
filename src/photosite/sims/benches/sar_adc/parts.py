"""The analog part of the ADC under test, cut from its schematic or extracted subcircuit."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from photosite.circuits.netlist import Capacitor, Gate, Mosfet
from photosite.circuits.sar_adc.parameters import SUPPLY, SarAdcParameters
from photosite.sims.bench import DUT, Setup
from photosite.sims.deck import Deck
from photosite.sims.lazy import cached_property

AdcSetup = Setup[SarAdcParameters]
PATIENCE = 6
"""A calibration, or one conversion in transistors, takes minutes."""
LOGIC_INSTANCES = ("xcolumn", "xcontrol")
"""How the names of gates start, and after extraction those of their transistors."""
SWITCH_LINES = ("reset", "drain", "sample", "boost")
"""What a switch injects as it opens depends on the edge and the strength of these lines."""


@dataclass(frozen=True)
class Adc:
    setup: AdcSetup
    label: str = ""
    """Tells its decks from those of another sample in the same run."""

    def deck(
        self, name: str, lines: list[str], analysis: str, save: list[str], *, whole: bool
    ) -> Deck:
        """A deck of the `whole` subcircuit and `lines`, or of only its analog part and `lines`."""
        deck = self.setup.deck("_".join(filter(None, (self.label, name))), lines, analysis, save)
        deck = replace(deck, patience=PATIENCE)
        return deck if whole else replace(deck, body="\n".join([*self.analog_lines, *lines]))

    @property
    def p(self) -> SarAdcParameters:
        return self.setup.parameters

    @property
    def supply(self) -> float:
        return SUPPLY * self.setup.conditions.supply_scale

    @cached_property
    def analog_nets(self) -> set[str]:
        nets = set()
        for device in self.setup.circuit.devices:
            if isinstance(device, Mosfet):
                nets |= {device.drain, device.gate, device.source, device.bulk}
            elif isinstance(device, Capacitor):
                nets |= {device.top, device.bottom}
        return nets

    @cached_property
    def controls(self) -> list[str]:
        """The analog nets that gates drive."""
        outputs = (gate.pins[-1][1] for gate in self.setup.circuit.gates)
        return [net for net in outputs if net in self.analog_nets]

    @cached_property
    def drivers(self) -> list[Gate]:
        """The cells that stay transistors in the mixed basis."""
        return [gate for gate in self.setup.circuit.gates if gate.pins[-1][1] in SWITCH_LINES]

    @cached_property
    def analog_lines(self) -> list[str]:
        """The analog devices and their wiring, as top-level lines with `vss` on ground.

        Their order is the same in every deck, and so is each one's mismatch for a given seed.
        """
        return list(self._analog_lines())

    def _analog_lines(self) -> Iterator[str]:
        text = self.setup.subcircuit.lower().replace("\n+", " ")
        ideal = {"0", "vdd", "vref", *self.controls}.difference(SWITCH_LINES)
        for line in text.partition(f".subckt {DUT} ")[2].splitlines()[1:]:
            name, *words = line.split() or ["*"]
            if name[0] == "x" and not name.startswith(LOGIC_INSTANCES):
                yield " ".join([name, *("0" if word == "vss" else word for word in words)])
            elif name[0] == "c":
                ends = [net if net in self.analog_nets - {"vss"} else "0" for net in words[:2]]
                if set(ends) - ideal:
                    yield " ".join([name, *ends, *words[2:]])
