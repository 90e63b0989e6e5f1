"""The real-gas fit through real probes and cold layers, on traverses from the full narrow-band tables and RADCAL."""

import csv
import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from flameprobe.reduction import reduce
from flameprobe.reduction.methods.spectral.cold_layer import SHAPE_SPREAD, SHAPE_TYPICAL, ColdLayer
from flameprobe.reduction.methods.spectral.least_squares import Prior, Problem
from flameprobe.reduction.methods.spectral.robust_fit import robust_fit

DATA = Path(__file__).parent / "data"
TRUE, TRUE_BY_RADCAL = 0.10754, 0.11866
OPEN = {"probe_layer_m": 0.0, "purge_length_m": 0.0, "air_path_m": 0.0, "probe_window": "none"}
GAS = {"x_co2": 0.085, "x_h2o": 0.17}


def baseline():
    s_mm, q_kW = np.loadtxt(DATA / "baseline.csv", delimiter=",", skiprows=1, usecols=(0, 1)).T
    return s_mm / 1e3, q_kW * 1e3


@pytest.mark.parametrize(
    ("name", "stated", "source"),
    [
        ("nose-stated-radcal", {"probe_layer_m": 0.02, "u_probe_layer_m": 0.005}, "probe's cold layer"),
        ("purge-jet", {"purge_length_m": 0.03, "u_purge_length_m": 0.01}, "purge length"),
        ("tube-air", {"air_path_m": 0.5, "calibration_K": 1500.0}, "air's humidity"),
        ("window-sapphire", {"probe_window": "sapphire", "calibration_K": 1500.0}, "window"),
    ],
)
def test_a_stated_probe_is_allowed_for_and_budgeted(name, stated, source):
    result = reduce(DATA / f"{name}.csv", conditions=OPEN | stated)
    assert result.emissivity.value == pytest.approx(TRUE_BY_RADCAL if "radcal" in name else TRUE, rel=0.02)
    assert dict(result.emissivity.budget)[source] > 0.003 * TRUE
    assert (result.trusted, result.lower_bound, result.assumptions) == ("spectral", False, ())


def test_an_unstated_probe_is_made_visible():
    record = reduce(DATA / "nose-unstated.csv").to_json()
    rows = {row["key"]: row for row in record["assumptions"]}
    assert list(rows) == ["probe.cold_layer", "probe.purge_length", "probe.air_path", "probe.window"]
    assert (rows["probe.cold_layer"]["assumed"], rows["probe.cold_layer"]["if"]) == ("0 mm", "20 mm")
    assert rows["probe.cold_layer"]["emissivity"] == pytest.approx(TRUE, rel=0.03)
    assert record["spectral"]["emissivity"]["value"] < 0.9 * TRUE
    assert record["lower_bound"]
    assert "lower bound" in record["verdict"]
    assert any("less gas than stated" in warning and "window" in warning for warning in record["warnings"])
    stated = reduce(DATA / "nose-unstated.csv", conditions=OPEN | {"air_path_m": 0.5})
    assert rows["probe.air_path"]["emissivity"] == pytest.approx(stated.emissivity.value, rel=0.015)
    assert [row.key for row in stated.assumptions] == ["probe.calibration_temperature"]


@pytest.mark.parametrize("name", ["layer-thick-tail", "layer-power7", "local-thermocouple"])
def test_other_cold_layers(name):
    found = reduce(DATA / f"{name}.csv", conditions=OPEN).emissivity
    assert abs(found.value - TRUE) < min(0.035 * TRUE, 2 * found.u)


def test_a_temperature_that_falls_by_8_percent_refers_to_its_mean():
    result = reduce(DATA / "gradient-falling.csv", conditions=OPEN)
    assert (result.trusted, result.layer_method) == ("spectral", None)
    assert result.spectral.temperature_K.value == pytest.approx(1500, abs=2)
    assert result.emissivity.value == pytest.approx(TRUE, rel=0.01)
    assert "1499 K" in result.verdict


def test_a_target_at_600_K_is_noticed():
    result = reduce(DATA / "warm-target-unstated.csv", conditions=OPEN)
    assert result.emissivity.value == pytest.approx(TRUE, rel=0.025)
    (surplus_kW,) = re.findall(r"The target seems to send ([\d.]+) kW/m² more", " ".join(result.warnings))
    assert float(surplus_kW) == pytest.approx(5.67e-11 * (600**4 - 300**4), rel=0.1)


