"""The `sky130_fd_sc_hd` standard cells, read from the sky130 package. Lengths are nanometres."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from photosite.pdk.geometry import Box, nm
from photosite.pdk.library import CELL_PREFIX, wheel_folder

SITE_WIDTH, ROW_HEIGHT = 460, 2720
GROUND_PINS, POWER_PINS = ("VGND", "VNB"), ("VPWR", "VPB")
OUTPUT_PINS = ("X", "Y", "Z", "Q")


@dataclass(frozen=True)
class StandardCell:
    name: str
    """In full, such as "sky130_fd_sc_hd__inv_1"."""
    ports: tuple[str, ...]
    spice: str
    width: int
    pins: Mapping[str, tuple[Box, ...]]
    """The local interconnect of each signal pin."""
    metal1: tuple[Box, ...]
    """The rails and the cell's own wires."""
    gds: Path


def _rectangles(text: str, layer: str) -> tuple[Box, ...]:
    """What a part of a LEF macro draws on `layer`."""
    parts = [part for part in text.split("LAYER")[1:] if part.split()[0] == layer]
    found = (re.findall(r"\bRECT ([^;]*);", part) for part in parts)
    return tuple(Box(*(nm(float(n)) for n in row.split())) for rows in found for row in rows)


@cache
def standard_cell(short_name: str) -> StandardCell:
    """The cell called, for example, "nand2_1"."""
    name = CELL_PREFIX + short_name
    stem = wheel_folder() / "sky130_fd_sc_hd/cells" / short_name.rpartition("_")[0] / name
    lines = stem.with_suffix(".spice").read_text().splitlines()
    spice = [line for line in lines if line.strip() and not line.startswith("*")]
    lef = stem.with_suffix(".lef").read_text()
    pins = dict(re.findall(r"PIN (\w+)\n(.*?)END \1\n", lef, re.DOTALL))
    return StandardCell(
        name=name,
        ports=tuple(spice[0].split()[2:]),
        spice="\n".join(spice),
        width=nm(float(lef.partition(" SIZE")[2].split()[0])),
        pins={
            pin: _rectangles(text, "li1")
            for pin, text in pins.items()
            if pin not in (*GROUND_PINS, *POWER_PINS)
        },
        metal1=_rectangles(lef, "met1"),
        gds=stem.with_suffix(".gds"),
    )
