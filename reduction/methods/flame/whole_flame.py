"""The fit of a whole flame: smooth profiles of particles and gas that explain all its readings together."""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy.linalg import block_diag
from scipy.special import expit

from ....physics.constants import Array
from ....physics.measurement import Measurement
from ...method import Undetermined
from ...traverse.calibrated import Traverse
from .along_ray import FLUCTUATION_ERROR, condensed
from .cells import Bands
from .fitted_medium import FittedMedium, MediumLayers, emissivity_of
from .flame_ray import FlameRay, FlameState
from .smoothing import Estimate, Linearised, Smoothings
from .target_layer import COLD_UNKNOWNS

_MOST_ROUNDS = 14
_LINEAR_ENOUGH = 0.5
"""The fit has settled when its step changes the readings as foreseen, within this chi-square of their errors."""
_LONGEST_STEP = 1.2
"""In the gas factor's logarithm and in the cold layer's unknowns, beyond which a straight line misleads."""
_MOST_DEPTH = 3.0
"""A cell of this optical depth is black, and more particles would change no reading."""
_LEAST_GAS_FACTOR = 0.08
"""No analysis is so far off. Readings that ask for less of the stated gas come from a grey medium."""
_LOG_GAS_FACTORS = (-7.0, 3.0)
_ODDS_AGAINST_AN_OUTLIER = 8.0
"""As a logarithm: one reading in fifty is bad, and then lies anywhere within some seventy times its noise."""
_SURE_OF_AN_OUTLIER = 0.9
_FEWEST_TO_OUTVOTE = 8
_SHOWS_A_MISFIT = 4.0
"""Readings that scatter about the fit by this multiple of their stated scatter are not explained by it."""
_MOST_LEFT_OVER = (0.07, 0.015)
"""Residuals beyond this share of the mean reading show a wrong model or wrong data: without a pattern, and with."""
_PATTERN = 0.3
"""A correlation between neighbouring residuals. Those of noise about a fit have a negative one."""


class NoGasBands(Exception):
    """The readings show no sign of the stated CO2 and H2O."""


@dataclass(frozen=True)
class Flame:
    """`noise_scale` is the scatter about the fit, over the stated one; every uncertainty has been widened by it.

    `gas_factor` is the mean over the ray, weighted by what the gas emits. `fluctuations_add` is the share by which
    the temperature's fluctuations raise the largest reading. The arrays are by position, at `s_m`, or by the layers
    between them; a dense traverse has been condensed to fewer.
    """

    medium: FittedMedium = field(repr=False)
    gas_factor: Measurement
    cold_layer_m: Measurement
    noise_scale: float
    fluctuations_add: Measurement | None
    set_aside_m: tuple[float, ...]
    narrow_bands_used: bool
    s_m: Array = field(repr=False)
    fitted_W_m2: Array = field(repr=False)
    resolution_m: Array = field(repr=False)
    smoothed: np.ndarray = field(repr=False)


@dataclass(frozen=True)
class _Fit:
    """`used` marks the readings that took part. `doubt` is a further error of the unknowns, from which those are."""

    ray: FlameRay
    used: np.ndarray
    state: FlameState
    estimate: Estimate
    fitted: Array
    settled: bool
    doubt: Array | float = 0.0


def whole_flame(traverse: Traverse, bands: Bands, cold_layer_m: float | None) -> Flame:
    """Fits the readings, and the narrow bands that `bands` has. `cold_layer_m` is the target's, where it is stated.

    Raises NoGasBands for a grey medium, and Undetermined for readings that no flame gives.
    """
    ray = FlameRay(condensed(traverse), bands, cold_layer_m)
    try:
        with np.errstate(all="ignore"):  # readings that no flame can give end as NaN, which is refused below
            fit = _fit(ray, np.isfinite(ray.readings), ray.start())
            fit = _without_an_outlier(_without_discordant_bands(fit))
            if _explains_the_readings(fit):
                return _described(fit)
    except (np.linalg.LinAlgError, RuntimeError, ValueError):
        pass
    raise Undetermined("no flame at the listed temperatures gives these readings")


def _explains_the_readings(fit: _Fit) -> bool:
    """Whether what the fit leaves over is noise: about as stated, or small, or moderate and without a pattern."""
    count = len(fit.ray.traverse.s_m)
    q, fitted = fit.ray.readings[:count], fit.fitted if fit.settled else fit.ray.signals_of(fit.state)
    residuals = (q - fitted[:count])[fit.used[:count]]
    if fit.settled and fit.estimate.noise_scale < _SHOWS_A_MISFIT:
        return True
    follow_each_other = residuals[1:] @ residuals[:-1] > _PATTERN * residuals @ residuals
    return bool(np.sqrt(np.mean(residuals**2)) < _MOST_LEFT_OVER[bool(follow_each_other)] * np.abs(q).mean())


