"""Sweeps of designs."""

import re
import threading
from dataclasses import replace
from pathlib import Path

import pytest

import photosite
from photosite import catalog
from photosite.results import Findings, Metric
from photosite.sims.bench import Bench
from photosite.sims.benches.sar_adc import core
from photosite.sims.benches.sar_adc.study import Study


def test_a_point_gives_what_a_single_simulation_does(project):
    tables = "[vary]\ninput_width = [8, '8um']\n[specs]\nenergy = { max = '1fJ' }"
    results = project.sweep(tables, design="comparator", corners="ss", temperatures=85)
    (row,) = results.rows()
    design = photosite.load_design("comparator", {"input_width": 8})
    alone = photosite.simulate(
        design, project.folder / "alone", benches=["decision"], corner="ss", temperature=85
    )
    assert float(row["energy"]) == alone.metrics["energy"].value
    assert (row["status"], row["passed"], results.exit_status) == ("ok", "false", 1)


def test_supply_mismatch_and_layout_reach_the_benches(project):
    plan = {"design": "comparator", "supply_scales": [0.9, 1.1], "samples": 2}
    rows = list(project.sweep(**plan).rows())
    energies = [float(row["energy"]) for row in rows]
    assert max(energies[:2]) * 1.2 < min(energies[2:])
    assert len({row["offset"] for row in rows}) == 4
    plan |= {"supply_scales": 1.1, "samples": 1}
    (extracted,) = project.sweep(options={"post_layout": True}, **plan).rows()
    assert float(extracted["energy"]) > 1.02 * max(energies)


def test_a_bench_that_breaks_at_one_corner_costs_that_row(project, monkeypatch):
    def measure(setup):
        gain = 1 / (setup.conditions.temperature - 50)
        return Findings(metrics={"seed": Metric(value=gain, unit="", basis="assumed")})

    kind = replace(catalog.find_kind("comparator"), benches=(Bench("odd", measure, {"seed": ""}),))
    monkeypatch.setitem(catalog._kinds, "comparator", kind)
    results = project.sweep(design="comparator", temperatures=[50, 52])
    broken, sound = results.rows()
    assert broken["status"] == "failed" and "bench odd: ZeroDivisionError" in broken["cause"]
    assert float(sound["seed_measured"]) == pytest.approx(0.5)
    assert (results.exit_status, results.yield_.value) == (3, 0.5)


def test_a_design_files_limits_bring_their_benches_to_a_corner_sweep(project, monkeypatch):
    def bench(name, in_sweeps):
        metric = Metric(value=1, unit="", basis="assumed")
        return Bench(name, lambda _: Findings(metrics={name: metric}), {name: ""}, in_sweeps)

    benches = (bench("quick", True), bench("slow", False))
    kind = replace(catalog.find_kind("comparator"), benches=benches)
    monkeypatch.setitem(catalog._kinds, "comparator", kind)
    project.write("mine.toml", 'kind = "comparator"\n[specs]\nslow = { max = 0.5 }')
    assert project.sweep(design="mine.toml").exit_status == 1
    sampled = project.sweep(design="mine.toml", samples=2)
    assert sampled.exit_status == 0 and "not judged: slow" in sampled.notes[-1]


def test_points_simulate_side_by_side_behind_a_cached_property(project, monkeypatch):
    both = threading.Barrier(2, timeout=30)
    monkeypatch.setattr(core, "reference_for_range", lambda _: both.wait())

    def measure(setup):
        arrival = Metric(value=Study.of(setup).rig.reference, unit="", basis="assumed")
        return Findings(metrics={"arrival": arrival})

    kind = replace(catalog.find_kind("comparator"), benches=(Bench("b", measure, {"arrival": ""}),))
    monkeypatch.setitem(catalog._kinds, "comparator", kind)
    rows = project.sweep(design="comparator", temperatures=[0, 50]).rows()
    assert sorted(float(row["arrival"]) for row in rows) == [0, 1]


