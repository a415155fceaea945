"""The shape sensor's benches and limits, and its figures beside the paper's."""

import math
from collections.abc import Callable

import numpy as np

from photosite import images
from photosite.circuits.pixel import pixel_floorplan
from photosite.circuits.shape_sensor import ShapeSensorParameters
from photosite.limits import Limit
from photosite.results import Findings, Pictures, Plot, Table
from photosite.sensors import agreement, caveats, dark
from photosite.sensors.shape import decisions, modes, readout
from photosite.sensors.shape.camera import Camera
from photosite.sensors.shape.check import WATCHED
from photosite.sensors.shape.power import power_budget
from photosite.sensors.shape.testbed import SensorSetup, inner
from photosite.sims.bench import Bench
from photosite.sims.benches.figures import Figures
from photosite.sims.benches.stimulus import series, trace

RESPONSE = Figures(
    "transistor",
    swing=("V", "On video, from dark to where the slope has halved"),
    full_well=("e-", "The charge that gives that swing"),
    binarizer_threshold=("e-", "The charge above which a pixel is bright"),
)
NOISE = Figures(
    "model",
    temporal_noise=("e-", "In the dark: kT/C by formula, .noise of the followers, and dark shot"),
)
OPTICS = Figures(
    "assumed",
    sensitivity=("V/(lux s)", "On video, near the dark"),
    threshold_illuminance=("lux", "The light on a pixel above which it is bright"),
)
ARRAY = Figures(
    "transistor",
    states_unlike_rule=(
        "",
        "Pixels of the small array that differ from the ideal rule, in all steps",
    ),
)
POWER = Figures("model", power=("W", "For the costliest scene. Without pads and timing"))
LIMITS = {
    "fill_factor": Limit(min=0.153),
    "frame_rate": Limit(min=600),
    "power": Limit(max=3e-3),
    "wrong_decisions": Limit(max=0),
    "wrong_at_corners": Limit(max=0),
    "corner_margin": Limit(min=0.25),
    "mismatch_margin": Limit(min=0.25),
    "states_unlike_rule": Limit(max=0),
    **agreement.LIMITS,
}


def _optics(camera: Camera) -> dict[str, float]:
    p, model, per_lux = camera.p, camera.fit.model, camera.electrons_per_lux
    sensitivity = {"sensitivity": model.gain * per_lux / p.integration_time}
    return sensitivity | ({"threshold_illuminance": model.threshold / per_lux} if per_lux else {})


def _response(camera: Camera) -> Findings:
    model, noise, found = camera.fit.model, camera.fit.noise, camera.fit.response
    metrics = RESPONSE.measured(
        swing=model.swing,
        full_well=model.full_well,
        binarizer_threshold=model.threshold,
    )
    metrics |= NOISE.measured(
        temporal_noise=math.hypot(noise.reset, noise.read / model.gain, math.sqrt(noise.dark)),
    )
    curves = {"fd": found.fd, "video, first pixel": found.video[0], "video, last": found.video[-1]}
    plot = Plot(
        title="Response in the display mode",
        x_label="Charge",
        x_unit="e-",
        y_label="Voltage",
        y_unit="V",
        series=[series(label, found.electrons, volts) for label, volts in curves.items()],
    )
    metrics |= OPTICS.measured(**_optics(camera))
    blind = dict.fromkeys(OPTICS.units.keys() - metrics, "the assumed optics collect no light")
    return Findings(metrics=metrics, unmeasured=blind, plots=[plot])


