"""Limits that differ before and after layout."""

from pathlib import Path

import pytest

from photosite import init_project, kinds
from photosite.design import load_design
from photosite.errors import InputError
from photosite.files import read_toml
from photosite.limits import judge, read_limits, warnings_on
from photosite.results import Findings, Metric


def outcomes(bounds, *, post_layout):
    limits = read_limits({"enob": bounds}, {"enob": "bit"}, "mine.toml")
    metrics = {"enob": Metric(value=9.2, unit="bit", basis="model")}
    return [(spec.min, spec.passed) for spec in judge(limits, metrics, post_layout=post_layout)]


@pytest.mark.parametrize(
    ("bounds", "before", "after"),
    [
        ({"min": 9.3}, [(9.3, False)], [(9.3, False)]),
        ({"min": 9.3, "post_layout": {"min": 9}}, [(9.3, False)], [(9, True)]),
        ({"post_layout": {"min": 9.3}}, [], [(9.3, False)]),
    ],
)
def test_each_stage_is_judged_by_its_own_bounds(bounds, before, after):
    assert outcomes(bounds, post_layout=False) == before
    assert outcomes(bounds, post_layout=True) == after


@pytest.mark.parametrize(
    "bounds", [{}, {"post_layout": {}}, {"post_layout": {"post_layout": {"min": 9}}}]
)
def test_a_limit_that_could_not_be_missed_is_refused(bounds):
    with pytest.raises(InputError, match="give min, max or both"):
        outcomes(bounds, post_layout=True)


def test_the_adcs_design_file_states_the_limits_of_its_kind():
    design = load_design(Path(__file__).parents[2] / "circuits/sar_adc.toml")
    assert design.specs == design.kind.limits


def test_the_later_finding_decides_whether_a_metric_has_a_number():
    known = Findings(metrics={"delay": Metric(value=1e-9, unit="s", basis="transistor")})
    unknown = Findings(unmeasured={"delay": "it never decides"})
    assert known | unknown == unknown
    assert unknown | known == known


def limit_on(metric, unit, **bounds):
    return read_limits({metric: bounds}, {metric: unit}, "mine.toml")


@pytest.mark.parametrize(
    ("metric", "unit", "typed", "number"),
    [
        ("mismatch_monotonic", "%", "99%", 99),
        ("mismatch_monotonic", "%", "0.99 %", 0.99),
        ("mismatch_monotonic", "%", 99, 99),
        ("dnl_yield", "", "99%", 0.99),
        ("dnl_yield", "", "99.3\N{NO-BREAK SPACE}%", 993 / 1000),
        ("dnl_yield", "", "99.9%", 999 / 1000),
        ("dnl_yield", "", 1, 1),
        ("blur_ratio", "", "150%", 1.5),
        ("area_ratio", "", 20, 20),
    ],
)
def test_a_percentage_means_the_same_on_every_metric(metric, unit, typed, number):
    limits = limit_on(metric, unit, min=typed)
    assert limits[metric].min == number and warnings_on(limits) == []


@pytest.mark.parametrize(
    ("metric", "unit"),
    [
        ("swing", "V"),
        ("dnl", "LSB"),
        ("layout_width", "um"),
        ("missing_codes", ""),
        ("blur_12", ""),
    ],
)
def test_a_percentage_of_anything_else_is_refused(metric, unit):
    with pytest.raises(InputError, match=f"specs.{metric}: '1%' has the wrong unit"):
        limit_on(metric, unit, max="1%")


@pytest.mark.parametrize(
    ("metric", "unit", "bounds", "advice"),
    [
        ("mismatch_monotonic", "%", {"min": 0.99}, '"99%"'),
        ("mismatch_monotonic", "%", {"post_layout": {"min": "1"}}, '"100%"'),
        ("quantum_efficiency", "%", {"min": 0.3, "max": 100}, '"30%"'),
        ("share_read", "%", {"max": 0.2}, '"20%"'),
        ("dnl_yield", "", {"min": 99}, '"99%"'),
        ("fill_factor", "", {"max": 60}, '"60%"'),
    ],
)
def test_a_bare_number_that_is_surely_meant_the_other_way_is_warned_of(
    metric, unit, bounds, advice
):
    (warning,) = warnings_on(limit_on(metric, unit, **bounds))
    assert warning.startswith(f"mine.toml: specs.{metric}.") and f"Write {advice}" in warning


def test_a_warning_changes_no_limit_and_a_small_error_gets_none():
    assert limit_on("mismatch_monotonic", "%", min=0.99)["mismatch_monotonic"].min == 0.99
    assert warnings_on(limit_on("model_error", "%", max=0.5)) == []
    assert warnings_on(limit_on("gain_error", "%", min=0.1, max=0.2)) == []


def test_our_own_design_files_give_no_warning(tmp_path):
    init_project(tmp_path)
    files = [*Path(__file__).parents[2].glob("circuits/*.toml"), *tmp_path.glob("circuits/*.toml")]
    specs = [read_toml(file) for file in files]
    limits = [read_limits(s.get("specs", {}), kinds()[s["kind"]].metric_units(), "") for s in specs]
    assert any(limits) and not any(map(warnings_on, limits))
