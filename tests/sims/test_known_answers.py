"""An ngspice or a model library that gets a known answer wrong is refused, with the cause."""

import dataclasses
import shutil

import pytest

import photosite
from photosite.errors import InputError, ToolError
from photosite.pdk import devices
from photosite.pdk.library import wheel_folder
from photosite.pdk.settings import Models, Process
from photosite.sims import known_answers
from photosite.sims.deck import Conditions
from photosite.sims.runner import Ngspice
from photosite.sweep import sweep

PDK = wheel_folder() / "sky130_fd_pr"


def test_the_known_answers_are_the_measured_ones():
    expected = [known.expected for known in known_answers.OF_NGSPICE]
    assert expected == pytest.approx([23.8, 80.75, 206.0, 2.0], rel=2e-3)


@pytest.mark.parametrize(
    ("index", "old", "new", "cause"),
    [
        (0, "area=25e12", "area=25e24", r"diode at 1 V is 2\.3\d*e\+13 fF, but must be 23\.8"),
        (1, "gmin=1e-18", "gmin=1e-12", r"dark current .* is 10\d\d fA, but must be 80"),
        (2, "w=10", "w=11", r"MiM capacitor is 226\.\d fF, but must be 206"),
        (3, "d_nand", "d_and", r"XSPICE gate is [\d.]+ ns, but must be 2"),
    ],
)
def test_a_wrong_answer_stops_every_simulation(monkeypatch, index, old, new, cause):
    answers = list(known_answers.OF_NGSPICE)
    deck = dataclasses.replace(answers[index].deck, body=answers[index].deck.body.replace(old, new))
    answers[index] = dataclasses.replace(answers[index], deck=deck)
    monkeypatch.setattr(known_answers, "OF_NGSPICE", answers)
    with Ngspice(Process(), jobs=1) as ngspice, pytest.raises(ToolError, match=cause):
        ngspice.run_all([known_answers.MIM.deck])


def test_an_ngspice_without_code_models_is_refused_by_each_command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PHOTOSITE_CACHE", str(tmp_path / "cache"))
    (tmp_path / "spinit").write_text("* loads no code model\n")
    monkeypatch.setenv("SPICE_SCRIPTS", str(tmp_path))
    (tmp_path / "r.spice").write_text("*\nv1 a 0 1\nr1 a 0 1\n.control\nop\nprint v(a)\n.endc\n")
    (tmp_path / "plan.toml").write_text('deck = "r.spice"')
    sensor = photosite.load_design("roi_sensor", {"rows": 8, "cols": 8})
    for command in (
        lambda: photosite.simulate(photosite.load_design("comparator"), out=tmp_path / "sim"),
        lambda: photosite.capture(sensor, "gradient", tmp_path / "capture", post_layout=False),
        lambda: sweep(tmp_path / "plan.toml", tmp_path / "sweep"),
    ):
        with pytest.raises(ToolError, match=r"is refused: .*XSPICE gate.*code models"):
            command()
    (ngspice,) = (found for found in photosite.diagnose() if found.name == "ngspice library")
    assert not ngspice.found and "XSPICE" in ngspice.detail


@pytest.mark.parametrize("models", ["fast", "stock"])
def test_a_library_with_other_diode_units_is_refused(tmp_path, models):
    shutil.copytree(PDK / "combined_models/continuous", tmp_path / "libs.tech/ngspice")
    file = tmp_path / "libs.tech/ngspice/models_diodes.spice"
    file.write_text(file.read_text().replace("area = {area}", "area = {area*1e-12}"))
    diode = dataclasses.replace(known_answers.DIODE.deck, conditions=Conditions(models=models))
    with Ngspice(Process(models=Models(source=str(tmp_path))), jobs=1) as ngspice:
        assert ngspice.run_all([known_answers.MIM.deck])
        with pytest.raises(InputError, match=r"models\.source: .* diode .* must be 23\.8"):
            ngspice.run_all([diode])


def test_the_models_of_libs_tech_ngspice_have_an_nwell_diode(tmp_path):
    (tmp_path / "libs.tech").mkdir()
    (tmp_path / "libs.tech/ngspice").symlink_to(PDK / "models")
    known = known_answers.NWELL_DIODE
    assert known.device == devices.NWELL_DIODE
    with Ngspice(Process(models=Models(source=str(tmp_path))), jobs=1) as ngspice:
        (waves,) = ngspice.run_all([known.deck])
    assert known.read(waves) == pytest.approx(10.43, rel=0.03)
