"""A furnace that drifts or steps, and a probe with optics, in closed loops on the simulator."""

from pathlib import Path

import numpy as np
import pytest
from uncertainty_checks import finish

from flameprobe.acquisition import example_text, load_plan, run_plan
from flameprobe.reduction import reduce
from flameprobe.reduction.campaign.live_estimate import RunningK
from flameprobe.reduction.traverse.drift import Course
from flameprobe.runfile import read_calibration
from flameprobe.runfile.reader import read_run


@pytest.fixture
def recorded(tmp_path):
    def run(example, simulation, *changes):
        text = example_text(example).replace("seed = 1968", simulation)
        for old, new in changes:
            assert old in text
            text = text.replace(old, new)
        (tmp_path / "plan.toml").write_text(text, encoding="utf-8")
        return run_plan(load_plan(tmp_path / "plan.toml"), tmp_path / "run.h5", simulate=True, seed=2, in_process=True)

    return run


def test_the_correction_leaves_a_hot_targets_radiation_alone(recorded):
    """The first layers are thin, so 1 % of the target's radiation would be half of what the gas absorbs."""
    path = recorded("schmidt", 'furnace_drift = "25 K/h"\nflicker = "0 %"\nnoise = "0.05 uV"').path
    result = reduce(path)
    assert result.to_json()["drift"]["reference"]["change"]["value"] > 0.01
    paths = result.methods["schmidt"].paths
    assert paths.values["emissivity"].value == pytest.approx(1 - np.exp(-0.8 * paths.s_to_m), rel=0.01)


@pytest.mark.parametrize("with_reference", [False, True])
def test_an_interruption_is_a_step(recorded, with_reference):
    trouble = 'faults = [{ kind = "cooling_failure", at = "330 s" }]\nsteps = [{ at = "331 s", by = "4 K" }]'
    text = example_text("1968")
    visits = [] if with_reference else [(text[text.index("[reference]") : text.index("[gas]")], "")]
    outcome = recorded("1968", trouble, *visits)
    finish(outcome.path)
    result = reduce(outcome.path, method="layer")
    reference = result.to_json()["drift"]["reference"]
    true_step = (1510 / 1506) ** 4 - 1
    assert (reference["steps"][0]["value"], reference["change"]["value"]) == pytest.approx((true_step,) * 2, abs=0.003)
    assert result.layer_method.k_per_m.value == pytest.approx(0.31, rel=0.006)


@pytest.mark.parametrize("sweep", ["", '[sweep]\nspeed = "5 mm/s"\n'], ids=["steps", "sweep"])
def test_a_real_gas_never_shows_a_running_k(recorded, sweep):
    run = read_run(recorded("real-gas", "", ("[target]", sweep + "[target]")).path)
    running, shown = RunningK(run.header), []
    for point in run.iter_points():
        running.add(point)
        shown.append(running.estimate())
    assert not any(shown)


def test_two_nearby_readings_are_not_extrapolated():
    trend = Course(np.array([100.0, 110.0])).trend(np.array([1.0, 1.01]), np.zeros(2), np.array([0.0, 105.0, 1000.0]))
    assert trend.value == pytest.approx([0.995, 1.005, 1.015])


def test_logged_analysers_and_fluctuations_reach_the_traverse(recorded):
    """Methane with 3 % dry O2 gives 8.4 % CO2 and 16.7 % H2O."""
    analyser = '[channels.oxygen]\ninstrument = "scanner"\ninput = 105\nrole = "o2_dry"\n'
    analyser += 'unit = "%"\nscale = 2.5\n[interlocks.water]'
    gas = [('p_co2 = "0.0622 at"', 'fuel = "CH4"'), ('p_h2o = "0.1101 at"', ""), ("[interlocks.water]", analyser)]
    columns = reduce(recorded("1968", 'flicker = "4 %"', *gas).path, method="layer").traverse.columns
    assert (columns["x_co2"].mean(), columns["x_h2o"].mean()) == pytest.approx((0.084, 0.167), rel=0.01)
    assert columns["temperature_rms_K"].mean() == pytest.approx(0.01 * 1506, rel=0.15)


@pytest.mark.parametrize("stated", [True, False])
def test_calibrating_through_a_window(cli, stated):
    """At 500 K, quartz passes a sixth of the share that it passes at 1000 K, so the response is far from straight."""
    window = 'window = "quartz"\nair_path = "100 mm"\n'
    text = example_text("1968").replace("seed = 1968", window + 'calibration_temperature = "1000 K"')
    Path("plan.toml").write_text(text + f"[probe]\n{window}" * stated, encoding="utf-8")
    outcome = cli("calibrate", "plan.toml", "--simulate", "--yes", "--out", "cal.toml")
    found = read_calibration(Path("cal.toml"))
    assert ("unstated probe.window" in outcome.err, found.temperature_K) == (not stated, 1000.0 if stated else None)
    if stated:
        assert found.sensitivity_V_per_W_m2 == pytest.approx(40e-9, rel=4e-3)
        assert found.offset_V == pytest.approx(1.5e-6, abs=2 * found.u_offset_V)
