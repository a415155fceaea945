"""What the layouts promise beyond being clean."""

import subprocess
import sys
from collections import defaultdict
from pathlib import Path

import numpy as np
import pytest
from klayout import db

import photosite
from photosite.circuits.split_dac import SplitDacParameters
from photosite.flow.physical import draw
from photosite.layouts.trim import boundary_errors
from photosite.pdk import layers

PROJECT = Path(__file__).parents[2]
METALS = (layers.MET1, layers.MET2, layers.MET3, layers.MET4, layers.MET5)


def regions(gds):
    layout = db.Layout()
    layout.read(str(gds))
    found = defaultdict(db.Region)
    for info in layout.layer_infos():
        shapes = layout.top_cell().begin_shapes_rec(layout.layer(info))
        found[info.layer, info.datatype] += db.Region(shapes).merged()
    return found


def drawn(folder, kind, **values):
    return draw(photosite.load_design(kind, values), folder)


@pytest.mark.parametrize("name", ["pixel", "averaging_bank", "comparator", "split_dac"])
def test_geometry_equals_the_reference(name, tmp_path):
    """After a change that is meant, look at the new layout and run `make refresh`."""
    new = regions(draw(photosite.load_design(PROJECT / f"circuits/{name}.toml"), tmp_path).gds)
    reference = regions(PROJECT / "layouts" / f"{name}.gds")
    assert reference[layers.DIFF].area() > 0
    assert [layer for layer in {*new, *reference} if (new[layer] ^ reference[layer]).area()] == []


def test_the_same_input_gives_the_same_bytes_in_another_process(tmp_path):
    drawn(tmp_path, "pixel", topology="4t")
    here = drawn(tmp_path, "averaging_bank").gds.read_bytes()
    command = [sys.executable, "-m", "photosite", "layout", "averaging_bank", "--out", "other"]
    subprocess.run(command, cwd=tmp_path, check=True)
    assert (tmp_path / "other/averaging_bank.gds").read_bytes() == here


def test_parameter_sets_never_share_a_cell_name():
    def names(**values):
        design = photosite.load_design("averaging_bank", values)
        cell = design.kind.layout(design.parameters).kdb_cell
        return {cell.name, *(cell.layout().cell(index).name for index in cell.called_cells())}

    assert not names(capacitance="50fF") & names(capacitance="400fF")
    assert names() == names()


@pytest.mark.parametrize("topology", ["3t", "3t_column_reset", "4t", "photogate"])
@pytest.mark.parametrize("diode", ["nwell", "diffusion"])
def test_no_metal_covers_the_collector_and_the_fill_factor_is_what_is_drawn(
    topology, diode, tmp_path
):
    pixel = drawn(tmp_path, "pixel", topology=topology, diode=diode)
    shapes = regions(pixel.gds)
    collector = shapes[layers.DIODE_ID]
    if topology == "photogate":
        collector = (shapes[layers.POLY] & shapes[layers.DIFF]).with_area(2_000_000, None, False)
    assert all((collector & shapes[metal]).is_empty() for metal in METALS)
    open_share = (collector - shapes[layers.LI]).area() / 7500**2
    assert pixel.geometry().metrics["fill_factor"].value == pytest.approx(open_share)
    assert open_share > 0.3


def test_the_comparators_pair_and_its_wiring_are_mirror_images(tmp_path):
    comparator = drawn(tmp_path, "comparator")
    shapes = regions(comparator.gds)
    top_row = max(shapes[layers.NWELL].each(), key=lambda well: well.bbox().top).bbox()
    mirror = db.Trans(db.Trans.M90, 10_000, 0)
    for layer in (layers.DIFF, layers.POLY, layers.LI, layers.MET1, layers.MET2):
        part = shapes[layer] & db.Region(top_row)
        assert part.area() > 0 and (part ^ part.transformed(mirror)).is_empty()
    wiring = comparator.extract()
    for net, tolerance in (("in", 0.005), ("pre_", 0.005), ("latch_", 0.02)):
        assert wiring.total(f"{net}p") == pytest.approx(wiring.total(f"{net}n"), rel=tolerance)


def test_each_bit_of_a_segment_has_the_same_centroid(tmp_path):
    """Each plate's tab ends on its bit's track, so the vias at one x are one bit's."""
    shapes = regions(drawn(tmp_path, "split_dac", segments=[5]).gds)
    plates = [plate.bbox().center().y for plate in shapes[layers.CAPM].each()]
    heights = defaultdict(list)
    for via in shapes[layers.VIA2].each():
        if (at := via.bbox().center()).y in plates:
            heights[at.x].append(at.y)
    guards = sorted(heights, key=lambda x: abs(x - 5000))[:2]
    bits = [ys for x, ys in heights.items() if x not in guards]
    assert sorted(map(len, bits)) == [1, 2, 4, 8, 16]
    assert len({np.mean(ys) for ys in bits}) == 1
    assert {min(plates), max(plates)} <= set(heights[guards[0]]), "a dummy at each end"


def test_a_load_on_the_lower_node_widens_the_step_as_the_hand_formula_says():
    """With C more on a node of C_total, the lower bits shrink by C_total / (C_total + C)."""
    p = SplitDacParameters(segments=(3, 3))
    unit = 2e-15 * 2.15**2
    total = (8 * unit + 0.36e-15) * 8 / 7
    assert boundary_errors(p, {}) == pytest.approx([0], abs=0.002)
    assert boundary_errors(p, {("sum0", "vss"): 5e-15}) == pytest.approx(
        [40e-15 / total], abs=0.003
    )


@pytest.mark.parametrize(
    "values",
    [
        {},
        {"boundary_step": 3},
        {"segments": [2, 1, 3], "unit_size": 3.5, "pitch": 14},
        {"segments": [2, 5], "unit_size": 1.8, "boundary_step": 8},
    ],
)
def test_the_trims_give_the_wanted_steps_after_extraction(values, tmp_path):
    dac = drawn(tmp_path, "split_dac", **values)
    p, wiring = dac.design.parameters, dac.extract().capacitances
    assert abs(boundary_errors(p, wiring)).max() < 0.03
    untrimmed = {pair: farads for pair, farads in wiring.items() if "vss" in pair}
    assert abs(boundary_errors(p, untrimmed)).max() > 0.1


def test_a_pixels_lines_have_the_resistance_of_their_squares(tmp_path):
    around = drawn(tmp_path, "pixel").surroundings
    sheet = 0.125  # ohms a square of metal 1 and 2, from the PDK's table
    assert around.resistance["select"] == pytest.approx(sheet * 7.5 / 0.23, rel=0.05)
    assert around.resistance["out"] == pytest.approx(sheet * 7.5 / 0.26, rel=0.05)
    assert around.couplings["select", "reset"] < around.capacitance["select"] < 5e-15
    assert around.couplings.get(("out", "next.out"), 0) < around.couplings["out", "vss"] / 100
