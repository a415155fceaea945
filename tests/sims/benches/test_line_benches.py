import io
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
import skrf
from sims.benches.planted import build, figures

from photosite.circuits.pixel import column_load
from photosite.pdk.settings import Process
from photosite.sims import lines
from photosite.sims.bench import Surroundings
from photosite.sims.benches import line_study
from photosite.sims.benches.lines import LINE_BENCHES
from photosite.sims.benches.split_dac import rail
from photosite.sims.benches.split_dac.drive import LEVEL_OPTIONS, Schedule, controls
from photosite.sims.benches.stimulus import dc, settling_time, steps
from photosite.sims.deck import Conditions
from photosite.sims.lines import CoupledPair, SwitchedRail, Wire, responses
from photosite.sims.runner import Ngspice

(PIXEL_BENCH,) = LINE_BENCHES


@pytest.fixture(scope="module")
def simulator():
    with Ngspice(Process(), jobs=1) as running:
        yield running


@pytest.fixture(scope="module")
def pixel(simulator):
    setup = build(simulator, "pixel", post_layout=True)
    return setup, figures(setup, PIXEL_BENCH)


def test_a_long_line_is_the_distributed_rc_line_of_the_textbooks():
    wire = Wire(resistance=2, capacitance=1e-15)
    (found,) = responses(CoupledPair(wire, wire, 0), [2048])
    rc = 2 * 1e-15 * 2048**2
    assert found.bandwidth == pytest.approx(2.4324 / (2 * np.pi * rc), rel=2e-3)
    tail = 4 * rc / np.pi**2 * np.log(4 / np.pi / 1e-3)
    assert found.settling_time("signal", 1e-3) == pytest.approx(tail, rel=3e-3)
    assert found.crosstalk < 1e-9


def test_crosstalk_of_a_lumped_pair_is_the_difference_of_its_two_modes():
    wire = Wire(resistance=1e-3, capacitance=1e-15, driver=1e4)
    (found,) = responses(CoupledPair(wire, wire, 0.5e-15), [64])
    # (exp(-t / 2) - exp(-t)) / 2 peaks at 1/8.
    assert found.crosstalk == pytest.approx(1 / 8, rel=2e-3)


def test_a_slow_rail_first_sags_as_a_capacitive_divider():
    line = SwitchedRail(Wire(resistance=10, capacitance=30e-15), 100, 10e-15)
    assert responses(line, [1024])[0].crosstalk == pytest.approx(0.25, rel=2e-3)


def test_the_pixel_lines_agree_with_the_ladder(pixel):
    _, found = pixel
    assert found["column_line_ladder_error"] < 2 and found["select_line_ladder_error"] < 2
    assert found["notes"] == ""


def test_the_ladder_check_catches_a_wrong_network(simulator, monkeypatch):
    wire = Wire(resistance=2, capacitance=1e-15, driver=100)
    wrong = CoupledPair(replace(wire, resistance=2.2), wire, 1e-16)
    monkeypatch.setattr(line_study, "CHECKED_SIZES", (128,))
    monkeypatch.setattr(line_study, "responses", lambda _, sizes: responses(wrong, sizes))
    study = line_study.LineStudy("test", "rows", CoupledPair(wire, wire, 1e-16), 1e-2, "")
    found = study.findings(build(simulator, "pixel"), line_study.line_figures("test", "", "", ""))
    assert found.metrics["test_ladder_error"].value > 4 and "differ" in found.notes[0]


def test_exported_files_hold_the_extracted_resistance(pixel):
    setup, _ = pixel
    stream = io.StringIO(setup.attachments["column_line_256.s4p"])
    stream.name = "line.s4p"
    network = skrf.Network(stream)
    ohms = 256 * setup.surroundings.resistance["out"]
    assert network.s[0, 2, 0].real == pytest.approx(100 / (100 + ohms), rel=1e-4)
    assert network.is_reciprocal(tol=1e-6) and network.is_passive(tol=1e-6)


def test_the_row_time_covers_a_real_pixel_on_a_column_of_transistors(pixel):
    """16 lumps of 128 rows, each with one idle pixel whose current counts 128 times."""
    setup, found = pixel
    p, ohms = setup.parameters, 128 * setup.surroundings.resistance["out"]
    text = [column_load(p).spice("load"), "xload n0 bias 0 load", "ibias vdd bias 1u"]
    text += [dc("vdd", 3.3), "cfoot n0 0 1p", LEVEL_OPTIONS]
    text += [setup.instance("top", {"out": "n16", "select": "vdd", "reset": "0"})]
    text += [steps("sense", 2.6, [(1e-6, 1.4), (21e-6, 2.6)]), "rsense sense xtop.pd 1"]
    for at in range(1, 17):
        text += [f"r{at} n{at - 1} n{at} {ohms}", f"v{at} n{at} tap{at} 0"]
        text += [setup.instance(f"idle{at}", {"out": f"tap{at}", "select": "0", "reset": "vdd"})]
        text += [f"f{at} n{at} 0 v{at} 127"]
    # A lone cell's line lacks the neighbour that runs beside it in the array.
    alone = sum(
        float(line.split()[3])
        for line in setup.subcircuit.splitlines()
        if line.startswith("C") and "out" in line.split()
    )
    text += [f"c{at} n{at} 0 {128 * (setup.surroundings.capacitance['out'] - alone)}"
             for at in range(1, 17)]  # fmt: skip
    waves = setup.run(setup.deck("column", text, ".tran 50n 41u", ["v(n0)"]))
    down, up = (settling_time(waves, "v(n0)", at, at + 20e-6, 1e-3) for at in (1e-6, 21e-6))
    assert 0.6 < (down + up) * found["row_rate"] < 1


