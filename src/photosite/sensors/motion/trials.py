"""Adaptive against fixed integration, on a moving letter T and on a partly very bright scene."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from photosite import images
from photosite.measure.image import edge_width, psnr
from photosite.results import Findings, Pictures, Plot, Series, Table
from photosite.sensors.motion.camera import CHECK_UNITS, Study
from photosite.sensors.motion.model import Array
from photosite.sensors.motion.readout import Readout
from photosite.sensors.motion.testbed import SensorSetup
from photosite.sensors.scenes import patterns
from photosite.sims.bench import Bench
from photosite.sims.benches.figures import Figures

SIDE = 32
"""The trials use a field of the paper's size, whatever the design's."""
T_FRAMES, T_EXPOSURE = 65, 8
"""The T is as bright as a fixed integration of `T_EXPOSURE` frames allows."""
BEAM, STILL = np.s_[8:12], np.r_[:8, 24:32]
"""The rows of the T's beam, and those that it never enters."""
BRIGHTEST = 0.9
"""Of a full well in each frame, for the bright scene's white."""
TOLERANCE = 0.1
MODES = {"": "adaptive", "_short": "a fixed integration of one frame", "_long": "a long fixed one"}


def _figures(**figures: tuple[str, str]) -> Figures:
    return Figures(
        "model",
        **{
            f"{name}{suffix}": (unit, f"{meaning}: {mode}")
            for name, (unit, meaning) in figures.items()
            for suffix, mode in MODES.items()
        },
    )


MOVING = _figures(
    blur=("pixels", "10% to 90% of the moving T's edges"),
    still_snr=("dB", "Signal over temporal noise where the T never comes"),
    share_read=("%", "Of all pixels and frames of the moving T"),
)
BRIGHT = _figures(
    dynamic_range=("dB", "The brightest light rebuilt within 10%, over temporal dark noise"),
    dim_snr=("dB", "Signal over temporal noise, three to four decades below white"),
    bright_share_read=("%", "Of all pixels and frames of the partly very bright scene"),
)


class Outcome(NamedTuple):
    """Without the first frame, which is always forced."""

    image: Array
    flags: Array
    noise: Array
    """The difference of two runs of the same chip, over √2."""

    def snr(self, where: NDArray[Any]) -> float:
        """Decibels, of these rows or of the pixels in this mask."""
        return 20 * math.log10(abs(self.image[:, where].mean()) / self.noise[:, where].std())


@dataclass(frozen=True)
class Trial:
    study: Study
    long: int
    """Frames of the long fixed integration."""

    @property
    def labels(self) -> list[str]:
        return ["Adaptive", "Fixed, 1 frame", f"Fixed, {self.long} frames"]

    def outcomes(self, light: Array) -> list[Outcome]:
        """For each of the `MODES`."""
        study, p, found = self.study, self.study.p, []
        camera, rng = study.camera(SIDE, SIDE), study.setup.random("trials")
        for adaptive, longest in ((True, p.longest_integration), (False, 1), (False, self.long)):
            mode = p.model_copy(update={"adaptive": adaptive, "longest_integration": longest})
            runs = [camera.see(light, len(light), Readout(mode), rng) for _ in range(2)]
            one, other = (each.image[1:] for each in runs)
            flags = runs[0].stream.flags[1:].astype(float)
            found.append(Outcome(one, flags, (one - other) / math.sqrt(2)))
        return found

    def findings(
        self,
        title: str,
        figures: Figures,
        columns: Mapping[str, tuple[str, str, Sequence[float | str]]],
        note: str,
    ) -> Findings:
        """`columns` has each heading's metric, if it has one, its unit, and its value by mode.

        Text in place of a value says why it could not be measured.
        """
        table = Table(
            title=title,
            columns=["Integration", *columns],
            units=["", *(unit for _, unit, _ in columns.values())],
            rows=[
                [label, *(values[at] for _, _, values in columns.values())]
                for at, label in enumerate(self.labels)
            ],
            caption=f"{SIDE} x {SIDE} pixels of one chip, with noise and mismatch. {note}",
        )
        values = {
            f"{name}{suffix}": value
            for name, _, by_mode in columns.values()
            for suffix, value in zip(MODES, by_mode, strict=True)
        }
        metrics = figures.measured(**{k: x for k, x in values.items() if not isinstance(x, str)})
        reasons = {k: x for k, x in values.items() if isinstance(x, str)}
        return Findings(metrics=metrics, unmeasured=reasons, tables=[table]) | self.study.checked


