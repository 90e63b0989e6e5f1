"""What the reference models give for the stated gas, and how far the measurement is from each."""

from dataclasses import dataclass, replace

import numpy as np

from ...physics.constants import Array, Values
from ...physics.gas import TITLES, ModelEmissivity, emissivities
from ...physics.measurement import Measurement
from ..methods.grey.layer_method import LayerMethod, Undetermined, column_mean, uniform_stretch
from ..methods.spectral.stretch import stretch_of
from ..methods.spectral.uniform_gas import Spectral
from ..traverse.calibrated import Traverse
from ..uncertainty.propagation import Linear, chain

_STEPS = {"temperature_K": 1e-2, "x_co2": 1e-7, "x_h2o": 1e-7, "x_co": 1e-7}
"""The columns that a reference depends on, and the steps over which its slopes are taken."""
_SIGNIFICANT_U = 2.0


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


def references(
    traverse: Traverse, path_m: float, method: LayerMethod | None, fit: Spectral | None, trusted: str | None
) -> tuple[dict[str, Reference], list[str]]:
    """By the names of TITLES, and warnings. There are none for a gas that is not uniform, or that does not radiate."""
    if fit and (trusted == "spectral" or not method):
        name, measured, stated = "spectral", fit, [fit.solution.stated[column] for column in _STEPS]
    else:
        try:
            name, measured, stated = "layer_method", method, _stated(traverse, uniform_stretch(traverse))
        except Undetermined:
            return {}, []
    if "x_co2" not in traverse.columns:
        return {}, ["No comparison with Hottel: give the gas with --p-co2 and --p-h2o, or with --fuel."]
    if not any(fraction.value for fraction in stated[1:]):
        return {}, []
    steps = np.array(list(_STEPS.values()))
    as_stated_then_stepped = (
        np.array([[x.value] for x in stated]) + np.eye(len(steps), len(steps) + 1, 1) * steps[:, None]
    )
    found = {}
    for model, given in _emissivities(traverse, as_stated_then_stepped, path_m).items():
        value, same_form = float(given.emissivity[0]), given.method[1:] == given.method[0]
        slopes = (given.emissivity[1:] - value) / steps * same_form
        own = Linear(0.0, terms={"reference": float(given.u[0])})
        linear = chain(value, (1.0, own), *zip(slopes.tolist(), stated, strict=True))
        reference = Reference(value, linear.measure(traverse).u, str(given.method[0]), bool(given.in_range[0]))
        if measured and value > 0:
            reference = _compared(reference, _deviation(linear, measured.linear_emissivity).measure(traverse), name)
        found[model] = reference
    outside = [TITLES[model] for model, reference in found.items() if not reference.in_range]
    return found, [f"{title} is outside its range of validity for this gas and path." for title in outside]


def reference_models(traverse: Traverse, paths_m: Array) -> dict[str, ModelEmissivity]:
    """Each reference at these paths, for the traverse's mean gas."""
    stretch = stretch_of(traverse)
    return _emissivities(traverse, np.array([stretch.mean(name).value for name in _STEPS]), paths_m)


def _stated(traverse: Traverse, rows: np.ndarray) -> list[Linear]:
    """The means of the columns of _STEPS over these rows."""
    return [column_mean(traverse, name, rows) if name in traverse.columns else Linear(0.0) for name in _STEPS]


def _emissivities(traverse: Traverse, states: Array, path_m: Values) -> dict[str, ModelEmissivity]:
    pressure_Pa = traverse.conditions.pressure_Pa
    p_co2_Pa, p_h2o_Pa, p_co_Pa = states[1:] * pressure_Pa
    return emissivities(states[0], p_co2_Pa, p_h2o_Pa, path_m, pressure_Pa, p_co_Pa)


def _deviation(reference: Linear, measured: Linear) -> Linear:
    """1 - measured / reference. The temperature's error is in both, and is counted once."""
    ratio = measured.value / reference.value
    return chain(1 - ratio, (-1 / reference.value, measured), (ratio / reference.value, reference))


def _compared(reference: Reference, deviation: Measurement, method: str) -> Reference:
    return replace(
        reference,
        deviation_percent=100 * deviation.value,
        u_deviation_percent=100 * deviation.u,
        significant=abs(deviation.value) > _SIGNIFICANT_U * deviation.u,
        compared_with=method,
    )
