"""A smooth, non-negative grey k(S) fitted to the readings themselves, which spares the noise of differencing them.

The unknowns are each layer's k, followed by q at the first position. The penalty is on the curvature of k, and its
weight is the one that makes the readings most probable (restricted likelihood).
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls

from ....physics.constants import Array
from ....physics.planck import black_W_m2
from ...traverse.calibrated import Columns, Traverse
from ...uncertainty.propagation import Estimates
from .layer_method import thinned
from .layers import Profile, cold_flags, layer_temperature_K

FEWEST_LAYERS = 5
"""With fewer layers the readings cannot choose a smoothing."""
_MOST_LAYERS = 60
"""No traverse resolves more, so the layers of a denser one share their k in groups."""
_MOST_DEPTH = 8.0
"""A layer of this optical depth is black, and a larger k would change no reading."""
_ROUNDS, _ROUNDS_THAT_CHOOSE_SMOOTHING = 5, 3
"""q is nearly linear in k, so a few rounds of Gauss and Newton's method settle it."""
_TRIED_WEIGHTS = np.logspace(-7, 5, 37)
"""From no smoothing to a straight line, as multiples of the weight that balances penalty and readings."""
_UNPENALISED = 3
"""The first q, and the level and slope of k."""
_TRIAL_NOISE = 1e-3
"""Where no scatter is stated: a first guess, as a share of the largest q, which the residuals then rescale."""


@dataclass(frozen=True)
class Smooth:
    """`resolution_m` is the width that each value averages over; the rows of `errors` are independent errors of k."""

    profile: Profile
    resolution_m: Array
    errors: Array
    temperature_errors: Array


def smooth_profile(traverse: Traverse, layers: Profile, boundary_layer_m: float | None) -> Smooth:
    """The smooth k in 1/m of every layer, or of groups of layers in a dense traverse."""
    fine_K = layers.values["temperature_K"].value
    ray = _GreyRay(traverse.s_m, black_W_m2(fine_K), thinned(np.arange(len(traverse.s_m)), _MOST_LAYERS + 1))
    s_m, noise = traverse.s_m[ray.edges], _noise(traverse, ray, layers)
    curvature = _curvature((s_m[:-1] + s_m[1:]) / 2)
    unknowns, weight, noise_scale = _fit(ray, traverse.q_W_m2, noise, curvature, _first_guess(traverse, ray, layers))
    if traverse.scatter("q_W_m2").all():
        noise_scale = max(noise_scale, 1.0)  # the residuals may widen a stated scatter, but never narrow it

    _, jacobian, passed = ray.evaluate(unknowns)
    design = jacobian / noise[:, None]
    own_errors, gain = _errors_and_gain(design, weight, curvature)
    common = [_effect(traverse, source.shifts, fine_K, passed) for source in traverse.sources if source.common]
    errors = np.array([*(noise_scale * own_errors), *(gain @ (on_q / noise) for on_q, _ in common)])
    temperature_errors = np.array([*np.zeros_like(own_errors), *(ray.coarse(on_T) for _, on_T in common)])

    k = Estimates(unknowns[:-1], np.linalg.norm(errors, axis=0))
    temperature = Estimates(ray.coarse(fine_K**4) ** 0.25, ray.coarse(layers.values["temperature_K"].u))
    flags = cold_flags(s_m[:-1], boundary_layer_m) | {
        "near-black": ray.coarse(layers.flags["near-black"]) > 0.5,
        "uncertain": k.u > k.value / 2,
    }
    resolution_m = _resolution_m(s_m, gain, design)
    profile = Profile(s_m[:-1], s_m[1:], {"temperature_K": temperature, "k_per_m": k}, flags, resolution_m)
    return Smooth(profile, resolution_m, errors, temperature_errors)


class _GreyRay:
    """Grey transport through the layers, with k shared by those between neighbouring `edges`."""

    def __init__(self, s_m: Array, source_W_m2: Array, edges: np.ndarray) -> None:
        self.thickness_m, self.black, self.edges = np.diff(s_m), source_W_m2, edges
        self.group = np.repeat(np.arange(len(edges) - 1), np.diff(edges))
        self.group_thickness_m = np.diff(s_m[edges])

    def coarse(self, fine: Array) -> Array:
        """Each group's mean of a value that is known by layer."""
        return np.bincount(self.group, fine * self.thickness_m) / np.bincount(self.group, self.thickness_m)

    def evaluate(self, unknowns: Array) -> tuple[Array, Array, Array]:
        """q at each position, its derivatives by the unknowns, and each layer's transmissivity."""
        passed = np.exp(-unknowns[self.group] * self.thickness_m)
        q, jacobian = np.empty(len(passed) + 1), np.zeros((len(passed) + 1, len(unknowns)))
        q[0], jacobian[0, -1] = unknowns[-1], 1.0
        for layer, (share, black) in enumerate(zip(passed.tolist(), self.black.tolist(), strict=True)):
            q[layer + 1] = black + (q[layer] - black) * share
            jacobian[layer + 1] = jacobian[layer] * share
            jacobian[layer + 1, self.group[layer]] += self.thickness_m[layer] * (black - q[layer + 1])
        return q, jacobian, passed