def test_the_rail_agrees_with_the_ladder_and_with_transistors(simulator):
    wiring = Surroundings({"vref": 5e-15}, {}, {"vref": 0.4})
    setup = replace(build(simulator, "split_dac", segments=[3, 3]), surroundings=wiring)
    found = figures(setup, rail.RAIL_BENCH)
    assert found["reference_rail_ladder_error"] < 2
    assert "reference_rail_2048.s2p" in setup.attachments

    schedule = Schedule()
    schedule.restart(5e-9)
    step = schedule.hold(32, 3 * found["reference_rail_settling_time"])
    text = [*controls(setup, schedule.phases), dc("n0", 1), f"{LEVEL_OPTIONS} reltol=1e-4"]
    for at in range(1, 9):
        text += [
            f"r{at} n{at - 1} n{at} {0.4 * (256 if at > 1 else 128)}",
            f"v{at} n{at} tap{at} 0",
        ]
        text += [setup.instance(f"dac{at}", {"vref": f"tap{at}", "out": f"out{at}"})]
        text += [f"f{at} n{at} 0 v{at} 255", f"c{at} n{at} 0 {256 * 5e-15}"]
    waves = setup.run(setup.deck("rail", text, f".tran 1n {step.end}", ["v(n8)"]))
    settled = settling_time(waves, "v(n8)", step.start, step.end, 0.5 / 64, 1)
    assert found["reference_rail_settling_time"] == pytest.approx(settled, rel=0.05)
    assert found["reference_rail_crosstalk"] == pytest.approx(
        100 * (1 - waves["v(n8)"].min()), rel=0.15
    )


def test_leakage_does_not_hide_the_switch_that_loads_the_rail(simulator):
    hot = Conditions("ff", 150)
    tight, leaky = (
        rail._loads(build(simulator, "split_dac", *planted, segments=[4], conditions=hot))
        for planted in ([], ["rleak bottom3 vss 1e9"])
    )
    assert leaky == pytest.approx(tight, rel=0.01, abs=0)


def test_a_follower_that_cannot_feed_its_load_gives_no_column_figures(pixel, monkeypatch):
    setup, _ = pixel
    monkeypatch.setattr(line_study, "CHECKED_SIZES", (128,))
    starved = replace(setup, conditions=Conditions(supply_scale=0.4))
    found = figures(starved, PIXEL_BENCH)
    assert "too low for its load" in found["unmeasured"]["row_rate"]
    assert "column_line_bandwidth" not in found and "select_line_bandwidth" in found


def test_figures_that_rest_on_the_assumed_row_driver_say_so(pixel, monkeypatch):
    monkeypatch.setattr(line_study, "CHECKED_SIZES", (128,))
    for name, metric in PIXEL_BENCH.measure(pixel[0]).metrics.items():
        assert metric.basis == ("model" if name.startswith("column_line") else "assumed")


def test_the_bandwidth_behind_slow_switches_is_that_of_the_bare_wire(simulator):
    rail = SwitchedRail(Wire(resistance=0.1, capacitance=1e-15), 1e6, 1e-12)
    # A distributed RC line is 3 dB down at 2.43 / RC radians a second.
    expected = 2.43 / (2 * np.pi * 0.1 * 1e-15 * 128 * 129)
    ladder = line_study.ladder_responses("slow", rail, [128], simulator)
    for (found,) in (lines.responses(rail, [128]), ladder):
        assert found.bandwidth == pytest.approx(expected, rel=0.02)


def test_a_section_cascades_to_the_whole_line():
    line = SwitchedRail(Wire(resistance=1, capacitance=2e-14), 2e3, 2e-14)
    one, four = lines.networks(line, np.geomspace(1e6, 1e10, 5), [1, 4])
    assert np.linalg.matrix_power(one.a, 4) == pytest.approx(four.a, rel=1e-6)


def test_the_catalog_does_not_import_scikit_rf():
    script = "import sys, photosite.catalog; sys.exit('skrf' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0
