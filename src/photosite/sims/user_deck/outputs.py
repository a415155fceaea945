"""The files that a deck writes: kept inside its job's folder, and read for single numbers."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import PurePath

from photosite.pdk.spice import keyword

_NAME = r"\"[^\"]*\"|'[^']*'|[^\s<>]+"
_WRITERS = "write|wrdata|wrs2p|hardcopy|run|snsave|wrnodev|mdump|mrdump"
_ARGUMENT = re.compile(
    rf"^(?:pre_)?(?:(?:{_WRITERS})\s+|fopen\s+\S+\s+(?=\S+\s+\"?[wa]))({_NAME})", re.IGNORECASE
)
_REDIRECTION = re.compile(rf"\"[^\"]*\"|'[^']*'|>\s*>?&?\s*({_NAME})")
_SETTING = re.compile(rf"(?<![\w$])(?:rawfile|measoutfile)\s*=\s*({_NAME})", re.IGNORECASE)
_COMPARES = frozenset(("if", "while", "dowhile", "stop", "define", "circbyline"))
_DEFINES = frozenset(("set", "setcs", "foreach", "pre_set"))
_VARIABLE = re.compile(r"\$[{&]*(\w+)")
_PATH = re.compile(r"\"[^\"\d][^\"]*\"|(?<![^\s=(])[^\s=()\"\d][^\s=()\"]*")
_GUARD = "kept_"
"""Before a name that starts with a variable. Whatever that holds, no such folder exists."""

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
_ASSIGNMENT = re.compile(rf"^[ \t]*(\S+?)[ \t]*=[ \t]*({_NUMBER})(?=\s|$)", re.MULTILINE)
_MAX_FIGURE_BYTES = 2**16


def _with_targets(command: str, change: Callable[[str], str]) -> str:
    """The command with `change` applied to the name of each file that it writes."""

    def changed(match: re.Match[str]) -> str:
        return match[0] if match[1] is None else match[0].removesuffix(match[1]) + change(match[1])

    first = keyword(command)
    if first in _COMPARES or first[0] in "*#":
        return command
    if re.match(r"(pre_)?set|\.?opt", first):
        return _SETTING.sub(changed, command)
    if first.startswith("."):
        return command
    return _REDIRECTION.sub(changed, _ARGUMENT.sub(changed, command))


def targets(commands: Sequence[str]) -> list[str]:
    """The files that these commands write, as they name them."""
    found: list[str] = []

    def noted(name: str) -> str:
        found.append(name.strip("\"'"))
        return name

    for command in commands:
        _with_targets(command, noted)
    return [name for name in dict.fromkeys(found) if name != "/dev/null"]


def _joined(parts: Sequence[str]) -> str:
    """A path as one name. Braces keep a variable from running on into the next part."""
    name = re.sub(r"(\$[\w&.\[\]]+)/", r"{\1}/", "/".join(parts))
    return re.sub(r"[/\s~`;]", "_", name)


def _local_names(paths: Sequence[str], variables: set[str]) -> dict[str, str]:
    """A name without a folder for each path. Paths that differ get names that differ."""
    whole, short = {}, {}
    for path in paths:
        parts = [part for part in re.split(r"[/\\]", path) if part not in ("", ".", "..", "~")]
        varying = (i for i, part in enumerate(parts) if _variables_in(part) & variables)
        whole[path] = _joined(parts) or "_"
        short[path] = _joined(parts[next(varying, -1) :]) or "_"
    taken = Counter(short[path] for path in {name: path for path, name in whole.items()}.values())
    return {path: short[path] if taken[short[path]] == 1 else whole[path] for path in paths}


def _variables_in(text: str) -> set[str]:
    return set(_VARIABLE.findall(text.lower()))


def _defined_by(command: str) -> set[str]:
    words = command.lower().split()
    if words[0] == "foreach":
        return set(words[1:2])
    defines = words[0] in _DEFINES or words[0] == "let"
    return set(re.findall(r"(\w+)\s*=", command.lower())) if defines else set()


def confined(commands: Sequence[str]) -> list[str]:
    """The commands, changed so that all they write lands in the folder where they run."""
    commands = [_with_default_name(command) for command in commands]
    written = targets(commands)
    variables = {name for command in commands for name in _defined_by(command)}
    names = {
        path: _GUARD + name if name[0] in "${" else name
        for path, name in _local_names(written, variables).items()
    }
    naming = _definitions(commands, _variables_in(" ".join(written)))
    values = [word.strip('"') for line in naming for word in _PATH.findall(line) if "/" in word]
    folders = _local_names(values, variables)

    def renamed(local: Mapping[str, str], word: str) -> str:
        return local.get(word.strip("\"'"), word)

    def changed(command: str) -> str:
        if keyword(command) in ("load", "shell", "fopen"):
            # It reads back what the deck wrote, and must not find an older file at that path.
            return re.sub(_NAME, lambda match: renamed(names, match[0]), command)
        if command in naming and not _SETTING.search(command):
            return _PATH.sub(lambda match: renamed(folders, match[0]), command)
        return _with_targets(command, lambda word: renamed(names, word))

    return [changed(command) for command in commands]


def _with_default_name(command: str) -> str:
    """ngspice's shared library has no name for a `write` that gives none."""
    return "write rawspice.raw" if command.lower() == "write" else command


