"""The steps past eqs. 4-6: real gas, particles, narrow bands, the smooth profile and the wall's flux."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from .derived.particle_loading import constants_of, layer_loadings, loading, particles_of
from .derived.wall_flux import wall_radiation
from .methods.grey.layer_method import Undetermined, uniform_stretch
from .methods.grey.layers import Profile
from .methods.grey.smooth_profile import FEWEST_LAYERS, smooth_profile
from .methods.spectral.layers import SpectralLayers, spectral_layers
from .methods.spectral.uniform_gas import Spectral, spectral_fit
from .methods.two_colour import narrow_bands
from .result import Result
from .traverse.calibrated import Traverse

_MISSTATED = 1.4


def extend(result: Result, attempt: Callable[..., Any], warnings: list[str]) -> Result:
    """`attempt` runs a step and turns Undetermined into a warning."""
    traverse, path_m = result.traverse, result.settings.path_m
    if traverse.wavelengths_m:
        bands, remarks = narrow_bands(traverse, constants_of(traverse), result.boundary_layer_m)
        result = replace(result, methods={"two_colour": bands} if bands else {})
        warnings += remarks
    if result.layers is None:
        return result
    grey, uniform, has_gas = result.layers, _is_uniform(traverse), "x_co2" in traverse.columns
    medium = None
    if has_gas and uniform:
        fit = attempt("spectral fit", spectral_fit, traverse, particles_of(traverse), path_m, result.boundary_layer_m)
        result = replace(result, spectral=fit)
        warnings += _fit_remarks(fit, traverse) if fit else []
    if has_gas or traverse.conditions.particles == "char":
        layers, medium = _with_spectral(result, grey, warnings)
        result = replace(result, layers=layers)
        found, remarks = loading(traverse, result.spectral)
        result, warnings[:] = replace(result, loading=found), warnings + remarks
    if not uniform and len(grey) >= FEWEST_LAYERS and not grey.flags["near-black"].all():
        smooth = smooth_profile(traverse, grey, result.boundary_layer_m)
        result = replace(result, smooth=smooth, wall=wall_radiation(traverse, smooth, medium if has_gas else None))
        if has_gas:
            warnings.append(
                "k by eq. 6 and its smooth profile treat the medium as grey. In CO2 and H2O they are apparent values "
                "that hold along this ray only, and eq. 6 can go negative behind a flame."
            )
    return result


def _is_uniform(traverse: Traverse) -> bool:
    try:
        uniform_stretch(traverse)
    except Undetermined:
        return False
    return True


def _fit_remarks(fit: Spectral, traverse: Traverse) -> list[str]:
    factor, remarks = fit.gas_factor, list(fit.warnings)
    stated = (traverse.columns["x_co2"] + traverse.columns["x_h2o"]).any()
    if stated and fit.fits and not 1 / _MISSTATED < factor.value < _MISSTATED and abs(factor.value - 1) > 2 * factor.u:
        remarks.append(
            f"The readings ask for {factor} times the stated CO2 and H2O, and the spectral result follows the "
            + ("readings." if factor.value > 0.5 else "readings: what it calls particles may be any grey absorber.")
        )
    return remarks


def _with_spectral(result: Result, grey: Profile, warnings: list[str]) -> tuple[Profile, SpectralLayers]:
    traverse, has_gas = result.traverse, "x_co2" in result.traverse.columns
    if not has_gas:
        traverse = replace(traverse, columns=dict.fromkeys(("x_co2", "x_h2o"), 0 * traverse.s_m) | {**traverse.columns})
        warnings.append("No composition is stated, so all of k is put down to char.")
    found = spectral_layers(traverse, grey, particles_of(traverse), result.spectral, result.settings.path_m)
    if result.spectral is None and abs(np.log(found.gas_factor)) > np.log(_MISSTATED):
        warnings.append(f"The layers ask for about {found.gas_factor:.1f} times the stated CO2 and H2O, and get it.")
    values = {"spectral_emissivity": found.emissivity, "spectral_path_emissivity": found.path_emissivity}
    values |= layer_loadings(traverse, found.load, grey.values["temperature_K"].value)
    lost = np.isnan(found.emissivity.value)
    flags = {
        "no-spectral": lost & ~grey.flagged("cold-layer", "near-black"),
        "outside-model": found.outside_model & ~lost,
    }
    return replace(grey, values={**grey.values, **values}, flags={**grey.flags, **flags}), found
