"""The region-of-interest sensor's slots, against the paper and against counting."""

import numpy as np
import pytest

import photosite
from photosite.circuits.roi_sensor import RoiSensorParameters
from photosite.errors import InputError
from photosite.sensors.roi.readout import Readout

# The paper's figure 2: each pixel's slot in the scan, then its slots in a region.
FIGURE_2 = """
1   2           3           6   7            8
11  12          13          16  17           18
21  22,4,24,44  23,5,25,45  26  27           28
31  32,9,29,49  33,10,30,50 36  37,14,34,54  38,15,35,55
41  42          43          46  47,19,39,59  48,20,40,60
51  52          53          56  57           58
"""
EXAMPLE = RoiSensorParameters(rows=6, cols=6, regions=2, region_size=2, region_reads=3)


def test_the_pins_follow_the_papers_order_slot_for_slot():
    wanted = {}
    for row, line in enumerate(FIGURE_2.strip().splitlines()):
        for col, cell in enumerate(line.split()):
            for index, slot in enumerate(cell.split(",")):
                wanted[int(slot)] = [row, col, index > 0]
    readout = Readout(EXAMPLE, ((3, 4), (2, 1)))
    schedule = readout.power_up()
    start = schedule.now
    readout.frame(schedule)
    times = schedule.times("signal")[36:] - start
    pins = ["row0", "row1", "row2", "col0", "col1", "col2", "region"]
    lanes = schedule.diagram("", pins, start, schedule.now).series
    bits = np.array([np.interp(times, lane.x, lane.y) for lane in lanes]).T
    found = [[int(x[:3] @ [1, 2, 4]), int(x[3:6] @ [1, 2, 4]), bool(x[6])] for x in bits]
    assert found == [wanted[slot] for slot in range(1, 61)]
    assert list(times // (1 / 30 / 60)) == list(range(60))


def test_at_full_size_seven_regions_are_read_36_times_within_a_plain_sensors_clock():
    readout = Readout(RoiSensorParameters(), tuple((30 * k, 45 * k) for k in range(7)))
    slots, rows, cols, in_region = readout.accesses
    assert list(slots) == list(range(320 * 240 + 36 * 7 * 25))
    assert readout.frame_time == pytest.approx(1 / 30)
    assert 1 / readout.slot_time <= 60 * 320 * 240
    assert list((rows * 320 + cols)[~in_region]) == list(range(320 * 240))
    reads = np.zeros((240, 320))
    np.add.at(reads, (rows[in_region], cols[in_region]), 1)
    assert (reads == 36 * readout.id_map).all() and readout.id_map.sum() == 175
    spacing = np.diff(readout.starts(readout.used_slots), axis=0)
    assert spacing == pytest.approx(1 / 1080, abs=readout.slot_time)


def test_regions_stay_inside_and_shared_pixels_are_read_once():
    empty = Readout(RoiSensorParameters(rows=20, cols=30))
    corners = empty.around(0, 29), empty.around(10, 10), empty.around(11.2, 12.4)
    assert corners == ((0, 25), (8, 8), (9, 10))
    rows, cols = Readout(empty.p, corners).marked
    assert len(rows) == len(set(zip(rows, cols, strict=True))) == 3 * 25 - 4 * 3
    assert Readout(RoiSensorParameters(rows=2, cols=3)).around(1, 1) == (0, 0)


def test_too_many_slots_lower_the_frame_rate():
    readout = Readout(RoiSensorParameters(rows=480, cols=640))
    assert readout.frame_time == pytest.approx((480 * 640 + 6300) * 380e-9)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"control_supply": 3.3}, "control_supply: 3.3 V cannot reset.*Allowed"),
        ({"beacons": [{"row": 1, "col": 1, "id": 256}]}, "beacons.0.id.*0 to 255"),
        ({"beacons": [{"row": 1, "col": 1}]}, "beacons.0.id"),
        ({"beacons": [{"row": 1, "col": 1, "id": 1, "phas": 0}]}, "Did you mean 'phase'"),
    ],
)
def test_bad_parameters_are_refused(overrides, message):
    with pytest.raises(InputError, match=message):
        photosite.load_design("roi_sensor", overrides)
