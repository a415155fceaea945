"""LVS passes what matches, in any style of netlist, and words each planted fault."""

import random

import klayout.db as db
import pytest
from verify.drawing import (
    add_cell,
    box,
    label,
    mim,
    moved,
    standard_cell,
    standard_cell_row,
    tap,
    transistor,
    wire,
    write,
)

from photosite.errors import InputError
from photosite.verify.groups import in_parallel
from photosite.verify.lvs import run_lvs
from photosite.verify.matching import Side, match
from photosite.verify.parts import NFET, Part

PR = "sky130_fd_pr__"
FET = [*transistor("d", "g", "s"), *tap("b", 3000, 0)]


def cover(*layers):
    return [box(layer, -1000, -1000, 5000, 3000) for layer in layers]


def subcircuit(*lines, ports="d g s b"):
    return "\n".join([f".subckt top {ports}", *lines, ".ends", ""])


@pytest.fixture
def compare(tmp_path):
    def run(items, netlist):
        (tmp_path / "a.spice").write_text(netlist, encoding="utf-8")
        return run_lvs(write(tmp_path / "a.gds", items), tmp_path / "a.spice")

    return run


@pytest.mark.parametrize(
    ("model", "layers"),
    [
        ("nfet_01v8", ()),
        ("nfet_01v8", ("dnwell",)),
        ("nfet_01v8_lvt", ("lvtn",)),
        ("nfet_g5v0d10v5", ("hvi",)),
        ("nfet_05v0_nvt", ("hvi", "lvtn")),
        ("pfet_01v8", ("nwell",)),
        ("pfet_01v8_lvt", ("nwell", "lvtn")),
        ("pfet_01v8_hvt", ("nwell", "hvtp")),
        ("pfet_g5v0d10v5", ("nwell", "hvi")),
    ],
)
def test_each_flavour_is_recognised(compare, model, layers):
    check = compare(FET + cover(*layers), subcircuit(f"X1 d g s b {PR}{model} w=1 l=0.5"))
    assert check.passed, check.mismatches


@pytest.mark.parametrize(
    "netlist",
    [
        subcircuit(f"X1 s g d b {PR}nfet_01v8 w=1u l=500n"),
        subcircuit(f"X1 d g s b {PR}nfet_01v8 w=1e+06u l=500000u nf=2 mult=3"),
        subcircuit(f"XM1 D G S B {PR}NFET_01V8 $ note", "* note", "+ W = 0.5 L=0.5 m=2 ; note"),
        subcircuit("MM1 d g s b nfet_01v8 w=1.0 l=0.5 topography=normal"),
        ".option scale=10n\n" + subcircuit(f"X1 d g s b {PR}nfet_01v8 w=100 l=50"),
        ".param unit=0.25\n.include absent/models.spice\n.lib sky130.lib.spice tt\n"
        + subcircuit("Xa d g s b half k={2 * unit} m=2")
        + f".subckt half 1 2 3 4 params: k=9\nX1 1 2 3 4 {PR}nfet_01v8 w='k' l=0.5\n.ends half\n",
        ".global b\n" + subcircuit(f"X1 d g s b {PR}nfet_01v8 w=1 l=0.5", ports="d g s"),
        f".subckt other_name d g s b\nX1 d g s b {PR}nfet_01v8 w=1 l=0.5\n.ends\n",
        f"**.subckt top d g s b\nXM1 d g s b {PR}nfet_01v8 L=0.5 W=1 ad='int((nf+1)/2) * W'\n.end",
    ],
)
def test_netlists_in_other_styles_match(compare, netlist):
    check = compare(FET, netlist)
    assert check.passed, check.mismatches


@pytest.mark.parametrize(
    ("netlist", "cause"),
    [
        ("", "holds no .subckt"),
        (".subckt top a\n", "has no .ends"),
        (".subckt a\n.ends\n.subckt b\n.ends\n", "unknown subcircuit 'top'"),
        (subcircuit("X1 d g invertr") + ".subckt inverter a b\n.ends", "line 2.*mean 'inverter'"),
        (subcircuit(f"X1 d g s {PR}nfet_01v8"), "4 terminals, but 3"),
        (subcircuit(f"X1 d g s b {PR}nfet_01v8 w=wide"), "cannot work out wide"),
        (subcircuit(f"X1 d g s b {PR}nfet_01v8 m=0.5"), "whole number"),
        (subcircuit("C1 d s 1p"), "ideal element"),
        (subcircuit("X1 d g s b top"), "contains itself"),
    ],
)
def test_a_bad_netlist_is_refused(compare, netlist, cause):
    with pytest.raises(InputError, match=rf"a\.spice: .*{cause}"):
        compare(FET, netlist)


