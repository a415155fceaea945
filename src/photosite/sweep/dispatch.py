"""Keeping the workers busy with points, through the cache."""

from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from pathlib import Path

from photosite.sims.cache import Cache
from photosite.sims.job import Backend, Job, Outcome
from photosite.sims.pool import MAX_JOBS
from photosite.sweep.plan import Point
from photosite.sweep.subject import Measure, Reading

_POINTS_PER_SLOT = 2
"""While one point simulates, the next is composed or the last one measured."""


@dataclass(frozen=True)
class Finished:
    index: int
    point: Point
    reading: Reading
    simulated: bool
    """False if all of it came from the cache."""


@dataclass
class _Cached:
    """One point's view of the backend."""

    backend: Backend
    cache: Cache | None
    simulated: bool = False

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


def dispatch(
    work: Iterable[tuple[Measure, Point]], backend: Backend, cache: Cache | None, decks: Path
) -> Generator[Finished, None, None]:
    """Measure the points, a few at a time, and yield each as it ends. Closes the backend."""

    def finish(index: int, measure: Measure, point: Point) -> Finished:
        view = _Cached(backend, cache)
        reading = measure(point, view, decks)
        return Finished(index, point, reading, view.simulated)

    threads = ThreadPoolExecutor(_POINTS_PER_SLOT * MAX_JOBS, "point")
    running: set[Future[Finished]] = set()

    def until_fewer_than(limit: int) -> Iterator[Finished]:
        while len(running) >= limit:
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                running.remove(future)
                yield future.result()

    try:
        for index, (measure, point) in enumerate(work):
            yield from until_fewer_than(_POINTS_PER_SLOT * backend.slots)
            running.add(threads.submit(finish, index, measure, point))
        yield from until_fewer_than(1)
    finally:
        backend.close()
        threads.shutdown(cancel_futures=True)
