"""Decks that write or plot their results, and the figures that a plan's [measure] names."""

import json
import math

import numpy as np
import pytest

from photosite.errors import InputError

LOAD = "* one resistor\nV1 in 0 1.8\nR1 in 0 1k\n.control\nop\n{}\n.endc\n.end\n"
# Its time constant is 1 µs.
FILTER = """\
* low pass
.param step=1 farads=1n
vin in 0 dc 0.5 ac 1 pulse(0 {{step}} 0 1p 1p 1 2)
r1 in out 1k
c1 out 0 {{farads}}
r2 in d<0> 1k
r3 d<0> 0 1k
.control
{}
.endc
"""
ANALYSES = "op\nac dec 200 1k 1meg\nnoise v(out) vin dec 50 1 10g\ntran 2n 3u\n"


def swept(project, deck, tables="", **keys):
    project.write("bench.spice", deck)
    return project.sweep(tables, **keys)


def files_of(project, row):
    folder = project.out / row["deck"].removesuffix(".spice")
    return {path.name: path for path in folder.iterdir()}


def measure(**entries):
    return "\n".join(["[measure]", *(f"{k} = {json.dumps(text)}" for k, text in entries.items())])


@pytest.mark.parametrize(
    ("commands", "column"),
    [
        ("wrdata supply.data -i(v1)", "supply"),
        ("set wr_singlescale\nset wr_vecnames\nwrdata supply.data v(in) abs(i(v1))", "abs(i(v1))"),
        ("let supply = -i(v1)\necho $&supply > supply.data", "supply"),
        ("let v = v(in)\nlet amps = -i(v1)\necho $&v $&amps > supply.data", "amps"),
        ("let amps = -i(v1)\nprint amps >> supply.data", "amps"),
    ],
)
def test_a_number_that_is_only_in_a_file(project, commands, column):
    for simulated in (2, 0):
        results = swept(project, LOAD.format(commands), "[vary]\nv1 = [1.8, 0.9]")
        assert results.sweep.simulated == simulated
        for row, amps in zip(results.rows(), (1.8e-3, 0.9e-3), strict=True):
            assert float(row[column]) == pytest.approx(amps)
            text = files_of(project, row)["supply.data"].read_text()
            assert float(text.split()[-1]) == pytest.approx(amps)


def test_a_deck_writes_nowhere_but_in_its_points_folder(project, tmp_path):
    theirs = tmp_path / "theirs"
    (theirs / "a").mkdir(parents=True)
    (theirs / "table.txt").write_text("mine")
    commands = f"""\
cd {theirs}
wrdata {theirs}/table.txt v(out)
wrdata {theirs}/a/table.txt v(in)
write "{theirs}/all waves.raw" ; a comment -> not a file
write
write $inputdir/beside.raw
hardcopy {theirs}/picture.ps v(out)
echo first>{theirs}/notes.txt
echo "a > b" >> {theirs}/notes.txt
set name = {theirs}/named.txt
print v(out) > $name
set folder = {theirs}
foreach turn a b
wrdata $folder/$turn/turn.txt v(out)
end"""
    (row,) = swept(project, FILTER.format(f"tran 0.1u 1u\n{commands}")).rows()
    assert row["status"] == "ok"
    assert sorted(path.name for path in theirs.rglob("*")) == ["a", "table.txt"]
    assert (theirs / "table.txt").read_text() == "mine"
    files = files_of(project, row)
    plain = {"all_waves.raw", "rawspice.raw", "beside.raw", "picture.ps", "notes.txt", "named.txt"}
    assert plain <= files.keys()
    assert files["notes.txt"].read_text() == "first\na > b\n"
    assert [sum(name.endswith(end) for name in files) for end in ("table.txt", "turn.txt")] == [
        2,
        2,
    ]


def test_a_deck_loads_what_it_wrote_and_not_an_older_file(project):
    project.write("run/op.raw", "left from an earlier run")
    commands = "write run/op.raw\ndestroy all\nload run/op.raw\nprint v(in)"
    (row,) = swept(project, LOAD.format(commands), "[vary]\nv1 = [0.7]").rows()
    assert row["v(in)"] == "0.7"


def test_a_deck_that_only_plots_keeps_its_plots(project):
    results = swept(project, FILTER.format('tran 10n 1u\nplot v(out) title "Step" xlimit 0 1u'))
    (row,) = results.rows()
    files = files_of(project, row)
    assert np.loadtxt(files["plot_1.txt"], skiprows=1)[-1] == pytest.approx([1e-6, 0.6321], 1e-3)
    assert "<svg" in files["plot_1.svg"].read_text()
    assert results.exit_status == 0 and any("[measure]" in note for note in results.notes)


def test_a_deck_that_leaves_its_results_at_the_prompt_keeps_them(project):
    (row,) = swept(project, FILTER.format("op\ntran 10n 1u")).rows()
    assert files_of(project, row).keys() == {"op.raw", "tran.raw"}


def test_a_printed_table_and_a_failed_command_are_in_the_log(project):
    results = swept(project, FILTER.format("dc vin 0 1 0.5\nprint v(out)"))
    assert "5.000000e-01" in files_of(project, next(results.rows()))["ngspice.log"].read_text()
    (row,) = swept(project, LOAD.format("wrdata x.txt v(nowhere)")).rows()
    assert row["status"] == "failed" and "nowhere" in row["cause"]


