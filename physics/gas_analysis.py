"""From what a lab knows of its gas, often a dry analysis and the fuel, to the wet mole fractions that radiate."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from .combustion import KNOWNS, Firing, FlueGas, burn
from .constants import Array, Values
from .errors import InputError

FORMS = {
    "CO2": ("x_co2", "co2_dry"),
    "H2O": ("x_h2o",),
    "CO": ("x_co", "co_dry"),
    "O2": ("o2_dry", "x_o2", "excess_air"),
}
"""The ways in which each gas may be known. Of two, the earlier is used."""
_LABELS = {
    "co2_dry": "dry CO2",
    "o2_dry": "dry O2",
    "x_o2": "wet O2",
    "excess_air": "excess air",
    "x_co2": "wet CO2",
    "x_h2o": "H2O",
}
_ANALYSER_ERROR = 0.005
"""An analyser in plain air may read this far beyond what is possible, as a mole fraction."""
_MISMATCH_SHARE = 0.05
"""The CO2 may be this share of itself, and the analyser's error, away from what the O2 implies."""


@dataclass(frozen=True)
class WetGas:
    """`fractions` has x_co2 and x_h2o, both or neither, and x_co if any is known.

    `account` says how they were found, unless stated, and `doubts` what is wrong with them or why there are none.
    """

    fractions: dict[str, Array]
    excess_air: Array | None = None
    account: str = ""
    doubts: tuple[str, ...] = ()


def make_wet(known: Mapping[str, Values], firing: Firing | None) -> WetGas:
    """The wet gas from the FORMS in `known`. A wet value stands as it is, a dry one is multiplied by 1 - x_H2O, and the
    fuel supplies the rest. If CO2 or H2O stays unknown there is no composition: it is never taken as zero.

    >>> round(float(make_wet({"co2_dry": 0.1, "x_h2o": 0.2}, None).fractions["x_co2"]), 3)
    0.08
    """
    values = {name: np.asarray(value, float) for name, value in known.items()}
    wet = {name: values[name] for name in ("x_co2", "x_h2o", "x_co") if name in values}
    basis, excess_air, doubts = None, None, []
    if firing and (basis := _basis(values, firing)):
        flue = _burnt(firing, basis, values)
        if wet.keys() >= {"x_co2", "x_h2o"}:
            basis = None
        else:
            _refuse_impossible(flue, basis, values[basis], firing)
            excess_air, doubts = _excess_air(firing, basis, flue, values)
            wet.setdefault("x_h2o", flue.x_h2o.clip(0.0))
            if "co2_dry" not in values:
                wet.setdefault("x_co2", flue.x_co2.clip(0.0))
    dried = [name for name in ("co2", "co") if f"{name}_dry" in values and f"x_{name}" not in wet and "x_h2o" in wet]
    wet |= {f"x_{name}": values[f"{name}_dry"] * (1 - wet["x_h2o"]) for name in dried}
    if not wet.keys() >= {"x_co2", "x_h2o"}:
        return WetGas({}, doubts=(_what_is_missing(values, firing),) if values or firing else ())
    if basis:
        return WetGas(wet, excess_air, _account(f"the fuel and the {_LABELS[basis]}", wet, excess_air), tuple(doubts))
    return WetGas(wet, account=_account("the dry analysis and the stated H2O", wet, None) if dried else "")


def refuse_more_than_all(known: Mapping[str, Values]) -> None:
    """Neither the wet mole fractions among `known` nor the dry ones may add up to more than 1, rounding aside."""
    for names, whole in (
        (("x_co2", "x_h2o", "x_co", "x_o2"), "total pressure"),
        (("co2_dry", "o2_dry", "co_dry"), "dry gas"),
    ):
        present = [name for name in names if name in known]
        if np.max(sum(known[name] for name in present)) > 1.001:
            gases = " and ".join(gas for gas, forms in FORMS.items() if set(forms) & set(present))
            raise InputError(f"{gases} {'add up to' if len(present) > 1 else 'is'} more than the {whole}")


def _basis(values: Mapping[str, Array], firing: Firing) -> str | None:
    """The most telling of the known quantities. CO2 says nothing of a fuel without carbon, nor H2O without hydrogen."""
    says_nothing = {
        "co2_dry": not firing.fuel.carbon,
        "x_co2": not firing.fuel.carbon,
        "x_h2o": not firing.fuel.hydrogen,
    }
    return next((name for name in KNOWNS if name in values and not says_nothing.get(name)), None)


