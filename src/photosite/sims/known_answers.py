"""Small circuits whose answers are known, which prove an ngspice or a model library."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from photosite.pdk import devices
from photosite.pdk.library import Library, find_library
from photosite.pdk.settings import Process
from photosite.sims.compose import compose, incomplete, waveforms
from photosite.sims.deck import Conditions, Deck, Waveforms
from photosite.sims.job import Job, Outcome

TOLERANCE = 0.03
"""SKY130's two sets of models agree to within this. A fault of units is far beyond it."""

Run = Callable[[Job], Outcome]

_SECONDS = 120.0
_FREQUENCY = 1e3
_FIVE_BY_FIVE = "area=25e12 perim=20e6"
_GATE = """\
va a 0 pwl(0 0 1n 0 1.01n 1)
ain [a] [ea] from_analog
agate [ea ea] ey gate
aout [ey] [y] to_analog
rload y 0 1k
.model from_analog adc_bridge(in_low=0.5 in_high=0.5 rise_delay=1p fall_delay=1p)
.model gate d_nand(rise_delay=4n fall_delay=2n)
.model to_analog dac_bridge(out_low=0 out_high=1 t_rise=10p t_fall=10p)"""


@dataclass(frozen=True)
class KnownAnswer:
    """A deck, how to read one figure from it, and what that figure must be."""

    name: str
    device: str
    """The library's subcircuit that it proves, if any."""
    deck: Deck
    read: Callable[[Waveforms], float]
    expected: float
    unit: str
    needs: str = ""
    """What is likely to be lacking if the deck does not run."""

    def measure(self, run: Run, library: Library) -> float:
        """The figure; or WrongAnswerError, with the cause."""
        outcome = run(_job(self.deck, library))
        if cause := incomplete(self.deck, outcome):
            hint = f", which needs {self.needs}" if self.needs else ""
            raise WrongAnswerError(f"it cannot simulate {self.name}{hint} ({cause.rstrip('.')})")
        found = self.read(waveforms(self.deck, outcome))
        if not abs(found / self.expected - 1) <= TOLERANCE:
            raise WrongAnswerError(
                f"{self.name} is {found:.4g} {self.unit}, but must be {self.expected:.4g}"
            )
        return found


class WrongAnswerError(Exception):
    """A known answer did not come out."""


@cache
def _job(deck: Deck, library: Library) -> Job:
    return compose(deck, library, _SECONDS).job


def _capacitance(name: str, device: str, sizes: str, femtofarads: float) -> KnownAnswer:
    def read(waves: Waveforms) -> float:
        return float(-1e15 * waves["i(vk)"][0].imag / (2 * math.pi * _FREQUENCY))

    body, analysis = f"vk k 0 1 ac 1\nx1 0 k {device} {sizes}", f"{_FREQUENCY:g}"
    deck = Deck("known", body, f".ac lin 1 {analysis} {analysis}", ("i(vk)",), Conditions())
    return KnownAnswer(name, device, deck, read, femtofarads, "fF")


def _junction(zero_bias: float, potential: float, grading: float) -> float:
    """A depletion capacitance at 1 V of reverse bias."""
    return float(zero_bias / (1 + 1 / potential) ** grading)


def _gate_delay(waves: Waveforms) -> float:
    """Nanoseconds from the input's rise to the output's fall; 0 if it is never high."""
    high = np.flatnonzero(waves["v(y)"] > 0.5)
    return float(1e9 * waves.axis[high[-1]] - 1.005) if high.size else 0.0


# The diodes' figures follow from the foundry's coefficients for the bottom and for the sidewall.
DIODE = _capacitance(
    "the capacitance of a 5 x 5 um diode at 1 V",
    devices.DIFFUSION_DIODE,
    _FIVE_BY_FIVE,
    25 * _junction(1.35, 0.729, 0.44) + 20 * _junction(0.036, 0.2, 0.0009),
)
DARK_CURRENT = KnownAnswer(
    "the dark current of a 5 x 5 um diode at 30 C",
    devices.DIFFUSION_DIODE,
    Deck(
        "known",
        f"vk k 0 1\nx1 0 k {devices.DIFFUSION_DIODE} {_FIVE_BY_FIVE}\n.option gmin=1e-18",
        ".op",
        ("i(vk)",),
        Conditions(temperature=30),
    ),
    lambda waves: float(-1e15 * waves["i(vk)"][0]),
    25 * 2.75 + 20 * 0.6,
    "fA",
)
NWELL_DIODE = _capacitance(
    "the capacitance of a 5 x 5 um n-well diode at 1 V",
    devices.NWELL_DIODE,
    _FIVE_BY_FIVE,
    25 * _junction(0.09155, 0.5348, 0.4509) + 20 * _junction(0.5822, 0.5348, 0.2433),
)
MIM = _capacitance(
    "a 10 x 10 um MiM capacitor", devices.MIM, "w=10 l=10", 1e15 * devices.mim_capacitance(10, 10)
)
GATE = KnownAnswer(
    "the delay of an XSPICE gate",
    "",
    Deck("known", _GATE, ".tran 0.02n 5n", ("v(y)",), Conditions()),
    _gate_delay,
    2.0,
    "ns",
    needs="the code models that its spinit file loads",
)
OF_NGSPICE = (DIODE, DARK_CURRENT, MIM, GATE)
OF_MODELS = (DIODE, DARK_CURRENT, NWELL_DIODE, MIM)


def reference_library() -> Library:
    """The models that ngspice is proved with, whichever the project uses."""
    return find_library(Process())
