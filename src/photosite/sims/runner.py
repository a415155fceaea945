"""The simulator that test benches use: ngspice in worker processes."""

import re
import shlex
import tempfile
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

from photosite.errors import InputError, ToolError
from photosite.pdk.library import Library, find_library
from photosite.pdk.settings import WHEEL, Process
from photosite.progress import Progress, silent
from photosite.sims import known_answers
from photosite.sims.cache import Cache, CachedBackend, cache_folder
from photosite.sims.compose import RETRY_OPTIONS, compose, incomplete, waveforms
from photosite.sims.deck import Conditions, Deck, Waveforms
from photosite.sims.job import NO_CONVERGENCE, Backend
from photosite.sims.pool import LocalPool

TIMEOUT = 900.0
"""Seconds that one deck may take."""
_RANDOM = re.compile(r"trnoise|trrandom|(gauss|unif|limit|rand|rnd)\s*\(", re.IGNORECASE)
_proved: set[tuple[Library, known_answers.KnownAnswer]] = set()


class DeckError(ToolError):
    """A deck did not run to its end."""

    def __init__(self, cause: str, deck: Path) -> None:
        replay = shlex.join(["ngspice", "-b", str(deck)])
        super().__init__(f"ngspice failed: {cause.rstrip('.')}. To see it: {replay}")
        self.cause = cause
        self.deck = deck


def model_provenance(process: Process, library: Library) -> dict[str, Any]:
    return {"models": process.models.source, "model_hash": library.digest}


def write_deck(path: Path, content: str | bytes) -> None:
    """Write a file of `decks/`. It can be made again at will, so it is not worth a disk flush."""
    data = content.encode() if isinstance(content, str) else content
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(data)
    except OSError as error:
        raise ToolError(f"{path}: cannot be written: {error.strerror}") from error


def prove_models(netlist: str, library: Library, backend: Backend) -> None:
    """Raise InputError if a library of the user's gets a diode or capacitor in `netlist` wrong."""
    if library is known_answers.reference_library():
        return
    for known in known_answers.OF_MODELS:
        if (library, known) not in _proved and known.device in netlist:
            try:
                known.measure(backend.run, library)
            except (known_answers.WrongAnswerError, InputError) as error:
                raise InputError(
                    f"process settings: models.source: {library.path} is refused: {error}. "
                    f'Allowed: "{WHEEL}", or an open_pdks install with libs.tech/combined'
                ) from None
            _proved.add((library, known))


def run_deck(
    deck: Deck, library: Library, backend: Backend, path: Path | None, timeout: float
) -> Waveforms:
    """Write the deck to `path` and run it, with bounded retries; or raise DeckError."""
    prove_models(deck.body, library, backend)
    causes = []
    for options in RETRY_OPTIONS:
        composed = compose(deck, library, timeout * deck.patience, options)
        if path:
            write_deck(path, composed.replay)
        outcome = backend.run(composed.job)
        causes.append(incomplete(deck, outcome))
        if not causes[-1]:
            return waveforms(deck, outcome)
        crashed_once = outcome.fault == "crash" and len(causes) == 1
        if not crashed_once and not NO_CONVERGENCE.search(causes[-1]):
            break
    if path is None:
        path = Path(tempfile.mkdtemp(prefix="photosite-failed-")) / deck_file(deck)
        write_deck(path, composed.replay)
    raise DeckError(causes[-1], path)


def deck_file(deck: Deck) -> str:
    if not re.fullmatch(r"\w[\w.+\- ]*", deck.name):
        raise InputError(f"{deck.name!r} cannot name a deck. Allowed: letters, digits and _.+-")
    return f"{deck.name}.spice"


def _without_idle_seed(deck: Deck) -> Deck:
    """A deck that draws nothing at random gets one seed, so that all seeds share its outcome."""
    at = deck.conditions
    if at.mismatch or at.process_variation or _RANDOM.search(deck.body):
        return deck
    return replace(deck, conditions=replace(at, seed=Conditions.seed))


class Ngspice:
    """A `Simulator` with `jobs` worker processes; use it in a `with` block.

    Each deck is written to `decks`, if given, as a file that plain `ngspice -b` replays.
    `cache` is a folder, or whether to use the default one: a deck that it holds is not run again.
    `run_all` may be called from several threads.
    """

    def __init__(
        self,
        process: Process,
        *,
        decks: Path | None = None,
        jobs: int | None = None,
        progress: Progress = silent,
        timeout: float = TIMEOUT,
        cache: bool | str | Path = False,
    ) -> None:
        self._process = process
        self._library = find_library(process)
        self._decks = decks
        self._progress = progress
        self._timeout = timeout
        self._pool = LocalPool(jobs)
        folder = cache_folder(cache)
        self._backend = CachedBackend(
            self._pool, Cache(folder, self._version()) if folder else None
        )
        # The spare thread composes the next deck while the workers are busy.
        self._threads = ThreadPoolExecutor(self._pool.slots + 1, "ngspice")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        self._pool.close()

    def _version(self) -> str:
        try:
            return self._pool.version()
        except BaseException:
            self._pool.close()
            raise

    def provenance(self) -> dict[str, Any]:
        """The ngspice version, and the models' source and SHA-256."""
        return {"ngspice": self._pool.version(), **model_provenance(self._process, self._library)}

    def run_all(self, decks: Sequence[Deck]) -> list[Waveforms]:
        """Simulate the decks in parallel; raise ToolError, with cause and deck, if one fails."""
        futures = [self._threads.submit(self._run, deck) for deck in decks]
        try:
            if decks:
                self._progress(f"Simulating {decks[0].name}", 0, len(decks))
            for done, future in enumerate(as_completed(futures), 1):
                future.result()
                self._progress(f"Simulating {decks[0].name}", done, len(decks))
        finally:
            for future in futures:
                future.cancel()
        return [future.result() for future in futures]

    def _run(self, deck: Deck) -> Waveforms:
        path = self._decks / deck_file(deck) if self._decks else None
        deck = _without_idle_seed(deck) if self._backend.cache else deck
        return run_deck(deck, self._library, self._backend, path, self._timeout)
