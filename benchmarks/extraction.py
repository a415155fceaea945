"""The extraction of a pixel array against that of its flattened copy.

Run `python benchmarks/extraction.py`. It exits with 1 unless the hierarchy makes the extraction
at least LEAST_RATIO times cheaper, and both give the same capacitance.
"""

import math
import sys
import tempfile
import time
from pathlib import Path

from klayout import db

from photosite.design import load_design
from photosite.flow.physical import draw
from photosite.verify.extraction import extract

SIZE = 48
LEAST_RATIO = 3


def write_array(pixel: Path, target: Path, *, flat: bool) -> Path:
    layout = db.Layout()
    layout.read(str(pixel))
    cell = layout.top_cell()
    for layer in layout.layer_indexes():
        cell.shapes(layer).clear(db.Shapes.STexts)
    array, box = layout.create_cell("array"), cell.bbox()
    steps = db.Vector(box.width(), 0), db.Vector(0, box.height())
    array.insert(db.CellInstArray(cell.cell_index(), db.Trans(), *steps, SIZE, SIZE))
    if flat:
        array.flatten(True)
    layout.write(str(target))
    return target


def timed(gds: Path) -> tuple[float, float]:
    """Processor seconds, and the sum of all capacitances."""
    start = time.process_time()
    farads = sum(extract(gds).capacitances.values())
    return time.process_time() - start, farads


def main() -> int:
    with tempfile.TemporaryDirectory() as scratch:
        pixel = draw(load_design("pixel"), Path(scratch)).gds
        (tiled, tiled_farads), (flat, flat_farads) = (
            timed(write_array(pixel, Path(scratch, "array.gds"), flat=flat))
            for flat in (False, True)
        )
    print(f"{SIZE} x {SIZE} pixels as cell references  {tiled:6.2f} s  {tiled_farads:.6g} F")
    print(f"The same, flattened                {flat:6.2f} s  {flat_farads:.6g} F")
    print(f"Ratio, which must be over {LEAST_RATIO}        {flat / tiled:6.1f}")
    return int(
        flat < LEAST_RATIO * tiled or not math.isclose(tiled_farads, flat_farads, rel_tol=1e-6)
    )


if __name__ == "__main__":
    sys.exit(main())
