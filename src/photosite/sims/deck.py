"""One simulation: what goes in and what comes out."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, Protocol

from numpy.typing import NDArray

ModelSet = Literal["fast", "stock"]


@dataclass(frozen=True)
class Conditions:
    """The process, supply and temperature that a circuit is simulated at."""

    corner: str = "tt"
    temperature: float = 27.0
    """Celsius."""
    supply_scale: float = 1.0
    """Benches multiply their nominal supply by this."""
    mismatch: bool = False
    process_variation: bool = False
    seed: int = 1
    """Selects the sample when `mismatch` or `process_variation` is on."""
    models: ModelSet = "fast"

    @property
    def thermal_energy(self) -> float:
        """kT in joules."""
        from scipy import constants  # Here, so that importing a deck stays quick.

        return float(constants.k * (self.temperature + constants.zero_Celsius))


@dataclass(frozen=True)
class Deck:
    """A test bench with one analysis; the runner adds models, temperature and seed."""

    name: str
    """Unique in a run, and the stem of the file in `decks/`."""
    body: str
    """Subcircuits, sources, loads and any `.option` or `.ic` lines."""
    analysis: str
    """One line, such as ".tran 1n 1u"."""
    save: tuple[str, ...]
    """The vectors to keep, such as "v(out)", "v(xdut.pd)" or "i(vdd)"."""
    conditions: Conditions
    patience: float = 1.0
    """For a deck that is known to be long: how many times the usual time limit it gets."""


@dataclass(frozen=True)
class Waveforms:
    """The result of a deck that ran to its end."""

    axis: NDArray[Any]
    """Time, frequency or the swept value; one zero for an operating point."""
    vectors: dict[str, NDArray[Any]]
    """By the names in the deck's `save`. Complex in an AC analysis."""

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self.vectors[name]


class Simulator(Protocol):
    def run_all(self, decks: Sequence[Deck]) -> list[Waveforms]:
        """Simulate the decks, perhaps in parallel; raise ToolError if one fails."""
        ...
