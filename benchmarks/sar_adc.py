"""The SAR ADC's full characterization against 8,192 conversions with every gate as transistors.

Run `python benchmarks/sar_adc.py`. The fast side calibrates, fits the model, cross-checks it and
gives DNL, INL, the spectrum and 1,000 mismatch samples. The slow side is extrapolated from two
conversions, less the share of their decks that powers up. Both are CPU time, ngspice's included,
so other load on the machine hardly counts. It exits with 1 if the ratio is under 1,000.
"""

import os
import sys

from photosite.design import load_design
from photosite.flow.simulation import bench_setup, choose_benches
from photosite.pdk.expressions import literal
from photosite.sims.benches.sar_adc.figures import POINTS
from photosite.sims.benches.sar_adc.study import Study
from photosite.sims.benches.sar_adc.transistors import conversion_decks
from photosite.sims.deck import Conditions
from photosite.sims.runner import Ngspice

TARGET = 1000


def cpu_seconds() -> float:
    """Of this process and its workers, which count only once their simulator is closed."""
    times = os.times()
    return times.user + times.system + times.children_user + times.children_system


def main() -> int:
    design = load_design("sar_adc")
    start = cpu_seconds()
    with Ngspice(design.process) as simulator:
        setup = bench_setup(design, Conditions(), simulator)
        for bench in choose_benches(design, ["linearity", "spectrum", "yield"]):
            bench.measure(setup)
        _, decks = conversion_decks(Study.of(setup))
    between = cpu_seconds()
    with Ngspice(design.process) as simulator:
        simulator.run_all(decks)
    fast, slow = between - start, cpu_seconds() - between
    converting = 1 / setup.parameters.sample_rate / literal(decks[0].analysis.split()[2])
    each = slow * converting / len(decks)
    ratio = each * POINTS / fast
    print(f"Full characterization                 {fast:10.0f} CPU s")
    print(f"One conversion in transistors         {each:10.0f} CPU s")
    print(f"{POINTS:,} of them                         {each * POINTS:10.0f} CPU s")
    print(f"Ratio, which must be {TARGET:,} or more    {ratio:10.0f}")
    return int(ratio < TARGET)


if __name__ == "__main__":
    sys.exit(main())
