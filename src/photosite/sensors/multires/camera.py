"""One simulated chip at full size: light in, values out."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from photosite.circuits.pixel import pixel_floorplan
from photosite.results import Findings
from photosite.sensors.agreement import Case, agreement
from photosite.sensors.captured import Captured
from photosite.sensors.converter import Converter, ConverterRow
from photosite.sensors.illumination import Illumination
from photosite.sensors.mismatch import Chip
from photosite.sensors.multires import check
from photosite.sensors.multires.blocks import Array, Blocks, Lines, SensorSetup
from photosite.sensors.multires.fit import KERNELS, Fit
from photosite.sensors.multires.model import Model
from photosite.sensors.multires.readout import Readout
from photosite.sensors.scenes import Scene
from photosite.sims.lazy import cached_property


class Camera:
    """Each part is simulated when it is first needed. The seed chooses the chip."""

    def __init__(self, setup: SensorSetup) -> None:
        self.setup, self.p, self.fit = setup, setup.parameters, Fit(Blocks(setup))
        self.light = Illumination.of(setup, pixel_floorplan(self.p.pixel()).area)
        self.unit = "V" if self.p.output == "analog" else "LSB"
        self._checked: dict[Readout, check.Frame] = {}

    @classmethod
    def of(cls, setup: SensorSetup) -> "Camera":
        camera: Camera = setup.shared.setdefault("camera", cls(setup))
        return camera

    @cached_property
    def quiet(self) -> Model:
        return self.fit.model(self.fit.full_lines)

    @cached_property
    def noisy(self) -> Model:
        chip = Chip.draw(self.fit.spread, self.p.rows, self.p.cols, self.setup.random("chip"))
        return self.quiet.of_chip(self.fit.noise, chip)

    @cached_property
    def converter(self) -> Converter | None:
        return Converter(self.setup, self.p.adc()) if self.p.output == "adc" else None

    @cached_property
    def _ideal_adcs(self) -> ConverterRow | None:
        return self.converter.row(self.p.cols, None) if self.converter else None

    @cached_property
    def _real_adcs(self) -> ConverterRow | None:
        return (
            self.converter.row(self.p.cols, self.setup.random("adcs")) if self.converter else None
        )

    def read(
        self,
        electrons: Array,
        view: Readout,
        rng: np.random.Generator | None,
        exposure: float | None = None,
    ) -> Array:
        """The output by block. Without `rng` there is neither noise nor mismatch."""
        model, adcs = (self.noisy, self._real_adcs) if rng else (self.quiet, self._ideal_adcs)
        volts = model.read(electrons, view, rng, exposure)
        return adcs.convert(volts, np.asarray(view.block_cols), rng) if adcs else volts

    def see(self, light: Array, view: Readout, rng: np.random.Generator | None) -> Array:
        """One frame of a scene whose white is 1."""
        return self.read(light * (self.light.electrons * view.exposure), view, rng)

    def flat(self, electrons: ArrayLike, view: Readout) -> Array:
        """The output for even charges, with the exposure's dark current."""
        charge = np.asarray(electrons) + self.quiet.column.dark_current * view.exposure
        volts = self.quiet.flat(charge, view.p.kernel_rows, view.p.kernel_cols)
        adcs = self._ideal_adcs
        return adcs.convert(volts, np.zeros(1, dtype=np.int64)) if adcs else volts

    def range(self, view: Readout) -> tuple[float, float]:
        """The outputs in the dark and at full well."""
        black, white = self.flat([0, self.quiet.full_well], view)
        return float(black), float(white)

    def checked(self, views: Sequence[Readout]) -> list[check.Frame]:
        """These views of the small array in ngspice. `agreement` then covers them too."""
        new = [view for view in dict.fromkeys(views) if view not in self._checked]
        found = check.frames(self.fit.blocks, self.fit.model(Lines()), new)
        self._checked |= dict(zip(new, found, strict=True))
        return [self._checked[view] for view in views]

    @property
    def agreement(self) -> Findings:
        """The cross-check that every figure of the model is shown with."""
        small = self.fit.blocks.p
        self.checked(check.quick_views(small))
        cases = [
            Case(_name(view), frame.simulated.size, frame.error)
            for view, frame in self._checked.items()
        ]
        fitted = ", ".join(f"{n} x {m}" for n, m in KERNELS if (n, m) in self.fit.kernels)
        caption = (
            f"Random scenes from dark to past full well, on {small.rows} x {small.cols} pixels "
            f"with all their periphery. The fit used blocks alone, flat fields, and kernels of "
            f"{fitted}."
        )
        if not self.converter:
            return agreement(cases, caption)
        caption += " The levels are those at the ADCs' inputs."
        return agreement(cases, caption) | self.converter.findings()


def _name(view: Readout) -> str:
    p = view.p
    return (
        f"Kernel {p.kernel_rows} x {p.kernel_cols} from row {p.window_top}, column {p.window_left}"
    )


def capture(setup: SensorSetup, scene: Scene) -> Captured:
    """Frame k is exposed to the scene from time k to k + 1."""
    camera, p = Camera.of(setup), setup.parameters
    view, rng = Readout(p), setup.random("frames") if p.noise else None
    frames = [
        camera.see(scene.mean(index, index + 1, p.rows, p.cols), view, rng)
        for index in range(p.frames or scene.frames)
    ]
    black, white = camera.range(view)
    findings = camera.agreement | view.findings()
    return Captured(np.array(frames), camera.unit, black, white, findings)
