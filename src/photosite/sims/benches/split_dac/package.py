"""A user's package or bond wire in the reference path, and what it does to settling."""

from dataclasses import dataclass

import numpy as np

from photosite.circuits.split_dac import SplitDacParameters
from photosite.errors import InputError
from photosite.results import Findings, Plot, Series, Table
from photosite.sims.bench import Bench
from photosite.sims.benches.figures import Figures
from photosite.sims.benches.split_dac.drive import (
    EDGE,
    LEVEL_OPTIONS,
    DacSetup,
    Schedule,
    controls,
    settled_time,
)
from photosite.sims.benches.stimulus import dc, series, settling_time, window
from photosite.sims.deck import Deck, Waveforms
from photosite.sims.passive_fit import SUBCIRCUIT, PassiveFit, fit_file, hertz

COLUMNS = (1, 32, 256, 2048)
WINDOWS = (4, 32, 256)
"""How long a step is watched, in the DAC's own settling times, until one is long enough."""
KNEE = 0.35 / EDGE
"""Hertz up to which the bits' edges have energy."""
_NAMED_POINTS = 8

SETTLING = Figures(
    "transistor",
    package_settling_time=("s", "Top bit's step to within 0.5 LSB, one DAC behind the package"),
    package_settling_time_shared=("s", f"The same when {COLUMNS[-1]:,} DACs share the package"),
    package_settling_time_ideal=("s", "The same step on an ideal reference"),
)
FIT = Figures(
    "model", package_fit_error=("", "Largest error of the passive fit in any S parameter")
)


def _fit(p: SplitDacParameters) -> PassiveFit | None:
    try:
        return fit_file(p.reference_package, 2 * KNEE) if p.reference_package else None
    except InputError as error:
        raise InputError(f"reference_package: {error}") from None


@dataclass(frozen=True)
class _Step:
    """The top bit's rise, seen at `out`."""

    waves: Waveforms
    start: float
    tolerance: float

    @property
    def watched(self) -> float:
        return float(self.waves.axis[-1] - self.start)

    @property
    def time(self) -> float:
        return settling_time(self.waves, "v(out)", self.start, self.waves.axis[-1], self.tolerance)

    @property
    def settled(self) -> bool:
        return self.time < self.watched / 2

    @property
    def dip(self) -> float:
        """Volts by which `vref` strays from where it started."""
        return float(np.abs(self.waves["v(vref)"] - self.waves["v(vref)"][0]).max())

    def curve(self, label: str, vector: str, span: float) -> Series:
        times, values = window(self.waves, vector, self.start, self.start + span)
        return series(label, times - self.start, values)


def _deck(setup: DacSetup, fit: PassiveFit, columns: int, settled: float, watch: float) -> Deck:
    """The other columns draw copies of this one's current. No columns means no package."""
    p, schedule = setup.parameters, Schedule()
    schedule.restart(settled)
    schedule.hold(1 << (p.bits - 1), watch)
    path = [dc("vref", p.reference)]
    if columns:
        path = [fit.subcircuit, dc("source", p.reference), f"xpackage source pad {SUBCIRCUIT}"]
        path += ["vcolumn pad vref 0", f"fothers pad 0 vcolumn {columns - 1}"]
    # Gear's method would damp the package's ringing, which is the very thing to be seen.
    options = LEVEL_OPTIONS.replace("gear", "trap") + " reltol=1e-4 chgtol=1e-16"
    lines = [setup.instance(), *path, *controls(setup, schedule.phases), options]
    analysis = f".tran {EDGE:g} {schedule.end:.12g} 0 {watch / 500:g}"
    return setup.deck(f"dac_package_{columns}", lines, analysis, ["v(out)", "v(vref)"])


def _steps(setup: DacSetup, fit: PassiveFit, settled: float) -> dict[int, _Step]:
    steps: dict[int, _Step] = {}
    pending = [0, *COLUMNS]
    for multiple in WINDOWS:
        decks = [_deck(setup, fit, columns, settled, multiple * settled) for columns in pending]
        for columns, waves in zip(pending, setup.simulator.run_all(decks), strict=True):
            steps[columns] = _Step(waves, 2 * settled, setup.parameters.lsb / 2)
        pending = [columns for columns in pending if not steps[columns].settled]
    return steps


def _label(columns: int) -> str:
    return f"{columns:,} behind the package" if columns else "Ideal reference"


