"""One line against array size: its figures, their check in ngspice, and its Touchstone files."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from photosite.results import Basis, Findings, Plot, Table
from photosite.sims.bench import Setup
from photosite.sims.benches.figures import Figures
from photosite.sims.benches.stimulus import series
from photosite.sims.lazy import cached_property
from photosite.sims.lines import CoupledPair, Line, Response, networks, responses
from photosite.sims.lines_ladder import ladder_responses
from photosite.sims.touchstone import touchstone_text

SIZES = (32, 64, 128, 256, 512, 1024, 2048)
CHECKED_SIZES = (128, 2048)
EXPORTED_SIZES = (1, 256, 2048)
EXPORTED_FREQUENCIES = np.geomspace(1e3, 1e10, 141)
LADDER_TOLERANCE = 2.0
"""Per cent."""
NEGLIGIBLE_CROSSTALK = 1e-4
"""Per cent. Below it, a relative error says nothing."""


def line_figures(
    name: str, counted: str, crosstalk: str, settling: str, basis: Basis = "model"
) -> Figures:
    """The metrics of the line `name`, whose size is counted in rows or columns."""
    largest = f"at {SIZES[-1]:,} {counted}"
    return Figures(
        basis,
        **{
            f"{name}_bandwidth": ("Hz", f"3 dB bandwidth from driver to far end, {largest}"),
            f"{name}_crosstalk": ("%", f"{crosstalk}, {largest}"),
            f"{name}_settling_time": ("s", f"{settling}, {largest}"),
            f"{name}_ladder_error": ("%", "Largest difference of these from an ngspice ladder"),
        },
    )


@dataclass(frozen=True)
class LineStudy:
    """A line and the way in which it is reported."""

    name: str
    """As in its metrics and files, such as "column_line"."""
    counted: str
    """Either "rows" or "columns"."""
    line: Line
    tolerance: float
    """The share of the step that may be left once it has settled."""
    caption: str

    @property
    def title(self) -> str:
        return self.name.replace("_", " ").capitalize()

    def _figures(self, response: Response) -> list[float]:
        """Bandwidth, crosstalk in per cent, and settling time."""
        watched = "signal" if isinstance(self.line, CoupledPair) else "crosstalk"
        settling = response.settling_time(watched, self.tolerance)
        return [response.bandwidth, 100 * response.crosstalk, settling]

    @cached_property
    def by_size(self) -> dict[int, list[float]]:
        return {each.size: self._figures(each) for each in responses(self.line, SIZES)}

    @property
    def settling_times(self) -> list[float]:
        return [figures[-1] for figures in self.by_size.values()]

    def _ladder_error(self, setup: Setup[Any]) -> float:
        errors = []
        for ladder in ladder_responses(self.name, self.line, CHECKED_SIZES, setup.simulator):
            pairs = list(zip(self.by_size[ladder.size], self._figures(ladder), strict=True))
            if max(pairs[1]) < NEGLIGIBLE_CROSSTALK:
                del pairs[1]
            errors += [abs(ours - theirs) / (theirs or ours or 1) for ours, theirs in pairs]
        return 100 * max(errors)

    def _export(self, setup: Setup[Any]) -> None:
        ports = "Ports: 1 near end, 2 far end."
        if isinstance(self.line, CoupledPair):
            ports = "Ports: 1 near end, 2 its neighbour's, 3 far end, 4 its neighbour's."
        exported = networks(self.line, EXPORTED_FREQUENCIES, EXPORTED_SIZES)
        for size, network in zip(EXPORTED_SIZES, exported, strict=True):
            heading = f"photosite: {self.title}, {self.counted} = {size}, without driver or load."
            text = touchstone_text(network, [heading, ports])
            setup.attach(f"{self.name}_{size}.s{network.nports}p", text)

    def findings(self, setup: Setup[Any], figures: Figures) -> Findings:
        """Check and export the line, and report it with the metrics of `line_figures`."""
        self._export(setup)
        error = self._ladder_error(setup)
        values = dict(zip(figures.units, [*self.by_size[SIZES[-1]], error], strict=True))
        wire = self.line.driven
        table = Table(
            title=f"{self.title} against array size",
            columns=[self.counted.capitalize(), "Bandwidth", "Crosstalk", "Settling"],
            units=["", "Hz", "%", "s"],
            rows=[[str(size), *row] for size, row in self.by_size.items()],
            caption=f"Each pitch has {wire.resistance:.3g} Ω, and {wire.capacitance * 1e15:.3g} fF "
            f"of wiring and devices. {self.caption}",
        )
        doubt = f"{self.title}: the network and the ngspice ladder differ by {error:.2g}%."
        return Findings(
            metrics=figures.measured(**values),
            tables=[table],
            notes=[doubt] if error > LADDER_TOLERANCE else [],
        )


def size_plots(studies: list[LineStudy], x_label: str) -> list[Plot]:
    """Bandwidth, crosstalk and settling against array size, with a curve for each line."""
    plots = []
    for index, (label, unit) in enumerate(
        (("Bandwidth", "Hz"), ("Crosstalk", "%"), ("Settling time", "s"))
    ):
        curves = []
        for study in studies:
            # A logarithmic axis has no place for a line that never leaves its tolerance.
            points = {size: row[index] for size, row in study.by_size.items() if row[index] > 0}
            curves += [series(study.title, list(points), list(points.values()))] if points else []
        subject = studies[0].title if len(studies) == 1 else "Lines"
        plots += [
            Plot(title=f"{subject}: {label.lower()}", x_label=x_label, x_unit="", y_label=label,
                 y_unit=unit, series=curves, log_x=True, log_y=True)
        ] if curves else []  # fmt: skip
    return plots
