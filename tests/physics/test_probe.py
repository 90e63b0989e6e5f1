import numpy as np
import pytest
from scipy.integrate import quad

from flameprobe.physics import planck
from flameprobe.physics.constants import SIGMA
from flameprobe.physics.gas_model import Composition, black_by_band_W_m2, gas_model
from flameprobe.physics.probe import ProbeOptics, near_nose, water_in_air
from flameprobe.physics.ray import arriving_W_m2
from flameprobe.physics.window import MATERIALS, window_from

MODEL = gas_model()
CLEAR, FLUE_GAS = Composition(0.0, 0.0), Composition(0.085, 0.17)


def reading(optics, kelvin, gas, length_m, wall_K=300.0):
    wall = black_by_band_W_m2(MODEL, wall_K, gas)
    return optics.reading_W_m2(MODEL, arriving_W_m2(MODEL, kelvin, gas, np.array([length_m]), wall, optics=optics))


@pytest.mark.parametrize("window", ["none", 4e-6, "1 um: 0.9, 5 um: 0.7, 7 um: 0", *MATERIALS])
def test_the_calibrating_black_body_and_the_probes_own_temperature_read_true(window):
    optics = ProbeOptics(window_from(window), air_path_m=0.7, calibration_K=1200.0, body_K=310.0)
    for kelvin in (1200.0, 310.0):
        assert reading(optics, 300.0, CLEAR, 0.0, kelvin) == pytest.approx(SIGMA * kelvin**4)


@pytest.mark.parametrize("name", MATERIALS)
def test_the_share_through_a_window_is_plancks_integral(name):
    def net(wavelength_m):
        black = planck.spectral_exitance(wavelength_m, 1100.0) - planck.spectral_exitance(wavelength_m, 300.0)
        return black * MATERIALS[name].transmittance(wavelength_m)

    passed = quad(net, 0.3e-6, 80e-6, points=[MATERIALS[name].cut_off_m], limit=200)[0]
    share = ProbeOptics(MATERIALS[name], calibration_K=1100.0).calibration_share(MODEL)
    assert share == pytest.approx(passed / (SIGMA * (1100.0**4 - 300.0**4)), rel=3e-3)


def test_variants_broadcast_and_a_stretched_window_has_another_cut_off():
    stretches, paths_m = np.array([1.0, 1.1]), np.array([0.0, 0.5])
    together = reading(ProbeOptics(window_from(5e-6), paths_m, window_stretch=stretches), 1500.0, FLUE_GAS, 0.3)
    apart = [
        reading(ProbeOptics(window_from(at), air), 1500.0, FLUE_GAS, 0.3) for at, air in ((5e-6, 0), (5.5e-6, 0.5))
    ]
    assert together == pytest.approx(apart)


def test_the_nose_recovers_over_its_layers():
    kelvin, furnace_gas = near_nose(np.array([0.0, 0.02, 0.03]), 1500.0, 300.0, 0.03, 0.02)
    assert kelvin[[0, 2]].tolist() == [300, 1500]
    assert 300 < kelvin[1] < 1500
    assert furnace_gas.tolist() == [0, 1, 1]
    assert near_nose(0.0, 1500.0, 300.0, 0.0, 0.0) == (1500, 1)


def test_saturated_air_has_the_steam_tables_vapour_pressure():
    assert water_in_air(1.0, np.array([293.15, 313.15])) * 101.325 == pytest.approx([2.339, 7.385], rel=2e-3)
