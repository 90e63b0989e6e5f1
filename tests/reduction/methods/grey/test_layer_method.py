import contextlib
import itertools
import math

import GTC
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from flameprobe.physics import InputError
from flameprobe.reduction import reduce
from flameprobe.reduction.methods.grey.layer_method import Undetermined, layer_method
from flameprobe.reduction.traverse.assemble import assemble
from flameprobe.reduction.traverse.calibrated import Source, Traverse

STATED = {"u_temperature_K": 5.0, "u_gain": 0.01, "u_offset_W_m2": 50.0, "u_position_m": 2e-4}


def method_of(s_m, q, u_q, boundary_layer_m=None):
    columns = {"s_m": s_m, "q_W_m2": q, "temperature_K": 0 * q + 1506}
    return layer_method(
        assemble(Traverse(columns, (Source("scatter", {"q_W_m2": u_q}, False),))), 0.25, boundary_layer_m
    )


@given(k=st.floats(0.05, 4), gas_K=st.floats(900, 2200), layer_m=st.floats(0.02, 0.25), seed=st.integers(0, 99))
def test_k_is_recovered_in_any_grey_furnace(grey, k, gas_K, layer_m, seed):
    method = reduce(grey.table(k=k, gas_K=gas_K, layer_m=layer_m, seed=seed), method="layer").layer_method
    assert abs(method.k_per_m.value - k) < 4 * method.k_per_m.u < 0.12 * k
    assert method.emissivity.value == pytest.approx(1 - math.exp(-0.25 * method.k_per_m.value))


@pytest.mark.parametrize("noise", [0.002, 0.01])
@pytest.mark.parametrize(("boundary_layer_m", "lowest"), [(0.152, 0.92), (None, 0.90)])
def test_the_95_percent_interval_covers_the_truth(grey, noise, boundary_layer_m, lowest):
    rng, q = np.random.default_rng(7), grey.q()
    u_q = noise * q + 5
    covered = 0
    for _ in range(400):
        with contextlib.suppress(Undetermined):  # no answer counts as a miss
            low, high = method_of(
                grey.S_M, q + u_q * rng.standard_normal(17), u_q, boundary_layer_m
            ).k_interval_95_per_m
            covered += low < 0.31 < high
    assert lowest <= covered / 400 <= (0.98 if boundary_layer_m else 1)


def test_k_that_is_higher_inside_the_layer_as_in_the_paper(grey):
    result = reduce(grey.table(k=lambda s: 0.31 + 1.5 * np.clip(1 - s / 0.16, 0, 1), layer_m=0))
    assert 0.125 <= result.boundary_layer_m <= 0.2
    assert result.layer_method.plateau
    assert result.layer_method.k_per_m.value == pytest.approx(0.31, rel=0.02)


def test_the_papers_mean_and_scatter_are_those_of_eq_6_by_hand(grey):
    result = reduce(grey.table(noise=0.01), boundary_layer_m=0.152)
    black, method = grey.SIGMA * 1506**4, result.layer_method
    far = list(zip(result.traverse.s_m, result.traverse.q_W_m2, strict=True))[10:]
    ks = [
        math.log((1 - q1 / black) / (1 - q2 / black)) / (s2 - s1)
        for (s1, q1), (s2, q2) in itertools.combinations(far, 2)
    ]
    assert (method.pairs, method.pair_mean_k_per_m, method.pair_rms_k_per_m) == pytest.approx(
        (21, np.mean(ks), np.std(ks))
    )


def test_the_budget_agrees_with_gtc(grey):
    result = reduce(grey.table(), boundary_layer_m=0.152, conditions=STATED)
    traverse, method = result.traverse, result.layer_method
    inputs = {
        "thermocouple": GTC.ureal(1506, 5),
        "calibration gain": GTC.ureal(0, 0.01),
        "calibration offset": GTC.ureal(0, 50),
    }
    gas_K, gain, offset = inputs.values()
    rise = run = 0
    for row, weight in zip(method.rows, method.coefficients.tolist(), strict=True):
        q = GTC.ureal(traverse.q_W_m2[row], traverse.scatter("q_W_m2")[row])
        q = q + gain * (q - grey.SIGMA * 300**4) + offset
        rise -= weight * GTC.log(1 - q / (grey.SIGMA * gas_K**4))
        run += weight * GTC.ureal(traverse.s_m[row], 2e-4)
    k = rise / run
    assert (method.k_per_m.value, method.k_per_m.u) == pytest.approx((k.x, k.u), rel=1e-6)
    for name, source in inputs.items():
        assert dict(method.k_per_m.budget)[name] == pytest.approx(GTC.component(k, source), rel=1e-6)
    assert [name for name, _ in method.k_per_m.budget][:2] == ["thermocouple", "calibration gain"]


