"""Which files of an output folder are photosite's, so that no other is replaced or removed."""

import hashlib
import json
import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path, PurePosixPath

from photosite.errors import InputError
from photosite.files import read_json, write_atomically
from photosite.flow.unlisted import Unlisted
from photosite.results import FORMAT, RESULTS_FILE

MANIFEST = "photosite-files.json"
"""Not hidden, so that it goes along when the files are copied or archived."""
LISTED_NAMES = 5


def _digest(path: Path) -> str:
    """Empty for anything but a plain file that can be read."""
    if path.is_file() and not path.is_symlink():
        with suppress(OSError), path.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    return ""


def _read(path: Path) -> dict[str, list[str]] | None:
    with suppress(InputError, LookupError, TypeError, AttributeError):
        return {
            name: [str(digest) for digest in digests]
            for name, digests in read_json(path)["files"].items()
            if not name.startswith("/") and ".." not in name.split("/")
        }
    return None


def files_in(folder: Path) -> list[str]:
    """The names of all files in it and below it."""
    return [path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()]


class Manifest:
    """The files that photosite wrote to `folder`, each with the hash that it had then."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        listed, unlisted = _read(folder / MANIFEST), Unlisted(folder)
        self._listed = listed or {}
        # The first release, whose results have no such key, may also have run here since.
        outdated = listed is None or (
            not self._is_listed(RESULTS_FILE)
            and bool(unlisted.results)
            and "unmeasured" not in unlisted.results
        )
        self._unlisted = unlisted if outdated else None

    def _is_listed(self, name: str) -> bool:
        return name in self._listed and _digest(self._folder / name) in self._listed[name]

    def _is_ours(self, name: str) -> bool:
        return self._is_listed(name) or bool(self._unlisted and self._unlisted.is_ours(name))

    def check(self, names: Iterable[str], force: bool) -> None:
        """Raise InputError if writing these files would cost one of the user's."""
        foreign = []
        for name in names:
            path = self._folder / name
            for parent in (self._folder / each for each in PurePosixPath(name).parents[:-1]):
                if os.path.lexists(parent) and not parent.is_dir():
                    raise InputError(f"{parent}: is in the way of a folder. Move it, or use --out")
            if path.is_dir() and not path.is_symlink():
                raise InputError(f"{path}: a folder is in the way of a file. Move it, or use --out")
            if not force and os.path.lexists(path) and not self._is_ours(name):
                foreign.append(f"{name} (changed since)" if name in self._listed else name)
        if foreign:
            more = len(foreign) - LISTED_NAMES
            raise InputError(
                f"{self._folder}: this would replace what photosite did not write: "
                f"{', '.join(foreign[:LISTED_NAMES])}{f' and {more:,} more' * (more > 0)}. "
                "Use another --out, move the files away, or give --force to replace them"
            )

    def take(self, source: Path, force: bool, renewed: Iterable[str]) -> None:
        """Move in the files of `source`, and remove our others from the `renewed` folders."""
        new = {name: _digest(source / name) for name in files_in(source)}
        # `results.json` goes last, so that it never speaks of files that are still to come.
        names = sorted(new, key=lambda name: (name == RESULTS_FILE, name))
        self.check((name for name in names if _digest(self._folder / name) != new[name]), force)
        ours = {n: each for n, each in self._listed.items() if (self._folder / n).is_file()}
        if self._unlisted:
            ours |= {name: [_digest(self._folder / name)] for name in self._unlisted.names()}
        folders = set(renewed)
        stale = [n for n in ours if n not in new and not folders.isdisjoint({".", n.split("/")[0]})]
        # Both hashes count until all files are in place, in case the process is killed.
        self._write(ours | {name: [*ours.get(name, ()), new[name]] for name in names})
        for name in names:
            (self._folder / name).parent.mkdir(parents=True, exist_ok=True)
            (source / name).replace(self._folder / name)
        for name in stale:
            if _digest(self._folder / name) in ours[name]:
                self._remove(name)
                del ours[name]
        self._write(ours | {name: [new[name]] for name in names})

    def _remove(self, name: str) -> None:
        (self._folder / name).unlink()
        with suppress(OSError):
            for parent in PurePosixPath(name).parents[:-1]:
                (self._folder / parent).rmdir()

    def _write(self, files: Mapping[str, list[str]]) -> None:
        if files:
            text = json.dumps({"format": FORMAT, "files": files}, sort_keys=True)
            write_atomically(self._folder / MANIFEST, f"{text}\n")
        else:
            (self._folder / MANIFEST).unlink(missing_ok=True)
