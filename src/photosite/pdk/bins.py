"""The library's transistors: a subcircuit around one device, with a model for each size range."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from photosite.pdk.expressions import Scope, literal
from photosite.pdk.spice import Block, keyword, split

SCALE = 1e-6
"""The library's `.option scale`."""
_EDGE = 1e-9
"""How far outside a bin, in metres, ngspice still accepts a size."""
_SIZE: tuple[str, ...] = ("w", "l", "nf")
_LIMITS = ("lmin", "lmax", "wmin", "wmax")


@dataclass(frozen=True)
class Size:
    """A transistor's size in micrometres; `width` is that of all fingers."""

    width: float
    length: float
    fingers: float

    @property
    def known(self) -> bool:
        return not math.isnan(self.width + self.length + self.fingers)


@dataclass(frozen=True)
class Bin:
    """One model card, and the lengths and finger widths that it covers, in metres."""

    card: str
    lmin: float
    lmax: float
    wmin: float
    wmax: float

    def touches(self, size: Size) -> bool:
        """Whether the size is inside or on an edge (ngspice's `INPgetModBin`)."""
        return (
            size.fingers > 0
            and self.lmin - _EDGE < size.length * SCALE < self.lmax + _EDGE
            and self.wmin - _EDGE < size.width / size.fingers * SCALE < self.wmax + _EDGE
        )

    def claims(self, size: Size) -> bool:
        """How ngspice's `subckt.c` settles an edge: lower limits count, in single precision."""
        f = np.float32
        length, width = f(SCALE) * f(size.length), f(SCALE) * f(size.width) / f(size.fingers)
        return bool(f(self.lmin) <= length < f(self.lmax) and f(self.wmin) <= width < f(self.wmax))


@dataclass(frozen=True)
class Transistor:
    """A binned subcircuit whose one device has the size that the caller gives."""

    block: Block
    device: str
    bins: tuple[Bin, ...]

    @cached_property
    def model(self) -> str:
        return split(self.device)[0][-1]

    def size(self, arguments: dict[str, str], caller: Scope) -> Size:
        given = {name: caller.evaluate(value) for name, value in arguments.items() if name in _SIZE}
        scope = Scope({"nf": 1.0, **self.block.parameters, **given})
        return Size(scope.value("w"), scope.value("l"), scope.value("nf"))

    def bin_for(self, size: Size) -> Bin | None:
        """The bin that ngspice uses for a size that is written as plain numbers."""
        touching = [found for found in self.bins if found.touches(size)]
        return next((found for found in touching if found.claims(size)), next(iter(touching), None))

    def refusal(self, size: Size) -> str:
        """Why no bin has this size."""
        lmin, wmin = (min(getattr(b, limit) for b in self.bins) / SCALE for limit in _LIMITS[::2])
        lmax, wmax = (max(getattr(b, limit) for b in self.bins) / SCALE for limit in _LIMITS[1::2])
        return (
            f"w={size.width:g} l={size.length:g} nf={size.fingers:g} is outside the models of "
            f"{self.block.name}. Allowed, in micrometres with no suffix: width per finger "
            f"{wmin:g} to {wmax:g}, length {lmin:g} to {lmax:g}"
        )

    def with_bins(self, bins: set[Bin]) -> Block:
        """The same subcircuit without the other bins."""
        dropped = {found.card for found in self.bins if found not in bins}
        return Block(self.block.header, tuple(i for i in self.block.items if i not in dropped))

    def with_model(self, name: str, model: str, cards: tuple[str, ...] = ()) -> Block:
        """A subcircuit `name` whose device has `model`, and which holds `cards` and no bins."""
        device = re.sub(rf"(?i)(?<=\s){self.model}(?=\s)", model, self.device, count=1)
        items = (device if item == self.device else item for item in self.with_bins(set()).items)
        header = re.sub(rf"(?i){self.block.name}", name, self.block.header, count=1)
        return Block(header, (*items, *cards))

    def unbinned(self, chosen: Bin, given: Mapping[str, float], library: Scope) -> tuple[str, bool]:
        """The type and values of a bin's card, and whether they are all plain numbers now.

        `given` holds the caller's arguments, NaN where they are not sure. A card of plain numbers
        is the same for every instance, so they can share it.
        """
        scope = Scope({**self.block.parameters, **given}, library)
        words, values = split(chosen.card)
        parts, shared = words[2:], True
        for name, value in values.items():
            if name in _LIMITS:
                continue
            if math.isnan(literal(value)):
                number = scope.evaluate(value)
                shared &= not math.isnan(number)
                value = value if math.isnan(number) else repr(number)
            parts.append(f"{name}={value}")
        return " ".join(parts), shared


def as_transistor(block: Block) -> Transistor | None:
    """The subcircuit as a `Transistor`, if it has that form."""
    devices = [line for line in block.own if line[0] in "mM"]
    if len(devices) != 1 or block.subcircuits:
        return None
    words, values = split(devices[0])
    if any(values.get(name) != f"{{{name}}}" for name in _SIZE):
        return None
    bins = []
    for card in (line for line in block.own if keyword(line) == ".model"):
        found = (re.search(rf"\s{limit}\s*=\s*(\S+)", card, re.IGNORECASE) for limit in _LIMITS)
        limits = [literal(match[1]) if match else math.nan for match in found]
        if math.isnan(sum(limits)) or not card.split(None, 2)[1].lower().startswith(
            f"{words[-1]}."
        ):
            return None
        bins.append(Bin(card, *limits))
    return Transistor(block, devices[0], tuple(bins)) if bins else None
