"""The steps of the flow, on a small kind that is registered from outside the package."""

import json
import subprocess
from dataclasses import replace
from typing import Annotated

import pytest

import photosite
from photosite.circuits.gates import inverter
from photosite.circuits.netlist import Circuit
from photosite.circuits.parameters import Parameters, drawn
from photosite.flow.manifest import MANIFEST
from photosite.layouts.buses import Bus
from photosite.layouts.column import Column, half_width
from photosite.layouts.export import to_component
from photosite.layouts.rows import centred_rows
from photosite.limits import Limit
from photosite.results import Findings, Metric
from photosite.sims.bench import Bench


class GateParameters(Parameters):
    """An inverter."""

    pitch: Annotated[float, drawn(3, 20)] = 5.0
    fault: str = ""


def circuit(p):
    return Circuit(("a", "y", "vdd", "vss"), inverter("gate", input="a", output="y"))


def layout(p):
    half, (n, other) = half_width(p.pitch), circuit(p).devices
    n = replace(n, width=1.0) if p.fault == "layout" else n
    bands = [Bus("vss"), Bus("vdd"), *centred_rows([n, other], half)]
    column = Column(
        family="gate", pitch=p.pitch, half=half, bands=bands, bottom_pins=["a"], top_pins=["y"]
    )
    return to_component(column.draw())


def delay(setup):
    if setup.parameters.fault == "interrupt":
        raise KeyboardInterrupt
    lines = [setup.instance(), "vdd vdd 0 1.8", "va a 0 pwl(0 0 10p 1.8)"]
    lines += ["vshort vdd 0 1"] * (setup.parameters.fault == "deck")
    waves = setup.run(setup.deck("delay", lines, ".tran 0.2p 100p", ["v(y)"]))
    seconds = waves.axis[(waves["v(y)"] < 0.9).argmax()]
    setup.attach("delay.txt", f"{seconds}")
    return Findings(metrics={"delay": Metric(value=seconds, unit="s", basis="transistor")})


GATE = photosite.Kind(
    name="gate",
    parameters=GateParameters,
    circuit=circuit,
    layout=layout,
    benches=(Bench("delay", delay, {"delay": "s", "never": "s"}),),
    limits={"delay": Limit(max=80e-12)},
    sensitive_nets=lambda _: ("y",),
)


@pytest.fixture(autouse=True)
def _registered(monkeypatch):
    monkeypatch.setattr("photosite.catalog._kinds", photosite.kinds())
    photosite.register(GATE)


def gate(**values):
    return photosite.load_design("gate", values)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_run_writes_every_file_and_both_columns(tmp_path):
    out = tmp_path / "mes résultats"
    results = photosite.run("gate", out)
    names = {"gate.spice", "gate.gds", "gate.pex.spice", "gate.png", "report.html", "report.md"}
    assert names | {"results.json", "delay.txt"} <= {path.name for path in out.iterdir()}
    assert results.passed and photosite.Results.load(out) == results
    assert results.post_layout.metrics["delay"].value > 1.1 * results.metrics["delay"].value
    assert [(spec.metric, spec.post_layout) for spec in results.specs] == [
        ("delay", False),
        ("delay", True),
    ]
    stored = json.loads((out / "results.json").read_text())
    assert (stored["format"], stored["design"]["kind"]) == (1, "gate")
    assert stored["checks"]["drc"]["violations"] == [] and stored["checks"]["lvs"]["passed"]
    assert {"versions", "corner", "seed"} <= set(stored["provenance"])
    for deck in out.glob("decks/*.spice"):
        assert subprocess.run(["ngspice", "-b", deck], cwd=tmp_path).returncode == 0

    page = (out / "report.html").read_bytes()
    (out / "report.html").unlink()
    assert photosite.redraw_report(out).read_bytes() == page


def test_a_layout_that_differs_from_its_netlist_fails_and_is_not_simulated(tmp_path):
    results = photosite.run(gate(fault="layout"), tmp_path)
    assert not results.passed and not results.checks["lvs"].passed
    assert results.post_layout.metrics == {}


def test_a_missed_limit_fails(tmp_path):
    results = photosite.simulate(replace(gate(), specs={"delay": Limit(max=1e-12)}), tmp_path)
    assert not results.passed
    assert "FAIL" in (tmp_path / "report.md").read_text()


def test_a_limit_on_a_figure_that_never_comes_does_not_pass(tmp_path):
    results = photosite.simulate(replace(gate(), specs={"never": Limit(max=1)}), tmp_path)
    assert not results.passed and results.specs[0].value is None
    assert "Could not be measured" in (tmp_path / "report.md").read_text()


def test_a_failed_or_interrupted_run_leaves_earlier_results_whole(tmp_path):
    photosite.simulate("gate", tmp_path)
    before = contents(tmp_path)
    with pytest.raises(KeyboardInterrupt):
        photosite.run(gate(fault="interrupt", pitch=7), tmp_path)
    assert contents(tmp_path) == before

    with pytest.raises(photosite.ToolError) as error:
        photosite.simulate(gate(fault="deck"), tmp_path)
    deck = tmp_path / "failed_decks/delay.spice"
    assert str(deck) in str(error.value) and "vshort" in deck.read_text()
    assert before.items() <= contents(tmp_path).items()


def test_a_killed_runs_scratch_folder_is_removed_by_the_next(tmp_path):
    (tmp_path / ".unfinished-x").mkdir()
    (tmp_path / ".unfinished-x/.lock").touch()
    photosite.write_netlist("gate", tmp_path)
    assert {path.name for path in tmp_path.iterdir()} == {"gate.spice", MANIFEST}


def test_steps_add_up_for_one_design_and_not_across_designs(tmp_path):
    photosite.verify_design("gate", tmp_path)
    photosite.simulate("gate", tmp_path)
    photosite.extract_design("gate", tmp_path)
    stored = photosite.Results.load(tmp_path)
    assert {"delay", "layout_area"} <= set(stored.metrics) and set(stored.checks) == {"drc", "lvs"}
    assert [spec.metric for spec in stored.specs] == ["delay"] and stored.picture == "gate.png"

    photosite.simulate(gate(pitch=6), tmp_path)
    stored = photosite.Results.load(tmp_path)
    assert (set(stored.metrics), stored.checks, stored.picture) == ({"delay"}, {}, None)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"benches": ["dealy"]}, "Did you mean 'delay'"),
        ({"corner": "tx"}, "corner"),
        ({"temperature": "nan"}, "temperature"),
        ({"temperature": 500}, "-55 to 150"),
        ({"models": "quick"}, "fast, stock"),
        ({"seed": -1}, "seed"),
    ],
)
def test_bad_options_are_refused_before_anything_is_written(options, message, tmp_path):
    with pytest.raises(photosite.InputError, match=message):
        photosite.simulate("gate", tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()


def test_a_name_is_registered_once():
    with pytest.raises(photosite.InputError, match="already a kind"):
        photosite.register(replace(GATE, name="pixel"))
