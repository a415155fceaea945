"""Where the dual-exposure sensor's decks need short steps."""

from collections.abc import Iterable

from photosite.circuits.sensor.plan import on, row_net
from photosite.sensors.pacing import edges, pacer, total
from photosite.sensors.schedule import GAP, Schedule
from photosite.sims.benches.stimulus import pwl

ONSET = 5e-9
"""Seconds in which a spill starts."""
RADIANS_PER_VOLT = 5.0
RADIANS_PER_E_FOLD = 7.0
RADIANS_PER_SECOND = 5e7


def pixels(schedule: Schedule, rows: Iterable[int]) -> list[str]:
    """Follows the rows' edges, and each spill, which is logarithmic in time."""
    ages = [(0.0, 0.0)]
    for start, end in zip(schedule.times("spill_start"), schedule.times("spill_end"), strict=True):
        ages += [(start, 0.0), (end - GAP / 2, (end - start) / ONSET), (end, 0.0)]
    lines = [row_net(line, row) for row in rows for line in ("reset", "transfer")]
    return [
        pwl("spill_age", ages),
        *pacer("spill", f"v({on('spill')})*sin({RADIANS_PER_E_FOLD:g}*ln(1+abs(v(spill_age))))"),
        *edges("rows", lines, RADIANS_PER_VOLT),
    ]


def columns(count: int) -> list[str]:
    """Follows the switches of the amplifiers and of the hold capacitors, and each sampling.

    An amplifier slews for most of a sampling, and long steps would overshoot by millivolts.
    """
    tracks = [f"flag_{column}_track" for column in range(count)]
    return [
        *edges("zero", [on("zero")], 1),
        *edges("track", tracks, 2 / count),
        *pacer("take", f"2+{total(tracks)}/{count}*sin({RADIANS_PER_SECOND:g}*time)"),
    ]
