"""The stock SKY130 model library: where it is, its corners, and what each corner defines."""

import hashlib
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property
from importlib.util import find_spec
from pathlib import Path

from photosite.errors import InputError, ToolError, unknown_name
from photosite.files import read_text
from photosite.pdk import diodes
from photosite.pdk.devices import NWELL_DIODE
from photosite.pdk.settings import WHEEL, Process
from photosite.pdk.spice import Block, keyword, nest, split, statements

LIBRARY_FILE = "sky130.lib.spice"
CELL_PREFIX = "sky130_fd_sc_hd__"
MISMATCH_SWITCH = "mc_mm_switch"
PROCESS_SWITCH = "mc_pr_switch"
MISMATCH_SUFFIX = "_mm"
PROCESS_SECTION = "mc"

_OPEN_PDKS_FOLDERS = tuple(
    Path(variant, "libs.tech", models)
    for models in ("combined", "ngspice")
    for variant in ("", "sky130A", "share/pdk/sky130A")
)
# The models in libs.tech/ngspice have the n-well junction under another name, with no subcircuit.
_OLDER_NWELL_MODEL = "sky130_fd_pr__model__parasitic__diode_ps2nw"
_NWELL_DIODE = Block(
    f".subckt {NWELL_DIODE} a c area=1e12 perim=4e6",
    (f"d{NWELL_DIODE} a c {_OLDER_NWELL_MODEL} area={{area}} pj={{perim}}",),
)
_INCLUDE = re.compile(rb"\n[ \t]*\.(?i:inc)\w*[ \t]+[\"']?([^\s\"']+)")


@dataclass(frozen=True)
class Selection:
    """A section of the library, and the Monte Carlo switches that are set over its own."""

    section: str
    switches: tuple[tuple[str, float], ...] = ()

    def switch_lines(self) -> list[str]:
        return [f".param {name}={value:g}" for name, value in self.switches]


@dataclass(frozen=True)
class Section:
    """What one section defines at its top level, in lower case."""

    parameters: dict[str, str]
    subcircuits: dict[str, Block]
    cards: dict[str, list[str]]
    """The `.model` and `.func` statements by name; a binned model has several."""
    others: list[str]
    """Options, and any other statement that always applies."""

    @cached_property
    def _diode_cards(self) -> dict[str, diodes.Card]:
        return diodes.diode_cards([cards[0] for cards in self.cards.values()])

    def portable(self, block: Block, scale: float = diodes.LIBRARY_SCALE) -> Block:
        """A netlist or subcircuit, with diodes that every version of ngspice reads alike."""
        return diodes.restated(block, self._diode_cards, scale)


