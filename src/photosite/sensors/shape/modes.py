"""The full-size model on scenes: its three modes, their errors, and the shapes that defeat it."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from photosite import images
from photosite.circuits.shape_sensor import Mode, Rule
from photosite.results import Findings, Pictures, Table
from photosite.sensors.scenes import patterns
from photosite.sensors.shape import objects
from photosite.sensors.shape.camera import Camera
from photosite.sensors.shape.rules import Array, Flags, history, ideal_thresholds, program
from photosite.sims.benches.figures import Figures

MODES = Figures(
    "assumed",
    barycenter_error=("pixel", "RMS, from the spot to the true centroid of a symmetric object"),
    barycenter_error_max=("pixel", "The largest of those errors"),
    objects_found=("%", "Of those objects, the share that leave exactly one spot"),
    edge_errors=("%", "Of the outlines' pixels, those unlike the ideal rule on the same picture"),
)
SHAPES = Figures(
    "assumed",
    shapes_that_split=("", "Of the shapes in the table, those that leave several spots"),
    shapes_that_stall=("", "Those that leave a spot that is not a point"),
)
SCENES = 25
LARGEST_POINT = 12
"""Pixels. A larger spot has stalled."""
SHAPE_RADIUS = 0.3
"""Of the array's shorter side."""
GALLERY_COLUMNS = 4


def _rules(camera: Camera, mode: Mode, **changes: int) -> tuple[Rule, ...]:
    return program(camera.p.model_copy(update={"mode": mode, **changes}))


def _settled(states: Flags) -> int:
    """The pulses, or steps, after which the picture no longer changes."""
    changes = np.flatnonzero((states[1:] != states[:-1]).any(axis=(1, 2)))
    return int(changes[-1]) + 1 if changes.size else 0


def _pictures(camera: Camera, light: Array, rng: np.random.Generator) -> list[Pictures]:
    steps = camera.process(light, _rules(camera, "barycenter"), rng)[::2]
    notes = [spot.note() for spot in objects.spots(steps[-1])]
    edge, ball = _rules(camera, "edge"), patterns.moving_ball()
    film = np.array([camera.exposed(ball, frame) for frame in range(ball.frames)])
    modes = [
        images.panel("Scene", light),
        images.panel("Display", camera.display(light, rng), white=camera.model.swing),
        images.panel("Edge", camera.process(light, edge, rng)[-1]),
        images.panel("Barycenter", steps[-1], notes=notes),
        images.panel("Barycenter, step by step", steps[: _settled(steps) + 3]),
    ]
    moving = [images.panel("Scene", film)]
    for mode in ("edge", "barycenter"):
        frames = [camera.process(each, _rules(camera, mode), rng)[-1] for each in film]
        moving.append(images.panel(mode.capitalize(), frames))
    return [
        Pictures(title="The three modes", panels=modes),
        Pictures(title="A moving ball", panels=moving),
    ]


def measure_modes(camera: Camera) -> Findings:
    p, rng = camera.p, camera.setup.random("modes")
    scenes = [objects.scattered((p.rows, p.cols), rng) for _ in range(SCENES)]
    lights = [objects.lit(np.maximum.reduce(covers)) for covers in scenes]
    errors, single, unlike, outline = [], [], 0, 0
    for covers, light in zip(scenes, lights, strict=True):
        remains = camera.process(light, _rules(camera, "barycenter"), rng)[-1]
        errors += [objects.position_error(remains, each) for each in covers]
        single += [len(objects.spots(remains & (each > 0))) == 1 for each in covers]
        bright, edge = camera.process(light, ["edge"], rng)
        ideal = history(bright, ["edge"], ideal_thresholds(p))[-1]
        unlike, outline = unlike + int((edge != ideal).sum()), outline + int(ideal.sum())
    found, figures = [each for each in errors if each is not None], {}
    if found:
        figures["barycenter_error"] = math.sqrt(np.mean(np.square(found)))
        figures["barycenter_error_max"] = max(found)
    if outline:
        figures["edge_errors"] = 100 * unlike / outline
    metrics = MODES.measured(objects_found=100 * float(np.mean(single)), **figures)
    unmeasured = {
        name: "no scene had an outline" if name == "edge_errors" else "no object left a spot"
        for name in MODES.units
        if name not in metrics
    }
    note = (
        f"The barycenter's errors are over {SCENES} scenes of four discs, squares, rectangles or "
        "ellipses, each of a random size, place and turn."
    )
    return Findings(
        metrics=metrics,
        unmeasured=unmeasured,
        pictures=_pictures(camera, lights[0], rng),
        notes=[note],
    )


