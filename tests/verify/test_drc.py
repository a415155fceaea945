"""The design rule check finds each planted fault, and nothing in what is legal."""

from collections import defaultdict

import klayout.db as db
import klayout.rdb as rdb
import pytest
from verify.drawing import add_cell, box, standard_cell_row, write
from verify.planted import PLANTED

from photosite.verify.drc import run_drc
from photosite.verify.markers import MAX_LISTED, markers
from photosite.verify.rules import RULES


def place(top: db.Cell, cell: db.Cell, trans: db.Trans) -> None:
    top.insert(db.CellInstArray(cell.cell_index(), trans))


def saved(cell: db.Cell, folder):
    cell.write(str(folder / "layout.gds"))
    return folder / "layout.gds"


@pytest.fixture(scope="module")
def broken_rules(tmp_path_factory):
    """One run over every pattern, side by side and each turned or mirrored."""
    cases, pitch = [(case, step) for case in PLANTED for step in (0, 5)], 700_000
    items = [
        (layer, shape.transformed(db.Trans(index // 2 % 4, index % 3 == 0, index * pitch, 0)))
        for index, (case, step) in enumerate(cases)
        for layer, shape in PLANTED[case](step)
    ]
    found = defaultdict(set)
    for violation in run_drc(write(tmp_path_factory.mktemp("planted") / "a.gds", items)).violations:
        found[cases[round(violation.x * 1000 / pitch)]].add(violation.rule)
    return found


@pytest.mark.parametrize("case", PLANTED)
def test_a_fault_is_found_and_its_legal_twin_is_not(broken_rules, case):
    rule = case.split()[0]
    assert rule in broken_rules[case, 5]
    assert rule not in broken_rules[case, 0]


def test_every_rule_has_a_planted_fault():
    assert {rule.id for rule in RULES} == {case.split()[0] for case in PLANTED}


def test_abutting_rows_of_standard_cells_are_clean(tmp_path):
    layout = db.Layout()
    cells = ["inv_1", "dfrtp_1", "o41a_4", "o211a_2", "conb_1", "diode_2", "mux2_1", "decap_4"]
    row = standard_cell_row(layout, [name for cell in cells for name in ("tapvpwrvgnd_1", cell)])
    top = layout.create_cell("top")
    for trans in (db.Trans(), db.Trans(0, True, 0, 0), db.Trans(0, True, 0, 5440)):
        place(top, row, trans)
    check = run_drc(saved(top, tmp_path))
    assert check.passed, check.summary


def test_a_fault_in_an_array_is_reported_once_in_its_cell(tmp_path):
    layout = db.Layout()
    unit = add_cell(layout, "unit", [box("met1", 1000, 2000, 135, 1000)])
    top = layout.create_cell("top")
    steps = db.Vector(5000, 0), db.Vector(0, 5000)
    top.insert(db.CellInstArray(unit.cell_index(), db.Trans(), *steps, 20, 20))
    (violation,) = run_drc(saved(top, tmp_path)).violations
    assert (violation.rule, violation.cell) == ("m1.1", "unit")
    assert violation.bbox == (1.0, 2.0, 1.135, 3.0)


@pytest.mark.parametrize(("pitch", "rules"), [(100, set()), (235, {"m1.1", "m1.2"})])
def test_neighbouring_cells_can_mend_or_make_a_fault(tmp_path, pitch, rules):
    layout = db.Layout()
    unit = add_cell(layout, "unit", [box("met1", 0, 0, 100, 1000)])
    top = layout.create_cell("top")
    for x in (0, pitch):
        place(top, unit, db.Trans(x, 0))
    assert {found.rule for found in run_drc(saved(top, tmp_path)).violations} == rules


def test_a_cell_placed_off_the_grid_is_found(tmp_path):
    layout = db.Layout()
    unit = add_cell(layout, "unit", [box("met1", 0, 0, 1000, 1000)])
    top = layout.create_cell("top")
    for x in (0, 5002):
        place(top, unit, db.Trans(x, 0))
    found = run_drc(saved(top, tmp_path)).violations
    assert {(violation.rule, violation.cell) for violation in found} <= {
        ("x.1b", "unit"),
        ("x.1b", "top"),
    }
    assert found


def test_what_is_not_checked_is_listed(tmp_path):
    check = run_drc(write(tmp_path / "a.gds", [box("pnp", 0, 0, 1000, 1000)]))
    assert check.summary.endswith("Drawn but not checked: pnp")
    unchecked = {entry.partition(": ")[0] for entry in check.unchecked}
    assert {"licon.12", "m1.pd.*"} <= unchecked
    assert not unchecked & {rule.id for rule in RULES}


def test_a_flood_is_counted_but_not_listed(tmp_path):
    slivers = [box("met1", 1000 * index, 0, 100, 1000) for index in range(MAX_LISTED + 7)]
    check = run_drc(write(tmp_path / "a.gds", slivers))
    assert len(check.violations) == MAX_LISTED
    assert f"m1.1 ({MAX_LISTED + 7})" in check.summary


def test_markers_load_in_klayout(tmp_path):
    layout = db.Layout()
    items = [box("met1", 0, 0, 100, 1000), box("nsdm", 0, 0, 300, 1000)]
    check = run_drc(saved(add_cell(layout, "a<b>&'c", items), tmp_path))
    (tmp_path / "a.lyrdb").write_text(markers(check, "a<b>&'c"), encoding="utf-8")
    database = rdb.ReportDatabase("")
    database.load(str(tmp_path / "a.lyrdb"))
    found = {
        database.category_by_id(item.category_id()).name(): next(item.each_value()).box()
        for item in database.each_item()
    }
    assert found == {"m1.1": db.DBox(0, 0, 0.1, 1), "n/psd.1": db.DBox(0, 0, 0.3, 1)}
    assert database.top_cell_name == "a<b>&'c"
