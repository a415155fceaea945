"""The fast models against the untouched library, and the process facts that benches rely on."""

import numpy as np
import pytest

from photosite.errors import InputError
from photosite.pdk import devices
from photosite.pdk.bins import as_transistor
from photosite.pdk.library import check_corner, find_library
from photosite.pdk.settings import Models, Process
from photosite.sims.deck import Conditions, Deck
from photosite.sims.runner import Ngspice

LIBRARY = find_library(Process())
# The same transistor, capacitor and diode files as the stock library, read four times faster.
CONTINUOUS = Process(models=Models(source=str(LIBRARY.path.parent / "continuous")))
FLAVOURS = (
    *("nfet_01v8", "pfet_01v8", "nfet_01v8_lvt", "pfet_01v8_lvt", "pfet_01v8_hvt"),
    *("nfet_g5v0d10v5", "pfet_g5v0d10v5", "nfet_05v0_nvt"),
)
DIODE = f"xd 0 k {devices.DIFFUSION_DIODE}"


@pytest.fixture(scope="module")
def ngspice():
    with Ngspice(Process(), jobs=1) as simulator:
        yield simulator


def run(simulator, body, analysis, *save, **conditions):
    return simulator.run_all([Deck("test", body, analysis, save, Conditions(**conditions))])[0]


def sizes(flavour, stride):
    """Bins' lower corners, where four meet, their middles, and an edge reached through `nf`."""
    bins = as_transistor(LIBRARY.section("tt").subcircuits[f"sky130_fd_pr__{flavour}"]).bins
    for found in bins[::stride]:
        width, length = round(found.wmin * 1e6, 3), round(found.lmin * 1e6, 3)
        yield f"w={width:g} l={length:g}"
        yield f"w={width * 1.07:g} l={length * 1.04:g} ad=0.3 pd=2.5 m=2"
    yield f"w={2 * width:g} l={length:g} nf=2"
    yield f"w={{2*{width:g}}} l={{{length:g}}} nf=2"


def every_device(flavours, stride):
    lines, save = ["vgn gn 0 0.9", "vgp gp 0 -1.2"], []
    for flavour in flavours:
        kind = "p" if "pfet" in flavour else "n"
        for size in sizes(flavour, stride):
            n = len(lines)
            lines += [f"v{n} d{n} 0 {-1 if kind == 'p' else 1}"]
            lines += [f"x{n} d{n} g{kind} 0 0 sky130_fd_pr__{flavour} {size}"]
            save += [f"i(v{n})", f"@m.x{n}.msky130_fd_pr__{flavour}[cgg]"]
    lines += ["vk k 0 1", f"{DIODE} area=25e12 perim=20e6", f"xc k 0 {devices.MIM} w=3 l=4"]
    return "\n".join(lines), [*save, "i(vk)", "@c.xc.c1[capacitance]"]


@pytest.mark.parametrize(
    ("process", "corner", "temperature", "stride"),
    [
        (Process(), "tt", 27, 3),
        (CONTINUOUS, "ss", 85, 11),
        (CONTINUOUS, "ff", -40, 13),
        (CONTINUOUS, "sf", 27, 17),
        (CONTINUOUS, "fs", 27, 19),
        (CONTINUOUS, "hh", 27, 99),
    ],
)
def test_operating_points_agree_with_the_untouched_library(process, corner, temperature, stride):
    special = ("special_nfet_01v8",) if process == Process() else ()
    body, save = every_device(FLAVOURS, stride)
    for number, name in enumerate(special):
        body += (
            f"\nvs{number} s{number} 0 1\nxs s{number} gn 0 0 sky130_fd_pr__{name} w=0.39 l=0.15"
        )
        save.append(f"i(vs{number})")
    with Ngspice(process, jobs=1) as simulator:
        fast, stock = (
            run(
                simulator, body, ".op", *save, corner=corner, temperature=temperature, models=models
            )
            for models in ("fast", "stock")
        )
    for name in save:
        assert stock[name][0] != 0
        assert fast[name][0] == pytest.approx(stock[name][0], rel=1e-6, abs=0), name


