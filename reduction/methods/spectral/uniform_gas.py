"""The emissivity of a uniform real gas, from a fit of the whole traverse."""

import math
from dataclasses import dataclass, field

import numpy as np

from ....physics.constants import Array
from ....physics.measurement import Measurement
from ....physics.planck import black_W_m2
from ...method import Undetermined
from ...traverse.assemble import listed_positions
from ...traverse.calibrated import Traverse
from ...uncertainty.propagation import Linear, chain, draw
from ..grey.layer_method import column_mean, uniform_stretch
from . import uniform_ray as sm
from .gas_and_particles import Particles

FEWEST_POSITIONS = 6
GAS_MODEL_SHARE = 0.15
"""How far the grey-gas model may be off in what the gas emits or absorbs, and so in what is left to particles."""
_SHAPE_ERROR = 0.005
"""What four grey gases and an assumed cold layer cannot follow, as a share of q. It keeps the weights sane."""
_STATED = ("temperature_K", "x_co2", "x_h2o", "probe_layer_m")


@dataclass(frozen=True)
class Spectral:
    """`gas_factor` is the CO2 and H2O that the readings ask for, over the stated amount."""

    emissivity: Measurement
    a_over_epsilon: Measurement
    gas_factor: Measurement
    cold_layer_m: Measurement
    load: Measurement = field(repr=False)
    misfit: float
    """The rms residual over what noise and the stated model term allow: near or below 1 for a fit."""
    fits: bool
    warnings: tuple[str, ...]
    fitted_W_m2: Array = field(repr=False)
    linear_emissivity: Linear = field(repr=False)
    solution: "Solution" = field(repr=False)


class Solution:
    """A fitted state, and how it moves with every input."""

    def __init__(self, traverse: Traverse, model: sm.Model, rows: np.ndarray) -> None:
        self.traverse, self.model, self.rows = traverse, model, rows
        s_m, q = traverse.s_m, traverse.q_W_m2
        self.stated = [column_mean(traverse, name, rows) for name in _STATED]
        slope = np.gradient(q, s_m)
        own = np.hypot(traverse.scatter("q_W_m2"), slope * traverse.scatter("s_m"))
        self.noise = np.sqrt(own**2 + (_SHAPE_ERROR * q) ** 2 + (2e-4 * np.abs(q).max()) ** 2)
        start = np.array([0.0, 0.0, math.log(1.2 * s_m[slope.argmax()] + 1e-3), 0.0, *(x.value for x in self.stated)])
        self.state = sm.fit(model, start, s_m, q, self.noise)
        self.states = sm.varied(self.state)
        readings = model.readings(self.states, s_m)
        self.fitted, self.by_state = readings[0], sm.derivatives(readings)
        self.by_position = (model.readings(self.state[None], s_m + 1e-6)[0] - self.fitted) / 1e-6
        self.by_reading, self.by_prior = sm.gain(self.by_state[:, : sm.UNKNOWNS], self.noise)
        squares = np.sum(((q - self.fitted) / self.noise) ** 2) / (len(q) - sm.UNKNOWNS)
        self.unexplained = np.sqrt(self.noise**2 * max(squares, 1.0) - own**2)

    def linear(self, values: Array) -> Linear:
        """A function of the state, from its values at `self.states`."""
        (by_state,) = sm.derivatives(values[:, None])
        by_q = by_state[: sm.UNKNOWNS] @ self.by_reading
        terms = {
            "misfit of the model": float(np.linalg.norm(by_q * self.unexplained)),
            "gas against particles": float(np.linalg.norm(by_state[: sm.UNKNOWNS] @ self.by_prior)),
        }
        direct = Linear(0.0, {"q_W_m2": by_q, "s_m": -by_q * self.by_position}, terms)
        by_stated = (by_state - by_q @ self.by_state)[sm.UNKNOWNS :]
        return chain(values[0], (1.0, direct), *zip(by_stated, self.stated, strict=True))

    def a_over_epsilon(self, s_m: float, thickness_m: float, *, nose: bool) -> Array:
        """For each of `self.states`: the a/eps with which eq. 3 holds for a layer behind `s_m`."""
        before, after = self.model.readings(self.states, np.array([s_m, s_m + thickness_m]), nose=nose).T
        emissivity = self.model.emissivity(self.states, np.array([thickness_m]))[:, 0]
        return (before + emissivity * black_W_m2(self.states[:, sm.TEMPERATURE]) - after) / (before * emissivity)


