"""Telling what ngspice says about a fault from the rest of its output."""

import re
import textwrap
from collections.abc import Iterable

# Only these mean that a run is lost. ngspice goes on after all else: gmin stepping, the solver's
# banner, a failed measurement, even the "Error" of a command that finds no vector.
FATAL = re.compile(
    r"^\s*doanalyses:|fatal error|cannot recover|simulation\(s\) aborted|interrupted due to error"
    r"|no circuits? loaded|aren't any circuits loaded|circuit not parsed",
    re.IGNORECASE,
)
# Messages differ from one version to the next, so all count as a cause but those known not to be.
_ROUTINE = re.compile(
    r"\s*($|note\b|trying gmin|supplies reduced|reference value|using (sparse|klu)|reset re-loads"
    r"|warning(?!: singular| from checkvalid|: no job)|please check|[-*=]{3})",
    re.IGNORECASE,
)
_MAX_LINES = 6


def is_complaint(line: str) -> bool:
    """Whether a line of ngspice's standard error may explain a fault."""
    return not _ROUTINE.match(line)


def summary(complaints: Iterable[str]) -> str:
    """The last few, in ngspice's own words, as one line."""
    brief = [textwrap.shorten(line, 200, placeholder=" ...").rstrip("!.") for line in complaints]
    # Before the faulty line come the statements that warnings quote, and only errors matter.
    start = next((i for i, line in enumerate(brief) if line.startswith("Error on line")), 0)
    brief[:start] = [line for line in brief[:start] if line.lower().startswith("error")]
    return "; ".join(list(dict.fromkeys(brief))[-_MAX_LINES:]).replace(":; ", ": ")
