"""Points that fail, sweeps that are stopped, and clusters that lose a worker."""

import errno
import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path

import psutil
import pytest
from sims.processes import ended, eventually, running_job, workers

from photosite.errors import InputError, ToolError
from photosite.pdk.library import find_library
from photosite.pdk.settings import Process
from photosite.sims import cluster
from photosite.sims.job import Job
from photosite.sweep import sweep

# By `mode`: 0 is sound, 1 does not converge, 2 never ends, and 3 never crosses its trigger level.
MOODY = """\
* A deck with moods
.param mode=0 level=1
v1 a 0 pwl(0 0 1u {mode == 3 ? 0.1 : level})
b1 b 0 v={mode == 1 && v(a) > 0.7 ? (v(b) > 0.5 ? 0 : 1) : 0}
.tran 1n {mode == 2 ? 100 : 1u} {mode == 2 ? 99 : 0} 1n
.meas tran crossing when v(a)=0.5
"""


def entries(project):
    return [path for path in project.cache.glob("*/*") if not path.name.startswith(".")]


def test_failed_points_are_rows_and_count_against_yield(project):
    project.write("bench.spice", MOODY)
    tables = "[vary]\nmode = [1, 2, 3, 0]\n[specs]\ncrossing = { max = '1us' }"
    results = project.sweep(tables, timeout=2)
    rows = list(results.rows())
    assert [row["status"] for row in rows] == ["failed"] * 3 + ["ok"]
    for row, cause in zip(
        rows, ("too small", "time limit of 2 s", "of crossing failed"), strict=False
    ):
        assert cause in row["cause"] and (project.out / row["deck"]).is_file()
        # The first point had crossed before it stopped.
        assert row["crossing"] == ""
    assert (results.exit_status, results.yield_.value, results.specs[0].passed) == (3, 0.25, False)
    assert "The 3 that failed to give a result count" in (project.out / "report.md").read_text()


def test_a_crash_is_a_row(project):
    project.write("bench.spice", MOODY)
    others = workers()
    with ThreadPoolExecutor(1) as thread:
        running = thread.submit(project.sweep, "[vary]\nmode = [2]", timeout=60)
        for _ in ("first try", "second try"):
            job = running_job(known=others)[1]
            job.send_signal(signal.SIGSEGV)
            others.append(job)
    (row,) = running.result().rows()
    assert (row["status"], row["cause"]) == ("failed", "ngspice crashed (Segmentation fault)")


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_a_stopped_sweep_keeps_its_points_and_leaves_no_worker(project, stop):
    project.write("bench.spice", MOODY)
    project.sweep()
    earlier = (project.out / "results.csv").read_text()
    plan = project.plan("[vary]\nmode = [0, 2]\nlevel = [2, 3, 4]")
    code = (
        "import signal, sys; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "from photosite.sweep import sweep; sweep(*sys.argv[1:], jobs=2)"
    )
    with subprocess.Popen(
        [sys.executable, "-c", code, plan, project.out], stderr=subprocess.DEVNULL
    ) as run:
        try:
            eventually(lambda: len(entries(project)) == 4)
            running_job(run.pid)
            started = workers(run.pid)
        finally:
            run.send_signal(stop)
    eventually(lambda: ended(started))
    assert (project.out / "results.csv").read_text() == earlier
    assert project.sweep("[vary]\nmode = [0]\nlevel = [2, 3, 4, 5]").sweep.simulated == 1
    assert not list(project.out.glob(".*"))


def test_a_full_disk_stops_the_sweep_and_the_next_resumes(project, monkeypatch):
    write_bytes, room = Path.write_bytes, iter(range(6))

    def filling(path, data):
        if next(room, None) is None:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        return write_bytes(path, data)

    with monkeypatch.context() as patch, pytest.raises(ToolError, match="No space left"):
        patch.setattr(Path, "write_bytes", filling)
        project.sweep(samples=10)
    kept = len(entries(project))
    assert kept >= 5 and project.sweep(samples=10).sweep.simulated == 10 - kept


