"""The datasheet, and the stored results that it is drawn from."""

import base64
import re
from html.parser import HTMLParser
from xml.etree import ElementTree

import pytest

from photosite import InputError, Results, redraw_report
from photosite.cli.display import print_results
from photosite.reports.datasheet import write_datasheet
from photosite.reports.units import quantity
from photosite.results import DesignRecord, Findings, Metric

TEXT = "<script>alert(1)</script> | $x^ [a](b) {{ 7*7 }}"
# Format 1, as released. Every later release must open it.
FORMAT_1 = """{"format": 1,
 "design": {"kind": "pixel", "parameters": {"pitch": 7.5}, "name": "NAME", "summary": "",
  "units": {"pitch": "um"}},
 "metrics": {"swing": {"value": 1.25, "unit": "V", "basis": "transistor", "description": "NAME"}},
 "checks": {"drc": {"passed": false, "summary": "", "mismatches": [], "unchecked": ["x.1: why"],
  "violations": [{"rule": "m1.2", "message": "space", "cell": "NAME", "x": 1.0, "y": 2.0,
   "bbox": [0.9, 1.9, 1.1, 2.1]}]}},
 "plots": [{"title": "NAME", "x_label": "Time", "x_unit": "s", "y_label": "Level", "y_unit": "V",
  "series": [{"label": "NAME", "x": [0, 2e-6], "y": [0, 0.004], "style": "line"},
   {"label": "b", "x": [], "y": [], "style": "bars"}],
  "log_x": false, "log_y": true, "caption": ""}],
 "tables": [{"title": "T", "columns": ["a", "b"], "units": ["", "F"], "rows": [["NAME", 4.7e-15]],
  "caption": ""}],
 "notes": ["NAME"],
 "post_layout": {"metrics": {"swing": {"value": 0.95, "unit": "V", "basis": "transistor",
  "description": ""}}, "plots": [], "tables": [], "notes": []},
 "picture": "../secret.png",
 "specs": [{"metric": "swing", "min": 1.0, "max": null, "value": 1.25, "passed": true,
  "post_layout": false}, {"metric": "swing", "min": 1.0, "max": null, "value": 0.95,
  "passed": false, "post_layout": true}],
 "provenance": {"corner": "tt", "temperature": 27.0, "versions": {"photosite": "0.1.0"}}}"""


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data + " "


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "secret.png").write_bytes(b"secret")
    (tmp_path / "run").mkdir()
    (tmp_path / "run/results.json").write_text(FORMAT_1.replace("NAME", TEXT))
    redraw_report(tmp_path / "run")
    return tmp_path / "run"


def test_the_page_is_self_contained_and_users_text_stays_text(folder):
    page = Page((folder / "report.html").read_text())
    assert "script" not in page.tags and TEXT in page.text
    assert all(link.startswith(("data:", "#")) for link in page.links)
    (image,) = [link for link in page.links if link.startswith("data:image")]
    words = "".join(ElementTree.fromstring(base64.b64decode(image.split(",")[1])).itertext())
    assert TEXT in words and "Time (µs)" in words


def test_the_spec_table_has_both_columns_the_verdict_and_the_basis(folder):
    markdown = (folder / "report.md").read_text()
    assert "| swing | 1.25 V | 950 mV | ≥ 1 V | FAIL | transistor |" in markdown
    assert "4.7 fF" in markdown and "| m1.2 |" in markdown
    assert not re.search(r"(?<!\\)<script|(?<!\\)\| \\?\$x", markdown)
    assert all((folder / name).is_file() for name in re.findall(r"\]\((figures/.*)\)", markdown))


@pytest.mark.parametrize(
    ("text", "message"),
    [("{", "not valid JSON"), ("[]", "format"), ('{"format": 9}', "reads format 1")],
)
def test_results_that_cannot_be_read_say_why(text, message, tmp_path):
    (tmp_path / "results.json").write_text(text)
    with pytest.raises(InputError, match=message):
        Results.load(tmp_path)


@pytest.mark.parametrize(
    ("value", "unit", "text"),
    [
        (4.7e-15, "F", "4.7 fF"),
        (0.99999, "V", "1 V"),
        (-2.5e-4, "V", "-250 µV"),
        (0, "s", "0 s"),
        (1.2e-5, "V/e-", "12 µV/e⁻"),
        (0.004, "LSB", "0.004 LSB"),
        (48300, "um^2", "48,300 µm²"),
        (2200, "ohm", "2.2 kΩ"),
    ],
)
def test_quantities_are_worded_with_a_prefix(value, unit, text):
    assert quantity(value, unit) == text


def test_each_stage_shows_its_own_basis_and_what_it_could_not_measure(tmp_path, capsys):
    def metric(value, basis):
        return Metric(value=value, unit="W", basis=basis)

    results = Results(
        design=DesignRecord(kind="adc", parameters={}),
        metrics={"power": metric(1, "transistor"), "leak": metric(2, "transistor")},
        post_layout=Findings(
            metrics={"power": metric(3, "mixed")}, unmeasured={"leak": "No cycle"}
        ),
    )
    write_datasheet(tmp_path, results)
    page = (tmp_path / "report.md").read_text()
    assert "| power | 1 W | 3 W | schematic: transistor; after layout: mixed |" in page
    assert "| leak | 2 W | unmeasured | transistor |" in page and "mixed: analog" in page
    print_results(results, tmp_path)
    told = capsys.readouterr().out
    assert "after layout: mixed" in told and "with 1 figure unmeasured" in told
    assert "leak after layout could not be measured: No cycle." in told
