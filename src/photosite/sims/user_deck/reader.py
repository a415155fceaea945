"""Reading a deck and all that it includes, with the SKY130 library left as a marker."""

import hashlib
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from photosite.errors import InputError
from photosite.files import MAX_TEXT_BYTES, read_text
from photosite.pdk.library import LIBRARY_FILE, Library, library_at
from photosite.pdk.spice import keyword, statements

LIBRARY_MARKER = ".sky130"
"""The statement that stands where the deck loads the SKY130 models."""
MAX_FILES = 2000

_DIRECTIVE = re.compile(r"\s*\.(inc\w*|lib|endl|control|endc)(?:\s+(.*)|$)", re.IGNORECASE)
_WORD = re.compile(r"\"([^\"]*)\"|'([^']*)'|([^\s;]+)|;.*")
_CORNER_FILE = re.compile(r"libs\.tech/\w+/corners/(\w+)\.spice$")
_PDK_FILE = re.compile(r"libs\.tech/|sky130_fd_pr|sky130_fd_sc_hd(?![a-z])")
_DATA_IN_CARD = re.compile(r"(\b\w*file\s*=\s*)(\"[^\"]+\"|[^\s)\"]+)", re.IGNORECASE)
_DATA_IN_COMMAND = re.compile(r"^((?:pre_)?(?:load|osdi|codemodel)\s+)(\"[^\"]+\"|\S+)", re.I)


@dataclass
class Source:
    """A deck as one list of statements."""

    path: Path
    library: Library
    section: str | None = None
    """The section of the SKY130 library that the deck loads, if it loads one."""
    title: str = ""
    lines: list[str] = field(default_factory=list)
    commands: list[str] = field(default_factory=list)
    """The lines of its `.control` blocks."""
    files: dict[str, bytes] = field(default_factory=dict)
    """Data files, under the names that `lines` and `commands` now use."""
    notes: list[str] = field(default_factory=list)


def read_deck(path: Path, library: Library) -> Source:
    """`library` stands in for a SKY130 library that the deck names but this machine lacks."""
    source = Source(path, library)
    title, _, text = read_text(path, fallback_encoding="latin-1").partition("\n")
    if "\0" in text:
        raise InputError(f"{path}: not a SPICE deck: it is not text")
    if re.match(r"\s*\.(?!title)[a-z]|\*ng_script", title, re.IGNORECASE):
        raise InputError(
            f"{path}: line 1 is '{title.strip()}', but SPICE takes the first line for a title "
            "and skips it. Start the deck with a comment"
        )
    source.title = " ".join(title.strip("* \t").split())
    _Reader(source).read(text, (path.resolve(),), None, first_line=2)
    return source


def _words(text: str) -> Iterator[str]:
    for match in _WORD.finditer(text):
        word = match[1] or match[2] or match[3]
        if word in (None, "$", "//"):
            return
        yield word


