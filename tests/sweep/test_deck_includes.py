"""What a user's deck includes: its corner is the one that its files say, or the plan's."""

import pytest
from sims.replay import ngspice_batch

from photosite.errors import InputError
from photosite.pdk.library import find_library
from photosite.pdk.settings import Process

STOCK = find_library(Process()).path
PDK = "/opt/pdk/sky130_fd_pr/latest"
OPEN_PDKS = "/opt/pdk/sky130A/libs.tech/ngspice"
TRANSISTOR = """\
Vd d 0 1.8
Vg g 0 0.8
X1 d g 0 0 sky130_fd_pr__nfet_01v8 W=2 L=0.15
.control
op
let drain = -i(vd)
print drain
.endc
.end
"""
# From ngspice on the stock library.
DRAIN = {"tt": "4.797313e-05", "ss": "3.024403e-05"}
DIVIDER = "* divider\nV1 in 0 1.8\nR1 in out 1k\n{}\n.control\n{}\n.endc\n.end\n"


def row_of(project, deck, tables="", **keys):
    project.write("bench.spice", deck)
    return next(project.sweep(tables, **keys).rows())


@pytest.mark.parametrize(
    ("header", "corner"),
    [
        (f"*\n.include {PDK}/models/corners/ss.spice", "ss"),
        (f"*\n.lib {PDK}/models/corners/sky130.lib SS", "ss"),
        (f'*\n.lib "{PDK}/models/sky130.lib.spice ss"', "ss"),
        (f".lib {OPEN_PDKS}/sky130.lib.spice ss", "ss"),
        (
            f"*\n.include {PDK}/cells/nfet_01v8/sky130_fd_pr__nfet_01v8__ss.pm3.spice\n"
            f".include {PDK}/cells/nfet_01v8/sky130_fd_pr__nfet_01v8__mismatch.corner.spice\n"
            f".include {PDK}/cells/nfet_20v0/sky130_fd_pr__nfet_20v0__fs_discrete.corner.spice\n"
            f".include {PDK}/models/all.spice",
            "ss",
        ),
        (
            f"*\n.include {OPEN_PDKS}/corners/ss.spice\n"
            f".include {OPEN_PDKS}/r+c/res_high__cap_low.spice\n"
            f".include {OPEN_PDKS}/r+c/res_high__cap_low__lin.spice",
            "ss_hl",
        ),
        (
            "*\n.lib /opt/pdk/sky130A/libs.tech/combined/sky130.lib.spice tt\n"
            ".include /opt/pdk/sky130A/libs.ref/sky130_fd_sc_hd/spice/sky130_fd_sc_hd.spice\n"
            ".include /opt/pdk/sky130A/libs.ref/sky130_fd_sc_hvl/spice/sky130_fd_sc_hvl.spice",
            "tt",
        ),
    ],
)
def test_the_corner_is_the_one_that_the_deck_names(project, header, corner):
    row = row_of(project, f"{header}\n{TRANSISTOR}")
    assert (row["corner"], row["drain"]) == (corner, DRAIN[corner[:2]])


@pytest.mark.parametrize(
    ("header", "message"),
    [
        (f".include {PDK}/models/corners/ff.spice\n.lib sky130.lib tt", "several corners: tt, ff"),
        (f".include {PDK}/models/corners/leak.spice", "unknown corner 'leak'.* ss, "),
        (f".lib {OPEN_PDKS}/sky130.lib.spice {{corner}}", "unknown corner '{corner}'"),
        (f".lib {OPEN_PDKS}/sky130.lib.spice", "without a corner.* ss, "),
    ],
)
def test_only_the_plan_settles_an_unclear_corner(project, header, message):
    deck = f"*\n{header}\n{TRANSISTOR}"
    with pytest.raises(InputError, match=rf"{message}.*corners = "):
        row_of(project, deck)
    assert row_of(project, deck, corners="ss")["drain"] == DRAIN["ss"]


def test_a_deck_without_a_corner_is_told_which_it_got(project):
    project.write("bench.spice", f"*\n.include {PDK}/models/all.spice\n{TRANSISTOR}")
    assert any("no SKY130 corner, so it ran at tt" in note for note in project.sweep().notes)


def test_corner_files_leave_mismatch_to_the_deck(project):
    deck = f"*\n.param mc_mm_switch=1\n.include {OPEN_PDKS}/corners/tt.spice\n{TRANSISTOR}"
    assert row_of(project, deck)["drain"] != DRAIN["tt"]


def test_a_project_with_its_own_copy_of_some_models_keeps_their_corner(project):
    project.write("models/corners/ss.spice", ".param slow=1\n")
    row = row_of(project, f"*\n.include models/corners/ss.spice\n{TRANSISTOR}")
    assert (row["corner"], row["drain"]) == ("ss", DRAIN["ss"])


def test_the_plan_chooses_corners_from_an_installed_corner_file(project):
    deck = f'*\n.include "{STOCK.parent}/continuous/parameters_fet_tt.spice"\n{TRANSISTOR}'
    assert row_of(project, deck, corners="ss")["drain"] == DRAIN["ss"]


