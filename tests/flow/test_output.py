"""Commands replace and remove only photosite's own files.

first_release.tar.xz is what release 58576ce wrote for each command. Its decks, plots, HTML pages
and Touchstone files are cut off after their first lines.
"""

import json
import os
import re
import tarfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from flow.test_capture import TOY
from flow.test_flow import GATE, contents
from typer.testing import CliRunner

import photosite
from photosite import InputError
from photosite.cli import app
from photosite.flow.manifest import MANIFEST, files_in
from photosite.flow.output import staged
from photosite.results import Findings, Plot, Series
from photosite.sims.bench import Bench

MINE = "my own work\n"
OLD = ["netlist", "verify", "extract", "sim", "sweep", "deck", "analyze", "capture", "lines"]
OLD += ["verify_gds", "extract_gds"]


def bench(name):
    def measure(setup):
        setup.run(setup.deck(name, ["v1 a 0 1", "r1 a 0 1"], ".op", ["v(a)"]))
        axes = {"x_label": "", "x_unit": "", "y_label": "", "y_unit": ""}
        return Findings(plots=[Plot(title=name, series=[Series(label="", x=[0], y=[0])], **axes)])

    return Bench(name, measure, {})


@pytest.fixture(autouse=True)
def _project(monkeypatch, tmp_path):
    monkeypatch.setattr("photosite.catalog._kinds", photosite.kinds())
    photosite.register(replace(GATE, benches=(bench("one"), bench("two"))))
    photosite.register(TOY)
    (tmp_path / "scratch").mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "scratch"))
    monkeypatch.chdir(tmp_path)


def put(path, text=MINE):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text(text)
    return Path(path)


def write(out, files, force=False):
    with staged(Path(out), force, []) as stage:
        for name, text in files.items():
            put(stage / name, text)


def old_output(name):
    with tarfile.open(Path(__file__).with_name("first_release.tar.xz")) as archive:
        for member in archive:
            if member.name.startswith(f"{name}/"):
                put(member.name).write_bytes(archive.extractfile(member).read())
                os.utime(member.name, (member.mtime, member.mtime))
    return Path(name)


@pytest.mark.parametrize(
    ("command", "name"),
    [
        ("netlist amp.toml", "amp.spice"),
        ("layout amp.toml", "amp.gds"),
        ("verify amp.toml", "amp.drc.lyrdb"),
        ("extract amp.toml", "amp.pex.spice"),
        ("sim amp.toml --bench one", "results.json"),
        ("run amp.toml", "report.md"),
        ("capture toy flat --schematic", "image.png"),
        ("sweep plan.toml --jobs 1", "results.csv"),
        ("analyze adc.npy --test ramp", "report.html"),
    ],
)
def test_a_users_file_is_replaced_only_by_force(command, name):
    put("amp.toml", 'kind = "gate"')
    put("plan.toml", 'design = "amp.toml"\nbenches = "one"')
    np.save("adc.npy", np.arange(16).repeat(20))
    mine, arguments = put(f"out/{name}"), [*command.split(), "--out", "out"]
    refused = CliRunner().invoke(app, arguments).exception
    assert isinstance(refused, InputError) and re.search(f"{name}.*--force", str(refused))
    assert "This run's files" not in str(refused), "it is refused before the work"
    assert contents(Path("out")) == {mine: MINE.encode()}
    assert CliRunner().invoke(app, [*arguments, "--force"]).exit_code == 0
    assert mine.read_bytes() != MINE.encode()


def test_a_file_of_ours_that_was_edited_is_the_users():
    path = photosite.write_netlist("gate", "out")
    photosite.write_netlist("gate", "out")
    edited = put(path, path.read_text().replace("w=", "w=1")).read_text()
    with pytest.raises(InputError, match=r"gate\.spice \(changed since\)"):
        photosite.write_netlist("gate", "out")
    assert path.read_text() == edited


def test_report_keeps_an_edited_page():
    photosite.simulate("gate", "out", benches=["one"])
    page = put("out/report.md")
    with pytest.raises(InputError, match=r"report\.md"):
        photosite.redraw_report("out")
    assert page.read_text() == MINE
    assert CliRunner().invoke(app, ["report", "out", "--force"]).exit_code == 0
    assert "figures/one.svg" in page.read_text() and Path("out/decks/one.spice").exists()


