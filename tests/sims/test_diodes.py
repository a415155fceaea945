"""Diodes in Magic's form have their drawn size on every version of ngspice."""

import numpy as np
import pytest

from photosite.pdk import devices, diodes
from photosite.pdk.library import find_library
from photosite.pdk.settings import Models, Process
from photosite.pdk.spice import nest, statements
from photosite.pdk.stock_models import stock_models
from photosite.sims.deck import Conditions, Deck
from photosite.sims.runner import Ngspice

LIBRARY = find_library(Process())
CONTINUOUS = Process(models=Models(source=str(LIBRARY.path.parent / "continuous")))
MODEL = devices.DIFFUSION_DIODE
# The junction formula with the library's cj, pb and mj, and its cjsw, php and mjsw, at 1 V.
FIVE_BY_FIVE = 25 * 1.35e-15 / (1 + 1 / 0.729) ** 0.44 + 20 * 3.6e-17 / (1 + 1 / 0.2) ** 0.0009


@pytest.fixture(scope="module")
def ngspice():
    with Ngspice(CONTINUOUS, jobs=1) as simulator:
        yield simulator


def capacitance(ngspice, device, **conditions):
    at = Conditions(**conditions)
    deck = Deck("diode", f"vk k 0 1 ac 1\n{device}", ".ac lin 1 1k 1k", ("i(vk)",), at)
    return -ngspice.run_all([deck])[0]["i(vk)"][0].imag / (2 * np.pi * 1e3)


@pytest.mark.parametrize("models", ["fast", "stock"])
@pytest.mark.parametrize(
    ("device", "count"),
    [
        (f"xd 0 k {MODEL} area=25e12 perim=20e6", 1),
        (f".param side=5\nxd 0 k {MODEL} area='side*side*1e12' perim={{4e6*side}} m=3", 3),
        (f".subckt two k\nxd 0 k {MODEL} area=25e12 perim=20e6\n.ends\nx1 k two m=2", 2),
    ],
)
def test_capacitance_follows_the_junction_formula(ngspice, device, count, models):
    found = capacitance(ngspice, device, models=models)
    assert found == pytest.approx(count * FIVE_BY_FIVE, rel=1e-4, abs=0)


@pytest.mark.parametrize("temperature", [-40, 85])
@pytest.mark.parametrize("model", [MODEL, devices.DIFFUSION_DIODE_5V, devices.NWELL_DIODE])
def test_current_equals_that_of_the_untouched_card(ngspice, model, temperature):
    """Every version scales a level-3 diode's `w` and `l`, so that form is the reference."""
    card = [line for line in LIBRARY.section("tt").subcircuits[model].own if line[0] == "."]
    body = [
        *card,
        f"d1 0 a {card[-1].split()[1]} w=4e6 l=7e6",
        f"x1 0 b {model} area=28e12 perim=22e6",
        "v1 in 0 0\nr1 in a 1k\nr2 in b 1k",
    ]
    at = Conditions(temperature=temperature)
    (waves,) = ngspice.run_all(
        [Deck("curve", "\n".join(body), ".dc v1 -3 25 0.5", ("v(a)", "v(b)"), at)]
    )
    assert waves["v(a)"][0] > -1.5 and waves["v(a)"][-1] < 20
    assert waves["v(b)"] == pytest.approx(waves["v(a)"], abs=2e-3)


def test_a_stock_deck_without_diodes_only_loads_the_library():
    netlist = nest([f"x1 d d 0 0 {devices.NFET.model} w=1 l=0.15"])
    selection = LIBRARY.select("tt", mismatch=False, process_variation=False)
    assert stock_models(netlist, LIBRARY, selection) == ([f'.lib "{LIBRARY.path}" tt'], {})


def test_other_diodes_stay_as_they_are_written():
    text = ".model plain d is=1f\n.model plates d level=3 lm=2 wm=2\nd1 a 0 plain 2\nd2 a 0 plates"
    netlist = nest(statements(text))
    assert diodes.restated(netlist, {}) is netlist


@pytest.mark.parametrize(
    ("sizes", "warning"),
    [("area=25 perim=20", "almost no area"), ("area=25e12 pj=20e6", "no perimeter")],
)
def test_a_size_that_cannot_be_meant_is_pointed_out(sizes, warning):
    (note,) = diodes.notes(nest([f"xd7 0 k {MODEL} {sizes}"]))
    assert "xd7" in note and warning in note
    assert not diodes.notes(nest([f"xd7 0 k {MODEL} area=4.347e11 perim=2.64e6"]))
