"""A scene with its beacons through the sensor and the host, and how that is reported."""

import numpy as np

from photosite.results import Findings, Plot, Table
from photosite.sensors.captured import Captured
from photosite.sensors.roi.beacons import CHIP, check_places
from photosite.sensors.roi.host import Survey, can_search
from photosite.sensors.roi.study import Study
from photosite.sensors.roi.testbed import SensorSetup
from photosite.sensors.roi.timing import rates
from photosite.sensors.scenes import Scene
from photosite.sims.benches.figures import Figures
from photosite.sims.benches.stimulus import series

FIGURES = Figures(
    "assumed",
    beacons_found=("", "Pilots that the host found in the video"),
    ids_decoded=("", "IDs that it read from their regions"),
    beacons_without_region=("", "Pilots for which no region was left"),
)
PLOTTED = 8


def capture(setup: SensorSetup, scene: Scene) -> Captured:
    """Frame k sees the scene from time k to k + 1. The host takes more frames if it needs them."""
    p, study = setup.parameters, Study.of(setup)
    check_places(p)
    found, response = study.survey(p, scene), study.fit.response
    ids = [(*x.pilot[:2], np.nan if x.id is None else x.id) for x in found.heard]
    return Captured(
        frames=found.frames[: p.frames or scene.frames],
        unit="V",
        black=response.black,
        white=response.white,
        findings=reported(found) | rates(p) | study.checked,
        extra={
            "ids": np.reshape(ids, (-1, 3)),
            "id_map": found.readout.id_map,
            "regions": found.reads,
        },
        notes=found.notes,
    )


def reported(found: Survey) -> Findings:
    pilots = [*(each.pilot for each in found.heard), *found.unserved]
    metrics = FIGURES.measured(
        beacons_found=len(pilots),
        ids_decoded=sum(each.id is not None for each in found.heard),
        beacons_without_region=len(found.unserved),
    )
    if not pilots:
        return Findings(metrics=metrics, notes=_notes(found))
    table = Table(
        title="Beacons",
        columns=["Row", "Column", "Pilot", "Result"],
        units=["", "", "V", ""],
        rows=[
            [round(pilot.row, 1), round(pilot.col, 1), pilot.amplitude, note[-1]]
            for pilot, note in zip(pilots, found.notes, strict=True)
        ],
        caption="As the host found them, the strongest first.",
    )
    plot = Plot(
        title="What the regions saw",
        x_label="Time",
        x_unit="s",
        y_label="",
        y_unit="",
        series=[
            series(
                f"{text} at {each.pilot.row:.0f}, {each.pilot.col:.0f}", each.times[1:], each.light
            )
            for each, (*_, text) in zip(found.heard[:PLOTTED], found.notes, strict=False)
        ],
        lanes=True,
        caption="Each beacon's light in each read, less its background and its neighbours.",
    )
    return Findings(metrics=metrics, tables=[table], plots=[plot], notes=_notes(found))


def _notes(found: Survey) -> list[str]:
    readout, notes = found.readout, []
    if not can_search(readout):
        return [f"No search for beacons: {1 / readout.frame_time:.3g} fps cannot follow the pilot."]
    if not found.heard:
        notes.append("No pilot was found. The parameter `beacons` puts beacons on a scene.")
    if found.unserved:
        notes.append(
            f"There are more beacons than regions: {len(found.heard) + len(found.unserved)} pilots "
            f"for {readout.p.regions}. The faintest got none, and are marked 'no region'."
        )
    if readout.frame_time / readout.p.region_reads > CHIP:
        notes.append("The regions are read less than once in a chip of 2 ms: raise `region_reads`.")
    elif any(each.id is None for each in found.heard):
        notes.append("A region marked 'no ID' has a pilot, but no code that is clear of the noise.")
    return notes
