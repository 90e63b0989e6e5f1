import numpy as np
import pytest

from flameprobe.physics import InputError
from flameprobe.reduction import reduce
from flameprobe.reduction.traverse.assemble import assemble
from flameprobe.reduction.traverse.calibrated import Source, Traverse
from flameprobe.runfile.conditions import merge_conditions

S_M = np.array([0.1, 0.2, 0.3])
# Methane with 15 % excess air: 1 CO2, 2 H2O and 0.3 O2, in this many moles.
WET, DRY = 2.3 / 0.2095 + 1, 2.3 / 0.2095 - 1
FLUE_GAS = pytest.approx((1 / WET, 2 / WET), rel=1e-3)
BEAD = {"thermocouple": "bead", "bead_diameter_m": 1e-3, "gas_velocity_m_s": 5.0, "surroundings_K": 600.0}


def assembled(columns=None, plan=None, flags=None, sources=(), profile=None):
    columns = {"s_m": S_M, "q_W_m2": 1e5 * S_M} | {name: x + 0 * S_M for name, x in (columns or {}).items()}
    conditions = merge_conditions(plan or {}, flags or {}, where="test")
    return assemble(Traverse(columns, sources, conditions), flags or {}, profile=profile)


def gas(traverse):
    return traverse.columns["x_co2"][1], traverse.columns["x_h2o"][1]


@pytest.mark.parametrize(
    "known", [{"co2_dry": 1 / DRY}, {"o2_dry": 0.3 / DRY}, {"x_o2": 0.3 / WET}, {"x_h2o": 2 / WET}]
)
def test_the_fuel_completes_a_column_or_a_condition(known):
    for traverse in (assembled(known, flags={"fuel": "CH4"}), assembled(plan={"fuel": "CH4"} | known)):
        assert gas(traverse) == FLUE_GAS
        assert "the excess air is 15.0 %" in traverse.remarks[-1]


def test_an_analyser_beats_the_plan_and_a_flag_beats_both():
    logged, plan = {"o2_dry": np.array([0.3 / DRY, np.nan, 0.3 / DRY])}, {"fuel": "CH4", "excess_air": 0.6}
    assert gas(assembled(logged, plan)) == FLUE_GAS
    assert gas(assembled(logged, {"x_co2": 0.05, "x_h2o": 0.05}, {"fuel": "CH4"})) == FLUE_GAS
    assert gas(assembled(logged, plan, {"x_co2": 0.05, "x_h2o": 0.06})) == (0.05, 0.06)
    assert gas(assembled({"co2_dry": 0.05, "o2_dry": 0.12}, plan, {"o2_dry": 0.3 / DRY})) == FLUE_GAS
    assert gas(assembled({"x_co2": 0.05, "x_h2o": 0.06}, flags={"fuel": "CH4", "excess_air": 0.15})) == FLUE_GAS


def test_a_stored_fuel_with_its_products_written_out_can_be_restated():
    stored = merge_conditions({"fuel": "CH4", "excess_air": 0.6}, where="plan").stated_values()
    assert stored["x_h2o"] == pytest.approx(2 / (3.2 / 0.2095 + 1))
    assert gas(assembled(plan=stored, flags={"excess_air": 0.15})) == FLUE_GAS
    assert gas(assembled(plan=stored, flags={"fuel": "H2"}))[0] == 0


def test_half_a_composition_or_a_faulty_analyser_leaves_none_and_says_so():
    for columns, plan, words in (
        ({"x_h2o": 0.2}, {}, "there is no CO2"),
        ({"co2_dry": 0.1}, {}, "there is no H2O"),
        ({}, {"fuel": "CH4"}, "fuel alone"),
        ({"o2_dry": 0.5}, {"fuel": "CH4"}, "analysis is not used"),
    ):
        traverse = assembled(columns, plan)
        assert not traverse.columns.keys() & {"x_co2", "x_h2o", "co2_dry", "o2_dry"}
        assert words in " ".join(traverse.remarks)
    assert gas(assembled({"x_h2o": 0.2}, flags={"x_co2": 0.0})) == (0, 0.2)
    with pytest.raises(InputError, match="more than the total"):
        assembled({"x_co2": 0.7, "x_h2o": 0.2, "x_co": 0.2})


def test_an_analysers_scatter_reaches_the_wet_gas():
    scatter = Source("scatter", {"co2_dry": 0.001 + 0 * S_M}, common=False)
    traverse = assembled({"co2_dry": 0.1}, flags={"fuel": "CH4"}, sources=(scatter,))
    assert traverse.scatter("x_h2o") == pytest.approx(0.001 * 2 / 1.2**2, rel=1e-3)  # x_H2O = 2c / (1 + 2c)


def test_a_measured_pressure_is_used_unless_it_is_a_gauges():
    assert assembled({"pressure_Pa": np.array([4.99e5, np.nan, 5.01e5])}).conditions.pressure_Pa == 5e5
    assert assembled({"pressure_Pa": 5e5}, flags={"pressure_Pa": 2e5}).conditions.pressure_Pa == 2e5
    gauge = assembled({"pressure_Pa": 2e3})
    assert gauge.conditions.pressure_Pa == 101325
    assert "absolute" in gauge.remarks[0]


def test_each_stated_loss_of_the_probe_carries_its_uncertainty_or_is_listed_as_left_out():
    traverse = assembled(
        flags={"probe_window": "quartz", "air_path_m": 0.5, "purge_length_m": 0.03, "u_air_path_m": 0.1}
    )
    found = [traverse.uncertainty(name)[0] for name in ("window_stretch", "air_path_m", "air_x_h2o", "calibration_K")]
    assert found == pytest.approx([0.05, 0.1, 0.006, 250])
    assert "purge length" in traverse.left_out


def test_a_fuel_given_from_python_is_burnt(grey):
    result = reduce(grey.table(), method="layer", conditions={"fuel": "CH4", "excess_air": 0.15})
    assert gas(result.traverse) == FLUE_GAS


def test_a_stated_temperature_takes_no_bead_correction_and_claims_none(grey):
    result = reduce(grey.table(), method="layer", conditions=BEAD | {"temperature_K": 1500.0, "u_temperature_K": 10.0})
    assert result.traverse.temperature_K == pytest.approx(1500)
    assert result.traverse.u_temperature_K == pytest.approx(10)
    assert [w[:18] for w in result.warnings if "correction" in w] == ["No bead correction"]


def test_a_profile_is_corrected_on_request_but_not_by_the_runs_own_correction(cli):
    profile = {"s_m": np.array([0.0, 0.5]), "temperature_K": np.array([1400.0, 1400.0])}
    words = "calc bead --reading 1400K --diameter 1mm --velocity 5m/s --surroundings 600K --json"
    gas_K = cli(*words.split()).json["gas_temperature_K"]
    corrected, as_listed = assembled(flags=BEAD, profile=profile), assembled(plan=BEAD, profile=profile)
    assert corrected.temperature_K == pytest.approx(gas_K)
    assert corrected.u_temperature_K == pytest.approx(0.25 * (gas_K - 1400))
    assert as_listed.temperature_K == pytest.approx(1400)
    assert not as_listed.u_temperature_K.any()
    assert as_listed.remarks[0].startswith("No bead correction")
