"""Users' decks: a sweep's answer is that of ngspice on the deck as written."""

import shutil

import pytest
from sims.replay import ngspice_batch

from photosite.errors import InputError
from photosite.pdk.library import find_library
from photosite.pdk.settings import Process

STOCK = find_library(Process()).path
# The stock library's own transistor files, read four times faster.
CONTINUOUS = STOCK.parent / "continuous/sky130.lib.spice"
CELLS = STOCK.parents[2] / "sky130_fd_sc_hd/cells"
SPICEINIT = "set ngbehavior=hsa\nset ng_nomodcheck\nset num_threads=1\n"
NFET = "sky130_fd_pr__nfet_01v8"

XSCHEM = """\
** sch_path: /home/someone/tb.sch
**.subckt tb
V1 VDD GND 1.8
Vin in GND pulse(0 1.8 1n 0.1n 0.1n 2n 4n)
x1 in mid VDD GND Inv WN={{size}}
x2 mid GND GND VDD VDD out sky130_fd_sc_hd__inv_1
XC1 out GND sky130_fd_pr__cap_mim_m3_1 W=2 L=2 MF=1 m=2
**** begin user architecture code
.LIB {library} ss
.include {cells}
.INCLUDE "sub dir/Sizes.inc"  ; the designer's own
.lib {sizes} wide
.option wnflag=1 temp=60
.control
save all
tran 20p 4n
meas tran Delay trig v(in) val=0.9 rise=1
+ targ v(out) val=0.9 rise=1
let peak = minimum(i(v1))
print peak
plot v(out)
write /no/such/folder/tb.raw
.endc
**** end user architecture code
**.ends
.subckt Inv A Y VP VN  WN=1
*.ipin A
XM1 Y A VN VN sky130_fd_pr__nfet_01v8 L=0.15 W='WN' nf=2 ad='int((nf+1)/2) * W/nf * 0.29'
* a comment between continuation lines
+ nrd='0.29 / W' nrs='0.29 / W' sa=0 sb=0 sd=0 mult=1 m=1
XM2 Y A VP VP SKY130_FD_PR__PFET_01V8 L = 0.15 W = {{ratio > 1 ? ratio*WN : WN}} mult=2 m=2 $ wide
XM3 Y A VN VN sky130_fd_pr__nfet_01v8_lvt L=0.5 W=1 nf=1 mult=1 m=1
.ends
.GLOBAL GND
.end
"""


def first_row(results):
    return next(results.rows())


def deck_of(project, row):
    return project.out / row["deck"]


def assert_same(project, tmp_path, results, original, names):
    """The row, its replay, and ngspice with a designer's .spiceinit on the original all agree."""
    row = first_row(results)
    assert row["status"] == "ok", row["cause"]
    reference = ngspice_batch(original, tmp_path / "reference", SPICEINIT)
    replayed = ngspice_batch(deck_of(project, row), tmp_path / "replay")
    for name in names:
        assert float(row[name]) == pytest.approx(reference[name], rel=2e-6, abs=0)
        assert float(row[name]) == replayed[name]


def test_a_deck_from_xschem(project, tmp_path):
    project.write("sub dir/Sizes.inc", ".param ratio = 1.5\n.end\n")
    project.write(
        "sizes.lib",
        ".lib narrow\n.param size=9\n.endl\n.lib wide\n.param size=2\n.endl\n",
    )
    cell = CELLS / "inv/sky130_fd_sc_hd__inv_1.spice"
    sizes = shutil.copy(project.folder / "sizes.lib", tmp_path)
    original = project.write(
        "original.spice", XSCHEM.format(library=CONTINUOUS, cells=cell, sizes=sizes)
    )
    absent = "$PDK_ROOT/sky130A/libs.ref/sky130_fd_sc_hd/spice/sky130_fd_sc_hd.spice"
    text = XSCHEM.format(
        library="$::SKYWATER_MODELS/sky130.lib.spice", cells=absent, sizes="sizes.lib"
    )
    (project.folder / "bench.spice").write_text(text, encoding="utf-16", newline="\r\n")
    results = project.sweep()
    assert_same(project, tmp_path, results, original, ["delay", "peak"])
    row = first_row(results)
    assert (row["corner"], row["temperature"]) == ("ss", "60")
    assert ".lib" not in deck_of(project, row).read_text()


