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


@pytest.fixture(scope="session", autouse=True)
def _own_cache(tmp_path_factory):
    """No test reads or fills the developer's cache."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PHOTOSITE_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield
