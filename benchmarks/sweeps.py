"""Sweeps against stock ngspice. Both sides run here, with the same number of processes.

    python benchmarks/sweeps.py [--quick] [--jobs N] [stock continuous memory workers size]

Our side is always the whole `photosite sweep --no-cache` command: start-up, simulation, report.
The exit status is 1 if a full run misses a target. A quick run only shows that it works.
"""

import argparse
import re
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import psutil

import photosite
from photosite.pdk.library import LIBRARY_FILE, find_library
from photosite.pdk.settings import Process

STOCK = find_library(Process()).path
CONTINUOUS = STOCK.parent / "continuous" / LIBRARY_FILE
# The best settings that a designer can give the stock library.
SPICEINIT = "set ngbehavior=hsa\nset ng_nomodcheck\nset num_threads=1\n"
ONE_TRANSISTOR = """* The cheapest point, so that the sweep's own costs show
.lib sky130.lib.spice tt
vd d 0 1
x1 d d 0 0 sky130_fd_pr__nfet_01v8 w=1 l=0.15
.dc vd 0 1 0.5
.meas dc current find i(vd) at=0.5
"""
POLL_SECONDS = 0.1


@dataclass(frozen=True)
class Usage:
    seconds: float
    own_bytes: int
    """Peak resident memory of the command's first process."""
    worker_bytes: int
    """Peak sum over the processes below it. Pages that they share count twice."""


@dataclass(frozen=True)
class Row:
    work: str
    against: str
    theirs: str
    ours: str
    ratio: float
    target: float
    at_most: bool = False

    @property
    def met(self) -> bool:
        return self.ratio <= self.target if self.at_most else self.ratio >= self.target

    def __str__(self) -> str:
        target = f"{'≤' if self.at_most else '≥'} {self.target:g}×{'' if self.met else ' MISSED'}"
        cells = (self.work, self.against, self.theirs, self.ours, f"{self.ratio:.2f}×", target)
        return f"| {' | '.join(cells)} |"


def run(command: list[str], folder: Path, *, watch_memory: bool = False) -> Usage:
    own = workers = 0
    start = time.perf_counter()
    with tempfile.TemporaryFile() as log:
        with psutil.Popen(command, cwd=folder, stdout=log, stderr=log) as process:
            while watch_memory and process.poll() is None:
                with suppress(psutil.Error):
                    own = max(own, process.memory_info().rss)
                    below = process.children(recursive=True)
                    workers = max(workers, sum(child.memory_info().rss for child in below))
                time.sleep(POLL_SECONDS)
            status = process.wait()
        if status:
            log.seek(0)
            sys.exit(f"{' '.join(command)} failed:\n{log.read().decode()[-2000:]}")
    return Usage(time.perf_counter() - start, own, workers)


def with_library(deck: Path, library: Path, folder: Path) -> Path:
    """The same point as a designer would write it: `library`, and no table of waveforms."""
    models = r"\* The parts in use of the SKY130 library's section (\w+)\n.*?\n\n"
    text, found = re.subn(models, rf'.lib "{library}" \1\n', deck.read_text(), count=1, flags=re.S)
    assert found, f"{deck} has no fast models to replace"
    path = folder / f"{library.parent.name}_{deck.name}"
    path.write_text(re.sub(r"__[0-9a-f]{8}\b|print all\n", "", text))
    return path


def pixel_array(side: int) -> str:
    """A deck that resets an array of default pixels, integrates, and reads the first row."""
    circuit = photosite.load_design("pixel").circuit
    lines = [f"* {side} x {side} pixels", f'.lib "{STOCK}" tt', circuit.spice("pixel")]
    for row in range(side):
        for column in range(side):
            own = {"vss": "0", "out": f"out{column}", "select": f"select{row}"}
            nets = " ".join(own.get(port, port) for port in circuit.ports)
            lines.append(f"xp{row}_{column} {nets} pixel")
        lines.append(f"vselect{row} select{row} 0 {0 if row else 3.3}")
    lines += [f"rload{column} out{column} 0 1meg" for column in range(side)]
    lines += ["vdd vdd 0 3.3", "vreset reset 0 pulse(3.3 0 0.5u 10n 10n 1 2)"]
    return "\n".join([*lines, ".tran 20n 1u", ".meas tran level find v(out0) at=0.9u", ".end", ""])


