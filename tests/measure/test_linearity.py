import numpy as np
import pytest

from photosite.measure.linearity import linearity, segment_boundaries


def test_gain_and_offset_are_no_nonlinearity():
    for line in ("end_point", "best_fit"):
        found = linearity(0.3 + 0.002 * np.arange(64), line)
        assert found.lsb == pytest.approx(0.002)
        assert np.abs(found.dnl).max() < 1e-9 and np.abs(found.inl).max() < 1e-9


def test_four_levels_by_hand():
    end_point, best_fit = linearity([0, 1, 3, 3]), linearity([0, 1, 3, 3], "best_fit")
    assert end_point.dnl == pytest.approx([0, 1, -1])
    assert end_point.inl == pytest.approx([0, 0, 1, 0])
    assert best_fit.lsb == pytest.approx(1.1)
    assert best_fit.inl == pytest.approx(np.array([-0.1, -0.2, 0.7, -0.4]) / 1.1)


def test_the_best_line_leaves_two_thirds_of_a_bow_at_the_ends():
    x = np.linspace(0, 1, 4096)
    levels = np.arange(4096) + 4 * x * (1 - x)
    assert linearity(levels).inl.max() == pytest.approx(1, abs=1e-3)
    best_fit = linearity(levels, "best_fit").inl
    assert (best_fit.min(), best_fit.max()) == pytest.approx((-2 / 3, 1 / 3), abs=1e-3)


def test_samples_are_measured_each_by_itself():
    samples = np.random.default_rng(0).random((3, 16)).cumsum(axis=1)
    for line in ("end_point", "best_fit"):
        assert linearity(samples, line).inl[1] == pytest.approx(linearity(samples[1], line).inl)


@pytest.mark.parametrize("levels", [[], [1], [1, 1, 1], [0, np.nan, 2]])
def test_levels_without_a_line_are_refused(levels):
    with pytest.raises(ValueError, match="levels"):
        linearity(levels)


def test_boundaries_are_the_steps_up_to_multiples_of_a_top_step():
    assert list(np.flatnonzero(segment_boundaries(10, 3)) + 1) == list(range(128, 1024, 128))
    assert not segment_boundaries(6, 0).any()
