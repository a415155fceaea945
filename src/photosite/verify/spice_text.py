"""The statements of a SPICE or CDL file, sorted into subcircuits."""

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from photosite.errors import InputError
from photosite.files import read_text

MAX_NESTING = 100
"""Levels of includes, of subcircuits, and of cells in a GDS."""

# xschem joins a block's last line to the next block's first, as in ".endc* options".
_COMMENT = re.compile(r"((^\s*|(?<=^\.end[cls]))\*|;|(^|\s)\$(\s|$)|\s//).*", re.IGNORECASE)
_WORD = re.compile(r"""(?:\{[^}]*\}|'[^']*'|"[^"]*"|\S)+""")
_EQUALS = re.compile(r"\s*=\s*")
# xschem comments out the first and last line of a top sheet, and continues the first with "*+".
_SHEET = re.compile(r"\*\*\.(subckt|ends)\b", re.IGNORECASE)
_MODEL_FILE = re.compile(r"libs\.tech|sky130_fd_pr|sky130\.lib|SKYWATER_MODELS")
_CORNER = re.compile(r"(tt|ss|ff|sf|fs|ll|hh|lh|hl|mc)(_\w+)?")
_CELL_LIBRARY = re.compile(r"libs\.ref|sky130_(fd|ef)_(sc|io)")


@dataclass(frozen=True, slots=True)
class Statement:
    where: str = field(compare=False)
    """File and line, for messages."""
    words: list[str]
    values: dict[str, str]
    """The key=value pairs, in lower case."""


@dataclass(eq=False)
class Subcircuit:
    name: str
    ports: list[str]
    defaults: dict[str, str]
    where: str = ""
    outer: "Subcircuit | None" = None
    """The one that it is defined in."""
    elements: list[Statement] = field(default_factory=list)
    inner: dict[str, "Subcircuit"] = field(default_factory=dict)
    gaps: list[str] = field(default_factory=list)
    """Why `elements` may not be what the subcircuit holds."""
    rivals: list["Subcircuit"] = field(default_factory=list)
    """Later definitions of its name. As in ngspice, the first holds."""


def _statements(path: Path) -> Iterator[Statement]:
    lines: list[tuple[int, list[str]]] = []
    in_sheet_line = False
    for number, raw in enumerate(read_text(path, fallback_encoding="latin-1").split("\n"), 1):
        raw = raw.strip()
        in_sheet_line = bool(_SHEET.match(raw)) or (in_sheet_line and raw.startswith("*+"))
        line = raw.removeprefix("*") if in_sheet_line else _COMMENT.sub("", raw).strip()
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


def _unquoted(words: list[str]) -> str:
    return " ".join(words).strip("'\"")


def _in_section(path: Path, section: str | None) -> Iterator[Statement]:
    """The statements between `.lib section` and `.endl`, or else those in no section."""
    current, found = None, section is None
    for statement in _statements(path):
        keyword, name = statement.words[0].lower(), _unquoted(statement.words[1:]).lower()
        if keyword == ".lib" and re.fullmatch(r"\w+", name):
            current, found = name, found or name == section
        elif keyword == ".endl":
            current = None
        elif current == section:
            yield statement
    if not found:
        raise InputError(f"{path}: has no section '.lib {section}'")


