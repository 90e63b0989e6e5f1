"""Runs every method that a traverse has the readings for."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from ..physics.formatting import in_mm
from ..runfile.layout import HoldsResults
from .derived.references import references
from .methods.eq3 import eq3
from .methods.grey.layer_method import LayerMethod, Undetermined, layer_method
from .methods.grey.layers import FLAGS, PAPER_LAYER_M, Profile, grey_layers, whole_paths
from .methods.schmidt_mirror import two_backgrounds
from .result import Result
from .settings import Settings
from .traverse.calibrated import Traverse
from .traverse.load import load
from .traverse.stored import from_results
from .verdict import verdict

T = TypeVar("T")
_UNDETERMINED = ("near-black", "no-spectral", "negative")


def reduce(path: str | Path, **settings: Any) -> Result:
    """Reduce a run file or a table, or repeat the reduction in a results file. Nothing is written.

    The keywords are the fields of `Settings`, such as `path_m=0.5` or `conditions={"temperature_K": 1506}`.
    """
    chosen = Settings(**settings)
    try:
        traverse = load(Path(path), chosen)
    except HoldsResults:
        traverse, chosen = from_results(Path(path), settings)
    return reduce_traverse(traverse, chosen, str(path))


def reduce_traverse(traverse: Traverse, settings: Settings, name: str = "") -> Result:
    warnings = list(traverse.remarks)

    def attempt(what: str, step: Callable[..., T], *arguments: Any) -> T | None:
        try:
            return step(*arguments)
        except Undetermined as reason:
            warnings.append(f"No {what}: {reason}.")
            return None

    boundary_m = traverse.conditions.target_layer_m if settings.boundary_layer_m is None else settings.boundary_layer_m
    method = attempt("single k", layer_method, traverse, settings.path_m, boundary_m)
    if method:
        boundary_m = method.boundary_layer_m
        warnings += method.warnings
    result = Result(name, settings, traverse, boundary_m, None, "", (), method)
    if "temperature_K" in traverse.columns:
        layers = grey_layers(traverse, boundary_m) if len(traverse.s_m) > 1 else None
        result = replace(result, paths=whole_paths(traverse), layers=layers)
    if settings.method == "all":
        from .beyond_grey import extend

        result = extend(result, attempt, warnings)
    if method and (result.spectral or traverse.conditions.a_over_epsilon):
        found = attempt("result by eq. 3", eq3, traverse, int(method.rows[0]), settings.path_m, result.spectral)
        result = replace(result, eq3=found)
    methods, remarks = two_backgrounds(traverse, boundary_m)
    warnings += remarks + _layer_remarks(result.layers, method, boundary_m)
    methods |= result.methods
    trusted, why = verdict(method, result.spectral, result.eq3, result.layers, bool(methods))
    result = replace(result, methods=methods, trusted=trusted, verdict=why)
    compared, remarks = references(traverse, settings.path_m, method, result.spectral, trusted)
    warnings += remarks
    if settings.monte_carlo:
        from .uncertainty.monte_carlo import cross_check

        checked, remarks = cross_check(traverse, settings, method, result.spectral)
        result, warnings = replace(result, monte_carlo=checked), warnings + remarks
    if traverse.left_out:
        warnings.append(f"Left out of the uncertainties, since none was given: {', '.join(traverse.left_out)}.")
    if traverse.simulated:
        warnings.insert(0, "These readings are simulated.")
    return replace(result, references=compared, warnings=tuple(warnings))


def _layer_remarks(layers: Profile | None, method: LayerMethod | None, boundary_m: float | None) -> list[str]:
    if layers is None or method is not None:
        return []
    remarks = [
        f"{count} of {len(layers)} layers are flagged {name}: {FLAGS[name]}."
        for name in _UNDETERMINED
        if (count := np.count_nonzero(layers.flagged(name)))
    ]
    if boundary_m is None and layers.flagged("near-target").any():
        remarks.append(
            f"The target's cold layer cannot be found in this traverse, so layers within {in_mm(PAPER_LAYER_M, 0)} "
            "of the target are flagged near-target. State its thickness with --boundary-layer."
        )
    return remarks