def _array(camera: Camera) -> Findings:
    run, swing = camera.run, camera.fit.model.swing
    grey = zip(("ngspice", "Model"), run.displayed, strict=True)
    panels = [images.panel(label, frame, white=swing) for label, frame in grey]
    pictures = [Pictures(title="The small array in the display mode", panels=panels)]
    for each in run.steps:
        strips = [
            np.hstack(
                list(np.pad(states.astype(float), ((0, 0), (1, 1), (1, 1)), constant_values=0.2))
            )
            for states in (each.simulated, each.ideal)
        ]
        panels = [images.panel("ngspice, step by step", each.simulated)]
        panels += [images.panel("ngspice above the ideal rule", np.vstack(strips), gamma=False)]
        caption = f"The binarized scene, and then: {', '.join(each.rules)}."
        pictures.append(
            Pictures(title=f"The small array: {each.name}", caption=caption, panels=panels)
        )
    times = run.schedule.times
    start, end = times("exposed")[-1] - 2 * readout.TRANSFER_TIME, times("output")[-run.bed.p.cols]
    plot = Plot(
        title="A frame in the barycenter mode, in ngspice",
        x_label="Time",
        x_unit="s",
        y_label="Voltage",
        y_unit="V",
        series=[trace(net, run.waves, f"v({net})", start, end) for net in WATCHED],
        lanes=True,
        caption="One pixel from its zero through the transfer and the pulses, and the readout.",
    )
    unlike = sum(int((each.simulated != each.ideal).sum()) for each in run.steps)
    own = Findings(
        metrics=ARRAY.measured(states_unlike_rule=unlike), plots=[plot], pictures=pictures
    )
    return camera.agreement | own


def _summary(camera: Camera) -> Findings:
    p, parts = camera.p, power_budget(camera, decisions.all_votes(camera))
    total, fill = sum(parts.values()), pixel_floorplan(p.pixel()).area / p.pitch**2
    budget = Table(
        title=f"Power in the {p.mode} mode",
        columns=["Part", "Power"],
        units=["", "W"],
        rows=[[part, watts] for part, watts in (parts | {"Total": total}).items()],
        caption="Energies from ngspice, scaled to the full size. Every pixel is taken to have the "
        "costliest count of neighbours at every pulse.",
    )
    paper = Table(
        title="Beside the paper",
        columns=["Figure", "The information sensor", "photosite"],
        units=["", "", ""],
        rows=[
            ["Array", "56 x 48", f"{p.cols} x {p.rows}"],
            ["Pitch", "25 µm", f"{p.pitch:g} µm"],
            ["Fill", "15.3%", f"{fill:.1%}"],
            ["Supply", "3.3 V", f"3.3 V, and {p.control_supply:g} V for switches"],
            ["Frame rate", "600 Hz", f"{1 / camera.readout.frame.now:.0f} Hz"],
            ["Power", "3 mW", f"{1e3 * total:.2f} mW at most, without pads and timing"],
            ["Sensitivity", "1 V/(lux s)", f"{_optics(camera)['sensitivity']:.2f} V/(lux s)"],
        ],
    )
    own = Findings(
        metrics=POWER.measured(power=total),
        tables=[paper, budget],
        notes=[*caveats.NOTES, caveats.NOT_EMVA],
    )
    return camera.readout.findings() | own


def _exposure(setup: SensorSetup) -> dark.Exposure:
    camera, nets = Camera.of(setup), (inner("pd"), inner("fd"))
    return dark.Exposure(
        camera.bed.rig, nets, camera.p.integration_time, camera.fit.model.full_well
    )


def _bench(
    name: str, measure: Callable[[Camera], Findings], *figures: Figures, in_sweeps: bool = False
) -> Bench[ShapeSensorParameters]:
    """Benches of one run share a camera. Those that use its model show that model's error."""

    def on_camera(setup: SensorSetup) -> Findings:
        camera = Camera.of(setup)
        found = measure(camera)
        uses_model = measure in (modes.measure_modes, modes.measure_shapes)
        return found | camera.agreement if uses_model else found

    units = {metric: unit for each in figures for metric, unit in each.units.items()}
    return Bench(name, on_camera, units, in_sweeps=in_sweeps)


BENCHES = (
    _bench("summary", _summary, readout.FIGURES, POWER),
    _bench("response", _response, RESPONSE, NOISE, OPTICS, in_sweeps=True),
    _bench("decisions", decisions.measure_decisions, decisions.DECISIONS, in_sweeps=True),
    _bench("margins", decisions.measure_margins, decisions.MARGINS),
    dark.bench(_exposure),
    _bench("array", _array, ARRAY, agreement.FIGURES),
    _bench("modes", modes.measure_modes, modes.MODES, agreement.FIGURES),
    _bench("shapes", modes.measure_shapes, modes.SHAPES, agreement.FIGURES),
)
