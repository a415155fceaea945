"""Running a user's own KLayout rule deck with the `klayout` program."""

import shutil
import subprocess
import tempfile
from pathlib import Path

import klayout.db as db
import klayout.rdb as rdb

from photosite.errors import InputError, ToolError
from photosite.results import Check
from photosite.verify.gds import top_cell_name
from photosite.verify.markers import Tally

SUFFIXES = (".drc", ".lydrc", ".lym", ".rb", ".py")
"""KLayout tells a script's language by its suffix."""
TIME_LIMIT = 4 * 3600
"""Seconds."""


def _box_of(value: rdb.RdbItemValue) -> db.DBox:
    if value.is_box():
        return value.box()
    if value.is_polygon():
        return value.polygon().bbox()
    if value.is_edge():
        return value.edge().bbox()
    if value.is_edge_pair():
        return value.edge_pair().bbox()
    return value.path().bbox() if value.is_path() else db.DBox()


def _read_report(report: Path, deck: Path) -> Check:
    database = rdb.ReportDatabase("")
    try:
        database.load(str(report))
    except RuntimeError as error:
        raise ToolError(f"{deck}: the deck's report cannot be read: {error}") from error
    rules = sum(1 for _ in database.each_category())
    if not rules:
        raise ToolError(f"{deck}: the deck checked no rule, so its empty report is not a pass")
    tally = Tally()
    for item in database.each_item():
        category = database.category_by_id(item.category_id())
        box = sum(map(_box_of, item.each_value()), db.DBox())
        cell = database.cell_by_id(item.cell_id()).name()
        tally.add(category.name(), category.description, cell, db.DBox(0) if box.empty() else box)
    return tally.check(rules)


def run_deck(gds: Path, deck: Path, top: str | None = None) -> Check:
    """Run a KLayout DRC script on the cell `top`, or the only top cell.

    The script gets the layout as $input, the cell as $topcell and $top_cell, the report to write
    as $output and $report, and $feol, $beol and $offgrid set to true. Its report decides.
    """
    cell = top_cell_name(gds, top)
    if not deck.is_file():
        raise InputError(f"{deck}: no such file. Allowed: a KLayout DRC script")
    if deck.suffix not in SUFFIXES:
        raise InputError(f"{deck}: not a KLayout script. Allowed: {', '.join(SUFFIXES)}")
    program = shutil.which("klayout")
    if program is None:
        raise ToolError("--deck needs the klayout program. Install it: apt install klayout")
    with tempfile.TemporaryDirectory(prefix="photosite-deck-") as folder:
        report = Path(folder, "report.lyrdb")
        # Under a plain name, since KLayout expands $ and ~ in paths and decks put them in commands.
        layout = Path(folder, "layout.gds")
        layout.symlink_to(gds.resolve())
        variables: dict[str, Path | str] = {"input": layout, "topcell": cell, "top_cell": cell}
        variables |= {"output": report, "report": report, "thr": "2"}
        variables |= dict.fromkeys(("feol", "beol", "offgrid"), "true")
        command = [program, "-b", "-r", str(deck.resolve())]
        for name, value in variables.items():
            command += ["-rd", f"{name}={value}"]
        try:
            run = subprocess.run(
                command,
                cwd=folder,
                stdin=subprocess.DEVNULL,
                capture_output=True,
                encoding="utf-8",
                errors="replace",
                timeout=TIME_LIMIT,
            )
        except (OSError, subprocess.TimeoutExpired) as error:
            raise ToolError(f"{deck}: klayout did not finish: {error}") from error
        errors = [line for line in run.stderr.splitlines() if line.startswith("ERROR")]
        # A script that stops halfway still leaves a report, of the rules that it reached.
        if run.returncode or errors:
            cause = " ".join(errors[:2]) or run.stderr.strip()[-500:]
            raise ToolError(f"{deck}: klayout failed with status {run.returncode}: {cause}")
        if not report.is_file():
            raise ToolError(f"{deck}: the deck wrote no report to $output or $report")
        return _read_report(report, deck)
