"""1,000 mismatch samples from the charge solver against one ngspice transient over all codes.

Run `python benchmarks/charge_solver.py`. It exits with 1 unless the samples cost less, and
the solver is within 0.05 LSB of the transient at every code. Both use one ngspice process.
"""

import sys
import time

import numpy as np

from photosite.design import load_design
from photosite.flow.simulation import bench_setup
from photosite.sims.benches.split_dac.drive import settled_time
from photosite.sims.benches.split_dac.linearity import SAMPLES, SOLVER_TOLERANCE
from photosite.sims.benches.split_dac.solver import dac_network, solve_levels
from photosite.sims.benches.split_dac.staircase import simulate_levels
from photosite.sims.deck import Conditions
from photosite.sims.runner import Ngspice


def main() -> int:
    design = load_design("split_dac")
    with Ngspice(design.process, jobs=1) as simulator:
        setup = bench_setup(design, Conditions(), simulator, post_layout=True)
        settled, _ = settled_time(setup)
        start = time.perf_counter()
        simulated = simulate_levels(setup, settled)
        between = time.perf_counter()
        network = dac_network(setup)
        solve_levels(setup, network, SAMPLES)
        transient, solver = between - start, time.perf_counter() - between
    error = np.abs(solve_levels(setup, network)[0] - simulated).max() / setup.parameters.lsb
    print(f"One transient of the extracted DAC  {transient:6.2f} s")
    print(f"{SAMPLES:,} samples from the solver       {solver:6.2f} s")
    print(f"Ratio, which must be under 1        {solver / transient:6.3f}")
    print(f"Largest difference at any code      {error:6.3f} LSB")
    return int(solver >= transient or error > SOLVER_TOLERANCE)


if __name__ == "__main__":
    sys.exit(main())
