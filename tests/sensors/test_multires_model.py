"""The model with ideal parts, against hand formulas."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.polynomial import Polynomial

from photosite.circuits.multires_sensor import MultiresSensorParameters
from photosite.sensors.converter import ConverterRow
from photosite.sensors.curve import Curve
from photosite.sensors.mismatch import Chip, Spread
from photosite.sensors.multires.model import Bank, Column, Model, Noise
from photosite.sensors.multires.readout import Readout

VOLTS = 1e-5
"""For an electron."""
P = MultiresSensorParameters(rows=240, cols=240)
IDEAL = Model(
    column=Column(Curve.through([-1e4, 2e5, 2.1e5], [2.6, 0.5, 0.5]), 2.5, 0.0, 100.0),
    bank=Bank(1.5, np.zeros((2, 7))),
    follower=Curve.through([0, 3], [0, 3]),
    scaled=Polynomial([0, 1]),
)
LINEAR = replace(IDEAL, column=replace(IDEAL.column, signal=Curve.through([-1e4, 2e5], [2.6, 0.5])))


def test_a_window_gives_its_block_means_times_the_banks_gain():
    electrons = np.random.default_rng(0).uniform(0, 1e5, (240, 240))
    found = LINEAR.read(electrons, Readout(P.viewing((2, 3), (5, 7), (5, 7))))
    assert found.shape == (2, 2)
    assert found[1, 1] == pytest.approx(electrons[7:9, 10:13].mean() * VOLTS * 3 / 4)


@pytest.mark.parametrize(("rows", "cols"), [(1, 1), (2, 3)])
def test_shot_and_reset_noise_average_down(rows, cols):
    model = replace(LINEAR, noise=Noise(reset=50, column=0, capacitor=0, output=0))
    view, rng = Readout(P.viewing((rows, cols))), np.random.default_rng(0)
    found = model.read(np.full((240, 240), 4000.0), view, rng)
    electrons = np.sqrt((4000 + 2 * 50**2) / (rows * cols))
    assert found.std() == pytest.approx(electrons * VOLTS * cols / (cols + 1), rel=0.02)


def test_the_banks_noise_is_that_of_its_switches_played_one_by_one():
    rng, (rows, cols), count = np.random.default_rng(0), (2, 3), 200_000
    cleared = rng.standard_normal((rows, count))
    # A switch that opens between C and mC leaves kT times their series capacitance.
    stored = cleared / (cols + 1) + rng.normal(0, np.sqrt(cols / (cols + 1)), (rows, count))
    merged = stored.mean(axis=0) + rng.normal(0, np.sqrt((rows - 1) / rows), count)
    budget = LINEAR.budget(Noise(reset=0, column=0, capacitor=1, output=0), rows, cols)
    assert budget["kT/C of the second banks"] == pytest.approx(np.sqrt(2) * merged.std(), rel=0.01)


def test_dark_current_flows_for_the_exposure():
    model = replace(LINEAR, column=replace(LINEAR.column, dark_current=3e4))
    view = Readout(P.viewing(size=(4, 4)))
    assert model.read(np.zeros((240, 240)), view)[0, 0] == pytest.approx(1000 * VOLTS / 2)


def test_a_slow_output_line_cannot_follow_a_step_into_the_light():
    model = replace(LINEAR, column=replace(LINEAR.column, slew=0.2))
    electrons = np.zeros((240, 240))
    electrons[:, 1:5] = 1e5
    assert model.read(electrons, Readout(P))[0, :6] == pytest.approx([0, 0.2, 0.4, 0.5, 0.5, 0])


def test_a_block_has_the_offset_of_its_first_column():
    chip = Chip.draw(Spread(0, 0, 1e-3, 0), 240, 240, np.random.default_rng(0))
    view = Readout(P.viewing((1, 4), (0, 2)))
    found = replace(LINEAR, chip=chip).read(np.zeros((240, 240)), view)
    assert found[7] == pytest.approx(chip.column_offset[2:238:4], abs=1e-9)


def test_any_light_saturates():
    model = replace(IDEAL, noise=Noise(reset=50, column=0, capacitor=0, output=0))
    found = model.read(np.full((240, 240), 1e30), Readout(P), np.random.default_rng(0))
    assert found.mean() == pytest.approx(1.0, rel=1e-4)


def test_a_row_of_adcs_counts_the_transitions_below_each_input():
    rng = np.random.default_rng(0)
    transitions, volts = np.sort(rng.uniform(0, 1, (5, 63))), rng.uniform(-0.1, 1.1, (40, 3))
    adcs = np.array([4, 0, 2])
    expected = (volts[..., None] >= transitions[adcs]).sum(axis=-1)
    assert (ConverterRow(transitions, 0).convert(volts, adcs) == expected).all()
