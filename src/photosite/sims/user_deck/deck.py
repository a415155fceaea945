"""A user's deck as a whole: what it measures, what can be varied, and what it sets itself."""

import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from photosite.errors import InputError, unknown_name
from photosite.pdk import diodes
from photosite.pdk.expressions import literal
from photosite.pdk.library import (
    MISMATCH_SUFFIX,
    PROCESS_SECTION,
    Library,
)
from photosite.pdk.spice import nest
from photosite.sims.user_deck import control
from photosite.sims.user_deck.netlist import (
    linked,
    option,
    steady_sources,
)
from photosite.sims.user_deck.reader import LIBRARY_MARKER, read_deck

SETS_SEED = re.compile(r"(pre_)?(setseed\b|set\s+rndseed\b|options?\s.*\bseed\s*=)", re.I)
SETS_TEMPERATURE = re.compile(r"(set|options?)\s(.*\s)?temp\s*=\s*(\S+)", re.IGNORECASE)


@dataclass(frozen=True)
class Request:
    """What a plan asks of every point. Where it is silent, the deck decides."""

    sets_temperature: bool = False
    samples: bool = False
    mismatch: bool | None = None
    process_variation: bool | None = None
    stock: bool = False


class UserDeck:
    """A test bench as xschem or a person wrote it. Anything wrong with it raises InputError."""

    def __init__(self, path: Path, library: Library, request: Request) -> None:
        source = self.source = read_deck(path, library)
        self.request = request
        self.library = source.library
        self.section = source.section or "tt"
        if self.section not in self.library.section_names:
            reason = unknown_name("corner", self.section, self.library.section_names)
            raise InputError(f"{path}: .lib: {reason}")
        try:
            netlist = nest(source.lines if source.section else [LIBRARY_MARKER, *source.lines])
        except ValueError as error:
            raise InputError(f"{path}: {error}") from None
        if LIBRARY_MARKER not in netlist.own:
            raise InputError(f"{path}: the SKY130 .lib line is inside a .subckt. Move it out")
        self.netlist = linked(netlist, self.library, self.section, path)
        self.commands = control.script(source.commands, self.netlist.own)
        if request.sets_temperature:
            self.commands = control.without_setting(self.commands, r"(set|options?)\s+temp\s*=")
        if request.samples:
            seeding = r"setseed\s|(set\s+rndseed|options?\s+seed)\s*="
            self.commands = control.without_setting(self.commands, seeding)
        self.measurements = control.measurements([*self.netlist.own, *self.commands])
        self.printed = control.printed_names(self.commands)
        self._refuse_what_cannot_work()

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
        return self.source.section is not None or any(name not in own for name, _ in calls)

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
        if not self.measurements and not self.printed:
            refuse("it measures nothing. Add a .meas line, or meas or print in a .control block")
        for command in self.commands:
            if self.request.samples and SETS_SEED.match(command):
                refuse(f"'{command}' would make all samples the same. Remove it, or the samples")
            if self.request.sets_temperature and SETS_TEMPERATURE.match(command):
                refuse(f"'{command}' overrides the plan's temperatures. Remove one or the other")

    def notes(self) -> list[str]:
        """What a reader of the results should know about this deck."""
        notes = list(self.source.notes)
        text = "\n".join(self.netlist.lines()).lower()
        if self.uses_library and self.source.section is None:
            notes.append("The deck has no .lib line for SKY130: the installed library was added.")
        notes += diodes.notes(self.netlist)
        if not self.repeatable:
            notes.append("The deck runs shell commands, so its results are not cached.")
        if re.search(r"\btrnoise\b", text):
            notes.append("ngspice does not seed trnoise sources: a replay draws other noise.")
        return notes
