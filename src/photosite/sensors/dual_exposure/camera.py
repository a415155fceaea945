"""One simulated chip: light in; codes, flags and the linear image out."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from photosite import images
from photosite.circuits.dual_exposure_sensor import PAIR
from photosite.circuits.pixel import pixel_floorplan
from photosite.results import Findings, Panel, Pictures
from photosite.sensors import agreement
from photosite.sensors.captured import Captured
from photosite.sensors.converter import Converter, ConverterRow
from photosite.sensors.dual_exposure import check
from photosite.sensors.dual_exposure.blocks import Array, Blocks, SensorSetup
from photosite.sensors.dual_exposure.fit import Fit
from photosite.sensors.dual_exposure.model import Flags, Model, Noise, Pattern
from photosite.sensors.dual_exposure.readout import Readout
from photosite.sensors.dual_exposure.variation import Variation
from photosite.sensors.illumination import Illumination
from photosite.sensors.scenes import Scene
from photosite.sims.benches.figures import Figures
from photosite.sims.lazy import cached_property

DARK_SAMPLES = 1024
"""Of each column, for its black level."""
DECADES = 5
FIGURES = Figures(
    "transistor", flags_unlike_model=("", "Pixels of that array whose flag the model gets wrong")
)


class Frame(NamedTuple):
    codes: Array
    flags: Flags
    electrons: Array
    """Rebuilt from those two: the light, as the electrons that it frees in T1."""


@dataclass(frozen=True)
class Chip:
    """It is quiet without `noise`. Its user knows the nominal curves, and takes dark frames."""

    model: Model
    pattern: Pattern
    adcs: ConverterRow
    nominal: Array
    """The transitions of an ADC without mismatch."""
    size: tuple[int, int]
    noise: tuple[Noise, np.random.Generator] | None = None

    def _convert(self, long: Array, **light: Array | None) -> tuple[Array, Flags, Array]:
        levels, flags = self.model.read(long, **light, chip=self.pattern, noise=self.noise)
        rng = self.noise[1] if self.noise else None
        codes = self.adcs.convert(levels, np.arange(self.size[1]) // PAIR, rng)
        edges = np.concatenate([self.nominal[:1], self.nominal, self.nominal[-1:]])
        return codes, flags, ((edges[:-1] + edges[1:]) / 2)[codes.astype(np.intp)]

    @cached_property
    def _black(self) -> Array:
        """How far each column's mean in the dark lies from the nominal level."""
        dark = np.zeros(self.size)
        frames = [self._convert(dark)[2] for _ in range(-(-DARK_SAMPLES // self.size[0]))]
        return np.asarray(np.mean(frames, axis=(0, 1)) - self.model.read(dark[:1])[0][0])

    def see(self, long: Array, short: Array | None = None, before: Array | None = None) -> Frame:
        """One frame. The light is that of `Model.read`."""
        codes, flags, volts = self._convert(long, short=short, before=before)
        return Frame(codes, flags, self.model.rebuild(volts - self._black, flags))


class Camera:
    """Each part is simulated when it is first needed. The seed chooses the chip."""

    def __init__(self, setup: SensorSetup) -> None:
        self.setup, self.p, self.fit = setup, setup.parameters, Fit(Blocks(setup))
        self.variation = Variation(self.fit)
        self.light = Illumination.of(setup, pixel_floorplan(self.p.pixel()).area)

    @classmethod
    def of(cls, setup: SensorSetup) -> "Camera":
        camera: Camera = setup.shared.setdefault("camera", cls(setup))
        return camera

    @cached_property
    def converter(self) -> Converter:
        return Converter(self.setup, self.p.adc())

    def chip(
        self, model: Model, rows: int, cols: int, *, noise: bool = True, mismatch: bool = True
    ) -> Chip:
        """The same seed and size give the same chip, whatever the schedule."""
        pattern, adcs, frames = np.random.default_rng(abs(self.setup.conditions.seed)).spawn(3)
        row = self.converter.row(cols // PAIR, adcs if noise or mismatch else None)
        return Chip(
            model,
            self.variation.spread.drawn(rows, cols, pattern) if mismatch else Pattern(),
            row,
            self.converter.row(1, None).transitions[0],
            (rows, cols),
            (self.variation.noise, frames) if noise else None,
        )

    @cached_property
    def checked(self) -> check.Frame:
        return check.frame(self.fit.blocks, self.fit.quiet(self.fit.view()))

    @cached_property
    def agreement(self) -> Findings:
        """The cross-check that every figure of the model is shown with."""
        model, frame = self.fit.quiet(self.fit.view()), self.checked
        levels, flags = model.read(frame.electrons)
        black, white = model.steady([0, model.saturation])[0]
        errors = np.abs(levels - frame.levels) / (white - black)
        kinds = {"Dim pixels": errors[~frame.flags], "Bright pixels": errors[frame.flags]}
        cases = [
            agreement.Case(name, e.size, float(e.max())) for name, e in kinds.items() if e.size
        ]
        caption = (
            f"Five decades of light on {' x '.join(map(str, levels.shape))} pixels with all their "
            "periphery, whose lines have the load of the full size. The levels are those on the "
            "ADCs' hold capacitors. The fit used blocks alone, and other lights."
        )
        wrong = Findings(metrics=FIGURES.measured(flags_unlike_model=np.sum(flags != frame.flags)))
        return agreement.agreement(cases, caption) | wrong


def logarithmic(label: str, electrons: Array, white: float) -> Panel:
    """A picture of the `DECADES` under `white`."""
    decades = np.log10(np.maximum(electrons / white, 10.0**-DECADES))
    return images.panel(label, decades, black=-DECADES, white=0, gamma=False)


def capture(setup: SensorSetup, scene: Scene) -> Captured:
    """Frame k ends its two exposures at time k + 1. Its values are the rebuilt electrons."""
    camera, p = Camera.of(setup), setup.parameters
    view = Readout(p)
    model = camera.fit.model(view)
    chip = camera.chip(model, p.rows, p.cols, noise=p.noise, mismatch=p.noise)
    white = camera.light.electrons * view.long_exposure
    lengths = np.array([view.short_exposure, view.short_exposure + view.long_exposure])
    frames, before = [], None
    for end in range(1, (p.frames or scene.frames) + 1):
        middle, start = end - lengths / view.frame_time
        long = white * scene.mean(max(start, end - 1), middle, p.rows, p.cols)
        frames.append(chip.see(long, white * scene.mean(middle, end, p.rows, p.cols), before))
        before = long
    codes, flags, electrons = (np.array(each) for each in zip(*frames, strict=True))
    top = min(white, model.saturation) or model.pixel.knee
    pictures = Pictures(
        title="Values and flags",
        caption="codes.npy and flags.npy hold what the pins give. The image is rebuilt from them.",
        panels=[
            images.panel("Codes", codes, white=2 ** p.adc().bits - 1, gamma=False),
            images.panel("Flags", flags),
            logarithmic(f"Image, over {DECADES} decades", electrons, top),
        ],
    )
    findings = Findings(pictures=[pictures]) | camera.agreement | camera.converter.findings()
    findings |= view.findings()
    extra = {"codes": codes.astype(np.uint16), "flags": flags}
    return Captured(electrons, "e-", 0.0, top, findings, extra)