def _plots(fit: PassiveFit, steps: dict[int, _Step]) -> list[Plot]:
    span = 1.2 * max(EDGE, *(step.time for step in steps.values()))
    plots = [
        Plot(
            title=f"{name} behind the package",
            x_label="Time from the top bit's edge",
            x_unit="s",
            y_label=name,
            y_unit="V",
            series=[step.curve(_label(columns), vector, span) for columns, step in steps.items()],
        )
        for name, vector in (("Output", "v(out)"), ("Reference", "v(vref)"))
    ]
    shown = fit.frequencies > 0
    curves = [
        series(f"{name}, {origin}", fit.frequencies[shown], np.abs(s[shown, row, 0]))
        for name, row in (("S11", 0), ("S21", 1))
        for origin, s in (("file", fit.data), ("fit", fit.model))
    ]
    curves[::2] = [curve.model_copy(update={"style": "points"}) for curve in curves[::2]]
    return [
        *plots,
        Plot(title="Passive fit of the package", x_label="Frequency", x_unit="Hz",
             y_label="Magnitude", y_unit="", series=curves, log_x=True,
             caption=f"Referred to 50 Ω. The model's order is {fit.order}."),
    ]  # fmt: skip


def _notes(p: SplitDacParameters, fit: PassiveFit) -> list[str]:
    notes = []
    if fit.stray.any():
        worst = np.sort(np.argsort(fit.misses * fit.stray)[-min(fit.stray.sum(), _NAMED_POINTS) :])
        named = [f"{hertz(fit.frequencies[at])} (off by {fit.misses[at]:.2g})" for at in worst]
        more = fit.stray.sum() - worst.size
        notes.append(
            "Bad points in the package's file, which jump away from their neighbours, are left "
            f"out of the fit: {', '.join(named)}{f', and {more} smaller' if more else ''}. If one "
            "is a real resonance, measure it with more points."
        )
    if fit.rest_refused:
        notes.append(
            f"The package's file is fitted up to {hertz(fit.frequencies[-1])} only, twice what "
            f"the bits' edges reach. The whole band is refused: {fit.rest_refused}."
        )
    if fit.frequencies[-1] < KNEE:
        notes.append(
            f"The package's file ends at {fit.frequencies[-1] / 1e9:.3g} GHz, and the bits' edges "
            f"reach {KNEE / 1e9:.3g} GHz: between them its model is extrapolated."
        )
    if abs(fit.dc_gain - 1) > 0.5 / (1 << p.bits):
        notes.append(
            f"The package's model has a DC gain of {fit.dc_gain:.5f}, which may be the fit's and "
            "not the package's. Settling is measured against the level that it leads to."
        )
    return notes


def measure_package(setup: DacSetup) -> Findings:
    fit = _fit(setup.parameters)
    if fit is None:
        return Findings(notes=["The reference is ideal: no reference_package is set."])
    setup.attach(f"{SUBCIRCUIT}.spice", fit.subcircuit)
    settled, notes = settled_time(setup)
    steps = _steps(setup, fit, settled)
    times = {count: step.time if step.settled else "not settled" for count, step in steps.items()}
    table = Table(
        title="Settling behind the package",
        columns=["DACs", "To 0.5 LSB", "Largest swing of vref"],
        units=["", "s", "V"],
        rows=[[_label(columns), times[columns], step.dip] for columns, step in steps.items()],
        caption="All raise their top bit at once, with no decoupling and no rail between them.",
    )
    path = Table(
        title="The package's model as a series path",
        columns=["At", "Resistance", "Inductance"],
        units=["Hz", "Ω", "H"],
        rows=[[*fit.series_path]],
        caption="From port 1, with port 2 shorted, at the file's lowest frequency.",
    )
    named = {
        "package_settling_time": steps[1],
        "package_settling_time_shared": steps[COLUMNS[-1]],
        "package_settling_time_ideal": steps[0],
    }
    metrics = SETTLING.measured(**{name: step.time for name, step in named.items() if step.settled})
    unmeasured = {
        name: f"the output is still moving after {step.watched * 1e9:.3g} ns"
        for name, step in named.items()
        if not step.settled
    }
    return Findings(
        metrics=metrics | FIT.measured(package_fit_error=fit.error),
        plots=_plots(fit, steps),
        tables=[table, path],
        notes=notes + _notes(setup.parameters, fit),
        unmeasured=unmeasured,
    )


PACKAGE_BENCH = Bench(
    "package", measure_package, SETTLING.units | FIT.units, in_sweeps=False, check=_fit
)
