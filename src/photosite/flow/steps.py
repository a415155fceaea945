"""The steps of the flow for one design. Each takes a Design, a kind's name or a design file.

Each writes to `out` (default build/NAME), and only once all of its work has succeeded. The
layout and simulation modules are imported where they are used, since they take seconds to load.
"""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

from photosite.design import Design, load_design
from photosite.errors import InputError
from photosite.flow.output import DECKS, output_folder, staged
from photosite.flow.record import base_provenance, store
from photosite.flow.simulation import choose_benches, make_setup, measure
from photosite.limits import Limit, judge
from photosite.progress import Progress, silent
from photosite.results import Check, Findings, Results, Spec
from photosite.schema import Range
from photosite.sims.bench import Bench
from photosite.sims.deck import Conditions, ModelSet

if TYPE_CHECKING:
    from photosite.flow.physical import Drawn
    from photosite.sims.runner import Ngspice
    from photosite.verify.extraction import Extraction

DesignLike = Design | str | Path
Folder = str | Path | None

TEMPERATURES = Range(-55, 150, "degC")
SEEDS = Range(0, 2**31 - 1, step=1)


def write_netlist(design: DesignLike, out: Folder = None) -> Path:
    """Write NAME.spice, a subcircuit of stock SKY130 devices, and return its path."""
    design, out = _resolved(design, out)
    with staged(out) as stage:
        (stage / f"{design.name}.spice").write_text(design.spice(), encoding="utf-8")
    return out / f"{design.name}.spice"


def write_layout(design: DesignLike, out: Folder = None) -> Results:
    """Write NAME.gds and NAME.png, and measure the geometry."""
    design, out = _resolved(design, out)
    with staged(out) as stage:
        drawn = _draw(design, stage)
        results = _results(design, drawn.geometry(), picture=drawn.write_picture())
        store(results, stage, out)
    return results


def verify_design(
    design: DesignLike, out: Folder = None, *, deck: str | Path | None = None
) -> Results:
    """Draw the layout and run DRC and LVS on it, and the KLayout script `deck` if given."""
    design, out = _resolved(design, out)
    with staged(out) as stage:
        drawn = _draw(design, stage)
        checks = _check(drawn, stage, Path(deck) if deck else None)
        results = _results(design, drawn.geometry(), checks=checks, picture=drawn.write_picture())
        store(results, stage, out)
    return results


def extract_design(design: DesignLike, out: Folder = None, *, resistance: bool = False) -> Results:
    """Write NAME.pex.spice: the layout's devices and capacitances, and its wires' `resistance`."""
    design, out = _resolved(design, out)
    with staged(out) as stage:
        drawn = _draw(design, stage)
        _, parasitics = _extract(drawn, stage, resistance=resistance)
        results = _results(design, drawn.geometry() | parasitics, picture=drawn.write_picture())
        store(results, stage, out)
    return results


def simulate(
    design: DesignLike,
    out: Folder = None,
    *,
    benches: Sequence[str] = (),
    corner: str = "tt",
    temperature: float | str = 27.0,
    post_layout: bool = False,
    models: ModelSet = "fast",
    seed: int = 1,
    progress: Progress = silent,
) -> Results:
    """Run the named benches, or all, on the schematic or, with `post_layout`, on the layout.

    A bench that needs the layout runs with `post_layout`, or when it is named.
    """
    design, out = _resolved(design, out)
    conditions = _conditions(design, corner, temperature, models, seed)
    chosen = choose_benches(design, [benches] if isinstance(benches, str) else benches)
    on_layout = [b for b in chosen if post_layout or (b.needs_layout and benches)]
    on_schematic = [b for b in chosen if not post_layout and not b.needs_layout]
    with staged(out) as stage, _simulator(design, stage, progress) as simulator:
        (stage / f"{design.name}.spice").write_text(design.spice(), encoding="utf-8")
        setup = make_setup(design, conditions, simulator)
        findings, picture = measure(setup, on_schematic, stage, design.name, progress), None
        if on_layout:
            progress(f"{design.name}: layout and extraction", 0, 1)
            drawn = _draw(design, stage)
            extraction, parasitics = _extract(drawn, stage)
            setup = make_setup(design, conditions, simulator, (extraction, drawn.surroundings))
            findings |= measure(setup, on_layout, stage, f"{design.name} after layout", progress)
            findings, picture = drawn.geometry() | findings | parasitics, drawn.write_picture()
        provenance = simulator.provenance() | asdict(conditions) | {"post_layout": post_layout}
        ran = on_schematic + on_layout
        results = _results(design, findings, benches=ran, picture=picture, simulation=provenance)
        store(results, stage, out)
    return results


