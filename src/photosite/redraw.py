"""Drawing a report again from stored results."""

import json
from contextlib import suppress
from pathlib import Path

from photosite.errors import ToolError
from photosite.files import read_text
from photosite.results import RESULTS_FILE, Results


def redraw_report(directory: str | Path) -> Path:
    """Write the report of a design or a sweep from the `results.json` in `directory`.

    Nothing is simulated. Returns the path of report.html.
    """
    from photosite.reports.datasheet import write_datasheet

    folder = Path(directory)
    try:
        if _holds_a_sweep(folder):
            from photosite.sweep import redraw

            redraw(folder)
        else:
            write_datasheet(folder, Results.load(folder))
    except OSError as error:
        raise ToolError(f"{folder}: the report cannot be written: {error}") from error
    return folder / "report.html"


def _holds_a_sweep(folder: Path) -> bool:
    with suppress(json.JSONDecodeError):
        stored = json.loads(read_text(folder / RESULTS_FILE))
        return isinstance(stored, dict) and "sweep" in stored
    return False
