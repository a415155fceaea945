"""What a sensor's pins do over time. ngspice, the fast model and the report all read this."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np
from numpy.typing import NDArray

from photosite.results import Plot, Series
from photosite.sims.benches.stimulus import steps

EDGE = 1e-9
GAP = 50e-9
"""Seconds for a line to cross the sensor, before the next may move."""


class Schedule:
    """It is written from start to end: each call acts at `now`. All pins start low."""

    def __init__(self) -> None:
        self.now = 0.0
        self._changes: dict[str, list[tuple[float, bool]]] = defaultdict(list)
        self._marks: dict[str, list[tuple[float, tuple[int, ...]]]] = defaultdict(list)

    def wait(self, seconds: float) -> None:
        self.now += seconds

    def set(self, pin: str, high: bool) -> None:
        changes = self._changes[pin]
        if changes and changes[-1][0] == self.now:
            changes.pop()
        if high != (changes[-1][1] if changes else False):
            changes.append((self.now, high))

    def address(self, pins: Sequence[str], number: int) -> None:
        """Put `number` on the pins, lowest bit first."""
        for bit, pin in enumerate(pins):
            self.set(pin, bool(number >> bit & 1))

    @contextmanager
    def high(self, *pins: str) -> Iterator[None]:
        """Keep the pins high for the block, with a GAP after each of their two edges."""
        for pin in pins:
            self.set(pin, True)
        self.wait(GAP)
        yield
        for pin in pins:
            self.set(pin, False)
        self.wait(GAP)

    def pulse(self, *pins: str, width: float = GAP) -> None:
        with self.high(*pins):
            self.wait(max(width - GAP, 0))

    def mark(self, event: str, *place: int) -> None:
        """Note that `event` happens now, at a place such as a row and a column."""
        self._marks[event].append((self.now, place))

    def times(self, event: str) -> NDArray[np.float64]:
        return np.array([time for time, _ in self._marks[event]])

    def places(self, event: str) -> NDArray[np.int64]:
        """A row for each time of `event`."""
        return np.array([place for _, place in self._marks[event]], dtype=np.int64)

    def source(
        self, pin: str, level: float, net: str | None = None, only: slice = slice(None)
    ) -> str:
        """The SPICE source of a pin, with `only` some of its pulses.

        On another `net`, it stands in for the logic between that pin and the net.
        """
        edges = self._changes[pin]
        pulses = [edges[at : at + 2] for at in range(0, len(edges), 2)][only]
        changes = ((time, level * high) for pulse in pulses for time, high in pulse)
        return steps(net or pin, 0.0, changes, EDGE)

    def diagram(
        self, title: str, pins: Sequence[str], start: float, end: float, caption: str = ""
    ) -> Plot:
        """The timing diagram from `start` to `end`, with time counted from `start`."""
        lanes = []
        for pin in pins:
            before = [high for time, high in self._changes[pin] if time <= start]
            corners = [(start, before[-1] if before else False)]
            for time, high in self._changes[pin]:
                if start < time < end:
                    corners += [(time, not high), (time, high)]
            corners.append((end, corners[-1][1]))
            x, y = [time - start for time, _ in corners], [float(high) for _, high in corners]
            lanes.append(Series(label=pin, x=x, y=y))
        return Plot(
            title=title,
            x_label="Time",
            x_unit="s",
            y_label="",
            y_unit="",
            series=lanes,
            lanes=True,
            caption=caption,
        )
