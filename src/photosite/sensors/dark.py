"""A photodiode's leakage, and how much of the range it takes when the sensor is hot."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from scipy import constants

from photosite.results import Findings
from photosite.sensors.rig import Rig
from photosite.sims.bench import Bench, Setup
from photosite.sims.benches.figures import Figures
from photosite.sims.benches.stimulus import dc

HOT = 85.0
FIGURES = Figures(
    "model",
    hot_dark_signal=("%", f"Of full scale: a reset diode's leakage in an exposure at {HOT:g} °C"),
)


def leakage(rig: Rig, nets: Sequence[str], level: float, **conditions: Any) -> float:
    """Electrons a second out of the diode, the first of `nets`, which are all held at `level`."""
    name, current = "dark_current_hot" if conditions else "dark_current", f"i(v{nets[0]})"
    held = [dc(net, level) for net in nets]
    deck = rig.block_deck(name, rig.cut(nets[:1]), held, ".op", [current], free=(), **conditions)
    return float(-rig.setup.run(deck)[current][0] / constants.e)


class Exposure(NamedTuple):
    """A pixel's longest."""

    rig: Rig
    nets: Sequence[str]
    """As for `leakage`."""
    seconds: float
    full_scale: float
    """Electrons."""


def bench(exposure: Callable[[Setup[Any]], Exposure]) -> Bench[Any]:
    def measure(setup: Setup[Any]) -> Findings:
        rig, nets, seconds, full_scale = exposure(setup)
        filled = leakage(rig, nets, rig.level("vdd"), temperature=HOT) * seconds / full_scale
        note = f"At {HOT:g} °C the dark current alone fills the range within an exposure."
        metrics = FIGURES.measured(hot_dark_signal=100 * filled)
        return Findings(metrics=metrics, notes=[note] if filled >= 1 else [])

    return Bench("dark", measure, FIGURES.units, in_sweeps=False)
