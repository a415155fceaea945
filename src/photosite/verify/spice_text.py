"""The statements of a SPICE or CDL file, sorted into subcircuits."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from photosite.errors import InputError
from photosite.files import read_text

_COMMENT = re.compile(r"(^\s*\*|;|(^|\s)\$(\s|$)|\s//).*")
_WORD = re.compile(r"""(?:\{[^}]*\}|'[^']*'|"[^"]*"|\S)+""")
_EQUALS = re.compile(r"\s*=\s*")


@dataclass(frozen=True, slots=True)
class Statement:
    where: str
    """File and line, for messages."""
    words: list[str]
    values: dict[str, str]
    """The key=value pairs, in lower case."""


@dataclass
class Subcircuit:
    name: str
    ports: list[str]
    defaults: dict[str, str]
    elements: list[Statement] = field(default_factory=list)


def _statements(path: Path) -> Iterator[Statement]:
    lines: list[tuple[int, list[str]]] = []
    for number, raw in enumerate(read_text(path, fallback_encoding="latin-1").split("\n"), 1):
        line = _COMMENT.sub("", raw).strip()
        if line.startswith("+") and lines:
            lines[-1][1].append(line[1:])
        elif line:
            lines.append((number, [line]))
    for number, pieces in lines:
        first, *rest = _WORD.findall(_EQUALS.sub("=", " ".join(pieces)))
        pairs = [word.partition("=") for word in rest]
        yield Statement(
            f"{path}: line {number}",
            [first, *(key for key, equals, _ in pairs if not equals and key.lower() != "params:")],
            {key.lower(): value.lower() for key, equals, value in pairs if equals},
        )


class SpiceText:
    """A file with the files that it includes. Model libraries (.lib) are not opened."""

    def __init__(self, path: Path) -> None:
        self.subcircuits: dict[str, Subcircuit] = {}
        self.outside = Subcircuit("", [], {})
        """What stands outside every subcircuit."""
        self.globals = {"0"}
        self.scale: str | None = None
        self.missing: list[Path] = []
        """Included files that are not there. Most are model files, which are not needed."""
        self._read: set[Path] = set()
        self.add(path)

    def add(self, path: Path, within: Subcircuit | None = None) -> None:
        """Read one more file."""
        self._read.add(path.resolve())
        nesting = [within or self.outside]
        in_control = False
        for statement in _statements(path):
            keyword, arguments = statement.words[0].lower(), statement.words[1:]
            if in_control or keyword == ".control":
                in_control = keyword != ".endc"
            elif keyword == ".subckt":
                if not arguments:
                    raise InputError(f"{statement.where}: .subckt needs a name")
                nesting.append(Subcircuit(arguments[0], arguments[1:], statement.values))
                # As in ngspice, the first definition of a name holds.
                self.subcircuits.setdefault(arguments[0].lower(), nesting[-1])
            elif keyword == ".ends":
                if len(nesting) == 1:
                    raise InputError(f"{statement.where}: .ends without a .subckt")
                nesting.pop()
            elif keyword == ".param":
                nesting[-1].defaults.update(statement.values)
            elif keyword == ".global":
                self.globals.update(name.lower() for name in arguments)
            elif keyword in (".option", ".options"):
                self.scale = statement.values.get("scale", self.scale)
            elif keyword in (".include", ".inc") and arguments:
                self._include(path.parent / " ".join(arguments).strip("'\""), nesting[-1])
            elif not keyword.startswith("."):
                nesting[-1].elements.append(statement)
        if len(nesting) > 1:
            raise InputError(f"{path}: .subckt {nesting[-1].name} has no .ends")

    def _include(self, path: Path, within: Subcircuit) -> None:
        if not path.is_file():
            self.missing.append(path)
        elif path.resolve() not in self._read:
            self.add(path, within)
