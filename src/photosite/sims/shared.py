"""One job on ngspice's shared library, through PySpice. Only worker processes import this."""

import logging
import re
from collections import defaultdict, deque
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PySpice.Spice.NgSpice.Shared import NgSpiceShared, ffi

from photosite.sims import attachments
from photosite.sims.job import DECK_FILE, Job, Outcome
from photosite.sims.messages import FATAL, is_complaint, summary

_PRINTED = re.compile(r"\s*(\S+?)\s*=\s*([-+]?[\d.]+(?:e[-+]?\d+)?)(?:\s|$)", re.IGNORECASE)
_MAX_REPEATS = 1000
_MAX_COMPLAINTS = 20
_MAX_LOG_LINES = 200_000


class Session(NgSpiceShared):  # type: ignore[misc]
    """ngspice, with its output sorted into numbers, errors and notes."""

    def __init__(self) -> None:
        self._printed: dict[str, list[float]] = defaultdict(list)
        self._complaints: deque[str] = deque(maxlen=_MAX_COMPLAINTS)
        self._log: deque[str] = deque(maxlen=0)
        self._cause = ""
        self._banner = ""
        logging.getLogger("PySpice").setLevel(logging.CRITICAL)
        super().__init__()
        self._printed.clear()
        self._complaints.clear()

    @property
    def version(self) -> str:
        return self._banner or str(self.ngspice_version)

    def exec_command(self, command: str, join_lines: bool = True) -> Any:
        # PySpice takes any note on stderr for a failure; `send_char` knows better.
        with suppress(NameError):
            return super().exec_command(command, join_lines)
        return self.stdout

    def send_char(self, message: str, ngspice_id: int) -> int:
        stream, _, line = message.partition(" ")
        if not self._banner and (banner := re.match(r"\*\* ngspice-(\S+)", line)):
            self._banner = banner[1]
        # What a deck prints, such as a measurement called "error", is on stdout.
        noted = stream == "stderr"
        self._log.append(message)
        if noted and not self._cause:
            if FATAL.search(line):
                self._cause = summary([*self._complaints, line])
            elif is_complaint(line):
                self._complaints.append(line)
        elif not noted and line.startswith("Doing analysis"):
            self._complaints.clear()
        elif not noted and (printed := _PRINTED.match(line)):
            values = self._printed[printed[1].lower()]
            with suppress(ValueError):
                values[_MAX_REPEATS:] = [float(printed[2])]
        if len(self._stdout) + len(self._stderr) > _MAX_REPEATS:
            self.clear_output()
        return 0

    def simulate(self, job: Job) -> Outcome:
        """Run the job in the current folder. A process can do this only once."""
        for name, content in ((DECK_FILE, job.text.encode()), *job.files):
            Path(name).write_bytes(content)
        attached = attachments.ATTACHMENTS in job.vectors
        folder = Path.cwd()
        self._log = deque(maxlen=_MAX_LOG_LINES if attached else 0)
        self.exec_command(f"source {DECK_FILE}")
        inputs = {DECK_FILE, *dict(job.files)}
        vectors = attachments.pack(folder, inputs, self._log) if attached else {}
        if self._cause:
            return Outcome("error", self._cause, vectors)
        printed = dict(self._printed)
        wanted = (name for name in job.vectors if name != attachments.ATTACHMENTS)
        found = {name: self._vector(name) for name in wanted}
        vectors |= {name: values for name, values in found.items() if values is not None}
        return Outcome(vectors=vectors, printed=printed)

    def _vector(self, name: str) -> NDArray[Any] | None:
        # PySpice's own `plot` copies every vector, and fails on the types of newer ngspice.
        info = self._ngspice_shared.ngGet_Vec_Info(name.lower().encode())
        if info == ffi.NULL or info.v_length == 0:
            return None
        real = info.v_compdata == ffi.NULL
        data, kind = (info.v_realdata, np.float64) if real else (info.v_compdata, np.complex128)
        return np.frombuffer(ffi.buffer(data, info.v_length * np.dtype(kind).itemsize), kind).copy()
