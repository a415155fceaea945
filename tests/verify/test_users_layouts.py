"""Layouts as other designers draw them. The tolerances are those of the PDK's netgen set-up."""

import re

import klayout.db as db
import pytest
from verify.drawing import (
    box,
    label,
    mim,
    moved,
    resistor,
    standard_cell,
    tap,
    transistor,
    wire,
    write,
)
from verify.planted import photodiode

import photosite
from photosite.errors import InputError
from photosite.verify.drc import run_drc
from photosite.verify.extraction import extract
from photosite.verify.lvs import run_lvs

PR = "sky130_fd_pr__"
RES, NFET = f"{PR}res_high_po_0p35", f"{PR}nfet_01v8"
SUB = tap("sub", -3000, 0)
FET = [*transistor("a", "g", "b"), *SUB]


@pytest.fixture
def files(tmp_path):
    def save(items, *lines, ports="a b sub", more=""):
        text = "\n".join([f".subckt top {ports}", *lines, ".ends", more])
        (tmp_path / "a.spice").write_text(text, encoding="utf-8")
        return write(tmp_path / "a.gds", items), tmp_path / "a.spice"

    return save


def test_a_users_layout_has_the_tolerance_and_is_told_so(files, tmp_path):
    gds, netlist = files([*resistor("a", "b", 20_120), *SUB], f"XR1 a b sub {RES} L=20")
    check = photosite.verify_gds(gds, tmp_path / "out", netlist=netlist).checks["lvs"]
    assert check.passed
    assert re.search(r"1 size differs.*XR1.*L=20, .*L=20\.12", check.summary)


def test_our_own_layouts_stay_exact(tmp_path):
    from photosite.flow.physical import run_checks

    gds = write(tmp_path / "a.gds", [*transistor("a", "g", "b", width=1005), *SUB])
    netlist = tmp_path / "a.spice"
    netlist.write_text(f".subckt top a g b sub\nX1 a g b sub {NFET} w=1 l=0.5\n.ends\n")
    assert not run_checks(gds, "top", netlist, None, tmp_path)["lvs"].passed
    assert photosite.verify_gds(gds, tmp_path / "out", netlist=netlist).checks["lvs"].passed


def link(layer, mark, length=2000):
    """A piece of wire, 1 µm wide, that is marked as a resistor."""
    return [
        box(layer, 0, 0, 4000, 1000),
        box(mark, 1000, 0, length, 1000),
        label(layer, "a", 100, 100),
        label(layer, "b", 3900, 100),
    ]


ESD = [*FET, *(box(layer, -500, -500, 2500, 2000) for layer in ("hvi", "esd"))]
DIODE = [box("diode", 0, 0, 2000, 3000), box("diff", 0, 0, 2000, 3000), *tap("a", 500, 500)[1:]]


@pytest.mark.parametrize(
    ("items", "line", "within", "beyond"),
    [
        (FET, f"a g b sub {NFET} l=0.5 w={{}}", 1.009, 1.011),
        (FET, f"a g b sub {NFET} w=1 l={{}}", 0.496, 0.494),
        (ESD, f"a g b sub {PR}esd_nfet_g5v0d10v5 l=0.5 w={{}}", 1.07, 1.08),
        ([*resistor("a", "b"), *SUB], f"a b sub {RES} l={{}}", 19.81, 19.79),
        ([*resistor("a", "b"), *SUB], f"a b sub {PR}res_high_po l=20 w={{}}", 0.353, 0.354),
        (mim("a", "b"), f"a b {PR}cap_mim_m3_1 w=2 l={{}}", 2.019, 2.021),
        (mim("a", "b"), f"a b {PR}cap_mim_m3_1 w=2 l=2.01 m={{}}", 1, 2),
        (DIODE + SUB, f"sub a {PR}diode_pw2nd_05v5 perim=10e6 area={{}}e12", 6.12, 6.13),
        (DIODE + SUB, f"sub a {PR}diode_pw2nd_05v5 area=6e12 perim={{}}e6", 10.2, 10.3),
        (link("poly", "poly.res"), f"a b {PR}res_generic_po w=1 l={{}}", 2.01, 2.03),
        (link("poly", "poly.short", 45), f"a b {PR}res_generic_po l=0.5 w={{}}", 1, 1.02),
        (link("met1", "met1.res"), f"a b {PR}res_generic_{{}} l=9 w=0.2", "m1", "m2"),
        (link("met1", "met1.short"), f"a b {PR}res_generic_{{}} l=9 w=0.2", "m1", "l1"),
    ],
)
def test_each_tolerance_has_its_edge(files, items, line, within, beyond):
    ports = line.partition(PR)[0]
    close = files(items, "X1 " + line.format(within), ports=ports)
    assert run_lvs(*close, tolerant=True).passed
    assert not run_lvs(*close).passed
    far = run_lvs(*files(items, "X1 " + line.format(beyond), ports=ports), tolerant=True)
    assert ["the netlist has" in sentence for sentence in far.mismatches] == [True]


