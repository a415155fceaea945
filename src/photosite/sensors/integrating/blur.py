"""Motion blur, against conversion after integration by the same pixels and converter."""

import numpy as np

from photosite import images
from photosite.circuits.integrating_adc_sensor import plan
from photosite.measure.image import edge_width
from photosite.results import Findings, Pictures, Plot, Table
from photosite.sensors import agreement, caveats, fill
from photosite.sensors.integrating.blocks import SensorSetup
from photosite.sensors.integrating.camera import Camera, arrivals
from photosite.sensors.integrating.model import CODES, Codes, Model
from photosite.sensors.scenes import Scene, patterns
from photosite.sims.bench import Bench
from photosite.sims.benches.figures import Figures
from photosite.sims.benches.stimulus import series

SPEEDS = (12, 120)
"""Pixels a frame."""
WAYS = {"During integration": False, "After integration": True}
LINE = 1024
"""Pixels. The sensor itself is narrower than one frame's travel."""
INSIDE_BAR = 5 * LINE // 16
SHOWN_ROWS, SHOWN_COLS, SHOWN_FRAMES = 64, 320, 8
FIGURES = Figures(
    "model",
    **{
        f"blur_{speed}{suffix}": ("", f"Pixels from 10% to 90% of an edge at {speed} a frame{way}")
        for speed in SPEEDS
        for suffix, way in (("", ""), ("_after", ", converted after integration"))
    },
    blur_ratio=("", "During over after integration, at the speed where that is larger"),
)


def _codes(model: Model, scene: Scene, rows: int, cols: int) -> dict[str, Codes]:
    """White is the highest code, and there is neither noise nor dark current."""
    white = (CODES - 1) * model.line()[0]
    frames = [white * arrivals(scene, frame, rows, cols) for frame in range(scene.frames)]
    return {
        way: np.array([model.convert(each, 0, after=after).codes for each in frames])
        for way, after in WAYS.items()
    }


def bar_profiles(model: Model, speed: float) -> dict[str, Codes]:
    found = _codes(model, patterns.moving_bar(speed, frames=1), 1, LINE)
    return {way: codes.ravel() for way, codes in found.items()}


def blur(profile: Codes) -> float:
    """The mean width of the bar's two edges."""
    return (edge_width(profile[:INSIDE_BAR]) + edge_width(profile[INSIDE_BAR:])) / 2


def _pictures(model: Model, speed: int) -> Pictures:
    scene, shape = patterns.moving_t(speed, SHOWN_FRAMES), (SHOWN_ROWS, SHOWN_COLS)
    light = np.array([scene.at(frame, *shape) for frame in range(scene.frames)])
    found = _codes(model, scene, *shape)
    return Pictures(
        title=f"A letter at {speed} pixels a frame",
        caption=f"The model, on {SHOWN_COLS} x {SHOWN_ROWS} pixels without noise.",
        panels=[
            images.panel("The scene as the exposure starts", light),
            *(images.panel(way, codes, white=CODES - 1) for way, codes in found.items()),
        ],
    )


def _beside_the_paper(camera: Camera, widths: dict[str, float]) -> Table:
    p = camera.p
    alone, together = (each.value for each in fill.geometry(plan, p).values())
    blurs: list[list[str | float]] = [
        [
            f"Blur at {speed} pixels a frame",
            "Less than after integration, in pictures",
            f"{widths[f'blur_{speed}']:.1f} pixels, against {widths[f'blur_{speed}_after']:.1f}",
        ]
        for speed in SPEEDS
    ]
    return Table(
        title="Beside the paper",
        columns=["Figure", "Hamamoto and co-authors", "photosite"],
        units=["", "", ""],
        rows=[
            ["Array", "32 x 16", f"{p.cols} x {p.rows} at {p.pitch:g} µm"],
            ["Fill", "41.2%", f"{alone:.1%}, and {together:.1%} with the memory"],
            ["Supply", "5 V", f"{p.control_supply:g} V logic, {p.supply:g} V pixels"],
            ["Outputs", "8 bits and analog", "8 bits and analog"],
            ["Reference levels", "8", "6, and binary capacitors; 4 trims, set for each die"],
            *blurs,
        ],
    )


def _measure(setup: SensorSetup) -> Findings:
    camera = Camera.of(setup)
    model = camera.fit.full
    profiles = {speed: bar_profiles(model, speed) for speed in SPEEDS}
    widths = {
        f"blur_{speed}{'_after' * WAYS[way]}": blur(profile)
        for speed, found in profiles.items()
        for way, profile in found.items()
    }
    ratio = max(widths[f"blur_{speed}"] / widths[f"blur_{speed}_after"] for speed in SPEEDS)
    shown = np.arange(LINE // 16, 9 * LINE // 16)
    plot = Plot(
        title=f"A bar that moves right by {SPEEDS[-1]} pixels a frame",
        x_label="Column",
        x_unit="",
        y_label="Code",
        y_unit="",
        series=[series(way, shown, codes[shown]) for way, codes in profiles[SPEEDS[-1]].items()],
        caption="The high bits see an eighth of the travel. The steps are where later reads "
        "disagree with them.",
    )
    return camera.agreement | Findings(
        metrics=FIGURES.measured(**widths, blur_ratio=ratio),
        tables=[_beside_the_paper(camera, widths)],
        notes=[*caveats.NOTES, caveats.NOT_EMVA],
        plots=[plot],
        pictures=[_pictures(model, speed) for speed in SPEEDS],
    )


BENCH = Bench("blur", _measure, FIGURES.units | agreement.FIGURES.units, in_sweeps=False)
