"""The design rule check."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import klayout.db as db

from photosite.results import Check
from photosite.verify.gds import DATABASE_UNIT, read_top_cell
from photosite.verify.markers import Tally
from photosite.verify.masks import FOREIGN, Masks
from photosite.verify.rule_kinds import Marks
from photosite.verify.rules import RULES
from photosite.verify.unchecked import UNCHECKED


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
    tally = Tally()
    for rule in RULES:
        if not masks[rule.layer].is_empty():
            for cell, box in _places(masks, rule.find(masks)):
                tally.add(rule.id, rule.message, cell, box.to_dtype(DATABASE_UNIT))
    check = tally.check(len({rule.id for rule in RULES}))
    foreign = ", ".join(name for name in FOREIGN if masks.draws(name))
    summary = f"{check.summary}. Drawn but not checked: {foreign}" if foreign else check.summary
    return check.model_copy(update={"summary": summary, "unchecked": list(UNCHECKED)})
