"""A report as a list of blocks, and its two forms: one self-contained HTML page, and Markdown."""

import base64
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import quote

from jinja2 import Environment, PackageLoader, StrictUndefined

from photosite.files import write_atomically
from photosite.reports.plots import svg
from photosite.results import Pictures, Plot

FIGURES = "figures"
GALLERY_COLUMNS = 4


@dataclass(frozen=True)
class Verdict:
    """A table cell that says pass or FAIL."""

    passed: bool

    def __str__(self) -> str:
        return "pass" if self.passed else "FAIL"


@dataclass(frozen=True)
class Grid:
    columns: Sequence[str]
    rows: Sequence[Sequence[str | Verdict]]
    title: str = ""
    caption: str = ""
    folded: bool = False
    """Whether the page hides it until the reader asks."""


@dataclass(frozen=True)
class Image:
    filename: str
    """Relative to the report."""
    content: bytes
    description: str
    caption: str = ""

    @property
    def is_plot(self) -> bool:
        return self.filename.endswith(".svg")

    @property
    def data_uri(self) -> str:
        media = "image/svg+xml" if self.is_plot else "image/png"
        return f"data:{media};base64,{base64.b64encode(self.content).decode()}"


@dataclass(frozen=True)
class Gallery:
    """Pictures side by side, each described by its label."""

    title: str
    caption: str
    images: Sequence[Image]

    @property
    def rows(self) -> list[Sequence[Image]]:
        """For Markdown, which cannot wrap a row itself."""
        starts = range(0, len(self.images), GALLERY_COLUMNS)
        return [self.images[start : start + GALLERY_COLUMNS] for start in starts]


@dataclass(frozen=True)
class Section:
    title: str
    paragraphs: Sequence[str] = ()
    grids: Sequence[Grid] = ()
    images: Sequence[Image] = ()
    bullets: Sequence[str] = ()
    galleries: Sequence[Gallery] = ()

    def __bool__(self) -> bool:
        return any((self.paragraphs, self.grids, self.images, self.bullets, self.galleries))


@dataclass(frozen=True)
class Document:
    title: str
    summary: str
    passed: bool | None
    """None if nothing was judged."""
    sections: Sequence[Section] = field(default_factory=list)


def _new_stem(title: str, taken: set[str]) -> str:
    stem = re.sub(r"[^a-z0-9]+", "_", title.lower()).strip("_")[:80] or "plot"
    while stem in taken:
        stem += "_"
    taken.add(stem)
    return f"{FIGURES}/{stem}"


def plot_images(plots: Sequence[Plot]) -> list[Image]:
    """The plots as images, each under a file name of its own."""
    taken: set[str] = set()
    return [
        Image(f"{_new_stem(plot.title, taken)}.svg", svg(plot).encode(), plot.title, plot.caption)
        for plot in plots
    ]


def galleries(pictures: Sequence[Pictures]) -> list[Gallery]:
    """The stored pictures, each panel under a file name of its own."""
    taken: set[str] = set()

    def gallery(group: Pictures) -> Gallery:
        stem = _new_stem(group.title, taken)
        images = [
            Image(f"{stem}_{number}.png", base64.b64decode(panel.png), panel.label)
            for number, panel in enumerate(group.panels, 1)
        ]
        return Gallery(group.title, group.caption, images)

    return [gallery(group) for group in pictures]


def _as_markdown_text(value: object) -> str:
    """Escape whatever Markdown would act on. An underscore inside a word is safe."""
    text = " ".join(str(value).split())
    return re.sub(r"[\\`*\[\]<>|&$~#]|(?<![^\W_])_|_(?![^\W_])", lambda m: "\\" + m[0], text)


def write_document(directory: Path, document: Document) -> None:
    """Write report.html, report.md and the figures that the Markdown links to."""
    environment = Environment(
        loader=PackageLoader("photosite.reports"),
        autoescape=lambda name: str(name).endswith(".html"),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters |= {"md": _as_markdown_text, "url": quote}
    environment.tests["verdict"] = lambda cell: isinstance(cell, Verdict)
    (directory / FIGURES).mkdir(parents=True, exist_ok=True)
    sections = [section for section in document.sections if section]
    for section in sections:
        panels = [image for gallery in section.galleries for image in gallery.images]
        for image in (*panels, *(image for image in section.images if image.is_plot)):
            write_atomically(directory / image.filename, image.content)
    for name in ("report.html", "report.md"):
        text = environment.get_template(name).render(document=document, sections=sections)
        write_atomically(directory / name, text)
