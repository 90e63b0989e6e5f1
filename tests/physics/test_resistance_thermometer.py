import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from flameprobe.physics.resistance_thermometer import platinum_K, platinum_ohm, thermistor_K, thermistor_ohm

IEC_60751 = {-200: 18.52, -100: 60.26, -50: 80.31, 0: 100.0, 25: 109.73, 100: 138.51, 400: 247.09, 850: 390.48}
TYPE_10K2 = (1.129241e-3, 2.341077e-4, 8.775468e-8)


@pytest.mark.parametrize(("celsius", "ohm"), IEC_60751.items())
def test_the_table_of_iec_60751(celsius, ohm):
    assert platinum_ohm(celsius + 273.15) == pytest.approx(ohm, abs=0.005)
    if -200 < celsius < 850:
        assert platinum_K(10 * ohm, 1000.0) == pytest.approx(celsius + 273.15, abs=0.015)


@pytest.mark.parametrize(("celsius", "ohm"), [(0, 32650), (25, 10000), (50, 3602), (100, 679)])
def test_the_table_of_a_10_kohm_thermistor(celsius, ohm):
    assert thermistor_K(ohm, TYPE_10K2) == pytest.approx(celsius + 273.15, abs=0.05)


@given(st.floats(73.15, 1123.15), st.floats(193.15, 573.15))
def test_each_curve_is_inverted_to_a_microkelvin(platinum, thermistor):
    assert platinum_K(platinum_ohm(platinum)) == pytest.approx(platinum, abs=1e-6)
    assert thermistor_K(thermistor_ohm(thermistor, TYPE_10K2), TYPE_10K2) == pytest.approx(thermistor, abs=1e-6)


@pytest.mark.parametrize("ohm", [-1.0, 0.0, 1.0, 1e9, math.inf, math.nan])
def test_a_short_or_a_break_is_no_temperature(ohm):
    assert math.isnan(platinum_K(ohm))
    assert math.isnan(thermistor_K(ohm, TYPE_10K2))
