"""Worker processes on this machine, one ngspice thread each."""

import os
import subprocess
import sys
import threading
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path
from queue import LifoQueue

from photosite.errors import InputError, ToolError
from photosite.sims import known_answers
from photosite.sims.job import Job, Outcome

MAX_JOBS = 1024
INSTALL_HINT = "On Debian or Ubuntu: sudo apt-get install ngspice libngspice0-dev"
LIBRARY_VARIABLE = "NGSPICE_LIBRARY_PATH"

_START_SECONDS = 120.0
_GRACE_SECONDS = 10.0
_ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _named_library() -> dict[str, str]:
    """The user's choice of ngspice, made to hold in a worker's own folder too."""
    named = os.environ.get(LIBRARY_VARIABLE, "")
    return {LIBRARY_VARIABLE: str(Path(named).absolute())} if os.sep in named else {}


def _remedy() -> str:
    if named := os.environ.get(LIBRARY_VARIABLE):
        return f"{LIBRARY_VARIABLE} is {named}: name another build, or unset it. {INSTALL_HINT}"
    return INSTALL_HINT


class _Worker:
    """A fresh interpreter, not `multiprocessing`, so that scripts need no `__main__` guard."""

    def __init__(self) -> None:
        path = os.pathsep.join(os.path.abspath(entry) for entry in sys.path if entry)  # noqa: PTH100
        job_reader, job_writer = os.pipe()
        outcome_reader, outcome_writer = os.pipe()
        self._jobs = Connection(job_writer, readable=False)
        self._outcomes = Connection(outcome_reader, writable=False)
        self._version = ""
        try:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", "photosite.sims.worker"],
                stdin=job_reader,
                stdout=outcome_writer,
                stderr=subprocess.DEVNULL,
                env=os.environ | _ONE_THREAD | _named_library() | {"PYTHONPATH": path},
                # Ctrl-C is for the parent, which then stops its workers in order.
                start_new_session=True,
            )
        except OSError as error:
            raise ToolError(f"cannot start a worker process: {error}") from error
        finally:
            os.close(job_reader)
            os.close(outcome_writer)

    def version(self) -> str:
        """Wait until ngspice is loaded. Raises EOFError if the worker dies first."""
        if not self._version:
            greeting = self._receive(_START_SECONDS)
            if isinstance(greeting, Outcome):
                reason = greeting.cause.split(".  Additionally")[0]
                raise ToolError(f"ngspice cannot be loaded: {reason}. {_remedy()}")
            self._version = str(greeting)
        return self._version

    def run(self, job: Job) -> Outcome:
        self.version()
        self._jobs.send(job)
        outcome = self._receive(job.timeout + _GRACE_SECONDS)
        assert isinstance(outcome, Outcome)
        return outcome

    def _receive(self, seconds: float) -> object:
        if not self._outcomes.poll(seconds):
            raise EOFError
        return self._outcomes.recv()

    def stop(self) -> None:
        self._jobs.close()
        try:
            self._process.wait(_GRACE_SECONDS)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()


class LocalPool:
    """A `Backend` of up to `jobs` workers, started when they are first needed."""

    def __init__(self, jobs: int | None = None) -> None:
        if jobs is not None and not 1 <= jobs <= MAX_JOBS:
            raise InputError(f"jobs: {jobs} is out of range. Allowed: 1 to {MAX_JOBS}")
        self.slots = jobs or available_cores()
        self._idle: LifoQueue[_Worker | None] = LifoQueue()
        for _ in range(self.slots):
            self._idle.put(None)
        self._workers: set[_Worker] = set()
        self._lock = threading.Lock()
        self._closed = False
        self._version = ""

    def start(self, count: int) -> None:
        """Before any job, let up to `count` workers load ngspice while the caller gets ready."""
        for worker in [self._idle.get() for _ in range(min(count, self.slots))]:
            started = worker or _Worker()
            self._workers.add(started)
            self._idle.put(started)

    def version(self) -> str:
        if not self._version:
            self._attempt(None)
        if not self._version:
            raise ToolError(f"a worker process died while it loaded ngspice. {_remedy()}")
        return self._version

    def run(self, job: Job) -> Outcome:
        # A worker that was killed says nothing about the job, so another gets one try.
        lost = Outcome("crash", "the worker process was lost, twice")
        return self._attempt(job) or self._attempt(job) or lost

    def _attempt(self, job: Job | None) -> Outcome | None:
        worker = self._idle.get()
        sound = False
        try:
            with self._lock:
                self._check_open()
                worker = worker or _Worker()
                self._workers.add(worker)
            with suppress(EOFError, OSError):
                self._version = self._version or self._proved_version(worker)
                outcome = worker.run(job) if job else None
                self._check_open()
                sound = True
                return outcome
            self._check_open()
            return None
        finally:
            if worker and not sound:
                self._retire(worker)
            self._idle.put(worker if sound else None)

    def _proved_version(self, worker: _Worker) -> str:
        version = worker.version()
        try:
            for known in known_answers.OF_NGSPICE:
                known.measure(worker.run, known_answers.reference_library())
        except known_answers.WrongAnswerError as error:
            self._check_open()  # Closing cuts a job short.
            raise ToolError(f"ngspice {version} is refused: {error}. {_remedy()}") from None
        return version

    def _check_open(self) -> None:
        if self._closed:
            raise ToolError("the simulator was closed")

    def _retire(self, worker: _Worker) -> None:
        with self._lock:
            if worker in self._workers:
                self._workers.remove(worker)
                worker.stop()

    def close(self) -> None:
        with self._lock:
            self._closed = True
        for worker in list(self._workers):
            self._retire(worker)
