"""High-contrast scenes through the model, with and without the second exposure."""

import numpy as np

from photosite import images
from photosite.results import Findings, Pictures
from photosite.sensors.dual_exposure.blocks import SensorSetup
from photosite.sensors.dual_exposure.camera import DECADES, Camera, logarithmic
from photosite.sensors.scenes import open_scene
from photosite.sims.bench import Bench
from photosite.sims.benches.figures import Figures

SCENE = Figures(
    "model",
    rebuild_error=("%", "Median error of the scene's rebuilt light, from a tenth of the knee up"),
    clipped_share=("%", "Of that scene's pixels, those that one exposure saturates"),
)


def _scene(setup: SensorSetup) -> Findings:
    camera, p = Camera.of(setup), setup.parameters
    dual = camera.fit.model(camera.fit.view())
    single = camera.fit.inner(camera.fit.view(second_exposure=False))
    white = 0.9 * dual.saturation
    pictures, lights = [], []
    bands, portrait = (open_scene(x).at(0, p.rows, p.cols) for x in ("high_contrast", "portrait"))
    # The left half of the photograph lies in deep shade.
    shade = np.where(np.arange(p.cols) < p.cols // 2, 0.005, 1)
    for title, scene in (
        ("Five decades", bands),
        ("A photograph, half in shade", portrait * shade),
    ):
        light = white * scene
        one, two = (camera.chip(each, p.rows, p.cols).see(light) for each in (single, dual))
        shown = {"Scene": light, "One exposure": one.electrons, "Two exposures": two.electrons}
        panels = [logarithmic(label, values, white) for label, values in shown.items()]
        pictures.append(
            Pictures(
                title=f"{title}, with and without the second exposure",
                caption=f"Grey is the logarithm of the light, over {DECADES} decades.",
                panels=[*panels, images.panel("Flags", two.flags)],
            )
        )
        lights.append((light, two.electrons))
    light, rebuilt = lights[0]
    lit = light > dual.pixel.knee / 10
    metrics = SCENE.measured(
        rebuild_error=100 * np.median(np.abs(rebuilt[lit] / light[lit] - 1)),
        clipped_share=100 * np.mean(light > single.saturation),
    )
    return Findings(metrics=metrics, pictures=pictures)


BENCH = Bench("scene", _scene, SCENE.units, in_sweeps=False, needs_layout=True)
