import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from flameprobe.physics import hottel, soot, thermocouple, wsgg
from flameprobe.physics.constants import ATMOSPHERE_PA as ATM
from flameprobe.physics.constants import SIGMA
from flameprobe.physics.gas import emissivities

AT = 98066.5


def test_hottel_is_within_3_percent_of_the_1968_papers_chart_reading():
    found = emissivities(1506.0, 0.0622 * AT, 0.1101 * AT, 0.25, AT)["hottel"]
    assert found.emissivity == pytest.approx(0.0765, rel=0.03)
    assert (found.method, found.in_range) == ("mixture correlation", True)


@pytest.mark.parametrize(
    ("kelvin", "atm", "co2", "h2o", "path_m", "read"),
    [(1200, 2, 0.10, 0.16, 3.0, 0.45), (800, 2, 0.6, 0.4, 0.2667, 0.369), (1273, 2, 0.3, 0.1, 1.2, 0.314)],
    ids=["Cengel 13.13", "Kreith 9.15", "Sachdeva 10.30"],
)
def test_the_chart_fit_gives_the_textbooks_readings(kelvin, atm, co2, h2o, path_m, read):
    found = emissivities(float(kelvin), co2 * ATM, h2o * ATM, path_m, atm * ATM)["hottel"]
    assert found.method == "chart fit"
    assert found.emissivity == pytest.approx(read, rel=0.1)


# HITEMP-2010 through BYU's radlib, at 1 atm: T, pL in atm m, CO2, and H2O at 10 %.
HITEMP = np.array(
    [(1000, 0.1, 0.1113, 0.1549), (1500, 0.1, 0.08905, 0.1065), (1500, 1, 0.1728, 0.3552), (2000, 1, 0.1281, 0.2838)]
)


@pytest.mark.parametrize(("model", "within"), [("hottel", 0.12), ("leckner", 0.12), ("wsgg", 0.26), ("bands", 0.08)])
def test_hitemp(model, within):
    kelvin, atm_m, co2, h2o = HITEMP.T
    assert emissivities(kelvin, 0.1 * ATM, 0.0, 10 * atm_m)[model].emissivity == pytest.approx(co2, rel=within)
    assert emissivities(kelvin, 0.0, 0.1 * ATM, 10 * atm_m)[model].emissivity == pytest.approx(h2o, rel=within)


@pytest.mark.parametrize(
    ("kelvin", "x_co2", "x_h2o", "second_m", "share"),
    [((1000, 1000), (0.4, 0.1), (0, 0), 0.9977, 0.1678), ((2000, 300), (0.1, 0.1), (0.2, 0.2), 0.5043, 0.08518 * 0.74)],
    ids=["two mixtures", "behind cold gas, where the model is known to be 26 % low"],
)
def test_transport_on_solovjovs_line_by_line_slabs(kelvin, x_co2, x_h2o, second_m, share):
    cosines, gas = (np.arange(100) + 0.5) / 100, (np.array(kelvin, float), np.array(x_co2) * ATM, np.array(x_h2o) * ATM)
    rays = [wsgg.transport_W_m2(np.array([0.5, second_m]) / cosine, *gas)[-1] for cosine in cosines]
    assert 2 * np.mean(rays * cosines) / (SIGMA * kelvin[0] ** 4) == pytest.approx(share, rel=0.03)


def test_transport_with_soot_multiplies_the_transmissivities_and_keeps_equilibrium():
    cells, gas = np.full(5, 0.1), (1700.0, 1e4, 2e4)
    passed = (1 - wsgg.emissivity(*gas, 0.5)) * (1 - soot.emissivity(1700.0, 1e-6, 0.5))
    black = SIGMA * 1700.0**4
    assert wsgg.transport_W_m2(cells, *gas, soot_volume_fraction=1e-6)[-1] == pytest.approx(black * (1 - passed), 3e-3)
    assert wsgg.transport_W_m2(cells, *gas, wall_K=1700.0, soot_volume_fraction=1e-6) == pytest.approx(black)


@pytest.mark.parametrize(
    ("state", "in_range"),
    [
        ((1500.0, 1e4, 2e4, 1.0), [True, True, True, True]),
        ((450.0, 1e4, 2e4, 1.0), [True, True, False, True]),
        ((3000.0, 1e4, 2e4, 1.0), [False, False, False, False]),
        ((1500.0, 1e4, 2e4, 1e-4), [False, False, False, True]),
        ((1500.0, 1e4, 2e4, 1.0, 2 * ATM), [True, True, False, True]),
        ((1500.0, 1e4, 2e4, 1.0, ATM, 100.0), [True, True, True, True]),
        ((1500.0, 1e4, 2e3, 1.0, ATM, 3e4), [False, False, False, True]),
    ],
)
def test_ranges_are_flagged(state, in_range):
    assert [bool(model.in_range) for model in emissivities(*state).values()] == in_range


@example(200.0, 0.5, 0.5, 298.0, 28e3)
@given(st.floats(200, 5000), st.floats(0, 0.5), st.floats(0, 0.5), st.floats(0, 1e3), st.floats(1e3, 1e7))
def test_any_gas_has_an_emissivity_from_0_to_1(kelvin, x_co2, x_h2o, path_m, pressure):
    for model in emissivities(kelvin, x_co2 * pressure, x_h2o * pressure, path_m, pressure).values():
        assert 0 <= model.emissivity <= 1


def test_no_model_leaves_0_to_1_at_the_corners_of_what_may_be_stated():
    kelvin, water, share, path_m, pressure = np.ix_(
        [200, 300, 450, 1000, 2000, 2400, 3000, 5000.0],
        [0, 0.005, 0.01, 0.2, 0.5, 0.7, 0.8, 0.9, 1.0],
        [0, 0.01, 1.0],
        [1e-5, 1, 30, 1e3],
        [1e3, 28e3, 1e5, 1e6, 1e7],
    )
    partial = share * pressure
    for name, model in emissivities(kelvin, (1 - water) * partial, water * partial, path_m, pressure).items():
        assert 0 <= model.emissivity.min() <= model.emissivity.max() <= 1, name
    assert wsgg.weights(kelvin, 1 - water, water).min() >= 0


def test_hottel_carries_the_scatter_that_was_measured_and_three_times_that_out_of_range():
    found = emissivities(np.array([1500.0, 3000.0]), 1e4, 2e4, 1.0)["hottel"]
    assert found.u / found.emissivity == pytest.approx([0.14, 3 * 0.23])


@given(st.floats(1000, 2000), st.floats(0, 1))
def test_emissivity_grows_with_the_path(kelvin, water):
    gas = (kelvin, (1 - water) * 3e4, water * 3e4, np.geomspace(0.04, 8, 30))
    assert all((np.diff(model(*gas)) > 0).all() for model in (wsgg.emissivity, hottel.mixture_emissivity))


@pytest.mark.parametrize(
    ("letter", "at_300_C", "at_1000_C"),
    [("B", 0.431, 4.834), ("S", 2.323, 9.587), ("R", 2.401, 10.506), ("K", 12.209, 41.276), ("N", 9.341, 36.256)],
)
def test_nist_its90_tables_and_the_cold_junction(letter, at_300_C, at_1000_C):
    assert thermocouple.emf_V(letter, 1273.15) * 1e3 == pytest.approx(at_1000_C, abs=5e-4)
    assert thermocouple.temperature_K(letter, (at_1000_C - at_300_C) / 1e3, 573.15) == pytest.approx(1273.15, abs=0.1)
