"""What a fit of the whole traverse has found that the reader should act on."""

import numpy as np

from ....physics.formatting import in_mm
from ....physics.planck import black_W_m2
from ...text_tables import listed
from ...traverse.calibrated import Traverse
from .assumptions import unstated_losses
from .probe_ray import StatedProbe
from .solution import Solution
from .stretch import GASES
from .uniform_gas import Spectral
from .uniform_ray import BACKGROUND

_USUAL_FACTORS = (0.8, 1.45)
"""Gas models differ by this much in the amount of gas that they need; those that differ most are brighter than ours."""
_NOTABLE_SCATTER = 0.01
"""Unstated scatter below this share of a reading hardly widens the result."""
_EVEN_COMPOSITION = 0.25
"""A composition that strays further than this share from its mean changes the emissivity by a tenth."""
_GAS_RECTIFIES, _SOOT_RECTIFIES = 1.2, 9.0
"""Fluctuations of T add this many times their squared relative rms to the mean emission."""
_LONGEST_REACH = 1.5
"""The chosen path may be this many times as long as the gas that was measured."""


def about_the_readings(solution: Solution) -> list[str]:
    """Readings set aside, scatter beyond the stated, and a target that is not as stated."""
    traverse, fit, warnings = solution.traverse, solution.fit, []
    for row in np.flatnonzero(~solution.kept).tolist():
        off, where = traverse.q_W_m2[row] - fit.best.fitted[row], in_mm(float(traverse.s_m[row]), 1)
        warnings.append(
            f"The reading at S = {where} is {abs(off) / 1e3:.3g} kW/m² {'above' if off > 0 else 'below'} the curve "
            f"through the others, and the fit sets it aside. The layer method does not: add --exclude "
            f"{where.replace(' ', '')}."
        )
    if solution.excess_share > _NOTABLE_SCATTER and traverse.scatter("q_W_m2").all():
        warnings.append(
            f"The readings scatter by about {100 * solution.excess_share:.0f} % more than their stated uncertainties. "
            "The fit's uncertainty includes this. Check that the furnace was steady."
        )
    if solution.background_is_free:
        surplus = solution.state[BACKGROUND] * black_W_m2(solution.stated["temperature_K"].value)
        warnings.append(
            f"The target seems to send {abs(surplus) / 1e3:.2g} kW/m² {'more' if surplus > 0 else 'less'} than is "
            "stated, and the fit follows the readings. Check target.temperature, target.reflectance, the "
            "radiometer's zero and the zero of S."
        )
    return warnings


def about_missing_bands(traverse: Traverse) -> list[str]:
    """For readings that seem grey: so does a real gas that is hotter further out, if that is not listed."""
    has_gas = any(np.any(traverse.columns.get(name, 0.0)) for name in GASES)
    if not has_gas or traverse.conditions.medium == "grey" or np.ptp(traverse.temperature_K) > 0:
        return []
    return [
        "The stated CO₂ and H₂O should show their bands, and do not. Only one temperature is listed, and a real gas "
        "that gets hotter away from the target also seems grey. Check the temperature along the ray, or state "
        "gas.medium = grey."
    ]


def about_the_real_gas(fit: Spectral, path_m: float) -> list[str]:
    """Why a real-gas fit fails, or what limits one that does not."""
    solution = fit.solution
    s_m, conditions = solution.traverse.s_m, solution.traverse.conditions
    if not fit.fits:
        worst_m = s_m[np.abs(solution.scaled_residuals).argmax()]
        return [
            f"The real-gas model does not fit: the readings stray from it by {100 * solution.excess_share:.0f} %, most "
            f"at S = {in_mm(worst_m, 1)}. Check that the gas is uniform, and the stated target and probe."
        ]
    warnings = _about_the_factor(fit) + _about_the_model(fit, path_m) + _about_fluctuations(fit, path_m)
    if s_m[0] > 0.7 * fit.cold_layer_m.value:
        warnings.append("No position lies well inside the target's cold layer. A few there would sharpen the fit.")
    if path_m > _LONGEST_REACH * (s_m[-1] - fit.cold_layer_m.value / 2):
        warnings.append("The chosen path is far longer than the gas that was measured: the emissivity is extrapolated.")
    if conditions.target_reflectance and conditions.target_surroundings_K is None:
        warnings.append("The target is taken to reflect walls as hot as the gas; target.surroundings states otherwise.")
    radiating = sum(solution.ray.stretch.listed[name] for name in GASES)
    if np.abs(radiating - np.mean(radiating)).max() > _EVEN_COMPOSITION * np.mean(radiating):
        warnings.append("The listed composition changes along the ray. The real-gas emissivity is that of its mean.")
    return warnings


def _about_the_factor(fit: Spectral) -> list[str]:
    factor, solution = fit.gas_factor, fit.solution
    if fit.composition_assumed:
        return [
            "No composition is stated, so the real-gas fit starts from a typical flue gas. Stating it narrows the "
            "result."
        ]
    has_gas = any(solution.stated[name].value for name in GASES)
    if not has_gas or _USUAL_FACTORS[0] < factor.value < _USUAL_FACTORS[1] or abs(factor.value - 1) < 2 * factor.u:
        return []
    asked = f"The readings ask for {factor} times the stated CO₂ and H₂O, and the real-gas fit follows the readings."
    losses = unstated_losses(solution.traverse.conditions)
    if factor.value < 1 and losses:
        return [
            f"{asked} Either there is less gas than stated, or the probe loses radiation to its "
            f"{listed(losses, 'or')}, and then the emissivity is too low. Check the composition all along the ray, "
            "and state the probe."
        ]
    return [f"{asked} Check the calibration, and the composition and temperature all along the ray."]


def _about_fluctuations(fit: Spectral, path_m: float) -> list[str]:
    """Where known fluctuations of the temperature add more than half of the emissivity's uncertainty."""
    columns, emissivity = fit.solution.traverse.columns, fit.emissivity
    rms = np.nan_to_num(
        columns.get("temperature_rms", columns.get("temperature_rms_K", 0.0) / columns["temperature_K"])
    )
    of_particles = np.clip(fit.load.value * path_m / emissivity.value, 0.0, 1.0)
    added = np.mean(rms**2) * (_GAS_RECTIFIES + of_particles * (_SOOT_RECTIFIES - _GAS_RECTIFIES))
    if not added * emissivity.value > emissivity.u / 2:
        return []
    return [
        f"The temperature's fluctuations add about {100 * added:.0f} % to the radiation, and so to the real-gas "
        "emissivity. Take that off to compare it with a steady gas."
    ]


def _about_the_model(fit: Spectral, path_m: float) -> list[str]:
    ray, warnings = fit.solution.ray, []
    gas = ray.stretch.composition(ray.conditions.pressure_Pa)
    if not ray.model.in_range(ray.inputs["temperature_K"], gas, path_m):
        warnings.append("This gas and path are outside the gas model's range, so the real-gas fit may be further off.")
    if ray.model.name == "wsgg" and (StatedProbe.of(ray.conditions).optics or gas.x_co):
        warnings.append("Grey gases cannot see a window, an air path or CO as they are. Use gas.model = bands.")
    return warnings
