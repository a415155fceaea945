"""How every sensor shows its model's error against the small array in ngspice."""

from collections.abc import Sequence
from typing import NamedTuple

from photosite.limits import Limit
from photosite.results import Findings, Table
from photosite.sims.benches.figures import Figures

FIGURES = Figures(
    "transistor",
    model_error=("%", "Of full scale: the quiet model against the whole small array in ngspice"),
)
LIMITS = {"model_error": Limit(max=0.5)}


class Case(NamedTuple):
    """A run of the small array that the model was not fitted to."""

    name: str
    values: int
    error: float
    """The largest, as a share of full scale."""


def agreement(cases: Sequence[Case], caption: str) -> Findings:
    table = Table(
        title="The model against ngspice",
        columns=["Case", "Values compared", "Largest error"],
        units=["", "", "%"],
        rows=[[case.name, float(case.values), 100 * case.error] for case in cases],
        caption=caption,
    )
    worst = 100 * max(case.error for case in cases)
    return Findings(metrics=FIGURES.measured(model_error=worst), tables=[table])
