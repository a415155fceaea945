"""The datasheet of one design."""

from collections import Counter
from pathlib import Path
from typing import TypeVar

from photosite.reports.document import (
    Document,
    Grid,
    Image,
    Section,
    Verdict,
    galleries,
    plot_images,
    write_document,
)
from photosite.reports.figures import figures_grid, unmeasured_grid
from photosite.reports.page import plain, provenance_section, table_grid
from photosite.reports.units import quantity
from photosite.results import Check, Findings, Pictures, Plot, Results, Table

LISTED_VIOLATIONS = 50
CHECK_TITLES = {"drc": "DRC", "lvs": "LVS", "deck": "Outside deck"}

Titled = TypeVar("Titled", Pictures, Plot, Table)


def write_datasheet(directory: Path, results: Results, source: Path | None = None) -> None:
    """Write report.html and report.md. The layout's picture is in `source`, or beside them."""
    after = results.post_layout or Findings()
    figures = (figures_grid(results), unmeasured_grid(results))
    sections = [
        Section("Warnings", bullets=results.warnings),
        Section("Specifications", grids=[grid for grid in figures if grid.rows]),
        Section("Pictures", galleries=galleries(_paired(results.pictures, after.pictures))),
        _layout(source or directory, results),
        _checks(results),
        Section("Plots", images=plot_images(_paired(results.plots, after.plots))),
        Section("Tables", grids=[table_grid(t) for t in _paired(results.tables, after.tables)]),
        Section("Notes", bullets=list(dict.fromkeys(results.notes + after.notes))),
        _parameters(results),
        provenance_section(results.provenance),
    ]
    judged = results.checks or results.specs
    summary = " ".join(filter(None, (results.design.summary, _conditions(results))))
    title = results.design.name or results.design.kind
    write_document(
        directory, Document(title, summary, results.passed if judged else None, sections)
    )


def _paired(before: list[Titled], after: list[Titled]) -> list[Titled]:
    """Each item of the schematic, followed by the same one after layout."""
    later = {item.title: item for item in after}
    paired = []
    for item in before:
        paired.append(item)
        twin = later.pop(item.title, None)
        if twin is not None and twin != item:
            paired.append(twin.model_copy(update={"title": f"{item.title}, after layout"}))
    return paired + list(later.values())


def _conditions(results: Results) -> str:
    facts = results.provenance
    if "corner" not in facts:
        return ""
    stage = " after layout" if facts.get("post_layout") else ""
    return f"Simulated{stage} at corner {facts['corner']}, {plain(facts.get('temperature'))} °C."


def _layout(directory: Path, results: Results) -> Section:
    # Only the name is taken, so that stored results cannot pull another file into the page.
    picture = directory / Path(results.picture or "").name
    if picture.suffix != ".png" or not picture.is_file():
        return Section("Layout")
    return Section("Layout", images=[Image(picture.name, picture.read_bytes(), "Layout")])


def _checks(results: Results) -> Section:
    titled = {CHECK_TITLES.get(name, name): check for name, check in results.checks.items()}
    rows: list[list[str | Verdict]] = [
        [title, Verdict(check.passed), check.summary] for title, check in titled.items()
    ]
    grids = [Grid(["Check", "Result", "Summary"], rows)] if rows else []
    for title, check in titled.items():
        grids += _details(title, check)
    return Section("Checks", grids=grids)


def _details(title: str, check: Check) -> list[Grid]:
    counts = Counter(violation.rule for violation in check.violations)
    violations = [
        [found.rule, found.message, found.cell, f"{found.x:.3f}, {found.y:.3f}"]
        for found in check.violations[:LISTED_VIOLATIONS]
    ]
    grids = [
        Grid(
            ["Rule", "Message", "Cell", "At (µm)"],
            violations,
            f"{title}: violations",
            "By rule: " + ", ".join(f"{count} of {rule}" for rule, count in counts.items()),
        ),
        Grid(["Difference"], [[text] for text in check.mismatches], f"{title}: differences"),
        Grid(
            ["Rule and reason"],
            [[text] for text in check.unchecked],
            f"{title}: rules that are not checked",
            folded=True,
        ),
    ]
    return [grid for grid in grids if grid.rows]


def _parameters(results: Results) -> Section:
    units = results.design.units
    rows = [
        [name, quantity(value, units[name]) if name in units and value else plain(value)]
        for name, value in results.design.parameters.items()
    ]
    return Section("Parameters", grids=[Grid(["Parameter", "Value"], rows)] if rows else [])
