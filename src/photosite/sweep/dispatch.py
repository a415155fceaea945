"""Keeping the workers busy with points, through the cache."""

from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from pathlib import Path

from photosite.sims.cache import Cache, CachedBackend
from photosite.sims.job import Backend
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


def dispatch(
    work: Iterable[tuple[Measure, Point]], backend: Backend, cache: Cache | None, decks: Path
) -> Generator[Finished, None, None]:
    """Measure the points, a few at a time, and yield each as it ends. Closes the backend."""

    def finish(index: int, measure: Measure, point: Point) -> Finished:
        view = CachedBackend(backend, cache)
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
