"""Layout against schematic."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from photosite.results import Check
from photosite.verify.comparison import Comparison
from photosite.verify.masks import FOREIGN
from photosite.verify.schematic import read_schematic
from photosite.verify.traced import Traced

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
    gds: Path, netlist: Path, top: str | None = None, *, subcircuit: str | None = None
) -> Check:
    """Compare the cell `top`, or the only top cell, with its subcircuit in a SPICE netlist.

    Connectivity, port names, flavours and sizes must agree. Devices in parallel count as one.
    """
    layout = Traced(gds, top)
    schematic = read_schematic(netlist, layout.name, subcircuit)
    comparison = Comparison(layout, schematic)
    mismatches = comparison.wiring_faults + comparison.size_faults
    count = len(mismatches)
    summary = (
        f"{count} mismatch{'es' * (count > 1)}"
        if count
        else f"{len(schematic.parts)} devices, {len(schematic.net_names)} nets and "
        f"{len(schematic.ports)} ports match"
    )
    return Check(
        passed=not count,
        summary=". ".join([summary, *schematic.notes]),
        mismatches=mismatches[:MAX_LISTED],
        unchecked=[
            f"{layer}: drawn, but its devices are not recognised"
            for layer in FOREIGN
            if layout.masks.draws(layer)
        ],
    )
