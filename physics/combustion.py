"""The flue gas of a fuel, from the balances of its elements.

Everything is counted for one mole of dry flue gas. Each amount is then a straight line in the fuel burnt, so that any
one known quantity (the excess air, or the gas's O2, CO2 or H2O) fixes all the others.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from .constants import Array, Values
from .errors import InputError
from .fuel import Fuel, parse_fuel

AIR = {"N2": 0.7809, "O2": 0.2095, "AR": 0.0096}
KNOWNS = ("co2_dry", "o2_dry", "x_o2", "excess_air", "x_co2", "x_h2o")
"""The fields of FlueGas from which it can be found, the most telling first."""
WATER_GAS_CONSTANT = 3.5
"""CO H2O / (CO2 H2) in burnt gas, as is usual in exhaust analysis. It gives the H2 that goes with a measured CO."""
_ROUNDS = 12
"""H2 and a wet CO depend a little on the result, which is therefore found again this many times."""


@dataclass(frozen=True)
class Firing:
    """What is burnt, and in what. The oxidiser is O2 and inert gas, with `oxidiser_x_h2o` of water besides.

    `dried_share` of the flue gas is dried to `dried_x_h2o` and returned to the furnace. Gas that is returned wet
    changes no mole fraction, so it needs no field.
    """

    fuel: Fuel
    oxidiser_o2: float = AIR["O2"]
    oxidiser_x_h2o: float = 0.0
    dried_share: float = 0.0
    dried_x_h2o: float = 0.0


class FlueGas(NamedTuple):
    """Wet mole fractions (x), dry ones, and the fresh oxidiser's excess over the fuel's demand, as a share."""

    x_co2: Array
    x_h2o: Array
    x_co: Array
    x_o2: Array
    co2_dry: Array
    o2_dry: Array
    excess_air: Array


class _Moles(NamedTuple):
    """For one mole of dry flue gas."""

    co2: Array
    h2o: Array
    o2: Array
    o2_supplied: Array
    o2_demanded: Array


def burn(firing: Firing, known: str, value: Values, *, co_dry: Values = 0.0, x_co: Values | None = None) -> FlueGas:
    """The flue gas in which the field `known`, one of KNOWNS, has this value, with this much CO (dry or wet).

    A value that the fuel cannot give shows as a negative fraction, or as NaN if it says nothing about this fuel.

    >>> gas = burn(Firing(parse_fuel("CH4")), "o2_dry", 0.03)
    >>> [round(float(x), 3) for x in (gas.x_co2, gas.x_h2o, gas.excess_air)]
    [0.084, 0.167, 0.15]
    """
    co, h2 = np.asarray(co_dry if x_co is None else x_co, float), 0.0
    with np.errstate(divide="ignore", invalid="ignore"):
        moles = _solved(firing, known, value, co, h2)
        for _ in range(_ROUNDS if co.any() else 0):
            co = co if x_co is None else x_co * (1 + moles.h2o)
            h2 = _hydrogen_beside(co, moles, h2)
            moles = _solved(firing, known, value, co, h2)
        wet, excess = 1 + moles.h2o, moles.o2_supplied / moles.o2_demanded - 1
        return FlueGas(moles.co2 / wet, moles.h2o / wet, co / wet, moles.o2 / wet, moles.co2, moles.o2, excess)


def products(fuel: str, excess_air: float) -> tuple[float, float]:
    """Wet mole fractions of CO2 and H2O after complete combustion in dry air. `excess_air` 0.1 is 10 %.

    >>> [round(x, 3) for x in products("CH4", 0.0)]
    [0.095, 0.19]
    """
    firing = Firing(parse_fuel(fuel))
    if not excess_air >= 0:
        raise InputError("the excess air must not be negative")
    gas = burn(firing, "excess_air", excess_air)
    return float(gas.x_co2), float(gas.x_h2o)


def _moles(firing: Firing, burnt: Values, co: Values, h2: Values) -> _Moles:
    """The balances, for `burnt` of fuel. Each mole of CO or H2 leaves half a mole of O2 unused."""
    fuel, burnt = firing.fuel, np.asarray(burnt)
    demanded, unused = fuel.oxygen_demand * burnt, (co + h2) / 2
    # The dry mole is the oxidiser, less the O2 that was used, plus the fuel's own dry products and its H2.
    oxidiser = 1 + (demanded - unused) - fuel.dry_products * burnt - h2
    supplied = firing.oxidiser_o2 * oxidiser
    fresh_water = fuel.hydrogen / 2 * burnt - h2 + oxidiser * _per_dry_mole(firing.oxidiser_x_h2o)
    water = (1 - firing.dried_share) * fresh_water + firing.dried_share * _per_dry_mole(firing.dried_x_h2o)
    return _Moles(fuel.carbon * burnt - co, water, supplied - demanded + unused, supplied, demanded)


def _per_dry_mole(x_h2o: float) -> float:
    return x_h2o / (1 - x_h2o)


def _solved(firing: Firing, known: str, value: Values, co: Values, h2: Values) -> _Moles:
    """The moles at which the known quantity has its value: where a straight line through two trials crosses zero."""

    def surplus(moles: _Moles) -> Array:
        if known == "excess_air":
            return moles.o2_supplied - (1 + value) * moles.o2_demanded
        if known.endswith("_dry"):
            return getattr(moles, known.removesuffix("_dry")) - value
        return getattr(moles, known.removeprefix("x_")) - value * (1 + moles.h2o)

    trial = 1 / firing.fuel.oxygen_demand
    without_fuel, with_fuel = (surplus(_moles(firing, burnt, co, h2)) for burnt in (0.0, trial))
    fall = without_fuel - with_fuel
    return _moles(firing, trial * without_fuel / np.where(np.abs(fall) > 1e-12, fall, np.nan), co, h2)


def _hydrogen_beside(co: Values, moles: _Moles, h2_so_far: Values) -> Array:
    """The share of the hydrogen that the water-gas equilibrium leaves as H2 is CO / (CO + K CO2)."""
    share = co / np.maximum(co + WATER_GAS_CONSTANT * np.maximum(moles.co2, 0.0), 1e-12)
    return (moles.h2o + h2_so_far) * share


@cache
def _species() -> dict[str, Any]:
    import cantera

    return {species.name: species for species in cantera.Species.list_from_file("gri30.yaml")}


def solution(names: Sequence[str], **options: Any) -> Any:
    """A Cantera ideal gas of some of GRI-Mech 3.0's species."""
    import cantera

    return cantera.Solution(thermo="ideal-gas", species=[_species()[name] for name in names], **options)
