"""Layout, DRC and LVS of the multiresolution sensor, and of one with ten times the pixels.

Run `python benchmarks/macro.py [SIDE]`, where the smaller array is SIDE x SIDE, by default
128 x 128. It exits with 1 unless both are clean, time and memory grow at most tenfold, and the
GDS grows no more than the array's side.
"""

import math
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from photosite.design import load_design
from photosite.flow.physical import draw
from photosite.verify.drc import run_drc
from photosite.verify.lvs import run_lvs

GROWTH = 10
MOST = {"all, CPU s": GROWTH, "memory, MB": GROWTH, "GDS, MB": math.sqrt(GROWTH)}


def measure(side: int) -> dict[str, float]:
    start, marks = time.perf_counter(), [time.process_time()]
    with tempfile.TemporaryDirectory() as scratch:
        drawn = draw(load_design("multires_sensor", {"rows": side, "cols": side}), Path(scratch))
        marks.append(time.process_time())
        drc = run_drc(drawn.gds)
        marks.append(time.process_time())
        lvs = run_lvs(drawn.gds, drawn.netlist)
        marks.append(time.process_time())
        size = drawn.gds.stat().st_size
    if not (drc.passed and lvs.passed):
        raise SystemExit(f"{side} x {side}: {drc.summary}; {lvs.summary}")
    steps = ("layout", "DRC", "LVS")
    return {
        **{f"{step}, CPU s": marks[at + 1] - marks[at] for at, step in enumerate(steps)},
        "all, CPU s": marks[-1] - marks[0],
        "all, wall s": time.perf_counter() - start,
        "memory, MB": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024,
        "GDS, MB": size / 1e6,
    }


def main() -> int:
    side = int(sys.argv[1]) if len(sys.argv) > 1 else 128
    sides = side, math.ceil(side * math.sqrt(GROWTH))
    # A process for each, since the peak of memory never falls.
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
        small, large = pool.map(measure, sides)
    print(f"{'Side':14}{sides[0]:9}{sides[1]:9}    Ratio")
    for name, value in small.items():
        limit = f"  at most {MOST[name]:.3g}" if name in MOST else ""
        print(f"{name:14}{value:9.1f}{large[name]:9.1f}{large[name] / value:9.1f}{limit}")
    return int(any(large[name] > most * small[name] for name, most in MOST.items()))


if __name__ == "__main__":
    sys.exit(main())
