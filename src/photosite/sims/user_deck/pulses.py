"""Pulse sources, written so that every ngspice reads them alike.

Up to version 44, a width or period that is zero or left out lasts for the whole run. In 46 such a
width is zero and such a period is the pulse's own length, which turns a step into an oscillation.
"""

import re

from photosite.pdk.expressions import literal

ENDLESS = {5: "1e6", 6: "2e6"}
"""Seconds for the width and the period, by their place among a pulse's values."""
_VALUE = r"""\{[^}]*\}|'[^']*'|[^\s,(){}']+"""
_NUMBER = r"""\{[^}]*\}|'[^']*'|[-+.\d][^\s,(){}']*"""
_PULSE = re.compile(
    rf"([vi]\S*\s+\S+\s+\S+\s(?:.*?\s)??pulse)"
    rf"(?:\s*\(((?:[\s,]*(?>{_VALUE}))+)[\s,]*\)|((?:[\s,]+(?>{_NUMBER}))+)(?=\s*$|\s+[ad]c\b))",
    re.IGNORECASE,
)


def with_whole_pulse(line: str) -> str:
    """`line`, with the width and period of its pulse, if it has one, spelled out."""
    if not (found := _PULSE.match(line)):
        return line
    written = re.findall(_VALUE, found[2] or found[3])
    values = written + ["0"] * (max(ENDLESS) + 1 - len(written))
    for place, seconds in ENDLESS.items():
        if literal(values[place]) == 0:
            values[place] = seconds
    if values == written or len(written) < 2:
        return line
    return f"{found[1]}({' '.join(values)}){line[found.end() :]}"