# A cascode whose middle net runs on met1 from one transistor to the other.
LOWER, UPPER = transistor("", "in", "vss"), moved(transistor("out", "bias", ""), 3000)
STRAP = [box("mcon", 1070, 0, 170, 170), box("mcon", 3060, 0, 170, 170)]
MIDDLE = box("met1", 1000, -50, 2300, 270)
GROUND = [*tap("", -1000, 0), box("li", -1000, 0, 1100, 200)]
CASCODE = [*LOWER, *UPPER, *STRAP, MIDDLE, *GROUND]
CASCODE_NETLIST = subcircuit(
    f"Xlower mid in vss vss {PR}nfet_01v8 w=1 l=0.5",
    f"Xupper out bias mid vss {PR}nfet_01v8 w=1 l=0.5",
    ports="in bias out vss",
)


def relabelled(items, **names):
    return [
        label(layer, names.get(shape.string, shape.string), shape.x, shape.y)
        if isinstance(shape, db.Text)
        else (layer, shape)
        for layer, shape in items
    ]


@pytest.mark.parametrize(
    ("items", "expected"),
    [
        (CASCODE, []),
        ([*CASCODE, label("met1", "any_name", 2000, 0)], []),
        ([*CASCODE, box("li", 400, -600, 3100, 170)], ["Short: 'bias' and 'in' are one net"]),
        ([*CASCODE, box("li", 3060, 200, 1100, 170)], ["Short: 'mid' and 'out' are one net"]),
        ([item for item in CASCODE if item != MIDDLE], ["does not reach the rest of 'mid'"]),
        ([*CASCODE, *wire("met2", "out", 0, 0, 500, 500)], ["label 'out' is on 2 shapes"]),
        ([*CASCODE, *tap("vss", 9000, 0)], ["joined only through a well or the substrate"]),
        (
            [*CASCODE, box("lvtn", 3000, -200, 1300, 1400)],
            [
                "Xupper: the netlist has nfet_01v8 W=1 L=0.5, but the layout has "
                "nfet_01v8_lvt W=1 L=0.5 at (3.65, 0.5)."
            ],
        ),
        ([*CASCODE, box("diff", 0, 0, 1300, 1005)], ["layout has nfet_01v8 W=1.005 L=0.5"]),
        ([*CASCODE, box("poly", 400, -100, 505, 1200)], ["layout has nfet_01v8 W=1 L=0.505"]),
        (
            relabelled(CASCODE, bias="in", **{"in": "bias"}),
            ["Pin 'in' is on the wrong net: its label is on what the netlist calls 'bias'", "'in'"],
        ),
        (relabelled(CASCODE, out="output"), ["Port 'out' of the netlist has no label"]),
        (
            [*CASCODE, label("met1", "probe", 2000, 0), box("met1.pin", 1900, -50, 200, 200)],
            ["Pin 'probe' of the layout is not a port"],
        ),
        ([*CASCODE, *moved(mim("", ""), 9000)], ["The netlist lacks the cap_mim_m3_1 W=2 L=2"]),
        ([item for item in CASCODE if item != UPPER[0]], ["The layout lacks Xupper"]),
        ([*CASCODE, *cover("poly")], ["does not lie between two terminals"]),
    ],
)
def test_each_fault_is_told_in_a_sentence(compare, items, expected):
    check = compare(items, CASCODE_NETLIST)
    assert check.passed == (not expected)
    for words in expected:
        assert any(words in sentence for sentence in check.mismatches), check.mismatches
    if "terminals" not in "".join(expected):
        assert len(check.mismatches) == len(expected), check.mismatches


def test_a_gate_without_any_diffusion_beside_it_is_a_mismatch(compare):
    check = compare(cover("diff", "poly"), subcircuit(ports=""))
    assert check.mismatches == [
        "The gate or resistor at (1.5, 0.5) does not lie between two terminals."
    ]


def test_a_bulk_without_a_tap_is_open(compare):
    assert not compare([*LOWER, *UPPER, *STRAP, MIDDLE], CASCODE_NETLIST).passed


@pytest.mark.parametrize(
    ("line", "passes"),
    [
        (f"X1 t b {PR}cap_mim_m3_1 w=2 l=3", True),
        (f"X1 t b {PR}cap_mim_m3_1 w=3 l=2", True),
        (f"X1 t b {PR}cap_mim_m3_1 w=2 l=3.005", False),
        (f"X1 t b {PR}cap_mim_m3_1 w=2 l=1.5 m=2", False),
        (f"X1 b t {PR}cap_mim_m3_1 w=2 l=3", False),
    ],
)
def test_mim_size_and_plates(compare, line, passes):
    assert compare(mim("t", "b", 2000, 3000), subcircuit(line, ports="t b")).passed is passes


