"""Which result is trusted: noise must not pass a real gas off as grey, and a clean grey gas stays trusted."""

import io
import sys
from collections import Counter

import numpy as np
import pytest

from flameprobe.cli.display.results import print_result
from flameprobe.reduction import reduce


@pytest.fixture
def real_gas(known):
    s_mm, q_kW, gas_K = np.loadtxt(known / "gas-natural.csv", delimiter=",", skiprows=1, usecols=(0, 1, 3)).T
    return {"s_m": s_mm / 1e3, "q": q_kW * 1e3, "gas_K": gas_K[0]}


@pytest.mark.parametrize("noise", [0.01, 0.03])
@pytest.mark.parametrize(("method", "draws"), [("layer", 100), pytest.param("all", 40, marks=pytest.mark.slow)])
def test_a_noisy_real_gas_is_seldom_trusted_as_grey(grey, real_gas, noise, method, draws):
    tables = (grey.table(**real_gas, noise=noise, seed=seed) for seed in range(draws))
    assert Counter(reduce(table, method=method).trusted for table in tables)["layer_method"] < 0.05 * draws


@pytest.mark.parametrize("method", ["layer", "all"])
def test_a_clean_grey_gas_is_trusted_and_called_grey(grey, method):
    result = reduce(grey.table(), method=method, conditions={"x_co2": 0.06, "x_h2o": 0.11})
    assert (result.trusted, result.lower_bound, result.assumptions) == ("layer_method", False, ())
    assert "this gas is grey" in result.verdict
    assert not any("times the stated" in warning for warning in result.warnings)


def test_a_grey_gas_before_a_reflecting_target_is_still_trusted(grey):
    assert reduce(grey.table(behind_W_m2=9000.0)).trusted == "layer_method"


def test_readings_that_cannot_tell_give_both_until_the_medium_is_stated(grey):
    table = grey.table(s_m=np.linspace(0.2, 0.45, 6), noise=0.02)
    result = reduce(table)
    assert (result.trusted, result.emissivity) == (None, None)
    assert all(str(found.emissivity) in result.verdict for found in (result.layer_method, result.spectral))
    assert reduce(table, conditions={"medium": "grey"}).trusted == "layer_method"
    assert reduce(table, conditions={"medium": "real"}).trusted != "layer_method"


def test_positions_counted_from_the_port_are_not_trusted(grey, real_gas, known):
    flame = np.loadtxt(known / "grey-flame.csv", delimiter=",", skiprows=1, usecols=(0, 1, 3)).T
    tables = [
        grey.table("grey.csv", s_m=0.6 - grey.S_M, q=grey.q()),
        grey.table("real.csv", **real_gas | {"s_m": 0.6 - real_gas["s_m"]}),
        grey.table("flame.csv", s_m=2 - flame[0] / 1e3, q=flame[1] * 1e3, gas_K=None, columns={"T (K)": flame[2]}),
    ]
    for table in tables:
        result = reduce(table)
        assert (result.trusted, "--position-scale -1" in result.verdict) == (None, True), table.name
    turned = reduce(tables[0], position_scale="-1", position_offset_m=0.6)
    assert turned.emissivity.value == pytest.approx(0.0746, rel=0.01)


def test_a_window_that_biases_a_grey_reading_is_not_overlooked(grey):
    stated = {"medium": "grey", "probe_window": "quartz", "calibration_K": 900.0, "u_window": 0.0}
    assert reduce(grey.table(), conditions=stated).trusted is None


def test_a_legacy_code_page_gets_the_signs_spelled_out(known, monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "cp437"))
    print_result(reduce(known / "gas-natural.csv"))
    shown = sys.stdout.buffer.getvalue().decode("ascii")
    assert all(words in shown for words in ("a/eps", "CO2 and H2O", "soot (ppm)"))


@pytest.mark.parametrize("method", ["layer", "all"])
def test_a_hidden_cloud_is_not_taken_for_scatter_on_a_plateau(grey, method):
    table = grey.table(k=lambda s: 0.3 + 0.8 * np.exp(-(((s - 0.3) / 0.07) ** 2)), layer_m=0.08)
    assert reduce(table, method=method).trusted is None


def test_a_stated_gas_that_seems_grey_asks_for_the_temperature_along_the_ray(grey):
    warnings = reduce(grey.table(), conditions={"x_co2": 0.06, "x_h2o": 0.11}).warnings
    assert any("Only one temperature is listed" in warning for warning in warnings)
