"""A new design project."""

import json
import textwrap
from pathlib import Path
from typing import Any

from photosite.catalog import Kind, kinds
from photosite.errors import InputError
from photosite.pdk.settings import PROJECT_FILE, Process

_SWEEP = """\
# photosite sweep sims/comparator_corners.toml
design = "../circuits/comparator.toml"
corners = ["tt", "ss", "ff", "sf", "fs"]
temperatures = [-40, 27, 85]
samples = 8  # mismatch samples at each point
seed = 1
"""

_MAKEFILE = """\
# `make NAME` runs the whole flow on circuits/NAME.toml. Results go to build/NAME/.
.PHONY: all
all: pixel averaging_bank comparator split_dac

%: circuits/%.toml
\tphotosite run $<
"""


def init_project(directory: str | Path = ".") -> list[Path]:
    """Write a design file for each kind, a sweep plan and the process settings.

    Files that exist are left as they are. Returns the files that were written.
    """
    folder = Path(directory)
    files = {Path("circuits", f"{name}.toml"): design_file(kind) for name, kind in kinds().items()}
    files[Path("sims/comparator_corners.toml")] = _SWEEP
    files[PROJECT_FILE] = process_file()
    files[Path("Makefile")] = _MAKEFILE
    files[Path(".gitignore")] = "build/\n"
    written = []
    try:
        for name in ("circuits", "sims", "pdk", "layouts", "reports"):
            (folder / name).mkdir(parents=True, exist_ok=True)
        for relative, text in files.items():
            if not (folder / relative).exists():
                (folder / relative).write_text(text, encoding="utf-8")
                written.append(folder / relative)
    except OSError as error:
        raise InputError(f"{folder}: a project cannot be made here: {error}") from error
    return written


def _toml(value: object) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{key} = {_toml(each)}' for key, each in value.items())} }}"
    return json.dumps(value, ensure_ascii=False)


def design_file(kind: Kind[Any]) -> str:
    """The text of a design file that spells out a kind's defaults and limits."""
    lines = [f"# {kind.summary}", f"kind = {_toml(kind.name)}", "", "[parameters]"]
    for name, facts in kind.describe()["parameters"].items():
        allowed = f" Allowed: {facts['allowed']}." if facts["allowed"] else ""
        lines += (f"# {line}" for line in textwrap.wrap(facts["meaning"] + allowed, 98))
        default = facts["default"]
        lines.append(f"# {name} =" if default is None else f"{name} = {_toml(default)}")
    lines += ["", "[specs]"]
    for metric, limit in kind.limits.items():
        lines.append(f"{metric} = {_toml(limit.model_dump(exclude_none=True))}")
    return "\n".join(lines) + "\n"


def process_file() -> str:
    """The text of a process settings file that spells out the defaults."""
    process = Process()
    corner_sets = "\n".join(f"{name} = {_toml(each)}" for name, each in process.corner_sets.items())
    return f"""\
[models]
# "wheel" for the sky130 package, or the folder of an open_pdks install.
source = {_toml(process.models.source)}

# Names that a sweep plan can use in place of a list of corners.
[corner_sets]
{corner_sets}

# Assumptions: the PDK holds no optical data.
[optics]
wavelengths = {_toml(process.optics.wavelengths)}  # um
quantum_efficiency = {_toml(process.optics.quantum_efficiency)}
photogate_transmission = {process.optics.photogate_transmission}
"""
