"""A medium fitted to a traverse, as a real gas or as a grey one, and how the fit moves with every input."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ....physics.constants import Array
from ....physics.gas_model import GasModel, gas_model
from ....physics.planck import black_W_m2
from ....physics.ray import emissivity
from ...traverse.calibrated import Traverse
from ...uncertainty.propagation import Linear, chain
from ..grey.layer_method import column_mean, thinned
from .cold_layer import SHAPE_SPREAD, SHAPE_TYPICAL
from .least_squares import STEP, Prior, Problem
from .particles import per_load
from .probe_ray import PROBE_COLUMNS, StatedProbe
from .robust_fit import Fit, robust_fit, running_median
from .stretch import GASES, UndisturbedStretch, stretch_of
from .uniform_ray import BACKGROUND, BALANCE, LOAD, LOG_FACTOR, LOG_HALF_WAY, UNKNOWNS, NoGas, UniformRay

_FACTOR_SPREAD = 0.8
"""Of ln(gas factor): a composition may be misstated twofold, and fuels differ as much from the typical one."""
_BACKGROUND = Prior(0.0, 5e-4, -0.5, 0.9, doubt=0.1, off_by=0.02)
"""The target and the radiometer's zero are mostly as stated; a warm or reflecting target adds a few per cent."""
_BALANCE = Prior(0.0, 0.45, -1.0, 1.0)
"""Where the composition is not stated, it may be anything from a hydrogen flame's to dry oxy-fuel."""
_LEAST_MISFIT, _MOST_SCATTER = 0.01, 0.1
"""Residuals below the first share of q pass, whatever their pattern. Above the second, no steady furnace gives them."""
_NO_GAS = -30.0
"""The ln(gas factor) of a grey medium."""


@dataclass(frozen=True)
class Solution:
    """`free` are the places of the unknowns that the fit varies; the others keep their value in `start`."""

    traverse: Traverse
    ray: UniformRay
    stated: dict[str, Linear]
    start: Array
    free: np.ndarray
    fit: Fit
    leeway: float = 0.0
    """The share by which other solutions leave the emissivity open, beyond its linear uncertainty."""

    @property
    def state(self) -> Array:
        return self.states_of(self.fit.best.unknowns[None])[0]

    def states_of(self, unknowns: Array) -> Array:
        """Whole states, from rows of the free unknowns."""
        return _filled(self.start, self.free, unknowns)

    @property
    def kept(self) -> np.ndarray:
        """For each position, whether its reading was used."""
        return self.fit.weighting.kept[: len(self.traverse.s_m)]

    @property
    def background_is_free(self) -> bool:
        """Whether the readings contradict the stated target, so that the fit takes its radiation from them."""
        return not self.fit.weighting.kept[len(self.traverse.s_m) :][self.free == BACKGROUND].all()

    @property
    def scaled_residuals(self) -> Array:
        """Each reading less the fit, over its standard deviation; zero for one set aside."""
        return (self.fit.best.residuals * self.fit.weights)[: len(self.kept)]

    @property
    def excess_share(self) -> float:
        """The scatter beyond the stated, as a share of the readings."""
        weighting = self.fit.weighting
        return float(np.linalg.norm(weighting.of_shares(weighting.excess)) / np.linalg.norm(weighting.level))

    @property
    def misfit(self) -> float:
        """The rms residual over what the stated scatter and the stated model term allow."""
        problem, weighting = self.fit.best.problem, self.fit.weighting
        model_term = self.traverse.conditions.u_model * (weighting.level + 0.05 * weighting.level.max())
        allowed = np.sqrt(problem.u_q**2 + weighting.misfit() ** 2 + model_term**2)
        return float(np.sqrt(np.mean(((problem.q - self.fit.best.fitted) / allowed)[self.kept] ** 2)))

    @property
    def fits(self) -> bool:
        """Whether what is left is scatter. A wrong model leaves runs of one sign, which scatter seldom does."""
        residuals = self.scaled_residuals[self.kept]
        serial_correlation = residuals[1:] @ residuals[:-1] / (residuals @ residuals + 1e-300)
        has_runs = serial_correlation > max(1 / math.sqrt(len(residuals)), 0.2)
        return self.excess_share < (_LEAST_MISFIT if has_runs else _MOST_SCATTER)

    @cached_property
    def states(self) -> Array:
        """The fitted state, and then one variant for each free unknown and for each input that has an uncertainty."""
        places, steps = self._varied
        states = np.tile(self.state, (len(places) + 1, 1))
        states[np.arange(len(places)) + 1, places] += steps
        return states

    def derivatives(self, values: Array) -> Array:
        """Of a function of the state, from its values at `self.states` or at the first of them."""
        return (values[1:] - values[0]) / self._varied[1][: len(values) - 1]

    def spreads(self, values: Array) -> tuple[float, float]:
        """How far the priors alone, and the priors with the readings' scatter, leave a function of the state open."""
        by_row = (
            self.derivatives(values)[: len(self.free)] @ self.gain * self.fit.weighting.spreads(self.fit.best.problem)
        )
        return float(np.linalg.norm(by_row[len(self.kept) :])), float(np.linalg.norm(by_row))

    def linear(self, values: Array) -> Linear:
        """A function of the state with its derivatives and its terms of error, from its values at `self.states`."""
        count, unknowns = len(self.traverse.s_m), len(self.free)
        by_state = self.derivatives(values)
        by_q, by_prior = np.split(by_state[:unknowns] @ self.gain, [count])
        of_priors, weighting = by_prior * self.fit.best.problem.of_priors("spread"), self.fit.weighting
        terms = {
            "misfit of the model": np.linalg.norm(by_q * weighting.misfit()),
            "scatter between positions": np.linalg.norm(by_q * self.fit.unstated_scatter),
            "which readings to trust": math.sqrt(abs(by_state[:unknowns] @ self.fit.doubt @ by_state[:unknowns])),
            "composition not stated": np.linalg.norm(of_priors[self.free == BALANCE]),
            "gas against particles": np.linalg.norm(of_priors[self.free <= LOAD]),
            "target's radiation": np.linalg.norm(of_priors[self.free == BACKGROUND]),
            "shape of the target's cold layer": np.linalg.norm(of_priors[self.free >= LOG_HALF_WAY]),
        }
        gradient = {"q_W_m2": by_q, "s_m": -by_q * slope_W_m3(self.traverse.s_m, self.fit.best.fitted)}
        direct = Linear(0.0, gradient, {name: float(term) for name, term in terms.items()})
        by_input = by_state[unknowns:] - self._readings_by_input @ by_q
        return chain(
            values[0], (1.0, direct), *zip(by_input, map(self.stated.__getitem__, self._uncertain), strict=True)
        )

    @cached_property
    def gain(self) -> Array:
        """How each free unknown (rows) moves with each reading, and then with each prior."""
        return self.fit.best.gain(self.fit.weights)

    @cached_property
    def _uncertain(self) -> dict[str, float]:
        """The standard uncertainty of each input that has one."""
        return {name: u for name, stated in self.stated.items() if (u := stated.measure(self.traverse).u)}

    @cached_property
    def _varied(self) -> tuple[np.ndarray, Array]:
        """The places in a state that `states` varies, and by how much."""
        inputs = [len(UNKNOWNS) + list(self.stated).index(name) for name in self._uncertain]
        spreads = np.append(self.fit.best.problem.of_priors("spread"), list(self._uncertain.values()))
        return np.append(self.free, inputs).astype(int), STEP * spreads

    @cached_property
    def _readings_by_input(self) -> Array:
        """The derivatives of the readings (columns) by each uncertain input (rows)."""
        varied, steps = self.states[1 + len(self.free) :], self._varied[1][len(self.free) :]
        return (self.ray.readings_W_m2(varied) - self.fit.best.fitted) / steps[:, None]


