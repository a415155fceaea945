"""One frame in the light that the parameters give: reset, integrate and read."""

from scipy import constants

from photosite.results import Findings, Plot
from photosite.sims import optics
from photosite.sims.bench import Bench
from photosite.sims.benches.figures import Figures
from photosite.sims.benches.pixel.fixture import (
    PixelSetup,
    control_levels,
    efficiency,
    photocurrent,
)
from photosite.sims.benches.pixel.frames import GAP, Frames
from photosite.sims.benches.stimulus import trace

FIGURES = Figures(
    "transistor", reset_level=("V", "The column's voltage when it reads a freshly reset pixel")
)
OPTICAL_FIGURES = Figures(
    "assumed",
    photocurrent=("A", "From the light, the area and the assumed quantum efficiency"),
    signal=("V", "Reset level minus exposed level at the column, in that light"),
)
HIGHEST_GATE_VOLTAGE = {1.8: 1.95, 3.3: 5.5}
"""What SKY130 rates the transistors of each supply for."""
TOPOLOGY_NOTES = {
    "4t": "SKY130 has no pinned photodiode. This 4T has a plain junction, which shares its charge "
    "with the floating diffusion, so it has neither the gain nor the low noise of a pinned pixel.",
    "photogate": "The photogate is a stock NMOS transistor with source and drain joined on pd, "
    "where the photocurrent enters. Its inversion charge and the transfer are simulated; deep "
    "depletion, surface dark current and charge moving along the gate are not.",
}


def measure(setup: PixelSetup) -> Findings:
    p = setup.parameters
    irradiance = p.irradiance
    if p.illuminance > 0:
        irradiance = p.illuminance / optics.luminous_efficacy(p.wavelength)
    current = photocurrent(setup, irradiance)
    frames = Frames(setup, [current * p.integration_time / constants.e] * 2)
    waves = setup.run(frames.deck("transient"))
    nodes = {net: f"v(xdut.{net})" for net in ("pd", p.sense_node)} | {"out": "v(out)"}
    pulsed = {net: f"v({net})" for net, (rest, on) in control_levels(setup).items() if rest != on}
    second = frames.read_starts[1]
    light = f"{p.illuminance:g} lux" if p.illuminance > 0 else f"{irradiance:g} W/m²"
    whole = Plot(
        title="Reset, integrate and read",
        x_label="Time",
        x_unit="s",
        y_label="Voltage",
        y_unit="V",
        series=[trace(net, waves, vector) for net, vector in nodes.items()],
        caption=f"Two frames in {light} of {p.wavelength * 1e3:g} nm light. The column rests at "
        "0 V between reads.",
    )
    read = Plot(
        title="The read in detail",
        x_label="Time",
        x_unit="s",
        y_label="Voltage",
        y_unit="V",
        series=[
            trace(net, waves, vector, second - GAP) for net, vector in (nodes | pulsed).items()
        ],
        caption=f"The exposed level is sampled at {(GAP + frames.read.level_at) * 1e6:.3g} µs and "
        f"the reset level at {(GAP + frames.read.reference_at) * 1e6:.3g} µs.",
    )
    metrics = FIGURES.measured(reset_level=frames.references(waves)[-1])
    metrics |= OPTICAL_FIGURES.measured(photocurrent=current, signal=frames.signals(waves)[-1])
    return Findings(metrics=metrics, plots=[whole, read], notes=_notes(setup))


def _notes(setup: PixelSetup) -> list[str]:
    p, wavelengths = setup.parameters, setup.process.optics.wavelengths
    notes = [
        "SKY130 gives no optical data. Light enters as a photocurrent, with an assumed "
        f"{efficiency(setup):.2f} electrons per photon at {p.wavelength * 1e3:g} nm."
    ]
    if not wavelengths[0] <= p.wavelength <= wavelengths[-1]:
        notes.append("The wavelength is off the quantum efficiency curve; its nearest end is used.")
    if p.topology in TOPOLOGY_NOTES:
        notes.append(TOPOLOGY_NOTES[p.topology])
    gate = max(level for _, level in control_levels(setup).values())
    rating = HIGHEST_GATE_VOLTAGE[p.supply]
    if p.reset_boost > 0:
        excess = f", above the {rating:g} V that it is rated for" if gate > rating else ""
        notes.append(f"The reset gate is driven to {gate:.3g} V{excess}.")
    return notes


BENCH = Bench("transient", measure, FIGURES.units | OPTICAL_FIGURES.units, in_sweeps=False)
