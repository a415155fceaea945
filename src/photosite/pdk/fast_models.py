"""The few lines of the model library that one netlist needs.

The stock library costs seconds because ngspice reads every bin of every device, and then copies
a model for each instance. Three cuts leave the equations as they are:

1. Only the subcircuits, models and parameters that the netlist refers to are kept.
2. A transistor keeps only the bins that its sizes touch. Should one be missing, ngspice stops.
3. Where a size is a plain number the bin is chosen here, and instances share one model card.
"""

import math
import re
import textwrap
import threading
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache

from photosite.errors import InputError
from photosite.pdk.bins import Bin, Size, Transistor, as_transistor
from photosite.pdk.expressions import Scope, literal
from photosite.pdk.library import Library, Selection
from photosite.pdk.spice import Block, names_in, tag

_MAX_DEPTH = 20
"""ngspice's own limit on nested subcircuits."""
_LOCK = threading.Lock()
"""Corners are shared, and a `Scope` shows NaN to other threads while it works a value out."""


@dataclass(frozen=True, eq=False)
class _Definition:
    """Text for the deck, and the names that it refers to."""

    text: str
    needs: frozenset[str]


def _definition(*lines: str) -> _Definition:
    text = "\n".join(_wrap(line) if line[:6].lower() == ".model" else line for line in lines)
    return _Definition(text, frozenset(names_in(text)))


def _wrap(card: str) -> str:
    card = re.sub(r"\s*=\s*", "=", card)
    return "\n+ ".join(textwrap.wrap(card, 98, break_long_words=False, break_on_hyphens=False))


class _Corner:
    """One selection of the library, with what has been cut from it so far."""

    def __init__(self, library: Library, selection: Selection, fold: bool) -> None:
        self.section = library.section(selection.section)
        self.parameters: dict[str, str] = self.section.parameters | {
            name: repr(value) for name, value in selection.switches
        }
        self.scope = Scope(self.parameters if fold else {})
        self._transistors: dict[str, Transistor | None] = {}
        self._definitions: dict[str, tuple[_Definition, ...]] = {}
        self.variant = lru_cache(maxsize=1024)(self._variant)
        self.pruned = lru_cache(maxsize=256)(self._pruned)

    def transistor(self, name: str) -> Transistor | None:
        if name not in self._transistors:
            block = self.section.subcircuits.get(name)
            self._transistors[name] = as_transistor(self.section.portable(block)) if block else None
        return self._transistors[name]

    def definitions(self, name: str) -> tuple[_Definition, ...]:
        """Whatever the library defines under this name."""
        if name not in self._definitions:
            found = [_definition(card) for card in self.section.cards.get(name, ())]
            if name in self.section.subcircuits:
                block = self.section.portable(self.section.subcircuits[name])
                found.append(_definition(*block.lines()))
            if name in self.parameters:
                value = self.scope.value(name)
                shown = self.parameters[name] if math.isnan(value) else repr(value)
                found.append(_definition(f".param {name}={shown}"))
            if not found:
                return ()
            self._definitions[name] = tuple(found)
        return self._definitions[name]

    def _pruned(self, name: str, bins: frozenset[Bin]) -> _Definition:
        transistor = self.transistor(name)
        assert transistor
        return _definition(*transistor.with_bins(set(bins)).lines())

    def _variant(
        self, name: str, size: Size, others: tuple[str, ...]
    ) -> tuple[str, _Definition] | None:
        """The name and text of a transistor with the one model for `size`."""
        transistor = self.transistor(name)
        assert transistor
        chosen = transistor.bin_for(size)
        if chosen is None:
            return None
        given = dict.fromkeys(others, math.nan)
        given |= {"w": size.width, "l": size.length, "nf": size.fingers}
        values, shared = transistor.unbinned(chosen, given, self.scope)
        variant, model = f"{name}__{tag(values)}", f"bin_{tag(name + values)}"
        card = f".model {model} {values}"
        if shared:
            return variant, _definition(card, *transistor.with_model(variant, model).lines())
        return variant, _definition(*transistor.with_model(variant, model, (card,)).lines())


@lru_cache(maxsize=128)
def _corner(library: Library, selection: Selection, fold: bool) -> _Corner:
    return _Corner(library, selection, fold)


