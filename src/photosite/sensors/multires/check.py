"""The small array, whole in ngspice from light to output, against the model."""

from dataclasses import dataclass

import numpy as np
from scipy import constants

from photosite.sensors.multires.blocks import Array, Blocks, Lines
from photosite.sensors.multires.model import Model
from photosite.sensors.multires.readout import Readout
from photosite.sensors.rig import light, pixel_net
from photosite.sensors.schedule import Schedule
from photosite.sims.deck import Waveforms

BRIGHTEST = 1.1
"""The scenes reach past full well."""
WATCHED = ("out_c1", "row_c1", "reset_c1", "signal_c1")


@dataclass(frozen=True)
class Frame:
    view: Readout
    schedule: Schedule
    waves: Waveforms
    scene: Array
    """Shares of full well."""
    simulated: Array
    modelled: Array
    full_scale: float

    @property
    def error(self) -> float:
        return float(np.abs(self.modelled - self.simulated).max() / self.full_scale)


def views(blocks: Blocks) -> list[Readout]:
    """The whole array in full, and kernels that the fit did not use in windows off the corner."""
    p = blocks.p
    chosen = [p]
    for rows, cols, count in ((2, 3, 2), (3, 5, 1)):
        kernel = min(rows, p.rows, p.cols), min(cols, p.cols)
        corner = min(1, p.rows - kernel[0]), min(count, p.cols - kernel[1])
        chosen.append(p.viewing(kernel, corner, (min(count * kernel[0], p.rows - corner[0]), 0)))
    return [Readout(each) for each in dict.fromkeys(chosen)]


def frames(blocks: Blocks, model: Model) -> list[Frame]:
    """A random scene through each view. `model` is that of the small array."""
    p, rng, runs, decks = blocks.p, np.random.default_rng(1), [], []
    for view in views(blocks):
        scene, schedule = rng.uniform(0, BRIGHTEST, (p.rows, p.cols)), view.first_frame()
        # The scale comes from the circuit, so it is rounded to let the cache find these decks.
        amperes = scene * float(f"{model.full_well:.2g}") * constants.e / view.exposure
        bench = blocks.loads(Lines())
        for (row, column), current in np.ndenumerate(amperes):
            bench += light(pixel_net(row, column), float(current))
        save = [*blocks.saved(view.block_cols), *(f"v({net})" for net in WATCHED)]
        name = f"array_{view.p.kernel_rows}x{view.p.kernel_cols}_from_{view.p.window_left}"
        decks.append(blocks.rig.array_deck(name, schedule, bench, save))
        runs.append((view, schedule, amperes * view.exposure / constants.e))
    found = []
    for (view, schedule, electrons), waves in zip(
        runs, blocks.setup.simulator.run_all(decks), strict=True
    ):
        ends = model.flat([0, model.full_well], view.p.kernel_rows, view.p.kernel_cols)
        found.append(
            Frame(
                view=view,
                schedule=schedule,
                waves=waves,
                scene=electrons / model.full_well,
                simulated=blocks.outputs(waves, schedule, view)[2],
                modelled=model.read(electrons, view),
                full_scale=float(ends[1] - ends[0]),
            )
        )
    return found
