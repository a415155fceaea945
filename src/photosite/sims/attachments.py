"""What a user's deck writes and says, sent back from the worker with its vectors.

As vectors of bytes they pass through the cache and between machines like any other result.
"""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from photosite.sims.job import Outcome

ATTACHMENTS = "attachments:"
"""Among a job's vectors, it asks for the files that the deck writes and for ngspice's output."""
MAX_BYTES = 512 * 2**20

_FILE, _LOG, _LEFT_OUT = (f"{ATTACHMENTS}{kind}:" for kind in ("file", "log", "left out"))


@dataclass(frozen=True)
class Attachments:
    files: dict[str, bytes]
    left_out: list[str]
    """The files that did not fit into MAX_BYTES."""
    log: list[str]
    """ngspice's lines, each after the name of its stream and a space."""


def pack(folder: Path, inputs: Collection[str], log: Iterable[str]) -> dict[str, NDArray[np.uint8]]:
    """The log, and the files in `folder` other than the job's own `inputs`."""
    packed, room = {_LOG: "\n".join(log).encode(errors="replace")}, MAX_BYTES
    written = [path for path in folder.iterdir() if path.is_file() and path.name not in inputs]
    for size, path in sorted((path.stat().st_size, path) for path in written):
        room -= size
        if room >= 0:
            packed[_FILE + path.name] = path.read_bytes()
        else:
            packed[_LEFT_OUT + path.name] = b""
    return {name: np.frombuffer(content, np.uint8) for name, content in packed.items()}


def unpack(outcome: Outcome) -> Attachments:
    def having(prefix: str) -> dict[str, bytes]:
        return {
            Path(name.removeprefix(prefix)).name: outcome.vectors[name].tobytes()
            for name in sorted(outcome.vectors)
            if name.startswith(prefix)
        }

    log = b"".join(having(_LOG).values()).decode(errors="replace")
    return Attachments(having(_FILE), list(having(_LEFT_OUT)), log.splitlines())
