"""The parts that all reports share."""

from collections.abc import Iterator, Mapping
from typing import Any

from photosite.reports.document import Grid, Section, Verdict
from photosite.reports.units import quantity
from photosite.results import Table


def table_grid(table: Table) -> Grid:
    """A stored table with its numbers worded. Cells that say "pass" or "FAIL" are marked."""

    def worded(cell: str | float, unit: str) -> str | Verdict:
        if isinstance(cell, str):
            return Verdict(cell == "pass") if cell in ("pass", "FAIL") else cell
        return quantity(cell, unit)

    rows = [
        [worded(cell, unit) for cell, unit in zip(row, table.units, strict=False)]
        for row in table.rows
    ]
    return Grid(table.columns, rows, table.title, table.caption)


def provenance_section(provenance: Mapping[str, Any]) -> Section:
    def flattened(table: Mapping[str, Any], prefix: str) -> Iterator[list[str]]:
        for key, value in table.items():
            if isinstance(value, Mapping):
                yield from flattened(value, f"{prefix}{key}: ")
            else:
                yield [prefix + key.replace("_", " "), plain(value)]

    rows = list(flattened(provenance, ""))
    return Section("Provenance", grids=[Grid(["Item", "Value"], rows)] if rows else [])


def plain(value: object) -> str:
    """A stored value as a design file would write it."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(plain, value))}]"
    return "none" if value is None else f"{value:g}" if isinstance(value, float) else str(value)
