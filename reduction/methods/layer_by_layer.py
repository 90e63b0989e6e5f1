"""The units that give values along the ray: the grey layers, their real-gas values, and the smooth profile."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ...physics.formatting import in_mm
from ..derived.particle_loading import layer_loadings, particles_of
from ..method import Method
from ..text_tables import TextTable, profile_table
from .grey.layer_method import is_uniform
from .grey.layers import FLAGS, PAPER_LAYER_M, Profile, grey_layers, whole_paths
from .grey.smooth_profile import FEWEST_LAYERS, smooth_profile
from .profile_json import profile_json
from .spectral.layers import spectral_layers

if TYPE_CHECKING:
    from ..result import Result

_ALWAYS_IN_JSON = ("k_per_m", "emissivity", "spectral_emissivity", "soot_volume_fraction")
_MISSTATED = 1.4
"""A factor on the stated gas beyond this is more than the gas model's own error."""


def _has_gas(result: "Result") -> bool:
    return "x_co2" in result.traverse.columns


def _flag_counts(result: "Result", layers: Profile, *names: str) -> list[str]:
    """Warnings of undetermined layers, where the layers are the answer."""
    return [
        f"{count} of {len(layers)} layers are flagged {name}: {FLAGS[name]}."
        for name in names
        if result.layer_method is None and (count := np.count_nonzero(layers.flagged(name)))
    ]


def _run_grey(result: "Result") -> "Result":
    traverse, boundary_m = result.traverse, result.boundary_layer_m
    result = result.adding(paths=whole_paths(traverse))
    if len(traverse.s_m) < 2:
        return result
    layers = grey_layers(traverse, boundary_m)
    warnings = _flag_counts(result, layers, "near-black", "negative")
    if boundary_m is None and layers.flagged("near-target").any():
        warnings.append(
            f"The target's cold layer cannot be found in this traverse, so layers within {in_mm(PAPER_LAYER_M, 0)} "
            "of the target are flagged near-target. State its thickness with --boundary-layer."
        )
    return result.adding(warnings, layers=layers)


def _layers_table(result: "Result") -> list[TextTable]:
    note = result.loading.note if result.loading else ""
    return [profile_table("Layers", result.layers, note=note)] if result.layers else []


GREY_LAYERS = Method(
    "layers",
    "layers",
    applies=lambda result: "temperature_K" in result.traverse.columns,
    run=_run_grey,
    json=lambda result: {"layers": [dict.fromkeys(_ALWAYS_IN_JSON) | row for row in profile_json(result.layers)]},
    tables=lambda result: _layers_table(result) if not result.layer_method and len(result.traverse.s_m) > 3 else [],
    details=_layers_table,
)


def _spectral_applies(result: "Result") -> bool:
    known_medium = _has_gas(result) or result.traverse.conditions.particles == "char"
    return result.settings.method == "all" and result.layers is not None and known_medium


def _run_spectral(result: "Result") -> "Result":
    traverse, grey, warnings = result.traverse, result.layers, []
    assert grey is not None
    if not _has_gas(result):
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
    layers = replace(grey, values={**grey.values, **values}, flags={**grey.flags, **flags})
    warnings += _flag_counts(result, layers, "no-spectral")
    return result.adding(warnings, layers=layers, spectral_layers=found)


SPECTRAL_LAYERS = Method("spectral_layers", "real-gas values by layer", _spectral_applies, _run_spectral)


def _smooth_applies(result: "Result") -> bool:
    layers = result.layers
    if result.settings.method != "all" or layers is None or is_uniform(result.traverse):
        return False
    return len(layers) >= FEWEST_LAYERS and not layers.flags["near-black"].all()


def _run_smooth(result: "Result") -> "Result":
    assert result.layers is not None
    apparent = (
        "k by eq. 6 and its smooth profile treat the medium as grey. In CO2 and H2O they are apparent values "
        "that hold along this ray only, and eq. 6 can go negative behind a flame."
    )
    smooth = smooth_profile(result.traverse, result.layers, result.boundary_layer_m)
    return result.adding([apparent] * _has_gas(result), smooth=smooth)


def _smooth_json(result: "Result") -> dict[str, Any]:
    smooth = result.smooth
    return {"smooth": smooth and profile_json(smooth.profile, resolution_m=smooth.resolution_m)}


def _smooth_table(result: "Result") -> list[TextTable]:
    smooth = result.smooth
    return (
        [profile_table("Smooth profile", smooth.profile, {"resolution (mm)": smooth.resolution_m * 1e3})]
        if smooth
        else []
    )


SMOOTH_PROFILE = Method(
    "smooth", "smooth profile", _smooth_applies, _run_smooth, json=_smooth_json, details=_smooth_table
)
