"""What surrounds the pixel in every bench: its supply, control levels, column and light."""

from photosite.circuits.pixel import PixelParameters, column_load, pixel_floorplan
from photosite.sims import optics
from photosite.sims.bench import Setup
from photosite.sims.benches.stimulus import dc

PixelSetup = Setup[PixelParameters]

# The default gmin leaks ten thousand times the dark current, and the default chgtol is the
# charge of a full well.
TOLERANCES = ".option method=gear gmin=1e-20 abstol=1e-15 reltol=2e-4 chgtol=1e-16"
PHOTOGATE_BARRIER = 0.5
"""A photogate's transfer gate rests at this share of the supply."""


def supply(setup: PixelSetup) -> float:
    return setup.parameters.supply * setup.conditions.supply_scale


def control_levels(setup: PixelSetup) -> dict[str, tuple[float, float]]:
    """The resting and the active level of each control."""
    high = supply(setup)
    boosted = (0.0, high + setup.parameters.reset_boost)
    levels = {"select": (0.0, high), "reset": boosted, "column_reset": boosted, "transfer": boosted}
    if setup.parameters.topology == "3t_gated_reset":
        levels["select"] = boosted
    if setup.parameters.topology == "photogate":
        barrier = PHOTOGATE_BARRIER * high
        levels |= {"transfer": (barrier, barrier), "photogate": (high, 0.0)}
    return {net: pair for net, pair in levels.items() if net in setup.circuit.ports}


def held_controls(setup: PixelSetup, *active: str) -> list[str]:
    """Steady sources on the controls: at rest, but for those named."""
    return [dc(net, pair[net in active]) for net, pair in control_levels(setup).items()]


def columns(setup: PixelSetup, outputs: dict[str, str]) -> list[str]:
    """The supply, and for each instance name a pixel on a loaded column of the given net."""
    p = setup.parameters
    lines = [
        column_load(p).spice("column_load"),
        TOLERANCES,
        dc("vdd", supply(setup)),
        f"ibias 0 bias {len(outputs) * p.load_current:.9g}",
    ]
    for name, net in outputs.items():
        lines += [
            setup.instance(name, {"out": net}),
            f"xload_{name} {net} bias 0 column_load",
            f"c{net} {net} 0 {p.column_capacitance:.9g}",
        ]
    return lines


def efficiency(setup: PixelSetup) -> float:
    """Electrons collected per photon on the light-sensitive area."""
    assumed = setup.process.optics
    passed = assumed.photogate_transmission if setup.parameters.topology == "photogate" else 1.0
    return passed * optics.quantum_efficiency(assumed, setup.parameters.wavelength)


def photocurrent(setup: PixelSetup, irradiance: float) -> float:
    """Amperes from `irradiance` in W/m²."""
    p = setup.parameters
    return optics.photocurrent(irradiance, p.wavelength, pixel_floorplan(p).area, efficiency(setup))
