"""Bench elements that keep ngspice's steps short where a pixel's femtofarads need it.

Tolerances that are tight enough would trace every logic edge, at ten times the cost. Without
either, a step that passes over a switch's opening leaves up to 0.1 V of error on what it holds.
"""

from collections.abc import Iterable


def pacer(name: str, volts: str) -> list[str]:
    """A large capacitor on a copy of `volts`, whose truncation error then sets the step."""
    net = f"pace_{name}"
    return [f"b{net} {net} 0 v={volts}", f"r{net} {net} {net}_held 1m", f"c{net} {net}_held 0 1n"]


def total(nets: Iterable[str]) -> str:
    return f"({'+'.join(f'v({net})' for net in nets)})"


def edges(name: str, nets: Iterable[str], radians_per_volt: float) -> list[str]:
    """Follows all of each edge on these nets."""
    return pacer(name, f"2+sin({radians_per_volt:g}*{total(nets)})")