def run(
    design: DesignLike, out: Folder = None, *, seed: int = 1, progress: Progress = silent
) -> Results:
    """The whole flow: netlist, layout, checks, every bench before and after layout, report."""
    design, out = _resolved(design, out)
    conditions = _conditions(design, "tt", 27.0, "fast", seed)
    benches = choose_benches(design)
    with staged(out) as stage, _simulator(design, stage, progress) as simulator:
        progress(f"{design.name}: layout, DRC and LVS", 0, 1)
        drawn = _draw(design, stage)
        checks = _check(drawn, stage, None)
        setup = make_setup(design, conditions, simulator)
        on_schematic = [bench for bench in benches if not bench.needs_layout]
        before = drawn.geometry() | measure(setup, on_schematic, stage, design.name, progress)
        after = Findings(notes=["The layout was not simulated, since it fails LVS."])
        if checks["lvs"].passed:
            extraction, parasitics = _extract(drawn, stage)
            setup = make_setup(design, conditions, simulator, (extraction, drawn.surroundings))
            after = measure(setup, benches, stage, f"{design.name} after layout", progress)
            after |= parasitics
        progress(f"{design.name}: report", 0, 1)
        results = _results(
            design,
            before,
            benches=benches,
            after=after,
            checks=checks,
            picture=drawn.write_picture(),
            simulation=simulator.provenance() | asdict(conditions),
        )
        store(results, stage, out)
    return results


def _resolved(design: DesignLike, out: Folder) -> tuple[Design, Path]:
    loaded = design if isinstance(design, Design) else load_design(design)
    return loaded, output_folder(out, loaded.name)


def _conditions(
    design: Design, corner: str, temperature: float | str, models: ModelSet, seed: int
) -> Conditions:
    from photosite.pdk.library import check_corner

    def checked(option: str, allowed: Range, value: object) -> float:
        try:
            return allowed.check(value)
        except ValueError as error:
            raise InputError(f"{option}: {error}") from None

    check_corner(corner, design.process)
    if models not in ("fast", "stock"):
        raise InputError(f"models: {models!r} is not offered. Allowed: fast, stock")
    return Conditions(
        corner=corner,
        temperature=checked("temperature", TEMPERATURES, temperature),
        seed=int(checked("seed", SEEDS, seed)),
        models=models,
    )


def _simulator(design: Design, stage: Path, progress: Progress) -> "Ngspice":
    from photosite.sims.runner import Ngspice

    return Ngspice(design.process, decks=stage / DECKS, progress=progress)


def _draw(design: Design, stage: Path) -> "Drawn":
    from photosite.flow.physical import draw

    return draw(design, stage)


def _check(drawn: "Drawn", stage: Path, deck: Path | None) -> dict[str, Check]:
    from photosite.flow.physical import run_checks

    return run_checks(drawn.gds, drawn.design.cell_name, drawn.netlist, deck, stage)


def _extract(
    drawn: "Drawn", stage: Path, *, resistance: bool = False
) -> tuple["Extraction", Findings]:
    from photosite.flow.physical import largest_parasitics

    design, extraction = drawn.design, drawn.extract(resistance=resistance)
    text = extraction.spice(design.cell_name)
    (stage / f"{design.name}.pex.spice").write_text(text, encoding="utf-8")
    return extraction, largest_parasitics(extraction, design.kind.sensitive_nets(design.parameters))


def _judged(
    limits: Mapping[str, Limit],
    found: Findings,
    benches: Sequence[Bench[Any]],
    *,
    post_layout: bool,
) -> list[Spec]:
    promised = {name for bench in benches for name in bench.promises(post_layout=post_layout)}
    return judge(limits, found.metrics, expected=promised, post_layout=post_layout)


def _results(
    design: Design,
    findings: Findings,
    *,
    benches: Sequence[Bench[Any]] = (),
    after: Findings | None = None,
    checks: dict[str, Check] | None = None,
    picture: str | None = None,
    simulation: dict[str, Any] | None = None,
) -> Results:
    facts = simulation or {}
    nominal = facts.get("corner", "tt") == "tt" and facts.get("temperature", 27) == 27
    limits = design.limits if nominal else design.specs
    on_layout = facts.get("post_layout", False)
    first = [bench for bench in benches if after is None or not bench.needs_layout]
    specs = _judged(limits, findings, first, post_layout=on_layout)
    if after is not None:
        specs += _judged(limits, after, benches, post_layout=True)
    skipped = [name for name in limits if all(spec.metric != name for spec in specs)]
    if simulation and skipped:
        findings |= Findings(notes=[f"These limits need other steps: {', '.join(skipped)}."])
    return Results(
        **dict(findings),
        design=design.record(),
        post_layout=after,
        picture=picture,
        specs=specs,
        checks=checks or {},
        provenance=base_provenance() | facts,
    )
