"""Histogram tests against quantizers whose transition levels are known, and adctoolbox."""

import numpy as np
import pytest

from photosite.measure.histogram import ramp_transitions, sine_transitions
from photosite.measure.linearity import linearity
from photosite.measure.ramps import find_sweeps
from photosite.measure.sine_fit import fit_sine

IDEAL = np.arange(1.0, 256)


def faulty_levels():
    """An 8-bit converter with a bow, a wide code 64 and a missing code 128."""
    widths = 1 + 0.02 * np.linspace(-1, 1, 254)
    widths[63], widths[127] = 1.8, 0
    return 1 + np.concatenate([[0], np.cumsum(widths)]) * 254 / widths.sum()


def convert(signal, levels=None, noise=0.0):
    jitter = np.random.default_rng(2).normal(0, noise, signal.size)
    return np.searchsorted(faulty_levels() if levels is None else levels, signal + jitter, "right")


def sine(count, cycles, amplitude=130):
    return 128 + amplitude * np.sin(2 * np.pi * cycles * np.arange(count) / count + 0.3)


def ramp(shape, count, start, stop, overdrive=4):
    phase = np.linspace(start, stop, count, endpoint=False) + 1e-9
    share = phase % 1
    rise = {
        "up": share,
        "down": 1 - share,
        "triangle": 1 - np.abs(2 * share - 1),
        "flyback": np.where(share < 0.95, share / 0.95, np.exp((0.95 - share) * 200)),
    }[shape]
    return rise * (256 + 2 * overdrive) - overdrive


def from_ramp(codes):
    return ramp_transitions(codes, find_sweeps(codes))


def from_sine(codes):
    return sine_transitions(codes, fit_sine(codes.astype(float)))


def errors(found, levels=None):
    levels = faulty_levels() if levels is None else levels
    true = linearity(levels[found.first_code - 1 :][: found.levels.size])
    measured = linearity(found.levels)
    return measured.dnl - true.dnl, measured.inl - true.inl


@pytest.mark.parametrize("overdrive", [0, 4])
@pytest.mark.parametrize("shape", ["up", "down", "triangle", "flyback"])
@pytest.mark.parametrize(("start", "stop"), [(0, 1), (0, 3), (0.3, 2.6), (0.9, 3.1), (0.02, 2.97)])
def test_ramps_give_the_planted_levels_even_with_part_of_a_sweep(shape, start, stop, overdrive):
    found = from_ramp(convert(ramp(shape, 60001, start, stop, overdrive)))
    assert found.levels.size == 255
    assert np.abs(np.concatenate(errors(found))).max() < 0.03


@pytest.mark.parametrize("overdrive", [-30, 0, 6])
@pytest.mark.parametrize("noise", [0.2, 1.0])
@pytest.mark.parametrize(
    ("shape", "start", "stop"), [("up", 0, 1), ("down", 0.3, 2.4), ("triangle", 0.2, 2.2)]
)
def test_noise_on_a_ramp_leaves_the_stated_uncertainty(shape, start, stop, noise, overdrive):
    found = from_ramp(convert(ramp(shape, 100_000, start, stop, overdrive), IDEAL, noise))
    dnl = errors(found, IDEAL)[0]
    assert dnl.std() == pytest.approx(found.dnl_uncertainty, rel=0.3)
    assert np.abs(dnl).max() < 4.5 * found.dnl_uncertainty
    assert found.levels.size == 255 if overdrive > 0 else found.levels.size > 240 + 2 * overdrive


@pytest.mark.parametrize("cycles", [1021, 1021.4, 2.5, 32760.3])
@pytest.mark.parametrize("amplitude", [100, 128, 150])
def test_sines_give_the_planted_levels_even_with_part_of_a_cycle(cycles, amplitude):
    found = from_sine(convert(sine(65536, cycles, amplitude)))
    assert found.levels.size >= min(2 * amplitude - 2, 255)
    assert np.abs(np.concatenate(errors(found))).max() < 0.05


@pytest.mark.parametrize("amplitude", [100, 135])
@pytest.mark.parametrize("noise", [0.3, 1.5])
def test_noise_on_a_sine_leaves_the_stated_uncertainty(noise, amplitude):
    found = from_sine(convert(sine(131072, 1021, amplitude), IDEAL, noise))
    dnl = errors(found, IDEAL)[0]
    assert dnl.std() == pytest.approx(found.dnl_uncertainty, rel=0.3)
    assert np.abs(dnl).max() < 4 * found.dnl_uncertainty


def test_adctoolbox_agrees():
    from adctoolbox.aout.compute_inl_from_ramp import compute_inl_from_ramp
    from adctoolbox.aout.compute_inl_from_sine import compute_inl_from_sine

    for ours, theirs, signal in (
        (from_ramp, lambda c: compute_inl_from_ramp(c, 8)["dnl"], ramp("up", 65536, 0, 1)),
        (from_sine, lambda c: compute_inl_from_sine(c, 8)[1], sine(65536, 1021)),
    ):
        codes = convert(signal)
        dnl, other = linearity(ours(codes).levels).dnl, theirs(codes)
        assert (dnl.max(), dnl.min()) == pytest.approx((other.max(), other.min()), abs=0.03)


@pytest.mark.parametrize("noise", [0, 0.5])
def test_pauses_before_and_after_a_ramp_make_no_wide_codes(noise):
    found = from_ramp(convert(ramp("up", 100_000, 0, 1, 60).clip(20.4, 230.6), IDEAL, noise))
    assert found.levels.size > 200
    assert np.abs(errors(found, IDEAL)[0]).max() < 4.5 * found.dnl_uncertainty


def test_a_stray_sample_does_not_break_a_sweep():
    codes = convert(ramp("up", 30000, 0, 1))
    codes[[5000, 20000]] = 255, 0
    assert np.abs(errors(from_ramp(codes))[0]).max() < 0.03


@pytest.mark.parametrize(
    ("signal", "message"),
    [
        (sine(30000, 3, 127), "looks like a sine"),
        (sine(30000, 3, 140), "looks like a sine"),
        (sine(30000, 1021), "no ramp"),
        (np.random.default_rng(1).uniform(0, 256, 30000), "no ramp"),
        (np.random.default_rng(1).normal(100, 2, 30000), "no ramp"),
        (256 * (1 - np.exp(-np.linspace(0, 4, 30000))), "looks like a curve"),
        (np.full(1000, 7.5), "every sample is 7"),
        (np.repeat([10.0, 200, 10, 200], 1000), "no ramp"),
        (ramp("up", 600, 0, 1), "too few samples"),
        (ramp("up", 20000, 0, 100), "too few samples"),
    ],
)
def test_what_is_no_usable_ramp_is_refused(signal, message):
    with pytest.raises(ValueError, match=message):
        from_ramp(convert(signal))


@pytest.mark.parametrize(
    ("count", "cycles", "message"), [(1024, 31, "too few samples"), (65536, 1024, "phases")]
)
def test_a_sine_that_cannot_resolve_the_codes_is_refused(count, cycles, message):
    with pytest.raises(ValueError, match=message):
        from_sine(convert(sine(count, cycles)))
