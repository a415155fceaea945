"""A plan's macro is clean as a whole, and fits into a harness."""

import re
import subprocess
from dataclasses import replace
from functools import cache
from xml.etree import ElementTree

import pytest
from klayout import db

import photosite
from photosite.circuits.gates import inverter, mosfet
from photosite.circuits.multires_sensor import MultiresSensorParameters
from photosite.circuits.netlist import Capacitor, Diode, rewired
from photosite.circuits.pixel import PixelParameters
from photosite.circuits.sensor import periphery
from photosite.circuits.sensor.cmos import Cmos, phases
from photosite.circuits.sensor.inputs import complete_plan
from photosite.circuits.sensor.plan import Floor, Tile, on
from photosite.flow.physical import draw
from photosite.layouts import macro, multires_sensor, pixel
from photosite.layouts.export import gds_bytes, to_component
from photosite.layouts.macro.joins import join
from photosite.pdk import layers
from photosite.pdk.devices import DIFFUSION_DIODE_5V, NFET_5V, PFET_5V
from photosite.verify.drc import run_drc
from photosite.verify.lvs import run_lvs

METALS = (layers.MET1, layers.MET2, layers.MET3, layers.MET4, layers.MET5)


def mixed_tile():
    """Wells on three supplies, both oxides, a diode, and capacitors with no plate on ground."""
    logic = Cmos()
    logic.nand("out", on("go"), out="a")
    logic.inv("a", out="b", high="dvdd")
    thin = [rewired(each, {"vdd": "dvdd"}) for each in inverter("thin", input="b", output="c")]
    devices = (
        *logic.devices,
        mosfet("source", PFET_5V, drain="d", gate="level", source="vdd", width=6, fingers=6),
        *thin,
        Diode(name="d", model=DIFFUSION_DIODE_5V, anode="vss", cathode="d", width=0.6, length=0.6),
        mosfet("pass", NFET_5V, drain="d", gate="c", source="e"),
        Capacitor(name="c0", top="e", bottom="out", width=2, length=3),
        Capacitor(name="c1", top="out", bottom="e", width=2, length=2.005),
    )
    return Tile(
        name="mixed", devices=devices, across=(on("go"), "level"), top=("out",), bottom=("d", "c")
    )


def memory_floor(rows):
    """Rows that the router draws, with chains along them and along their drivers."""
    cell, driver = Cmos(), Cmos()
    cell.switch("d", "kept", ("write", "write_b"))
    cell.nand("kept", "carry", on("go"), out="carry_next")
    cell.nmos("c", "carry_next", "vss")
    driver.inv(driver.shift_stage("token", "token_next", "step"), out="write")
    driver.inv("write", out="write_b")
    return Floor(
        tile=Tile(
            name="memory",
            devices=tuple(cell.devices),
            across=("write", "write_b", on("go")),
            top=("c", "d"),
            chains=(("carry", "carry_next"),),
        ),
        rows=rows,
        driver=Tile(
            name="pointer",
            devices=tuple(driver.devices),
            across=phases("step"),
            top=("write_b", "write"),
            chains=(("token", "token_next"),),
        ),
        ends={"token": on("start"), "token_next": "last", "carry": "vddh", "carry_next": "any"},
    )


def odd_plan(pitch, rows=3, cols=2, address_bits=10):
    p = PixelParameters(pitch=min(pitch, 25), topology="4t").model_copy(update={"pitch": pitch})
    address = periphery.address_pins("row", 2**address_bits)
    lines = ("reset", "select", "transfer")
    floors = [
        Floor(tile=periphery.pixel_tile(p), rows=rows, driver=periphery.row_driver(address, lines)),
        Floor(tile=periphery.column_bias()),
        Floor(tile=mixed_tile()),
        memory_floor(rows),
    ]
    pins = dict.fromkeys((*address, *lines, "go", "step", "start"), "input")
    pins |= dict.fromkeys(("bias", "level", "last", "any"), "analog")
    blocks = [periphery.bias_block({})]
    plan = complete_plan(pitch=pitch, cols=cols, floors=floors, blocks=blocks, pins=pins)
    return plan, {"pixel": pixel.draw(p)}


def write(plan, drawn, folder):
    gds, netlist = folder / "odd.gds", folder / "odd.spice"
    gds.write_bytes(gds_bytes(to_component(macro.draw(plan, drawn)), "odd"))
    netlist.write_text(plan.circuit().spice("odd"))
    return gds, netlist


@pytest.fixture(scope="module")
def narrow(tmp_path_factory):
    return write(*odd_plan(5.6), tmp_path_factory.mktemp("narrow"))


@pytest.fixture(scope="module")
def sensor(tmp_path_factory):
    design = photosite.load_design("multires_sensor", {"rows": 3, "cols": 5})
    drawn = draw(design, tmp_path_factory.mktemp("sensor"))
    drawn.write_abstracts()
    return drawn


@cache
def read(gds):
    layout = db.Layout()
    layout.read(str(gds))
    return layout


def region(gds, layer):
    return db.Region(read(gds).top_cell().begin_shapes_rec(read(gds).layer(*layer))).merged()


def assert_clean(gds, netlist):
    lvs = run_lvs(gds, netlist)
    assert lvs.passed, lvs.mismatches
    assert run_drc(gds).violations == []


def test_the_sensor_is_clean(sensor):
    assert_clean(sensor.gds, sensor.netlist)


def test_every_kind_of_tile_is_clean_at_a_narrow_pitch(narrow):
    assert_clean(*narrow)


