"""The schedule's pin waveforms, played into an ideal sensor that knows nothing of kernels."""

import itertools
import re

import numpy as np
import pytest

from photosite.circuits.multires_sensor import MultiresSensorParameters, plan
from photosite.errors import InputError
from photosite.schema import validate
from photosite.sensors.multires.readout import Readout
from photosite.sensors.schedule import Schedule


def edges(schedule, pin):
    numbers = [
        float(n) for n in re.findall(r"\d[\d.e-]*", schedule.source(pin, 1).partition("(")[2])
    ]
    corners = list(zip(numbers[::2], numbers[1::2], strict=True))
    return [
        (time, pin, bool(level))
        for (time, was), (_, level) in itertools.pairwise(corners)
        if level != was
    ]


def shorted(closed):
    """The runs of columns that these switches join."""
    return np.split(np.arange(len(closed)), np.flatnonzero(~closed[:-1]) + 1)


class IdealSensor:
    """Equal capacitors and perfect switches. A pixel falls from 1 V by its light, once exposed."""

    def __init__(self, light):
        cols = light.shape[1]
        self.light, self.pixels, self.pins = light, np.zeros(light.shape), {}
        self.bits = {name: np.ones(cols, bool) for name in ("join", "merge", "pointer")}
        self.banks = {name: np.full(cols, np.nan) for name in ("row", "reset", "signal")}

    def number(self, prefix):
        return sum(self.pins.get(f"{prefix}{bit}", False) << bit for bit in range(8))

    def step(self, pin, high):
        self.pins[pin] = high
        is_high, banks = self.pins.get, self.banks
        clocked = {"pattern_clock": ("join", "merge"), "pointer_clock": ("pointer",)}
        for name in clocked.get(pin, ()) if high else ():
            self.bits[name] = np.r_[is_high(f"{name}_data", False), self.bits[name][:-1]]
        if is_high("reset"):
            self.pixels[self.number("row")] = 1
        if is_high("sample") and is_high("select"):
            banks["row"] = self.pixels[self.number("row")].copy()
        for name in ("reset", "signal"):
            if is_high("clear"):
                banks[name][:] = 0.3
            for run in shorted(self.bits["join"] & is_high("join", False)):
                stores = run[self.bits["pointer"][run] & is_high(f"store_{name}", False)]
                mean = np.r_[banks["row"][run], banks[name][stores]].mean()
                banks["row"][run] = banks[name][stores] = mean
            for run in shorted(self.bits["merge"] & is_high("merge", False)):
                banks[name][run] = banks[name][run].mean()

    def play(self, schedule, pins):
        events = [edge for pin in pins for edge in edges(schedule, pin)]
        events += [(time - 1e-10, "", "expose") for time in schedule.times("frame")]
        events += [(time - 1e-10, "", "output") for time in schedule.times("output")]
        for _, pin, what in sorted(events, key=lambda event: event[0]):
            if what == "expose":
                self.pixels -= self.light
            elif what == "output":
                assert self.pins["scan"]
                yield (self.banks["reset"] - self.banks["signal"])[self.number("col")]
            else:
                self.step(pin, what)


@pytest.mark.parametrize(
    ("kernel", "corner", "size"),
    [
        ((1, 1), (0, 0), (0, 0)),
        ((2, 2), (0, 0), (0, 0)),
        ((2, 3), (1, 2), (0, 0)),
        ((3, 5), (2, 1), (7, 11)),
        ((1, 4), (8, 5), (1, 8)),
        ((9, 13), (0, 0), (0, 0)),
    ],
)
def test_pins_make_an_ideal_sensor_give_block_means(kernel, corner, size):
    p = MultiresSensorParameters(rows=9, cols=13).viewing(kernel, corner, size)
    light = np.random.default_rng(0).uniform(0, 1, (p.rows, p.cols))
    pins = [pin for pin, role in plan(p).pins.items() if role == "input"]
    found = list(IdealSensor(light).play(Readout(p).first_frame(), pins))

    (n, m), (top, left) = kernel, corner
    window = light[top : top + (size[0] or 9), left : left + (size[1] or 13)]
    means = [
        window[row : row + n, col : col + m].mean()
        for row in range(0, len(window) - n + 1, n)
        for col in range(0, window.shape[1] - m + 1, m)
    ]
    assert found == pytest.approx(np.array(means) * m / (m + 1))


@pytest.mark.parametrize("integration_time", [1e-5, 1e-2])
def test_every_row_has_the_same_exposure(integration_time):
    p = MultiresSensorParameters(rows=6, cols=6, integration_time=integration_time)
    view = Readout(p.viewing((3, 3)))
    schedule = view.first_frame()
    exposures = schedule.times("signal") - schedule.times("reset")[:6]
    assert exposures == pytest.approx(np.full(6, view.exposure), rel=1e-6)


def test_default_rates_reach_the_papers():
    p = MultiresSensorParameters()
    assert 1 / Readout(p).frame_time >= 30
    assert 1 / Readout(p.viewing((2, 2))).frame_time >= 119.7


def test_the_view_leaves_the_netlist_alone():
    p = MultiresSensorParameters(rows=4, cols=6)
    assert plan(p.viewing((2, 3), (1, 1), (2, 3))).circuit() == plan(p).circuit()


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"kernel_rows": 3, "kernel_cols": 2}, "kernel_rows: 3 is more than kernel_cols"),
        ({"window_top": 128}, "window_top: 128 is outside the array"),
        ({"window_left": 100, "window_cols": 29}, "Allowed: 0 to 28"),
        ({"window_cols": 3, "kernel_cols": 4}, "kernel_cols: 4 is more than the window"),
        ({"control_supply": 3.3}, "Allowed: up to 1.8 V"),
    ],
)
def test_impossible_parameters_are_refused(values, message):
    with pytest.raises(InputError, match=message):
        validate(MultiresSensorParameters, values, "design")


def test_a_diagram_starts_from_the_levels_that_it_finds():
    schedule = Schedule()
    schedule.set("a", True)
    schedule.wait(2)
    schedule.set("a", False)
    (lane,) = schedule.diagram("Timing", ["a"], 1, 4).series
    assert (lane.x, lane.y) == ([0, 1, 1, 3], [1, 1, 0, 0])
