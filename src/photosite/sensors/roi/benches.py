"""The region-of-interest sensor's benches and limits."""

import math

import numpy as np

from photosite.circuits.roi_sensor import RoiSensorParameters
from photosite.limits import Limit
from photosite.results import Findings, Plot, Series, Table
from photosite.sensors import agreement, caveats, dark
from photosite.sensors.rig import pixel_net
from photosite.sensors.roi import isolation, timing, trials
from photosite.sensors.roi.check import BUNCH, ArrayRun
from photosite.sensors.roi.fit import LEAKING
from photosite.sensors.roi.power import Power
from photosite.sensors.roi.readout import Readout
from photosite.sensors.roi.study import CHECK_UNITS, Study
from photosite.sensors.roi.testbed import SensorSetup
from photosite.sensors.schedule import GAP
from photosite.sims.bench import Bench
from photosite.sims.benches.figures import Figures
from photosite.sims.benches.stimulus import series, trace

RESPONSE = Figures(
    "transistor",
    conversion_gain=("V/e-", "At the output, in the dark"),
    full_well=("e-", "The charge at which the slope has halved"),
    swing=("V", "The output for that charge"),
    settling_error=("%", "Of full scale, against an access four times as long"),
)
NOISE = Figures(
    "model",
    temporal_noise=("e-", "In the dark: kT/C of two resets, .noise of the path, and dark shot"),
    dynamic_range=("dB", "Full well over temporal noise"),
)
ISOLATION = Figures(
    "transistor",
    half_select_loss=("%", "Of half a well, lost to a frame's pulses on a pixel's row and column"),
)
POWER = Figures(
    "model",
    power=("W", "With every region in use, gated as designed. Without pads, addressing and CDS"),
    gated_power=("W", "With only the addressed column on"),
    ungated_power=("W", "With all columns on"),
)
PAPER_POWER, PAPER_RANGE, PLAIN_CLOCK = 3.6e-3, 54.0, 60 * 320 * 240


def _array(setup: SensorSetup) -> Findings:
    study = Study.of(setup)
    run = study.array
    slots = (run.readout.accesses.slots + 1).tolist()
    compared = Plot(
        title="The small array's output, slot by slot",
        x_label="Slot",
        x_unit="",
        y_label="Reference less signal",
        y_unit="V",
        series=[
            Series(label="Model", x=slots, y=run.modelled(study.fit.response).tolist()),
            Series(label="ngspice", x=slots, y=run.simulated.tolist(), style="points"),
        ],
        caption="The scan gives nothing for a marked pixel, since it does not reset it.",
    )
    return study.checked | Findings(plots=[_integrating(run), *_accesses(run), compared])


def _integrating(run: ArrayRun) -> Plot:
    (top, left), id_map = run.readout.corners[0], run.readout.id_map
    pixels = {"In the region": (top, left)}
    if not id_map[top, -1]:
        pixels["Same row"] = top, id_map.shape[1] - 1
    if not id_map[-1, left]:
        pixels["Same column"] = id_map.shape[0] - 1, left
    start = run.schedule.times("frame")[0]
    return Plot(
        title="A region is reset while its neighbours integrate",
        x_label="Time",
        x_unit="s",
        y_label="Photodiode",
        y_unit="V",
        series=[trace(x, run.waves, f"v({pixel_net(*at)})", start) for x, at in pixels.items()],
        caption="Two frames of the small array in ngspice. The first fills the map; in the second "
        f"the region is read {run.readout.p.region_reads} times. The small steps, as rows are "
        "selected and released, are coupling that takes no charge.",
    )


def _accesses(run: ArrayRun) -> list[Plot]:
    schedule, p = run.schedule, run.readout.p
    start = schedule.times("frame")[1] - GAP
    end = start + BUNCH * p.access_time + 2 * GAP
    caption = "The first slots of a frame: the scan, and then a row of the region."
    pins = ("row0", "col0", "col1", "region", "read", "reset")
    waves = Plot(
        title="Accesses in ngspice",
        x_label="Time",
        x_unit="s",
        y_label="Voltage",
        y_unit="V",
        series=[trace(x, run.waves, f"v({x})", start, end) for x in ("video", "out_c0", "out_c1")],
        caption="The same slots. A column settles only while it is addressed.",
    )
    return [schedule.diagram("Timing of the small array", pins, start, end, caption), waves]


def _response(setup: SensorSetup) -> Findings:
    fit = Study.of(setup).fit
    response, curve = fit.response, fit.response.output
    parts = fit.noise.in_the_dark(response, Readout(setup.parameters).frame_time)
    total = math.hypot(*parts.values())
    metrics = RESPONSE.measured(
        conversion_gain=response.gain,
        full_well=response.full_well,
        swing=response.white - response.black,
        settling_error=100 * fit.settling_error,
    )
    metrics |= NOISE.measured(
        temporal_noise=total,
        dynamic_range=20 * math.log10(response.full_well / total),
    )
    table = Table(
        title="Noise in the dark",
        columns=["Source", "RMS charge", "At the output"],
        units=["", "e-", "V"],
        rows=[[source, count, count * response.gain] for source, count in parts.items()],
    )
    plot = Plot(
        title="Response",
        x_label="Charge",
        x_unit="e-",
        y_label="Reference less signal",
        y_unit="V",
        series=[series("video", curve.x[::8], curve.y[::8])],
    )
    return Findings(metrics=metrics, tables=[table], plots=[plot])


