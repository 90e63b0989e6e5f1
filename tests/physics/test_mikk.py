import math

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import expn

from flameprobe.physics import enclosure, mikk
from flameprobe.physics.constants import SIGMA


@pytest.mark.parametrize(
    ("size", "expected"),
    [
        (0.1, (0.064232, 0.014936, 0.00014195, 1.17195, 1.01241)),
        (1, (0.471518, 0.142635, 0.0132413, 1.15176, 1.00595)),
        (5, (0.923234, 0.528659, 0.206724, 1.02386, 0.96870)),
        (20, (0.995000, 0.855779, 0.662563, 0.68497, 0.89837)),
    ],
)
def test_the_spheres_check_values(cli, size, expected):
    steep, mild = (cli("calc", "sphere", "--optical-diameter", size, "--kappa", k, "--json").json for k in (1, 0.5))
    found = [steep[key] for key in ("emissivity", "nu_1", "nu_2", "effective_over_mean_temperature")]
    assert [*found, mild["effective_over_mean_temperature"]] == pytest.approx(expected, rel=4e-5)


def test_eqs_23_30_and_32_as_printed_and_the_limits():
    d, kappa = 3.0, 0.7
    first = 8 / d**4 * (d**2 - d**3 / 3 - (4 - (4 + 4 * d + d**2) * math.exp(-d)))
    assert mikk.mu("sphere", 1, d) * mikk.emissivity("sphere", d) == pytest.approx(first)
    mean = 3 / 8 * (math.asin(kappa**0.5) / kappa**1.5 + (2 * kappa - 1) * (1 - kappa) ** 0.5 / kappa)
    assert mikk.parabolic_mean_K(kappa, 1.0) == pytest.approx(mean)
    ratio = [
        mikk.parabolic_sphere(size, 1.0, 1.0).temperature_K / mikk.parabolic_mean_K(1.0, 1.0) for size in (d, 1e-3)
    ]
    assert ratio[0] == pytest.approx(32 * mikk.nu("sphere", 2, d) ** 0.25 / (3 * math.pi * d**0.5))
    assert ratio[1] == pytest.approx(1.174, abs=5e-4)
    thick = [mikk.mu("sphere", n, 2e4) * 1e4**n for n in (1, 2, 3)]
    assert thick == pytest.approx([-4 / 3, 2, -16 / 5], rel=2e-3)


@pytest.mark.parametrize("size", [1e-3, 0.1, 3, 50, 1e3])
@pytest.mark.parametrize(("geometry", "wall"), [("sphere", 1.0), ("slab", 0.0)])
def test_every_order_agrees_with_quadrature(geometry, wall, size):
    for n in (0, 1, 2, 3, 6, 10):
        direct = mikk.direct_emission(geometry, size, lambda x, n=n: (x - wall) ** n / math.factorial(n))
        assert mikk.mu(geometry, n, size) == pytest.approx(direct, rel=1e-4, abs=0)


def test_the_series_along_a_ray():
    direct = quad(lambda s: math.exp(0.4 * s - s), 0, 2.5)[0] + 7 * math.exp(-2.5)
    assert mikk.ray_series([0.4**n for n in range(25)], 2.5, wall=7) == pytest.approx(direct)


def test_a_series_that_diverges_is_warned_of_and_replaced():
    good, bad = (mikk.parabolic_sphere(1.0, kappa, 1500.0, exponent=0.3, order=12) for kappa in (0.3, 0.9))
    assert (len(good.warnings), len(bad.warnings)) == (0, 1)
    assert abs(bad.series_W_m2 / bad.emission_W_m2 - 1) > 1
    assert 1500 * 0.1**0.3 < bad.temperature_K < 1500


def test_one_zone_is_the_limit_of_several_and_energy_is_conserved():
    emissivity, passed = 0.4, 0.6 * np.array([[0.25, 0.75], [0.25, 0.75]])  # zones of a sphere, 1 and 3 parts of it
    from_volume = np.full(2, emissivity * 2e5)
    alike = enclosure.zone_fluxes_W_m2(from_volume, passed, np.full(2, 700.0), np.full(2, 0.6))
    assert alike == pytest.approx((2e5 - SIGMA * 700**4) / (1 / 0.4 + 1 / 0.6 - 1))
    assert alike == pytest.approx(float(enclosure.net_flux_W_m2(2e5, emissivity, 700.0, 0.6)))
    clear = enclosure.zone_fluxes_W_m2(np.zeros(2), 1 - np.eye(2), np.array([1000.0, 500.0]), np.array([0.8, 0.3]))
    assert clear == pytest.approx(np.array([-1, 1]) * SIGMA * (1000**4 - 500**4) / (1 / 0.8 + 1 / 0.3 - 1))


def test_the_slabs_flux_is_that_of_the_exponential_integral(cli):
    flags = ("--optical-thickness", 2, "--near-temperature", "1000K", "--far-temperature", "1800K")
    record = cli("calc", "slab", *flags, "--wall-temperature", "0K", "--far-wall-temperature", "0K", "--json").json
    direct = quad(lambda t: 2 * expn(2, t) * SIGMA * (1000 + 400 * t) ** 4, 0, 2)[0]
    assert record["net_flux_W_m2"] == pytest.approx(direct)


def test_a_profile_across_a_sphere_gives_mikks_closed_form():
    edges = np.linspace(-1, 1, 401)
    kelvin = 1800 * np.sqrt(1 - 0.5 * ((edges[1:] + edges[:-1]) / 2) ** 2)
    found = enclosure.profile_radiation("sphere", edges, np.full(400, 2.5), SIGMA * kelvin**4)
    assert found == pytest.approx((0.923234, 0.923234 * mikk.parabolic_sphere(5, 0.5, 1800).emission_W_m2), rel=2e-3)
    assert enclosure.volume_mean("sphere", edges, kelvin) == pytest.approx(mikk.parabolic_mean_K(0.5, 1800), rel=1e-3)
