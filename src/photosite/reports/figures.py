"""A design's figures as tables, for the datasheet and the terminal."""

from photosite.reports.document import Grid, Verdict
from photosite.reports.units import bounds, quantity
from photosite.results import Findings, Results, Spec

BASES = {
    "transistor": "every device in ngspice",
    "mixed": "analog transistors in ngspice, logic event-driven",
    "model": "a fast model or a formula, built on ngspice runs of this design",
    "layout": "measured on the geometry",
    "assumed": "rests on something that the PDK does not give",
    "measured": "computed from captured data",
}


def figures_grid(results: Results) -> Grid:
    """Every figure before and after layout, those with a limit first."""
    stages = [results, results.post_layout] if results.post_layout else [results]
    limited = [spec.metric for spec in results.specs]
    names = [name for stage in stages for name in (*stage.metrics, *stage.unmeasured)]
    rows = []
    for name in dict.fromkeys([*limited, *names]):
        found = [stage.metrics[name] for stage in stages if name in stage.metrics]
        cells = [_value(stage, name) for stage in stages]
        if results.post_layout and not cells[1] and found and found[0].basis == "layout":
            cells.reverse()
        row: list[str | Verdict] = [name, *cells]
        if specs := [spec for spec in results.specs if spec.metric == name]:
            limit = _limit(specs, found[0].unit if found else specs[0].unit)
            if results.post_layout and cells[0] and all(spec.post_layout for spec in specs):
                limit += " after layout"
            row += [limit, Verdict(all(spec.passed for spec in specs))]
        elif limited:
            row += ["", ""]
        row.append(_by_stage([metric.basis for metric in found]))
        row.append(_by_stage([m.description for m in found]) if found else "Could not be measured")
        rows.append(row)
    used = {metric.basis for stage in stages for metric in stage.metrics.values()}
    caption = "; ".join(f"{basis}: {meaning}" for basis, meaning in BASES.items() if basis in used)
    values = ["Schematic", "After layout"] if results.post_layout else ["Value"]
    columns = ["Figure", *values, *(["Limit", "Result"] if limited else []), "Basis", "Meaning"]
    return Grid(columns, rows, caption=f"Basis. {caption}." if caption else "")


def unmeasured_grid(results: Results) -> Grid:
    """The figures that have no number, by their reason."""
    after = results.post_layout or Findings()
    rows = []
    for stage, suffix in ((results, ""), (after, " after layout")):
        for reason in dict.fromkeys(stage.unmeasured.values()):
            names = ", ".join(name for name, why in stage.unmeasured.items() if why == reason)
            rows.append([names + suffix, f"{reason.rstrip('.')}."])
    return Grid(["Figure", "Reason"], rows, title="Could not be measured")


def _value(stage: Findings, name: str) -> str:
    if metric := stage.metrics.get(name):
        return quantity(metric.value, metric.unit)
    return "unmeasured" if name in stage.unmeasured else ""


def _limit(specs: list[Spec], unit: str) -> str:
    return ", then ".join(dict.fromkeys(bounds(spec.min, spec.max, unit) for spec in specs))


def _by_stage(texts: list[str]) -> str:
    """One text if the schematic and the layout agree, and otherwise each under its own name."""
    distinct = list(dict.fromkeys(filter(None, texts)))
    if len(distinct) < 2:
        return "".join(distinct)
    return f"schematic: {distinct[0]}; after layout: {distinct[1]}"
