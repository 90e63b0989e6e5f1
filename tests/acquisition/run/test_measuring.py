"""Closed loops: what the simulator was set to must come out of the reduction."""

from pathlib import Path

import numpy as np
import pytest
from adaptive_dwell import TARGET_W_M2, compare

from flameprobe.acquisition import example_text, load_plan, run_plan
from flameprobe.physics import ray
from flameprobe.physics.constants import SIGMA
from flameprobe.physics.gas_model import Composition, gas_model
from flameprobe.reduction import reduce
from flameprobe.reduction.calibration_fit import fit_calibration
from flameprobe.runfile import read_calibration
from flameprobe.runfile.calibration import BlackBodyReadings
from flameprobe.runfile.reader import read_run


@pytest.fixture
def rehearsed(tmp_path):
    def run(example, *changes, seed=None, wire=False):
        text = example_text(example)
        for old, new in changes:
            assert old in text
            text = text.replace(old, new)
        (tmp_path / "plan.toml").write_text(text, encoding="utf-8")
        plan = load_plan(tmp_path / "plan.toml")
        assert (
            run_plan(plan, tmp_path / f"{seed}.h5", simulate=True, seed=seed, in_process=not wire).status == "complete"
        )
        return reduce(tmp_path / f"{seed}.h5"), plan.simulation

    return run


@pytest.mark.parametrize(
    ("example", "k", "kelvin", "layer_mm"),
    [("grbl", 1.2, 1250, 60), ("manual", 0.1, 1900, 220), ("finned-wall", 0.25, 1506, 168)],
)
def test_other_rigs_and_furnaces_through_the_real_drivers(rehearsed, example, k, kelvin, layer_mm):
    changes = [("0.310 1/m", f"{k} 1/m"), ("1506 K", f"{kelvin} K"), ("152 mm", f"{layer_mm} mm")]
    result, _ = rehearsed(example, ("samples = 30", "samples = 10"), *changes * (example != "finned-wall"), wire=True)
    assert result.layer_method.k_per_m.value == pytest.approx(k, rel=0.03)
    assert (result.trusted, result.traverse.simulated) == ("layer_method", True)


@pytest.mark.parametrize("example", ["real-gas", "real-probe"])
def test_real_gas(rehearsed, example):
    result, _ = rehearsed(example)
    true = ray.emissivity(gas_model(), 1506.0, Composition(0.0602, 0.1066), 0.25)
    assert result.trusted == "spectral"
    assert result.emissivity.value == pytest.approx(true, rel=0.02)
    assert result.layer_method.emissivity.value < 0.8 * result.emissivity.value


def test_a_grey_flames_field_lies_within_its_band(rehearsed):
    result, model = rehearsed("flame")
    found, expected = result.smooth.profile.values["k_per_m"], model.k.at(result.layers.middle_m)
    assert np.median(np.abs(found.value / expected - 1)) < 0.03
    assert np.mean(np.abs(found.value - expected) < 2 * found.u) > 0.85


def test_a_real_flame_read_by_a_bead(rehearsed):
    result, model = rehearsed("gas-flame")
    layers, kelvin = result.layers, model.temperature.at(result.layers.middle_m)
    assert layers.values["temperature_K"].value == pytest.approx(kelvin, abs=5)
    assert result.traverse.columns["read_temperature_K"].max() < 1750
    cosines, gas = (np.arange(30) + 0.5) / 30, Composition(0.09, 0.17)
    found, expected = layers.values["spectral_emissivity"], ray.emissivity(gas_model(), kelvin, gas, 0.02)
    rays = [ray.arriving_W_m2(gas_model(), kelvin[::-1], gas, np.full(29, 0.02) / cosine).sum() for cosine in cosines]
    emitted = result.wall["emissivity"].value * SIGMA * result.wall["effective_temperature_K"].value ** 4
    assert emitted == pytest.approx(2 * np.mean(rays * cosines), rel=0.04)
    assert np.nanmedian(np.abs(found.value / expected - 1)) < 0.05
    assert not (np.abs(found.value - expected) > 3 * found.u).any()


@pytest.mark.parametrize(
    ("example", "key", "profile"),
    [("sooty-flame", "soot_volume_fraction", "soot"), ("coal-flame", "char_kg_m3", "char")],
)
def test_loadings(rehearsed, example, key, profile):
    result, model = rehearsed(example)
    found, expected = result.layers.values[key], getattr(model, profile).at(result.layers.middle_m)
    dense = expected > 0.5 * expected.max()
    assert found.value[dense] == pytest.approx(expected[dense], rel=0.25)
    assert not (np.abs(found.value - expected) > 3 * found.u).any()
    if profile == "soot":
        bands, hottest = result.methods["two_colour"].layers.values, np.abs(result.layers.middle_m - 0.27).argmin()
        assert bands["temperature_K"].value[hottest] == pytest.approx(model.temperature.at(0.27), rel=0.02)
        assert abs(bands[key].value[hottest] - 6e-7) < 2 * bands[key].u[hottest]


