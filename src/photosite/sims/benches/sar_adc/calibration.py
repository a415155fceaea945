"""Letting the circuit calibrate itself, and reading back what it stored."""

from dataclasses import dataclass

import numpy as np

from photosite.circuits.sar_adc.analog import RAMP_STEP
from photosite.circuits.sar_adc.parameters import WINDOW_BITS
from photosite.results import Plot
from photosite.sims.benches.sar_adc.decks import Rig, Words
from photosite.sims.benches.stimulus import crossings, dc, trace

RAMP_PATIENCE = 6
"""The run allows for a ramp this many times slower than typical."""


@dataclass(frozen=True)
class Calibration:
    words: Words
    seconds: float | None
    """None if it did not finish."""
    plot: Plot


def calibrate(rig: Rig) -> Calibration:
    """Run the calibration in the mixed basis, from an empty store."""
    p, middle = rig.adc.p, rig.adc.supply / 2
    climbing = 3 * RAMP_PATIENCE * (p.words / p.pieces * (1 << p.bits) / RAMP_STEP + p.words)
    reading = 2 * p.averaging * (1 + WINDOW_BITS + p.fraction_bits + p.word_bits) + 1
    stored = rig.stored_nets()
    deck = rig.deck(
        "calibration",
        "mixed",
        source=dc("in", p.input_range / 2),
        words=(0,) * p.words,
        slots=2 * p.slots + climbing + p.words * reading,
        watch=["valid", "erase", "ramp", "hold", *(net for word in stored for net in word)],
        calibrate=True,
    )
    (waves,) = rig.run_mixed([deck], [1])
    start, ends = crossings(waves, "v(erase)", middle, rising=True)[0], rig.ends(waves)
    end = ends[-1] if ends.size else waves.axis[-1]
    plot = Plot(
        title="Calibration",
        x_label="Time",
        x_unit="s",
        y_label="Voltage",
        y_unit="V",
        series=[trace(net, waves, f"v({net})", start, end) for net in ("ramp", "hold")],
        caption="The ramp climbs until the column locks, and waits while the boundary is read.",
    )
    words = tuple(int(rig.number(waves, word, np.array(waves.axis[-1]))) for word in stored)
    return Calibration(words, float(end - start) if ends.size else None, plot)
