"""Any parameters that a kind accepts give a clean layout. `make test-ranges` tries many more."""

import os
from dataclasses import replace

import pytest
from layouts.sampling import accepted_values

import photosite
from photosite.catalog import BLOCKS, SENSORS
from photosite.flow.physical import draw
from photosite.layouts import split_dac
from photosite.verify.drc import run_drc
from photosite.verify.lvs import run_lvs

SMALL_ARRAY = {"rows": 2, "cols": 2}
ONCE_FAULTY = [
    ("dual_exposure_sensor", {"pitch": 25, **SMALL_ARRAY}),
    ("multires_sensor", {"pitch": 25, "output": "adc", **SMALL_ARRAY}),
    ("sar_adc", {"pitch": 100, "segments": [1, 6], "calibration": "off", "unit_size": 10}),
    ("split_dac", {"pitch": 100, "segments": [4]}),
    ("averaging_bank", {"pitch": 100, "supply": 1.8, "switch_width": 0.42}),
]
WITH_ADC = ("sar_adc", "multires_sensor", "dual_exposure_sensor")
"""A design of these can take a minute, so the quick form has only their cases above."""


def seeds(kind):
    if asked := os.environ.get("PHOTOSITE_SEEDS"):
        first, _, last = asked.partition("-")
        return range(int(first), int(last or first) + 1)
    return range(0 if kind.name in WITH_ADC else 3 if kind.is_one_tile else 1)


def assert_clean(kind, values, folder):
    print(f"photosite.load_design({kind!r}, {values})")
    drawn = draw(photosite.load_design(kind, values), folder)
    assert run_drc(drawn.gds).violations == []
    lvs = run_lvs(drawn.gds, drawn.netlist)
    assert lvs.passed, lvs.mismatches


@pytest.mark.parametrize(
    ("kind", "seed"),
    [
        pytest.param(kind, seed, id=f"{kind.name}-{seed}")
        for kind in (*BLOCKS, *SENSORS)
        for seed in seeds(kind)
    ],
)
def test_accepted_parameters_give_a_clean_layout(kind, seed, tmp_path):
    assert_clean(kind.name, accepted_values(kind, seed), tmp_path)


@pytest.mark.parametrize(("kind", "values"), ONCE_FAULTY, ids=[kind for kind, _ in ONCE_FAULTY])
def test_a_hard_case_is_clean(kind, values, tmp_path):
    assert_clean(kind, values, tmp_path)


def test_a_layout_that_cannot_be_routed_is_refused_with_its_cause(tmp_path):
    design = photosite.load_design("split_dac", {"segments": [4]})
    unchecked = replace(design, parameters=design.parameters.model_copy(update={"pitch": 3}))
    assert not split_dac.fits(unchecked.parameters)
    with pytest.raises(
        photosite.InputError, match=r"cannot be routed: the capacitors.*larger pitch"
    ):
        draw(unchecked, tmp_path)
