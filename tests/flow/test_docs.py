"""The examples in the manual run, and its links lead somewhere."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

import photosite

PROJECT = Path(__file__).parents[2]
PAGES = [PROJECT / "README.md", *sorted(PROJECT.glob("docs/*.md"))]


def blocks(page, language):
    text = (PROJECT / "docs" / page).read_text(encoding="utf-8")
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


@pytest.mark.parametrize("page", ["usage.md", "developing.md"])
def test_the_python_example_runs(page, tmp_path):
    command = [sys.executable, "-c", blocks(page, "python")[0]]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert "basis=" in done.stdout, done.stderr


def test_the_example_scenes_open():
    names = {}
    exec(blocks("capture.md", "python")[0].rpartition("photosite.capture")[0], names)
    assert names["fast"].frames == 4 and names["flicker"].mean(0, 1, 2, 2) == pytest.approx(0.5)


def test_the_example_design_file_loads(tmp_path):
    photosite.init_project(tmp_path)
    path = tmp_path / "circuits/example.toml"
    path.write_text(blocks("usage.md", "toml")[0], encoding="utf-8")
    assert photosite.load_design(path).specs["swing"].min == 0.7


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_resolve(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