def _burnt(firing: Firing, basis: str, values: Mapping[str, Array]) -> FlueGas:
    if not firing.fuel.dry_products and firing.oxidiser_o2 == 1 and basis == "excess_air":
        # Hydrogen in just enough oxygen leaves no dry gas to count by; a trace of oxygen stands in.
        return burn(firing, basis, np.maximum(values[basis], 1e-6))
    return burn(firing, basis, values[basis], co_dry=values.get("co_dry", 0.0), x_co=values.get("x_co"))


def _refuse_impossible(flue: FlueGas, basis: str, value: Array, firing: Firing) -> None:
    possible = (flue.x_h2o >= -_ANALYSER_ERROR) & (flue.x_co2 >= -_ANALYSER_ERROR) & (flue.x_h2o <= 1)
    if basis in FORMS["O2"][:2]:
        possible &= value <= firing.oxidiser_o2 + _ANALYSER_ERROR
    if not possible.all():
        culprit = np.broadcast_to(value, possible.shape)[~possible].flat[0]
        raise InputError(
            f"{culprit:.1%} {_LABELS[basis]} cannot come from this fuel in an oxidiser with {firing.oxidiser_o2:.1%} "
            "O2; check gas.fuel, gas.oxidiser, any CO, and the analysis's unit"
        )


def _excess_air(firing: Firing, basis: str, flue: FlueGas, values: Mapping[str, Array]) -> tuple[Array, list[str]]:
    """The excess by the O2 if that was measured, and doubts if the analysis does not suit the fuel."""
    if not firing.fuel.carbon and np.max(values.get("co2_dry", values.get("x_co2", 0.0))) > _ANALYSER_ERROR:
        return flue.excess_air, ["The gas has CO2, but the fuel has no carbon; check gas.fuel."]
    oxygen = next((name for name in FORMS["O2"] if name in values), basis)
    by_oxygen = flue if oxygen == basis else _burnt(firing, oxygen, values)
    allowed = _MISMATCH_SHARE * flue.co2_dry + _ANALYSER_ERROR
    if oxygen != basis and not (np.abs(by_oxygen.co2_dry - flue.co2_dry) <= allowed).all():
        doubt = (
            f"The {_LABELS[oxygen]} implies {_span(by_oxygen.co2_dry)} of dry CO2 for this fuel, but the "
            f"{_LABELS[basis]} gives {_span(flue.co2_dry)}, and is used. Check the fuel, the oxidiser and the analyser."
        )
        return by_oxygen.excess_air, [doubt]
    if (flue.o2_dry < -2 * allowed * firing.oxidiser_o2 / np.maximum(flue.co2_dry, 0.1)).any():
        return flue.excess_air, [f"This fuel and oxidiser cannot give so much {_LABELS[basis]}; check them."]
    return (flue if oxygen == "excess_air" else by_oxygen).excess_air, []


def _account(source: str, wet: Mapping[str, Array], excess_air: Array | None) -> str:
    gases = ", ".join(f"{_span(wet[forms[0]])} {gas}" for gas, forms in FORMS.items() if forms[0] in wet)
    with_fuel = np.array([]) if excess_air is None else excess_air[np.isfinite(excess_air) & (excess_air >= -1)]
    return f"From {source}, the wet gas has {gases}" + (
        f"; the excess air is {_span(with_fuel)}." if with_fuel.size else "."
    )


def _span(fractions: Array) -> str:
    low, high = (f"{round(100 * float(value), 1) + 0.0:.1f}" for value in (fractions.min(), fractions.max()))
    return f"{low} %" if low == high else f"{low} to {high} %"


def _what_is_missing(values: Mapping[str, Array], firing: Firing | None) -> str:
    if firing:
        measured = "O2 or CO2" if firing.fuel.carbon else "O2"
        return f"The fuel alone does not give the composition: add gas.excess_air, or the gas's {measured}."
    has_co2, has_h2o = (any(name in values for name in FORMS[gas]) for gas in ("CO2", "H2O"))
    missing = "CO2" if has_h2o else "H2O" if has_co2 else "CO2 or H2O"
    keys = " and ".join(f"gas.x_{gas.lower()}" for gas in missing.split(" or "))
    return (
        f"The composition is only half given, and is not used: there is no {missing}. "
        f"State gas.fuel, or {keys} (as 0, if there is none)."
    )