@dataclass
class Benchmark:
    folder: Path
    jobs: int
    quick: bool

    def sweep(self, name: str, plan: str, jobs: int, *, watch_memory: bool = False) -> Usage:
        (self.folder / f"{name}.toml").write_text(plan)
        command = [sys.executable, "-c", "from photosite.cli import main; main()", "sweep"]
        command += [f"{name}.toml", "--no-cache", "--out", name, "--jobs", str(jobs)]
        return run(command, self.folder, watch_memory=watch_memory)

    def comparator_plan(self, samples: int) -> tuple[str, int]:
        axes = "" if self.quick else 'corners = "transistor"\ntemperatures = [-40, 27, 85]\n'
        samples, conditions = (2, 1) if self.quick else (samples, 15)
        return f'design = "comparator"\n{axes}samples = {samples}\n', samples * conditions

    @cached_property
    def comparator(self) -> Usage:
        return self.sweep("comparator", self.comparator_plan(8)[0], self.jobs)

    def against(self, library: Path, name: str, target: float) -> Iterator[Row]:
        ours = self.comparator.seconds
        fast = sorted((self.folder / "comparator/decks").iterdir())
        decks = [with_library(deck, library, self.folder) for deck in fast]
        start = time.perf_counter()
        with ThreadPoolExecutor(self.jobs) as threads:
            list(threads.map(lambda deck: run(["ngspice", "-b", deck.name], self.folder), decks))
        theirs = time.perf_counter() - start
        work = f"Comparator, {self.comparator_plan(8)[1]} points"
        against = f"`ngspice -b` per point, {name}"
        yield Row(work, against, f"{theirs:.1f} s", f"{ours:.1f} s", theirs / ours, target)

    def stock(self) -> Iterator[Row]:
        return self.against(STOCK, "stock library", 20)

    def continuous(self) -> Iterator[Row]:
        return self.against(CONTINUOUS, "continuous library only", 4)

    def memory(self) -> Iterator[Row]:
        side = 2 if self.quick else 16
        (self.folder / "array.spice").write_text(pixel_array(side))
        ours = self.sweep("array", 'deck = "array.spice"', 1, watch_memory=True).worker_bytes
        theirs = run(["ngspice", "-b", "array.spice"], self.folder, watch_memory=True).own_bytes
        work = f"{side} × {side} pixels, peak memory of the simulator"
        yield Row(work, "stock library", megabytes(theirs), megabytes(ours), theirs / ours, 5)

    def workers(self) -> Iterator[Row]:
        plan, points = self.comparator_plan(24)
        one, two = (self.sweep(f"workers{jobs}", plan, jobs).seconds for jobs in (1, 2))
        work = f"Comparator, {points} points, two workers"
        yield Row(work, "one worker", f"{one:.1f} s", f"{two:.1f} s", one / two, 1.8)

    def size(self) -> Iterator[Row]:
        (self.folder / "transistor.spice").write_text(ONE_TRANSISTOR)
        counts = (20, 200) if self.quick else (1000, 10_000)
        plans = {f"size{n}": f'deck = "transistor.spice"\nsamples = {n}' for n in counts}
        few, many = (self.sweep(*plan, self.jobs, watch_memory=True) for plan in plans.items())
        work, against = f"One transistor, {counts[1]:,} points", f"{counts[0]:,} points"
        times = (f"{few.seconds:.1f} s", f"{many.seconds:.1f} s")
        yield Row(f"{work}, time", against, *times, many.seconds / few.seconds, 11, at_most=True)
        less, more = (usage.own_bytes + usage.worker_bytes for usage in (few, many))
        sizes = (megabytes(less), megabytes(more))
        yield Row(f"{work}, peak memory", against, *sizes, more / less, 1.1, at_most=True)


def megabytes(size: int) -> str:
    return f"{size / 1e6:.0f} MB"


ROWS: dict[str, Callable[[Benchmark], Iterator[Row]]] = {
    name: getattr(Benchmark, name) for name in ("stock", "continuous", "memory", "workers", "size")
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("rows", nargs="*", help=f"any of {', '.join(ROWS)}; by default all")
    parser.add_argument("--quick", action="store_true", help="a few points, and no verdict")
    parser.add_argument("--jobs", type=int, default=2, help="processes on each side")
    options = parser.parse_args()
    if unknown := set(options.rows) - ROWS.keys():
        parser.error(f"no row is called {min(unknown)}")
    print("| Work | Against | That takes | photosite | Ratio | Target |\n" + "| --- " * 6 + "|")
    missed = False
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch, ".spiceinit").write_text(SPICEINIT)
        benchmark = Benchmark(Path(scratch), options.jobs, options.quick)
        for name in options.rows or ROWS:
            for row in ROWS[name](benchmark):
                print(row, flush=True)
                missed |= not row.met
    sys.exit(missed and not options.quick)


if __name__ == "__main__":
    main()