def test_no_bench_or_sensor_uses_the_cached_property_that_locks_its_class():
    package = Path(photosite.__file__).parent
    files = [*package.glob("sensors/**/*.py"), *package.glob("sims/benches/**/*.py")]
    locking = re.compile(r"functools(\.| import .*)cached_property")
    assert files and not [file.name for file in files if locking.search(file.read_text())]


def test_a_designs_parts_are_simulated_at_the_points_conditions(project, monkeypatch):
    def measure(setup):
        part = setup.part("comparator", setup.parameters)
        lines = ["bprobe probe 0 v=temper", "rprobe probe 0 1"]
        waves = part.run(part.deck("probe", lines, ".op", ["v(probe)"]))
        celsius = Metric(value=waves["v(probe)"][0], unit="", basis="transistor")
        return Findings(metrics={"celsius": celsius})

    kind = replace(catalog.find_kind("comparator"), benches=(Bench("b", measure, {"celsius": ""}),))
    monkeypatch.setitem(catalog._kinds, "comparator", kind)
    rows = project.sweep(design="comparator", temperatures=[-40, 85]).rows()
    assert [float(row["celsius"]) for row in rows] == pytest.approx([-40, 85])


@pytest.mark.parametrize("specs", ["", "[specs]\ndelay = { max = '1us' }"])
def test_what_a_point_cannot_measure_has_no_number_and_is_counted(project, monkeypatch, specs):
    def measure(setup):
        if (celsius := setup.conditions.temperature) < 0:
            return Findings(unmeasured={"delay": "It never decides"})
        return Findings(metrics={"delay": Metric(value=celsius * 1e-9, unit="s", basis="model")})

    def needs_it(setup):
        rate = 1 / measure(setup).metrics["delay"].value
        return Findings(metrics={"rate": Metric(value=rate, unit="Hz", basis="model")})

    benches = (Bench("a", measure, {"delay": "s"}), Bench("b", needs_it, {"rate": "Hz"}))
    kind = replace(catalog.find_kind("comparator"), benches=benches)
    monkeypatch.setitem(catalog._kinds, "comparator", kind)
    results = project.sweep(specs, design="comparator", temperatures=[-40, 20, 40])
    lost, *others = results.rows()
    assert (lost["status"], lost["passed"], lost["delay"]) == ("unmeasured", "false", "")
    assert lost["cause"].startswith("delay: It never decides; rate: delay could not be measured")
    assert [row["status"] for row in others] == ["ok", "ok"]
    assert (results.unmeasured, results.incomplete) == ({"delay": 1, "rate": 1}, 1)
    assert (results.exit_status, results.failed, results.yield_.passing) == (1, 0, 2)
    assert [(s.passed, s.unmeasured) for s in results.specs] == [(False, 1)] * bool(specs)
    page = (project.out / "report.md").read_text()
    assert re.search(r"\| delay \| 2 of 3 \| 30 ns \|.*\| model \|", page) and "never" in page

    project.sweep(specs, design="comparator", temperatures=-40)
    assert "| delay | 0 of 1 | unmeasured |" in (project.out / "report.md").read_text()


def test_a_plans_limits_take_percentages_and_are_warned_of(project, monkeypatch):
    metrics = {"dnl_yield": Metric(value=0.98, unit="", basis="model")}
    bench = Bench("b", lambda _: Findings(metrics=metrics), {"dnl_yield": ""})
    kind = replace(catalog.find_kind("comparator"), benches=(bench,))
    monkeypatch.setitem(catalog._kinds, "comparator", kind)
    results = project.sweep("[specs]\ndnl_yield = { min = '97%', max = 99 }", design="comparator")
    assert results.specs[0].min == 0.97 and "99 asks for 9900%" in results.warnings[0]
    assert "99 asks for 9900%" in (project.out / "report.md").read_text()
