"""The units that give grey values along the ray: the paper's k for each layer, and its smooth profile."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ...physics.formatting import in_mm
from ..method import Method
from ..text_tables import TextTable, profile_table
from .grey.layer_method import is_uniform
from .grey.layers import FLAGS, PAPER_LAYER_M, Profile, grey_layers, whole_paths
from .grey.smooth_profile import FEWEST_LAYERS, smooth_profile
from .profile_json import profile_json

if TYPE_CHECKING:
    from ..result import Result

_ALWAYS_IN_JSON = ("k_per_m", "emissivity", "spectral_emissivity", "soot_volume_fraction")
_APPARENT = (
    "k is the 1968 paper's, from the layer's own two readings. It takes the medium as grey, so in CO₂ and H₂O it is "
    "an apparent value that holds along this ray only, and can go negative behind a flame."
)


def _is_taken_as_grey(result: "Result") -> bool:
    """Whether k by layer is all that this reduction can give of a flame."""
    traverse = result.traverse
    return result.settings.method != "all" or "x_co2" not in traverse.columns or traverse.conditions.medium == "grey"


def _run_grey(result: "Result") -> "Result":
    traverse, boundary_m = result.traverse, result.boundary_layer_m
    result = result.adding(paths=whole_paths(traverse))
    if len(traverse.s_m) < 2:
        return result
    layers = grey_layers(traverse, boundary_m)
    warnings = [
        f"{count} of {len(layers)} layers are flagged {name}: {FLAGS[name]}."
        for name in ("near-black", "negative")
        if result.layer_method is None and _is_taken_as_grey(result) and (count := np.count_nonzero(layers.flags[name]))
    ]
    if boundary_m is None and _is_taken_as_grey(result) and layers.flagged("near-target").any():
        warnings.append(
            f"The target's cold layer cannot be found in this traverse, so layers within {in_mm(PAPER_LAYER_M, 0)} "
            "of the target are flagged near-target. State its thickness with --boundary-layer."
        )
    return result.adding(warnings, layers=layers)


def _table(title: str, profile: Profile, note: str = "") -> TextTable:
    more = {} if profile.resolution_m is None else {"resolution (mm)": profile.resolution_m * 1e3}
    return profile_table(title, profile, more, note)


def _layers_table(result: "Result") -> list[TextTable]:
    """With real-gas values beside it, the grey emissivity would only repeat k."""
    if not (layers := result.layers):
        return []
    notes = [_APPARENT] * ("x_co2" in result.traverse.columns) + ([result.loading.note] if result.loading else [])
    if "spectral_emissivity" in layers.values:
        layers = replace(layers, values={name: x for name, x in layers.values.items() if name != "emissivity"})
    if "flame" not in result.findings and layers.resolution_m is not None:
        notes.insert(0, "The real-gas values are those of the one uniform gas that fits all the readings.")
    return [_table("Layers", layers, " ".join(notes))]


def _layers_are_the_answer(result: "Result") -> bool:
    return not (result.layer_method or result.trusted == "spectral") and len(result.traverse.s_m) > 3


GREY_LAYERS = Method(
    "layers",
    "layers",
    applies=lambda result: "temperature_K" in result.traverse.columns,
    run=_run_grey,
    json=lambda result: {"layers": [dict.fromkeys(_ALWAYS_IN_JSON) | row for row in profile_json(result.layers)]},
    tables=lambda result: _layers_table(result) if _layers_are_the_answer(result) else [],
    details=_layers_table,
)


def _smooth_applies(result: "Result") -> bool:
    layers = result.layers
    if result.settings.method != "all" or layers is None or is_uniform(result.traverse):
        return False
    return len(layers) >= FEWEST_LAYERS and not layers.flags["near-black"].all()


def _run_smooth(result: "Result") -> "Result":
    assert result.layers is not None
    return result.adding(smooth=smooth_profile(result.traverse, result.layers, result.boundary_layer_m))


def _smooth_json(result: "Result") -> dict[str, Any]:
    return {"smooth": result.smooth and profile_json(result.smooth.profile)}


SMOOTH_PROFILE = Method(
    "smooth",
    "smooth grey profile",
    _smooth_applies,
    _run_smooth,
    json=_smooth_json,
    details=lambda result: [_table("Smooth grey profile", result.smooth.profile)] if result.smooth else [],
)
