"""What is installed, what is missing, and how to get it."""

import shutil
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

from photosite.errors import PhotositeError

PACKAGES = ("sky130", "PySpice", "gdsfactory", "klayout", "scikit-rf")
INSTALL_NGSPICE = "apt-get install ngspice libngspice0-dev"


@dataclass(frozen=True)
class Finding:
    """One thing that photosite uses."""

    name: str
    found: bool
    required: bool
    detail: str
    """Its version or place if found, and otherwise how to get it."""


def diagnose() -> list[Finding]:
    """Look for each tool, and simulate a few devices whose values are known."""
    return [
        *(_package(name, required=True, remedy="reinstall photosite") for name in PACKAGES),
        *_simulated(),
        _program("ngspice", f"replays decks: {INSTALL_NGSPICE}"),
        _program("klayout", "runs verify --deck: apt-get install klayout"),
        _package(
            "distributed",
            required=False,
            remedy="runs sweep --scheduler: pip install 'photosite[dask]'",
        ),
    ]


def _package(name: str, *, required: bool, remedy: str) -> Finding:
    try:
        return Finding(f"{name} package", True, required, version(name))
    except PackageNotFoundError:
        return Finding(f"{name} package", False, required, remedy)


def _program(name: str, remedy: str) -> Finding:
    path = shutil.which(name)
    return Finding(f"{name} program", path is not None, False, path or remedy)


def _attempt(name: str, probe: Callable[[], str]) -> Finding:
    try:
        return Finding(name, True, True, probe())
    except (PhotositeError, ImportError) as error:
        return Finding(name, False, True, str(error))


def _simulated() -> list[Finding]:
    from photosite.sims import known_answers
    from photosite.sims.pool import LocalPool

    def shown(known: known_answers.KnownAnswer) -> str:
        found = known.measure(pool.run, known_answers.reference_library())
        return f"{known.name} is {found:.3g} {known.unit}; expected {known.expected:.3g}"

    parts = ("diode", "diode leakage", "MiM capacitor", "XSPICE gate")
    with closing(LocalPool(1)) as pool:
        ngspice = _attempt("ngspice library", pool.version)
        answers = zip(parts, known_answers.OF_NGSPICE, strict=True) if ngspice.found else ()
        findings = [ngspice, *(_attempt(part, partial(shown, known)) for part, known in answers)]
    return [*findings, _attempt("SKY130 models", _simulate_the_models)]


def _simulate_the_models() -> str:
    from photosite.pdk.devices import NFET
    from photosite.pdk.settings import find_process
    from photosite.sims.deck import Conditions, Deck
    from photosite.sims.known_answers import OF_MODELS
    from photosite.sims.runner import Ngspice

    process = find_process(Path.cwd())
    body = f"vd d 0 1.8\nx1 d d 0 0 {NFET.model} w=7 l=0.15"
    transistor = Deck("doctor", body, ".op", ("i(vd)",), Conditions())
    with Ngspice(process, jobs=1) as simulator:
        # The runner refuses a library that gets one of these devices wrong.
        waves, *_ = simulator.run_all([transistor, *(known.deck for known in OF_MODELS)])
    current = -1e3 * float(waves["i(vd)"][0])
    return f"{process.models.source}; a 7/0.15 um NMOS saturates at {current:.2f} mA"
