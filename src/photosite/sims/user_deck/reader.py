"""Reading a deck and all that it includes, with the SKY130 library left as a marker."""

import hashlib
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from photosite.errors import InputError, unknown_name
from photosite.files import MAX_TEXT_BYTES, read_text
from photosite.pdk.library import LIBRARY_FILE, Library, library_at
from photosite.pdk.spice import keyword, statements
from photosite.sims.user_deck import model_files, outputs
from photosite.sims.user_deck.pulses import with_whole_pulse
from photosite.sims.user_deck.request import Request

LIBRARY_MARKER = ".sky130"
"""The statement that stands where the deck loads the SKY130 models."""
NO_CORNER = "The deck names no SKY130 corner, so it ran at tt. Set corners in the plan for others."
MAX_FILES = 2000
MAX_DEPTH = 100
"""Of includes within includes, and of subcircuits defined within subcircuits."""

# xschem joins a block's last line to the next block's first, as in ".endc* options".
_DIRECTIVE = re.compile(r"\s*\.(inc\w*|lib|endl|control|endc)(?:\s+(.*)|[*;$].*|$)", re.IGNORECASE)
_WORD = re.compile(r"\"([^\"]*)\"|'([^']*)'|([^\s;]+)|;.*")
_COMMAND_COMMENT = re.compile(r"(\"[^\"]*\")|(?:;|\s\$\s|\s//).*")
_DATA_IN_CARD = re.compile(r"(\b\w*file\s*=\s*)(\"[^\"]+\"|[^\s)\"]+)", re.IGNORECASE)
_DATA_IN_COMMAND = re.compile(r"^((?:pre_)?(?:load|osdi|codemodel)\s+)(\"[^\"]+\"|\S+)", re.I)


@dataclass
class Source:
    """A deck as one list of statements."""

    path: Path
    library: Library
    section: str | None = None
    """The section of the SKY130 library that the deck loads, if it loads one."""
    own_corner: str | None = None
    """That of the model files which were read as part of the deck, where their names show it."""
    by_section: bool = False
    """Whether it does so with `.lib`, and not by including a corner's files."""
    title: str = ""
    lines: list[str] = field(default_factory=list)
    commands: list[str] = field(default_factory=list)
    """The lines of its `.control` blocks."""
    files: dict[str, bytes] = field(default_factory=dict)
    """Data files, under the names that `lines` and `commands` now use."""
    absent: list[str] = field(default_factory=list)
    """The PDK's files that it includes and this machine lacks."""
    notes: list[str] = field(default_factory=list)


def read_deck(path: Path, library: Library, request: Request) -> Source:
    """`library` stands in for a SKY130 library that the deck names but this machine lacks."""
    source = Source(path, library)
    text = read_text(path, fallback_encoding="latin-1")
    if "\0" in text:
        raise InputError(f"{path}: not a SPICE deck: it is not text")
    title = text.partition("\n")[0]
    # ngspice follows an include before it sets the first line aside.
    if re.match(r"\.(inc\w*|lib)\s", title, re.IGNORECASE):
        title = ""
    if re.match(r"\s*\.(?!title)[a-z]|\*ng_script", title, re.IGNORECASE):
        raise InputError(
            f"{path}: line 1 is '{title.strip()}', but SPICE takes the first line for a title "
            "and skips it. Start the deck with a comment"
        )
    source.title = " ".join(title.strip("* \t").split())
    reader = _Reader(source, request)
    reader.read(text.removeprefix(title), (path.resolve(),), None)
    reader.finish()
    return source


def includes_hint(written: str) -> str:
    return f'Say where it is in the plan, under [includes]: "{_file_name(written)}" = "PATH"'


def _file_name(written: str) -> str:
    return re.split(r"[/\\]", written)[-1]


def _words(text: str) -> Iterator[str]:
    for match in _WORD.finditer(text):
        word = match[1] or match[2] or match[3]
        if word in (None, "$", "//"):
            return
        yield word


