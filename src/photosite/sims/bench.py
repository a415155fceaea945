"""What a test bench is given, and what it is."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Generic, TypeVar

import numpy as np

from photosite.circuits.netlist import Circuit
from photosite.circuits.parameters import Parameters
from photosite.errors import UnmeasuredError
from photosite.pdk.settings import Process
from photosite.results import Findings
from photosite.sims.deck import Conditions, Deck, Simulator, Waveforms

ParametersT = TypeVar("ParametersT", bound=Parameters)

DUT = "dut"
"""The name of the subcircuit under test in every deck."""


@dataclass(frozen=True)
class Surroundings:
    """The wiring of one cell in the middle of an array, per pitch, without its devices.

    Nets are the cell's ports. The cell on the right has "next.PORT" and the one above
    "above.PORT", for those ports that are not joined to this cell's by abutment.
    """

    capacitance: Mapping[str, float]
    """Farads from each port to everything else."""
    couplings: Mapping[tuple[str, str], float]
    """Farads from a port (first) to another net. Pairs that do not couple are left out."""
    resistance: Mapping[str, float]
    """Ohms from edge to edge of each line that crosses the cell."""


@dataclass(frozen=True)
class Setup(Generic[ParametersT]):
    """One design at one set of conditions, ready to be measured."""

    parameters: ParametersT
    circuit: Circuit
    """For a sensor, the flat netlist of its specimen; `parameters` stay those of the full size."""
    subcircuit: str
    """The SPICE text of subcircuit `DUT`: the schematic, or the extracted layout.

    Both have the circuit's ports, in order, and its names for inner nets.
    """
    post_layout: bool
    conditions: Conditions
    process: Process
    simulator: Simulator
    surroundings: Surroundings | None = None
    """Known after layout. For a sensor, those of one pixel."""
    part: Callable[[str, Parameters], "Setup[Any]"] | None = None
    """Sets up another kind that this design contains, by name, at the same stage."""
    attachments: dict[str, str | bytes] = field(default_factory=dict)
    shared: dict[str, Any] = field(default_factory=dict, init=False)
    """Where benches keep costly work that others of the same run need too."""

    def at(self, conditions: Conditions, simulator: Simulator) -> "Setup[ParametersT]":
        """The same design and parts, at other conditions and with nothing measured yet."""
        moved = replace(self, conditions=conditions, simulator=simulator, attachments={})
        if (build := self.part) is None:
            return moved
        # A part's fit does not depend on the user's seed, so the cache keeps one for all.
        unseeded = replace(conditions, seed=Conditions.seed)
        return replace(moved, part=lambda kind, p: build(kind, p).at(unseeded, simulator))

    def random(self, purpose: str) -> np.random.Generator:
        """Draws that the seed decides, and that no draw for another purpose disturbs."""
        return np.random.default_rng([abs(self.conditions.seed), *purpose.encode()])

    def attach(self, filename: str, content: str | bytes) -> None:
        """Add a file to the run's output folder, or to a folder in it."""
        self.attachments[filename] = content

    def instance(self, name: str = "dut", nets: Mapping[str, str] | None = None) -> str:
        """An instance line. Ports that `nets` leaves out keep their names; `vss` is ground."""
        wiring = {"vss": "0", **(nets or {})}
        return f"x{name} {' '.join(wiring.get(port, port) for port in self.circuit.ports)} {DUT}"

    def deck(
        self, name: str, lines: list[str], analysis: str, save: list[str], **conditions: Any
    ) -> Deck:
        """A deck of the subcircuit and `lines`, at this setup's conditions with any changes."""
        return Deck(
            name=f"{name}_post_layout" if self.post_layout else name,
            body="\n".join([self.subcircuit, *lines]),
            analysis=analysis,
            save=tuple(save),
            conditions=replace(self.conditions, **conditions),
        )

    def run(self, deck: Deck) -> Waveforms:
        return self.simulator.run_all([deck])[0]


@dataclass(frozen=True)
class Bench(Generic[ParametersT]):
    """A named measurement of a kind."""

    name: str
    measure: Callable[[Setup[ParametersT]], Findings]
    metrics: Mapping[str, str]
    """The unit of each metric that it can report, so that limits are checked before it runs."""
    in_sweeps: bool = True
    """Whether a sweep runs it at every point, unless the plan chooses its benches."""
    needs_layout: bool = False
    """Whether it runs only on the extracted layout."""
    check: Callable[[ParametersT], object] | None = None
    """Raises InputError, before anything is simulated, if the bench could not run."""
    schematic_only: Collection[str] = ()
    layout_only: Collection[str] = ()
    """Those of its metrics that one stage alone can give."""

    def run(self, setup: Setup[ParametersT]) -> Findings:
        """Measure. If that needs a figure that could not be measured, no metric has a number."""
        try:
            return self.measure(setup)
        except UnmeasuredError as error:
            promised = self.promises(post_layout=setup.post_layout)
            return Findings(unmeasured={n: str(error) for n in self.metrics if n in promised})

    def promises(self, *, post_layout: bool) -> set[str]:
        """The metrics that a working circuit gives at this stage."""
        return set(self.metrics).difference(
            self.schematic_only if post_layout else self.layout_only
        )
