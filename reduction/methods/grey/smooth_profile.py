"""A smooth, non-negative k(S) fitted to the readings themselves, which spares the noise of differencing them.

The penalty is on curvature. Its weight is the one that makes the readings most probable (restricted likelihood).
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls

from ....physics.constants import SIGMA, Array
from ....physics.planck import black_W_m2
from ...traverse.calibrated import Columns, Traverse
from ...uncertainty.propagation import Estimates
from .layer_method import thinned
from .layers import Profile, cold_flags, layer_temperature_K

FEWEST_LAYERS = 5
_MOST_LAYERS = 60
_MOST_DEPTH = 8.0


@dataclass(frozen=True)
class Smooth:
    """`resolution_m` is the width that each value averages over; the rows of `errors` are independent errors of k."""

    profile: Profile
    resolution_m: Array
    errors: Array
    temperature_errors: Array


def smooth_profile(traverse: Traverse, layers: Profile, boundary_layer_m: float | None) -> Smooth:
    fine_K = layers.values["temperature_K"].value
    edges = thinned(np.arange(len(traverse.s_m)), _MOST_LAYERS + 1)
    ray = _Ray(traverse.s_m, black_W_m2(fine_K), edges)
    q, s_m = traverse.q_W_m2, traverse.s_m[edges]
    noise = _noise(traverse, ray, layers)
    curvature = _curvature((s_m[:-1] + s_m[1:]) / 2)

    known = layers.values["k_per_m"].value
    start = np.nan_to_num(np.add.reduceat(np.nan_to_num(known), edges[:-1]) / np.diff(edges))
    unknowns = np.append(start.clip(0, 1 / np.diff(s_m)), max(q[0], 0.0))
    weight, scale = 0.0, 1.0
    for round_ in range(5):
        fitted, jacobian, _ = ray.evaluate(unknowns)
        design = jacobian / noise[:, None]
        target = (q - fitted) / noise + design @ unknowns
        if round_ < 3:
            weight, scale = _best_weight(design, target, curvature)
        stacked = np.vstack((design, np.sqrt(weight) * curvature))
        sizes = np.linalg.norm(stacked, axis=0) + 1e-300
        unknowns = nnls(stacked / sizes, np.append(target, np.zeros(len(curvature))), maxiter=5000)[0] / sizes
        unknowns[:-1] = np.minimum(unknowns[:-1], _MOST_DEPTH / np.diff(s_m))

    _, jacobian, passed = ray.evaluate(unknowns)
    design = jacobian / noise[:, None]
    spreads, axes = np.linalg.eigh(design.T @ design + weight * curvature.T @ curvature)
    root = axes / np.sqrt(np.maximum(spreads, spreads[-1] * 1e-15 + 1e-300))
    gain = (root @ (root.T @ design.T))[:-1]
    scale = max(scale, 1.0) if traverse.scatter("q_W_m2").all() else scale
    common = [_effect(traverse, source.shifts, fine_K, passed) for source in traverse.sources if source.common]
    errors = np.array([*(scale * root[:-1].T), *(gain @ (on_q / noise) for on_q, _ in common)])
    on_temperature = [*np.zeros((len(root), len(s_m) - 1)), *(ray.coarse(on_T) for _, on_T in common)]

    k = Estimates(unknowns[:-1], np.linalg.norm(errors, axis=0))
    own_share = np.einsum("ij,ji->i", gain, design[:, :-1]).clip(1e-9, 1)
    resolution_m = np.minimum(np.diff(s_m) / own_share, s_m[-1] - s_m[0])
    temperature = Estimates(ray.coarse(fine_K**4) ** 0.25, ray.coarse(layers.values["temperature_K"].u))
    flags = cold_flags(s_m[:-1], boundary_layer_m) | {
        "near-black": ray.coarse(layers.flags["near-black"]) > 0.5,
        "uncertain": k.u > k.value / 2,
    }
    profile = Profile(s_m[:-1], s_m[1:], {"temperature_K": temperature, "k_per_m": k}, flags)
    return Smooth(profile, resolution_m, errors, np.array(on_temperature))


class _Ray:
    """Grey transport through the layers, with k shared by those between neighbouring `edges`."""

    def __init__(self, s_m: Array, source_W_m2: Array, edges: np.ndarray) -> None:
        self.thickness_m, self.black, self.edges = np.diff(s_m), source_W_m2, edges
        self.group = np.repeat(np.arange(len(edges) - 1), np.diff(edges))

    def coarse(self, fine: Array) -> Array:
        return np.bincount(self.group, fine * self.thickness_m) / np.bincount(self.group, self.thickness_m)

    def evaluate(self, unknowns: Array) -> tuple[Array, Array, Array]:
        """q at each position, its derivatives by the unknowns (k, then the first q), and each layer's tau."""
        passed = np.exp(-unknowns[self.group] * self.thickness_m)
        q, jacobian = np.empty(len(passed) + 1), np.zeros((len(passed) + 1, len(unknowns)))
        q[0], jacobian[0, -1] = unknowns[-1], 1.0
        for layer, (share, black) in enumerate(zip(passed.tolist(), self.black.tolist(), strict=True)):
            q[layer + 1] = black + (q[layer] - black) * share
            jacobian[layer + 1] = jacobian[layer] * share
            jacobian[layer + 1, self.group[layer]] += self.thickness_m[layer] * (black - q[layer + 1])
        return q, jacobian, passed