def test_stale_decks_and_figures_go_and_the_users_stay():
    photosite.simulate("gate", "out", benches=["one"])
    mine = {"decks/mine.spice", "figures/mine.svg"}
    for name in mine:
        put(f"out/{name}", Path("out", name.replace("mine", "one")).read_text())
    photosite.write_layout("gate", "out")
    assert Path("out/decks/one.spice").exists()
    photosite.simulate("gate", "out", benches=["two"])
    below = {name for name in files_in(Path("out")) if "/" in name}
    assert below == {"decks/two.spice", "figures/two.svg", *mine}

    edited = put("out/decks/two.spice")
    photosite.simulate("gate", "out", benches=["one"], force=True)
    assert edited.read_text() == MINE
    with pytest.raises(InputError, match=r"decks/two\.spice \(changed since\)"):
        photosite.simulate("gate", "out")


def test_a_clash_that_shows_only_at_the_end_loses_neither_side():
    write("out", {"a.txt": "first"})
    put("out/b.txt")
    before = contents(Path("out"))
    with pytest.raises(InputError, match=r"b\.txt") as refusal:
        write("out", {"a.txt": "second", "b.txt": "ours"})
    assert contents(Path("out")) == before
    assert Path(str(refusal.value).partition("files are in ")[2], "b.txt").read_text() == "ours"


@pytest.mark.parametrize("obstacle", ["decks", "a.txt/thesis.tex"])
def test_force_removes_no_folder_and_no_file_in_a_folders_place(obstacle):
    mine = put(f"out/{obstacle}")
    with pytest.raises(InputError, match="in the way"):
        write("out", {"a.txt": "ours", "decks/b.spice": "ours"}, force=True)
    assert contents(Path("out")) == {mine: MINE.encode()}


def test_a_link_is_the_users():
    write("out", {"a.txt": "ours"})
    Path("out/a.txt").rename("a.txt")
    Path("out/a.txt").symlink_to("../a.txt")
    with pytest.raises(InputError, match=r"a\.txt"):
        write("out", {"a.txt": "newer"})


def test_files_stay_ours_if_the_run_is_killed_while_it_moves_them(monkeypatch):
    write("out", {"a.txt": "1", "b.txt": "1"})
    move = Path.replace

    def killed(path, target):
        if path.name == "b.txt":
            raise SystemExit
        return move(path, target)

    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        patch.setattr(Path, "replace", killed)
        write("out", {"a.txt": "2", "b.txt": "2"})
    write("out", {"a.txt": "3", "b.txt": "3"})
    assert Path("out/a.txt").read_text() == Path("out/b.txt").read_text() == "3"


@pytest.mark.parametrize("text", ["{", "[]", '{"files": 3}', '{"files": {"a.txt": 3}}'])
def test_a_damaged_manifest_costs_no_file(text):
    put(f"out/{MANIFEST}", text)
    put("out/a.txt")
    with pytest.raises(InputError, match=r"a\.txt"):
        write("out", {"a.txt": "ours"})


def test_failed_decks_spare_the_users_and_go_after_a_success():
    def fail():
        with pytest.raises(photosite.ToolError) as error, staged(Path("out")) as stage:
            raise photosite.ToolError(put(stage / "decks/a.spice", "deck"))
        return Path(str(error.value))

    assert fail() == fail() == Path("out/failed_decks/a.spice")
    write("out", {"decks/a.spice": "deck"})
    assert not Path("out/failed_decks").exists()
    mine = put("out/failed_decks/a.spice")
    assert fail().read_text() == "deck" and mine.read_text() == MINE


@pytest.mark.parametrize("command", OLD)
def test_what_the_first_release_wrote_is_ours_and_a_file_beside_it_is_not(command):
    out = old_output(command)
    names = files_in(out)
    others = {"amp.gds", "amp.pex.spice", "results.csv", "image.png", "decks/mine.spice"}
    others = others.difference(names) | {"figures/scope_1.png", "figures/mine.svg"}
    for name in others:
        os.utime(put(out / name), (0, 0))
    # One file first, so that the others must have entered the manifest.
    write(out, {names[0]: "new"})
    write(out, dict.fromkeys(names, "new"))
    for name in others:
        with pytest.raises(InputError, match=re.escape(name)):
            write(out, {name: "new"})


def test_the_first_releases_stale_decks_go_but_not_a_later_copy_of_one():
    out = old_output("sim")
    put(out / "decks/my_variant.spice", (out / "decks/kickback.spice").read_text())
    put("amp.toml", 'kind = "gate"')
    photosite.simulate("amp.toml", out, benches=["one"])
    below = {name for name in files_in(out) if "/" in name}
    assert below == {"decks/one.spice", "figures/one.svg", "decks/my_variant.spice"}


@pytest.mark.parametrize("command", ["extract", "sweep"])
def test_the_first_releases_results_are_drawn_again(command):
    out = old_output(command)
    stored = (out / "results.json").read_text()
    assert "</html>" in photosite.redraw_report(out).read_text()
    assert (out / "results.json").read_text() == stored and json.loads(stored)["format"] == 1