def _half_select(setup: SensorSetup) -> Findings:
    fit = Study.of(setup).fit
    loss = isolation.half_select_loss(fit.bed, fit.response.full_well / 2)
    return Findings(metrics=ISOLATION.measured(half_select_loss=100 * abs(loss)))


def _busy(p: RoiSensorParameters) -> Readout:
    """With its regions along the diagonal."""
    shares = (np.arange(p.regions) + 0.5) / p.regions
    return Readout(p, tuple(Readout(p).around(x * p.rows, x * p.cols) for x in shares))


def _power(setup: SensorSetup) -> Findings:
    p, power = setup.parameters, Power(Study.of(setup).array)
    gated, ungated = (power.budget(_busy(p), gated=each) for each in (True, False))
    totals = sum(gated.values()), sum(ungated.values())
    table = Table(
        title="Power",
        columns=["Block", "With gating", "Without"],
        units=["", "W", "W"],
        rows=[[block, gated[block], ungated[block]] for block in gated],
        caption="The small array's simulated energy for each event, times the events of a full "
        f"frame. That of the logic is fitted to its accesses within {power.fit_error:.0%} RMS.",
    )
    metrics = POWER.measured(
        power=totals[0 if p.power_gating else 1], gated_power=totals[0], ungated_power=totals[1]
    )
    return Findings(metrics=metrics, tables=[table])


def _paper(setup: SensorSetup) -> Findings:
    p = setup.parameters
    found = (timing.rates(p) | _response(setup) | _power(setup)).metrics
    ours = {name: metric.value for name, metric in found.items()}
    rows: list[list[str | float]] = [
        ["Process", "SKY130", "0.35 µm"],
        ["Pixels", f"{p.cols} x {p.rows} at {p.pitch:g} µm", "320 x 240 at 7.5 µm"],
        ["Regions", "{} of {} x {}".format(p.regions, *p.region_shape), "7 of 5 x 5"],
        ["Video", f"{ours['video_rate']:.3g} fps", "30 fps"],
        ["Reads of a region", f"{ours['region_rate'] / 1e3:.3g} kfps", "1.1 kfps"],
        ["Pixel clock", f"{ours['pixel_clock'] / 1e6:.3g} MHz", "That of 60 fps, 4.61 MHz"],
        [
            "Dynamic range",
            f"{ours['dynamic_range']:.3g} dB over temporal noise",
            f"{PAPER_RANGE:g} dB",
        ],
        [
            "Power",
            f"{ours['power'] * 1e3:.3g} mW, without pads, addressing and CDS",
            f"{PAPER_POWER * 1e3:g} mW, of the whole chip",
        ],
        ["Supplies", f"{p.supply:g}, {p.control_supply:g} and 1.8 V", "3.3 V"],
    ]
    table = Table(
        title="Beside the paper",
        columns=["", "photosite", "Yamamoto and co-authors"],
        units=["", "", ""],
        rows=rows,
        caption="Theirs are measured on a chip, so the two powers are not like for like: our host "
        "makes every address, and samples and subtracts the two levels. Our noise leaves out that "
        "of the host, the supplies and the substrate.",
    )
    return Findings(tables=[table], notes=[*caveats.NOTES, caveats.NOT_EMVA])


def _exposure(setup: SensorSetup) -> dark.Exposure:
    fit, seconds = Study.of(setup).fit, Readout(setup.parameters).frame_time
    return dark.Exposure(fit.bed.rig, LEAKING, seconds, fit.response.full_well)


BENCHES: tuple[Bench[RoiSensorParameters], ...] = (
    Bench("paper", _paper, {}, in_sweeps=False),
    timing.BENCH,
    Bench("array", _array, CHECK_UNITS, in_sweeps=False),
    Bench("half_select", _half_select, ISOLATION.units, in_sweeps=False),
    Bench("response", _response, RESPONSE.units | NOISE.units),
    Bench("power", _power, POWER.units, in_sweeps=False),
    dark.bench(_exposure),
    *trials.BENCHES,
)
LIMITS = {
    "video_rate": Limit(min=30),
    "pixel_clock": Limit(max=PLAIN_CLOCK),
    **agreement.LIMITS,
    "wrong_decisions": Limit(max=0),
    "half_select_loss": Limit(max=0.1),
    "dynamic_range": Limit(min=PAPER_RANGE),
    "power": Limit(max=PAPER_POWER),
    "wrong_ids": Limit(max=0),
}
