"""A report shows nothing from an earlier run that the present inputs would not give."""

from dataclasses import replace
from pathlib import Path

import pytest
from flow.test_flow import GATE, GateParameters

import photosite
from photosite.results import Check, Findings, Metric, Results
from photosite.sims.bench import Bench


class LitParameters(GateParameters):
    """An inverter in the light."""

    table: Path | None = None


def light(setup):
    value = setup.process.optics.photogate_transmission
    if setup.conditions.seed == 13:
        return Findings(unmeasured={"light": "The lamp is off"})
    return Findings(metrics={"light": Metric(value=value, unit="", basis="assumed")})


@pytest.fixture(autouse=True)
def _project(monkeypatch, tmp_path):
    monkeypatch.setattr("photosite.catalog._kinds", photosite.kinds())
    monkeypatch.setattr("photosite.flow.physical.picture", lambda _: b"")
    benches = (Bench("light", light, {"light": ""}),)
    photosite.register(replace(GATE, parameters=LitParameters, benches=benches, limits={}))
    monkeypatch.chdir(tmp_path)
    Path("pdk").mkdir()


def design(tables=""):
    Path("amp.toml").write_text(f'kind = "gate"\n{tables}')
    return "amp.toml"


def verdicts():
    return [(spec.metric, spec.max, spec.passed) for spec in Results.load("out").specs]


def test_limits_are_those_of_the_design_file_as_it_stands():
    photosite.simulate(design("[specs]\nlight = {max = 0.1}\nlayout_width = {max = 1}"), "out")
    assert verdicts() == [("light", 0.1, False)]
    photosite.write_layout(design("[specs]\nlight = {max = 0.9}\nlayout_width = {max = 2}"), "out")
    assert verdicts() == [("layout_width", 2, False), ("light", 0.9, True)]
    assert Results.load("out").notes == []
    photosite.simulate(design("[specs]\nlayout_width = {max = 9}"), "out")
    assert verdicts() == [("layout_width", 9, True)]
    photosite.write_layout(design(), "out")
    assert verdicts() == [] and "FAIL" not in Path("out/report.md").read_text()


def test_other_optics_start_the_results_afresh():
    photosite.simulate(design(), "out")
    Path("pdk/sky130.toml").write_text("[optics]\nphotogate_transmission = 0.3")
    photosite.write_layout(design(), "out")
    stored = Results.load("out")
    assert "light" not in stored.metrics and "corner" not in stored.provenance


def test_a_changed_input_file_starts_the_results_afresh():
    file = design('[parameters]\ntable = "table.txt"')
    Path("table.txt").write_text("1")
    photosite.simulate(file, "out")
    photosite.write_layout(file, "out")
    assert "light" in Results.load("out").metrics
    Path("table.txt").write_text("2")
    photosite.write_layout(file, "out")
    assert "light" not in Results.load("out").metrics


def test_changed_models_start_the_results_afresh(monkeypatch):
    photosite.simulate(design(), "out")
    monkeypatch.setattr("photosite.pdk.library.Library.digest", property(lambda _: "edited"))
    photosite.write_layout(design(), "out")
    assert "light" not in Results.load("out").metrics


def test_a_verification_replaces_the_last_one(monkeypatch):
    checks = {"drc": Check(passed=True), "deck": Check(passed=False)}
    monkeypatch.setattr("photosite.flow.steps._check", lambda *_: dict(checks))
    photosite.verify_design(design(), "out")
    del checks["deck"]
    photosite.verify_design(design(), "out")
    assert Results.load("out").passed


def test_a_figure_that_is_no_longer_measured_loses_its_number_and_fails_its_limit():
    file = design("[specs]\nlight = {max = 0.9}")
    photosite.simulate(file, "out")
    photosite.simulate(file, "out", seed=13, corner="ss")
    photosite.write_layout(file, "out")
    stored = Results.load("out")
    assert (stored.provenance["seed"], stored.provenance["corner"]) == (13, "ss")
    assert [(s.value, s.passed, s.reason) for s in stored.specs] == [
        (None, False, "The lamp is off")
    ]
    with pytest.raises(photosite.PhotositeError, match=r"light could not be measured\. The lamp"):
        stored.metrics["light"]
    assert stored.metrics.get("light") is None
    assert "| light | The lamp is off. |" in Path("out/report.md").read_text()
