"""Drawing a report again from stored results."""

from pathlib import Path

from photosite.files import read_json
from photosite.flow.output import PAGES, staged
from photosite.results import RESULTS_FILE, Results


def redraw_report(directory: str | Path, *, force: bool = False) -> Path:
    """Write the report of a design or a sweep from the `results.json` in `directory`.

    Nothing is simulated. With `force`, a page that photosite did not write may be replaced.
    Returns the path of report.html.
    """
    from photosite.reports.datasheet import write_datasheet

    folder = Path(directory)
    stored = read_json(folder / RESULTS_FILE)
    if isinstance(stored, dict) and "sweep" in stored:
        from photosite.sweep import redraw

        redraw(folder, force=force)
    else:
        results = Results.load(folder)
        with staged(folder, force, PAGES) as stage:
            write_datasheet(stage, results, folder)
    return folder / "report.html"
