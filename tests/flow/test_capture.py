"""The flow of a sensor, on a toy: a row of inverters, whose `capture` scales by a trip point."""

import json
from typing import Annotated

import numpy as np
import pytest
from PIL import Image
from typer.testing import CliRunner

import photosite
from photosite.circuits.gates import inverter
from photosite.circuits.netlist import Circuit, Instance
from photosite.circuits.parameters import Parameters, drawn
from photosite.circuits.pixel import PixelParameters
from photosite.cli import app
from photosite.flow.simulation import bench_setup
from photosite.layouts import pixel
from photosite.layouts.buses import Bus
from photosite.layouts.column import Column, half_width
from photosite.layouts.export import to_component
from photosite.layouts.rows import centred_rows
from photosite.results import Findings, Metric
from photosite.sensors.captured import Captured
from photosite.sims.bench import Bench
from photosite.sims.deck import Conditions
from photosite.sims.pool import LocalPool
from photosite.sweep import sweep

STAGE = Circuit(
    ("a", "y", "vdd", "vss"),
    (*inverter("first", input="a", output="mid"), *inverter("second", input="mid", output="y")),
)
PINS = {"a": "input", "y": "output", "vdd": "power", "vss": "ground"}


class ToyParameters(Parameters):
    """A chain of `rows` buffers."""

    pitch: Annotated[float, drawn(3, 20)] = 12.0
    rows: int = 2
    cols: int = 5


def circuit(p):
    nets = ["a", *(f"link{row}" for row in range(1, p.rows)), "y"]
    stages = (
        Instance(name=f"s{i}", cell="stage", circuit=STAGE, nets=(*nets[i : i + 2], "vdd", "vss"))
        for i in range(p.rows)
    )
    return Circuit(tuple(PINS), tuple(stages))


def layout(p):
    half = half_width(p.pitch)
    bands = [Bus("vss"), Bus("vdd"), *centred_rows(list(circuit(p).flattened().devices), half)]
    column = Column(
        family="toy", pitch=p.pitch, half=half, bands=bands, bottom_pins=["a"], top_pins=["y"]
    )
    return to_component(column.draw())


def inner_level(setup):
    lines = [setup.instance(), "vdd vdd 0 1.8", "va a 0 0"]
    volts = setup.run(setup.deck("level", lines, ".op", ["v(xdut.s0_mid)"]))["v(xdut.s0_mid)"][0]
    return Findings(metrics={"level": Metric(value=volts, unit="V", basis="transistor")})


def take(setup, scene):
    found, p = inner_level(setup), setup.parameters
    white = found.metrics["level"].value
    light = np.array([scene.at(time, p.rows, p.cols) for time in range(scene.frames)])
    return Captured(white * light, "V", 0, white, found, extra={"flags": light > 0.5})


TOY = photosite.Kind(
    name="toy",
    parameters=ToyParameters,
    circuit=circuit,
    layout=layout,
    benches=(Bench("level", inner_level, {"level": "V"}),),
    is_one_tile=False,
    sensitive_nets=lambda _: ("s0_mid",),
    specimen=lambda p: p.model_copy(update={"rows": 1}),
    pins=lambda _: PINS,
    capture=take,
)
CODES = np.uint8([[0, 30, 60, 90, 120], [150, 180, 210, 240, 255]])


@pytest.fixture(autouse=True)
def _registered(monkeypatch, tmp_path):
    monkeypatch.setattr("photosite.catalog._kinds", photosite.kinds())
    monkeypatch.setenv("PHOTOSITE_CACHE", str(tmp_path / "cache"))
    photosite.register(TOY)


def transistors(path):
    return path.read_text().count("sky130_fd_pr__")


