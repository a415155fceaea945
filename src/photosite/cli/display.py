"""What commands print. Users' text is never read as Rich markup."""

import math
import sys
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING

from rich import progress as bars
from rich.console import Console
from rich.table import Table
from rich.text import Text

from photosite.progress import Progress

if TYPE_CHECKING:
    from photosite.results import Results

LISTED_FAULTS = 10
LOG_INTERVAL = 3.0
"""Seconds between progress lines, when the output is not a terminal."""
PIPE_WIDTH = 160
_STYLES = {"pass": "green", "ok": "green", "FAIL": "bold red", "MISSING": "bold red"}


def print_table(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    console = Console()
    if not console.is_terminal:
        console.width = PIPE_WIDTH
    table = Table(box=None, pad_edge=False, header_style="bold")
    for column in columns:
        table.add_column(column, overflow="fold")
    for row in rows:
        table.add_row(*(Text(str(cell), _STYLES.get(str(cell), "")) for cell in row))
    console.print(table)


def print_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"warning: {warning}", file=sys.stderr)


def print_results(results: "Results", folder: Path) -> None:
    from photosite.reports.datasheet import CHECK_TITLES
    from photosite.reports.figures import figures_grid, unmeasured_grid

    if (grid := figures_grid(results)).rows:
        print_table(grid.columns[:-1], (row[:-1] for row in grid.rows))
    for names, reason in unmeasured_grid(results).rows:
        print(f"{names} could not be measured: {reason}")
    for name, check in results.checks.items():
        print(f"{CHECK_TITLES[name]}: {'pass' if check.passed else 'FAIL'}. {check.summary}")
        faults = check.mismatches + [
            f"{found.rule} in {found.cell} at ({found.x:g}, {found.y:g}): {found.message}"
            for found in check.violations
        ]
        for fault in faults[:LISTED_FAULTS]:
            print(f"  {fault}")
        if len(faults) > LISTED_FAULTS:
            print(f"  and {len(faults) - LISTED_FAULTS} more")
        if check.unchecked:
            print(f"  The report lists the {len(check.unchecked)} rules that are not checked.")
    if "scene" in results.provenance:
        print(f"wrote {folder / 'image.png'} and {folder / 'image.npy'}")
    verdict = "done" if results.passed else "FAIL"
    stages = filter(None, (results, results.post_layout))
    if count := len({name for stage in stages for name in stage.unmeasured}):
        verdict += f", with {count} figure{'s' * (count > 1)} unmeasured"
    print(f"{results.design.name}: {verdict}. Report: {folder / 'report.html'}")


@contextmanager
def shown_progress() -> Iterator[Progress]:
    """A bar on a terminal, and occasional lines otherwise; both on stderr."""
    console = Console(stderr=True)
    if not console.is_terminal:
        yield _ProgressLog(console)
        return
    columns = (
        bars.SpinnerColumn(),
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.MofNCompleteColumn(),
        bars.TimeRemainingColumn(),
    )
    with bars.Progress(*columns, console=console, transient=True) as bar:
        task = bar.add_task("starting", total=None)
        yield lambda label, done, total: bar.update(
            task, description=label, completed=done, total=total
        )


class _ProgressLog:
    def __init__(self, console: Console) -> None:
        self._console = console
        self._label = self._shown = ""
        self._started, self._printed = 0.0, -math.inf
        self._done_at_start = 0

    def __call__(self, label: str, done: int, total: int) -> None:
        now = time.monotonic()
        if label != self._label:
            self._label, self._started, self._done_at_start = label, now, done
        closes_a_line = done == total and label == self._shown
        if now - self._printed < LOG_INTERVAL and not closes_a_line:
            return
        self._printed, self._shown = now, label
        line = f"{label} ({done}/{total})" if total > 1 else label
        if self._done_at_start < done < total:
            seconds = (now - self._started) * (total - done) / (done - self._done_at_start)
            line += f", {timedelta(seconds=round(seconds))} remaining"
        self._console.out(line, highlight=False)
