"""The command line: exit status, messages and what it imports."""

import json
import subprocess
import sys

import pytest
from klayout import db

import photosite
from photosite.cli import main


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("signal.signal", lambda *_: None)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["photosite", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    return run


@pytest.mark.parametrize("arguments", [["--help"], ["netlist", "split_dac"], ["list", "pixel"]])
def test_quick_commands_do_not_import_the_heavy_packages(arguments, tmp_path):
    command = [sys.executable, "-X", "importtime", "-m", "photosite", *arguments]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"gdsfactory", "klayout", "matplotlib", "PySpice", "scipy.stats", "skrf"}


def test_list_gives_units_defaults_and_ranges(cli):
    assert set(json.loads(cli("list", "--json")[1])) >= {"pixel", "split_dac"}
    status, text, _ = cli("list", "split_dac")
    assert status == 0 and all(part in text for part in ("[3, 3, 4]", "10 µm", "1 to 100 um"))


def test_set_takes_toml_values_and_quantities(cli):
    settings = ["--set", "segments=[2, 4]", "--set", "unit_size=2500nm", "--set", "pitch=12"]
    status, text, _ = cli("netlist", "split_dac", *settings, "--json")
    parameters = json.loads(text)["design"]["parameters"]
    assert (status, parameters["segments"], parameters["unit_size"]) == (0, [2, 4], 2.5)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "pixel", "comparater"], "Did you mean 'comparator'"),
        (["run", "pixel", "pixel"], "two designs"),
        (["list", "dac"], "unknown kind"),
        (["sim", "absent.toml"], "absent.toml: cannot be read"),
        (["sim", "pixel", "--set", "pitch"], "key=value"),
        (["layout", "split_dac", "--set", "pitch=5"], "smallest pitch"),
        (["verify"], "either DESIGN or --gds"),
        (["verify", "pixel", "--top", "x"], "--top goes with --gds"),
        (["verify", "--gds", "broken.gds"], "broken.gds"),
        (["extract", "--gds", "broken.gds"], "broken.gds"),
        (["netlist", "pixel", "--out", "broken.gds"], "cannot be the output folder"),
        (["report", "."], "results.json: cannot be read"),
    ],
)
def test_bad_input_exits_2_with_one_message(arguments, message, cli, tmp_path):
    (tmp_path / "broken.gds").write_bytes(b"\x00\x06\x00\x02\x02\x58\x00\x1c")
    status, text, error = cli(*arguments)
    assert (status, text, error.count("\n")) == (2, "", 1) and message in error
    assert not (tmp_path / "build").exists()


def test_verify_passes_a_clean_gds_and_exits_1_on_a_planted_fault(cli, tmp_path):
    assert cli("layout", "pixel", "--out", "à b")[0] == 0
    files = ["--gds", "à b/pixel.gds", "--netlist", "à b/pixel.spice"]
    assert cli("verify", *files)[0] == 0
    layout = db.Layout()
    layout.read(str(tmp_path / "à b/pixel.gds"))
    layout.top_cell().shapes(layout.layer(68, 20)).insert(db.Box(2000, 4000, 2100, 5000))
    layout.write(str(tmp_path / "à b/pixel.gds"))
    status, text, _ = cli("verify", *files, "--json")
    (violation,) = json.loads(text)["checks"]["drc"]["violations"]
    assert (status, violation["rule"], violation["x"]) == (1, "m1.1", 2.05)


def test_doctor_simulates_and_reports_missing_models(cli, tmp_path):
    status, text, _ = cli("doctor")
    assert status == 0 and "mA" in text
    (tmp_path / "pdk").mkdir()
    (tmp_path / "pdk/sky130.toml").write_text('[models]\nsource = "nowhere"')
    status, text, _ = cli("doctor")
    assert status == 3 and "MISSING" in text and "nowhere" in text


def test_every_public_name_resolves_and_is_documented():
    assert all(getattr(photosite, name).__doc__ for name in photosite.__all__)


def test_a_doubtful_limit_is_warned_of_in_the_terminal_and_the_report(cli, tmp_path):
    (tmp_path / "a.toml").write_text('kind = "split_dac"\n[specs]\nmismatch_monotonic = {min=0.99}')
    status, _, error = cli("layout", "a.toml", "--set", "segments=[2, 2]")
    warning = "0.99 asks for 0.99%"
    assert status == 0 and error.startswith("warning: a.toml") and warning in error
    assert warning in (tmp_path / "build/a/report.html").read_text()


DEEP = {
    "lists": "x = " + "[" * 2000 + "]" * 2000,
    "tables": "x = " + "{a = " * 2000 + "1" + "}" * 2000,
    "just_over": "x = " + "[" * 64 + "]" * 64,
    "key": "a." * 200_000 + "a = 1",
    "heading": "[" + '"a".' * 2000 + "a]",
    "both": "x = " + ("{" + "a." * 50 + "a = ") * 40 + "1" + "}" * 40,
}


@pytest.mark.parametrize("shape", DEEP)
def test_deep_toml_is_refused_with_the_limit(cli, tmp_path, shape):
    (tmp_path / "pdk").mkdir()
    for name in ("deep.toml", "pdk/sky130.toml"):
        (tmp_path / name).write_text(DEEP[shape])
    commands = [["netlist", "deep.toml"], ["sweep", "deep.toml"], ["netlist", "pixel"]]
    if DEEP[shape].startswith("x"):
        commands.append(["netlist", "pixel", "--set", DEEP[shape]])
    for command in commands:
        status, _, error = cli(*command)
        assert status == 2 and "limit of 64" in error and len(error) < 300


@pytest.mark.parametrize(
    ("text", "message"),
    [("[" * 2000 + "]" * 2000, "limit of 64"), ("9" * 5000, "not valid JSON")],
    ids=["deep", "long"],
)
def test_results_beyond_the_parsers_limits_are_refused(cli, tmp_path, text, message):
    (tmp_path / "results.json").write_text(text)
    status, _, error = cli("report", ".")
    assert status == 2 and message in error
