"""Extraction against Magic, FastCap2 and hand formulas."""

import re

import klayout.db as db
import pytest
from verify.drawing import (
    add_cell,
    box,
    label,
    moved,
    standard_cell,
    tap,
    transistor,
    wire,
    write,
)
from verify.patterns import MAGIC, MIM_FASTCAP, MIM_MAGIC, MIM_UNDER_A_WIRE, PATTERNS

from photosite.errors import InputError
from photosite.pdk import layers
from photosite.verify import capacitance
from photosite.verify.extraction import extract, wire_resistance
from photosite.verify.lvs import run_lvs

FET = [*transistor("d", "g", "s"), *tap("b", 3000, 0)]


@pytest.fixture
def gds(tmp_path):
    return lambda items: write(tmp_path / "a.gds", items)


def femtofarads(extraction):
    return {" ".join(pair): farads * 1e15 for pair, farads in extraction.capacitances.items()}


def elements(extraction, letter):
    return [line.split() for line in extraction.spice("x").splitlines() if line[0] == letter]


def sizes(words):
    return {key: float(value) for key, _, value in (w.partition("=") for w in words) if value}


@pytest.mark.parametrize("name", PATTERNS)
def test_patterns_agree_with_magic(gds, name):
    found = femtofarads(extract(gds(PATTERNS[name])))
    for pair in found.keys() | MAGIC[name].keys():
        expected = MAGIC[name].get(pair, 0)
        assert found.get(pair, 0) == pytest.approx(expected, rel=0.01, abs=0.002), pair


def test_a_lone_plate_has_its_area_and_fringe(gds):
    extraction = extract(gds(wire("met2", "a", 0, 0, 100_000, 50_000)))
    assert extraction.total("a") * 1e18 == pytest.approx(5000 * 17.5 + 300 * 37.76)


def test_a_mim_is_one_device_and_its_top_plate_shields(gds):
    extraction = extract(gds(MIM_UNDER_A_WIRE))
    assert elements(extraction, "X") == [
        ["X0", "t", "b", "sky130_fd_pr__cap_mim_m3_1", "w=4", "l=4"]
    ]
    found = femtofarads(extraction)
    for pair, solved in MIM_FASTCAP.items():
        assert abs(found[pair] - solved) < abs(MIM_MAGIC[pair] - solved) / 3


def test_a_photodiode_junction_is_left_to_its_model(gds):
    well = [box("nwell", 0, 0, 5000, 5000), *tap("k", 500, 500)]
    plain = extract(gds(well)).total("k")
    diode = extract(gds([*well, box("diode", 0, 0, 5000, 5000)]))
    assert (plain - diode.total("k")) * 1e18 == pytest.approx(25 * 120)
    assert sizes(elements(diode, "X")[0]) == {"area": 25e12, "perim": 20e6}


def test_fingers_join_with_their_real_junctions(gds, tmp_path):
    # A source of 0.4 µm, a shared drain of 0.4 µm and a second source of 0.9 µm.
    second = [box("diff", 1300, 0, 1400, 1000), box("poly", 1300, -600, 500, 1730)]
    straps = [box("poly", 400, -600, 1400, 300), box("licon", 2000, 100, 170, 170)]
    straps += [box("li", x, 0, 170, 900) for x in (60, 2000)] + [box("li", 60, 730, 2000, 170)]
    netlist = tmp_path / "a.spice"
    for drain, source in (("d", "s"), ("s", "d")):
        netlist.write_text(
            f".subckt top s b g d\nXm {drain} g {source} b sky130_fd_pr__nfet_01v8 w=2 l=0.5\n.ends"
        )
        extraction = extract(gds(FET + second + straps), netlist=netlist)
        (words,) = elements(extraction, "X")
        assert extraction.ports == ("s", "b", "g", "d")
        assert words[:5] == ["Xm", drain, "g", source, "b"]
        inner, outer = drain, source
        assert sizes(words) == pytest.approx(
            {"w": 2, "l": 0.5, "nf": 2, f"a{inner}": 0.4, f"p{inner}": 2.8}
            | {f"a{outer}": 1.3, f"p{outer}": 6.6}
        )


