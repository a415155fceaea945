"""Running decks: results, replay, and every way that a run can go wrong."""

import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from sims.processes import ended, eventually, running_job, workers
from sims.replay import ngspice_batch

from photosite.errors import InputError, ToolError
from photosite.pdk import devices
from photosite.pdk.library import find_library
from photosite.pdk.settings import Process
from photosite.sims.compose import RETRY_OPTIONS
from photosite.sims.deck import Conditions, Deck
from photosite.sims.job import Job, Outcome
from photosite.sims.pool import LocalPool
from photosite.sims.runner import DeckError, Ngspice, run_deck

RC = "v1 a 0 dc 0 ac 1 pulse(0 1 0 1p 1p 1 2)\nr1 a b 1k\nc1 b 0 1n"
ENDLESS = ".tran 1p 1 0.999999"


def deck(body=RC, analysis=".op", save=("v(b)",), name="test", **conditions):
    return Deck(name, body, analysis, save, Conditions(**conditions))


@pytest.fixture(scope="module")
def decks(tmp_path_factory):
    return tmp_path_factory.mktemp("decks") / "résultats d'essai"


@pytest.fixture(scope="module")
def ngspice(decks):
    with Ngspice(Process(), decks=decks, jobs=2) as simulator:
        yield simulator


def test_each_analysis_gives_the_textbook_answer(ngspice):
    tran, ac, dc, hot = ngspice.run_all(
        [
            deck(analysis=".tran 10n 2u", name="tran"),
            deck(analysis=".ac dec 3 1k 1meg", name="ac"),
            deck(analysis=".dc v1 0 1 0.25", save=("V(B)", "i(v1)"), name="dc"),
            deck("i1 0 b 1m\nr1 b 0 1k tc1=0.01", temperature=77),
        ]
    )
    assert tran["v(b)"] == pytest.approx(1 - np.exp(-tran.axis / 1e-6), abs=1e-3)
    assert ac["v(b)"] == pytest.approx(1 / (1 + 2j * np.pi * ac.axis * 1e-6))
    assert dc["V(B)"] == pytest.approx(dc.axis) and dc.axis.size == 5
    assert hot["v(b)"] == pytest.approx([1.5])


def test_a_deck_replays_under_plain_ngspice(ngspice, decks, tmp_path):
    # Both the fingers and the sign of the power depend on the compatibility mode.
    body = f".param w=4\nv1 d 0 1\nx1 d d 0 0 {devices.NFET.model} w={{w}} l=0.15 nf=4\n"
    body += f"x2 d d 0 0 {devices.NFET.model} w=1 l=0.5\nb1 b 0 v=(-2*v(d))**3"
    sample = deck(body, save=("i(v1)", "v(b)"), corner="sf", temperature=60, mismatch=True, seed=9)
    waves = ngspice.run_all([sample])[0]
    printed = ngspice_batch(decks / "test.spice", tmp_path)
    assert printed["v1#branch"] == pytest.approx(waves["i(v1)"][0], rel=1e-10, abs=0)
    assert printed["b"] == waves["v(b)"][0] == pytest.approx(-8)


def test_notes_on_stderr_are_not_failures(ngspice):
    body = f"v1 a 0 1\nr1 a b 1k\nxd b 0 {devices.DIFFUSION_DIODE} area=1e12\n.option noopiter"
    assert 0.5 < ngspice.run_all([deck(body)])[0]["v(b)"][0] < 1


def test_a_run_that_stops_early_fails_with_cause_and_deck(ngspice, decks):
    body = "v1 a 0 pwl(0 1 1u -1)\nb1 b 0 v=v(a)>0 ? 0 : (v(b)>0.5 ? 0 : 1)"
    with pytest.raises(DeckError, match=r"(?i)timestep too small") as failure:
        ngspice.run_all([deck(body, ".tran 1n 1u")])
    assert failure.value.deck == decks / "test.spice"
    assert RETRY_OPTIONS[-1] in failure.value.deck.read_text()


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        (deck(save=("v(b)", "v(nowhere)")), "no vector v\\(nowhere\\)"),
        (deck(f"{RC}\nx1 a b missing"), "unknown subckt"),
        (deck(f"{RC}\nr2 a b {{missing}}"), "missing"),
    ],
)
def test_a_faulty_deck_costs_one_run(ngspice, bad, cause):
    with pytest.raises(ToolError, match=cause):
        ngspice.run_all([bad])
    assert ngspice.run_all([deck()])[0]["v(b)"] == [0]