SHAPES = {
    "nested multipliers": (
        f".subckt pair d\nx1 d d 0 0 {NFET} w=1 l=0.5 m=2\n.ends\nxp d pair m=3",
        "op",
        "",
    ),
    "a size that a command changes": (
        f".param w=1\nx1 d d 0 0 {NFET} w={{w}} l=0.5",
        "alterparam w=8\nreset\nop",
        "",
    ),
    "a library parameter replaced": (
        f".param sw_vth0_{NFET}=0.05\nx1 d d 0 0 {NFET} w=1 l=0.5",
        "op",
        "",
    ),
    "an altered model": (
        f"x1 d d 0 0 {NFET} w=1 l=0.5\nx2 d d 0 0 {NFET} w=1 l=0.5",
        f"altermod m.x1.m{NFET} vth0=0.3\nop",
        "reaches into a transistor's model",
    ),
    "a seed of its own": (
        f".param mc_mm_switch=1\n.option seed=5\nx1 d d 0 0 {NFET} w=1 l=0.5",
        "op",
        "sets its own seed",
    ),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_never_a_different_answer(project, tmp_path, shape):
    circuit, commands, stock_because = SHAPES[shape]
    original = project.write(
        "bench.spice",
        f"* {shape}\n.lib {CONTINUOUS} tt\nv1 d 0 0.9\n{circuit}\n"
        f".control\n{commands}\nprint i(v1)\n.endc\n.end\n",
    )
    results = project.sweep()
    assert_same(project, tmp_path, results, original, ["i(v1)"])
    notes = [note for note in results.notes if "stock library" in note]
    assert [stock_because in note for note in notes] == ([True] if stock_because else [])


def test_the_plan_sets_corner_temperature_parameters_and_sources(project):
    text = (project.folder / "bench.spice").read_text()
    project.write("bench.spice", text.replace(".end", ".temp 120\n.param a=1, b=2"))
    swept = project.sweep("[vary]\nWidth = [1, '3']\nvg = ['700mV']", corners="FF", temperatures=0)
    by_hand = text.replace(" tt", " ff").replace("width=1", "width=3").replace("{bias}", "0.7")
    narrow, wide = swept.rows()
    project.write("bench.spice", by_hand.replace(".end", ".temp 0\n.end"))
    assert wide["current"] == first_row(project.sweep())["current"] != narrow["current"]


def test_a_condition_chooses_the_device(project):
    text = (project.folder / "bench.spice").read_text()
    plain = first_row(project.sweep(options={"overrides": {"width": 9}}))
    device = f"x1 d g 0 0 {NFET} w={{width}} l=0.5"
    choice = f".if (width > 5)\n{device}\n.else\nr1 d 0 1k\n.endif"
    project.write("bench.spice", text.replace(device, choice))
    resistor, transistor = project.sweep("[vary]\nwidth = [0.1, 9]").rows()
    assert (resistor["current"], transistor["current"]) == ("-0.0009", plain["current"])


def test_dot_commands_give_what_batch_mode_does(project, tmp_path):
    original = project.write(
        "bench.spice",
        "Error: only a title\nv1 a 0 pulse(0 1 0 1p 1p 1 2)\nr1 a b 1k\nc1 b 0 1n\n.save i(v1)\n"
        ".op\n.tran 1n 1u\n.meas tran final find v(b) at=1u\n.measure tran error param='1-final'\n",
    )
    results = project.sweep()
    assert_same(project, tmp_path, results, original, ["final", "error"])
    assert float(first_row(results)["error"]) == pytest.approx(0.3679, abs=1e-4)


def test_the_plan_replaces_one_temperature_and_seed_in_a_control_block(project):
    plan = {"temperatures": [0, 85], "samples": 2}
    plain = [row["current"] for row in project.sweep(**plan).rows()]
    commands = ".control\noption temp = 27\nsetseed 3\nreset\nrun\n.endc"
    project.write("bench.spice", (project.folder / "bench.spice").read_text() + commands)
    assert [row["current"] for row in project.sweep(**plan).rows()] == plain


def test_a_data_file_goes_with_the_deck(project, tmp_path):
    text = '*\na1 %v([a]) w\n.model w filesource (file="Wave.txt" amploffset=[0] amplscale=[1])\n'
    project.write("bench.spice", text + "r1 a 0 1\n.tran 1n 10n\n.meas tran top max v(a)\n")
    for level in (2, 3):
        project.write("Wave.txt", f"0 {level}\n1 {level}\n")
        row = first_row(project.sweep())
        assert float(row["top"]) == level
    assert ngspice_batch(deck_of(project, row), tmp_path)["top"] == 3


@pytest.mark.parametrize("tail", ["* more", "; more", " * more"])
def test_a_comment_may_follow_a_blocks_last_word(project, tail):
    divider = f"x1 a b\n.subckt b top\nr1 top 0 2k\n.ends{tail}\nv1 a 0 1"
    project.write(
        "bench.spice", f"*\n.control\nop\nprint -i(v1)\n.endc{tail}\n{divider}\n.end{tail}\n"
    )
    assert float(first_row(project.sweep())["'-i(v1)"]) == pytest.approx(0.5e-3)


def test_a_pulse_without_a_width_or_a_period_lasts_on_every_ngspice(project):
    """Plain ngspice 46 repeats all but the last. The means are areas under each over 1 us."""
    sources = {
        "pulse(0 1 0.1u 10n)": 0.895,
        "dc 0 PULSE (0, {top}, 0.1u, 10n, 10n) ac 1": 0.895,
        "pulse 0 '2 * top' 0.1u 10n 10n 0 0 ac 1": 1.79,
        "pulse(0 1 0.1u\n+ 10n 10n 0.2u) ; once": 0.21,
        "pulse(0 1 0.1u 10n 10n 0.2u 0.5u)": 0.42,
    }
    cards = [f"v{n} a{n} 0 {x}\n.meas tran mean{n} avg v(a{n})" for n, x in enumerate(sources)]
    project.write("bench.spice", "\n".join(["*", ".param top=1", *cards, ".tran 1n 1u", ""]))
    row = first_row(project.sweep())
    means = [float(row[f"mean{n}"]) for n in range(len(sources))]
    assert means == pytest.approx(list(sources.values()), abs=1e-3)
    # Older versions give those means anyway, but a saved deck must replay on a newer one.
    assert deck_of(project, row).read_text().count(" 2e6)") == 4


def test_a_decks_own_monte_carlo_loop_still_draws_anew(project):
    loop = "op\nlet a = v(a)\nset a = $&a\nreset\nop\nlet step = v(a) - $a\nprint step"
    project.write("bench.spice", f"*\nv1 a 0 {{agauss(0,1,1)}}\n.control\n{loop}\n.endc\n")
    first = first_row(project.sweep())["step"]
    assert abs(float(first)) > 1e-3
    assert first_row(project.sweep(options={"cache": False}))["step"] == first
    assert abs(float(first_row(project.sweep(samples=1))["step"])) < 1e-5


@pytest.mark.parametrize(
    "diode",
    [
        "x1 0 k sky130_fd_pr__diode_pw2nd_05v5 area=12.5e12 perim=10e6 m=2",
        ".option scale=1u\nd1 0 k own 12.5e12 m=2\n.model own d(level=3 cj=0.952f mj=0)",
    ],
)
def test_a_diode_keeps_its_size_from_one_analysis_to_the_next(project, diode):
    measure = "ac lin 1 1k 1k\nlet c = mag(i(v1))/(2*pi*1k)\nprint c\n.endc\n"
    project.write("bench.spice", f"*\nv1 k 0 1 ac 1\n{diode}\n.control\nop\n{measure}")
    assert float(first_row(project.sweep())["c"]) == pytest.approx(23.8e-15, rel=0.005, abs=0)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("* One transistor", ".temp 85", "first line for a title"),
        (" tt", " typical", "unknown corner 'typical'"),
        ("nfet_01v8", "nfet_1v8", "Did you mean 'sky130_fd_pr__nfet_01v8'"),
        ("width=1", "width=1u", "outside the models"),
        (".end", ".include missing.inc", "line 9: missing.inc does not exist"),
        (".end", ".include bench.spice", "includes itself"),
        (".end", ".subckt open a", "has no .ends"),
        (".end", ".control\nrun", "has no .endc"),
        (".end", ".param s=1u\n.option scale={s}", "takes only a positive number"),
        (".end", ".control\nrepeat 2\nrun\n.endc", "'repeat' in its .control block has no 'end'"),
        (".end", ".control\nsetseed $n\n.endc", "all samples the same"),
        (
            ".end",
            ".control\nset temp=50\nrun\nset temp=9\n.endc",
            "overrides the plan's temperatures",
        ),
        (".lib", f".subckt {NFET} d g s b\n.ends\n*", "cannot choose corners"),
        (".meas", "*", "measures nothing"),
        (".dc", "*", "runs no analysis"),
    ],
)
def test_a_faulty_deck_is_refused_before_any_simulation(project, old, new, message):
    project.write("bench.spice", (project.folder / "bench.spice").read_text().replace(old, new, 1))
    with pytest.raises(InputError, match=rf"bench\.spice.*{message}"):
        project.sweep(samples=2, temperatures=[27])
    assert not project.out.exists()


@pytest.mark.parametrize(("least", "passed"), [("74%", True), ("76%", False)])
def test_a_ratio_that_a_deck_prints_takes_a_limit_in_percent(project, least, passed):
    script = ".control\nop\nlet gain = v(b)/v(a)\nprint gain\n.endc\n"
    project.write("bench.spice", f"*\nv1 a 0 2\nr1 a b 1k\nr2 b 0 3k\n{script}")
    assert project.sweep(f'[specs]\ngain = {{ min = "{least}" }}').passed is passed
