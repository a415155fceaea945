"""The steps of the flow for one design. Each takes a Design, a kind's name or a design file.

Each writes to `out` (default build/NAME), and only once all of its work has succeeded. None
replaces a file that photosite did not write, unless `force` is set. The layout and simulation
modules are imported where they are used, since they take seconds to load.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from photosite.design import Design, load_design
from photosite.flow.netlists import write_spice
from photosite.flow.output import REPORT_FILES, output_folder, staged
from photosite.flow.record import judged_results, store
from photosite.flow.simulation import checked_conditions, choose_benches, simulation
from photosite.progress import Progress, silent
from photosite.results import Check, Findings, Results
from photosite.sims.deck import ModelSet

if TYPE_CHECKING:
    from photosite.flow.physical import Drawn

DesignLike = Design | str | Path
Folder = str | Path | None


def write_netlist(design: DesignLike, out: Folder = None, *, force: bool = False) -> Path:
    """Write NAME.spice, a subcircuit of stock SKY130 devices, and return its path."""
    design, out = resolved(design, out)
    with staged(out, force, [f"{design.name}.spice"]) as stage:
        path = write_spice(design, stage)
    return out / path.name


def write_layout(design: DesignLike, out: Folder = None, *, force: bool = False) -> Results:
    """Write NAME.gds, NAME.png and a macro's NAME.lef and NAME.v, and measure the geometry."""
    design, out = resolved(design, out)
    with staged(out, force, files_of(design, layout=True)) as stage:
        results = _results(design, _draw(design, stage), Findings())
        store(results, stage, out, design)
    return results


def verify_design(
    design: DesignLike, out: Folder = None, *, deck: str | Path | None = None, force: bool = False
) -> Results:
    """Draw the layout and run DRC and LVS on it, and the KLayout script `deck` if given."""
    design, out = resolved(design, out)
    writes = files_of(design, layout=True, checks=["drc", "deck"] if deck else ["drc"])
    with staged(out, force, writes) as stage:
        drawn = _draw(design, stage)
        checks = _check(drawn, stage, Path(deck) if deck else None)
        results = _results(design, drawn, Findings(), checks=checks)
        store(results, stage, out, design)
    return results


def extract_design(
    design: DesignLike, out: Folder = None, *, resistance: bool = False, force: bool = False
) -> Results:
    """Write NAME.pex.spice: the layout's devices and capacitances, and its wires' `resistance`.

    For a sensor it holds the specimen, a small array.
    """
    from photosite.flow.extraction import extracted

    design, out = resolved(design, out)
    writes = files_of(design, layout=not design.kind.specimen, extraction=True)
    with staged(out, force, writes) as stage:
        drawn = _write_views(design, stage, layout=True)
        found = extracted(design, drawn, resistance=resistance)
        found.write(design, stage)
        results = _results(design, drawn, found.findings)
        store(results, stage, out, design)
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
    cache: bool | str | Path = True,
    progress: Progress = silent,
    force: bool = False,
) -> Results:
    """Run the named benches, or all, on the schematic or, with `post_layout`, on the layout.

    A bench that needs the layout runs with `post_layout`, or when it is named. `cache` is a
    folder, or whether to use the default one; only sensors use it.
    """
    design, out = resolved(design, out)
    conditions = checked_conditions(design, corner, temperature, models, seed)
    chosen = choose_benches(design, [benches] if isinstance(benches, str) else benches)
    on_layout = [b for b in chosen if post_layout or (b.needs_layout and benches)]
    on_schematic = [b for b in chosen if not post_layout and not b.needs_layout]
    writes = files_of(
        design, layout=bool(on_layout) and not design.kind.specimen, extraction=bool(on_layout)
    )
    with simulation(
        design, conditions, out, writes, force=force, cache=cache, progress=progress
    ) as session:
        stage = session.stage
        drawn = _write_views(design, stage, layout=bool(on_layout))
        findings = session.on_schematic(on_schematic)
        if on_layout:
            findings |= session.on_layout(on_layout, drawn)
        facts = session.provenance() | {"post_layout": post_layout}
        ran = on_schematic + on_layout
        results = _results(design, drawn, findings, benches=ran, simulation=facts)
        store(results, stage, out, design)
    return results


def run(
    design: DesignLike,
    out: Folder = None,
    *,
    seed: int = 1,
    cache: bool | str | Path = True,
    progress: Progress = silent,
    force: bool = False,
) -> Results:
    """The whole flow: netlist, layout, checks, every bench before and after layout, report."""
    design, out = resolved(design, out)
    conditions = checked_conditions(design, "tt", 27.0, "fast", seed)
    benches = choose_benches(design)
    writes = files_of_run(design)
    with simulation(
        design, conditions, out, writes, force=force, cache=cache, progress=progress
    ) as session:
        stage = session.stage
        progress(f"{design.name}: layout, DRC and LVS", 0, 1)
        drawn = _draw(design, stage)
        checks = _check(drawn, stage, None)
        before = session.on_schematic([bench for bench in benches if not bench.needs_layout])
        promised = sorted(name for bench in benches for name in bench.promises(post_layout=True))
        reason = "The layout was not simulated, since it fails LVS."
        after = Findings(unmeasured=dict.fromkeys(promised, reason), notes=[reason])
        if checks["lvs"].passed:
            after = session.on_layout(benches, drawn)
        progress(f"{design.name}: report", 0, 1)
        facts = session.provenance()
        results = _results(
            design, drawn, before, benches=benches, after=after, checks=checks, simulation=facts
        )
        store(results, stage, out, design)
    return results


def resolved(design: DesignLike, out: Folder) -> tuple[Design, Path]:
    loaded = design if isinstance(design, Design) else load_design(design)
    return loaded, output_folder(out, loaded.name)


def files_of(
    design: Design, *, layout: bool, extraction: bool = False, checks: Sequence[str] = ()
) -> list[str]:
    """The files of a step that are known before it starts."""
    views = [".spice", *[".pex.spice"] * extraction]
    if layout:
        views += [".gds", ".png", *([".lef", ".v"] if design.kind.pins else [])]
    markers = [f"{design.cell_name}.{check}.lyrdb" for check in checks]
    return [*(design.name + suffix for suffix in views), *markers, *REPORT_FILES]


def files_of_run(design: Design) -> list[str]:
    return files_of(design, layout=True, extraction=True, checks=["drc"])


def _draw(design: Design, stage: Path) -> "Drawn":
    from photosite.flow.physical import draw

    drawn = draw(design, stage)
    drawn.write_abstracts()
    return drawn


def _write_views(design: Design, stage: Path, *, layout: bool) -> "Drawn | None":
    """Write the netlist, and the `layout` unless it is a sensor's, which is not extracted."""
    if layout and not design.kind.specimen:
        return _draw(design, stage)
    write_spice(design, stage)
    return None


def _check(drawn: "Drawn", stage: Path, deck: Path | None) -> dict[str, Check]:
    from photosite.flow.physical import run_checks

    return run_checks(drawn.gds, drawn.design.cell_name, drawn.netlist, deck, stage)


def _results(design: Design, drawn: "Drawn | None", findings: Findings, **rest: Any) -> Results:
    """`judged_results`, with the geometry and the picture of what was drawn."""
    if drawn is None:
        return judged_results(design, findings, **rest)
    picture = drawn.write_picture()
    return judged_results(design, drawn.geometry() | findings, picture=picture, **rest)
