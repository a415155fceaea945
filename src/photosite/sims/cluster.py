"""Jobs on a Dask cluster. They carry their decks, so no file system is shared."""

import logging
import re
import threading
import time
from concurrent.futures import CancelledError, ThreadPoolExecutor, wait
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from photosite.errors import InputError, ToolError
from photosite.pdk.library import find_library, library_at
from photosite.pdk.settings import Process
from photosite.sims.job import Job, Outcome
from photosite.sims.pool import MAX_JOBS, LocalPool

CONNECT_SECONDS = 10.0
PATIENCE_SECONDS = 120.0
"""How long a cluster may be without any worker."""
IDLE_SECONDS = 3.0
"""How long a Dask worker keeps an ngspice process that has nothing to do."""
_POLL_SECONDS = 1.0


class Cluster:
    """A `Backend` on the Dask scheduler at `address`, with at most `jobs` jobs at once."""

    def __init__(self, address: str, jobs: int | None = None) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise ToolError("--scheduler needs Dask: pip install 'photosite[dask]'") from None
        # Dask logs a traceback for each fault that is reported here in one line.
        logging.getLogger("distributed.client").setLevel(logging.CRITICAL + 1)
        if not re.fullmatch(r"((tcp|tls|wss?|ucx)://)?[^/\s]+:\d{1,5}", address):
            raise InputError(f"scheduler: '{address}' is not an address. Allowed: tcp://HOST:PORT")
        self._address = address
        try:
            self._client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (ValueError, TypeError) as error:
            raise InputError(f"scheduler: '{address}': {error}. Allowed: tcp://HOST:PORT") from None
        except (OSError, RuntimeError) as error:
            raise ToolError(f"no Dask scheduler answers at {address}: {error}") from None
        self._limit = jobs or MAX_JOBS
        self._turns = threading.Semaphore(self._limit)
        self._lock = threading.Lock()
        self._threads = 0
        self._counted = -_POLL_SECONDS
        self._staffed = time.monotonic()
        self._version = ""
        self._closed = False

    @property
    def slots(self) -> int:
        """It follows the cluster as workers come and go."""
        with self._lock:
            now = time.monotonic()
            if now - self._counted >= _POLL_SECONDS:
                try:
                    self._threads = sum(self._client.nthreads().values())
                except Exception as error:
                    raise self._lost(error) from None
                self._counted, self._staffed = now, now if self._threads else self._staffed
            if now - self._staffed > PATIENCE_SECONDS:
                raise ToolError(f"{self._address} has had no worker for {PATIENCE_SECONDS:g} s")
            return max(1, min(self._threads, self._limit))

    def version(self) -> str:
        self._version = self._version or str(self._call(_version_here))
        return self._version

    def run(self, job: Job) -> Outcome:
        from distributed import KilledWorker

        with self._turns:
            try:
                outcome: Outcome = self._call(_run_here, job, self.version())
            except KilledWorker:
                return Outcome("crash", "every Dask worker that took this point was lost")
        return outcome

    def _call(self, function: Any, *arguments: object) -> Any:
        from distributed import KilledWorker

        try:
            future = self._client.submit(function, *arguments, pure=False)
            while not self._closed:
                with suppress(TimeoutError):
                    return future.result(_POLL_SECONDS)
                _ = self.slots
        except (ToolError, KilledWorker):
            raise
        except ImportError as error:
            raise ToolError(f"install photosite on every Dask worker: {error}") from None
        except (Exception, CancelledError) as error:
            raise self._lost(error) from None
        raise ToolError("the simulator was closed")

    def _lost(self, error: BaseException) -> ToolError:
        return ToolError(
            f"the Dask cluster at {self._address} failed. Check that its scheduler is up and that "
            f"it has this version of photosite. Dask says: {' '.join(str(error).split())}"
        )

    def close(self) -> None:
        self._closed = True
        with suppress(Exception):
            self._client.close(timeout=CONNECT_SECONDS)


# The rest runs on the Dask workers.

_idle: dict[LocalPool, threading.Timer] = {}


def _borrow() -> LocalPool:
    with suppress(KeyError):
        pool, timer = _idle.popitem()
        timer.cancel()
        return pool
    return LocalPool(1)


def _give_back(pool: LocalPool) -> None:
    def retire() -> None:
        if _idle.pop(pool, None):
            pool.close()

    timer = threading.Timer(IDLE_SECONDS, retire)
    timer.daemon = True
    _idle[pool] = timer
    timer.start()


def _version_here() -> str:
    pool = _borrow()
    version = pool.version()
    _give_back(pool)
    return version


def _run_here(job: Job, version: str) -> Outcome:
    from distributed import get_worker

    worker = get_worker()
    task = worker.state.tasks[worker.get_current_task()]
    if (here := _version_here()) != version:
        raise ToolError(f"{worker.address} has ngspice {here}, but another worker has {version}")
    job, pool = _with_local_library(job, worker.address), _borrow()
    with ThreadPoolExecutor(1) as thread:
        running = thread.submit(pool.run, job)
        # Dask cannot stop a thread. It only marks the task when the client has gone.
        while not wait([running], _POLL_SECONDS).done:
            if task.state == "cancelled":
                pool.close()
                return Outcome("crash", "the sweep was stopped")
    outcome = running.result()
    _give_back(pool)
    return outcome


def _with_local_library(job: Job, worker: str) -> Job:
    """Point a deck that loads the stock library at this machine's identical copy."""
    if job.stock is None:
        return job
    path, digest = Path(job.stock[0]), job.stock[1]
    for library in (library_at(path), find_library(Process())):
        if library.digest == digest:
            text = job.text.replace(f'"{path.parent}/', f'"{library.path.parent}/')
            return replace(job, text=text)
    raise ToolError(f"{worker} has no copy of the model library {path}, which this deck needs")
