import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import expn

from flameprobe.physics import InputError, bead, char, soot
from flameprobe.physics.planck import spectral_exitance
from flameprobe.reduction import reduce
from flameprobe.reduction.campaign.maps import field_map

S_M = np.linspace(0.02, 0.6, 30)


def flame_K(s):
    return 1300 + 500 * np.exp(-(((s - 0.35) / 0.15) ** 2))


def flame_k(s):
    return 0.3 + 1.2 * np.exp(-(((s - 0.3) / 0.12) ** 2))


def test_the_layers_of_a_known_grey_flame_are_right_or_flagged(known):
    truth = json.loads((known / "truth.json").read_text())["grey-flame"]["layers"]
    expected, scored = (np.array([layer[key] for layer in truth]) for key in ("k_per_m", "scored"))
    layers = reduce(known / "grey-flame.csv").layers
    found = layers.values["k_per_m"]
    assert np.median(np.abs(found.value / expected - 1)[scored]) < 0.03
    for row, (value, u) in enumerate(zip(found.value, found.u, strict=True)):
        assert abs(value - expected[row]) < 3 * u or layers.flags_of(row)


def test_the_smooth_profile_is_nearer_the_truth_and_its_band_covers_it(grey):
    errors, covered = [], []
    for seed in range(8):
        result = reduce(grey.table(s_m=S_M, k=flame_k, gas_K=flame_K, layer_m=0, noise=0.02, seed=seed))
        raw, smooth, expected = (
            result.layers.values["k_per_m"],
            result.smooth.profile.values["k_per_m"],
            flame_k(S_M[1:] - 0.01),
        )
        errors.append([np.nanmedian(np.abs(k.value - expected)) for k in (raw, smooth)])
        covered.append(np.abs(smooth.value - expected) < 2 * smooth.u)
        assert smooth.value.min() >= 0
        assert 0.02 < np.median(result.smooth.resolution_m) < 0.2
    assert np.mean(errors, axis=0)[1] < 0.5 * np.mean(errors, axis=0)[0]
    assert np.mean(covered) > 0.88


def test_the_wall_flux_is_that_of_the_exponential_integral(grey):
    result = reduce(grey.table(s_m=S_M, k=flame_k, gas_K=flame_K, layer_m=0), conditions={"u_temperature_K": 5.0})
    edges = np.linspace(S_M[0], S_M[-1], 2001)
    middles = (edges[1:] + edges[:-1]) / 2
    depth = np.append(np.cumsum((flame_k(middles) * np.diff(edges))[::-1])[::-1], 0)
    shares = 2 * np.diff(expn(3, depth))
    effective = result.wall["effective_temperature_K"]
    assert effective.value == pytest.approx((shares @ flame_K(middles) ** 4 / shares.sum()) ** 0.25, rel=0.005)
    assert result.wall["mean_temperature_K"].value == pytest.approx(flame_K(middles).mean(), rel=0.002)
    assert 4 < effective.u < 30


def test_a_separate_profile_resolves_what_lies_between_positions(grey, tmp_path):
    def wavy_K(s):
        return 1500 + 250 * np.cos(2 * np.pi * s / 0.1)

    s_m, fine = np.arange(1, 6) / 10, np.linspace(0, 0.5, 101)
    table = grey.table(s_m=s_m, q=grey.q(s_m, gas_K=wavy_K, layer_m=0), gas_K=None, noise=0)
    np.savetxt(tmp_path / "t.csv", np.c_[fine, wavy_K(fine)], delimiter=",", header="S (m),T (K)", comments="")
    result = reduce(table, profile=str(tmp_path / "t.csv"))
    assert result.layers.values["k_per_m"].value == pytest.approx(0.31, rel=0.01)
    assert result.layer_method is None or result.layer_method.k_per_m.value == pytest.approx(0.31, rel=0.01)


def test_schmidt_and_mirror_need_no_thermocouple(grey):
    s_m, hot, cold = np.arange(1, 7) / 10, grey.SIGMA * 1300**4, grey.SIGMA * 300**4
    q, passed = grey.q(s_m, k=1.5, layer_m=0), np.exp(-1.5 * s_m)
    others = {
        "q_hot (W/m2)": grey.q(s_m, k=1.5, layer_m=0, behind_W_m2=hot),
        "q_hot_alone (W/m2)": hot,
        "q_mirror (W/m2)": q + passed * 0.9 * (q - cold),
    }
    table = grey.table(s_m=s_m, q=q, gas_K=None, noise=1e-4, columns=others)
    result = reduce(table, conditions={"mirror_reflectance": 0.9})
    for method in (result.methods["schmidt"], result.methods["mirror"]):
        assert method.paths.values["emissivity"].value == pytest.approx(1 - passed, rel=0.01)
        for profile in (method.paths, method.layers):
            assert profile.values["k_per_m"].value == pytest.approx(1.5, rel=0.02)
            assert profile.values["temperature_K"].value == pytest.approx(1506, rel=0.005)
    assert sum("assumes a grey medium" in warning for warning in result.warnings) == 2
    assert any("target.mirror_reflectance" in warning for warning in reduce(table).warnings)


