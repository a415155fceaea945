"""Why the paper's silicon missed its simulation: planted weight errors under each calibration."""

from dataclasses import replace

import numpy as np

from photosite.measure.linearity import linearity
from photosite.pdk.devices import mim_capacitance
from photosite.results import Findings, Plot, Table
from photosite.sims.bench import Bench
from photosite.sims.benches.sar_adc.core import Array
from photosite.sims.benches.sar_adc.parts import AdcSetup
from photosite.sims.benches.sar_adc.study import Study
from photosite.sims.benches.stimulus import series
from photosite.sims.sar_model import Noise

MODES = ("off", "arc", "per_boundary")
ERRORS = (0.0, 0.25, 0.5, 0.75, 1.0)
"""LSB added to one bit's weight."""

PAPER = Table(
    title="The published converter (Hsieh, NSC 99-2221-E-007-118; 0.18 µm, 10 µm pitch, 238 kS/s)",
    columns=["Figure", "Before layout", "After layout", "Silicon", "Ours is"],
    units=[""] * 5,
    rows=[
        ["DNL (LSB)", "+0.25 / -0.125", "+0.5 / -0.375", "+1.67 / -1", "dnl_max, dnl_min"],
        ["INL (LSB)", "", "", "+3.31 / -4.36", "inl_max, inl_min"],
        ["ENOB", "9.62", "9.63", "7.04 uncalibrated", "enob, enob_with_noise"],
    ],
    caption="Ours are simulations, so they stand beside the first two columns. The report does not "
    "say whether its simulated ENOB includes noise.",
)


def planted_dnl(study: Study, mode: str, errors: dict[int, float]) -> Array:
    """DNL from code 1, once a noiseless column with these weight errors has calibrated itself."""
    weights = study.linear.weights.copy()
    for bit, error in errors.items():
        weights[0, bit] += error
    model = replace(
        study.linear, p=study.p.model_copy(update={"calibration": mode}), weights=weights
    )
    return linearity(model.transitions(model.calibrate(Noise(), study.seed))[0]).dnl


def _measure(setup: AdcSetup) -> Findings:
    study = Study.of(setup)
    if not study.p.calibrates:
        return Findings(tables=[PAPER])
    lowest_top, piece = study.p.top_bits[0], (1 << study.p.bits) // study.p.pieces
    unit = mim_capacitance(study.p.unit_size, study.p.unit_size)
    faults = {f"Bit worth {piece}": lowest_top, f"Bit worth {piece // 2}": lowest_top - 1}
    rows: list[list[str | float]] = []
    for name, bit in faults.items():
        for error in ERRORS:
            worst = [float(abs(planted_dnl(study, mode, {bit: error})).max()) for mode in MODES]
            rows.append(
                [
                    name,
                    error,
                    100 * error / piece * (1 if bit == lowest_top else 2),
                    error * unit / piece,
                    *worst,
                ]
            )
    table = Table(
        title="Planted weight errors, and the largest |DNL| under each calibration",
        columns=["Fault in", "Error", "As mismatch", "As coupling to out", *MODES],
        units=["", "LSB", "%", "F", "LSB", "LSB", "LSB"],
        rows=rows,
        caption=f"An error in the bit worth {piece} makes the jumps alternate large and small. One "
        f"stored excess then fits only every second boundary; per_boundary fits all. An error in "
        f"the bit worth {piece // 2} makes steps in the middle of each piece, which no calibration "
        "of the boundaries removes: the layout must prevent it.",
    )
    both = {lowest_top: ERRORS[-1], lowest_top - 1: ERRORS[2]}
    curves = {mode: planted_dnl(study, mode, both) for mode in MODES}
    plots = [
        Plot(
            title=f"Both faults planted, calibration {mode}",
            x_label="Code",
            x_unit="",
            y_label="DNL",
            y_unit="LSB",
            series=[series(mode, np.arange(1, dnl.size + 1), dnl)],
        )
        for mode, dnl in curves.items()
    ]
    return Findings(tables=[PAPER, table], plots=plots)


BENCH = Bench("silicon", _measure, {}, in_sweeps=False)