class _Reader:
    def __init__(self, source: Source, request: Request) -> None:
        self._source, self._request = source, request
        self._models = model_files.Models()
        self._own_models = model_files.Models()
        """Those that exist here and are read like any other file."""
        self._unused = dict(request.includes)
        self._has_library = False
        self._in_control = False
        """As in ngspice, it holds on into an included file."""
        self._files_read = 0
        self._size = 0

    def read(self, text: str, chain: tuple[Path, ...], section: str | None) -> None:
        """Add a file's statements: those of its `.lib` section `section`, or those outside any."""
        path = chain[-1]
        chunk: list[str] = []
        inside: str | None = None
        found = section is None
        for number, line in enumerate(text.split("\n"), 1):
            match = _DIRECTIVE.match(line)
            name, words = (match[1].lower(), list(_words(match[2] or ""))) if match else ("", [])
            if name == "lib" and len(words) == 1 and not re.search(r"[./\\\s]", words[0]):
                inside = words[0].lower()
                found |= inside == section
            elif name == "endl":
                inside = None
            elif inside != section:
                continue
            elif name in ("control", "endc"):
                self._in_control = name == "control"
            elif name:
                self._add(chunk, path)
                self._follow(name, words, chain, f"{path}: line {number}")
            elif self._in_control or line.startswith("*#"):
                self._add_command(line.removeprefix("*#").strip(), path)
            else:
                chunk.append(line)
        self._add(chunk, path)
        if not found:
            names = re.findall(r"(?im)^\s*\.lib\s+(\w+)\s*$", text.lower())
            raise InputError(f"{path}: .lib: {unknown_name('section', str(section), names)}")

    def finish(self) -> None:
        source = self._source
        if self._in_control:
            raise InputError(f"{source.path}: a .control block has no .endc")
        if self._unused:
            raise InputError(
                f"{self._request.plan}: includes: {source.path.name} includes no file "
                f"'{min(self._unused)}'"
            )
        own = self._own_models.corners()
        source.own_corner = own[0] if len(own) == 1 and own[0] in source.library.corners else None
        if self._has_library:
            source.by_section = bool(self._models.sections)
            source.section = self._corner()
        if source.absent:
            first, *others = source.absent
            more = f"and {len(others)} more of the PDK's files are"
            named = f"{first} {more if others else 'is'}"
            source.notes.append(
                f"{named} not on this machine: the installed SKY130 library stands in."
            )

    def _corner(self) -> str:
        source, named = self._source, self._models.corners()
        if source.own_corner and not source.by_section:
            named = list(dict.fromkeys([*named, source.own_corner]))
        known = source.library.section_names
        if len(named) == 1 and named[0] in known:
            return named[0]
        if len(named) > 1:
            fault = f"it loads the models of several corners: {', '.join(named)}."
        elif named == [""]:
            fault = f"it loads the SKY130 library without a corner. Allowed: {', '.join(known)}."
        elif named:
            fault = f".lib: {unknown_name('corner', named[0], known).rstrip('.')}."
        else:
            if not self._request.sets_corner:
                source.notes.append(NO_CORNER)
            return "tt"
        if not self._request.sets_corner:
            raise InputError(f'{source.path}: {fault} Pick one in the plan, as in corners = "tt"')
        return "tt"

    def _add(self, chunk: list[str], path: Path) -> None:
        for line in statements("\n".join(chunk)):
            if keyword(line) == ".model":
                line = _DATA_IN_CARD.sub(lambda m: f'{m[1]}"{self._carry(m[2], path)}"', line)
            elif keyword(line).startswith(".para"):
                # ngspice 39 loops for ever on a comma between two assignments.
                line = re.sub(r",(?=\s*\w+\s*=(?!=))", " ", line)
            if not re.match(r"\.(end|title)\b", line, re.IGNORECASE):
                self._source.lines.append(outputs.confined_option(with_whole_pulse(line)))
        chunk.clear()

    def _add_command(self, line: str, path: Path) -> None:
        commands = self._source.commands
        line = _COMMAND_COMMENT.sub(lambda match: match[1] or "", line).strip()
        if line.startswith("+") and commands:
            commands[-1] += f" {line[1:]}"
        elif line and not line.startswith(("*", "#")):
            data = _DATA_IN_COMMAND.match(line)
            # A deck may load a file that it has itself just written.
            name = data[2].strip('"') if data else ""
            if data and name not in outputs.targets(commands) and self._find(name, path):
                line = data[1] + self._carry(data[2], path) + line[data.end() :]
            commands.append(line)

    def _find(self, name: str, beside: Path) -> Path | None:
        for key in (name, _file_name(name)):
            if chosen := self._request.includes.get(key):
                self._unused.pop(key, None)
                if not os.path.isfile(chosen):  # noqa: PTH113
                    raise InputError(f"{self._request.plan}: includes: {chosen} does not exist")
                return chosen.resolve()
        written = os.path.expanduser(os.path.expandvars(name.replace("\\", "/")))  # noqa: PTH111
        folders = (beside.parent, self._source.path.parent, Path(self._request.plan).parent)
        places = (folder / written for folder in folders)
        found = list(dict.fromkeys(p.resolve() for p in places if os.path.isfile(p)))  # noqa: PTH113
        if len(found) > 1 and found[0] != beside:
            self._source.notes.append(
                f"{beside.name} names {name}, which was read from {found[0]}. {found[1]} would "
                f"fit too. {includes_hint(name)}."
            )
        return next((place for place in found if place != beside), found[0] if found else None)

    def _missing(self, name: str, at: str | Path) -> InputError:
        namesake = self._source.path.parent / _file_name(name)
        seen = f", though there is a {namesake}" if os.path.isfile(namesake) else ""  # noqa: PTH113
        return InputError(f"{at}: {name} does not exist{seen}. {includes_hint(name)}")

    def _carry(self, name: str, beside: Path) -> str:
        """Take a data file along, and return its new name."""
        path = self._find(name.strip('"'), beside)
        if path is None:
            raise self._missing(name.strip('"'), f"{beside}: data file")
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
        if directive == "lib" and len(words) == 1 and not self._find(words[0], chain[-1]):
            # ngspice takes no notice of the quotes in .lib "file corner".
            words = words[0].rsplit(None, 1)
        written = words[0] if words else ""
        is_library = model_files.is_library(written)
        section = words[1].lower() if directive == "lib" and len(words) > 1 else None
        path = self._find(written, chain[-1])
        path = path or model_files.installed_copy(written, self._source.library.path)
        is_stock = path.name == LIBRARY_FILE if path else is_library
        if not words or (directive == "lib" and not section and not is_stock):
            raise InputError(f"{at}: write .include FILE, or .lib FILE SECTION")
        if is_stock and path is None and directive != "lib" and not written.endswith(LIBRARY_FILE):
            # Such a file holds one corner of its author's choice, and its name does not say which.
            raise self._missing(written, at)
        if is_stock or (section and not path and model_files.is_model_file(written)):
            self._models.sections.append(words[1].lower() if len(words) > 1 else "")
            self._load_library(path, written)
        elif path is None and model_files.is_cell_library(written):
            self._source.absent.append(written)
        elif model_files.is_model_file(written) and (path is None or self._is_replaced(path)):
            self._models.files.append(written)
            self._load_library(path and model_files.library_near(path), written)
        elif path is None:
            raise self._missing(written, at)
        elif (path in chain and section is None) or chain.count(path) > 20:
            raise InputError(f"{at}: {written} includes itself")
        elif len(chain) > MAX_DEPTH:
            raise InputError(f"{at}: includes are nested deeper than the limit of {MAX_DEPTH}")
        else:
            if is_library and section:
                self._own_models.sections.append(section)
            elif model_files.is_model_file(written) and not self._within_models(chain):
                self._own_models.files.append(written)
            text = read_text(path, fallback_encoding="latin-1")
            self._count(len(text))
            self.read(text, (*chain, path), section)

    def _within_models(self, chain: tuple[Path, ...]) -> bool:
        """A corner's file takes some devices from other corners, so only the outermost counts."""
        return any(model_files.is_model_file(str(path)) for path in chain[1:])

    def _is_replaced(self, model_file: Path) -> bool:
        """Whether its library is loaded in its place, so that the plan can choose from that."""
        wanted = self._request.sets_corner or self._request.samples
        return wanted and not self._models.sections and bool(model_files.library_near(model_file))

    def _load_library(self, path: Path | None, written: str) -> None:
        source = self._source
        if not self._has_library:
            source.lines.append(LIBRARY_MARKER)
            self._has_library = True
        if path:
            source.library = library_at(path)
        elif written not in source.absent:
            source.absent.append(written)
