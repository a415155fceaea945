"""The SKY130 devices that photosite builds with. Lengths are micrometres."""

import math
from dataclasses import dataclass
from typing import Literal

GRID = 0.005
MIN_WIDTH = 0.42
"""The narrowest transistor (difftap.2)."""
DIFFUSION_LENGTH = 0.29
"""A contacted source or drain: licon.1 and twice licon.11, rounded up to hvdifftap.14."""


@dataclass(frozen=True)
class Flavour:
    """A kind of transistor: its stock subcircuit and the implants that make it."""

    model: str
    polarity: Literal["n", "p"]
    min_length: float
    low_threshold: bool = False
    thick_oxide: bool = False


NFET = Flavour("sky130_fd_pr__nfet_01v8", "n", 0.15)
PFET = Flavour("sky130_fd_pr__pfet_01v8", "p", 0.15)
NFET_LVT = Flavour("sky130_fd_pr__nfet_01v8_lvt", "n", 0.15, low_threshold=True)
PFET_LVT = Flavour("sky130_fd_pr__pfet_01v8_lvt", "p", 0.35, low_threshold=True)
NFET_5V = Flavour("sky130_fd_pr__nfet_g5v0d10v5", "n", 0.5, thick_oxide=True)
PFET_5V = Flavour("sky130_fd_pr__pfet_g5v0d10v5", "p", 0.5, thick_oxide=True)
NFET_NATIVE = Flavour("sky130_fd_pr__nfet_05v0_nvt", "n", 0.9, low_threshold=True, thick_oxide=True)

MIM = "sky130_fd_pr__cap_mim_m3_1"
MIM_DENSITY = 2.0e-15
"""Farads per square micrometre, typical."""
MIM_BIAS = 0.15
"""What the model adds to each drawn side."""
MIM_MISMATCH = 4.7e-3
"""Relative standard deviation of a 1 µm² plate: `sw_mm_cmim` in the PDK's models."""

DIFFUSION_DIODE = "sky130_fd_pr__diode_pw2nd_05v5"
DIFFUSION_DIODE_5V = "sky130_fd_pr__diode_pw2nd_11v0"
# Despite its name, this model has the n-well to substrate junction's parameters (sw_nw_pw_cj).
NWELL_DIODE = "sky130_fd_pr__model__parasitic__diode_pd2nw"

# The stock diodes take `area` and `perim` in these multiples of µm² and µm.
DIODE_AREA_SCALE = 1e12
DIODE_PERIMETER_SCALE = 1e6


def mim_mismatch(width: float, length: float) -> float:
    """The relative standard deviation of a MiM plate of this drawn size."""
    return MIM_MISMATCH / math.sqrt((width + MIM_BIAS) * (length + MIM_BIAS))


def mim_capacitance(width: float, length: float) -> float:
    """The typical capacitance, in farads, of a MiM plate of this drawn size."""
    return MIM_DENSITY * (width + MIM_BIAS) * (length + MIM_BIAS)
