"""A user's deck at one point: its models, temperature and seed."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

from photosite.errors import InputError
from photosite.pdk.diodes import restated
from photosite.pdk.expressions import Scope, literal
from photosite.pdk.fast_models import check_sizes, fast_models
from photosite.pdk.library import (
    MISMATCH_SUFFIX,
    MISMATCH_SWITCH,
    PROCESS_SECTION,
    PROCESS_SWITCH,
    Selection,
)
from photosite.pdk.spice import Block, keyword, names_in, split
from photosite.pdk.stock_models import stock_models
from photosite.sims.attachments import ATTACHMENTS
from photosite.sims.compose import PREAMBLE, seed_line, usable_seed
from photosite.sims.job import Job
from photosite.sims.user_deck import control
from photosite.sims.user_deck.deck import SETS_SEED, SETS_TEMPERATURE, UserDeck
from photosite.sims.user_deck.netlist import (
    nests_multipliers,
    option,
    parameter_line,
    with_values,
    without_option,
)
from photosite.sims.user_deck.reader import LIBRARY_MARKER

DEFAULT_TEMPERATURE = 27.0

_SWITCHES = (MISMATCH_SWITCH, PROCESS_SWITCH)
_RANDOM_FUNCTIONS = {"agauss", "gauss", "aunif", "unif", "limit"}
_CHANGES_A_MODEL = re.compile(r"^altermod\b|^showmod\b|^alter\s+@?m\.|_model\.\d", re.IGNORECASE)
_SETS_SIZING = re.compile(r"(pre_)?(set|options?)\s.*\b(scale|wnflag)\b", re.IGNORECASE)


@dataclass(frozen=True)
class Circuit:
    """The deck's statements with their models, ready for a temperature and a seed."""

    text: str
    stock_because: str = ""
    """Why it loads the stock library; empty if it does not."""


