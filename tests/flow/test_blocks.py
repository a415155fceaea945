"""Each block goes through the whole flow and meets its limits, before and after layout."""

from pathlib import Path

import pytest

import photosite

PROJECT = Path(__file__).parents[2]
BLOCKS = ("split_dac", "comparator", "averaging_bank", "pixel")
DESIGNS = [PROJECT / "circuits" / f"{name}.toml" for name in BLOCKS]


@pytest.mark.parametrize("path", DESIGNS, ids=lambda path: path.stem)
def test_the_whole_flow(path, tmp_path):
    design = photosite.load_design(path)
    assert design.record() == photosite.load_design(path.stem).record()
    results = photosite.run(design, tmp_path)
    assert results.passed, [spec for spec in results.specs if not spec.passed]
    assert {spec.metric for spec in results.specs} == set(design.kind.limits)
    assert any(spec.post_layout for spec in results.specs)
    units = design.kind.metric_units()
    for name, metric in (results.metrics | results.post_layout.metrics).items():
        assert (name, metric.unit) in units.items() and metric.description
