"""From thermocouple readings to gas temperature, as the conditions ask."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ...physics.constants import Array
from ...physics.errors import InputError
from ...runfile.conditions import Conditions
from .calibrated import Source, Traverse
from .edits import without_columns

if TYPE_CHECKING:
    from ...physics.bead import Bead

CORRECTION = "thermocouple correction"
_MOST_SOLVED = 2000
"""More samples than this are corrected through a table of as many."""
_COLD_SURROUNDINGS_K = 300.0


def _bead(conditions: Conditions) -> "Bead":
    from ...physics.bead import Bead
    from ...physics.transport import flue_gas

    x_co2, x_h2o = ((partial or 0.0) / conditions.pressure_Pa for partial in conditions.partial_pressures_Pa())
    return Bead(
        conditions.bead_diameter_m or 0.0,
        conditions.gas_velocity_m_s or 0.0,
        conditions.bead_emissivity,
        conditions.surroundings_K or _COLD_SURROUNDINGS_K,
        "wire" if conditions.thermocouple == "wire" else "bead",
        flue_gas(x_co2, x_h2o, conditions.pressure_Pa),
    )


def corrected_K(read_K: Array, thick_K: Array | None, conditions: Conditions) -> Array:
    """The gas temperatures behind these readings. NaN where there is no reading, or nothing explains it."""
    from ...physics.bead import suction_K

    if conditions.thermocouple == "suction":
        return suction_K(read_K, conditions.suction_efficiency or 1.0, conditions.surroundings_K or 0.0)
    if conditions.thermocouple == "two-bead":
        return _two_beads_K(read_K, thick_K, conditions)
    known = read_K[np.isfinite(read_K)]
    if len(known) <= _MOST_SOLVED:
        return _bead(conditions).gas_temperature_K(read_K)
    table_K = np.linspace(known.min(), known.max(), _MOST_SOLVED)
    return np.interp(read_K, table_K, _bead(conditions).gas_temperature_K(table_K))


def _two_beads_K(thin_K: Array, thick_K: Array | None, conditions: Conditions) -> Array:
    from ...physics.bead import two_bead_K

    thin_m, thick_m = conditions.bead_diameter_m, conditions.thick_diameter_m
    if thick_K is None or not thin_m or not thick_m:
        raise InputError("the two-bead correction needs a channel with the role gas_thick, or a column T_thick")
    surroundings_K = conditions.surroundings_K or _COLD_SURROUNDINGS_K
    gas_K = two_bead_K(thin_K, thick_K, (thick_m / thin_m) ** 0.5, surroundings_K)
    if conditions.gas_velocity_m_s is None:
        return gas_K
    thin = _bead(conditions)
    for _ in range(3):
        guess_K = np.where(np.isnan(gas_K), thin_K, gas_K)
        on_thick = replace(thin, diameter_m=thick_m).heat_transfer_W_m2_K(thick_K, guess_K)
        gas_K = two_bead_K(thin_K, thick_K, thin.heat_transfer_W_m2_K(thin_K, guess_K) / on_thick, surroundings_K)
    return gas_K


def account(
    read_K: Array, gas_K: Array, thick_K: Array | None, conditions: Conditions
) -> tuple[dict[str, Array], Source, list[str]]:
    """Columns that keep the readings and carry their error through, the correction's own error, and remarks."""
    warmer = corrected_K(read_K + 0.5, None if thick_K is None else thick_K + 0.5, conditions)
    slope = np.nan_to_num((warmer - corrected_K(read_K, thick_K, conditions)) / 0.5, nan=1.0).clip(0.2, 5.0)
    correction, kind = np.nan_to_num(gas_K - read_K), conditions.thermocouple
    remarks = [
        f"The gas temperature includes a {kind} correction of {correction.min():+.0f} to {correction.max():+.0f} K, "
        f"uncertain by {conditions.u_correction:.0%} of itself."
    ]
    if failed := np.count_nonzero(np.isfinite(read_K) & np.isnan(gas_K)):
        remarks.append(f"At {failed} points the {kind} correction has no solution; their temperature is left out.")
    if kind in ("bead", "wire"):
        remarks += [f"The {kind} correction is OUT OF RANGE: {doubt}." for doubt in _bead(conditions).doubts(read_K)]
    if kind == "two-bead" and None in (conditions.surroundings_K, conditions.gas_velocity_m_s):
        remarks.append(
            "The two-bead correction takes the surroundings as cold unless thermocouple.surroundings is stated, "
            "and the heat transfer as 1/sqrt(diameter) unless thermocouple.velocity is."
        )
    columns = {"read_temperature_K": read_K, "temperature_slope": slope}
    return columns, Source(CORRECTION, {"temperature_K": conditions.u_correction * correction}), remarks


def without_readings(traverse: Traverse, uncorrected: str | None) -> Traverse:
    """The traverse without its own thermocouple: no temperatures, and no word or uncertainty of their correction.

    `uncorrected` names the temperatures that take their place, if the correction does not apply to those.
    """
    kind = traverse.conditions.thermocouple
    traverse = without_columns(traverse, ("temperature_K", "read_temperature_K", "temperature_slope"))
    if kind == "none":
        return traverse
    remarks = tuple(remark for remark in traverse.remarks if f" {kind} correction " not in remark)
    if uncorrected is None:
        return replace(traverse, remarks=remarks)
    return replace(
        traverse,
        conditions=replace(traverse.conditions, thermocouple="none"),
        remarks=(*remarks, f"No {kind} correction is applied to {uncorrected}, taken as the gas's own."),
    )
