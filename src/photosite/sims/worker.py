"""A worker process: it loads ngspice once, and forks a copy of itself for each job.

A fork costs about a millisecond and starts every job from the same state, so no leak, setting,
random number or crash passes from one job to the next. Jobs arrive on standard input and
outcomes leave on standard output. When the input closes, for whatever reason, the worker ends.
"""

import ctypes
import os
import pickle
import resource
import shutil
import signal
import sys
import tempfile
from contextlib import suppress
from multiprocessing import Pipe
from multiprocessing.connection import Connection, wait
from pathlib import Path
from typing import TYPE_CHECKING, NoReturn

from photosite.sims.job import Job, Outcome

if TYPE_CHECKING:
    from photosite.sims.shared import Session

# Having this file also keeps ngspice from reading the user's own.
_SPICEINIT = "set ngbehavior=hsa\nset ng_nomodcheck\nset num_threads=1\nset noaskquit\n"
_PR_SET_PDEATHSIG = 1


def _simulate(session: "Session", job: Job, folder: Path, result: Connection) -> NoReturn:
    try:
        os.setpgid(0, 0)
        if sys.platform == "linux":
            ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
        folder.mkdir()
        os.chdir(folder)
        result.send(session.simulate(job))
    except Exception as error:
        result.send(Outcome("crash", f"the worker failed: {error}"))
    finally:
        os._exit(0)


def _run(session: "Session", job: Job, jobs: Connection, outcomes: Connection) -> Outcome:
    folder = Path("job").absolute()
    reader, writer = Pipe(duplex=False)
    child = os.fork()
    if child == 0:
        outcomes.close()
        _simulate(session, job, folder, writer)
    writer.close()
    outcome: Outcome | None = None
    try:
        if reader not in wait([reader, jobs], job.timeout):
            outcome = Outcome("timeout", f"still running at the time limit of {job.timeout:g} s")
        else:
            with suppress(EOFError, OSError, pickle.UnpicklingError):
                outcome = reader.recv()
    finally:
        # The group holds whatever a deck's `shell` command started.
        for kill in (os.killpg, os.kill):
            with suppress(OSError):
                kill(child, signal.SIGKILL)
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        reader.close()
        shutil.rmtree(folder, ignore_errors=True)
    how = signal.strsignal(-status) if status < 0 else f"exit status {status}"
    return outcome or Outcome("crash", f"ngspice crashed ({how})")


def _serve(jobs: Connection, outcomes: Connection) -> None:
    try:
        Path(".spiceinit").write_text(_SPICEINIT)
        from photosite.sims.shared import Session

        session = Session()
    except Exception as error:
        outcomes.send(Outcome("crash", str(error)))
        return
    outcomes.send(session.version)
    while True:
        outcomes.send(_run(session, jobs.recv(), jobs, outcomes))


def main() -> None:
    jobs, outcomes = Connection(os.dup(0), writable=False), Connection(os.dup(1), readable=False)
    for stream in (0, 1):
        os.dup2(os.open(os.devnull, os.O_RDWR), stream)
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    with tempfile.TemporaryDirectory(prefix="photosite-") as folder, suppress(EOFError, OSError):
        os.chdir(folder)
        _serve(jobs, outcomes)


if __name__ == "__main__":
    main()
    os._exit(0)
