"""Process settings: where the models are, named corner sets and optical assumptions."""

from itertools import pairwise
from pathlib import Path
from typing import Annotated, Self

from pydantic import Field, model_validator

from photosite.files import read_toml
from photosite.schema import Range, Record, validate

PROJECT_FILE = Path("pdk/sky130.toml")
WHEEL = "wheel"


class Models(Record):
    source: str = WHEEL
    """Either "wheel", for the sky130 package, or the folder of an open_pdks install."""


class Optics(Record):
    """Assumptions: the PDK holds no optical data."""

    wavelengths: tuple[Annotated[float, Range(0.2, 1.2, "um")], ...] = (
        0.40, 0.45, 0.55, 0.65, 0.75, 0.85, 0.95,
    )  # fmt: skip
    quantum_efficiency: tuple[Annotated[float, Range(0, 1)], ...] = (
        0.25, 0.35, 0.45, 0.40, 0.28, 0.15, 0.05,
    )  # fmt: skip
    """Electrons collected per photon on an open junction, at each of `wavelengths`."""
    photogate_transmission: Annotated[float, Range(0.01, 1)] = 0.6
    """The share of the light that passes a photogate's polysilicon."""

    @model_validator(mode="after")
    def _is_a_curve(self) -> Self:
        if len(self.wavelengths) != len(self.quantum_efficiency) or not self.wavelengths:
            raise ValueError("give one quantum_efficiency for each of the wavelengths")
        if any(shorter >= longer for shorter, longer in pairwise(self.wavelengths)):
            raise ValueError("wavelengths must rise")
        return self


def _usual_corner_sets() -> dict[str, tuple[str, ...]]:
    return {"transistor": ("tt", "ss", "ff", "sf", "fs"), "passive": ("tt", "ll", "hh", "lh", "hl")}


class Process(Record):
    """The contents of a process settings file."""

    models: Models = Models()
    corner_sets: dict[str, tuple[str, ...]] = Field(default_factory=_usual_corner_sets)
    optics: Optics = Optics()


def load_process(path: Path) -> Process:
    """Read a process settings file. A model folder is taken relative to it."""
    process = validate(Process, read_toml(path), str(path))
    if process.models.source == WHEEL:
        return process
    folder = (path.parent / Path(process.models.source).expanduser()).resolve()
    return process.model_copy(update={"models": Models(source=str(folder))})


def find_process(start: Path) -> Process:
    """The settings of the project that holds the folder `start`, or the defaults."""
    folder = start.resolve()
    for project in (folder, *folder.parents):
        if (project / PROJECT_FILE).is_file():
            return load_process(project / PROJECT_FILE)
    return Process()
