"""What rehearsals of a plan say about the real run."""

import math
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

import numpy as np

from ...physics.constants import Array
from ...physics.measurement import Measurement
from ...runfile.reader import read_run
from ..pipeline import reduce
from ..result import Result
from ..traverse.from_run import DRIFT
from ..traverse.run_channels import LAG
from ..traverse.stated import SCATTER, TEMPERATURE_SCATTER, ZERO
from ..uncertainty.propagation import from_variances

_SHRINKS_WITH_DWELL = {
    *(SCATTER, TEMPERATURE_SCATTER, ZERO, DRIFT, LAG),
    *("boundary layer", "scatter between positions", "scatter between repeats"),
}


class Rehearsable(Protocol):
    """What a forecast needs of a plan. The reduction cannot run one itself; `acquisition`'s Rehearsal does."""

    where: str
    samples: int
    sample_time_s: float

    @property
    def furnace(self) -> str: ...

    @property
    def positions_m(self) -> list[float]: ...

    def signal_V(self, q_W_m2: float) -> float: ...

    def runs(self, folder: Path) -> list[Path]: ...

    def in_steps(self, positions_m: Sequence[float], samples: int) -> "Rehearsable": ...

    def as_sweep(self, positions_m: Sequence[float], speed_m_s: float) -> "Rehearsable": ...

    def fastest_sweep_m_s(self, positions_m: Sequence[float]) -> float: ...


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
    duration_s: float

    @property
    def budgeted(self) -> tuple[str, Measurement] | None:
        """The result to show the budget of, and its name: the real-gas emissivity where that is trusted, or else k."""
        if self.spectral_emissivity:
            return "the real-gas emissivity", self.spectral_emissivity
        return self.k_per_m and ("k", self.k_per_m)

    @property
    def floor_per_m(self) -> float:
        """The part of u(k) that no dwell reduces."""
        budget = self.k_per_m.budget if self.k_per_m else ()
        return math.hypot(*(u for name, u in budget if name not in _SHRINKS_WITH_DWELL))


def rehearsed(rehearsal: Rehearsable, method: str = "all") -> Forecast:
    """Run the rehearsals in a temporary folder, reduce them, and pool their results. "layer" is quicker than "all"."""
    with tempfile.TemporaryDirectory() as folder:
        runs = rehearsal.runs(Path(folder))
        return _forecast(
            [reduce(run, method=method) for run in runs], sum(read_run(run).duration_s for run in runs) / len(runs)
        )


def _forecast(rehearsals: Sequence[Result], duration_s: float) -> Forecast:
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
        duration_s=duration_s,
    )


def _pooled(measurements: Sequence[Measurement]) -> Measurement | None:
    variances: dict[str, float] = {}
    for measurement in measurements:
        for name, u in measurement.budget:
            variances[name] = variances.get(name, 0.0) + u**2 / len(measurements)
    return from_variances(float(np.mean([m.value for m in measurements])), variances) if measurements else None