def test_a_deck_holds_only_the_bin_in_use(tmp_path):
    body = "v1 d 0 1\n" + "\n".join(
        f"x{n} d d 0 0 {devices.NFET.model} w=1 l=0.15" for n in range(9)
    )
    with Ngspice(Process(), decks=tmp_path, jobs=1) as simulator:
        run(simulator, body, ".op", "i(v1)")
    text = (tmp_path / "test.spice").read_text()
    assert text.count(".model") == 1
    assert ".lib" not in text and ".inc" not in text


@pytest.mark.parametrize(
    ("model", "volts", "low", "high"),
    [(devices.NFET.model, 1.8, 3.039e-3, 3.981e-3), (devices.PFET.model, -1.8, 0.917e-3, 1.777e-3)],
)
def test_saturation_current_is_in_the_foundry_window(ngspice, model, volts, low, high):
    body = f"v1 d 0 {volts}\nx1 d d 0 0 {model} w=7 l=0.15"
    slow, typical, fast = (
        abs(run(ngspice, body, ".op", "i(v1)", corner=corner)["i(v1)"][0])
        for corner in ("ss", "tt", "ff")
    )
    assert low < typical < high
    assert slow < typical < fast


def capacitance(ngspice, device, **conditions):
    waves = run(ngspice, f"vk k 0 1 ac 1\n{device}", ".ac lin 1 1k 1k", "i(vk)", **conditions)
    return -waves["i(vk)"][0].imag / (2 * np.pi * 1e3)


def test_mim_capacitance_follows_the_formula_whatever_mult_is(ngspice):
    plain, multiplied = (
        capacitance(ngspice, f"xc k 0 {devices.MIM} w=30 l=30 mult={mult}") for mult in (1, 4)
    )
    assert plain == multiplied == pytest.approx(2e-15 * 30.15**2, rel=1e-9, abs=0)
    assert 1.8e-15 < plain / 900 < 2.2e-15


def test_a_diode_needs_its_area_scaled_and_keeps_it_from_deck_to_deck(ngspice):
    sized = f"{DIODE} area=25e12 perim=20e6"
    run(ngspice, f"vk k 0 1\n{sized}", ".op", "i(vk)")
    assert capacitance(ngspice, sized) == pytest.approx(23.8e-15, rel=0.005, abs=0)
    assert capacitance(ngspice, f"{DIODE} area=25 perim=20") < 1e-19


def test_a_bench_can_lower_gmin_below_the_dark_current(ngspice):
    body = f"vk k 0 1\n{DIODE} area=25e12 perim=20e6\n"
    leaky, dark = (
        -run(ngspice, body + o, ".op", "i(vk)")["i(vk)"][0] for o in ("", ".option gmin=1e-18")
    )
    assert leaky - dark == pytest.approx(1e-12, rel=0.02, abs=0)
    assert dark == pytest.approx(0.06e-12, rel=0.15, abs=0)


def test_the_nwell_diode_has_the_well_to_substrate_capacitance(ngspice):
    device = f"xd 0 k {devices.NWELL_DIODE} area=1e16 perim=0"
    # The library's sw_nw_pw_cj is 0.09 fF/µm² at no bias; a p+ junction would have 0.74.
    assert 0.05e-15 < capacitance(ngspice, device) / 1e4 < 0.09e-15


def test_a_transient_has_no_noise_but_a_noise_analysis_gives_kt_over_c(ngspice):
    body = "v1 a 0 1 ac 1\nr1 a b 1k\nc1 b 0 1p"
    assert np.ptp(run(ngspice, body, ".tran 1n 1u", "v(b)")["v(b)"]) < 1e-12
    noise = run(ngspice, body, ".noise v(b) v1 dec 50 1 1e14", "onoise_spectrum", "onoise_total")
    kt = 1.380649e-23 * 300.15
    assert noise["onoise_spectrum"][0] == pytest.approx(np.sqrt(4 * kt * 1e3), rel=1e-3, abs=0)
    assert noise["onoise_total"][0] == pytest.approx(np.sqrt(kt / 1e-12), rel=0.01)


