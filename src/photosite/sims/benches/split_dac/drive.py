"""How the benches power the DAC and step its code."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

from photosite.circuits.split_dac import SUPPLY, SplitDacParameters
from photosite.sims.bench import Setup
from photosite.sims.benches.stimulus import dc, sample, settling_time, steps

DacSetup = Setup[SplitDacParameters]

EDGE = 0.2e-9
"""Seconds: the rise and fall time of the bits and of `reset`."""
HOLD = 8
"""How long a code is held before it is read, in multiples of `settled_time`."""
SETTLED_LSB = 0.002
"""What one bottom plate may still add to `out` when a level counts as final."""
REACHED_LSB = 0.1
"""How far off that level may be: when hot, leakage leaves a drop across a closed switch."""
SLOWEST_SWITCH = 1e7
"""Seconds per farad of load after which a switch has failed: ten time constants of 1 MΩ."""
DEAD = "The DAC's output does not rise with the code"

# The default gmin leaks as much as the reset switch, and the default chgtol is a whole unit
# capacitor's charge. Gear's method does not ring on nodes that settled long ago.
LEVEL_OPTIONS = ".option method=gear gmin=1e-15"
WAVEFORM_OPTIONS = f"{LEVEL_OPTIONS} reltol=1e-4 chgtol=1e-17"


@dataclass(frozen=True)
class Phase:
    """A stretch of time with one code on the inputs."""

    start: float
    end: float
    code: int
    reset: bool


class Schedule:
    """Phases, one after the other. The DAC starts at code 0 and in reset."""

    def __init__(self) -> None:
        self.phases: list[Phase] = []

    @property
    def end(self) -> float:
        return self.phases[-1].end if self.phases else 0.0

    def hold(self, code: int, duration: float, *, reset: bool = False) -> Phase:
        self.phases.append(Phase(self.end, self.end + duration, code, reset))
        return self.phases[-1]

    def restart(self, duration: float) -> Phase:
        """Reset at code 0 and let go; return the phase in which `out` holds the zero level."""
        self.hold(0, duration, reset=True)
        return self.hold(0, duration)


def supply(setup: DacSetup) -> float:
    return SUPPLY * setup.conditions.supply_scale


def controls(setup: DacSetup, phases: Sequence[Phase], edge: float = EDGE) -> list[str]:
    """The sources on `vdd`, `reset` and the bits."""
    high = supply(setup)
    bits = [
        steps(f"d{bit}", 0.0, [(at.start, high * (at.code >> bit & 1)) for at in phases], edge)
        for bit in range(setup.parameters.bits)
    ]
    reset = steps("reset", high, [(at.start, high * at.reset) for at in phases], edge)
    return [dc("vdd", high), reset, *bits]


def bench_lines(setup: DacSetup, phases: Sequence[Phase], edge: float = EDGE) -> list[str]:
    """One DAC on an ideal reference, with nothing on `out`."""
    reference = dc("vref", setup.parameters.reference)
    return [setup.instance(), reference, *controls(setup, phases, edge)]


def _largest_load(setup: DacSetup) -> float:
    """Farads: a bound on what one bit's switch has to charge."""
    return 50e-15 + sum(unit.capacitance for unit in setup.circuit.capacitors.values())


def settled_time(setup: DacSetup) -> tuple[float, list[str]]:
    """How long a code must be held for its level to be final, and a note if none is enough.

    It is judged on the bottom plates: their end values are known, while `out` droops.
    """
    p = setup.parameters
    patience = SLOWEST_SWITCH * _largest_load(setup)
    schedule = Schedule()
    schedule.restart(10 * EDGE)
    half = 1 << (p.bits - 1)
    phases = [schedule.hold(code, patience) for code in (2 * half - 1, 0, half, half - 1)]
    plates = [f"v(xdut.bottom{bit})" for bit in range(p.bits)]
    lines = [*bench_lines(setup, schedule.phases), WAVEFORM_OPTIONS]
    analysis = f".tran {EDGE:g} {schedule.end:.12g} 0 {patience / 20:g}"
    waves = setup.run(setup.deck("dac_switches", lines, analysis, plates))
    times, misses = [], []
    for phase, (bit, plate) in product(phases, enumerate(plates)):
        lsb = p.reference / (1 << bit)
        times.append(settling_time(waves, plate, phase.start, phase.end, SETTLED_LSB * lsb))
        wanted = p.reference * (phase.code >> bit & 1)
        misses.append(abs(sample(waves, plate, phase.end) - wanted) / lsb)
    if max(misses) < REACHED_LSB:
        return max(*times, 5 * EDGE), []
    return patience, [
        f"The DAC's switches do not settle within {patience * 1e6:.3g} µs at these conditions; "
        "its levels are read at that time."
    ]