@pytest.mark.parametrize("method", ["schmidt", "mirror"])
def test_without_a_thermocouple(rehearsed, method):
    paths = rehearsed(method)[0].methods[method].paths.values
    assert paths["k_per_m"].value[-1] == pytest.approx(0.8, rel=0.04)
    assert paths["temperature_K"].value[-1] == pytest.approx(1506, rel=0.02)


@pytest.mark.parametrize(
    ("stated", "unit"),
    [('correction = "two-bead"\nthick_diameter = "1.5 mm"', 12), ('correction = "suction"\nefficiency = 0.8', 40)],
)
def test_the_other_corrections_reach_the_reduction(rehearsed, stated, unit):
    thick = '[channels.thick]\ninstrument = "scanner"\ninput = 105\nrole = "gas_thick"\nthermocouple = "B"\n[port]'
    result, _ = rehearsed("flame", ('correction = "bead"', stated), ("[port]", thick))
    read = result.traverse.columns["read_temperature_K"].max()
    expected = 1800 if "two" in stated else 1200 + (read - 1200) / 0.8
    assert result.traverse.temperature_K.max() == pytest.approx(expected, abs=6)
    assert result.traverse.u_temperature_K.max() > unit / 2


def test_settling_waits_for_a_slow_sensor_and_zeros_find_the_drift(rehearsed):
    slow = [('"4 uV/h"', '"40 uV/h"\nlag = "4 s"\nflicker = "0 %"'), ('"1.5 s"', '"4 s"')]
    result, _ = rehearsed("1968", *slow)
    assert result.layer_method.k_per_m.value == pytest.approx(0.31, rel=0.01)
    zeros = read_run(result.input).points
    hours = np.ptp(zeros["time_s"]) / 3600
    assert result.to_json()["drift"]["zero"]["change_W_m2"]["value"] == pytest.approx(1000 * hours, rel=0.05)


def test_adaptive_dwell_halves_the_sampling_time(tmp_path):
    found = compare(tmp_path, 8)
    assert found.ratio < 0.5
    assert np.sqrt(np.mean(found.true_error_W_m2[4:8] ** 2)) < 1.3 * TARGET_W_M2


def test_calibrate_finds_the_radiometer_and_mends_an_old_run(cli):
    text = example_text("1968").replace('seed = 1968\nsensitivity = "40', 'seed = 1968\nsensitivity = "44')
    Path("plan.toml").write_text(text, encoding="utf-8")
    old = run_plan(load_plan("plan.toml"), "old.h5", simulate=True, in_process=True).path
    assert cli("calibrate", "plan.toml", "--simulate", "--yes", "--out", "cal.toml").code == 0
    found = read_calibration(Path("cal.toml"))
    assert (found.sensitivity_V_per_W_m2, found.simulated) == (pytest.approx(44e-9, rel=1e-3), True)
    before, after = (cli("reduce", old, "--json", *flags).json for flags in ((), ("--calibration", "cal.toml")))
    assert before["layer_method"]["k_per_m"]["value"] > 0.335
    assert after["layer_method"]["k_per_m"]["value"] == pytest.approx(0.31, rel=0.01)


def test_the_calibrations_covariance_is_that_of_repeated_fits():
    rng, kelvin, u = np.random.default_rng(0), np.linspace(500, 1000, 12), np.full(12, 2e-6)
    signals = (4e-8 * SIGMA * ((kelvin + rng.normal()) ** 4 - 300**4) + rng.normal(0, u) for _ in range(300))
    fits = [fit_calibration(BlackBodyReadings(kelvin, 300 + 0 * u, volts, u, u_temperature_K=1.0)) for volts in signals]
    gains, offsets = np.array([(f.calibration.sensitivity_V_per_W_m2, f.calibration.offset_V) for f in fits]).T
    stated = np.mean(
        [(c.u_sensitivity_V_per_W_m2, c.u_offset_V, c.correlation) for f in fits for c in [f.calibration]], axis=0
    )
    assert stated[:2] == pytest.approx([gains.std(), offsets.std()], rel=0.15)
    assert stated[2] == pytest.approx(np.corrcoef(gains, offsets)[0, 1], abs=0.12)


@pytest.mark.slow
def test_the_forecast_holds_for_repeated_runs(cli):
    text = example_text("1968").replace("seed = 1968", 'flicker = "1 %"')
    Path("plan.toml").write_text(text, encoding="utf-8")
    predicted = cli("forecast", "plan.toml", "--json", "--want", "1.7%").json
    runs = [
        run_plan(load_plan("plan.toml"), f"{n}.h5", simulate=True, seed=n, in_process=n > 100).path
        for n in range(100, 125)
    ]
    found = [reduce(run, method="layer").layer_method.k_per_m for run in runs]
    assert read_run(runs[0]).duration_s == pytest.approx(predicted["duration_s"], rel=0.1)
    assert np.mean([k.u for k in found]) == pytest.approx(predicted["k_per_m"]["u"], rel=0.1)
    assert 0.5 < np.std([k.value for k in found]) / predicted["repeatability_per_m"] < 1.3
    assert predicted["suggestion"]["k_per_m"]["u"] < 0.017 * 0.315