def thresholds(simulator, count, **conditions):
    lines = [f"x{n} d d 0 0 {devices.NFET.model} w=1 l=0.5" for n in range(count)]
    save = [f"@m.x{n}.m{devices.NFET.model}[vth]" for n in range(count)]
    waves = run(simulator, "\n".join(["v1 d 0 0.8", *lines]), ".op", *save, **conditions)
    return np.array([waves[name][0] for name in save])


def test_mismatch_repeats_with_its_seed_only(ngspice):
    first, again, other, zero, zero_again = (
        thresholds(ngspice, 3, mismatch=True, seed=seed) for seed in (7, 7, 8, 0, 0)
    )
    assert list(first) == list(again) and list(zero) == list(zero_again)
    assert len({*first, *other, *zero}) == 9
    assert np.ptp(thresholds(ngspice, 3)) == 0


@pytest.mark.parametrize("variation", ["mismatch", "process_variation"])
def test_the_spread_matches_the_untouched_library(variation):
    with Ngspice(CONTINUOUS, jobs=1) as simulator:
        fast, stock = (
            thresholds(simulator, 300, corner="ss", models=models, **{variation: True})
            for models in ("fast", "stock")
        )
    # The ratio of two deviations of 300 samples has a standard error of 6%.
    assert fast.std() == pytest.approx(stock.std(), rel=0.2)
    assert fast.mean() == pytest.approx(stock.mean(), abs=0.3 * stock.std())
    if variation == "mismatch":
        scaling = (0.008 * 16 + 0.992) * (0.035 * 7 + 0.965) * (0.001 * 112 + 0.999)
        assert fast.std() == pytest.approx(3.356e-3 / np.sqrt(0.5) * scaling, rel=0.15)


def test_a_standard_cell_with_special_transistors_is_found(ngspice):
    cell = "\n".join(LIBRARY.standard_cell("sky130_fd_sc_hd__dfxtp_1").lines())
    body = f"{cell}\nvdd vdd 0 1.8\nvc c 0 pulse(0 1.8 1n 0.1n 0.1n 1n 2n)\n"
    body += "x1 c vdd 0 0 vdd vdd q sky130_fd_sc_hd__dfxtp_1"
    assert run(ngspice, body, ".tran 0.1n 2n", "v(q)")["v(q)"][-1] > 1.7


@pytest.mark.parametrize("models", ["fast", "stock"])
@pytest.mark.parametrize("size", ["w=0.3 l=0.15", "w=1 l=0.1", "w=1u l=0.15u", "w=0.8 l=1 nf=2"])
def test_a_size_outside_the_models_is_bad_input(ngspice, size, models):
    with pytest.raises(
        InputError, match=r"test: x1: .* width per finger 0.42 to 1010, length 0.15"
    ):
        run(ngspice, f"x1 d d 0 0 {devices.NFET.model} {size}", ".op", "v(d)", models=models)


def test_a_misspelt_corner_gets_the_nearest():
    check_corner("ss_hh", Process())
    with pytest.raises(InputError, match="Did you mean 'tt'"):
        check_corner("ttt", Process())


def test_an_open_pdks_install_works_from_an_awkward_path(tmp_path, ngspice):
    folder = tmp_path / "mes modèles/sky130A/libs.tech/combined"
    folder.mkdir(parents=True)
    for file in (LIBRARY.path.parent / "continuous").iterdir():
        (folder / file.name).write_bytes(file.read_bytes())
    body = f"v1 d 0 1\nx1 d d 0 0 {devices.NFET.model} w=1 l=0.15"
    expected = run(ngspice, body, ".op", "i(v1)")["i(v1)"]
    with Ngspice(Process(models=Models(source=str(tmp_path / "mes modèles"))), jobs=1) as installed:
        for models in ("fast", "stock"):
            assert run(installed, body, ".op", "i(v1)", models=models)["i(v1)"] == pytest.approx(
                expected
            )
        assert installed.provenance()["model_hash"] == find_library(CONTINUOUS).digest
        assert installed.provenance()["model_hash"] != ngspice.provenance()["model_hash"]
    with pytest.raises(InputError, match=r"models\.source"):
        Ngspice(Process(models=Models(source=str(tmp_path))))
