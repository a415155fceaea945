"""A design's two netlists: the whole one, and the one that is simulated."""

from dataclasses import replace
from pathlib import Path

from photosite.design import Design


def write_spice(design: Design, folder: Path) -> Path:
    """Write NAME.spice, and return its path."""
    path = folder / f"{design.name}.spice"
    path.write_text(design.spice(), encoding="utf-8")
    return path


def specimen_of(design: Design) -> Design:
    """What is simulated and extracted: a sensor's small array, flat, or else the design itself."""
    kind = design.kind
    if kind.specimen is None:
        return design
    flat = replace(kind, circuit=lambda p: kind.circuit(p).flattened(), specimen=None)
    return replace(design, kind=flat, parameters=kind.specimen(design.parameters))