def _noise(traverse: Traverse, ray: _Ray, layers: Profile) -> Array:
    """Each reading's scatter, with what its position's and the nearby temperature's scatter amount to."""
    q, u_q = traverse.q_W_m2, traverse.scatter("q_W_m2")
    if not u_q.all():
        return np.full(len(q), 1e-3 * max(np.abs(q).max(), 1.0))
    emitted = np.nan_to_num(layers.values["emissivity"].value).clip(0, 1) * ray.black
    by_temperature = 4 * np.append(emitted, emitted[-1]) * traverse.scatter("temperature_K") / traverse.temperature_K
    return np.sqrt(u_q**2 + (np.gradient(q, traverse.s_m) * traverse.scatter("s_m")) ** 2 + by_temperature**2)


def _curvature(middles_m: Array) -> Array:
    """Rows whose squares add up to the integral of k''^2. The last unknown, the first q, is free."""
    slopes = np.diff(np.eye(len(middles_m), len(middles_m) + 1), axis=0) / np.diff(middles_m)[:, None]
    return np.diff(slopes, axis=0) / np.sqrt((middles_m[2:] - middles_m[:-2]) / 2)[:, None]


def _best_weight(design: Array, target: Array, curvature: Array) -> tuple[float, float]:
    """The penalty's weight, and the noise that goes with it as a multiple of the stated one."""
    normal, penalty = design.T @ design, curvature.T @ curvature
    weights = (np.trace(normal[:-1, :-1]) + 1e-12) / np.trace(penalty) * np.logspace(-7, 5, 37)
    systems = normal + weights[:, None, None] * penalty + 1e-13 * np.diag(np.diag(normal) + 1e-12)
    solutions = np.linalg.solve(systems, design.T @ target)
    squares = ((solutions @ design.T - target) ** 2).sum(axis=1) + weights * ((solutions @ curvature.T) ** 2).sum(
        axis=1
    )
    freedom = len(target) - 3
    scores = freedom * np.log(squares + 1e-12) + np.linalg.slogdet(systems)[1] - len(curvature) * np.log(weights)
    best = int(np.argmin(scores))
    return float(weights[best]), float(np.sqrt(squares[best] / freedom))


def _effect(traverse: Traverse, shifts: Columns, layer_K: Array, passed: Array) -> tuple[Array, Array]:
    """What a common error does to the misfit in q, and to each layer's temperature."""
    on_q, on_K = shifts.get("q_W_m2", np.zeros(len(traverse.s_m))).copy(), np.zeros(len(layer_K))
    if "temperature_K" in shifts:
        before, after = (
            layer_temperature_K(traverse.s_m, traverse.temperature_K + n * shifts["temperature_K"]) for n in (0, 1)
        )
        on_K, carried = after - before, 0.0
        for layer, (share, on_black) in enumerate(zip(passed, 4 * SIGMA * layer_K**3 * on_K, strict=True)):
            carried = carried * share + (1 - share) * on_black
            on_q[layer + 1] -= carried
    return on_q, on_K
