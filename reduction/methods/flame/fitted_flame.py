"""The unit that gives every layer its real-gas values: from the whole flame's fit, or from a uniform gas's."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ....physics.formatting import in_mm
from ....physics.measurement import Measurement
from ...derived.particle_loading import layer_loadings
from ...method import Method, Undetermined
from ...text_tables import TextTable
from ...uncertainty.propagation import Estimates
from ..grey.layers import Profile
from .cells import bands_of
from .fitted_medium import FittedMedium, MediumLayers
from .uniform_medium import uniform_gas_medium
from .whole_flame import Flame, NoGasBands, whole_flame

if TYPE_CHECKING:
    from ...result import Result

_MISSTATED = 1.4
"""A factor on the stated gas beyond this is more than the gas model's own error."""
_UNEVEN = 2.5
"""A factor on the gas that changes this many times along the ray is making up for something else."""
_SEEMS_GREY = (
    "No real-gas values by layer: the readings show no sign of the stated CO₂ and H₂O, so the medium seems grey. "
    "If it is, state gas.medium = grey; if not, check the gas analysis and the temperatures."
)
_COOL_GAS_ERROR = ((300.0, 900.0), (0.08, 0.0))
"""By temperature. Cool gas emits at long wavelengths, which a flame's readings do not test, and where models differ."""
_OUTSIDE_MODEL = 0.1
"""What the gas model may be off by outside its range, as a share of an emissivity."""


def _applies(result: "Result") -> bool:
    traverse = result.traverse
    has_gas = "x_co2" in traverse.columns and traverse.conditions.medium != "grey"
    known_medium = has_gas or traverse.conditions.particles == "char"
    return result.settings.method == "all" and result.layers is not None and known_medium


def _run(result: "Result") -> "Result":
    traverse, layers, uniform = result.traverse, result.layers, result.spectral
    assert layers is not None
    if uniform and uniform.fits and not uniform.composition_assumed:
        medium = uniform_gas_medium(traverse, uniform, result.settings.path_m)
        load = Estimates(np.full(len(layers), uniform.load.value), np.full(len(layers), uniform.load.u))
        layers = _with_values(result, medium, model_share=0.0, load=load)
        layers = _with_cold_layer(layers, uniform.cold_layer_m)
        return result.adding(layers=replace(layers, resolution_m=np.full(len(layers), traverse.s_m[-1])), medium=medium)
    stated_m = result.settings.boundary_layer_m
    stated_m = traverse.conditions.target_layer_m if stated_m is None else stated_m
    try:
        flame = whole_flame(traverse, bands_of(traverse, narrow=True), stated_m)
    except NoGasBands:
        return result.adding([_SEEMS_GREY])
    except Undetermined as reason:
        advice = "Check the temperatures, the calibration, the stated gas and particles, and the direction of S"
        layers = replace(layers, flags={**layers.flags, "no-spectral": np.ones(len(layers), bool)})
        return result.adding([f"No real-gas values by layer: {reason}. {advice}."], layers=layers)
    layers = _with_values(result, flame.medium, traverse.conditions.u_model)
    layers = layers if stated_m is not None else _with_cold_layer(layers, flame.cold_layer_m)
    among_fitted = np.searchsorted(flame.s_m[1:-1], layers.middle_m)
    flags = {**layers.flags, "smoothed": flame.smoothed[among_fitted]}
    layers = replace(layers, flags=flags, resolution_m=flame.resolution_m[among_fitted])
    return result.adding(_warnings(result, flame), layers=layers, medium=flame.medium, flame=flame)


def _with_values(result: "Result", medium: FittedMedium, model_share: float, load: Estimates | None = None) -> Profile:
    """The grey layers, with the medium's emissivities and particles beside their k."""
    traverse, grey, path_m = result.traverse, result.layers, result.settings.path_m
    assert grey is not None
    layers = MediumLayers(medium, traverse.s_m)
    contents = layers.contents
    outside = ~medium.bands.model.in_range(contents.temperature_K, contents.gas, path_m)
    outside &= contents.gas.x_co2 + contents.gas.x_h2o > 0
    of_cool_gas = np.interp(contents.temperature_K, *_COOL_GAS_ERROR) * bool(model_share)
    share = np.sqrt(model_share**2 + of_cool_gas**2 + (_OUTSIDE_MODEL * outside) ** 2)
    own, of_path = layers.own_emissivity(), layers.emissivity(path_m)
    values = {
        "spectral_emissivity": own.widened(share * own.value),
        "spectral_path_emissivity": of_path.widened(share * of_path.value),
    }
    load = load or layers.load.widened(model_share * of_path.value / path_m)
    values |= layer_loadings(traverse, load)
    return replace(grey, values={**grey.values, **values}, flags={**grey.flags, "outside-model": outside})


