"""What the other methods have found, as a medium along the ray: a uniform real gas, a grey one, or a grey profile."""

from dataclasses import replace

import numpy as np

from ....physics.constants import Array
from ....physics.gas_model import Composition, gas_model
from ...traverse.calibrated import Traverse
from ..grey.layer_method import LayerMethod
from ..grey.smooth_profile import Smooth
from ..spectral.uniform_gas import Spectral
from .cells import Bands, Contents, bands_of
from .fitted_medium import FittedMedium, emissivity_of

_CELLS = 6
"""Enough for the few per cent by which a nearly uniform gas changes along the ray."""
_GROWTH_POWER, _RESCALINGS = 0.6, 8
"""A gas's emissivity grows about as this power of its amount, so each rescaling leaves half of the error or less."""


def uniform_gas_medium(traverse: Traverse, fit: Spectral, path_m: float) -> FittedMedium:
    """The real-gas fit's medium from the target to the last position, as uncertain as its emissivity of `path_m`."""
    edges_m, ones = np.linspace(0.0, traverse.s_m[-1], _CELLS + 1), np.ones(_CELLS)
    undisturbed_m = np.maximum((edges_m[1:] + edges_m[:-1]) / 2, fit.cold_layer_m.value)

    def listed(name: str) -> Array:
        assumed = fit.solution.stated[name].value + 0 * traverse.s_m
        return np.interp(undisturbed_m, traverse.s_m, traverse.columns.get(name, assumed))

    x_co2, x_h2o, x_co = (fit.gas_factor.value * listed(name) for name in ("x_co2", "x_h2o", "x_co"))
    gas = Composition(x_co2, x_h2o, x_co, traverse.conditions.pressure_Pa)
    bands, contents = bands_of(traverse), Contents(listed("temperature_K"), gas, ones, fit.load.value * ones, 0 * ones)
    if fit.load.value < 0:
        contents = _as_clean_gas(bands, contents, path_m)
    # One error moves gas and particles together, by as much as gives the emissivity its uncertainty.
    value, with_more = (emissivity_of(bands, contents, path_m * more).mean() for more in (1.0, 1.01))
    amount = 0.01 * fit.emissivity.u / max(with_more - value, 1e-12)
    errors = [[*(amount * contents.load), *(amount * ones), *(0 * ones)], [*(0 * ones), *(0 * ones), *ones]]
    return _with_errors(bands, edges_m, contents, np.array(errors) * [[1.0], [fit.temperature_K.u]])


def _as_clean_gas(bands: Bands, contents: Contents, path_m: float) -> Contents:
    """No particles, and as much less gas as keeps the emissivity of `path_m`.

    A fit's negative load would amplify radiation on the long, slanting paths to a wall.
    """
    wanted = emissivity_of(bands, contents, path_m).mean()
    clean = replace(contents, load=0 * contents.load)
    for _ in range(_RESCALINGS):
        ratio = max(wanted, 1e-12) / max(emissivity_of(bands, clean, path_m).mean(), 1e-12)
        clean = replace(clean, gas_factor=clean.gas_factor * ratio ** (1 / _GROWTH_POWER))
    return clean


def uniform_grey_medium(traverse: Traverse, method: LayerMethod) -> FittedMedium:
    """The layer method's k and temperature, from the target to the last position."""
    k, temperature = method.k_per_m, method.temperature_K
    errors = np.array([[k.u, 0.0, 0.0], [0.0, 0.0, temperature.u]])
    return _grey(np.array([0.0, traverse.s_m[-1]]), np.array([k.value]), np.array([temperature.value]), errors)


def smooth_grey_medium(smooth: Smooth) -> FittedMedium:
    """The smooth grey profile, from the first position to the last."""
    profile = smooth.profile
    k, temperature = (profile.values[name].value for name in ("k_per_m", "temperature_K"))
    errors = np.hstack((smooth.errors, 0 * smooth.errors, smooth.temperature_errors))
    return _grey(np.append(profile.s_from_m, profile.s_to_m[-1]), k, temperature, errors)


def _grey(edges_m: Array, k_per_m: Array, temperature_K: Array, errors: Array) -> FittedMedium:
    """A grey medium is one without gas, whose particles absorb alike in every band."""
    model, zeros = gas_model(), np.zeros(len(k_per_m))
    contents = Contents(temperature_K, Composition(zeros, zeros, zeros), zeros + 1, k_per_m, zeros)
    return _with_errors(Bands(model, np.ones(len(model.short_m))), edges_m, contents, errors)


def _with_errors(bands: Bands, edges_m: Array, contents: Contents, errors: Array) -> FittedMedium:
    return FittedMedium(bands, edges_m, contents, errors.T @ errors)
