"""Sweeping a user's own deck: its measurements become the columns."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from photosite.errors import InputError, unknown_name
from photosite.limits import read_limits
from photosite.pdk.library import find_library
from photosite.pdk.settings import find_process, load_process
from photosite.percentages import has_percent_sign
from photosite.quantities import parse_quantity
from photosite.reports.sweep_results import Column
from photosite.sims import attachments
from photosite.sims.job import Backend, Outcome
from photosite.sims.runner import write_deck
from photosite.sims.user_deck import control
from photosite.sims.user_deck.deck import UserDeck
from photosite.sims.user_deck.figures import read_figures
from photosite.sims.user_deck.outputs import kept_name
from photosite.sims.user_deck.request import Request
from photosite.sims.user_deck.variant import Variant
from photosite.sweep.plan import Plan, Point
from photosite.sweep.subject import Measure, Reading

LOG_FILE = "ngspice.log"

_UNITS = ("", "V", "A", "s", "F", "Hz", "ohm", "H", "W", "m")
_MISSING_BIN = re.compile(r"valid modelname|find (a )?model", re.IGNORECASE)


def _number(value: object, where: str, unit: str = "") -> float:
    """A deck does not say what unit a value has, so any is taken: "10f", "10fF", "2 µm"."""
    for candidate in (unit,) if unit else _UNITS:
        with suppress(ValueError):
            return parse_quantity(value, candidate)
    try:
        return parse_quantity(value, unit)
    except ValueError as error:
        raise InputError(f"{where}: {error}") from None


class DeckSubject:
    def __init__(self, plan: Plan, path: Path, overrides: Mapping[str, Any]) -> None:
        self._plan, self._path = plan, path
        self.process = (
            load_process(path.parent / plan.process) if plan.process else find_process(path.parent)
        )
        chosen = "monte_carlo" in plan.model_fields_set
        request = Request(
            plan=str(path),
            sets_corner=bool(plan.corners),
            sets_temperature=bool(plan.temperatures),
            samples=plan.samples > 0,
            mismatch=plan.mismatch if plan.samples else None,
            process_variation=plan.process_variation if chosen else None,
            stock=plan.models == "stock",
            includes={k: path.parent / Path(v).expanduser() for k, v in plan.includes.items()},
            measures=plan.measure,
        )
        file = path.parent / Path(str(plan.deck)).expanduser()
        self._deck = deck = UserDeck(file, find_library(self.process), request)
        self.library, self.corner, self.cacheable = deck.library, deck.corner, deck.repeatable
        self.description = f"the deck {file.name}"
        planned = plan.samples or "seed" in plan.model_fields_set
        self.seed = plan.seed if planned else deck.own_seed or plan.seed
        self.notes = deck.notes()
        if not deck.uses_library and (plan.corners or plan.samples):
            if any(name.startswith("sky130_fd_pr__") for name in deck.netlist.subcircuits):
                raise InputError(
                    f"{file}: it includes model files directly, so the plan cannot choose corners "
                    "or samples. Load the models with .lib sky130.lib.spice tt"
                )
            self.notes.append(
                "The deck does not load the SKY130 library, so corners and the library's "
                "Monte Carlo variation have no effect on it."
            )
        self._fixed = self._numbers(overrides, "--set")
        self.limits = read_limits(
            {name.lower(): self._bounds(name, bounds) for name, bounds in plan.specs.items()},
            dict.fromkeys([*deck.measures.units, *deck.measurements, *deck.printed], ""),
            str(path),
        )

    def unit(self, name: str) -> str:
        return (self._deck.measurements | self._deck.measures.units).get(name, "")

    def _bounds(self, name: str, bounds: object) -> object:
        if not isinstance(bounds, Mapping):
            return bounds
        where, unit = f"{self._path}: specs.{name}", self.unit(name.lower())
        return {
            end: value if not unit and has_percent_sign(value) else _number(value, where, unit)
            for end, value in bounds.items()
        }

    def _numbers(self, written: Mapping[str, Any], where: str) -> dict[str, float]:
        known = self._deck.variables
        for name in written:
            if name.lower() not in known:
                raise InputError(f"{where}: {unknown_name('.param or source', name, known)}")
        if len({name.lower() for name in written}) < len(written):
            raise InputError(f"{where}: two names differ only in case, which SPICE ignores")
        return {name: _number(value, f"{where}.{name}") for name, value in written.items()}

    def _variant(self, values: Mapping[str, float]) -> Variant:
        given = {name.lower(): value for name, value in {**self._fixed, **values}.items()}
        return Variant(self._deck, given)

    def check(self, written: Mapping[str, Any]) -> dict[str, Any]:
        values = self._numbers(written, f"{self._path}: vary")
        self._variant(values).check(self.corner)
        return values

    def prepare(self, values: Mapping[str, Any]) -> tuple[Measure, float]:
        variant = self._variant(values)
        return partial(self._measure, variant), variant.temperature

    def _measure(self, variant: Variant, point: Point, backend: Backend, decks: Path) -> Reading:
        every_bin, skipped = False, ""
        for _ in range(2):
            circuit = variant.circuit(point.corner, every_bin)
            job = variant.job(circuit, point.temperature, point.seed, self._plan.timeout, skipped)
            for name, text in variant.replay_files(point.name, job).items():
                write_deck(decks / name, text)
            outcome = backend.run(job)
            # Solver options stay as the deck has them: other ones could give another answer.
            every_bin = bool(_MISSING_BIN.search(outcome.cause)) and not circuit.stock_because
            if not every_bin and outcome.fault != "crash":
                break
            # `show` reads memory that it never set, for the sources among the devices.
            if outcome.fault == "crash" and control.uses(self._deck.commands, "show"):
                skipped = "show"
        for name, content in job.files:
            if not (decks / name).exists():
                write_deck(decks / name, content)
        reading = self._reading(outcome, decks / point.name)
        reading.deck = f"{point.name}.spice"
        if skipped and not outcome.fault:
            reading.notes.append("ngspice crashed, and ran once the deck's 'show' was left out.")
        if circuit.stock_because:
            reading.notes.append(f"The stock library was used, since {circuit.stock_because}.")
        return reading

    def _reading(self, outcome: Outcome, folder: Path) -> Reading:
        """The point's figures. What the deck wrote goes to `folder`."""
        kept = attachments.unpack(outcome)
        figures = read_figures(self._deck, outcome.printed, kept)
        reading, planned = Reading(cause=outcome.cause), self._deck.measures.units
        for name in figures.names:
            reading.columns[name] = Column(name=name, unit=self.unit(name), basis="transistor")
        if not outcome.fault:
            reading.values, reading.unmeasured = figures.values, figures.unmeasured
            reading.notes, reading.cause = figures.notes, figures.fault
            lost = [n for n in figures.unmeasured if n in self._deck.measurements or n in planned]
            if lost and not reading.cause:
                reasons = "; ".join(f"{name}: {why}" for name, why in figures.unmeasured.items())
                reading.cause = f"the measurement of {', '.join(lost)} failed. {reasons}"
        reading.notes += _keep(kept, folder)
        if kept.log and (reading.cause or figures.needs_log):
            lines = (line.partition(" ")[2] for line in kept.log)
            write_deck(folder / LOG_FILE, "\n".join([*lines, ""]))
        return reading


def _keep(kept: attachments.Attachments, folder: Path) -> Iterator[str]:
    """Save the files that a deck wrote, and yield the notes on them."""
    for name, content in kept.files.items():
        write_deck(folder / kept_name(name), content)
    if kept.files:
        yield (
            f"The files that a point's deck writes are in {folder.parent.name}/, in a folder with "
            "that deck's name."
        )
    if kept.left_out:
        yield (
            f"Not kept, since a point's files may take {attachments.MAX_BYTES // 2**20} MiB: "
            f"{', '.join(kept.left_out)}. Save fewer vectors."
        )
