"""Telling photosite's files by their content, in a folder without a manifest.

The first release wrote no manifest. The patterns here describe what it wrote, so they stay as
they are when a writer changes.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

from photosite.errors import InputError
from photosite.files import read_json
from photosite.results import RESULTS_FILE

FAILED_DECKS = "failed_decks"
EDIT_DELAY = 60.0
"""Seconds. A file that is this much newer than the report has been edited, or added."""

_FOLDERS = (".", "decks", "figures", "emva", "emva_post_layout")
_ARRAYS = "image|analog|barycenters|codes|flags|id_map|ids|out_cst|out_pd|regions"
_READ_BYTES = 2**20
_PNG = rb"\x89PNG\r\n\x1a\n.{4}IHDR.{9}%b.{11}(IDAT|PLTE|acTL)"
"""With these colour types, and without the text that other programs add."""

_GDS = rb".{10}\x00{24}.{4}LIB\x00"
"""Without dates."""

# A name, and how the content starts.
_SIGNED = {
    r"[^/]+\.spice": rb"\* \S+ for SKY130, by photosite\n",
    r"report\.html": "<!doctype html>\n.*? · photosite</title>".encode(),
    r"report\.md": rb"# .*\n\| versions: photosite \| ",
}
_DECK = rb"\* photosite: |\*ng_script\nset ngbehavior=hsa\ncd "
_WITH_RESULTS = {
    r"results\.csv": rb"corner,temperature,[^\n]*sample,seed,status,passed,[^\n]*cause,deck\n",
    r"decks/[^/]+\.(spice|cir)": _DECK,
    r"decks/data_[0-9a-f]{16}": rb"",
    r"figures/[a-z0-9_]+\.svg": rb'<\?xml .{,300}width="403\.2pt".{,500}<cc:Work>\s*<dc:format>'
    rb"[^\n]*\s*</cc:Work>",
    r"[^/]+\.lyrdb": rb"<\?xml [^\n]*\n<report-database>\n  <description[^\n]*\n  <top-cell>",
    r"[^/]+\.s\d+p": rb"! *photosite: ",
    r"reference_package\.spice": rb"\* EQUIVALENT CIRCUIT FOR VECTOR FITTED S-MATRIX\n",
    # Other extractors start with a comment, and put a suffix on their capacitances.
    r"[^/]+\.pex\.spice": rb"(\* Not the full size[^\n]*\n)?(\.global \S+\n)*\.subckt [^*]*"
    rb"\nC\d+ \S+ \S+ [\d.]+e-\d\d\n",
}
_OF_A_SENSOR = {
    r"figures/[a-z0-9_]+_\d+\.png": _PNG % rb"[\x00\x03]",
}
# A name, how the content starts, and a file of ours that is always written with it.
_COMPANIONS = (
    (r"([^/]+)\.gds", _GDS, r"\1.spice"),
    (r"([^/]+)\.png", _PNG % rb"\x03", r"\1.gds"),
    (r"([^/]+)\.lef", rb"VERSION 5\.7 ;\nBUSBITCHARS [^\n]*\nDIVIDERCHAR [^\n]*\nMACRO", r"\1.gds"),
    (r"([^/]+)\.v", rb"\(\* blackbox \*\)\nmodule [^\n]*\n`ifdef USE_POWER_PINS\n", r"\1.gds"),
    (r"(emva\w*)/descriptor\.txt", rb"v 3\.1\nn 16 ", RESULTS_FILE),
    (r"(emva\w*)/\d{4}\.png", _PNG % rb"\x00", r"\1/descriptor.txt"),
    (rf"({_ARRAYS})\.npy", rb"\x93NUMPY", "image.png"),
)


class Unlisted:
    """A folder that may hold files of ours that no manifest lists."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    @cached_property
    def results(self) -> dict[str, Any]:
        """The content of `results.json` if photosite wrote it, and otherwise nothing."""
        path = self._folder / RESULTS_FILE
        with suppress(InputError, LookupError, TypeError):
            data: dict[str, Any] = read_json(path) if path.is_file() else {}
            if data["format"] == 1 and data["provenance"]["versions"]["photosite"]:
                return data
        return {}

    def names(self) -> Iterator[str]:
        """All of our files."""
        paths = (path for each in _FOLDERS for path in (self._folder / each).glob("*"))
        return filter(self.is_ours, (path.relative_to(self._folder).as_posix() for path in paths))

    def is_ours(self, name: str) -> bool:
        if name == RESULTS_FILE:
            return bool(self.results)
        if any(self._is(name, *pattern) for pattern in _SIGNED.items()):
            return True
        if self._folder.name == FAILED_DECKS:
            return self._is(name, r"[^/]+\.(spice|cir)", _DECK)
        if not self.results or not self._came_with_the_report(name):
            return False
        if name == "image.png" and self._is_a_sensor and (self._folder / "image.npy").is_file():
            return self._is(name, name, _PNG % rb"[\x00\x03]")
        patterns = _WITH_RESULTS | (_OF_A_SENSOR if self._is_a_sensor else {})
        return any(self._is(name, *pattern) for pattern in patterns.items()) or any(
            self._is(name, pattern, start) and self.is_ours(re.sub(pattern, companion, name))
            for pattern, start, companion in _COMPANIONS
        )

    @property
    def _is_a_sensor(self) -> bool:
        with suppress(LookupError, TypeError):
            return "rows" in self.results["design"]["parameters"]
        return False

    def _came_with_the_report(self, name: str) -> bool:
        # `photosite report` draws the figures again, and leaves all else.
        last = ["report.html"] * name.startswith("figures/") + [RESULTS_FILE]
        with suppress(OSError):
            written = (self._folder / each for each in last)
            newest = max(path.stat().st_mtime for path in written if path.exists())
            return (self._folder / name).stat().st_mtime < newest + EDIT_DELAY
        return False

    def _is(self, name: str, pattern: str, start: bytes) -> bool:
        path = self._folder / name
        if re.fullmatch(pattern, name) and path.is_file() and not path.is_symlink():
            with suppress(OSError), path.open("rb") as stream:
                return bool(re.match(start, stream.read(_READ_BYTES), re.DOTALL))
        return False