def test_the_command_gives_the_scene_back(tmp_path):
    scene, out = tmp_path / "ma scène.png", tmp_path / "out"
    Image.fromarray(CODES).save(scene)
    done = CliRunner().invoke(app, ["capture", "toy", str(scene), "--out", str(out), "--json"])
    assert done.exit_code == 0, done.output
    facts = json.loads(done.stdout)["provenance"]
    assert (facts["scene"], facts["post_layout"]) == (scene.name, True)
    with Image.open(out / "image.png") as image:
        assert (np.asarray(image) == CODES).all()
    raw = np.load(out / "image.npy")
    assert raw.shape == np.load(out / "flags.npy").shape == (2, 5)
    assert raw[1, 4] == pytest.approx(1.8, abs=1e-3)
    assert "small array with rows = 1" in (out / "toy.pex.spice").read_text().splitlines()[0]
    assert "small array with rows = 1" in (out / "report.md").read_text()
    assert (out / "figures/capture_2.png").is_file()


def test_a_second_capture_neither_extracts_nor_simulates(tmp_path, monkeypatch):
    first = photosite.capture("toy", "flat", tmp_path / "first")

    def forbidden(*_, **__):
        raise photosite.ToolError("slow work")

    monkeypatch.setattr(LocalPool, "run", forbidden)
    with pytest.raises(photosite.ToolError, match="slow work"):
        photosite.capture("toy", "flat", tmp_path, corner="ss")
    monkeypatch.setattr("photosite.flow.physical.extract", forbidden)
    second = photosite.capture("toy", "moving_bar", tmp_path, seed=5)
    assert (second.metrics, second.tables) == (first.metrics, first.tables)
    assert np.load(tmp_path / "image.npy").shape == (16, 2, 5)
    assert (tmp_path / "decks/level_post_layout.spice").is_file()
    with Image.open(tmp_path / "image.png") as image:
        assert image.n_frames == 16
    with pytest.raises(photosite.ToolError, match="slow work"):
        photosite.capture("toy", "flat", tmp_path, cache=False)
    with pytest.raises(photosite.ToolError, match="slow work"):
        photosite.capture(photosite.load_design("toy", {"pitch": 13}), "flat", tmp_path)


@pytest.mark.parametrize(
    ("design", "scene", "message"),
    [
        ("pixel", "flat", "a pixel is not a sensor. Allowed: .*toy"),
        ("toy", "nowhere.png", "nowhere.png: cannot be read"),
        ("toy", np.array([[[0.0, 0]], [[0, -1]]]), "frame 1: holds the value -1"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(design, scene, message, tmp_path):
    with pytest.raises(photosite.InputError, match=message):
        photosite.capture(design, scene, tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_run_checks_the_full_size_and_simulates_the_specimen(tmp_path):
    results = photosite.run("toy", tmp_path)
    assert results.passed and results.post_layout.metrics["level"].value > 1.79
    assert (tmp_path / "toy.spice").read_text().count("\nXs") == 2 + 2
    assert transistors(tmp_path / "toy.pex.spice") == 4
    assert results.post_layout.tables[0].rows[0][0] == "s0_mid"
    assert "MACRO toy" in (tmp_path / "toy.lef").read_text()
    assert "module toy" in (tmp_path / "toy.v").read_text()


def test_a_sweep_runs_on_the_specimen(tmp_path):
    (tmp_path / "plan.toml").write_text('design = "toy"\n[vary]\nrows = [50, 60]\n')
    results = sweep(tmp_path / "plan.toml", tmp_path / "out", jobs=1)
    assert (results.sweep.points, results.failed) == (2, 0)


def test_a_sensor_has_the_surroundings_of_its_pixel():
    tile = {"tile": lambda _: pixel.component(PixelParameters())}
    photosite.register(photosite.Kind(**vars(TOY) | tile | {"name": "tiled"}))
    sensor, alone = (
        bench_setup(photosite.load_design(name), Conditions(), None, post_layout=True)
        for name in ("tiled", "pixel")
    )
    assert sensor.surroundings == alone.surroundings and sensor.surroundings.resistance["out"] > 0
    assert (sensor.parameters.rows, len(sensor.circuit.mosfets)) == (2, 4)
