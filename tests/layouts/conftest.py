import os
from pathlib import Path

import pytest
from layouts.referees import Referees


@pytest.fixture(scope="session")
def referees():
    """Magic, netgen and the shuttle's deck, which `make test` fetches."""
    home = os.environ.get("PHOTOSITE_REFEREES")
    if not home:
        pytest.skip("set PHOTOSITE_REFEREES, as `make test` does where micromamba is installed")
    return Referees(Path(home).resolve())