@pytest.mark.parametrize("lengths", [(20, 40), (40, 20)])
def test_tolerated_sizes_still_tell_like_branches_apart(files, lengths):
    items = [*resistor("a", "", 20_120), *moved(resistor("", "", 40_120), 2000), *SUB]
    lines = [f"X{n} a end{n} sub {RES} L={length}" for n, length in enumerate(lengths)]
    items.append(box("li", 0, -2000, 2350, 300))
    assert run_lvs(*files(items, *lines, ports="a sub"), tolerant=True).passed


def strips(middle=""):
    """Three strips of 10 µm in series from a to b."""
    ends = [("a", middle), ("", ""), ("", "b")]
    items = [
        item for n, pair in enumerate(ends) for item in moved(resistor(*pair, 10_000), n * 900)
    ]
    return [*items, box("li", 0, 11_000, 1250, 300), box("li", 900, -2000, 1250, 300), *SUB]


@pytest.mark.parametrize(
    ("lines", "passes"),
    [
        ([f"X1 a b sub {RES} L=30"], True),
        ([f"X1 a m sub {RES} L=12", f"X2 m b sub {RES} L=18.2"], True),
        ([f"X1 a b sub {RES} L=20"], False),
        ([f"X1 a b sub {RES} L=30 m=2"], False),
        ([f"X1 a b a {RES} L=30"], False),
        ([f"X1 a b sub {PR}res_xhigh_po_0p35 L=30"], False),
        ([f"X1 a m sub {RES} L=10", f"X2 m b sub {PR}res_high_po_0p69 L=20"], False),
    ],
)
def test_resistors_in_series_count_as_one(files, lines, passes):
    pair = files(strips("inner"), *lines)
    assert run_lvs(*pair, tolerant=True).passed is passes
    assert not run_lvs(*pair).passed


@pytest.mark.parametrize(("first", "passes"), [(10, True), (20, False)])
def test_a_tap_on_a_chain_stays_in_its_place(files, first, passes):
    lines = f"X1 a t sub {RES} L={first}", f"X2 t b sub {RES} L={30 - first}"
    assert run_lvs(*files(strips("t"), *lines, ports="a t b sub"), tolerant=True).passed is passes


def test_resistors_side_by_side_add_their_widths(files):
    items = [*resistor("a", "b"), *moved(resistor("", ""), 900), *SUB]
    items += [box("li", 0, y, 1250, 300) for y in (-2000, 21_000)]
    for width, passes in ((0.7, True), (0.35, False)):
        pair = files(items, f"X1 a b sub {PR}res_high_po W={width} L=20")
        assert run_lvs(*pair, tolerant=True).passed is passes


def test_a_folded_resistor_is_extracted_strip_by_strip(files):
    gds, netlist = files(strips(), f"XR a b sub {RES} L=30", ports="b sub a")
    found = extract(gds, netlist=netlist)
    assert found.ports == ("b", "sub", "a")
    lines = re.findall(r"^(XR\S*) .* w=0.35 l=10$", found.spice("top"), re.MULTILINE)
    assert sorted(lines) == ["XR", "XR_2", "XR_3"]


def test_a_meander_is_as_long_as_magic_says(files):
    """Two legs of 5 µm, the 0.65 µm between them, and two corners of half a square."""
    legs = [box("poly", x, -1000, 350, 6350) for x in (0, 1000)]
    items = [*legs, box("poly", 0, 5000, 1350, 350), box("poly.res", 0, 0, 1350, 5350)]
    items += [label("poly", "a", 100, -500), label("poly", "b", 1100, -500)]
    assert run_lvs(*files(items, f"X1 a b {PR}res_generic_po w=0.35 l=11", ports="a b")).passed


def test_a_generated_cell_is_not_taken_for_the_device_that_it_is_named_after(files):
    for width, passes in ((1, True), (3, False)):
        cell = f".subckt {NFET}_648S5X B D G S\nX0 D G S B {NFET} w={width} l=0.5\n.ends"
        pair = files(FET, f"X1 sub a g b {NFET}_648S5X", ports="a g b sub", more=cell)
        assert run_lvs(*pair).passed is passes


