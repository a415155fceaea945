"""How a command on a design starts and ends."""

import json
from pathlib import Path
from typing import TYPE_CHECKING

from typer import Exit

import photosite
from photosite.cli.display import print_results, print_warnings
from photosite.cli.options import overrides

if TYPE_CHECKING:
    from photosite.design import Design
    from photosite.results import Results


def print_json(data: object) -> None:
    print(json.dumps(data, indent=2, default=str))


def load(design: str, settings: list[str] | None) -> "Design":
    from photosite.limits import warnings_on

    loaded = photosite.load_design(design, overrides(settings))
    print_warnings(warnings_on(loaded.specs))
    return loaded


def finish(results: "Results", out: Path | None, as_json: bool, name: str | None = None) -> None:
    from photosite.flow.output import output_folder

    if as_json:
        print_json(results.model_dump(mode="json"))
    else:
        print_results(results, output_folder(out, name or results.design.name))
    raise Exit(0 if results.passed else 1)
