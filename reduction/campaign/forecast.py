"""What rehearsals of a plan say about the real run, and what would reach a wanted uncertainty."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...physics.constants import Array
from ...physics.errors import InputError
from ...physics.measurement import Measurement
from ..result import Result
from ..traverse.assemble import SCATTER, TEMPERATURE_SCATTER, ZERO
from ..uncertainty.propagation import from_variances

_SHRINKS_WITH_DWELL = {
    *(SCATTER, TEMPERATURE_SCATTER, ZERO, "drift"),
    *("boundary layer", "scatter between positions", "scatter between repeats"),
}
_SAMPLES = (10, 2000)
_PLATEAU_POSITIONS = 8


@dataclass(frozen=True)
class Forecast:
    """`k_per_m` has the uncertainty that a run will report; `repeatability_per_m` is the part that is noise."""

    s_m: Array
    q_W_m2: Array
    scatter_W_m2: Array
    boundary_layer_m: float | None
    k_per_m: Measurement | None
    repeatability_per_m: float | None
    spectral_emissivity: Measurement | None
    layer_uncertainty: float | None
    """The median relative uncertainty of the layers' k."""
    verdict: str


def forecast(rehearsals: Sequence[Result]) -> Forecast:
    traverses, first = [result.traverse for result in rehearsals], rehearsals[0]
    methods = [result.layer_method for result in rehearsals if result.layer_method]
    k = _pooled([method.k_per_m for method in methods])
    shares = np.empty(0)
    if first.layers:
        layers = first.layers.values["k_per_m"].masked(first.layers.flagged("cold-layer"))
        shares = (layers.u / np.maximum(np.abs(layers.value), 1e-12))[np.isfinite(layers.u)]
    return Forecast(
        s_m=first.traverse.s_m,
        q_W_m2=np.mean([traverse.q_W_m2 for traverse in traverses], axis=0),
        scatter_W_m2=np.mean([traverse.scatter("q_W_m2") ** 2 for traverse in traverses], axis=0) ** 0.5,
        boundary_layer_m=max((method.boundary_layer_m for method in methods), default=None),
        k_per_m=k,
        repeatability_per_m=k and math.hypot(*(u for name, u in k.budget if name in _SHRINKS_WITH_DWELL)),
        spectral_emissivity=_pooled([r.emissivity for r in rehearsals if r.emissivity and r.trusted == "spectral"]),
        layer_uncertainty=float(np.median(shares)) if len(shares) else None,
        verdict=first.verdict,
    )


def _pooled(measurements: Sequence[Measurement]) -> Measurement | None:
    variances: dict[str, float] = {}
    for measurement in measurements:
        for name, u in measurement.budget:
            variances[name] = variances.get(name, 0.0) + u**2 / len(measurements)
    return from_variances(float(np.mean([m.value for m in measurements])), variances) if measurements else None


def suggest_positions(found: Forecast) -> list[float]:
    """Within the plan's own span: a few positions to find the cold layer by, and the rest spread over the plateau."""
    if found.boundary_layer_m is None:
        raise InputError("--want: this plan gives no single k, so there is no uncertainty of k to aim for")
    nearest, layer, farthest = found.s_m[0], found.boundary_layer_m, found.s_m[-1]
    wanted = np.append(layer * np.array([0.15, 0.4, 0.7, 1.0]), np.linspace(1.25 * layer, farthest, _PLATEAU_POSITIONS))
    rounded_mm = np.clip(np.round(wanted * 200) * 5, math.ceil(nearest * 1e3 - 0.05), math.floor(farthest * 1e3 + 0.05))
    return (np.unique(rounded_mm) / 1e3).tolist()


def samples_for(found: Forecast, samples: int, wanted: float) -> int | None:
    """The dwell, in samples, that brings u(k)/k down to `wanted`; None if no sensible dwell does."""
    if not (found.k_per_m and found.repeatability_per_m):
        return None
    room = (wanted * found.k_per_m.value) ** 2 - floor_per_m(found) ** 2
    needed = 1.3 * samples * found.repeatability_per_m**2 / room if room > 0 else math.inf  # with a margin
    return max(math.ceil(needed), _SAMPLES[0]) if needed <= _SAMPLES[1] else None


def floor_per_m(found: Forecast) -> float:
    """The part of u(k) that no dwell reduces."""
    budget = found.k_per_m.budget if found.k_per_m else ()
    return math.hypot(*(u for name, u in budget if name not in _SHRINKS_WITH_DWELL))