@pytest.mark.parametrize("resistance", [False, True])
def test_inner_nets_take_the_schematics_names(resistance):
    cell = standard_cell("nand2_1")
    netlist = cell.with_suffix(".spice")
    extraction = extract(cell, netlist=netlist, resistance=resistance)
    (inner,) = set(re.findall(r"a_\d+_\d+", netlist.read_text()))
    assert extraction.ports == ("A", "B", "VGND", "VNB", "VPB", "VPWR", "Y")
    assert sum(f"{inner}_" in words for words in elements(extraction, "X")) == 2


def test_the_extracted_devices_pass_lvs(tmp_path):
    cell = standard_cell("dfrtp_1")
    lines = extract(cell).spice("x").splitlines()
    (tmp_path / "a.spice").write_text("\n".join(line for line in lines if line[0] != "C"))
    assert run_lvs(cell, tmp_path / "a.spice").passed


def test_a_netlist_that_is_wired_otherwise_is_refused(gds, tmp_path):
    netlist = tmp_path / "a.spice"
    netlist.write_text(".subckt top d g s b\nX1 g d s b sky130_fd_pr__nfet_01v8 l=0.5\n.ends")
    with pytest.raises(InputError, match=r"not wired as .*a\.spice says"):
        extract(gds(FET), netlist=netlist)


def test_devices_that_are_not_known_are_refused(gds):
    with pytest.raises(InputError, match="draws gated bipolar"):
        extract(gds([*FET, box("npn", 0, 0, 1000, 1000)]))


def test_any_label_becomes_a_distinct_spice_name(gds):
    texts = ["d[0]", "d<0>", "a b", "A B", "0", "x\n.end", "é", "光", "v=1;$", "same", "same"]
    items = [wire("met1", text, 0, 1000 * at, 5000, 200) for at, text in enumerate(texts)]
    ports = extract(gds([item for track in items for item in track])).ports
    assert len({port.lower() for port in ports}) == len(texts)
    assert all(re.fullmatch(r"\w+", port, re.ASCII) and port != "0" for port in ports)
    assert {"d_0", "e", "same", "same_2"} <= set(ports)


def test_a_floating_shape_gets_a_path_to_ground(gds):
    extraction = extract(gds([*wire("met1", "a", 0, 0, 5000, 200), box("met1", 0, 400, 5000, 200)]))
    ((_, floating, ground, _),) = elements(extraction, "R")
    assert ground == "0" and extraction.capacitances["a", floating] > 0


def _array(path, size, *, flat=False):
    layout = db.Layout()
    rails = [box("met1", 0, 2000, 5000, 200), box("met2", 4200, 0, 200, 5000)]
    unit = add_cell(layout, "unit", [*moved(FET, 200, 1000), *rails])
    texts = [label("met1", f"row{at}", 100, 2100 + 5000 * at) for at in range(size)]
    texts += [label("met2", f"column{at}", 4300 + 5000 * at, 100) for at in range(size)]
    top = add_cell(layout, "top", texts)
    steps = db.Vector(5000, 0), db.Vector(0, 5000)
    top.insert(db.CellInstArray(unit.cell_index(), db.Trans(), *steps, size, size))
    if flat:
        unit.shapes(layout.layer(67, 5)).clear()
        top.flatten(True)
    layout.write(str(path))
    return path


def test_an_array_gives_what_its_flat_copy_gives(tmp_path, monkeypatch):
    tiled = extract(_array(tmp_path / "a.gds", 14))
    # One window, so that nothing is shared.
    monkeypatch.setattr(capacitance, "WINDOW", 100_000)
    flat = extract(_array(tmp_path / "b.gds", 14, flat=True))
    assert tiled.ports == flat.ports
    ours, theirs = (sorted(femtofarads(found).values()) for found in (tiled, flat))
    assert ours == pytest.approx(theirs)
    assert tiled.total("row7") * 1e15 == pytest.approx(flat.total("row7") * 1e15)


def test_a_larger_array_needs_no_more_windows(tmp_path, monkeypatch):
    solved = []
    window = capacitance.Window
    monkeypatch.setattr(capacitance, "Window", lambda *given: solved.append(1) or window(*given))
    extract(_array(tmp_path / "a.gds", 16))
    small = len(solved)
    extract(_array(tmp_path / "a.gds", 40))
    assert len(solved) == 2 * small


