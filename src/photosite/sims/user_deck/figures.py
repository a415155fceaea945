"""The numbers that one run of a user's deck gave, and ngspice's reason for each that it did not."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import takewhile

from photosite.sims.attachments import Attachments
from photosite.sims.messages import is_complaint, summary
from photosite.sims.user_deck import control, outputs
from photosite.sims.user_deck.deck import UserDeck
from photosite.sims.user_deck.measures import EMPTY_WINDOW, LENGTH, MARKER, PREFIX

MAX_COLUMNS = 500

_MARK = f"stdout {MARKER} "
_INTERNAL = re.compile(rf"\b{PREFIX}\d*")


@dataclass
class Figures:
    values: dict[str, float] = field(default_factory=dict)
    unmeasured: dict[str, str] = field(default_factory=dict)
    """For each figure without a number, the reason."""
    names: list[str] = field(default_factory=list)
    """All of them, in the order of their columns."""
    notes: list[str] = field(default_factory=list)
    fault: str = ""
    """Why the run gave nothing at all, if so."""
    needs_log: bool = False
    """Whether ngspice's output holds more: errors, or results that fit no column."""


def read_figures(deck: UserDeck, printed: dict[str, list[float]], kept: Attachments) -> Figures:
    planned = deck.measures.units
    own = {name: each for name, each in printed.items() if not (planned and _INTERNAL.match(name))}
    for name, values in outputs.figures(deck.commands, kept.files).items():
        own.setdefault(name, values)
    own |= {name: printed.get(PREFIX + name, []) for name in planned}
    figures = Figures(names=list(dict.fromkeys([*planned, *deck.measurements, *own])))
    del figures.names[len(planned) + len(deck.measurements) + MAX_COLUMNS :]
    for name in figures.names:
        values = own.get(name) or [math.nan]
        if math.isfinite(values[-1]):
            figures.values[name] = values[-1]
        else:
            reason = _planned_reason if name in planned else _own_reason
            figures.unmeasured[name] = reason(name, kept.log)
        if len(set(values)) > 1 and name not in planned:
            figures.notes.append(f"The deck gives {name} several times: the last one counts.")
    _review(figures, deck, kept)
    return figures


def _review(figures: Figures, deck: UserDeck, kept: Attachments) -> None:
    """ngspice goes on after a command that fails, so look for those among the deck's own."""
    script = list(takewhile(lambda line: not line.startswith(_MARK), kept.log))
    errors = [line for line in _complaints(script) if _is_about_a_command(line)]
    has_table = any(re.match(r"stdout Index\s", line) for line in script)
    has_table |= control.uses(deck.commands, *control.TABLES)
    is_echoed = not figures.names and control.uses(deck.commands, "print", "echo")
    figures.needs_log = bool(errors or figures.unmeasured or has_table or is_echoed)
    said = f"ngspice: {summary(errors[:1])}"
    has_files = kept.files or kept.left_out
    if not (figures.names or has_files) and (errors or not figures.needs_log):
        figures.fault = "the deck gave no number and wrote no file" + f". {said}" * bool(errors)
        return
    if errors:
        figures.notes.append(f"A command of the deck failed. {said}.")
    if not figures.names:
        figures.notes.append(
            "The deck gives no single number. Name its figures in the plan, under [measure]."
        )


def _complaints(log: Sequence[str]) -> list[str]:
    lines = (line.removeprefix("stderr ") for line in log if line.startswith("stderr "))
    return list(filter(is_complaint, lines))


def _is_about_a_command(line: str) -> bool:
    pattern = r"error(?!: measure)|checkvalid|no such (command|file)"
    return bool(re.search(pattern, line, re.IGNORECASE))


def _own_reason(name: str, log: Sequence[str]) -> str:
    failed = re.compile(rf"meas\w* \w+ {re.escape(name)} .*failed", re.IGNORECASE)
    for index in reversed(range(len(log))):
        if failed.search(log[index]) and (said := _complaints(log[index - 1 : index])):
            return f"ngspice: {summary(said)}"
    return "ngspice gave no number for it"


def _planned_reason(name: str, log: Sequence[str]) -> str:
    if _MARK + name not in log:
        return "the deck ended before it"
    after = log[log.index(_MARK + name) + 1 :]
    lines = list(takewhile(lambda line: not line.startswith(_MARK), after))
    text = "\n".join(lines)
    if EMPTY_WINDOW in text and (not (said := _complaints(lines)) or PREFIX in said[0]):
        return EMPTY_WINDOW
    if length := re.search(rf"{LENGTH} = (\S+)", text):
        return (
            f"it is a vector of {float(length[1]):g} values. Pick one, as with maximum(...) "
            "or find ... at=..."
        )
    if re.search(rf"{PREFIX}{name} = \S+,", text):
        return "it is complex. Take mag(...), db(...), ph(...) or real(...)"
    if needed := re.search(rf"vector \w+\.{PREFIX}(\w+) is not", text):
        return f"it needs {needed[1]}, which has no number"
    if said := _complaints(lines):
        return f"ngspice: {_INTERNAL.sub('', summary(said[:1]))}"
    return "it is not a finite number"
