"""A deck's `.control` commands and measurements: what they ask for, and what they will print."""

import re
from collections.abc import Sequence

from photosite.pdk.spice import keyword

ANALYSES = frozenset(("op", "dc", "ac", "tran", "noise", "tf", "pz", "sens", "disto", "sp", "pss"))
_DISPLAYS = frozenset(("plot", "iplot", "gnuplot", "hardcopy", "asciiplot", "edit"))
_WRITES = frozenset(("write", "wrdata", "wrs2p"))
_EXITS = frozenset(("quit", "exit"))


def uses(commands: Sequence[str], *names: str) -> bool:
    return any(keyword(command) in names for command in commands)


def script(commands: Sequence[str], lines: Sequence[str]) -> list[str]:
    """The commands that do what `ngspice -b` would, without windows or files of waveforms."""
    # Thousands of points would all write to the same file.
    muted = _DISPLAYS if uses(commands, "load", "shell") else _DISPLAYS | _WRITES
    kept = [f"* {command}" if keyword(command) in muted else command for command in commands]
    if kept and keyword(kept[-1]) in _EXITS:
        kept.pop()
        if uses(commands, *ANALYSES):
            return kept
    has_analysis = any(
        keyword(line).removeprefix(".") in ANALYSES for line in lines if line[0] == "."
    )
    if not has_analysis or uses(commands, "run"):
        return kept
    # Batch mode saves what `.meas` lines read, even where `.save` lines leave it out.
    return [*kept, *(["save all"] if uses(lines, ".save") else []), "run"]


def without_setting(commands: Sequence[str], start: str) -> list[str]:
    """Comment out the command that begins with `start`, if there is one and it sets a number."""
    found = [command for command in commands if re.match(start, command, re.IGNORECASE)]
    plain = len(found) == 1 and re.fullmatch(rf"(?:{start})\s*[-+]?[\d.]+", found[0], re.IGNORECASE)
    return [f"* {command}" if plain and command in found else command for command in commands]


def measurements(statements: Sequence[str]) -> dict[str, str]:
    """The name of each `.meas` or `meas`, with its unit where the statement shows it."""
    found = {}
    for statement in statements:
        words = statement.lower().split(None, 3)
        if re.fullmatch(r"\.?meas(ure)?", words[0]) and len(words) == 4 and "$" not in words[2]:
            found[words[2]] = _unit(words[1], words[3])
    return found


def _unit(analysis: str, definition: str) -> str:
    if re.match(r"(trig|when|m(ax|in)_at)\b", definition):
        return {"tran": "s", "ac": "Hz"}.get(analysis, "")
    reading = re.match(r"(?:find|avg|min|max|pp|rms)\s+([vi])\([^()]*\)(?:\s|$)", definition)
    return {"v": "V", "i": "A"}[reading[1]] if reading else ""


def printed_names(commands: Sequence[str]) -> list[str]:
    """What `print` and `echo` commands may show as "name = number"."""
    names = []
    for command in map(str.lower, commands):
        if keyword(command) == "print":
            names += command.split(";")[0].split()[1:]
        elif echoed := re.match(r"echo\s+\"?([\w.]+)\s*=", command):
            names.append(echoed[1])
    return names