def test_the_narrow_plan_is_clean_under_the_outside_deck(narrow, outside_deck, tmp_path):
    report = tmp_path / "odd.lyrdb"
    variables = {"input": narrow[0], "topcell": "odd", "output": report}
    options = [part for name, value in variables.items() for part in ("-rd", f"{name}={value}")]
    subprocess.run(["klayout", "-b", "-r", outside_deck, *options], check=True)
    found = ElementTree.parse(report)
    assert found.findall("categories/category") and not found.findall("items/item")


def test_a_wrong_address_fails_lvs(narrow, tmp_path):
    plan, _ = odd_plan(5.6)
    first = plan.floors[0]
    swapped = replace(first.driver, address=first.driver.address[::-1])
    plan = replace(plan, floors=(replace(first, driver=swapped), *plan.floors[1:]))
    (netlist := tmp_path / "odd.spice").write_text(plan.circuit().spice("odd"))
    assert not run_lvs(narrow[0], netlist).passed


def test_a_pitch_without_tracks_does_not_fit():
    plan, drawn = odd_plan(5.6)
    assert macro.fits(plan, drawn) and not macro.fits(replace(plan, pitch=3), drawn)


def test_lanes_that_wait_for_each_other_change_places():
    starts, ends = [700, 1120, 1540, 1960], [1120, 1540, 700, 2000]
    cell = join(starts, ends, 2800)
    found = {layer: db.Region() for layer in (layers.MET1, layers.VIA, layers.MET2)}
    for layer, box in cell.shapes:
        found.get(layer, db.Region()).insert(db.Box(*box))
    bars, vias, lanes = found.values()
    assert bars.space_check(140).is_empty() and lanes.space_check(140).is_empty()
    for start, end in zip(starts, ends, strict=True):
        net = lanes.interacting(db.Region(db.Box(start, 0, start + 5, 5)))
        for _ in starts:
            reached = bars.interacting(vias.interacting(net))
            net = net + lanes.interacting(vias.interacting(reached))
        tips = net & db.Region(db.Box(0, cell.boundary.top - 5, 2800, cell.boundary.top))
        assert [tip.bbox().center().x for tip in tips.each_merged()] == [end]


def test_the_file_grows_with_the_periphery_alone():
    def size(rows, cols):
        p = MultiresSensorParameters(rows=rows, cols=cols)
        return len(gds_bytes(multires_sensor.component(p), "top"))

    assert size(32, 32) + size(17, 17) == pytest.approx(size(32, 17) + size(17, 32), abs=1000)


def test_light_reaches_the_diodes_and_fill_does_not(sensor):
    diodes = region(sensor.gds, layers.DIODE_ID).with_area(10**7, None, False)
    assert diodes.count() == 15
    for metal in METALS:
        assert (diodes & region(sensor.gds, metal)).is_empty()
        for mark in layers.FILL_BLOCKS[metal]:
            assert (diodes - region(sensor.gds, mark).sized(300)).is_empty()


def test_a_guard_ring_surrounds_every_device(sensor):
    inside = region(sensor.gds, layers.TAP).holes()
    assert inside.count() == 1 and (region(sensor.gds, layers.DIFF) - inside).is_empty()


def test_the_stored_levels_are_out_of_reach_of_the_switches(sensor):
    """A 5 V edge moves 1 pF by under 0.1% of a 1 V signal."""
    wiring = sensor.extract().capacitances
    couplings = [
        farads
        for pair, farads in wiring.items()
        for stored, other in (pair, pair[::-1])
        if re.fullmatch("(reset|signal)_c2", stored) and re.match("join_c|chosen|pointer", other)
    ]
    assert couplings and max(couplings) < 0.2e-15


def test_the_abstract_has_the_layouts_size_and_pins(sensor):
    abstract, options = db.Layout(), db.LoadLayoutOptions()
    options.lefdef_config.macro_resolution_mode = 1
    abstract.read(str(sensor.gds.with_suffix(".lef")), options)
    cell, layout = abstract.cell("multires_sensor"), read(sensor.gds)
    assert cell.dbbox() == layout.top_cell().dbbox()
    shapes = {info.name: cell.shapes(abstract.layer(info)) for info in abstract.layer_infos()}
    names = []
    for name, metal in (("met2", layers.MET2), ("met4", layers.MET4)):
        pins = db.Region(shapes[f"{name}.PIN"])
        assert (pins ^ region(sensor.gds, layers.pin_of(metal))).is_empty()
        assert pins.not_interacting(db.Edges(db.Edge(0, 0, 10**7, 0))).is_empty()
        assert pins.interacting(db.Region(shapes[f"{name}.OBS"])).is_empty()
        names += [label.text_string for label in shapes[f"{name}.LABEL"].each()]
    assert sorted(names) == sorted(sensor.design.circuit.ports)
    # The shifter's 3 x 0.5, the inverter's 0.42 and 0.84 x 0.15, and a diode of 0.5 x 0.5 um.
    text = sensor.gds.with_suffix(".lef").read_text().partition("PIN row0")[2]
    assert re.findall(r"AREA (\S+)", text)[:2] == ["1.6890", "0.2500"]


def test_the_black_box_escapes_what_verilog_would_misread():
    pins = {"join": "input", "b0": "output", "bias": "analog", "vdd": "power", "vss": "ground"}
    assert macro.verilog("2-up", pins).splitlines() == [
        "(* blackbox *)",
        "module \\2-up  (",
        "`ifdef USE_POWER_PINS",
        "    inout wire vdd,",
        "    inout wire vss,",
        "`endif",
        "    input wire \\join ,",
        "    output wire b0,",
        "    inout wire bias",
        ");",
        "endmodule",
    ]
