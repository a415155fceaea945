"""Outcomes on disk, each filed under a hash of everything that decides it."""

import hashlib
import json
import os
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from photosite.files import write_atomically
from photosite.sims.job import NO_CONVERGENCE, Backend, Job, Outcome

FORMAT = 1
ENVIRONMENT_VARIABLE = "PHOTOSITE_CACHE"
_CHECKSUM_BYTES = 32


def default_folder() -> Path:
    if named := os.environ.get(ENVIRONMENT_VARIABLE):
        return Path(named)
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "photosite")


def cache_folder(choice: bool | str | Path) -> Path | None:
    """The folder that a `cache` argument names; True is the default one, and False none."""
    if isinstance(choice, bool):
        return default_folder() if choice else None
    return Path(choice)


class Cache:
    """Any number of processes may share a folder: entries appear whole, and are checked."""

    def __init__(self, folder: Path, simulator_version: str) -> None:
        self.folder = folder
        self.write_error = ""
        """Why an entry could not be stored, if that happened."""
        self._version = simulator_version

    def _key(self, job: Job) -> str:
        # A fast deck holds its models and includes; only the stock library lies outside it.
        files = [(name, hashlib.sha256(content).hexdigest()) for name, content in job.files]
        digest = hashlib.sha256(
            repr((FORMAT, self._version, job.vectors, job.stock, files)).encode()
        )
        digest.update(job.text.encode())
        return digest.hexdigest()

    def get(self, job: Job) -> Outcome | None:
        """The stored outcome; None if there is none or it is damaged."""
        payload = read_entry(self.folder, self._key(job))
        return None if payload is None else _decode(payload)

    def put(self, job: Job, outcome: Outcome) -> None:
        """Store the outcome, unless another try could end differently."""
        if outcome.fault and not (
            outcome.fault == "error" and NO_CONVERGENCE.search(outcome.cause)
        ):
            return
        try:
            write_entry(self.folder, self._key(job), _encode(outcome))
        except OSError as error:
            self.write_error = error.strerror or str(error)


@dataclass
class CachedBackend:
    """A backend that runs only those jobs that the cache does not hold."""

    backend: Backend
    cache: Cache | None
    simulated: bool = False
    """Whether any job had to be run."""

    @property
    def slots(self) -> int:
        return self.backend.slots

    def version(self) -> str:
        return self.backend.version()

    def run(self, job: Job) -> Outcome:
        if self.cache and (stored := self.cache.get(job)):
            return stored
        self.simulated = True
        outcome = self.backend.run(job)
        if self.cache:
            self.cache.put(job, outcome)
        return outcome

    def close(self) -> None:
        self.backend.close()


def read_entry(folder: Path, key: str) -> bytes | None:
    """What is stored under the hexadecimal `key`; None if there is nothing or it is damaged."""
    path = folder / key[:2] / key[2:]
    with suppress(OSError):
        data = path.read_bytes()
        if data[:_CHECKSUM_BYTES] == _checksum(path, data[_CHECKSUM_BYTES:]):
            return data[_CHECKSUM_BYTES:]
    return None


def write_entry(folder: Path, key: str, payload: bytes) -> None:
    path = folder / key[:2] / key[2:]
    write_atomically(path, _checksum(path, payload) + payload)


def _checksum(path: Path, payload: bytes) -> bytes:
    """It covers the name, so that an entry under another's name counts as damaged."""
    return hashlib.sha256(path.name.encode() + payload).digest()


# Not pickle: reading a cache that others can write to must not run their code.
def _encode(outcome: Outcome) -> bytes:
    shapes = [(name, values.dtype.str, values.size) for name, values in outcome.vectors.items()]
    header = json.dumps([outcome.fault, outcome.cause, outcome.printed, shapes]).encode()
    return b"".join([header, b"\n", *(values.tobytes() for values in outcome.vectors.values())])


def _decode(payload: bytes) -> Outcome:
    header, _, data = payload.partition(b"\n")
    fault, cause, printed, shapes = json.loads(header)
    vectors, offset = {}, 0
    for name, kind, size in shapes:
        vectors[name] = np.frombuffer(data, kind, size, offset).copy()
        offset += vectors[name].nbytes
    return Outcome(fault, cause, vectors, printed)
