import pickle
import re
from dataclasses import replace

import numpy as np
import pytest
import skrf
from sims.benches.planted import build, figures

from photosite.design import load_design
from photosite.errors import InputError
from photosite.flow.simulation import choose_benches
from photosite.pdk.settings import Process
from photosite.sims.benches.split_dac import package
from photosite.sims.deck import Conditions, Deck
from photosite.sims.passive_fit import SUBCIRCUIT, fit_file
from photosite.sims.runner import Ngspice
from photosite.sims.touchstone import read_two_port

FREQUENCIES = np.linspace(5e7, 1e10, 200)
S = 2j * np.pi * FREQUENCIES


def chain(series, shunt=0):
    """The chain matrix of an impedance, followed by an admittance to ground."""
    return np.moveaxis(np.array([[1 + series * shunt, series], [shunt + 0 * S, 1 + 0 * S]]), 2, 0)


BOND_WIRE = skrf.network.a2s(chain(0.5 + S * 3e-9, S * 0.2e-12), 50)


def text_of(s, options="# Hz S RI R 50", frequencies=FREQUENCIES):
    columns = np.ascontiguousarray(s.transpose(0, 2, 1)).reshape(-1, 4).view(float)
    rows = np.column_stack([frequencies, columns])
    return "\n".join([options, *(" ".join(f"{value:.9g}" for value in row) for row in rows), ""])


GOOD = text_of(BOND_WIRE)


def saved(folder, text, name="bond wire é.s2p", encoding="utf-8"):
    (folder / name).write_bytes(text.encode(encoding))
    return folder / name


@pytest.fixture(scope="module")
def simulator():
    with Ngspice(Process(), jobs=1) as running:
        yield running


VERSION_2 = (
    "[Version] 2.0\n# Hz S RI R 50\n[Number of Ports] 2\n[Two-Port Data Order] 21_12\n"
    f"[Number of Frequencies] 200\n[Network Data]\n{GOOD.partition(chr(10))[2]}[End]\n"
)
SAME_NETWORK = {
    "utf-16 and crlf": (GOOD.replace("\n", "\r\n"), "a.s2p", "utf-16"),
    "legacy comment": ("! 25 µm gold\n" + GOOD, "a.S2P", "cp1252"),
    "options in any order": (text_of(BOND_WIRE, "# ri R 50.0 HZ"), "a.txt", "utf-8-sig"),
    "75 ohm": (text_of(skrf.network.renormalize_s(BOND_WIRE, 50, 75), "# Hz S RI R 75"), "a.s2p"),
    "impedances": (text_of(skrf.network.s2z(BOND_WIRE) / 50, "# Hz Z RI R 50"), "a.z2p"),
    "wrapped rows": (re.sub(r"(?m)^(\d\S*( \S+){4}) ", r"\1\n ", GOOD), "a.s2p"),
    "noise data": (GOOD + "1e9 1 0.5 30 0.2\n", "a.s2p"),
    "version 2": (VERSION_2, "a.ts"),
}


@pytest.mark.parametrize("form", SAME_NETWORK)
def test_every_form_of_a_file_reads_the_same(tmp_path, form):
    network = read_two_port(saved(tmp_path, *SAME_NETWORK[form]))
    assert network.f == pytest.approx(FREQUENCIES)
    assert network.s == pytest.approx(BOND_WIRE, abs=1e-5)


