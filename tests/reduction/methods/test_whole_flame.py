"""The whole-flame fit and the wall flux, against closed forms, RADCAL and a second integration of the ray."""

import json
import tracemalloc

import numpy as np
import pytest
from scipy.special import expn

from flameprobe.physics import enclosure, ray, soot
from flameprobe.physics.constants import SIGMA
from flameprobe.physics.gas_model import Composition, black_by_band_W_m2, gas_model, soot_per_m
from flameprobe.physics.planck import spectral_exitance
from flameprobe.physics.probe import near_nose
from flameprobe.reduction import reduce
from flameprobe.reduction.campaign.maps import field_map
from flameprobe.reduction.methods.flame.along_ray import curve_through
from flameprobe.reduction.methods.flame.cells import Bands, Contents
from flameprobe.reduction.methods.flame.transfer import Sightlines, Transfer
from flameprobe.runfile.conditions import merge_conditions

MODEL, GAS = gas_model(), Composition(0.09, 0.16)
S_M = np.linspace(0.04, 0.72, 18)
COLD = {"boundary_layer_m": 0.05}


def gas_K(s):
    return 1200 + 600 * np.exp(-(((s - 0.36) / 0.13) ** 2))


def soot_at(s):
    return 6e-7 * np.exp(-(((s - 0.32) / 0.09) ** 2))


def with_cold_layer(s):
    return 300 + (gas_K(s) - 300) * np.sin(np.pi / 2 * np.clip(s / 0.05, 0, 1))


def readings(s_m=S_M, soot_at=soot_at, swing=0.0, conditions=None):
    """By the plain transfer equation in 80 cells a ray. `swing` makes every other cell hotter, and the rest cooler."""
    probe = merge_conditions(conditions or {}, where="test")
    edges = s_m[:, None] * (1 - np.cos(np.linspace(0, np.pi, 81))) / 2
    from_probe = (edges[:, 1:] + edges[:, :-1]) / 2
    s = s_m[:, None] - from_probe
    kelvin, _ = near_nose(from_probe, with_cold_layer(s), 300.0, probe.probe_layer_m, 0.0)
    target, optics = black_by_band_W_m2(MODEL, 300.0, GAS), probe.probe_optics()
    particles = soot_at(s)[..., None] * soot_per_m(MODEL)
    looks = [kelvin * (1 + sign * swing * (-1) ** np.arange(80)) for sign in ((1, -1) if swing else (1,))]
    arriving = [ray.arriving_W_m2(MODEL, look, GAS, np.diff(edges), target, particles, optics) for look in looks]
    return optics.reading_W_m2(MODEL, np.mean(arriving, axis=0))


def narrow_bands(gain=1.0):
    s, columns = np.linspace(0, S_M[-1], 721), {}
    middles = (s[1:] + s[:-1]) / 2
    for wavelength_m in (650e-9, 1000e-9):
        depth = np.append(0, np.cumsum(soot.absorption_per_m(wavelength_m, soot_at(middles)) * np.diff(s)))
        emitted = np.cumsum(spectral_exitance(wavelength_m, with_cold_layer(middles)) * np.diff(np.exp(depth)))
        band = gain * np.interp(S_M, s, np.exp(-depth) * np.append(0, emitted)) / 1e6
        name = f"q_{wavelength_m * 1e9:.0f}nm (W/m2/um)"
        columns |= {name: band, f"u_{name}": 0.003 * band + 0.001 * band.max()}
    return columns


def table(grey, q, s_m=S_M, columns=(), listed=1.0, **more):
    gas = {"x_CO2": listed * GAS.x_co2, "x_H2O": listed * GAS.x_h2o}
    return grey.table(s_m=s_m, q=q, gas_K=gas_K, columns=gas | dict(columns), **more)


def true_emissivity(layers, soot_at=soot_at):
    s = layers.middle_m
    return ray.emissivity(MODEL, gas_K(s), GAS, 0.25, soot_at(s)[:, None] * soot_per_m(MODEL))


def errors(result, **truth):
    """Of the layers beyond the cold one: relative, and in uncertainties."""
    found, true = result.layers.values["spectral_path_emissivity"], true_emissivity(result.layers, **truth)
    return np.abs(found.value / true - 1)[1:], np.abs((found.value - true) / found.u)[1:]


@pytest.fixture(scope="module")
def q():
    return readings()


