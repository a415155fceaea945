"""Rows as they finish, kept on disk so that memory does not grow with the plan."""

import json
import tempfile
from array import array
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from photosite.limits import Limit
from photosite.reports.sweep_results import FAILED, OK, UNMEASURED, Column
from photosite.sweep.plan import Point
from photosite.sweep.subject import Reading

MAX_NOTES = 50


class Spool:
    """Takes rows in any order, and gives them back in the plan's."""

    def __init__(self, decks: Path, size: int, limits: Mapping[str, Limit]) -> None:
        self._decks = decks.name
        self._file = tempfile.TemporaryFile(dir=decks.parent)  # noqa: SIM115
        self._offsets = array("q", bytes(8 * size))
        self._limits = limits
        # Each with the first row that has it, so that the order of finishing leaves no trace.
        self._columns: dict[str, tuple[tuple[bool, int, int], Column]] = {}
        self._notes: dict[str, int] = {}

    def add(self, index: int, point: Point, reading: Reading) -> None:
        status, cause = self._status(reading)
        limits = self._limits.items()
        fixed = {
            "corner": point.corner,
            "temperature": point.temperature,
            "supply_scale": point.supply_scale,
            "sample": point.sample,
            "seed": point.seed,
            "status": status,
            "passed": not cause and all(x.admits(reading.values[name]) for name, x in limits),
            "cause": cause,
            "deck": f"{self._decks}/{reading.deck}" if reading.deck else "",
        }
        self._offsets[index] = self._file.tell()
        self._file.write(json.dumps([fixed, point.values, reading.values]).encode() + b"\n")
        for position, (name, column) in enumerate(reading.columns.items()):
            # Only a row that measured the figure knows its basis and meaning.
            rank = (column.basis is None, index, position)
            if name not in self._columns or rank < self._columns[name][0]:
                self._columns[name] = (rank, column)
        for note in reading.notes:
            self._notes[note] = min(index, self._notes.get(note, index))

    def _status(self, reading: Reading) -> tuple[str, str]:
        """A row's status and cause."""
        reasons = reading.unmeasured
        absent = [name for name in self._limits if name not in reading.values | reasons]
        if reading.cause or absent:
            return FAILED, reading.cause or f"no value for {', '.join(absent)}"
        causes = (
            f"{', '.join(name for name in reasons if reasons[name] == reason)}: {reason}"
            for reason in dict.fromkeys(reasons.values())
        )
        return UNMEASURED if reasons else OK, "; ".join(causes)

    @property
    def metrics(self) -> list[Column]:
        return [column for _, column in sorted(self._columns.values(), key=lambda pair: pair[0])]

    @property
    def notes(self) -> list[str]:
        return sorted(self._notes, key=lambda note: (self._notes[note], note))[:MAX_NOTES]

    def rows(self) -> Iterator[list[dict[str, Any]]]:
        """Each row's fixed cells, varied values and metrics."""
        for offset in self._offsets:
            self._file.seek(offset)
            yield json.loads(self._file.readline())

    def close(self) -> None:
        self._file.close()
