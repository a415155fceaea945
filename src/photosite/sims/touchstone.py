"""Touchstone files, written and read as text.

scikit-rf is only ever handed text: given a file's name, it tries to unpickle the file first.
"""

import io
import math
import re
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from photosite.errors import InputError
from photosite.files import read_text

if TYPE_CHECKING:
    from skrf import Network

MIN_POINTS = 8
MAX_POINTS = 200_001
MAX_BYTES = 64 * 2**20
_WANTED = "Allowed: a two-port (.s2p) with the source on port 1 and the DAC on port 2"
_UNITS, _PARAMETERS, _FORMATS = ("hz", "khz", "mhz", "ghz"), tuple("syzgh"), ("ma", "db", "ri")
_NETWORK_NUMBERS, _NOISE_NUMBERS = 9, 5


def touchstone_text(network: "Network", comments: list[str]) -> str:
    """The file for `network`, headed by `comments`."""
    described = network.copy()
    described.comments = "\n".join(f" {comment}" for comment in comments)
    return str(described.write_touchstone("line", return_string=True, skrf_comment=False))


def _option_line(where: str, line: str, version_2: bool) -> str:
    """The options in the fixed order that scikit-rf needs; the format allows any."""
    words = line.lower().removeprefix("#").split()
    ohms = ["50"]
    if "r" in words:
        at = end = words.index("r") + 1
        while end < len(words) and re.fullmatch(r"[\d.]+(e[+-]?\d+)?", words[end]):
            end += 1
        words, ohms = words[: at - 1] + words[end:], words[at:end]
    choices = [[word for word in words if word in kind] for kind in (_UNITS, _PARAMETERS, _FORMATS)]
    if not ohms or sum(map(len, choices)) < len(words) or max(map(len, choices)) > 1:
        raise InputError(f"{where}: '{line}' is not an option line such as '# GHz S RI R 50'")
    unit, parameter, form = (
        next(iter(found), default)
        for found, default in zip(choices, ("ghz", "s", "ma"), strict=True)
    )
    # scikit-rf undoes version 1's normalization as if every parameter were an impedance.
    if parameter in "ygh" and not version_2:
        raise InputError(f"{where}: holds {parameter.upper()} parameters. Allowed: S or Z")
    return f"# {unit} {parameter} {form} r {' '.join(ohms)}"


def _numbers(where: str, line: str) -> list[float]:
    numbers = []
    for word in line.split():
        try:
            numbers.append(float(word))
        except ValueError:
            numbers.append(math.nan)
        # An S parameter of zero is -inf in decibels.
        if not numbers[-1] < math.inf:
            raise InputError(
                f"{where}: {word[:30]!r} is not a number. Touchstone takes decimal points, "
                "spaces between numbers and '!' before a comment"
            )
    return numbers


def _check_rows(path: Path, rows: list[tuple[int, list[float]]]) -> None:
    """Version 1 has no counts, so a short or misplaced line would shift or hide all that follow."""
    pending: list[float] = []
    last = -math.inf
    for index, (number, values) in enumerate(rows):
        where = f"{path}: line {number}"
        if not pending and values[0] <= last:
            if all(len(rest) == _NOISE_NUMBERS for _, rest in rows[index:]):
                return
            raise InputError(f"{where}: the frequency {values[0]:g} does not rise above {last:g}")
        last = last if pending else values[0]
        # A row may be wrapped, but only between pairs: an odd count starts a row.
        if (len(values) % 2 == 1) == bool(pending) or len(pending + values) > _NETWORK_NUMBERS:
            raise InputError(
                f"{where}: expected a frequency and 8 numbers for each row of a two-port, but "
                f"found {len(pending) or len(values)} numbers in a row. {_WANTED}"
            )
        pending = [] if len(pending + values) == _NETWORK_NUMBERS else pending + values
    if pending:
        raise InputError(f"{path}: line {rows[-1][0]}: the file ends in the middle of a row")


def _checked_text(path: Path) -> tuple[str, bool]:
    """The file's text with a regular option line, and whether it is of version 2."""
    if path.is_file() and path.stat().st_size > MAX_BYTES:
        raise InputError(f"{path}: larger than the limit of {MAX_BYTES // 2**20} MiB")
    text = read_text(path, fallback_encoding="latin-1").replace("\x1a", "")
    # A frequency may take three lines, and a field solver's comments as many again.
    if (count := text.count("\n")) > 6 * MAX_POINTS:
        raise InputError(f"{path}: has {count:,} lines. Allowed: {MAX_POINTS:,} frequencies")
    lines = text.split("\n")
    content = [(at, line.partition("!")[0].strip()) for at, line in enumerate(lines, 1)]
    content = [(at, line) for at, line in content if line]
    version_2 = bool(content) and content[0][1].lower().startswith("[version]")
    options = [(at, line) for at, line in content if line.startswith("#")]
    if not options:
        raise InputError(
            f"{path}: not a Touchstone file: it has no option line such as '# GHz S RI R 50'"
        )
    at, line = options[0]
    lines[at - 1] = _option_line(f"{path}: line {at}", line, version_2)

    declared = re.search(r"^\s*\[number of ports\]\s*(\d+)", "\n".join(lines), re.I | re.M)
    named = re.fullmatch(r"\.[a-z](\d+)p", path.suffix.lower())
    ports = int(found[1]) if (found := declared or named) else 2
    if ports != 2:
        raise InputError(f"{path}: has {ports} port{'s' * (ports != 1)}. {_WANTED}")
    rows = [
        (at, _numbers(f"{path}: line {at}", line)) for at, line in content if line[0] not in "#["
    ]
    if not version_2:
        _check_rows(path, rows)
    return "\n".join(lines), version_2


def read_two_port(path: Path) -> "Network":
    """The two-port in a user's file, referred to 50 Ω, or an InputError."""
    text, version_2 = _checked_text(path)

    import skrf

    stream = io.StringIO(text)
    stream.name = "package.ts" if version_2 else "package.s2p"
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            data = skrf.io.Touchstone(stream)
            if data.frequency_nb not in (None, len(data.f)):
                raise ValueError(f"{data.frequency_nb} frequencies announced, {len(data.f)} found")
            if len(data.f) < MIN_POINTS:
                raise ValueError(f"{len(data.f)} frequencies; a fit needs {MIN_POINTS} or more")
            if len(data.f) > MAX_POINTS:
                raise ValueError(f"{len(data.f):,} frequencies. Allowed: {MAX_POINTS:,}")
            if not (np.isfinite(data.f).all() and data.f[0] >= 0 and (np.diff(data.f) > 0).all()):
                raise ValueError("the frequencies must start at 0 or above, and rise")
            if not (np.isfinite(data.s).all() and (data.z0.real > 0).all()):
                raise ValueError("a value is not finite, or a reference impedance not positive")
            frequency = skrf.Frequency.from_f(data.f, unit="Hz")
            network = skrf.Network(frequency=frequency, s=data.s, z0=data.z0, s_def=data.s_def)
            network.renormalize(50, s_def="power")
    except (ValueError, IndexError, TypeError, AttributeError, np.linalg.LinAlgError) as error:
        raise InputError(f"{path}: not a usable Touchstone file: {str(error).strip()}") from None
    return network
