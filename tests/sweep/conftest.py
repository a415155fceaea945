import json

import pytest

from photosite.sweep import sweep

AMPLIFIER = """\
* One transistor
.lib /no/such/pdk/libs.tech/combined/sky130.lib.spice tt
.param width=1 bias=0.9
vd d 0 1.8
vg g 0 {bias}
x1 d g 0 0 sky130_fd_pr__nfet_01v8 w={width} l=0.5
.dc vd 0 1.8 0.9
.meas dc current find i(vd) at=0.9
.end
"""


class Project:
    """A folder with a deck and a plan."""

    def __init__(self, folder):
        self.folder, self.out = folder, folder / "out"
        self.cache = folder / "cache"
        self.write("bench.spice", AMPLIFIER)

    def write(self, name, text):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
        return path

    def plan(self, tables="", **keys):
        keys = keys if "design" in keys else {"deck": "bench.spice", "timeout": 60, **keys}
        lines = [f"{key} = {json.dumps(value)}" for key, value in keys.items()]
        return self.write("plan.toml", "\n".join([*lines, tables]))

    def sweep(self, tables="", options=None, **keys):
        return sweep(self.plan(tables, **keys), self.out, **{"jobs": 1, **(options or {})})


@pytest.fixture
def project(tmp_path, monkeypatch, request):
    """Its sweeps draw no plots, which take longer than they do, unless a test uses `plots`."""
    made = Project(tmp_path / "mon projet à moi")
    monkeypatch.setenv("PHOTOSITE_CACHE", str(made.cache))
    monkeypatch.delenv("PDK_ROOT", raising=False)
    if "plots" not in request.fixturenames:
        monkeypatch.setattr("photosite.reports.sweep.plot_images", lambda plots: [])
    return made


@pytest.fixture
def plots():
    """See `project`."""