def _fit(ray: FlameRay, used: np.ndarray, state: FlameState) -> _Fit:
    """Gauss and Newton's method, with the smoothing chosen anew in each round."""
    temperature_K, particles = ray.undisturbed(state).temperature_K, ray.traverse.conditions.particles != "none"
    smoothings = Smoothings(ray.middles_m, temperature_K, float(ray.edges_m[-1]), particles)
    turned_back, last_cold_step, rounds = 0, np.zeros(COLD_UNKNOWNS), 0
    while True:
        at_state, problem = ray.linearised(state)
        noise = np.hypot(problem.scatter, problem.floor)
        estimate = Estimate(_weighed(problem, noise, used), smoothings)
        step = estimate.mean[: len(state.vector)] - state.vector
        fitted = at_state + problem.jacobian @ np.append(step, estimate.mean[len(step) :])
        # The cold layer is far from linear and little seen, so its steps can zigzag. Each turn halves them.
        turned_back += bool(step[-COLD_UNKNOWNS:] @ last_cold_step < 0)
        step[-COLD_UNKNOWNS:] = last_cold_step = step[-COLD_UNKNOWNS:] / 2**turned_back
        share = _LONGEST_STEP / max(np.abs(step[len(state.load) :]).max(), _LONGEST_STEP)
        state = _bounded(ray, state.vector + share * step)
        if state.log_gas_factor.mean() < np.log(_LEAST_GAS_FACTOR):
            raise NoGasBands
        unforeseen = (ray.signals_of(state) - at_state - problem.jacobian[:, : len(step)] @ step) / noise
        settled, rounds = share == 1 and estimate.chi_square(unforeseen[used]) < _LINEAR_ENOUGH, rounds + 1
        if settled or rounds == _MOST_ROUNDS:
            return _Fit(ray, used, state, estimate, fitted, bool(settled))


def _weighed(problem: Linearised, noise: Array, used: np.ndarray) -> Linearised:
    """The used readings, each counted in its own noise."""
    rows = {name: getattr(problem, name)[used] / noise[used] for name in ("readings", "scatter", "floor")}
    rows |= {name: getattr(problem, name)[used] / noise[used, None] for name in ("by_load", "by_gas", "by_others")}
    return replace(problem, **rows)


def _bounded(ray: FlameRay, unknowns: Array) -> FlameState:
    load, log_gas_factor, cold = np.split(unknowns, len(ray.middles_m) * np.array([1, 2]))
    load = np.minimum(load, _MOST_DEPTH / np.diff(ray.edges_m))
    return FlameState(load, log_gas_factor.clip(*_LOG_GAS_FACTORS), cold.clip(-5, 5))


def _without_discordant_bands(fit: _Fit) -> _Fit:
    """Narrow bands that contradict the radiometer, as a wrong calibration does, must not spoil what it shows."""
    of_radiometer = fit.used & (np.arange(len(fit.used)) < len(fit.ray.traverse.s_m))
    if (fit.used == of_radiometer).all() or (fit.settled and fit.estimate.noise_scale < _SHOWS_A_MISFIT):
        return fit
    alone = _fit(fit.ray, of_radiometer, fit.ray.start())
    return alone if alone.estimate.noise_scale < fit.estimate.noise_scale or not fit.settled else fit


def _without_an_outlier(fit: _Fit) -> _Fit:
    """Sets aside one reading, if the others are far more probable without it.

    A sharp feature of the flame can look like a bad reading, so where either may be so, the doubt is kept.
    """
    estimate, count = fit.estimate, np.count_nonzero(fit.used)
    suspect, hoped_for = estimate.most_suspect()
    if count < _FEWEST_TO_OUTVOTE or hoped_for < _ODDS_AGAINST_AN_OUTLIER - 3:
        return fit
    without = Estimate(_weighed(estimate.problem, np.ones(count), np.arange(count) != suspect), estimate.smoothings)
    gained = without.log_probability - np.log(without.noise_scale) - estimate.log_probability
    is_bad = float(expit(gained - _ODDS_AGAINST_AN_OUTLIER))
    if is_bad > _SURE_OF_AN_OUTLIER:
        others = _fit(fit.ray, fit.used & (np.arange(len(fit.used)) != np.flatnonzero(fit.used)[suspect]), fit.state)
        if others.settled:
            return replace(others, doubt=np.sqrt(1 - is_bad) * (without.mean - estimate.mean))
    return replace(fit, doubt=np.sqrt(is_bad) * (without.mean - estimate.mean))