@pytest.mark.parametrize("name", ["gas-flame-d", "gas-flame-dlr", "soot-flame"])
def test_every_layer_of_radcals_flames_has_a_value_that_its_band_covers(known, name):
    truth = json.loads((known / "truth.json").read_text())[name]["layers"]
    record = reduce(known / f"{name}.csv").to_json()
    found, u, soot, u_soot = (
        np.array([layer[key][part] for layer in record["layers"]])
        for key in ("spectral_emissivity", "soot_volume_fraction")
        for part in ("value", "u")
    )
    true, true_soot, scored = (
        np.array([x[key] for x in truth]) for key in ("emissivity", "soot_volume_fraction", "scored")
    )
    assert np.median(np.abs(found / true - 1)[scored]) < 0.03
    assert (np.abs(found - true) < 3 * u).all()
    assert (soot >= 0).all()
    assert (np.abs(soot - true_soot) < 2 * u_soot).all()
    if true_soot.any():
        assert np.median(np.abs(soot / true_soot - 1)[scored]) < 0.1
    assert all(layer["resolution_m"] >= layer["s_to_m"] - layer["s_from_m"] - 1e-9 for layer in record["layers"])
    assert record["flame"]["gas_factor"]["value"] == pytest.approx(1.15, abs=0.1)  # RADCAL is the brighter model


def test_layers_that_the_readings_cannot_see_are_marked(known):
    layers = reduce(known / "gas-flame-dlr.csv").layers
    kelvin, smoothed = layers.values["temperature_K"].value, layers.flags["smoothed"]
    assert smoothed[:4].all()  # room air before a target that is just as warm
    assert not smoothed[kelvin > 800].any()
    assert layers.resolution_m[kelvin > 1500].max() < layers.resolution_m[:4].min()


def test_a_wrong_gas_analysis_is_found_and_the_layers_follow_the_readings(grey, q):
    result = reduce(table(grey, q, listed=0.5), **COLD)
    assert np.median(errors(result)[0]) < 0.03
    assert result.findings["flame"].gas_factor.value == pytest.approx(2.1, rel=0.15)
    assert any("times the stated CO₂ and H₂O" in warning for warning in result.warnings)


def test_narrow_bands_sharpen_the_soot_unless_they_contradict_the_radiometer(grey, q):
    alone, both, spoilt = (
        reduce(table(grey, q, columns=columns, noise=0.01), **COLD)
        for columns in ({}, narrow_bands(), narrow_bands(gain=np.linspace(0.2, 5, 18)[::-1]))
    )
    soot_of = [result.layers.values["soot_volume_fraction"] for result in (alone, both, spoilt)]
    assert soot_of[1].value[5:10] == pytest.approx(soot_at(both.layers.middle_m[5:10]), rel=0.08)
    assert soot_of[1].u[8:13].sum() < 0.8 * soot_of[0].u[8:13].sum()
    assert [result.findings["flame"].narrow_bands_used for result in (alone, both, spoilt)] == [False, True, False]
    assert soot_of[2].value == pytest.approx(soot_of[0].value, abs=1e-8)
    assert any("contradict" in warning for warning in spoilt.warnings)


def test_the_stated_probe_is_allowed_for(grey):
    probe = {"probe_layer_m": 0.02, "probe_window": "sapphire", "air_path_m": 0.4, "calibration_K": 1400.0}
    path = table(grey, readings(soot_at=np.zeros_like, conditions=probe))
    relative, in_u = errors(reduce(path, conditions=probe, **COLD), soot_at=np.zeros_like)
    assert relative.max() < 0.04
    assert in_u.max() < 2
    assert np.median(errors(reduce(path, **COLD), soot_at=np.zeros_like)[0]) > 0.15


def test_fluctuations_are_allowed_for_and_their_share_is_given(grey, q):
    turbulent = readings(swing=0.12)
    path = table(grey, turbulent)
    steady, stated = reduce(path, **COLD), reduce(path, conditions={"temperature_rms": 0.12}, **COLD)
    assert errors(steady)[0][5:9].min() > 0.04
    assert errors(stated)[0].max() < 0.04
    assert stated.findings["flame"].fluctuations_add.value == pytest.approx(turbulent.max() / q.max() - 1, rel=0.15)
    assert steady.to_json()["flame"]["fluctuations_add"] is None