LINES = GOOD.splitlines(keepends=True)
NOISE = np.random.default_rng(0).normal(0, 0.03, BOND_WIRE.shape)
ONE_PORT = "# Hz S RI R 50\n" + "".join(f"{f} 0.5 0\n" for f in FREQUENCIES)
REFUSED = {
    "has 1 port. Allowed: a two-port": (ONE_PORT, "a.s1p"),
    "has 4 ports": (VERSION_2.replace("Ports] 2", "Ports] 4"), "a.ts"),
    "line 3: expected a frequency and 8 numbers": (ONE_PORT,),
    "no option line": ("",),
    "line 1: .* is not an option line": (text_of(BOND_WIRE, "# THz S RI R 50"),),
    "holds Y parameters": (text_of(BOND_WIRE, "# Hz Y RI R 50"),),
    "reference impedance": (text_of(BOND_WIRE, "# Hz S RI R 0"),),
    "line 2: '0,0.* is not a number": (GOOD.replace(".", ","),),
    "line 202: 'nan' is not a number": (GOOD + "2e10 nan 0 0 0 0 0 0 0",),
    "ends in the middle of a row": (GOOD + "2e10 0 0",),
    "line 202: the frequency 5e.07 does not rise": (GOOD + LINES[1],),
    "200 frequencies announced, 199 found": (VERSION_2.replace(LINES[5], ""), "a.ts"),
    "3 frequencies; a fit needs 8": ("".join(LINES[:4]),),
    "not passive": (text_of(1.5 * BOND_WIRE),),
    "poor fit.*noisy or too sparse": (text_of(0.8 * BOND_WIRE + NOISE),),
    "poor fit.*not causal": (text_of(BOND_WIRE * np.exp(S * 5e-10)[:, None, None]),),
    "1,200,208 lines. Allowed: 200,001 frequencies": (GOOD + "\n" * 1_200_007,),
    "passes no DC": (text_of(skrf.network.a2s(chain(1 / (S * 1e-12)), 50)),),
}


@pytest.mark.parametrize("message", REFUSED)
def test_a_bad_file_is_refused_before_any_simulation(tmp_path, message):
    path = saved(tmp_path, *REFUSED[message])
    with pytest.raises(InputError, match=f"reference_package: .*{path.name}.*{message}"):
        choose_benches(load_design("split_dac", {"reference_package": str(path)}))


def test_a_huge_file_is_refused_unread(tmp_path):
    with saved(tmp_path, GOOD, "a.s2p").open("ab") as stream:
        stream.truncate(2**32)
    with pytest.raises(InputError, match="limit of 64 MiB"):
        read_two_port(tmp_path / "a.s2p")


SWEEP = np.linspace(1e6, 3e9, 1000)


def in_series(z):
    return np.moveaxis(np.array([[z, 100 + 0 * z], [100 + 0 * z, z]]) / (z + 100), 2, 0)


@pytest.mark.parametrize(
    ("slips", "named"),
    [
        ({}, ""),
        ({2: np.exp(-0.035j)}, "7.004 MHz (off by 0.035)"),
        ({0: 0.99}, "1 MHz"),
        ({999: 0}, "3 GHz"),
        ({500: 1.2}, "1.502 GHz"),
        ({2: 1 - 0.04j, 3: 1 + 0.02j, 4: 1 - 0.03j, 6: 1.03}, "13.01 MHz"),
    ],
    ids=["none", "phase", "first", "last", "gain", "cluster"],
)
def test_bad_points_are_named_and_do_not_move_the_model(tmp_path, slips, named):
    s = in_series(0.2 + 2j * np.pi * SWEEP * 2e-9)
    for index, factor in slips.items():
        s[index, 1, 0] *= factor
    fit = fit_file(saved(tmp_path, text_of(s, frequencies=SWEEP)))
    assert np.flatnonzero(fit.stray).tolist() == list(slips)
    assert fit.series_path[1:] == pytest.approx((0.2, 2e-9), rel=2e-3)
    notes = " ".join(package._notes(load_design("split_dac").parameters, fit))
    assert named in notes if slips else not notes


def test_a_narrow_resonance_is_no_bad_point(tmp_path):
    detuning = SWEEP / SWEEP[400] - SWEEP[400] / SWEEP
    z = 0.2 + 2j * np.pi * SWEEP * 2e-9 + 20 / (1 + 400j * detuning)
    fit = fit_file(saved(tmp_path, text_of(in_series(z), frequencies=SWEEP)))
    assert not fit.stray.any() and fit.error < 1e-3


