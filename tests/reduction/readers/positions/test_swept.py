"""The log of a probe that keeps moving."""

from pathlib import Path

import numpy as np
import pytest

from flameprobe.runfile import read_frames

SIGMA, K_PER_M, GAS_K = 5.670374419e-8, 0.31, 1506.0
IMPORT = ["import", "log.csv", "--signal", "Rad", "--temperature", "Gas", "--position", "Pos", "--out", "run.h5"]
IMPORT += ["--sensitivity", "40 uV/(kW/m2)", "--sensor-temperature", "295K", "--json"]


def write_log(corners_s, corners_mm, lag_s=0.0, noise_mm=0.0):
    """A grey gas in closed form, read at 4 Hz by a radiometer of the first order."""
    fine_s = np.arange(0, corners_s[-1], 0.01)
    mm = np.interp(fine_s, corners_s, corners_mm)
    through = np.exp(-K_PER_M * mm / 1e3)
    mV = 40e-6 * SIGMA * (GAS_K**4 * (1 - through) + 300**4 * through - 295**4)
    for index in range(1, len(mV)) if lag_s else ():
        mV[index] += (mV[index - 1] - mV[index]) * np.exp(-0.01 / lag_s)
    random = np.random.default_rng(1)
    rows = np.column_stack([fine_s, random.normal(mV, 5e-4), GAS_K + 0 * mm, random.normal(mm, noise_mm), 3 + 0 * mm])
    np.savetxt("log.csv", rows[::25], "%.6g", ",", header="t (s),Rad (mV),Gas (K),Pos (mm),O2 (%)", comments="")
    return len(rows[::25])


@pytest.mark.parametrize("rest_s", [0.001, 100])
def test_a_moving_probe_is_imported_as_a_sweep_and_loses_no_reading(cli, rest_s):
    count = write_log(np.cumsum([0, rest_s, 50, rest_s, 50, rest_s]), [500, 500, 20, 20, 500, 500], noise_mm=0.05)
    outcome = cli(*IMPORT, "--radiometer-lag", "1.5s", "--column", "O2_dry=O2")
    assert (outcome.json["sweep"], outcome.json["readings"], "--no-sweep" in outcome.err) == (True, count, True)
    run = read_frames("run.h5")
    assert set(run.samples.groupby("channel").size()) == {count}
    assert (run.header.conditions["radiometer_lag_s"], run.header.channel("o2_dry").unit) == (1.5, "1")


def test_steps_with_slow_moves_or_a_noisy_position_are_no_sweep(cli):
    write_log(np.arange(12) * 10, np.repeat([100, 150, 200, 300, 400, 500], 2))
    found = cli(*IMPORT).json
    assert (found["sweep"], found["points"]) == (False, 6)
    write_log(np.cumsum([0, *[30, 0.1] * 3, 30]), np.repeat([100, 150, 200, 300], 2), noise_mm=6)
    advice = cli(*IMPORT, "--overwrite").json["error"].split()[-2:]
    assert cli(*IMPORT, "--overwrite", *advice).json["s_m"] == pytest.approx([0.1, 0.15, 0.2, 0.3], abs=2e-3)


def test_a_sweep_needs_a_position_that_is_a_distance_from_the_target(cli):
    write_log([0, 50], [-500, -20])
    assert "--position-offset" in cli(*IMPORT).json["error"]
    assert not Path("run.h5").exists()
    assert cli(*IMPORT, "--position-scale", "-1").json["sweep"]


def test_a_lagging_sweep_reduces_to_its_k(cli):
    write_log([0, 10, 60, 110], [500, 500, 20, 500], lag_s=2.0)
    assert cli(*IMPORT).code == 0
    k = cli("reduce", "run.h5", "--method", "layer", "--json").json["layer_method"]["k_per_m"]["value"]
    assert k == pytest.approx(K_PER_M, rel=0.01)