def _described(fit: _Fit) -> Flame:
    ray, state, estimate = fit.ray, fit.state, fit.estimate
    s_m, cells, covariance = ray.traverse.s_m, len(state.load), estimate.covariance()
    covariance += np.outer(fit.doubt, fit.doubt)
    if not np.isfinite(covariance).all():
        raise ValueError
    to_temperature = ray.temperature_errors_K(len(covariance) - 2 * cells)
    to_medium = np.asarray(block_diag(np.eye(2 * cells), to_temperature))
    contents = ray.undisturbed(state)
    shift_K = (to_temperature @ estimate.mean[2 * cells :]).clip(-contents.temperature_K / 2, contents.temperature_K)
    medium = FittedMedium(ray.bands, ray.edges_m, contents.warmed(shift_K), to_medium @ covariance @ to_medium.T)
    thickness_m, thicker_m = ray.cold_layer_m(
        state.cold + np.outer([0, np.sqrt(covariance[2 * cells, 2 * cells])], np.eye(COLD_UNKNOWNS)[0])
    )
    is_stated = estimate.problem.scatter_is_stated
    return Flame(
        medium=medium,
        gas_factor=_mean_gas_factor(medium),
        cold_layer_m=Measurement(float(thickness_m), float(thickness_m * np.log(thicker_m / thickness_m))),
        noise_scale=estimate.noise_scale if is_stated else 1.0,
        fluctuations_add=_added_by_fluctuations(ray, state) if contents.fluctuation.any() else None,
        set_aside_m=tuple(s_m[~fit.used[: len(s_m)]].tolist()),
        narrow_bands_used=bool(fit.used[len(s_m) :].any()),
        s_m=s_m,
        fitted_W_m2=fit.fitted[: len(s_m)],
        resolution_m=_resolution_m(ray, estimate),
        smoothed=_rests_on_smoothing(ray, estimate, medium),
    )


def _mean_gas_factor(medium: FittedMedium) -> Measurement:
    contents = medium.contents
    weights = np.diff(medium.edges_m) * contents.temperature_K**2 * (contents.gas.x_co2 + contents.gas.x_h2o + 1e-12)
    weights = weights / weights.sum()
    factor = float(np.exp(weights @ np.log(contents.gas_factor)))
    return Measurement(factor, factor * float(medium.u(0 * weights, weights, 0 * weights)))


def _added_by_fluctuations(ray: FlameRay, state: FlameState) -> Measurement:
    fitted_W_m2 = ray.signals_of(state)[: len(ray.traverse.s_m)]
    steady = {name: column for name, column in ray.traverse.columns.items() if not name.startswith("temperature_rms")}
    largest = int(fitted_W_m2.argmax())
    added = float(fitted_W_m2[largest] / ray.signals_of(state, steady)[largest] - 1)
    return Measurement(added, 2 * FLUCTUATION_ERROR * abs(added))


def _resolution_m(ray: FlameRay, estimate: Estimate) -> Array:
    """For each layer, the length of ray around it from which the fit draws one independent value."""
    s_m, cells = ray.traverse.s_m, len(ray.middles_m)
    own_shares = estimate.own_shares()[: 2 * cells].reshape(2, cells).sum(axis=0)
    values_so_far = np.append(0.0, np.cumsum(own_shares.clip(0) + 1e-9))
    middle = np.interp((s_m[1:] + s_m[:-1]) / 2, ray.edges_m, values_so_far)
    start = np.maximum(np.minimum(middle - 0.5, values_so_far[-1] - 1), 0.0)
    near_m, far_m = (np.interp(count, values_so_far, ray.edges_m) for count in (start, start + 1))
    return np.maximum(far_m - near_m, np.diff(s_m))


def _rests_on_smoothing(ray: FlameRay, estimate: Estimate, medium: FittedMedium) -> np.ndarray:
    """The layers that the readings hardly see.

    Suppose that every layer's emissivity were uncertain by its whole value, each on its own. A layer is marked if
    the readings would not halve that variance, whether it is the gas or the particles that are in doubt.
    """
    s_m, problem = ray.traverse.s_m, estimate.problem
    in_layer = (np.searchsorted(s_m, ray.middles_m)[:, None] == np.arange(len(s_m))).astype(float)
    contents = MediumLayers(medium, np.append(0.0, s_m[s_m > 0])).contents
    thickness_m = np.diff(np.append(0.0, s_m[s_m > 0]))
    emissivity = emissivity_of(ray.bands, contents, thickness_m)
    with_more_gas = emissivity_of(ray.bands, replace(contents, gas_factor=contents.gas_factor * 1.01), thickness_m)
    in_layer = in_layer[:, -len(thickness_m) :]
    doubts = []
    if ray.traverse.conditions.particles != "none":
        doubts.append(problem.by_load @ in_layer * np.maximum(emissivity / thickness_m, contents.load))
    if (with_more_gas - emissivity).max() > 1e-9:
        doubts.append(problem.by_gas @ in_layer * 0.01 * emissivity / np.maximum(with_more_gas - emissivity, 1e-12))
    noise, unseen = problem.noise_covariance(estimate.noise_scale), np.zeros(len(thickness_m), bool)
    for by_layer in doubts:
        precision = np.eye(len(thickness_m)) + by_layer.T @ np.linalg.solve(noise, by_layer)
        unseen |= np.linalg.inv(precision).diagonal() > 0.5
    return unseen[1 - len(s_m) :]