def test_a_band_that_is_spoilt_only_beyond_the_edges_is_fitted_below_them(tmp_path):
    s = BOND_WIRE * np.where(FREQUENCIES > 8e9, 1.3, 1)[:, None, None]
    path = saved(tmp_path, text_of(s))
    with pytest.raises(InputError, match="not passive"):
        fit_file(path)
    fit = fit_file(path, 2 * package.KNEE)
    assert fit.series_path[1:] == pytest.approx((0.5, 3e-9), rel=2e-3)
    note = package._notes(load_design("split_dac").parameters, fit)[0]
    assert "up to 3.5 GHz only" in note and "not passive" in note


def test_an_output_that_never_settles_has_no_settling_time(tmp_path, simulator, monkeypatch):
    path = saved(tmp_path, text_of(in_series(0.01 + S * 3e-8)))
    setup = build(simulator, "split_dac", segments=[3, 3], reference_package=str(path))
    monkeypatch.setattr(package, "COLUMNS", (1, 2048))
    monkeypatch.setattr(package, "WINDOWS", (4,))
    found = package.measure_package(setup)
    assert "still moving" in found.unmeasured["package_settling_time_shared"]
    assert "package_settling_time_ideal" in found.metrics


def test_a_pickled_network_is_not_loaded(tmp_path):
    network = skrf.Network(frequency=skrf.Frequency.from_f(FREQUENCIES, unit="Hz"), s=BOND_WIRE)
    (tmp_path / "a.s2p").write_bytes(pickle.dumps(network))
    with pytest.raises(InputError):
        read_two_port(tmp_path / "a.s2p")


def test_the_subcircuit_of_a_lossy_trace_matches_its_file_and_is_passive(tmp_path, simulator):
    """A fit of this has a gain of 3 beyond the file's band until it is made passive."""
    angle = 0.015 * (S / 1.5e8 + 2 * np.sqrt(S / (np.pi * 1e9)))
    line = [[np.cosh(angle), 65 * np.sinh(angle)], [np.sinh(angle) / 65, np.cosh(angle)]]
    data = skrf.network.a2s(np.moveaxis(np.array(line), 2, 0) @ chain(S * 2e-9, S * 1e-13), 50)
    fit = fit_file(saved(tmp_path, text_of(data)))
    body = [fit.subcircuit, "v1 drive 0 0 ac 2"]
    for copy, sources in (("a", ("drive", "0")), ("b", ("0", "drive"))):
        body.append(f"x{copy} {copy}0 {copy}1 {SUBCIRCUIT}")
        body += [f"r{copy}{port} {net} {copy}{port} 50" for port, net in enumerate(sources)]
    save = ("v(a0)", "v(b0)", "v(a1)", "v(b1)")
    decks = [
        Deck("ports", "\n".join(body), analysis, save, Conditions())
        for analysis in (".ac lin 200 5e7 1e10", ".ac dec 500 1e3 1e14")
    ]
    in_band, everywhere = (
        np.array([waves[name] for name in save]).T.reshape(-1, 2, 2) - np.eye(2)
        for waves in simulator.run_all(decks)
    )
    assert np.abs(in_band - data).max() == pytest.approx(fit.error, abs=1e-6)
    assert fit.error < 1e-3
    assert np.linalg.norm(everywhere, 2, axis=(1, 2)).max() <= 1


def test_a_fitted_bond_wire_settles_as_its_own_elements_do(tmp_path, simulator, monkeypatch):
    path = saved(tmp_path, GOOD)
    setup = build(simulator, "split_dac", segments=[3, 3], reference_package=str(path))
    monkeypatch.setattr(package, "COLUMNS", (1, 2048))
    fitted = figures(setup, package.PACKAGE_BENCH)
    assert f"{SUBCIRCUIT}.spice" in setup.attachments and fitted["notes"] == ""
    assert fitted["package_settling_time_shared"] > 3 * fitted["package_settling_time_ideal"]

    elements = f".subckt {SUBCIRCUIT} a b\nr1 a m 0.5\nl1 m b 3n\nc1 b 0 0.2p\n.ends"
    exact = replace(fit_file(path), subcircuit=elements)
    monkeypatch.setattr(package, "fit_file", lambda *_: exact)
    built = figures(setup, package.PACKAGE_BENCH)
    for name in ("package_settling_time", "package_settling_time_shared"):
        assert fitted[name] == pytest.approx(built[name], rel=0.02)
