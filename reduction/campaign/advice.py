"""The search for a traverse that reaches a wanted uncertainty of k: in steps or as a sweep, whichever is quicker."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...physics.errors import InputError
from ...physics.measurement import Measurement
from .forecast import Forecast, Rehearsable, rehearsed

_FEWEST_SAMPLES, _MOST_SAMPLES = 10, 2000
_SLOWEST_SWEEP_M_S = 2e-4
_PLATEAU_POSITIONS, _SWEEP_POSITIONS = 8, 26
_IN_THE_COLD_LAYER = np.array([0.15, 0.4, 0.7, 1.0])
_TRIES = 3
_MARGIN = 1.3
"""On the time that should just reach the aim, since the rehearsals' own noise would fail half of those."""


@dataclass(frozen=True)
class Suggestion:
    """A traverse that was rehearsed and reached the aim. It has `samples` at each position, or a sweep's speed."""

    positions_m: list[float]
    duration_s: float
    k_per_m: Measurement
    samples: int | None = None
    dwell_s: float | None = None
    speed_m_s: float | None = None

    def to_json(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if value is not None}

    def plan_lines(self) -> list[str]:
        """The lines to put into the plan."""
        lines = ["[sequence]", "positions = [" + ", ".join(f'"{s_m * 1e3:g} mm"' for s_m in self.positions_m) + "]"]
        if self.speed_m_s:
            return [*lines, "[sweep]", f'speed = "{self.speed_m_s * 1e3:g} mm/s"']
        return [*lines, "[sampling]", f"samples = {self.samples}  # {self.dwell_s:.0f} s at each position; no [sweep]"]


@dataclass(frozen=True)
class Advice:
    """`wanted` is u(k)/k. `floor_per_m` is the part of u(k), in steps, that no dwell reduces."""

    wanted: float
    floor_per_m: float
    steps: Suggestion | None
    sweep: Suggestion | None

    @property
    def quickest(self) -> Suggestion | None:
        return min(filter(None, (self.steps, self.sweep)), key=lambda way: way.duration_s, default=None)

    def to_json(self) -> dict[str, Any]:
        """The steps' keys stand at the top; `choice` says which way is quicker."""
        choice = self.quickest and ("sweep" if self.quickest is self.sweep else "steps")
        record = {"wanted": self.wanted, "floor_per_m": self.floor_per_m, "reachable": self.steps is not None}
        record |= self.steps.to_json() if self.steps else {}
        return record | {"sweep": self.sweep and self.sweep.to_json(), "choice": choice}


def advise(rehearsal: Rehearsable, found: Forecast, wanted: float) -> Advice:
    """Each way is rehearsed to find its pace, and then again at that pace, so that the promise is a tried one."""
    if found.boundary_layer_m is None:
        raise InputError("--want: this plan gives no single k, so there is no uncertainty of k to aim for")
    positions_m = _step_positions(found.s_m[0], found.boundary_layer_m, found.s_m[-1])
    first_try = rehearsed(rehearsal.in_steps(positions_m, rehearsal.samples), "layer")
    steps = _best_steps(rehearsal, positions_m, first_try, wanted)
    sweep = _best_sweep(rehearsal, _sweep_positions(found.s_m[0], found.s_m[-1]), wanted)
    return Advice(wanted, first_try.floor_per_m, steps, sweep)


def _best_steps(rehearsal: Rehearsable, positions_m: list[float], tried: Forecast, wanted: float) -> Suggestion | None:
    samples = rehearsal.samples
    for _ in range(_TRIES):
        if (needed := samples * _time_factor(tried, wanted)) > _MOST_SAMPLES:
            return None
        samples = max(math.ceil(needed), _FEWEST_SAMPLES)
        tried = rehearsed(variant := rehearsal.in_steps(positions_m, samples), "layer")
        if k := _reached(tried, wanted):
            return Suggestion(variant.positions_m, tried.duration_s, k, samples, samples * rehearsal.sample_time_s)
    return None


def _best_sweep(rehearsal: Rehearsable, positions_m: list[float], wanted: float) -> Suggestion | None:
    speed_m_s = rehearsal.fastest_sweep_m_s(positions_m) if len(positions_m) > _SWEEP_POSITIONS / 2 else 0.0
    for _ in range(_TRIES):
        if speed_m_s < _SLOWEST_SWEEP_M_S:
            return None
        speed_m_s = math.floor(speed_m_s * 1e4 + 1e-6) / 1e4
        tried = rehearsed(variant := rehearsal.as_sweep(positions_m, speed_m_s), "layer")
        if k := _reached(tried, wanted):
            return Suggestion(variant.positions_m, tried.duration_s, k, speed_m_s=speed_m_s)
        speed_m_s /= _time_factor(tried, wanted)
    return None


def _reached(tried: Forecast, wanted: float) -> Measurement | None:
    k = tried.k_per_m
    return k if k and k.u <= wanted * k.value else None


def _time_factor(tried: Forecast, wanted: float) -> float:
    """How many times as long to sample for u(k)/k to fall to `wanted`: the noise's variance falls as 1 / time."""
    if not (tried.k_per_m and tried.repeatability_per_m):
        return math.inf
    room = (wanted * tried.k_per_m.value) ** 2 - tried.floor_per_m**2
    return _MARGIN * tried.repeatability_per_m**2 / room if room > 0 else math.inf


def _step_positions(nearest_m: float, layer_m: float, farthest_m: float) -> list[float]:
    """A few positions to find the cold layer by, and the rest spread over the plateau."""
    plateau_m = np.linspace(1.25 * layer_m, farthest_m, _PLATEAU_POSITIONS)
    return _rounded(np.append(layer_m * _IN_THE_COLD_LAYER, plateau_m), 5, nearest_m, farthest_m)


def _sweep_positions(nearest_m: float, farthest_m: float) -> list[float]:
    return _rounded(np.linspace(nearest_m, farthest_m, _SWEEP_POSITIONS), 1, nearest_m, farthest_m)


def _rounded(s_m: np.ndarray, to_mm: int, nearest_m: float, farthest_m: float) -> list[float]:
    """Round positions, within the plan's own span."""
    span_mm = (math.ceil(nearest_m * 1e3 - 0.05), math.floor(farthest_m * 1e3 + 0.05))
    return (np.unique(np.clip(np.round(s_m * 1e3 / to_mm) * to_mm, *span_mm)) / 1e3).tolist()