def _noise(traverse: Traverse, ray: _GreyRay, layers: Profile) -> Array:
    """Each reading's scatter, with what its position's and the nearby temperature's scatter amount to."""
    q, u_q = traverse.q_W_m2, traverse.scatter("q_W_m2")
    if not u_q.all():
        return np.full(len(q), _TRIAL_NOISE * max(np.abs(q).max(), 1.0))
    emitted = np.nan_to_num(layers.values["emissivity"].value).clip(0, 1) * ray.black
    by_temperature = 4 * np.append(emitted, emitted[-1]) * traverse.scatter("temperature_K") / traverse.temperature_K
    by_position = np.gradient(q, traverse.s_m) * traverse.scatter("s_m")
    return np.sqrt(u_q**2 + by_position**2 + by_temperature**2)


def _curvature(middles_m: Array) -> Array:
    """Rows whose squares add up to the integral of k''^2. The last unknown, the first q, is free."""
    slopes = np.diff(np.eye(len(middles_m), len(middles_m) + 1), axis=0) / np.diff(middles_m)[:, None]
    return np.diff(slopes, axis=0) / np.sqrt((middles_m[2:] - middles_m[:-2]) / 2)[:, None]


def _first_guess(traverse: Traverse, ray: _GreyRay, layers: Profile) -> Array:
    """Eq. 6's k, kept between zero and an optical depth of one."""
    k = np.add.reduceat(np.nan_to_num(layers.values["k_per_m"].value), ray.edges[:-1]) / np.diff(ray.edges)
    return np.append(np.nan_to_num(k).clip(0, 1 / ray.group_thickness_m), max(traverse.q_W_m2[0], 0.0))


def _fit(ray: _GreyRay, q_W_m2: Array, noise: Array, curvature: Array, unknowns: Array) -> tuple[Array, float, float]:
    """The best unknowns, the penalty's weight, and the noise that the residuals show over the stated one."""
    weight, noise_scale = 0.0, 1.0
    for round_ in range(_ROUNDS):
        fitted, jacobian, _ = ray.evaluate(unknowns)
        design = jacobian / noise[:, None]
        target = (q_W_m2 - fitted) / noise + design @ unknowns
        if round_ < _ROUNDS_THAT_CHOOSE_SMOOTHING:
            weight, noise_scale = _best_weight(design, target, curvature)
        unknowns = _non_negative_solution(design, target, np.sqrt(weight) * curvature)
        unknowns[:-1] = np.minimum(unknowns[:-1], _MOST_DEPTH / ray.group_thickness_m)
    return unknowns, weight, noise_scale


def _non_negative_solution(design: Array, target: Array, penalty: Array) -> Array:
    """The x >= 0 that minimises |design x - target|^2 + |penalty x|^2."""
    stacked = np.vstack((design, penalty))
    sizes = np.linalg.norm(stacked, axis=0) + 1e-300
    return nnls(stacked / sizes, np.append(target, np.zeros(len(penalty))), maxiter=5000)[0] / sizes


def _best_weight(design: Array, target: Array, curvature: Array) -> tuple[float, float]:
    """The penalty's weight, and the noise that goes with it as a multiple of the stated one."""
    normal, penalty = design.T @ design, curvature.T @ curvature
    weights = (np.trace(normal[:-1, :-1]) + 1e-12) / np.trace(penalty) * _TRIED_WEIGHTS
    against_rounding = 1e-13 * np.diag(np.diag(normal) + 1e-12)
    systems = normal + weights[:, None, None] * penalty + against_rounding
    solutions = np.linalg.solve(systems, design.T @ target)
    misfit = ((solutions @ design.T - target) ** 2).sum(axis=1)
    roughness = ((solutions @ curvature.T) ** 2).sum(axis=1)
    squares, freedom = misfit + weights * roughness, len(target) - _UNPENALISED
    # -2 ln(likelihood) has a part for the fit, and one for how much freedom was spent on it.
    for_fit = freedom * np.log(squares + 1e-12)
    for_freedom = np.linalg.slogdet(systems)[1] - len(curvature) * np.log(weights)
    best = int(np.argmin(for_fit + for_freedom))
    return float(weights[best]), float(np.sqrt(squares[best] / freedom))


def _errors_and_gain(design: Array, weight: float, curvature: Array) -> tuple[Array, Array]:
    """Independent errors of k (rows) from noise and smoothing, and how k moves with each reading over its noise."""
    precisions, directions = np.linalg.eigh(design.T @ design + weight * curvature.T @ curvature)
    errors = directions / np.sqrt(np.maximum(precisions, precisions[-1] * 1e-15 + 1e-300))
    gain = errors @ (errors.T @ design.T)
    return errors[:-1].T, gain[:-1]


def _resolution_m(s_m: Array, gain: Array, design: Array) -> Array:
    """A layer's thickness, over the share of a change in its true k that the fit puts into that same layer."""
    own_share = np.einsum("ij,ji->i", gain, design[:, :-1]).clip(1e-9, 1)
    return np.minimum(np.diff(s_m) / own_share, s_m[-1] - s_m[0])


def _effect(traverse: Traverse, shifts: Columns, layer_K: Array, passed: Array) -> tuple[Array, Array]:
    """What a common error does to the misfit in q, and to each layer's temperature."""
    on_q = shifts.get("q_W_m2", np.zeros(len(traverse.s_m))).copy()
    if "temperature_K" not in shifts:
        return on_q, np.zeros(len(layer_K))
    shifted_K = layer_temperature_K(traverse.s_m, traverse.temperature_K + shifts["temperature_K"])
    on_K, carried = shifted_K - layer_temperature_K(traverse.s_m, traverse.temperature_K), 0.0
    for layer, (share, on_black) in enumerate(zip(passed, 4 * black_W_m2(layer_K) * on_K / layer_K, strict=True)):
        carried = carried * share + (1 - share) * on_black
        on_q[layer + 1] -= carried
    return on_q, on_K