def _sizes(corner: _Corner, netlist: Block) -> Iterator[tuple[str, Transistor, Size]]:
    """Walk the hierarchy for each transistor's statement, and each size that it takes."""
    seen: set[tuple[object, ...]] = set()

    def walk(
        block: Block, scope: Scope, visible: Mapping[str, Block], depth: int
    ) -> Iterator[tuple[str, Transistor, Size]]:
        visible = {**visible, **block.subcircuits}
        for line, (name, arguments) in block.calls.items():
            if name in visible:
                given = {key: scope.evaluate(value) for key, value in arguments.items()}
                key = (scope, name, repr(given))
                if key not in seen and depth < _MAX_DEPTH:
                    seen.add(key)
                    inner = Scope({**visible[name].parameters, **given}, scope)
                    yield from walk(visible[name], inner, visible, depth + 1)
            elif transistor := corner.transistor(name):
                yield line, transistor, transistor.size(arguments, scope)

    return walk(netlist, Scope(netlist.parameters, corner.scope), {}, 0)


def _plain_size(arguments: dict[str, str]) -> Size:
    width, length = (literal(arguments.get(name, "")) for name in ("w", "l"))
    return Size(width, length, literal(arguments.get("nf", "1")))


def check_sizes(netlist: Block, library: Library, selection: Selection) -> None:
    """Raise InputError if the netlist has a transistor of a size that no model covers."""
    with _LOCK:
        sizes = list(_sizes(_corner(library, selection, True), netlist))
    checked = set()
    for line, transistor, size in sizes:
        if size.known and (transistor.block.name, size) not in checked:
            checked.add((transistor.block.name, size))
            if not any(found.touches(size) for found in transistor.bins):
                raise InputError(f"{line.split()[0]}: {transistor.refusal(size)}")


def fast_models(
    netlist: Block, library: Library, selection: Selection, *, fixed: bool = True
) -> tuple[list[str], dict[str, str]]:
    """The lines that stand in for the library, and new text for some of the netlist's X lines.

    `fixed` says that the netlist's parameters keep the values they are written with, and that
    none replaces one of the library's. Otherwise only the first cut is made.
    """
    with _LOCK:
        return _cut(_corner(library, selection, fixed), netlist, fixed)


def _cut(corner: _Corner, netlist: Block, fixed: bool) -> tuple[list[str], dict[str, str]]:
    cut: dict[str, tuple[_Definition, ...]] = {}
    renamed = _share_models(corner, netlist, cut) if fixed else {}
    names = names_in("\n".join(renamed.get(line, line) for line in netlist.lines()))
    if fixed and any(map(corner.transistor, names)):
        _prune_bins(corner, netlist, renamed, cut)
    kept: dict[_Definition, None] = {}
    queue = sorted(names)
    for name in queue:
        for definition in cut.get(name) or corner.definitions(name):
            kept[definition] = None
            queue += sorted(definition.needs - names)
            names |= definition.needs
    texts = sorted((found.text for found in kept), key=lambda text: not text.startswith(".param"))
    return [*corner.section.others, *texts], renamed


def _share_models(
    corner: _Corner, netlist: Block, cut: dict[str, tuple[_Definition, ...]]
) -> dict[str, str]:
    """Point each transistor of a plain size at a variant with one model, and add it to `cut`."""
    renamed = {}
    for block in netlist.blocks():
        for line, (name, arguments) in block.calls.items():
            if not corner.transistor(name) or not (size := _plain_size(arguments)).known:
                continue
            if found := corner.variant(name, size, tuple(arguments)):
                variant, definition = found
                cut[variant] = (definition,)
                renamed[line] = re.sub(rf"(?i)(?<=\s){name}(?=\s)", variant, line, count=1)
    return renamed


def _prune_bins(
    corner: _Corner,
    netlist: Block,
    renamed: Mapping[str, str],
    cut: dict[str, tuple[_Definition, ...]],
) -> None:
    """Add to `cut` the other transistors, each with only the bins that its sizes touch."""
    bins: dict[str, set[Bin]] = defaultdict(set)
    for line, transistor, size in _sizes(corner, netlist):
        if line not in renamed:
            touched = [found for found in transistor.bins if size.known and found.touches(size)]
            bins[transistor.block.name].update(touched or transistor.bins)
    for name, used in bins.items():
        cut[name] = (corner.pruned(name, frozenset(used)),)
