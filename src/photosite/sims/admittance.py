"""Small-signal loads of a cell's devices, from an AC analysis of several copies of the cell."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from photosite.sims.bench import DUT, Setup

FREQUENCY = 1e6
"""Hertz: high enough to hide leakage, and far below the pole of any switch and its load."""
OMEGA = 2 * math.pi * FREQUENCY
BARE = f"{DUT}_devices"
"""The name of the subcircuit under test without its wiring's capacitance."""


def bare_subcircuit(setup: Setup[Any]) -> str:
    """The devices alone, for benches that take the wiring from `setup.surroundings`."""
    lines = setup.subcircuit.replace("\n+", " ").splitlines()
    devices = [line for line in lines if line[:1] in ("x", "X")]
    return "\n".join([f".subckt {BARE} {' '.join(setup.circuit.ports)}", *devices, ".ends"])


def bare_instance(setup: Setup[Any], name: str, nets: dict[str, str]) -> str:
    return setup.instance(name, nets).removesuffix(DUT) + BARE


def probe(net: str, bias: float) -> str:
    """A source that holds `net` at `bias` and measures it."""
    return f"v{net} {net} 0 {bias:.9g} ac 1"


def admittances(
    setup: Setup[Any],
    name: str,
    lines: list[str],
    probed: Sequence[str],
    frequency: float = FREQUENCY,
) -> dict[str, complex]:
    """Siemens into each probed net, without mismatch. `lines` is the whole circuit."""
    save = tuple(f"i(v{net})" for net in probed)
    deck = setup.deck(name, [], f".ac lin 1 {frequency:g} {frequency:g}", [], mismatch=False)
    waves = setup.run(replace(deck, body="\n".join(lines), save=save))
    return {net: -complex(waves[vector][0]) for net, vector in zip(probed, save, strict=True)}
