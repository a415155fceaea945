"""How pixels differ under mismatch, with and without correlated double sampling (CDS)."""

import numpy as np

from photosite.results import Findings, Plot
from photosite.sims.bench import Bench
from photosite.sims.benches.figures import Figures
from photosite.sims.benches.pixel.fixture import PixelSetup
from photosite.sims.benches.pixel.frames import Array, Frames
from photosite.sims.benches.pixel.response import characterize
from photosite.sims.benches.sampling import histogram, sample_seeds

DECKS, PIXELS_PER_DECK = 8, 8
SAMPLES = DECKS * PIXELS_PER_DECK
FIGURES = Figures(
    "transistor",
    fpn_without_cds=("V", f"Spread (σ) of the dark level over {SAMPLES} pixels and their loads"),
    fpn_with_cds=("V", "The same after the reset level is subtracted"),
    gain_fpn=("%", "Spread (σ) of the signal above dark at half a well"),
)
NOTE = (
    "SKY130's mismatch models vary transistor thresholds only. Spread in diode area, capacitance, "
    "dark current and quantum efficiency is not in the fixed-pattern noise."
)


def measure(setup: PixelSetup) -> Findings:
    response = characterize(setup)
    if isinstance(response, str):
        return Findings(unmeasured=FIGURES.unmeasured(response))
    frames = Frames(setup, [response.full_well / 2, 0.0])
    outputs = {f"dut{index}": f"out{index}" for index in range(PIXELS_PER_DECK)}
    runs = setup.simulator.run_all(
        [
            frames.deck(f"fixed_pattern_{seed}", outputs, mismatch=True, seed=seed)
            for seed in sample_seeds(setup.conditions.seed, DECKS)
        ]
    )
    vectors = [f"v({net})" for net in outputs.values()]
    levels = np.array([[frames.levels(waves, vector) for vector in vectors] for waves in runs])
    signals = np.array([[frames.signals(waves, vector) for vector in vectors] for waves in runs])
    raw, dark, lit = levels[..., 1], signals[..., 1], signals[..., 0] - signals[..., 1]
    metrics = FIGURES.measured(
        fpn_without_cds=_spread(raw),
        fpn_with_cds=_spread(dark),
        gain_fpn=100 * _spread(lit) / abs(lit.mean()),
    )
    plots = [
        Plot(
            title=f"Fixed pattern in the dark, {wording} CDS",
            x_label="Distance from the mean",
            x_unit="V",
            y_label="Pixels",
            y_unit="",
            series=[histogram("Pixels", _deviations(values))],
            caption=f"{SAMPLES} samples give σ to about ±{(2 * (SAMPLES - DECKS)) ** -0.5:.0%}.",
        )
        for wording, values in (("without", raw), ("with", dark))
    ]
    return Findings(metrics=metrics, plots=plots, notes=[NOTE])


def _deviations(by_deck: Array) -> Array:
    """From each deck's own mean: its pixels share a bias, and the error of its time steps."""
    return np.ravel(by_deck - by_deck.mean(axis=1, keepdims=True))


def _spread(by_deck: Array) -> float:
    return float(_deviations(by_deck).std(ddof=DECKS))


BENCH = Bench("fixed_pattern", measure, FIGURES.units, in_sweeps=False)
