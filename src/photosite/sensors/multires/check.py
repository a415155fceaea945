"""The small array, whole in ngspice from light to output, against the model."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import constants

from photosite.circuits.multires_sensor import MultiresSensorParameters
from photosite.sensors.multires.blocks import Array, Blocks, Lines
from photosite.sensors.multires.model import Model
from photosite.sensors.multires.readout import Readout
from photosite.sensors.rig import light, pixel_net, thinned
from photosite.sensors.schedule import Schedule
from photosite.sims.deck import Waveforms

BRIGHTEST = 1.1
"""The scenes reach past full well."""
ANALOG = re.compile(r"pixel_.*|output_.*|out_.*|(row|reset|signal|level)_c\d+|.*_hold|bias")
WEAK = 0.3e-15
"""Smaller couplings between two other nets are taken to ground."""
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


def _window(p: MultiresSensorParameters, rows: int, cols: int, left: int) -> Readout:
    """One row of such blocks, off the corner, as far as the array allows."""
    rows, cols = min(rows, p.rows, p.cols), min(cols, p.cols)
    corner = min(1, p.rows - rows), min(left, p.cols - cols)
    return Readout(p.viewing((rows, cols), corner, (rows, 0)))


def quick_views(p: MultiresSensorParameters) -> list[Readout]:
    """What every use of the model is checked on: single pixels, and a kernel outside the fit."""
    return [_window(p, 1, 1, 0), _window(p, 2, 3, 2)]


def further_views(p: MultiresSensorParameters) -> list[Readout]:
    """The whole array in full, and another such kernel."""
    return [Readout(p), _window(p, 3, 5, 1)]


def frames(blocks: Blocks, model: Model, views: Sequence[Readout]) -> list[Frame]:
    """A random scene through each view. `model` is that of the small array."""
    p, runs, decks = blocks.p, [], []
    elements = thinned(blocks.rig.elements, ANALOG, WEAK)
    for view in views:
        shape = (view.p.kernel_rows, view.p.kernel_cols, view.p.window_top)
        scene = np.random.default_rng(shape).uniform(0, BRIGHTEST, (p.rows, p.cols))
        schedule = view.first_frame()
        # The scale comes from the circuit, so it is rounded to let the cache find these decks.
        amperes = scene * float(f"{model.full_well:.2g}") * constants.e / view.exposure
        bench = blocks.loads(Lines())
        for (row, column), current in np.ndenumerate(amperes):
            bench += light(pixel_net(row, column), float(current))
        save = [*blocks.saved(view.block_cols), *(f"v({net})" for net in WATCHED)]
        name = "array_{}x{}_from_row_{}".format(*shape)
        decks.append(blocks.rig.array_deck(name, schedule, bench, save, elements=elements))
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
