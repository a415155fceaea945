"""One simulated chip at full size: light in, codes and analog values out."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from photosite.circuits.integrating_adc_sensor import FRACTIONS
from photosite.circuits.pixel import pixel_floorplan
from photosite.pdk.devices import mim_mismatch
from photosite.results import Findings
from photosite.sensors.agreement import agreement
from photosite.sensors.captured import Captured
from photosite.sensors.illumination import Illumination
from photosite.sensors.integrating.blocks import Array, Blocks, SensorSetup
from photosite.sensors.integrating.check import EXAMPLE, Frame, Trial
from photosite.sensors.integrating.fit import Fit
from photosite.sensors.integrating.model import CODES, Model, Pattern
from photosite.sensors.integrating.readout import Readout
from photosite.sensors.mismatch import Chip
from photosite.sensors.scenes import Scene

CAPTION = (
    "The 2 x 2 array with all its periphery, from power-up to its pins. The fit used one column "
    "without its logic, and flashes of light. Full scale is that of the codes."
)


class Camera:
    """Each part is simulated when it is first needed."""

    def __init__(self, setup: SensorSetup) -> None:
        self.setup, self.p, self.fit = setup, setup.parameters, Fit(Blocks(setup))
        self.readout = Readout(self.p)
        self._frames: dict[Trial, Frame] = {}

    @classmethod
    def of(cls, setup: SensorSetup) -> "Camera":
        camera: Camera = setup.shared.setdefault("camera", cls(setup))
        return camera

    def chip(self, rng: np.random.Generator, rows: int, cols: int) -> Model:
        """The model with noise, and with one sample of mismatch."""
        digital, analog = (Chip.draw(spread, rows, cols, rng) for spread in self.fit.spreads)
        # Both outputs see a pixel through the same follower.
        analog = replace(analog, pixel_gain=digital.pixel_gain)
        weights = Pattern.draw_weights(mim_mismatch(self.p.unit_size, self.p.unit_size), cols, rng)
        pattern = Pattern(digital, analog, weights)
        return replace(self.fit.full, noise=self.fit.noise, pattern=pattern)

    def checked(self, trial: Trial) -> Frame:
        """A frame of the small array in ngspice. `agreement` then covers it too."""
        return self._frames.setdefault(trial, Frame(self.fit.blocks, self.fit.small, trial))

    @property
    def agreement(self) -> Findings:
        """The cross-check that every figure of the model is shown with."""
        self.checked(EXAMPLE)
        return agreement([case for each in self._frames.values() for case in each.cases()], CAPTION)


def arrivals(scene: Scene, frame: int, rows: int, cols: int) -> Array:
    """The share of a white frame's light that each pixel gets before each read."""
    return np.array(
        [
            (stop - start) * scene.mean(frame + start, frame + stop, rows, cols)
            for start, stop in pairwise((0, *FRACTIONS))
        ]
    )


def capture(setup: SensorSetup, scene: Scene) -> Captured:
    """Frame k is exposed to the scene from time k to k + 1. The seed chooses the chip."""
    camera, p = Camera.of(setup), setup.parameters
    exposure = camera.readout.exposure
    white = exposure * Illumination.of(setup, pixel_floorplan(p.pixel()).area).electrons
    rng = np.random.default_rng(abs(setup.conditions.seed)) if p.noise else None
    model = camera.chip(rng, p.rows, p.cols) if rng else camera.fit.full
    frames = [
        model.convert(white * arrivals(scene, index, p.rows, p.cols), exposure, rng)
        for index in range(p.frames or scene.frames)
    ]
    codes, volts = map(np.array, zip(*frames, strict=True))
    findings = camera.agreement | camera.readout.findings()
    return Captured(codes, "LSB", 0, CODES - 1, findings, extra={"analog": volts})