def test_a_cache_that_cannot_be_written_is_reported(project):
    project.cache.write_text("a file in the way")
    results = project.sweep()
    assert results.passed and any("could not be written" in note for note in results.notes)


def test_two_sweeps_share_a_cache(project):
    plan = project.plan(samples=20)
    with ThreadPoolExecutor() as threads:
        both = list(threads.map(lambda name: sweep(plan, project.out / name, jobs=1), "ab"))
    assert list(both[0].rows()) == list(both[1].rows())
    assert len(entries(project)) == 20


@contextmanager
def dask(tmp_path, *arguments):
    tmp_path.mkdir()
    command = [sys.executable, "-m", "dask", *arguments, "--host", "127.0.0.1", "--no-dashboard"]
    command += ["--dashboard-address", "127.0.0.1:0"]
    quiet = subprocess.DEVNULL
    with subprocess.Popen(command, cwd=tmp_path, stdout=quiet, stderr=quiet) as process:
        try:
            yield process
        finally:
            process.kill()


def test_a_cluster_gives_the_same_rows_though_it_loses_a_worker(project, tmp_path):
    distributed = pytest.importorskip("distributed")
    project.write("extra.inc", "r1 d 0 1meg\n")
    text = (project.folder / "bench.spice").read_text().replace(".end", ".include extra.inc")
    project.write("bench.spice", text)
    plan = {"corners": ["tt", "ss"], "samples": 10}
    local = list(project.sweep(options={"cache": False}, **plan).rows())
    with ExitStack() as stack:
        contact = ["--scheduler-file", str(tmp_path / "scheduler.json")]
        stack.enter_context(dask(tmp_path / "scheduler", "scheduler", "--port", "0", *contact))
        doomed, survivor = (
            stack.enter_context(
                dask(tmp_path / name, "worker", "--nthreads", "1", "--no-nanny", *contact)
            )
            for name in "ab"
        )
        with distributed.Client(scheduler_file=contact[1], set_as_default=False) as client:
            client.wait_for_workers(2, timeout=60)
            address = client.scheduler.address
        orphans = []

        def sabotage(label, done, total):
            if done == 1:
                # No worker can be reading these.
                for name in ("bench.spice", "extra.inc"):
                    (project.folder / name).unlink()
            if done == 8:
                orphans.extend(eventually(lambda: workers(doomed.pid)))
                doomed.kill()

        options = {"scheduler": address, "jobs": None, "progress": sabotage}
        assert list(project.sweep(options=options, **plan).rows()) == local
        eventually(lambda: ended(orphans) and not workers(survivor.pid))

        backend = cluster.Cluster(address)
        with ThreadPoolExecutor(1) as thread:
            endless = thread.submit(
                backend.run, Job("*\n.control\nwhile 1\nlet a=1\nend\n.endc\n.end\n")
            )
            started = running_job(survivor.pid)
            backend.close()
            assert isinstance(endless.exception(), ToolError)
        eventually(lambda: ended(started))
        assert psutil.Process(survivor.pid).is_running()


def test_a_worker_uses_its_own_copy_of_the_stock_library():
    library = find_library(Process())
    job = Job(
        '.lib "/elsewhere/sky130.lib.spice" tt',
        stock=("/elsewhere/sky130.lib.spice", library.digest),
    )
    assert cluster._with_local_library(job, "w").text == f'.lib "{library.path}" tt'
    with pytest.raises(ToolError, match="no copy of the model library"):
        cluster._with_local_library(Job(job.text, stock=(job.stock[0], "other")), "w")


def test_a_scheduler_address_must_be_one(project):
    pytest.importorskip("distributed")
    with pytest.raises(InputError, match="tcp://HOST:PORT"):
        project.sweep(options={"scheduler": "ftp://127.0.0.1:1"})