def blur(frames: Array) -> float:
    """The mean width of both edges of the T's beam, which wraps around the field."""
    widths = []
    for profile in frames[:, BEAM].mean(axis=1):
        centre = -np.angle(np.fft.rfft(profile)[1]) / (2 * np.pi) * SIDE
        centred = np.roll(profile, SIDE // 2 - round(centre))
        widths += [edge_width(half) for half in np.split(centred, 2)]
    return float(np.mean(widths))


def _moving_t(setup: SensorSetup) -> Findings:
    trial, scene = Trial(Study.of(setup), T_EXPOSURE), patterns.moving_t()
    white = trial.study.fit.response.full_well / T_EXPOSURE
    light = white * np.array([scene.mean(at, at + 1, SIDE, SIDE) for at in range(T_FRAMES)])
    found = trial.outcomes(light)
    columns = {
        "Blur": ("blur", "pixels", [blur(each.image) for each in found]),
        "SNR where still": ("still_snr", "dB", [each.snr(STILL) for each in found]),
        "PSNR against the scene": (
            "",
            "dB",
            [psnr(each.image, light[1:], white) for each in found],
        ),
        "Pixels read": ("share_read", "%", [100 * each.flags.mean() for each in found]),
    }
    note = (
        f"The T moves a pixel a frame, and nearly fills a pixel in {T_EXPOSURE} frames. "
        f"The scene's own edges measure {blur(light):.2f} pixels."
    )
    shown = np.s_[:SIDE]
    panels = [images.panel("Scene", light[1:][shown], white=white)]
    panels += [
        images.panel(label, each.image[shown], white=white)
        for label, each in zip(trial.labels, found, strict=True)
    ]
    panels.append(images.panel("Adaptive: flags", found[0].flags[shown]))
    pictures = Pictures(title="A moving T, rebuilt from outputs and flags", panels=panels)
    return trial.findings("A moving T", MOVING, columns, note) | Findings(pictures=[pictures])


def _high_contrast(setup: SensorSetup) -> Findings:
    trial = Trial(Study.of(setup), setup.parameters.longest_integration)
    white = BRIGHTEST * trial.study.fit.response.full_well
    scene = patterns.high_contrast().at(0, SIDE, SIDE)
    light = np.broadcast_to(white * scene, (trial.long + 1, SIDE, SIDE))
    found, darks = trial.outcomes(light), trial.outcomes(0 * light)
    errors = [np.sqrt(np.mean((each.image / light[1:] - 1) ** 2, axis=0)) for each in found]
    ranges: list[float | str] = [
        20 * math.log10(light[0][error <= TOLERANCE].max() / dark.noise.std())
        if error.min() <= TOLERANCE
        else f"no pixel was rebuilt within {TOLERANCE:.0%}"
        for error, dark in zip(errors, darks, strict=True)
    ]
    dim = (scene > 1e-4) & (scene <= 1e-3)
    columns: dict[str, tuple[str, str, Sequence[float | str]]] = {
        "Dynamic range": ("dynamic_range", "dB", ranges),
        "SNR where dim": ("dim_snr", "dB", [each.snr(dim) for each in found]),
        "Pixels within 10%": ("", "%", [100 * np.mean(each <= TOLERANCE) for each in errors]),
        "Pixels read": ("bright_share_read", "%", [100 * each.flags.mean() for each in found]),
    }
    note = "The scene is still and spans five decades. White nearly fills a pixel in one frame."
    panels = [
        images.panel(
            label,
            np.log10((values / white).clip(1e-9)),
            black=-patterns.DECADES,
            white=0,
            gamma=False,
        )
        for label, values in (
            ("Scene", light[0]),
            *zip(trial.labels, (each.image[-1] for each in found), strict=True),
        )
    ]
    panels.append(images.panel("Adaptive: flags", found[0].flags[:SIDE]))
    title = "A partly very bright scene"
    pictures = Pictures(title=f"{title}, on a logarithmic scale", panels=panels)
    plot = _error_plot(trial, light[0], errors)
    return trial.findings(title, BRIGHT, columns, note) | Findings(
        pictures=[pictures], plots=[plot]
    )


def _error_plot(trial: Trial, light: Array, errors: list[Array]) -> Plot:
    groups = np.array_split(np.argsort(light, axis=None), 4 * patterns.DECADES)

    def grouped(values: Array) -> list[float]:
        return [float(np.sqrt(np.mean(values.ravel()[group] ** 2))) for group in groups]

    return Plot(
        title="Error of the rebuilt light",
        x_label="Light in a frame",
        x_unit="e-",
        y_label="RMS error",
        y_unit="%",
        log_x=True,
        log_y=True,
        series=[
            Series(label=label, x=grouped(light), y=grouped(100 * error))
            for label, error in zip(trial.labels, errors, strict=True)
        ],
    )


BENCHES = (
    Bench("moving_t", _moving_t, MOVING.units | CHECK_UNITS, in_sweeps=False),
    Bench("high_contrast", _high_contrast, BRIGHT.units | CHECK_UNITS, in_sweeps=False),
)
