"""A user's netlist: which subcircuit is the top, and what its includes add to it."""

import klayout.db as db
import pytest
from verify.drawing import add_cell, box, resistor, tap, write

import photosite
from photosite.errors import InputError
from photosite.verify.lvs import run_lvs

MODEL = "sky130_fd_pr__res_high_po_0p35"
DRAWN, UNDRAWN = f"XR1 a b sub {MODEL} L=20\n", f"XR9 a b sub {MODEL} L=5\n"
UNIT = f".subckt unit p n s\nXR1 p n s {MODEL} L=20\n.ends\n"
CALL = "x1 a b sub unit\n"


def sheet(body, name="top"):
    """As xschem writes a top sheet by default."""
    return f"* sch_path\n**.subckt {name} a b\n*+ sub\n*.iopin a\n{body}**.ends\n"


def defined(body, name="top"):
    return f".subckt {name} a b sub\n{body}.ends\n"


@pytest.fixture
def gds(tmp_path):
    return write(tmp_path / "leg.gds", [*resistor("a", "b"), *tap("sub", 3000, 0)])


@pytest.fixture
def compare(gds):
    def run(text, subcircuit=None, **files):
        for name, content in {"leg": text, **files}.items():
            gds.with_name(f"{name}.spice").write_text(content, encoding="utf-8")
        return run_lvs(gds, gds.with_suffix(".spice"), subcircuit=subcircuit)

    return run


@pytest.mark.parametrize(
    "text",
    [
        sheet(CALL + UNDRAWN) + defined(DRAWN, "unit"),
        sheet(CALL + UNDRAWN, "other_name") + defined(DRAWN, "unit"),
        sheet(CALL) + UNDRAWN + defined(DRAWN, "unit"),
        CALL + UNDRAWN + defined(DRAWN, "unit"),
        defined(CALL + UNDRAWN, "sky130_ef_ip__leg") + defined(DRAWN, "unit"),
    ],
)
def test_a_child_is_not_taken_for_the_top(compare, text):
    (mismatch,) = compare(text).mismatches
    assert "XR9" in mismatch


@pytest.mark.parametrize(
    "text",
    [
        sheet(CALL) + UNIT + ".end\n",
        sheet(CALL + "x2 a nothing\n") + UNIT + ".subckt nothing p\n.ends\n.end",
        sheet(CALL + ".lib /pdk/libs.tech/ngspice/sky130.lib.spice tt\n") + UNIT,
        sheet(CALL + ".include $PDK_ROOT/sky130_fd_sc_hd.spice\n") + UNIT,
        "My resistor leg\n" + defined(DRAWN, "other_name"),
        "**.subckt old a\n**.ends\n" + sheet(DRAWN),
        sheet("V1 a 0 1.8\nx1 a b 0 top\n", "bench") + defined(DRAWN),
        defined(f"Vmeter a in 0\nRlink out b 0\nXR1 in out sub {MODEL} L=20\n"),
        defined(UNDRAWN, "unit") + defined(CALL + UNIT),
        f".lib long\n{defined(UNDRAWN)}.endl\n" + defined(DRAWN),
        f".lib long\n{defined(UNDRAWN)}.endl* next block\n" + defined(DRAWN),
        sheet(".control\nop\n.ENDC* next block\n" + DRAWN),
        defined(DRAWN).replace(".ends", ".ends* next block"),
    ],
)
def test_what_the_file_says_is_the_top(compare, text):
    check = compare(text)
    assert check.passed, check.mismatches
    assert "3 ports match" in check.summary


@pytest.mark.parametrize(
    "text",
    [
        defined(UNDRAWN, "spare") + defined(DRAWN, "unit"),
        defined(UNDRAWN, "sky130_ef_ip__leg") + defined(DRAWN, "unit"),
        sheet(UNDRAWN, "other_name") + defined(DRAWN, "unit"),
        sheet("V1 a 0 1.8\n" + CALL, "bench") + defined(DRAWN, "unit"),
        ".include absent.spice\n" + defined(DRAWN, "unit"),
    ],
)
def test_an_unclear_top_is_refused_with_the_choices_and_the_flag(compare, text):
    with pytest.raises(InputError, match=r"Allowed: .*unit.*--subcircuit"):
        compare(text)
    check = compare(text, "unit")
    assert check.passed
    assert "The reference is subcircuit 'unit'" in check.summary
    with pytest.raises(InputError, match="Did you mean 'unit'"):
        compare(text, "unti")


