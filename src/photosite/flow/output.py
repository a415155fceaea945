"""The output folder of a run, filled in such a way that a failure leaves earlier results whole."""

import fcntl
import shutil
import signal
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from photosite.errors import InputError, ToolError
from photosite.results import RESULTS_FILE

DECKS = "decks"
FAILED_DECKS = "failed_decks"
_STAGE_PREFIX = ".unfinished-"


def output_folder(out: str | Path | None, name: str) -> Path:
    """The folder that the user named, or build/NAME."""
    return Path("build", name) if out is None else Path(out)


@contextmanager
def staged(out: Path, force: bool = False) -> Iterator[Path]:
    """A scratch folder whose files move into `out` only if the block ends without an error."""
    try:
        out.mkdir(parents=True, exist_ok=True)
        stage = Path(tempfile.mkdtemp(prefix=_STAGE_PREFIX, dir=out)).resolve()
    except OSError as error:
        raise InputError(f"{out}: cannot be the output folder: {error.strerror}") from error
    try:
        with (stage / ".lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            _remove_abandoned_stages(out)
            yield stage
            with _interrupts_deferred():
                _move_files(stage, out)
    except ToolError as error:
        raise ToolError(_keep_failed_decks(str(error), stage, out)) from error
    except OSError as error:
        raise ToolError(f"{out}: the results cannot be written: {error}") from error
    finally:
        shutil.rmtree(stage, ignore_errors=True)


def _remove_abandoned_stages(out: Path) -> None:
    """A killed run leaves its stage behind, and no longer holds that stage's lock."""
    for stage in out.glob(f"{_STAGE_PREFIX}*"):
        with suppress(OSError), (stage / ".lock").open() as lock:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            shutil.rmtree(stage)


def _keep_failed_decks(message: str, stage: Path, out: Path) -> str:
    """Save the decks that an error names, and point its message to where they now are."""
    if str(stage / DECKS) in message:
        with suppress(OSError):
            shutil.copytree(stage / DECKS, out / FAILED_DECKS, dirs_exist_ok=True)
    return message.replace(str(stage / DECKS), str(out / FAILED_DECKS))


def _move_files(stage: Path, out: Path) -> None:
    files = [path for path in stage.rglob("*") if path.is_file() and path.name != ".lock"]
    for path in sorted(files, key=lambda file: file.name == RESULTS_FILE):
        target = out / path.relative_to(stage)
        target.parent.mkdir(parents=True, exist_ok=True)
        path.replace(target)


@contextmanager
def _interrupts_deferred() -> Iterator[None]:
    """Hold Ctrl-C back for a moment, so that old and new files are never left mixed."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    held: list[int] = []
    before = {
        number: signal.signal(number, lambda received, _: held.append(received))
        for number in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
        if held:
            signal.raise_signal(held[0])
