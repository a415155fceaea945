import os
import shutil
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def outside_deck():
    """OpenRAM's KLayout deck, which `make test` fetches."""
    deck = os.environ.get("PHOTOSITE_OUTSIDE_DECK")
    if deck is None:
        pytest.skip("set PHOTOSITE_OUTSIDE_DECK, as `make test` does")
    assert Path(deck).is_file() and shutil.which("klayout")
    return Path(deck).resolve()
