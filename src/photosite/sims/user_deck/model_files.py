"""The SKY130 PDK's own files, known by their paths, and the corner that a set of them loads."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from photosite.pdk.library import LIBRARY_FILE

_LIBRARY = re.compile(r"(^|/)sky130\w*\.(lib|lib\.spice|lib\.spice\.\w+\.red|spice\.lib)$")
_CELLS = re.compile(r"(^|/)sky130_(fd|ef)_(sc|io)[\w.]*$")
_MODELS = re.compile(
    r"(^|/)sky130_fd_pr[\w.+]*$|libs\.tech/(ngspice|combined)/|sky130_fd_pr/(\w+/)?\w*models/"
    r"|(^|/)models/(corners/|r\+c/|parameters/|all\.spice)|(sky130|skywater).*/(corners|r\+c)/"
    r"|(^|/)res_(typical|high|low)__cap_\w+\.spice$"
)
_OF_TRANSISTORS = re.compile(
    r"(?:^|/)corners/(\w+)\.spice$|parameters_fet_(\w+)\.spice$"
    # The PDK's own corner files take the 16 V, 20 V and ESD transistors from other corners.
    r"|sky130_fd_pr__[np]fet_(?!20v|g5v0d16)\w+?__(?!mismatch|subvt)(\w+?)\.(?:corner|pm3)\.spice$"
)
_OF_OTHER_DEVICES = re.compile(
    r"(?:^|/)corners/(\w+)/|__(tt|ss|ff|sf|fs)(?:_discrete)?\.(?:corner|pm3)\.spice$"
)
_OF_RESISTORS = re.compile(r"(?:^|/|parameters_)res_(typical|nom|high|low)[_.]")
_OF_CAPACITORS = re.compile(r"(?:__|parameters_)cap_(typical|nom|high|low)(?:__lin)?\.spice$")
_BIPOLAR = re.compile(r"__npn_\w+__(t|s|f)\.corner\.spice$")
_LETTERS = {"typical": "t", "nom": "t", "high": "h", "low": "l"}


def _plain(written: str) -> str:
    return written.replace("\\", "/").lower()


def is_library(written: str) -> bool:
    """Whether it names the file with a section for each corner, under any of its names."""
    return bool(_LIBRARY.search(_plain(written)))


def is_cell_library(written: str) -> bool:
    return bool(_CELLS.search(_plain(written)))


def is_model_file(written: str) -> bool:
    return bool(_MODELS.search(_plain(written)))


def installed_copy(written: str, library: Path) -> Path | None:
    """The library's copy of a SONOS model file. No corner loads those, so decks include them."""
    tail = re.search(r"/(sonos\w*/[\w./]+)$", written.replace("\\", "/"))
    return library.parent / tail[1] if tail and (library.parent / tail[1]).is_file() else None


def library_near(path: Path) -> Path | None:
    """The library of the install that a model file is part of."""
    places = (
        folder / inner / LIBRARY_FILE
        for folder in path.parents[:4]
        for inner in ("", "models", "libs.tech/ngspice")
    )
    return next((place.resolve() for place in places if place.is_file()), None)


def _found(pattern: re.Pattern[str], files: Iterable[str]) -> list[str]:
    matches = (pattern.search(_plain(file)) for file in files)
    return list(dict.fromkeys(match[match.lastindex or 0] for match in matches if match))


@dataclass
class Models:
    """How a deck loads the SKY130 models."""

    sections: list[str] = field(default_factory=list)
    """From its `.lib` lines."""
    files: list[str] = field(default_factory=list)
    """The model files that it includes one by one."""

    def corners(self) -> list[str]:
        """The sections that all this amounts to. More than one is a contradiction."""
        transistors = (
            list(dict.fromkeys([*self.sections, *_found(_OF_TRANSISTORS, self.files)]))
            or _found(_OF_OTHER_DEVICES, self.files)
            or [letter * 2 for letter in _found(_BIPOLAR, self.files)]
        )
        passives = dict.fromkeys(
            _LETTERS[resistors] + _LETTERS[capacitors]
            for resistors in _found(_OF_RESISTORS, self.files) or ["nom"]
            for capacitors in _found(_OF_CAPACITORS, self.files) or ["nom"]
        )
        if list(passives) == ["tt"]:
            return transistors
        # The library's names: "ss" and "hl" make "ss_hl", while "tt" and "hl" make "hl".
        pairs = ((first, second) for first in transistors or ["tt"] for second in passives)
        return ["_".join(part for part in pair if part != "tt") or "tt" for pair in pairs]