def test_every_way_to_write_a_measure(project):
    half, decayed = 1e-6 * math.log(2), math.exp(-1)
    entries = {
        "id": ("-i(vin)", 0.25e-3),
        "gain": ("V(out) / V(in)", 1),
        "peak": ("maximum(v(out))", 1 - math.exp(-3)),
        "out": ("max(v(out))", 1 - math.exp(-3)),
        "delay": ("tran trig v(in) val=0.5 rise=1 targ v(out) val = '0.5' rise=1", half),
        "top": ("max v(out)", 1 - math.exp(-3)),
        "v1": ("find v(out) at=1µs", 1 - decayed),
        "corner_frequency": (".meas ac bw when vdb(out)=-3.0103", 1e6 / (2 * math.pi)),
        "flat": ("ac maximum(mag(v(out)))", 1),
        "middle": ("meas tran when v(out)={step/2}", half),
        "power": ("id * step * 2", 0.5e-3),
        "across": ("max v(in) - v(out) from=1u", decayed),
        "pair": ("find v(in,out) at=1u", decayed),
        "current": ("avg -i(vin) from=0 to=1u", 0.5e-3 + 1e-3 * (1 - decayed)),
        "bit": ("v(d<0>)", 0.25),
        "meeting": ("when v(out)=v(d<0>) rise=last", half),
        "then": ("find v(out) at=delay", 0.5),
        "ratio": ("param='delay/middle'", 1),
        "settled": ("peak > 0.9", 1),
        "device": ("@r2[i]", 0.25e-3),
        "theirs": ("twice + 1", 2),
        "ktc": ("onoise_total", math.sqrt(1.380649e-23 * 300.15 / 1e-9)),
    }
    commands = (
        ANALYSES.replace("op\n", "save v(in)\nop\nlet twice = 2*v(in)\n") + "destroy all\nquit"
    )
    tables = measure(**{name: text for name, (text, _) in entries.items()})
    results = swept(project, FILTER.format(commands), tables + "\n[specs]\ndelay = { max = '1us' }")
    (row,) = results.rows()
    assert (row["status"], row["passed"]) == ("ok", "true"), row["cause"]
    for name, (_, value) in entries.items():
        assert float(row[name]) == pytest.approx(value, rel=3e-3), name
    assert any("from tran, the last" in note and "with ac" in note for note in results.notes)


def test_a_measure_follows_the_varied_parameters_of_a_deck_without_commands(project):
    deck = FILTER.format("").replace(".control\n\n.endc", ".tran 2n 3u")
    tables = "[vary]\nstep = [1, 2]\nfarads = ['1n', '2n']\n" + measure(t="when v(out)=step/2")
    times = [float(row["t"]) / math.log(2) for row in swept(project, deck, tables).rows()]
    assert times == pytest.approx([1e-6, 2e-6] * 2, rel=1e-3)


@pytest.mark.parametrize(
    "analysis", [".dc temp 27 127 10", ".dc i1 1m 2m 0.1m", ".dc r1 1k 2k 100"]
)
def test_a_measure_over_a_sweep_of_anything_but_a_voltage(project, analysis):
    deck = f"*\ni1 0 a 1m\nr1 a 0 1k tc1=0.01\n{analysis}\n"
    (row,) = swept(project, deck, measure(swing="pp v(a)", top="dc max v(a) from=0")).rows()
    assert (row["swing"], row["top"]) == ("1", "2"), row["cause"]


def test_a_measure_that_fails_has_no_number_and_says_why(project):
    entries = {
        "never": ("when v(out)=5", "out of interval"),
        "late": ("max v(out) from=1 to=2", "no point between from and to"),
        "typo": ("v(uot)", "uot"),
        "wave": ("tran v(out)", "it is a vector of"),
        "phasor": ("ac v(out)[3]", "complex"),
        "after": ("never * 2", "it needs never"),
        "endless": ("ln(0)", "not a finite number"),
    }
    tables = measure(**{name: text for name, (text, _) in entries.items()}, fine="v(in)")
    (row,) = swept(project, FILTER.format(ANALYSES), tables).rows()
    assert (row["status"], row["passed"], row["fine"]) == ("failed", "false", "0.5")
    causes = dict(cause.split(": ", 1) for cause in row["cause"].split(". ", 1)[1].split("; "))
    for name, (_, reason) in entries.items():
        assert row[name] == "" and reason in causes[name]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        *((f"v(out){mark}echo hi", "cannot be part") for mark in ("\n", "\r", ";", "`", "$", "\\")),
        ("v(out", "do not pair up"),
        ("", "it is empty"),
        ("highest v(out)", "is no expression, and no measurement"),
        ("dc max v(out)", "runs no dc analysis. It runs: tran, noise, ac, op"),
        ("op max v(out)", "needs a tran, ac, dc or sp analysis"),
    ],
)
def test_a_faulty_measure_is_refused(project, text, message):
    with pytest.raises(InputError, match=rf"plan\.toml: measure\.x: .*{message}"):
        swept(project, FILTER.format(ANALYSES), measure(x=text))


def test_a_measure_cannot_write_a_file(project, tmp_path):
    target = tmp_path / "written"
    tables = measure(a=f"v(in) > {target}", b=f"max v(out) > {target}", c=f"v(in>{target})")
    (row,) = swept(project, FILTER.format(ANALYSES), tables).rows()
    assert not target.exists() and files_of(project, row).keys() == {"ngspice.log"}
    with pytest.raises(InputError, match="a name has letters"):
        swept(project, FILTER.format(ANALYSES), '[measure]\n"a\\nshell true" = "v(in)"')