def test_labels_of_inner_nets_do_not_fail_a_users_layout(files):
    items = [*transistor(r"D\<0\>", "g", "b"), *SUB, *wire("met2", "g", 0, 0, 500, 500)]
    line = f"X1 d[0] g b sub {NFET} w=1 l=0.5"
    assert run_lvs(*files(items, line, ports="d[0] b sub"), tolerant=True).passed
    assert not run_lvs(*files(items, line, ports="d[0] g b sub"), tolerant=True).passed


def pin(name, x, y):
    return [label("li", name, x, y), box("li.pin", x - 50, y - 50, 100, 100)]


def test_a_label_on_a_pin_that_overhangs_its_wire(files):
    items = [*transistor("a", "", "b"), *SUB, box("li.pin", 400, -1000, 170, 500)]
    line = f"X1 a g b sub {NFET} w=1 l=0.5"
    for y, passes in ((-900, True), (-1100, False)):
        pair = files([*items, label("li", "g", 485, y)], line, ports="a g b sub")
        assert run_lvs(*pair).passed is passes


def test_spare_pins_that_change_no_connection_are_told_but_pass(files):
    line, ports = f"X1 a g b sub {NFET} w=1 l=0.5", "a g b sub"
    items = [*FET, *pin("tied_low", -2900, 100), box("li", 9000, 0, 500, 500)]
    items += pin("unused", 9100, 100)
    check = run_lvs(*files(items, line, ports=ports), tolerant=True)
    assert check.passed
    assert "Pins 'tied_low' and 'unused' are not ports" in check.summary
    assert not run_lvs(*files(items, line, ports=ports)).passed
    on_a_device = [*FET, *pin("g", 485, -400)]
    assert not run_lvs(*files(on_a_device, line, ports="a b sub"), tolerant=True).passed


@pytest.mark.parametrize(
    ("spot", "passes"), [((-2900, 100), True), ((145, 100), False), ((9000, 0), False)]
)
def test_ports_that_the_netlist_joins_are_one_net_with_both_labels(files, spot, passes):
    lines = f"X1 a g b sub {NFET} w=1 l=0.5", "R0 low sub 0.000000"
    gds, netlist = files([*FET, *pin("low", *spot)], *lines, ports="a g b sub low")
    assert run_lvs(gds, netlist, tolerant=True).passed is passes
    with pytest.raises(InputError, match="joins the ports 'sub' and 'low'"):
        extract(gds, netlist=netlist)


@pytest.mark.parametrize(("nets", "passes"), [("a g b", True), ("g a b", False)])
def test_a_sheet_without_ports_is_held_to_its_net_names(files, nets, passes):
    pair = files(FET, f"X1 {nets} sub {NFET} w=1 l=0.5", ports="")
    assert run_lvs(*pair, tolerant=True).passed is passes


@pytest.mark.parametrize(
    ("name", "layers"), [("vpp", ("vpp",)), ("pwell resistor", ("pwell.res",))]
)
def test_a_device_that_is_not_recognised_is_no_pass(files, name, layers):
    items = FET + [box(layer, 9000, 0, 1000, 1000) for layer in layers]
    check = run_lvs(*files(items, f"X1 a g b sub {NFET} w=1 l=0.5", ports="a g b sub"))
    assert [f"draws {name} at (9.5, 0.5)" in sentence for sentence in check.mismatches] == [True]


@pytest.mark.parametrize(("model", "layers"), [("lvt", ()), ("hvt", ("hvtp",))])
def test_a_varactor(files, model, layers):
    items = [("tap" if layer == "diff" else layer, it) for layer, it in transistor("", "a", "b")]
    items += [*SUB, *(box(layer, 0, 0, 1300, 1000, 500) for layer in ("nwell", *layers))]
    line = f"X0 a b sub {PR}cap_var_{model} w=1 l=0.5"
    gds, netlist = files(items, line)
    assert run_lvs(gds, netlist).passed
    assert f"\n{line}\n" in extract(gds).spice("top")
    for wrong in (line.replace("a b", "b a"), line.replace("w=1 l=0.5", "w=0.5 l=1"), ""):
        assert not run_lvs(*files(items, wrong), tolerant=True).passed


@pytest.mark.parametrize(("name", "passes"), [("b", True), ("", False)])
def test_rails_that_meet_only_in_the_substrate_each_need_the_ports_label(files, name, passes):
    items = [*transistor("a", "g", name), *tap("", -1000, 0), box("li", -1000, 0, 1100, 200)]
    pair = files(items + tap("b", 5000, 0), f"X1 a g b b {NFET} w=1 l=0.5", ports="a g b")
    check = run_lvs(*pair, tolerant=True)
    assert check.passed is passes
    assert "joined only through a well" in " ".join([check.summary, *check.mismatches])


