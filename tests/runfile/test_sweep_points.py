"""A logger's record of a moving probe, made here by a recursion that shares no code with the product."""

import numpy as np
import pytest
from scipy.signal import lfilter

from flameprobe.physics import InputError
from flameprobe.reduction import reduce
from flameprobe.runfile import Calibration
from flameprobe.runfile.records import Header, RecordedChannel, Samples
from flameprobe.runfile.sweeps import POSITION_CHANNEL, sweep_points
from flameprobe.runfile.writer import write_run

STEP_S = 0.01
IN_AND_OUT = ([0, 10, 70, 75, 135, 140], [0.5, 0.5, 0.01, 0.01, 0.5, 0.5])


def samples(time_s, values):
    return Samples(time_s, values, [""] * len(time_s), np.zeros(len(time_s)))


@pytest.fixture
def logged(grey, tmp_path):
    def log(path=IN_AND_OUT, lags_s=(1.0,), every=25, position_noise_m=0.0, **conditions):
        rng, time_s = np.random.default_rng(0), np.arange(0, path[0][-1], STEP_S)
        s_m = np.interp(time_s, *path)
        q = grey.q(s_m)
        for lag_s in lags_s:
            kept = np.exp(-STEP_S / lag_s)
            q = q[0] + lfilter([1 - kept], [1, -kept], q - q[0])
        volts = 4e-8 * (rng.normal(q, 10) - grey.SIGMA * 300**4)
        read = {"r": samples(time_s[::every], volts[::every])}
        points = sweep_points(read, samples(time_s[::50], rng.normal(s_m, position_noise_m)[::50]))
        assert sum(len(point.samples["r"].value) for point in points if "r" in point.samples) == len(read["r"].value)
        channels = (RecordedChannel("r", "radiometer", "V"), POSITION_CHANNEL)
        header = Header(channels, False, len(points), Calibration(4e-8), {"temperature_K": 1506.0, **conditions})
        write_run(tmp_path / "log.h5", header, points, overwrite=True)
        return reduce(tmp_path / "log.h5", method="layer")

    return log


@pytest.mark.parametrize(
    "changes",
    [{}, {"lags_s": (0.5, 0.5)}, {"position_noise_m": 3e-4}, {"path": ([0, 40, 140], [0.01, 0.5, 0.01])}, {"every": 2}],
    ids=["plain", "two lags in a row", "noisy positions", "out fast and in slowly", "a fast logger"],
)
def test_the_readings_are_those_of_a_resting_probe(logged, grey, changes):
    result = logged(**changes)
    traverse = result.traverse
    assert traverse.about["sweep"]["lags"][0]["lag_s"]["value"] == pytest.approx(1.0, abs=0.03)
    assert np.abs((traverse.q_W_m2 - grey.q(traverse.s_m)) / traverse.uncertainty("q_W_m2")).max() < 4
    assert result.layer_method.k_per_m.value == pytest.approx(0.31, rel=0.003)


def test_one_way_needs_its_lag_stated_or_says_that_it_is_not_corrected(logged, grey):
    traverse = logged(path=([0, 5, 65], [0.5, 0.5, 0.01]), radiometer_lag_s=1.0).traverse
    assert traverse.q_W_m2 == pytest.approx(grey.q(traverse.s_m), abs=40)


def test_one_way_without_a_lag_is_flagged_and_its_uncertainty_holds(logged, grey):
    result = logged(path=([0, 5, 65], [0.5, 0.5, 0.01]))
    traverse = result.traverse
    assert any("NOT corrected" in warning for warning in result.warnings)
    assert (np.abs(traverse.q_W_m2 - grey.q(traverse.s_m)) < 3 * traverse.uncertainty("q_W_m2")).all()


@pytest.mark.parametrize(
    ("s_m", "cause"), [(np.full(100, 0.3), "does not move"), (np.linspace(0, 0.5, 9), "16 samples")]
)
def test_what_is_no_sweep_is_refused(s_m, cause):
    time_s = np.arange(float(len(s_m)))
    with pytest.raises(InputError, match=cause):
        sweep_points({"r": samples(time_s, s_m)}, samples(time_s, s_m))
