"""How much of its neighbours' pixels gets into a kernel's result."""

import numpy as np

from photosite.results import Findings, Table
from photosite.sims.bench import Bench
from photosite.sims.benches.averaging_bank.kernel import (
    DEAD,
    LEAST_GAIN,
    RANGE,
    BankSetup,
    Sequencer,
    dark_level,
    kernels,
    results,
)
from photosite.sims.benches.averaging_bank.settling import settle
from photosite.sims.benches.figures import Figures

CROSSTALK = Figures(
    "transistor",
    crosstalk=("V", "Change of a result, at the input, when the kernels beside it change by 1 V"),
)


def measure_crosstalk(setup: BankSetup) -> Findings:
    """Grey kernels alternate with ones that are first dark and then bright."""
    sizes = kernels(setup.parameters)
    settled, decks, times = settle(setup, sizes), [], []
    for kernel, each in zip(sizes, settled, strict=True):
        sequencer = Sequencer(setup, kernel, each.timing)
        dark = np.full((kernel.rows, 2 * kernel.cols), dark_level(setup.parameters))
        signals = [np.repeat([RANGE / 2, beside], kernel.cols) for beside in (0, RANGE)]
        times.append([sequencer.average(dark, dark - signal) for signal in signals])
        decks.append(sequencer.deck(f"bank_crosstalk_{kernel}"))
    greys = [results(*run) for run in zip(setup.simulator.run_all(decks), times, strict=True)]
    notes = [note for each in settled for note in each.notes]
    if np.min(greys) < LEAST_GAIN * RANGE / 2:
        return Findings(unmeasured=CROSSTALK.unmeasured(DEAD), notes=notes)
    changes = [float(np.ptp(grey)) / k.ideal_gain for k, grey in zip(sizes, greys, strict=True)]
    table = Table(
        title="Crosstalk between kernels",
        columns=["Kernel", "Change at the input"],
        units=["", "V"],
        rows=[[str(kernel), change] for kernel, change in zip(sizes, changes, strict=True)],
        caption="A grey block, while the blocks on both sides go from dark to bright.",
    )
    return Findings(metrics=CROSSTALK.measured(crosstalk=max(changes)), tables=[table], notes=notes)


CROSSTALK_BENCH = Bench(
    "crosstalk", measure_crosstalk, CROSSTALK.units, in_sweeps=False, needs_layout=True
)
