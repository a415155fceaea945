"""One simulated chip at full size with its receiver: light in, flags and light out."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from photosite import images
from photosite.circuits.pixel import pixel_floorplan
from photosite.results import Findings, Pictures
from photosite.sensors import agreement
from photosite.sensors.captured import Captured
from photosite.sensors.illumination import Illumination
from photosite.sensors.motion.check import ArrayRun
from photosite.sensors.motion.fit import Fit
from photosite.sensors.motion.model import Array, Model, Pattern, Stream
from photosite.sensors.motion.readout import Readout
from photosite.sensors.motion.receiver import Receiver
from photosite.sensors.motion.testbed import SensorSetup, Testbed
from photosite.sensors.scenes import Scene
from photosite.sims.benches.figures import Figures
from photosite.sims.lazy import cached_property

DARK_FRAMES = 64
"""Averaged for the receiver's offsets."""
DECISIONS = Figures(
    "transistor",
    flags_unlike_model=("", "Of the whole small array in ngspice, at the pin `flag`"),
    turns_unlike_flags=("", "Turns at its outputs that are wrongly empty or wrongly filled"),
)
CHECK_UNITS = agreement.FIGURES.units | DECISIONS.units
CAPTURED = Figures("assumed", share_flagged=("%", "Of all pixels in all frames of this capture"))


class Seen(NamedTuple):
    stream: Stream
    image: Array
    """Rebuilt photoelectrons, by frame, row and column."""


@dataclass(frozen=True)
class Camera:
    model: Model
    shape: tuple[int, int]

    def see(
        self, light: Iterable[Array], count: int, readout: Readout, rng: np.random.Generator | None
    ) -> Seen:
        """`count` frames of mean photoelectrons. `rng` draws the temporal noise."""
        model, pace, adaptive = self.model, readout.pace(), readout.p.adaptive
        least = model.motion_threshold / 2 if adaptive else math.inf
        receiver = Receiver(model.response, pace, model.leaks.dark_current, least)
        if model.pattern:
            dark = [(np.zeros(self.shape), True)] * DARK_FRAMES
            nominal = replace(model, pattern=None).run(dark, pace)
            # One seed, since a chip is calibrated once.
            receiver = receiver.calibrated(model.run(dark, pace, np.random.default_rng(0)), nominal)
        frames = zip(light, readout.forced(count), strict=True)
        stream = model.run(frames, pace, rng, adaptive=adaptive)
        return Seen(stream, receiver.rebuild(stream))


class Study:
    """What the benches and captures of one design share. Each part runs when first needed."""

    def __init__(self, setup: SensorSetup) -> None:
        self.setup, self.p, self.fit = setup, setup.parameters, Fit(Testbed(setup))
        self.light = Illumination.of(setup, pixel_floorplan(self.p.pixel()).area)

    @classmethod
    def of(cls, setup: SensorSetup) -> "Study":
        study: Study = setup.shared.setdefault("motion", cls(setup))
        return study

    def camera(self, rows: int, cols: int, *, noisy: bool = True) -> Camera:
        """The seed chooses a noisy one's chip."""
        model = self.fit.model
        if noisy:
            pattern = Pattern.draw(self.fit.mismatch, rows, cols, self.setup.random("chip"))
            model = replace(model, noise=self.fit.noise, pattern=pattern)
        return Camera(model, (rows, cols))

    @cached_property
    def array(self) -> ArrayRun:
        return ArrayRun.of(self.fit.bed, self.fit.model)

    @cached_property
    def checked(self) -> Findings:
        """The cross-check that every figure of the model is shown with."""
        run, model = self.array, self.fit.model
        caption = (
            f"{len(run.electrons)} frames of {run.bed.p.rows} x {run.bed.p.cols} pixels with all "
            "their periphery and the full size's loads. The fit used flashes on one column alone."
        )
        decisions = DECISIONS.measured(
            flags_unlike_model=int((run.stream.flags != run.modelled(model).flags).sum()),
            turns_unlike_flags=run.wrong_turns,
        )
        return agreement.agreement(run.cases(model), caption) | Findings(metrics=decisions)


def capture(setup: SensorSetup, scene: Scene) -> Captured:
    """Frame k is exposed to the scene from time k to k + 1. The last is forced, like the first."""
    study, p = Study.of(setup), setup.parameters
    readout = Readout(p)
    count = p.frames or (scene.frames if scene.frames > 1 else p.longest_integration + 1)
    white = study.light.electrons * readout.frame_time
    light = (white * scene.mean(at, at + 1, p.rows, p.cols) for at in range(count))
    camera = study.camera(p.rows, p.cols, noisy=p.noise)
    (flags, pd, cst), image = camera.see(
        light, count, readout, setup.random("frames") if p.noise else None
    )
    read = flags | (p.scan == "normal")
    shown = Pictures(
        title="Flags",
        caption="White pixels are read and reset. image.npy is rebuilt from flags.npy, out_pd.npy "
        "and out_cst.npy, which have NaN for a pixel that was skipped.",
        panels=[images.panel("Flags", flags)],
    )
    own = Findings(metrics=CAPTURED.measured(share_flagged=100 * flags.mean()), pictures=[shown])
    return Captured(
        frames=image,
        unit="e-",
        black=0.0,
        white=min(white, camera.model.response.full_well) or camera.model.response.full_well,
        findings=own | study.checked | readout.findings(),
        extra={
            "flags": flags,
            "out_pd": np.where(read, pd, np.nan),
            "out_cst": np.where(read, cst, np.nan),
        },
    )
