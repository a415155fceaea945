"""The output folder of a run, filled in such a way that a failure leaves earlier results whole."""

import fcntl
import os
import shutil
import signal
import tempfile
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from photosite.errors import InputError, ToolError
from photosite.flow.manifest import Manifest
from photosite.flow.unlisted import FAILED_DECKS
from photosite.results import RESULTS_FILE

DECKS = "decks"
PAGES = ("report.html", "report.md")
REPORT_FILES = (RESULTS_FILE, *PAGES)
_STAGE_PREFIX = ".unfinished-"


def output_folder(out: str | Path | None, name: str) -> Path:
    """The folder that the user named, or build/NAME."""
    return Path("build", name) if out is None else Path(out)


def check_output(out: Path, names: Iterable[str], force: bool) -> None:
    """Raise InputError if writing these files to `out` would cost one of the user's."""
    try:
        Manifest(out).check(names, force)
    except OSError as error:
        raise InputError(f"{out}: cannot be the output folder: {error.strerror}") from error


@contextmanager
def staged(out: Path, force: bool = False, writes: Iterable[str] = REPORT_FILES) -> Iterator[Path]:
    """A scratch folder whose files move into `out` only if the block ends without an error.

    They replace only photosite's own files, unless `force` is set. The names in `writes` are
    checked before the work starts, and all others after it. A folder that the block makes, even
    an empty one, supersedes our earlier files in the folder of that name.
    """
    check_output(out, writes, force)
    try:
        out.mkdir(parents=True, exist_ok=True)
        scratch = Path(tempfile.mkdtemp(prefix=_STAGE_PREFIX, dir=out)).resolve()
    except OSError as error:
        raise InputError(f"{out}: cannot be the output folder: {error.strerror}") from error
    stage = scratch / "files"
    try:
        with (scratch / ".lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            _remove_abandoned_stages(out)
            stage.mkdir()
            yield stage
            with _one_at_a_time(out), _interrupts_deferred():
                _publish(stage, out, force)
    except ToolError as error:
        raise ToolError(_keep_failed_decks(str(error), stage, out)) from error
    except OSError as error:
        raise ToolError(f"{out}: the results cannot be written: {error}") from error
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def _publish(stage: Path, out: Path, force: bool) -> None:
    simulated = any(stage.glob(f"{DECKS}/*"))
    try:
        Manifest(out).take(stage, force, [path.name for path in stage.iterdir() if path.is_dir()])
    except InputError as error:
        raise InputError(f"{error}. This run's files are in {_set_aside(stage)}") from None
    if simulated and (failed := out / FAILED_DECKS).is_dir():
        with suppress(OSError), tempfile.TemporaryDirectory() as nothing:
            Manifest(failed).take(Path(nothing), False, ["."])
            failed.rmdir()


def _set_aside(folder: Path) -> Path:
    """Save finished work that has no place in the output folder."""
    return Path(shutil.move(folder, tempfile.mkdtemp(prefix="photosite-refused-")))


@contextmanager
def _one_at_a_time(out: Path) -> Iterator[None]:
    """Two commands that end together must not lose each other's entries in the manifest."""
    handle = os.open(out, os.O_RDONLY)
    try:
        with suppress(OSError):  # NFS cannot lock a folder.
            fcntl.flock(handle, fcntl.LOCK_EX)
        yield
    finally:
        os.close(handle)


def _remove_abandoned_stages(out: Path) -> None:
    """A killed run leaves its stage behind, and no longer holds that stage's lock."""
    for stage in out.glob(f"{_STAGE_PREFIX}*"):
        with suppress(OSError), (stage / ".lock").open() as lock:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            shutil.rmtree(stage)


def _keep_failed_decks(message: str, stage: Path, out: Path) -> str:
    """Save the decks that an error names, and point its message to where they now are."""
    decks, kept = stage / DECKS, out / FAILED_DECKS
    if str(decks) in message:
        try:
            Manifest(kept).take(decks, False, ["."])
        except (InputError, OSError):
            with suppress(OSError):
                kept = _set_aside(decks)
    return message.replace(str(decks), str(kept))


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
