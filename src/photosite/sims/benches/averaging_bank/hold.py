"""What a sampled level suffers: the switch's charge as it opens, and leakage afterwards."""

import numpy as np

from photosite.results import Findings, Plot
from photosite.sims.bench import Bench
from photosite.sims.benches.averaging_bank.kernel import (
    GAP,
    OPTIONS,
    RANGE,
    STORES,
    BankSetup,
    dark_level,
)
from photosite.sims.benches.figures import Figures
from photosite.sims.benches.stimulus import EDGE, dc, pulses, sample, series, steps

LEVELS = 5
HOLD_TIME = 10e-6

HOLD = Figures(
    "transistor",
    charge_injection=("V", "Largest step on the row capacitor as the sampling switch opens"),
    charge_injection_spread=("V", "How much that step changes over the input range"),
    droop=("V/s", "Fastest drift of a held level, with its switches' far sides at 0 V"),
)


def measure_hold(setup: BankSetup) -> Findings:
    """Each level has its own column, whose three capacitors all start at that level."""
    p = setup.parameters
    levels = dark_level(p) - np.linspace(RANGE, 0, LEVELS)
    high, nets = p.supply * setup.conditions.supply_scale, ("row", *STORES)
    opens, held, end = GAP, 3 * GAP, 4 * GAP + HOLD_TIME
    lines = [f"{OPTIONS} chgtol=1e-17"]
    lines += [pulses(control, [(0, opens)], high) for control in ("sample", "clear")]
    for index, level in enumerate(levels):
        wiring = dict.fromkeys(("join", "merge", "store_reset", "store_signal"), "0")
        wiring |= {"in": f"in{index}", "vref": f"in{index}"}
        for net in nets:
            wiring |= {net: f"{net}{index}", f"{net}_next": "far"}
        lines += [setup.instance(f"col{index}", wiring), steps(f"in{index}", level, [(held, 0.0)])]
    lines.append(dc("far", 0.0))
    save = [f"v({net}{index})" for net in nets for index in range(LEVELS)]
    analysis = f".tran {EDGE:g} {end:.12g} 0 {HOLD_TIME / 20:g}"
    waves = setup.run(setup.deck("bank_hold", lines, analysis, save))

    times = [opens, held, end - 0.9 * HOLD_TIME, end]
    read = np.array([sample(waves, name, times) for name in save]).reshape(len(nets), LEVELS, -1)
    injected = read[0, :, 1] - read[0, :, 0]
    droop = (read[..., 3] - read[..., 2]) / (times[3] - times[2])
    plots = [
        Plot(
            title="Charge injection",
            x_label="Sampled level",
            x_unit="V",
            y_label="Step on the row capacitor",
            y_unit="V",
            series=[series("row", levels, injected)],
            caption=f"Channel charge and clock feedthrough with a {EDGE * 1e9:g} ns edge.",
        ),
        Plot(
            title="Droop",
            x_label="Held level",
            x_unit="V",
            y_label="Drift",
            y_unit="V/s",
            series=[series(net, levels, rate) for net, rate in zip(nets, droop, strict=True)],
            caption=f"Over {HOLD_TIME * 1e6:g} µs in the dark, with the input, vref and the "
            "next column at 0 V.",
        ),
    ]
    metrics = HOLD.measured(
        charge_injection=np.abs(injected).max(),
        charge_injection_spread=float(np.ptp(injected)),
        droop=np.abs(droop).max(),
    )
    findings = Findings(metrics=metrics, plots=plots)
    # A capacitor that has run empty no longer drifts.
    if (read[:, -1, 3] < levels[-1] / 2).any():
        emptied = f"A capacitor loses most of its level within {HOLD_TIME * 1e6:g} µs"
        return findings | Findings(unmeasured=HOLD.unmeasured(emptied, "droop"))
    return findings


HOLD_BENCH = Bench("hold", measure_hold, HOLD.units)
