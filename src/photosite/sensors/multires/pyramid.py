"""What the sensor is for: a scene at every resolution, and a coarse search for a window."""

import numpy as np

from photosite import images
from photosite.circuits.multires_sensor import MultiresSensorParameters
from photosite.measure.image import block_means, rms_error
from photosite.results import Findings, Pictures, Table
from photosite.sensors import agreement
from photosite.sensors.multires.blocks import Array, SensorSetup
from photosite.sensors.multires.camera import Camera
from photosite.sensors.multires.readout import Readout
from photosite.sensors.scenes import open_scene
from photosite.sims.bench import Bench
from photosite.sims.benches.figures import Figures

LARGEST_KERNEL = 16
SEARCH_KERNEL = 8
WHITE = 0.9
"""Of full well, in these benches, whatever the design's light."""
TARGET_PLACE, TARGET_RADIUS, BACKGROUND = (0.3, 0.72), 0.025, 0.35
"""The search's bright spot, in shares of the array, on a dimmed photograph."""
PYRAMID = Figures(
    "model",
    pyramid_error=("%", "Largest RMS distance of a level from exact block means, of full scale"),
)
SEARCH = Figures(
    "model",
    search_error=("pixel", "From the spot's centroid in the window to its true place"),
    search_speedup=("", "A full frame's readout over that of a coarse frame and the window"),
)


def kernels(p: MultiresSensorParameters) -> list[int]:
    """The sides of the pyramid's square blocks."""
    return [1 << level for level in range(min(p.rows, p.cols, LARGEST_KERNEL).bit_length())]


def _shares(camera: Camera, light: Array, view: Readout, rng: np.random.Generator | None) -> Array:
    """A frame, less a dark one if there is noise, as shares of the kernel's full scale."""
    black, white = camera.range(view)
    electrons = light * WHITE * camera.quiet.full_well
    dark = camera.read(0 * electrons, view, rng) if rng else black
    return (camera.read(electrons, view, rng) - dark) / (white - black)


def _pyramid(setup: SensorSetup) -> Findings:
    camera, p = Camera.of(setup), setup.parameters
    light, rng = open_scene("portrait").at(0, p.rows, p.cols), camera.setup.random("pyramid")
    finest = _shares(camera, light, Readout(p.viewing()), None)
    rows: list[list[str | float]] = []
    ours, exact = [], []
    for side in kernels(p):
        view, means = Readout(p.viewing((side, side))), block_means(finest, side, side)
        quiet, noisy = (_shares(camera, light, view, each) for each in (None, rng))
        label = f"{means.shape[0]} x {means.shape[1]}"
        rows.append([label, *(100 * rms_error(x, means) for x in (quiet, noisy))])
        ours.append(images.panel(label, noisy))
        exact.append(images.panel(label, means))
    table = Table(
        title="The pyramid against exact block means",
        columns=["Resolution", "RMS error without noise", "With noise and mismatch"],
        units=["", "%", "%"],
        rows=rows,
        caption="The means are of the sensor's own quiet frame in full. Each level is scaled to "
        "its own full scale, and a noisy one has a dark frame subtracted.",
    )
    return camera.agreement | Findings(
        metrics=PYRAMID.measured(pyramid_error=max(float(row[-1]) for row in rows)),
        tables=[table],
        pictures=[
            Pictures(title="The pyramid, from the sensor", panels=ours),
            Pictures(title="Exact block means", panels=exact),
        ],
    )


def _search(setup: SensorSetup) -> Findings:
    camera, p = Camera.of(setup), setup.parameters
    shape, rng = np.array([p.rows, p.cols]), camera.setup.random("search")
    place, centres = shape * TARGET_PLACE, np.moveaxis(np.indices(shape.tolist()), 0, -1) + 0.5
    radius = max(1.0, TARGET_RADIUS * shape.min())
    spot = np.clip(radius + 0.5 - np.linalg.norm(centres - place, axis=-1), 0, 1)
    light = np.maximum(spot, BACKGROUND * open_scene("portrait").at(0, p.rows, p.cols))

    side = min(SEARCH_KERNEL, max(1, int(shape.min()) // 4))
    coarse_view = Readout(p.viewing((side, side)))
    before = _shares(camera, np.where(spot > 0, 0, light), coarse_view, rng)
    coarse = _shares(camera, light, coarse_view, rng)
    block = np.array(np.unravel_index((coarse - before).argmax(), coarse.shape))
    size = np.minimum(3 * side, shape)
    corner = np.clip((block - 1) * side, 0, shape - size)
    (top, left), (height, width) = corner.tolist(), size.tolist()
    window_view = Readout(p.viewing(corner=(top, left), size=(height, width)))
    window = _shares(camera, light, window_view, rng)

    weights = np.clip(window - (BACKGROUND + 1) / 2 * window.max(), 0, None)
    inside = centres[top : top + height, left : left + width]
    found = np.tensordot(weights, inside) / weights.sum()
    both = coarse_view.frame_time + window_view.frame_time
    metrics = SEARCH.measured(
        search_error=float(np.linalg.norm(found - place)),
        search_speedup=Readout(p.viewing()).frame_time / both,
    )
    box = [(top / side, left / side, height / side, width / side, "window")]
    pictures = Pictures(
        title="A coarse search, and then its window in full",
        panels=[
            images.panel("Scene", light),
            images.panel(f"Blocks of {side} x {side}", coarse, notes=box),
            images.panel(f"{height} x {width} from row {top}, column {left}", window),
        ],
        caption="A spot appears. The block that changes most between two coarse frames is read "
        "with its neighbours.",
    )
    return camera.agreement | Findings(metrics=metrics, pictures=[pictures])


BENCHES = (
    Bench("pyramid", _pyramid, PYRAMID.units | agreement.FIGURES.units, in_sweeps=False),
    Bench("search", _search, SEARCH.units | agreement.FIGURES.units, in_sweeps=False),
)
