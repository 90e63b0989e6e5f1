"""The rules of [gas]: what its values say of the composition, and which of them may stand together.

Values are in SI, by the field names of `Conditions`.
"""

import math
from collections.abc import Mapping
from typing import Any

from ..physics import gas_analysis
from ..physics.combustion import AIR, Firing, products
from ..physics.constants import ATMOSPHERE_PA
from ..physics.errors import InputError
from ..physics.fuel import parse_fuel

OXIDISERS = {"air": AIR["O2"], "oxygen": 1.0}
_PARTIAL_PRESSURES = {"p_co2_Pa": "x_co2", "p_h2o_Pa": "x_h2o"}
FORMS = {
    gas: (*forms, *(name for name, fraction in _PARTIAL_PRESSURES.items() if fraction in forms))
    for gas, forms in gas_analysis.FORMS.items()
}
"""The fields in which each gas may be stated."""
_OF_THE_FIRING = ("fuel_moisture", "oxidiser_x_h2o", "recycle_share", "recycle_x_h2o", "excess_air")
_FIX_THE_FLUE_GAS = (*FORMS["O2"], "co2_dry")


def firing_of(values: Mapping[str, Any]) -> Firing | None:
    """What is burnt and in what, if a fuel is stated."""
    if values.get("fuel") is None:
        return None
    try:
        fuel = parse_fuel(values["fuel"], values.get("fuel_moisture"))
    except InputError as error:
        raise InputError(f"gas.fuel: {error}") from None
    oxidiser, dried = values.get("oxidiser", "air"), values.get("recycle") == "dry"
    return Firing(
        fuel,
        OXIDISERS[oxidiser] if isinstance(oxidiser, str) else oxidiser,
        values.get("oxidiser_x_h2o") or 0.0,
        (values.get("recycle_share") or 0.0) * dried,
        values.get("recycle_x_h2o") or 0.0,
    )


def analysis_of(values: Mapping[str, Any]) -> dict[str, float]:
    """What is stated of each gas, by the names of `gas_analysis.FORMS`. Partial pressures become mole fractions."""
    values = without_products(values)
    stated = {name: values[name] for forms in FORMS.values() for name in forms if values.get(name) is not None}
    for partial, fraction in _PARTIAL_PRESSURES.items():
        if partial in stated:
            stated.setdefault(fraction, stated[partial] / values.get("pressure_Pa", ATMOSPHERE_PA))
            del stated[partial]
    return stated


def with_products(values: Mapping[str, Any]) -> dict[str, Any]:
    """The values, with x_co2 and x_h2o written out if all that is stated is a fuel and its excess of plain air."""
    firing = firing_of(values)
    if firing is None or firing != Firing(firing.fuel) or analysis_of(values).keys() != {"excess_air"}:
        return dict(values)
    if values.get("fuel_moisture") is not None:
        return dict(values)
    return {**values, **dict(zip(("x_co2", "x_h2o"), products(values["fuel"], values["excess_air"]), strict=True))}


def without_products(values: Mapping[str, Any]) -> dict[str, Any]:
    """The values without what `with_products` adds, as stored runs and results have it."""
    if any(values.get(name) is None for name in ("fuel", "excess_air", "x_co2", "x_h2o")):
        return dict(values)
    try:
        derived = dict(zip(("x_co2", "x_h2o"), products(values["fuel"], values["excess_air"]), strict=True))
    except InputError:  # a stored fuel that is no longer understood: its products still are
        return {name: value for name, value in values.items() if name not in ("fuel", "excess_air")}
    if not all(math.isclose(values[name], x, abs_tol=1e-4) for name, x in derived.items()):
        return dict(values)
    return {name: value for name, value in values.items() if name not in derived}


def restated_by(above: Mapping[str, Any], below: Mapping[str, Any]) -> set[str]:
    """The fields of `below` that no longer hold, because `above` states the same thing in another way."""
    restated = {name for forms in FORMS.values() if above.keys() & forms for name in forms}
    if ("fuel" in above or "fuel" in below) and above.keys() & _FIX_THE_FLUE_GAS:
        restated |= {*FORMS["CO2"], *FORMS["H2O"], *FORMS["O2"]}
    if "fuel" in above:
        restated.add("fuel_moisture")
    if above.get("recycle") == "none":
        restated |= {"recycle_share", "recycle_x_h2o"}
    return restated


def refuse_twice_stated(values: Mapping[str, Any]) -> None:
    """One table or command line states each gas once."""
    if len(values.keys() & FORMS["O2"]) > 1:
        raise InputError("[gas] states the oxygen twice; give one of excess_air, o2_dry and x_o2")
    wet = values.keys() & {*FORMS["CO2"], *FORMS["H2O"]} - {"co2_dry"}
    if any(len(values.keys() & forms) > 1 for forms in FORMS.values()) or (
        wet and values.keys() >= {"fuel", "excess_air"}
    ):
        raise InputError("[gas] states one gas twice; give partial pressures, mole fractions, a dry analysis or a fuel")


def refuse_inconsistent(values: Mapping[str, Any]) -> None:
    """Everything that is stated, taken together, must describe a gas that can exist."""
    recycle = values.get("recycle", "none")
    needs_fuel = [name for name in _OF_THE_FIRING if name in values]
    needs_fuel += [
        name for name, usual in (("oxidiser", "air"), ("recycle", "none")) if values.get(name, usual) != usual
    ]
    if needs_fuel and "fuel" not in values:
        raise InputError(f"gas.fuel and gas.{needs_fuel[0]} go together")
    if recycle == "dry" and "recycle_share" not in values:
        raise InputError("a dry recycle needs gas.recycle_share, the share of the flue gas that is returned")
    if recycle == "none" and values.keys() & {"recycle_share", "recycle_x_h2o"}:
        raise InputError('say whether gas.recycle is "wet" or "dry"')
    gas_analysis.refuse_more_than_all(analysis := analysis_of(values))
    gas_analysis.refuse_more_than_all(gas_analysis.make_wet(analysis, firing_of(values)).fractions)
