"""The arguments and options that commands share."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from photosite.errors import InputError
from photosite.files import parse_toml

_DESIGN_HELP = "A kind's name, for its defaults, or a design file."

DesignName = Annotated[str, Argument(metavar="DESIGN", help=_DESIGN_HELP)]
OptionalDesignName = Annotated[str | None, Argument(metavar="[DESIGN]", help=_DESIGN_HELP)]
Settings = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Change a parameter: a TOML value or a quantity."),
]
Out = Annotated[
    Path | None, Option(metavar="DIR", help="The output folder.", show_default="build/NAME")
]
Force = Annotated[bool, Option("--force", help="Also replace files that photosite did not write.")]
Seed = Annotated[int, Option(metavar="N", help="Seed of all random samples.")]
Json = Annotated[bool, Option("--json", help="Print the results as JSON.")]
Corner = Annotated[str, Option(help="The process corner.")]
Temperature = Annotated[str, Option(metavar="CELSIUS")]
NoCache = Annotated[bool, Option("--no-cache", help="Neither read nor write the cache.")]
Gds = Annotated[Path | None, Option(metavar="FILE", help="Any SKY130 GDS, in place of DESIGN.")]
Top = Annotated[str | None, Option(metavar="CELL", help="The top cell of --gds.")]
Netlist = Annotated[Path | None, Option(metavar="FILE", help="The SPICE netlist of --gds.")]
Subcircuit = Annotated[
    str | None, Option(metavar="NAME", help="The subcircuit of --netlist that the cell draws.")
]


def overrides(settings: list[str] | None) -> dict[str, Any]:
    """The `--set` options as a table. What is not TOML stays text, such as 7.5um."""
    table = {}
    for setting in settings or []:
        key, equals, text = (part.strip() for part in setting.partition("="))
        if not (key and equals):
            raise InputError(f"--set {setting}: write it as key=value, such as pitch=7.5um")
        try:
            table[key] = parse_toml(f"value = {text}", f"--set {key}")["value"]
        except ValueError:
            table[key] = text
    return table


def require_one_source(design: str | None, gds: Path | None, **options: object) -> None:
    """Refuse anything but a design, or a GDS file with the options that go with it."""
    if (design is None) == (gds is None):
        raise InputError("give either DESIGN or --gds FILE")
    for name, value in options.items():
        if value and (name == "set") == (gds is not None):
            raise InputError(f"--{name} goes with {'DESIGN' if gds else '--gds FILE'} only")