def _outcome(remains: Flags) -> str:
    found = objects.spots(remains)
    words = ["splits"] * (len(found) > 1)
    words += ["stalls"] * any(spot.pixels > LARGEST_POINT for spot in found)
    return " and ".join(words) or ("a point" if found else "nothing")


def _gallery(pictures: Sequence[Flags]) -> Array:
    framed = [np.pad(each.astype(float), (0, 1), constant_values=0.2) for each in pictures]
    framed += [np.zeros_like(framed[0])] * (-len(framed) % GALLERY_COLUMNS)
    rows = range(0, len(framed), GALLERY_COLUMNS)
    return np.block([framed[at : at + GALLERY_COLUMNS] for at in rows])


def measure_shapes(camera: Camera) -> Findings:
    p, rng, films = camera.p, camera.setup.random("shapes"), []
    # Off the grid, where symmetry would hide the error.
    size, middle = (p.rows, p.cols), (p.rows // 2 - 0.2, p.cols // 2 - 0.3)
    # One neighbour lower, as `ref_shrink` would set it.
    lower = {**camera.model.votes, "shrink": camera.model.votes["shrink"] - 1}
    lenient, plenty = replace(camera.model, votes=lower), 2 * (p.rows + p.cols)
    rows: list[list[str | float]] = []
    for name, outline in objects.SHAPES.items():
        covered = objects.cover(outline, size, middle, SHAPE_RADIUS * min(size))
        light = objects.lit(covered)
        states = camera.process(light, _rules(camera, "barycenter", steps=plenty + p.steps), rng)
        remains, error = states[2 * p.steps], objects.position_error(states[2 * p.steps], covered)
        stuck = lenient.process(light * camera.white, ["shrink"] * plenty, rng)[-1]
        films.append(states[: 2 * p.steps + 1 : 2])
        rows.append(
            [
                *(name, int(states[0].sum()), _settled(states[::2]), _outcome(remains)),
                *(len(objects.spots(remains)), int(remains.sum())),
                *("" if error is None else round(error, 2), int(stuck.sum())),
            ]
        )
    table = Table(
        title=f"What {p.steps} barycenter steps leave of a shape",
        columns=[
            *("Shape", "Pixels", "Steps it needs", "Outcome", "Spots", "Pixels left"),
            *("Error", f"Left for ever at shrink_below = {p.shrink_below - 1}"),
        ],
        units=["", "", "", "", "", "", "pixel", ""],
        rows=rows,
        caption="The error is from the middle of all that is left to the true centroid. A spot of "
        f"more than {LARGEST_POINT} pixels has stalled. The last column is for plain shrinking.",
    )
    film = np.array([_gallery(step) for step in zip(*films, strict=True)])
    panels = [
        images.panel(label, frames, gamma=False)
        for label, frames in (("Binarized", film[0]), ("Shrinking", film), ("Left", film[-1]))
    ]
    outcomes = [str(row[3]) for row in rows]
    metrics = SHAPES.measured(
        shapes_that_split=sum("splits" in each for each in outcomes),
        shapes_that_stall=sum("stalls" in each for each in outcomes),
    )
    pictures = Pictures(title="The shapes, in the table's order", panels=panels)
    return Findings(metrics=metrics, tables=[table], pictures=[pictures])
