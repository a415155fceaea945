"""What a worker process is sent, and what it sends back. Both cross machines as pickles."""

import re
from dataclasses import dataclass, field
from typing import Any, Literal, Protocol

from numpy.typing import NDArray

Fault = Literal["error", "crash", "timeout"]

DECK_FILE = "deck.spice"
NO_CONVERGENCE = re.compile(r"step too small|converge|iteration|singular|stopped at|not finite")
"""Finds the causes that lie in the solver, not in the deck's text or the machine."""


@dataclass(frozen=True)
class Job:
    """One run of ngspice, complete in itself apart from a stock library."""

    text: str
    """A deck whose `.control` block runs the analyses."""
    vectors: tuple[str, ...] = ()
    """The vectors to send back."""
    files: tuple[tuple[str, bytes], ...] = ()
    """The names and contents of the data files that the deck reads."""
    stock: tuple[str, str] | None = None
    """The path and digest of the stock library, if the deck loads it."""
    timeout: float = 600.0
    """Seconds."""


@dataclass(frozen=True)
class Outcome:
    """What came of a job."""

    fault: Fault | None = None
    cause: str = ""
    vectors: dict[str, NDArray[Any]] = field(default_factory=dict)
    """Those of the job's vectors that exist."""
    printed: dict[str, list[float]] = field(default_factory=dict)
    """Each "name = number" that a measurement or a print command wrote, in order."""


class Backend(Protocol):
    """Somewhere to run jobs. Any number of threads may call `run`, which waits."""

    @property
    def slots(self) -> int:
        """How many jobs can run at once."""
        ...

    def version(self) -> str:
        """The version of the ngspice that runs the jobs."""
        ...

    def run(self, job: Job) -> Outcome: ...

    def close(self) -> None:
        """Stop every job; `run` then raises ToolError."""
        ...
