"""The real-gas fit as a unit of the reduction. It is weighed against a grey fit of the same readings."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from ....physics.planck import black_W_m2
from ...method import Headline, Method, Undetermined, budget_json
from ...text_tables import TextTable, shown
from ...traverse.calibrated import Traverse
from ..grey_or_real import Weighing, prior_log_odds, weigh_plateau
from . import fit_warnings
from .assumptions import assumptions_of, assumptions_table
from .other_solutions import beside_clean_gas, explored
from .robust_fit import running_median
from .solution import Solution, fit_grey, fit_real_gas
from .stretch import GASES, has_one_gas, stretch_of
from .uniform_gas import cold_layer_m, path_emissivity, spectral_result

if TYPE_CHECKING:
    from ...result import Result

FEWEST_POSITIONS = 6
"""The gas, the particles and the cold layer's thickness and shape need four; two more test the fit."""
_WELL_SHORT = 0.7
"""Within this share of a cold layer the gas still lacks a tenth or more of its emission."""


def _applies(result: "Result") -> bool:
    """Without a composition, a traverse that cannot be fitted is passed over in silence."""
    traverse = result.traverse
    if result.settings.method != "all" or not has_one_gas(traverse):
        return False
    return "x_co2" in traverse.columns or not (traverse.conditions.particles == "char" or _obstacle(traverse))


def _obstacle(traverse: Traverse) -> str | None:
    if (count := len(traverse.s_m)) < FEWEST_POSITIONS:
        return f"too few positions ({count}): the fit needs {FEWEST_POSITIONS}"
    if traverse.conditions.particles == "none" and not any(stretch_of(traverse).mean(name).value for name in GASES):
        return "neither a radiating gas nor particles are stated"
    q = running_median(traverse.q_W_m2)
    if not 0 < q[len(q) // 2] < black_W_m2(traverse.temperature_K.max()) or q[-2] <= q[1]:
        return "q does not rise from the target's level towards σT⁴"
    return None


def _run(result: "Result") -> "Result":
    traverse, path_m = result.traverse, result.settings.path_m
    if reason := _obstacle(traverse):
        raise Undetermined(reason)
    grey = fit_grey(traverse)
    is_known_grey = traverse.conditions.medium == "grey" and "x_co2" not in traverse.columns
    real = None if is_known_grey else fit_real_gas(traverse)
    weighing = _weigh(result, real, grey)
    if real and real.fits and weighing.medium != "grey":
        real = beside_clean_gas(explored(real, path_m), path_m)
        weighing = _weigh(result, real, grey)
    better = grey if real is None or weighing.log_odds < 0 else real
    warnings = fit_warnings.about_the_readings(better) if better.fits else []
    if weighing.medium == "grey":
        warnings += fit_warnings.about_missing_bands(traverse)
    if real is None or (weighing.medium == "grey" and "x_co2" not in traverse.columns):
        return result.adding(warnings, weighing=weighing)
    if weighing.medium == "real" and real.fits:
        result = result.adding(boundary_layer_m=_boundary_layer_m(result, real))
    fit = spectral_result(real, path_m, result.boundary_layer_m)
    if weighing.medium != "grey":
        warnings += fit_warnings.about_the_real_gas(fit, path_m)
    if weighing.medium != "grey" and fit.fits:
        result = result.adding(assumptions=assumptions_of(real, path_m))
    return result.adding(warnings, weighing=weighing, spectral=replace(fit, warnings=tuple(warnings)))


def _boundary_layer_m(result: "Result", real: Solution) -> float:
    """The stated one, or the layer method's, unless the fit shows that it has stopped well short."""
    found_m, fitted_m = result.boundary_layer_m, cold_layer_m(real).value
    is_stated = result.settings.boundary_layer_m is not None or result.traverse.conditions.target_layer_m is not None
    return found_m if found_m is not None and (is_stated or found_m > _WELL_SHORT * fitted_m) else fitted_m


def _weigh(result: "Result", real: Solution | None, grey: Solution) -> Weighing:
    """By the two fits' evidence. If neither fits, the cold layer is not understood: only what lies beyond counts."""
    traverse, method = result.traverse, result.layer_method
    if not (grey.fits or (real and real.fits)):
        return weigh_plateau(traverse, method) if method else Weighing(prior_log_odds(traverse))
    log_odds = prior_log_odds(traverse) + (real.fit.log_evidence - grey.fit.log_evidence if real else 0.0)
    return Weighing(log_odds, path_emissivity(grey, result.settings.path_m).measure(traverse) if grey.fits else None)


def _headline(result: "Result") -> Headline | None:
    if not (fit := result.spectral):
        return None
    remark, path_m = "" if fit.fits else "DOES NOT FIT", result.settings.path_m
    return Headline("Real-gas fit", "spectral emissivity", fit.emissivity, path_m, fit.temperature_K, remark)


def _json(result: "Result") -> dict[str, Any]:
    weighing, fit = result.findings.get("weighing"), result.spectral
    weighed = weighing and {"medium": weighing.medium, "log10_odds_of_real_gas": weighing.log_odds / math.log(10)}
    beside = {"grey_or_real": weighed, "assumptions": [row.to_json() for row in result.assumptions]}
    if not fit:
        return {"spectral": None, **beside}
    names = ("temperature_K", "gas_factor", "cold_layer_m", "misfit", "fits", "set_aside_m", "composition_assumed")
    record = {
        "emissivity": fit.emissivity,
        "a_over_epsilon": fit.a_over_epsilon.value,
        "u_a_over_epsilon": fit.a_over_epsilon.u,
        "soot_volume_fraction": result.loading and result.loading.soot_volume_fraction,
        **{name: getattr(fit, name) for name in names},
        "gas_model": result.traverse.conditions.gas_model,
        "emissivity_budget": budget_json(fit.emissivity),
    }
    return {"spectral": record, **beside}


def _tables(result: "Result") -> list[TextTable | None]:
    if not (fit := result.spectral) or result.trusted == "layer_method":
        return []
    rows = [
        ("mean gas temperature, to which it refers (K)", str(fit.temperature_K)),
        ("absorptivity over emissivity, a/ε", str(fit.a_over_epsilon)),
        (
            f"CO₂ and H₂O found, over {'a typical flue gas' if fit.composition_assumed else 'stated'}",
            str(fit.gas_factor),
        ),
        ("target's cold layer (mm)", str(fit.cold_layer_m.scaled(1e3))),
    ]
    for name in ("soot_volume_fraction", "char_kg_m3"):
        if amount := getattr(result.loading, name, None):
            heading, factor = shown(name)
            rows.append((heading, str(amount.scaled(factor))))
    note = result.loading.note if result.loading else ""
    return [TextTable("Real-gas fit", ("quantity", "value"), rows, note), assumptions_table(result)]


SPECTRAL_FIT = Method("spectral", "real-gas fit", _applies, _run, _headline, _json, _tables)
