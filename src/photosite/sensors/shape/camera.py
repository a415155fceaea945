"""One simulated chip at full size: light in, a grey or a binary frame out."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from photosite.circuits.pixel import pixel_floorplan
from photosite.circuits.shape_sensor import Rule
from photosite.results import Findings, Table
from photosite.sensors.agreement import Case, agreement
from photosite.sensors.captured import Captured
from photosite.sensors.illumination import Illumination
from photosite.sensors.scenes import Scene
from photosite.sensors.shape.check import ArrayRun
from photosite.sensors.shape.fit import Fit
from photosite.sensors.shape.model import Model
from photosite.sensors.shape.objects import spots
from photosite.sensors.shape.readout import Readout
from photosite.sensors.shape.rules import Array, Flags, program
from photosite.sensors.shape.testbed import SensorSetup, Testbed
from photosite.sims.lazy import cached_property

LISTED_SPOTS = 20


class Camera:
    """Each part is simulated when it is first needed. The seed chooses the chip and its noise."""

    def __init__(self, setup: SensorSetup) -> None:
        self.setup, self.p, self.bed = setup, setup.parameters, Testbed(setup)
        self.fit, self.readout = Fit(self.bed), Readout(self.p)
        one_lux = replace(setup, parameters=self.p.model_copy(update={"illuminance": 1.0}))
        light = Illumination.of(one_lux, pixel_floorplan(self.p.pixel()).area)
        self.electrons_per_lux = light.electrons * self.p.integration_time
        self.white = self.electrons_per_lux * self.p.illuminance
        """Electrons in an exposure to the scene's white."""

    @classmethod
    def of(cls, setup: SensorSetup) -> "Camera":
        camera: Camera = setup.shared.setdefault("camera", cls(setup))
        return camera

    @cached_property
    def model(self) -> Model:
        if not self.p.noise:
            return self.fit.model
        pattern = self.fit.pattern(self.setup.random("chip"))
        return replace(self.fit.model, noise=self.fit.noise, pattern=pattern)

    @cached_property
    def _waits(self) -> Array:
        return Readout(self.p.model_copy(update={"mode": "display"})).waits

    def display(self, light: Array, rng: np.random.Generator) -> Array:
        return self.model.display(light * self.white, self._waits, rng)

    def process(self, light: Array, rules: Sequence[Rule], rng: np.random.Generator) -> Flags:
        return self.model.process(light * self.white, rules, rng)

    def exposed(self, scene: Scene, frame: int) -> Array:
        """The light of a frame, whose exposure takes the first part of its time."""
        share = self.p.integration_time / self.readout.frame.now
        return scene.mean(frame, frame + share, self.p.rows, self.p.cols)

    @cached_property
    def run(self) -> ArrayRun:
        return ArrayRun.of(self.bed, self.fit.model)

    @property
    def agreement(self) -> Findings:
        """The cross-check that every figure of the model is shown with."""
        run, last = self.run, self.run.steps[-1].modelled[-1]
        binary = [(each.name, each.simulated, each.modelled) for each in run.steps]
        binary.append(("The last of those states, on video", run.read_bright, last))
        cases = [
            Case("Display", last.size, run.error),
            *(Case(name, one.size, float((one != other).any())) for name, one, other in binary),
        ]
        return agreement(
            cases,
            f"Three frames in a row on {self.bed.p.rows} x {self.bed.p.cols} pixels with all their "
            "periphery. Binary frames are compared after every pulse, and one pixel that differs "
            "counts as 100%. The fit used one pixel between ideal neighbours.",
        )


def _barycenters(frames: Flags) -> Array:
    found = [(index, *spot) for index, frame in enumerate(frames) for spot in spots(frame)]
    return np.array(found, dtype=float).reshape(-1, 4)


def capture(setup: SensorSetup, scene: Scene) -> Captured:
    """Volts below the dark level in the display mode, and else 1 for bright and 0 for dark."""
    camera, p = Camera(setup), setup.parameters
    findings, rng = camera.agreement | camera.readout.findings(), setup.random("frames")
    lights = (camera.exposed(scene, index) for index in range(p.frames or scene.frames))
    if p.mode == "display":
        grey = np.array([camera.display(light, rng) for light in lights])
        return Captured(grey, "V", 0.0, camera.model.swing, findings)
    frames = np.array([camera.process(light, program(p), rng)[-1].copy() for light in lights])
    captured = Captured(frames.astype(np.uint8), "", 0, 1, findings)
    if p.mode != "barycenter":
        return captured
    found = _barycenters(frames)
    table = Table(
        title="Barycenters",
        columns=["Frame", "Row", "Column", "Pixels left"],
        units=["", "", "", ""],
        rows=found[:LISTED_SPOTS].tolist(),
        caption=f"barycenters.npy has all {len(found)}. A spot of many pixels has not finished "
        "shrinking, or was a line.",
    )
    notes = [spot.note() for spot in spots(frames[0])] if len(frames) == 1 else []
    findings |= Findings(tables=[table])
    return replace(captured, findings=findings, extra={"barycenters": found}, notes=notes)
