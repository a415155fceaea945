"""What resetting its neighbours does to a pixel with a column reset.

A pulse on its column charges the node between the two reset transistors, and a pulse on its row
shares that charge with the photodiode. Taking turns, they pump signal away. A gated reset has no
such node, and its row line is `select`.
"""

from photosite.results import Findings, Plot
from photosite.sims.bench import Bench
from photosite.sims.benches.figures import Figures
from photosite.sims.benches.pixel.fixture import PixelSetup
from photosite.sims.benches.pixel.frames import GAP, Frames
from photosite.sims.benches.pixel.response import characterize
from photosite.sims.benches.stimulus import series

FIGURES = Figures(
    "transistor",
    half_select_loss=("%", "Of half a well, lost to one column pulse and then one row pulse"),
)
COUNTS = (1, 2, 4, 8)
PATTERNS = {
    "Column, then row": ("column_reset", "reset"),
    "Row only": ("reset",),
    "Column only": ("column_reset",),
}
PULSE = 300e-9
"""Short, so that all the pulses fit in the shortest exposure."""


def measure(setup: PixelSetup) -> Findings:
    ports = setup.circuit.ports
    if "column_reset" not in ports:
        return Findings()
    row = "reset" if "reset" in ports else "select"
    patterns = [tuple(row if net == "reset" else net for net in nets) for nets in PATTERNS.values()]
    response = characterize(setup)
    if isinstance(response, str):
        return Findings(unmeasured=FIGURES.unmeasured(response))
    # Two undisturbed frames, of which the second is the reference, then one for each count.
    frames = Frames(setup, [response.full_well / 2] * (2 + len(COUNTS)))
    decks = [
        frames.deck(f"half_select_{'_and_'.join(nets)}", extra=_events(frames, nets))
        for nets in patterns
    ]
    losses = []
    for waves in setup.simulator.run_all(decks):
        signals = frames.signals(waves)
        losses.append(100 * (1 - signals[1:] / signals[1]))
    plot = Plot(
        title="Signal lost by a half-selected pixel",
        x_label="Resets of its neighbours",
        x_unit="",
        y_label="Signal lost",
        y_unit="%",
        series=[
            series(label, (0, *COUNTS), loss) for label, loss in zip(PATTERNS, losses, strict=True)
        ],
        caption="The pulses come at the end of an exposure of half a well, when they take most.",
    )
    return Findings(metrics=FIGURES.measured(half_select_loss=losses[0][1]), plots=[plot])


def _events(frames: Frames, nets: tuple[str, ...]) -> dict[str, list[tuple[float, float]]]:
    windows: dict[str, list[tuple[float, float]]] = {net: [] for net in nets}
    for start, count in zip(frames.read_starts[2:], COUNTS, strict=True):
        for slot, net in enumerate(reversed(nets * count), start=1):
            on = start - slot * (PULSE + GAP)
            windows[net].append((on, on + PULSE))
    return windows


BENCH = Bench("half_select", measure, FIGURES.units, in_sweeps=False)