def fit_grey(traverse: Traverse) -> Solution:
    """One k at every wavelength. Bands are needed only to see it through a window or air."""
    has_optics = StatedProbe.of(traverse.conditions).optics is not None
    model = gas_model(traverse.conditions.gas_model) if has_optics else NoGas()
    k, longest_m = _apparent_k_per_m(traverse), traverse.s_m[-1]
    priors = {LOAD: Prior(1.3 * k, 0.6 * k, 0.0, 100 / longest_m)} | _priors_of_the_target(traverse)
    return _solve(traverse, model, np.ones(len(model.short_m)), priors, _grey_guess(traverse) | {LOG_FACTOR: _NO_GAS})


def fit_real_gas(traverse: Traverse) -> Solution:
    """A factor on the stated gas, and a load of particles, which may come out negative so that zero is not biased."""
    model, k, longest_m = gas_model(traverse.conditions.gas_model), _apparent_k_per_m(traverse), traverse.s_m[-1]
    priors = {LOG_FACTOR: Prior(0.0, _FACTOR_SPREAD, -9.0, 4.0), LOAD: Prior(0.0, 0.7 * k, -0.5 * k, 100 / longest_m)}
    if traverse.conditions.particles == "none":
        del priors[LOAD]
    if "x_co2" not in traverse.columns:
        priors[BALANCE] = _BALANCE
    return _solve(
        traverse,
        model,
        per_load(model, traverse),
        priors | _priors_of_the_target(traverse),
        _real_guess(traverse, model),
    )


def slope_W_m3(s_m: Array, q_W_m2: Array) -> Array:
    """dq/dS at each position, from positions far enough apart for noise not to matter."""
    rows = thinned(np.arange(len(s_m)), 30)
    return np.interp(s_m, s_m[rows], np.gradient(q_W_m2[rows], s_m[rows]))