@pytest.mark.parametrize("is_cut", [True, False])
def test_a_substrate_cut_parts_two_grounds(files, is_cut):
    items = [*FET, *tap("quiet", 2000, 0), *[box("subcut", -1000, -1000, 4000, 3000)] * is_cut]
    pair = files(items, f"X1 a g b quiet {NFET} w=1 l=0.5", ports="a g b sub quiet")
    assert run_lvs(*pair).passed is is_cut


@pytest.mark.parametrize(
    ("model", "nets"),
    [
        ("pnp_05v5_W0p68L0p68", "c b e"),
        ("pnp_05v5_W3p40L3p40", "c b e"),
        ("npn_05v5_W1p00L2p00", "c b e s"),
    ],
)
def test_the_foundrys_bipolars(tmp_path, model, nets):
    cells = standard_cell("inv_1").parents[3] / "sky130_fd_pr/cells"
    (source,) = cells.glob(f"*/{PR}rf_{model}.gds")
    layout, gds, netlist = db.Layout(), tmp_path / "a.gds", tmp_path / "a.spice"
    layout.read(str(source))
    top, cell = layout.create_cell("top"), layout.cell(source.stem)
    top.insert(db.CellInstArray(cell.cell_index(), db.Trans()))
    # From the middle outwards: emitter, base ring, collector ring.
    rings = db.Region(cell.begin_shapes_rec(layout.layer(67, 20))).merged()
    for name, ring in zip("ebc", sorted(rings.each(), key=lambda r: r.bbox().area()), strict=True):
        spot = ring.decompose_trapezoids()[0].bbox().center()
        top.shapes(layout.layer(67, 5)).insert(db.Text(name, spot.x, spot.y))
    layout.write(str(gds))
    line = f"X1 {nets} {PR}{model}"
    for text, passes in (
        (line, True),
        (line.replace("c b e", "e b c"), False),
        (line + " m=2", False),
        (line.replace(model, f"{model[:8]}_W1p00L1p00"), False),
        ("", False),
    ):
        netlist.write_text(f".subckt top c b e\n{text}\n.ends\n")
        assert run_lvs(gds, netlist, tolerant=True).passed is passes
    assert f"\nX0 {nets.replace('s', '0')} {PR}{model}\n" in extract(gds).spice("top")


def test_the_pdks_photodiode_is_clean_and_one_diode(files):
    items = [*photodiode(), *tap("k", 1295, 1295), box("nsdm", 1295, 1295, 410, 410, 125)]
    items += [*tap("a", 5500, 1295), box("psdm", 5500, 1295, 410, 410, 125)]
    model = f"{PR}model__parasitic__diode_ps2dn"
    gds, netlist = files(items, f"D1 a k {model} area=9", ports="a k")
    assert run_drc(gds).summary.endswith("rules")
    assert run_lvs(gds, netlist).passed
    found = extract(gds)
    devices = re.findall(r"^X.*", found.spice("pd"), re.MULTILINE)
    assert devices == [f"X0 a k {model} area=9e+12 perim=12000000"]
    # The junction is in the diode's model. As wiring, the deep well would add 1.08 fF and the
    # n-well 0.085 fF.
    assert 0 < found.total("k") < 0.085e-15


def implant(layer):
    return box(layer, -200, -200, 2000, 1500)


WELL = box("nwell", -1000, -1000, 4000, 3000)
TAP_ON_DIFF = [box("diff", 0, 0, 410, 410), *tap("a", 0, 0)[1:]]


@pytest.mark.parametrize(
    ("items", "cause"),
    [
        ([*FET, implant("psdm")], "diff outside nwell at .* under psdm"),
        ([*TAP_ON_DIFF, WELL, implant("nsdm")], "diff in nwell at .* under nsdm"),
        ([*tap("a", 0, 0), implant("nsdm")], "tap outside nwell at .* under nsdm"),
        ([*tap("a", 0, 0), WELL, implant("psdm")], "tap in nwell at .* under psdm"),
        ([*resistor("a", "b"), box("urpm", 0, 0, 350, 20_000)], "both rpm and urpm"),
    ],
)
def test_an_implant_that_makes_another_device_is_not_overlooked(files, items, cause):
    gds, netlist = files(items, f"X1 a g b sub {NFET} w=1 l=0.5")
    assert re.search(cause, run_lvs(gds, netlist, tolerant=True).mismatches[0])
    with pytest.raises(InputError, match=cause):
        extract(gds)