def _with_cold_layer(layers: Profile, thickness_m: Measurement) -> Profile:
    """Also flags the layers that a fit has found to start in the target's cold layer."""
    inside = layers.flagged("cold-layer") | (layers.s_from_m < thickness_m.value - thickness_m.u)
    return replace(layers, flags={**layers.flags, "cold-layer": inside})


def _warnings(result: "Result", flame: Flame) -> list[str]:
    traverse, factor, warnings = result.traverse, flame.gas_factor, []
    if "x_co2" not in traverse.columns:
        warnings.append("No composition is stated, so all of the radiation is put down to char.")
    elif not 1 / _MISSTATED < factor.value < _MISSTATED and abs(factor.value - 1) > 2 * factor.u:
        warnings.append(
            f"The readings ask for {factor} times the stated CO₂ and H₂O, and the layers follow the readings. "
            "Check the gas analysis and the calibration, and state the probe's cold layer, purge, air path and window."
        )
    by_cell = flame.medium.contents.gas_factor
    if by_cell.max() > _UNEVEN * by_cell.min():
        warnings.append(
            f"Along the ray, the readings ask for {by_cell.min():.1f} to {by_cell.max():.1f} times the listed gas. "
            "Check the listed composition and temperatures: if they are right, the model does not suit this flame."
        )
    if flame.noise_scale > 2:
        warnings.append(
            f"The readings scatter about the whole-flame fit some {flame.noise_scale:g} times as much as their "
            "uncertainty allows, and its uncertainties are widened to match. Check that the flame was steady."
        )
    warnings += [
        f"The reading at {in_mm(s_m, 1)} is far from what the others lead one to expect, so the whole-flame fit "
        "leaves it out. Measure it again, or leave it out of every method with --exclude."
        for s_m in flame.set_aside_m
    ]
    if flame.medium.bands.wavelengths_m and not flame.narrow_bands_used:
        warnings.append(
            "The narrow bands contradict the radiometer, so the whole-flame fit leaves them out. "
            "Check their calibration and wavelengths, the temperatures, and the soot's optical constants."
        )
    return warnings


def _json(result: "Result") -> dict[str, Any]:
    flame: Flame | None = result.findings.get("flame")
    names = ("gas_factor", "cold_layer_m", "noise_scale", "fluctuations_add", "set_aside_m", "narrow_bands_used")
    model = {"gas_model": result.traverse.conditions.gas_model}
    return {"flame": flame and {name: getattr(flame, name) for name in names} | model}


def _tables(result: "Result") -> list[TextTable]:
    flame: Flame | None = result.findings.get("flame")
    if flame is None or result.layer_method:
        return []
    rows = [("target's cold layer (mm)", str(flame.cold_layer_m.scaled(1e3)))]
    if "x_co2" in result.traverse.columns:
        rows.insert(0, ("CO₂ and H₂O found, over stated", str(flame.gas_factor)))
    note = f"It is fitted to the radiometer{' and the narrow bands' * flame.narrow_bands_used}. "
    if flame.fluctuations_add:
        rows.append(("added to the largest reading by fluctuations (%)", str(flame.fluctuations_add.scaled(100))))
        note += "Emissivities refer to the mean temperature."
        if "temperature_rms" not in result.traverse.columns and result.traverse.history:
            note += " A thermocouple's lag damps the fluctuations that it logs; gas.temperature_rms states others."
    else:
        note += "The temperature is taken as steady; gas.temperature_rms states its fluctuations."
    return [TextTable("Whole-flame fit", ("quantity", "value"), rows, note)]


WHOLE_FLAME = Method("flame", "real-gas values by layer", _applies, _run, json=_json, tables=_tables)