def _apparent_k_per_m(traverse: Traverse) -> float:
    """The k that would give the last readings without any cold layer: the scale of the priors."""
    share = running_median(traverse.q_W_m2)[-2:].mean() / black_W_m2(traverse.temperature_K[-1])
    return -math.log(1 - min(max(share, 1e-4), 0.99)) / traverse.s_m[-2:].mean()


def _grey_guess(traverse: Traverse) -> dict[int, float]:
    """Far out, optical depth lies on a line whose slope is k. It is zero about where the layer is half-way."""
    s_m, far = traverse.s_m, slice(len(traverse.s_m) // 2, None)
    depth = -np.log1p(-(running_median(traverse.q_W_m2) / black_W_m2(traverse.temperature_K[-1])).clip(max=0.99))
    k, intercept = np.polyfit(s_m[far], depth[far], 1)
    return {LOAD: k, LOG_HALF_WAY: math.log(max(-intercept / max(k, 1e-9), s_m[-1] / 100))}


def _real_guess(traverse: Traverse, model: GasModel) -> dict[int, float]:
    """Particles give the part of the far slope that the stated gas cannot. The cold layer is half-way about where q
    first climbs steeply; if it does so from the start, that is nearer still.
    """
    stretch, paths_m = stretch_of(traverse), traverse.s_m[-1] * np.array([0.4, 0.9])
    gas = stretch.composition(traverse.conditions.pressure_Pa)
    of_gas = emissivity(model, stretch.mean("temperature_K").value, gas, paths_m)
    load = _grey_guess(traverse)[LOAD] - float(np.diff(of_gas)[0] / np.diff(paths_m)[0])
    slope = slope_W_m3(traverse.s_m, running_median(traverse.q_W_m2))
    steep = int(np.argmax(slope >= 0.8 * slope.max()))
    guess = {LOG_HALF_WAY: math.log(max(traverse.s_m[steep] * (1.0 if steep else 0.4), 1e-3))}
    return guess if traverse.conditions.particles == "none" else guess | {LOAD: max(load, 0.0)}


def _priors_of_the_target(traverse: Traverse) -> dict[int, Prior]:
    """Cold layers reach half their emission at 10 to 200 mm, and a traverse is laid out to get well beyond that."""
    longest_m = float(traverse.s_m[-1])
    half_way = Prior(math.log(min(0.05, longest_m / 5)), 1.2, math.log(1e-4), math.log(2 * longest_m))
    shapes = [
        Prior(mean, spread, mean - 4 * spread, mean + 4 * spread)
        for mean, spread in zip(SHAPE_TYPICAL, SHAPE_SPREAD, strict=True)
    ]
    return {BACKGROUND: _BACKGROUND} | dict(enumerate([half_way, *shapes], start=LOG_HALF_WAY))


def _stated_inputs(traverse: Traverse, stretch: UndisturbedStretch) -> dict[str, Linear]:
    """The inputs of a UniformRay, each with what makes it uncertain."""
    stated = {name: stretch.mean(name) for name in ("temperature_K", *GASES)} | {"tilt_K": stretch.tilt()}
    gas_K = stated["temperature_K"].value  # between a warm target and a reflection of hot walls
    stated["background_K"] = Linear(0.65 * gas_K, terms={"target's radiation": 0.25 * gas_K})
    return stated | {
        name: column_mean(traverse, name, stretch.rows) for name in PROBE_COLUMNS if name in traverse.columns
    }


def _filled(state: Array, places: np.ndarray, values: Array) -> Array:
    states = np.tile(state, (len(values), 1))
    states[:, places] = values
    return states


def _solve(
    traverse: Traverse, model: GasModel, particles_per_m: Array, priors: dict[int, Prior], guess: dict[int, float]
) -> Solution:
    """Fits the unknowns that have priors, from their `guess` or else their typical value."""
    s_m, stretch = traverse.s_m, stretch_of(traverse)
    stated = _stated_inputs(traverse, stretch)
    inputs = {name: linear.value for name, linear in stated.items()}
    ray = UniformRay(model, traverse.conditions, stretch, s_m, particles_per_m, inputs)
    start = ray.state(np.array([guess.get(n, priors[n].typical if n in priors else 0.0) for n in range(len(UNKNOWNS))]))
    free, slope = np.array(list(priors)), slope_W_m3(s_m, running_median(traverse.q_W_m2))
    u_q = np.hypot(traverse.scatter("q_W_m2"), slope * traverse.scatter("s_m"))
    problem = Problem(
        lambda values: ray.readings_W_m2(_filled(start, free, values)), tuple(priors.values()), traverse.q_W_m2, u_q
    )
    return Solution(traverse, ray, stated, start, free, robust_fit(problem, start[free]))
