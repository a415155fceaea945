"""What a run found, and its stored form `results.json`."""

import base64
import json
from pathlib import Path
from typing import Any, Literal, NoReturn, Self

from pydantic import BaseModel, ConfigDict, Field, FiniteFloat, field_validator, model_validator

from photosite.errors import InputError, UnmeasuredError
from photosite.files import read_json
from photosite.schema import validate

FORMAT = 1
RESULTS_FILE = "results.json"

Basis = Literal["transistor", "mixed", "model", "layout", "assumed", "measured"]


class _Stored(BaseModel):
    model_config = ConfigDict(frozen=True, use_attribute_docstrings=True)


class Metric(_Stored):
    """One figure, in `unit` without a prefix, and where it comes from."""

    value: FiniteFloat
    unit: str
    basis: Basis
    description: str = ""


def layout_metrics(**figures: tuple[float, str, str]) -> dict[str, Metric]:
    """Figures measured on a layout, each given as name=(value, unit, description)."""
    return {
        name: Metric(value=value, unit=unit, basis="layout", description=description)
        for name, (value, unit, description) in figures.items()
    }


class Series(_Stored):
    """One curve of a plot."""

    label: str
    x: list[FiniteFloat]
    y: list[FiniteFloat]
    style: Literal["line", "points", "steps", "bars"] = "line"


class Plot(_Stored):
    """The data of one figure. Units carry no prefix: the report chooses it."""

    title: str
    x_label: str
    x_unit: str
    y_label: str
    y_unit: str
    series: list[Series]
    log_x: bool = False
    log_y: bool = False
    caption: str = ""
    lanes: bool = False
    """Whether each series has a labelled lane of its own, as in a timing diagram.

    Each is scaled to its lane, and a "steps" series holds a value from its x to the next.
    """


class Panel(_Stored):
    """One picture or animation. `photosite.images.panel` makes it from an array."""

    label: str
    png: str
    """The file, in Base64."""

    @field_validator("png")
    @classmethod
    def _is_a_png(cls, text: str) -> str:
        if not base64.b64decode(text, validate=True).startswith(b"\x89PNG\r\n\x1a\n"):
            raise ValueError("not a PNG file")
        return text


class Pictures(_Stored):
    """Pictures that the report shows side by side."""

    title: str
    caption: str = ""
    panels: list[Panel]


class Table(_Stored):
    """A small table for the report."""

    title: str
    columns: list[str]
    units: list[str]
    """One for each column; empty for text."""
    rows: list[list[str | FiniteFloat]]
    caption: str = ""


class _Metrics(dict[str, Metric]):
    """Metrics by name. Asking for one that could not be measured gives the reason."""

    reasons: dict[str, str]

    def __missing__(self, name: str) -> NoReturn:
        if name in self.reasons:
            raise UnmeasuredError(f"{name} could not be measured. {self.reasons[name]}")
        raise KeyError(name)


class Findings(_Stored):
    """What one or more benches measured."""

    metrics: dict[str, Metric] = Field(default_factory=dict)
    plots: list[Plot] = Field(default_factory=list)
    tables: list[Table] = Field(default_factory=list)
    notes: list[str] = Field(default_factory=list)
    pictures: list[Pictures] = Field(default_factory=list)
    unmeasured: dict[str, str] = Field(default_factory=dict)
    """Why each of these metrics could not be measured. None of them is in `metrics`."""

    @model_validator(mode="after")
    def _a_number_or_a_reason(self) -> Self:
        if both := sorted(self.metrics.keys() & self.unmeasured.keys()):
            raise ValueError(f"{', '.join(both)}: has a value, and is listed as unmeasured")
        if self.unmeasured:
            self.__dict__["metrics"] = explained = _Metrics(self.metrics)
            explained.reasons = self.unmeasured
        return self

    def __or__(self, other: "Findings") -> "Findings":
        """Both findings. Where both speak of one metric, `other` holds."""
        metrics, unmeasured = self.metrics | other.metrics, self.unmeasured | other.unmeasured
        return Findings(
            metrics={name: each for name, each in metrics.items() if name not in other.unmeasured},
            unmeasured={name: why for name, why in unmeasured.items() if name not in other.metrics},
            plots=self.plots + other.plots,
            tables=self.tables + [each for each in other.tables if each not in self.tables],
            notes=list(dict.fromkeys(self.notes + other.notes)),
            pictures=self.pictures + other.pictures,
        )


class Violation(_Stored):
    """One broken design rule. Coordinates are micrometres in `cell`."""

    rule: str
    """The PDK's id, such as "m1.2"."""
    message: str
    cell: str
    x: float
    y: float
    bbox: tuple[float, float, float, float]
    """Left, bottom, right, top."""


class Check(_Stored):
    """The outcome of DRC, LVS or an outside deck."""

    passed: bool
    summary: str = ""
    violations: list[Violation] = Field(default_factory=list)
    mismatches: list[str] = Field(default_factory=list)
    """How layout and netlist differ, a sentence each."""
    unchecked: list[str] = Field(default_factory=list)
    """The rules that this check does not cover, each as "id: reason"."""


class Spec(_Stored):
    """A limit on a metric, and whether the run met it."""

    metric: str
    min: float | None = None
    max: float | None = None
    value: float | None
    """None if the bench ran and could not measure it, which fails the limit."""
    passed: bool
    post_layout: bool = False
    unit: str = ""
    reason: str = ""
    """Why there is no `value`."""


class DesignRecord(_Stored):
    """The design that a run was made from."""

    kind: str
    parameters: dict[str, Any]
    name: str = ""
    summary: str = ""
    units: dict[str, str] = Field(default_factory=dict)
    """The unit of each parameter that has one."""


class Results(Findings):
    """Everything that the report of one design shows."""

    format: int = FORMAT
    design: DesignRecord
    post_layout: Findings | None = None
    """The same benches on the extracted layout, when a run simulated both."""
    picture: str | None = None
    """The file name of the layout's picture, beside `results.json`."""
    specs: list[Spec] = Field(default_factory=list)
    checks: dict[str, Check] = Field(default_factory=dict)
    provenance: dict[str, Any] = Field(default_factory=dict)
    warnings: list[str] = Field(default_factory=list)
    """What in the input is probably not what the user meant."""

    @property
    def passed(self) -> bool:
        """Whether every check and every spec limit passed."""
        outcomes: list[Check | Spec] = [*self.checks.values(), *self.specs]
        return all(outcome.passed for outcome in outcomes)

    def to_json(self) -> str:
        """The text of `results.json`."""
        data = self.model_dump(mode="json")
        leading = {key: data[key] for key in ("format", "design", "metrics", "checks")}
        return json.dumps(leading | data, ensure_ascii=False) + "\n"

    @classmethod
    def load(cls, directory: str | Path) -> Self:
        """Read the `results.json` in `directory`."""
        path = Path(directory) / RESULTS_FILE
        data = read_json(path)
        found = data.get("format") if isinstance(data, dict) else None
        if found != FORMAT:
            raise InputError(f"{path}: format is {found!r}; this photosite reads format {FORMAT}")
        return validate(cls, data, str(path))
