"""Driving the pixel through a series of frames, and reading each as a column would.

A frame is an exposure and then a read. The light is off during the read, so a frame collects
exactly the electrons asked for however slow the column is.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import constants

from photosite.circuits.pixel import PixelParameters
from photosite.sims.benches.pixel.fixture import PixelSetup, columns, control_levels
from photosite.sims.benches.stimulus import sample, steps
from photosite.sims.deck import Deck, Waveforms

Array = NDArray[np.float64]
Windows = Mapping[str, Sequence[tuple[float, float]]]
"""For each control, the times at which it turns active and returns to rest."""

PULSE = 1e-6
EDGE = 50e-9
GAP = 4 * EDGE
_LIGHT_SCALE = 1e-12
"""Amperes of photocurrent per volt of the source that shapes it."""
_FLOOR = 25e-3
"""Volts over which the photocurrent stops as `pd` reaches ground, well past full well.

ngspice's diode charge jumps at 0.1 to 0.3 V of forward bias, and a transient can stall there.
"""


@dataclass(frozen=True)
class Read:
    """One row time, counted from its start."""

    windows: Windows
    reference_at: float
    """When the reset level is sampled."""
    level_at: float
    """When the exposed level is sampled."""
    length: float

    @classmethod
    def of(cls, p: PixelParameters) -> "Read":
        # Long enough for the load to slew the column across the whole supply.
        settle = PULSE + p.column_capacitance * p.supply / p.load_current
        if p.sense_node == "pd":
            level = settle
            reset = (level + GAP, level + GAP + PULSE)
            reference = reset[1] + settle
            end = reference + GAP
            windows = {"reset": [reset], "column_reset": [(reset[0], reset[1] + GAP)]}
            return cls({"select": [(0.0, end)], **windows}, reference, level, end + GAP)
        # The reset outlasts the column's rise, which would otherwise lift the small sense node.
        reference = 2 * settle
        transfer = (reference + GAP, reference + GAP + PULSE)
        level = transfer[1] + settle
        # The collector is then emptied through the reset transistor, against lag.
        flush = (level + GAP, level + GAP + PULSE)
        end = flush[1] + 2 * GAP
        windows = {
            "reset": [(GAP, settle), (flush[0], flush[1] + GAP)],
            "transfer": [transfer, flush],
            "photogate": [transfer, flush],
        }
        return cls({"select": [(0.0, end)], **windows}, reference, level, end + GAP)


@dataclass(frozen=True)
class Frames:
    """A read that resets a flooded pixel, and then one frame for each count of `electrons`."""

    setup: PixelSetup
    electrons: Sequence[float]

    @property
    def read(self) -> Read:
        return Read.of(self.setup.parameters)

    @property
    def exposure(self) -> float:
        return self.setup.parameters.integration_time

    @property
    def period(self) -> float:
        return self.read.length + self.exposure + GAP

    @property
    def read_starts(self) -> Array:
        """When each frame's read begins."""
        return GAP + self.period * np.arange(1, len(self.electrons) + 1, dtype=float)

    @property
    def floating_nets(self) -> list[str]:
        """The pixel's inner nets. A deck saves those of its first pixel."""
        circuit = self.setup.circuit
        nets = {net for m in circuit.mosfets.values() for net in (m.source, m.drain)}
        return sorted(nets - set(circuit.ports))

    def deck(
        self,
        name: str,
        outputs: Mapping[str, str] | None = None,
        extra: Windows | None = None,
        **conditions: Any,
    ) -> Deck:
        """The frames, for the pixel `dut` on `out` or each of `outputs`, with `extra` pulses."""
        setup, outputs = self.setup, dict(outputs or {"dut": "out"})
        lines = [*columns(setup, outputs), *self._controls(extra or {}), self._light()]
        floating = self.floating_nets
        for pixel, output in outputs.items():
            fading = f"tanh(v(x{pixel}.pd)/{_FLOOR:g})"
            lines.append(f"blight_{pixel} x{pixel}.pd 0 i={_LIGHT_SCALE:g}*v(light)*{fading}")
            lines.append(f".ic v({output})=0 " + " ".join(f"v(x{pixel}.{n})=0" for n in floating))
        save = [f"v({net})" for net in (*outputs.values(), *control_levels(setup))]
        save += [f"v(x{next(iter(outputs))}.{net})" for net in floating]
        stop = self.read_starts[-1] + self.read.length
        analysis = f".tran {EDGE:g} {stop:.12g} 0 {self.period / 4:.4g}"
        return setup.deck(name, lines, analysis, save, **conditions)

    def references(self, waves: Waveforms, vector: str = "v(out)") -> Array:
        return sample(waves, vector, self.read_starts + self.read.reference_at)

    def levels(self, waves: Waveforms, vector: str = "v(out)") -> Array:
        return sample(waves, vector, self.read_starts + self.read.level_at)

    def signals(self, waves: Waveforms, vector: str = "v(out)") -> Array:
        """Each frame's reset level minus its exposed level: what double sampling gives."""
        return self.references(waves, vector) - self.levels(waves, vector)

    def _controls(self, extra: Windows) -> list[str]:
        sources = []
        for net, (rest, active) in control_levels(self.setup).items():
            windows = [
                (start + on, start + off)
                for start in (GAP, *self.read_starts)
                for on, off in self.read.windows[net]
            ]
            windows = sorted([*windows, *extra.get(net, ())])
            changes = [change for on, off in windows for change in ((on, active), (off, rest))]
            sources.append(steps(net, rest, changes, EDGE))
        return sources

    def _light(self) -> str:
        changes = []
        for start, count in zip(self.read_starts, self.electrons, strict=True):
            current = count * constants.e / self.exposure
            changes += [(start - GAP - self.exposure, current / _LIGHT_SCALE), (start - GAP, 0.0)]
        return steps("light", 0.0, changes, EDGE)
