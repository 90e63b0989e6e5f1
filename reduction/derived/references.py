"""What Hottel, Leckner and the grey-gas model give for the stated gas, and how far the measurement is from each."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...physics.constants import Array
from ...physics.gas import TITLES, emissivities
from ..methods.grey.layer_method import LayerMethod, Undetermined, column_mean, uniform_stretch
from ..methods.spectral.uniform_gas import Spectral
from ..traverse.calibrated import Traverse
from ..uncertainty.propagation import Linear, chain

_STATED = ("temperature_K", "x_co2", "x_h2o")
_STEPS = np.array([1e-2, 1e-7, 1e-7])


@dataclass(frozen=True)
class Reference:
    """The deviation is (reference - measured) / reference. It is significant beyond two of its uncertainties."""

    emissivity: float
    u: float
    method: str
    in_range: bool
    deviation_percent: float | None = None
    u_deviation_percent: float | None = None
    significant: bool | None = None
    compared_with: str | None = None


def _stated(traverse: Traverse) -> list[Linear]:
    rows = uniform_stretch(traverse)
    return [column_mean(traverse, name, rows) for name in _STATED]


def references(
    traverse: Traverse, path_m: float, method: LayerMethod | None, fit: Spectral | None, trusted: str | None
) -> tuple[dict[str, Reference], list[str]]:
    """By the names of TITLES, and warnings. There are none for a gas that is not uniform."""
    try:
        if "x_co2" not in traverse.columns:
            uniform_stretch(traverse)
            return {}, ["No comparison with Hottel and no spectral fit: give the gas with --p-co2 and --p-h2o."]
        stated = _stated(traverse)
    except Undetermined:
        return {}, []
    if not stated[1].value + stated[2].value:
        return {}, []
    name, measured = ("spectral", fit) if fit and (trusted == "spectral" or not method) else ("layer_method", method)
    temperature, x_co2, x_h2o = np.array([[x.value] for x in stated]) + np.eye(3, 4, 1) * _STEPS[:, None]
    pressure = traverse.conditions.pressure_Pa
    found, warnings = {}, []
    for model, given in emissivities(temperature, x_co2 * pressure, x_h2o * pressure, path_m, pressure).items():
        value = float(given.emissivity[0])
        slopes = (given.emissivity[1:] - value) / _STEPS * (given.method[1:] == given.method[0])
        own = Linear(0.0, terms={"reference": float(given.u[0])})
        linear = chain(value, (1.0, own), *zip(slopes.tolist(), stated, strict=True))
        compared: tuple[Any, ...] = ()
        if measured and value > 0:
            ratio = measured.linear_emissivity.value / value
            share = chain(1 - ratio, (-1 / value, measured.linear_emissivity), (ratio / value, linear)).measure(
                traverse
            )
            compared = (100 * share.value, 100 * share.u, abs(share.value) > 2 * share.u, name)
        in_range = bool(given.in_range[0])
        found[model] = Reference(value, linear.measure(traverse).u, str(given.method[0]), in_range, *compared)
        if not in_range:
            warnings.append(f"{TITLES[model]} is outside its range of validity for this gas and path.")
    return found, warnings


def reference_curves(traverse: Traverse, paths_m: Array) -> dict[str, tuple[Array, np.ndarray]]:
    """Each reference against the path, and where it is in range."""
    (temperature, x_co2, x_h2o), pressure = (x.value for x in _stated(traverse)), traverse.conditions.pressure_Pa
    models = emissivities(temperature, x_co2 * pressure, x_h2o * pressure, paths_m, pressure)
    return {name: (model.emissivity, model.in_range) for name, model in models.items()}