def _definitions(commands: Sequence[str], wanted: set[str]) -> set[str]:
    """The commands that give these variables their values, directly or through others."""
    setting = [command for command in commands if keyword(command) in _DEFINES]
    while True:
        found = {command for command in setting if _defined_by(command) & wanted}
        if (more := _variables_in(" ".join(found))) <= wanted:
            return found
        wanted = wanted | more


def confined_option(line: str) -> str:
    """A statement of the netlist, whose `.option measoutfile=` may name a file too."""
    if not keyword(line).startswith(".opt"):
        return line
    return _with_targets(line, lambda word: _local_names([word], set())[word].strip("\"'"))


def kept_name(name: str) -> str:
    """What to call a file that a confined deck wrote."""
    return re.sub(rf"^{_GUARD}(?=\w)", "", name)


def _column(file: str) -> str:
    return PurePath(kept_name(file)).stem.lower()


def _tables(commands: Sequence[str]) -> dict[str, list[str]]:
    """For each file of `wrdata`, its vectors."""
    words = (command.split() for command in commands if keyword(command) == "wrdata")
    return {each[1]: [name.lower() for name in each[2:]] for each in words if len(each) > 2}


def figure_names(commands: Sequence[str]) -> Iterator[str]:
    """The columns that `figures` may find in the files of these confined commands."""
    yield from (_column(file) for file in targets(commands) if "$" not in file)
    for vectors in _tables(commands).values():
        yield from vectors


def figures(commands: Sequence[str], files: Mapping[str, bytes]) -> dict[str, list[float]]:
    """The single numbers in the files that the confined commands wrote."""
    found: dict[str, list[float]] = {}
    tables = _tables(commands)
    one_scale = any("wr_singlescale" in command.lower() for command in commands)
    for file, content in files.items():
        if len(content) > _MAX_FIGURE_BYTES or b"\0" in content:
            continue
        text = content.decode(errors="replace").lower()
        if file in tables:
            pairs = _only_row(text, tables[file], _column(file), one_scale)
        elif re.fullmatch(rf"\s*{_NUMBER}\s*", text):
            pairs = [(_column(file), text)]
        else:
            is_picture = text.startswith(("%!", "<?xml"))
            pairs = [] if is_picture else _ASSIGNMENT.findall(text)
        for name, number in pairs:
            found.setdefault(name, []).append(float(number))
    return found


def _only_row(
    text: str, vectors: Sequence[str], column: str, one_scale: bool
) -> list[tuple[str, str]]:
    """The values of a `wrdata` table that has one row of real numbers."""
    lines = (line.split() for line in text.splitlines())
    rows = [row for row in lines if row and all(re.fullmatch(_NUMBER, cell) for cell in row)]
    if len(rows) != 1:
        return []
    cells = rows[0]
    if len(cells) == 2:
        return [(column, cells[1])]
    # Each vector follows a copy of the scale. To ngspice, "a -b" is one vector and not two.
    values = cells[1:] if one_scale else cells[1::2]
    are_names = not any(re.search(r"^[-+*/^]|[-+*/^,(]$", word) for word in vectors[1:])
    fits = len(cells) == len(vectors) + (1 if one_scale else len(vectors))
    return list(zip(vectors, values, strict=True)) if are_names and fits else []
