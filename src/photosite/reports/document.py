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
from photosite.results import Plot

FIGURES = "figures"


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
class Section:
    title: str
    paragraphs: Sequence[str] = ()
    grids: Sequence[Grid] = ()
    images: Sequence[Image] = ()
    bullets: Sequence[str] = ()

    def __bool__(self) -> bool:
        return any((self.paragraphs, self.grids, self.images, self.bullets))


@dataclass(frozen=True)
class Document:
    title: str
    summary: str
    passed: bool | None
    """None if nothing was judged."""
    sections: Sequence[Section] = field(default_factory=list)


def plot_images(plots: Sequence[Plot]) -> list[Image]:
    """The plots as images, each under a file name of its own."""
    images: dict[str, Image] = {}
    for plot in plots:
        stem = re.sub(r"[^a-z0-9]+", "_", plot.title.lower()).strip("_")[:80] or "plot"
        while stem in images:
            stem += "_"
        images[stem] = Image(f"{FIGURES}/{stem}.svg", svg(plot).encode(), plot.title, plot.caption)
    return list(images.values())


def _as_markdown_text(value: object) -> str:
    """Escape whatever Markdown would act on. An underscore inside a word is safe."""
    text = " ".join(str(value).split())
    return re.sub(r"[\\`*\[\]<>|&$~#]|(?<![^\W_])_|_(?![^\W_])", lambda m: "\\" + m[0], text)


def write_document(directory: Path, document: Document) -> None:
    """Write report.html, report.md and the plots that the Markdown links to."""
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
    sections = [section for section in document.sections if section]
    for image in (image for section in sections for image in section.images if image.is_plot):
        write_atomically(directory / image.filename, image.content)
    for name in ("report.html", "report.md"):
        text = environment.get_template(name).render(document=document, sections=sections)
        write_atomically(directory / name, text)
