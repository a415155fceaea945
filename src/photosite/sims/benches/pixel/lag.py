"""What a bright scene leaves in the dark frames after it."""

import numpy as np

from photosite.results import Findings, Plot, Series
from photosite.sims.bench import Bench
from photosite.sims.benches.figures import Figures
from photosite.sims.benches.pixel.fixture import PixelSetup
from photosite.sims.benches.pixel.frames import Frames
from photosite.sims.benches.pixel.response import characterize

FIGURES = Figures(
    "transistor",
    lag=("%", "Signal in the first dark frame after half a well, as a share of that signal"),
    rising_lag=("%", "Signal missing from the first frame of half a well after the dark"),
)
BRIGHT_FRAMES, DARK_FRAMES = 3, 10
SOFT_RESET = (
    "The reset is soft: its gate rises only to the supply, so the level that it leaves depends on "
    "the frames before. A reset_boost above the threshold, about 1.2 V, removes that lag."
)


def measure(setup: PixelSetup) -> Findings:
    response = characterize(setup)
    if isinstance(response, str):
        return Findings(unmeasured=FIGURES.unmeasured(response))
    bright = [response.full_well / 2] * BRIGHT_FRAMES
    frames = Frames(setup, bright + [0.0] * DARK_FRAMES + bright)
    signals = frames.signals(setup.run(frames.deck("lag")))
    dark, lit = signals[-BRIGHT_FRAMES - 1], signals[BRIGHT_FRAMES - 1]
    percent = 100 * (signals - dark) / (lit - dark)
    error = percent - 100 * (np.array(frames.electrons) > 0)
    plot = Plot(
        title="Lag",
        x_label="Frame",
        x_unit="",
        y_label="Error, as a share of the bright signal",
        y_unit="%",
        series=[
            Series(label="Error", x=list(range(1, error.size + 1)), y=error.tolist(), style="bars")
        ],
        caption=f"{BRIGHT_FRAMES} frames of half a well, {DARK_FRAMES} dark ones, and half a well "
        "again. The last dark frame is taken as zero.",
    )
    metrics = FIGURES.measured(lag=abs(error[BRIGHT_FRAMES]), rising_lag=abs(error[-BRIGHT_FRAMES]))
    p = setup.parameters
    soft = p.reset_boost == 0 and p.topology != "photogate"
    return Findings(metrics=metrics, plots=[plot], notes=[SOFT_RESET] if soft else [])


BENCH = Bench("lag", measure, FIGURES.units, in_sweeps=False)