def test_an_implant_that_grazes_a_transistor_is_left_to_drc(files):
    items = [*FET, box("psdm", -400, 0, 420, 1000)]
    assert run_lvs(*files(items, f"X1 a g b sub {NFET} w=1 l=0.5")).passed


@pytest.mark.parametrize(
    ("items", "line", "right", "wrong"),
    [
        (DIODE + SUB, f"D1 sub a {PR}diode_pw2nd_05v5 {{}}", "A=6p P=10u", "A=6p P=11u"),
        (DIODE + SUB, f"D1 sub a {PR}diode_pw2nd_05v5 {{}}", "a=6e+12p p=1e+07u", ""),
        (mim("a", "b", 2000, 3000), f"C1 a b {PR}model__cap_mim {{}}", "A=6p P=10u", "A=6p P=14u"),
        (mim("a", "b"), f"C1 a b {PR}model__cap_mim{{}} A=4p P=8u", "", "_m4"),
        ([*photodiode(), *tap("a", 1295, 1295)[1:], *SUB], f"D1 sub a {PR}photodiode m={{}}", 1, 2),
    ],
)
def test_a_netlist_for_klayouts_lvs(files, items, line, right, wrong):
    ports = " ".join(line.split()[1:3])
    assert run_lvs(*files(items, line.format(right), ports=ports)).passed
    assert not run_lvs(*files(items, line.format(wrong), ports=ports), tolerant=True).passed


@pytest.mark.parametrize("sizes", ["A=4p", "A=4p P=7u"])
def test_a_plate_that_is_no_rectangle_is_refused(files, sizes):
    with pytest.raises(InputError, match="C1: gives no rectangle"):
        run_lvs(*files(mim("a", "b"), f"C1 a b {PR}cap_mim_m3_1 {sizes}", ports="a b"))


@pytest.mark.parametrize(
    ("heading", "device", "passes"),
    [("", "", True), ("m=1", "m={m}", True), ("m=1", "", False), ("\n.param m=1", "", False)],
)
def test_m_multiplies_a_subcircuit_as_in_ngspice(files, heading, device, passes):
    unit = f".subckt unit d g s b {heading}\nX1 d g s b {NFET} w=0.5 l=0.5 {device}\n.ends"
    assert run_lvs(*files(FET, "X1 a g b sub unit m=2", more=unit)).passed is passes


def test_extraction_tells_of_labels_that_are_lost_or_doubled(files, tmp_path):
    gds, _ = files([*transistor("a", "g", "a"), *SUB, label("li", "oe[0]", -2900, 100)])
    assert photosite.extract_gds(gds, tmp_path / "out").notes == [
        "The labels 'oe[0]', 'sub' are on one net, which is named oe_0.",
        "The label 'a' is on nets that are not connected: a and a_2.",
    ]


def test_extraction_tells_of_devices_that_are_not_the_netlists(files):
    gds, netlist = files(FET, f"X1 a g b sub {NFET} w=1 l=0.5")
    assert not extract(gds, netlist=netlist).notes
    files(FET, f"X1 a g b sub {NFET}_lvt w=1 l=0.5")
    (note,) = extract(gds, netlist=netlist).notes
    assert re.search("LVS would fail on 1 .*X1: the netlist has nfet_01v8_lvt", note)


@pytest.mark.parametrize(
    ("command", "name"),
    [(photosite.extract_gds, "a.pex.spice"), (photosite.verify_gds, "top.drc.lyrdb")],
)
def test_a_users_file_is_refused_before_the_work(files, tmp_path, command, name):
    gds, _ = files(FET)
    (tmp_path / name).write_text("mine")
    # The work would stumble on the netlist first.
    with pytest.raises(InputError, match=f"{name}.*--force"):
        command(gds, tmp_path, netlist=tmp_path / "absent.spice")
    assert (tmp_path / name).read_text() == "mine"


def test_contacts_at_a_junction_of_taps_are_clean(tmp_path):
    items = [box("licon", x, y, 170, 170) for x, y in ((-170, 30), (170, 30), (0, 400), (0, 745))]
    for layer, grow in (("tap", 0), ("li", 80), ("psdm", 125)):
        items += [box(layer, -1000, 0, 2170, 230, grow), box(layer, 0, 230, 170, 1270, grow)]
    check = run_drc(write(tmp_path / "tee.gds", items))
    assert check.passed, check.summary
