import pytest

from photosite.design import load_design
from photosite.errors import InputError
from photosite.pdk.settings import Optics
from photosite.sims import optics

ELECTRON = 1.602177e-19


def test_one_lux_of_green_light_is_4091_photons_per_square_micrometre_and_second():
    irradiance = 1 / optics.luminous_efficacy(0.555)
    assert optics.photocurrent(irradiance, 0.555, 1, 1) / ELECTRON == pytest.approx(4091, abs=1)


def test_a_perfect_detector_gives_one_ampere_per_watt_at_1240_nm():
    square_metre = 1e12
    assert optics.photocurrent(1, 1.23984, square_metre, 1) == pytest.approx(1, rel=1e-5)


@pytest.mark.parametrize(
    ("wavelength", "lumens_per_watt"), [(0.555, 683), (0.532, 604), (0.6328, 161), (0.85, 0)]
)
def test_luminous_efficacy_of_common_lasers(wavelength, lumens_per_watt):
    assert optics.luminous_efficacy(wavelength) == pytest.approx(lumens_per_watt, rel=0.02)


def test_quantum_efficiency_is_interpolated_and_keeps_its_ends():
    curve = Optics(wavelengths=(0.5, 0.7), quantum_efficiency=(0.6, 0.2))
    found = [optics.quantum_efficiency(curve, wavelength) for wavelength in (0.4, 0.55, 0.9)]
    assert found == pytest.approx([0.6, 0.5, 0.2])


def test_lux_of_infrared_light_are_refused():
    with pytest.raises(InputError, match=r"illuminance.*irradiance instead"):
        load_design("pixel", {"wavelength": 0.85, "illuminance": "100 lx"})
