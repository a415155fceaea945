"""One job on ngspice's shared library, through PySpice. Only worker processes import this."""

import logging
import re
import textwrap
from collections import defaultdict, deque
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PySpice.Spice.NgSpice.Shared import NgSpiceShared, ffi

from photosite.sims.job import DECK_FILE, Job, Outcome

_PRINTED = re.compile(r"\s*(\S+?)\s*=\s*([-+]?[\d.]+(?:e[-+]?\d+)?)(?:\s|$)", re.IGNORECASE)
# Only these mean that a run is lost. ngspice goes on after all else: gmin stepping, the solver's
# banner, a failed measurement, even the "Error" of a command that finds no vector.
_FATAL = re.compile(
    r"^\s*doanalyses:|fatal error|cannot recover|simulation\(s\) aborted|interrupted due to error"
    r"|no circuits? loaded|aren't any circuits loaded|circuit not parsed",
    re.IGNORECASE,
)
_EXPLAINS = re.compile(r"\s*(error|undefined|unknown|could not|can't find|warning: singular)", re.I)
_CAUSE_LINES = 3
_MAX_REPEATS = 1000


class Session(NgSpiceShared):  # type: ignore[misc]
    """ngspice, with its output sorted into numbers, errors and notes."""

    def __init__(self) -> None:
        self._printed: dict[str, list[float]] = defaultdict(list)
        self._hints: deque[str] = deque(maxlen=_CAUSE_LINES)
        self._cause = ""
        self._banner = ""
        logging.getLogger("PySpice").setLevel(logging.CRITICAL)
        super().__init__()
        self._printed.clear()
        self._hints.clear()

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
        if noted and not self._cause:
            brief = textwrap.shorten(line, 200, placeholder=" ...").rstrip("!.")
            if _FATAL.search(line):
                self._cause = "; ".join([*self._hints, brief])
            elif self._hints and self._hints[-1].endswith(":"):
                self._hints[-1] += f" {brief}"
            elif _EXPLAINS.match(line) and brief not in self._hints:
                self._hints.append(brief)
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
        self.exec_command(f"source {DECK_FILE}")
        if self._cause:
            return Outcome("error", self._cause)
        printed = dict(self._printed)
        found = {name: self._vector(name) for name in job.vectors}
        return Outcome(vectors={n: v for n, v in found.items() if v is not None}, printed=printed)

    def _vector(self, name: str) -> NDArray[Any] | None:
        # PySpice's own `plot` copies every vector, and fails on the types of newer ngspice.
        info = self._ngspice_shared.ngGet_Vec_Info(name.lower().encode())
        if info == ffi.NULL or info.v_length == 0:
            return None
        real = info.v_compdata == ffi.NULL
        data, kind = (info.v_realdata, np.float64) if real else (info.v_compdata, np.complex128)
        return np.frombuffer(ffi.buffer(data, info.v_length * np.dtype(kind).itemsize), kind).copy()
