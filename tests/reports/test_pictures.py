"""Pictures and timing diagrams, from arrays to the page."""

import base64
import io
import re

import numpy as np
import pytest
from PIL import Image, ImageSequence

import photosite
from photosite import images
from photosite.reports.plots import svg
from photosite.results import DesignRecord, Pictures, Plot, Results, Series


def decoded(data):
    with Image.open(io.BytesIO(data)) as image:
        return np.array([np.asarray(f.convert("RGB")) for f in ImageSequence.Iterator(image)])


def shown(panel):
    return decoded(base64.b64decode(panel.png))


def test_light_is_encoded_as_srgb_and_clipped():
    values = [[0.5, 1.0, 1.2159, 2.0, 9.0, np.nan]]
    assert decoded(images.png(values, black=1, white=2))[0, 0, :, 0].tolist() == [
        *(0, 0, 128, 255, 255, 0)
    ]
    assert decoded(images.png([[3, 2.6]], black=3, white=1, gamma=False))[0, 0, 1, 0] == 51


def test_a_panel_repeats_whole_pixels():
    codes = np.arange(12).reshape(3, 4)
    pixels = shown(images.panel("", codes, white=255, gamma=False))[0, ..., 0]
    assert (pixels == codes.repeat(64, 0).repeat(64, 1)).all()


def test_a_large_or_long_panel_is_cut_down_and_says_so():
    ramp = np.linspace(0, 1, 100)[:, None, None] * np.ones((8, 8))
    long = images.panel("Ramp", ramp)
    assert (long.label, len(shown(long))) == ("Ramp, one frame in 3", 34)
    large = images.panel("Big", np.indices((1024, 600)).sum(0) % 2, gamma=False)
    assert large.label == "Big, shown at 1/2 size"
    assert shown(large).shape == (1, 512, 300, 3) and (shown(large) == 128).all()


def test_a_note_surrounds_its_pixels_in_every_frame():
    frames = shown(
        images.panel("", np.ones((2, 32, 32)) * [[[0]], [[1]]], notes=[(4, 8, 2, 3, "")])
    )
    for frame in frames:
        rows, cols = np.nonzero(frame[..., 0] != frame[..., 2])
        assert (rows.min(), rows.max(), cols.min(), cols.max()) == (79, 120, 159, 220)
    assert frames[:, 0, 0, 0].tolist() == [0, 255]


def test_the_report_is_redrawn_from_the_stored_pictures(tmp_path):
    panels = [images.panel(f"<b>{level}|", np.full((2, 2), level / 5)) for level in range(5)]
    pictures = [Pictures(title="../Pyramid", panels=panels[:count]) for count in (5, 1)]
    results = Results(design=DesignRecord(kind="any", parameters={}), pictures=pictures)
    (tmp_path / "results.json").write_text(results.to_json())
    page = photosite.redraw_report(tmp_path).read_text()
    assert all(panel.png in page for panel in panels) and "<b>" not in page
    linked = re.findall(r"\]\((figures/\w+\.png)\)", (tmp_path / "report.md").read_text())
    assert len(set(linked)) == 6
    assert (tmp_path / linked[4]).read_bytes() == base64.b64decode(panels[4].png)

    (tmp_path / "results.json").write_text(results.to_json().replace("iVBOR", "AAAAA"))
    with pytest.raises(photosite.InputError, match="not a PNG"):
        photosite.redraw_report(tmp_path)


def test_lanes_are_labelled_from_the_top_down():
    series = [
        Series(label=name, x=[0, 1e-6, 2e-6], y=y, style="steps")
        for name, y in {"reset": [0, 5, 0], "select": [1, 1, 1], "row": [0, 3, 7]}.items()
    ]
    plot = Plot(title="", x_label="Time", x_unit="s", y_label="", y_unit="", series=series)
    text = svg(plot.model_copy(update={"lanes": True}))
    heights = [float(re.search(rf' y="([\d.]+)"[^>]*>{s.label}<', text)[1]) for s in series]
    assert np.diff(heights).min() > 20
