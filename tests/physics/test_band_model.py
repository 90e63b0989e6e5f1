import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad

from flameprobe.physics import InputError, band_model, char, planck, soot, wsgg
from flameprobe.physics.constants import ATMOSPHERE_PA as ATM
from flameprobe.physics.constants import SIGMA
from flameprobe.physics.gas_model import MODELS, Composition, black_by_band_W_m2, char_m2_per_kg, gas_model, soot_per_m
from flameprobe.physics.ray import arriving_W_m2, emissivity

BANDS = gas_model("bands")
FLUE_GAS = Composition(0.085, 0.17)
EACH_MODEL = pytest.mark.parametrize("model", [gas_model(name) for name in MODELS], ids=MODELS)


@pytest.mark.parametrize(
    ("kelvin", "gas", "path_m", "expected"),
    [
        (1500.0, FLUE_GAS, 0.25, 0.1075),
        (1000.0, Composition(0.0, 0.3), 1.0, 0.2696),
        (2000.0, Composition(0.85, 0.08), 0.05, 0.0489),
        (1750.0, Composition(0.045, 0.09, 0.0, 15 * ATM), 0.25, 0.2923),
        (1400.0, Composition(0.22, 0.03, 0.22), 0.25, 0.1003),
    ],
)
def test_riviere_and_soufianis_full_tables(kelvin, gas, path_m, expected):
    assert emissivity(BANDS, kelvin, gas, path_m) == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize(("cold_m", "share"), [(0.0, 0.1527), (0.1002, 0.1086), (0.5043, 0.08518), (2.0035, 0.06508)])
def test_solovjovs_line_by_line_slab_of_hot_gas_behind_cold(cold_m, share):
    cosines = (np.arange(100) + 0.5) / 100
    lengths_m = np.array([cold_m, 0.5]) / cosines[:, None]
    rays = arriving_W_m2(BANDS, np.array([300.0, 2000.0]), Composition(0.1, 0.2), lengths_m).sum(axis=-1)
    assert 2 * np.mean(rays * cosines) / (SIGMA * 2000.0**4) == pytest.approx(share, rel=0.06)


def test_the_model_is_under_a_thousand_numbers():
    rows = band_model._COEFFICIENTS.read_text(encoding="utf-8").splitlines()[3:]
    assert 0 < sum(row.count(",") for row in rows) < 1000


@pytest.mark.parametrize("kelvin", [300.0, 1502.0, 2600.0])
def test_band_shares_are_plancks_integrals(kelvin):
    edges_m = zip(BANDS.short_m, BANDS.long_m, strict=True)
    expected = [quad(planck.spectral_exitance, *edges, args=(kelvin,))[0] / (SIGMA * kelvin**4) for edges in edges_m]
    assert BANDS.black_shares(kelvin, FLUE_GAS) == pytest.approx(expected, abs=1e-5)


@EACH_MODEL
def test_a_path_may_be_cut_anywhere_and_an_enclosure_at_one_temperature_is_black(model):
    cells_m, particles = np.array([0.01, 0.3, 0.0, 0.19]), 2e-7 * soot_per_m(model)
    cut = arriving_W_m2(model, 1700.0, FLUE_GAS, cells_m, 0.0, particles).sum()
    assert cut == pytest.approx(emissivity(model, 1700.0, FLUE_GAS, 0.5, particles) * SIGMA * 1700.0**4)
    wall = black_by_band_W_m2(model, 1700.0, FLUE_GAS)
    assert arriving_W_m2(model, 1700.0, FLUE_GAS, cells_m, wall, particles) == pytest.approx(wall)


@EACH_MODEL
@pytest.mark.parametrize("kelvin", [1000.0, 1600.0, 2400.0])
def test_particles_by_band_match_their_own_spectra(model, kelvin):
    clear = Composition(0.0, 0.0)
    found = emissivity(model, kelvin, clear, 0.5, 5e-7 * soot_per_m(model))
    assert found == pytest.approx(soot.emissivity(kelvin, 5e-7, 0.5), rel=0.015)
    per_mass = model.black_shares(kelvin, clear) @ char_m2_per_kg(model, [1e-6], [1.0], 1300.0)
    assert per_mass == pytest.approx(char.cloud([1e-6], [1.0], kelvin, 1300.0).absorption_m2_per_kg, rel=0.015)


def test_the_grey_gases_are_bordbars():
    found = emissivity(gas_model("wsgg"), np.array([900.0, 1800.0]), FLUE_GAS, 0.4)
    assert found == pytest.approx(wsgg.emissivity(np.array([900.0, 1800.0]), 0.085 * ATM, 0.17 * ATM, 0.4))


def test_a_gas_absorbs_a_cooler_sources_radiation_better_than_it_emits():
    assert emissivity(BANDS, 1800.0, FLUE_GAS, 1.0, source_K=900.0) > 1.5 * emissivity(BANDS, 1800.0, FLUE_GAS, 1.0)


@EACH_MODEL
@given(st.floats(1, 6000), st.floats(0, 1), st.floats(0, 1), st.floats(0, 1e3), st.floats(1e3, 1e7))
def test_any_gas_shares_out_all_radiation_and_darkens_with_the_path(model, kelvin, x_co2, water, path_m, pressure):
    gas = Composition(x_co2, (1 - x_co2) * water, (1 - x_co2) * (1 - water), pressure)
    shares = model.black_shares(kelvin, gas)
    assert shares.min() >= 0
    assert shares.sum() == pytest.approx(1)
    none, short, long = emissivity(model, kelvin, gas, path_m * np.array([0.0, 0.5, 1.0]))
    assert none == 0 <= short <= long + 1e-12
    assert long <= 1


def test_ranges_are_flagged():
    assert BANDS.in_range(np.array([299.0, 300.0, 2600.0, 2700.0]), FLUE_GAS, 1.0).tolist() == [0, 1, 1, 0]
    assert BANDS.in_range(1500.0, Composition(0.1, 0.1, 0.0, np.array([4e4, 2e6, 3e6])), 1.0).tolist() == [0, 1, 0]
    assert not BANDS.in_range(1500.0, FLUE_GAS, 200.0)
    with pytest.raises(InputError, match="bands, wsgg"):
        gas_model("radcal")
