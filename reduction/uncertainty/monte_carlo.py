"""The Monte Carlo cross-check of the linear uncertainties (GUM Supplement 1), seeded."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from ...physics.constants import Array
from ...physics.measurement import Measurement
from ..method import Method
from ..methods.grey.layer_method import draw_k_per_m
from ..methods.spectral.uniform_gas import draw_emissivity
from ..text_tables import HEADINGS, TextTable

if TYPE_CHECKING:
    from ..result import Result

MOST_FITS = 1000
"""Each draw of the spectral result is a fit of its own."""
_VALUES_AT_ONCE = 50_000


def cross_check(result: "Result") -> "Result":
    """Adds the mean and standard deviation of each headline result over random variants of the inputs."""
    traverse, settings, method, fit = result.traverse, result.settings, result.layer_method, result.spectral
    rng = np.random.default_rng(settings.seed)

    def in_batches(draw: Callable[[int], Array], count: int, positions: int) -> Array:
        size = max(_VALUES_AT_ONCE // positions, 1)
        return np.concatenate([draw(min(size, count - done)) for done in range(0, count, size)])

    draws: dict[str, tuple[Array, Measurement]] = {}
    if method is not None:
        k = in_batches(lambda n: draw_k_per_m(traverse, method, n, rng), settings.monte_carlo, method.positions)
        draws = {"k_per_m": (k, method.k_per_m), "emissivity": (-np.expm1(-k * settings.path_m), method.emissivity)}
    if fit is not None:
        count = min(settings.monte_carlo, MOST_FITS)
        values = in_batches(lambda n: draw_emissivity(fit, settings.path_m, n, rng), count, len(traverse.s_m))
        draws["spectral_emissivity"] = (values, fit.emissivity)

    checked, warnings = {}, []
    for name, (values, linear) in draws.items():
        good = values[np.isfinite(values)]
        checked[name] = Measurement(float(good.mean()), float(good.std())) if len(good) else Measurement(np.nan, np.nan)
        tolerance = (0.1 + 2 / np.sqrt(len(values))) * linear.u + 1e-12
        if len(good) < 0.99 * len(values) or abs(checked[name].u - linear.u) > tolerance:
            warnings.append(
                f"Monte Carlo gives {name} = {checked[name]} ({len(values) - len(good)} draws without a result), "
                f"against the linear {linear}: the linear uncertainty does not hold here."
            )
    return result.adding(warnings, monte_carlo=checked)


def _json(result: "Result") -> dict[str, Any]:
    return {"monte_carlo": {"draws": result.settings.monte_carlo, **result.monte_carlo} if result.monte_carlo else None}


def _tables(result: "Result") -> list[TextTable]:
    linear = {"spectral_emissivity": result.spectral and result.spectral.emissivity}
    linear |= {name: getattr(result.layer_method, name, None) for name in ("k_per_m", "emissivity")}
    rows = [(HEADINGS[name], str(linear[name]), str(drawn)) for name, drawn in result.monte_carlo.items()]
    return [TextTable("Monte Carlo cross-check", ("result", "linear", "Monte Carlo"), rows)]


MONTE_CARLO = Method(
    "monte_carlo",
    "Monte Carlo cross-check",
    applies=lambda result: result.settings.monte_carlo > 0,
    run=cross_check,
    json=_json,
    tables=_tables,
)