def test_a_bad_reading_is_named_and_unstated_scatter_widens_the_bands(grey, q):
    clean = reduce(table(grey, q), **COLD)
    spiked = reduce(table(grey, q * np.where(np.arange(18) == 8, 1.1, 1)), **COLD)
    assert spiked.findings["flame"].set_aside_m == pytest.approx([S_M[8]])
    assert errors(spiked)[0].max() < 0.04
    noisy = reduce(table(grey, q * (1 + 0.02 * np.random.default_rng(3).standard_normal(18))), **COLD)
    assert noisy.findings["flame"].noise_scale >= 4
    assert errors(noisy)[1].max() < 3
    assert clean.findings["flame"].noise_scale == 1
    assert not [warning for warning in clean.warnings if "whole-flame" in warning or "CO₂" in warning]


def test_readings_that_no_flame_gives_get_no_real_gas_values(grey, q):
    result = reduce(table(grey, 20 * q), **COLD)
    assert all(layer["spectral_emissivity"] is None for layer in result.to_json()["layers"])
    assert result.layers.flags["no-spectral"].all()
    assert not result.wall


def test_soot_that_is_stated_to_be_absent_is_not_put_down_to_the_gas(grey, q):
    assert reduce(table(grey, q), conditions={"particles": "none"}, **COLD).layers.flags["no-spectral"].all()


def test_a_grey_flame_with_a_stated_gas_is_called_grey(grey):
    result = reduce(table(grey, grey.q(S_M, k=0.8, gas_K=gas_K, layer_m=0.05)), **COLD)
    assert any("seems grey" in warning for warning in result.warnings)
    assert (result.trusted, result.to_json()["wall"]["medium"]) == ("layers", "grey gas")
    assert result.smooth.profile.values["k_per_m"].value[1:10] == pytest.approx(0.8, rel=0.05)


def test_two_thousand_positions_take_little_memory_and_average_their_noise(grey):
    s_m, coarse_m = np.linspace(0.02, 0.72, 2000), np.linspace(0.02, 0.72, 71)
    path = table(grey, curve_through(coarse_m, readings(coarse_m), s_m), s_m, noise=0.02)
    tracemalloc.start()
    result = reduce(path, **COLD)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    relative, in_u = (each[100:] for each in errors(result))
    assert peak < 150e6
    assert np.median(relative) < 0.02
    assert in_u.max() < 3


def test_derivatives_by_cell_agree_with_differences():
    kelvin, ones = np.array([900.0, 1700.0, 1300.0]), np.ones(3)
    bands, response = Bands(MODEL, soot_per_m(MODEL) * 5e-7), np.ones((len(MODEL.short_m), 1))
    lines = Sightlines(np.array([[2, 1, 0]]), np.array([[0.1, 0.15, 0.2]]))

    def optics(warmer=0.0, gas=0.0, load=0.0):
        return bands.optics(Contents(kelvin + warmer, GAS, ones + gas, 0.3 * ones + load, 0 * ones))

    transfer = Transfer(bands, optics(), lines)
    found = {
        "load": transfer.by_load(response),
        "gas": transfer.by_gas(response),
        "warmer": transfer.by_temperature(response, optics(warmer=1.0)),
    }
    for (name, by_cell), within in zip(found.items(), (1e-3, 0.12, 0.03), strict=True):
        nudged = [Transfer(bands, optics(**{name: 1e-4 * cell}), lines).arriving.sum() for cell in np.eye(3)]
        expected = (np.array(nudged) - transfer.arriving.sum()) / 1e-4
        assert by_cell.ravel() == pytest.approx(expected, abs=within * np.abs(expected).max())


def test_maps_use_the_fitted_emissivity_and_soot(grey, q):
    results = [reduce(table(grey, each), **COLD) for each in (q, readings(soot_at=np.zeros_like))]
    field = field_map(results, [0.0, 1.0])
    peak = np.abs(field.s_m - 0.32).argmin()
    assert field.fields["soot_volume_fraction"].value[[0, -1], peak] == pytest.approx([5.7e-7, 0], abs=3e-8)
    assert np.isfinite(field.fields["emissivity"].value[:, field.s_m > 0.09]).all()


def slab_fluxes(kelvin, depth_m, wall_K):
    """What a uniform slab emits and what it absorbs of a black wall's radiation, by the midpoint rule over angle."""
    cosine = (np.arange(200) + 0.5) / 200
    emissivity, absorptivity = (
        np.average(ray.emissivity(MODEL, kelvin, GAS, depth_m / cosine, source_K=source_K), weights=cosine)
        for source_K in (kelvin, wall_K)
    )
    return emissivity, absorptivity


