"""What a frame of pulses on its row and its column takes from a pixel that is not addressed."""

import math
from dataclasses import replace
from functools import partial

from scipy import constants

from photosite.circuits.sensor.plan import column_net, row_net
from photosite.sensors.rig import light, pixel_net
from photosite.sensors.roi.fit import DIODE, FLASH
from photosite.sensors.roi.readout import RESET_END, SIGNAL_AT
from photosite.sensors.roi.testbed import ANALOG_LEVEL, Testbed
from photosite.sensors.schedule import EDGE
from photosite.sims.benches.stimulus import clock, dc, sample

OPTIONS = "method=gear gmin=1e-20 abstol=1e-15 reltol=1e-5 chgtol=1e-17"
"""Over hundreds of pulses, the usual tolerances lose more charge than the pixel does."""


def _pulse_counts(bed: Testbed) -> tuple[int, int]:
    """In a frame, on a row and on a column that cross one region."""
    p = bed.setup.parameters
    height = p.region_shape[0]
    return p.region_reads + height + 1, p.rows + p.region_reads * height


def half_select_loss(bed: Testbed, electrons: float) -> float:
    """The share of this charge's signal that is lost, against a pixel that is left alone.

    Both pixels are taken at the end of a last pulse on their row, as a read would find them.
    """
    rig = replace(bed.rig, options=OPTIONS)
    access, high, (on_row, on_column) = bed.p.access_time, rig.level("vddh"), _pulse_counts(bed)
    period, start, every = 2 * access, 2 * FLASH, max(on_column // on_row, 1)
    first_read = start + access / 2
    last_read = first_read + math.ceil(on_column / every) * every * period
    row = partial(clock, row_net("select", 0), high, width=access, period=every * period, edge=EDGE)
    column = clock(
        column_net("column_reset", 0), high,
        delay=start, width=(RESET_END - SIGNAL_AT) * access, period=period, edge=EDGE,
    )  # fmt: skip
    cases = {"left_alone": [row(delay=last_read)], "half_selected": [row(delay=first_read), column]}
    inner = {pixel_net(0, 0, net) for net in ("pd", "buffered", "reset_gate")}
    bench = light(DIODE, [(FLASH / 2, electrons * constants.e / FLASH), (1.5 * FLASH, 0.0)])
    bench += [f".ic v({DIODE})={rig.level('vdd'):g} v({pixel_net(0, 0, 'reset_gate')})=0"]
    bench += [dc(column_net("out", 0), ANALOG_LEVEL)]
    analysis, vector = f".tran {EDGE:g} {last_read + access:.9g} 0 {FLASH / 4:g}", f"v({DIODE})"
    decks = [
        rig.block_deck(name, rig.cut(inner), [*bench, *lines], analysis, [vector], free=inner)
        for name, lines in cases.items()
    ]
    alone, pulsed = bed.setup.simulator.run_all(decks)
    before, after = sample(alone, vector, [FLASH / 2, start])
    return float((pulsed[vector][-1] - alone[vector][-1]) / (before - after))
