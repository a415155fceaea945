"""Taking a scene through a sensor."""

from pathlib import Path

import numpy as np

from photosite import images
from photosite.catalog import kinds
from photosite.errors import InputError
from photosite.flow.netlists import write_spice
from photosite.flow.record import judged_results, store
from photosite.flow.simulation import checked_conditions, simulation
from photosite.flow.steps import DesignLike, Folder, files_of, resolved
from photosite.progress import Progress, silent
from photosite.reports.units import quantity
from photosite.results import Findings, Pictures, Results
from photosite.sensors.captured import Captured
from photosite.sensors.scenes import Scene, SceneLike, open_scene


def capture(
    design: DesignLike,
    scene: SceneLike,
    out: Folder = None,
    *,
    corner: str = "tt",
    temperature: float | str = 27.0,
    post_layout: bool = True,
    seed: int = 1,
    cache: bool | str | Path = True,
    progress: Progress = silent,
    force: bool = False,
) -> Results:
    """Take a scene through a sensor, and write image.png, image.npy and the report.

    `scene` is a file, a folder, a pattern's name, an array or a `Scene`. The sensor's model is
    fitted to its layout or, without `post_layout`, to its schematic. `cache` is a folder, or
    whether to use the default one: with it, only the first capture of a design runs ngspice.
    """
    design, out = resolved(design, out)
    if design.kind.capture is None:
        sensors = ", ".join(name for name, kind in kinds().items() if kind.capture)
        raise InputError(
            f"{design.name}: a {design.kind.name} is not a sensor. Allowed: {sensors or 'none'}"
        )
    conditions = checked_conditions(design, corner, temperature, "fast", seed)
    rows, cols = (dict(design.parameters)[key] for key in ("rows", "cols"))
    opened = open_scene(scene)
    opened.check(rows, cols)
    writes = [*files_of(design, layout=False, extraction=post_layout), "image.png", "image.npy"]
    with simulation(
        design, conditions, out, writes, force=force, cache=cache, progress=progress
    ) as session:
        stage = session.stage
        write_spice(design, stage)
        setup, about = session.layout(None) if post_layout else (session.schematic(), Findings())
        progress(f"{design.name}: capture", 0, 1)
        captured = design.kind.capture(setup, opened)
        session.write_attachments(setup)
        _write_frames(captured, stage)
        findings = _overview(opened, rows, cols, captured) | captured.findings | about
        facts = session.provenance() | {"post_layout": post_layout, "scene": opened.name}
        results = judged_results(design, findings, simulation=facts)
        store(results, stage, out, design)
    return results


def _write_frames(captured: Captured, folder: Path) -> None:
    frames = captured.frames
    for name, values in {**captured.extra, "image": frames}.items():
        is_one_frame = len(frames) == 1 and np.ndim(values) == 3 and len(values) == 1
        np.save(folder / f"{name}.npy", values[0] if is_one_frame else values, allow_pickle=False)
    picture = images.png(frames, black=captured.black, white=captured.white, notes=captured.notes)
    (folder / "image.png").write_bytes(picture)


def _overview(scene: Scene, rows: int, cols: int, captured: Captured) -> Findings:
    count, height, width = captured.frames.shape
    # Both animations leave out the same frames, so that they keep in step.
    stride = images.frame_stride(count, rows, cols)
    light = np.stack([scene.at(time + 0.5, rows, cols) for time in range(0, count, stride)])
    frames, label = captured.frames[::stride], f", one frame in {stride}" * (stride > 1)
    black, white = captured.black, captured.white
    panels = [
        images.panel(f"Scene: {scene.name}{label}", light, white=max(1, light.max())),
        images.panel(f"Image{label}", frames, black=black, white=white, notes=captured.notes),
    ]
    caption = (
        f"{count} frame{'s' * (count > 1)} of {height} rows and {width} columns. Black is "
        f"{quantity(black, captured.unit)} and white {quantity(white, captured.unit)}, "
        "with the sRGB curve between them. image.npy holds the raw values."
    )
    return Findings(pictures=[Pictures(title="Capture", caption=caption, panels=panels)])
