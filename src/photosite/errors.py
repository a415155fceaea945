"""The errors that photosite raises on purpose, each with its exit status."""

from collections.abc import Iterable
from difflib import get_close_matches


class PhotositeError(Exception):
    """An error whose message is complete enough to show without a traceback."""

    exit_status = 3


class InputError(PhotositeError):
    """A file, option or parameter is wrong; the message says which, and what is allowed."""

    exit_status = 2


class ToolError(PhotositeError):
    """ngspice, KLayout or the file system failed, or is missing."""

    exit_status = 3


class UnmeasuredError(PhotositeError, KeyError):
    """A metric was asked for that could not be measured; the message says why."""

    def __str__(self) -> str:
        # KeyError would put the message in quotes.
        return Exception.__str__(self)


def unknown_name(what: str, name: str, known: Iterable[str]) -> str:
    """Word the refusal of a misspelt name, with the nearest known one."""
    choices = list(known)
    nearest = get_close_matches(name.lower(), choices, n=1, cutoff=0.5)
    hint = f" Did you mean '{nearest[0]}'?" if nearest else ""
    return f"unknown {what} '{name}'.{hint} Allowed: {', '.join(choices) or 'none'}"
