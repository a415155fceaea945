"""A noisy 128 x 128 frame of the fitted model against NumPy's own random numbers.

Run `python benchmarks/capture.py`. The reference draws one Poisson and one normal number for each
pixel, with the same means. It exits with 1 if a frame takes over 10 times as long.
"""

import sys
import timeit

from photosite.design import load_design
from photosite.flow.simulation import bench_setup
from photosite.sensors.multires.camera import Camera
from photosite.sensors.multires.readout import Readout
from photosite.sensors.scenes import open_scene
from photosite.sims.deck import Conditions
from photosite.sims.runner import Ngspice

TARGET = 10
REPEATS, FRAMES = 20, 10


def main() -> int:
    design = load_design("multires_sensor")
    with Ngspice(design.process, cache=True) as simulator:
        camera = Camera(bench_setup(design, Conditions(), simulator, post_layout=True))
        p, rng = camera.p, camera.setup.random("frames")
        view, light = Readout(p), open_scene("portrait").at(0, p.rows, p.cols)
        camera.see(light, view, rng)
    means = light * camera.light.electrons * view.exposure
    ours, numpy = (
        min(timeit.repeat(work, repeat=REPEATS, number=FRAMES)) / FRAMES
        for work in (
            lambda: camera.see(light, view, rng),
            lambda: (rng.poisson(means), rng.standard_normal(means.shape)),
        )
    )
    print(f"A frame with noise                  {ours * 1e3:8.2f} ms")
    print(f"NumPy's Poisson and normal numbers  {numpy * 1e3:8.2f} ms")
    print(f"Ratio, which must be {TARGET} or less     {ours / numpy:8.1f}")
    return int(ours / numpy > TARGET)


if __name__ == "__main__":
    sys.exit(main())
