import subprocess
import sys

import numpy as np
import pytest
from scipy.signal import lfilter

from flameprobe.physics import InputError, bead
from flameprobe.reduction import reduce
from flameprobe.reduction.campaign.live_estimate import RunningK
from flameprobe.reduction.pipeline import reduce_traverse
from flameprobe.reduction.settings import Settings
from flameprobe.reduction.traverse.assemble import assemble
from flameprobe.reduction.traverse.from_run import rows_of_run
from flameprobe.runfile import Calibration
from flameprobe.runfile.conditions import Conditions
from flameprobe.runfile.records import Header, Point, RecordedChannel, Samples
from flameprobe.runfile.run import collect
from flameprobe.runfile.writer import write_run

CALIBRATION = Calibration(4e-8, 2e-6, 4e-10, 1e-7)
CHANNELS = (
    RecordedChannel("r", "radiometer", "V"),
    RecordedChannel("body", "radiometer_body", "K"),
    RecordedChannel("tc", "gas", "K"),
)


@pytest.fixture
def recorded(grey, tmp_path):
    """Builds a run by hand. `furnace` and `offset_V` are functions of the share of the run that has passed."""

    def record(seed=0, flicker=1e-3, furnace=lambda t: 1, offset_V=lambda t: 0, checks=False, gas_K=1506.0, saved=True):
        rng, steps = np.random.default_rng(seed), []
        for index, (s_m, q) in enumerate(zip(grey.S_M, readings := grey.q(), strict=True)):
            steps += [("measure", s_m, q)]
            steps += [("zero", s_m, np.nan), ("reference", 0.5, readings[-1])] * (checks and index % 4 == 0)
        points = []
        for step, (kind, s_m, q) in enumerate(steps):
            passed, body_K = step / (len(steps) - 1), 290.0 + step
            wobble = lfilter([0.8], [1, -0.6], rng.standard_normal(60))[-30:] * flicker
            seen = (q - grey.SIGMA * 300**4) * furnace(passed) * (1 + wobble) + grey.SIGMA * 300**4
            net = 0 if kind == "zero" else seen - grey.SIGMA * body_K**4
            values = {"r": 4e-8 * (net + 5 * rng.standard_normal(30)) + 2e-6 + offset_V(passed)}
            values |= {"body": np.full(30, body_K), "tc": gas_K + np.zeros(30)}
            samples = {name: Samples(np.arange(30.0), v, [""] * 30, np.zeros(30)) for name, v in values.items()}
            points.append(Point(step, 60.0 * step, s_m, s_m, samples, kind))
        header = Header(CHANNELS, False, 17, CALIBRATION, {"temperature_K": 1400.0})
        if saved:
            write_run(tmp_path / "run.h5", header, points)
        return tmp_path / "run.h5" if saved else (header, points)

    return record


def test_volts_become_q_with_the_logged_body_temperature(recorded, grey):
    result = reduce(recorded())
    np.testing.assert_allclose(result.traverse.q_W_m2, grey.q(), rtol=2e-3, atol=4)
    assert result.layer_method.temperature_K.value == pytest.approx(1506)
    assert dict(result.layer_method.k_per_m.budget)["calibration gain"] == pytest.approx(0.0031, rel=0.1)


def test_overrides_leave_the_run_as_it_is(recorded):
    before = (run := recorded()).read_bytes()
    assert reduce(run, calibration=Calibration(8e-8, 2e-6)).layer_method.k_per_m.value == pytest.approx(0.15, rel=0.03)
    assert reduce(run, conditions={"temperature_K": 1600.0}).layer_method.temperature_K.value == pytest.approx(1600)
    with pytest.raises(InputError, match="comes from the simulator"):
        reduce(run, calibration=Calibration(4e-8, simulated=True))
    assert run.read_bytes() == before


@pytest.mark.parametrize("furnace", [lambda t: 0.96 + 0.08 * t, lambda t: 1 + 0.08 * abs(t - 0.4) - 0.021])
def test_drift_is_corrected_and_reported(recorded, furnace):
    run = recorded(furnace=furnace, offset_V=lambda t: 3e-5 * t, checks=True)
    result = reduce(run)
    assert result.layer_method.k_per_m.value == pytest.approx(0.31, rel=0.015)
    assert reduce(run, drift=False, boundary_layer_m=0.152).layer_method.k_per_m.value > 0.32
    drift = result.to_json()["drift"]
    assert drift["zero"]["change_W_m2"]["value"] == pytest.approx(750, abs=10)
    assert drift["reference"]["change"]["value"] == pytest.approx(furnace(1) - furnace(0), abs=0.008)


@pytest.mark.parametrize("checks", [False, True])
def test_coverage_holds_from_raw_correlated_samples(recorded, checks):
    covered = []
    for seed in range(200 if checks else 500):
        run = collect(*recorded(seed, flicker=0.02, checks=checks, saved=False))
        rows = rows_of_run(run, Conditions(), Calibration(4e-8, 2e-6), drift=True, where="run")
        result = reduce_traverse(assemble(rows), Settings(method="layer", boundary_layer_m=0.152))
        low, high = result.layer_method.k_interval_95_per_m
        covered.append(low < 0.31 < high)
    assert 0.91 <= np.mean(covered) <= 0.99


def test_flagged_samples_and_positions_are_left_out_and_named(recorded, tmp_path):
    header, points = recorded(saved=False)
    for step, channel, count in ((12, "r", 30), (13, "r", 5), (14, "tc", 30)):
        samples = points[step].samples[channel]
        samples.value[:count], samples.flag[:count] = np.nan, ["overload"] * count
    write_run(tmp_path / "flagged.h5", header, points)
    result = reduce(tmp_path / "flagged.h5")
    assert len(result.traverse.s_m) == 16
    assert result.layer_method.k_per_m.value == pytest.approx(0.31, rel=0.01)
    assert "35 flagged samples of 'r' (overload) are left out, at S = 300, 350 mm." in result.warnings


def test_the_bead_is_corrected_sample_by_sample(recorded):
    swinging = 1300 + 200 * (-1.0) ** np.arange(30)
    stated = {"bead_diameter_m": 1e-3, "gas_velocity_m_s": 2.0, "bead_emissivity": 0.4, "surroundings_K": 500.0}
    result = reduce(recorded(gas_K=swinging), conditions={"thermocouple": "bead", **stated})
    setup = {"diameter_m": 1e-3, "velocity_m_s": 2.0, "emissivity": 0.4, "surroundings_K": 500.0}
    assert result.traverse.temperature_K == pytest.approx(bead.Bead(**setup).gas_temperature_K(swinging).mean())
    assert result.traverse.temperature_K[0] > bead.Bead(**setup).gas_temperature_K(1300.0) + 5


def test_the_running_k_waits_for_a_plateau(recorded):
    header, points = recorded(saved=False)
    running, seen = RunningK(header), []
    for point in points:
        running.add(point)
        seen.append(running.estimate())
    assert seen[:9] == [None] * 9
    assert seen[-1].value == pytest.approx(0.31, rel=0.01)


def test_reducing_a_run_loads_no_instrument_library_and_nothing_heavy(recorded):
    script = f"""
import sys
from flameprobe.cli import main
assert main(["reduce", {str(recorded())!r}, "--json", "--set", "gas.x_co2=0.06", "--set", "gas.x_h2o=0.11"]) == 0
print(sorted({{"pyvisa", "serial", "cantera", "miepython", "matplotlib"}} & sys.modules.keys()))
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert done.stdout.splitlines()[-1] == "[]"