@pytest.mark.parametrize(("row", "factor"), [(12, 0.85), (7, 0.0), (16, 3.0)])
def test_one_bad_reading_is_named_and_set_aside(grey, row, factor):
    s_m, q = baseline()
    q[row] *= factor
    result = reduce(grey.table(s_m=s_m, q=q, gas_K=1500.0), conditions=GAS | OPEN)
    assert result.spectral.set_aside_m == (s_m[row],)
    assert result.emissivity.value == pytest.approx(TRUE, rel=0.01)
    assert 4 < result.spectral.a_over_epsilon.value < 8
    assert f"S = {s_m[row] * 1e3:.0f} mm" in result.warnings[0]


def test_scatter_beyond_the_stated_widens_the_result(grey):
    s_m, q = baseline()
    q *= 1 + 0.04 * np.random.default_rng(5).standard_normal(len(q))
    result = reduce(grey.table(s_m=s_m, q=q, gas_K=1500.0), conditions=GAS | OPEN | {"u_model": 0.0})
    assert result.trusted == "spectral"
    assert dict(result.emissivity.budget)["scatter between positions"] > 0.008 * TRUE
    assert abs(result.emissivity.value - TRUE) < 2.5 * result.emissivity.u


def test_a_dense_traverse(grey):
    from scipy.interpolate import PchipInterpolator

    s_m = np.linspace(0.005, 0.5, 300)
    result = reduce(grey.table(s_m=s_m, q=PchipInterpolator(*baseline())(s_m), gas_K=1500.0), conditions=GAS | OPEN)
    assert result.emissivity.value == pytest.approx(TRUE, rel=0.01)


@given(st.lists(st.floats(-4, 4), min_size=3, max_size=3))
def test_every_cold_layer_is_monotone(spreads):
    layer = ColdLayer(np.array([0.05]), (SHAPE_TYPICAL + SHAPE_SPREAD * spreads)[None])
    recovered = layer.recovered(np.linspace(0, 1, 201)[None])[0]
    assert (np.diff(recovered) >= 0).all()
    assert (recovered[0], recovered[10]) == pytest.approx((0, 1 - np.exp(-1.6)))


def test_the_evidence_of_a_straight_line_is_the_gaussian_closed_form():
    from scipy.stats import multivariate_normal

    design = np.vander(np.linspace(0, 1, 12), 2)
    q = design @ [1.0, 5.0] + np.random.default_rng(0).standard_normal(12)
    priors = (Prior(0.0, 3.0, -99, 99), Prior(4.0, 2.0, -99, 99))
    fit = robust_fit(Problem(lambda x: x @ design.T, priors, q, np.ones(12)), np.zeros(2))
    exact = multivariate_normal(design @ [0, 4], np.eye(12) + design @ np.diag([9, 4]) @ design.T).logpdf(q)
    assert fit.log_evidence == pytest.approx(exact, abs=0.15)  # the rest is the small chance of more scatter


def test_a_released_results_file_opens_as_stored_and_says_what_has_changed(cli):
    stored, repeated = reduce(DATA / "released-nose.h5"), reduce(DATA / "released-nose.h5", repeat=True)
    record = stored.to_json()
    assert stored.emissivity.value == record["spectral"]["emissivity"]["value"] == pytest.approx(0.0994, abs=1e-4)
    assert repeated.emissivity.value == pytest.approx(TRUE, rel=0.02)
    assert record["repeated"]["spectral"]["emissivity"]["value"] == repeated.emissivity.value
    assert all(text in stored.warnings[-1] for text in ("0.0994", str(repeated.emissivity), "--repeat"))
    assert "0.0994" in repeated.warnings[-1]
    assert not reduce(DATA / "released-flame.h5", method="layer").traverse.conditions.is_stated("probe_layer_m")
    shown = cli("reduce", DATA / "released-flame.h5", "--out", "flame")
    assert (shown.code, "as it was stored" in shown.err) == (0, True)


def test_a_trusted_single_layer_is_in_the_result_and_the_batch(cli, grey):
    table = grey.table(s_m=np.array([0.2, 0.3, 0.4]))
    result = reduce(table, boundary_layer_m=0.2, conditions={"a_over_epsilon": 1.0})
    assert (result.trusted, result.eq3.s_to_m) == ("eq3", 0.4)
    assert result.emissivity.value == pytest.approx(1 - np.exp(-0.31 * 0.25), rel=0.01)  # of the chosen path
    shown = cli("reduce", table, "--summary-only", "--boundary-layer=0.2m", "--a-over-epsilon=1")
    (row,) = csv.DictReader(Path("results/summary.csv").read_text(encoding="utf-8-sig").splitlines())
    assert (
        float(row["emissivity by eq. 3"]) == float(row["trusted emissivity"]) == pytest.approx(result.emissivity.value)
    )
    assert str(result.emissivity) in shown.out
