"""The small array, whole in ngspice from light to the ADCs' inputs, against the model."""

from dataclasses import dataclass

import numpy as np
from scipy import constants

from photosite.circuits.dual_exposure_sensor import PAIR
from photosite.circuits.sensor.plan import column_net, row_net
from photosite.sensors.dual_exposure import pacing
from photosite.sensors.dual_exposure.blocks import Array, Blocks
from photosite.sensors.dual_exposure.model import Flags, Model
from photosite.sensors.rig import light, pixel_net
from photosite.sensors.schedule import Schedule
from photosite.sims.benches.stimulus import sample
from photosite.sims.deck import Waveforms

DIM, BRIGHT = (0, 0), (0, 1)
"""The pixels whose three phases are shown."""
SCENE = ((0.53, 0.12, 1e-3, 0.62), (1.37, 0.011, 0.31, 0.94), (0.09, 1.0, 3.3, 0.045))
IS_OF_SATURATION = ((0, 1, 0, 1), (0, 0, 1, 0), (0, 1, 0, 1))
"""Each pixel's light, in knees or else as a share of saturation. Dim and bright ones alternate."""
FLAG_LOAD = 100e-15


@dataclass(frozen=True)
class Frame:
    schedule: Schedule
    waves: Waveforms
    electrons: Array
    levels: Array
    flags: Flags
    """As they are at the pin."""


def watched(row: int, column: int) -> dict[str, str]:
    """The nets that show a pixel's three phases, by their labels."""
    return {
        "Transfer gate": row_net("transfer", row),
        "Diode": pixel_net(row, column),
        "Floating diffusion": pixel_net(row, column, "fd"),
        "Amplifier": column_net("amplified", column),
        "Held": column_net("held", column),
        "Flag": f"flag_{column}_bright",
    }


def frame(blocks: Blocks, model: Model) -> Frame:
    """One frame over five decades of light, at the pace and with the loads of the full size."""
    rows, cols, view = blocks.small.rows, blocks.small.cols, model.view
    # The scales come from the circuit, so they are rounded to let the cache find this deck.
    knee, most = (float(f"{x:.3g}") for x in (model.pixel.knee, model.saturation))
    electrons = (np.where(IS_OF_SATURATION, most, knee) * SCENE)[:rows, :cols]
    schedule = view.first_frame(rows, cols)
    bench = [blocks.bias, f"cflag flag 0 {FLAG_LOAD:g}"]
    bench += [*pacing.pixels(schedule, range(rows)), *pacing.columns(cols)]
    for (row, column), count in np.ndenumerate(electrons):
        bench += light(pixel_net(row, column), float(count * constants.e / view.long_exposure))
    inputs = [f"v(converters_0_column{at}_hold)" for at in range(0, cols, PAIR)]
    shown = {f"v({net})" for place in (DIM, BRIGHT) for net in watched(*place).values()}
    save = ["v(flag)", *inputs, *sorted(shown)]
    deck = blocks.rig.array_deck("array", schedule, bench, save, elements=blocks.lengthened)
    waves = blocks.setup.run(deck)

    levels, flags = np.zeros((rows, cols)), np.zeros((rows, cols), dtype=bool)
    for time, (row, col) in zip(schedule.times("convert"), schedule.places("convert"), strict=True):
        levels[row, col] = sample(waves, inputs[col // PAIR], time)
    high = sample(waves, "v(flag)", schedule.times("flag")) > blocks.rig.level("dvdd") / 2
    flags[tuple(schedule.places("flag").T)] = high
    return Frame(schedule, waves, electrons, levels, flags)
