"""From the light on a sensor to electrons in its pixels."""

from dataclasses import dataclass
from typing import Any

from scipy import constants

from photosite.sims import optics
from photosite.sims.bench import Setup


@dataclass(frozen=True)
class Illumination:
    photons: float
    """Each second on a whole pixel, where the scene is white."""
    efficiency: float
    """Electrons for each of those photons: the assumed quantum efficiency times the fill."""

    @classmethod
    def of(cls, setup: Setup[Any], diode_area: float) -> "Illumination":
        """For a sensor whose diode has this many square micrometres."""
        p = setup.parameters
        irradiance = p.illuminance / optics.luminous_efficacy(p.wavelength)
        photons = optics.photocurrent(irradiance, p.wavelength, p.pitch**2, 1) / constants.e
        collected = optics.quantum_efficiency(setup.process.optics, p.wavelength)
        return cls(photons, collected * diode_area / p.pitch**2)

    @property
    def electrons(self) -> float:
        """Collected each second, where the scene is white."""
        return self.photons * self.efficiency