class _Reader:
    def __init__(self, source: Source) -> None:
        self._source = source
        self._files_read = 0
        self._size = 0

    def read(
        self, text: str, chain: tuple[Path, ...], section: str | None, first_line: int = 1
    ) -> None:
        """Add a file's statements: those of its `.lib` section `section`, or those outside any."""
        path = chain[-1]
        chunk: list[str] = []
        inside: str | None = None
        in_control, found = False, section is None
        for number, line in enumerate(text.split("\n"), first_line):
            match = _DIRECTIVE.match(line)
            name, words = (match[1].lower(), list(_words(match[2] or ""))) if match else ("", [])
            if name == "lib" and len(words) == 1 and not re.search(r"[./]", words[0]):
                inside = words[0].lower()
                found |= inside == section
            elif name == "endl":
                inside = None
            elif inside != section:
                continue
            elif name in ("control", "endc"):
                in_control = name == "control"
            elif name:
                self._add(chunk, path)
                self._follow(name, words, chain, f"{path}: line {number}")
            elif in_control or line.startswith("*#"):
                self._add_command(line.removeprefix("*#").strip(), path)
            else:
                chunk.append(line)
        self._add(chunk, path)
        if in_control:
            raise InputError(f"{path}: a .control block has no .endc")
        if not found:
            raise InputError(f"{path}: there is no section '.lib {section}'")

    def _add(self, chunk: list[str], path: Path) -> None:
        for line in statements("\n".join(chunk)):
            if keyword(line) == ".model":
                line = _DATA_IN_CARD.sub(lambda m: f'{m[1]}"{self._carry(m[2], path)}"', line)
            elif keyword(line).startswith(".para"):
                # ngspice 39 loops for ever on a comma between two assignments.
                line = re.sub(r",(?=\s*\w+\s*=(?!=))", " ", line)
            if keyword(line) not in (".end", ".title"):
                self._source.lines.append(line)
        chunk.clear()

    def _add_command(self, line: str, path: Path) -> None:
        commands = self._source.commands
        if line.startswith("+") and commands:
            commands[-1] += f" {line[1:]}"
        elif line and not line.startswith("*"):
            data = _DATA_IN_COMMAND.match(line)
            # A deck may load a file that it has itself just written.
            if data and self._find(data[2].strip('"'), path):
                line = data[1] + self._carry(data[2], path) + line[data.end() :]
            commands.append(line)

    def _find(self, name: str, beside: Path) -> Path | None:
        written = os.path.expanduser(os.path.expandvars(name.replace("\\", "/")))  # noqa: PTH111
        places = (folder / written for folder in (beside.parent, self._source.path.parent))
        return next((place.resolve() for place in places if os.path.isfile(place)), None)  # noqa: PTH113

    def _carry(self, name: str, beside: Path) -> str:
        """Take a data file along, and return its new name."""
        path = self._find(name.strip('"'), beside)
        if path is None:
            raise InputError(f"{beside}: the data file {name} does not exist")
        try:
            self._count(path.stat().st_size)
            content = path.read_bytes()
        except OSError as error:
            raise InputError(f"{path}: cannot be read: {error.strerror}") from error
        carried = f"data_{hashlib.sha256(content).hexdigest()[:16]}"
        self._source.files[carried] = content
        return carried

    def _count(self, size: int) -> None:
        self._files_read, self._size = self._files_read + 1, self._size + size
        if self._files_read > MAX_FILES or self._size > MAX_TEXT_BYTES:
            raise InputError(
                f"{self._source.path}: it includes more than the limit of {MAX_FILES} files or "
                f"{MAX_TEXT_BYTES // 2**20} MiB"
            )

    def _follow(self, directive: str, words: list[str], chain: tuple[Path, ...], at: str) -> None:
        if len(words) < (2 if directive == "lib" else 1):
            raise InputError(f"{at}: write .include FILE, or .lib FILE SECTION")
        written, section = words[0], words[1].lower() if directive == "lib" else None
        path, plain = self._find(written, chain[-1]), written.replace("\\", "/")
        corner_file = _CORNER_FILE.search(plain)
        if section and (path.name == LIBRARY_FILE if path else LIBRARY_FILE in plain.lower()):
            self._mark_library(path, section, written, at)
        elif path is None and corner_file:
            self._mark_library(None, corner_file[1], written, at)
        elif path is None and _PDK_FILE.search(plain):
            self._source.notes.append(
                f"{written} is not on this machine: its devices and cells come from the installed "
                "SKY130 library."
            )
        elif path is None:
            raise InputError(f"{at}: {written} does not exist")
        elif (path in chain and section is None) or chain.count(path) > 20:
            raise InputError(f"{at}: {written} includes itself")
        else:
            text = read_text(path, fallback_encoding="latin-1")
            self._count(len(text))
            self.read(text, (*chain, path), section)

    def _mark_library(self, path: Path | None, section: str, written: str, at: str) -> None:
        source = self._source
        if source.section not in (None, section):
            raise InputError(f"{at}: loads corner {section}, but {source.section} is loaded too")
        if source.section is None:
            source.section = section
            source.lines.append(LIBRARY_MARKER)
            if path:
                source.library = library_at(path)
            else:
                source.notes.append(
                    f"{written} is not on this machine: the installed SKY130 library stands in."
                )
