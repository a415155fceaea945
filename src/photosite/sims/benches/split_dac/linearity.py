"""DNL and INL from the transient over all codes, and their spread under mismatch."""

import numpy as np
from numpy.typing import NDArray

from photosite.measure.linearity import Linearity, linearity, segment_boundaries
from photosite.results import Findings, Plot, Series, Table
from photosite.sims.bench import Bench
from photosite.sims.benches.figures import Figures
from photosite.sims.benches.split_dac.drive import DEAD, DacSetup, settled_time
from photosite.sims.benches.split_dac.solver import dac_network, solve_levels
from photosite.sims.benches.split_dac.staircase import simulate_levels
from photosite.sims.benches.stimulus import series
from photosite.sims.charge import Array

SAMPLES = 1000
SOLVER_TOLERANCE = 0.05
"""LSB"""
TRIM_NOTE = (
    "The DAC's bridges were trimmed with the same extractor that gives these figures after layout, "
    "so its DNL and INL leave out that extractor's error. Another extractor can move the steps "
    'between segments by more than 1 LSB: see "The trim depends on the extractor" in the manual, '
    "docs/split_dac.md."
)

TRANSIENT = Figures(
    "transistor",
    dnl_max=("LSB", "Largest DNL over all codes, against the end-point line"),
    dnl_min=("LSB", "Smallest DNL; under -1 the DAC is not monotonic"),
    dnl_within_segments=("LSB", "Largest |DNL| at the codes inside a top segment"),
    boundary_step_max=("LSB", "Largest excess over 1 LSB of a step between top segments"),
    boundary_step_min=("LSB", "Smallest excess over 1 LSB of a step between top segments"),
    inl_max=("LSB", "Largest INL against the end-point line"),
    inl_min=("LSB", "Smallest INL against the end-point line"),
    inl_best_fit_max=("LSB", "Largest INL against the least-squares line"),
    inl_best_fit_min=("LSB", "Smallest INL against the least-squares line"),
    lsb_size=("V", "Mean step from one code to the next"),
    gain_error=("%", "Mean step against reference / 2^bits"),
)
SOLVED = Figures(
    "model",
    solver_error=("LSB", "Largest difference of the charge solver from the transient, any code"),
    mismatch_dnl_sigma=("LSB", "Standard deviation of DNL under MiM mismatch, at the worst code"),
    mismatch_inl_sigma=("LSB", "Standard deviation of INL under MiM mismatch, at the worst code"),
    mismatch_dnl_p99=("LSB", "Largest |DNL| over all codes that 99% of samples stay within"),
    mismatch_inl_p99=("LSB", "Largest |INL| over all codes that 99% of samples stay within"),
    mismatch_dnl_within_segments_p99=("LSB", "The same for |DNL| inside the top segments"),
    mismatch_monotonic=("%", "Share of mismatch samples whose levels rise at every code"),
)


def _by_code(title: str, y_label: str, y_unit: str, curves: list[Series], caption: str) -> Plot:
    return Plot(
        title=title,
        x_label="Code",
        x_unit="",
        y_label=y_label,
        y_unit=y_unit,
        series=curves,
        caption=caption,
    )


