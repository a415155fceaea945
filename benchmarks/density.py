"""The densest window of each default sensor, against the shuttle's greatest pattern densities.

Run `python benchmarks/density.py [KIND...]`. Windows are 700 µm in steps of 70 µm, as in
open_pdks' check, with the macro alone on an empty chip. It exits with 1 if any is too dense.
"""

import math
import sys
import tempfile
from pathlib import Path

import klayout.db as kdb
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from photosite.catalog.sensors import SENSORS
from photosite.design import load_design
from photosite.flow.physical import draw
from photosite.pdk import layers

STEP, STEPS_IN_WINDOW = 70, 10
MOST = {
    "diffusion and tap": ((layers.DIFF, layers.TAP), 0.57),
    "local interconnect": ((layers.LI,), 0.60),
    "metal 1": ((layers.MET1,), 0.60),
    "metal 2": ((layers.MET2,), 0.60),
    "metal 3": ((layers.MET3,), 0.60),
    "metal 4": ((layers.MET4,), 0.60),
    "metal 5": ((layers.MET5,), 0.76),
}


def densest(layout: kdb.Layout, drawn_layers: tuple[tuple[int, int], ...]) -> float:
    top, step = layout.top_cell(), round(STEP / layout.dbu)
    box, indexes = top.bbox(), [layout.layer(*each) for each in drawn_layers]
    counts = [max(math.ceil(side / step), STEPS_IN_WINDOW) for side in (box.width(), box.height())]
    covered = np.zeros(counts)
    # Tile by tile, since the merged shapes of a whole array take gigabytes.
    for x, y in np.ndindex(covered.shape):
        tile = kdb.Box(0, 0, step, step).moved(box.left + x * step, box.bottom + y * step)
        shapes = kdb.Region(kdb.RecursiveShapeIterator(layout, top, indexes, tile, True))
        covered[x, y] = shapes.area(tile) / step**2
    return float(sliding_window_view(covered, (STEPS_IN_WINDOW,) * 2).mean(axis=(2, 3)).max())


def main() -> int:
    too_dense = False
    for kind in sys.argv[1:] or [each.name for each in SENSORS]:
        layout = kdb.Layout()
        with tempfile.TemporaryDirectory() as scratch:
            layout.read(str(draw(load_design(kind), Path(scratch)).gds))
        for name, (drawn_layers, most) in MOST.items():
            density = densest(layout, drawn_layers)
            too_dense |= density > most
            verdict = f"  over {most:.0%}" if density > most else ""
            print(f"{kind:24}{name:20}{density:7.1%}{verdict}", flush=True)
    return int(too_dense)


if __name__ == "__main__":
    sys.exit(main())
