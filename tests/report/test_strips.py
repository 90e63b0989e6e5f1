import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from flameprobe.report.strips import Strip, readout
from flameprobe.runfile.records import RecordedChannel


def test_a_day_of_readings_stays_small_and_keeps_its_one_spike():
    strip = Strip(RecordedChannel("water", "cooling_water", "K"))
    for second in range(86400):
        strip.add(second, 353.15 if second == 40001 else 293.15, "")
    whole, recent = strip.state(whole=True), strip.state(whole=False)
    assert len(whole["columns"]) <= 300
    assert max(high for _, _, high in whole["columns"]) == pytest.approx(80.0)
    assert [time_s for time_s, _, _ in recent["columns"]] == list(range(86099, 86400))
    assert (recent["text"], recent["unit"]) == ("20.0", "°C")


def test_a_flagged_reading_is_a_gap_and_never_the_last_good_number():
    strip = Strip(RecordedChannel("gas", "gas", "K"))
    strip.add(0.0, 1500.0, "")
    strip.add(2.0, math.nan, "open")
    state = strip.state(whole=False)
    assert (state["text"], state["flag"]) == ("", "open")
    assert state["columns"] == [(0.0, 1500.0, 1500.0), (2.0, None, None)]


@given(st.floats(1e-4, 9e3), st.floats(1e-12, 0.1))
def test_a_readout_is_short_and_true_to_its_last_digit(value, share):
    shown, error = readout(value, "V", value * share).split(" +- ")
    assert len(shown.replace(".", "").lstrip("0")) <= 6
    assert float(error) > 0
    assert abs(float(shown) - value) <= float(error)
