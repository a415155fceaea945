"""Violations, and the marker database in which KLayout shows them."""

from collections import Counter
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import klayout.db as db

from photosite.results import Check, Violation

MAX_LISTED = 1000
"""Violations listed for each rule. The summary counts them all."""


class Tally:
    """Collects the violations of one run."""

    def __init__(self) -> None:
        self._listed: list[Violation] = []
        self._counts: Counter[str] = Counter()

    def add(self, rule: str, message: str, cell: str, box: db.DBox) -> None:
        """Count a violation that covers `box`, in micrometres."""
        self._counts[rule] += 1
        if self._counts[rule] <= MAX_LISTED:
            x, y = round(box.center().x, 4), round(box.center().y, 4)
            left, bottom, right, top = (
                round(side, 4) for side in (box.left, box.bottom, box.right, box.top)
            )
            bbox = (left, bottom, right, top)
            self._listed.append(
                Violation(rule=rule, message=message, cell=cell, x=x, y=y, bbox=bbox)
            )

    def check(self, rules: int) -> Check:
        """The outcome of a run that tried this many rules."""
        total = self._counts.total()
        if not total:
            return Check(passed=True, summary=f"no violations of {rules} rules")
        broken = ", ".join(f"{rule} ({count})" for rule, count in self._counts.most_common())
        summary = f"{total} violation{'s' * (total > 1)}: {broken}"
        return Check(passed=False, summary=summary, violations=self._listed)


def _add(parent: Element, tag: str, **children: str) -> Element:
    element = SubElement(parent, tag)
    for name, text in children.items():
        SubElement(element, name).text = text
    return element


def _quoted(name: str) -> str:
    """Unquoted, the dot of a rule's id would part a category from its subcategory."""
    return "'" + name.replace("\\", "\\\\").replace("'", "\\'") + "'"


def markers(check: Check, top: str) -> str:
    """The text of a .lyrdb file with the violations of `check`, for the layout with cell `top`."""
    root = Element("report-database")
    SubElement(root, "description").text = check.summary
    SubElement(root, "top-cell").text = top
    categories, cells, items = (SubElement(root, tag) for tag in ("categories", "cells", "items"))
    for rule, message in {found.rule: found.message for found in check.violations}.items():
        _add(categories, "category", name=rule, description=message)
    for cell in dict.fromkeys([top, *(found.cell for found in check.violations)]):
        _add(cells, "cell", name=cell)
    for found in check.violations:
        item = _add(items, "item", category=_quoted(found.rule), cell=found.cell)
        values = SubElement(item, "values")
        SubElement(values, "value").text = "box: ({},{};{},{})".format(*found.bbox)
        SubElement(values, "value").text = f"text: {_quoted(found.message)}"
    indent(root)
    return f'<?xml version="1.0" encoding="utf-8"?>\n{tostring(root, encoding="unicode")}\n'
