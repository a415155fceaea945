"""Limits that differ before and after layout."""

from pathlib import Path

import pytest

from photosite.design import load_design
from photosite.errors import InputError
from photosite.limits import judge, read_limits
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
