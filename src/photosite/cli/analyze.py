"""The command for a user's own converter data."""

import json
from pathlib import Path
from typing import Annotated, Any, cast

from typer import Argument, Option

import photosite
from photosite.cli.display import print_results
from photosite.cli.options import Force, Json, Seed


def analyze(
    file: Annotated[
        Path,
        Argument(metavar="FILE", help="Text, .npy or .npz, of codes or volts.", readable=False),
    ],
    test: Annotated[str, Option(metavar="sine|ramp", help="The converter's input signal.")],
    bits: Annotated[int | None, Option(metavar="N", help="The converter's resolution.")] = None,
    column: Annotated[
        str | None,
        Option(
            metavar="NAME|N|all|MSB..LSB",
            help="The samples' column; all: several readings a row; MSB..LSB: a column a bit.",
        ),
    ] = None,
    decimal: Annotated[
        str | None, Option(metavar="point|comma", help="Whether 1,25 is two numbers or one.")
    ] = None,
    skip_rows: Annotated[int, Option(metavar="N", help="Ignore the first N lines.")] = 0,
    lsb: Annotated[
        str | None, Option(metavar="STEP", help="One code's step, in the file's unit.")
    ] = None,
    sample_rate: Annotated[
        str | None, Option(metavar="HZ", help="For a spectrum in Hz, such as 238k.")
    ] = None,
    radix: Annotated[
        str | None, Option(metavar="binary|octal|decimal|hex", help="Of words with no prefix.")
    ] = None,
    signed: Annotated[
        bool | None, Option("--signed/--unsigned", help="Whether words are two's complement.")
    ] = None,
    clock: Annotated[
        str | None,
        Option(metavar="NAME|HZ|none", help="What marks a conversion, if one fills several rows."),
    ] = None,
    out: Annotated[
        Path | None,
        Option(metavar="DIR", help="The output folder.", show_default="build/STEM_TEST"),
    ] = None,
    force: Force = False,
    seed: Seed = 1,
    as_json: Json = False,
) -> None:
    """Measure an ADC from its captured output: DNL and INL, SNDR, ENOB, SFDR and THD."""
    from photosite.flow.analyze import default_name
    from photosite.flow.output import output_folder

    results = photosite.analyze(
        file,
        out,
        test=cast("Any", test),
        bits=bits,
        column=column,
        decimal=cast("Any", decimal),
        skip_rows=skip_rows,
        lsb=lsb,
        sample_rate=sample_rate,
        radix=cast("Any", radix),
        signed=signed,
        clock=clock,
        force=force,
    )
    if as_json:
        print(json.dumps(results.model_dump(mode="json"), indent=2))
        return
    print_results(results, output_folder(out, default_name(file, test)))
    for note in results.notes:
        print(f"note: {note}")
