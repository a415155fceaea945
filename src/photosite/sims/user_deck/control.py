"""A deck's `.control` commands and measurements: what they ask for, and what they will print."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from photosite.pdk.spice import keyword

ANALYSES = frozenset(("op", "dc", "ac", "tran", "noise", "tf", "pz", "sens", "disto", "sp", "pss"))
TABLES = ("show", "showmod", "fourier", "eprint")
"""The commands that print results which never fit a column."""
_PLOTS = frozenset(("plot", "gnuplot", "pyplot", "asciiplot"))
# These need a person, a screen or another program, or would lead out of the job's folder.
_MUTED = _PLOTS | {"iplot", "edit", "cd", "aspice", "rspice", "bug", "help", "tutorial"}
_EXITS = frozenset(("quit", "exit"))
_LOOPS = frozenset(("while", "dowhile", "repeat", "foreach"))
_SPECTRA = frozenset(("fft", "psd", "spec"))
_BATCH_ORDER = ("ac", "dc", "op", "tran", "pz", "tf", "disto", "noise", "sens", "pss", "sp")


def uses(commands: Sequence[str], *names: str) -> bool:
    return any(keyword(command) in names for command in commands)


def _nested(commands: Sequence[str]) -> Iterator[tuple[str, tuple[str, ...]]]:
    """Each command, with the keywords of the blocks that it is inside."""
    blocks: list[str] = []
    for command in commands:
        yield command, tuple(blocks)
        if (word := keyword(command)) in _LOOPS or word == "if":
            blocks.append(word)
        elif word == "end" and blocks:
            blocks.pop()


def unclosed_block(commands: Sequence[str]) -> str:
    """The keyword of a loop or `if` that has no `end`. ngspice would skip it without a word."""
    *_, (_, blocks) = _nested([*commands, "*"])
    return blocks[-1] if blocks else ""


def _card_analyses(lines: Sequence[str]) -> list[str]:
    cards = {keyword(line) for line in lines}
    return [name for name in _BATCH_ORDER if f".{name}" in cards]


def script(commands: Sequence[str], lines: Sequence[str], *, measured: bool) -> list[str]:
    """The commands that do what `ngspice -b` would, up to where it would quit.

    `measured` says that the plan reads the results, as a `.meas` line would.
    """
    outermost = (i for i, (_, within) in enumerate(_nested(commands)) if not within)
    end = next((i for i in outermost if keyword(commands[i]) in _EXITS), None)
    kept = list(commands[:end])
    if uses(kept, "run") or not _card_analyses(lines):
        return kept
    # After the commands, batch mode runs the deck's own analyses only for lines that read them.
    is_read = any(re.match(r"\.(meas|print|plot|four|op\b|tf\b)", line.lower()) for line in lines)
    if uses(kept, *ANALYSES) and (end is not None or not (is_read or measured)):
        return kept
    # Batch mode saves what `.meas` lines read, even where `.save` lines leave it out.
    return [*kept, *(["save all"] if uses(lines, ".save") else []), "run"]


def muted(commands: Sequence[str]) -> list[str]:
    return [f"* {command}" if keyword(command) in _MUTED else command for command in commands]


def with_results_saved(commands: Sequence[str], lines: Sequence[str]) -> list[str]:
    """For a deck that leaves its results on a screen or at the prompt: write them to files."""
    changed, number = [], 0
    for command in commands:
        word = keyword(command)
        # The other commands take a file's name first.
        arguments = command.split(None, 1 if word in ("plot", "asciiplot") else 2)
        if word in _PLOTS and len(arguments) > 1:
            number += 1
            changed += [
                "set wr_vecnames",
                "set hcopydevtype=svg",
                f"wrdata plot_{number}.txt {arguments[-1]}",
                f"hardcopy plot_{number}.svg {arguments[-1]}",
            ]
        else:
            changed.append(command)
    kinds = [] if number else list(dict.fromkeys(analyses(commands, lines).order))
    return followed_by(changed, [c for k in kinds for c in (f"setplot {k}", f"write {k}.raw")])


def with_echoes_named(commands: Sequence[str]) -> list[str]:
    """Print each single number that `echo $&name` shows without its name, outside loops."""
    named = {*printed_names(commands), *measurements(commands)}
    changed = []
    for command, within in _nested(commands):
        changed.append(command)
        if keyword(command) == "echo" and "=" not in command and not _LOOPS.intersection(within):
            for name in re.findall(r"\$&([a-z_]\w*)(?![\w.(\[#])", command.lower()):
                if name not in named:
                    changed += [f"if length({name}) eq 1", f"print {name}", "end"]
    return changed


def followed_by(commands: Sequence[str], last: Sequence[str]) -> list[str]:
    """With `last` run at the end, wherever that comes, and the results still there for it."""
    if not last:
        return list(commands)
    final = max((i for i, c in enumerate(commands) if uses([c], "run", *ANALYSES)), default=0)
    changed: list[str] = []
    for index, (command, within) in enumerate(_nested(commands)):
        clears = uses([command], "destroy", "remcirc") and not _LOOPS.intersection(within)
        changed += last if keyword(command) in _EXITS else []
        changed.append(f"* {command}" if clears and index > final else command)
    return [*changed, *last]


@dataclass
class Analyses:
    """The plots that a script makes, each by its kind: "op", "tran" and so on."""

    order: list[str] = field(default_factory=list)
    repeated: set[str] = field(default_factory=set)
    dc_source: str = ""
    """What the last `dc` steps through."""
    vectors: dict[str, str] = field(default_factory=dict)
    """Where the script's own vectors are; empty for a plot that it makes or picks itself."""