JUNCTION = [box("diode", 0, 0, 2000, 3000), *tap("a", 5000, 0)]
DIFFUSION = [box("diff", 0, 0, 2000, 3000), *tap("k", 500, 500)[1:]]


@pytest.mark.parametrize(
    ("model", "items"),
    [
        ("model__parasitic__diode_pd2nw", [box("nwell", 0, 0, 2000, 3000), *tap("k", 500, 500)]),
        ("diode_pw2nd_05v5", DIFFUSION),
        ("diode_pw2nd_11v0", [*DIFFUSION, box("hvi", 0, 0, 2000, 3000, 200)]),
    ],
)
def test_diodes_by_area_and_perimeter(compare, model, items):
    for sizes, passes in (
        ("area=6e12 perim=10e6", True),
        ("area=6p pj=10u", True),
        ("area=6.1e12 perim=10e6", False),
        ("area=6e12 perim=11e6", False),
    ):
        netlist = subcircuit(f"X1 a k {PR}{model} {sizes}", ports="a k")
        assert compare(JUNCTION + items, netlist).passed is passes


def test_a_transistor_with_source_and_drain_joined(compare):
    items = [*transistor("", "g", "s"), box("li", 60, 200, 1180, 170), *tap("b", 3000, 0)]
    assert compare(items, subcircuit(f"X1 s g s b {PR}nfet_01v8 w=1 l=0.5", ports="g s b")).passed


@pytest.mark.parametrize("name", ["dfrtp_1", "conb_1", "diode_2", "nand2_2"])
def test_standard_cells_match_the_foundry_netlists(name):
    gds = standard_cell(name)
    check = run_lvs(gds, gds.with_suffix(".spice"))
    assert check.passed, check.mismatches


def test_placed_standard_cells_need_no_definition(tmp_path):
    layout = db.Layout()
    row = standard_cell_row(layout, ["tapvpwrvgnd_1", "inv_1", "inv_1", "inv_1"])
    for name, y in (("gnd", 0), ("vdd", 2720)):
        row.shapes(layout.layer(68, 5)).insert(db.Text(name, 100, y))
    row.write(str(tmp_path / "a.gds"))
    for last_input, passes in (("a2", True), ("y1", False)):
        cells = [
            f"X{n} {a} gnd gnd vdd vdd y{n} sky130_fd_sc_hd__inv_1"
            for n, a in enumerate(("a0", "a1", last_input))
        ]
        (tmp_path / "a.spice").write_text(subcircuit(*cells, ports="gnd vdd"))
        assert run_lvs(tmp_path / "a.gds", tmp_path / "a.spice").passed is passes


def test_a_transistor_drawn_across_turned_cells(tmp_path):
    layout = db.Layout()
    top = add_cell(layout, "top", FET[1:])
    turned = add_cell(layout, "active", [("diff", db.Box(0, -1300, 1000, 0))])
    top.insert(db.CellInstArray(turned.cell_index(), db.Trans.R90))
    layout.write(str(tmp_path / "a.gds"))
    (tmp_path / "a.spice").write_text(subcircuit(f"X1 d g s b {PR}nfet_01v8 w=1 l=0.5"))
    assert run_lvs(tmp_path / "a.gds", tmp_path / "a.spice").passed


def _grid(size):
    """Alike cells on rows and columns that nothing names."""
    cells = [(row, size + column) for row in range(size) for column in range(size)]
    for at, (row, column) in enumerate(cells, 2 * size + 1):
        yield from ((at, row, column, 2 * size), (at, at, 2 * size, 2 * size))


def _rings(*lengths):
    start = 1
    for length in lengths:
        yield from ((start + n, start + (n + 1) % length, 0, 0) for n in range(length))
        start += length


@pytest.mark.parametrize("devices", [list(_grid(6)), list(_rings(3, 5, 3, 6, 4))])
@pytest.mark.parametrize("seed", range(4))
def test_symmetric_circuits_are_paired_whatever_their_order(devices, seed):
    count, shuffler = max(map(max, devices)) + 1, random.Random(seed)
    renamed = shuffler.sample(range(count), count)
    shuffled = [tuple(renamed[net] for net in nets) for nets in devices]
    shuffler.shuffle(shuffled)
    first, second = (
        Side(in_parallel([Part("", "nfet_01v8", NFET, n, {"w": 1, "l": 1}) for n in side]), count)
        for side in (devices, shuffled)
    )
    pairs = match(first, second, {}).nets

    def wiring(side):
        return sorted((sorted((drain, source)), gate, bulk) for drain, gate, source, bulk in side)

    assert wiring([[pairs[net] for net in nets] for nets in devices]) == wiring(shuffled)
