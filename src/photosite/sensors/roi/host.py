"""The host's procedure: search the video, fill the map, listen to the regions, and decode.

It sees what the camera puts out and knows its own schedule, but nothing of the scene.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from photosite.images import Note
from photosite.sensors.roi.beacons import CHIP, PILOT_PERIOD, SPOT_REACH, Array, spot
from photosite.sensors.roi.decoding import brightness, decode
from photosite.sensors.roi.model import Camera, Response
from photosite.sensors.roi.pilots import Pilot, find_pilots
from photosite.sensors.roi.readout import Readout

SEARCH_PERIODS, LISTEN_PERIODS = 3, 2
LEAST_FRAMES_PER_PERIOD = 2.3
"""At 2, the pilot's phase decides whether it shows."""


class Heard(NamedTuple):
    pilot: Pilot
    id: int | None
    times: Array
    light: Array
    """Volts at the spot's centre, gathered from each of `times` to the next."""


@dataclass(frozen=True)
class Survey:
    readout: Readout
    """With the regions that were chosen."""
    frames: Array
    """The video. A marked pixel is the sum of its region reads."""
    reads: Array
    """By read and marked pixel."""
    heard: list[Heard]
    unserved: list[Pilot]
    """Those for which no region was left."""

    @property
    def notes(self) -> list[Note]:
        texts = ["no ID" if each.id is None else f"ID {each.id}" for each in self.heard]
        texts += ["no region"] * len(self.unserved)
        pilots = [*(each.pilot for each in self.heard), *self.unserved]
        return [
            (*self.readout.around(pilot.row, pilot.col), *self.readout.p.region_shape, text)
            for pilot, text in zip(pilots, texts, strict=True)
        ]


def can_search(readout: Readout) -> bool:
    return PILOT_PERIOD / readout.frame_time >= LEAST_FRAMES_PER_PERIOD


def survey(camera: Camera, empty: Readout, response: Response, frames: int = 0) -> Survey:
    """Run the camera for as long as the procedure takes, and for at least `frames`."""
    period = empty.frame_time
    searching = math.ceil(round(SEARCH_PERIODS * PILOT_PERIOD / period, 6))
    video = [camera.frame(empty)[0] for _ in range(searching)]
    pilots = find_pilots(np.array(video), period, response.white) if can_search(empty) else []

    served = pilots[: empty.p.regions]
    readout = Readout(empty.p, tuple(empty.around(pilot.row, pilot.col) for pilot in served))
    video.append(camera.frame(readout, filling=True)[0])
    listening = math.ceil((LISTEN_PERIODS * PILOT_PERIOD + 3 * CHIP) / period)
    reads, times = [], []
    for _ in range(max(listening, frames - len(video))):
        times.append(camera.count * period + readout.reset_times(readout.used_slots))
        image, regions = camera.frame(readout)
        image[readout.marked] = np.minimum(regions.sum(axis=0), response.output.y[-1])
        video.append(image)
        reads.append(regions)

    listened = np.vstack(times[:listening]), np.vstack(reads[:listening])
    heard = [_hear(readout, pilot, pilots, *listened) for pilot in served]
    return Survey(readout, np.array(video), np.vstack(reads), heard, pilots[len(served) :])


def _hear(readout: Readout, pilot: Pilot, pilots: list[Pilot], times: Array, reads: Array) -> Heard:
    inside = np.zeros_like(readout.id_map)
    inside[readout.window(readout.around(pilot.row, pilot.col))] = True
    own = inside[readout.marked]
    rows, cols = (each[own] for each in readout.marked)
    reach = SPOT_REACH / 2 + max(readout.p.region_shape) / math.sqrt(2)
    near = [x for x in pilots if x is not pilot and math.dist(x[:2], pilot[:2]) < reach]
    spots = [spot(each.row, each.col, rows, cols) for each in (pilot, *near)]
    # The first read ends an exposure that began in the scan.
    when = times[:, own].mean(axis=1)
    light = brightness(when, reads[1:, own], spots)
    return Heard(pilot, decode(when, light), when, light)