@dataclass(eq=False)
class Variant:
    """A deck with values for some of its variables."""

    deck: UserDeck
    values: Mapping[str, float]
    _switches: dict[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        items: list[str | Block] = []
        # A corner's own files leave the Monte Carlo switches to the deck; a section sets them.
        after_library = not self.deck.source.by_section
        for item in with_values(self.deck.netlist, self.values).items:
            after_library |= item == LIBRARY_MARKER
            items += [item] if isinstance(item, Block) else self._edited(item, after_library)
        self.netlist = Block("", tuple(items))
        self.circuit = lru_cache(maxsize=64)(self._circuit)

    def _edited(self, line: str, after_library: bool) -> list[str]:
        """The statement without what the sweep sets: seed, temperature and Monte Carlo switches."""
        if self.deck.request.sets_temperature:
            if keyword(line) == ".temp":
                return []
            line = without_option(line, "temp")
        line = without_option(line, "seed")
        if keyword(line).startswith(".para") and self.deck.uses_library:
            given = split(line)[1]
            switches = {name: literal(given.get(name, "").strip("{}'")) for name in _SWITCHES}
            switches = {name: value for name, value in switches.items() if not math.isnan(value)}
            if switches:
                # The last definition counts, so the library's own beat any that come before it.
                self._switches |= switches if after_library else {}
                rest = {name: value for name, value in given.items() if name not in switches}
                return [parameter_line(rest)] if rest else []
        return [] if line.lower() in (".opt", ".option", ".options") else [line]

    @property
    def temperature(self) -> float:
        """The one that the deck sets itself; NaN if only ngspice can work it out."""
        cards = [line[5:].strip(" \t=") for line in self.netlist.own if keyword(line) == ".temp"]
        commands = [m[3] for c in self.deck.commands if (m := SETS_TEMPERATURE.match(c))]
        if len(set(commands)) > 1:
            return math.nan
        written = [option(self.netlist, "temp") or str(DEFAULT_TEMPERATURE), *cards, *commands][-1]
        return Scope(self.netlist.parameters).evaluate(written.lower())

    def selection(self, corner: str) -> Selection:
        deck, request = self.deck, self.deck.request
        switches = {
            MISMATCH_SWITCH: float(deck.section.endswith(MISMATCH_SUFFIX)),
            PROCESS_SWITCH: float(deck.section == PROCESS_SECTION),
        } | self._switches
        for name, wanted in zip(
            _SWITCHES, (request.mismatch, request.process_variation), strict=True
        ):
            if wanted is not None:
                switches[name] = (switches[name] or 1.0) if wanted else 0.0
        section = deck.section if corner == deck.corner else corner
        if request.process_variation:
            section = self._section_for_process(corner)
        return Selection(section, tuple(switches.items()))

    def _section_for_process(self, corner: str) -> str:
        """The library's Monte Carlo section lacks a few devices, which standard cells use."""
        library = self.deck.library
        section = library.select(corner, mismatch=False, process_variation=True).section
        lacking = library.section(corner).subcircuits.keys() - library.section(section).subcircuits
        return corner if lacking & self._names else section

    @cached_property
    def _names(self) -> set[str]:
        return names_in("\n".join(self.netlist.lines()))

    def check(self, corner: str) -> None:
        """Raise InputError if a transistor is sure to be outside the models."""
        selection = self.selection(corner)
        if self.deck.uses_library and not self._inexact(selection) and self._fixed(selection):
            try:
                check_sizes(self.netlist, self.deck.library, selection)
            except InputError as error:
                shown = ", ".join(f"{name} = {value:g}" for name, value in self.values.items())
                where = f"{self.deck.source.path}{f' with {shown}' if shown else ''}"
                raise InputError(f"{where}: {error}") from None

    def _inexact(self, selection: Selection) -> str:
        """Why the fast models could give another answer than the stock library, if they could."""
        deck, section = self.deck, self.deck.library.section(selection.section)
        for command in deck.commands:
            if _CHANGES_A_MODEL.search(command):
                return f"'{command}' reaches into a transistor's model"
            if _SETS_SIZING.match(command):
                return f"'{command}' changes how sizes are read"
        for name, usual in (("scale", 1e-6), ("wnflag", 1.0)):
            if (value := option(self.netlist, name)) and not math.isclose(literal(value), usual):
                return f"'.option {name}={value}' changes how sizes are read"
        cards = (re.match(r"\.(?:model|func)\s+(\w+)", line.lower()) for line in self.netlist.own)
        defined = {*self.netlist.subcircuits, *(card[1] for card in cards if card)}
        if clashes := defined & {*section.subcircuits, *section.cards}:
            return f"the deck defines {min(clashes)}, as the library does"
        if unusual := [line for line in section.others if not keyword(line).startswith(".opt")]:
            return f"its library has the statement '{unusual[0][:60]}'"
        pinned = deck.own_seed or any(map(SETS_SEED.match, deck.commands))
        random = any(value for _, value in selection.switches) or self._names & _RANDOM_FUNCTIONS
        if pinned and random and not deck.request.samples:
            return "the deck sets its own seed, which selects another sample in the fast models"
        return ""

    def _fixed(self, selection: Selection) -> bool:
        """Whether parameters keep their written values, and leave the library's alone."""
        theirs = self.deck.library.section(selection.section).parameters
        return not (
            control.uses(self.deck.commands, "alterparam")
            or any(line[:3].lower() == ".if" for line in self.netlist.lines())
            or any(block.parameters.keys() & theirs.keys() for block in self.netlist.blocks())
        )

    def _circuit(self, corner: str, every_bin: bool) -> Circuit:
        library, selection = self.deck.library, self.selection(corner)
        models: list[str] = []
        renamed: dict[str, str] = {}
        reason = ""
        scale = literal(option(self.netlist, "scale") or ("1u" if self.deck.uses_library else "1"))
        if self.deck.uses_library:
            netlist = library.section(selection.section).portable(self.netlist, scale)
            reason = "the plan asks for it" if self.deck.request.stock else self._inexact(selection)
            if reason:
                models, renamed = stock_models(netlist, library, selection, scale)
            else:
                fixed = self._fixed(selection) and not every_bin
                models, renamed = fast_models(netlist, library, selection, fixed=fixed)
        else:
            netlist = restated(self.netlist, {}, scale)
        renamed[LIBRARY_MARKER] = "\n".join(models)
        return Circuit("\n".join(renamed.get(line, line) for line in netlist.lines()), reason)

    def job(
        self, circuit: Circuit, temperature: float, seed: int, timeout: float, skipped: str = ""
    ) -> Job:
        """`skipped` is a command to leave out."""
        deck, library = self.deck, self.deck.library
        # `reset` applies `.option seed` again. That keeps a sample the same chip throughout, but
        # would make every turn of a deck's own Monte Carlo loop alike.
        seeds_once = not (deck.request.samples or deck.own_seed)
        lines = [
            f"* photosite: {deck.source.title}",
            circuit.text,
            *([f".temp {temperature:.12g}"] if deck.request.sets_temperature else []),
            *([] if seeds_once else [seed_line(seed)]),
            ".control",
            *PREAMBLE,
            *([f"pre_setseed {usable_seed(seed)}"] if seeds_once else []),
            *(command for command in deck.commands if keyword(command) != skipped),
            "quit",
            ".endc",
            ".end",
            "",
        ]
        stock = (str(library.path), library.digest) if circuit.stock_because else None
        return Job(
            "\n".join(lines), (ATTACHMENTS,), tuple(deck.source.files.items()), stock, timeout
        )

    def replay_files(self, stem: str, job: Job) -> dict[str, str]:
        """The files that let `ngspice -b STEM.spice` repeat the job, apart from data files."""
        if not self._needs_launcher:
            return {f"{stem}.spice": job.text}
        launcher = f'*ng_script\nset ngbehavior=hsa\ncd "$inputdir"\nsource {stem}.cir\n'
        return {f"{stem}.spice": launcher, f"{stem}.cir": job.text}

    @cached_property
    def _needs_launcher(self) -> bool:
        """Whether the mode must be set before the deck is read, or its folder be known."""
        # Without the mode, ngspice 47 alters the model of every instance at once.
        alters_a_model = any(map(_CHANGES_A_MODEL.search, self.deck.commands))
        return bool(self.deck.source.files) or nests_multipliers(self.netlist) or alters_a_model
