"""The command line: thin calls into the Python API."""

import signal
import sys

from photosite.cli.analyze import analyze
from photosite.cli.commands import app
from photosite.cli.sweep import sweep
from photosite.errors import PhotositeError

app.command()(analyze)
app.command()(sweep)


def main() -> None:
    """Run one command, and turn photosite's errors into one message and an exit status."""
    # A scheduler's SIGTERM gets the same clean-up as Ctrl-C.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="photosite")
    except PhotositeError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(error.exit_status)
