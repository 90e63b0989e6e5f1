"""The emissivity of a uniform real gas and its budget, from a fit of the whole traverse."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from ....physics.constants import Array
from ....physics.measurement import Measurement
from ....physics.planck import black_W_m2
from ...uncertainty.propagation import Linear, draw
from .probe_ray import StatedProbe
from .solution import Solution, slope_W_m3
from .uniform_ray import LOAD, LOG_FACTOR, UNKNOWNS, UniformRay, cold_layer

GAS_MODEL_SHARE = 0.15
"""How far the gas model may be off in the amount of gas that it needs, and so in what it leaves to particles."""
_PROBE_MODEL_SHARE = 0.12
"""Of the correction for a stated probe: the shape of its nose layer is assumed, and so is the spectrum that it cuts."""
_LAYER_ENDS_WITHIN = 0.01
"""The cold layer ends where T is this near the gas's."""
_LAYER_MODEL_SHARE = 0.1
_USUAL_LOG_FACTOR, _PER_LOG_FACTOR = 0.25, 0.1
"""A gas factor further from 1 than models differ may be something uneven along the ray that was not listed. Unlisted
slopes of temperature or composition shift the emissivity by about a tenth of ln(factor)."""
_REFITTING_STEPS = 2


@dataclass(frozen=True)
class Spectral:
    """The real-gas fit. The emissivity is that of the undisturbed gas at `temperature_K`, its mean along the ray.

    `gas_factor` is the CO2 and H2O that the readings ask for, over the stated amount, or if `composition_assumed`
    over a typical one. `misfit` is the rms residual over what the stated scatter and model term allow.
    """

    emissivity: Measurement
    a_over_epsilon: Measurement
    gas_factor: Measurement
    cold_layer_m: Measurement
    load: Measurement = field(repr=False)
    misfit: float
    fits: bool
    warnings: tuple[str, ...]
    fitted_W_m2: Array = field(repr=False)
    linear_emissivity: Linear = field(repr=False)
    solution: Solution = field(repr=False)
    temperature_K: Measurement
    set_aside_m: tuple[float, ...]
    composition_assumed: bool

    def emissivity_of(self, paths_m: Array) -> Array:
        """The fitted medium's emissivity for other paths."""
        return self.solution.ray.emissivity(self.solution.state[None], paths_m)[0]

    def gas_K(self, s_m: Array) -> Array:
        """The fitted temperature at distances from the target, with the cold layer, in an array of any shape."""
        return self.solution.ray.temperature_K(self.solution.state, s_m.ravel()).reshape(s_m.shape)


def spectral_result(solution: Solution, path_m: float, boundary_layer_m: float | None) -> Spectral:
    """What follows from a real-gas solution, each with its uncertainty."""
    traverse, states = solution.traverse, solution.states
    emissivity, thickness = path_emissivity(solution, path_m), cold_layer_m(solution)
    ratio = a_over_epsilon(solution, boundary_layer_m or thickness.value, path_m, through_probe=False)
    factor, load = solution.linear(np.exp(states[:, LOG_FACTOR])), solution.linear(states[:, LOAD])
    return Spectral(
        emissivity=emissivity.measure(traverse),
        a_over_epsilon=ratio.measure(traverse),
        gas_factor=_with_term(factor, GAS_MODEL_SHARE * factor.value).measure(traverse),
        cold_layer_m=thickness.measure(traverse),
        load=_with_term(load, GAS_MODEL_SHARE * _gas_k_per_m(solution, path_m)).measure(traverse),
        misfit=solution.misfit,
        fits=solution.fits,
        warnings=(),
        fitted_W_m2=solution.fit.best.fitted,
        linear_emissivity=emissivity,
        solution=solution,
        temperature_K=solution.stated["temperature_K"].measure(traverse),
        set_aside_m=tuple(traverse.s_m[~solution.kept].tolist()),
        composition_assumed="x_co2" not in traverse.columns,
    )


def path_emissivity(solution: Solution, path_m: float) -> Linear:
    """The undisturbed medium's emissivity of this path, with the terms of the gas model and the probe's."""
    found = solution.linear(solution.ray.emissivity(solution.states, np.array([path_m]))[:, 0])
    found = _with_term(found, solution.leeway * found.value, "other cold layers that fit as well")
    found = _with_term(found, _unexplained_gas(solution) * found.value, "gas not as stated")
    found = _with_term(found, solution.traverse.conditions.u_model * found.value)
    return _with_term(found, _PROBE_MODEL_SHARE * _probe_loss(solution) * found.value, "model of the probe")


