import json

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from flameprobe.physics import wsgg
from flameprobe.reduction import reduce

GAS = {"x_co2": 0.09, "x_h2o": 0.18, "gas_model": "wsgg"}
PRESSURES = (0.09 * 101325, 0.18 * 101325)


@pytest.fixture(scope="module")
def truth(known):
    return json.loads((known / "truth.json").read_text())


@pytest.mark.parametrize("name", ["gas-natural", "gas-oxyfuel", "gas-misstated", "gas-sooty"])
def test_radcal_traverses(known, truth, name):
    result, expected = reduce(known / f"{name}.csv"), truth[name]
    fit, soot = result.spectral, result.loading.soot_volume_fraction
    assert fit.emissivity.value == pytest.approx(expected["emissivity_250mm"], rel=0.02)
    assert (result.trusted, fit.fits, result.layer_method.plateau) == ("spectral", True, False)
    assert abs(soot.value - expected["soot_volume_fraction"]) < 2 * soot.u + 0.1 * soot.value  # RADCAL's own soot
    assert fit.cold_layer_m.value == pytest.approx(expected["boundary_layer_m"], rel=0.15)
    assert result.eq3.emissivity.value == pytest.approx(expected["emissivity_250mm"], rel=0.1)
    assert any("times the stated" in warning for warning in result.warnings) == (name == "gas-misstated")
    if not expected["soot_volume_fraction"]:
        assert 3.5 < fit.a_over_epsilon.value < 7.5
        assert result.layer_method.emissivity.value < 0.7 * expected["emissivity_250mm"]


def real_gas(grey, nose_m=0.0, target_K=300.0, reflectance=0.0):
    """Readings by an ODE solver, with cold layers of another shape than the fit assumes."""
    k = wsgg.absorption_per_m(*PRESSURES)

    def black(temperature_K):
        return grey.SIGMA * temperature_K**4 * wsgg.weights(temperature_K, *PRESSURES)

    def recovered(distance_m, thickness_m):
        return np.sin(np.pi / 2 * min(distance_m / thickness_m, 1)) if thickness_m else 1.0

    def change(s, radiation, probe_m):
        temperature_K = target_K + (1400 - target_K) * recovered(s, 0.1)
        return k * (black(300 + (temperature_K - 300) * recovered(probe_m - s, nose_m)) - radiation)

    start = (1 - reflectance) * black(target_K) + reflectance * black(1200.0)
    return [solve_ivp(change, (0, s), start, args=(s,), max_step=0.02).y[:, -1].sum() for s in grey.S_M]


@pytest.mark.parametrize(
    ("furnace", "stated"),
    [
        ({"nose_m": 0.03}, {"probe_layer_m": 0.03}),
        (
            {"target_K": 450.0, "reflectance": 0.05},
            {"target_temperature_K": 450.0, "target_reflectance": 0.05, "target_surroundings_K": 1200.0},
        ),
    ],
)
def test_a_stated_probe_layer_or_target_is_allowed_for_with_bordbars_gases(grey, furnace, stated):
    table = grey.table(q=real_gas(grey, **furnace), gas_K=1400.0)
    expected = wsgg.emissivity(1400.0, *PRESSURES, 0.25)
    result, ignored = reduce(table, conditions=GAS | stated), reduce(table, conditions=GAS)
    assert result.spectral.emissivity.value == pytest.approx(expected, rel=0.02)
    assert result.layers.values["spectral_path_emissivity"].value[11:] == pytest.approx(expected, rel=0.08)
    assert abs(ignored.spectral.emissivity.value / expected - 1) > 0.05 or ignored.spectral.solution.background_is_free


def test_a_model_that_does_not_fit_is_warned_of(grey):
    result = reduce(grey.table(k=lambda s: 0.3 + 3 * (s > 0.33)), conditions=GAS)
    assert not result.spectral.fits
    assert result.trusted != "spectral"
    assert any("does not fit" in warning for warning in result.warnings)


def test_soot_hides_the_gas_and_the_uncertainty_shows_it(known):
    clean, sooty = (reduce(known / f"gas-{name}.csv").spectral.gas_factor for name in ("natural", "sooty"))
    assert sooty.u / sooty.value > 1.5 * clean.u / clean.value


def test_monte_carlo_agrees_with_the_linear_budget(known):
    stated = {"u_temperature_K": 8.0, "u_gain": 0.02, "u_position_m": 1e-3, "u_composition": 0.05, "u_model": 0.0}
    result = reduce(known / "gas-natural.csv", conditions=stated, monte_carlo=400)
    assert result.monte_carlo["spectral_emissivity"].u == pytest.approx(result.spectral.emissivity.u, rel=0.1)


def test_eq_3_with_the_users_ratio(grey):
    result = reduce(grey.table(), boundary_layer_m=0.2, conditions={"a_over_epsilon": 5.0})
    first, second = result.traverse.q_W_m2[[10, 15]] / (grey.SIGMA * 1506**4)
    assert result.eq3.emissivity.value == pytest.approx((second - first) / (1 - 5 * first))
    assert (result.eq3.s_from_m, result.eq3.s_to_m, result.trusted) == (0.2, 0.45, "eq3")


def test_a_real_gas_without_composition_is_not_passed_off_as_grey(known, grey, truth):
    s_mm, q_kW, gas_K = np.loadtxt(known / "gas-natural.csv", delimiter=",", skiprows=1, usecols=(0, 1, 3)).T
    result = reduce(grey.table(s_m=s_mm / 1e3, q=q_kW * 1e3, gas_K=gas_K[0]))
    assert (result.trusted, result.spectral.composition_assumed) == ("spectral", True)
    assert result.emissivity.value == pytest.approx(truth["gas-natural"]["emissivity_250mm"], rel=0.02)
    assert not result.layer_method.plateau


def test_a_fuel_gives_the_composition(known, cli):
    record = cli("reduce", known / "grey-1506K.csv", "--json", "--fuel", "CH4", "--excess-air", "0%").json
    stated = reduce(known / "grey-1506K.csv", conditions={"x_co2": 1 / 10.52, "x_h2o": 2 / 10.52})
    assert record["references"]["hottel"]["emissivity"] == pytest.approx(
        stated.references["hottel"].emissivity, rel=0.01
    )
