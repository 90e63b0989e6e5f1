"""Soot temperature and loading from two narrow-band channels, for whole paths and for layers."""

from typing import TYPE_CHECKING

import numpy as np

from ...physics.constants import Array
from ...physics.two_colour import two_colour
from ..traverse.calibrated import BAND_COLUMNS, Columns
from ..uncertainty.propagation import Estimates, propagate
from .grey.layers import Profile, cold_flags, quality_flags
from .schmidt_mirror import PathsAndLayers, paths_and_layers_method
from .spectral.particles import constants_of

if TYPE_CHECKING:
    from ..result import Result

PAPER_RANGE_M = (0.5e-6, 1.1e-6)


def _run(result: "Result") -> "Result":
    traverse, boundary_layer_m = result.traverse, result.boundary_layer_m
    wavelengths, constants = traverse.wavelengths_m, constants_of(traverse)
    if len(set(wavelengths)) != 2:
        return result.adding(
            ["Two-colour pyrometry is left out: it needs two narrow-band channels at different wavelengths."]
        )

    def paths(columns: Columns) -> dict[str, Array]:
        temperature, loading = two_colour([columns[name] for name in BAND_COLUMNS], wavelengths, constants)
        return {"temperature_K": temperature, "soot_volume_fraction": loading / columns["s_m"]}

    def layers(columns: Columns) -> dict[str, Array]:
        leaving, entering = ([columns[name][..., ends] for name in BAND_COLUMNS] for ends in (np.s_[1:], np.s_[:-1]))
        temperature, loading = two_colour(leaving, wavelengths, constants, entering)
        return {"temperature_K": temperature, "soot_volume_fraction": loading / np.diff(columns["s_m"])}

    s_m, uses = traverse.s_m, ("s_m", *BAND_COLUMNS)
    results = PathsAndLayers(
        _flagged(0 * s_m, s_m, propagate(paths, traverse, uses, reach=1), {}),
        _flagged(s_m[:-1], s_m[1:], propagate(layers, traverse, uses, 2), cold_flags(s_m[:-1], boundary_layer_m)),
    )
    warnings = ["Two-colour values of a whole path lean towards its hottest soot; those of the layers do not."]
    if not all(PAPER_RANGE_M[0] <= wavelength <= PAPER_RANGE_M[1] for wavelength in wavelengths):
        warnings.append("A narrow band lies outside 0.5-1.1 µm, where CO₂ and H₂O may add to the soot's radiation.")
    return result.adding(warnings, methods={**result.methods, "two_colour": results})


def _applies(result: "Result") -> bool:
    return result.settings.method == "all" and bool(result.traverse.wavelengths_m)


TWO_COLOUR = paths_and_layers_method("two_colour", "Two-colour pyrometry", _applies, _run)


def _flagged(s_from_m: Array, s_to_m: Array, values: dict[str, Estimates], flags: dict[str, np.ndarray]) -> Profile:
    loading = values["soot_volume_fraction"]
    lost = ~(loading.u < loading.value)
    values = {name: estimates.masked(lost) for name, estimates in values.items()}
    return Profile(
        s_from_m, s_to_m, values, flags | quality_flags(values["soot_volume_fraction"]) | {"no-reading": lost}
    )