@pytest.mark.parametrize("turn", [db.Trans.R90, db.Trans.M0, db.Trans.M135])
def test_turning_a_cell_changes_nothing(gds, tmp_path, turn):
    items = PATTERNS["over a transistor"]
    layout = db.Layout()
    inner = add_cell(layout, "inner", items)
    texts = [(name, text.transformed(turn)) for name, text in items if isinstance(text, db.Text)]
    add_cell(layout, "top", texts).insert(db.CellInstArray(inner.cell_index(), turn))
    layout.write(str(tmp_path / "turned.gds"))
    turned = extract(tmp_path / "turned.gds", resistance=True)
    assert femtofarads(turned) == pytest.approx(femtofarads(extract(gds(items))))


def test_a_slanted_plate_keeps_its_area(gds):
    corners = [(0, -200_000), (-200_000, 0), (0, 200_000), (200_000, 0)]
    diamond = ("met1", db.Polygon([db.Point(*corner) for corner in corners]))
    total = extract(gds([diamond, label("met1", "a", 0, 0)])).total("a")
    assert total * 1e18 == pytest.approx(80_000 * 25.78 + 1131.4 * 40.57, rel=0.01)


HOP = [
    box("met1", 0, 0, 10_000, 200),
    box("met2", 9800, 0, 20_400, 200),
    box("met1", 30_000, 0, 10_000, 200),
    *(box("via", x, 25, 150, 150) for x in (9825, 30_025)),
]


@pytest.mark.parametrize(
    ("items", "end", "ohms"),
    [
        ([box("met1", 0, 0, 100_000, 200)], (100, 0.1), 500 * 0.125),
        # A corner counts as 0.56 squares, by conformal mapping.
        (
            [box("met1", 0, 0, 10_200, 200), box("met1", 10_000, 0, 200, 10_200)],
            (10.1, 10.2),
            100.56 * 0.125,
        ),
        (HOP, (40, 0.1), 200 * 0.125 + 2 * 4.5),
        ([*HOP, box("met1", 0, 0, 40_000, 200)], (40, 0.1), 99 * 0.125 + 1 / (8 / 101 + 8 / 173)),
    ],
)
def test_wire_resistance_by_counting_squares(gds, items, end, ohms):
    found = wire_resistance(gds(items), None, layers.MET1, (0, 0.1), end)
    assert found == pytest.approx(ohms, rel=0.01)


@pytest.mark.parametrize(
    ("end", "cause"), [((20, 0.1), r"no met1 at \(20, 0.1\)"), ((40, 0.1), "no wire joins")]
)
def test_wire_resistance_needs_two_points_of_one_wire(gds, end, cause):
    with pytest.raises(InputError, match=cause):
        wire_resistance(gds(HOP[:3]), None, layers.MET1, (0, 0.1), end)


def test_a_line_between_two_labels_is_a_pi_section(gds):
    ends = [label("met1", "near", 0, 100), label("met1", "far", 200_000, 100)]
    extraction = extract(gds([box("met1", 0, 0, 200_000, 200), *ends]), resistance=True)
    assert extraction.ports == ("far", "near")
    assert [float(words[3]) for words in elements(extraction, "R")] == [125]
    halves = [float(words[3]) * 1e18 for words in elements(extraction, "C")]
    assert halves == pytest.approx([(40 * 25.78 + 400.4 * 40.57) / 2] * 2, rel=1e-3)


def test_resistance_keeps_every_device_on_its_nets_and_the_capacitance():
    cell = standard_cell("dfrtp_1")
    plain, split = (extract(cell, resistance=on) for on in (False, True))
    assert femtofarads(split) == pytest.approx(femtofarads(plain), abs=1e-5)
    reach = {}
    for _, one, other, ohms in elements(split, "R"):
        assert float(ohms) > 0
        joined = reach.get(one, {one}) | reach.get(other, {other})
        reach |= dict.fromkeys(joined, joined)
    for whole, parted in zip(elements(plain, "X"), elements(split, "X"), strict=True):
        for net, node in zip(whole[1:5], parted[1:5], strict=True):
            assert net in reach.get(node, {node})
