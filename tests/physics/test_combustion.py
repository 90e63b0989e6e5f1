import cantera
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from flameprobe.physics import InputError
from flameprobe.physics.combustion import KNOWNS, Firing, burn, products
from flameprobe.physics.fuel import parse_fuel
from flameprobe.physics.gas_analysis import make_wet

METHANE = parse_fuel("CH4")
COAL = "C:72, H:5, O:8, N:1, S:1, ash:8, moisture:5"


def test_products_follow_the_element_balance():
    air = 5 * 1.2 / 0.2095
    assert products("propane", 0.2) == pytest.approx((3 / (air + 2), 4 / (air + 2)), rel=1e-4)
    assert products("CH4:50, CO2:50", 0.0)[0] == pytest.approx(1 / (1 + 1 / 0.2095), rel=1e-3)
    assert products("ammonia", 0.0) == pytest.approx((0, 1.5 / (2 + 0.75 * 0.7905 / 0.2095)))


def test_the_textbooks_octane_in_half_again_its_air():
    """C8H18 + 18.75 (O2 + 3.76 N2) = 8 CO2 + 9 H2O + 6.25 O2 + 70.5 N2."""
    gas = burn(Firing(parse_fuel("C8H18"), 1 / 4.76), "o2_dry", 6.25 / 84.75)
    assert (gas.x_co2, gas.x_h2o, gas.excess_air) == pytest.approx((8 / 93.75, 9 / 93.75, 0.5))


def test_an_orsat_analysis_of_octane_worked_back_by_hand():
    """100 moles of dry gas hold 10.9 of carbon, so 1.36 of fuel and 12.24 of water; their 83.48 of N2 came with 131 %
    of the air needed. That leaves no H2 beside the CO, which would be 2 % of the water."""
    gas = make_wet({"co2_dry": 0.1002, "o2_dry": 0.0562, "co_dry": 0.0088}, Firing(parse_fuel("C8H18"), 0.21))
    assert gas.fractions["x_h2o"] == pytest.approx(12.24 / 112.24, rel=0.025)
    assert gas.fractions["x_co2"] == pytest.approx(10.02 / 112.24, rel=0.005)
    assert gas.excess_air == pytest.approx(0.31, abs=0.02)
    assert not gas.doubts


def test_oxygen_with_wet_and_dry_recycle_against_a_loop_run_until_it_settles():
    assert burn(Firing(METHANE, 1.0), "excess_air", 0.0)[:2] == pytest.approx((1 / 3, 2 / 3))
    fresh, flue = np.array([1.0, 2.0, 0.1 + 2.1 * 5 / 95]), np.zeros(3)  # CO2, H2O, and O2 with the 5 % of argon
    for _ in range(200):
        returned = 0.7 * flue
        returned[1] = (returned[0] + returned[2]) * 0.03 / 0.97
        flue = fresh + returned
    assert burn(Firing(METHANE, 0.95, 0.0, 0.7, 0.03), "excess_air", 0.05)[:2] == pytest.approx(flue[:2] / flue.sum())


def test_a_coal_by_hand_on_either_basis():
    carbon, water, sulphur = 72 / 12.011, 5 / 2.016 + 5 / 18.015, 1 / 32.06
    oxygen = carbon + 5 / 4.032 + sulphur - 8 / 31.998
    total = carbon + water + sulphur + 1 / 28.014 + 1.2 * oxygen / 0.2095 - oxygen
    dry = parse_fuel(
        ", ".join(f"{x}:{share / 0.95:.4f} %" for x, share in zip([*"CHONS", "ash"], (72, 5, 8, 1, 1, 8), strict=True)),
        0.05,
    )
    for fuel in (parse_fuel(COAL), dry):
        assert burn(Firing(fuel), "excess_air", 0.2)[:2] == pytest.approx((carbon / total, water / total), rel=1e-4)


