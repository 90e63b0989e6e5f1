"""The simulated furnace that goes with a plan."""

from typing import Any

from ...instruments.simulated.settings import SimulatedProfile, Simulation
from ...physics.combustion import burn
from ...runfile.stated_gas import firing_of
from .whole_plan import Plan

_USUAL_EXCESS_AIR = 0.15
"""For a plan that names its fuel and leaves the rest to a logged analyser."""
_FOLLOWS_CONDITIONS = {
    "pressure": "pressure_Pa",
    "gas_model": "gas_model",
    "cold_layer": "target_layer_m",
    "target_temperature": "target_temperature_K",
    "target_reflectance": "target_reflectance",
    "surroundings_temperature": "target_surroundings_K",
    "probe_cold_layer": "probe_layer_m",
    "purge_length": "purge_length_m",
    "window": "probe_window",
    "air_path": "air_path_m",
    "lag": "radiometer_lag_s",
    "thermocouple_lag": "thermocouple_lag_s",
}


def simulation_of(plan: Plan) -> Simulation:
    """[simulation], in which a key that is left out follows what the rest of the plan states."""
    following = {key: plan.stated.get(name) for key, name in _FOLLOWS_CONDITIONS.items()}
    following |= _gas(plan) | _radiometer(plan) | _stage(plan)
    given = plan.simulation.model_fields_set
    update = {key: value for key, value in following.items() if value is not None and key not in given}
    return plan.simulation.model_copy(update=update)


def _gas(plan: Plan) -> dict[str, Any]:
    """The stated temperature and composition. A stated fuel gives what is missing, so that analysers agree with it."""
    conditions = plan.conditions
    wet, fractions = conditions.wet_gas(), {}
    if firing := firing_of(conditions.stated_values()):
        flue = burn(firing, "excess_air", _USUAL_EXCESS_AIR if wet.excess_air is None else wet.excess_air)
        fractions = {"x_co2": flue.x_co2, "x_h2o": flue.x_h2o, "x_o2": flue.x_o2}
    values = {f"p_{name[2:]}": float(x) * conditions.pressure_Pa for name, x in (fractions | wet.fractions).items()}
    p_co2_Pa, p_h2o_Pa = conditions.partial_pressures_Pa()
    if (p_co2_Pa or p_h2o_Pa) and not values:
        values = {"p_co2": p_co2_Pa or 0.0, "p_h2o": p_h2o_Pa or 0.0}
    values = {**values, "temperature": conditions.temperature_K}
    return {key: SimulatedProfile((value,)) for key, value in values.items() if value is not None}


def _radiometer(plan: Plan) -> dict[str, Any]:
    calibration, optics = plan.calibration, plan.conditions.probe_optics()
    values = {"air_x_h2o": optics.air_x_h2o, "calibration_temperature": optics.calibration_K}
    if calibration is None:
        return values
    values["calibration_temperature"] = calibration.temperature_K or optics.calibration_K
    return values | {"sensitivity": calibration.sensitivity_V_per_W_m2, "offset": calibration.offset_V}


def _stage(plan: Plan) -> dict[str, Any]:
    geometry = plan.tables.traverse
    return {
        "stage_travel": max(plan.simulation.stage_travel, *map(abs, geometry.limits)),
        "stage_start": None if plan.stage.address else geometry.stage_map.to_stage(geometry.park),
    }
