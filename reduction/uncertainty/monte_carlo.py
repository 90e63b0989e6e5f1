"""The Monte Carlo cross-check of the linear uncertainties (GUM Supplement 1), seeded."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from ...physics.constants import Array
from ...physics.measurement import Measurement
from ..methods.grey.layer_method import LayerMethod, draw_k_per_m
from ..settings import Settings
from ..traverse.calibrated import Traverse

if TYPE_CHECKING:
    from ..methods.spectral.uniform_gas import Spectral

MOST_FITS = 2000
"""Each draw of the spectral result is a fit of its own."""
_VALUES_AT_ONCE = 50_000


def cross_check(
    traverse: Traverse, settings: Settings, method: LayerMethod | None, fit: "Spectral | None"
) -> tuple[dict[str, Measurement], list[str]]:
    """The mean and standard deviation of each headline result over random variants of the inputs, and warnings."""
    rng = np.random.default_rng(settings.seed)

    def in_batches(draw: Callable[[int], Array], count: int, positions: int) -> Array:
        size = max(_VALUES_AT_ONCE // positions, 1)
        return np.concatenate([draw(min(size, count - done)) for done in range(0, count, size)])

    draws: dict[str, tuple[Array, Measurement]] = {}
    if method is not None:
        k = in_batches(lambda n: draw_k_per_m(traverse, method, n, rng), settings.monte_carlo, method.positions)
        draws = {"k_per_m": (k, method.k_per_m), "emissivity": (-np.expm1(-k * settings.path_m), method.emissivity)}
    if fit is not None:
        from ..methods.spectral.uniform_gas import draw_emissivity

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
    return checked, warnings
