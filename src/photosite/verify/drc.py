"""The design rule check."""

from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path

import klayout.db as db

from photosite.results import Check, Violation
from photosite.verify.gds import read_top_cell
from photosite.verify.markers import summary_of, violation_at
from photosite.verify.masks import FOREIGN, Masks
from photosite.verify.rule_kinds import Marks
from photosite.verify.rules import RULES

MAX_LISTED = 1000
"""Violations listed for each rule. The summary counts them all."""


def _places(masks: Masks, found: Iterable[Marks]) -> Iterator[tuple[str, db.Box]]:
    """Each mark's cell and box. A fault in a cell is given once, however often that is placed."""
    marks = [part for part in found if not part.is_empty()]
    if not marks:
        return
    layout = masks.layout
    layer = layout.layer()
    for part in marks:
        part.insert_into(layout, masks.cell.cell_index(), layer)
    for cell in layout.each_cell():
        boxes = db.Region()
        for shape in cell.each_shape(layer):
            # Grown, so that points and edges have an area, and marks that touch become one.
            boxes.insert(shape.bbox().enlarged(1, 1))
        for polygon in boxes.merged().each():
            yield cell.name.partition("$VAR")[0], polygon.bbox().enlarged(-1, -1)
    layout.clear_layer(layer)


def run_drc(gds: Path, top: str | None = None) -> Check:
    """Check the cell `top`, or the only top cell, against the SKY130 periphery rules."""
    masks = Masks(*read_top_cell(gds, top))
    violations: list[Violation] = []
    counts: Counter[str] = Counter()
    for rule in RULES:
        if masks[rule.layer].is_empty():
            continue
        for cell, box in _places(masks, rule.find(masks)):
            counts[rule.id] += 1
            if counts[rule.id] <= MAX_LISTED:
                violations.append(violation_at(rule.id, rule.message, cell, box.to_dtype(0.001)))
    summary = summary_of(counts, len({rule.id for rule in RULES}))
    if foreign := [name for name in FOREIGN if masks.draws(name)]:
        summary += f". Drawn but not checked: {', '.join(foreign)}"
    return Check(passed=not counts, summary=summary, violations=violations)
