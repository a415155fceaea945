"""Layout against schematic."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from photosite.results import Check
from photosite.verify.comparison import compare
from photosite.verify.labels import MAX_NAMED, listed
from photosite.verify.schematic import read_schematic
from photosite.verify.traced import Traced
from photosite.verify.unknown_devices import doping_faults, unknown_devices, unknown_options

MAX_LISTED = 100
"""Mismatches listed. The summary counts them all."""


@contextmanager
def _without_cycle_collection() -> Iterator[None]:
    """A large array makes millions of objects and no cycles, which Python would search anyway."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@_without_cycle_collection()
def run_lvs(
    gds: Path,
    netlist: Path,
    top: str | None = None,
    *,
    subcircuit: str | None = None,
    tolerant: bool = False,
) -> Check:
    """Compare the cell `top`, or the only top cell, with its `subcircuit` in a SPICE netlist.

    Connectivity, port names, flavours and sizes must agree. Devices in parallel count as one.
    With `tolerant`, sizes may differ and resistors be folded as the PDK's netgen set-up allows.
    """
    layout = Traced(gds, top)
    schematic = read_schematic(netlist, layout.name, subcircuit)
    comparison = compare(layout, schematic, tolerant=tolerant)
    mismatches = [
        f"The layout draws {name} at {place}: a device that is not recognised or compared."
        for name, place in unknown_devices(layout.masks).items()
    ]
    mismatches += [*doping_faults(layout.masks), *comparison.wiring_faults, *comparison.size_faults]
    count = len(mismatches)
    summary = [
        f"{count} mismatch{'es' * (count > 1)}"
        if count
        else f"{len(schematic.parts)} devices, {len(schematic.net_names)} nets and "
        f"{len(schematic.ports)} ports match",
        *schematic.notes,
        *comparison.notes[:MAX_NAMED],
    ]
    if spare := [f"'{pin}'" for pin in comparison.labels.spare_pins]:
        are = (
            f"Pins {listed(spare)} are not ports" if spare[1:] else f"Pin {spare[0]} is not a port"
        )
        summary.append(f"{are} of the netlist, with no effect on its wiring")
    if comparison.folded:
        summary.append("Resistors in series count as one")
    if tolerated := comparison.tolerated:
        summary.append(
            f"{len(tolerated)} size{'s differ' if len(tolerated) > 1 else ' differs'} as the "
            f"PDK's netgen set-up allows, most of all {tolerated[0].removesuffix('.')}"
        )
    return Check(
        passed=not count,
        summary=". ".join(summary),
        mismatches=mismatches[:MAX_LISTED],
        unchecked=[
            f"{layer}: drawn, but its devices are not recognised"
            for layer in unknown_options(layout.masks)
        ],
    )