@pytest.mark.parametrize(("richness", "within"), [(0.7, 2e-3), (1.2, 0.01), (1.5, 0.01)])
@pytest.mark.parametrize("fuel", ["CH4:1", "CH4:70, H2:30", "NH3:60, CH4:40"])
def test_the_dry_analysis_of_canteras_burnt_gas_is_made_wet_again(fuel, richness, within):
    gas = cantera.Solution("gri30.yaml", transport_model=None)
    gas.set_equivalence_ratio(richness, fuel, "O2:0.3, N2:0.68, H2O:0.02")
    gas.TP = 1750.0, 101325.0
    gas.equilibrate("TP")
    co2, h2o, co, o2 = gas["CO2", "H2O", "CO", "O2"].X
    analysis = {"co2_dry": co2 / (1 - h2o), "co_dry": co / (1 - h2o), "o2_dry": o2 / (1 - h2o)}
    found = make_wet(analysis, Firing(parse_fuel(fuel), 0.3 / 0.98, 0.02))
    assert [found.fractions[x] for x in ("x_co2", "x_h2o", "x_co")] == pytest.approx([co2, h2o, co], rel=within)
    assert found.excess_air == pytest.approx(1 / richness - 1, abs=0.01)
    assert not found.doubts


@given(st.sampled_from(["CH4", "H2:80, CO:20", COAL]), st.floats(0.21, 1), st.floats(0, 0.8), st.floats(0.01, 3))
def test_any_one_quantity_gives_the_same_gas(fuel, oxygen, dried, excess):
    firing = Firing(parse_fuel(fuel), oxygen, 0.01, dried)
    gas = burn(firing, "excess_air", excess, co_dry=0.002)
    for known in set(KNOWNS) - {"x_h2o"}:
        assert burn(firing, known, getattr(gas, known), x_co=gas.x_co) == pytest.approx(gas, rel=1e-4)


def test_hydrogen_in_oxygen_is_steam_and_its_dry_gas_tells_nothing():
    firing = Firing(parse_fuel("hydrogen"), 1.0)
    assert make_wet({"excess_air": 0.0}, firing).fractions == pytest.approx({"x_co2": 0, "x_h2o": 1}, abs=1e-5)
    assert make_wet({"x_o2": 0.1}, firing).fractions["x_h2o"] == pytest.approx(0.9)
    with pytest.raises(InputError, match="dry O2"):
        make_wet({"o2_dry": 1.0}, firing)


def test_an_analysis_that_does_not_suit_the_fuel_is_doubted_or_refused():
    assert "implies 10.0 %" in make_wet({"co2_dry": 0.14, "o2_dry": 0.03}, Firing(METHANE)).doubts[0]
    assert "no carbon" in make_wet({"co2_dry": 0.1, "o2_dry": 0.03}, Firing(parse_fuel("NH3"))).doubts[0]
    assert "cannot give so much" in make_wet({"co2_dry": 0.14}, Firing(METHANE)).doubts[0]
    assert not make_wet({"co2_dry": np.array([0.0, 0.118])}, Firing(METHANE)).doubts
    assert make_wet({"o2_dry": 0.21}, Firing(METHANE)).fractions == {"x_co2": 0, "x_h2o": 0}
    with pytest.raises(InputError, match=r"25\.0% dry O2"):
        make_wet({"o2_dry": 0.25}, Firing(METHANE))


@pytest.mark.parametrize("known", [{"x_co2": 0.1}, {"x_h2o": 0.2}, {"co2_dry": 0.1, "o2_dry": 0.03}, {"x_co": 0.1}])
def test_half_a_composition_is_none(known):
    gas = make_wet(known, None)
    assert not gas.fractions
    assert "half given" in gas.doubts[0]


@pytest.mark.parametrize(
    "fuel", ["", "coal", "N2", "CH4, H2", "CH4:-1", "CH4:0", "CH4:90, C02:10", "C:70, H:5, O:9", "C:70, H:5 by mass"]
)
def test_a_fuel_that_is_none_or_may_be_misread_is_refused(fuel):
    with pytest.raises(InputError):
        products(fuel, 0.1)


def test_a_list_of_elements_is_by_mass_if_no_fuel_has_it_by_mole():
    assert products("C:74.87, H:25.13", 0.1) == pytest.approx(products("CH4", 0.1), rel=1e-3)
    assert products("C:20, H:80", 0.1) == pytest.approx(products("C:1, H:4", 0.1))
    assert products("C:80, H:20 by mole", 0.1) == pytest.approx(products("C4H", 0.1))
