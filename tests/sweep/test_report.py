"""results.csv, yield and the report."""

import json

import pytest
from typer.testing import CliRunner

from photosite.cli import app
from photosite.errors import InputError
from photosite.reports.sweep_results import spreadsheet_safe
from photosite.reports.sweep_statistics import yield_of
from photosite.sweep import redraw


@pytest.mark.parametrize(
    ("passing", "total", "low", "high"),
    [(5, 10, 0.1871, 0.8129), (0, 10, 0, 0.3085), (100, 100, 0.9638, 1), (95, 100, 0.8872, 0.9836)],
)
def test_yield_intervals_are_those_of_the_binomial_tables(passing, total, low, high):
    found = yield_of(passing, total)
    assert (found.low, found.high) == pytest.approx((low, high), abs=5e-5)


def test_text_cannot_become_a_formula():
    assert [spreadsheet_safe(text) for text in ("=1+1", "@sum", "-x", "ok")] == [
        "'=1+1",
        "'@sum",
        "'-x",
        "ok",
    ]


def test_the_report_names_the_worst_corner_and_is_drawn_again_alike(project, plots):
    tables = "[vary]\nwidth = [1, 2]\n[specs]\ncurrent = { min = '-25uA' }"
    results = project.sweep(tables, corners=["tt", "ff"], samples=2)
    rows = list(results.rows())
    worst = min(rows, key=lambda row: float(row["current"]))
    passing = sum(float(row["current"]) >= -25e-6 for row in rows)
    assert 0 < passing < 8 and results.exit_status == 1
    assert results.specs[0].worst_row == worst and results.yield_.passing == passing
    pages = {name: (project.out / name).read_text() for name in ("report.md", "report.html")}
    for expected in (
        f"ff, 27 °C, width = 2, sample {worst['sample']}",
        f"{passing} of 8 points met every limit",
        *("Histogram of current", "current against corner", "current against width"),
    ):
        assert expected in pages["report.md"]
    (project.out / "report.html").unlink()
    redraw(project.out)
    assert (project.out / "report.html").read_text() == pages["report.html"]

    table = project.out / "results.csv"
    table.write_text("\n".join(table.read_text().splitlines()[:-1]))
    with pytest.raises(InputError, match="not as the sweep wrote it"):
        redraw(project.out)


@pytest.mark.parametrize(("bias", "status"), [("0.6", 0), ("1.2V", 1)])
def test_the_command_exits_with_the_verdict(project, bias, status):
    plan = project.plan("[specs]\ncurrent = { min = '-1uA' }")
    command = ["sweep", str(plan), "--out", str(project.out), "--set", f"bias={bias}", "--no-cache"]
    told, as_json = (CliRunner().invoke(app, command + more) for more in ([], ["--json"]))
    assert told.exit_code == as_json.exit_code == status
    assert "1 simulated, 0 from the cache, 0 failed" in told.stdout
    assert json.loads(as_json.stdout)["yield"]["passing"] == 1 - status
    assert not project.cache.exists()


def test_a_decks_failed_measurement_is_counted_and_enters_no_statistic(project):
    lines = ["* ramp", ".param top=1", "v1 a 0 pwl(0 0 1u {top})", "r1 a 0 1", ".tran 10n 1u"]
    project.write("bench.spice", "\n".join([*lines, ".meas tran half when v(a)=0.5", ".end"]))
    results = project.sweep("[vary]\ntop = [0.1, 1, 2]")
    lost = next(results.rows())
    assert lost["status"] != "ok" and (lost["half"], results.unmeasured) == ("", {"half": 1})
    assert "| half | 2 of 3 | 375 ns |" in (project.out / "report.md").read_text()


def test_a_decks_own_number_is_not_taken_for_a_fraction(project):
    project.write(
        "bench.spice", (project.folder / "bench.spice").read_text().replace("current", "gain_error")
    )
    assert project.sweep("[specs]\ngain_error = { max = 5 }").warnings == []