def analyses(commands: Sequence[str], lines: Sequence[str]) -> Analyses:
    found, current = Analyses(), ""
    for command, within in _nested(commands):
        words = command.lower().replace("=", " = ").split()
        made = [words[0]] if words[0] in ANALYSES else ["sp"] if words[0] in _SPECTRA else []
        for kind in _card_analyses(lines) if words[0] == "run" else made:
            if kind in found.order or _LOOPS.intersection(within):
                found.repeated.add(kind)
            found.order.append(current := kind)
        for sweep in lines if words[0] == "run" else [command]:
            if stepped := re.match(r"\.?dc\s+(\S+)", sweep.lower()):
                found.dc_source = stepped[1]
        if words[0] == "setplot" or words[:2] == ["set", "curplot"]:
            kind = words[-1].rstrip("0123456789")
            current = kind if kind in found.order else ""
        elif words[0] in ("let", "meas") and len(words) > 3:
            found.vectors[words[1 if words[0] == "let" else 2]] = current
    return found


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
            found[words[2]] = unit(words[1], words[3])
    return found


def unit(analysis: str, definition: str) -> str:
    """The unit of a measurement or an expression, where it is plain."""
    if re.match(r"(trig|when|m(ax|in)_at)\b", definition):
        return {"tran": "s", "ac": "Hz"}.get(analysis, "")
    reading = re.match(r"(?:find|avg|min|max|pp|rms)\s+([vi])\([^()]*\)(?:\s|$)", definition)
    reading = reading or re.fullmatch(
        r"-?(?:(?:maximum|minimum|max|min|mean|abs)\(-?)*([vi])\([^()]*\)\)*", definition
    )
    return {"v": "V", "i": "A"}[reading[1]] if reading else ""


def printed_names(commands: Sequence[str]) -> list[str]:
    """What `print` and `echo` commands may show as "name = number"."""
    names: list[str] = []
    for command in map(str.lower, commands):
        if keyword(command) == "print":
            names += re.split("[;>]", command)[0].split()[1:]
        elif echoed := re.match(r"echo\s+\"?([\w.]+)\s*=", command):
            names.append(echoed[1])
    return names
