"""Bench elements that keep ngspice's steps short where the pixel's femtofarads need it.

Tolerances that are tight enough would trace every logic edge, at ten times the cost. Without
either, a step that passes over a switch's opening leaves 0.1 V of error on `fd`.
"""

from collections.abc import Iterable

from photosite.circuits.sensor.plan import on, row_net
from photosite.sensors.schedule import GAP, Schedule
from photosite.sims.benches.stimulus import pwl

ONSET = 5e-9
"""Seconds in which a spill starts."""
RADIANS_PER_VOLT = 5.0
RADIANS_PER_E_FOLD = 7.0


def _pacer(name: str, volts: str) -> list[str]:
    """A large capacitor on a copy of `volts`, whose truncation error then sets the step."""
    net = f"pace_{name}"
    return [f"b{net} {net} 0 v={volts}", f"r{net} {net} {net}_held 1m", f"c{net} {net}_held 0 1n"]


def _edges(name: str, nets: Iterable[str], radians: float) -> list[str]:
    return _pacer(name, f"2+sin({radians:g}*({'+'.join(f'v({net})' for net in nets)}))")


def pixels(schedule: Schedule, rows: Iterable[int]) -> list[str]:
    """Follows the rows' edges, and each spill, which is logarithmic in time."""
    ages = [(0.0, 0.0)]
    for start, end in zip(schedule.times("spill_start"), schedule.times("spill_end"), strict=True):
        ages += [(start, 0.0), (end - GAP / 2, (end - start) / ONSET), (end, 0.0)]
    lines = [row_net(line, row) for row in rows for line in ("reset", "transfer")]
    return [
        pwl("spill_age", ages),
        *_pacer("spill", f"v({on('spill')})*sin({RADIANS_PER_E_FOLD:g}*ln(1+abs(v(spill_age))))"),
        *_edges("rows", lines, RADIANS_PER_VOLT),
    ]


def columns(count: int) -> list[str]:
    """Follows the switches of the amplifiers and of the hold capacitors."""
    tracks = (f"flag_{column}_track" for column in range(count))
    return [*_edges("zero", [on("zero")], 1), *_edges("track", tracks, 2 / count)]
