import numpy as np
import pytest

from photosite.measure.response import bandwidth, step_responses

FREQUENCIES = np.geomspace(1e-4, 1e5, 900)
S = 2j * np.pi * FREQUENCIES


def test_bandwidth_of_one_and_of_two_poles():
    assert bandwidth(FREQUENCIES, 0.5 / (1 + S)) == pytest.approx(1 / (2 * np.pi), rel=1e-3)
    two = (2**0.5 - 1) ** 0.5 / (2 * np.pi)
    assert bandwidth(FREQUENCIES, 1 / (1 + S) ** 2) == pytest.approx(two, rel=1e-3)
    assert bandwidth(FREQUENCIES, np.ones(900)) == FREQUENCIES[-1]


def test_steps_match_the_laplace_tables():
    times = np.linspace(0, 12, 50)
    low_pass, bump = step_responses(FREQUENCIES, np.array([1 / (1 + S), S / (1 + S) ** 2]), times)
    assert low_pass == pytest.approx(1 - np.exp(-times), abs=1e-4)
    assert bump == pytest.approx(times * np.exp(-times), abs=1e-4)
