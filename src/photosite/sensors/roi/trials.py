"""Beacons on a photograph, from light to ID: a hard scene, and the error rate against contrast."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from photosite import images
from photosite.circuits.roi_sensor import Beacon, RoiSensorParameters
from photosite.results import Findings, Pictures, Plot, Series
from photosite.sensors.roi import captures
from photosite.sensors.roi.host import Survey
from photosite.sensors.roi.study import Study
from photosite.sensors.roi.testbed import SensorSetup
from photosite.sensors.scenes import Scene
from photosite.sensors.scenes.patterns import portrait
from photosite.sims.bench import Bench
from photosite.sims.benches.figures import Figures

SCENE = Figures("assumed", wrong_ids=("", "Of the beacons that have a region: missed or misread"))
ERRORS = Figures(
    "assumed",
    least_contrast=("", "From which up every ID was read, with and without flicker"),
    misread_share=("%", "Of all beacons in those trials, that were given a wrong ID"),
)
FLICKER = 0.5
PLACES = ((0, 0), (0.8, 0.25), (0.8, 0.25), (0.42, 0.5), (0.25, 1), (1, 0.7), (0.2, 0.2))
"""Shares of the array. The second pair moves by OVERLAP, into the first one's region."""
OVERLAP = (2, 3)
SPARE_PLACE = (0.62, 0.85)
STRONGEST, WEAKEST, SPARE = 1.0, 0.4, 0.2
CONTRASTS = (0.01, 0.02, 0.03, 0.05, 0.07, 0.1, 0.15, 0.2, 0.3)
TRIALS = 8
TRIAL_ROWS, TRIAL_COLS = 48, 64
NEAR = 1.5
"""Pixels within which a pilot counts as a beacon's."""


def _beacon(rng: np.random.Generator, row: float, col: float, contrast: float) -> Beacon:
    return Beacon(
        row=row, col=col, id=int(rng.integers(256)), contrast=contrast, phase=rng.random()
    )


def _ids(found: Survey, beacons: Sequence[Beacon]) -> list[int | None]:
    """What the host made of each beacon."""
    return [
        next((x.id for x in found.heard if math.dist(x.pilot[:2], (b.row, b.col)) < NEAR), None)
        for b in beacons
    ]


def _staged(p: RoiSensorParameters, **changes: Any) -> RoiSensorParameters:
    return p.model_copy(update={"frames": 0, "flicker_frequency": 100.0, **changes})


def _photograph(setup: SensorSetup) -> Findings:
    p, study = setup.parameters, Study.of(setup)
    rows, cols = max(p.rows, TRIAL_ROWS), max(p.cols, TRIAL_COLS)
    rng, count = np.random.default_rng(abs(setup.conditions.seed)), min(p.regions, len(PLACES))
    places = np.array([*PLACES[:count], SPARE_PLACE]) * (rows - 1, cols - 1)
    places[2:count][:1] += OVERLAP
    contrasts = [*np.linspace(STRONGEST, WEAKEST, count), SPARE]
    beacons = tuple(_beacon(rng, at[0], at[1], x) for at, x in zip(places, contrasts, strict=True))
    staged = _staged(p, rows=rows, cols=cols, beacons=beacons, flicker=FLICKER)
    found, response = study.survey(staged, portrait()), study.fit.response
    wrong = sum(x != b.id for x, b in zip(_ids(found, beacons[:count]), beacons, strict=False))
    shown = {"black": response.black, "white": found.frames.max()}
    pictures = Pictures(
        title="Beacons on a photograph",
        caption=f"{len(beacons)} beacons of random phase, some on the edge and two with "
        f"overlapping regions, under a lamp that flickers by {FLICKER:.0%} at 100 Hz. "
        f"They sent {', '.join(str(each.id) for each in beacons)}.",
        panels=[images.panel("The last frame", found.frames[-1], notes=found.notes, **shown)],
    )
    scored = Findings(metrics=SCENE.measured(wrong_ids=wrong), pictures=[pictures])
    return scored | captures.reported(found)


def _trial(study: Study, scene: Scene, index: int, contrast: float, flicker: float) -> list[str]:
    """The outcome for each beacon. They lie anywhere in squares of a grid, clear of each other."""
    p, side = study.setup.parameters, 16
    rng = np.random.default_rng([abs(study.setup.conditions.seed), index, 1])
    squares = np.argwhere(np.ones((TRIAL_ROWS // side, TRIAL_COLS // side)))
    corners = rng.permutation(squares)[: p.regions] * side
    places = corners + rng.uniform(0, side / 2, corners.shape)
    beacons = tuple(_beacon(rng, row, col, contrast) for row, col in places)
    staged = _staged(p, rows=TRIAL_ROWS, cols=TRIAL_COLS, beacons=beacons, flicker=flicker)
    ids = _ids(study.survey(staged, scene, index), beacons)
    return [
        "missed" if found is None else "read" if found == beacon.id else "misread"
        for found, beacon in zip(ids, beacons, strict=True)
    ]


def _error_rate(setup: SensorSetup) -> Findings:
    study, scene = Study.of(setup), portrait()
    lamps = {"Steady lamp": 0.0, f"Lamp with {FLICKER:.0%} flicker": FLICKER}
    trials = np.arange(len(CONTRASTS) * TRIALS).reshape(-1, TRIALS).tolist()
    # By lamp, contrast and beacon.
    outcomes = np.array(
        [
            [
                [x for index in indices for x in _trial(study, scene, index, contrast, flicker)]
                for contrast, indices in zip(CONTRASTS, trials, strict=True)
            ]
            for flicker in lamps.values()
        ]
    )
    failed, misread = 100 * (outcomes != "read").mean(axis=2), outcomes == "misread"
    curves = dict(zip(lamps, failed, strict=True))
    curves["Wrong ID, either lamp"] = 100 * misread.mean(axis=(0, 2))
    plot = Plot(
        title="Error rate against beacon contrast",
        x_label="Light that a beacon adds, over the scene's white",
        x_unit="",
        y_label="IDs missed or wrong",
        y_unit="%",
        series=[Series(label=name, x=list(CONTRASTS), y=y.tolist()) for name, y in curves.items()],
        log_x=True,
        caption=f"{outcomes.shape[2]} beacons a point, of random place, ID and phase, on the "
        f"photograph at {TRIAL_ROWS} x {TRIAL_COLS} pixels "
        f"and {setup.parameters.illuminance:g} lux.",
    )
    clean = [x for at, x in enumerate(CONTRASTS) if not failed[:, at:].any()]
    least = {"least_contrast": clean[0]} if clean else {}
    metrics = ERRORS.measured(misread_share=100 * misread.mean(), **least)
    unread = {} if clean else {"least_contrast": f"IDs were still missed at {CONTRASTS[-1]:g}"}
    return Findings(metrics=metrics, unmeasured=unread, plots=[plot])


BENCHES = (
    Bench("beacons", _photograph, SCENE.units | captures.FIGURES.units, in_sweeps=False),
    Bench("error_rate", _error_rate, ERRORS.units, in_sweeps=False),
)