@pytest.mark.parametrize(
    "written",
    ["/home/me/load.inc", "/pdk/sky130A/libs.tech/xschem/load.inc", "sky130_fd_pr_tb/load.inc"],
)
def test_a_missing_file_is_neither_dropped_nor_guessed(project, written):
    project.write("load.inc", "R2 out 0 2k\n")
    project.write("other/load.inc", "R2 out 0 1k\n")
    deck = DIVIDER.format(f".include {written}", "op\nprint v(out)")
    with pytest.raises(InputError, match=r'though there is a .*\[includes\]: "load.inc" = '):
        row_of(project, deck)
    assert row_of(project, deck, '[includes]\n"load.inc" = "other/load.inc"')["v(out)"] == "0.9"
    with pytest.raises(InputError, match=r"includes no file 'lode\.inc'"):
        row_of(project, deck, '[includes]\n"load.inc" = "load.inc"\n"lode.inc" = "load.inc"')


def test_a_cell_of_a_missing_library_is_refused_with_that_file(project):
    deck = DIVIDER.format(
        ".include /pdk/sky130_fd_sc_hvl.spice\nx1 in 0 0 in in out sky130_fd_sc_hvl__buf_8",
        "op\nprint v(out)",
    )
    with pytest.raises(InputError, match=r"hvl__buf_8 .*hvl\.spice is not on this machine"):
        row_of(project, deck)


def test_an_include_in_a_control_block_holds_commands(project):
    project.write("steps.inc", "op\nprint v(out)\n")
    assert row_of(project, DIVIDER.format("R2 out 0 2k", ".include steps.inc"))["v(out)"] == "1.2"


def test_includes_have_a_depth_limit(project):
    for depth in range(1500):
        project.write(f"{depth}.inc", f".include {depth + 1}.inc\n")
    project.write("1500.inc", "R2 out 0 2k\n")
    assert row_of(project, DIVIDER.format(".inc 1401.inc", "op\nprint v(out)"))["v(out)"] == "1.2"
    with pytest.raises(InputError, match="deeper than the limit of 100"):
        row_of(project, DIVIDER.format(".include 0.inc", "op\nprint v(out)"))
    with pytest.raises(InputError, match="deeper than the limit of 100"):
        row_of(project, DIVIDER.format(".subckt s a\n" * 1500 + ".ends\n" * 1500, "op"))


def test_a_pnp_with_the_substrate_pin_of_older_releases(project):
    deck = (
        '*\n.lib "sky130_fd_pr/models/sky130.lib.spice" tt\n'
        '.include "sky130_fd_pr/models/sky130_fd_pr__model__pnp.model.spice"\n'
        "I1 0 e 10u\nxq 0 0 e 0 sky130_fd_pr__pnp_05v5_W3p40L3p40 m=8\n"
        ".control\nop\nprint e\n.endc\n"
    )
    assert row_of(project, deck)["e"] == "0.6854172"
    with pytest.raises(InputError, match=r"xq connects 5 pins, but .* has 3 pins: c b e"):
        row_of(project, deck.replace("e 0 sky", "e 0 0 sky"))


def test_a_diode_as_magic_and_xschem_write_it(project):
    deck = "*\nv1 k 0 1 ac 1\nD1 0 k sky130_fd_pr__diode_pw2nd_05v5 pj=20e6 area=25e12\n"
    deck += ".control\nac lin 1 1k 1k\nlet c = mag(i(v1))/(2*pi*1k)\nprint c\n.endc\n"
    assert float(row_of(project, deck)["c"]) == pytest.approx(23.8e-15, rel=0.005, abs=0)


def test_a_standard_cells_narrow_transistor_as_older_releases_extract_it(project):
    deck = "*\n" + TRANSISTOR.replace("W=2 L=0.15", "w=360000u l=150000u")
    named = row_of(project, deck.replace("__nfet", "__special_nfet"))
    assert row_of(project, deck)["drain"] == named["drain"] != ""


def test_the_tie_and_antenna_cells(project):
    cells = "x1 0 0 in in hi lo sky130_fd_sc_hd__conb_1\nx2 out 0 0 in in sky130_fd_sc_hd__diode_2"
    row = row_of(project, DIVIDER.format(cells, "op\nprint v(hi) v(lo) v(out)"))
    assert [float(row[f"v({net})"]) for net in ("hi", "lo", "out")] == pytest.approx([1.8, 0, 1.8])


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("R2 out 0 {ohms}", "Undefined parameter [ohms]"),
        ("R2 out 0 1k foo=3", "unknown parameter (foo)"),
        (".subckt s a b\nr1 a b 1\n.ends\nx1 (out 0 0) s", "Too many parameters for subcircuit"),
    ],
)
def test_a_failure_is_told_in_ngspices_words(project, line, words):
    row = row_of(project, DIVIDER.format(line, "op\nprint v(out)"))
    assert row["status"] == "failed" and words in row["cause"]
    assert words in (project.out / row["deck"].removesuffix(".spice") / "ngspice.log").read_text()


def test_a_library_of_the_users_own_with_file_and_section_in_one_quote(project, tmp_path):
    project.write("loads.lib", ".lib light\nR2 out 0 2k\n.endl\n.lib heavy\nR2 out 0 1k\n.endl\n")
    deck = DIVIDER.format('.lib "loads.lib heavy"', "op\nprint v(out)")
    row = row_of(project, deck)
    assert (
        float(row["v(out)"]) == ngspice_batch(project.out / row["deck"], tmp_path)["v(out)"] == 0.9
    )
    with pytest.raises(InputError, match=r"section 'medium'.*light, heavy"):
        row_of(project, deck.replace("heavy", "medium"))
