"""A user's deck as a whole: what it measures, what can be varied, and what it sets itself."""

import re
from functools import cached_property
from itertools import accumulate
from pathlib import Path

from photosite.errors import InputError
from photosite.pdk import diodes
from photosite.pdk.expressions import literal
from photosite.pdk.library import (
    MISMATCH_SUFFIX,
    PROCESS_SECTION,
    Library,
)
from photosite.pdk.spice import Block, keyword, nest
from photosite.sims.user_deck import control, outputs
from photosite.sims.user_deck.devices import in_library_form
from photosite.sims.user_deck.measures import read_measures
from photosite.sims.user_deck.netlist import (
    linked,
    option,
    steady_sources,
)
from photosite.sims.user_deck.reader import LIBRARY_MARKER, MAX_DEPTH, NO_CORNER, read_deck
from photosite.sims.user_deck.request import Request

SETS_SEED = re.compile(r"(pre_)?(setseed\b|set\s+rndseed\b|options?\s.*\bseed\s*=)", re.I)
SETS_TEMPERATURE = re.compile(r"(set|options?)\s(.*\s)?temp\s*=\s*(\S+)", re.IGNORECASE)


class UserDeck:
    """A test bench as xschem or a person wrote it. Anything wrong with it raises InputError."""

    def __init__(self, path: Path, library: Library, request: Request) -> None:
        source = self.source = read_deck(path, library, request)
        self.request = request
        self.library = source.library
        self.section = source.section or source.own_corner or "tt"
        self.netlist = self._netlist()
        lines = self.netlist.own
        commands = control.script(source.commands, lines, measured=bool(request.measures))
        if request.sets_temperature:
            commands = control.without_setting(commands, r"(set|options?)\s+temp\s*=")
        if request.samples:
            seeding = r"setseed\s|(set\s+rndseed|options?\s+seed)\s*="
            commands = control.without_setting(commands, seeding)
        self.measurements = control.measurements([*lines, *commands])
        """The deck's own, with their units."""
        commands = control.with_echoes_named(commands)
        # With none of these, `ngspice -b` would not even run the deck.
        shows = source.commands or control.uses(lines, ".save", ".plot", ".print", ".op", ".tf")
        if shows and not self._gives_results(commands):
            commands = control.with_results_saved(commands, lines)
        self.commands = outputs.confined(control.muted(commands))
        self.printed = [*control.printed_names(commands), *outputs.figure_names(self.commands)]
        self._refuse_what_cannot_work()
        analyses = control.analyses(self.commands, lines)
        self.measures = read_measures(
            request.measures, analyses, self.netlist.parameters, request.plan
        )
        self.commands = control.followed_by(self.commands, self.measures.commands)
        saves = control.uses([*self.netlist.lines(), *commands], ".save", "save")
        self.netlist = Block("", (*self.netlist.items, *self.measures.cards(saves)))

    def _netlist(self) -> Block:
        source = self.source
        steps = ((word == ".subckt") - (word == ".ends") for word in map(keyword, source.lines))
        try:
            if max(accumulate(steps), default=0) > MAX_DEPTH:
                raise ValueError(f"subcircuits are nested deeper than the limit of {MAX_DEPTH}")
            netlist = nest(source.lines if source.section else [LIBRARY_MARKER, *source.lines])
        except ValueError as error:
            raise InputError(f"{source.path}: {error}") from None
        if LIBRARY_MARKER not in netlist.own:
            raise InputError(
                f"{source.path}: the SKY130 .lib line is inside a .subckt. Move it out"
            )
        if any("sky130_fd_pr__" in line.lower() for line in source.lines):
            netlist = in_library_form(netlist, self.library.section(self.section), source.notes)
        return linked(netlist, source)

    def _gives_results(self, commands: list[str]) -> bool:
        return bool(
            self.request.measures
            or self.measurements
            or outputs.targets(commands)
            or control.uses(commands, "write")
            or control.printed_names(commands)
        )

    @property
    def corner(self) -> str:
        return (
            "tt" if self.section == PROCESS_SECTION else self.section.removesuffix(MISMATCH_SUFFIX)
        )

    @property
    def variables(self) -> list[str]:
        """What a plan may set: top-level parameters and steady sources."""
        return [*self.netlist.parameters, *steady_sources(self.netlist)]

    @cached_property
    def uses_library(self) -> bool:
        """Whether it loads the SKY130 library, or calls on it without saying so."""
        own = {block.name for block in self.netlist.blocks()}
        calls = (call for block in self.netlist.blocks() for call in block.calls.values())
        text = "\n".join(self.netlist.lines()).lower()
        elements = set(re.findall(r"^[dr].*?\s(sky130_fd_pr__\w+)", text, re.MULTILINE))
        models = elements - set(re.findall(r"^\.model\s+(\w+)", text, re.MULTILINE))
        return bool(self.source.section or models) or any(name not in own for name, _ in calls)

    @cached_property
    def own_seed(self) -> int | None:
        seed = literal(option(self.netlist, "seed") or "")
        return int(seed) if seed >= 1 else None

    @property
    def repeatable(self) -> bool:
        """Whether the text of a job decides its outcome, so that it may be cached."""
        return not control.uses(self.commands, "shell")

    def _refuse_what_cannot_work(self) -> None:
        def refuse(reason: str) -> None:
            raise InputError(f"{self.source.path}: {reason}")

        if control.uses(self.commands, "source", "pre_source"):
            refuse("a sweep cannot follow a 'source' command. Use .include")
        if not control.uses(self.commands, "run", *control.ANALYSES):
            refuse("it runs no analysis. Add a line such as .tran 1n 1u")
        if (scale := option(self.netlist, "scale")) and not literal(scale) > 0:
            refuse(f"'.option scale={scale}': ngspice takes only a positive number there")
        if block := control.unclosed_block(self.commands):
            refuse(f"a '{block}' in its .control block has no 'end'")
        if not self._gives_results(self.commands):
            refuse(
                "it measures nothing, and writes and plots nothing. Name its figures in the plan, "
                'under [measure], as in top = "max v(out)"'
            )
        for name in self.request.measures:
            if name.lower() in self.measurements:
                refuse(f"it measures {name} itself. Give the plan's measure.{name} another name")
        for command in self.commands:
            if self.request.samples and SETS_SEED.match(command):
                refuse(f"'{command}' would make all samples the same. Remove it, or the samples")
            if self.request.sets_temperature and SETS_TEMPERATURE.match(command):
                refuse(f"'{command}' overrides the plan's temperatures. Remove one or the other")

    def notes(self) -> list[str]:
        """What a reader of the results should know about this deck."""
        notes = list(dict.fromkeys([*self.source.notes, *self.measures.notes()]))
        text = "\n".join(self.netlist.lines()).lower()
        if self.uses_library and self.source.section is None:
            notes.append("The deck has no .lib line for SKY130: the installed library was added.")
            notes += [] if self.request.sets_corner or self.source.own_corner else [NO_CORNER]
        notes += diodes.notes(self.netlist)
        if not self.repeatable:
            notes.append("The deck runs shell commands, so its results are not cached.")
        if re.search(r"\btrnoise\b", text):
            notes.append("ngspice does not seed trnoise sources: a replay draws other noise.")
        return notes
