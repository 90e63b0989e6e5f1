import contextlib
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from flameprobe.physics import InputError
from flameprobe.physics.units import _COMMON, _EXACT, _registry, conversion, is_unit, parse_quantity


@pytest.mark.parametrize(
    ("text", "unit", "expected"),
    [
        ("350mm", "m", 0.35),
        ("2 in", "m", 0.0508),
        ("0.5µm", "m", 5e-7),
        ("5 MM", "m", 0.005),
        ("1233degC", "K", 1506.15),
        ("1233 °C", "K", 1506.15),
        ("1233 deg C", "K", 1506.15),
        ("-40F", "K", 233.15),
        ("1at", "Pa", 98066.5),
        ("1 atm", "Pa", 101325),
        ("12 uV/(kW/m2)", "V/(W/m2)", 12e-9),
        ("1 kcal/m2 h", "W/m2", 1.163),
        ("1 kcal/(m²·h)", "W/m2", 1.163),
        ("1 KW/M2", "W/m2", 1e3),
        ("1 W cm^-2", "W/m2", 1e4),
        ("1 kW m⁻² sr⁻¹", "W/m2/sr", 1e3),
        ("1 Btu/(h ft2)", "W/m2", 3.154591),
        ("0.31 1/m", "1/m", 0.31),
        ("0.31/m", "1/m", 0.31),
        ("6 L/min", "m3/s", 1e-4),
        ("6 lpm", "L/min", 6),
        ("1 gpm", "L/min", 3.785412),
        ("0.36 m3/h", "L/min", 6),
        ("4 mA", "A", 0.004),
        ("10 kΩ", "ohm", 1e4),
        ("100 Ohm", "ohm", 100),
        ("1 mmH2O", "Pa", 9.80665),
        ("1 inH2O", "Pa", 25.4 * 9.80665),
        ("2 10^3 W/m2", "W/m2", 2e3),
        ("2 ×10⁻³ m", "m", 2e-3),
        ("2 10³ ккал/(м²·ч)", "W/m2", 2326),
        ("2 x1000 W/m2", "W/m2", 2e3),
        ("2 1e3 W/m2", "W/m2", 2e3),
        ("50 *F", "K", 283.15),
        ("3ppm", "1", 3e-6),
        (0.5, "1", 0.5),
        ("6 vol%", "1", 0.06),
        ("1 Btu/hr-sq ft", "W/m2", 3.154591),
        ("2 Volt DC", "V", 2),
        ("20 degrees Celsius", "K", 293.15),
        ("350 мм", "m", 0.35),
        ("1233 °С", "K", 1506.15),
        ("2 с", "s", 2),
        ("1 ккал/(м²·ч)", "W/m2", 1.163),
        ("1 кВт/(м2 ср)", "W/m2/sr", 1e3),
        ("1 кгс/см2", "Pa", 98066.5),
        ("12 мкВ/(кВт/м2)", "V/(W/m2)", 12e-9),
    ],
)
def test_quantities_match_their_definitions(text, unit, expected):
    assert parse_quantity(text, unit) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(("given", "unit"), _COMMON)
def test_the_units_that_skip_pint_agree_with_it(given, unit):
    assert conversion(given, unit) == conversion(f"{given} ", unit)


@pytest.mark.parametrize(
    "text", ["S/N", "LGR S/N: 111", "2W", "V (", "m/", "Type K", "10^3", "1000 m", "V1", "N2", "A-1"]
)
def test_what_is_no_unit(text):
    assert not is_unit(text)


def test_pint_knows_every_spelling():
    assert [name for name in set(_EXACT.values()) if name not in _registry()] == []


def test_a_temperature_difference_has_no_offset():
    assert parse_quantity("9degF", "K", difference=True) == pytest.approx(5)


@pytest.mark.parametrize(
    ("text", "unit", "cause"),
    [
        ("250", "m", "no unit"),
        ("250kg", "m", "cannot be converted"),
        ("250mmm", "m", "not known"),
        ("1,5mm", "m", "comma"),
        ("nan mm", "m", "not a quantity"),
        ("1e999mm", "m", "too large"),
        ("1 MW/M2", "W/m2", "ambiguous"),
        ("1 W/m2/sr", "W/m2", "cannot be converted"),
        ("1 m**9**9**9", "m", "not understood"),
        ("1 МВТ/М2", "W/m2", "ambiguous"),
        ("5 11m", "m", "not understood"),
        (True, "1", "not a quantity"),
    ],
)
def test_refusals_name_the_place_and_cause(text, unit, cause):
    with pytest.raises(InputError, match=f"--flag: .*{cause}"):
        parse_quantity(text, unit, where="--flag")


@given(st.lists(st.sampled_from([*"/()*.1-2^ °", "m", "W", "degC", "K", "%"]), max_size=8), st.sampled_from("mK1"))
def test_any_unit_text_converts_or_is_refused(parts, unit):
    with contextlib.suppress(InputError):
        assert all(map(math.isfinite, conversion("".join(parts), unit)))


@pytest.mark.parametrize("run", [" ", "1", "1 ", "m", "(", "."])
def test_a_very_long_quantity_is_answered(run):
    """With a pattern that backtracks, these take hours."""
    assert parse_quantity(f"1{' ' * 200_000}m{' ' * 200_000}", "m") == 1
    for text in (f"1 m{run * 200_000}x", f"{run * 200_000}x"):
        with pytest.raises(InputError):
            parse_quantity(text, "m")