def test_a_uniform_gas_gives_the_wall_its_emission_less_what_it_absorbs(grey):
    cells, s_m = np.linspace(0, 1, 61), grey.S_M
    s = s_m[:, None] * (1 - (cells[1:] + cells[:-1]) / 2)
    kelvin = 300 + 1300 * np.sin(np.pi / 2 * np.clip(s / 0.06, 0, 1))
    q = ray.arriving_W_m2(MODEL, kelvin, GAS, s_m[:, None] * np.diff(cells), black_by_band_W_m2(MODEL, 300.0, GAS))
    path = grey.table(q=q.sum(axis=-1), gas_K=1600.0, columns={"x_CO2": GAS.x_co2, "x_H2O": GAS.x_h2o})
    black, shiny = (
        reduce(path, conditions={"wall_temperature_K": 1100.0, "wall_emissivity": e}).wall for e in (1, 0.6)
    )
    emissivity, absorptivity = slab_fluxes(1600.0, 0.5, 1100.0)
    assert absorptivity > 1.2 * emissivity
    assert [black[name].value for name in ("emissivity", "absorptivity")] == pytest.approx(
        [emissivity, absorptivity], rel=0.02
    )
    assert black["net_W_m2"].value == pytest.approx(SIGMA * (emissivity * 1600**4 - absorptivity * 1100**4), rel=0.02)
    assert black["effective_temperature_K"].value == pytest.approx(1600, abs=1)
    eps, a = shiny["emissivity"].value, shiny["absorptivity"].value
    assert shiny["net_W_m2"].value == pytest.approx(
        SIGMA * (eps / a * 1600**4 - 1100**4) / (1 / a + 1 / 0.6 - 1), rel=1e-3
    )
    assert a > black["absorptivity"].value  # what the wall reflects lies in the gas's own bands
    assert reduce(path, conditions={"wall_temperature_K": 1600.0}).wall["net_W_m2"].value == pytest.approx(0, abs=50)


def test_a_uniform_grey_furnace_gets_the_wall_flux_of_the_exponential_integral(grey):
    wall = reduce(grey.table(), conditions={"wall_temperature_K": 900.0}).to_json()["wall"]
    assert (wall["medium"], wall["depth_m"]) == ("grey gas", 0.5)
    expected = (1 - 2 * expn(3, 0.31 * 0.5)) * SIGMA * (1506**4 - 900**4)
    assert wall["net_W_m2"]["value"] == pytest.approx(expected, rel=0.01)
    nothing_trusted = reduce(grey.table(s_m=grey.S_M[:5]), conditions={"wall_temperature_K": 900.0})
    assert any(warning.startswith("No wall flux") for warning in nothing_trusted.warnings)


@pytest.mark.parametrize("geometry", ["slab", "sphere"])
@pytest.mark.parametrize("depth", [0.01, 0.1, 1.0, 10.0])
def test_the_lines_to_a_wall_agree_with_the_grey_quadrature(geometry, depth):
    edges = np.linspace(0, 1, 24) ** 1.2
    k, black = depth * (0.5 + edges[1:]), 1 + np.sin(3 * edges[1:])
    layers, lengths, weights = enclosure.lines_to_wall(geometry, edges)
    shares = -np.diff(np.exp(-np.cumsum(k[layers] * lengths, axis=1)), prepend=1.0)
    found = weights @ shares.sum(axis=1), weights @ (shares * black[layers]).sum(axis=1)
    assert found == pytest.approx(enclosure.profile_radiation(geometry, edges, k, black), rel=0.012)


@pytest.mark.parametrize("gas", [{}, {"medium": "grey"}])
def test_the_walls_uncertainties_do_not_hang_on_rounding(known, tmp_path, gas):
    head, *lines = (known / "soot-flame.csv").read_text().splitlines()
    rows = np.array([line.split(",") for line in lines], float)
    np.savetxt(tmp_path / "nudged.csv", rows * [1, 1 + 1e-12, 1, 1, 1, 1], "%.17g", ",", header=head, comments="")
    one, other = (reduce(path, conditions=gas).wall for path in (known / "soot-flame.csv", tmp_path / "nudged.csv"))
    assert [each.u for each in one.values()] == pytest.approx([each.u for each in other.values()], rel=1e-5)
