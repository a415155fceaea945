"""Sine tests against ideal quantizers, planted tones, a plain FFT and adctoolbox."""

import numpy as np
import pytest

from photosite.measure.converter import (
    DYNAMIC_UNITS,
    STATIC_UNITS,
    dynamic_findings,
    static_findings,
)
from photosite.measure.spectrum import dynamics


def sine(count, cycles, phase=0.4):
    return np.sin(2 * np.pi * cycles * np.arange(count) / count + phase)


def quantized(signal, bits):
    return np.clip(np.floor((signal + 1) * 2 ** (bits - 1)), 0, 2**bits - 1)


def noise(count, sigma):
    return np.random.default_rng(1).normal(0, sigma, count)


@pytest.mark.parametrize("bits", [8, 10, 14, 16, 20])
@pytest.mark.parametrize(
    ("count", "cycles"),
    [(8192, 331), (8192, 331.5), (10007, 1234.567), (8192, 1.37), (8192, 4095.1), (6000, 2997.3)],
)
def test_an_ideal_quantizer_has_its_own_bits(bits, count, cycles):
    found = dynamics(quantized(sine(count, cycles), bits))
    assert found.enob == pytest.approx(bits, abs=0.05)
    assert found.fit.cycles == pytest.approx(cycles, abs=2e-3)


@pytest.mark.parametrize("cycles", [2.3, 101, 1500.41, 3001, 3333.33, 4094.6])
def test_planted_harmonics_are_found_wherever_they_alias(cycles):
    signal = sine(8192, cycles) + 1e-4 * sine(8192, 2 * cycles) + 3e-4 * sine(8192, 7 * cycles)
    found = dynamics(signal + noise(8192, 1e-5))
    assert found.thd == pytest.approx(-70, abs=0.05)
    assert found.sfdr == pytest.approx(70.46, abs=0.05)
    assert found.snr == pytest.approx(96.99, abs=0.15)
    assert found.sndr == pytest.approx(69.99, abs=0.05)


@pytest.mark.parametrize("cycles", [331, 331.27])
@pytest.mark.parametrize("spur", [1000, 1000.5, 1000.13, 336.5])
def test_a_spur_between_bins_keeps_its_height(cycles, spur):
    found = dynamics(sine(8192, cycles) + 1e-4 * sine(8192, spur) + noise(8192, 1e-6))
    assert found.sfdr == pytest.approx(80, abs=0.1)
    assert found.spur.frequency * 8192 == pytest.approx(spur, abs=0.05)


@pytest.mark.parametrize("count", [4096, 4095])
def test_a_spur_at_half_the_sample_rate_is_not_doubled(count):
    found = dynamics(sine(count, 331.3) + 1e-3 * (-1.0) ** np.arange(count))
    assert found.sfdr == pytest.approx(10 * np.log10(0.5 / 1e-6), abs=0.05)


def test_a_coherent_record_gives_the_figures_of_a_plain_fft():
    codes = quantized(0.98 * sine(4096, 127) + noise(4096, 1e-3), 10)
    power = np.abs(np.fft.rfft(codes)) ** 2
    power[-1] /= 2
    rest = np.delete(power, [0, 127])
    found = dynamics(codes)
    assert found.sndr == pytest.approx(10 * np.log10(power[127] / rest.sum()), abs=0.01)
    assert found.sfdr == pytest.approx(10 * np.log10(power[127] / rest.max()), abs=0.05)


def test_the_spectrum_does_not_leak():
    spectrum = dynamics(quantized(sine(8192, 331.5), 16)).spectrum
    assert spectrum.max() == 0 and np.sort(spectrum)[-2] < -115


@pytest.mark.parametrize("bits", [8, 12, 16])
@pytest.mark.parametrize(("cycles", "window"), [(1021, "boxcar"), (1021.37, "blackmanharris")])
def test_adctoolbox_agrees(bits, cycles, window):
    from adctoolbox import analyze_spectrum

    pure, lsb = 0.95 * sine(32768, cycles), 2.0 ** (1 - bits)
    codes = quantized(pure + 3 * lsb * pure**3 + noise(32768, 0.4 * lsb), bits)
    theirs = analyze_spectrum(codes, win_type=window, max_harmonic=10, create_plot=False)
    ours = dynamics(codes)
    assert ours.enob == pytest.approx(theirs["enob"], abs=0.05)
    assert ours.sfdr == pytest.approx(theirs["sfdr_dbc"], abs=0.3)
    assert ours.thd == pytest.approx(theirs["thd_dbc"], abs=0.3)
    assert ours.snr == pytest.approx(theirs["snr_dbc"], abs=0.3)


def test_a_half_scale_sine_loses_a_bit():
    codes = quantized(0.5 * sine(8192, 331), 12)
    findings = dynamic_findings(codes, bits=12, basis="model", sample_rate=8192e3)
    values = {name: metric.value for name, metric in findings.metrics.items()}
    assert {name: metric.unit for name, metric in findings.metrics.items()} == DYNAMIC_UNITS
    assert values["tone_level"] == pytest.approx(-6.02, abs=0.01)
    assert (values["enob"], values["enob_full_scale"]) == pytest.approx((11, 12), abs=0.05)
    assert findings.tables[0].rows[0][1] == pytest.approx(331e3)


def test_harmonics_that_overlap_are_named():
    findings = dynamic_findings(quantized(sine(1024, 256), 10), bits=10, basis="model")
    assert "(3, 4, 5, 6, 7, 8, 9, 10)" in findings.notes[0]


@pytest.mark.parametrize("samples", [sine(63, 5), np.ones(100), np.full(100, np.nan)])
def test_what_cannot_be_measured_is_refused(samples):
    with pytest.raises(ValueError, match=r"too few|no sine|finite"):
        dynamics(samples)


def test_static_figures_of_a_wide_and_a_missing_code():
    findings = static_findings([1, 2, 4, 4, 5, 6, 7], basis="model")
    values = {name: metric.value for name, metric in findings.metrics.items()}
    assert values.keys() == STATIC_UNITS.keys()
    expected = {"dnl_max": 1, "dnl_min": -1, "inl_max": 1, "inl_min": 0, "missing_codes": 1}
    assert {name: values[name] for name in expected} == expected
    dnl = findings.plots[0].series[0]
    assert dict(zip(dnl.x, dnl.y, strict=True)) == {1: 0, 2: 1, 3: -1, 4: 0, 5: 0, 6: 0}
