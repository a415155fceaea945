"""What a sweep found, and its stored form: `results.json` beside `results.csv`."""

import csv
import json
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, Field

from photosite.errors import InputError, ToolError
from photosite.files import read_json
from photosite.results import FORMAT, RESULTS_FILE, Basis
from photosite.schema import validate

TABLE_FILE = "results.csv"
OK, UNMEASURED, FAILED = "ok", "unmeasured", "failed"

_FIXED = (
    "corner",
    "temperature",
    "supply_scale",
    "sample",
    "seed",
    "status",
    "passed",
    "cause",
    "deck",
)
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


class _Stored(BaseModel):
    model_config = ConfigDict(frozen=True, use_attribute_docstrings=True)


class Column(_Stored):
    """A varied parameter or a metric."""

    name: str
    heading: str = ""
    """Its name in `results.csv`, which differs only where another column has `name`."""
    unit: str = ""
    basis: Basis | None = None
    description: str = ""


class SweepRecord(_Stored):
    """What was swept."""

    name: str
    subject: str
    points: int
    simulated: int
    """The points that did not come from the cache."""
    samples: int
    varies_supply: bool
    parameters: list[Column]
    metrics: list[Column]

    @classmethod
    def with_columns(
        cls, *, parameters: Sequence[Column], metrics: Sequence[Column], **facts: Any
    ) -> Self:
        """A record in which every column has a heading of its own."""
        taken = set(_FIXED)

        def headed(column: Column, suffix: str) -> Column:
            heading = spreadsheet_safe(column.name)
            while heading.lower() in taken:
                heading += suffix
            taken.add(heading.lower())
            return column.model_copy(update={"heading": heading})

        return cls(
            parameters=[headed(column, "_set") for column in parameters],
            metrics=[headed(column, "_measured") for column in metrics],
            **facts,
        )

    @property
    def axes(self) -> list[Column]:
        """The columns that together name a point, apart from its sample."""
        fixed = {"corner": "", "temperature": "degC"} | (
            {"supply_scale": ""} if self.varies_supply else {}
        )
        return [Column(name=n, heading=n, unit=unit) for n, unit in fixed.items()] + self.parameters

    @property
    def headings(self) -> list[str]:
        axes, metrics = ([column.heading for column in part] for part in (self.axes, self.metrics))
        return [*axes, "sample", "seed", "status", "passed", *metrics, "cause", "deck"]


class Yield(_Stored):
    """The share of points that passed. One that failed, or left a figure unmeasured, did not."""

    passing: int
    total: int
    value: float
    low: float
    high: float
    """With `low`, the 95% Clopper-Pearson interval."""


class SweepSpec(_Stored):
    """A limit on a metric, over all points."""

    metric: str
    min: float | None = None
    max: float | None = None
    passed: bool
    passing: int
    worst: float | None
    """The value with the least margin; None if no point gave one."""
    worst_row: dict[str, str]
    """That point's row of `results.csv`."""
    unmeasured: int = 0
    """The points that gave no value. They do not pass."""


class SweepResults(_Stored):
    """The summary of a sweep. `rows` gives the points."""

    model_config = ConfigDict(populate_by_name=True)

    format: int = FORMAT
    sweep: SweepRecord
    failed: int
    """The points that gave no result."""
    incomplete: int = 0
    """The points that were simulated, but whose benches could not measure some figure."""
    unmeasured: dict[str, int] = Field(default_factory=dict)
    """For each metric that some points have no value of, how many."""
    yield_: Yield = Field(validation_alias="yield", serialization_alias="yield")
    specs: list[SweepSpec]
    notes: list[str]
    warnings: list[str] = Field(default_factory=list)
    provenance: dict[str, Any]
    directory: Path = Field(default=Path(), exclude=True)

    @property
    def passed(self) -> bool:
        """Whether every point was measured and met every limit."""
        return self.yield_.passing == self.yield_.total

    @property
    def exit_status(self) -> int:
        """0 if it passed, 3 if a point failed to simulate, and otherwise 1."""
        return ToolError.exit_status if self.failed else int(not self.passed)

    def rows(self) -> Iterator[dict[str, str]]:
        """The rows of `results.csv`, as text."""
        return read_rows(self.directory, self.sweep)

    def to_json(self) -> str:
        """The text of `results.json`."""
        return self.model_dump_json(by_alias=True, indent=1) + "\n"

    @classmethod
    def load(cls, directory: str | Path) -> Self:
        """Read the `results.json` in `directory`."""
        path = Path(directory) / RESULTS_FILE
        data = read_json(path)
        if not isinstance(data, dict) or "sweep" not in data or data.get("format") != FORMAT:
            raise InputError(f"{path}: not the results of a sweep in format {FORMAT}")
        return validate(cls, data | {"directory": path.parent}, str(path))


def spreadsheet_safe(text: str) -> str:
    """A spreadsheet runs text that starts like a formula, unless an apostrophe comes first."""
    return f"'{text}" if text.startswith(_FORMULA_STARTS) else text


def _cell(value: object) -> str:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    if isinstance(value, str):
        return spreadsheet_safe(value)
    return repr(value).removesuffix(".0") if isinstance(value, float) else json.dumps(value)


def write_rows(
    directory: Path, record: SweepRecord, rows: Iterable[Sequence[Mapping[str, Any]]]
) -> None:
    """Write `results.csv` from each row's fixed cells, varied values and metrics."""
    with (directory / TABLE_FILE).open("w", encoding="utf-8", newline="") as stream:
        writer = csv.DictWriter(stream, record.headings, extrasaction="ignore", lineterminator="\n")
        writer.writeheader()
        for fixed, values, metrics in rows:
            cells = {**fixed, **{c.heading: values[c.name] for c in record.parameters}}
            cells |= {column.heading: metrics.get(column.name) for column in record.metrics}
            writer.writerow({heading: _cell(value) for heading, value in cells.items()})


def read_rows(directory: Path, record: SweepRecord) -> Iterator[dict[str, str]]:
    path = directory / TABLE_FILE
    changed = f"{path}: it is not as the sweep wrote it. Run the sweep again"
    try:
        with path.open(encoding="utf-8-sig", newline="") as stream:
            reader, count = csv.DictReader(stream), 0
            if reader.fieldnames != record.headings:
                raise InputError(changed)
            for row in reader:
                count += 1
                if None in row.values():
                    raise InputError(changed)
                yield row
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from error
    except (UnicodeDecodeError, csv.Error):
        raise InputError(changed) from None
    if count != record.points:
        raise InputError(changed)
