"""A model's profile joined with what the lab states, and what the reader should know about the two together."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...physics.errors import InputError
from ...physics.formatting import in_mm
from ...physics.optics import NAMED
from ...runfile.conditions import Conditions, merge_conditions
from ..methods.spectral.assumptions import unstated_losses
from ..readers.tables.optical_constants import read_optical_table
from ..text_tables import listed
from ..traverse.calibrated import Traverse
from ..traverse.stated import add_stated_uncertainties
from .against import UNSTATED_SCATTER
from .model_ray import ModelRay
from .profile_table import ModelProfile

_OF_THE_THERMOCOUPLE_AND_ANALYSER = ("u_temperature_K", "u_composition")
"""A run states these of its own instruments. They hold for the profile only if they are given to `predict` itself."""
_LATE_START = 0.1
"""A profile that starts beyond this share of the ray leaves too much of it to a guess."""
_MATTERS = 0.02
"""Gas outside the model's range is worth a warning if it holds more than this share of the ray's emission."""


def as_traverse(
    table: ModelProfile, stated: Conditions, given: Mapping[str, Any], measured: Traverse | None, path: Path
) -> Traverse:
    """The profile with the probe's columns and the sources of error. A `given` gas serves if the table lacks it."""
    columns, ones = dict(table.columns), np.ones(len(table.columns["s_m"]))
    changed = {name: given.get(name) for name in _OF_THE_THERMOCOUPLE_AND_ANALYSER}
    if table.pressure_Pa and "pressure_Pa" not in given:
        changed["pressure_Pa"] = table.pressure_Pa
    conditions = replace(stated, **changed)
    own = merge_conditions({"pressure_Pa": conditions.pressure_Pa}, given, where=path)
    for name, partial_Pa in zip(("x_co2", "x_h2o"), own.partial_pressures_Pa(), strict=True):
        if partial_Pa is not None and name not in columns:
            columns[name] = partial_Pa / conditions.pressure_Pa * ones
        if name not in columns:
            gas = name[2:].upper()
            raise InputError(
                f"{path}: the profile has no column of {gas}. Name one with --column x_{gas}=HEADING, or "
                f"--column Y_{gas}=HEADING if it is by mass; or state it, as in --set gas.{name}=0"
            )
    if own.x_co is not None:
        columns.setdefault("x_co", own.x_co * ones)
    if "temperature_rms_K" in columns and "temperature_rms" not in given:
        conditions = replace(conditions, temperature_rms=None)
    table_of_constants = measured.optical_table if measured else {}
    if not table_of_constants and conditions.optical_constants not in NAMED:
        table_of_constants = read_optical_table(Path(conditions.optical_constants))
    rows = Traverse(columns | {"q_W_m2": 0 * ones}, (), conditions, table.simulated, optical_table=table_of_constants)
    return add_stated_uncertainties(rows)


def _has_own_cold_layer(profile: Traverse, within_m: float) -> bool:
    """Whether the gas at the profile's start has made up less than 80 % of its rise over this distance."""
    wall_K, beyond_K = profile.conditions.target_temperature_K, np.interp(within_m, profile.s_m, profile.temperature_K)
    return bool(profile.temperature_K[0] - wall_K < 0.8 * (beyond_K - wall_K) or beyond_K < 1.5 * wall_K)


def cold_layer_to_add(profile: Traverse, boundary_layer_m: float | None) -> tuple[float | None, list[str]]:
    """The stated thickness of the target's cold layer if the profile lacks that layer, and a note of what is done."""
    stated_m = profile.conditions.target_layer_m if boundary_layer_m is None else boundary_layer_m
    if not stated_m:
        return None, []
    if _has_own_cold_layer(profile, stated_m):
        return None, ["The profile is cold at the target already, so the stated cold layer is not added to it."]
    return stated_m, [f"The target's cold layer of {in_mm(stated_m, 0)} is added to the profile."]


def caveats(ray: ModelRay, whole: Traverse | None, measured: Traverse | None) -> list[str]:
    """Warnings about a prediction, and about its comparison with the `measured` part of a `whole` traverse."""
    profile, contents, warnings = ray.profile, ray.contents, []
    conditions, start_m = profile.conditions, float(profile.s_m[0])
    if start_m > _LATE_START * ray.s_m[-1]:
        warnings.append(f"The profile starts at S = {in_mm(start_m, 0)}; its first values are held up to the target.")
    cells = slice(len(ray.edges_m) - 1)
    emission = (contents.temperature_K**4)[cells] * np.diff(ray.edges_m)
    outside = ~ray.bands.model.in_range(contents.temperature_K, contents.gas, ray.s_m[-1])[cells]
    if emission[outside].sum() > _MATTERS * emission.sum():
        warnings.append(f"Part of the profile is outside the range of the gas model ({ray.bands.model.title}).")
    if conditions.particles == "char":
        warnings.append("The prediction holds gas and soot only; the char that is stated is left out.")
    if conditions.gas_model == "wsgg" and ray.view.probe.optics:
        warnings.append("Grey gases have no wavelengths, so they misjudge a window or an air path; use the band model.")
    if not (whole and measured):
        return warnings
    if beyond := int(np.count_nonzero(whole.s_m > measured.s_m[-1])):
        warnings.append(f"The profile ends at {in_mm(profile.s_m[-1], 0)}, so {beyond} readings are not compared.")
    if (
        ray.cold_layer_m is None
        and not _has_own_cold_layer(profile, ray.s_m[-1] / 5)
        and not conditions.is_stated("target_layer_m")
    ):
        warnings.append(
            "The profile is hot right up to the target, which chills the real gas. "
            "State the cold layer's thickness with --boundary-layer, or the model will seem too bright there."
        )
    if losses := unstated_losses(conditions):
        warnings.append(
            f"The probe's {listed(losses, 'and')} {'are' if len(losses) > 1 else 'is'} not stated. "
            "A loss there lowers the readings, and makes the model seem too bright."
        )
    if not measured.scatter("q_W_m2").all():
        warnings.append(f"The readings have no uncertainty, so the test takes it as {UNSTATED_SCATTER:.0%} of each.")
    if "calibration gain" in measured.left_out:
        warnings.append("The test leaves out the calibration's uncertainty; state it as uncertainty.gain.")
    return [*whole.remarks, *warnings]
