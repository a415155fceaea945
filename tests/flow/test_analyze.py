"""`photosite analyze`, from a file to its report."""

import json
import subprocess
import sys

import numpy as np
import pytest

import photosite


def sine(bits, count=8192, cycles=331.37, amplitude=1.0):
    signal = amplitude * np.sin(2 * np.pi * cycles * np.arange(count) / count + 1)
    return np.clip(np.floor((signal + 1) * 2 ** (bits - 1)), 0, 2**bits - 1)


def ramp(hits=16):
    """8 bits; code 100 is half an LSB too wide, at the cost of code 101."""
    counts = np.full(256, hits)
    counts[100:102] += [hits // 2, -hits // 2]
    return np.repeat(np.arange(256), counts)


def values(results):
    return {name: metric.value for name, metric in results.metrics.items()}


@pytest.fixture
def analyze(tmp_path, monkeypatch):
    monkeypatch.setattr("photosite.reports.datasheet.write_datasheet", lambda *_: None)

    def run(samples, test="sine", **options):
        np.save(tmp_path / "capture.npy", samples)
        return photosite.analyze(tmp_path / "capture.npy", tmp_path / "out", test=test, **options)

    return run


def test_the_command_writes_results_that_report_draws_again(tmp_path):
    np.savetxt(tmp_path / "<b>run 1.csv", sine(8, cycles=331), "%d", header="code", comments="")

    def run(*arguments):
        command = [sys.executable, "-m", "photosite", "analyze", "<b>run 1.csv", *arguments]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)

    done = run("--test", "sine", "--bits", "8", "--sample-rate", "238k", "--json")
    metrics, folder = json.loads(done.stdout)["metrics"], tmp_path / "build" / "<b>run 1_sine"
    assert done.returncode == 0 and {m["basis"] for m in metrics.values()} == {"measured"}
    assert metrics["enob"]["value"] == pytest.approx(8, abs=0.05)
    assert all(abs(metrics[n]["value"]) < 0.1 for n in ("dnl_max", "dnl_min", "inl_max", "inl_min"))
    page = (folder / "report.html").read_text()
    (folder / "report.html").unlink()
    assert photosite.redraw_report(folder).read_text() == page and "<b>run" not in page

    refused = run("--test", "ramp")
    assert refused.returncode == 2 and "--test sine" in refused.stderr


@pytest.mark.parametrize(
    "saved",
    [lambda c: c, lambda c: c - 128, lambda c: c ^ 128, lambda c: c * 256, lambda c: c / 256 - 0.5],
    ids=["unsigned", "signed", "two's complement", "left-justified", "volts"],
)
def test_every_form_of_the_codes_gives_the_same_figures(analyze, saved):
    found = values(analyze(saved(ramp()), "ramp", bits=8))
    expected = {"dnl_max": 0.5, "dnl_min": -0.5, "inl_max": 0.5, "inl_min": 0, "missing_codes": 0}
    assert {name: found[name] for name in expected} == pytest.approx(expected, abs=1e-9)
    found = values(analyze(saved(sine(8).astype(int)), bits=8))
    assert (found["enob"], found["tone_level"]) == pytest.approx((8, 0), abs=0.05)


def test_a_short_record_of_many_bits_gives_the_spectrum_alone(analyze):
    results = analyze(np.round(sine(16, 5000) * 2.5 / 65536, 7), bits=16)
    assert values(results)["enob"] == pytest.approx(16, abs=0.05)
    assert "dnl_max" not in results.metrics and "No DNL or INL" in " ".join(results.notes)


def test_integer_millivolts_are_not_taken_for_missing_codes(analyze):
    results = analyze(np.round(ramp() * 3300 / 256), "ramp")
    assert values(results)["dnl_min"] == -0.5 and "steps of 12.89" in " ".join(results.notes)


@pytest.mark.parametrize(
    ("samples", "note"),
    [
        (sine(8, amplitude=1.05), "The sine clips"),
        (sine(8, amplitude=0.5), "does not reach all codes"),
        (np.delete(sine(12, cycles=31), 4000), "Samples may be missing"),
        (np.concatenate([[0], sine(12)[1:]]), "If the first is a header"),
        (sine(8, 128, 7), "ENOB is uncertain"),
        (sine(10, 8192, 8192 * 10 / 238), "the same 119 repeat"),
    ],
)
def test_what_spoils_a_sine_is_said(analyze, samples, note):
    assert note in " ".join(analyze(samples).notes)


def test_a_good_record_needs_no_notes(analyze):
    assert analyze(sine(8, 32768, 1021), bits=8).notes == []
    assert analyze(ramp(), "ramp", bits=8).notes == []


TIME = np.arange(4096) / 4096


@pytest.mark.parametrize(
    ("samples", "options", "message"),
    [
        (sine(8, 40, 3), {}, "too few samples: 40"),
        (ramp(), {}, "no sine.*--test ramp"),
        (np.tile(ramp(), 3), {}, "no sine"),
        (np.abs(7.3 * TIME % 1 - 0.5), {}, "triangle"),
        (np.random.default_rng(1).normal(size=4096), {}, "no sine"),
        (sine(8) + sine(8, cycles=400), {}, "no sine"),
        (np.full(100, 3), {}, "every sample is"),
        (sine(10, cycles=2048), {}, "the same 4 repeat"),
        (sine(10, cycles=4096), {}, "half the sample rate"),
        (sine(12), {"bits": 10}, "do not fit --bits 10"),
        (sine(8), {"bits": 0}, "--bits 0"),
        (sine(8), {"test": "sin"}, "Did you mean 'sine'"),
        (sine(8), {"sample_rate": "1M"}, "--sample-rate.*ambiguous"),
        (ramp(2), {"test": "ramp"}, "too few samples"),
        (np.arange(3), {"test": "ramp"}, "too few samples"),
        (TIME**1.01, {"test": "ramp"}, "--lsb"),
    ],
)
def test_bad_input_is_refused_and_writes_nothing(analyze, tmp_path, samples, options, message):
    with pytest.raises(photosite.InputError, match=message):
        analyze(samples, **options)
    assert not (tmp_path / "out").exists()