def test_the_flow_takes_the_subcircuit(gds, tmp_path):
    netlist = tmp_path / "two.spice"
    netlist.write_text(defined(UNDRAWN, "spare") + UNIT.replace("p n s", "a b sub"))
    for name, passes in (("unit", True), ("spare", False)):
        results = photosite.verify_gds(gds, tmp_path / name, netlist=netlist, subcircuit=name)
        assert results.checks["lvs"].passed is passes
    photosite.extract_gds(gds, tmp_path / "pex", netlist=netlist, subcircuit="spare")
    assert "\nXR9 " in (tmp_path / "pex/leg.pex.spice").read_text()
    with pytest.raises(InputError, match="goes with --netlist"):
        photosite.verify_gds(gds, tmp_path / "none", subcircuit="unit")


@pytest.mark.parametrize(
    "text",
    [
        defined(DRAWN + ".include more.spice\n"),
        defined(DRAWN + '.include "$MY_NETLISTS/more.spice"\n'),
        defined(".include more.spice\n", "spare") + defined(DRAWN + ".include more.spice\n"),
        defined(DRAWN + ".lib sections.spice extra\n"),
        defined(DRAWN + '.lib "sections.spice extra"\n'),
    ],
)
def test_included_devices_count(compare, text, monkeypatch, tmp_path):
    monkeypatch.setenv("MY_NETLISTS", str(tmp_path))
    sections = f".lib none\n.endl\n.lib extra\n{UNDRAWN}.endl extra\n"
    (mismatch,) = compare(text, more=UNDRAWN, sections=sections).mismatches
    assert "XR9" in mismatch


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (defined(DRAWN + ".include dummies.spice\n"), r"line 3: .*dummies\.spice is missing"),
        (sheet(DRAWN + ".include dummies.spice\n"), r"dummies\.spice is missing"),
        (defined(DRAWN + ".lib leg.spice extra\n"), "no section '.lib extra'"),
        (defined(f".if (k == 1)\n{DRAWN}.endif\n"), r"line 2: \.if is not read"),
        (sheet(DRAWN) + sheet(UNDRAWN, "second"), "a second top sheet"),
        (defined(DRAWN + "V1 a c 0.1\n"), "ideal element"),
    ],
)
def test_devices_that_cannot_be_seen_are_not_passed_over(compare, text, cause):
    with pytest.raises(InputError, match=cause):
        compare(text)


def test_what_was_left_unread_is_told(compare):
    summary = compare(".include absent.spice\n" + defined(DRAWN) + defined(UNDRAWN)).summary
    assert "absent.spice is missing" in summary
    assert "line 5: this second 'top' is ignored" in summary


@pytest.mark.parametrize("depth", [99, 1500])
def test_nesting_has_a_stated_limit(compare, gds, depth):
    files = {f"f{n}": f".include f{n + 1}.spice\n" for n in range(depth)}
    calls = "".join(defined(f"x1 a b sub s{n + 1}\n", f"s{n}") for n in range(depth))

    def nested_cells():
        layout = db.Layout()
        cell = add_cell(layout, "leaf", [box("met1", 0, 0, 500, 500)])
        for level in range(depth):
            cell, child = layout.create_cell(f"c{level}"), cell
            cell.insert(db.CellInstArray(child.cell_index(), db.Trans()))
        layout.write(str(gds))
        return compare(".subckt empty\n.ends\n")

    for what, run in {
        "includes": lambda: compare(".inc f0.spice", **files, **{f"f{depth}": defined(DRAWN)}),
        "subcircuits": lambda: compare(calls + defined(DRAWN, f"s{depth}")),
        "cells": nested_cells,
    }.items():
        if depth < 100:
            assert run().passed
        else:
            with pytest.raises(InputError, match=f"{what} nest deeper than the limit of 100"):
                run()


@pytest.mark.parametrize(
    ("head", "tail"), [(".subckt", "**.ends"), ("**.subckt", ".ends")], ids=["head", "tail"]
)
def test_a_top_sheet_with_the_comment_off_one_end(compare, head, tail):
    def text(body, after=""):
        return f"* sch_path\n{head} top a b sub\n{body}{tail}\n{after}{UNIT}.end\n"

    assert compare(text(CALL)).passed
    assert not compare(text(CALL + UNDRAWN)).passed
    assert not compare(text(CALL, UNDRAWN)).passed


def test_a_file_that_is_cut_short_after_a_top_sheet_is_refused(compare):
    with pytest.raises(InputError, match=r"unit has no \.ends"):
        compare(sheet(CALL) + UNIT.removesuffix(".ends\n"))


def test_a_standard_cell_of_another_library_asks_for_its_include(compare):
    with pytest.raises(InputError, match=r"hvl__inv_1 is not defined.*\.include"):
        compare(defined(DRAWN + "x2 a sub sub b b y sky130_fd_sc_hvl__inv_1\n"))
