"""Whatever parameters are accepted give a clean layout, alone and tiled."""

import re
import subprocess
from xml.etree import ElementTree

import pytest
from klayout import db

import photosite
from photosite.flow.physical import draw
from photosite.verify.drc import run_drc
from photosite.verify.lvs import run_lvs

SMALLEST = {"pitch": 1}
CASES = {
    "pixel": ("pixel", {}),
    "pixel_4t": ("pixel", {"topology": "4t", "pitch": 5.6}),
    "pixel_4t_diffusion": ("pixel", {"topology": "4t", "diode": "diffusion", **SMALLEST}),
    "pixel_xy_1v8": (
        "pixel",
        {"topology": "3t_column_reset", "supply": 1.8, "follower": "low_threshold", **SMALLEST},
    ),
    "pixel_gated": ("pixel", {"topology": "3t_gated_reset", **SMALLEST}),
    "pixel_native": ("pixel", {"follower": "low_threshold", "transistor_width": 2.995}),
    "pixel_photogate": ("pixel", {"topology": "photogate", "pitch": 19.2}),
    "pixel_large": ("pixel", {"diode": "diffusion", "supply": 1.8, "pitch": 24.995}),
    "comparator": ("comparator", {}),
    "comparator_narrow": ("comparator", {"input_width": 3.005, "latch_width": 5, **SMALLEST}),
    "comparator_wide": ("comparator", {"input_width": 60, "input_length": 1.5, "pitch": 24}),
    "comparator_huge": (
        "comparator",
        {"input_width": 60, "input_length": 4, "tail_length": 0.15, **SMALLEST},
    ),
    "bank": ("averaging_bank", {}),
    "bank_narrow": ("averaging_bank", {"supply": 1.8, "capacitance": "50fF", **SMALLEST}),
    "bank_wide": ("averaging_bank", {"capacitance": "1pF", "switch_width": 3.3, "pitch": 31.005}),
    "dac": ("split_dac", {}),
    "dac_12_bits": ("split_dac", {"segments": [4, 4, 4], "unit_size": 1.8}),
    "dac_plain": ("split_dac", {"segments": [4], "switch_width": 2.5, **SMALLEST}),
    "dac_wide_plates": ("split_dac", {"segments": [3, 1], "unit_size": 4.005, "pitch": 15}),
}


def smallest_pitch(kind, values):
    with pytest.raises(photosite.InputError, match="smallest pitch") as refusal:
        photosite.load_design(kind, values)
    return float(re.search(r"fits is ([\d.]+) um", str(refusal.value))[1])


def design_of(case):
    kind, values = CASES[case]
    if values.get("pitch") == 1:
        values = values | {"pitch": smallest_pitch(kind, values)}
    return photosite.load_design(kind, values)


def add_tiled(layout, drawn, x=0):
    """Put a flat 2 x 2 array, or two columns, at `x`; return its right edge."""
    source = db.Layout()
    source.read(str(drawn.gds))
    cell = layout.create_cell("tile")
    cell.copy_tree(source.top_cell())
    box, rows = cell.bbox(), 2 if drawn.design.kind.tiles_vertically else 1
    across, up = db.Vector(box.width(), 0), db.Vector(0, box.height())
    top = layout.cell("tiled") or layout.create_cell("tiled")
    top.insert(db.CellInstArray(cell.cell_index(), db.Trans(x, 0), across, up, 2, rows))
    top.flatten(True)
    return x + 2 * box.width()


@pytest.mark.parametrize("case", CASES)
def test_clean_alone_and_tiled(case, tmp_path):
    drawn = draw(design_of(case), tmp_path)
    assert drawn.geometry().metrics["layout_width"].value == drawn.design.parameters.pitch
    assert run_drc(drawn.gds).violations == []
    lvs = run_lvs(drawn.gds, drawn.netlist)
    assert lvs.passed, lvs.mismatches
    layout = db.Layout()
    add_tiled(layout, drawn)
    layout.write(str(tmp_path / "tiled.gds"))
    assert run_drc(tmp_path / "tiled.gds").violations == []


@pytest.mark.parametrize("kind", ["pixel", "comparator", "averaging_bank", "split_dac"])
def test_clean_under_the_outside_deck(kind, outside_deck, tmp_path):
    layout, x = db.Layout(), 0
    for case in CASES:
        if CASES[case][0] == kind:
            x = add_tiled(layout, draw(design_of(case), tmp_path), x) + 10_000
    # One planted fault shows that the deck ran, and that its report is read.
    layout.top_cell().shapes(layout.layer(68, 20)).insert(db.Box(x, 0, x + 100, 2000))
    gds, report = tmp_path / "tiled.gds", tmp_path / "tiled.lyrdb"
    layout.write(str(gds))
    variables = {"input": gds, "topcell": "tiled", "output": report}
    options = [part for name, value in variables.items() for part in ("-rd", f"{name}={value}")]
    subprocess.run(["klayout", "-b", "-r", outside_deck, *options], check=True)
    items = ElementTree.parse(report).findall("items/item")
    assert [item.findtext("category").strip("'") for item in items] == ["m1.1"]


@pytest.mark.parametrize("case", [case for case in CASES if CASES[case][1].get("pitch") == 1])
def test_the_suggested_pitch_is_the_smallest(case):
    kind, values = CASES[case]
    pitch = design_of(case).parameters.pitch
    for smaller in (pitch - 0.005, pitch - 0.25, pitch - 1):
        assert smallest_pitch(kind, values | {"pitch": round(smaller, 3)}) == pitch
    for larger in (pitch + 0.005, pitch + 0.2, pitch + 0.4, pitch + 3):
        assert photosite.load_design(kind, values | {"pitch": round(larger, 3)})
