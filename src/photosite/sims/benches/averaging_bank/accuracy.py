"""The bank's output against the true mean of a block of pixels, and its CDS."""

from dataclasses import dataclass

import numpy as np

from photosite.results import Findings, Plot, Series, Table
from photosite.sims.bench import Bench
from photosite.sims.benches.averaging_bank.kernel import (
    DEAD,
    LEAST_GAIN,
    RANGE,
    Array,
    BankSetup,
    Kernel,
    Sequencer,
    Timing,
    dark_level,
    kernels,
    results,
)
from photosite.sims.benches.averaging_bank.settling import settle
from photosite.sims.benches.figures import Figures
from photosite.sims.benches.stimulus import trace
from photosite.sims.deck import Deck, Waveforms

FITTED = (0.1, 0.5, 0.9)
"""The flat fields, as shares of the range, that gain and offset are fitted to."""
FLAT = (0.0, 0.3, 0.7, 1.0)
PIXEL_OFFSET = 0.1
"""Volts by which both levels of every pixel drop in the CDS test."""
SCENE_SEED = 0
"""The scenes are part of the bench: every corner and mismatch sample sees the same ones."""
BLOCKS_PER_DECK = 5

ACCURACY = Figures(
    "transistor",
    mean_error=("V", "Largest error against the true mean, after a gain and offset per kernel"),
    gain=("V/V", "Output over the mean of the inputs, largest kernel"),
    gain_error=("%", "Gain against m / (m + 1), in the kernel where it is furthest off"),
    offset=("V", "Output for a dark block, referred to the input, in the worst kernel"),
    cds_residual=("V", "Error, at the input, from 100 mV of offset in both of a pixel's levels"),
)


def scenes(kernel: Kernel) -> list[Array]:
    """Blocks of pixel signals in volts: first those of the fit, then those of the test."""
    shape = (kernel.rows, kernel.cols)
    row, col = np.indices(shape)
    found = [np.full(shape, level) for level in (*FITTED, *FLAT)]
    patterns = [
        (row + col) % 2 == 0,
        col < kernel.cols / 2,
        row >= kernel.rows / 2,
        (row == 0) & (col == 0),
        (row < kernel.rows - 1) | (col < kernel.cols - 1),
    ]
    found += [block.astype(float) for block in patterns if block.any() and not block.all()]
    found += list(np.random.default_rng(SCENE_SEED).random((2, *shape)))
    return [RANGE * block for block in found]


@dataclass(frozen=True)
class _Response:
    """One kernel's outputs: one for each scene, and a last one for the CDS test."""

    kernel: Kernel
    outputs: Array

    @property
    def means(self) -> Array:
        return np.array([block.mean() for block in scenes(self.kernel)])

    @property
    def line(self) -> tuple[float, float]:
        """Gain and offset."""
        gain, offset = np.polyfit(self.means[: len(FITTED)], self.outputs[: len(FITTED)], 1)
        return float(gain), float(offset)

    @property
    def errors(self) -> Array:
        """Volts at the input, for the scenes that were not fitted."""
        gain, offset = self.line
        return ((self.outputs[:-1] - offset) / gain - self.means)[len(FITTED) :]

    def figures(self) -> dict[str, float]:
        gain, offset = self.line
        return {
            "mean_error": float(np.abs(self.errors).max()),
            "gain": gain,
            "gain_error": 100 * (gain / self.kernel.ideal_gain - 1),
            "offset": offset / gain,
            "cds_residual": abs(self.outputs[-1] - self.outputs[1]) / gain,
        }


def _decks(setup: BankSetup, kernel: Kernel, timing: Timing) -> list[tuple[Deck, list[float]]]:
    """The kernel's decks, each with the times at which its results are read."""
    dark = np.full((kernel.rows, kernel.cols), dark_level(setup.parameters))
    blocks = [(dark, dark - block) for block in scenes(kernel)]
    blocks.append((blocks[1][0] - PIXEL_OFFSET, blocks[1][1] - PIXEL_OFFSET))
    decks = []
    for first in range(0, len(blocks), BLOCKS_PER_DECK):
        sequencer = Sequencer(setup, kernel, timing)
        times = [sequencer.average(*block) for block in blocks[first : first + BLOCKS_PER_DECK]]
        decks.append((sequencer.deck(f"bank_mean_{kernel}_{first // BLOCKS_PER_DECK}"), times))
    return decks


def _error_plot(responses: list[_Response]) -> Plot:
    return Plot(
        title="Error against the true mean",
        x_label="True mean of the block",
        x_unit="V",
        y_label="Error at the input",
        y_unit="V",
        series=[
            Series(
                label=str(each.kernel),
                x=list(each.means[len(FITTED) :]),
                y=list(each.errors),
                style="points",
            )
            for each in responses
        ],
        caption="Flat fields, patterns and random blocks. Each kernel's gain and offset come "
        "from three other flat fields.",
    )


def _waveform_plot(kernel: Kernel, waves: Waveforms, times: list[float]) -> Plot:
    return Plot(
        title=f"Averaging one {kernel} block",
        x_label="Time",
        x_unit="s",
        y_label="Level in the first column",
        y_unit="V",
        series=[
            trace(net, waves, f"v({net}0)", times[-3], times[-2])
            for net in ("row", "reset", "signal")
        ],
        caption="Each row's two levels are sampled, joined and stored; then the stores merge. "
        "The result is reset − signal at the end.",
    )


def measure_accuracy(setup: BankSetup) -> Findings:
    sizes = kernels(setup.parameters)
    settled = settle(setup, sizes)
    plans = [_decks(setup, k, each.timing) for k, each in zip(sizes, settled, strict=True)]
    simulated = iter(setup.simulator.run_all([deck for plan in plans for deck, _ in plan]))
    responses = []
    for kernel, plan in zip(sizes, plans, strict=True):
        runs = [(next(simulated), times) for _, times in plan]
        outputs = [results(waves, times) for waves, times in runs]
        responses.append(_Response(kernel, np.concatenate(outputs)))
    notes = [note for each in settled for note in each.notes]
    if any(each.line[0] < LEAST_GAIN for each in responses):
        return Findings(unmeasured=ACCURACY.unmeasured(DEAD), notes=notes)

    figures = [each.figures() for each in responses]
    worst = {name: max((row[name] for row in figures), key=abs) for name in ACCURACY.units}
    table = Table(
        title="Accuracy of each kernel",
        columns=["Kernel", "Largest error", "Gain", "Gain error", "Offset", "CDS residual"],
        units=["", *ACCURACY.units.values()],
        rows=[[str(kernel), *row.values()] for kernel, row in zip(sizes, figures, strict=True)],
        caption=f"Pixel levels run from {dark_level(setup.parameters):g} V (dark) down by "
        f"{RANGE:g} V. Errors are referred to the input. The kernels on both sides see the same "
        "pixels; what different ones add is the crosstalk.",
    )
    waves, times = [run for run in runs if len(run[1]) >= 3][-1]
    return Findings(
        metrics=ACCURACY.measured(**worst | {"gain": figures[-1]["gain"]}),
        plots=[_waveform_plot(sizes[-1], waves, times), _error_plot(responses)],
        tables=[table],
        notes=notes,
    )


ACCURACY_BENCH = Bench("accuracy", measure_accuracy, ACCURACY.units)
