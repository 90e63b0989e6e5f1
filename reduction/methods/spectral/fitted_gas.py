"""The spectral fit as a unit of the reduction."""

from typing import TYPE_CHECKING, Any

from ...derived.particle_loading import particles_of
from ...method import Headline, Method, budget_json
from ...text_tables import TextTable, shown
from ...traverse.calibrated import Traverse
from ..grey.layer_method import is_uniform
from .uniform_gas import Spectral, spectral_fit

if TYPE_CHECKING:
    from ...result import Result

_MISSTATED = 1.4
"""A factor on the stated gas beyond this is more than the gas model's own error."""


def _applies(result: "Result") -> bool:
    has_gas = "x_co2" in result.traverse.columns
    return result.settings.method == "all" and has_gas and result.layers is not None and is_uniform(result.traverse)


def _run(result: "Result") -> "Result":
    traverse = result.traverse
    fit = spectral_fit(traverse, particles_of(traverse), result.settings.path_m, result.boundary_layer_m)
    return result.adding([*fit.warnings, *_factor_remarks(fit, traverse)], spectral=fit)


def _factor_remarks(fit: Spectral, traverse: Traverse) -> list[str]:
    factor = fit.gas_factor
    stated = (traverse.columns["x_co2"] + traverse.columns["x_h2o"]).any()
    if stated and fit.fits and not 1 / _MISSTATED < factor.value < _MISSTATED and abs(factor.value - 1) > 2 * factor.u:
        return [
            f"The readings ask for {factor} times the stated CO2 and H2O, and the spectral result follows the "
            + ("readings." if factor.value > 0.5 else "readings: what it calls particles may be any grey absorber.")
        ]
    return []


def _headline(result: "Result") -> Headline | None:
    if not (fit := result.spectral):
        return None
    remark = "" if fit.fits else "DOES NOT FIT"
    return Headline("Real-gas fit", "spectral emissivity", fit.emissivity, result.settings.path_m, remark=remark)


def _json(result: "Result") -> dict[str, Any]:
    if not (fit := result.spectral):
        return {"spectral": None}
    record = {
        "emissivity": fit.emissivity,
        "a_over_epsilon": fit.a_over_epsilon.value,
        "u_a_over_epsilon": fit.a_over_epsilon.u,
        "soot_volume_fraction": result.loading and result.loading.soot_volume_fraction,
        **{name: getattr(fit, name) for name in ("gas_factor", "cold_layer_m", "misfit", "fits")},
        "emissivity_budget": budget_json(fit.emissivity),
    }
    return {"spectral": record}


def _tables(result: "Result") -> list[TextTable]:
    if not (fit := result.spectral) or result.trusted == "layer_method":
        return []
    rows = [
        ("absorptivity over emissivity, a/ε", str(fit.a_over_epsilon)),
        ("CO₂ and H₂O found, over stated", str(fit.gas_factor)),
        ("target's cold layer (mm)", str(fit.cold_layer_m.scaled(1e3))),
    ]
    for name in ("soot_volume_fraction", "char_kg_m3"):
        if amount := getattr(result.loading, name, None):
            heading, factor = shown(name)
            rows.append((heading, str(amount.scaled(factor))))
    return [TextTable("Real-gas fit", ("quantity", "value"), rows, result.loading.note if result.loading else "")]


SPECTRAL_FIT = Method("spectral", "spectral fit", _applies, _run, _headline, _json, _tables)
