"""The capacitor network of a subcircuit, schematic or extracted.

Device capacitances come from one AC analysis, so they follow the corner and the temperature.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from photosite.pdk.devices import MIM, mim_mismatch
from photosite.quantities import parse_quantity
from photosite.sims.admittance import OMEGA, admittances, probe
from photosite.sims.bench import Setup
from photosite.sims.charge import Branch, ChargeNetwork, Switches

_BIAS_POINTS = 7
_OPEN_CIRCUIT = 1e12
"""Ohms. Extraction ties loose shapes to the substrate with more than this."""


@dataclass(frozen=True)
class _Instance:
    nets: tuple[str, ...]
    model: str
    sizes: tuple[str, ...]
    """Each as key=value."""

    def line(self, name: str, nets: Sequence[str]) -> str:
        return " ".join([f"x{name}", *nets, self.model, *self.sizes])

    @property
    def mim_mismatch(self) -> float:
        size = dict(entry.split("=") for entry in self.sizes)
        return mim_mismatch(float(size["w"]), float(size["l"]))


def _elements(subcircuit: str) -> tuple[list[_Instance], list[Branch]]:
    """The devices and the plain capacitors of a flat subcircuit."""
    instances, capacitors = [], []
    for line in subcircuit.lower().replace("\n+", " ").splitlines():
        name, *words = line.split() or ["*"]
        if name.startswith("x"):
            *nets, model = (word for word in words if "=" not in word)
            instances.append(_Instance(tuple(nets), model, tuple(words[len(nets) + 1 :])))
        elif name.startswith("c"):
            capacitors.append(Branch((words[0], words[1]), parse_quantity(words[2], "F")))
        elif name.startswith("r") and parse_quantity(words[2], "ohm") >= _OPEN_CIRCUIT:
            continue
        elif name[0] not in "*." or (name == ".subckt" and instances):
            raise ValueError(f"the charge solver takes flat devices and capacitors, not '{line}'")
    return instances, capacitors


def wiring_capacitance(subcircuit: str) -> dict[frozenset[str], float]:
    """The farads of plain capacitors between each pair of nets."""
    found: dict[frozenset[str], float] = defaultdict(float)
    for branch in _elements(subcircuit)[1]:
        found[frozenset(branch.nets)] += branch.capacitance
    return dict(found)


def read_network(setup: Setup[Any], held: Sequence[str], swing: float) -> ChargeNetwork:
    """The nominal network while the nets in `held` float, between 0 and `swing` volts.

    Their transistors must be off with all other terminals at 0 V. Inner nets with nothing but
    capacitors on them float too.
    """
    instances, wiring = _elements(setup.subcircuit)
    plates = [device for device in instances if device.model == MIM]
    switches = [device for device in instances if device.model != MIM]
    volts = np.linspace(0, swing, _BIAS_POINTS)

    probes: dict[object, str] = {}
    lines = []
    for plate in plates:
        if plate.sizes not in probes:
            name = probes[plate.sizes] = f"plate{len(probes)}"
            lines += [probe(name, 0), plate.line(name, [name, "0"])]
    for net in held:
        for point, bias in enumerate(volts):
            name = probes[net, point] = f"{net}_at{point}"
            lines.append(probe(name, bias))
            lines += [
                device.line(f"{name}_{index}", [name if n == net else "0" for n in device.nets])
                for index, device in enumerate(switches)
                if net in device.nets
            ]
    found = admittances(setup, "device_capacitances", lines, list(probes.values()))
    farads = {key: found[name].imag / OMEGA for key, name in probes.items()}

    branches = wiring + [
        Branch((plate.nets[0], plate.nets[1]), farads[plate.sizes], plate.mim_mismatch)
        for plate in plates
    ]
    driven = {"0", *setup.circuit.ports, *(net for device in switches for net in device.nets)}
    islands = {net for branch in branches for net in branch.nets} - driven - set(held)
    floating = [*held, *sorted(islands)]
    return ChargeNetwork(
        branches=[branch for branch in branches if set(branch.nets) & set(floating)],
        floating=floating,
        switches={
            net: Switches(volts, np.array([farads[net, point] for point in range(volts.size)]))
            for net in held
        },
    )
