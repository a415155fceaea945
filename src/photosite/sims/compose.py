"""From a bench's `Deck` to the complete text that ngspice runs, and back to `Waveforms`."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from photosite.errors import InputError
from photosite.pdk.expressions import literal
from photosite.pdk.fast_models import check_sizes, fast_models
from photosite.pdk.library import Library, Selection
from photosite.pdk.spice import keyword, nest, statements
from photosite.pdk.stock_models import stock_models
from photosite.sims.deck import Deck, Waveforms
from photosite.sims.job import Job, Outcome

MAX_SEED = 2**31 - 1

PREAMBLE = (
    "* Do without a .spiceinit: reading any file makes the compatibility mode take effect.",
    "pre_set ngbehavior=hsa",
    "pre_source /dev/null",
    "set num_threads=1",
)
"""The start of every deck's `.control` block."""

# These give the solver more tries or a more damped rule. None loosens a tolerance or adds a leak.
RETRY_OPTIONS = ("", "itl1=1000 itl2=500 itl4=200", "itl1=1000 itl2=500 itl4=200 method=gear")

_AXES = {".op": None, ".tran": "time", ".ac": "frequency", ".noise": "frequency"}
_SWEEPS = {"v": "v-sweep", "i": "i-sweep", "r": "res-sweep", "t": "temp-sweep"}


@dataclass(frozen=True)
class Composed:
    """A job, and the same deck as a file for `ngspice -b`."""

    job: Job
    replay: str


def usable_seed(seed: int) -> int:
    """ngspice ignores a seed outside 1 to 2^31 - 1, so others are folded into that range."""
    return (seed - 1) % MAX_SEED + 1


def seed_line(seed: int) -> str:
    return f".option seed={usable_seed(seed)}"


@lru_cache(maxsize=64)
def _circuit(body: str, library: Library, selection: Selection, stock: bool) -> str:
    netlist = library.section(selection.section).portable(nest(statements(body)))
    check_sizes(netlist, library, selection)
    models, renamed = (stock_models if stock else fast_models)(netlist, library, selection)
    extent = "The whole" if stock else "The parts in use"
    heading = f"* {extent} of the SKY130 library's section {selection.section}"
    return "\n".join([heading, *models, "", *(renamed.get(line, line) for line in netlist.lines())])


def _axis(deck: Deck) -> str | None:
    analysis = keyword(deck.analysis)
    if analysis == ".dc":
        return _SWEEPS[deck.analysis.lower().split()[1][0]]
    if analysis not in _AXES:
        raise InputError(f"{deck.name}: cannot run {analysis}. Allowed: .dc, {', '.join(_AXES)}")
    return _AXES[analysis]


def _stored_name(deck: Deck, vector: str) -> str:
    """A noise analysis leaves its spectra in one plot and its totals in another."""
    if keyword(deck.analysis) != ".noise":
        return vector
    return f"noise2.{vector}" if "noise_total" in vector.lower() else f"noise1.{vector}"


def compose(deck: Deck, library: Library, timeout: float, options: str = "") -> Composed:
    """Add models, temperature, seed and `options`. A size outside the models is an InputError."""
    c = deck.conditions
    selection = library.select(c.corner, mismatch=c.mismatch, process_variation=c.process_variation)
    stock = c.models == "stock"
    try:
        circuit = _circuit(deck.body, library, selection, stock)
    except (InputError, ValueError) as error:
        raise InputError(f"{deck.name}: {error}") from None
    noise = keyword(deck.analysis) == ".noise"
    lines = [
        f"* photosite: {selection.section} at {c.temperature:g} C",
        circuit,
        *([f".option {options}"] if options else []),
        f".temp {c.temperature:.12g}",
        seed_line(c.seed),
        *(f".save {vector}" for vector in deck.save if not noise),
        deck.analysis,
        ".control",
        *PREAMBLE,
        "run",
    ]
    axis = _axis(deck)
    vectors = tuple(_stored_name(deck, name) for name in (*([axis] if axis else []), *deck.save))
    show = ["set numdgt=12 nobreak width=200", *(["setplot noise1"] if noise else []), "print all"]
    end = [".endc", ".end", ""]
    source = (str(library.path), library.digest) if stock else None
    job = Job("\n".join(lines + end), vectors, stock=source, timeout=timeout)
    return Composed(job, "\n".join([*lines, *show, "quit", *end]))


def incomplete(deck: Deck, outcome: Outcome) -> str:
    """Why the outcome is not a whole run of the deck; empty if it is."""
    if outcome.fault:
        return outcome.cause
    axis = _axis(deck)
    for name in (*([axis] if axis else []), *deck.save):
        values = outcome.vectors.get(_stored_name(deck, name))
        if values is None:
            return f"ngspice returned no vector {name}"
        if not np.isfinite(values).all():
            return f"{name} is not finite"
    if axis == "time":
        stop, reached = literal(deck.analysis.split()[2]), outcome.vectors[axis][-1]
        if reached < stop and not math.isclose(reached, stop, rel_tol=1e-9):
            return f"the transient stopped at {reached:g} s of {stop:g} s"
    return ""


def waveforms(deck: Deck, outcome: Outcome) -> Waveforms:
    axis = _axis(deck)
    return Waveforms(
        axis=outcome.vectors[_stored_name(deck, axis)].real if axis else np.zeros(1),
        vectors={name: outcome.vectors[_stored_name(deck, name)] for name in deck.save},
    )