def test_monte_carlo_agrees_and_is_seeded(grey):
    table = grey.table(k=2.0, noise=0.01)
    first, again, other = (reduce(table, conditions=STATED, monte_carlo=20000, seed=seed) for seed in (1, 1, 2))
    assert first.monte_carlo == again.monte_carlo != other.monte_carlo
    assert first.monte_carlo["k_per_m"].u == pytest.approx(first.layer_method.k_per_m.u, rel=0.03)
    assert first.monte_carlo["emissivity"].u == pytest.approx(first.layer_method.emissivity.u, rel=0.03)


def test_hottel_is_the_papers_within_3_percent_and_the_deviation_is_its_definition(grey):
    gas = {"p_co2_Pa": 0.0622 * 98066.5, "p_h2o_Pa": 0.1101 * 98066.5, "pressure_Pa": 98066.5}
    for k, significant in ((0.31, False), (0.15, True)):
        result = reduce(grey.table(k=k), conditions=gas)
        hottel = result.references["hottel"]
        assert result.trusted == "layer_method"
        assert hottel.emissivity == pytest.approx(0.0765, rel=0.03)
        assert hottel.deviation_percent == pytest.approx(100 * (1 - result.emissivity.value / hottel.emissivity))
        assert (hottel.in_range, hottel.significant) == (True, significant)


def test_unsorted_and_repeated_rows_are_averaged(grey):
    s_m = np.random.default_rng(0).permutation(np.tile(grey.S_M, 4))
    once, repeated = (reduce(grey.table(s_m=s), boundary_layer_m=0.152) for s in (grey.S_M, s_m))
    np.testing.assert_allclose(repeated.traverse.s_m, grey.S_M)
    assert repeated.layer_method.k_per_m.u == pytest.approx(once.layer_method.k_per_m.u / 2, rel=0.02)


def test_scatter_that_the_stated_uncertainties_miss_is_counted(grey):
    q = grey.q() * (1 + 0.02 * np.random.default_rng(3).standard_normal(17))
    k = method_of(grey.S_M, q, 0.001 * q, 0.152).k_per_m
    assert k.budget[0][0] == "scatter between positions"
    assert abs(k.value - 0.31) < 3 * k.u


def test_without_stated_uncertainties_the_result_lists_them_as_left_out(grey):
    result = reduce(grey.table(noise=0))
    assert result.layer_method.k_per_m.value == pytest.approx(0.31, rel=1e-3)
    assert {"sample scatter", "thermocouple", "calibration gain"} <= set(result.to_json()["left_out"])


@pytest.mark.parametrize(
    ("table", "reason"),
    [
        ({"s_m": np.array([0.2, 0.4])}, "too few positions"),
        ({"k": 400, "layer_m": 0}, "at or above σT⁴"),
        ({"layer_m": 0.9}, "no plateau"),
        ({"gas_K": lambda s: 1200 + 900 * np.sin(6 * s), "s_m": np.array([0.1, 0.2, 0.3])}, "not uniform"),
    ],
)
def test_no_k_comes_with_its_reason(grey, table, reason):
    result = reduce(grey.table(**table))
    assert result.to_json()["layer_method"] is None
    assert any(reason in warning for warning in result.warnings)


def test_one_position_gives_its_whole_path_emissivity(grey):
    (position,) = reduce(grey.table(s_m=np.array([0.25]), layer_m=0, noise=0)).to_json()["positions"]
    assert position["emissivity"]["value"] == pytest.approx(0.0746, abs=0.002)


def test_two_positions_do_with_a_stated_layer(grey):
    result = reduce(grey.table(s_m=np.array([0.2, 0.4])), boundary_layer_m=0.152)
    assert result.layer_method.k_per_m.value == pytest.approx(0.31, rel=0.02)


def test_excluding_a_bad_position(grey):
    table = grey.table(q=grey.q() * np.where(grey.S_M == 0.45, 1.3, 1))
    assert reduce(table, exclude_m=(0.45,)).layer_method.k_per_m.value == pytest.approx(0.31, rel=0.01)
    with pytest.raises(InputError, match="no position at 460 mm"):
        reduce(table, exclude_m=(0.46,))
