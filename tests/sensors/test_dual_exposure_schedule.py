"""The dual-exposure schedule, against the paper's timing and what the circuit needs of it."""

import numpy as np
import pytest

import photosite
from photosite.circuits.dual_exposure_sensor import DualExposureSensorParameters
from photosite.errors import InputError
from photosite.sensors.dual_exposure.readout import Readout

CASES = [
    {},
    {"exposure_ratio": 10},
    {"exposure_ratio": 100},
    {"exposure_ratio": 17.3, "rows": 5, "cols": 2},
    {"exposure_ratio": 10, "rows": 9, "cols": 130},
    {"exposure_ratio": 10, "rows": 12, "cols": 6, "settling_time": 20e-6},
    {"rows": 3, "cols": 6, "row_time": 10e-6, "settling_time": 0.2e-6},
]


@pytest.fixture(scope="module", params=CASES, ids=str)
def frame(request):
    view = Readout(DualExposureSensorParameters(**request.param))
    return view, view.first_frame(view.p.rows, view.p.cols)


def edges(schedule, pin):
    """The times at which the pin rises, and falls."""
    (lane,) = schedule.diagram("", [pin], 0, schedule.now).series
    x, steps = np.array(lane.x[1:]), np.diff(lane.y)
    return x[steps > 0], x[steps < 0]


def level(schedule, pin, times):
    rises, falls = edges(schedule, pin)
    return np.searchsorted(rises, times) - np.searchsorted(falls, times)


def address(schedule, prefix, times):
    return sum(level(schedule, f"{prefix}{bit}", times) << bit for bit in range(10))


@pytest.mark.parametrize("ratio", [10, 32, 64, 100])
def test_the_papers_array_reaches_1000_frames_a_second(ratio):
    view = Readout(DualExposureSensorParameters(exposure_ratio=ratio))
    assert view.frame_time == pytest.approx(64 * 15.6e-6)
    assert view.long_exposure < view.frame_time < 1e-3
    assert view.short_exposure < view.row_time


def test_every_row_has_the_ratio_that_was_asked_for(frame):
    view, schedule = frame
    long = schedule.times("long_end") - schedule.times("start")
    short = schedule.times("short_end") - schedule.times("short_start")
    assert long == pytest.approx([view.long_exposure] * view.p.rows)
    assert long / short == pytest.approx([view.p.exposure_ratio] * view.p.rows)


def test_each_pulse_meets_its_own_row(frame):
    view, schedule = frame
    for event in ("start", "long_end", "short_end", "transferred", "emptied"):
        assert list(address(schedule, "row", schedule.times(event))) == list(range(view.p.rows))
    assert not level(schedule, "select", schedule.times("start")).any()
    assert not level(schedule, "spill", edges(schedule, "transfer")[0]).any()


def test_the_adcs_sample_each_value_before_the_next_row_replaces_it(frame):
    view, schedule = frame
    times, (rows, cols) = schedule.times("convert"), schedule.places("convert").T
    done = times + 2 * view.p.adc().slot_time
    replaced = np.append(edges(schedule, "take_first")[0][1:], np.inf)
    assert (schedule.times("rest")[rows] < times).all()
    assert (done <= replaced[rows] + 1e-12).all()
    assert (level(schedule, "odd", times) == cols % 2).all()
    assert (level(schedule, "odd", done) == cols % 2).all()


def test_each_code_and_flag_comes_out_once_while_it_is_steady(frame):
    view, schedule = frame
    everywhere = sorted(np.ndindex(view.p.rows, view.p.cols))
    for event in ("code", "flag"):
        times, places = schedule.times(event) - 1e-9, schedule.places(event)
        assert sorted(map(tuple, places)) == everywhere
        assert (address(schedule, "pair", times) == places[:, 1] // 2).all()
    times, (rows, cols) = schedule.times("flag") - 1e-9, schedule.places("flag").T
    cleared = np.append(edges(schedule, "clear")[0][1:], np.inf)
    assert ((schedule.times("decided")[rows] < times) & (times < cleared[rows])).all()
    assert (level(schedule, "odd", times) == cols % 2).all()
    # A conversion is 16 slots of two clock periods.
    ticks = edges(schedule, "adc_clk")[0]
    before = (np.searchsorted(ticks, schedule.times(e) - 1e-12) for e in ("convert", "code"))
    assert (np.diff(list(before), axis=0) == 32).all()


def test_one_exposure_never_spills():
    view = Readout(DualExposureSensorParameters(second_exposure=False))
    assert edges(view.one_row(), "spill")[0].size == 0


def test_an_odd_number_of_columns_is_refused():
    with pytest.raises(InputError, match=r"cols: 7 is odd.*6 or 8"):
        photosite.load_design("dual_exposure_sensor", {"cols": 7})
