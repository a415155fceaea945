"""Magic, netgen and the shuttle's deck pass every kind, and each of them finds a planted fault."""

from dataclasses import replace

import pytest
from klayout import db
from layouts.referees import NoVerdict, Referees, without_nwell_diodes

import photosite
from photosite.catalog import BLOCKS, SENSORS
from photosite.circuits.netlist import rewired
from photosite.flow.physical import draw
from photosite.pdk import layers

SMALL_ARRAY = {"rows": 3, "cols": 2}
CASES = {kind.name: {} for kind in BLOCKS} | {kind.name: SMALL_ARRAY for kind in SENSORS}


@pytest.mark.parametrize("kind", CASES)
def test_no_referee_objects(kind, referees, tmp_path):
    drawn = draw(photosite.load_design(kind, CASES[kind]), tmp_path)
    assert referees.findings(drawn.gds, drawn.netlist, kind) == {}


@pytest.fixture(scope="module")
def bank(tmp_path_factory):
    return draw(photosite.load_design("averaging_bank"), tmp_path_factory.mktemp("bank"))


@pytest.fixture(scope="module")
def extracted_bank(bank, referees):
    return referees.magic(bank.gds).extracted


def planted(drawn, folder, plant):
    layout = db.Layout()
    layout.read(str(drawn.gds))
    plant(layout)
    layout.write(str(folder / "planted.gds"))
    return folder / "planted.gds"


def add_narrow_wire(layout):
    """Below the top cell, where a check of the top alone would miss it."""
    unit = next(cell for cell in layout.each_cell() if cell.name.startswith("mim"))
    unit.shapes(layout.layer(*layers.MET1)).insert(db.Box(0, 0, 100, 1000))


def test_both_rule_checks_find_a_narrow_wire(bank, referees, tmp_path):
    found = referees.findings(
        planted(bank, tmp_path, add_narrow_wire), bank.netlist, "averaging_bank"
    )
    assert found.keys() == {"Magic's DRC", "the shuttle's deck"}
    assert all("(met1.1)" in each for each in found["Magic's DRC"])
    assert {each.rule for each in found["the shuttle's deck"]} == {"MR_met1.WID.1"}


def test_magic_finds_missing_taps_as_only_its_full_style_does(bank, referees, tmp_path):
    gds = planted(bank, tmp_path, lambda layout: layout.clear_layer(layout.layer(*layers.TAP)))
    assert any("(LU.2)" in each for each in referees.magic(gds).violations)


def test_magic_finds_an_antenna(bank, referees, tmp_path):
    def lengthen_a_gates_wire(layout):
        top = layout.top_cell()
        labels = top.each_shape(layout.layer(*layers.label_of(layers.MET2)))
        x = next(each.text.x for each in labels if each.text_string == "join")
        top.shapes(layout.layer(*layers.MET2)).insert(db.Box(x - 70, -500_000, x + 70, 0))

    run = referees.magic(planted(bank, tmp_path, lengthen_a_gates_wire))
    assert len(run.antennas) == 1 and "metal2" in run.antennas[0]
    assert run.violations == []


def test_magic_gives_no_verdict_without_rules_or_shapes(bank, referees, tmp_path):
    (tmp_path / "magic").symlink_to(referees.home / "magic")
    with pytest.raises(NoVerdict, match="SKY130's rules"):
        Referees(tmp_path).magic(bank.gds)
    empty = db.Layout()
    empty.create_cell("empty")
    empty.write(str(tmp_path / "empty.gds"))
    with pytest.raises(NoVerdict, match="empty cell"):
        referees.magic(tmp_path / "empty.gds")


def changed(circuit, device, change):
    devices = tuple(change(each) if each is device else each for each in circuit.devices)
    return replace(circuit, devices=devices)


def wider(device):
    return replace(device, width=1.1 * device.width)


FAULTS = {
    "transistor width": lambda c: changed(c, c.mosfets["join"], wider),
    "capacitor width": lambda c: changed(
        c, next(each for each in c.capacitors.values() if each.bottom == "row"), wider
    ),
    "gate's net": lambda c: changed(c, c.mosfets["join"], lambda m: replace(m, gate="merge")),
    "swapped ports": lambda c: replace(
        c, devices=tuple(rewired(each, {"join": "in", "in": "join"}) for each in c.devices)
    ),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_netgen_finds_a_wrong(fault, bank, extracted_bank, referees):
    wrong = FAULTS[fault](bank.design.circuit).spice("averaging_bank")
    assert referees.netgen(extracted_bank, wrong, "averaging_bank")


def test_netgen_gives_no_verdict_without_the_set_up(bank, extracted_bank, tmp_path):
    with pytest.raises(NoVerdict):
        Referees(tmp_path).netgen(extracted_bank, bank.netlist.read_text(), "averaging_bank")


@pytest.mark.parametrize(("diode", "is_extracted"), [("diffusion", True), ("nwell", False)])
def test_only_the_nwell_photodiode_goes_uncompared(diode, is_extracted, referees, tmp_path):
    drawn = draw(photosite.load_design("pixel", {"diode": diode}), tmp_path)
    extracted, wanted = referees.magic(drawn.gds).extracted, drawn.netlist.read_text()
    assert ("diode" in extracted) == (without_nwell_diodes(wanted) == wanted) == is_extracted
    assert referees.netgen(extracted, without_nwell_diodes(wanted), "pixel") == []
    assert referees.netgen(extracted, wanted.replace("area=", "area=1"), "pixel")
