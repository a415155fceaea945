"""The schedule's rates, and its order against the paper's example."""

import numpy as np

from photosite.circuits.roi_sensor import RoiSensorParameters
from photosite.results import Findings, Table
from photosite.sensors.roi.readout import Readout
from photosite.sensors.roi.testbed import SensorSetup
from photosite.sims.bench import Bench
from photosite.sims.benches.figures import Figures

RATES = Figures(
    "model",
    video_rate=("Hz", "From the schedule: whole frames"),
    reads_per_frame=("", "From the schedule: of each region"),
    region_rate=("Hz", "From the schedule: reads of each region"),
    pixel_clock=("Hz", "From the schedule: slots"),
)
ORDER = Figures("model", slots_unlike_paper=("", "Of the 60 in the paper's 6 x 6 example"))
PAPER_SCAN = np.add.outer(np.arange(0, 60, 10), [1, 2, 3, 6, 7, 8])
PAPER_REGIONS = {
    (2, 1): 4, (2, 2): 5, (3, 1): 9, (3, 2): 10, (3, 4): 14, (3, 5): 15, (4, 4): 19, (4, 5): 20,
}  # fmt: skip
PAPER_REPEATS = (0, 20, 40)
"""The paper's figure 2, with slots from 1: each pixel's in the scan, and first in its region."""


def rates(p: RoiSensorParameters) -> Findings:
    readout = Readout(p)
    reads = len(readout.region_slots)
    metrics = RATES.measured(
        video_rate=round(1 / readout.frame_time, 9),
        reads_per_frame=reads,
        region_rate=reads / readout.frame_time,
        pixel_clock=1 / readout.slot_time,
    )
    if readout.slot_time > p.access_time:
        return Findings(metrics=metrics)
    note = f"A frame's {readout.slots:,} slots are as short as `access_time`, which sets its rate."
    return Findings(metrics=metrics, notes=[note])


def _measure(setup: SensorSetup) -> Findings:
    example = RoiSensorParameters(rows=6, cols=6, regions=2, region_size=2, region_reads=3)
    ours = {
        (int(slot) + 1, int(row), int(col), bool(in_region))
        for slot, row, col, in_region in zip(
            *Readout(example, ((2, 1), (3, 4))).accesses, strict=True
        )
    }
    papers = {(int(slot), *place, False) for place, slot in np.ndenumerate(PAPER_SCAN)}
    papers |= {(x + k, *place, True) for place, x in PAPER_REGIONS.items() for k in PAPER_REPEATS}

    def cell(row: int, col: int) -> str:
        own = sorted((in_region, slot) for slot, *at, in_region in ours if at == [row, col])
        scan, *reads = (str(slot) for _, slot in own)
        return f"{scan} ({', '.join(reads)})" if reads else scan

    table = Table(
        title="The schedule on the paper's 6 x 6 example",
        columns=["Row", *(f"Column {col + 1}" for col in range(example.cols))],
        units=[""] * (example.cols + 1),
        rows=[
            [str(row + 1), *(cell(row, col) for col in range(example.cols))]
            for row in range(example.rows)
        ],
        caption="Each pixel's slot in the scan and, in brackets, its slots in a region.",
    )
    order = Findings(metrics=ORDER.measured(slots_unlike_paper=len(papers - ours)), tables=[table])
    return rates(setup.parameters) | order


BENCH = Bench("schedule", _measure, RATES.units | ORDER.units, in_sweeps=False)
