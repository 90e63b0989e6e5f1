import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad

from flameprobe.physics import char, optics, planck, soot
from flameprobe.physics.constants import C2, SIGMA
from flameprobe.physics.two_colour import two_colour


@pytest.mark.parametrize(
    ("um", "nm", "expected"),
    [
        (0.5, 5, (1.75, 0.660, 0.0314, 0.03255, 7.751e-7, 0.03258)),
        (0.5, 80, (1.75, 0.660, 0.5027, 0.5208, 5.080e-2, 0.6169)),
        (1.1, 5, (1.93, 1.059, 0.0143, 0.01848, 5.640e-8, 0.01848)),
        (1.1, 80, (1.93, 1.059, 0.2285, 0.2957, 3.696e-3, 0.3145)),
    ],
)
def test_nochvais_cases(cli, um, nm, expected):
    got = cli("calc", "soot", "--diameter", f"{nm}nm", "--wavelength", f"{um}um", "--constants", "blokh", "--json").json
    small = got["rayleigh"]
    found = (got["n"], got["chi"], got["size_parameter"], small["q_abs"], small["q_sca"], got["mie"]["q_abs"])
    assert found == pytest.approx(expected, rel=2e-3)
    assert small["in_range"] == (nm == 5) == (not got["warnings"])


@pytest.mark.parametrize(
    ("index", "size", "extinction", "scattering"),
    [(1.5 - 1j, 0.055, 0.101491, 1.1e-5), (1.5 - 1j, 1, 2.336321, 0.6634538), (1.5 - 1j, 100, 2.097502, 1.283697)],
)
def test_wiscombes_cases(index, size, extinction, scattering):
    found = optics.mie(index, size)
    assert (sum(found), found.q_sca) == pytest.approx((extinction, scattering), abs=1e-6)


def test_phase_functions_are_normalised_and_a_small_particle_scatters_both_ways():
    cosine, weights = np.polynomial.legendre.leggauss(40)
    assert optics.mie_phase(1.75 - 0.66j, 2.0, cosine) @ weights == pytest.approx(2)
    assert optics.mie_phase(1.75 - 0.66j, 0.01, cosine) == pytest.approx(optics.rayleigh_phase(cosine), rel=1e-3)
    assert optics.rayleigh_phase(np.array([1.0, 0.0, -1.0])) == pytest.approx([1.5, 0.75, 1.5])


def test_changs_cubic_has_the_right_sign():
    assert -optics.CHANG.index(10e-6).imag == pytest.approx(1.964, abs=1e-3)


def test_dalzell_and_sarofims_constant_index_has_a_closed_planck_mean():
    constant = optics.tabulated("DS", np.array([1e-6]), np.array([1.57]), np.array([0.56]))
    mean = 3.832 * 6 * np.pi * 0.2595 * 1e-6 * 1800 / C2
    assert soot.planck_mean_per_m(1800.0, 1e-6, constant) == pytest.approx(mean, rel=1e-3)


@given(st.floats(800, 2600), st.floats(1e-9, 1e-4), st.sampled_from([optics.CHANG, optics.BLOKH]))
def test_six_bands_stand_for_the_spectrum(kelvin, loading_m, constants):
    weights, k = soot.bands(kelvin, constants)
    expected = soot.emissivity(kelvin, loading_m, 1.0, constants)
    assert weights @ -np.expm1(-k * loading_m) == pytest.approx(expected, rel=0.02)


@given(st.floats(1000, 2800), st.floats(1e-9, 5e-7))
def test_two_colours_invert_the_transfer_equation(kelvin, loading_m):
    bands = (0.65e-6, 1e-6)
    leaving = [planck.spectral_exitance(w, kelvin) * -np.expm1(-soot.absorption_per_m(w, loading_m)) for w in bands]
    assert two_colour(leaving, bands) == pytest.approx((kelvin, loading_m), rel=1e-6, abs=0)


def test_planck_integrates_to_stefan_and_gorbatovs_shares():
    total = quad(lambda x: planck.spectral_exitance(np.exp(x), 2000.0) * np.exp(x), -16, -4)[0]
    assert total == pytest.approx(SIGMA * 2000**4)
    shares = planck.share_between(0.5e-6, 6e-6, np.array([1500.0, 2000.0, 3000.0]))
    assert shares == pytest.approx([0.890, 0.945, 0.968], abs=6e-4)


@pytest.mark.parametrize(
    ("um", "fit", "mie"),
    [
        (0.5, 1.560, 1.45),
        (1, 1.206, 1.27),
        (2, 1.033, 1.07),
        (5, 0.8415, 0.885),
        (10, 0.7293, 0.799),
        (50, 0.6099, 0.700),
    ],
)
def test_gorbatovs_eqs_2_and_5(cli, um, fit, mie):
    record = cli("calc", "char", "--radius", f"{um}um", "--temperature", "2000K", "--emissivity", 0.8, "--json").json
    q = {name: power / (4 * np.pi * (um * 1e-6) ** 2 * SIGMA * 2000**4) for name, power in record["power_W"].items()}
    assert (q["surface"], q["fit"], q["mie"]) == pytest.approx((0.8, fit, mie), rel=2e-3)
    assert q["wien"] == pytest.approx(mie, rel=0.07)
    assert record["valid"] == {"surface": um == 50, "mie": True, "fresnel": um == 50, "wien": True, "fit": True}


def test_only_mie_holds_for_soot():
    assert [name for name, each in char.expressions(3e-8, 2000.0).items() if each.valid] == ["mie"]


def test_fresnel_is_mies_limit_and_overstates_small_tungsten():
    assert optics.mie(2 - 1j, 1e4).q_abs == pytest.approx(0.7556, abs=1e-4)
    assert optics.mie(2 - 1j, 1e5).q_abs == pytest.approx(0.7548, abs=1e-4)
    assert 0.4 / optics.mie(2 - 11j, 1.0).q_abs == pytest.approx(2.35, abs=0.01)


def test_a_clouds_k_adds_up_its_sizes():
    cloud = char.cloud([5e-6, 50e-6], [0.25, 0.75], 2000.0, 1300.0)
    expected = 3 / (4 * 1300) * (0.25 * 0.885 / 5e-6 + 0.75 * 0.700 / 50e-6)
    assert cloud.absorption_m2_per_kg == pytest.approx(expected, rel=2e-3)
    assert 0.55 < cloud.albedo < 0.7
