"""Emissivity and radiation temperature with no thermocouple: Schmidt's hot target, and the mirror.

Both find the path's transmissivity from two backgrounds, and both assume a grey medium.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ...physics.constants import SIGMA, Array
from ...physics.planck import black_W_m2
from ..method import Method
from ..text_tables import TextTable, profile_table
from ..traverse.calibrated import Columns, Traverse
from ..uncertainty.propagation import Estimates, propagate
from .grey.layers import Profile, cold_flags, quality_flags
from .profile_json import profile_json

if TYPE_CHECKING:
    from ..result import Result

GREY_WARNING = (
    "{} assumes a grey medium. CO₂ and H₂O absorb their own radiation far more than a grey gas does, "
    "and across an uneven path the temperature found is a radiation mean."
)


@dataclass(frozen=True)
class PathsAndLayers:
    """One method's results from the target to each position, and for each layer."""

    paths: Profile
    layers: Profile


def paths_and_layers_method(
    name: str, title: str, applies: Callable[["Result"], bool], run: Callable[["Result"], "Result"]
) -> Method:
    """The unit of a method whose `run` leaves a PathsAndLayers in `result.methods[name]`."""

    def json(result: "Result") -> dict[str, Any]:
        found = result.methods.get(name)
        return {name: found and {"paths": profile_json(found.paths), "layers": profile_json(found.layers)}}

    def tables(result: "Result") -> list[TextTable]:
        return [profile_table(f"{title}: whole paths", found.paths)] if (found := result.methods.get(name)) else []

    def details(result: "Result") -> list[TextTable]:
        return [profile_table(f"{title}: layers", found.layers)] if (found := result.methods.get(name)) else []

    return Method(name, title, applies, run, json=json, tables=tables, details=details)


def _schmidt(columns: Columns, cold_W_m2: float) -> Array:
    """(R2 - R1)/R3, allowing for the little that the cold target emits."""
    return (columns["q_hot_W_m2"] - columns["q_W_m2"]) / (columns["q_hot_alone_W_m2"] - cold_W_m2)


def _mirror(columns: Columns, cold_W_m2: float) -> Array:
    """From R2 = R1 (1 + r tau), with R counted above the cold surroundings."""
    cold = columns["q_W_m2"]
    return (columns["q_mirror_W_m2"] - cold) / (columns["mirror_reflectance"] * (cold - cold_W_m2))


def _two_backgrounds(
    name: str, title: str, transmissivity: Callable[[Columns, float], Array], reading: str, needed: str, remedy: str
) -> Method:
    """The method that applies where the column `reading` is. Without the column `needed` it asks for `remedy`."""

    def run(result: "Result") -> "Result":
        if needed not in result.traverse.columns:
            return result.adding([f"{title} is left out: it needs {remedy}."])
        found = _solve(result.traverse, transmissivity, ("s_m", "q_W_m2", reading, needed), result.boundary_layer_m)
        return result.adding(
            [GREY_WARNING.format(title)] * (result.traverse.conditions.medium != "grey"),
            methods={**result.methods, name: found},
        )

    return paths_and_layers_method(name, title, lambda result: reading in result.traverse.columns, run)


SCHMIDT = _two_backgrounds(
    "schmidt", "Schmidt's method", _schmidt, "q_hot_W_m2", "q_hot_alone_W_m2", "q_hot_alone or target.hot_temperature"
)
MIRROR = _two_backgrounds(
    "mirror", "The mirror method", _mirror, "q_mirror_W_m2", "mirror_reflectance", "target.mirror_reflectance"
)


def _solve(
    traverse: Traverse,
    transmissivity: Callable[[Columns, float], Array],
    uses: tuple[str, ...],
    boundary_layer_m: float | None,
) -> PathsAndLayers:
    cold_W_m2 = black_W_m2(traverse.conditions.target_temperature_K)

    def medium(passed: Array, entering: Array | float, leaving: Array, thickness_m: Array) -> dict[str, Array]:
        temperature = ((leaving - passed * entering) / (1 - passed) / SIGMA) ** 0.25
        return {"k_per_m": -np.log(passed) / thickness_m, "emissivity": 1 - passed, "temperature_K": temperature}

    def paths(columns: Columns) -> dict[str, Array]:
        return medium(transmissivity(columns, cold_W_m2), cold_W_m2, columns["q_W_m2"], columns["s_m"])

    def layers(columns: Columns) -> dict[str, Array]:
        passed, q = transmissivity(columns, cold_W_m2), columns["q_W_m2"]
        return medium(passed[..., 1:] / passed[..., :-1], q[..., :-1], q[..., 1:], np.diff(columns["s_m"]))

    s_m = traverse.s_m
    return PathsAndLayers(
        _flagged(0 * s_m, s_m, propagate(paths, traverse, uses, reach=1), {}),
        _flagged(s_m[:-1], s_m[1:], propagate(layers, traverse, uses, reach=2), cold_flags(s_m[:-1], boundary_layer_m)),
    )


def _flagged(s_from_m: Array, s_to_m: Array, values: dict[str, Estimates], flags: dict[str, np.ndarray]) -> Profile:
    quality = quality_flags(values["emissivity"])
    # The temperature divides by the emissivity, so its linear uncertainty means nothing where that may be zero.
    values["temperature_K"] = values["temperature_K"].masked(quality["uncertain"] | quality["negative"])
    missing = np.logical_or.reduce([np.isnan(estimates.value) for estimates in values.values()])
    return Profile(s_from_m, s_to_m, values, flags | quality | {"no-reading": missing & ~quality["uncertain"]})