def _boundaries(setup: DacSetup) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The entries of `dnl` between top segments, and those inside. A plain array is all inside."""
    p = setup.parameters
    between = segment_boundaries(p.bits, p.segments[0] if len(p.segments) > 1 else 0)
    return np.flatnonzero(between), np.flatnonzero(~between)


def _nominal(setup: DacSetup, levels: Array) -> Findings:
    end_point, best_fit = linearity(levels), linearity(levels, "best_fit")
    codes, (between, inside) = np.arange(levels.size), _boundaries(setup)
    metrics = TRANSIENT.measured(
        dnl_max=end_point.dnl.max(),
        dnl_min=end_point.dnl.min(),
        dnl_within_segments=np.abs(end_point.dnl[inside]).max(),
        inl_max=end_point.inl.max(),
        inl_min=end_point.inl.min(),
        inl_best_fit_max=best_fit.inl.max(),
        inl_best_fit_min=best_fit.inl.min(),
        lsb_size=float(end_point.lsb),
        gain_error=100 * (float(end_point.lsb) / setup.parameters.lsb - 1),
    )
    if between.size:
        # Against the steps inside the segments, as a converter that calibrates would see it.
        excess = (1 + end_point.dnl[between]) / (1 + end_point.dnl[inside].mean()) - 1
        metrics |= TRANSIENT.measured(
            boundary_step_max=excess.max(), boundary_step_min=excess.min()
        )
    inl = [series("End point", codes, end_point.inl), series("Best fit", codes, best_fit.inl)]
    plots = [
        _by_code("Transfer curve", "Output", "V", [series("out", codes, levels)],
                 "Settled level of every code above the level after reset, with no load."),
        _by_code("DNL", "DNL", "LSB", [series("End point", codes[1:], end_point.dnl)],
                 "Of the step up to each code, from the transient."),
        _by_code("INL", "INL", "LSB", inl, "From the transient."),
    ]  # fmt: skip
    return Findings(metrics=metrics, plots=plots)


def _spread_table(worst: dict[str, Array]) -> Table:
    return Table(
        title="Linearity under mismatch",
        columns=["Worst code of a sample", "Median", "90%", "99%", "Share within 0.5 LSB"],
        units=["", "LSB", "LSB", "LSB", "%"],
        rows=[
            [label, *np.percentile(values, [50, 90, 99]), 100 * float(np.mean(values <= 0.5))]
            for label, values in worst.items()
        ],
        caption=f"{SAMPLES:,} samples of the PDK's MiM mismatch, from the charge solver.",
    )


def _spread_plot(spread: Linearity) -> Plot:
    codes = np.arange(spread.inl.shape[1])
    curves = [
        series("DNL", codes[1:], spread.dnl.std(axis=0)),
        series("INL", codes, spread.inl.std(axis=0)),
    ]
    caption = f"Over {SAMPLES:,} samples from the charge solver, against the end-point line."
    return _by_code("Spread under mismatch", "Standard deviation", "LSB", curves, caption)


def _solved(setup: DacSetup, levels: Array) -> Findings:
    network = dac_network(setup)
    error = np.abs(solve_levels(setup, network)[0] - levels).max() / setup.parameters.lsb
    spread = linearity(solve_levels(setup, network, SAMPLES))
    dnl, inl = np.abs(spread.dnl).max(axis=1), np.abs(spread.inl).max(axis=1)
    inside = np.abs(spread.dnl[:, _boundaries(setup)[1]]).max(axis=1)
    doubt = (
        f"The charge solver is {error:.2g} LSB from the transient. It knows no leakage and no "
        "settling, so the mismatch figures leave out what causes that difference."
    )
    return Findings(
        metrics=SOLVED.measured(
            solver_error=error,
            mismatch_dnl_sigma=spread.dnl.std(axis=0).max(),
            mismatch_inl_sigma=spread.inl.std(axis=0).max(),
            mismatch_dnl_p99=float(np.percentile(dnl, 99)),
            mismatch_inl_p99=float(np.percentile(inl, 99)),
            mismatch_dnl_within_segments_p99=float(np.percentile(inside, 99)),
            mismatch_monotonic=100 * float(np.mean(spread.dnl.min(axis=1) > -1)),
        ),
        plots=[_spread_plot(spread)],
        tables=[_spread_table({"|DNL|": dnl, "|DNL| inside top segments": inside, "|INL|": inl})],
        notes=[doubt] if error > SOLVER_TOLERANCE else [],
    )


def measure_linearity(setup: DacSetup) -> Findings:
    time, notes = settled_time(setup)
    levels = simulate_levels(setup, time)
    if setup.post_layout and len(setup.parameters.segments) > 1:
        notes = [*notes, TRIM_NOTE]
    findings = Findings(notes=notes)
    if levels[-1] - levels[0] < setup.parameters.lsb:
        return findings | Findings(unmeasured=dict.fromkeys(LINEARITY.metrics, DEAD))
    findings |= _nominal(setup, levels)
    # The solver draws its own samples, and cannot know the one that ngspice drew.
    sampled = setup.conditions.mismatch or setup.conditions.process_variation
    return findings if sampled else findings | _solved(setup, levels)


LINEARITY = Bench("linearity", measure_linearity, TRANSIENT.units | SOLVED.units)
