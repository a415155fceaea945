"""The commands that take either a design or any GDS file."""

from pathlib import Path
from typing import Annotated

from typer import Option

import photosite
from photosite.cli.options import (
    Force,
    Gds,
    Json,
    Netlist,
    OptionalDesignName,
    Out,
    Seed,
    Settings,
    Subcircuit,
    Top,
    require_one_source,
)
from photosite.cli.steps import finish, load


def verify(
    design: OptionalDesignName = None,
    gds: Gds = None,
    top: Top = None,
    netlist: Netlist = None,
    subcircuit: Subcircuit = None,
    deck: Annotated[
        Path | None, Option(metavar="FILE", help="Also run this KLayout DRC deck.")
    ] = None,
    settings: Settings = None,
    out: Out = None,
    force: Force = False,
    seed: Seed = 1,
    as_json: Json = False,
) -> None:
    """Run DRC and LVS on a design, or on any SKY130 GDS."""
    from photosite.flow.foreign import default_name

    require_one_source(design, gds, top=top, netlist=netlist, subcircuit=subcircuit, set=settings)
    if gds:
        results = photosite.verify_gds(
            gds, out, top=top, netlist=netlist, subcircuit=subcircuit, deck=deck, force=force
        )
    else:
        loaded = load(str(design), settings)
        results = photosite.verify_design(loaded, out, deck=deck, force=force)
    finish(results, out, as_json, default_name(gds) if gds else None)


def extract(
    design: OptionalDesignName = None,
    gds: Gds = None,
    top: Top = None,
    netlist: Netlist = None,
    subcircuit: Subcircuit = None,
    resistance: Annotated[
        bool, Option("--resistance", help="Also extract wire and via resistance.")
    ] = False,
    settings: Settings = None,
    out: Out = None,
    force: Force = False,
    seed: Seed = 1,
    as_json: Json = False,
) -> None:
    """Write NAME.pex.spice: the devices and parasitics of a design, or of any SKY130 GDS."""
    from photosite.flow.foreign import default_name

    require_one_source(design, gds, top=top, netlist=netlist, subcircuit=subcircuit, set=settings)
    if gds:
        results = photosite.extract_gds(
            gds,
            out,
            top=top,
            netlist=netlist,
            subcircuit=subcircuit,
            resistance=resistance,
            force=force,
        )
    else:
        loaded = load(str(design), settings)
        results = photosite.extract_design(loaded, out, resistance=resistance, force=force)
    finish(results, out, as_json, default_name(gds) if gds else None)
