"""One job on ngspice's shared library, through PySpice. Only worker processes import this."""

import logging
import re
from collections import defaultdict
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PySpice.Spice.NgSpice.Shared import NgSpiceShared, ffi

from photosite.sims.job import DECK_FILE, Job, Outcome

_PRINTED = re.compile(r"\s*(\S+?)\s*=\s*([-+]?[\d.]+(?:e[-+]?\d+)?)(?:\s|$)", re.IGNORECASE)
# Everything else on stderr is a note: gmin stepping, the solver's banner, a failed measurement.
_FATAL = re.compile(
    r"^\s*(doanalyses:|fatal|error(?!:? +measure|: no such vector|: rhs |: &)|netlist line no"
    r"|undefined (number|parameter)|unknown subckt|can't find model)"
    r"|simulation\(s\) aborted|simulation interrupted due to error|no circuits? loaded"
    r"|aren't any circuits loaded|circuit not parsed",
    re.IGNORECASE,
)
_CAUSE_LINES = 4
_MAX_REPEATS = 1000


class Session(NgSpiceShared):  # type: ignore[misc]
    """ngspice, with its output sorted into numbers, errors and notes."""

    def __init__(self) -> None:
        self._printed: dict[str, list[float]] = defaultdict(list)
        self._cause: list[str] = []
        self._banner = ""
        logging.getLogger("PySpice").setLevel(logging.CRITICAL)
        super().__init__()
        self._printed.clear()
        self._cause.clear()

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
        if _FATAL.search(line) or (self._cause and stream == "stderr"):
            if len(self._cause) < _CAUSE_LINES and line.strip():
                self._cause.append(" ".join(line.split())[:300])
        elif stream == "stdout" and (printed := _PRINTED.match(line)):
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
            return Outcome("error", " ".join(self._cause))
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
