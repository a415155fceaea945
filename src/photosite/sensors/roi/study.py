"""What the benches and `capture` share. Each part is simulated when it is first needed."""

import numpy as np

from photosite.circuits.pixel import pixel_floorplan
from photosite.circuits.roi_sensor import RoiSensorParameters
from photosite.results import Findings
from photosite.sensors import agreement
from photosite.sensors.illumination import Illumination
from photosite.sensors.roi.beacons import Lighting
from photosite.sensors.roi.check import ArrayRun
from photosite.sensors.roi.fit import Fit
from photosite.sensors.roi.host import Survey, survey
from photosite.sensors.roi.model import Camera
from photosite.sensors.roi.readout import Readout
from photosite.sensors.roi.testbed import SensorSetup, Testbed
from photosite.sensors.scenes import Scene
from photosite.sims.benches.figures import Figures
from photosite.sims.lazy import cached_property

DECISIONS = Figures(
    "transistor",
    wrong_decisions=("", "Map bits, and columns powered or reset, that differ from the model's"),
)
CHECK_UNITS = agreement.FIGURES.units | DECISIONS.units


class Study:
    def __init__(self, setup: SensorSetup) -> None:
        self.setup, self.fit = setup, Fit(Testbed(setup))

    @classmethod
    def of(cls, setup: SensorSetup) -> "Study":
        study: Study = setup.shared.setdefault("study", cls(setup))
        return study

    @cached_property
    def array(self) -> ArrayRun:
        return ArrayRun.of(self.fit)

    @cached_property
    def checked(self) -> Findings:
        """The cross-check that every figure of the model is shown with."""
        small = self.fit.bed.p
        caption = (
            f"A random scene from dark to past full well, on {small.rows} x {small.cols} pixels "
            "with all their periphery, with lines loaded as at full size and accesses that follow "
            "each other without a pause. The fit used one pixel and its column, without logic."
        )
        decisions = Findings(metrics=DECISIONS.measured(wrong_decisions=self.array.wrong_decisions))
        return agreement.agreement(self.array.cases(self.fit.response), caption) | decisions

    def survey(self, p: RoiSensorParameters, scene: Scene, trial: int = 0) -> Survey:
        """The host's procedure on a chip that the seed and `trial` choose."""
        rng = np.random.default_rng([abs(self.setup.conditions.seed), trial])
        rate = Illumination.of(self.setup, pixel_floorplan(p.pixel()).area).electrons
        lighting, response, empty = Lighting(p, scene), self.fit.response, Readout(p)
        noise = self.fit.noise if p.noise else None
        camera = Camera(response, lambda *when: rate * lighting.exposure(*when), empty, noise, rng)
        return survey(camera, empty, response, p.frames or scene.frames)
