"""Plain `ngspice -b` as the outside judge of decks."""

import re
import subprocess


def ngspice_batch(deck, folder, spiceinit=None):
    """Run `deck` from the empty `folder`; return each "name = number" that it prints."""
    folder.mkdir(parents=True, exist_ok=True)
    if spiceinit:
        (folder / ".spiceinit").write_text(spiceinit)
    run = subprocess.run(
        ["ngspice", "-b", *([] if spiceinit else ["-n"]), str(deck)],
        cwd=folder,
        capture_output=True,
        text=True,
        errors="replace",
        timeout=120,
    )
    assert spiceinit or run.returncode == 0, run.stderr
    found = re.findall(r"^(\S+?)\s*=\s*([-+.\de]+)(?:\s|$)", run.stdout, re.MULTILINE)
    return {name: float(value) for name, value in found}
