"""From light to photocurrent. Wavelengths are micrometres and areas square micrometres.

SKY130 gives no optical data, so the quantum efficiency is the process settings' assumption.
"""

import numpy as np
from scipy import constants

from photosite.pdk.settings import Optics

PEAK_EFFICACY = 683.0
"""Lumens per watt at 0.555 µm, by the definition of the candela."""
# The CIE 1924 photopic luminous efficiency.
_EYE_RESPONSE = {
    0.40: 0.000396, 0.41: 0.00121, 0.42: 0.004, 0.43: 0.0116, 0.44: 0.023, 0.45: 0.038,
    0.46: 0.06, 0.47: 0.09098, 0.48: 0.13902, 0.49: 0.20802, 0.50: 0.323, 0.51: 0.503,
    0.52: 0.71, 0.53: 0.862, 0.54: 0.954, 0.55: 0.99495, 0.555: 1.0, 0.56: 0.995, 0.57: 0.952,
    0.58: 0.87, 0.59: 0.757, 0.60: 0.631, 0.61: 0.503, 0.62: 0.381, 0.63: 0.265, 0.64: 0.175,
    0.65: 0.107, 0.66: 0.061, 0.67: 0.032, 0.68: 0.017, 0.69: 0.00821, 0.70: 0.004102,
}  # fmt: skip


def luminous_efficacy(wavelength: float) -> float:
    """The lux that 1 W/m² of this wavelength gives; 0 outside 0.4 to 0.7 µm."""
    known, response = list(_EYE_RESPONSE), np.log(list(_EYE_RESPONSE.values()))
    if not known[0] <= wavelength <= known[-1]:
        return 0.0
    return PEAK_EFFICACY * float(np.exp(np.interp(wavelength, known, response)))


def quantum_efficiency(optics: Optics, wavelength: float) -> float:
    """Electrons per photon on an open junction. Past either end, the curve keeps its last value."""
    return float(np.interp(wavelength, optics.wavelengths, optics.quantum_efficiency))


def photocurrent(irradiance: float, wavelength: float, area: float, efficiency: float) -> float:
    """Amperes from `irradiance` in W/m²: I = q η E A λ / (h c)."""
    photon_energy = constants.h * constants.c / (wavelength * constants.micro)
    photons = irradiance * area * constants.micro**2 / photon_energy
    return float(constants.e * efficiency * photons)
