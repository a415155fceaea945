"""How pixels differ under mismatch, with and without correlated double sampling (CDS)."""

import numpy as np

from photosite.results import Findings, Plot
from photosite.sims.bench import Bench
from photosite.sims.benches.figures import Figures
from photosite.sims.benches.pixel.fixture import PixelSetup
from photosite.sims.benches.pixel.frames import Frames
from photosite.sims.benches.pixel.response import NO_RESPONSE, characterize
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
    if response is None:
        return Findings(notes=[NO_RESPONSE])
    frames = Frames(setup, [response.full_well / 2, 0.0])
    outputs = {f"dut{index}": f"out{index}" for index in range(PIXELS_PER_DECK)}
    runs = setup.simulator.run_all(
        [
            frames.deck(f"fixed_pattern_{seed}", outputs, mismatch=True, seed=seed)
            for seed in sample_seeds(setup.conditions.seed, DECKS)
        ]
    )
    pixels = [(waves, f"v({net})") for waves in runs for net in outputs.values()]
    raw = np.array([frames.levels(*pixel)[-1] for pixel in pixels])
    lit, dark = np.array([frames.signals(*pixel) for pixel in pixels]).T
    metrics = FIGURES.measured(
        fpn_without_cds=raw.std(ddof=1),
        fpn_with_cds=dark.std(ddof=1),
        gain_fpn=100 * (lit - dark).std(ddof=1) / abs((lit - dark).mean()),
    )
    plots = [
        Plot(
            title=f"Fixed pattern in the dark, {wording} CDS",
            x_label="Distance from the mean",
            x_unit="V",
            y_label="Pixels",
            y_unit="",
            series=[histogram("Pixels", values - values.mean())],
            caption=f"{SAMPLES} samples give σ to about ±{100 / np.sqrt(2 * SAMPLES):.0f}%.",
        )
        for wording, values in (("without", raw), ("with", dark))
    ]
    return Findings(metrics=metrics, plots=plots, notes=[NOTE])


BENCH = Bench("fixed_pattern", measure, FIGURES.units, in_sweeps=False)
