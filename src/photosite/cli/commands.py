"""The commands. They reach the API through `photosite`, which imports each part on first use."""

from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, cast

from typer import Argument, Exit, Option, Typer

import photosite
from photosite.cli.checks import extract, verify
from photosite.cli.display import print_results, print_table, shown_progress
from photosite.cli.options import (
    Corner,
    DesignName,
    Force,
    Json,
    NoCache,
    Out,
    Seed,
    Settings,
    Temperature,
)
from photosite.cli.steps import finish, load, print_json
from photosite.errors import InputError, ToolError

if TYPE_CHECKING:
    from photosite.sims.deck import ModelSet

app = Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
    epilog="Exit status: 0 passing, 1 a check or limit failed, 2 bad input, 3 a tool failed.",
)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"photosite {version('photosite')}")
        raise Exit


@app.callback()
def _photosite(
    _: Annotated[
        bool, Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Image-sensor circuits on SKY130: netlist, simulation, checked GDS and datasheet."""


@app.command("list")
def list_kinds(
    kind: Annotated[str | None, Argument(help="Show this kind's parameters.")] = None,
    as_json: Json = False,
) -> None:
    """List the kinds, or one kind's parameters, benches and metrics."""
    from photosite.catalog import find_kind
    from photosite.reports.units import quantity

    if kind is None:
        summaries = {name: each.summary for name, each in photosite.kinds().items()}
        return print_json(summaries) if as_json else print_table(["Kind", ""], summaries.items())
    about = find_kind(kind).describe()
    if as_json:
        return print_json(about)

    def default(facts: dict[str, Any]) -> str:
        is_number = isinstance(facts["default"], float)
        return quantity(facts["default"], facts["unit"]) if is_number else str(facts["default"])

    print(f"{kind}: {about['summary']}\n")
    print_table(
        ["Parameter", "Default", "Allowed", "Meaning"],
        [(name, default(p), p["allowed"], p["meaning"]) for name, p in about["parameters"].items()],
    )
    print()
    benches = [(name, ", ".join(metrics)) for name, metrics in about["benches"].items()]
    return print_table(["Bench", "Metrics"], benches)


@app.command()
def init(
    directory: Annotated[Path, Argument(metavar="[DIR]")] = Path(), as_json: Json = False
) -> None:
    """Start a design project. Files that exist are kept."""
    written = photosite.init_project(directory)
    if as_json:
        print_json({"written": written})
    else:
        print("\n".join(f"wrote {path}" for path in written) or f"{directory}: nothing to add")


@app.command()
def doctor(as_json: Json = False) -> None:
    """Show what is installed, what is missing and how to get it."""
    findings = photosite.diagnose()
    if as_json:
        print_json([asdict(finding) for finding in findings])
    else:
        rows = [
            (f.name, "ok" if f.found else "MISSING" if f.required else "optional", f.detail)
            for f in findings
        ]
        print_table(["Part", "State", "Detail"], rows)
    raise Exit(0 if all(f.found or not f.required for f in findings) else ToolError.exit_status)


@app.command()
def netlist(
    design: DesignName, settings: Settings = None, out: Out = None, force: Force = False,
    seed: Seed = 1, as_json: Json = False,
) -> None:  # fmt: skip
    """Write the SPICE subcircuit."""
    loaded = load(design, settings)
    path = photosite.write_netlist(loaded, out, force=force)
    if as_json:
        print_json({"design": loaded.record().model_dump(mode="json"), "netlist": path})
    else:
        print(f"wrote {path}")


@app.command()
def sim(
    design: DesignName,
    bench: Annotated[
        list[str] | None, Option(metavar="NAME", help="Run only this bench; may be repeated.")
    ] = None,
    corner: Corner = "tt",
    temperature: Temperature = "27",
    post_layout: Annotated[
        bool, Option("--post-layout", help="Simulate the extracted layout.")
    ] = False,
    models: Annotated[
        str, Option(metavar="fast|stock", help="Only the model bins in use, or the whole library.")
    ] = "fast",
    no_cache: NoCache = False,
    settings: Settings = None,
    out: Out = None,
    force: Force = False,
    seed: Seed = 1,
    as_json: Json = False,
) -> None:
    """Run the test benches in ngspice."""
    loaded = load(design, settings)
    with shown_progress() as progress:
        results = photosite.simulate(
            loaded,
            out,
            benches=bench or (),
            corner=corner,
            temperature=temperature,
            post_layout=post_layout,
            models=cast("ModelSet", models),
            seed=seed,
            cache=not no_cache,
            progress=progress,
            force=force,
        )
    finish(results, out, as_json)


@app.command()
def capture(
    design: DesignName,
    scene: Annotated[
        str,
        Argument(
            metavar="SCENE",
            help="A picture, a .npy file, a folder of them, or a pattern: flat, dark, gradient, "
            "zone_plate, high_contrast, blobs, moving_bar, moving_ball, moving_t or portrait.",
        ),
    ],
    corner: Corner = "tt",
    temperature: Temperature = "27",
    schematic: Annotated[
        bool, Option("--schematic", help="Fit the model to the schematic, not to the layout.")
    ] = False,
    no_cache: NoCache = False,
    settings: Settings = None,
    out: Out = None,
    force: Force = False,
    seed: Seed = 1,
    as_json: Json = False,
) -> None:
    """Take an image or a sequence through a sensor: image.png, image.npy and a report."""
    loaded = load(design, settings)
    with shown_progress() as progress:
        results = photosite.capture(
            loaded,
            scene,
            out,
            corner=corner,
            temperature=temperature,
            post_layout=not schematic,
            seed=seed,
            cache=not no_cache,
            progress=progress,
            force=force,
        )
    finish(results, out, as_json)


@app.command()
def layout(
    design: DesignName, settings: Settings = None, out: Out = None, force: Force = False,
    seed: Seed = 1, as_json: Json = False,
) -> None:  # fmt: skip
    """Draw the GDS and its picture, and a sensor's LEF and Verilog black box."""
    loaded = load(design, settings)
    finish(photosite.write_layout(loaded, out, force=force), out, as_json)


app.command()(verify)
app.command()(extract)


@app.command()
def run(
    designs: Annotated[list[str], Argument(metavar="DESIGN...", help="Kinds or design files.")],
    no_cache: NoCache = False,
    settings: Settings = None,
    out: Out = None,
    force: Force = False,
    seed: Seed = 1,
    as_json: Json = False,
) -> None:
    """Run the whole flow. With several designs, each gets a folder of its name under --out."""
    from photosite.flow.output import check_output, output_folder
    from photosite.flow.simulation import choose_benches
    from photosite.flow.steps import files_of_run

    loaded = [load(design, settings) for design in designs]
    names = [design.name for design in loaded]
    for design in loaded:
        choose_benches(design)
        if names.count(design.name) > 1:
            raise InputError(f"two designs are called '{design.name}', and would share a folder")
    folders = [output_folder(out / name if out and len(names) > 1 else out, name) for name in names]
    for design, folder in zip(loaded, folders, strict=True):
        check_output(folder, files_of_run(design), force)
    finished = []
    for design, folder in zip(loaded, folders, strict=True):
        with shown_progress() as progress:
            results = photosite.run(
                design, folder, seed=seed, cache=not no_cache, progress=progress, force=force
            )
        finished.append(results)
        if not as_json:
            print_results(results, folder)
    if as_json:
        stored = [results.model_dump(mode="json") for results in finished]
        print_json(stored if len(stored) > 1 else stored[0])
    raise Exit(0 if all(results.passed for results in finished) else 1)


@app.command()
def report(
    directory: Annotated[Path, Argument(metavar="DIR")], force: Force = False, as_json: Json = False
) -> None:
    """Draw the report again from the results stored in DIR."""
    page = photosite.redraw_report(directory, force=force)
    if as_json:
        print_json({"report": page})
    else:
        print(f"wrote {page}")
