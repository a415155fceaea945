"""A design: a kind, its parameters and its spec limits, from a name or a file."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

from pydantic import Field

from photosite.catalog import Kind, find_kind, kinds
from photosite.circuits.netlist import Circuit
from photosite.circuits.parameters import Parameters
from photosite.errors import InputError
from photosite.files import read_toml
from photosite.limits import Limit, read_limits
from photosite.pdk.devices import GRID
from photosite.pdk.settings import Process, find_process, load_process
from photosite.results import DesignRecord
from photosite.schema import Range, Record, validate


class _DesignFile(Record):
    format: Literal[1] = 1
    kind: str
    process: str | None = None
    parameters: dict[str, Any] = Field(default_factory=dict)
    specs: dict[str, Any] = Field(default_factory=dict)


@dataclass(frozen=True)
class Design:
    """A checked design. Get one from `load_design`."""

    name: str
    """The stem of every output file."""
    kind: Kind[Any]
    parameters: Parameters
    process: Process
    specs: Mapping[str, Limit] = field(default_factory=dict)
    """The limits that the design file states."""

    @cached_property
    def circuit(self) -> Circuit:
        return self.kind.circuit(self.parameters)

    @property
    def cell_name(self) -> str:
        """The name of the subcircuit and top cell: `name` in the characters that all tools take."""
        return tool_name(self.name)

    @property
    def limits(self) -> Mapping[str, Limit]:
        """The stated limits. Without any, a design at its defaults has those of its kind."""
        at_defaults = dict(self.parameters) == dict(self.kind.parameters.model_construct())
        return self.specs or (self.kind.limits if at_defaults else {})

    def with_parameters(self, overrides: Mapping[str, Any], source: str | None = None) -> "Design":
        """This design with some parameters changed. Errors name `source`."""
        values = self.parameters.model_dump(exclude_unset=True) | dict(overrides)
        return replace(self, parameters=_checked(self.kind, values, source or self.name))

    def spice(self) -> str:
        """The text of NAME.spice."""
        return f"* {self.kind.name} for SKY130, by photosite\n{self.circuit.spice(self.cell_name)}"

    def record(self) -> DesignRecord:
        """The design as `results.json` stores it."""
        units = {key: facts["unit"] for key, facts in self.kind.describe()["parameters"].items()}
        return DesignRecord(
            kind=self.kind.name,
            parameters=self.parameters.model_dump(mode="json"),
            name=self.name,
            summary=self.kind.summary,
            units={key: unit for key, unit in units.items() if unit},
        )


def tool_name(name: str) -> str:
    """`name` without accents, and with "_" for whatever SPICE or GDS would misread."""
    letters = (c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    return re.sub(r"^-|[^A-Za-z0-9_-]", "_", "".join(letters))


def load_design(design: str | Path, overrides: Mapping[str, Any] | None = None) -> Design:
    """Read and check a design file, or take a kind's defaults.

    `overrides` replace parameters, as numbers or quantities such as "7.5um". Anything wrong,
    including a layout that cannot fit its pitch, raises InputError.
    """
    overrides = overrides or {}
    path = Path(design)
    looks_like_a_name = isinstance(design, str) and not re.search(r"[./\\]", design)
    if looks_like_a_name and (design in kinds() or not path.is_file()):
        kind = find_kind(str(design))
        parameters = _checked(kind, overrides, kind.name)
        return Design(kind.name, kind, parameters, find_process(Path.cwd()))

    table = read_toml(path)
    _refuse_stray_parameters(table, path)
    file = validate(_DesignFile, table, str(path))
    try:
        kind = find_kind(file.kind)
    except InputError as error:
        raise InputError(f"{path}: kind: {error}") from None
    source = f"{path} with {', '.join(overrides)} overridden" if overrides else str(path)
    values = _anchored(kind, file.parameters, path.parent) | dict(overrides)
    parameters = _checked(kind, values, source)
    process = (
        load_process(path.parent / file.process) if file.process else find_process(path.parent)
    )
    specs = read_limits(file.specs, kind.metric_units(), str(path))
    return Design(path.stem, kind, parameters, process, specs)


def _refuse_stray_parameters(table: Mapping[str, Any], path: Path) -> None:
    kind = kinds().get(str(table.get("kind")))
    for key in table:
        if kind and key in kind.parameters.model_fields:
            raise InputError(f"{path}: '{key}' is a parameter. Put it under [parameters]")


def _anchored(kind: Kind[Any], values: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """Paths in a design file are relative to that file."""
    fields = kind.parameters.model_fields
    paths = {key for key in fields if fields[key].annotation in (Path, Path | None)}
    return {
        key: str(folder / value) if key in paths and isinstance(value, str) else value
        for key, value in values.items()
    }


def _checked(kind: Kind[Any], values: Mapping[str, Any], source: str) -> Parameters:
    parameters: Parameters = validate(kind.parameters, values, source)
    if not kind.fits(parameters):
        smallest = _smallest_pitch(kind, parameters)
        advice = (
            f"The smallest pitch that fits is {smallest:g} um"
            if smallest
            else "No allowed pitch does: choose smaller devices"
        )
        raise InputError(
            f"{source}: pitch: this {kind.name} does not fit in {parameters.pitch:g} um. {advice}"
        )
    return parameters


def _smallest_pitch(kind: Kind[Any], parameters: Parameters) -> float | None:
    """Bisect on the manufacturing grid, from a pitch that is too small."""

    def fits(steps: int) -> bool:
        return kind.fits(parameters.model_copy(update={"pitch": round(steps * GRID, 3)}))

    notes = kind.parameters.model_fields["pitch"].metadata
    largest = next((note.high for note in notes if isinstance(note, Range)), 1000)
    low, high = round(parameters.pitch / GRID), round(largest / GRID)
    if not fits(high):
        return None
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if fits(middle) else (middle, high)
    return round(high * GRID, 3)
