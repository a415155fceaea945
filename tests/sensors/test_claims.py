"""Figures that stand beside a paper's, and the limits on them, without ngspice."""

import klayout.db as kdb
import pytest

import photosite
from photosite.catalog.sensors import SENSORS
from photosite.flow.physical import draw


@pytest.mark.parametrize("kind", SENSORS, ids=lambda kind: kind.name)
def test_every_model_has_one_bound_before_and_after_layout(kind):
    limit = kind.limits["model_error"]
    assert (limit.max, limit.post_layout) == (0.5, None)


def test_the_fill_with_memory_is_the_diode_over_what_a_row_adds_to_the_macro(tmp_path):
    heights = []
    for rows in (3, 4):
        design = photosite.load_design("motion_sensor", {"rows": rows, "cols": 2})
        (folder := tmp_path / str(rows)).mkdir()
        layout = kdb.Layout()
        layout.read(str(draw(design, folder).gds))
        heights.append(layout.top_cell().dbbox().height())
    found = design.kind.geometry(design.parameters)
    wanted = found["fill_factor"].value * 20 / (heights[1] - heights[0])
    assert found["fill_factor_with_memory"].value == pytest.approx(wanted, rel=0.005)
    assert wanted == pytest.approx(0.24, abs=0.005)