class Scripted:
    """A backend whose transients end at the given times, and report no error."""

    def __init__(self, *ends):
        self.ends, self.texts = list(ends), []

    def run(self, job):
        self.texts.append(job.text)
        return Outcome(vectors=dict.fromkeys(job.vectors, np.array([0, self.ends.pop(0)])))


def test_a_short_transient_is_retried_within_bounds(tmp_path):
    arguments = (deck(analysis=".tran 1n 1u"), find_library(Process()))
    recovers, never = Scripted(0.4e-6, 1e-6), Scripted(*[0.4e-6] * 9)
    assert run_deck(*arguments, recovers, tmp_path / "a.spice", 1).axis[-1] == 1e-6
    with pytest.raises(DeckError, match="stopped at 4e-07 s of 1e-06 s"):
        run_deck(*arguments, never, tmp_path / "a.spice", 1)
    assert len(set(never.texts)) == 3
    assert not any("gmin" in text or "reltol" in text for text in never.texts)


def test_a_deck_name_cannot_leave_the_folder(ngspice):
    with pytest.raises(InputError, match="cannot name a deck"):
        ngspice.run_all([deck(name="../escape")])


def job(commands, timeout=60):
    return Job(f"*\n{RC}\n.control\n{commands}\n.endc\n.end\n", timeout=timeout)


def test_hangs_crashes_and_lost_workers_cost_one_run():
    others, pool = workers(), LocalPool(1)
    sound = job("op\nlet x = 2\nprint x")
    with ThreadPoolExecutor(1) as thread:
        assert pool.run(job(ENDLESS[1:], timeout=0.2)).fault == "timeout"
        running = thread.submit(pool.run, job(ENDLESS[1:]))
        running_job(known=others)[1].send_signal(signal.SIGSEGV)
        assert "Segmentation fault" in running.result().cause
        assert pool.run(sound).printed == {"x": [2]}

        running = thread.submit(pool.run, job(ENDLESS[1:]))
        first = running_job(known=others)
        first[0].kill()
        second = running_job(known=[*others, *first])
        assert second[1].num_threads() == 1
        pool.close()
        with pytest.raises(ToolError, match="closed"):
            running.result()
    eventually(lambda: ended([*first, *second]))


def test_no_setting_passes_to_the_next_job_and_a_commands_error_does_not_end_it():
    pool = LocalPool(1)
    pool.run(job("set numdgt=2\nop\nquit"))
    assert pool.run(job("alter r9 = 1\nlet x = 1/3\nprint x")).printed == {"x": [0.3333333]}
    pool.close()


def test_a_script_needs_no_main_guard_and_its_death_ends_the_workers(tmp_path):
    (tmp_path / "script.py").write_text(
        "from photosite.pdk.settings import Process\n"
        "from photosite.sims.deck import Conditions, Deck\n"
        "from photosite.sims.runner import Ngspice\n"
        f"Ngspice(Process()).run_all([Deck('a', {RC!r}, {ENDLESS!r}, ('v(b)',), Conditions())])\n"
    )
    with subprocess.Popen([sys.executable, "script.py"], cwd=tmp_path) as script:
        try:
            started = running_job(script.pid)
        finally:
            script.kill()
    eventually(lambda: ended(started))


def test_a_missing_library_says_how_to_install_it(monkeypatch):
    monkeypatch.setenv("NGSPICE_LIBRARY_PATH", "/nowhere/libngspice.so")
    with pytest.raises(ToolError, match="apt-get install ngspice libngspice0-dev"):
        LocalPool(1).version()