def cold_layer_m(solution: Solution) -> Linear:
    """The thickness of the target's cold layer."""
    gas_K, wall_K = solution.stated["temperature_K"].value, solution.traverse.conditions.target_temperature_K
    lacking = _LAYER_ENDS_WITHIN * gas_K / max(abs(gas_K - wall_K), 0.1 * gas_K)
    thickness = solution.linear(cold_layer(solution.states).reaches_m(1 - lacking))
    return _with_term(thickness, _LAYER_MODEL_SHARE * thickness.value)


def a_over_epsilon(solution: Solution, s_m: float, thickness_m: float, *, through_probe: bool) -> Linear:
    """The a/eps with which eq. 3 holds for a layer behind `s_m`: (q1 + eps sigma T^4 - q2) / (q1 eps)."""
    ray, states = solution.ray if through_probe else _through_ideal_probe(solution), solution.states
    before, after = ray.at_W_m2(states, np.array([s_m, s_m + thickness_m])).T
    emissivity = ray.emissivity(states, np.array([thickness_m]))[:, 0]
    black = black_W_m2(ray.undisturbed_K(states, np.array([s_m + thickness_m / 2]))[:, 0])
    ratio = solution.linear((before + emissivity * black - after) / (before * emissivity))
    return _with_term(ratio, GAS_MODEL_SHARE * (ratio.value - 1))


def draw_emissivity(spectral: Spectral, path_m: float, count: int, rng: np.random.Generator) -> Array:
    """The fit repeated on `count` random variants of the inputs, with its weights held and its own terms added."""
    solution = spectral.solution
    traverse, best = solution.traverse, solution.fit.best
    inputs = [name for name in solution.stated if name in traverse.columns]
    drawn = draw(traverse, ("s_m", "q_W_m2", *inputs), np.arange(len(traverse.s_m)), count, rng)
    errors = {name: column - traverse.columns[name] for name, column in drawn.items()}
    states = np.tile(solution.state, (count, 1))
    for place, stated in enumerate(solution.stated.values(), start=len(UNKNOWNS)):
        states[:, place] += sum(errors[name] @ shares for name, shares in stated.gradient.items() if name in errors)
    q_errors = errors["q_W_m2"] - slope_W_m3(traverse.s_m, best.fitted) * errors["s_m"]
    with np.errstate(all="ignore"):  # a variant that runs away comes out as NaN, and is counted by the caller
        for _ in range(_REFITTING_STEPS):  # Gauss-Newton with the first fit's derivatives
            fitted = solution.ray.readings_W_m2(states)
            unknowns = states[:, solution.free]
            changes = best.problem.residuals(unknowns, fitted - q_errors) - best.residuals
            states[:, solution.free] = best.problem.bounded(unknowns + changes @ solution.gain.T)
        emissivity = solution.ray.emissivity(states, np.array([path_m]))[:, 0]
    return emissivity + math.hypot(*spectral.linear_emissivity.terms.values()) * rng.standard_normal(count)


def _with_term(result: Linear, error: float, name: str = "spectral model") -> Linear:
    return Linear(result.value, result.gradient, {**result.terms, name: float(error)})


def _through_ideal_probe(solution: Solution) -> UniformRay:
    return replace(solution.ray, probe=StatedProbe(0.0, 0.0, solution.ray.conditions.probe_temperature_K, None))


def _probe_loss(solution: Solution) -> float:
    """The share of the last reading that the stated probe takes."""
    ideal = _through_ideal_probe(solution)
    if StatedProbe.of(ideal.conditions) == ideal.probe:
        return 0.0
    unspoilt = ideal.at_W_m2(solution.state[None], solution.traverse.s_m[-1:])
    return 1 - float(solution.fit.best.fitted[-1] / unspoilt[0, 0])


def _unexplained_gas(solution: Solution) -> float:
    """The share of the emissivity that an unusual gas factor puts in doubt."""
    if LOG_FACTOR not in solution.free or "x_co2" not in solution.traverse.columns:
        return 0.0
    return _PER_LOG_FACTOR * max(abs(float(solution.state[LOG_FACTOR])) - _USUAL_LOG_FACTOR, 0.0)


def _gas_k_per_m(solution: Solution, path_m: float) -> float:
    """The gas's emissivity without the particles, over the path."""
    clean = solution.state[None].copy()
    clean[0, LOAD] = 0.0
    return float(solution.ray.emissivity(clean, np.array([path_m]))[0, 0]) / path_m