def test_two_colours_give_each_layers_soot_and_temperature(grey):
    s_m, temperatures, fractions = np.arange(1, 5) / 10, [1500, 1600, 1750, 1850], [2e-7, 5e-7, 8e-7, 4e-7]
    bands = {}
    for wavelength_m in (650e-9, 950e-9):
        column = [0.0]
        for temperature, fraction in zip(temperatures, fractions, strict=True):
            black = spectral_exitance(wavelength_m, temperature)
            column.append(black + (column[-1] - black) * np.exp(-0.1 * soot.absorption_per_m(wavelength_m, fraction)))
        bands[f"q_{wavelength_m * 1e9:.0f}nm (W/m2/um)"] = np.array(column[1:]) / 1e6
    method = reduce(grey.table(s_m=s_m, columns=bands)).methods["two_colour"]
    assert method.paths.values["temperature_K"].value[0] == pytest.approx(1500, rel=1e-4)
    assert method.layers.values["temperature_K"].value == pytest.approx(temperatures[1:], rel=1e-4)
    assert method.layers.values["soot_volume_fraction"].value == pytest.approx(fractions[1:], rel=1e-3)


def test_excess_k_becomes_a_char_concentration(grey):
    result = reduce(grey.table(k=0.9), conditions={"particles": "char", "char_radii_m": (2e-5,)})
    per_mass = char.cloud((2e-5,), (1.0,), 1506.0, 1300.0).absorption_m2_per_kg
    assert per_mass == pytest.approx(3 * 0.7 / (4 * 1300 * 2e-5), rel=0.15)
    assert result.layers.values["char_kg_m3"].value[11:] == pytest.approx(0.9 / per_mass, rel=0.06)
    assert "albedo" in result.loading.note


def test_the_bead_correction_and_its_uncertainty_reach_k(grey):
    setup = {"diameter_m": 1e-3, "velocity_m_s": 3.0, "emissivity": 0.3, "surroundings_K": 900.0}
    table = grey.table(q=grey.q(), gas_K=float(bead.Bead(**setup).reading_K(1506.0)))
    stated = {"bead_diameter_m": 1e-3, "gas_velocity_m_s": 3.0, "bead_emissivity": 0.3, "surroundings_K": 900.0}
    k = reduce(table, conditions={"thermocouple": "bead", **stated}).layer_method.k_per_m
    assert k.value == pytest.approx(0.31, rel=0.01)
    assert k.budget[0][0] == "thermocouple correction"
    assert reduce(table).layer_method.k_per_m.value > 0.36


def test_maps_interpolate_between_ports_and_mask_the_cold_layer(grey):
    results = [reduce(grey.table(k=k, gas_K=gas_K)) for k, gas_K in ((0.4, 1400.0), (0.8, 1600.0))]
    field = field_map(results, [0.2, 1.0])
    row, k = np.abs(field.height_m - 0.6).argmin(), field.fields["k_per_m"].value
    assert field.fields["temperature_K"].value[row] == pytest.approx(1500, abs=1)
    assert k[row, field.s_m > 0.21] == pytest.approx(0.6, rel=0.05)
    assert np.isnan(k[:, field.s_m < 0.12]).all()
    with pytest.raises(InputError, match="--heights"):
        field_map(results)


@settings(max_examples=60)
@given(data=st.data(), count=st.integers(1, 12), gas=st.booleans(), noise=st.sampled_from([0, 0.01]))
def test_any_table_gives_numbers_or_flags_and_never_a_crash(grey, data, count, gas, noise):
    def column(low, high):
        values = st.lists(st.floats(low, high), min_size=count, max_size=count)
        return np.array(data.draw(values | values.map(sorted) | st.floats(low, high).map(lambda x: [x] * count)))

    columns = {"x_CO2": column(0, 0.5), "x_H2O": column(0, 0.5)} if gas else {}
    temperature = column(250, 2600)
    table = grey.table(
        s_m=column(0, 1).round(3), q=column(0, 1e6), gas_K=lambda s: temperature, noise=noise, columns=columns
    )
    record = json.loads(json.dumps(reduce(table).to_json(), allow_nan=False))
    assert record["layer_method"] or record["warnings"]
    assert all(layer["k_per_m"] or layer["flags"] for layer in record["layers"])


@pytest.mark.parametrize("noise", [0, 0.002, 0.01])
def test_a_traverse_that_ends_inside_the_cold_layer_has_nothing_to_trust(grey, noise):
    for count in range(3, 10):
        result = reduce(grey.table(s_m=grey.S_M[:count], noise=noise))
        assert (result.trusted, result.layer_method) == (None, None)
    assert str(result.paths.values["emissivity"][0]).endswith("+- ?") == (noise == 0)
    thin_layer = reduce(grey.table(s_m=grey.S_M[:9], noise=noise, layer_m=0.02))
    assert thin_layer.layer_method.k_per_m.value == pytest.approx(0.31, rel=0.03)
