"""The multiresolution sensor's benches on the small array, and its schedule's rates."""

from photosite import images
from photosite.results import Findings, Pictures, Plot, Table
from photosite.sensors import agreement, converter, dark
from photosite.sensors.multires import readout
from photosite.sensors.multires.blocks import SensorSetup
from photosite.sensors.multires.camera import Camera
from photosite.sensors.multires.check import WATCHED, further_views, quick_views
from photosite.sensors.multires.fit import LEAKING
from photosite.sensors.multires.pyramid import kernels
from photosite.sensors.multires.readout import Readout
from photosite.sims.bench import Bench
from photosite.sims.benches.figures import Figures
from photosite.sims.benches.stimulus import series, trace

BLOCKS = Figures(
    "transistor",
    swing=("V", "Of a full-length column, from dark to where its slope has halved"),
    full_well=("e-", "The charge that gives that swing"),
    line_settling_error=("%", "Of the furthest pixel, against four times the sample time"),
)
RATES = Figures(
    "model",
    full_frame_rate=("Hz", "From the schedule, for all pixels"),
    half_frame_rate=("Hz", "From the schedule, for all pixels in blocks of 2 x 2"),
)
PAPER_RATES = {(128, 128, 1): 30.0, (128, 128, 2): 119.7}
"""Hertz, by rows, columns and kernel."""


def _array(setup: SensorSetup) -> Findings:
    camera = Camera.of(setup)
    small = camera.fit.blocks.p
    whole, *_, averaged = camera.checked([*further_views(small), *quick_views(small)])
    black = min(whole.simulated.min(), whole.modelled.min())
    shown = {"black": black, "white": whole.simulated.max()}
    pictures = Pictures(
        title="The small array, from light to output",
        panels=[
            images.panel("Light", whole.scene),
            images.panel("ngspice", whole.simulated, **shown),
            images.panel("Model", whole.modelled, **shown),
        ],
    )
    view, schedule = averaged.view, averaged.schedule
    start, end = schedule.times("frame")[0], schedule.times("output")[len(view.block_cols) - 1]
    vectors = [*(f"v({net})" for net in WATCHED), *camera.fit.blocks.saved(view.block_cols[:1])]
    plot = Plot(
        title=f"A row of {view.p.kernel_rows} x {view.p.kernel_cols} blocks in ngspice",
        x_label="Time",
        x_unit="s",
        y_label="Voltage",
        y_unit="V",
        series=[trace(each[2:-1], averaged.waves, each, start, end) for each in vectors],
        caption="Column 1's line and its three capacitors, and the outputs.",
    )
    return camera.agreement | Findings(plots=[plot], pictures=[pictures])


def _response(setup: SensorSetup) -> Findings:
    fit = Camera.of(setup).fit
    column = fit.column(fit.full_lines)
    well = column.signal.knee()
    metrics = BLOCKS.measured(
        swing=float(column.reference - column.signal(well)),
        full_well=well,
        line_settling_error=100 * fit.settling_error(fit.full_lines),
    )
    plot = Plot(
        title="Response of a column",
        x_label="Charge",
        x_unit="e-",
        y_label="Reset level minus signal level",
        y_unit="V",
        series=[series("Column", column.signal.x[::8], column.reference - column.signal.y[::8])],
    )
    return Findings(metrics=metrics, plots=[plot])


def _schedule(setup: SensorSetup) -> Findings:
    p = setup.parameters
    views = {side: Readout(p.viewing((side, side))) for side in kernels(p)}
    table = Table(
        title="Frame rate against resolution",
        columns=["Kernel", "Resolution", "photosite", "Paper"],
        units=["", "", "Hz", "Hz"],
        rows=[
            [
                f"{side} x {side}",
                f"{len(view.block_rows)} x {len(view.block_cols)}",
                1 / view.frame_time,
                PAPER_RATES.get((p.rows, p.cols, side), ""),
            ]
            for side, view in views.items()
        ],
        caption="Every row is still sampled, and wide blocks take longer to share their charge.",
    )
    metrics = RATES.measured(
        full_frame_rate=1 / views[1].frame_time, half_frame_rate=1 / views[2].frame_time
    )
    shown = Readout(p) if p.kernel_cols > 1 else views[2]
    own = Readout(p).findings().metrics
    return Findings(metrics=metrics | own, tables=[table], plots=shown.findings().plots)


def _exposure(setup: SensorSetup) -> dark.Exposure:
    camera, seconds = Camera.of(setup), Readout(setup.parameters).exposure
    return dark.Exposure(camera.fit.blocks.rig, LEAKING, seconds, camera.quiet.full_well)


DARK = dark.bench(_exposure)
CHECK_UNITS = agreement.FIGURES.units
ARRAY = Bench(
    "array",
    _array,
    CHECK_UNITS | converter.FIGURES.units,
    in_sweeps=False,
)
RESPONSE = Bench("response", _response, BLOCKS.units)
SCHEDULE = Bench("schedule", _schedule, RATES.units | readout.FIGURES.units, in_sweeps=False)
