"""The leakage of the light-sensitive node."""

from scipy import constants

from photosite.results import Findings
from photosite.sims.bench import Bench
from photosite.sims.benches.figures import Figures
from photosite.sims.benches.pixel.fixture import PixelSetup, columns, held_controls
from photosite.sims.benches.pixel.response import Response, characterize
from photosite.sims.benches.stimulus import sample

FIGURES = Figures(
    "transistor",
    dark_current=("A", "Leakage out of the reset collector: its junctions and its transistor"),
    dark_signal=("V/s", "That current times the conversion gain"),
)
NOTE = (
    "Dark current is the leakage in SKY130's device models, which were not fitted to photodiodes. "
    "Surface generation and hot pixels are not in them, so expect more from silicon."
)


def dark_current(setup: PixelSetup, response: Response) -> float:
    """Amperes, with the nodes held as they are halfway through a dark exposure.

    A negative current charges the collector, against the light.
    """
    frames = response.frames
    time = frames.read_starts[-1] - frames.exposure / 2
    lines = [*columns(setup, {"dut": "out"}), *held_controls(setup)]
    for net in frames.floating_nets:
        level = float(sample(response.waves, f"v(xdut.{net})", time))
        lines.append(f"v{net} xdut.{net} 0 {level:.9g}")
    return float(-setup.run(setup.deck("dark", lines, ".op", ["i(vpd)"]))["i(vpd)"][0])


def measure(setup: PixelSetup) -> Findings:
    response = characterize(setup)
    if isinstance(response, str):
        return Findings(unmeasured=FIGURES.unmeasured(response))
    current = dark_current(setup, response)
    rate = current / constants.e * response.gain
    return Findings(metrics=FIGURES.measured(dark_current=current, dark_signal=rate), notes=[NOTE])


BENCH = Bench("dark", measure, FIGURES.units, in_sweeps=False)
