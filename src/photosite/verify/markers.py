"""Violations, and the marker database in which KLayout shows them."""

from collections import Counter
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import klayout.db as db

from photosite.results import Check, Violation


def violation_at(rule: str, message: str, cell: str, box: db.DBox) -> Violation:
    """The violation that covers `box`, in micrometres."""
    left, bottom, right, top, x, y = (
        round(value, 4)
        for value in (box.left, box.bottom, box.right, box.top, box.center().x, box.center().y)
    )
    return Violation(
        rule=rule, message=message, cell=cell, x=x, y=y, bbox=(left, bottom, right, top)
    )


def summary_of(counts: Counter[str], rules: int) -> str:
    """One line on how often each rule is broken."""
    if not counts:
        return f"no violations of {rules} rules"
    total = counts.total()
    listed = ", ".join(f"{rule} ({count})" for rule, count in counts.most_common())
    return f"{total} violation{'s' * (total != 1)}: {listed}"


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
