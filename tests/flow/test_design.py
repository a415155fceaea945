"""Design files, overrides and their errors."""

from pathlib import Path

import pytest

import photosite
from photosite import InputError, load_design
from photosite.quantities import parse_quantity

TEXT = """\
# Größe in µm
kind = "pixel"
[parameters]
pitch = "8.5 µm"
[specs]
swing = { min = "900mV" }
"""


def saved(folder, text, name="mine.toml"):
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_every_way_of_saving_reads_the_same(encoding, newline, tmp_path):
    path = tmp_path / "mine.toml"
    path.write_bytes(TEXT.replace("\n", newline).encode(encoding))
    design = load_design(path)
    assert (design.name, design.parameters.pitch, design.limits["swing"].min) == ("mine", 8.5, 0.9)


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        ("7.5um", "um", 7.5),
        ("7.5 µm", "um", 7.5),
        ("150n", "um", 0.15),
        ("4.7fF", "F", 4.7e-15),
        ("4.7f", "F", 4.7e-15),
        ("238k", "Hz", 238e3),
        ("1meg", "Hz", 1e6),
        ("1MHz", "Hz", 1e6),
        ("10ms", "s", 0.01),
        ("-40 °C", "degC", -40),
    ],
)
def test_quantities(text, unit, value):
    assert parse_quantity(text, unit) == value


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("pich = 8", ["pich", "Did you mean 'pitch'"]),
        ('pitch = "8fF"', ["pitch", "wrong unit", "1 to 25 um"]),
        ('pitch = "1M"', ["pitch", "ambiguous"]),
        ("pitch = nan", ["pitch", "finite", "1 to 25 um"]),
        ("pitch = true", ["pitch", "not a number"]),
        ("pitch = 7.5um", ["not valid TOML", "quotes"]),
        ("pitch =\N{NO-BREAK SPACE}8", ["line 3", "no-break space"]),
        ("pitch = 7.501", ["pitch", "0.005"]),
        ("pitch = 3", ["pitch", "smallest pitch"]),
        ("transistor_width = 0.1", ["transistor_width", "0.42 to 3 um"]),
        ('topology = "4T"', ["topology", "Did you mean '4t'"]),
        ("[specs]\nswng = { min = 1 }", ["swng", "Did you mean 'swing'"]),
        ("[specs]\nswing = 1", ["specs.swing", "min"]),
        ("[specs]\nswing = {}", ["specs.swing", "min, max or both"]),
        ('[specs]\nswing = { min = "1s" }', ["specs.swing", "wrong unit"]),
        ("[specs]\nswing = { min = 2, max = 1 }", ["specs.swing", "above max"]),
        ("[specs]\nswing = { least = 1 }", ["specs.swing", "least"]),
    ],
)
def test_bad_input_names_the_file_the_key_and_what_is_allowed(line, words, tmp_path):
    path = saved(tmp_path, f'kind = "pixel"\n[parameters]\n{line}\n')
    with pytest.raises(InputError) as error:
        load_design(path)
    assert [word for word in [str(path), *words] if word not in str(error.value)] == []


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('kind = "pixle"', "Did you mean 'pixel'"),
        ("", "'kind' is missing"),
        ('kind = "pixel"\npitch = 8', r"under \[parameters\]"),
        ('kind = "pixel"\nformat = 2', "format"),
        ('kind = "pixel"\nprocess = "absent.toml"', "absent.toml: cannot be read"),
        ('kind = "split_dac"\n[parameters]\nsegments = [8, 8]', "4 to 12 bits"),
        ('kind = "split_dac"\n[parameters]\nsegments = [6]\nboundary_step = 1', "Allowed: 0 to 0"),
    ],
)
def test_other_faults_of_a_file(text, message, tmp_path):
    with pytest.raises(InputError, match=message):
        load_design(saved(tmp_path, text))


def test_a_kinds_limits_bind_only_its_defaults():
    assert load_design("pixel").limits["fill_factor"].min == 0.42
    assert load_design("pixel", {"pitch": 5}).limits == {}


def test_a_name_stays_text_in_the_netlist(tmp_path):
    design = load_design(saved(tmp_path, TEXT, "é 2; .end$x.toml"))
    assert ".subckt e_2___end_x out " in design.spice()
    assert photosite.write_netlist(design, tmp_path).name == "é 2; .end$x.spice"


def test_a_new_project_holds_the_defaults_and_keeps_what_exists(tmp_path):
    (tmp_path / "circuits").mkdir()
    mine = saved(tmp_path / "circuits", TEXT, "pixel.toml")
    assert mine not in photosite.init_project(tmp_path)
    assert mine.read_text(encoding="utf-8") == TEXT
    for name in ("comparator", "split_dac", "averaging_bank"):
        design, kind = load_design(tmp_path / f"circuits/{name}.toml"), load_design(name)
        assert design.record() == kind.record()
        assert (design.specs, design.process) == (kind.limits, kind.process)
    assert photosite.init_project(tmp_path) == []


def test_the_projects_process_settings_are_found_from_the_design(tmp_path):
    photosite.init_project(tmp_path)
    saved(tmp_path / "pdk", "[optics]\nphotogate_transmission = 0.3", "sky130.toml")
    assert (
        load_design(tmp_path / "circuits/pixel.toml").process.optics.photogate_transmission == 0.3
    )


def test_a_path_parameter_is_relative_to_its_design_file(tmp_path):
    text = 'kind = "split_dac"\n[parameters]\nreference_package = "wire.s2p"'
    design = load_design(saved(tmp_path, text))
    assert Path(design.parameters.reference_package) == tmp_path / "wire.s2p"