class SpiceText:
    """A file with the files that it includes. The PDK's model files are not opened."""

    def __init__(self, path: Path) -> None:
        self.outside = Subcircuit("", [], {})
        """What stands outside every subcircuit. xschem's comment gives it a name and ports."""
        self.subcircuits: dict[str, Subcircuit] = {}
        """By name, also those that are defined inside another."""
        self.globals = {"0"}
        self.scale: str | None = None
        self.missing: list[str] = []
        """Included files that are not there."""
        self._heading: Statement | None = None
        self._read: set[tuple[Path, str | None, Subcircuit]] = set()
        self._open: list[tuple[Path, str | None]] = []
        self.add(path)

    def find(self, name: str, caller: Subcircuit | None) -> Subcircuit | None:
        """The definition of `name` that is nearest to the subcircuit that calls it."""
        while caller is not None and name.lower() not in caller.inner:
            caller = caller.outer
        return (caller.inner if caller else self.subcircuits).get(name.lower())

    def add(self, path: Path, within: Subcircuit | None = None, section: str | None = None) -> None:
        """Read one more file."""
        nesting = [within or self.outside]
        self._open.append((path.resolve(), section))
        self._read.add((*self._open[-1], nesting[0]))
        in_control, ended_in_comment = False, None
        for statement in _in_section(path, section):
            keyword = statement.words[0].lower()
            if in_control or keyword == ".control":
                in_control = keyword != ".endc"
            elif keyword == ".subckt":
                nesting.append(self._define(statement, nesting[-1]))
            elif keyword == ".ends" and len(nesting) > 1:
                nesting.pop()
            elif keyword == ".ends" and not self.outside.name:
                raise InputError(f"{statement.where}: .ends without a .subckt")
            else:
                if keyword == "*.ends":
                    ended_in_comment = nesting[-1]
                self._take(statement, path, nesting[-1])
        # Designers who take the comment off one end of xschem's top sheet often leave the other.
        if nesting[1:] not in ([], [ended_in_comment]):
            raise InputError(f"{path}: .subckt {nesting[-1].name} has no .ends")
        self._open.pop()

    def _define(self, statement: Statement, outer: Subcircuit) -> Subcircuit:
        if len(statement.words) == 1:
            raise InputError(f"{statement.where}: .subckt needs a name")
        _, name, *ports = statement.words
        cell = Subcircuit(name, ports, statement.values, statement.where, outer)
        first = outer.inner.setdefault(name.lower(), cell)
        if first is not cell:
            first.rivals.append(cell)
        elif outer is self.outside or name.lower() not in self.subcircuits:
            self.subcircuits[name.lower()] = cell
        return cell

    def _take(self, statement: Statement, path: Path, cell: Subcircuit) -> None:
        keyword, arguments = statement.words[0].lower(), statement.words[1:]
        if keyword in ("*.subckt", "*.ends"):
            self._heading = statement if keyword == "*.subckt" and arguments else None
        elif keyword in (".param", ".parameter"):
            cell.defaults.update(statement.values)
        elif keyword == ".global":
            self.globals.update(name.lower() for name in arguments)
        elif keyword in (".option", ".options", ".opt"):
            self.scale = statement.values.get("scale", self.scale)
        elif keyword in (".include", ".inc") and arguments:
            self._include(statement, path, _unquoted(arguments), None, cell)
        elif keyword == ".lib":
            file, _, section = _unquoted(arguments).rpartition(" ")
            name = file.strip("'\" ") or section
            self._include(
                statement, path, name, section.strip("'\"").lower() if file else None, cell
            )
        elif re.match(r"\.if\b", keyword):
            cell.gaps.append(f"{statement.where}: .if is not read, so the devices are unclear")
        elif not keyword.startswith("."):
            cell.elements.append(statement)
            # A heading with no element under it is a subcircuit that someone commented out.
            if self._heading and cell is self.outside:
                self._name_sheet(self._heading)

    def _name_sheet(self, heading: Statement) -> None:
        sheet, self._heading = self.outside, None
        if sheet.name:
            sheet.gaps.append(f"{heading.where}: a second top sheet follows '{sheet.name}'")
        else:
            _, sheet.name, *sheet.ports = heading.words
            sheet.defaults = heading.values | sheet.defaults

    def _include(
        self, statement: Statement, source: Path, name: str, section: str | None, cell: Subcircuit
    ) -> None:
        if _MODEL_FILE.search(name) or _CORNER.fullmatch(section or ""):
            return
        path = source.parent / os.path.expanduser(os.path.expandvars(name))  # noqa: PTH111
        if not os.path.isfile(path):  # noqa: PTH113 - Path's raises on a name that is too long
            self.missing.append(str(path))
            # A library of cells holds only definitions, and one that is needed is missed by name.
            if not _CELL_LIBRARY.search(name):
                cell.gaps.append(f"{statement.where}: the included file {path} is missing")
        elif len(self._open) > MAX_NESTING:
            raise InputError(
                f"{statement.where}: includes nest deeper than the limit of {MAX_NESTING}"
            )
        elif (key := (path.resolve(), section)) not in self._open and (
            *key,
            cell,
        ) not in self._read:
            self.add(path, cell, section)
