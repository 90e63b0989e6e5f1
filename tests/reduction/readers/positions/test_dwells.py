import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from flameprobe.physics import InputError
from flameprobe.reduction.readers.positions.dwells import after_settling, find_dwells, position_tolerance_m

S_M = [0.005, 0.01, 0.02, 0.05, 0.2, 0.5, 0.2]


def motion(rate_Hz, speed_m_s, dwell_s=30.0, wait_s=0.0):
    """Times, true positions, and when each stay starts and ends."""
    edges = np.cumsum([[abs(move) / speed_m_s, dwell_s] for move in np.diff(S_M, prepend=S_M[0])]) + wait_s
    edges[0] = 0
    time_s = np.arange(0, edges[-1], 1 / rate_Hz)
    return time_s, np.interp(time_s, edges, np.repeat(S_M, 2)), edges.reshape(-1, 2)


@settings(max_examples=25)
@given(
    rate_Hz=st.sampled_from([0.5, 2, 20]),
    speed_m_s=st.sampled_from([0.002, 0.01, 0.2]),
    noise_m=st.sampled_from([0, 1e-5, 2e-4]),
    step_m=st.sampled_from([1e-7, 1e-4, 1e-3]),
    wait_s=st.sampled_from([0, 400]),
)
def test_stays_are_found_at_any_rate_speed_noise_and_resolution(rate_Hz, speed_m_s, noise_m, step_m, wait_s):
    time_s, true_m, spans = motion(rate_Hz, speed_m_s, wait_s=wait_s)
    read_m = np.round(np.random.default_rng(0).normal(true_m, noise_m) / step_m) * step_m
    stays = find_dwells(time_s, read_m, position_tolerance_m(read_m), None)
    assert [stay.s_m for stay in stays] == pytest.approx(S_M, abs=2e-4)
    for stay, (start_s, end_s) in zip(stays, spans, strict=True):
        assert np.ptp(true_m[stay.of(time_s)]) <= 3 * position_tolerance_m(read_m) + step_m
        assert stay.to_s - stay.from_s > 0.8 * (end_s - start_s)


@pytest.mark.parametrize("rate_Hz", [1, 20])
def test_a_lagging_sensor_is_waited_for_and_a_far_slower_one_is_marked(rate_Hz):
    time_s, s_m, _ = motion(rate_Hz, 0.2)
    stays = find_dwells(time_s, s_m, 2.5e-4, None)

    def settled(lag_s):
        signal, share = s_m.copy(), 1 - np.exp(-1 / (rate_Hz * lag_s))
        for index in range(1, len(signal)):
            signal[index] = signal[index - 1] + share * (s_m[index] - signal[index - 1])
        signal *= np.random.default_rng(0).normal(1, 0.002, len(signal))
        found = after_settling(stays, time_s, signal)
        return [signal[stay.of(time_s)].mean() for stay in found], [stay.unsettled for stay in found]

    means, unsettled = settled(2.0)
    assert means == pytest.approx(S_M, rel=0.003)
    assert not any(unsettled)
    assert all(settled(15.0)[1][1:])


def test_a_fixed_settling_time_sets_readings_aside_and_loses_none(bench, save):
    log = save(bench.text("t (s),Rad (mV),Gas (C),Pos (mm)", "{s},{mV},{C},{mm}"))
    result, run = bench.imported(log, settle_s=5.0)
    assert [count for _, count, _ in result.stays] == [7, 7, 7]
    assert run.header.source["counts"]["set_aside_reasons"] == {"settling": 9, "moving": 2}
    assert run.points["kind"].tolist() == [b"set-aside", b"measure", b"set-aside"] * 2 + [b"set-aside", b"measure"]
    assert run.series["Rad"].value * 1e3 == pytest.approx([scan.mV for scan in bench.scans()])
    with pytest.raises(InputError, match="shorten --settle"):
        bench.imported(log, settle_s=60.0)


def test_one_reading_a_position_must_be_asked_for(bench, save):
    log = save("t (s),Rad (mV),Gas (C),Pos (mm)\n" + "".join(f"{i},{i},1200,{i * 5}\n" for i in range(1, 9)))
    with pytest.raises(InputError, match="--min-stay"):
        bench.imported(log)
    assert [s_m for s_m, _, _ in bench.imported(log, min_stay_s=0.0)[0].stays] == pytest.approx(np.arange(1, 9) * 5e-3)