def spectral_fit(traverse: Traverse, particles: Particles, path_m: float, boundary_layer_m: float | None) -> Spectral:
    rows = uniform_stretch(traverse)
    s_m, q, conditions = traverse.s_m, traverse.q_W_m2, traverse.conditions
    if len(s_m) < FEWEST_POSITIONS:
        raise Undetermined(f"too few positions ({len(s_m)}): the fit needs {FEWEST_POSITIONS}")
    if not 0 < q[len(q) // 2] < black_W_m2(traverse.temperature_K[rows]).mean() or q[-1] <= q[0]:
        raise Undetermined("q does not rise from the target's level towards sigma T^4")
    solution = Solution(traverse, sm.Model(conditions, particles), rows)
    states = solution.states
    emissivities = solution.model.emissivity(states, np.array([path_m]))[:, 0]
    emissivity = _with_term(solution.linear(emissivities), conditions.u_model * emissivities[0])
    thickness = solution.linear(np.exp(states[:, sm.LOG_THICKNESS]))
    ratio = solution.a_over_epsilon(boundary_layer_m or thickness.value, path_m, nose=False)
    clean = solution.state[None].copy()
    clean[0, sm.LOAD] = 0.0
    gas_k = float(solution.model.emissivity(clean, np.array([path_m]))[0, 0]) / path_m
    load = solution.linear(states[:, sm.LOAD] * (conditions.particles != "none"))
    factor = solution.linear(np.exp(states[:, sm.LOG_FACTOR]))

    allowed = np.hypot(solution.noise, conditions.u_model * (q + 0.05 * q.max()))
    scaled = (q - solution.fitted) / allowed
    misfit = float(np.sqrt(scaled @ scaled / (len(q) - sm.UNKNOWNS)))
    warnings = _remarks(solution, scaled, misfit, thickness.value, path_m)
    return Spectral(
        emissivity=emissivity.measure(traverse),
        a_over_epsilon=_with_term(solution.linear(ratio), GAS_MODEL_SHARE * (ratio[0] - 1)).measure(traverse),
        gas_factor=_with_term(factor, GAS_MODEL_SHARE * factor.value).measure(traverse),
        cold_layer_m=_with_term(thickness, 0.1 * thickness.value).measure(traverse),
        load=_with_term(load, GAS_MODEL_SHARE * gas_k).measure(traverse),
        misfit=misfit,
        fits=misfit <= 1.5,
        warnings=tuple(warnings),
        fitted_W_m2=solution.fitted,
        linear_emissivity=emissivity,
        solution=solution,
    )


def _with_term(result: Linear, model_error: float) -> Linear:
    return Linear(result.value, result.gradient, {**result.terms, "spectral model": float(model_error)})


def _remarks(solution: Solution, scaled: Array, misfit: float, thickness_m: float, path_m: float) -> list[str]:
    s_m, conditions, remarks = solution.traverse.s_m, solution.model.conditions, []
    if misfit > 1.5:
        remarks.append(
            f"The spectral model does not fit: its residuals are {misfit:.1f} times what noise and the model term "
            f"allow, most at S = {listed_positions(s_m[[np.abs(scaled).argmax()]])}. "
            "Check that the gas is uniform, and the stated target and probe."
        )
    if s_m[0] > 0.7 * thickness_m:
        remarks.append("No position lies well inside the cold layer, so the fit can hardly tell its thickness.")
    if path_m > 1.5 * (s_m[-1] - thickness_m / 2):
        remarks.append("The chosen path is far longer than the gas that was measured: the emissivity is extrapolated.")
    if conditions.target_reflectance and conditions.target_surroundings_K is None:
        remarks.append("The target is taken to reflect walls as hot as the gas; target.surroundings states otherwise.")
    return remarks


def draw_emissivity(spectral: Spectral, path_m: float, count: int, rng: np.random.Generator) -> Array:
    """The fit repeated on `count` random variants of the readings, all at once."""
    solution = spectral.solution
    traverse, model = solution.traverse, solution.model
    columns = draw(traverse, ("s_m", "q_W_m2", *_STATED), np.arange(len(traverse.s_m)), count, rng)
    q = columns["q_W_m2"] + solution.unexplained * rng.standard_normal(columns["q_W_m2"].shape)
    priors = rng.standard_normal((count, solution.by_prior.shape[1]))
    states = np.tile(solution.state, (count, 1))
    for index, name in enumerate(_STATED, start=sm.UNKNOWNS):
        states[:, index] = columns[name][:, solution.rows].mean(axis=1)
    with np.errstate(all="ignore"):  # a variant that runs away comes out as NaN, and is counted by the caller
        for _ in range(4):  # Gauss-Newton with the first fit's derivatives
            misfit = q - model.readings(states, columns["s_m"].clip(0))
            step = misfit @ solution.by_reading.T + (priors - sm.prior_misfit(states)) @ solution.by_prior.T
            states[:, : sm.UNKNOWNS] = np.clip(states[:, : sm.UNKNOWNS] + step, *sm.bounds(traverse.s_m))
        emissivity = model.emissivity(states, np.array([path_m]))[:, 0]
    return emissivity * (1 + traverse.conditions.u_model * rng.standard_normal(count))
