"""The kinds of circuit that photosite can build."""

import re
from functools import cache
from importlib.metadata import entry_points
from typing import Any

from photosite.catalog.blocks import BLOCKS
from photosite.catalog.kind import Kind
from photosite.catalog.sensors import SENSORS
from photosite.errors import InputError, ToolError, unknown_name

__all__ = ["Kind", "find_kind", "kinds", "register"]

ENTRY_POINTS = "photosite.kinds"

_kinds = {kind.name: kind for kind in (*BLOCKS, *SENSORS)}


def register(kind: Kind[Any]) -> None:
    """Add a kind of your own, for the rest of this process."""
    if not re.fullmatch(r"[a-z][a-z0-9_]*", kind.name):
        raise InputError(f"'{kind.name}' cannot name a kind. Allowed: a-z, then a-z, 0-9 and _")
    if _kinds.setdefault(kind.name, kind) is not kind:
        raise InputError(f"there is already a kind called '{kind.name}'")


@cache
def _register_installed() -> None:
    for entry in entry_points(group=ENTRY_POINTS):
        try:
            register(entry.load())
        except (ImportError, AttributeError) as error:
            raise ToolError(f"the installed kind {entry.value} does not load: {error}") from error


def kinds() -> dict[str, Kind[Any]]:
    """All kinds by name: built in, registered, and from installed packages' entry points."""
    _register_installed()
    return dict(_kinds)


def find_kind(name: str) -> Kind[Any]:
    """The kind called `name`, or an InputError that suggests the nearest."""
    if name not in kinds():
        raise InputError(unknown_name("kind", name, kinds()))
    return kinds()[name]
