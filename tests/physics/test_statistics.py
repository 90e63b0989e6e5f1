import numpy as np
import pytest
from scipy.signal import lfilter

from flameprobe.physics.statistics import mean_and_error, standard_errors


@pytest.mark.parametrize(("count", "correlation"), [(20, 0.0), (40, 0.5), (200, 0.8), (2000, 0.95)])
def test_the_standard_error_matches_the_spread_of_many_means(count, correlation):
    noise = np.random.default_rng(1).standard_normal((1000, count + 200))
    samples = lfilter([1], [1, -correlation], noise)[:, 200:]
    errors, _ = standard_errors(samples)
    assert np.sqrt(np.mean(errors**2)) == pytest.approx(samples.mean(axis=1).std(), rel=0.2)


def test_flagged_samples_are_left_out():
    assert mean_and_error([1.0, np.nan, 3.0]) == pytest.approx((2.0, 1.0))
    assert mean_and_error([5.0]) == pytest.approx((5.0, np.nan), nan_ok=True)
