"""Plans, seeds and the cache."""

from pathlib import Path

import pytest
from sims.replay import ngspice_batch

from photosite.errors import InputError
from photosite.sims.cache import Cache
from photosite.sims.job import Job, Outcome
from photosite.sweep import plan as plans
from photosite.sweep.run import _subject

WORKED_PLANS = sorted((Path(__file__).parents[2] / "sims").glob("*.toml"))


def table(project):
    return (project.out / "results.csv").read_text()


def test_results_do_not_depend_on_jobs_order_or_cache(project, tmp_path):
    plan = {"corners": ["tt", "ss"], "temperatures": [0, 85], "samples": 3}
    rows = list(project.sweep(options={"jobs": 2}, **plan).rows())
    assert len({row["current"] for row in rows}) == len({row["seed"] for row in rows}) == 12
    parallel = table(project)
    assert project.sweep(options={"cache": False}, **plan).sweep.simulated == 12
    assert table(project) == parallel
    assert project.sweep(**plan).sweep.simulated == 0
    assert table(project) == parallel
    assert ngspice_batch(project.out / rows[7]["deck"], tmp_path)["current"] == float(
        rows[7]["current"]
    )

    wider = project.sweep(corners=["ff", "ss", "tt"], temperatures=[85, 0], samples=4)
    assert wider.sweep.simulated == 24 - 12
    assert set(parallel.splitlines()) < set(table(project).splitlines())
    reseeded = project.sweep(options={"seed": 2}, **plan)
    assert not {row["current"] for row in rows} & {row["current"] for row in reseeded.rows()}


def test_a_points_samples_never_share_a_seed():
    plan = plans.Plan(deck="a", samples=plans.MAX_POINTS)
    seeds = {point.seed for point in plans.points(plan, ["tt"], 27.0, {}, 1)}
    assert len(seeds) == plans.MAX_POINTS and min(seeds) >= 1 and max(seeds) < 2**31


def test_a_change_to_an_included_file_is_simulated(project):
    project.write("bench.spice", "*\n.include level.inc\n.control\nop\nprint v(a)\n.endc\n")
    for level in (1, 2):
        project.write("level.inc", f"v1 a 0 {level}\n")
        assert [row["v(a)"] for row in project.sweep().rows()] == [str(level)]


def test_damaged_entries_are_recomputed(project):
    project.sweep(samples=5)
    whole = table(project)
    first, second, third, fourth, fifth = (p for p in project.cache.rglob("*") if p.is_file())
    first.write_bytes(b"")
    second.write_bytes(second.read_bytes()[:-3])
    third.write_bytes(third.read_bytes().replace(b"-", b" "))
    fourth.write_bytes(fifth.read_bytes())
    assert project.sweep(samples=5).sweep.simulated == 4
    assert table(project) == whole


def test_the_cache_knows_simulators_and_libraries_apart_and_forgets_accidents(tmp_path):
    cache, job = Cache(tmp_path, "39"), Job("deck", stock=("lib", "aaa"))
    for fault in ("crash", "timeout"):
        cache.put(job, Outcome(fault, "iteration"))
        assert cache.get(job) is None
    cache.put(job, Outcome(printed={"a": [1.0]}))
    assert cache.get(job).printed == {"a": [1.0]}
    assert Cache(tmp_path, "42").get(job) is None
    assert cache.get(Job("deck", stock=("lib", "bbb"))) is None


def test_a_named_corner_set_comes_from_the_process_settings(project):
    project.write("pdk/sky130.toml", '[corner_sets]\nextremes = ["ss", "ff"]\n')
    slow, fast, typical = project.sweep(corners=["extremes", "tt", "ss"]).rows()
    assert (slow["corner"], fast["corner"], typical["corner"]) == ("ss", "ff", "tt")
    assert float(fast["current"]) < float(typical["current"]) < float(slow["current"]) < 0


def test_process_variation_moves_what_mismatch_leaves_alone(project):
    show = ".control\nop\nprint @c.xc.c1[capacitance]\n.endc\n"
    project.write(
        "bench.spice", f"*\nv1 a 0 1\nxc a 0 sky130_fd_pr__cap_mim_m3_1 w=1 l=1 mult=1e12\n{show}"
    )
    for kind, distinct in (("mismatch", 1), ("process", 4)):
        rows = project.sweep(samples=4, monte_carlo=kind).rows()
        assert len({row["'@c.xc.c1[capacitance]"] for row in rows}) == distinct


@pytest.mark.parametrize(
    ("keys", "tables", "message"),
    [
        ({"temperature": [1]}, "", "Did you mean 'temperatures'"),
        ({"corners": ["sss"]}, "", "corners: .*Did you mean 'ss'"),
        ({"corners": ["tt_mm"]}, "", "give samples"),
        ({"corners": []}, "", "corners: the list is empty"),
        ({"temperatures": ["300K"]}, "", "-55 to 150"),
        ({"samples": -1}, "", "samples: .*0 to 100000"),
        ({"samples": 99_999, "corners": "transistor"}, "", "499,995 points.*100,000"),
        ({}, "[vary]\n" + "\n".join(f"p{n} = [1, 2, 3, 4]" for n in range(30)), "at most 100,000"),
        ({"design": "pixel", "deck": "a"}, "", "either design"),
        ({"monte_carlo": "process"}, "", "how many samples"),
        ({"post_layout": True}, "", "post_layout: needs a design"),
        ({"supply_scales": [1]}, "", r"under \[vary\]"),
        ({}, "[vary]\nwidht = [1]", "Did you mean 'width'"),
        ({}, "[vary]\nwidth = [nan]", "vary.width: nan is not a finite"),
        ({}, "[vary]\nwidth = ['1M']", "ambiguous"),
        ({}, '[vary]\nwidth = ["1\\n.control"]', "vary.width"),
        ({}, "[specs]\ncurent = { max = 1 }", "Did you mean 'current'"),
        ({}, "[specs]\ncurrent = { max = '1 V' }", "wrong unit"),
        ({"design": "comparatr"}, "", "Did you mean 'comparator'"),
        (
            {"design": "comparator"},
            "[vary]\ninput_width = [4, 0.01]",
            "input_width: .*out of range",
        ),
        ({"design": "comparator", "benches": "dealy"}, "", "Did you mean 'delay'"),
    ],
)
def test_a_faulty_plan_is_refused_before_any_simulation(project, keys, tables, message):
    with pytest.raises(InputError, match=message):
        project.sweep(tables, **keys)
    assert not project.out.exists()


@pytest.mark.parametrize("path", WORKED_PLANS, ids=lambda path: path.stem)
def test_the_worked_plans_are_sound(path):
    plan = plans.read_plan(path, {})
    subject = _subject(plan, path, {})
    assert len(plans.expand_corners(plan, subject.process, subject.library, path)) >= len(
        plan.corners
    )
    assert all(
        subject.check(values).keys() == plan.vary.keys() for values in plans.combinations(plan)
    )
