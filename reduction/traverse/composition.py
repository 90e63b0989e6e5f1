"""The gas's pressure and wet composition at each position, from what was listed, logged and stated."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from ...physics.combustion import Firing
from ...physics.constants import Array
from ...physics.errors import InputError
from ...physics.gas_analysis import FORMS, WetGas, make_wet, refuse_more_than_all
from ...runfile import stated_gas
from ...runfile.conditions import KEYS
from .calibrated import Columns, Source, Traverse
from .edits import remarked, without_columns

ANALYSIS_COLUMNS = tuple(name for forms in FORMS.values() for name in forms if name != "excess_air")
_WET = ("x_co2", "x_h2o")
_STEADY_PRESSURE_SHARE = 0.05
"""The fits take one pressure for the whole traverse. If it varied by more than this, they say so."""
_GAUGE_BELOW = 0.3
"""A pressure below this share of the stated one is more likely a gauge's reading than the furnace's."""
_SLOPE_STEP = 1e-3
"""An analysis's error is carried into the wet gas by a step of this share of its standard uncertainty."""


def with_measured_pressure(traverse: Traverse, overriding: Collection[str]) -> Traverse:
    """The traverse without its column of pressures, whose mean has become the conditions' pressure."""
    read_Pa = traverse.columns.get("pressure_Pa", np.array([]))
    read_Pa, stated_Pa = read_Pa[np.isfinite(read_Pa)], traverse.conditions.pressure_Pa
    traverse = without_columns(traverse, ["pressure_Pa"])
    if "pressure_Pa" in overriding or not read_Pa.size:
        return traverse
    mean_Pa = float(read_Pa.mean())
    if not max(_GAUGE_BELOW * stated_Pa, KEYS["pressure_Pa"].low) <= mean_Pa <= KEYS["pressure_Pa"].high:
        return remarked(
            traverse,
            f"The measured pressure, {mean_Pa / 1e3:.4g} kPa, does not look like the furnace's absolute pressure; "
            f"{stated_Pa / 1e3:.4g} kPa is used. If it is right, state it as gas.pressure.",
        )
    if abs(mean_Pa / stated_Pa - 1) > _STEADY_PRESSURE_SHARE:
        traverse = remarked(
            traverse, f"The measured pressure, {mean_Pa / 1e3:.4g} kPa, is used, and taken as absolute."
        )
    if np.ptp(read_Pa) > _STEADY_PRESSURE_SHARE * mean_Pa:
        span = f"{read_Pa.min() / 1e3:.4g} to {read_Pa.max() / 1e3:.4g} kPa"
        traverse = remarked(traverse, f"The pressure varied from {span}; its mean is used throughout.")
    return replace(traverse, conditions=replace(traverse.conditions, pressure_Pa=mean_Pa))


def with_wet_gas(traverse: Traverse, overriding: Collection[str], where: object) -> Traverse:
    """The traverse with x_co2 and x_h2o (both or neither), and x_co if known, in place of its ANALYSIS_COLUMNS.

    What was measured comes before what the run's plan states, and the `overriding` conditions come before both.
    """
    values = traverse.conditions.stated_values()
    firing, stated = stated_gas.firing_of(values), stated_gas.analysis_of(values)
    measured = _not_overridden(traverse.columns, overriding, firing)
    try:
        refuse_more_than_all(measured)
        known = _known(measured, stated, overriding, firing)
        gas = make_wet(known, firing)
        refuse_more_than_all(gas.fractions)
    except InputError as error:
        if measured.keys() <= {*_WET, "x_co"}:
            raise InputError(f"{where}: {error}") from None
        # A faulty analyser must not cost the run its other results.
        traverse = remarked(traverse, f"The gas analysis is not used: {error}.")
        measured, known = {}, stated
        gas = make_wet(known, firing)

    if "fuel" in overriding and not known:
        raise InputError(f"{where}: gas.fuel and gas.excess_air go together, unless the gas's O2 or CO2 is given")
    if "fuel" in overriding and gas.fractions and gas.excess_air is None:
        traverse = remarked(traverse, "The fuel is not used, since the wet CO2 and H2O are both given.")

    in_the_conditions = not measured and values.keys() >= set(_WET)
    ones = np.ones(len(traverse.s_m))
    sources = [_made_wet(source, known, measured.keys(), firing, gas, ones) for source in traverse.sources]
    columns = {name: column for name, column in traverse.columns.items() if name not in ANALYSIS_COLUMNS}
    return replace(
        traverse,
        columns=columns | {name: fraction * ones for name, fraction in gas.fractions.items()},
        sources=tuple(source for source in sources if source.shifts),
        remarks=(*traverse.remarks, *([gas.account] if gas.account and not in_the_conditions else []), *gas.doubts),
    )


def _not_overridden(columns: Columns, overriding: Collection[str], firing: Firing | None) -> dict[str, Array]:
    """The analysis's columns that still count. A stated excess air replaces wet columns, but not an analyser's."""
    restated = stated_gas.restated_by(
        dict.fromkeys(set(overriding) - {"excess_air"}), {"fuel": firing} if firing else {}
    )
    if "excess_air" in overriding:
        restated |= set(_WET)
    return {name: columns[name] for name in ANALYSIS_COLUMNS if name in columns and name not in restated}


def _known(
    measured: dict[str, Array], stated: dict[str, float], overriding: Collection[str], firing: Firing | None
) -> dict[str, Array | float]:
    """The measured columns, and the stated values of the gases that those leave open."""
    settled = {gas for gas, forms in FORMS.items() if measured.keys() & forms}
    if firing and measured.keys() & {"co2_dry", *FORMS["O2"]}:
        # With the fuel, an analyser gives the whole gas as it was, which is better than what the plan expected.
        settled |= {gas for gas in ("CO2", "H2O") if not set(overriding) & set(stated_gas.FORMS[gas])}
    still_open = {name for gas, forms in FORMS.items() if gas not in settled for name in forms}
    return {name: value for name, value in stated.items() if name in still_open} | measured


def _made_wet(
    source: Source,
    known: Mapping[str, Array | float],
    measured: Collection[str],
    firing: Firing | None,
    gas: WetGas,
    ones: Array,
) -> Source:
    """The source, with its shifts of the analysis replaced by those of the wet gas."""
    shifts = {name: shift for name, shift in source.shifts.items() if name not in ANALYSIS_COLUMNS}
    stepped = {name: known[name] - _SLOPE_STEP * shift for name, shift in source.shifts.items() if name in measured}
    if stepped:
        for name, fraction in make_wet({**known, **stepped}, firing).fractions.items():
            if (shift := (gas.fractions[name] - fraction) / _SLOPE_STEP * ones).any():
                shifts[name] = shift
    return replace(source, shifts=shifts)
