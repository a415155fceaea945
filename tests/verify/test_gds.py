"""Reading GDS files, and running an outside deck on them."""

import gzip
import shutil

import klayout.db as db
import pytest
from verify.drawing import add_cell, box, write

from photosite.errors import InputError, ToolError
from photosite.verify.drc import run_drc
from photosite.verify.gds import read_gds, top_cell_name
from photosite.verify.outside_deck import run_deck

needs_klayout = pytest.mark.skipif(not shutil.which("klayout"), reason="no klayout program")
SLIVER = [box("met1", 0, 0, 100, 1000)]


@pytest.fixture
def gds(tmp_path):
    folder = tmp_path / "mes dessins é $HOME"
    folder.mkdir()
    return write(tmp_path / "a.gds", SLIVER).rename(folder / "a b.gds")


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda data: b"", "empty"),
        (lambda data: b"hello\n", "not a GDS"),
        (lambda data: data[:-4], "cut short"),
        (lambda data: data[: len(data) // 2], "cut short"),
        (lambda data: data[:6], "cut short"),
        (lambda data: gzip.compress(data)[:-20], "cut short"),
    ],
)
def test_a_broken_file_is_refused(gds, damage, cause):
    gds.write_bytes(damage(gds.read_bytes()))
    with pytest.raises(InputError, match=rf"a b\.gds: .*{cause}"):
        read_gds(gds)


def test_a_missing_file_and_a_folder_are_refused(tmp_path):
    for path in (tmp_path / "none.gds", tmp_path):
        with pytest.raises(InputError, match="cannot be read"):
            read_gds(path)


def test_a_gzipped_file_is_read(gds):
    gds.write_bytes(gzip.compress(gds.read_bytes()))
    assert top_cell_name(gds) == "top"


def test_the_top_cell_must_be_clear_and_whole(tmp_path):
    layout, path = db.Layout(), tmp_path / "a.gds"
    add_cell(layout, "pixel", SLIVER)
    layout.create_cell("blank")
    ghost = layout.create_cell("library_cell")
    ghost.ghost_cell = True
    add_cell(layout, "user", SLIVER).insert(db.CellInstArray(ghost.cell_index(), db.Trans()))
    layout.write(str(path))
    assert top_cell_name(path, "pixel") == "pixel"
    for top, message in (
        (None, "3 top cells.*blank, pixel, user"),
        ("pixle", "Did you mean 'pixel'"),
        ("blank", "is empty"),
        ("user", "does not hold: library_cell"),
    ):
        with pytest.raises(InputError, match=message):
            top_cell_name(path, top)


@pytest.mark.parametrize("unit", [0.0001, 0.0025, 0.005, 0.01])
def test_any_database_unit_gives_the_same_result(tmp_path, unit):
    layout = db.Layout()
    layout.dbu = unit
    bar, top = layout.create_cell("bar"), layout.create_cell("top")
    bar.shapes(layout.layer(68, 20)).insert(db.DBox(0, 0, 0.2, 1))
    steps = db.DVector(0.33, 0), db.DVector(0, 0)
    top.insert(db.DCellInstArray(bar.cell_index(), db.DTrans(1.0, 0.0), *steps, 2, 1))
    layout.write(str(tmp_path / "a.gds"))
    (violation,) = run_drc(tmp_path / "a.gds").violations
    assert (violation.rule, violation.bbox) == ("m1.2", (1.2, 0, 1.33, 1))


def deck(gds, text):
    path = gds.with_name("my deck.drc")
    path.write_text(text)
    return path


@needs_klayout
@pytest.mark.parametrize(
    ("head", "least", "passes"),
    [
        ('source($input, $topcell); report("", $output)', 0.14, False),
        ('source($input, $top_cell); report("", $report)', 0.1, True),
    ],
)
def test_an_outside_deck_is_judged_by_its_report(gds, head, least, passes):
    rule = f'input(68, 20).width({least}).output("m1.1", "thin") if $beol == "true"'
    check = run_deck(gds, deck(gds, f"{head}\n{rule}\n"))
    assert check.passed is passes
    expected = [] if passes else [("m1.1", "thin", "top", (0, 0, 0.1, 1))]
    assert [(v.rule, v.message, v.cell, v.bbox) for v in check.violations] == expected


@needs_klayout
@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("source($input)", "wrote no report"),
        ('source($input); report("", $report)', "checked no rule"),
        ('source($input); report("", $report); input(1, 0).output("a"); misspelt', "misspelt"),
    ],
)
def test_a_deck_that_does_not_finish_is_no_pass(gds, text, cause):
    with pytest.raises(ToolError, match=cause):
        run_deck(gds, deck(gds, text))


def test_a_missing_deck_or_program_is_named(gds, monkeypatch):
    with pytest.raises(InputError, match=r"none\.drc: no such file"):
        run_deck(gds, gds.with_name("none.drc"))
    monkeypatch.setenv("PATH", "")
    with pytest.raises(ToolError, match="apt install klayout"):
        run_deck(gds, deck(gds, ""))