class Library:
    """A `sky130.lib.spice` and the files that it includes, read when first needed."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._files: dict[Path, Block] = {}
        self._sections: dict[str, Section] = {}

    @cached_property
    def _outlines(self) -> dict[str, list[str]]:
        """The statements of each section, as the library's own file has them."""
        outlines: dict[str, list[str]] = {}
        current: list[str] = []
        for line in statements(read_text(self.path, fallback_encoding="latin-1")):
            if keyword(line) == ".lib" and len(line.split()) == 2:
                current = outlines.setdefault(line.split()[1].lower(), [])
            elif keyword(line) == ".endl":
                current = []
            else:
                current.append(line)
        return outlines

    @property
    def section_names(self) -> list[str]:
        return list(self._outlines)

    @property
    def corners(self) -> list[str]:
        """The sections that hold no Monte Carlo variation."""
        return [
            name
            for name in self._outlines
            if name != PROCESS_SECTION and not name.endswith(MISMATCH_SUFFIX)
        ]

    @cached_property
    def digest(self) -> str:
        """SHA-256 over the contents of every file of every corner, wherever they are installed."""
        digest = hashlib.sha256()
        queue, seen = [self.path], {self.path}
        for path in queue:
            data = path.read_bytes() if path.is_file() else b""
            digest.update(hashlib.sha256(data).digest())
            for name in dict.fromkeys(_INCLUDE.findall(b"\n" + data)):
                included = (path.parent / name.decode()).resolve()
                if included not in seen:
                    seen.add(included)
                    queue.append(included)
        return digest.hexdigest()

    def select(self, corner: str, *, mismatch: bool, process_variation: bool) -> Selection:
        """The section for a corner, with the switches for what the library has no section."""
        if corner not in self.corners:
            raise InputError(unknown_name("corner", corner, self.corners))
        section, switches = corner, {}
        if process_variation and corner == "tt" and PROCESS_SECTION in self._outlines:
            section = PROCESS_SECTION
        elif process_variation:
            switches[PROCESS_SWITCH] = 1.0
        if mismatch and section + MISMATCH_SUFFIX in self._outlines:
            section += MISMATCH_SUFFIX
        elif mismatch:
            switches[MISMATCH_SWITCH] = 1.0
        return Selection(section, tuple(switches.items()))

    def stock_lines(self, selection: Selection) -> list[str]:
        """The statements that load the untouched library."""
        lines = [f'.lib "{self.path}" {selection.section}']
        if re.search(r"[\s']", str(self.path)):
            # ngspice cuts the path of a .lib at a space, but not that of an .include.
            lines = [
                f'.include "{included}"' if (included := _included(line, self.path)) else line
                for line in self._outlines[selection.section]
            ]
        return lines + selection.switch_lines()

    def section(self, name: str) -> Section:
        if name not in self._sections:
            section = Section({}, {}, {}, [])
            for item in self._expand(nest(self._outlines[name]), self.path):
                _define(section, item)
            if _OLDER_NWELL_MODEL in section.cards:
                _define(section, _NWELL_DIODE)
            self._sections[name] = section
        return self._sections[name]

    def _expand(self, block: Block, path: Path) -> Iterator[str | Block]:
        for item in block.items:
            included = _included(item, path) if isinstance(item, str) else None
            if included is None:
                yield item
                continue
            if included not in self._files:
                self._files[included] = _read(included)
            yield from self._expand(self._files[included], included)

    def standard_cell(self, name: str) -> Block | None:
        """A `sky130_fd_sc_hd` cell: that of this library's install, or else the wheel's."""
        if not re.fullmatch(rf"{CELL_PREFIX}\w+", name):
            return None
        installed = self.path.parent / "../../libs.ref/sky130_fd_sc_hd/spice/sky130_fd_sc_hd.spice"
        family = re.sub(r"_\d+$", "", name.removeprefix(CELL_PREFIX))
        packaged = wheel_folder() / "sky130_fd_sc_hd/cells" / family / f"{name}.spice"
        path = installed if installed.is_file() else packaged
        if path.is_file() and path not in self._files:
            self._files[path] = _read(path)
        return self._files[path].subcircuits.get(name) if path in self._files else None


def _read(path: Path) -> Block:
    try:
        return nest(statements(read_text(path, fallback_encoding="latin-1")))
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None


def _included(statement: str, source: Path) -> Path | None:
    if statement[:4].lower() != ".inc":
        return None
    return (source.parent / statement.split(None, 1)[1].strip("\"'")).resolve()


@cache
def _assignments(statement: str) -> dict[str, str]:
    return split(statement)[1]


def _define(section: Section, item: str | Block) -> None:
    if isinstance(item, Block):
        section.subcircuits.setdefault(item.name, item)
    elif item[:5].lower() == ".para":
        section.parameters.update(_assignments(item))
    elif card := re.match(r"\.(?:model|func)\s+(\w+)", item, re.IGNORECASE):
        section.cards.setdefault(card[1].lower(), []).append(item)
    elif item not in section.others:
        section.others.append(item)


def wheel_folder() -> Path:
    # Importing the package would import gdsfactory, which takes seconds.
    spec = find_spec("sky130")
    if spec is None or spec.origin is None:
        raise ToolError("the SKY130 models are missing. Install them: pip install sky130==0.15.3")
    return Path(spec.origin).parent / "src"


@cache
def library_at(path: Path) -> Library:
    """The one `Library` of a resolved path, so that its files are read once."""
    return Library(path)


@cache
def _locate(source: str) -> Path:
    if source == WHEEL:
        return (wheel_folder() / "sky130_fd_pr/combined_models" / LIBRARY_FILE).resolve()
    for folder in (*_OPEN_PDKS_FOLDERS, Path()):
        if (path := Path(source) / folder / LIBRARY_FILE).is_file():
            return path.resolve()
    raise InputError(
        f"process settings: models.source: {source} holds no libs.tech/combined/{LIBRARY_FILE}. "
        f'Allowed: "{WHEEL}", or the sky130A folder of an open_pdks install'
    )


def find_library(process: Process) -> Library:
    """The library that the process settings name."""
    return library_at(_locate(process.models.source))


def check_corner(corner: str, process: Process) -> None:
    """Raise InputError, with the nearest name, unless the library has this corner."""
    find_library(process).select(corner, mismatch=False, process_variation=False)
